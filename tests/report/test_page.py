import os
import re
import shutil

import numpy as np
import pytest

import romkit
from romkit.formats import Mesh
from romkit.report import plot_eigenvalues, plot_field
from romkit.report.surface import surface_of
from running import HEATSINK, ROOT, SMALL, run, sets

ODD = '<b>&"</script>$x^$'
CASES = {
    "heatsink": [HEATSINK, *SMALL],
    "steady": [
        ROOT / "cases/heatsink-steady.yaml",
        *sets("snapshots.count=16", "basis.rank=12", "validate=1"),
    ],
    "cooler": [ROOT / "cases/cooler.yaml", *sets("tolerance=0.05", "time.step=30", "validate=1")],
    "driven": ["plate.yaml"],
}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    executable = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if executable is None:
        assert not os.environ.get("CI"), "CI must install the browser"
        pytest.skip("no Chromium is on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable, args=quiet)


@pytest.fixture
def solved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("K.npy", [[2.0, -1, 0], [-1, 2, -1], [0, -1, 1]])
    np.save("M.npy", [[2.0, 1, 0], [1, 4, 1], [0, 1, 2]])
    np.save("f.npy", [0.0, 1, 2])
    (tmp_path / "plate.yaml").write_text(f"""
case:
  type: matrices
  mass: M.npy
  stiffness: [['sqrt(k)^3 + max(k, 2)', K.npy]]
  load: [[-u, f.npy]]
  fixed: [{{rows: [0], value: u*k}}]
  initial: 3*k
  outputs: {{'{ODD}': f.npy}}
parameters: {{k: [1, 4]}}
inputs: {{u: sin(t)}}
time: {{times: [0, 0.1, 1, 2, 5], scheme: crank-nicolson}}
""")
    return lambda *words: run("solve", *words, "--json", report=True).json


@pytest.mark.parametrize("case", CASES)
def test_a_slider_gives_the_answer_of_the_saved_model(case, solved, browser, tmp_path):
    summary = solved(*CASES[case])
    page, faults = (
        browser.new_context(offline=True, viewport={"width": 360, "height": 700}).new_page(),
        [],
    )
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.goto((tmp_path / summary["files"]["report"]).as_uri())
    before = page.locator("#readings output").all_text_contents()
    page.locator("#sliders input").first.press("End")
    page.locator("#sliders input").last.press("ArrowLeft")
    shown = dict(text.split(" = ") for text in page.locator("#sliders label").all_text_contents())
    values = summary["queries"][0]["parameters"] | {
        name: float(text) for name, text in shown.items()
    }
    expected = romkit.load(summary["files"]["model"]).solve(values).outputs
    after = page.locator("#readings output").all_text_contents()
    assert after != before
    assert list(map(float, after)) == pytest.approx([v[-1] for v in expected.values()], rel=1e-6)
    assert (
        page.locator("th", has_text=ODD).count()
        == page.locator("#readings div", has_text=ODD).count()
        == (case == "driven")
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert faults == []


def test_the_report_stands_alone_and_can_be_skipped(solved, tmp_path):
    file = (
        tmp_path
        / solved(*CASES["heatsink"], *sets("basis.type=rcp", "basis.rank=6"))["files"]["report"]
    )
    text = file.read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:)', text)
    assert "CP decomposition" in text
    assert "report" not in solved(*CASES["heatsink"], "--no-report")["files"]
    assert not file.exists()


@pytest.mark.parametrize("shape", [(30,), (6, 5), (2, 3, 5)])
@pytest.mark.parametrize("kind", [float, complex])
def test_data_of_any_shape_gets_its_spectrum(shape, kind, solved, tmp_path, rng):
    X = rng.standard_normal((*shape, 2)) @ np.exp(np.outer([0.3j, -0.8j], np.arange(40)))
    X[(0,) * len(shape)] = np.nan
    np.savez("data.npz", u=X if kind is complex else X.real, t=np.arange(40))
    (tmp_path / "data.yaml").write_text("case: {type: snapshots, file: data.npz}\nbasis: dmd")
    text = (tmp_path / solved("data.yaml")["files"]["report"]).read_text("utf-8")
    assert "unit circle" in text
    assert "Try it" not in text


def test_the_surface_of_two_cubes_has_ten_squares():
    points = np.indices((3, 2, 2)).reshape(3, -1).T
    first = np.array([0, 4, 6, 2, 1, 5, 7, 3])
    assert len(surface_of(Mesh(points, {"hexahedron": [first, first + 4]})).triangles) == 20
    assert len(surface_of(Mesh(points, {"tetra": [[0, 1, 2, 4], [4, 2, 1, 7]]})).triangles) == 6


def test_a_signed_field_is_white_at_zero_and_figures_take_axes():
    snapshots = romkit.Snapshots(
        np.eye(3), mesh=([[0, 0], [1, 0], [0, 1]], {"triangle": [[0, 1, 2]]})
    )
    axes = plot_field(snapshots, [-1, 0, 3]).axes[0]
    assert axes.collections[0].get_clim() == (-3, 3)
    assert plot_eigenvalues([0.5j], axes=axes) is axes.figure
