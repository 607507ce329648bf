"""The container of calibrations and checkpoints: one ``.npz`` file of arrays and a JSON header."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.support.files import Inputs, PathLike, as_path, atomic, digest
from zanicc_lite.support.outputs import claim, set_aside
from zanicc_lite.version import __version__

FORMAT_VERSIONS = {"calibration": 3, "checkpoint": 1}
MAX_UNPACKED_BYTES = 4 * 2**30
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, MemoryError)


def claim_archive(path: PathLike, kind: str, inputs: Inputs = ()) -> None:
    """Refuse `path` as an output unless it is free, or holds an archive of this `kind`."""

    def is_archive(file: PathLike) -> bool:
        with zipfile.ZipFile(file) as archive:
            return json.loads(archive.read("header.json"))["format"] == f"zanicc_lite {kind}"

    claim(path, is_archive, inputs, allow_edited=True)


def write_archive(
    path: PathLike, kind: str, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> None:
    """Write `arrays` and `header`, stamped with their kind and its format version.

    A checkpoint replaces the one before it. An earlier calibration may have taken hours, so it is
    set aside, unless it is the very same.
    """
    path = as_path(path)
    claim_archive(path, kind)
    stamp = {"format": f"zanicc_lite {kind}", "version": FORMAT_VERSIONS[kind]}
    text = json.dumps(
        {**stamp, "written_by": __version__, "arrays": list(arrays), **header}, indent=1
    )
    with atomic(path) as scratch:
        _pack(scratch, text, arrays)
        if kind != "checkpoint":
            set_aside(path, unless={digest(scratch.read_bytes())})


def _pack(path: PathLike, header: str, arrays: Mapping[str, np.ndarray]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), header)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


@contextmanager
def read_archive(
    path: PathLike, kind: str, remedy: str
) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Yield the header and arrays. If the block finds them incomplete, the file is damaged."""
    try:
        with open(as_path(path), "rb") as file:
            if file.read(2) != b"PK":
                raise InputError(f"{path} is not a zanicc_lite {kind}. {remedy}")
            with zipfile.ZipFile(file) as archive:
                header = _checked_header(archive, path, kind, remedy)
                arrays = {
                    name: np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
                    for name in header["arrays"]
                }
        yield header, arrays
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}. {remedy}") from None
    except (*DAMAGE, RuntimeError) as error:
        raise InputError(f"The {kind} {path} is damaged ({error}). {remedy}") from None


def _checked_header(
    archive: zipfile.ZipFile, path: PathLike, kind: str, remedy: str
) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to over {MAX_UNPACKED_BYTES >> 30} GiB. Keep fewer draws."
        )
    header = json.loads(archive.read("header.json")) if "header.json" in archive.namelist() else {}
    if not isinstance(header, dict) or header.get("format") != f"zanicc_lite {kind}":
        raise InputError(f"{path} is not a zanicc_lite {kind}. {remedy}")
    if header["version"] > FORMAT_VERSIONS[kind]:
        raise InputError(
            f"{path} is a {kind} of format {header['version']}, newer than zanicc_lite "
            f"{__version__} can read. Upgrade zanicc_lite."
        )
    return header
