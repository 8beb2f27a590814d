"""The four builders against systems whose eigenvalues are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import romkit
from romkit_dmd.randomized import RandomizedDmd
from romkit_dmd.sketchy import SketchyDmd

BUILDERS = {
    "dmd": ("dmd", {}),
    "rdmd": ("rdmd", {}),
    "blocked": ("rdmd", {"blocks": 7}),
    **{s: ("sketchy-dmd", {"sketch": s}) for s in ("range-x1", "range", "core")},
    **{s: ("cdmd", {"sketch": s}) for s in ("gaussian", "rows", "srht", "countsketch")},
}
FOUR = ["dmd", "rdmd", "core", "gaussian"]
every_builder = pytest.mark.parametrize("builder", BUILDERS)
four_builders = pytest.mark.parametrize("builder", FOUR)
UPPER = np.array([0.99 * np.exp(0.3j), 0.95 * np.exp(1.1j), 0.9])
EIGENVALUES = np.append(UPPER, UPPER[:2].conj())


def build(builder, X, times=None, **options):
    name, own = BUILDERS[builder]
    return romkit.build_basis(romkit.Snapshots(X, times), name, **own, **options)


def signal(values=UPPER, steps=range(60), rows=120, b=1.0, real=True):
    rng = np.random.default_rng(1)
    modes = rng.standard_normal((rows, len(values), 2)) @ [1, 1j]
    X = modes * b @ np.asarray(values, complex)[:, None] ** np.asarray(steps)
    return X.real if real else X


def error(basis, X, steps=None, trajectory=None):
    dmd = basis.decomposition
    b = dmd.amplitudes if trajectory is None else dmd.amplitudes[:, trajectory]
    powers = dmd.eigenvalues[:, None] ** (np.arange(X.shape[1]) if steps is None else steps)
    peak = np.abs(X).max()
    return np.linalg.norm(dmd.modes * (b / peak) @ powers - X / peak) / np.linalg.norm(X / peak)


def distance(basis, expected):
    """How far the worst of the expected eigenvalues is from any that was found."""
    return np.abs(np.subtract.outer(expected, basis.decomposition.eigenvalues)).min(axis=1).max()


@every_builder
@pytest.mark.parametrize("modes", ["projected", "exact"])
@pytest.mark.parametrize("rows", [8, 120])
def test_a_linear_system_is_recovered_with_exact_pairs(builder, modes, rows):
    X = signal(rows=rows)
    basis = build(builder, X, rank=5, modes=modes)
    assert distance(basis, EIGENVALUES) < 1e-10
    assert error(basis, X) < 1e-10
    assert np.allclose(basis.lift(basis.coordinates(X)), X)
    dmd = basis.decomposition
    partner = [list(dmd.eigenvalues).index(value.conjugate()) for value in dmd.eigenvalues]
    assert np.array_equal(dmd.modes[:, partner], dmd.modes.conj())
    assert np.array_equal(dmd.amplitudes[partner], dmd.amplitudes.conj())


@every_builder
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    ("dtype", "scale", "tolerance"),
    [(float, 1e150, 1e-9), (complex, 1e-150, 1e-9), ("f4", 1, 1e-5), ("c8", 1e-20, 1e-5)],
)
def test_the_type_and_unit_of_the_data_do_not_matter(builder, refine, dtype, scale, tolerance):
    real = np.dtype(dtype).kind == "f"
    X = (scale * signal(real=real)).astype(dtype)
    basis = build(builder, X, refine=refine)
    assert basis.rank == (5 if real else 3)
    assert distance(basis, UPPER) < tolerance
    assert error(basis, X) < tolerance


@pytest.mark.parametrize("rows", [15, 120])
@pytest.mark.parametrize("modes", ["projected", "exact"])
@pytest.mark.parametrize("gamma", [0, 20])
def test_dmd_is_the_textbook_formula_on_noisy_data(rows, modes, gamma, rng):
    X = signal(rows=rows) + 0.1 * rng.standard_normal((rows, 60))
    U, s, Vh = np.linalg.svd(X[:, :-1])
    image = X[:, 1:] @ Vh[:6].T * (s[:6] / (s[:6] ** 2 + gamma**2))
    values, W = np.linalg.eig(U[:, :6].T @ image)
    Phi = (U[:, :6] if modes == "projected" else image) @ W
    stacked = np.vstack([Phi * values**k for k in range(60)])
    least = np.linalg.norm(stacked @ np.linalg.lstsq(stacked, X.T.ravel())[0] - X.T.ravel())
    basis = build("dmd", X, rank=6, modes=modes, regularization=gamma)
    assert distance(basis, values) < 1e-10
    assert error(basis, X) == pytest.approx(least / np.linalg.norm(X))


@four_builders
def test_a_late_start_a_short_step_and_a_negative_eigenvalue_reach_the_model(builder):
    values, times = [-0.9, 0.8, UPPER[0]], 7 + 0.25 * np.arange(60)
    snapshots = romkit.Snapshots(X := signal(values), times)
    rom = romkit.fit(snapshots, build(builder, X, times, rank=4))
    assert np.allclose(np.sort_complex(rom.eigenvalues), np.sort([*values, UPPER[0].conj()]))
    assert np.allclose(rom.solve().states, X)


@four_builders
@pytest.mark.parametrize("amplitudes", ["window", "first"])
def test_delays_follow_a_start_from_rest(builder, amplitudes):
    X = signal([0.9, 0.6])
    X -= X[:, :1].copy()
    basis = build(builder, X, rank=3, delays=2, amplitudes=amplitudes)
    assert basis.rank == 2
    assert distance(basis, [1, 0.9, 0.6]) < 1e-9
    assert error(basis, X) < 1e-9


def test_amplitudes_from_a_zero_first_snapshot_are_doubted():
    X = signal() - signal()[:, :1]
    with pytest.warns(romkit.RomkitWarning, match="only zeros"):
        build("dmd", X, amplitudes="first")


@pytest.mark.parametrize("builder", ["dmd", "rdmd", "gaussian"])
@pytest.mark.parametrize(("rank", "noise"), [(2, 0), ("auto", 0), ("auto", 1e-4)])
def test_delays_follow_a_standing_wave(builder, rank, noise, rng):
    X = np.outer(np.sin(np.linspace(0, 3, 50)), np.cos(0.4 * np.arange(60)))
    basis = build(builder, X + noise * rng.standard_normal(X.shape), rank=rank, delays=2)
    assert len(basis.decomposition.eigenvalues) == 2
    assert distance(basis, np.exp([0.4j, -0.4j])) < 1e-10 + noise
    assert error(basis, X) < 1e-10 + 10 * noise


@every_builder
def test_a_rank_above_that_of_the_data_is_lowered(builder):
    with pytest.warns(romkit.RomkitWarning, match="numerical rank of the data is 5"):
        basis = build(builder, signal(), rank=200)
    assert basis.rank == 5
    assert error(basis, signal()) < 1e-10


@pytest.mark.parametrize("builder", ["dmd", "rdmd", "range-x1", "srht"])
def test_the_automatic_rank_leaves_the_noise_out(builder, rng):
    X = signal() + 0.01 * rng.standard_normal((120, 60))
    assert build(builder, X, rank="auto").rank == 5


@every_builder
@pytest.mark.parametrize("refine", [False, True])
def test_no_pair_spans_two_trajectories(builder, refine):
    runs = [signal(steps=range(m), b=b) for m, b in [(30, 1), (45, [2j, -1, 3]), (30, [0, 1, 1])]]
    basis = build(builder, runs, rank=5, refine=refine)
    assert distance(basis, EIGENVALUES) < 1e-10
    assert max(error(basis, X, trajectory=j) for j, X in enumerate(runs)) < 1e-9


@pytest.mark.parametrize(
    ("selection", "index"),
    [
        ("amplitude", lambda x: 1),
        ("growth", lambda x: x + 1 / x),
        ("integral", lambda x: (x**20 - 1) / (x - 1)),
        ("mean", lambda x: (x**19 - 1) / (19 * np.log(x))),
    ],
)
def test_a_criterion_keeps_the_modes_with_the_largest_index(selection, index):
    values, b = np.array([0.05, 0.3, 0.6, 0.9, 1.2]), np.array([4, 5, 6, 1, 0.04])
    X = np.eye(9, 5) * b @ values[:, None] ** np.arange(20)
    found = build("dmd", X, rank=3, selection=selection).decomposition.eigenvalues
    assert np.allclose(found, values[np.argsort(-b * index(values))[:3]])


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_selection_never_splits_a_pair(rank):
    values = build("rdmd", signal(), rank=rank, selection="mean").decomposition.eigenvalues
    assert len(values) == rank
    assert set(values) == set(values.conj())


@given(st.integers(0, 999), st.sampled_from(FOUR), st.integers(2, 12), st.integers(1, 3))
def test_window_amplitudes_beat_the_first_and_refining_beats_both(seed, builder, rank, delays):
    X = np.random.default_rng(seed).standard_normal((14, 25)).cumsum(axis=1)
    options = {"rank": rank, "delays": delays, "stable": bool(seed % 2)}
    first = error(build(builder, X, amplitudes="first", **options), X)
    window = error(build(builder, X, **options), X)
    assert window <= min(first, 1) * (1 + 1e-9)
    if rank <= 4:
        assert error(build(builder, X, refine=True, **options), X) <= window * (1 + 1e-9)


def test_a_mode_that_would_overflow_is_held_back():
    X = np.zeros((2, 400))
    X[0], X[1, -2:] = 0.99 ** np.arange(400), [1e-3, 1]
    with pytest.warns(romkit.RomkitWarning, match="overflow"):
        basis = build("dmd", X, rank=2)
    assert error(basis, X) < 0.05


@pytest.mark.parametrize("modes", ["projected", "exact"])
def test_a_mode_that_is_gone_after_one_step_is_kept(modes):
    X = signal([0.0, 0.9])
    assert error(build("dmd", X, rank=2, modes=modes), X) < 1e-10


def test_the_basis_is_whole_where_the_eigenvectors_are_dependent():
    X = np.eye(8, 12)  # A pulse that travels out: one Jordan block.
    assert build("dmd", X, rank=8).rank == 8


@pytest.mark.parametrize("seed", range(4))
def test_refining_removes_the_bias_of_noise(seed):
    X = signal(rows=6) + 0.2 * np.random.default_rng(seed).standard_normal((6, 60))
    assert distance(build("dmd", X, rank=5), UPPER[:2]) > 0.2
    assert distance(build("dmd", X, rank=5, refine=True), UPPER[:2]) < 0.02


@four_builders
@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("spacing", ["random", "gap", "logarithmic"])
def test_refining_accepts_uneven_times(builder, real, spacing, rng):
    t = {
        "random": np.append(0, np.sort(rng.uniform(0, 59, 79))),
        "gap": np.r_[0:30, 45:75],
        "logarithmic": np.append(0, np.geomspace(0.01, 20, 80)),
    }[spacing]
    X, mean = signal(steps=t, real=real), np.diff(t).mean()
    basis = build(builder, X, 3 + t, rank=5 if real else 3, refine=True)
    assert distance(basis, UPPER**mean) < 1e-8
    assert error(basis, X, t / mean) < 1e-8


@pytest.mark.parametrize("refine", [False, True])
def test_stable_lets_no_mode_grow(refine):
    X = signal([1.01 * np.exp(0.5j), 1.02, 0.8])
    basis = build("rdmd", X, rank=4, stable=True, refine=refine)
    assert np.abs(basis.decomposition.eigenvalues).max() <= 1
    assert distance(basis, [np.exp(0.5j)]) < 0.01


class Stream:
    """Snapshots that allow one read, by one kind of block."""

    def __init__(self, X, kind, size):
        whole = romkit.Snapshots(X)
        for name in ("shape", "dtype", "times", "trajectories", "step"):
            setattr(self, name, getattr(whole, name))
        length = X.shape[kind == "column_blocks"]
        parts = [slice(i, min(i + size, length)) for i in range(0, length, size)]
        blocks = [(p, X[:, p] if kind == "column_blocks" else X[p]) for p in parts]
        setattr(self, kind, [iter(blocks)].pop)


@pytest.mark.parametrize(("name", "kind"), [("core", "column_blocks"), ("blocked", "row_blocks")])
def test_one_pass_gives_the_same_whatever_the_blocks(name, kind, rng):
    X = signal() + 1e-3 * rng.standard_normal((120, 60))
    cls = SketchyDmd if name == "core" else RandomizedDmd
    builder = cls(rank=5, oversampling=8, **BUILDERS[name][1])
    bases = [
        builder.build(Stream(X, kind, size), np.random.default_rng(0)) for size in (1, 11, 999)
    ]
    assert max(distance(b, bases[0].decomposition.eigenvalues) for b in bases[1:]) < 1e-10
    assert distance(bases[0], EIGENVALUES) < 1e-2


def test_only_the_core_sketch_promises_a_single_pass():
    assert SketchyDmd(sketch="core").single_pass
    assert not SketchyDmd().single_pass


@pytest.mark.parametrize(
    ("builder", "X", "times", "options", "message"),
    [
        ("dmd", signal(), "steady", {}, "steady"),
        ("dmd", signal(), np.arange(60) ** 2, {}, "refine: true"),
        ("dmd", signal()[:, :1], None, {}, "two states"),
        ("dmd", signal(), None, {"delays": 60}, "Lower delays"),
        ("dmd", signal(), None, {"rank": True}, "rank is true. Give a number"),
        ("dmd", signal(), None, {"candidates": 30}, "no effect"),
        ("dmd", signal(), None, {"candidates": 3, "selection": "mean"}, "Raise candidates"),
        ("dmd", signal(UPPER[:1]), None, {"rank": 1, "selection": "mean"}, "Raise rank to 2"),
        ("dmd", np.eye(3, 4, 3), None, {}, "before the last"),
        ("core", signal(), None, {"rank": "auto"}, "cannot choose"),
        ("core", signal(), None, {"power_iterations": 1}, "reads them once"),
        ("rows", np.eye(9999, 1) * np.ones(3), None, {"rank": 1}, "miss all"),
        *[(name, np.zeros((9, 5)), None, {}, "nothing to reduce") for name in BUILDERS],
    ],
)
def test_bad_input_is_explained(builder, X, times, options, message):
    with pytest.raises(romkit.InputError, match=message):
        build(builder, X, times, **options)


@every_builder
def test_the_cylinder_has_its_published_eigenvalues(builder, reference_data):
    with np.load(reference_data / "snapshots/cylinder_re100.npz") as file:
        X = file["vorticity"]
    basis = build(builder, X, rank=20)
    published = [0.9956286 + 0.0954842j, 0.9826841 + 0.1896979j, 0.9609322 + 0.2821515j]
    # A random measurement distorts angles, and sampled rows do so most.
    compressed = {"gaussian": 1e-3, "srht": 1e-3, "countsketch": 1e-3, "rows": 5e-3}
    assert distance(basis, published) < compressed.get(builder, 1e-4)
    if builder == "dmd":
        assert error(basis, X) == pytest.approx(2.7e-5, rel=0.03)
        first = build(builder, X, rank=20, amplitudes="first")
        assert error(first, X) == pytest.approx(5.3e-5, rel=0.03)


@four_builders
def test_the_complex_sample_of_pydmd_has_its_eigenvalues(builder, reference_data):
    basis = build(builder, np.load(reference_data / "snapshots/pydmd_sample.npy"), rank=2)
    assert distance(basis, [-0.809016994 + 0.587785252j, -0.473868662 + 0.880595532j]) < 1e-8


@pytest.mark.parametrize("builder", ["dmd", "rdmd"])
def test_early_truncation_of_runs_from_rest_gives_the_pod_basis(builder, rng):
    rates = rng.uniform(0.05, 0.1, (12, 1, 1)) * np.arange(1, 31)[:, None] ** 2
    runs = list((1 - np.exp(-rates * np.arange(20))) / rates)
    U = np.linalg.svd(np.hstack([X[:, :-1] for X in runs]))[0][:, :6]
    V = build(builder, runs, rank=6).vectors
    assert np.allclose(V @ V.T, U @ U.T, atol=1e-6)
