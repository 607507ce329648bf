"""One small reader for each file format. All give the same raw `Table`."""

import io
import json
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zanicc_lite.data import cells
from zanicc_lite.data.cells import Grid, check_limit, is_number
from zanicc_lite.data.headings import role_of
from zanicc_lite.data.table import (
    Column,
    Meaning,
    Table,
    check_rows,
    column_place,
    find_table,
    listed,
    transpose,
)
from zanicc_lite.errors import InputError

Source = Any  # a path, or a polars or pandas frame
_LABELS = ("code", "name", "element", "units", "context", "taphonomy", "group")


def name_of(source: Source) -> str:
    """Return what messages call a file or frame."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    if hasattr(source, "columns") and hasattr(source, "shape"):
        return "data frame"
    raise InputError(f"Give a path, or a polars or pandas frame, not a {type(source).__name__}.")


def read_tables(source: Source, meaning: Meaning, samples: Collection[str] = ()) -> list[Table]:
    """Read every sheet or site of `source`, telling its format by content, not by suffix."""
    if not isinstance(source, str | os.PathLike):
        return [_sheet(cells.frame_grid(source), meaning, samples)]
    data = cells.read_bytes(Path(source).expanduser())
    if cells.is_workbook(data):
        return [
            replace(_sheet(g, meaning, samples), name=name)
            for name, g in cells.workbook(data).items()
        ]
    text = cells.decode(data)
    start = text.lstrip()[:200]
    if re.match(r"<(\?xml|!--|!doctype|tiliafile|html)", start, re.IGNORECASE):
        return [_tilia(text)]
    if re.match(r'(\[\s*)?("\[?)?\{', start):
        return _neotoma_api(text)
    if re.search(r'^"?/\* DATA DESCRIPTION', text[:2000], re.IGNORECASE | re.MULTILINE):
        return [_pangaea(text)]
    return [_sheet(cells.split(text), meaning, samples)]


def read_grid(source: Source) -> Grid:
    """Return the cells of a text file, a frame or the first sheet of a workbook."""
    if not isinstance(source, str | os.PathLike):
        return cells.frame_grid(source)
    data = cells.read_bytes(Path(source).expanduser())
    if cells.is_workbook(data):
        return next(iter(cells.workbook(data).values()), [])
    return cells.split(cells.decode(data))


def choose(tables: list[Table], sheet: str | int) -> Table:
    """Return the sheet or site with this name, or else at this position from 1."""
    names = [table.name for table in tables]
    for keys in (names, [n.casefold() for n in names], [str(i + 1) for i in range(len(names))]):
        for key in (str(sheet), str(sheet).casefold()):
            if key in keys:
                return tables[keys.index(key)]
    choices = f"Choose from: {listed(names, 100)}" if any(names) else "Leave out --sheet"
    raise InputError(f"there is no sheet or site {sheet!r}. {choices}.")


def _sheet(grid: Grid, meaning: Meaning, samples: Collection[str]) -> Table:
    for i, row in enumerate(grid[:30]):
        if {"name", "element", "units"} <= {cell.lower() for cell in row[:8]}:
            return _taxon_rows(grid, i)
    return find_table(grid, meaning, samples)


def _taxon_rows(grid: Grid, top: int) -> Table:
    """Read the layout of Neotoma Explorer and of Tilia: labels, then a column per sample."""
    labels = [cell.lower() for cell in grid[top]]
    first = 1 + max(j for j, label in enumerate(labels[:8]) if label in _LABELS)
    rows = [_rejoin(row, labels, i) for i, row in enumerate(grid[top + 1 :], top + 2) if any(row)]
    filled = sorted({j for row in rows for j in range(first, len(row)) if is_number(row[j])})

    def samples(row: list[str]) -> list[str]:
        return [row[j] if j < len(row) else "" for j in filled]

    columns = [_labelled(dict(zip(labels[:first], r, strict=False)), samples(r)) for r in rows]
    if "code" in labels:  # Tilia has the depths in its first row
        depths = grid[top - 1] if top and any(map(is_number, grid[top - 1])) else grid[top]
        if any(map(is_number, depths)):
            columns.append(Column("Depth (cm)", samples(depths), "depth"))
    return Table(columns, [column_place(j) for j in filled], from_database=True)


def _rejoin(row: list[str], labels: list[str], line: int) -> list[str]:
    """Mend a name that Explorer wrote with an unquoted comma."""
    extra = len(row) - len(labels)
    if labels[0] != "name" or extra <= 0 or not any(row[4:5] + row[len(labels) :]):
        return row
    if any(map(is_number, row[1 : 5 + extra])):
        raise InputError(f"row {line} has {extra} more cells than there are samples. Correct it.")
    return [", ".join(row[: extra + 1]), *row[extra + 1 :]]


def _labelled(labels: dict[str, str], values: list[str]) -> Column:
    code, name, element, unit, context, _, group = (labels.get(key, "") for key in _LABELS)
    if chronology := re.fullmatch(r"#chron\d*(\..*)?", code.lower()):
        return Column(f"{code} {name}".strip(), values, "bound" if chronology[1] else "age", unit)
    if not element and re.search(r"\byears\b", group, re.IGNORECASE):  # older/age/younger
        ages = [cell.split("/")[cell.count("/") // 2].strip().replace(",", ".") for cell in values]
        return Column(name, ages, "age", group)
    if code.startswith("#") or not (element or unit or group or code):
        role = role_of(name)
        return Column(
            name, values, role if role != "taxon" else "label", unit or "cm" * (role == "depth")
        )
    return Column(name or code, values, _role(name, unit, group), unit, element, group, context)


def _role(name: str, unit: str, group: str) -> str:
    role = role_of(name, unit)
    if group.upper().startswith(("LABO", "CHAR", "LOI")) and role != "sum":
        return "other"
    return role if role in ("sum", "taxon") else "other"


def _tilia(text: str) -> Table:
    """Read the Data sheet of a Tilia XML file, which is stored column by column."""
    root = _xml(text)
    sheets = root.findall("SpreadSheetBook/SpreadSheet")
    if not sheets:
        raise InputError("this XML or HTML is not a Tilia spreadsheet. Save the counts as CSV.")
    sheet = next((s for s in sheets if s.get("name", "").lower() == "data"), sheets[0])
    try:
        filled = {
            (int(cell.get("row")), int(column.get("ID"))): " ".join(
                "".join(cell.itertext()).split()
            )
            for column in sheet.iter("Col")
            for cell in column.iter("cell")
        }
        height, width = map(max, zip(*filled, strict=True))
    except (TypeError, ValueError):
        raise InputError("its spreadsheet is empty or damaged. Save it again from Tilia.") from None
    check_limit("cells", max(height, 2) * max(width, 7))
    grid = [
        [filled.get((i + 1, j + 1), "") for j in range(max(width, 7))]
        for i in range(max(height, 2))
    ]
    grid[1][:7] = _LABELS
    table = _taxon_rows(cells.tidy(grid, likely="."), 1)
    models = {f"#chron{m.findtext('ChronNumber', '').strip()}": m for m in root.iter("AgeModel")}
    for j, column in enumerate(table.columns):
        if column.role == "age" and (code := column.name.lower().partition(" ")[0]) in models:
            unit = models[code].findtext("AgeUnits") or column.unit
            default = models[code].findtext("Default", "").strip().lower() == "true"
            table.columns[j] = replace(column, unit=unit, default=default)
    return replace(table, name=root.findtext("Site/SiteName", "").strip())


def _xml(text: str) -> Any:
    from defusedxml import DefusedXmlException, ElementTree

    depth = 0
    try:
        events = ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end"))
        for event, element in events:
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            check_limit("levels of nesting", depth)
    except DefusedXmlException:
        raise InputError("XML entities are not expanded. Save it again from Tilia.") from None
    except ElementTree.ParseError as error:
        raise InputError(f"damaged XML ({error}). Save it again from Tilia.") from None
    return element


def _neotoma_api(text: str) -> list[Table]:
    """Read each data set of a download from the Neotoma API."""
    try:
        tree = _json(text)
        if isinstance(inner := tree[0] if isinstance(tree, list) else tree, str):
            tree = _json(inner)  # R saves a response as a string within JSON
        tables = [_dataset(found) for found in _datasets(tree, {})]
    except json.JSONDecodeError as error:
        raise InputError(f"damaged JSON ({error}). Download it again.") from None
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        tables = []
    if not tables:
        raise InputError("this JSON holds no Neotoma samples. Use the API's data/downloads route.")
    return tables


def _json(text: str) -> Any:
    brackets = re.sub(r'"(?:[^"\\]|\\.)*+"?|[^\[\]{}"]+', "", text).encode()
    steps = np.where(
        np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), np.int8(1), np.int8(-1)
    )
    check_limit("levels of nesting", int(steps.cumsum(dtype=np.int32).max(initial=0)))
    return json.loads(text, object_hook=lambda node: {k.lower(): v for k, v in node.items()})


def _datasets(node: Any, inherited: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield each object that has samples, together with the fields of those around it."""
    if isinstance(node, dict):
        inherited = inherited | node
        if node.get("samples"):
            yield inherited
            return
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _datasets(child, inherited)


def _dataset(dataset: dict[str, Any]) -> Table:
    def text(node: dict[str, Any], *keys: str) -> list[str]:
        return ["" if node.get(key) is None else str(node[key]).strip() for key in keys]

    samples = dataset["samples"]
    ages: dict[tuple[str, ...], dict[int, str]] = {}
    counts: dict[tuple[str, ...], dict[int, str]] = {}
    for i, sample in enumerate(samples):
        for age in sample.get("ages") or ():
            *key, value = text(age, "chronologyname", "agetype", "chronologyid", "age")
            ages.setdefault(tuple(key), {})[i] = value
        for datum in sample["datum"] or ():
            keys = ("variablename", "units", "element", "ecologicalgroup", "context", "value")
            *key, value = text(datum, *keys)
            counts.setdefault(tuple(key), {})[i] = value
    check_limit("cells", len(samples) * (len(ages) + len(counts)))
    columns = [Column("Depth (cm)", [text(sample, "depth")[0] for sample in samples], "depth")]
    site, identifier, default = text(dataset, "sitename", "datasetid", "defaultchronology")
    for (name, unit, number), found in ages.items():
        values = [found.get(i, "") for i in range(len(samples))]
        columns.append(Column(name or number, values, "age", unit, default=number == default))
    for (name, unit, element, group, context), found in sorted(counts.items()):
        values = [found.get(i, "") for i in range(len(samples))]
        columns.append(
            Column(name, values, _role(name, unit, group), unit, element, group, context)
        )
    places = [f"sample ID {sample.get('sampleid')}" for sample in samples]
    return Table(columns, places, f"{site} {identifier}".strip(), from_database=True)


def _pangaea(text: str) -> Table:
    """Read a PANGAEA table, whose short headings are spelt out in its list of parameters."""
    parts = re.split(r'^"?\*/.*\n', text, maxsplit=1, flags=re.MULTILINE)
    block = re.search(r'(?im)^"?Parameter\(s\):(.*\n(?:(?:"")?[\s,;].*\n)*+)', parts[0])
    if len(parts) < 2 or not block:
        raise InputError("its PANGAEA header is incomplete. Download it again, tab-delimited.")
    parameters = list(filter(None, (line.strip(' \t,;"') for line in block[1].split("\n"))))
    lines = enumerate(cells.split(parts[1]), parts[0].count("\n") + 2)
    rows = {f"row {i}": row for i, row in lines if any(row)}
    headings = rows.pop(next(iter(rows))) if rows else []
    if (n := sum(map(bool, headings))) != len(parameters):
        raise InputError(
            f"it lists {len(parameters)} parameters for {n} columns. Download it again."
        )
    check_rows(rows, len(headings))
    body = transpose([headings, *rows.values()])
    columns = [_parameter(line, column[1:]) for line, column in zip(parameters, body, strict=False)]
    return Table(columns, list(rows), from_database=True)


def _parameter(line: str, values: list[str]) -> Column:
    """Read ``Name [unit] (short name) * PI: ... * COMMENT: ...``."""
    head, _, rest = line.partition(" * ")
    name, unit = re.split(r" \[|\] \(|\]$", head + " [", maxsplit=2)[:2]
    name = name if unit else name.partition(" (")[0]
    comment = rest.partition("COMMENT: ")[2].strip()
    role = role_of(name, unit)
    if role == "age":
        role = role_of(f"{name} {comment}", unit) if len(comment) < 20 else role
        said = re.findall(
            r"uncal|(?:14c|radiocarbon) (?:y|ka|age)|calib|calendar|\bcal\b", rest.lower()
        )
        kind = " ".join(said) or "radiocarbon" * ("dated" in name.lower())
        return Column(f"{name} [{unit}]", values, role, kind)
    if role == "taxon" and 0 < len(comment) <= 40 and not re.search("sum|total|%|count", comment):
        name = f"{name} ({comment})"  # such as the kind of oak
    return Column(f"{name} [{unit}]" if role == "other" and unit else name, values, role, unit)
