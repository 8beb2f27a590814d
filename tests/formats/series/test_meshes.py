import re

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from romkit.errors import InputError, RomkitWarning
from romkit.formats.mesh import Field
from romkit.formats.series.meshes import describe_mesh_series, read_mesh_series

POINTS = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
CELLS = [("triangle", [[0, 1, 2], [0, 2, 3]]), ("line", [[0, 1]])]
U = np.arange(4, dtype=np.float32)


def vtu(path, time=None, cell_data=None, points=POINTS, **point_data):
    meshio.Mesh(points, CELLS, point_data, cell_data).write(path)
    if time is not None:
        stamp = f'<DataArray type="Float64" Name="TimeValue" format="ascii">{time}</DataArray>'
        path.write_text(path.read_text().replace("<Piece", f"<FieldData>{stamp}</FieldData><Piece"))
    return path


def tables(folder, *texts):
    for k, text in enumerate(texts):
        (folder / f"{k}.csv").write_text(text)
    return [folder / f"{k}.csv" for k in range(len(texts))]


def test_paraview_tables_have_their_known_singular_values(reference_data):
    paths = sorted((reference_data / "snapshots/paraview_csv").glob("*.csv"))
    series = read_mesh_series(paths, ["p"], None)
    assert series.data.shape == (7219, 6)
    assert_allclose(np.linalg.svdvals(series.data)[:3], [11017.768, 3517.3033, 843.32309], 1e-7)
    assert describe_mesh_series(paths) == {"steps": 6, "fields": ["U", "epsilon", "k", "nut", "p"]}


@pytest.mark.parametrize("mark", ":_")
def test_numbered_columns_are_one_vector_and_also_single_fields(tmp_path, mark):
    header = "Time,U:0,U:1,Point ID,Points:0,Points:1\n".replace(":", mark)
    paths = tables(tmp_path, *(f"{header}{t},1,{t},0,0,0\n{t},3,4,1,1,0\n" for t in (5, 7)))
    series = read_mesh_series(paths, None, None)
    assert_array_equal(series.data, [[1, 1], [5, 7], [3, 3], [4, 4]])
    assert_array_equal(series.times, [5, 7])
    assert_array_equal(series.mesh.points, [[0, 0], [1, 0]])
    assert series.mesh.fields == (Field("U", 2),)
    assert_array_equal(read_mesh_series(paths, [f"U{mark}1"], None).data, [[5, 7], [4, 4]])


def test_tables_without_coordinates_have_no_mesh(tmp_path):
    series = read_mesh_series(tables(tmp_path, "1\n2\n", "3\n4\n"), None, None)
    assert_array_equal(series.data, [[1, 3], [2, 4]])
    assert (series.mesh, series.times) == (None, None)


def test_the_only_field_besides_ids_and_tags_is_taken_within_the_window(tmp_path):
    tags = {"material": [[1, 1], [2]]}
    paths = [vtu(tmp_path / f"{k}.vtu", k / 2, tags, u=k * U, NodeIds=U) for k in range(3)]
    series = read_mesh_series(paths, None, lambda times: np.flatnonzero(times > 0))
    assert_array_equal(series.data, np.column_stack([U, 2 * U]), strict=True)
    assert_array_equal(series.times, [0.5, 1])


def test_point_and_cell_fields_of_one_name_are_told_apart(tmp_path):
    paths = [vtu(tmp_path / "0.vtu", cell_data={"p": [[7.0, 8.0], [9.0]]}, p=U)]
    with pytest.raises(InputError, match=re.escape("p, p (cells)")):
        read_mesh_series(paths, None, None)
    series = read_mesh_series(paths, ["p (cells)", "p"], None)
    assert_array_equal(series.data[:, 0], [7, 8, 9, *U])
    assert series.mesh.fields == (Field("p (cells)", 1, True), Field("p"))


def test_a_later_step_in_double_precision_loses_nothing(tmp_path):
    paths = [vtu(tmp_path / "0.vtu", u=U), vtu(tmp_path / "1.vtu", u=np.full(4, 0.1))]
    assert read_mesh_series(paths, None, None).data[0, 1].item() == 0.1


def test_reordered_points_are_warned_of(tmp_path):
    with pytest.warns(RomkitWarning, match="1.csv: the points are not where"):
        read_mesh_series(tables(tmp_path, "x,u\n0,1\n1,2\n", "x,u\n1,2\n0,1\n"), None, None)


def test_a_time_that_never_changes_is_ignored(tmp_path):
    paths = [vtu(tmp_path / f"{k}.vtu", 0, u=k * U) for k in range(2)]
    with pytest.warns(RomkitWarning, match="all 2 steps have the time 0"):
        assert read_mesh_series(paths, None, None).times is None


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"v": U}, "1.vtu: this step lacks the field u"),
        ({"u": np.ones(5), "points": np.ones((5, 3))}, "on 5 points, but on 4 points"),
        ({"u": np.ones((4, 3))}, "3 components"),
    ],
)
def test_a_step_that_differs_is_named(tmp_path, second, message):
    paths = [vtu(tmp_path / "0.vtu", u=U), vtu(tmp_path / "1.vtu", **second)]
    with pytest.raises(InputError, match=message):
        read_mesh_series(paths, None, None)


def test_several_pieces_in_one_file_are_refused(tmp_path):
    path = vtu(tmp_path / "0.vtu", u=U)
    path.write_text(re.sub("(?s)<Piece.*</Piece>", r"\g<0>\g<0>", path.read_text()))
    with pytest.raises(InputError, match="several pieces"):
        read_mesh_series([path], None, None)


@given(st.floats(0, 0.98))
def test_a_truncated_file_is_refused(tmp_path_factory, share):
    path = vtu(tmp_path_factory.getbasetemp() / "cut.vtu", u=U)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"cut\.vtu"):
        read_mesh_series([path], None, None)
