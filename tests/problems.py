"""A small rod, and a dense time stepper that shares no code with romkit."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

import romkit

SIZE = 13
PARAMETERS = {"k": (0.5, 5.0), "h": (1.0, 10.0), "c": 2.0}
SAMPLE = {"k": 1.7, "h": 3.0}
GRID = romkit.TimeGrid(end=1, step=0.05)


def matrices(size=SIZE):
    """Linear elements on [0, 1]: mass, stiffness of each half, and a film on the right end."""
    M, left, right, film = np.zeros((4, size, size))
    dx = 1 / (size - 1)
    for e in range(size - 1):
        M[e : e + 2, e : e + 2] += np.array([[2, 1], [1, 2]]) * dx / 6
        half = left if e < size // 2 else right
        half[e : e + 2, e : e + 2] += np.array([[1, -1], [-1, 1]]) / dx
    film[-1, -1] = 1
    return M, left, right, film


def rod(size=SIZE, **changes):
    """c T' = (k T_x)_x on the left half and T_xx on the right; heated at 0 and cooled at 1."""
    M, left, right, film = map(sparse.csr_array, matrices(size))
    nodes = np.eye(size)
    arguments = {
        "mass": [("c", M)],
        "stiffness": [("k", left), (1.0, right), ("h", film)],
        "load": [("P", nodes[0]), ("h*T_air", nodes[-1])],
        "outputs": {"left": nodes[0], "mean": M @ np.ones(size)},
        "parameters": PARAMETERS,
        "inputs": {"P": 1.0, "T_air": 0.0},
        "time": GRID,
    }
    return romkit.LinearModel(**arguments | changes)


def complete(model):
    """The reduced model on a basis of the whole space."""
    Q = np.linalg.qr(np.random.default_rng(1).normal(size=(model.size, model.size)))[0]
    return romkit.project(model, romkit.ReducedBasis(Q))


def dense_states(
    times, theta=1.0, *, k, h, c=2.0, P=lambda t: 1.0, T_air=lambda t: 0.0, initial=0.0, fixed=()
):
    """The rod's states by the θ-scheme, or its steady state if `times` is None.

    `fixed` lists `(rows, function of t)`, whose equations replace those of the rows. A fixed
    value holds from just after the start, so the first step's stiffness term sees it already.
    """
    M, left, right, film = matrices()
    M, A, nodes = c * M, k * left + right + h * film, np.eye(SIZE)

    def load(t):
        return P(t) * nodes[0] + h * T_air(t) * nodes[-1]

    def held(x, t):
        x = x.copy()
        for rows, value in fixed:
            x[rows] = value(t)
        return x

    def solve(matrix, side, t):
        matrix = matrix.copy()
        for rows, _ in fixed:
            matrix[rows] = nodes[rows]
        return np.linalg.solve(matrix, held(side, t))

    if times is None:
        return solve(A, load(0.0), 0.0)[:, None]
    states = [initial + np.zeros(SIZE)]
    for t0, t1 in zip(times[:-1], times[1:], strict=True):  # noqa: RUF007
        x, dt = states[-1], t1 - t0
        side = M @ x + dt * (theta * load(t1) + (1 - theta) * (load(t0) - A @ held(x, t0)))
        states.append(solve(M + theta * dt * A, side, t1))
    return np.column_stack(states)


@dataclass(frozen=True)
class Variant:
    """One problem, as arguments of `rod` and as arguments of `dense_states`."""

    model: dict = field(default_factory=dict)
    dense: dict = field(default_factory=dict)


_BUMP = 3 + np.cos(np.arange(SIZE))
_TABLE = ([0.1, 0.4, 0.8], [0.0, 2.0, -1.0])
VARIANTS = {
    "plain": Variant(),
    "signals": Variant(
        {"inputs": {"P": "1 + sin(5*t)", "T_air": _TABLE}},
        {"P": lambda t: 1 + np.sin(5 * t), "T_air": lambda t: np.interp(t, *_TABLE)},
    ),
    "kelvin": Variant(
        {"initial": 293.15, "inputs": {"P": 1, "T_air": 300}},
        {"initial": 293.15, "T_air": lambda t: 300},
    ),
    "initial vector": Variant({"initial": _BUMP}, {"initial": _BUMP}),
    "initial expression": Variant({"initial": "2*k"}, {"initial": 2 * SAMPLE["k"]}),
    "fixed as at the start": Variant(
        {"initial": 4, "fixed": [([5], 4)]}, {"initial": 4, "fixed": [([5], lambda t: 4)]}
    ),
    "fixed jumps": Variant(
        {"initial": _BUMP, "fixed": [([4, 5, 9], "k")]},
        {"initial": _BUMP, "fixed": [([4, 5, 9], lambda t: SAMPLE["k"])]},
    ),
    "fixed overlaps": Variant(
        {"initial": 1, "fixed": [([3, 4], 2), ([4, -1], 7)]},
        {"initial": 1, "fixed": [([3, 4], lambda t: 2), ([4, -1], lambda t: 7)]},
    ),
    "fixed input": Variant(
        {"fixed": [([6], "u**2")], "inputs": {"P": 1, "T_air": 0, "u": "1 + t"}},
        {"fixed": [([6], lambda t: (1 + t) ** 2)]},
    ),
}
STEADY_VARIANTS = [name for name in VARIANTS if name not in ("signals", "fixed input")]

SCHEMES = {"implicit-euler": 1.0, "crank-nicolson": 0.5}
TIMES = {
    "even": np.linspace(0, 1, 21),
    "short last step": np.append(0.5 + 0.15 * np.arange(7), 1.5),
    "uneven": np.array([0, 0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.9, 1.0]),
    "logarithmic": np.append(0, np.geomspace(1e-6, 100, 12)),
}


def grid(name, scheme):
    """The grid that should pass through `TIMES[name]`."""
    if name == "even":
        return romkit.TimeGrid(1, 0.05, scheme=scheme)
    if name == "short last step":
        return romkit.TimeGrid(1.5, 0.15, start=0.5, scheme=scheme)
    return romkit.TimeGrid.at(TIMES[name], scheme)


def assert_close(actual, expected, tolerance=1e-10):
    """Equal in shape, and in value relative to the largest entry."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())
