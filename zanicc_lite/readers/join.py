"""Stage 4, join: pairing the rows of two tables by depth, else by name, else in order."""

from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from zanicc_lite.data.taxa import key_of
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity
from zanicc_lite.readers.cells import counts_up, is_empty, is_number, number
from zanicc_lite.readers.depths import CENTIMETRES, Depths, depth_scale, depths_of, possible_depths
from zanicc_lite.readers.table import Column, Table, assign


class Pairing(NamedTuple):
    """For each of our samples, the two rows of the other table between which it lies."""

    rows: np.ndarray
    next_rows: np.ndarray
    weight: np.ndarray  # of the next row: 0 for an exact match, and NaN for none

    @classmethod
    def exact(cls, rows: np.ndarray) -> "Pairing":
        """Pair each sample with just one row."""
        return cls(rows, rows, np.zeros(len(rows)))

    def carry(self, values: np.ndarray) -> np.ndarray:
        """Bring `values`, whose last axis is the other table's rows, to our samples."""
        own = values[..., self.rows]
        return own + self.weight * (values[..., self.next_rows] - own)


def join(ours: Table, theirs: Table, dated: np.ndarray | None = None) -> Pairing:
    """Pair each of our samples with their rows, and note how on our table.

    Depths are used only for an age model, of which the rows in the mask `dated` have ages.
    """
    key = find_key(ours, theirs)
    if dated is not None and (levels := depths_of(theirs)):
        depths = depths_of(ours) or (None if key else _unheaded_depths(ours, levels))
        if depths:
            return _by_depth(ours, depths, levels, dated)
    if key:
        ours.refuse(key.ours, key.rows < 0, "is not a sample of the other table. Add or remove it")
        times = Counter(names_in(key.ours)) | Counter(names_in(key.theirs))
        twice = np.array([times[name] > 1 for name in names_in(key.ours)])
        advice = "Rename one, or name another column with --column sample=HEADING"
        ours.refuse(key.ours, twice, f"names two samples in one of the tables. {advice}")
        assign([key.ours] if key.ours.role == "taxon" else [], "sample")
        text = f"Joined the tables on {key.ours.title} and {key.theirs.title}."
        ours.note("joined", text, Severity.DETAIL, column=key.ours.label)
        return Pairing.exact(key.rows)
    if len(ours.rows) != len(theirs.rows):
        shared = "names" if dated is None else "depths or names"
        raise InputError(
            f"there are {len(ours.rows)} samples, but {len(theirs.rows)} rows in the other table. "
            f"Give each sample one row in each, or give both a column of {shared}."
        )
    if own_names(ours) and own_names(theirs):
        ignoring = " ".join(column.option("ignore", theirs.file) for column in own_names(theirs))
        raise InputError(
            "no column names the same samples in both tables. Correct the names or, to pair the "
            f"rows in order, give {ignoring}."
        )
    is_custom = dated is not None or (ours.family is not None and ours.family == theirs.family)
    text = "Nothing names the samples in both tables, so their rows were paired in order."
    ours.note("joined_by_order", text, Severity.CAUTION if is_custom else Severity.WARNING)
    return Pairing.exact(np.arange(len(ours.rows)))


def _unheaded_depths(ours: Table, levels: Depths) -> Depths | None:
    """Take for depths a column whose numbers the age model lists, and refuse a doubtful one."""
    for column in possible_depths(ours)[:1]:
        if np.isin(column.values, levels.values).all():
            text = f"{column.title} was read as depths, since the age model has the same numbers."
            ours.note("depth_column", text, column=column.label)
            column.role = "depth"
        elif np.median(column.values) <= np.nanmax(levels.values):
            raise InputError(
                f"it has depths, and the core's {column.title} may be depths too. If so, give "
                f"{column.option('depth')}. To pair the rows in order, give "
                f"{column.option('ignore')}."
            )
    return depths_of(ours)


def _by_depth(ours: Table, depths: Depths, model: Depths, dated: np.ndarray) -> Pairing:
    depth = depths.values
    levels = (model.values * _depth_factor(ours, depths, model)).round(9)
    if np.array_equal(levels, depth, equal_nan=True):
        return Pairing.exact(np.arange(len(depth)))
    known = np.flatnonzero(np.isfinite(levels) & dated)
    known = known[np.argsort(levels[known], kind="stable")]
    if len(set(levels[known])) < max(0.7 * len(known), 1):  # a hiatus may give a depth two ages
        raise InputError("its depths repeat or have no ages. Give each depth one row, with an age.")
    low, high = levels[known[[0, -1]]]
    position = np.interp(depth, levels[known], np.arange(len(known)), np.nan, np.nan)
    if np.isnan(position).all():
        raise InputError(
            f"its depths, {low:g} to {high:g}, miss every sample of the core. "
            "Check that it is this core's age model, and the units of depth."
        )
    if beyond := int((np.isfinite(depth) & np.isnan(position)).sum()):
        text = (
            f"The age model covers depths {low:g} to {high:g}, so the {beyond} sample(s) beyond "
            "its ends stay undated. To date them, extend the model."
        )
        ours.warn("beyond_age_model", text, n_samples=beyond)
    if (position % 1 > 0).any():
        text = "Ages were interpolated linearly to the depths of the samples."
        ours.note("interpolated", text, Severity.DETAIL)
    above, below = (f(np.nan_to_num(position)).astype(int) for f in (np.floor, np.ceil))
    return Pairing(known[above], known[below], position - above)


def _depth_factor(ours: Table, depths: Depths, model: Depths) -> float:
    """Return what turns the model's depths into the core's unit. Their size is no proof."""
    if model.unit and depths.unit:
        return depth_scale(model.unit, depths.unit)
    bottom, reach = (np.nanmax(abs(each.values)) for each in (depths, model))
    is_same = len(set(depths.values)) > 2 and np.isin(depths.values, model.values).all()
    if bottom and reach and not 0.1 * reach < bottom <= 10 * reach and not is_same:
        ratio = bottom / reach
        our = depths.unit or ("m" if ratio < 0.02 and model.unit != "m" else "cm")
        its = model.unit or min(CENTIMETRES, key=lambda u: abs(np.log(depth_scale(u, our) / ratio)))
        options = [model.column.option("depth", "ages:", its)] if not model.unit else []
        options += [depths.column.option("depth", "", our)] if not depths.unit else []
        raise InputError(
            f"its depths reach {reach:g} and the core's {bottom:g}, so their units may differ. "
            f"State m, cm or mm, as in {' '.join(options)}."
        )
    if bottom < 0.2 * reach and not is_same:
        ours.warn("depth_unit", "The age model goes far deeper than the core. Check their units.")
    return 1.0


class Key(NamedTuple):
    """A column of each table, and for each of our rows the one of theirs with its name, or −1."""

    ours: Column
    theirs: Column
    rows: np.ndarray
    n_matched: int
    trust: int  # 0 for R's row numbers, which match any table, up to 3 for the user's choice

    def options(self, file: str) -> str:
        """Spell the options that choose this key."""
        if self.ours.name and self.ours.label == self.theirs.label:
            return self.ours.option("sample")
        return f"{self.ours.option('sample')} {self.theirs.option('sample', file)}"


def find_key(ours: Table, theirs: Table) -> Key | None:
    """Return the best way to pair the rows by name, or None if none matches half of ours."""
    n = len(ours.rows)
    keys = [_key(a, b) for a, b in product(name_columns(ours), name_columns(theirs))]
    keys = [key for key in keys if key.trust == 3 or (key.trust and 2 * key.n_matched >= n > 0)]
    early = [[c for c in t.columns[:3] if c.role in ("taxon", "sample")] for t in (ours, theirs)]
    unheaded = (_key(a, b) for a, b in product(*early))  # codes under headings that we do not know
    keys = keys or [key for key in unheaded if key.trust and key.n_matched == n > 3]
    best = max(keys, key=lambda key: (key.trust, key.n_matched), default=None)
    if best is None or best.trust == 3:
        return best
    for key in (key for key in keys if key.n_matched == n):
        agreement = np.mean(key.rows == best.rows)
        if best.n_matched < n and agreement >= 0.5:  # misspelt or repeated names give way to it
            return key
        if best.n_matched == n and key.trust == best.trust and agreement < 1:
            raise InputError(
                f"{best.ours.title} and {key.ours.title} pair the rows of the two tables "
                f"differently. Choose with {best.options(theirs.file)} or "
                f"{key.options(theirs.file)}."
            )
    return best


def _key(ours: Column, theirs: Column) -> Key:
    index = {name: i for i, name in enumerate(names_in(theirs)) if not is_empty(name)}
    rows = np.array([index.get(name, -1) for name in names_in(ours)], dtype=int)
    both = (ours, theirs)
    unheaded = any(not c.is_text and key_of(c.name) in ("", "x", "index", "unnamed0") for c in both)
    trust = 2 - unheaded - all(counts_up(column.values) for column in both)
    is_chosen = any(column.given and column.role == "sample" for column in both)
    return Key(ours, theirs, rows, len(set(rows) - {-1}), 3 if is_chosen else trust)


def names_in(column: Column) -> list[str]:
    """Return the cells in the form in which they are compared."""
    return [f"{number(c):.15g}" if is_number(c) else c.casefold() for c in column.cells]


def name_columns(table: Table) -> list[Column]:
    """Return the columns that may name the samples."""
    texts = [column for column in table.having("taxon", "label", "other") if column.is_text]
    given = [column for column in table.having("sample") if column.given]
    return given or [*table.having("sample", "site"), *texts][:20]


def own_names(table: Table) -> list[Column]:
    """Return the columns that give each sample a name of its own, and not its row's number."""
    distinct = [c for c in name_columns(table) if len(set(c.cells)) == len(c.cells)]
    return [column for column in distinct if not counts_up(column.values)]
