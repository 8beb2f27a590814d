import ctypes
import re
import shutil
import subprocess
import zipfile

import control
import fmpy
import numpy as np
import pytest
import scipy.io
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu
from hypothesis import given
from hypothesis import strategies as st

import romkit
from romkit.exporters.c_text import comment, distinct, identifier
from running import HEATSINK, ROOT, SMALL, run, sets

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
STRICT = ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-O2"]


@pytest.fixture(scope="module", params=["heatsink", "cooler"])
def rom(request, tmp_path_factory):
    few = sets("basis.rank=20", "snapshots={count: 2}", "validate=0", "tolerance=null")
    case = [HEATSINK, *SMALL] if request.param == "heatsink" else [ROOT / "cases/cooler.yaml", *few]
    summary = run("solve", *case, "--json", "--out", tmp_path_factory.mktemp("results")).json
    return romkit.load(summary["files"]["model"])


def changed(rom):
    """Values that are not the exported defaults."""
    return {
        n: 0.7 * v.low + 0.3 * v.high if isinstance(v, romkit.Range) else v
        for n, v in rom.parameters.items()
    }


def waves(rom, times):
    return {
        name: (times, 20 + 5 * np.sin(k + 9 * times / times[-1]))
        for k, name in enumerate(rom.inputs)
    }


def run_c(rom, folder, parameters, inputs, times):
    """The outputs of the exported code, as times × outputs, with the inputs of each step's end."""
    romkit.export(rom, folder / "rom.c")
    subprocess.run(
        [*STRICT, "-shared", "-fPIC", "rom.c", "-o", "rom.so", "-lm"], cwd=folder, check=True
    )
    library, memory = ctypes.CDLL(str(folder / "rom.so")), np.zeros(10**5)
    p, i, m = max(1, len(parameters)), max(1, len(inputs)), ctypes.c_void_p(memory.ctypes.data)
    outputs = memory[p + i :][: len(rom._reduction.outputs.names)]
    assert library.rom_init(m) == 0
    memory[: len(parameters)] = list(parameters.values())
    assert library.rom_reset(m) == 0
    rows = [outputs.copy()]
    for k, dt in enumerate(np.diff(times), 1):
        memory[p : p + len(inputs)] = [values[k] for _, values in inputs.values()]
        assert library.rom_step(m, ctypes.c_double(dt)) == 0
        rows.append(outputs.copy())
    assert library.rom_step(m, ctypes.c_double(-1)) == 1
    return np.array(rows)


def table(result):
    return np.column_stack(list(result.outputs.values()))


def test_the_c_code_matches_a_query(rom, tmp_path):
    inputs = waves(rom, times := rom.time.times)
    expected = table(rom.solve(changed(rom), inputs=inputs))
    assert np.allclose(
        run_c(rom, tmp_path, changed(rom), inputs, times), expected, rtol=1e-10, atol=0
    )


def test_fmpy_validates_the_fmu_and_matches_a_query(rom, tmp_path):
    (fmu,) = map(str, romkit.export(rom, tmp_path / "rom.fmu"))
    assert validate_fmu(fmu) == []
    inputs = waves(rom, times := rom.time.times)
    # A held input is set at a step's start, and implicit Euler reads it at the end.
    columns = {"time": times, **{n: np.append(v[1:], 0) for n, (_, v) in inputs.items()}}
    signals = np.rec.fromarrays(list(columns.values()), names=list(columns))
    result = fmpy.simulate_fmu(
        fmu, start_values=changed(rom), input=signals, output_interval=rom.time.step
    )
    for name, expected in rom.solve(changed(rom), inputs=inputs).outputs.items():
        assert np.allclose(result[name], expected, rtol=1e-10, atol=0)


def test_instances_are_independent_and_split_a_long_step(rom, tmp_path):
    (fmu,) = map(str, romkit.export(rom, tmp_path / "rom.fmu", changed(rom)))
    description, folder = fmpy.read_model_description(fmu), fmpy.extract(fmu, tmp_path / "open")
    subprocess.run([*STRICT, "-c", "fmu.c"], cwd=tmp_path / "open/sources", check=True)
    reference = {v.name: v.valueReference for v in description.modelVariables}
    slaves = [
        FMU2Slave(
            guid=description.guid, unzipDirectory=folder, modelIdentifier="rom", instanceName=n
        )
        for n in "ab"
    ]
    for level, slave in enumerate(slaves, 1):
        slave.instantiate()
        slave.setupExperiment()
        slave.enterInitializationMode()
        slave.exitInitializationMode()
        slave.setReal([reference[name] for name in rom.inputs], [level] * len(rom.inputs))
    length, tuned = (
        2.5 * rom.time.step,
        next(n for n, v in rom.parameters.items() if isinstance(v, romkit.Range)),
    )
    for slave in slaves:
        slave.doStep(0, length)
        slave.setReal([reference[tuned]], [rom.parameters[tuned].high])
    for level, slave in enumerate(slaves, 1):
        slave.doStep(length, length)
        query = {
            "inputs": dict.fromkeys(rom.inputs, level),
            "time": romkit.TimeGrid(length, length / 3),
        }
        first = rom.solve(changed(rom), **query)
        second = rom.solve(
            changed(rom) | {tuned: rom.parameters[tuned].high}, initial=first, **query
        )
        assert slave.getReal([reference[n] for n in second.outputs]) == pytest.approx(
            table(second)[-1], rel=1e-10
        )
        slave.freeInstance()


def state_space_gaps(rom, file, parameters):
    m, end = np.load(file), rom.time.end
    system, gaps = control.ss(m["A"], m["B"], m["C"], m["D"]), []
    for count in (400, 1600):
        grid = romkit.TimeGrid(end, end / count)
        inputs = waves(rom, grid.times)
        response = control.forced_response(
            system, grid.times, [v for _, v in inputs.values()], m["x0"], squeeze=False
        )
        reduced = rom.solve(parameters, inputs=inputs, time=grid).outputs
        expected = np.array([reduced[name] for name in m["output_names"]])
        gaps.append(
            np.abs(response.outputs + m["y_offset"][:, None] - expected)[:, count // 4 :].max()
        )
    return gaps


@pytest.mark.filterwarnings("ignore:.*leaves out the max output")
def test_queries_converge_to_python_controls_response(rom, tmp_path):
    for name in ("rom.npz", "rom.mat"):
        romkit.export(rom, tmp_path / name, changed(rom))
    coarse, fine = state_space_gaps(rom, tmp_path / "rom.npz", changed(rom))
    assert coarse / fine == pytest.approx(4, rel=0.1)
    matlab = scipy.io.loadmat(tmp_path / "rom.mat")
    assert np.array_equal(matlab["A"], np.load(tmp_path / "rom.npz")["A"])
    assert [cell[0][0] for cell in matlab["input_names"]] == list(rom.inputs)


def small(**changes):
    K, M = (
        np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]]),
        np.array([[2, 1, 0], [1, 4, 1], [0, 1, 2]]),
    )
    given = {
        "mass": M,
        "stiffness": [("k", K)],
        "load": [("u", [0, 0, 1]), (0.5, [0, 1, 0])],
        "outputs": {"y": [1, 1, 1]},
        "parameters": {"k": (1, 3)},
        "inputs": {"u": 1},
        "initial": "10 * k",
        "time": romkit.TimeGrid(4, 0.5),
    }
    return romkit.project(romkit.LinearModel(**given | changes), romkit.ReducedBasis(np.eye(3)))


@pytest.mark.parametrize("changes", [{}, {"fixed": [([0], "2*u + 3")]}], ids=["insulated", "fixed"])
def test_a_singular_system_and_a_driven_fixed_value_have_a_state_space_form(changes, tmp_path):
    romkit.export(rom := small(**changes), tmp_path / "rom.npz", {"k": 1.5})
    coarse, fine = state_space_gaps(rom, tmp_path / "rom.npz", {"k": 1.5})
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    "changes",
    [
        {"fixed": [([0], "-u**2/9 + mod(-u, 3) + max(k, 2) * (u > 21) + abs(cos(u))")]},
        {
            "time": romkit.TimeGrid(4, 0.5, scheme="crank-nicolson"),
            "inputs": {},
            "load": None,
            "fixed": [([0], -1)],
        },
    ],
)
def test_the_c_code_carries_any_expression_and_scheme(changes, tmp_path):
    rom = small(**changes)
    inputs = waves(rom, times := rom.time.times)
    expected = table(rom.solve({"k": 1.5}, inputs=inputs))
    assert np.allclose(run_c(rom, tmp_path, {"k": 1.5}, inputs, times), expected, rtol=1e-10)


def test_a_steady_model_is_a_static_gain(tmp_path):
    rom = small(time="steady", fixed=[([0], 1)])
    expected = rom.solve({"k": 2}, inputs={"u": 7}).outputs["y"][0]
    romkit.export(rom, tmp_path / "rom.npz")
    m = np.load(tmp_path / "rom.npz")
    assert m["D"][0, 0] * 7 + m["y_offset"][0] == pytest.approx(expected)
    assert run_c(rom, tmp_path, {"k": 2}, {"u": (0, [7, 7])}, [0, 1])[1, 0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("center", [False, True])
def test_a_fitted_model_exports_its_discrete_form_and_runs_in_c(center, tmp_path):
    def states(t):
        return np.array([np.cos(2 * t), np.sin(2 * t), 3 + np.exp(-t), np.exp(-t)])

    times = 1 + 0.1 * np.arange(30)
    model = romkit.Simulator(
        lambda: zip(times, states(times).T, strict=True), outputs={"y": [1, 0, 1, 0]}
    )
    romkit.export(rom := romkit.reduce(model, rank=4 - center, center=center), tmp_path / "rom.npz")
    m = np.load(tmp_path / "rom.npz")
    x = np.linalg.matrix_power(m["A"], 29) @ m["x0"]
    assert m["dt"] == pytest.approx(0.1)
    assert np.allclose(m["basis"] @ x + m["basis_offset"], states(times[-1]))
    assert np.allclose(m["C"] @ x + m["y_offset"], states(times[-1]) @ [1, 0, 1, 0])
    between = np.array([1, 1.03, 2.77])
    assert np.allclose(run_c(rom, tmp_path, {}, {}, between)[:, 0], [1, 0, 1, 0] @ states(between))


def test_what_a_format_cannot_carry_is_named(tmp_path, monkeypatch):
    with pytest.warns(romkit.RomkitWarning, match="max output hot"):
        romkit.export(small(outputs={"y": [1, 0, 0], "hot": {"max": [0, 1]}}), tmp_path / "a.mat")
    with pytest.raises(romkit.InputError, match=r"u\*u is not linear"):
        romkit.export(small(load=[("u*u", [1, 0, 0])]), tmp_path / "a.mat")
    solver = romkit.NonlinearModel(lambda x: x - 0.1 * x * x, [1.0], 1, romkit.TimeGrid(5, 1))
    with pytest.raises(romkit.InputError, match="quadratic term"):
        romkit.export(romkit.reduce(solver, rank=1), tmp_path / "a.fmu")
    monkeypatch.setenv("CC", str(tmp_path / "no-compiler"))
    with pytest.warns(romkit.RomkitWarning, match="source FMU"):
        romkit.export(small(), tmp_path / "a.fmu")
    assert not [n for n in zipfile.ZipFile(tmp_path / "a.fmu").namelist() if "binaries" in n]


def test_any_name_compiles_and_stays_text(tmp_path):
    names = ['<b>&"', "*/ int x; /*", "a b", "a_b", "a-b", "??/", "λ", "温度", "int", "1", "back\\"]
    rom = small(outputs=dict.fromkeys(names, (1, 0, 0)), parameters={"k": (1, 3), "λ */": 2})
    run_c(rom, tmp_path, {"k": 2, "λ */": 2}, {}, [0, 1])
    (fmu,) = map(str, romkit.export(rom, tmp_path / "1 odd name.fmu"))
    assert validate_fmu(fmu) == []
    assert list(fmpy.simulate_fmu(fmu).dtype.names) == ["time", *names]


@given(st.lists(st.text(), max_size=6))
def test_identifiers_are_valid_and_distinct_and_comments_stay_closed(names):
    words = distinct(map(identifier, names))
    assert len(set(words)) == len(names)
    assert all(re.fullmatch("[A-Za-z0-9_]+", word) for word in words)
    assert not any(re.search(r"\*/|/\*|\?\?|\n", comment(name)[2:-2]) for name in names)


def test_the_command_writes_the_code_that_the_manual_calls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = run("solve", HEATSINK, *SMALL, "--json").json["files"]["model"]
    assert run("export", model, "fin.c", "k2=3", "--json").json == {"files": ["fin.c", "fin.h"]}
    (tmp_path / "main.c").write_text(
        re.search("```c\n(.*?)```", (ROOT / "docs/export.md").read_text("utf-8"), re.S)[1]
    )
    subprocess.run([*STRICT, "main.c", "fin.c", "-lm", "-o", "main"], check=True)
    assert 0 < float(subprocess.run(["./main"], capture_output=True).stdout) < 1
    assert "Did you mean k2" in run("export", model, "fin.c", "K2=3").refusal
    assert ".fmu" in run("export", model, "fin.xyz").refusal
    (tmp_path / "mine.h").write_text("mine")
    assert "would overwrite" in run("export", model, "mine.c").refusal
