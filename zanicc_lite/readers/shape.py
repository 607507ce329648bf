"""Stage 2, shape: finding the table in a grid, whichever way round it lies."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import accumulate, takewhile
from statistics import median_high, mode

import numpy as np

from zanicc_lite.readers.cells import (
    BLANK,
    Grid,
    counts_up,
    is_empty,
    is_number,
    is_value,
    number,
    transpose,
)
from zanicc_lite.readers.headings import role_of, spelt_out
from zanicc_lite.readers.label import Labeller
from zanicc_lite.readers.long import pivot
from zanicc_lite.readers.table import Column, Table, column_position, listed, row_position

Position = Callable[[int], str]
MOST_ABOVE = 1000  # rows, down to the headings
MOST_BESIDE = 10  # columns, across to the names of taxa in rows
_SUMMARY = r"(grand |column |sub ?)?(totals?|sums?|mean|average)"
_OF_SPAN = r"^(from|to|mu|sigma|median|mean|best|min|max)(?![a-z])"  # their unit is above
_SEVERAL = (
    "it holds several tables, or one in parts (see {} and {}). Save one table, with all its "
    "samples and taxa under one set of headings."
)
_ABOUT_TAXA = r"(taxon |taxa |eco\w* )?(code|group)( no| id)?|taxon ?id"


def shape(
    sheet: Table, labeller: Labeller, samples: Collection[str] = (), footnotes: bool = True
) -> Table:
    """Return the labelled table on a sheet, with a row for each sample.

    `samples` are the samples' names in lower case, if another table has given them. In a table
    without `footnotes`, such as one of names, the last rows need hold no numbers.
    """
    grid = sheet.grid
    if grid is None:
        return labeller.label(sheet)
    top = _header(grid, labeller)
    upright = _frame(sheet, grid, top, footnotes, row_position, column_position)
    if not footnotes:
        return labeller.label(upright)
    trial = replace(labeller, found=set())  # a letter means another column if the table is turned
    upright = trial.label(upright)
    wide = None if upright.fault else pivot(upright, labeller)
    skip = _n_titles(grid)
    margin = transpose([row[:MOST_BESIDE] for row in grid[skip : skip + 10_000]])
    left = _header(margin, labeller)
    across = grid[skip if top is None else top] if grid else []
    if wide or left is None or not _is_turned(across, margin, left, labeller, samples):
        upright.fault = _second_table(grid, top, labeller) or upright.fault
        labeller.found |= trial.found
        return labeller.label(wide) if wide else upright
    turned = transpose(grid[skip:])
    table = _frame(sheet, turned, left, True, column_position, lambda i: row_position(i + skip))
    counted = {row_position(i): row for i, row in enumerate(grid) if any(map(is_number, row))}
    counted = {position: row for position, row in counted.items() if len(row) > 2}
    table.fault = ragged(counted, mode([len(row) for row in counted.values()] or [0]))
    for column in table.columns[1:]:
        if column.name and column.name == table.columns[0].name:  # the corner, over again
            table.fault = _SEVERAL.format(table.columns[0].position, column.position)
    return labeller.label(table)


def _n_filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _has_data(row: list[str]) -> bool:
    """Tell whether a row has a value, or a spreadsheet's error such as #REF! in place of one."""
    return any(is_value(cell) or re.fullmatch(r"#\S.*[!?]", cell) for cell in row)


def _words(row: list[str]) -> set[str]:
    return {c for c in set(row) if not is_empty(c) and (c.endswith("%") or not is_value(c))}


def _n_titles(grid: Grid) -> int:
    """Count the first rows that are too narrow to be part of the table."""
    width = median_high([n for row in grid[-MOST_ABOVE:] if (n := _n_filled(row))] or [0])

    def is_title(row: list[str]) -> bool:
        return _n_filled(row) < min(max(width, 1), 3 if row and row[0] else 2) and not (
            any(map(is_number, row)) and not _words(row)
        )

    return len(list(takewhile(is_title, grid[:-1])))


def _header(grid: Grid, labeller: Labeller) -> int | None:
    """Find the row of headings: of those that are mostly words, the one that names most."""
    scores = {}
    for i, row in enumerate(grid[:MOST_ABOVE]):
        words = _words(row)
        is_worded = 2 * sum(cell in words for cell in row) > _n_filled(row)
        if is_worded or (len(words) > 1 and labeller.recognised(words) > 1):  # taxa may be numbered
            named = sum(role_of(word) != "taxon" or bool(labeller.taxon(word)) for word in words)
            is_whole = not any(is_number(cell) and cell not in words for cell in row)
            scores[i] = (len(words) > 1, labeller.recognised(words) + named + is_whole, len(words))
    first = _n_titles(grid)
    best = max(scores, key=scores.__getitem__, default=-1)
    has_several, merit, _ = scores.get(best, (False, 0, 0))
    if best == first or merit > (0 if has_several and best > first else 3):
        return best
    if len(grid) < first + 2:
        return None
    row, below = grid[first : first + 2]  # headings that are numbers have a telling corner
    corner, under = (role_of(each[0]) if each and each[0] else "" for each in (row, below))
    has_corner = under and corner != under and corner in ("", "depth", "age", "site", "sample")
    is_index = len(row) > 2 and counts_up(np.array([number(cell) for cell in row]))
    bears_units = any(map(is_number, below)) and not any(map(is_number, row))
    return first if has_corner or is_index or bears_units else None


def _is_turned(
    across: list[str], margin: Grid, left: int, labeller: Labeller, samples: Collection[str]
) -> bool:
    """Tell whether the quantities are named down a column, and so the samples along a row."""
    if samples:
        named = [sum(cell.casefold() in samples for cell in cells) for cells in (across, *margin)]
        if max(named) > 1:
            return named[0] > max(named[1:])
    lead = labeller.recognised(_words(margin[left])) - labeller.recognised(_words(across))
    corner = next(filter(None, across), "").lower()
    return lead > 0 or (lead == 0 and corner in ("taxon", "taxa", "species"))


def _frame(
    sheet: Table, grid: Grid, top: int | None, footnotes: bool, down: Position, across: Position
) -> Table:
    """Read the samples under the headings in row `top`, but no titles, totals or footnotes."""
    table = replace(sheet, grid=None, notes=list(sheet.notes))
    start = _n_titles(grid) if top is None else top + 1
    names = [] if top is None else grid[top]
    filled = [i for i in range(start, len(grid)) if not BLANK.issuperset(grid[i])]
    rows = _samples(grid, filled, names, down, table) if footnotes else filled
    under = list(takewhile(lambda i: footnotes and _is_units(grid[i], names), rows))
    rows = rows[len(under) :]
    above = [i for i in range(top or 0) if sum(map(is_number, grid[i])) > 2]
    if aside := [down(i) for i in sorted({*above, *filled}.difference(rows, under))]:
        table.note("not_samples", f"Not read as samples: {listed(aside)}.", places=aside)
    spans = grid[top - 1] if top and _n_filled(grid[top - 1]) > 1 else []
    units = [grid[i] for i in under]
    if units and sum(bool(b) and not a for a, b in zip(names, units[0], strict=False)) > 1:
        spans, names, units = names, units[0], units[1:]  # OxCal's headings span several columns
    lengths = {len(grid[i]) for i in rows}
    if names and lengths == {len(names) + 1} and any(grid[i][-1] for i in rows):
        names = ["", *names]
        text = "There is one heading too few, so the first column was read as R's row names."
        table.note("row_names", text)
    width = len(names) or len(grid[rows[0]] if rows else ())
    table.fault = ragged({down(i): grid[i] for i in rows}, width)
    spread = accumulate([*spans, *[""] * width], _or_left)
    stacked = transpose([names, spans, *units, *(grid[i] for i in rows)])
    columns = []
    for j, ((name, span, *cells), over) in enumerate(zip(stacked, spread, strict=False)):
        unit = " ".join(cells[: len(units)]).strip()
        if name and role_of(over) in ("age", "label") and re.search(_OF_SPAN, name.lower()):
            unit = f"{unit} {over}".strip()
        if name or any(cells):
            role = "taxon" if top is None else ""
            columns.append(
                Column(name or span, cells[len(units) :], role, unit, position=across(j))
            )
    return replace(table, columns=columns, rows=[down(i) for i in rows])


def _or_left(left: str, own: str) -> str:
    return own or left


def _is_units(row: list[str], names: list[str]) -> bool:
    named = [name for cell, name in zip(row, names, strict=False) if not is_empty(cell)]
    return not _has_data(row) and any(role_of(n) not in ("sample", "label") for n in named)


def _samples(
    grid: Grid, rows: list[int], names: list[str], down: Position, table: Table
) -> list[int]:
    """Return those `rows` that are no comments, repeated headings, totals or footnotes."""
    labels = {i: next(filter(None, grid[i])) for i in rows}
    words = {i: spelt_out(text) for i, text in labels.items() if len(text) < 20 and text[0] > "9"}
    remarks = {i for i in rows if labels[i][0] == "#" and not _has_data(grid[i])}
    remarks |= {i for i, text in words.items() if re.fullmatch(_ABOUT_TAXA, text)}
    rows = [i for i in rows if i not in remarks and grid[i] != names]
    while rows and not _has_data(grid[rows[-1]]) and _words(grid[rows[-1]]):
        rows.pop()
    suspects = [k for k, i in enumerate(rows) if re.fullmatch(_SUMMARY, words.get(i, ""))]
    if len(rows) > 3 and not grid[rows[-1]][0] and grid[rows[0]][0]:  # a total may have no label
        suspects.append(len(rows) - 1)
    if not suspects:
        return rows
    values = np.array([[*map(number, cells)] for cells in transpose([grid[i] for i in rows])]).T
    samples = np.delete(values, suspects, axis=0)
    dropped = set()
    for previous, k in zip([-1, *suspects], suspects, strict=False):
        is_labelled = bool(re.fullmatch(_SUMMARY, words.get(rows[k], "")))
        if _summarises(values[k], samples, values[previous + 1 : k], is_labelled):
            dropped.add(rows[k])
        elif is_labelled:
            text = (
                f"{labels[rows[k]]!r} in {down(rows[k])} was kept, since its numbers are neither "
                "totals nor means of the others. If it is no sample, remove it."
            )
            table.warn("kept_as_sample", text, place=down(rows[k]))
    return [i for i in rows if i not in dropped]


def _summarises(row: np.ndarray, samples: np.ndarray, above: np.ndarray, labelled: bool) -> bool:
    """Tell whether a row holds the totals or means of the `samples`, or of those just `above`."""
    samples = samples[np.isfinite(samples).any(axis=1)]
    lacks_a_value = np.isnan(row).all() or np.isnan(row[np.isfinite(samples).all(axis=0)]).any()
    is_too_large = np.nansum(row) > 1.5 * np.nansum(samples, axis=1).max(initial=0)
    if labelled and (lacks_a_value or is_too_large):
        return True
    for block in samples, above:
        total = np.nansum(block, axis=0)
        for expected in [total, total / max(len(block), 1)] if labelled else [total]:
            given = np.isfinite(row) & (expected > 0.5)
            slack = 0.051 if (row[given] % 1).any() else 0.51
            if given.sum() > 1 and np.mean(abs(row - expected)[given] <= slack) > 0.6:
                return True
    return False


def _second_table(grid: Grid, top: int | None, labeller: Labeller) -> str:
    """Say where another table lies, above the headings in row `top` or under its own."""
    if top is None:
        return ""
    above = [i for i in range(top) if sum(map(is_number, grid[i])) > max(1, _n_filled(grid[i]) / 2)]
    counted = [i for i in range(top + 1, len(grid)) if _has_data(grid[i])]
    others = above[:1] if len(above) >= max(2, min(3, len(counted))) else []
    for i in sorted(set(range(min(counted, default=0), max(counted, default=0))) - set(counted)):
        words = _words(grid[i])
        are_headings = not any(grid[i - 1]) or labeller.recognised(words) or words & {*grid[top]}
        if len(words) > 1 and are_headings and grid[i] != grid[top] and grid[i][0][:1] != "#":
            others.append(i)
    return _SEVERAL.format(row_position(top), row_position(others[0])) if others else ""


def ragged(rows: dict[str, list[str]], width: int) -> str:
    """Name a line of text whose cells have slipped out from under their headings, if any has."""
    if all(len(row) == width for row in rows.values()):
        return ""
    ends = {p: max((j + 1 for j, c in enumerate(row) if c), default=0) for p, row in rows.items()}
    uses_blanks = any("" in row[: ends[position]] for position, row in rows.items())
    least = 0 if uses_blanks else min(width, max(ends.values()))
    for position, row in rows.items():
        if ends[position] > width or len(row) < least:
            return (
                f"{position} has {len(row)} cells where {width} are expected. "
                "Look for a missing value or a stray separator."
            )
    return ""
