from itertools import product

import numpy as np
import pytest

from romkit import InputError, Range, sample

PARAMETERS = {"a": (2, 4), "b": Range(1e-2, 1e2, "log"), "c": 7}


def unit_square(samples):
    return np.array([[(s["a"] - 2) / 2, (np.log10(s["b"]) + 2) / 4] for s in samples])


def test_a_grid_has_every_combination_with_the_exact_ends():
    expected = [{"a": a, "b": b, "c": 7} for a, b in product([2, 3, 4], [0.01, 1, 100])]
    samples = sample(PARAMETERS, "grid", levels=3)
    assert samples == [pytest.approx(one) for one in expected]
    assert (samples[0], samples[-1]) == (expected[0], expected[-1])


@pytest.mark.parametrize("method", ["sobol", "latin"])
def test_a_stratified_sampling_puts_one_sample_in_each_stratum(method):
    strata = np.floor(16 * unit_square(sample(PARAMETERS, method, count=16)))
    assert (np.arange(16) == np.sort(strata, axis=0).T).all()


def test_random_samples_are_even_in_the_logarithm():
    points = unit_square(sample(PARAMETERS, "random", count=4000))
    assert np.abs(np.sort(points, axis=0).T - np.linspace(0, 1, 4000)).max() < 0.03


@pytest.mark.parametrize("method", ["sobol", "latin", "random"])
def test_the_seed_decides_the_samples(method):
    first, again, other = (sample(PARAMETERS, method, count=5, seed=s) for s in (1, 1, 2))
    assert len(first) == 5
    assert first == again != other


@pytest.mark.parametrize("method", ["grid", "sobol"])
def test_there_is_one_sample_if_nothing_varies(method):
    assert sample({"c": 7}, method) == [{"c": 7}]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "sobel"}, "Did you mean sobol"),
        ({"method": "grid", "count": 4}, "Give levels"),
        ({"count": 0}, "at least 1"),
        ({"count": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"method": "grid", "levels": 10**6}, r"1e\+12 samples would take"),
    ],
)
def test_a_bad_sampling_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        sample(PARAMETERS, **options)
