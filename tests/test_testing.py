"""Every bundled plugin passes the conformance checks, and each check can fail."""

import numpy as np
import pytest

import romkit
from romkit.registry import registry
from romkit.testing import check_builder, check_case

BUILDERS = [entry.cls for entry in registry().of_kind(romkit.BasisBuilder)]
CASES = [entry.cls for entry in registry().of_kind(romkit.Case)]


@pytest.mark.parametrize("cls", BUILDERS, ids=lambda cls: cls.name)
def test_a_bundled_builder_passes(cls):
    check_builder(cls)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rpod-gaussian", {"single_pass": True}),
        ("svd", {"single_pass": True}),
        ("sketchy-dmd", {"sketch": "core"}),
    ],
)
def test_a_single_pass_form_passes(name, options):
    check_builder(registry().find(romkit.BasisBuilder, name), **options)


@pytest.mark.parametrize("cls", CASES, ids=lambda cls: cls.name)
def test_a_bundled_case_passes(cls, tmp_path, rng):
    np.save(tmp_path / "flow.npy", rng.random((30, 9)))
    small = {
        "swe": {"grid": (36, 16), "duration": 7200},
        "snapshots": {"file": tmp_path / "flow.npy", "field": None},
    }
    check_case(cls, **small.get(cls.name, {}))


def pod(X, rank):
    return np.linalg.svd(np.asarray(X, float), full_matrices=False)[0][:, :rank]


def overwriting(snapshots, rank):
    X = snapshots.to_array()
    if X.base is not None and X.base.flags.writeable:
        X.base[...] *= 2
    return pod(X, rank)


BROKEN = {
    "real finite orthonormal: .*not orthonormal": lambda s, r: 2 * pod(s.to_array(), r),
    "real finite orthonormal: .*not finite": lambda s, r: np.nan * pod(s.to_array(), r),
    "real finite orthonormal: .*complex": lambda s, r: 1j * pod(s.to_array(), r),
    "real finite orthonormal: .*shape": lambda s, r: pod(s.to_array(), r).T,
    "rank asked for: .*4 vectors for the rank 8": lambda s, r: pod(s.to_array(), 4),
    "rank asked for: .*at most": lambda s, r: pod(s.to_array(), r + 1),
    "exact on low rank data": lambda s, r: np.eye(s.shape[0])[:, :r],
    "repeatable": lambda s, r: pod(s @ np.random.default_rng().random((s.shape[1], r)), r),
    "input unchanged: it changes": overwriting,
    "wide": lambda s, r: pod(s.to_array() if s.shape[0] > s.shape[1] else np.eye(s.shape[0]), r),
    "single precision: build raised": lambda s, r: pod(s.to_array().astype("d", casting="no"), r),
    "several trajectories": lambda s, r: pod(s.to_array()[:, s.trajectories[0]], r),
    "on disk": lambda s, r: pod(next(s.column_blocks())[1], r),
}


def builder(method, **members):
    def build(self, snapshots, rng):
        return romkit.ReducedBasis(method(snapshots, self.rank))

    members = {
        "name": "broken",
        "__doc__": "A test.",
        "__module__": __name__,
        "build": build,
    } | members
    return type("Broken", (romkit.BasisBuilder,), members)


@pytest.mark.parametrize("message", BROKEN)
def test_each_check_of_a_builder_can_fail(message):
    with pytest.raises(AssertionError, match=message):
        check_builder(builder(BROKEN[message]))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"single_pass": True}, "single pass"),
        ({"__doc__": None}, "docstring"),
        ({"name": None}, "no name"),
    ],
)
def test_a_false_declaration_is_the_only_failure_of_a_sound_method(members, message):
    with pytest.raises(AssertionError, match=message) as failure:
        check_builder(builder(lambda s, r: pod(s.to_array(), r), **members))
    assert str(failure.value).count("\n") <= 1


def model(setup, **changes):
    given = {"mass": np.eye(2), "stiffness": [("k", np.eye(2))], "load": [1, 2]}
    given |= {
        "parameters": {"k": (1, 2), **setup.parameters},
        "time": setup.time or romkit.TimeGrid(9, 1),
    }
    return romkit.LinearModel(**given | changes)


@pytest.mark.parametrize(
    ("build", "template", "message"),
    [
        (lambda setup: np.eye(2), None, "builds: it returns a ndarray"),
        (model, "case: heatsink", "the template must say"),
        (model, "case: {type: broken, cells: 3}", "cells is not an option"),
        (
            lambda setup: model(setup, mass=np.zeros((2, 2)), stiffness=np.ones((2, 2))),
            None,
            "runs: .*singular",
        ),
        (lambda setup: model(setup, load=None), None, "moves"),
        (lambda setup: model(setup, load=np.random.default_rng().random(2)), None, "repeatable"),
        (lambda setup: model(setup, time=romkit.TimeGrid(9, 1)), None, "follows the time"),
        (lambda setup: model(setup, parameters={"k": (1, 2)}), None, "follows the parameters"),
    ],
)
def test_each_check_of_a_case_can_fail(build, template, message):
    members = {"name": "broken", "template": template, "__doc__": "A test.", "__module__": __name__}
    with pytest.raises(AssertionError, match=message):
        check_case(
            type("Broken", (romkit.Case,), members | {"build": lambda _, setup: build(setup)})
        )
