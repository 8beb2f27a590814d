import re
import warnings
from contextlib import suppress

import meshio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from romkit import InputError, RomkitWarning
from romkit.formats import read_mesh
from romkit.formats.cell_types import cell_volumes
from romkit.formats.mesh import from_meshio

BRICK = """*Node
1, 0, 0, 0
2, 1., 0, 0
3, 1, 2, 0
4, 0, 2
15, 0, 0, 3
16, 1, 0, 3
17, 1, 2, 3.D0
18, , 2, 3
*eLeMent,
 type=dc3d8, ELSET=Body
7, 1, 2, 3, 4,
15, 16, 17, 18
*Elset, elset="All of it"
BODY,
*Nset, nset=base, generate
1, 4
*Surface, name=side
body, S4
"""
ASSEMBLY = f"""*Part, name=P
{BRICK}*End Part
*Assembly, name=A
*Instance, name=a, part=P
*End Instance
*Instance, name=b, part=p
10, 0, 0
10, 0, 0, 10, 0, 1, 90
*End Instance
*Nset, nset=tip, instance=b
2
*Surface, name=tops
a.Body, S2
b.7, S2
*Surface, name=skin
a.Body,
*End Assembly
"""
GMSH40 = """$MeshFormat
4 0 8
$EndMeshFormat
$Entities
0 1 1 0
3 0 0 0 1 0 0 0 0
3 0 0 0 1 1 0 2 5 6 0
$EndEntities
$Nodes
1 3
3 2 0 3
9 0 0 0
2 4 0 0
5 0 1 0
$EndNodes
$Elements
2 2
3 1 1 1
1 9 2
3 2 2 1
2 9 2 5
$EndElements
"""
GMSH22 = (
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    "$Nodes\n{}\n{}$EndNodes\n$Elements\n1\n{}\n$EndElements\n"
)


def read(tmp_path, text, name="a.inp"):
    (tmp_path / name).write_text(text)
    return read_mesh(tmp_path / name)


def parts(mesh, name):
    pairs = zip(mesh.cells, mesh.group(name).members, strict=True)
    return [(block.type, block.nodes[rows]) for block, rows in pairs if len(rows)]


def size(mesh, name):
    return sum(cell_volumes(mesh.points, *part).sum() for part in parts(mesh, name))


def points(mesh, name):
    return mesh.points[np.unique(np.concatenate([n for _, n in parts(mesh, name)], axis=None))]


def test_abaqus_sets_and_surfaces_are_groups(tmp_path):
    (tmp_path / "brick.txt").write_text(BRICK, encoding="utf-16")
    mesh = read(tmp_path, "*Heading\nA brick\n*INCLUDE, INPUT=brick.txt\n")
    sizes = [size(mesh, name) for name in ("Body", "All of it", "base", "side")]
    assert sizes == pytest.approx([6, 6, 2, 6])
    assert set(points(mesh, "side")[:, 0]) == {1}
    assert (mesh.group("base (0-D)").dimension, len(points(mesh, "base (0-D)"))) == (0, 4)


def test_instances_are_shifted_and_then_turned(tmp_path):
    mesh = read(tmp_path, ASSEMBLY)
    assert points(mesh, "tip")[0] == pytest.approx([10, 1, 0])
    assert points(mesh, "b.side")[:, 1] == pytest.approx(1)
    assert [size(mesh, name) for name in ("a", "b", "tops", "skin")] == pytest.approx([6, 6, 4, 22])
    assert sum(len(block.nodes) for block in mesh.cells if block.type == "quad") == 6 + 3


def test_a_quadratic_abaqus_line_has_its_middle_node_last(tmp_path):
    mesh = read(tmp_path, "*NODE\n1,0\n2,1\n3,2\n*ELEMENT,TYPE=DC1D3\n1,1,2,3\n")
    assert mesh.cells[0].nodes.tolist() == [[0, 2, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BRICK.replace("dc3d8", "COH3D8"), r"a.inp:10: .* type COH3D8"),
        (BRICK.replace("S4", "S7"), "face S7"),
        (BRICK.replace("BODY,", "legs"), "set legs"),
        (BRICK.replace("17, 18\n", "17, 19\n"), "node 19"),
        (BRICK[: BRICK.index("15, 16")], "4 nodes, but dc3d8 has 8"),
        ("*NODE\n1,0\n2,1\n3,2\n*ELEMENT,TYPE=DC1D2\n1,1,2\n", "cut short"),
        (BRICK + "*NGEN\n1, 4\n", "NGEN is not supported"),
        ("*Include, input=a.inp\n", "includes itself"),
        (ASSEMBLY.removesuffix("*End Assembly\n"), "never closed"),
    ],
)
def test_a_faulty_abaqus_file_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_tie_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(RomkitWarning, match="TIE is not read"):
        read(tmp_path, ASSEMBLY + "*Tie, name=t\na.side, b.side\n")


def test_a_gmsh_entity_may_be_in_several_groups_or_in_none(tmp_path):
    mesh = read(tmp_path, GMSH40, "a.msh")
    assert {name: size(mesh, name) for name in mesh.groups} == pytest.approx({"5": 2, "6": 2})


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize("cell_type", ["tetra10", "hexahedron20", "hexahedron27", "quad9"])
def test_gmsh_nodes_come_back_in_meshios_order(tmp_path, rng, cell_type, version, binary):
    count = int(re.sub(r"\D", "", cell_type))
    source = meshio.Mesh(
        rng.random((60, 3)), {cell_type: rng.permutation(2 * count).reshape(2, -1)}
    )
    meshio.gmsh.write(tmp_path / "a.msh", source, version, binary)
    mesh = read_mesh(tmp_path / "a.msh")
    assert mesh.points[mesh.cells[0].nodes] == pytest.approx(source.points[source.cells[0].data])


def test_a_quadratic_gmsh_wedge_is_reordered(tmp_path):
    nodes = "".join(f"{i} {i} 0 0\n" for i in range(1, 16))
    element = "1 18 0 " + " ".join(map(str, range(1, 16)))
    mesh = read(tmp_path, GMSH22.format(15, nodes, element), "a.msh")
    assert mesh.cells[0].nodes.tolist() == [[0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11]]


def test_a_med_solid_is_turned_outside_out_and_node_groups_give_faces(tmp_path):
    edges = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]
    corners = np.array([(0, 0, 0), (0, 1, 0), (1, 0, 0), (0, 0, 1.0)])
    x = np.r_[corners, corners[edges].mean(axis=1)]
    source = meshio.Mesh(x, {"tetra10": [range(10)]}, {"point_tags": 1 * (x[:, 2] == 0)})
    source.point_tags = {1: ["floor"]}
    source.write(tmp_path / "a.med")
    mesh = read_mesh(tmp_path / "a.med")
    cell, face = (mesh.points[block.nodes[0]] for block in mesh.cells[:2])
    assert np.linalg.det(cell[1:4] - cell[0]) == pytest.approx(1)
    assert cell[4:] == pytest.approx(cell[edges].mean(axis=1))
    assert face[3:] == pytest.approx(face[edges[:3]].mean(axis=1))
    assert size(mesh, "floor") == pytest.approx(0.5)


def test_every_reference_mesh_has_the_cells_and_groups_that_meshio_finds(reference_data):
    for file in (reference_data / "meshes").iterdir():
        with warnings.catch_warnings(action="ignore", category=RomkitWarning):
            mesh = read_mesh(file)
        peer = meshio.read(file.with_name(file.name.replace("square40", "square41")))
        body = [block for block in peer.cells if block.dim == mesh.dimension]
        volume = sum(cell_volumes(peer.points, block.type, block.data).sum() for block in body)
        ours = [cell_volumes(mesh.points, *b) for b in mesh.cells if b.dimension == mesh.dimension]
        assert np.concatenate(ours).sum() == pytest.approx(volume)
        assert sum(map(len, ours)) == sum(map(len, body))
        for name, group in from_meshio(peer).groups.items():
            rows = zip(peer.cells, group.members, strict=True)
            used = np.unique(np.concatenate([block.data[i] for block, i in rows], axis=None))
            assert points(mesh, name) == pytest.approx(peer.points[used])


def test_the_surfaces_of_a_file_from_abaqus_cae_lie_on_its_edges(reference_data):
    with pytest.warns(RomkitWarning, match="axisymmetric CAX4P"):
        mesh = read_mesh(reference_data / "meshes" / "UUea.inp")
    width, height = mesh.points.max(axis=0)
    assert set(points(mesh, "_PickedSurf12")[:, 1]) == {height}
    assert set(points(mesh, "_PickedSurf13")[:, 0]) == {width}
    assert size(mesh, "_PickedSet7 (1-D)") == pytest.approx(height)


WORDS = [
    "",
    "\n",
    ",",
    "*",
    "0",
    "-1",
    "2",
    "1.5",
    "nan",
    "1e308",
    "9" * 30,
    "999999999",
    "²",
    "a.",
]
SAMPLES = [
    ("a.inp", BRICK),
    ("a.inp", ASSEMBLY),
    ("a.msh", GMSH40),
    ("a.msh", GMSH22.format(2, "1 0 0 0\n2 1 0 0\n", "1 1 2 1 1 1 2")),
]


@settings(max_examples=300, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(WORDS)), min_size=1, max_size=3),
)
def test_a_damaged_file_gives_a_mesh_or_an_input_error(tmp_path, sample, changes):
    name, text = sample
    tokens = re.findall(r"\w+|\W", text)
    for place, word in changes:
        tokens[place % len(tokens)] = word
    with suppress(InputError, RomkitWarning):
        assert read(tmp_path, "".join(tokens), name).cell_count > 0


@pytest.mark.parametrize(
    ("element", "sides"),
    [
        ("C3D10", "1 2 3 5 6 7, 1 4 2 8 9 5, 2 4 3 9 10 6, 3 4 1 10 8 7"),
        (
            "C3D15",
            "1 2 3 7 8 9, 4 6 5 12 11 10, 1 4 5 2 13 10 14 7, 2 5 6 3 14 11 15 8, "
            "3 6 4 1 15 12 13 9",
        ),
        (
            "C3D20",
            "1 2 3 4 9 10 11 12, 5 8 7 6 16 15 14 13, 1 5 6 2 17 13 18 9, "
            "2 6 7 3 18 14 19 10, 3 7 8 4 19 15 20 11, 4 8 5 1 20 16 17 12",
        ),
    ],
)
def test_each_face_of_an_abaqus_solid_has_its_documented_nodes(tmp_path, element, sides):
    labels, sides = range(1, int(element[3:]) + 1), sides.split(",")
    text = "*NODE\n" + "".join(f"{i}, {i}, {i**2}, {i**3}\n" for i in labels)
    text += f"*ELEMENT, TYPE={element}\n1, {', '.join(map(str, labels))}\n"
    text += "".join(f"*SURFACE, NAME=f{k}\n1, S{k + 1}\n" for k in range(len(sides)))
    mesh = read(tmp_path, text)
    for k, side in enumerate(sides):
        ((_, nodes),) = parts(mesh, f"f{k}")
        assert mesh.points[nodes[0], 0].tolist() == list(map(int, side.split()))


@pytest.mark.parametrize(("element", "dimension", "extent"), [("DS3", 2, 6), ("DC2D3", 1, 12)])
def test_a_surface_with_no_side_is_a_shell_or_a_plane_rim(tmp_path, element, dimension, extent):
    text = f"*NODE\n1,0,0\n2,3,0\n3,0,4\n*ELEMENT,TYPE={element}\n1,1,2,3\n*SURFACE,NAME=s\n1,\n"
    mesh = read(tmp_path, text)
    assert (mesh.group("s").dimension, size(mesh, "s")) == (dimension, pytest.approx(extent))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (13, [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16]),
        (14, [0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12, 13]),
    ],
)
def test_gmsh_wedges_and_pyramids_with_face_nodes_are_reordered(tmp_path, code, expected):
    labels = range(1, len(expected) + 1)
    nodes = "".join(f"{i} {i} 0 0\n" for i in labels)
    element = f"1 {code} 0 " + " ".join(map(str, labels))
    mesh = read(tmp_path, GMSH22.format(len(labels), nodes, element), "a.msh")
    assert mesh.cells[0].nodes.tolist() == [expected]


@pytest.mark.parametrize(
    "text",
    [
        GMSH22.format(10**12, "1 0 0 0\n2 1 0 0\n", "1 1 0 1 2"),
        GMSH40.replace("3 2 0 3", f"3 2 0 {10**12}"),
        GMSH40.replace("2 2\n3 1", f"{10**12} 2\n3 1"),
    ],
)
def test_an_absurd_count_in_a_gmsh_file_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="ends too early"):
        read(tmp_path, text, "a.msh")
