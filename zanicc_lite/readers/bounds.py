"""The bounds that come with a best age: which columns they are, and the chronologies they give.

Bounds say how uncertain each age is, but not how the errors of neighbours go together, so these
chronologies only approximate the age model's own.
"""

import re
import zlib
from collections.abc import Callable
from itertools import takewhile
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from zanicc_lite.readers.headings import quantile, spelt_out, stated
from zanicc_lite.readers.table import Column, Table, listed
from zanicc_lite.support.autoregression import autoregress

USUAL_LEVEL = 0.95
N_CHRONOLOGIES = 1000
MAX_AGES = 10_000_000  # a very long core gets fewer chronologies
MEMORY = 8.0  # an error fades by a factor of e over this many standard deviations of age
_SIDES = (r"minus|neg|low|(?<!/)-$", r"plus|pos|high|upp|\+$")  # of an error that is not symmetric


class Bounds(NamedTuple):
    """An interval around each age."""

    reach: np.ndarray  # shape (2, n): years from the best age to its younger and its older end
    level: float  # the probability between the ends
    columns: list[Column]


def is_error(column: Column) -> bool:
    """Tell whether a heading is that of an error, which is a distance and not an age."""
    text = f"{column.name} {column.unit}"
    words = spelt_out(text)
    is_end = re.search(r"\b(min|max|from|to|young(er)?|old(er)?)(?![a-z])", words)
    return (
        bool(re.search(r"err|uncert|sigma|σ|std|sds?\b|\bse\b|±|\+/-", f"{words} {text}"))
        and not is_end
    )


def _has_rivals(table: Table) -> bool:
    """Tell whether a table has several chronologies. A mean beside a median is of the same."""
    return sum(not re.match(r"w?mean|mu\b", c.name.lower()) for c in table.having("age")) > 1


def bounds_of(table: Table, age: Column) -> list[Column]:
    """List the columns that may bound `age`, and not another chronology or measurement."""
    after = table.columns[table.columns.index(age) + 1 :] if age in table.columns else []
    beside = list(takewhile(lambda column: column.role in ("bound", "ignore"), after))
    is_model = bool(table.file) and not table.from_database
    found = []
    for column in table.numeric("bound"):
        words = spelt_out(column.name)
        of_ages = is_model or re.search(r"\b(age|bp|ka|yr|year|cal|14c|c14)", words)
        is_own = column in beside or not is_error(column) or (of_ages and not _has_rivals(table))
        is_alike = column.group == age.group and "depth" not in words
        if is_own and is_alike and np.isfinite(column.values).any():
            found.append(column)
    return found


def find_bounds(
    table: Table, age: Column, in_years: Callable[[Column, bool], np.ndarray]
) -> Bounds | None:
    """Find two columns that enclose `age`, or else its errors.

    `in_years` converts a column to years BP or, if told that it is a distance, to years.
    """
    best = in_years(age, False)
    columns = bounds_of(table, age)
    gaps = {column: in_years(column, False) - best for column in columns}
    errors = [column for column in columns if is_error(column)]
    if len(errors) > 1:  # "uncertaintyLow" may be an age after all
        errors = [c for c in errors if np.nansum(abs(c.values - age.values) - abs(c.values)) > 0]
    order = {column: j for j, column in enumerate(table.columns)}

    def distance(column: Column) -> float:
        return abs(order[column] - order.get(age, 0) - 0.5)

    def merit(column: Column) -> float:  # beside other chronologies the nearest, else the widest
        if _has_rivals(table) and not quantile(column.name):
            return -distance(column)
        return float(np.nanmean(abs(gaps[column])))

    younger = [c for c, gap in gaps.items() if c not in errors and _is_positive(-gap)]
    older = [c for c, gap in gaps.items() if c not in errors and _is_positive(gap)]
    if younger and older:
        pair = [max(younger, key=merit), max(older, key=merit)]
        reach = np.array([-gaps[pair[0]], gaps[pair[1]]]).clip(0)
        return Bounds(reach, _level(pair[0], USUAL_LEVEL), pair)
    if errors:
        sides = [
            [c for c in errors if re.search(side, c.name.lower())] or errors for side in _SIDES
        ]
        pair = [min(side, key=distance) for side in sides]
        pair = pair[::-1] if stated("origin", age) == "CE" else pair
        reach = np.array([abs(in_years(column, True)) for column in pair])
        if np.mean(reach > max(np.nanmax(abs(best)), 100)) < 0.25:  # or they are in another unit
            return Bounds(reach, _level(pair[0], _within(1)), list(dict.fromkeys(pair)))
    if columns and not _has_rivals(table):
        text = (
            f"The ages are taken as exact, since {listed([c.title for c in columns])} do not bound "
            "them. If these are in another unit, give it in their headings."
        )
        table.warn("bounds_unused", text)
    return None


def _is_positive(gap: np.ndarray) -> bool:
    """Allow for a few rows in which a mean or a rounded age strays outside its bounds."""
    gap = gap[np.isfinite(gap)]
    return bool(len(gap) and np.mean(gap >= 0) >= 0.9 and gap.mean() > 0)


def _within(sds: float) -> float:
    return 2 * NormalDist().cdf(sds) - 1


def _level(column: Column, usual: float) -> float:
    """Return the probability that a heading gives to its interval."""
    text = f"{column.name} {column.unit}".lower()
    if level := quantile(column.name):
        return min(max(abs(1 - 2 * level), 0.1), 0.9999)
    if sds := re.search(r"(?<!\d)(?<!\d\.)([123])[ ._-]?(sigma|σ|sd(?![a-z])|s(?![a-z]))", text):
        return _within(int(sds[1]))
    percent = re.search(r"(?<!\d)(?<!\d\.)(50|6[678]|75|8[059]|9[059])(?!\d)", text)
    return int(percent[1]) / 100 if percent else usual


def chronologies(
    table: Table, age: np.ndarray, bounds: Bounds, depth: np.ndarray | None
) -> np.ndarray | None:
    """Draw chronologies from the samples' best ages in years BP, and note that on `table`."""
    rows = np.lexsort((np.zeros(len(age)) if depth is None else abs(depth), age))
    rows = rows[np.isfinite(age[rows])]
    best = age[rows]
    known = np.isfinite(bounds.reach[:, rows]).all(axis=0)
    names = listed([column.title for column in bounds.columns])
    if 2 * known.sum() < len(best):
        text = f"Too few samples have bounds in {names}, so the ages are taken as exact."
        table.warn("bounds_unused", text)
        return None
    sds = bounds.reach[:, rows] / NormalDist().inv_cdf((1 + bounds.level) / 2)
    sds = [np.where(known, side, np.interp(best, best[known], side[known])) for side in sds]
    drawn = draw_chronologies(best, *sds)
    result = np.full((len(drawn), len(age)), np.nan)
    result[:, rows] = drawn.round(1)
    text = (
        f"{len(drawn):,} chronologies were drawn from {names}, taken as {bounds.level:.0%} bounds. "
        "They approximate the age model's own ensemble, which --ages can give."
    )
    if not known.all():
        text += f" Samples without bounds ({(~known).sum()}) took those of their neighbours."
    table.note("drawn_chronologies", text, level=round(bounds.level, 3))
    return result


def draw_chronologies(best: np.ndarray, younger_sd: np.ndarray, older_sd: np.ndarray) -> np.ndarray:
    """Draw chronologies that keep the samples in the order of their best ages.

    Each age has its best age as its median, and half a normal distribution on either side. The
    standardised errors form an autoregression down the core. The seed comes from the ages, so a
    core always gets the same chronologies, and two cores get independent ones.

    Parameters
    ----------
    best : ndarray, shape (n_samples,)
        Best ages in years BP, from the youngest to the oldest.
    younger_sd, older_sd : ndarray, shape (n_samples,)
        The standard deviation on each side, in years.

    Returns
    -------
    ndarray, shape (n_chronologies, n_samples)
        Ages in years BP.
    """
    rng = np.random.default_rng(zlib.crc32(np.round([best, younger_sd, older_sd], 3).tobytes()))
    n_chronologies = min(N_CHRONOLOGIES, MAX_AGES // len(best))
    sd = (younger_sd + older_sd) / 2
    sd_between = np.maximum((sd[1:] + sd[:-1]) / 2, 1e-6)
    correlation = np.exp(-np.diff(best) / (MEMORY * sd_between))

    errors = autoregress(rng.standard_normal((len(best), n_chronologies)), correlation)
    ages = best + errors.T * np.where(errors.T < 0, younger_sd, older_sd)
    return np.sort(ages, axis=1)  # close neighbours may have changed places
