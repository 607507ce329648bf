"""Write the course to a folder, replacing only what an earlier build wrote and nobody changed."""

import json
import os
from contextlib import suppress
from pathlib import Path

from zanicc_lite.errors import InputError
from zanicc_lite.support.files import as_path, atomic, digest, writing
from zanicc_lite.support.outputs import check_place, is_ours

RECORD = ".course.json"
VERSION = 1


def write_folder(folder: Path, files: dict[str, bytes]) -> None:
    """Write `files`, and remove those of the last build that are no longer wanted."""
    folder = as_path(folder)
    before = _read_record(folder)
    now = {name: digest(data) for name, data in files.items()}
    for name in now:
        path = folder / name
        check_place(path)
        if os.path.lexists(path) and not is_ours(path, [before.get(name), now[name]]):
            fault = (
                "has been changed since the course was last built" if name in before else "exists"
            )
            raise InputError(
                f"{path} {fault}, so it is left alone. Move it or delete it, and build again. "
                "Nothing has been written."
            )
    for name in before.keys() - now.keys():
        with writing(folder / name):
            if is_ours(folder / name, [before[name]]):
                (folder / name).unlink()
    record = json.dumps({"version": VERSION, "files": now}, indent=1).encode()
    for name, data in (files | {RECORD: record}).items():
        with atomic(folder / name) as scratch:
            scratch.write_bytes(data)


def _read_record(folder: Path) -> dict[str, str]:
    """Read the names and digests of the files that the last build wrote."""
    if not os.path.lexists(folder / RECORD):
        return {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / RECORD).read_bytes())
        inside = all(folder.resolve() in (folder / n).resolve().parents for n in record["files"])
        if record["version"] == VERSION and inside:
            return dict(record["files"])
    raise InputError(
        f"{folder / RECORD} is damaged, or comes from a newer release. Move {folder} away, and "
        "build again."
    )
