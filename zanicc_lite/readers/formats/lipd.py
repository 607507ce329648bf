"""LiPD, the format of Linked Paleo Data: CSV files without headings, and JSON that names them."""

import csv
import io
import zipfile
from dataclasses import replace
from typing import Any

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import check_limit, tidy
from zanicc_lite.readers.formats.databases import described_table, text_of
from zanicc_lite.readers.formats.raw import decode, parse_json
from zanicc_lite.readers.places import middle_of
from zanicc_lite.readers.table import Table


def read_lipd(archive: zipfile.ZipFile) -> list[Table]:
    """Read each table of measurements."""
    files = {name.rpartition("/")[2]: name for name in archive.namelist()}
    metadata = next(name for short, name in files.items() if short.endswith(".jsonld"))
    about = parse_json(decode(archive.read(metadata)))
    geo = about.get("geo") or {}
    point = (geo.get("geometry") or {}).get("coordinates") or ()
    place = middle_of(point[:2] or [geo.get("longitude"), geo.get("latitude")])
    site = text_of((geo.get("properties") or {}).get("sitename") or geo.get("sitename"))
    sheets = []
    for entry in about.get("paleodata") or ():
        for table in entry.get("measurementtable") or entry.get("paleomeasurementtable") or ():
            sheet = _table(table, decode(archive.read(files[table["filename"]])))
            name = text_of(table.get("tablename")) or table["filename"].removesuffix(".csv")
            sheets.append(replace(sheet, name=name, place=place, site=site))
    if not sheets:
        raise InputError("this LiPD file has no table of measurements. Choose another file.")
    return sheets


def _table(about: dict[str, Any], text: str) -> Table:
    check_limit("cells", text.count(",") + text.count("\n"))
    missing = text_of(about.get("missingvalue")) or "NA"
    rows = [["NA" if x == missing else x for x in row] for row in csv.reader(io.StringIO(text))]
    described: dict[int, Any] = {}
    for j, column in enumerate(about["columns"], 1):
        numbers = column.get("number", j)  # several are an ensemble
        described |= dict.fromkeys(numbers if isinstance(numbers, list) else [int(numbers)], column)
    width = max(map(len, rows))
    if max(described) > width:
        raise InputError(
            f"its metadata list {max(described)} columns, but {about['filename']} has {width}. "
            "Download it again, or save the table as CSV with its headings."
        )
    entries = [described.get(j + 1, {}) for j in range(width)]
    headings = [[text_of(each.get(key)) for key in ("variablename", "units")] for each in entries]
    table = described_table(headings, tidy(rows))
    for column, entry in zip(table.columns, entries, strict=True):
        column.identifier = text_of(entry.get("tsid"))
        if isinstance(entry.get("number"), list) and len(entry["number"]) > 1:
            column.role = "ensemble" if column.role == "age" else "label"
    return table
