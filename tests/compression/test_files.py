import h5py
import numpy as np
import png
import pytest
import tifffile
from PIL import Image

import romkit
from romkit.formats.image import read_image
from running import run


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def picture(planes, dtype, rng):
    smooth = np.einsum("ir,jr,kr->ijk", *(rng.random((n, 3)) for n in (30, 44, planes))) / 3
    pixels = np.iinfo(dtype).max * (0.9 * smooth + 0.1 * rng.random(smooth.shape))
    return pixels.astype(dtype).squeeze()


def save(name, pixels):
    planes = np.atleast_3d(pixels).shape[2]
    if name.endswith("png"):
        mode = ["L", "LA", "RGB", "RGBA"][planes - 1] + f";{8 * pixels.itemsize}"
        png.from_array(pixels.reshape(len(pixels), -1), mode).save(name)
    else:
        colour, alpha = "rgb" if planes > 2 else "minisblack", [2] * (planes in (2, 4))
        tifffile.imwrite(
            name, pixels, photometric=colour, extrasamples=alpha, planarconfig="contig"
        )


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("planes", [1, 2, 3, 4])
def test_an_image_at_full_rank_comes_back_exactly(suffix, dtype, planes, rng, tmp_path):
    save(f"in.{suffix}", pixels := picture(planes, dtype, rng))
    assert run("compress", f"in.{suffix}", "a.h5", "--rank", 30, "--json").json["error"] == 0
    assert run("expand", "a.h5", f"out.{suffix}").status == 0
    restored = read_image(tmp_path / f"out.{suffix}")
    assert restored.dtype == dtype
    assert np.array_equal(restored, pixels)


@pytest.mark.parametrize(
    ("builder", "numbers"), [("svd", 3 * (30 + 132)), ("rcp", 3 * (30 + 44 + 3))]
)
def test_the_printed_figures_are_those_of_the_expanded_image(builder, numbers, rng, tmp_path):
    save("in.png", pixels := picture(3, np.uint8, rng))
    found = run("compress", "in.png", "a.h5", "--rank", 3, "--basis", builder, "--json").json
    run("expand", "a.h5", "out.png")
    error = np.asarray(Image.open("out.png")) - pixels.astype(float)
    assert found["error"] == pytest.approx(np.linalg.norm(error) / np.linalg.norm(pixels))
    assert found["error"] < 0.2
    assert found["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(error**2)))
    assert found["number_ratio"] == pytest.approx(pixels.size / numbers)
    sizes = [(tmp_path / name).stat().st_size for name in ("in.png", "a.h5")]
    assert found["size_ratio"] == pytest.approx(sizes[0] / sizes[1])


def test_a_jpeg_is_turned_upright_and_a_palette_becomes_colour(rng, tmp_path):
    image, exif = Image.fromarray(picture(3, np.uint8, rng)), Image.Exif()
    exif[0x0112] = 6
    image.save("turned.jpg", exif=exif)
    image.quantize(16).save("palette.png")
    assert read_image(tmp_path / "turned.jpg").shape == (44, 30, 3)
    assert np.array_equal(read_image(tmp_path / "palette.png"), image.quantize(16).convert("RGB"))


def test_a_tolerance_gives_the_smallest_rank_that_meets_it(rng):
    U, V = (np.linalg.qr(rng.standard_normal((n, 40)))[0] for n in (90, 40))
    s = 0.7 ** np.arange(40)
    np.save("x.npy", U * s @ V.T)
    tails = np.sqrt(np.cumsum(s[::-1] ** 2)[::-1]) / np.linalg.norm(s)
    found = run("compress", "x.npy", "a.h5", "--tolerance", 1e-2, "--json").json
    assert found["rank"] == np.argmax(tails <= 1e-2)
    assert run("compress", "x.npy", "a.h5", "--tolerance", 1e-2, "--rank", 2).status == 3
    assert run("compress", "x.npy", "a.h5", "--rank", 40, "--json").json["error"] < 1e-13


@pytest.mark.parametrize("builder", ["svd", "rpod-gaussian", "dmd", "cp", "rcp"])
def test_shape_type_times_and_mask_are_restored(builder, rng):
    t = np.arange(12.0)
    waves = np.array([np.cos(t), np.sin(t)])
    X = np.einsum("rt,ir,jr->tij", waves, rng.random((7, 2)), rng.random((9, 2))).astype("f")
    X[:, 2, 3:5] = np.nan
    with h5py.File("in.h5", "w") as file:
        file.update({"sst": X, "time": 5 + t})
    run("compress", "in.h5", "a.h5", "--tolerance", 1e-3, "--basis", builder, "--json").json  # noqa: B018
    for name in ("out.npz", "out.xdmf"):
        assert run("expand", "a.h5", name).status == 0
    with np.load("out.npz") as restored:
        assert restored["sst"].dtype == np.float32
        assert np.allclose(restored["sst"], X, atol=2e-3, equal_nan=True)
        assert np.array_equal(restored["time"], 5 + t)
    assert romkit.read_snapshots("out.xdmf").shape == (63, 12)
    assert run("info", "a.h5", "--json").json["shape"] == [12, 7, 9]


def test_a_cp_is_stored_as_its_factors(rng):
    X = np.einsum("ir,jr,kr,lr->ijkl", *(rng.standard_normal((n, 3)) for n in (9, 8, 7, 6)))
    np.save("x.npy", 1e150 * X)
    found = run("compress", "x.npy", "a.h5", "--rank", 3, "--basis", "cp", "--json").json
    assert found["stored_numbers"] == 3 * (9 + 8 + 7 + 6)
    run("expand", "a.h5", "out.npy")
    assert np.allclose(np.load("out.npy") / 1e150, X, atol=1e-4)


def test_bad_requests_are_refused_and_overwrite_nothing(rng, tmp_path):
    save("in.png", picture(4, np.uint16, rng))
    assert "--rank or --tolerance" in run("compress", "in.png", "a.h5").refusal
    assert "cannot be the archive" in run("compress", "in.png", "in.png", "--rank", 2).refusal
    run("compress", "in.png", "a.h5", "--rank", 2)
    assert "cannot hold uint16" in run("expand", "a.h5", "out.jpg").refusal
    assert "overwrite" in run("expand", "a.h5", "a.h5").refusal
    assert "not a romkit model" in run("query", "a.h5").refusal
    (tmp_path / "cut.png").write_bytes((tmp_path / "in.png").read_bytes()[:200])
    assert "cannot be read as an image" in run("compress", "cut.png", "b.h5", "--rank", 2).refusal
    with h5py.File("a.h5", "r+") as file:
        file.attrs["format_version"] = 99
    assert "Upgrade romkit" in run("expand", "a.h5", "out.png").refusal
