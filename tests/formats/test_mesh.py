import subprocess
import sys

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from romkit import InputError
from romkit.formats import Field, Mesh
from romkit.formats.cell_types import CELL_TYPES
from romkit.formats.mesh import as_mesh

POINTS = [(0, 0), (2, 0), (2, 1), (0, 1), (4, 0), (9, 9)]
CELLS = {"quad": [[0, 1, 2, 3]], "line": [[0, 1]], "triangle": [[1, 4, 2]]}
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
UNIT_CELLS = {
    "line": (TRIANGLE[:2], 1),
    "triangle": (TRIANGLE, 1 / 2),
    "quad": (SQUARE, 1),
    "polygon": ([*SQUARE[:3], (0.5, 0.5, 0), SQUARE[3]], 3 / 4),
    "tetra": ([*TRIANGLE, (0, 0, 1)], 1 / 6),
    "pyramid": ([*SQUARE, (0.3, 0.2, 1)], 1 / 3),
    "wedge": ([*TRIANGLE, *np.add(TRIANGLE, (0, 0, 1))], 1 / 2),
    "hexahedron": ([*SQUARE, *np.add(SQUARE, (0, 0, 1))], 1),
}


@given(st.integers(0, 2**32))
def test_every_type_of_cell_has_the_volume_that_an_affine_map_gives_it(seed):
    rng = np.random.default_rng(seed)
    A = 3 * np.eye(3) + rng.uniform(-0.9, 0.9, (3, 3))
    for name in CELL_TYPES.keys() - {"vertex"}:
        corners, volume = UNIT_CELLS[name.rstrip("0123456789")]
        count, axes = CELL_TYPES[name].nodes or 5, A[: CELL_TYPES[name].dimension]
        mesh = Mesh(np.resize(corners, (count, 3)) @ A + 100, {name: [range(count)]})
        assert mesh.volumes().sum() == pytest.approx(volume * np.linalg.det(axes @ axes.T) ** 0.5)


def test_volumes_follow_the_fields_and_are_positive_where_there_is_no_volume():
    mesh = Mesh(POINTS, CELLS, fields=[("u", 2), ("p", 1, True)])
    of_points = np.array([3, 5, 5, 3, 2, 2]) / 6
    assert mesh.volumes() == pytest.approx([*of_points.repeat(2), 2, 1, 1])
    with pytest.raises(InputError, match="no cells with a volume"):
        Mesh(POINTS).volumes()


def test_a_state_splits_into_its_fields():
    mesh, states = Mesh(POINTS, CELLS, fields=[("u", 2), ("p", 1, True)]), np.arange(15)
    assert mesh.split(states)["u"][1].tolist() == [2, 3]
    assert mesh.split(np.c_[states, -states])["p"].tolist() == [[12, -12], [13, -13], [14, -14]]
    with pytest.raises(InputError, match="15 values, but a state has 14"):
        mesh.split(states[1:])


@pytest.mark.parametrize(
    "given", [Mesh(POINTS, CELLS), (POINTS, list(CELLS.items())), meshio.Mesh(POINTS, CELLS)]
)
@pytest.mark.parametrize(("size", "on_cells", "cells"), [(6, False, 3), (3, True, 3), (2, True, 2)])
def test_the_size_of_a_state_tells_where_it_lives(given, size, on_cells, cells):
    mesh = as_mesh(given, size)
    assert (mesh.fields, mesh.cell_count) == ((Field("state", 1, on_cells),), cells)


def test_a_group_is_found_by_name_or_number_within_a_dimension():
    groups = {"plate": (2, 1, [[0], [], [0]]), "edge": (1, 1, [[], [0], []])}
    mesh = Mesh(POINTS, CELLS, groups)
    assert mesh.group("edge") is mesh.group(1, dimension=1) is mesh.group("1", dimension=1)
    with pytest.raises(InputError, match="several groups numbered 1"):
        mesh.group(1)
    with pytest.raises(InputError, match=r"no group top. Choose from: plate \(1\), edge \(1\)"):
        mesh.group("top")


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: Mesh(np.transpose(POINTS)), "row of one to three"),
        (lambda: Mesh([(0, np.nan)]), "nan"),
        (lambda: Mesh(POINTS, np.array([[0, 1, 2]])), "do not name their type"),
        (lambda: Mesh(POINTS, {"triangles": [[0, 1, 2]]}), "Did you mean triangle?"),
        (lambda: Mesh(POINTS, {"quad": [[0, 1, 2]]}), "row of 4"),
        (lambda: Mesh(POINTS, {"line": [[1, 6]]}), "index 6"),
        (lambda: Mesh(POINTS, {"line": [[1, 0.5]]}), "index 0.5"),
        (lambda: Mesh(POINTS, CELLS, {"a": (2, 1, [[0]])}), "each of the 3 blocks"),
        (lambda: Mesh(POINTS, fields=["u", "u"]), "two fields named u"),
        (lambda: Mesh(POINTS, fields=[("u", 0)]), "components of u"),
        (lambda: as_mesh((POINTS, CELLS), 12), "6 points and 3 cells"),
        (lambda: as_mesh("fin.msh", 6), "read_mesh"),
    ],
)
def test_a_faulty_mesh_is_refused(act, words):
    with pytest.raises(InputError, match=words):
        act()


def test_importing_the_formats_loads_no_file_library():
    code = "import sys, romkit.formats; assert not {'meshio', 'h5py', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
