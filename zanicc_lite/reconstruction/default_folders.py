"""Where results go when the user names no folder: into one that is named after the core."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.samples import Core


def default_folders(
    files: Sequence[Path], sheet: str | None, cores: Mapping[str, Core], *, several: bool
) -> dict[str, Path]:
    """Choose a folder for each of the labelled `cores`, which were read from `files`.

    If one file holds `several`, their folders lie together in one that is named after the file.
    """
    if several and len(files) == 1:
        batch = _free(files[0].stem, cores.values())
        return {label: batch / label for label in cores}
    chosen: dict[str, Path] = {}
    for label, core in cores.items():
        site = "" if sheet in (None, "all") else core.name.partition(", ")[2]
        chosen[label] = _free(f"{label}-{site}" if site else label, [core], taken=chosen.values())
    return chosen


def _free(name: str, cores: Collection[Core], taken: Collection[Path] = ()) -> Path:
    """Take the first of name, name-2, name-3… that is new, or holds results of these cores only."""
    name = re.sub(r"[^\w-]+", "_", name)
    folders = (Path(name if k == 1 else f"{name}-{k}") for k in count(1))
    return next(folder for folder in folders if folder not in taken and _is_free(folder, cores))


def _is_free(folder: Path, cores: Collection[Core]) -> bool:
    if not (folder.exists() or folder.is_symlink()):
        return True
    inside = [path for path in folder.glob("*") if path.is_dir()]
    earlier = inside if len(cores) > 1 and inside else [folder]
    return all(_holds_one_of(path, cores) for path in earlier)


def _holds_one_of(folder: Path, cores: Collection[Core]) -> bool:
    try:
        stored = Reconstruction.load(folder)
    except InputError:
        return False
    return isinstance(stored, Reconstruction) and any(
        core.name == stored.core.name and np.array_equal(core.counts, stored.core.counts)
        for core in cores
    )
