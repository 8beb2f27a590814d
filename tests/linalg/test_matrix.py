import numpy as np
import pytest

from romkit.linalg import matrix


@pytest.mark.parametrize("avx2", [False, True])
@pytest.mark.parametrize("order", ["C", "F"])
def test_every_form_of_the_thin_product_is_the_product(monkeypatch, rng, avx2, order):
    monkeypatch.setattr(matrix, "_has_avx2_kernels", lambda: avx2)
    large, thin = np.asarray(rng.random((2100, 500)), order=order), rng.random((500, 3))
    np.testing.assert_allclose(matrix.thin_product(large, thin), large @ thin, rtol=1e-13)
