"""Stage 1, load. A database's format gives tables with their roles, a plain file gives grids."""

import os
import re
from pathlib import Path
from typing import Any

from zanicc_lite.errors import InputError
from zanicc_lite.readers.formats import raw
from zanicc_lite.readers.formats.databases import labelled_table
from zanicc_lite.readers.formats.lipd import read_lipd
from zanicc_lite.readers.formats.neotoma import read_neotoma
from zanicc_lite.readers.formats.pangaea import read_pangaea
from zanicc_lite.readers.formats.r import frame_grid, read_r
from zanicc_lite.readers.formats.text import split
from zanicc_lite.readers.formats.tilia import read_tilia
from zanicc_lite.readers.formats.workbooks import read_ods, read_xls, read_xlsx
from zanicc_lite.readers.table import Table

Source = Any  # a path, or a polars or pandas frame
_FORTRAN = r"(?i)\s*\(\s*\d*[IA]\d+\s*,[\dIAXT,()/ ]*F\d+\.\d"  # the layout of a Cornell file


def name_of(source: Source) -> str:
    """Return what messages call a file or frame."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    if hasattr(source, "columns") and hasattr(source, "shape"):
        return "data frame"
    raise InputError(f"Give a path, or a polars or pandas frame, not a {type(source).__name__}.")


def load(source: Source) -> list[Table]:
    """Return every sheet of a file or frame. The format is told from the content."""
    if isinstance(source, str | os.PathLike):
        sheets = _from_bytes(raw.read_bytes(Path(source).expanduser()))
    else:
        sheets = [Table(grid=frame_grid(source))]
    return [labelled_table(sheet) or sheet for sheet in sheets] or [Table()]


def _from_bytes(data: bytes) -> list[Table]:
    if data.startswith(b"PK\x03\x04"):
        with raw.opening("a workbook or LiPD file"):
            archive = raw.unzip(data)
            if "xl/workbook.xml" in (names := archive.namelist()):
                return read_xlsx(data, archive)
            if "content.xml" in names:
                return read_ods(archive)
            if any(name.endswith(".jsonld") for name in names):
                return read_lipd(archive)
        raise InputError("this zip file is no .xlsx, .ods or LiPD file. Unpack it, or save as CSV.")
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x09\x04\x06\x00")):  # Excel 95 on, and Excel 4
        with raw.opening("a workbook"):
            return read_xls(data)
    if re.match(rb"RD[XA][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n", data):
        with raw.opening("R data"):
            return read_r(data)
    return _from_text(raw.decode(data))


def _from_text(text: str) -> list[Table]:
    start = text.lstrip()[:200]
    if re.match(r"<(\?xml|!--|!doctype|tiliafile|html)", start, re.IGNORECASE):
        return [read_tilia(raw.parse_xml(text))]
    if re.match(r'(\[\s*)?("\[?)?\{', start) or re.search(r'"samples" ?: ?\[', text[:100_000]):
        return read_neotoma(text)
    if re.search(r'^"?/\* DATA DESCRIPTION', text[:2000], re.IGNORECASE | re.MULTILINE):
        return [read_pangaea(text)]
    if any(re.match(_FORTRAN, line) for line in text[:1000].split("\n")[:4]):
        raise InputError(
            "this is a Cornell (CANOCO) file, which we do not read. Save it as CSV, as R does "
            'with write.csv(cepreader::readCEP("FILE"), "counts.csv").'
        )
    return [Table(grid=split(text))]
