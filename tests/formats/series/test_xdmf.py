import re

import h5py
import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from romkit.errors import InputError
from romkit.formats.mesh import Field, Mesh
from romkit.formats.paraview import write_series
from romkit.formats.series.meshes import describe_mesh_series, read_mesh_series

POINTS = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0]])
U = np.arange(15.0).reshape(3, 5)
TEMPORAL = '<Grid GridType="Collection" CollectionType="Temporal">{}</Grid>'


def item(values):
    shape = " ".join(map(str, np.shape(values)))
    return f'<DataItem Dimensions="{shape}">{" ".join(map(str, np.ravel(values)))}</DataItem>'


def attribute(data, name="u", center="Node"):
    return f'<Attribute Name="{name}" Center="{center}">{data}</Attribute>'


def grid(*content, time=None):
    stamp = "" if time is None else f'<Time Value="{time}"/>'
    return f"<Grid>{stamp}{''.join(content)}</Grid>"


def write(folder, body, prolog='<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>'):
    with h5py.File(folder / "u.h5", "w") as file:
        file["u"] = U
    (folder / "u.xdmf").write_text(f"{prolog}<Xdmf><Domain>{body}</Domain></Xdmf>")
    return [folder / "u.xdmf"]


MESH = (
    f'<Geometry Type="XYZ">{item(POINTS)}</Geometry>'
    f'<Topology Type="Mixed">{item([5, 0, 1, 2, 3, 4, 1, 4, 2, 2, 2, 0, 1])}</Topology>'
)
INCLUDE = (
    "<xi:include xpointer=\"xpointer(//Grid[@Name='m'][1]/*[self::Topology or self::Geometry])\"/>"
)
SLABS = [
    '<DataItem Format="HDF" Dimensions="5">u.h5:/u|0 0:1 1:1 5:3 5</DataItem>',
    f'<DataItem ItemType="HyperSlab">{item([[1, 0], [1, 1], [1, 5]])}'
    '<DataItem Format="HDF" Dimensions="3 5">u.h5:/u</DataItem></DataItem>',
    '<DataItem Reference="XML">/Xdmf/Domain/DataItem[1]</DataItem>',
]
SERIES = f'{item(U[2])}<Grid Name="m">{MESH}</Grid>' + TEMPORAL.format(
    f'<Time TimeType="List">{item([1, 2, 4])}</Time>'
    + "".join(grid(INCLUDE, attribute(slab)) for slab in SLABS)
)


def test_opengeosys_series_has_its_known_singular_values(reference_data):
    paths = list((reference_data / "snapshots/opengeosys").glob("*.xdmf"))
    series = read_mesh_series(paths, ["temperature"], None)
    assert series.data.shape == (190, 97)
    assert_allclose(np.linalg.svdvals(series.data)[:3], [47892.528, 142.25041, 52.196875], 1e-7)
    assert_array_equal(series.times, 900 * np.arange(97))


def test_hyperslabs_references_includes_and_time_lists_are_followed(tmp_path):
    paths = write(tmp_path, SERIES)
    series = read_mesh_series(paths, None, None)
    assert_array_equal(series.data, U.T)
    assert_array_equal(series.times, [1, 2, 4])
    cells = [(block.type, block.nodes.tolist()) for block in series.mesh.cells]
    assert cells == [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]]), ("line", [[0, 1]])]
    assert describe_mesh_series(paths) == {"steps": 3, "fields": ["u"]}


def test_steps_outside_the_window_are_not_read(tmp_path):
    paths = write(tmp_path, SERIES.replace("u.h5:/u|", "gone.h5:/u|"))
    series = read_mesh_series(paths, None, lambda times: np.flatnonzero(times > 1))
    assert_array_equal(series.data, U[1:].T)
    assert_array_equal(series.times, [2, 4])


def test_romkit_reads_its_own_output_in_single_precision(tmp_path, rng):
    cells = [
        ("triangle", [[0, 1, 2]] * 5),
        ("polygon", [[0, 1, 4, 2, 3]]),
        ("quad", [[0, 1, 2, 3]]),
    ]
    mesh = Mesh(POINTS, cells, fields=[("v", 3), ("p", 1, True)])
    states = rng.standard_normal((22, 4)).astype(np.float32)
    path, _ = write_series(tmp_path / "é 1.xdmf", mesh, [0.1, 0.2, 0.3, 0.5], {"": states})
    series = read_mesh_series([path], ["v", "p"], None)
    assert_array_equal(series.data, states, strict=True)
    assert series.data.flags.f_contiguous
    assert series.mesh.fields == mesh.fields
    assert [(c.type, c.nodes.tolist()) for c in series.mesh.cells] == cells


@pytest.mark.parametrize("storage", ["XML", "HDF", "Binary"])
def test_meshio_series_of_tensors_is_read(tmp_path, monkeypatch, rng, storage):
    monkeypatch.chdir(tmp_path)
    stress = rng.standard_normal((2, 5, 3, 3))
    with meshio.xdmf.TimeSeriesWriter("s.xdmf", data_format=storage) as writer:
        writer.write_points_cells(POINTS, [("triangle", np.array([[0, 1, 2]]))])
        for k in range(2):
            writer.write_data(k, point_data={"stress": stress[k]})
    series = read_mesh_series([tmp_path / "s.xdmf"], None, None)
    assert_allclose(series.data, stress.reshape(2, 45).T)
    assert series.mesh.fields == (Field("stress", 9),)


@pytest.mark.parametrize(
    ("topology", "geometry", "arrays"),
    [
        ("3DRectMesh", "VXVYVZ", [[1, 2, 3, 4], [0, 2, 4], [5, 8]]),
        ("3DCoRectMesh", "ORIGIN_DXDYDZ", [[5, 0, 1], [3, 2, 1]]),
    ],
)
def test_x_varies_fastest_on_a_grid(tmp_path, topology, geometry, arrays):
    body = grid(
        f'<Topology TopologyType="{topology}" Dimensions="2 3 4"/>',
        f'<Geometry GeometryType="{geometry}">{"".join(map(item, arrays))}</Geometry>',
        attribute(item(np.arange(6).reshape(1, 2, 3)), center="Cell"),
    )
    series = read_mesh_series(write(tmp_path, body), None, None)
    centres = series.mesh.points[series.mesh.cells[0].nodes].mean(axis=1)
    assert_allclose(centres, [[x, y, 6.5] for y in (1, 3) for x in (1.5, 2.5, 3.5)])
    assert_allclose(series.mesh.volumes(), 6)
    assert series.times is None


def test_a_series_for_each_field_is_matched_by_time(tmp_path):
    body = "".join(
        TEMPORAL.format("".join(grid(MESH, attribute(item(s * U[k]), name), time=k) for k in order))
        for name, s, order in [("u", 1, (0, 1)), ("p", -1, (1, 0))]
    )
    series = read_mesh_series(write(tmp_path, body), ["p", "u"], None)
    assert_array_equal(series.data, np.vstack([-U[:2].T, U[:2].T]))


def test_parts_of_a_step_and_joined_components_are_stacked(tmp_path):
    join = f'<DataItem ItemType="Function" Function="JOIN($0, $1)">{item(U[0])}{item(U[1])}'
    parts = grid(MESH, attribute(join + "</DataItem>")) * 2
    series = read_mesh_series(write(tmp_path, TEMPORAL.format(grid(parts, time=3))), None, None)
    assert_array_equal(series.mesh.split(series.data[:, 0])["u"], np.tile(U[:2].T, (2, 1)))
    assert series.mesh.cells[3].nodes.tolist() == [[5, 6, 7, 8]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("u.h5:/u|", "gone.h5:/u|", "gone.h5: no such file"),
        ("u.h5:/u|", "u.h5:/w|", "w is missing"),
        ("|0 0", "|3 0", "reaches past the data"),
        ("</Time>", "", "malformed or cut short"),
        ("DataItem[1]", "DataItem[2]", "nothing is at"),
        (item([1, 2, 4]), item([1, 2]), "2 times for 3 steps"),
        (item(U[2]), item(U[2, :4]), "does not suit 5 points"),
        (item(U[2]), item(U), "does not suit 5 points"),
        (item(U[2]), SLABS[2], "in a circle"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_mesh_series(write(tmp_path, SERIES.replace(old, new)), None, None)


def test_entities_are_refused(tmp_path):
    paths = write(tmp_path, SERIES, '<!DOCTYPE Xdmf [<!ENTITY size "5">]>')
    with pytest.raises(InputError, match="entities such as size"):
        read_mesh_series(paths, None, None)


WORDS = re.split(r'([\s"<>|:]+)', SERIES)
ODD = ["", "0", "-1", "2.5", "nan", "inf", "9" * 20, "Cell", "3DCoRectMesh", "Binary", "Polygon"]


@pytest.mark.filterwarnings("ignore::romkit.errors.RomkitWarning")
@settings(max_examples=150)
@given(st.integers(0, len(WORDS) // 2), st.sampled_from(ODD + WORDS[::2]))
def test_a_damaged_file_gives_a_series_or_an_input_error(tmp_path_factory, place, word):
    body = "".join([*WORDS[: 2 * place], word, *WORDS[2 * place + 1 :]])
    try:
        series = read_mesh_series(write(tmp_path_factory.getbasetemp(), body), None, None)
    except InputError:
        return
    assert sum(part.size for part in series.mesh.split(series.data).values()) == series.data.size
