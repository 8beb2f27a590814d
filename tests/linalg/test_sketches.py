import numpy as np
import pytest

from romkit import InputError
from romkit.linalg import sketch_matrix


@pytest.mark.parametrize(
    ("sketch", "fourth_moment", "zeros"),
    [("gaussian", 3, 0), ("rademacher", 1, 0), ("achlioptas", 3, 2 / 3)],
)
def test_entries_have_the_moments_of_their_distribution(sketch, fourth_moment, zeros, rng):
    omega = sketch_matrix((2000, 100), rng, sketch)
    assert omega.mean() == pytest.approx(0, abs=0.01)
    assert omega.var() == pytest.approx(1, abs=0.02)
    assert np.mean(omega**4) == pytest.approx(fourth_moment, abs=0.1)
    assert np.mean(omega == 0) == pytest.approx(zeros, abs=0.01)


@pytest.mark.parametrize("sketch", ["gaussian", "rademacher", "achlioptas"])
def test_rows_drawn_in_pieces_are_the_rows_drawn_at_once(sketch):
    whole = sketch_matrix((20, 3), np.random.default_rng(1), sketch)
    rng = np.random.default_rng(1)
    pieces = [sketch_matrix((rows, 3), rng, sketch) for rows in (1, 12, 7)]
    np.testing.assert_array_equal(np.vstack(pieces), whole)


def test_an_unknown_sketch_gets_a_suggestion(rng):
    with pytest.raises(InputError, match="Did you mean gaussian"):
        sketch_matrix((2, 2), rng, "gausian")
