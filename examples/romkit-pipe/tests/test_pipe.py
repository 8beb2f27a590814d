import numpy as np
import pytest
from romkit_pipe import FrequentDirections, Pipe

import romkit
from romkit.testing import check_builder, check_case


def test_both_keep_the_contract():
    check_builder(FrequentDirections)
    check_case(Pipe)


def test_the_sketch_obeys_its_bound():
    X = np.random.default_rng(0).standard_normal((60, 300)) / np.arange(1, 61)[:, None]
    found = romkit.build_basis(X, FrequentDirections(rank=5)).singular_values
    exact = np.linalg.svd(X, compute_uv=False)
    assert np.abs(exact[:15] ** 2 - found**2).max() <= np.sum(exact[5:] ** 2) / (15 - 5)


def test_the_outlet_settles_at_the_exact_decay():
    rom = romkit.reduce(Pipe().build(romkit.Setup()), rank=20)
    outlet = rom.solve({"speed": 1.0, "loss": 0.5}).outputs["T_out"][-1]
    assert outlet == pytest.approx(np.exp(-0.5), rel=2e-3)
