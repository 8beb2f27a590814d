import gc
import pickle
import subprocess
import sys
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from threadpoolctl import threadpool_limits

import romkit
from problems import GRID, SAMPLE, VARIANTS, assert_close, dense_states, matrices, rod
from romkit.linalg.solvers import (
    SingularMatrixError,
    cg,
    dispatch,
    factorize,
    is_symmetric,
    pardiso,
)
from romkit.linalg.solvers.cost import thickness

needs_pardiso = pytest.mark.skipif(not pardiso.has_pardiso(), reason="needs the pardiso extra")
DIRECT = ["superlu", pytest.param("pardiso", marks=needs_pardiso)]
direct_solvers = pytest.mark.parametrize("solver", DIRECT)
all_solvers = pytest.mark.parametrize("solver", [*DIRECT, "cg"])


def block(*sides):
    """A definite matrix with the pattern of multilinear elements on a grid."""
    lines = [sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(n, n)) for n in sides]
    links = reduce(lambda a, b: sparse.kron(a, b, format="csr"), lines)
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1) + 0.01) - links)


def plate(side, rng):
    """The stiffness of an unanchored square network with random conductances."""
    step = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(side - 1, side))
    D = sparse.vstack([sparse.kron(step, np.eye(side)), sparse.kron(np.eye(side), step)])
    return sparse.csr_array(D.T @ sparse.diags_array(rng.uniform(0.1, 10, D.shape[0])) @ D)


@pytest.mark.parametrize("kind", ["definite", "indefinite", "unsymmetric", "saddle"])
@direct_solvers
def test_a_factorisation_solves_for_vectors_and_columns(solver, kind, rng):
    K, shift = plate(6, rng), sparse.eye_array(36)
    A = {
        "definite": K + shift,
        "indefinite": K - 7 * shift,
        "unsymmetric": K + shift + sparse.eye_array(36, k=1),
        "saddle": sparse.block_array([[K, np.ones((36, 1))], [np.ones((1, 36)), None]]),
    }[kind].tocsr()
    assert is_symmetric(A) == (kind != "unsymmetric")
    solve, B = factorize(A, is_symmetric(A), 4, solver), rng.normal(size=(A.shape[0], 3))
    expected = np.linalg.solve(A.toarray(), B)
    assert_close(solve(B.copy()), expected)
    assert_close(solve(B[:, 0].copy()), expected[:, 0])


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
@all_solvers
def test_an_unanchored_body_is_singular_at_any_size_and_scale(solver, scale, symmetric, rng):
    for side in [2, 3, 4, 5, 7, 10, 20, 40]:
        with pytest.raises(SingularMatrixError):
            factorize(scale * plate(side, rng), symmetric, 1, solver)


@all_solvers
@pytest.mark.parametrize("side", [2, 3, 12])
def test_one_loose_part_makes_the_whole_singular(solver, side, rng):
    anchored = plate(40, rng) + sparse.eye_array(1600)
    with pytest.raises(SingularMatrixError):
        factorize(
            sparse.block_diag([anchored, 1e-6 * plate(side, rng)], format="csr"), True, 1, solver
        )


def test_an_empty_row_is_named():
    with pytest.raises(SingularMatrixError, match="row 1"):
        factorize(sparse.csr_array(np.diag([1.0, 0, 1])), True)


@pytest.mark.parametrize("film", [1e-6, 1e30])
@all_solvers
def test_a_weak_anchor_or_a_penalty_is_not_singular(solver, film):
    _, left, right, end = matrices()
    x = factorize(sparse.csr_array(left + right + film * end), True, 1, solver)(np.eye(len(end))[0])
    assert x[0] == pytest.approx(1 + 1 / film, rel=1e-6)


@all_solvers
def test_a_penalty_does_not_hide_the_other_rows(solver, rng):
    K, x = plate(30, rng), rng.uniform(1, 2, (900, 3))
    A = sparse.csr_array(K + sparse.diags_array(1e30 * (np.arange(900) < 30)))
    assert_close(factorize(A, True, 3, solver)(A @ x), x, 1e-8)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.integers(-150, 150), st.integers(-6, 3))
def test_cg_recovers_a_known_solution_at_any_scale(side, exponent, shift):
    rng = np.random.default_rng(side)
    A = 10.0**exponent * (plate(side, rng) + 10.0**shift * sparse.eye_array(side**2))
    x = rng.normal(size=(side**2, 3)) * [1, 0, 1]
    assert_close(factorize(A, True, 3, "cg")(A @ x), x, 1e-7)


def test_cg_stays_right_when_its_earlier_solutions_fill_their_room(monkeypatch, rng):
    monkeypatch.setattr(cg, "_DIRECTIONS", 3)
    A, x = block(30, 30), rng.normal(size=(900, 8))
    assert_close(factorize(A, True, 8, "cg")(A @ x), x, 1e-8)


def test_cg_needs_few_iterations_late_in_a_run(monkeypatch, rng):
    A, calls, v_cycle = block(30, 30), [], cg.v_cycle

    def counted(matrix):
        cycle = v_cycle(matrix)
        return lambda r: calls.append(1) or cycle(r)

    monkeypatch.setattr(cg, "v_cycle", counted)
    solve, f, x, work = factorize(A, True, 50, "cg"), rng.normal(size=900), np.zeros(900), []
    for _ in range(50):
        calls.clear()
        x = solve(0.01 * x + f)
        work.append(len(calls))
    assert np.mean(work[-10:]) < work[0] / 4


@all_solvers
def test_results_depend_on_neither_threads_nor_the_global_random_state(solver, rng):
    A, b, results = block(23, 23, 20), rng.normal(size=10580), []
    for threads in (1, 2):
        np.random.seed(threads)  # noqa: NPY002
        with threadpool_limits(threads):
            results.append(factorize(A, True, 1, solver)(b))
        assert np.random.rand() == np.random.RandomState(threads).rand()  # noqa: NPY002
    np.testing.assert_array_equal(*results)


def test_cg_never_returns_unconverged(monkeypatch):
    monkeypatch.setattr(cg, "_ITERATIONS", 2)
    with pytest.raises(romkit.InputError, match="did not converge") as caught:
        factorize(block(30, 30), True, 1, "cg")
    assert pickle.loads(pickle.dumps(caught.value)).key == ("solver",)


@pytest.mark.parametrize("shift", [0.5, 20])
def test_an_indefinite_matrix_is_refused_by_cg_and_solved_by_auto(shift, monkeypatch, rng):
    A, x = block(30, 30) - shift * sparse.eye_array(900), rng.normal(size=900)
    with pytest.raises(romkit.InputError, match="positive definite"):
        factorize(A, True, 1, "cg")
    monkeypatch.setattr(dispatch, "choose", lambda *_: "cg")
    monkeypatch.setattr(dispatch, "iteration_seconds", lambda _: 1e-9)
    assert_close(factorize(A, True)(A @ x), x, 1e-8)


@pytest.mark.parametrize("columns", [1, 20])
def test_auto_leaves_cg_once_a_direct_solver_is_cheaper(columns, monkeypatch, rng):
    A, calls, superlu = block(30, 30), [], dispatch.superlu
    costs = {"cg": 1, "superlu": 60, "pardiso": 100}
    monkeypatch.setattr(dispatch, "choose", lambda *_: "cg")
    monkeypatch.setattr(dispatch, "expected_seconds", lambda *_: costs)
    monkeypatch.setattr(dispatch, "iteration_seconds", lambda _: 1)
    monkeypatch.setattr(dispatch, "superlu", lambda A, **how: calls.append(1) or superlu(A, **how))
    solve = factorize(A, True)
    assert not calls
    for x in rng.normal(size=(10, 900, columns)):
        assert_close(solve(A @ x), x, 1e-8)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("sides", "layers"), [((9000,), 1 / 3), ((90, 90), 1), ((60, 60, 4), 4), ((200, 8, 8), 8)]
)
def test_thickness_counts_the_layers_of_a_grid(sides, layers):
    assert layers / 2 < thickness(block(*sides)) <= 1.001 * layers


def test_auto_goes_by_shape_symmetry_solves_and_what_is_installed(monkeypatch):
    cube = block(30, 30, 30)
    monkeypatch.setattr(dispatch, "has_pardiso", lambda: True)
    assert dispatch.choose(block(100_000), True, 100) == "superlu"
    assert dispatch.choose(block(200, 200), True, 10) == "superlu"
    assert dispatch.choose(cube, True, 100) == "cg"
    assert dispatch.choose(cube, False, 100) == "pardiso"
    monkeypatch.setattr(dispatch, "has_pardiso", lambda: False)
    assert dispatch.choose(cube, False, 100) == "superlu"


@needs_pardiso
def test_pardiso_frees_its_memory(monkeypatch):
    kind, freed = sys.modules["pypardiso"].PyPardisoSolver, []
    free = kind.free_memory
    monkeypatch.setattr(kind, "free_memory", lambda s, **how: freed.append(how) or free(s, **how))
    gc.collect()
    solve = factorize(block(9, 9), True, 1, "pardiso")
    assert not freed
    del solve
    assert freed == [{"everything": True}]


@all_solvers
@pytest.mark.parametrize("variant", ["signals", "fixed jumps"])
def test_a_model_gives_the_same_states_with_each_solver(solver, variant):
    model, dense = VARIANTS[variant].model, VARIANTS[variant].dense
    states = rod(**model, solver=solver).solve(SAMPLE).states
    assert_close(states, dense_states(GRID.times, **SAMPLE, **dense), 1e-8)


def test_another_solver_leaves_the_model_as_it_was():
    model = rod()
    assert (model._with_solver("CG")._system.solver, model._system.solver) == ("cg", "auto")


@pytest.mark.parametrize(
    ("solver", "message"),
    [("cg", "symmetric"), ("pardiso", r"romkit\[pardiso\]"), ("superl", "Did you mean superlu")],
)
def test_a_solver_that_cannot_work_is_refused_at_once(solver, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypardiso", None)
    with pytest.raises(romkit.InputError, match=message) as caught:
        romkit.LinearModel(stiffness=np.array([[2.0, 1], [0, 2]]), solver=solver)
    assert caught.value.key == ("solver",)


def test_a_small_model_imports_no_other_solver():
    code = (
        "import sys, numpy, romkit; romkit.LinearModel(stiffness=numpy.eye(3)).solve();"
        "sys.exit(bool({'pyamg', 'pypardiso'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
