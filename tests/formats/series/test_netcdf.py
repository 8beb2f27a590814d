import h5py
import numpy as np
import pytest
import scipy.io

from romkit import read_snapshots


def save_3(path, variables):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            stored = file.createVariable(name, values.dtype, dimensions)
            stored[:] = values
            for key, value in attributes.items():
                setattr(stored, key, value)


def save_4(path, variables):
    with h5py.File(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            file.create_dataset(name, data=values).attrs.update(attributes)
            if dimensions == (name,):
                file[name].make_scale(name)
            else:
                for axis, dimension in zip(file[name].dims, dimensions, strict=True):
                    axis.attach_scale(file[dimension])


@pytest.fixture(params=[save_3, save_4])
def read(request, tmp_path):
    def read(values, attributes, **coordinates):
        variables = {k: ((k,), np.array(x, float), units) for k, (x, units) in coordinates.items()}
        request.param(tmp_path / "a.nc", {**variables, "u": ((*coordinates,), values, attributes)})
        return read_snapshots(tmp_path / "a.nc")

    return read


def test_packed_values_and_hours_are_decoded_along_the_named_axis(read):
    packed = np.array([[1, -99], [2, -99]], "i2")
    encoding = {"_FillValue": np.int16(-99), "scale_factor": 0.5, "add_offset": 273.0}
    hours = [6, 12], {"units": "hours since 2000-01-01"}
    snapshots = read(packed, encoding, valid=hours, x=([0, 1], {}))
    np.testing.assert_array_equal(snapshots.to_array(), [[273.5, 274], [np.nan, np.nan]])
    np.testing.assert_array_equal(snapshots.times, [21600, 43200])


@pytest.mark.parametrize(
    ("mark", "attributes"),
    [
        (1e20, {"missing_value": np.float64(1e20)}),
        (9.969209968386869e36, {}),
        (-5, {"valid_range": np.array([0, 9], "f4")}),
    ],
)
def test_each_way_of_marking_a_missing_value_gives_nan(read, mark, attributes):
    snapshots = read(np.array([[1, mark]] * 3, "f4"), attributes, t=([0, 1, 2], {}), x=([0, 1], {}))
    np.testing.assert_array_equal(snapshots.to_array(), [[1] * 3, [np.nan] * 3])


def test_cells_have_their_areas_on_the_sphere(read):
    lat, lon = [90, 45, 0, -45, -90], [180, 270, 0, 90]
    snapshots = read(np.ones((2, 5, 4)), {}, time=([0, 1], {}), lat=(lat, {}), lon=(lon, {}))
    bands = -np.diff(np.sin(np.radians([90, 67.5, 22.5, -22.5, -67.5, -90])))
    steradians = snapshots._mesh.volumes() * np.radians(1) ** 2
    np.testing.assert_allclose(steradians, np.repeat(bands * np.pi / 2, 4))


def test_cells_lie_at_their_coordinates_and_are_not_inside_out(read):
    z, y, x = [5, 3], [0, 1, 2], [10, 20, 30, 40]
    axes = {"z": (z, {}), "time": ([0, 1], {}), "y": (y, {}), "x": (x, {})}
    mesh = read(np.ones((2, 2, 3, 4)), {}, **axes)._mesh
    corners = mesh.points[mesh.cells[0].nodes]
    np.testing.assert_allclose(corners.mean(axis=1), [(a, b, c) for c in z for b in y for a in x])
    np.testing.assert_allclose(np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]), 20)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([4, -32767]), {"scale_factor": 0.5}, 2),
        (np.int8([-127, 5]), {"scale_factor": 2.0, "missing_value": np.int8(5)}, -254),
        (np.int8([-56, -1]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, 200),
        (np.int8([-56, -1]), {"_Unsigned": "true", "missing_value": np.int16(255)}, 200),
        (np.int16([-32767, -2]), {"_Unsigned": "true", "valid_range": np.int16([0, -6])}, 32769),
        (np.int8([-56, -2]), {"valid_range": np.int16([0, 250])}, 200),
        (np.int16([900, -32767]), {"scale_factor": 0.5, "valid_range": np.float32([0, 500])}, 450),
    ],
)
def test_integers_follow_the_attribute_conventions(read, stored, attributes, expected):
    snapshots = read(np.array([stored] * 3), attributes, t=([0, 1, 2], {}), x=([0, 1], {}))
    np.testing.assert_array_equal(snapshots.to_array(), [[expected] * 3, [np.nan] * 3])


@pytest.mark.parametrize(
    ("unit", "calendar", "days"),
    [
        ("years", "standard", 365.242198781),
        ("months", "360_day", 30),
        ("Julian_years", "julian", 365.25),
        ("days", "noleap", 1),
    ],
)
def test_units_of_time_have_the_lengths_of_the_conventions(read, unit, calendar, days):
    time = [0, 1], {"units": f"{unit} since 2000-01-01", "calendar": calendar}
    times = read(np.ones((2, 3)), {}, time=time, x=([0, 1, 2], {})).times
    np.testing.assert_allclose(times, [0, 86400 * days], rtol=1e-12)
