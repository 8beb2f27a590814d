import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import romkit
from romkit.formats import Mesh, read_mesh
from romkit_heat.assembly import Body
from romkit_heat.elements import element
from romkit_heat.fin_mesh import REGIONS, fin_mesh

STRIP = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (2, 1)]


def strip(points=STRIP, first=0, edge=(1, 2)):
    """A square and two triangles, with the edge between them as a group."""
    cells = {"quad": [[0, 1, 2, 3]], "triangle": [[1, 4, 5], [1, 5, 2]], "line": [edge]}
    groups = {
        "all": (2, 1, [[0], [0, 1], []]),
        "square": (2, 2, [[0], [], []]),
        "edge": (1, 3, [[], [], [0]]),
    }
    return Mesh(points, {name: np.add(nodes, first) for name, nodes in cells.items()}, groups)


def test_mixed_cells_integrate_a_linear_field_exactly_and_share_an_edge_once():
    body = Body(strip())
    x, y = body.mesh.points.T
    assert x @ body.mass("all") @ x == pytest.approx(8 / 3)
    assert (x + 2 * y) @ body.stiffness("all") @ (x + 2 * y) == pytest.approx(10)
    assert y @ body.boundary_mass(3) @ y == pytest.approx(1 / 3)


def test_a_hexahedron_integrates_a_linear_field_exactly():
    points = np.array([(x, 2 * y, z) for z in (0, 3) for x, y in STRIP[:4]])
    groups = {"box": (3, 1, [[0], []]), "top": (2, 2, [[], [0]])}
    body = Body(Mesh(points, {"hexahedron": [range(8)], "quad": [[4, 5, 6, 7]]}, groups))
    u = points @ [1, 2, 3]
    assert u @ body.stiffness("box") @ u == pytest.approx(14 * 6)
    assert (body.boundary_mass("top") @ u).sum() == pytest.approx(2 * (0.5 + 2 + 9))


def test_a_smooth_field_converges_at_second_order():
    # u = cos 4πx cos 4πy has no flux through any side of the fin, and solves −Δu + u = (32π²+1) u.
    errors = []
    for resolution in (4, 8):
        body = Body(fin_mesh(resolution))
        M, K = (sum(map(integral, REGIONS)) for integral in (body.mass, body.stiffness))
        u = np.cos(4 * np.pi * body.mesh.points).prod(axis=1)
        e = spsolve(K + M, (32 * np.pi**2 + 1) * M @ u) - u
        errors.append(np.sqrt(e @ M @ e))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


def test_two_materials_in_a_gmsh_file_conduct_in_series(reference_data):
    body = Body(read_mesh(reference_data / "meshes" / "two-squares.msh"))
    A = body.stiffness("soft") + 2 * body.stiffness("hard") + body.boundary_mass("left")
    T, x = spsolve(A, body.boundary_mass("right").sum(axis=1)), body.mesh.points[:, 0]
    np.testing.assert_allclose(T, 1 + np.minimum(x, 1) + np.maximum(x - 1, 0) / 2, rtol=1e-9)


def test_a_point_in_no_cell_gets_no_unknown():
    with_stray, plain = Body(strip([(9, 9), *STRIP], first=1)), Body(strip())
    assert (with_stray.stiffness("all") != plain.stiffness("all")).nnz == 0
    assert (with_stray.boundary_mass("edge") != plain.boundary_mass("edge")).nnz == 0


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: Body(strip()).check_partition(["square"]), "none of the groups"),
        (lambda: Body(strip()).check_partition(["square", "all"]), r"\(0.5, 0.5\) is in several"),
        (lambda: Body(strip(edge=(0, 5))).boundary_mass("edge"), "not on a side"),
        (lambda: Body(strip([*STRIP[:4], (1.5, 0.5), (2, 1)])).mass("all"), "no volume"),
        (lambda: Body(Mesh(STRIP, {"quad": [[0, 4, 3, 2]]})).mass("all"), "folds over"),
        (lambda: Body(Mesh(STRIP, {"polygon": [range(6)]})), "polygon"),
        (lambda: Body(Mesh(STRIP, {"triangle6": [range(6)], "quad": [range(4)]})), "one order"),
        (lambda: Body(Mesh(STRIP)), "no cells"),
    ],
)
def test_a_mesh_that_would_give_wrong_matrices_is_refused(act, words):
    with pytest.raises(romkit.InputError, match=words):
        act()


# Type → the volume of its reference cell, and the mean of the first coordinate's square over it.
MOMENTS = {
    "line line3": (1, 1 / 3),
    "triangle triangle6": (1 / 2, 1 / 6),
    "quad quad8 quad9 hexahedron hexahedron20 hexahedron24 hexahedron27": (1, 1 / 3),
    "tetra tetra10": (1 / 6, 1 / 10),
    "pyramid pyramid13 pyramid14": (1 / 3, 1 / 5),
    "wedge wedge15 wedge18": (1 / 2, 1 / 6),
}


@pytest.mark.parametrize(
    ("cell_type", "volume", "square"),
    [(name, *moments) for names, moments in MOMENTS.items() for name in names.split()],
)
@pytest.mark.parametrize("stretch", [2, -2], ids=["upright", "flipped"])
def test_a_cell_turned_in_space_is_exact_for_its_degree(cell_type, volume, square, stretch, rng):
    xi = element(cell_type).nodes
    count, dimension = xi.shape
    frame = stretch * np.linalg.qr(rng.normal(size=(3, 3)))[0][:dimension]
    body = Body(Mesh(xi @ frame + 5, {cell_type: [range(count)]}))
    u, K, volume = xi[:, 0], body.stiffness("all"), volume * 2**dimension
    assert u @ body.mass("all") @ u == pytest.approx(square * volume)
    assert u @ K @ u == pytest.approx(volume / 4)
    assert np.linalg.matrix_rank(K.toarray(), tol=1e-10) == count - 1
    degree = 2 if cell_type[-1].isdigit() else 1
    if degree == 2:
        assert u**2 @ K @ u**2 == pytest.approx(square * volume)
    for inside in [rng.dirichlet(np.ones(count)) @ xi, *xi[[0, min(4, count - 1)]]]:
        assert body.probe(inside @ frame + 5) @ u**degree == pytest.approx(inside[0] ** degree)


def test_curved_triangles_fill_a_disc(reference_data):
    body = Body(read_mesh(reference_data / "meshes" / "quadratic_tri.msh"))
    assert body.mass("all").sum() == pytest.approx(np.pi / 4, rel=1e-4)


@pytest.mark.parametrize("name", ["cylinder.med", "mixedtriquad.msh", "beams.msh", "ex28.msh"])
def test_a_linear_field_has_its_exact_energy(name, reference_data):
    body = Body(read_mesh(reference_data / "meshes" / name))
    K, x = body.stiffness("all"), body.mesh.points
    volume = body.mesh.volumes().sum()
    assert x[:, 0] @ K @ x[:, 0] == pytest.approx(volume)
    assert x[:, 0] @ K @ x[:, 1] == pytest.approx(0, abs=1e-10)
