import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest
import yaml
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

import romkit
from romkit_heat.assembly import Body
from romkit_heat.fin_mesh import REGIONS, extruded, fin_mesh
from romkit_heat.heatsink import HeatSink

CASES = Path(__file__).parents[3] / "cases"


def fins(*conductivities):
    return {f"k{i}": k for i, k in enumerate(conductivities, start=1)}


def root_temperature(parameters, time="steady", **options):
    model = HeatSink(**options).build(romkit.Setup(parameters=parameters, time=time))
    return model.solve({}).outputs["T_root"]


def matrices(mesh):
    """Mass, stiffness, cooling and load, with conductivity 1 throughout."""
    body = Body(mesh)
    M, K = (sum(map(integral, REGIONS)) for integral in (body.mass, body.stiffness))
    return M, K, body.boundary_mass("exterior"), body.boundary_mass("root").sum(axis=1)


def saved(mesh, folder):
    """The mesh as a Gmsh file; it must have one block for each group."""
    tags = [np.full(len(block.nodes), i) for i, block in enumerate(mesh.cells, start=1)]
    names = {name: np.array([g.number, g.dimension]) for name, g in mesh.groups.items()}
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    points = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])
    source = meshio.Mesh(points, list(mesh.cells), cell_data=data, field_data=names)
    source.write(folder / "fin.msh", "gmsh22")
    return folder / "fin.msh"


@pytest.mark.parametrize(
    ("name", "steady", "transient"),
    [
        ("coarse", [1.5310750, 1.7312664, 1.0752695], [0.30789591, 0.94670589, 1.37802484]),
        ("medium", [1.5350714, 1.7341628, 1.0790713], [0.31113970, 0.94923959, 1.38329545]),
    ],
)
def test_the_thermal_fin_has_its_known_root_temperatures(reference_data, name, steady, transient):
    case = HeatSink(mesh=reference_data / "fin" / f"fin_{name}.msh")
    model = case.build(romkit.Setup(parameters={"Bi": romkit.Range(0.1, 1)}, time="steady"))
    samples = [
        {**fins(1.5, 1.5, 1.5, 1.5), "Bi": 0.1},
        {**fins(0.4, 0.6, 0.8, 1.2), "Bi": 0.1},
        {**fins(1.8, 4.2, 5.7, 2.9), "Bi": 0.3},
    ]
    found = [model.solve(sample).outputs["T_root"][-1] for sample in samples]
    assert found == pytest.approx(steady, abs=1e-7)
    result = case.build(romkit.Setup()).solve(fins(6, 7, 8, 9))
    assert result.outputs["T_root"][[1, 10, 100]] == pytest.approx(transient, abs=1e-7)


def test_the_default_mesh_has_the_area_and_the_outline_of_the_fin():
    M, _, H, f = matrices(fin_mesh(3))
    assert M.shape == (1597, 1597)
    assert (M.sum(), H.sum(), f.sum()) == pytest.approx((4 + 8 * 2.5 / 4, 9 + 8 * 5, 1))


def test_the_temperature_is_symmetric_about_the_post():
    model = HeatSink(resolution=1).build(romkit.Setup(time="steady"))
    T, (x, y) = model.solve(fins(6, 0.2, 8, 1)).states[:, 0], model._mesh.points.T
    np.testing.assert_allclose(T[np.lexsort((x, y))], T[np.lexsort((-x, y))], rtol=1e-10)
    assert [field.name for field in model._mesh.fields] == ["temperature"]


def test_the_root_temperature_converges_in_space_as_the_inner_corners_allow():
    # At a corner of 3π/2 the field goes as r^(2/3), so this output's error goes as h^(4/3).
    sample = {**fins(1, 1, 1, 1), "Bi": 0.1}
    T = [root_temperature(sample, resolution=r)[-1] for r in (4, 8, 16)]
    assert np.log2((T[1] - T[0]) / (T[2] - T[1])) == pytest.approx(4 / 3, abs=0.05)


@pytest.mark.parametrize(("scheme", "order"), [("implicit-euler", 1), ("crank-nicolson", 2)])
def test_each_scheme_converges_in_time_at_its_order(scheme, order):
    M, K, H, f = matrices(fin_mesh(1))
    rates, modes = eigh((K + 0.1 * H).toarray(), M.toarray())
    exact = (f @ modes) ** 2 @ (-np.expm1(-rates) / rates)
    grids = [romkit.TimeGrid(end=1, step=step, scheme=scheme) for step in (1 / 100, 1 / 200)]
    errors = [root_temperature(fins(1, 1, 1, 1), g, resolution=1)[-1] - exact for g in grids]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.02)


def test_the_extruded_fin_approaches_the_series_that_separates_its_depth():
    # With one conductivity, T = Σ cos(λz) Tλ(x, y), where λ tan(λ d/2) = Bi and z is measured
    # from the middle. Each Tλ solves the flat problem with the added loss λ² T.
    Bi, depth, errors = 0.5, 0.5, []
    for resolution in (1, 2):
        M, K, H, f = matrices(fin_mesh(resolution))
        series = 0
        for n in range(5):
            a = brentq(lambda a: a * np.tan(a) - Bi * depth / 2, n * np.pi, n * np.pi + 1.57)
            share = (np.sin(a) / a) ** 2 / (0.5 + np.sin(2 * a) / (4 * a))
            series += share * f @ spsolve(K + Bi * H + (2 * a / depth) ** 2 * M, f)
        sample = {**fins(1, 1, 1, 1), "Bi": Bi}
        solid = root_temperature(sample, resolution=resolution, dimension=3, depth=depth)[-1]
        errors.append(abs(solid / series - 1))
    assert errors[1] < min(errors[0] / 3, 0.005)


def test_extrusion_gives_the_volume_and_the_surface_of_a_prism():
    solid = extruded(fin_mesh(1), 0.75)
    M, _, H, f = matrices(solid)
    assert (M.sum(), H.sum(), f.sum()) == pytest.approx((9 * 0.75, 49 * 0.75 + 2 * 9, 0.75))
    corners = solid.points[solid.cells[0].nodes]
    assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()


@pytest.mark.parametrize(("in_file", "wanted"), [(2, 2), (2, 3), (3, 3)])
def test_a_mesh_file_gives_what_the_same_built_mesh_gives(tmp_path, in_file, wanted):
    mesh = fin_mesh(1) if in_file == 2 else extruded(fin_mesh(1), 1.0)
    sample = fins(1, 2, 3, 4)
    read = root_temperature(sample, mesh=saved(mesh, tmp_path), dimension=wanted)
    assert read == pytest.approx(root_temperature(sample, resolution=1, dimension=wanted), 1e-10)


def test_power_scales_the_temperature_as_a_parameter_and_as_an_input():
    case, sample = HeatSink(resolution=1), fins(1, 2, 3, 4)
    unit = case.build(romkit.Setup()).solve(sample)
    assert unit.times == pytest.approx(np.arange(101) / 10)
    for setup in (romkit.Setup(parameters={"power": 3.0}), romkit.Setup(inputs={"power": 3.0})):
        np.testing.assert_allclose(case.build(setup).solve(sample).states, 3 * unit.states, 1e-9)


@pytest.mark.parametrize(
    ("setup", "key", "words"),
    [
        ({"parameters": {"k5": 1.0}}, ("parameters", "k5"), "Choose from: k1"),
        ({"parameters": {"k2": 0.0}}, ("parameters", "k2"), "positive conductivity"),
        ({"parameters": {"k2": romkit.Range(-1, 1)}}, ("parameters", "k2"), "down to -1"),
        ({"parameters": {"Bi": -0.1}}, ("parameters", "Bi"), "0 or more"),
        ({"parameters": {"Bi": 0.0}, "time": "steady"}, ("parameters", "Bi"), "no steady"),
        ({"inputs": {"Bi": 1.0}}, ("inputs", "Bi"), "under parameters"),
        ({"inputs": {"flux": 1.0}}, ("inputs", "flux"), "power"),
        ({"inputs": {"power": 1.0}, "parameters": {"power": 1.0}}, ("inputs", "power"), "both"),
    ],
)
def test_a_wrong_parameter_or_input_is_refused_by_its_key(setup, key, words):
    with pytest.raises(romkit.InputError, match=words) as caught:
        HeatSink().build(romkit.Setup(**setup))
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("options", "key", "words"),
    [
        ({"mesh": Path("absent.msh")}, "mesh", "^absent.msh: cannot be opened"),
        ({"resolution": 100_000}, "resolution", "GB"),
        ({"dimension": 3, "depth": 1e12}, "depth", "GB"),
    ],
)
def test_a_mesh_that_cannot_be_had_is_refused_by_its_option(options, key, words):
    with pytest.raises(romkit.InputError, match=words) as caught:
        HeatSink(**options).build(romkit.Setup())
    assert caught.value.key == (key,)


def test_a_mesh_without_one_of_the_groups_is_refused_with_those_that_it_has(tmp_path):
    mesh = fin_mesh(1)
    renamed = {name.replace("root", "base"): group for name, group in mesh.groups.items()}
    with pytest.raises(romkit.InputError, match=r"fin.msh: .* no 1-D group root.* base \(7\)"):
        HeatSink(mesh=saved(replace(mesh, groups=renamed), tmp_path)).build(romkit.Setup())


def test_a_depth_that_has_no_effect_is_pointed_out():
    with pytest.warns(romkit.RomkitWarning, match="depth has no effect"):
        HeatSink(resolution=1, depth=2).build(romkit.Setup())


def test_the_template_is_the_shipped_case_file():
    assert HeatSink.template == (CASES / "heatsink.yaml").read_text(encoding="utf-8")
    assert yaml.safe_load(HeatSink.template)["case"] == {"type": HeatSink.name}


def test_loading_the_plugin_imports_no_mesh_or_element_library():
    code = "import sys, romkit_heat; assert not {'skfem', 'meshio'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
