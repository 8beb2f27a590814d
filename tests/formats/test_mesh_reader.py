import meshio
import numpy as np
import pytest

from romkit import InputError
from romkit.formats import read_mesh

POINTS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], dtype=float)
CELLS = [("line", [[0, 1]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]

# The second triangle is in two groups, and the numbers 1 and 2 are used in both dimensions.
GMSH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "base"
2 1 "plate"
$EndPhysicalNames
$Nodes
4
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
$EndNodes
$Elements
5
1 1 2 1 1 1 2
2 1 2 2 2 2 3
3 2 2 1 1 1 2 3
4 2 2 1 1 1 3 4
5 2 2 2 1 1 3 4
$EndElements
"""


def members(mesh):
    return {name: [part.tolist() for part in group.members] for name, group in mesh.groups.items()}


def test_gmsh_groups_are_kept_apart_by_dimension_and_share_their_cells(tmp_path):
    (tmp_path / "plate.MSH").write_text(GMSH)
    mesh = read_mesh(tmp_path / "plate.MSH")
    assert members(mesh) == {
        "plate": [[], [0, 1]],
        "base": [[0], []],
        "2 (2-D)": [[], [1]],
        "2 (1-D)": [[1], []],
    }
    assert mesh.volumes().sum() == pytest.approx(1)


def test_integer_cell_data_groups_the_cells(tmp_path):
    data = {"material": [[7], [0, 3]], "density": [[1.0], [1.0, 2.0]]}
    meshio.Mesh(POINTS, CELLS, cell_data=data).write(tmp_path / "plate.vtu")
    groups = members(read_mesh(tmp_path / "plate.vtu"))
    assert groups == {"7": [[0], []], "0": [[], [0]], "3": [[], [1]]}


def test_cell_sets_are_groups(tmp_path):
    meshio.Mesh(POINTS, CELLS, cell_sets={"upper": [[], np.array([1])]}).write(tmp_path / "a.inp")
    assert members(read_mesh(tmp_path / "a.inp")) == {"upper": [[], [1]]}


def test_a_med_group_gathers_its_families(tmp_path):
    source = meshio.Mesh(POINTS, CELLS, cell_data={"cell_tags": [[0], [-1, -2]]})
    source.cell_tags = {-1: ["plate"], -2: ["plate", "upper"]}
    source.write(tmp_path / "plate.med")
    groups = members(read_mesh(tmp_path / "plate.med"))
    assert groups == {"plate": [[], [0, 1]], "upper": [[], [1]]}


@pytest.mark.parametrize("name", ["square22", "square40", "square41", "square41bin"])
def test_every_version_of_gmsh_gives_the_same_groups(reference_data, name):
    mesh = read_mesh(reference_data / "meshes" / f"{name}.msh")
    numbers = {name: group.number for name, group in mesh.groups.items()}
    assert numbers == {"left": 1, "right": 2, "bottom": 3, "up": 4, "bulk": 5}
    right = [b.nodes[i] for b, i in zip(mesh.cells, mesh.group(2).members, strict=True)]
    assert mesh.points[np.concatenate(right, axis=None), 0].tolist() == [1, 1, 1, 1]
    assert mesh.volumes().sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.msh", None, "cannot be opened"),
        ("a.msh", "", "is empty"),
        ("a.step", "ISO-10303-21;", "not that of a mesh format"),
        ("a.msh", "hello", "cannot be read in the gmsh format"),
        ("a.vtu", "<VTKFile", "cannot be read in the vtu format"),
        ("a.med", "hello", "not an HDF5 file"),
        ("a.msh", "(10 (1 1 4 1 3)(", "ansys format is not supported"),
        ("a.ply", "ply\n", "ply format is not supported"),
        ("a.off", "OFF\n", "off format is not supported"),
        ("a.vtu", "<VTKFile><Piece/><Piece/>", "several pieces"),
        ("a.msh", GMSH.replace("2.2 0", "3 0"), "format 3 is not supported"),
        ("a.msh", GMSH.replace("3 2 2 1", "3 21 2 1"), "type 21 .*ElementOrder"),
        ("a.msh", GMSH.replace("4 0 1 0", "7 0 1 0"), "node 4 is used, but not defined"),
    ],
)
def test_a_bad_file_is_refused_in_silence(tmp_path, capfd, name, text, words):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        read_mesh(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def test_a_file_cut_short_anywhere_is_refused(tmp_path):
    for end in range(0, len(GMSH) - 1, 3):
        (tmp_path / "cut.msh").write_text(GMSH[:end])
        with pytest.raises(InputError, match="cut.msh"):
            read_mesh(tmp_path / "cut.msh")
