"""Paths, checksums, and writing a file whole or not at all."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zanicc_lite.errors import InputError

PathLike = str | os.PathLike[str]
Inputs = Iterable[PathLike | None]  # the files that a command reads


def as_path(path: PathLike) -> Path:
    """Make a `Path` in which ``~`` means the home folder, even if no shell has expanded it."""
    return Path(os.path.expanduser(Path(path)))


def digest(content: bytes) -> str:
    """Give a SHA-256 that ignores line endings, which git may change in a text file."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def same_file(path: PathLike, other: PathLike | None) -> bool:
    """Say whether both exist and are one file, however they are spelt or linked."""
    with suppress(OSError, ValueError):
        return other is not None and as_path(path).samefile(as_path(other))
    return False


@contextmanager
def writing(place: PathLike) -> Iterator[None]:
    """Turn a failure to write, such as a full disk, into an `InputError` that names `place`."""
    try:
        yield
    except BaseException as error:  # polars has errors of its own, and may even panic
        if isinstance(error, InputError) or not (reason := _system_reason(error)):
            raise
        full = "space" in reason or "quota" in reason
        remedy = "Make room on the disk, or choose" if full else "Choose"
        raise InputError(f"Cannot write {place}: {reason}. {remedy} another place.") from None


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has succeeded."""
    path = as_path(path)
    scratch = path.parent / f".{uuid.uuid4().hex}.part{path.suffix}"
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _system_reason(error: BaseException) -> str:
    """Return what the operating system said, even if a library has wrapped it in its own error."""
    if code := re.search(r"(?:os error|errno|Os \{ code:) (\d+)", str(error), re.IGNORECASE):
        return os.strerror(int(code[1]))
    if isinstance(error, OSError):
        return error.strerror or str(error)
    from_polars = type(error).__module__.startswith("polars")
    return str(error) if from_polars and "underlying IO error" in str(error) else ""
