import numpy as np
import pytest

import romkit
from romkit.study.case_file import read_study
from romkit.study.run import build_case
from romkit_files.snapshots import SnapshotFiles

X = np.arange(12.0).reshape(4, 3)


@pytest.fixture
def build(tmp_path):
    np.savez(tmp_path / "a.npz", u=X, clock=[5, 6, 7])
    np.savetxt(tmp_path / "t.txt", [5, 6, 7])

    def build(text):
        (tmp_path / "case.yaml").write_text(text)
        return build_case(read_study(tmp_path / "case.yaml"))

    return build


@pytest.mark.parametrize("times", ["clock", "t.txt", "[5, 6, 7]"])
def test_files_are_found_beside_the_case_file(build, times):
    snapshots = build(f"case: {{type: snapshots, file: a.npz, times: {times}, window: [6, null]}}")
    np.testing.assert_array_equal(snapshots.to_array(), X[:, 1:])
    np.testing.assert_array_equal(snapshots.times, [6, 7])


@pytest.mark.parametrize(
    "line", ["parameters: {k: 1}", "inputs: {u: 1}", "time: {end: 1, step: 1}"]
)
def test_what_only_a_model_can_use_is_refused_at_its_line(build, line):
    with pytest.raises(romkit.InputError, match=f"case.yaml:2: .* takes no {line.split(':')[0]}"):
        build(f"case: {{type: snapshots, file: a.npz}}\n{line}")


def test_the_template_lacks_only_its_file(build):
    with pytest.raises(romkit.InputError, match=r"case.yaml:4: .*flow.xdmf: no such file"):
        build(SnapshotFiles.template)
