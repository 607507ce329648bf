"""Cells of text: which are numbers, which are missing, and which only stand for a missing value."""

import math
import re
import unicodedata
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from zanicc_lite.errors import InputError

Grid = list[list[str]]

LIMITS = {
    "bytes": 100_000_000,
    "unpacked bytes": 500_000_000,
    "cells": 10_000_000,
    "levels of nesting": 50,
    "samples": 100_000,
    "taxa": 10_000,
}
BLANK = {"", "-", "--", "–", "—"}
MISSING = {"na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "?"}
LARGEST = 1e12  # anything larger is no measurement, and sums of it could overflow

_CODES = [32767, 32768, *(float("9" * i + "." + "9" * j) for i in range(2, 8) for j in range(5))]
_WEAK_CODES = [-9, -9.9, -9.99, -7777, -8888, 7777, 8888]  # only where they are far from the rest
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?%?", re.IGNORECASE | re.ASCII)
_UNIT = r"(?:(?:cal|14c|[cm]?m|ka|kyr|yrs?|years|a\.?d|b\.?c\.?e?|c\.?e|b\.?p|b2k)\.? ?){0,3}"
_MEASURE = re.compile(
    rf"(?ia)({_UNIT})(-?\d{{1,9}}(?:\.\d+)?)(?: ?[-–] ?(\d{{1,9}}(?:\.\d+)?))? ?({_UNIT})"
)
_DIGITS = re.compile(r"[+-]?[\d.,][\d.,' ’]*([eE][+-]?\d+)? ?%?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal mark, or thousands?
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_PLAIN = str.maketrans("−－．（）０１２３４５６７８９", "--.()0123456789", "\ufeff\u200b")


def check_limit(what: str, size: int) -> None:
    """Refuse input that is past one of `LIMITS`."""
    if size > LIMITS[what]:
        raise InputError(f"past the limit of {LIMITS[what]:,} {what}. Split or trim the file.")


@lru_cache(maxsize=1 << 16)
def number(cell: str) -> float:
    """Return the value of a cell, or NaN if it is not a number that we can use."""
    value = float(cell.rstrip("%")) if _NUMBER.fullmatch(cell) else math.nan
    if abs(value) < 1 / LARGEST:
        return 0.0
    return value if abs(value) <= LARGEST else math.nan


def measure(cell: str) -> tuple[float, str]:
    """Return the value and unit in a cell such as ``AD 1450``. A range gives its middle."""
    if is_number(cell) or not (found := _MEASURE.fullmatch(cell)):
        return number(cell), ""
    before, first, last, after = found.groups()
    return (float(first) + float(last or first)) / 2, before + after


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a bare number."""
    return not math.isnan(number(cell))


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number or a range, with or without a unit."""
    return not math.isnan(measure(cell)[0])


def is_empty(cell: str) -> bool:
    """Tell whether a cell is blank or says that its value is missing."""
    return cell in BLANK or cell.lower() in MISSING


def missing_codes(values: np.ndarray, in_order: bool = False) -> np.ndarray:
    """Find the likes of −99.9 and 9999, where they are out of line with the other `values`.

    Ages and depths are `in_order`, so their last may be far from the rest, and 99 is no code.
    """
    codes = np.isin(abs(values), _CODES)
    weak = np.isin(values, [] if in_order else _WEAK_CODES)
    rest = np.flatnonzero(np.isfinite(values) & ~codes & ~weak)
    below = values < values[rest].min(initial=0)
    if not (codes | weak).any() or len(rest) < 2:
        return codes & below
    expected = np.interp(np.arange(len(values)), rest, values[rest])
    strays = abs(values - expected) > 3 * (
        abs(np.diff(values[rest])).max() if in_order else np.ptp(values[rest])
    )
    if in_order:
        return codes & (below | (strays & ((values < 0) | (values >= 9999))))
    above = values >= max(9999, values[rest].max())
    return (codes & (below | strays | above)) | (weak & strays & (len(rest) >= 10))


def counts_up(values: np.ndarray) -> bool:
    """Tell whether `values` only number the rows."""
    return any(np.array_equal(values, np.arange(len(values)) + first) for first in (0, 1))


def is_ordered(values: np.ndarray) -> bool:
    """Tell whether the known `values` never rise, or never fall."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def transpose(grid: Grid) -> Grid:
    """Swap rows and columns, padding short rows."""
    return [list(cells) for cells in zip_longest(*grid, fillvalue="")]


def tidy(rows: Grid, likely: str = ".") -> Grid:
    """Trim each cell, and write numbers with a decimal point and no thousands marks."""
    check_limit("cells", len(rows) * max(map(len, rows), default=0))
    clean = {
        cell: " ".join(unicodedata.normalize("NFC", cell).translate(_PLAIN).split())
        for cell in set().union(*rows)
    }
    numeric = {cell: text for cell, text in clean.items() if _DIGITS.fullmatch(text)}
    mark = _decimal_mark(set(numeric.values()), likely)
    clean |= {cell: _plain(text, mark) for cell, text in numeric.items()}
    return [[clean[cell] for cell in row] for row in rows]


def _decimal_mark(cells: set[str], likely: str) -> str:
    """Let the cells that leave no doubt say what 1,234 and 1.234 mean."""
    doubtful = sorted(filter(_EITHER.fullmatch, cells))
    clear = [re.findall(r"[.,]", cell) for cell in cells.difference(doubtful)]
    last = [marks[-1] for marks in clear if marks and marks.count(marks[-1]) == 1]
    if last.count(",") != last.count("."):
        return max(".,", key=last.count)
    if likely != "." and (unsure := [cell for cell in doubtful if "," in cell or not likely]):
        raise InputError(
            f"{unsure[0]!r} may hold a decimal mark or a thousands mark. Save the file "
            "without thousands marks, or as comma-separated text with decimal points."
        )
    return "."


def _plain(cell: str, mark: str) -> str:
    grouped = _GROUPED.fullmatch(cell)
    if grouped and not (_EITHER.fullmatch(cell) and mark in cell):
        return grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")
    plain = cell.replace(",", ".").replace(" %", "%")
    return plain if is_number(plain) else cell
