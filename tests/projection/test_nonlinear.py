import numpy as np
import pytest

import romkit
from running import ROOT, run, sets

N, STEP = 6, 0.01
GRID = romkit.TimeGrid(end=5, step=0.1, start=2)


def terms():
    """c, L and Q of a damped system whose quadratic term conserves energy."""
    rng = np.random.default_rng(3)
    L, Q = rng.standard_normal((N, N)), rng.standard_normal((N, N, N))
    Q = Q - Q.transpose(1, 0, 2)
    return rng.standard_normal(N), L - L.T - np.eye(N), (Q + Q.transpose(0, 2, 1)) / 4


def quadratic(step=STEP, **options):
    c, L, Q = terms()
    return romkit.NonlinearModel(
        lambda x: x + step * (c + L @ x + Q @ x @ x), np.linspace(-1, 2, N), step, GRID, **options
    )


@pytest.mark.parametrize("center", [False, True])
def test_the_projected_terms_of_a_quadratic_step_are_the_analytic_ones(center):
    w = np.arange(1.0, N + 1)
    model, (c, L, Q) = quadratic(weights=w), terms()
    basis = romkit.build_basis(romkit.collect(model), rank=4, center=center)
    reduction = romkit.project(model, basis)._reduction
    V, mean, found = basis.vectors, reduction.columns[:, -1], reduction.dynamics
    P = V.T * w
    assert np.allclose(P @ V, np.eye(4))
    close = {"rtol": 0, "atol": 1e-8}
    assert np.allclose(found.constant, P @ (c + L @ mean + Q @ mean @ mean), **close)
    assert np.allclose(found.linear, P @ (L + 2 * Q @ mean) @ V, **close)
    assert np.allclose(found.quadratic, np.einsum("ai,ijk,jb,kc", P, Q, V, V), **close)


def test_a_complete_basis_follows_the_full_model_from_its_file(tmp_path):
    model = quadratic(outputs={"sum": np.ones(N)})
    romkit.project(model, romkit.ReducedBasis(np.eye(N))).save(tmp_path / "model.h5")
    rom, full = romkit.load(tmp_path / "model.h5"), model.solve()
    assert np.allclose(rom.solve().states, full.states, atol=1e-8)
    later = romkit.TimeGrid(end=4, step=0.25, start=3)
    for initial in [None, np.ones(N)]:
        results = [m.solve(time=later, initial=initial) for m in (rom, model)]
        assert np.allclose(results[0].states, results[1].states, atol=1e-8)
    stepper = rom.stepper()
    assert [stepper.step()["sum"] for _ in range(30)] == pytest.approx(full.outputs["sum"][1:])


@pytest.mark.parametrize(("method", "order"), [("modified", 2), ("truncated", 1)])
def test_the_modified_equation_follows_the_iteration(method, order):
    def gap(step):
        model = quadratic(step)
        dynamics = romkit.project(model, romkit.ReducedBasis(np.eye(N)))._reduction.dynamics
        other = type(dynamics)(**{**dynamics.__getstate__(), "method": method, "stride": step})
        times = np.array([2, 2.2])
        return np.abs(
            other.follow(dynamics.first, times) - dynamics.follow(dynamics.first, times)
        ).max()

    assert np.log2(gap(0.002) / gap(0.001)) == pytest.approx(order, abs=0.1)


def test_a_short_solver_step_is_replaced_by_longer_ones():
    model = quadratic(step=1e-3)
    rom, X = romkit.reduce(model, rank=5), model.solve().states
    basis = romkit.build_basis(romkit.collect(model), rank=5)
    x, direct = X[:, 0], []
    for k in range(3001):
        direct += [x] if k % 100 == 0 else []
        x = basis.lift(basis.coordinates(model._function(x)))
    direct = np.array(direct).T
    assert rom._reduction.dynamics.stride > 0.01
    assert np.linalg.norm(rom.solve().states - direct) < 0.5 * np.linalg.norm(direct - X)


@pytest.mark.parametrize("builder", ["rpod-gaussian", "dmd"])
def test_a_solver_that_works_in_place_on_a_grid_is_reduced_by_any_builder(builder):
    def advance(u):
        u += STEP * (np.roll(u, 1, axis=0) - u - 0.3 * u * u)
        return u

    start = np.arange(6.0).reshape(3, 2)
    model = romkit.NonlinearModel(advance, start, STEP, GRID)
    rom = romkit.reduce(model, rank=6, basis=builder)
    assert np.allclose(rom.solve().states, model.solve().states, atol=1e-7)
    assert np.array_equal(start, np.arange(6.0).reshape(3, 2))


def test_a_single_precision_solver_gets_a_difference_size_above_its_rounding():
    exact = quadratic()
    model = romkit.NonlinearModel(
        lambda x: exact._function(x).astype(np.float32), exact._origin, STEP, GRID
    )
    rom = romkit.project(model, romkit.ReducedBasis(np.eye(N)))
    assert np.allclose(rom.solve().states, exact.solve().states, atol=1e-3)


def test_a_step_that_is_far_from_quadratic_is_reported():
    model = romkit.NonlinearModel(
        lambda x: x + STEP * np.array([x[1], -9 * np.sin(x[0])]), [3.0, 0], STEP, GRID
    )
    with pytest.warns(romkit.RomkitWarning) as caught:
        romkit.reduce(model, rank=2)
    assert "far from quadratic" in str(caught[0].message)


def test_a_run_that_blows_up_stops_with_the_time():
    """x' = x² − x decays from below 1, and is infinite at t = ln 2 from 2."""
    model = romkit.NonlinearModel(lambda x: x + STEP * (x * x - x), [0.9], STEP, GRID)
    rom = romkit.reduce(model, rank=1)
    with pytest.raises(romkit.InputError, match=r"blows up by t = 2\.[78]"):
        rom.solve(initial=[2.0])
    stepper = rom.stepper(initial=[2.0])
    with pytest.raises(romkit.InputError, match=r"t = 2\.[78]"):
        [stepper.step() for _ in range(30)]
    with np.errstate(all="ignore"), pytest.raises(romkit.InputError, match="blown up"):
        model.solve(initial=[2.0])


def test_a_forecast_is_flagged_and_times_between_the_solvers_steps_are_refused():
    with pytest.warns(romkit.RomkitWarning, match="nothing has checked"):
        romkit.reduce(quadratic(), rank=6).solve(time=romkit.TimeGrid(end=6, step=1, start=2))
    with pytest.raises(romkit.InputError, match="whole steps apart"):
        quadratic(step=0.03)


def test_shallow_water_reports_each_field_and_writes_the_vorticity(tmp_path):
    small = sets("case.grid=[36, 16]", "case.duration=86400", "basis.rank=30")
    summary = run(
        "solve", ROOT / "cases/swe-galerkin.yaml", "--out", tmp_path, "--json", *small
    ).json
    assert list(summary["field_errors"]) == ["h", "u", "v", "vorticity"]
    assert summary["error"]["relative"] < 0.05
    assert 'Name="vorticity error"' in (tmp_path / "query1.xdmf").read_text()
