import meshio
import numpy as np
import pytest

import romkit
from romkit.formats import read_mesh
from romkit_heat.conduction import Conduction
from romkit_heat.heatsink import HeatSink

UNIT = {"conductivity": 1, "density": 1, "heat_capacity": 1}
TIME = romkit.TimeGrid(end=2, step=0.5)


def saved(path, points, groups):
    """A Gmsh file with a block for each of `groups`: name → (dimension, type, nodes)."""
    tags = [np.full(len(group[2]), n) for n, group in enumerate(groups.values(), start=1)]
    meshio.Mesh(
        np.pad(points, [(0, 0), (0, 3 - np.shape(points)[1])]).astype(float),
        [(cell_type, np.array(nodes)) for _, cell_type, nodes in groups.values()],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: [n, g[0]] for n, (name, g) in enumerate(groups.items(), start=1)},
    ).write(path, "gmsh22", binary=False)
    return path


def chain(nodes):
    return np.column_stack([nodes[:-1], nodes[1:]])


def rectangle(folder, width=2, height=1, shape=(4, 2)):
    x, y = np.meshgrid(np.linspace(0, width, shape[0] + 1), np.linspace(0, height, shape[1] + 1))
    n = np.arange(x.size).reshape(x.shape)
    quads = np.stack([n[:-1, :-1], n[:-1, 1:], n[1:, 1:], n[1:, :-1]], axis=-1).reshape(-1, 4)
    sides = {"left": n[:, 0], "right": n[:, -1], "bottom": n[0], "top": n[-1]}
    groups = {name: (1, "line", chain(nodes)) for name, nodes in sides.items()}
    groups |= {"plate": (2, "quad", quads), "corner": (0, "vertex", [[0]])}
    return saved(folder / "plate.msh", np.column_stack([x.ravel(), y.ravel()]), groups)


def build(mesh, parameters=None, inputs=None, time=None, **options):
    case = Conduction(mesh=mesh, **{"materials": {"all": UNIT}, **options})
    return case.build(romkit.Setup(parameters or {}, inputs or {}, time))


def held(**temperatures):
    return {name: {"temperature": value} for name, value in temperatures.items()}


def test_nafems_t3(tmp_path):
    ends = {"cold": (0, "vertex", [[0]]), "hot": (0, "vertex", [[200]])}
    groups = {"bar": (1, "line", chain(np.arange(201))), **ends}
    model = build(
        saved(tmp_path / "bar.msh", np.linspace(0, 0.1, 201)[:, None], groups),
        materials={"bar": {"conductivity": 35, "density": 7200, "heat_capacity": 440.5}},
        boundaries=held(cold=0, hot="wave"),
        inputs={"wave": "100*sin(pi*t/40)"},
        time=romkit.TimeGrid(end=32, step=0.1, scheme="crank-nicolson"),
        initial=0,
        area=0.3,
        outputs={"T": {"point": [0.08]}},
    )
    assert model.solve().outputs["T"][-1] == pytest.approx(36.6, abs=0.02)


def test_nafems_t4(tmp_path):
    film = {"film": 750, "ambient": 0}
    model = build(
        rectangle(tmp_path, 0.6, 1, (60, 100)),
        materials={"plate": {"conductivity": 52}},
        boundaries={**held(bottom=100), "right": film, "top": film},
        outputs={"T": {"point": [0.6, 0.2]}},
    )
    assert model.solve().outputs["T"][-1] == pytest.approx(18.254, abs=0.02)


def test_scale_thickness_power_and_film_give_resistances_in_series(tmp_path):
    model = build(
        rectangle(tmp_path),
        scale=0.1,
        thickness="d",
        materials={5: {"conductivity": ["2*k", 1000]}},
        boundaries={1: {"power": "P"}, "right": {"film": "h", "ambient": "air"}},
        parameters={"k": (1, 9), "h": (1, 50), "d": 0.5},
        inputs={"P": 3, "air": 20},
        outputs={"mean": {"mean": "plate"}, "max": {"max": 5}, "at": {"point": [0.03, 0.07, 0]}},
    )
    flux, outputs = 3 / (0.1 * 0.5), model.solve({"k": 2, "h": 10}).outputs
    for name, x in {"mean": 0.1, "max": 0, "at": 0.03}.items():
        assert outputs[name][0] == pytest.approx(20 + flux / 10 + flux * (0.2 - x) / 4)


def test_an_insulated_body_stores_all_the_heat_that_it_gets(tmp_path):
    model = build(
        rectangle(tmp_path),
        thickness=0.5,
        materials={"plate": {"conductivity": 1, "density": "rho", "heat_capacity": "1 + rho"}},
        boundaries={"top": {"flux": 7}},
        sources={"plate": {"power": 2}, "all": {"power_density": 3}},
        parameters={"rho": 2},
        initial="5*rho",
        time=TIME,
        outputs={"T": {"mean": "plate"}},
    )
    np.testing.assert_allclose(model.solve().outputs["T"], 10 + (7 + 2 + 3) / 6 * TIME.times)


@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("boundary", [{"film": 1, "ambient": "air + a"}, {"temperature": "air+a"}])
def test_the_body_starts_from_its_surroundings(boundary, start, tmp_path):
    time = romkit.TimeGrid(start + 1, 1, start)
    setup = {"parameters": {"a": (0, 5)}, "inputs": {"air": "20 + sqrt(t)"}, "time": time}
    model = build(
        rectangle(tmp_path), boundaries={"corner" if len(boundary) == 1 else 4: boundary}, **setup
    )
    np.testing.assert_allclose(model.solve({"a": 3}).states[:, 0], 23 + np.sqrt(start))


def test_an_input_and_an_equal_number_are_one_starting_temperature(tmp_path):
    ends = {"top": {"temperature": "T_in"}, "left": {"temperature": 20}}
    model = build(rectangle(tmp_path), boundaries=ends, inputs={"T_in": 20}, time=TIME)
    np.testing.assert_allclose(model.solve().states, 20)


def test_different_ambients_are_pointed_out(tmp_path):
    films = {"top": {"film": 1, "ambient": 7}, "left": {"film": 1, "ambient": 9}}
    with pytest.warns(romkit.RomkitWarning, match="starts at 7"):
        build(rectangle(tmp_path), boundaries=films, time=TIME)


def test_a_part_that_nothing_anchors_is_found(tmp_path):
    groups = {"bars": (1, "line", [[0, 1], [2, 3]]), "end": (0, "vertex", [[0]])}
    mesh = saved(tmp_path / "bars.msh", [[0], [1], [1], [2]], groups)
    with pytest.raises(romkit.InputError, match=r"2 parts.* \(1, 0, 0\)"):
        build(mesh, boundaries=held(end=1))
    with pytest.warns(romkit.RomkitWarning, match="2 parts"):
        build(mesh, boundaries=held(end=1), time=TIME)


def conducting(value):
    return {"materials": {"plate": {"conductivity": value}}}


CONDUCTIVITY = ("materials", "plate", "conductivity")


@pytest.mark.parametrize(
    ("options", "words", "key"),
    [
        (
            {"materials": {"steel": UNIT}},
            r"no 2-D group steel.*plate \(5\)",
            ("materials", "steel"),
        ),
        ({"materials": {"all": UNIT, 5: UNIT}}, "several", ("materials",)),
        (conducting("1 + 0.1*T"), "depends on temperature: not yet supported", CONDUCTIVITY),
        (conducting("k - 1"), "-1 at k = 0", CONDUCTIVITY),
        (conducting("kk"), "value is 'kk'", CONDUCTIVITY),
        (conducting("1) + (2"), "brackets", CONDUCTIVITY),
        (conducting([1]), "x, y", CONDUCTIVITY),
        ({**conducting(1), "time": TIME}, "density and heat_capacity", ("materials", "plate")),
        ({"boundaries": {4: {"film": "P", "ambient": 0}}}, "input P", ("boundaries", 4, "film")),
        ({"boundaries": {4: {"film": "k", "ambient": 0}}}, "Nothing anchors", ("boundaries",)),
        ({"boundaries": held(rim=0)}, "no group rim.*left", ("boundaries", "rim")),
        ({"sources": {5: {"power": "sin(t)"}}}, "under inputs", ("sources", 5, "power")),
        ({"outputs": {"T": {"point": [2.1, 0]}}}, r"outside.*\(2, 1.*metres", ("outputs", "T")),
        ({"area": 2}, "1-D mesh", ("area",)),
        ({"thickness": 0}, "positive", ("thickness",)),
    ],
)
def test_a_fault_is_refused_at_its_key(options, words, key, tmp_path):
    setup = {"parameters": {"k": (0, 2)}, "inputs": {"P": 1}, "boundaries": held(left=0)}
    with pytest.raises(romkit.InputError, match=words) as caught:
        build(rectangle(tmp_path), **setup | options)
    assert caught.value.key == key


@pytest.mark.parametrize(
    "name",
    [
        "square22",
        "square40",
        "square41",
        "square41bin",
        "slab-3d-0.1m",
        "beam-cantilever-hex8",
        "beam-cantilever-tet10",
        "box",
    ],
)
def test_the_temperature_between_opposite_faces_is_linear(name, reference_data):
    file = reference_data / "meshes" / f"{name}.msh"
    axis, faces = (2, held(back=0, front=1)) if name == "box" else (0, held(left=0, right=1))
    x = read_mesh(file).points[:, axis]
    T = build(file, boundaries=faces).solve().states[:, 0]
    np.testing.assert_allclose(T, x / x.max(), atol=1e-9)


def test_two_materials_conduct_in_series(reference_data):
    model = build(
        reference_data / "meshes" / "two-squares.msh",
        materials={"soft": {"conductivity": 1}, "hard": {"conductivity": 2}},
        boundaries=held(left=0, right=1),
        outputs={"T": {"point": [1, 0.4]}},
    )
    assert model.solve().outputs["T"][0] == pytest.approx(2 / 3)


def test_an_annulus_is_logarithmic(reference_data):
    file = reference_data / "meshes" / "annulus.msh"
    T = build(file, boundaries=held(inter=1, exter=0)).solve().states[:, 0]
    radius = np.linalg.norm(read_mesh(file).points, axis=1)
    np.testing.assert_allclose(T, np.log(0.5 / radius) / np.log(5), atol=0.03)


def test_the_heat_of_a_wire_leaves_through_its_film(reference_data):
    file = reference_data / "meshes" / "insulated-4.1.msh"
    model = build(
        file,
        sources={"wire": {"power": 5}},
        boundaries={"convection": {"film": 2, "ambient": 20}},
        outputs={"T": {"mean": "convection"}},
    )
    mesh = read_mesh(file)
    ends = mesh.points[np.concatenate([b.nodes for b in mesh.cells if b.type == "line"])]
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum()
    assert 2 * length * (model.solve().outputs["T"][0] - 20) == pytest.approx(5)


def test_the_fin_equals_heatsink(reference_data):
    (file,) = (reference_data / "fin").glob("*coarse*.msh")
    sample, time = {"k1": 6, "k2": 7, "k3": 8, "k4": 9}, romkit.TimeGrid(end=10, step=0.1)
    fins = {f"fin{i}": {**UNIT, "conductivity": f"k{i}"} for i in range(1, 5)}
    result = build(
        file,
        materials={**fins, "post": UNIT},
        boundaries={"root": {"flux": 1}, "exterior": {"film": 0.1, "ambient": 0}},
        outputs={"T_root": {"mean": "root"}},
        parameters=sample,
        time=time,
    ).solve()
    expected = HeatSink(mesh=file).build(romkit.Setup()).solve(sample)
    np.testing.assert_allclose(result.states, expected.states, atol=1e-11)
    assert result.outputs["T_root"][-1] == pytest.approx(1.37802484)
