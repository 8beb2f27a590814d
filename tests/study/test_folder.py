import pytest

from romkit import InputError
from romkit.study.folder import result_folder


def write(path, texts):
    with result_folder(path) as folder:
        for name, text in texts.items():
            (folder.staging / name).write_text(text)


def contents(path):
    return {file.name: file.read_text() for file in path.iterdir() if file.is_file()}


def test_a_second_run_replaces_the_first_and_keeps_other_files(tmp_path):
    write(tmp_path, {"model.h5": "old", "query2.xdmf": "old"})
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, {"model.h5": "new"})
    assert contents(tmp_path) == {"model.h5": "new", "notes.txt": "mine"}


def test_a_file_that_romkit_did_not_write_stops_the_run_before_it_starts(tmp_path):
    (tmp_path / "outputs.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write this file"), result_folder(tmp_path):
        pytest.fail("the work began")
    assert contents(tmp_path) == {"outputs.csv": "mine"}


def test_an_interrupted_run_changes_nothing(tmp_path):
    def interrupted():
        with result_folder(tmp_path) as folder:
            (folder.staging / "model.h5").write_text("half")
            raise KeyboardInterrupt

    write(tmp_path, {"model.h5": "old"})
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_text() for file in tmp_path.rglob("model.h5")] == ["old"]


def test_what_a_killed_run_left_is_not_published(tmp_path):
    (tmp_path / ".romkit/staging").mkdir(parents=True)
    (tmp_path / ".romkit/staging/query1.h5").write_text("half")
    write(tmp_path, {"model.h5": "new"})
    assert contents(tmp_path) == {"model.h5": "new"}


def test_two_runs_into_one_folder_do_not_mix(tmp_path):
    with result_folder(tmp_path) as first:
        (first.staging / "model.h5").write_text("first")
        with pytest.raises(InputError, match="another run"):
            write(tmp_path, {"model.h5": "second"})
    assert contents(tmp_path) == {"model.h5": "first"}


def test_an_edited_listing_removes_no_other_file(tmp_path):
    write(tmp_path, {"model.h5": "old"})
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / ".romkit/files").write_text("model.h5\nnotes.txt")
    write(tmp_path, {"model.h5": "new"})
    assert contents(tmp_path)["notes.txt"] == "mine"
