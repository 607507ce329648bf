"""The files that a run of a sweep depends on, so that it is redone when any of them changes."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from zanicc_lite.errors import InputError

PACKAGE = Path(__file__).parents[1]
IMPORT = re.compile(r"^[ \t]*(?:from +(\w+)|import +(.+))", re.MULTILINE)


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read the input {path}: {error.strerror}.") from None


def package_files() -> list[Path]:
    """List the package's code and its bundled data, wherever it is installed."""
    return _files_in(PACKAGE)


def declared_files(patterns: Iterable[Any], folder: Path) -> list[Path]:
    """List the files under a spec's ``inputs``: names, folders or patterns, from `folder`."""
    files = []
    for pattern in patterns:
        if not isinstance(pattern, str):
            raise InputError(f"Under inputs, put {pattern} in quotes.")
        name = os.path.expanduser(pattern)
        is_literal = (folder / name).exists()  # as "lake [2].csv" may be
        matches = [name] if is_literal else glob.glob(name, root_dir=folder, recursive=True)
        if not matches:
            raise InputError(f"No file matches the input {folder / name}. Mend it or remove it.")
        files += [file for match in sorted(matches) for file in _files_in(folder / match)]
    return files


def named_files(value: Any) -> list[Path]:
    """List the files that a parameter's value names, as a run in this folder would find them."""
    if isinstance(value, dict):
        return named_files([value[key] for key in sorted(value, key=str)])
    if isinstance(value, list | tuple):
        return [file for item in value for file in named_files(item)]
    if isinstance(value, str) and os.path.isfile(name := os.path.expanduser(value)):
        return [Path(name)]
    return []


def imported_files(code: str) -> list[Path]:
    """List the modules in this folder that `code` imports, and those that they import in turn."""
    found: set[Path] = set()
    unread = [code]
    while unread:
        lines = " ".join(module or modules for module, modules in IMPORT.findall(unread.pop()))
        for name in set(re.findall(r"\w+", lines)) - {PACKAGE.name}:
            new = {*Path().glob(f"{name}.py"), *Path(name).glob("**/*.py")} - found
            unread += [path.read_text(encoding="utf-8", errors="replace") for path in new]
            found |= new
    return sorted(found)


def _files_in(path: Path) -> list[Path]:
    """List a file, or all the files in a folder but for hidden and compiled ones."""
    if path.is_file():
        return [path]
    inside = (path / name for name in sorted(glob.glob("**", root_dir=path, recursive=True)))
    return [file for file in inside if file.is_file() and "__pycache__" not in file.parts]
