import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("romkit", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("romkit")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread_per_test_process():
    """The test matrices are small, and parallel test processes would fight for the cores."""
    import scipy.linalg  # noqa: F401  (loads the second BLAS, so that the limit reaches it)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of files made by other programs; see docs/architecture.md."""
    folder = os.environ.get("ROMKIT_REFERENCE_DATA")
    if not folder:
        pytest.skip("ROMKIT_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(0)
