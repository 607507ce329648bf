"""A folder is whole again after a kill at any moment of a save, or of the recovery from one."""

import os
import shutil
import threading
from itertools import groupby
from pathlib import Path

import pytest

from zanicc_lite.errors import InputError
from zanicc_lite.support.swaps import FolderKind

OLD = {"a.txt": b"old", "same.txt": b"same", "gone/b.txt": b"old"}
NEW = {"a.txt": b"new", "same.txt": b"same", "added/c.txt": b"new"}
KIND = FolderKind("sample", version=1, files=(*OLD, *NEW), command="sample")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def killed_in(action, folder):
    """Do `action`, and return a copy of `folder` as a kill before each change would leave it."""
    copies = []

    def after_a_copy(change):
        def copy_then_change(*arguments, **options):
            copies.append(shutil.copytree(folder, f"{folder}-{len(copies)}"))
            return change(*arguments, **options)

        return copy_then_change

    with pytest.MonkeyPatch.context() as patch:
        for name in "replace", "unlink", "rmdir":
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        action(folder)
    return [Path(copy) for copy in copies]


def save_new(folder):
    return KIND.write(folder, {"run": "new"}, NEW)


@pytest.fixture
def earlier(tmp_path):
    folder = KIND.write(tmp_path / "out", {"run": "old"}, OLD)
    (folder / "mine.md").write_bytes(b"mine")
    return folder


def assert_whole(folder):
    """Check that the folder opens as one run or the other, and can be saved to again."""
    run = KIND.read_record(folder)["run"]
    visible = {name: data for name, data in contents(folder).items() if name[0] != "."}
    del visible["settings.json"]
    assert visible == {"old": OLD, "new": NEW}[run] | {"mine.md": b"mine"}
    assert set(contents(save_new(folder))) == {*NEW, "settings.json", "mine.md"}
    return run


def test_a_save_may_be_killed_at_any_moment(earlier):
    runs = [assert_whole(folder) for folder in killed_in(save_new, earlier)]
    assert [run for run, _ in groupby(runs)] == ["old", "new"]


@pytest.mark.slow
def test_the_recovery_may_be_killed_too(earlier):
    stopped = [
        f for first in killed_in(save_new, earlier) for f in killed_in(KIND.read_record, first)
    ]
    assert {assert_whole(folder) for folder in stopped} == {"old"}


@pytest.mark.parametrize("is_first", [True, False])
def test_saving_again_needs_no_load_first(is_first, earlier):
    if is_first:
        earlier = earlier.with_name("empty")
        earlier.mkdir()
    for folder in killed_in(save_new, earlier):
        assert set(contents(save_new(folder))) - {"mine.md"} == {*NEW, "settings.json"}


def test_an_edit_made_after_the_kill_is_never_lost(earlier):
    for folder in killed_in(save_new, earlier):
        (folder / "a.txt").write_bytes(b"edited")
        try:
            save_new(folder)
        except InputError as error:
            assert "a.txt exists" in str(error)
        assert b"edited" in contents(folder).values()


def test_a_reader_waits_for_a_save_that_is_still_at_work(earlier, monkeypatch):
    seen = []
    reader = threading.Thread(target=lambda: seen.append(KIND.read_record(earlier)["run"]))
    move = Path.replace

    def start_the_reader_midway(source, target):
        if target == earlier / "a.txt":
            reader.start()
            reader.join(0.2)
        return move(source, target)

    monkeypatch.setattr(Path, "replace", start_the_reader_midway)
    save_new(earlier)
    reader.join()
    assert seen == ["new"]
    assert contents(earlier).items() >= NEW.items()


def test_one_kind_of_folder_never_replaces_another(earlier):
    other = FolderKind("composite", version=1, files=(*OLD, *NEW), command="region")
    with pytest.raises(InputError, match="may hold your work"):
        other.prepare(earlier, ["other.txt"])
    with pytest.raises(InputError, match="does not describe a composite"):
        other.read_record(earlier)
