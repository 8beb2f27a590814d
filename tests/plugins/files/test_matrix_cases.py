from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse

import romkit
from romkit.study.case_file import read_study
from romkit.study.run import build_case
from running import run

K = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 2]])
TIME = "time: {end: 1, step: 1}"
RAIL_TIME = "time: {end: 4500, step: 10}"
RAIL = {
    1357: [0.02565561, -0.05934873, -0.01188483, -0.01573633, -0.0701509, -0.09261513],
    5177: [0.02449951, -0.05914435, -0.01158911, -0.01556677, -0.06701378, -0.09238195],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("m.npz", K=K, I=np.eye(3), f=[1, 2, 3], c=np.eye(3)[:2], rows=[0])


def build(kind, options, rest=TIME):
    Path("case.yaml").write_text(f"case: {{type: {kind}, {options}}}\n{rest}")
    return build_case(read_study("case.yaml"))


def outputs(result):
    return np.array(list(result.outputs.values()))


def rail(reference_data, size):
    stem = reference_data / f"matrices/rail/rail_{size}_c60"
    return ", ".join(f"{name}: '{stem}.{name}'" for name in "EABC")


@pytest.mark.parametrize(("kind", "stem"), [("matrices", "T"), ("state-space", "y")])
def test_a_template_settles_at_the_exact_temperatures(kind, stem):
    assert run("init", kind, "rod").status == 0
    summary = run("solve", f"rod/{kind}.yaml", "--json").json
    exact = {f"{stem}1": 1 + 1 / 4, f"{stem}2": 1 / 4}
    assert summary["queries"][0]["outputs"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("rows", ["[0]", "m.npz:rows"])
def test_without_a_mass_the_model_is_steady(rows):
    options = f"stiffness: m.npz:K, fixed: [{{rows: {rows}, value: 3}}]"
    result = build("matrices", f"{options}, outputs: {{T: m.npz:c, S: m.npz:f}}", "").solve()
    last = {name: values[-1] for name, values in result.outputs.items()}
    assert last == pytest.approx({"T1": 3, "T2": 2, "S": 10})


@pytest.mark.parametrize(("initial", "x0"), [("m.npz:f", [1, 2, 3]), ("1.e1*k", [20] * 3)])
def test_terms_add_up(initial, x0):
    options = "mass: m.npz:I, stiffness: [[k, m.npz:K], [1, m.npz:I]], load: [k, m.npz:f]"
    model = build("matrices", f"{options}, initial: {initial}", f"{TIME}\nparameters: {{k: 2}}")
    exact = np.linalg.solve(2 * np.eye(3) + 2 * K, np.add(x0, [2, 4, 6]))
    assert_allclose(model.solve().states[:, 1], exact)


def test_an_abaqus_mass_may_lack_unknowns():
    Path("K.mtx").write_text("1,11,1,11,2.\n5,11,1,11,-1.\n5,11,5,11,2.\n")
    Path("M.mtx").write_text("5,11,5,11,3.\n")
    model = build("matrices", "mass: M.mtx, stiffness: K.mtx, initial: 1")
    assert_allclose(model.solve().states[:, 1], np.linalg.solve([[2, -1], [-1, 5]], [0, 3]))


def test_a_system_is_found_in_a_struct():
    system = {"a": -K, "b": np.eye(3)[:, :2], "c": np.ones(3), "d": [0, 0], "e": np.zeros((0, 0))}
    io.savemat("s.mat", {"sys": system})
    result = build("state-space", "file: s.mat", f"{TIME}\ninputs: {{u2: 5}}").solve()
    assert result.outputs["y1"][1] == pytest.approx(np.linalg.solve(np.eye(3) + K, [1, 5, 0]).sum())
    io.savemat("s.mat", {"sys": system | {"d": [0, 1]}})
    with pytest.raises(romkit.InputError, match="D is not zero"):
        build("state-space", "file: s.mat:sys")


@pytest.mark.parametrize(
    ("kind", "options", "rest", "cause"),
    [
        ("matrices", "mass: m.npz:I, stiffness: m.npz:K", "", "gives no time"),
        ("matrices", "mass: m.npz:I, stiffness: [-1, m.npz:K]", TIME, "stiffness has the wrong"),
        ("matrices", "mass: [-1, m.npz:I], stiffness: m.npz:K", TIME, "mass has the wrong"),
        ("matrices", "stiffness: [[-k, m.npz:K]]", "parameters: {k: [1, 2]}", "wrong sign"),
        ("matrices", "stiffness: m.npz:c", "", "2 × 3. Give a square"),
        ("state-space", "A: m.npz:K, B: m.npz:f", TIME, "A has the wrong sign"),
        ("state-space", "A: m.npz:K, B: m.npz:f", "", "gives no time"),
        ("state-space", "A: m.npz:K, B: m.npz:f", TIME + "\ninputs: {u2: 1}", "u2 is not an input"),
        ("state-space", "file: m.npz", TIME, "no matrix A. The file holds: K"),
    ],
)
def test_a_faulty_case_is_refused_with_its_cause(kind, options, rest, cause):
    with pytest.raises(romkit.InputError, match=f"case.yaml.*{cause}"):
        build(kind, options, rest)


@pytest.mark.parametrize("count", [2, 200])
def test_the_eigenvalues_and_not_the_diagonal_decide_the_sign(count):
    block = [[1, -4], [4, -2]]  # The trace is negative and the determinant positive: stable.
    sparse.save_npz("A.npz", sparse.kron(sparse.diags_array(np.arange(1.0, count + 1)), block))
    np.save("B.npy", np.ones(2 * count))
    assert build("state-space", "A: A.npz, B: B.npy").size == 2 * count
    with pytest.raises(romkit.InputError, match="wrong sign"):
        build("state-space", "A: [[-1, A.npz]], B: B.npy")


def test_one_growing_mode_is_a_warning():
    with pytest.warns(romkit.RomkitWarning, match=r"exp\(0.414 t\)"):
        build("matrices", "mass: m.npz:I, stiffness: [[1, m.npz:K], [-1, m.npz:I]]")


def test_the_rail_has_its_known_outputs(reference_data):
    whole = f"file: '{reference_data}/matrices/rail/rail_1357.mat'"
    for options in (whole, rail(reference_data, 1357)):
        result = build("state-space", options, RAIL_TIME).solve()
        assert_allclose(outputs(result)[:, -1], RAIL[1357], rtol=1e-6)


def test_the_reduced_rail_follows_unseen_inputs(reference_data):
    basis = "basis: {type: rpod-gaussian, rank: 60}"
    model = build("state-space", rail(reference_data, 5177), f"{RAIL_TIME}\n{basis}")
    assert_allclose(outputs(model.solve())[:, -1], RAIL[5177], rtol=1e-6)
    summary = run("solve", "case.yaml", "--json", "--set", "validate=0").json
    inputs = {f"u{i}": f"sin({i}*t/900)" for i in range(1, 8)}
    exact = outputs(model.solve(inputs=inputs))
    reduced = outputs(romkit.load(summary["files"]["model"]).solve(inputs=inputs))
    assert abs(reduced - exact).max() < 1e-3 * abs(exact).max()


@pytest.mark.parametrize("name", ["build", "heat-cont"])
def test_the_published_frequency_responses_are_met(reference_data, name):
    file = reference_data / f"matrices/slicot/{name}.mat"
    A, B, C, w, published = (
        sparse.csr_array(romkit.formats.read_matrix(f"{file}:{key}")).toarray()
        for key in ("A", "B", "C", "w", "mag")
    )
    identity = np.eye(len(A))
    gains = [abs(C @ np.linalg.solve(1j * omega * identity - A, B)).item() for omega in w.ravel()]
    assert_allclose(gains, published.ravel(), rtol=1e-6, atol=1e-12 * published.max())
    step = build("state-space", f"file: '{file}'").solve().outputs["y1"][1]
    assert step == pytest.approx((C @ np.linalg.solve(identity - A, B)).item())
    with pytest.raises(romkit.InputError, match="wrong sign"):
        build("state-space", f"file: '{file}', A: [[-1, '{file}:A']]")
