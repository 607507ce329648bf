"""Writing files without losing any.

Every writer asks one question of a file in its way: does a checksum show that it is just as we left
it (`is_ours`)? Only then is it replaced. Any other file either stops the command before the slow
work starts (`claim`), or is kept under another name (`set_aside`).

A results folder keeps its checksums in its record (see `swaps`). A single table or figure has no
place for one, so its folder gets a hidden ledger. Lines are only ever added to that, and before the
file is written. So commands can share a folder, a kill does no harm, and a file that git has put
back is still known.
"""

import csv
import itertools
import os
import shutil
import sys
from collections.abc import Callable, Container
from contextlib import suppress
from pathlib import Path

from zanicc_lite.errors import InputError
from zanicc_lite.support.files import Inputs, PathLike, as_path, atomic, digest, same_file, writing

LEDGER = ".zanicc-lite-checksums"
HEADING = "# Version 1. What zanicc-lite wrote here, so that it never replaces what you edit.\n"
Kind = Callable[[Path], bool]  # says whether a file looks like an output, whoever has written it


def is_ours(path: Path, checksums: Container[str | None]) -> bool:
    """Say whether a file has one of the `checksums`. We write no links, so a link is the user's."""
    return path.is_file() and not path.is_symlink() and digest(path.read_bytes()) in checksums


def check_place(path: Path, inputs: Inputs = ()) -> None:
    """Refuse a `path` at which no file can be written, or which is one of the `inputs`."""
    with writing(path):
        folder = next(each for each in path.absolute().parents if os.path.lexists(each))
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            raise OSError(f"{folder} is not a folder that you can write in")
        if path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"{path} is {kind}. Give the name of a file to write.")
        if any(same_file(path, source) for source in inputs):
            raise InputError(f"The output would replace the input {path}. Choose another place.")


def claim(path: PathLike, kind: Kind, inputs: Inputs = (), *, allow_edited: bool = False) -> None:
    """Refuse `path` as an output, unless it is free or holds an earlier output of the same kind.

    Parameters
    ----------
    path : path
        A file that is about to be written. Nothing is created.
    kind : callable
        Knows such an output by its content, and may raise an error for anything else. It never
        lets a file be replaced: one with no checksum is set aside when the new one is written.
    inputs : iterable of paths
        Files that the work reads. They are refused, even if we wrote them.
    allow_edited : bool
        Whether a file that has changed since we wrote it may be set aside, and so is not refused.
    """
    path = as_path(path)
    check_place(path, inputs)
    remedy = "so it is left alone. Choose another place, or move that file away."
    with writing(path):
        if not _has_content(path):
            return
        if not _is_of_kind(path, kind):
            raise InputError(f"{path} exists, and is not an earlier output of this kind, {remedy}")
        checksums = _recorded(path)
        if checksums and not allow_edited and not is_ours(path, checksums):
            raise InputError(f"{path} has changed since it was written, {remedy}")


def table_with(*columns: str) -> Kind:
    """Know a CSV or Parquet file by some of its columns."""
    return lambda path: set(columns) <= set(_headings(path))


def was_written(path: Path) -> bool:
    """Know a file by the ledger alone, where its content could as well be the user's."""
    return bool(_recorded(path))


def write_output(path: PathLike, content: bytes) -> Path:
    """Write a file and record its checksum, and return its path. Nothing is lost by it."""
    path = as_path(path)
    with atomic(path) as scratch:
        scratch.write_bytes(content)
        with path.with_name(LEDGER).open("a", encoding="utf-8", errors="surrogateescape") as ledger:
            heading = HEADING if ledger.tell() == 0 else ""
            ledger.write(f"{heading}{digest(content)}  {path.name}\n")
        set_aside(path, unless=_recorded(path))
    return path


def set_aside(path: Path, unless: Container[str] = ()) -> None:
    """Copy any file at `path` to a free name and say so, `unless` it has such a checksum."""
    if not _has_content(path) or is_ours(path, unless):
        return
    names = (path.with_stem(f"{path.stem}.earlier-{k}") for k in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    with atomic(aside) as scratch:
        shutil.copyfile(path, scratch)
    print(f"The earlier {path} is kept as {aside.name}.", file=sys.stderr)


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _is_of_kind(path: Path, kind: Kind) -> bool:
    with suppress(Exception):
        return kind(path)
    return False


def _recorded(path: Path) -> set[str]:
    """Give the checksum of everything that we have written at `path`."""
    with suppress(OSError):
        text = path.with_name(LEDGER).read_text(encoding="utf-8", errors="surrogateescape")
        entries = (line.partition("  ") for line in text.splitlines())
        return {checksum for checksum, _, name in entries if name == path.name}
    return set()


def _headings(path: Path) -> list[str]:
    with path.open("rb") as file:
        start = file.readline(2**20)
        if not start.startswith(b"PAR1"):
            return next(csv.reader([start.decode("utf-8-sig")]))
        import polars as pl  # the model's own files need no polars

        file.seek(0)
        return list(pl.read_parquet_schema(file))
