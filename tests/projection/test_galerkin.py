import numpy as np
import pytest

import romkit
from problems import (
    GRID,
    SAMPLE,
    SCHEMES,
    SIZE,
    STEADY_VARIANTS,
    TIMES,
    VARIANTS,
    assert_close,
    complete,
    dense_states,
    grid,
    matrices,
    rod,
)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_complete_basis_reproduces_the_model(variant, scheme):
    rom = complete(rod(**VARIANTS[variant].model))
    for name, times in TIMES.items():
        result = rom.solve(SAMPLE, time=grid(name, scheme))
        expected = dense_states(times, SCHEMES[scheme], **SAMPLE, **VARIANTS[variant].dense)
        assert_close(result.states, expected)
        assert_close(result.outputs["left"], expected[0])


@pytest.mark.parametrize("variant", STEADY_VARIANTS)
def test_a_complete_basis_reproduces_the_steady_state(variant):
    rom = complete(rod(**VARIANTS[variant].model, mass=None, time="steady"))
    assert_close(rom.solve(SAMPLE).states, dense_states(None, **SAMPLE, **VARIANTS[variant].dense))


@pytest.mark.parametrize("centred", [False, True])
def test_each_steps_residual_is_orthogonal_to_the_basis(centred, rng):
    V, offset = rng.normal(size=(SIZE, 4)), centred * rng.normal(size=SIZE)
    rom = romkit.project(rod(load=np.eye(SIZE)[0]), romkit.ReducedBasis(V, offset=offset))
    X, (M, left, right, film) = rom.solve(SAMPLE).states, matrices()
    A = SAMPLE["k"] * left + right + SAMPLE["h"] * film
    forces = 2 * M @ np.diff(X) / GRID.step + A @ X[:, 1:]
    assert rom.rank == 4
    assert_close(V.T @ forces, np.tile(V[0][:, None], 20))
    assert_close(V @ np.linalg.lstsq(V, X[:, 1:] - offset[:, None])[0] + offset[:, None], X[:, 1:])


def test_a_projection_that_makes_a_stable_model_unstable_is_reported():
    A = np.array([[1.0, -10], [0, 1]])
    model = romkit.LinearModel(mass=np.eye(2), stiffness=A, load=[1, 1], time=GRID)
    assert complete(model).rank == 2
    with pytest.warns(romkit.RomkitWarning, match="unstable"):
        rom = romkit.project(model, romkit.ReducedBasis(np.full((2, 1), 0.5**0.5)))
    with pytest.warns(romkit.RomkitWarning, match="unstable"):
        rom.solve()
    with pytest.raises(romkit.InputError, match="unstable.*overflows"):
        rom.solve(time=romkit.TimeGrid(1000, 0.1))


def test_an_undamped_oscillator_is_not_called_unstable():
    time = grid("even", "crank-nicolson")
    model = romkit.LinearModel(
        mass=np.eye(2), stiffness=[[0, -1], [4, 0]], initial=[1, 0], time=time
    )
    x, v = complete(model).solve().states
    assert_close(4 * x**2 + v**2, np.full(21, 4))


@pytest.mark.parametrize(
    ("basis", "cause"),
    [
        (np.eye(SIZE), "ReducedBasis"),
        (romkit.ReducedBasis(np.eye(3)), "3 rows"),
        (romkit.ReducedBasis(1j * np.eye(SIZE)), "complex"),
        (romkit.ReducedBasis(np.eye(SIZE)[:, :1]), "zero on every free row"),
        (romkit.ReducedBasis(np.full((SIZE, 1), np.nan)), "finite"),
    ],
)
def test_a_basis_that_does_not_suit_the_model_is_refused(basis, cause):
    with pytest.raises(romkit.InputError, match=cause):
        romkit.project(rod(fixed=[([0], 1)]), basis)
