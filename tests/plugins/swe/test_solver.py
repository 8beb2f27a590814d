import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit_swe.fields import vorticity
from romkit_swe.grid import Grid
from romkit_swe.jets import disturbed_jets
from romkit_swe.lax_wendroff import advance
from romkit_swe.stability import suitable_step

plain_advance = runpy.run_path(Path(__file__).parents[3] / "benchmarks/swe_numpy.py")["advance"]
R, g, OMEGA = 6.4e6, 9.8, 2 * np.pi / 86400


def angles(longitudes, latitudes):
    phi = np.linspace(0, 2 * np.pi, longitudes, endpoint=False)
    return np.meshgrid(phi, np.radians(np.linspace(-79.5, 79.5, latitudes)), indexing="ij")


@given(st.integers(8, 40), st.integers(8, 40), st.integers(1, 12), st.integers(0, 99))
def test_the_solver_agrees_with_plain_numpy(longitudes, latitudes, count, seed):
    grid = Grid(longitudes, latitudes)
    flow = disturbed_jets(grid, 1, 30, seed)
    expected = plain_advance(flow, 100.0, count)
    np.testing.assert_allclose(advance(flow, grid, 100.0, count), expected, rtol=0, atol=1e-9)


def test_a_step_is_a_pure_function_of_a_flat_flow():
    grid = Grid(24, 12)
    flow = disturbed_jets(grid, 1, 1, 0).ravel()
    before = flow.copy()
    one_by_one = advance(advance(advance(flow, grid, 60.0), grid, 60.0), grid, 60.0)
    np.testing.assert_array_equal(advance(flow, grid, 60.0, 3), one_by_one)
    np.testing.assert_array_equal(flow, before)


def test_a_solid_body_rotation_stays_steady_and_more_so_on_a_finer_grid():
    """Williamson's case 2 for a day, within 60° of the equator."""
    speed, errors = 2 * np.pi * R / (12 * 86400), []
    for shape, step in [((45, 40), 120.0), ((90, 80), 60.0), ((180, 160), 30.0)]:
        theta = angles(*shape)[1]
        h = (2.94e4 - (R * OMEGA * speed + speed**2 / 2) * np.sin(theta) ** 2) / g
        flow = np.stack([h, speed * np.cos(theta), 0 * h])
        change = advance(flow, Grid(*shape), step, round(86400 / step)) - flow
        inner = np.abs(change[:, np.abs(theta) < np.radians(60)]).max(axis=1)
        errors.append(inner / [h.max(), speed, speed])
    coarse, medium, fine = np.max(errors, axis=1)
    assert fine < medium / 1.5 < coarse / 1.5**2
    assert fine < 0.01


def test_the_vorticity_converges_to_the_curl_at_second_order():
    errors = []
    for shape in [(40, 21), (80, 41)]:
        phi, theta = angles(*shape)
        flow = np.stack([1e4 + phi, np.cos(theta), np.sin(phi) * np.cos(theta)])
        curl = (vorticity(Grid(*shape)) @ flow.ravel()).reshape(shape)
        error = np.abs(R * curl - (np.cos(phi) + 2 * np.sin(theta)))
        errors.append(error[:, 1:-1].max())
    d_phi, d_theta = phi[1, 0], theta[0, 1] - theta[0, 0]
    assert errors[1] < (d_phi**2 + 8 * d_theta**2) / 6  # Taylor's remainder
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)
    assert error[:, [0, -1]].max() < 0.4


@pytest.mark.parametrize("latitudes", [320, 321])
def test_the_jets_are_geostrophic_even_on_the_equator(latitudes):
    theta = angles(8, latitudes)[1][0, 1:-1] + 1e-9
    waves = 4 * np.pi * np.sin(4 * np.pi * theta) + 2 * theta * np.cos(4 * np.pi * theta)
    expected = -g * 30 * waves * np.exp(-(theta**2)) / (R * 2 * OMEGA * np.sin(theta))
    _, u, v = disturbed_jets(Grid(8, latitudes), 0.5, 0, 0)
    np.testing.assert_allclose(u[0, 1:-1], expected, atol=0.3)
    assert not v.any()


def test_the_papers_grid_gets_the_papers_step():
    grid = Grid(360, 160)
    assert suitable_step(disturbed_jets(grid, 1, 1, 0), grid, 900) == 30


def test_the_kernel_compiles_where_no_cache_can_be_written():
    pytest.importorskip("numba", "0.62", "this version cannot be told where to look for a cache")
    # With this locator alone, numba finds no place for a cache, as on a read-only disk.
    nowhere = {**os.environ, "NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    code = (
        "from romkit_swe.lax_wendroff import _flux\n"
        "assert _flux.stats.cache_path is None\n"
        "assert _flux((2.0, 3.0, 1.0), (2.0, 3.0, 1.0), 0.1, 10.0) == (6, 38, 6)"
    )
    subprocess.run([sys.executable, "-c", code], env=nowhere, check=True)
