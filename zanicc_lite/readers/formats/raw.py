"""Reading, unpacking and decoding a file, within limits."""

import bz2
import gzip
import io
import json
import lzma
import re
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import charset_normalizer
import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import LIMITS, check_limit

# The first that can decode a file wins. Latin-1 takes any bytes, so numbers and Latin names survive
# in an encoding that we do not know. UTF-16 needs its byte-order mark, or a short Windows file
# might be taken for it.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


@contextmanager
def opening(what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a Rust reader is no Exception
        raise InputError(
            f"cannot open it as {what}: it is damaged, or of a kind that we do not read. "
            "Save it again, or as CSV."
        ) from error


def read_bytes(path: Path) -> bytes:
    """Return the contents of a file or pipe, unpacked if they are compressed."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder. Name a file in it.")
        check_limit("bytes", status.st_size)
        with path.open("rb") as stream:
            data = stream.read((status.st_size or LIMITS["bytes"]) + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path ({path}).") from None
    check_limit("bytes", len(data))
    for mark, packer in _PACKERS.items():
        if data.startswith(mark):
            with opening("a compressed file"), packer.open(io.BytesIO(data)) as packed:
                data = packed.read(LIMITS["bytes"] + 1)
    check_limit("bytes", len(data))
    return data


def unzip(data: bytes) -> zipfile.ZipFile:
    """Open a zip file, unless it would unpack to too much."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limit("unpacked bytes", sum(member.file_size for member in archive.infolist()))
    return archive


def decode(data: bytes) -> str:
    """Decode Unicode or Windows-1252, and make all line ends alike."""
    possible = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1e9)
    found = min(possible, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    text = str(found).lstrip("\ufeff").rstrip("\0\x1a")
    if found is None or "\0" in text:
        raise InputError("this is neither a workbook nor text that we know. Save it as UTF-8 CSV.")
    if not text.strip():
        raise InputError("the file is empty.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r\n" in text else text.replace("\r", "\n")


def parse_json(text: str) -> Any:
    """Parse JSON that is not nested too deeply, and put its keys in lower case."""
    brackets = re.sub(r'"(?:[^"\\]|\\.)*+"?|[^\[\]{}"]+', "", text).encode()
    opens = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{"))
    depths = np.where(opens, np.int8(1), np.int8(-1)).cumsum(dtype=np.int32)
    check_limit("levels of nesting", int(depths.max(initial=0)))
    try:
        return json.loads(text, object_hook=lambda node: {k.lower(): v for k, v in node.items()})
    except ValueError as error:
        raise InputError(f"damaged JSON ({error}). Download it again.") from None


def parse_xml(text: str) -> Any:
    """Parse XML that is not nested too deeply, and drop the namespaces from its names."""
    from defusedxml import DefusedXmlException, ElementTree

    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            check_limit("levels of nesting", depth)
    except DefusedXmlException:
        raise InputError("XML entities are not expanded. Save it again, or as CSV.") from None
    except (ElementTree.ParseError, UnicodeError) as error:
        raise InputError(f"damaged XML ({error}). Save it again, or as CSV.") from None
    return element
