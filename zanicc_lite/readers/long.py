"""Long tables, which have a row for each count, as ``neotoma2::samples()`` writes them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import check_limit, is_empty
from zanicc_lite.readers.headings import bare, database_role, is_percent, role_of
from zanicc_lite.readers.label import Labeller
from zanicc_lite.readers.table import Column, Table, assign

MOST_COLUMNS = 100
_NAMES = r"(\w+ )?(taxon|taxa|species|variable|var)( ?(name|code))?|name|pollen type"
_COUNTS = (
    r"(raw |pollen |taxon )?(counts?|values?|abundance|n|number|grains|n grains|nisp|freq\w*"
    r"|perc\w*|pct|prop\w*|)"
)
# What else a row may say about its taxon.
_DETAILS = {
    "unit": "(variable ?)?units?",
    "element": "(variable ?)?element( ?type)?",
    "context": "(variable ?)?context",
    "group": "(ecological|ecol|eco)? ?group( ?id)?",
}


def pivot(table: Table, labeller: Labeller) -> Table | None:
    """Give each taxon of a long table a column. Return None if the table is not long.

    It is long if one column names taxa, several rows belong to each sample, and about one column
    of numbers varies among them.
    """
    names = _names(table, labeller) if len(table.columns) <= MOST_COLUMNS else None
    if names is None:
        return None
    details = {key: c for key, words in _DETAILS.items() for c in _headed(table.columns, words)[:1]}
    about = [names, *(column for key, column in details.items() if key != "group")]
    columns = _filled_down([c for c in table.columns if c not in (names, *details.values())])
    keys, unheaded = _keys(columns, about)
    samples = _groups(keys, len(table.rows))
    counts = _counts(columns, names, samples)
    if counts is None:
        return None
    _check_keys(table, keys, about)
    is_dated = any(key.role in ("sample", "depth", "age") for key in keys if key not in unheaded)
    assign(unheaded, "site" if is_dated else "sample")
    first = np.unique(samples, return_index=True)[1].tolist()
    steady = [column for column in columns if column is not counts and _is_steady(column, samples)]
    wide = replace(table, columns=steady, from_database=True).take(first)
    assign(wide.having("taxon"), "other")
    blank = [""] * len(first)
    sources = [
        replace(names, role="names", cells=blank),
        replace(counts, role="count", cells=blank),
    ]
    taxa = _spread(table, counts, about, details, samples)
    return replace(wide, columns=[*wide.columns, *sources, *taxa])


def _headed(columns: Sequence[Column], words: str) -> list[Column]:
    return [column for column in columns if column.name and re.fullmatch(words, bare(column.name))]


def _names(table: Table, labeller: Labeller) -> Column | None:
    """Find the column that names the taxa."""

    def merit(column: Column) -> tuple[bool, int, bool, bool]:
        cells = [cell for cell in set(column.cells[:500]) if role_of(cell) == "taxon"]
        known = sum(bool(labeller.taxon(cell)) for cell in cells)
        is_vague = re.search("^name$|code", column.name.lower())
        return column.given, known, bool(_headed([column], _NAMES)), not is_vague

    texts = [c for c in table.columns if c.is_text and (c.role == "taxon" or not c.given)]
    best = max(texts, key=merit, default=None)
    return best if best and any(merit(best)[:3]) else None


def _groups(columns: Sequence[Column], n: int) -> list[int]:
    """Give the same number to all rows that agree in `columns`, from 0 in order of appearance."""
    numbers: dict[tuple[str, ...], int] = {}
    rows = zip(*(column.cells for column in columns), strict=True) if columns else [()] * n
    return [numbers.setdefault(row, len(numbers)) for row in rows]


def _is_steady(column: Column, groups: list[int]) -> bool:
    return len(set(zip(groups, column.cells, strict=True))) == max(groups) + 1


def _tell_apart(columns: list[Column]) -> bool:
    n = len(columns[0].cells)
    return max(_groups(columns, n)) + 1 == n


def _filled_down(columns: list[Column]) -> list[Column]:
    """Repeat a sample's name, depth and age, if they are given in its first row only."""
    own = [column for column in columns if column.role in ("sample", "depth", "age")]
    given = [any(cells) for cells in zip(*(column.cells for column in own), strict=True)]
    if given[:1] != [True] or 2 * sum(given) > len(given):
        return columns
    above = list(accumulate((i * is_given for i, is_given in enumerate(given)), max))
    return [
        replace(c, cells=[c.cells[i] for i in above]) if c in own or c.role == "site" else c
        for c in columns
    ]


def _keys(columns: list[Column], about: list[Column]) -> tuple[list[Column], list[Column]]:
    """Find the columns that tell samples apart, and any of them whose heading did not show it."""
    n = len(about[0].cells)
    taxa = _groups(about[:1], n)

    def is_per_sample(column: Column) -> bool:  # and not a row number, or a taxon's code
        distinct = len(set(column.cells))
        is_code = distinct == max(taxa) + 1 and _is_steady(column, taxa)
        return distinct < n and not is_code and not _headed([column], _COUNTS)

    keys = [c for c in columns if c.role in ("site", "sample") and (c.given or is_per_sample(c))]
    keys += [column for column in columns if column.role == "depth"]
    others = [] if _tell_apart([*keys, *about]) else columns
    others = [
        c for c in others if c.role in ("taxon", "label", "age", "other") and is_per_sample(c)
    ]
    others = [c for c in others if 2 * len(set(c.cells)) <= n and _tell_apart([*keys, c, *about])]
    others.sort(key=lambda column: (len(set(column.cells)), not column.is_text))
    unheaded = [column for column in others[:1] if column.role != "age"]
    return keys + unheaded + [column for column in columns if column.role == "age"], unheaded


def _check_keys(table: Table, keys: list[Column], about: list[Column]) -> None:
    """Refuse a depth or age that differs within a sample, since it would split the sample."""
    for column in (key for key in keys if key.role in ("depth", "age")):
        rest = [key for key in keys if key is not column]
        samples = _groups(rest, len(table.rows))
        if max(samples) and _tell_apart([*rest, *about]):
            first = dict(zip(reversed(samples), reversed(column.cells), strict=True))
            odd = [cell != first[k] for k, cell in zip(samples, column.cells, strict=True)]
            table.refuse(column, np.array(odd), "differs from the rest of its sample. Correct it")


def _counts(columns: list[Column], names: Column, samples: list[int]) -> Column | None:
    """Find the column of counts, if the table is long."""
    if given := [column for column in columns if column.role == "count"]:
        return given[0]
    has_runs = 3 * (max(samples) + 1) <= 2 * len(samples)  # of several rows to a sample
    numbers = [column for column in columns if not (column.is_text or column.given)]
    numbers = [column for column in numbers if not (has_runs and _is_steady(column, samples))]
    headed = _headed(numbers, _COUNTS)
    others = [column for column in numbers if column.role == "taxon" and column not in headed]
    repeats = has_runs and 3 * len(set(names.cells)) <= 2 * len(samples)
    surely_taxa = len(samples) > 1 and bare(names.name) != "name"
    if headed and (has_runs or surely_taxa) and len(others) <= 2 * repeats:
        return min(headed, key=is_percent)
    is_dated = any(column.role in ("depth", "age") for column in columns)
    if len(others) == 1 and (repeats or (has_runs and is_dated)):
        return others[0]
    if repeats and max(samples) and 1 < len(others) <= 3 and surely_taxa:
        raise InputError(
            f"{names.title} names a taxon in each row, but it is not clear which column holds "
            f"the counts. Say so, as in {others[0].option('count')}."
        )
    return None


def _spread(
    table: Table,
    counts: Column,
    about: list[Column],
    details: dict[str, Column],
    samples: list[int],
) -> list[Column]:
    """Return a column for each taxon. A count that has no row is blank."""
    names = about[0]
    taxa = _groups(about, len(samples))
    n_samples = max(samples) + 1
    check_limit("cells", n_samples * (max(taxa) + 1))
    cells = np.full((max(taxa) + 1, n_samples), "", dtype=object)
    cells[taxa, samples] = counts.cells
    nameless = np.array([is_empty(name) for name in names.cells])
    table.refuse(counts, nameless & np.isfinite(counts.values), "has no taxon. Fill it in")
    again = ~nameless
    again[np.unique(np.ravel_multi_index((taxa, samples), cells.shape), return_index=True)[1]] = 0
    remedy = "Remove one, or name the column that tells samples apart with --column sample=HEADING"
    table.refuse(names, again, f"appears twice in one sample. {remedy}")
    columns = []
    in_percent = "%" if is_percent(counts) else ""
    for i, row in zip(np.unique(taxa, return_index=True)[1], cells.tolist(), strict=True):
        said = {key: c.cells[i] for key, c in details.items() if not is_empty(c.cells[i])}
        unit, element, context, group = (said.get(key, "") for key in _DETAILS)
        role = database_role(names.cells[i], unit, group) if said else ""
        columns.append(
            Column(names.cells[i], row, role, unit or in_percent, element, group, context)
        )
    return columns
