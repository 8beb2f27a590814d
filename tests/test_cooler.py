import json
import runpy
from pathlib import Path

import meshio
import numpy as np
import pytest
import yaml

import romkit
from problems import assert_close
from romkit.cli.main import main
from romkit_heat.conduction import Conduction

CASES = Path(__file__).parents[1] / "cases"
cooler_mesh = runpy.run_path(CASES / "cooler_mesh.py")["cooler_mesh"]


def shipped_case():
    case = yaml.safe_load((CASES / "cooler.yaml").read_text(encoding="utf-8"))
    case["case"]["mesh"] = str(CASES / "cooler.msh")
    return case


def model(time, inputs, **changes):
    options = {key: value for key, value in shipped_case()["case"].items() if key != "type"}
    setup = romkit.Setup({"k_paste": 4, "h": 80}, inputs, time)
    return Conduction(**options | changes).build(setup)


def test_the_shipped_mesh_is_what_its_script_makes():
    shipped, made = meshio.gmsh.read(CASES / "cooler.msh"), cooler_mesh()
    assert_close(shipped.points, made.points)
    for ours, theirs in zip(shipped.cells, made.cells, strict=True):
        np.testing.assert_array_equal(ours.data, theirs.data)


def test_the_fins_give_off_the_power_of_the_chip():
    area = 42e-3 * (42e-3 + 8 * 25e-3) + 8 * 3e-3 * 25e-3
    steady = model("steady", {"P": 30, "T_air": 25}, outputs={"fins": {"mean": "fins"}}).solve()
    assert steady.outputs["fins"][-1] == pytest.approx(25 + 30 / (80 * area), rel=1e-8)


@pytest.mark.parametrize(
    "training",
    [{}, {"tolerance": None, "snapshots": {"count": 4}, "basis": {"rank": 16}}],
    ids=["greedy", "fixed rank"],
)
def test_celsius_and_kelvin_give_the_same_error(training, tmp_path):
    def summary(zero):
        case = shipped_case()
        case["case"]["initial"] += zero
        case["inputs"]["T_air"] += zero
        case["time"]["step"] = 15
        case |= training
        case["validate"], case["queries"] = 2, case["queries"][:1]
        file, out = tmp_path / "cooler.yaml", tmp_path / str(zero)
        file.write_text(yaml.safe_dump(case))
        assert main(["solve", str(file), "--out", str(out)]) == 0
        return json.loads((out / "summary.json").read_text())

    celsius, kelvin = summary(0), summary(273.15)
    assert 1e-9 < celsius["error"]["relative"] < 0.01
    assert kelvin["error"]["relative"] == pytest.approx(celsius["error"]["relative"], rel=1e-4)
    for name, value in celsius["queries"][0]["outputs"].items():
        assert kelvin["queries"][0]["outputs"][name] - 273.15 == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("zero", [0, 273.15])
def test_a_fixed_temperature_holds_from_the_first_step(zero):
    def cooler(start, held):
        boundaries = {"fins": {"temperature": held}}
        grid = romkit.TimeGrid(end=1, step=0.05)
        return model(grid, {"P": 0}, initial=start, boundaries=boundaries, sources={})

    full, mesh = cooler(20 + zero, 60 + zero), cooler_mesh()
    fins = np.unique(mesh.cells_dict["quad"])
    # By linearity, this is the response to a unit step from zero, shifted and scaled.
    rise = 40 * cooler(0, 1).solve().states
    for result in (full.solve(), romkit.reduce(full, rank=12, basis="svd").solve()):
        assert_close(result.states[:, 0], np.full(full.size, 20 + zero))
        np.testing.assert_allclose(result.states[fins, 1:], 60 + zero, rtol=1e-12)
        assert_close(result.states[:, 1] - 20 - zero, rise[:, 1], 1e-5)
