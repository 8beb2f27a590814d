import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from romkit.errors import InputError
from romkit.formats.series.meshes import read_mesh_series

POINTS = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    """Writes a collection of (time, part, file), among the files 0.vtu to 3.vtu."""
    folder = tmp_path_factory.mktemp("pvd")
    for k in range(4):
        data = {"u": np.full(3, float(k))}
        mesh = meshio.Mesh(POINTS + k % 2, [("triangle", [[0, 1, 2]])], point_data=data)
        mesh.write(folder / f"{k}.vtu")
    (folder / "both.pvtu").write_text('<V><Piece Source="0.vtu"/><Piece Source="1.vtu"/></V>')

    def write(*entries):
        rows = [f'<DataSet timestep="{t}" part="{p}" file="{f}"/>' for t, p, f in entries]
        (folder / "a.pvd").write_text(
            f"<VTKFile><Collection>{''.join(rows)}</Collection></VTKFile>"
        )
        return [folder / "a.pvd"]

    return write


def test_opengeosys_collection_agrees_with_its_xdmf_series(reference_data):
    folder, fields = reference_data / "snapshots/opengeosys", ["temperature", "darcy_velocity"]
    pvd, xdmf = (read_mesh_series([*folder.glob(f)], fields, None) for f in ("*.pvd", "*.xdmf"))
    assert pvd.data.shape == (3 * 190, 97)
    assert_array_equal(pvd.times, 900 * np.arange(97))
    assert_allclose(pvd.data[:, [0, 1, 10, 96]], xdmf.data[:, [0, 1, 10, 96]])
    assert_allclose(pvd.mesh.volumes(), xdmf.mesh.volumes())


def test_repeated_files_and_times_keep_their_order(collection):
    paths = collection((1, 0, "0.vtu"), (2, 0, "0.vtu"), (1, 0, "2.vtu"))
    series = read_mesh_series(paths, None, None)
    assert_array_equal(series.times, [1, 2, 1])
    assert_array_equal(series.data, [[0, 0, 2]] * 3)


def test_parts_are_joined_in_the_order_of_their_numbers(collection):
    paths = collection((0, 0, "both.pvtu"), (1, 10, "3.vtu"), (1, 2, "2.vtu"))
    series = read_mesh_series(paths, None, None)
    assert_array_equal(series.data, [[0, 2]] * 3 + [[1, 3]] * 3)
    assert [block.nodes.tolist() for block in series.mesh.cells] == [[[0, 1, 2]], [[3, 4, 5]]]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([], "no steps"),
        ([(0, 0, "gone.vtu")], "gone.vtu: no such file"),
        ([("0,5", 0, "0.vtu")], "is '0,5'"),
        ([(0, 0, "0.vtu"), ("", 0, "0.vtu")], "step 2 of 2 has no finite time"),
        ([(0, 0, "both.pvtu"), (1, 0, "0.vtu")], "on 3 points, but on 6 points"),
    ],
)
def test_faults_are_named(collection, entries, message):
    with pytest.raises(InputError, match=message):
        read_mesh_series(collection(*entries), None, None)


WORDS = st.sampled_from(["", "0", "1", "nan", "<", "²"])
FILES = st.sampled_from(["0.vtu", "1.vtu", "both.pvtu", "a.pvd", "", "."])


@pytest.mark.filterwarnings("ignore::romkit.errors.RomkitWarning")
@given(st.lists(st.tuples(WORDS, WORDS, FILES), max_size=3))
def test_any_collection_gives_a_series_or_an_input_error(collection, entries):
    try:
        series = read_mesh_series(collection(*entries), None, None)
    except InputError:
        return
    assert len(series.data) == len(series.mesh.points)
