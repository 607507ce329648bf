"""What the databases share: each quantity comes with its unit, and often its element and group."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import Grid, is_number, transpose
from zanicc_lite.readers.headings import database_role, role_of
from zanicc_lite.readers.shape import ragged
from zanicc_lite.readers.table import Column, Table, column_position, row_position

# The columns that may come before the samples, in Tilia and in Neotoma Explorer.
LABELS = ("code", "name", "element", "units", "context", "taphonomy", "group")


def text_of(value: object) -> str:
    """Return a value from JSON as a cell."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else unicodedata.normalize("NFKC", str(value)).strip()


def described_table(headings: Sequence[Sequence[str]], body: Grid, first: int = 0) -> Table:
    """Make a table of rows without headings, from the name and unit of each column."""
    rows = {row_position(i): row for i, row in enumerate(body, first) if any(row)}
    cells = transpose([[""] * len(headings), *rows.values()])
    columns = []
    for j, (name, unit) in enumerate(headings):
        role = database_role(name, unit) if role_of(name, unit) == "taxon" else role_of(name, unit)
        columns.append(Column(name, cells[j][1:], role, unit, position=column_position(j)))
    return Table(columns, list(rows), from_database=True, fault=ragged(rows, len(headings)))


def labelled_table(sheet: Table, preferred: str = "") -> Table | None:
    """Read a grid as Tilia and Explorer lay it out, if it is: labels, then a column a sample."""
    for top, row in enumerate((sheet.grid or [])[:30]):
        labels = [cell.lower() for cell in row]
        is_bare = labels[:2] == ["code", "name"] and all(
            cell in ("", *LABELS) or is_number(cell) for cell in labels
        )
        if is_bare or {"name", "element", "units"} <= set(labels[:8]):
            return None if {"value", "count"} & set(labels) else _labelled(sheet, top, preferred)
    return None


def _labelled(sheet: Table, top: int, preferred: str) -> Table:
    grid = sheet.grid or []
    labels = [cell.lower() for cell in grid[top]]
    first = 1 + max(j for j, label in enumerate(labels[:8]) if label in LABELS)
    rows = [_rejoin(row, labels, i) for i, row in enumerate(grid[top + 1 :], top + 2) if any(row)]
    filled = sorted({j for row in rows for j in range(first, len(row)) if is_number(row[j])})

    def samples(row: list[str]) -> list[str]:
        return [row[j] if j < len(row) else "" for j in filled]

    columns = []
    for row in rows:
        columns += variable(dict(zip(labels[:first], row, strict=False)), samples(row), preferred)
    depths = grid[top - 1] if top and any(map(is_number, grid[top - 1])) else grid[top]
    if "code" not in labels:
        columns.append(Column("Heading", samples(grid[top]), "sample"))
    elif any(map(is_number, depths)):  # Tilia has them in its first row
        columns.append(Column("Depth (cm)", samples(depths), "depth"))
    positions = [column_position(j) for j in filled]
    return replace(sheet, columns=columns, rows=positions, grid=None, from_database=True)


def _rejoin(row: list[str], labels: list[str], line: int) -> list[str]:
    """Mend a name that Explorer wrote with an unquoted comma."""
    extra = len(row) - len(labels)
    if labels[0] != "name" or extra <= 0 or not any(row[4:5] + row[len(labels) :]):
        return row
    if any(map(is_number, row[1 : 5 + extra])):
        raise InputError(f"row {line} has {extra} more cells than there are samples. Correct it.")
    return [", ".join(row[: extra + 1]), *row[extra + 1 :]]


def variable(labels: dict[str, str], cells: list[str], preferred: str) -> list[Column]:
    """Return a labelled row as a column. Explorer's ``older/age/younger`` gives up to three."""
    code, name, element, unit, context, _, group = (labels.get(key, "") for key in LABELS)
    if found := re.fullmatch(r"(#chron\d*)(\..*)?", code.lower()):
        role = "bound" if found[2] else "age"
        heading = f"{code} {name}".strip()
        return [Column(heading, cells, role, unit, group=found[1], default=found[0] == preferred)]
    if not element and re.search(r"\byears\b", group, re.IGNORECASE):
        triples = [cell.replace(",", ".").replace(" ", "").split("/") for cell in cells]
        triples = [each if len(each) == 3 else ["", each[len(each) // 2], ""] for each in triples]
        older, age, younger = transpose(triples) or [[]] * 3
        return [Column(name, age, "age", group, group=name)] + [
            Column(f"{name}, {side} age", ends, "bound", group, group=name)
            for side, ends in (("older", older), ("younger", younger))
            if any(map(is_number, ends))
        ]
    if not code.startswith("#") and (element or unit or group or code):
        role = database_role(name or code, unit, group)
        return [Column(name or code, cells, role, unit, element, group, context)]
    role = role_of(name)
    if role == "other" or (code and role == "taxon"):
        role = "label"
    return [Column(name or code, cells, role, unit or ("cm" if role == "depth" else ""))]
