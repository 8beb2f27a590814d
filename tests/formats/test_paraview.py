import numpy as np
import pytest
from meshio.xdmf import TimeSeriesReader

from romkit import InputError
from romkit.formats import Mesh
from romkit.formats.paraview import write_series

POINTS = [(0, 0), (2, 0), (2, 1), (0, 1), (4, 0)]
CELLS = {"quad": [[0, 1, 2, 3]], "line": [[0, 1]], "triangle": [[1, 4, 2]]}


def read(path):
    """The cells, and (time, point data, cell data) for each step, as meshio sees them."""
    with TimeSeriesReader(path) as reader:
        points, cells = reader.read_points_cells()
        assert points.tolist() == [[x, y, 0] for x, y in POINTS]
        steps = [reader.read_data(k) for k in range(reader.num_steps)]
    return {block.type: block.data.tolist() for block in cells}, steps


def test_every_field_of_every_series_is_read_back_after_a_move(tmp_path, rng):
    mesh = Mesh(POINTS, CELLS, fields=[("u", 2), ("p", 1, True)])
    full = rng.normal(size=(13, 2))
    write_series(tmp_path / "a" / "run.xdmf", mesh, [0, 1 / 3], {"full": full, "error": -full})
    cells, steps = read((tmp_path / "a").rename(tmp_path / "b") / "run.xdmf")
    time, on_points, on_cells = steps[1]
    assert (cells, time) == (CELLS, 1 / 3)
    assert (on_points["u full"] == np.c_[full[:10, 1].reshape(5, 2), np.zeros(5)]).all()
    assert (np.concatenate(on_cells["p error"]) == -full[10:, 1]).all()


def test_boundary_cells_without_values_are_not_drawn(tmp_path):
    write_series(tmp_path / "a.xdmf", Mesh(POINTS, CELLS), None, {"": np.ones((5, 1))})
    cells, [(_, on_points, _)] = read(tmp_path / "a.xdmf")
    assert (list(cells), list(on_points)) == (["quad", "triangle"], ["state"])


def test_a_complex_point_cloud_becomes_vertices_with_two_parts(tmp_path):
    write_series(tmp_path / "a.xdmf", Mesh(POINTS), None, {"mode": np.full((5, 1), 1 + 2j)})
    cells, [(_, on_points, _)] = read(tmp_path / "a.xdmf")
    assert cells == {"vertex": [[0], [1], [2], [3], [4]]}
    assert {name: values[0] for name, values in on_points.items()} == {
        "state mode real": 1,
        "state mode imaginary": 2,
    }


def test_names_stay_text_and_states_are_read_by_the_column(tmp_path):
    class Columns:
        def __getitem__(self, index):
            return np.full(5, index[1])

    path, name = tmp_path / "a & é.xdmf", '<T/"λ"> & co'
    write_series(path, Mesh(POINTS, fields=[name]), [0, 1, 2], {"full": Columns()})
    assert [data[f"{name} full"][0] for _, data, _ in read(path)[1]] == [0, 1, 2]


@pytest.mark.parametrize(
    ("times", "other", "words"),
    [
        ([0, 1], np.ones((4, 2)), "a state has 4"),
        ([0, 1], np.ones((5, 3)), "each of the 2 times"),
        ([1, 1], np.ones((5, 2)), "do not increase"),
    ],
)
def test_a_refused_series_leaves_the_earlier_files_as_they_were(tmp_path, times, other, words):
    files = write_series(tmp_path / "a.xdmf", Mesh(POINTS), None, {"full": np.zeros((5, 1))})
    before = {file: file.read_bytes() for file in files}
    with pytest.raises(InputError, match=words):
        write_series(files[0], Mesh(POINTS), times, {"full": np.ones((5, 2)), "other": other})
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
