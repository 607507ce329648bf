"""Folders whose files belong together, and are replaced all at once or not at all.

A folder's record, ``settings.json``, gives its format and the checksum of each file. A save writes
the new files in a hidden *stage*, moves the old ones out to the stage, and moves the new ones in.
The record leaves first and arrives last, so a folder that has one is whole. If a save stops between
those two moves, whoever next opens the folder puts the old files back.
"""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from zanicc_lite.errors import InputError
from zanicc_lite.support.files import Inputs, PathLike, as_path, digest, same_file, writing
from zanicc_lite.support.outputs import check_place, is_ours, set_aside
from zanicc_lite.version import __version__

RECORD = "settings.json"
STAGE = ".part"  # followed by eight random characters


@dataclass(frozen=True)
class FolderKind:
    """One kind of results folder, such as a reconstruction's.

    Attributes
    ----------
    name : str
        What such a folder holds.
    version : int
        The format's present version.
    files : tuple of str
        Every name that it may hold besides the record. No other file is ever replaced or removed.
    command : str
        The command that writes it.
    old_checksums : callable
        Supplies the checksums of a folder whose record is too old to hold them.
    """

    name: str
    version: int
    files: tuple[str, ...]
    command: str
    old_checksums: Callable[[Path], dict[str, str]] = lambda folder: {}

    def prepare(self, folder: PathLike, names: Iterable[str], inputs: Inputs = ()) -> set[str]:
        """Refuse a folder in which writing `names` would lose anything, or name what may go."""
        inputs = list(inputs)
        ours = self.replaceable(folder, inputs)
        for name in (*names, RECORD):
            path = as_path(folder) / name
            check_place(path, inputs)
            if path.exists() and name not in ours:
                raise InputError(
                    f"{path} exists, and is not as an earlier run left it, so it may hold your "
                    "work. Move that file away, or choose another folder."
                )
        return ours

    def replaceable(self, folder: PathLike, inputs: Inputs = ()) -> set[str]:
        """Name the files that an earlier run wrote, nobody has changed, and are not `inputs`."""
        folder = as_path(folder)
        inputs = list(inputs)
        with writing(folder):
            _recover(folder)
            try:
                record = self.read_record(folder)
                listed = _checksums(record) if "files" in record else self.old_checksums(folder)
            except InputError:
                return set()
            if listed.get(RECORD) == _own_digest(record):  # no file can hold its plain checksum
                listed[RECORD] = digest((folder / RECORD).read_bytes())
            names = listed.keys() & {RECORD, *self.files}
            ours = {name for name in names if is_ours(folder / name, [listed[name]])}
        return {name for name in ours if not any(same_file(folder / name, i) for i in inputs)}

    def write(
        self,
        folder: PathLike,
        record: Mapping[str, Any],
        contents: Mapping[str, bytes],
        inputs: Inputs = (),
    ) -> Path:
        """Replace an earlier run's files by `contents`, and return the folder.

        `record` holds plain values for JSON. The format, versions and checksums are added to it.
        """
        folder = as_path(folder)
        stamp = {
            "format": f"zanicc-lite {self.name}",
            "format_version": self.version,
            "package_version": __version__,
        }
        signed = _signed(json.loads(json.dumps({**stamp, **record})), contents)
        contents = {**contents, RECORD: (json.dumps(signed, indent=1) + "\n").encode()}
        with writing(folder), _lock(folder):
            ours = self.prepare(folder, contents, inputs)
            folder.mkdir(parents=True, exist_ok=True)
            stage = Path(tempfile.mkdtemp(dir=folder, prefix=STAGE))
            try:
                _swap(folder, stage, ours, contents)
            finally:
                _clear_stage(folder, stage)
        return folder

    def read_record(self, folder: PathLike) -> dict[str, Any]:
        """Read a folder's record. A damaged, foreign or newer one is refused."""
        path = as_path(folder) / RECORD
        advice = f"Give a folder that `{self.command}` wrote."
        try:
            if not path.exists():
                _recover(path.parent)
            record = _parsed(path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. {advice}") from None
        if record.get("format") != f"zanicc-lite {self.name}":
            raise InputError(f"{path} is damaged, or does not describe a {self.name}. {advice}")
        if (version := record.get("format_version")) not in range(1, self.version + 1):
            raise InputError(
                f"{path} has format version {version}, and this zanicc-lite reads up to "
                f"{self.version}. Upgrade zanicc-lite."
            )
        return record


def _swap(folder: Path, stage: Path, ours: set[str], contents: Mapping[str, bytes]) -> None:
    """Stage the new files, move the old ones out, and move the new ones in."""
    arriving = _record_last(contents)
    for name in arriving:
        path = stage / "new" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents[name])
    for name in reversed(_record_last(ours)):
        _move(name, folder, stage / "old")
    for name in arriving:
        _move(name, stage / "new", folder)


def _recover(folder: Path) -> None:
    """Undo any save that was killed. If one is still at work, wait until it has finished."""
    if _stages(folder):
        with writing(folder), _lock(folder):
            for stage in _stages(folder):
                _clear_stage(folder, stage)


def _stages(folder: Path) -> list[Path]:
    found = (path for path in folder.glob(STAGE + "?" * 8) if path.is_dir())
    return [path for path in found if {side.name for side in path.glob("*")} <= {"new", "old"}]


def _clear_stage(folder: Path, stage: Path) -> None:
    """Remove a stage, after undoing its swap if that is unfinished. This too may be killed."""
    waiting = stage / "new" / RECORD
    if waiting.exists():
        if not (folder / RECORD).exists():
            _take_back_new(folder, stage / "new")
            _put_back_old(folder, stage / "old")
        waiting.unlink()  # first, so that a half-removed stage is never undone again
    subfolders = [path.name for path in stage.glob("*/*") if path.is_dir()]
    shutil.rmtree(stage)
    for name in subfolders:
        with suppress(OSError):
            (folder / name).rmdir()  # only if it is now empty


def _take_back_new(folder: Path, new: Path) -> None:
    """Return to the stage each new file that has arrived in the folder."""
    for name, checksum in _checksums(_parsed((new / RECORD).read_bytes())).items():
        if (new / name).exists():
            continue
        if not (folder / name).exists():
            (new / name).touch()  # or the old file might later be taken for it
            continue
        set_aside(folder / name, unless=[checksum])
        _move(name, folder, new)


def _put_back_old(folder: Path, old: Path) -> None:
    names = [path.relative_to(old).as_posix() for path in old.rglob("*") if path.is_file()]
    for name in _record_last(names):
        set_aside(folder / name)  # if somebody has made it since
        _move(name, old, folder)


def _move(name: str, source: Path, target: Path) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).replace(target / name)


def _record_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == RECORD, name))


def _lock(folder: Path) -> BaseFileLock:
    """Let one of this user's programs at a time change a folder. A killed one lets go."""
    owner_and_place = bytes(as_path("~")) + bytes(folder.resolve())
    name = f"zanicc-lite-{digest(owner_and_place)[:16]}.lock"
    return FileLock(Path(tempfile.gettempdir(), name), is_singleton=True)


def _signed(record: dict[str, Any], contents: Mapping[str, bytes]) -> dict[str, Any]:
    """Add to a record the checksum of each file, and of the record itself."""
    checksums = {name: digest(content) for name, content in contents.items()}
    return record | {"files": checksums | {RECORD: _own_digest(record)}}


def _checksums(record: dict[str, Any]) -> dict[str, str]:
    """Give the checksums in a record, but for those of any file outside its folder."""
    listed = record["files"] if isinstance(record.get("files"), dict) else {}
    inside = (name for name in listed if not Path(name).anchor and ".." not in Path(name).parts)
    return {name: listed[name] for name in inside}


def _own_digest(record: dict[str, Any]) -> str:
    return digest(json.dumps(record | {"files": None}).encode())


def _parsed(content: bytes) -> dict[str, Any]:
    """Parse a record. One that is damaged comes back empty."""
    with suppress(ValueError, RecursionError):
        if isinstance(record := json.loads(content), dict):
            return record
    return {}
