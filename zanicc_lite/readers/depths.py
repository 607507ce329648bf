"""The depth of each sample, and how other values run with it."""

import re
from typing import NamedTuple

import numpy as np

from zanicc_lite.readers.cells import counts_up, is_ordered, measure
from zanicc_lite.readers.headings import spelt_out
from zanicc_lite.readers.table import Column, Table

CENTIMETRES = {"m": 100.0, "cm": 1.0, "mm": 0.1}


class Depths(NamedTuple):
    """The depths in a table."""

    values: np.ndarray
    unit: str  # empty if the file does not say
    column: Column


def depth_scale(unit: str, into: str) -> float:
    """Give the factor that turns depths in one unit into another."""
    return CENTIMETRES[unit] / CENTIMETRES[into]


def depths_of(table: Table) -> Depths | None:
    """Return the samples' depths: composite ones if there are any, and a middle before its ends."""

    def rank(column: Column) -> tuple[bool, bool]:
        text = spelt_out(f"{column.name} {column.unit}")
        is_end = re.search(r"top|bot|base|upper|lower|\b(from|to|min|max)\b", text)
        return "composite" not in text, bool(is_end)

    columns = [c for c in table.having("depth") if c.given or np.isfinite(c.values).any()]
    if not columns:
        return None
    column = min(columns, key=rank)
    ends = [c for c in columns if rank(c) == rank(column) and _unit(c) == _unit(column)]
    values = table.measurements(column, in_order=True)
    units = np.array([measure(cell)[1].strip().lower() for cell in column.cells])
    table.refuse(column, ~np.isin(units, ["", _unit(column)]), "is in another unit. Convert it")
    if rank(column)[1] and len(ends) == 2:
        middle = (values + table.measurements(ends[1], in_order=True)) / 2
        values = np.where(np.isnan(middle), values, middle)
    return Depths(values, _unit(column), column) if np.isfinite(values).any() else None


def _unit(column: Column) -> str:
    in_cell = [measure(cell)[1] for cell in column.cells[:1]]
    text = " ".join(map(spelt_out, [column.unit, column.name, *in_cell]))
    text = re.sub(r"\b(met(re|er)s?|mcd|mb[sl]f)\b", "m", re.sub(r"centimet\w+|cmb.f", "cm", text))
    unit = re.search(r"(?:\b|depth|top)(cm|mm|m)\b", text)
    return unit[1] if unit else ""


def possible_depths(table: Table) -> list[Column]:
    """List the columns that run in order as depths or ages would, but are not headed as either."""
    first = [column for column in table.columns[:1] if column.role == "sample"]
    columns = [c for c in first + table.having("axis") if np.isfinite(c.values).all()]
    return [c for c in columns if not c.given and is_ordered(c.values) and not counts_up(c.values)]


def downwards(depth: np.ndarray | None, n: int) -> np.ndarray:
    """Return what rises down the core. Some people write their depths as negative numbers."""
    if depth is None:
        return np.arange(n, dtype=float)
    return depth if (depth > 0).any() else -depth


def trend(values: np.ndarray, depth: np.ndarray | None = None) -> float:
    """Return the rank correlation of `values` with depth, or else with their order; NaN if flat."""
    position = downwards(depth, len(values))
    known = np.isfinite(values) & np.isfinite(position)
    ranks = [np.unique(each[known], return_inverse=True)[1] for each in (values, position)]
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if all(map(np.any, ranks)) else np.nan
