import numpy as np
import pytest

from romkit import InputError, RomkitWarning
from romkit.linalg import truncation_rank

S = np.sqrt([90, 9, 0.9, 0.1])


@pytest.mark.parametrize("scale", [1e-170, 1, 1e170])
@pytest.mark.parametrize(("energy", "rank"), [(1e-20, 1), (0.89, 1), (0.91, 2), (0.995, 3), (1, 4)])
def test_energy_keeps_the_fewest_vectors_that_reach_it(scale, energy, rank):
    assert truncation_rank(scale * S, (9, 4), energy=energy) == rank


def test_energy_counts_the_remainder():
    assert truncation_rank(S, (9, 9), energy=0.89, remainder=3) == 2  # 90/109 < 0.89 < 99/109


def test_the_default_is_a_relative_error_of_1e_4():
    assert truncation_rank(np.array([1, 2e-4, 0.7e-4, 0.7e-4]), (9, 4)) == 2
    assert truncation_rank(np.array([1, 2e-4, 0.8e-4, 0.7e-4]), (9, 4)) == 3


def test_rank_caps_energy_and_says_so():
    assert truncation_rank(S, (9, 4), rank=30, energy=0.91) == 2
    with pytest.warns(RomkitWarning, match="keeps 0.9 of the energy"):
        assert truncation_rank(S, (9, 4), rank=1, energy=0.91) == 1


@pytest.mark.parametrize(("rows", "omega"), [(101, 2.858), (202, 2.171), (1010, 1.609)])
def test_auto_cuts_at_gavish_and_donohos_multiple_of_the_median(rows, omega):
    s = np.r_[1.001 * omega, 0.999 * omega, 0.9 * omega, np.ones(98)]
    assert truncation_rank(s, (rows, 101), rank="auto") == 1


def test_auto_warns_if_all_is_noise():
    with pytest.warns(RomkitWarning, match="above the noise"):
        assert truncation_rank(np.ones(5), (5, 5), rank="auto") == 1


@pytest.mark.parametrize(("dtype", "rank"), [(np.float32, 2), (np.float64, 4)])
def test_a_rank_above_the_numerical_one_is_lowered(dtype, rank):
    s = np.array([1, 1e-6, 1e-7, 1e-12, 1e-16])
    with pytest.warns(RomkitWarning, match=f"numerical rank of the data is {rank}"):
        assert truncation_rank(s, (100_000, 5), rank=5, dtype=dtype) == rank


@pytest.mark.parametrize("options", [{"rank": 0}, {"rank": 2.5}, {"rank": "x"}, {"energy": 99}])
def test_a_senseless_request_is_refused(options):
    with pytest.raises(InputError) as caught:
        truncation_rank(S, (9, 4), **options)
    assert caught.value.key == tuple(options)
