import numpy as np
import pytest


@pytest.fixture(scope="session")
def with_spectrum():
    """Make a random matrix of a given shape whose nonzero singular values are `s`."""

    def make(shape, s, is_complex=False, seed=7):
        rng = np.random.default_rng(seed)

        def factor(rows):
            real, imaginary = rng.standard_normal((2, rows, len(s)))
            return np.linalg.qr(real + 1j * imaginary if is_complex else real)[0]

        return factor(shape[0]) * s @ factor(shape[1]).conj().T

    return make
