"""Stage 5, convert, for counts: from cells to amounts, and from percentages to grains."""

import re
from numbers import Real
from typing import NamedTuple

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.proxies import Proxy
from zanicc_lite.readers.cells import BLANK, MISSING, missing_codes
from zanicc_lite.readers.headings import is_percent, role_of
from zanicc_lite.readers.table import Column, Table, listed, option
from zanicc_lite.samples import MAX_COUNT

MOST_GRAINS = 10_000  # hardly anyone counts more in a sample
_WHOLES = {"proportions": 1.0, "percentages": 100.0}
_BARREN = re.compile("barren|sterile|no pollen|not counted")


class Counts(NamedTuple):
    """What a table's taxa come to."""

    grains: np.ndarray  # shape (n_samples, n_columns)
    factor: np.ndarray  # for each sample, the grains that one unit in the file stands for
    whole: np.ndarray  # what its taxa should add up to in the file, or NaN if that is not known


def check_pollen_sum(pollen_sum: object) -> None:
    """Refuse a pollen sum that is neither None nor a possible number of grains."""
    if pollen_sum is None or (isinstance(pollen_sum, Real) and 1 <= float(pollen_sum) <= MAX_COUNT):
        return
    raise InputError(
        f"--pollen-sum (or --count-sum) must be a number such as 300, not {pollen_sum!r}."
    )


def is_fractional(values: np.ndarray) -> bool:
    """Tell whether too many values are not whole or half for them to be counts of grains."""
    values = values[(abs(values) <= MAX_COUNT) & (values != 0)]
    return bool(len(values)) and np.mean(abs(2 * values - np.round(2 * values)) > 1e-6) > 0.4


def read_counts(
    table: Table,
    columns: list[Column],
    pollen_sum: float | None,
    proxy: Proxy,
    totals: list[np.ndarray] | None = None,
) -> Counts:
    """Turn `columns` into grains. `totals` are the sums that percentages may be based on."""
    amounts = _amounts(table, columns)
    filled = amounts.any(axis=1)
    if not filled.any():
        raise InputError("no sample has any of these taxa.")
    totals = totals or [amounts.sum(axis=1)]
    kinds = _kinds(columns, amounts, totals, pollen_sum is not None)
    mixed = sorted(set(kinds[filled]))
    column = _sum_column(table)
    sums = np.full(len(amounts), np.nan) if column is None else table.measurements(column)
    if mixed == ["counts"]:
        _doubt_counts(table, columns, totals[0], pollen_sum, proxy)
        _check_sums(table, column, totals)
        return Counts(amounts, np.ones(len(amounts)), sums)
    if column is None and (len(mixed) > 1 or pollen_sum is None):
        raise InputError(_without_sum(table, kinds, mixed, proxy))
    shares = (kinds != "counts") & filled
    sums = np.where(sums > 0, sums, pollen_sum or np.nan)
    if column:
        remedy = f"Fill it in, or give {proxy.total_option} N"
        table.refuse(column, np.isnan(sums) & shares, f"is no {proxy.total}. {remedy}")
        if not _may_be_sum(column) or np.median(sums[shares]) > MOST_GRAINS:
            text = f"{column.title} does not look like a number of {proxy.units} counted. Check it."
            table.warn("contradicted", text, column=column.label)
    origin = repr(column.name) if column else f"a {proxy.total} of {pollen_sum:g}"
    text = f"The values are {' and '.join(mixed)}. Shares became {proxy.units} with {origin}."
    table.note("converted", text, origin=origin, values=mixed)
    whole = np.array([_WHOLES.get(k, max(x, 1e-9)) for k, x in zip(kinds, totals[0], strict=True)])
    if (usual := float(np.median((amounts.sum(axis=1) / whole)[shares]))) > 1.1:
        text = f"The taxa add up to {usual:.0%}. Check that every one of them is a taxon."
        table.warn("over_the_whole", text, share=usual)
    factor = np.where(kinds == "counts", 1, np.nan_to_num(sums) / whole)
    return Counts(amounts * factor[:, None], factor, whole)


def _amounts(table: Table, columns: list[Column]) -> np.ndarray:
    """Return `columns` as an array (n_samples, n_columns), in which a blank is zero."""
    values = np.column_stack([column.values for column in columns])
    unread = np.isnan(values)
    texts = [columns[j].cells[i].casefold() for i, j in np.argwhere(unread).tolist()]
    blank, missing, barren, zero = np.zeros((4, *values.shape), dtype=bool)
    barren_words = set(filter(_BARREN.match, set(texts)))
    for mask, words in (
        (blank, BLANK),
        (missing, MISSING),
        (barren, barren_words),
        (zero, table.zeros),
    ):
        mask[unread] = [text in words for text in texts]
    zero |= np.isin(
        values, [float(text) for text in table.zeros if re.fullmatch(r"-?9+\.?9*", text)]
    )
    if len(columns) > 1:  # a level that was not counted is as barren as one of zeros
        zero[(blank | missing | barren).all(axis=1)] = True
    writes_zeros = any((column.values == 0).any() for column in columns + table.having("taxon"))
    if not writes_zeros and (missing & ~zero).sum() > max(2, missing.size / 10) and not table.zeros:
        text = "The table has no zeros and many missing values, which were read as zeros."
        table.warn("missing_as_zero", text, n_cells=int(missing.sum()))
        zero |= missing
    if (blank := blank & ~zero).any() and writes_zeros and not table.from_database:
        i, j = np.argwhere(blank)[0]
        text = (
            f"Blank cells were read as zeros ({blank.sum()}, the first at {table.rows[i]}, "
            f"{columns[j].label!r}). Check that they are not missing counts."
        )
        table.warn("blank_as_zero", text, n_cells=int(blank.sum()))
    values[blank | zero] = 0
    for j in np.flatnonzero(~((values >= 0) & (values < 9999)).all(axis=0)):
        column, own = columns[j], values[:, j]
        absent = (np.isnan(own) & missing[:, j]) | (
            missing_codes(own) & ~((own > 0) & (own < 9999))
        )
        as_zero = option("--column", f"zero={column.cells[absent.argmax()]}")
        remedy = f"Fill it in or, if that means that none was seen, give {as_zero}"
        table.refuse(column, absent, f"is a missing count. {remedy}")
        remedy = f"Correct it or, if this is no taxon, give {column.option('ignore')}"
        table.refuse(column, np.isnan(own), f"is not a number. {remedy}")
        table.refuse(column, own < 0, f"is a negative count. {remedy}")
        table.refuse(column, own > MAX_COUNT, f"is too large to be a count. {remedy}")
    return values


def _kinds(
    columns: list[Column], amounts: np.ndarray, totals: list[np.ndarray], asked: bool
) -> np.ndarray:
    """Say of each row whether it holds counts or shares. Rows are alike unless plainly not."""
    if all(column.unit.upper() in ("NISP", "#") for column in columns):
        return np.full(len(amounts), "counts", dtype=object)
    kinds = np.full(len(amounts), _kind(columns, amounts, totals, asked), dtype=object)
    sums = amounts.sum(axis=1)
    total = np.maximum(totals[0], sums)
    whole = ~(2 * amounts % 1).any(axis=1)
    fractional = ~whole
    fractional[~whole] = [is_fractional(row) for row in amounts[~whole]]
    near_100 = abs(total - 100) <= 3
    percent = (fractional & (total >= 80) & (sums <= 110)) | (near_100 & (kinds == "percentages"))
    may_be_low = (fractional & (total > 1.2) & (total < 50)).any()  # as with a few taxa only
    proportion = (amounts % 1).any(axis=1) & (abs(total - 1) <= 0.03) & ~may_be_low
    counted = whole & (sums > max(110, 1.1 * sums[fractional].max(initial=0)))
    if sum(rows.any() for rows in (percent, proportion, counted)) > 1:
        kinds[:] = np.where(whole & ~near_100 & counted.any(), "counts", "percentages")
        kinds[proportion | ((sums <= 1.2) & ~whole)] = "proportions"
    return kinds


def _kind(columns: list[Column], amounts: np.ndarray, totals: list[np.ndarray], asked: bool) -> str:
    marked = list(filter(is_percent, columns))
    plain = [
        c for c in columns if marked and c not in marked and (c.unit or (c.values > 100).any())
    ]
    if plain:
        raise InputError(
            f"{marked[0].title} is in per cent and {plain[0].title} is not. "
            f"Keep one kind of column, as with {marked[0].option('ignore')}."
        )
    sums = amounts.sum(axis=1)
    if not marked and sums.max() <= 1.2 and (amounts % 1).any():
        return "proportions"
    if marked or any(np.mean(abs(total[sums > 0] - 100) <= 3) >= 0.9 for total in totals):
        return "percentages"
    if is_fractional(amounts):
        return "percentages" if np.median(sums) <= 150 else "concentrations or rescaled counts"
    return "percentages" if asked and sums.max() <= 110 else "counts"


def _without_sum(table: Table, kinds: np.ndarray, mixed: list[str], proxy: Proxy) -> str:
    """Say why shares cannot be turned into grains, and what to do."""
    likely = [c for c in table.having("other") if _may_be_sum(c) and role_of(c.name) == "taxon"]
    named = f", or with {likely[0].option('sum')} if that column gives it" if likely else ""
    if len(mixed) == 1:
        return (
            f"the values are {mixed[0]}, not counts, and no column gives the {proxy.total}. "
            f"Say how many {proxy.units} were counted in a sample with "
            f"{proxy.total_option} N{named}."
        )
    parts = " and ".join(f"{kind} ({listed(table.rows_at(kinds == kind), 3)})" for kind in mixed)
    return (
        f"the rows mix {parts}. Make them all one kind, or give each sample's number of "
        f"{proxy.units} in a column headed Sum{named}. Only the shares are then converted."
    )


def _doubt_counts(
    table: Table, columns: list[Column], total: np.ndarray, pollen_sum: float | None, proxy: Proxy
) -> None:
    if pollen_sum is not None:
        table.warn("sum_not_used", f"The values are counts, so {proxy.total_option} was not used.")
    if np.median(total) > MOST_GRAINS:
        text = f"Most samples hold over {MOST_GRAINS:,} {proxy.units}. Check that these are counts."
        table.warn("may_be_concentrations", text)
    if any(column.unit for column in columns):
        return
    hundreds = abs(total - 100) <= 2
    if total.max() <= 103:
        text = f"The totals are low. If the values are percentages, give {proxy.total_option} N."
        table.warn("may_be_shares", text)
    elif hundreds.sum() >= max(2, len(hundreds) / 10) and np.median(total[~hundreds]) > 150:
        rows = listed(table.rows_at(hundreds), 3)
        text = f"Some samples add up to about 100 ({rows}). Check that they are not percentages."
        table.warn("may_be_shares", text)


def _check_sums(table: Table, column: Column | None, totals: list[np.ndarray]) -> None:
    """Warn where counts miss a sum that they usually meet, or one that the user named."""
    if column is None:
        return
    given = np.isfinite(column.values) & (totals[0] > 0)
    misses = abs(np.array(totals) - column.values)
    missed = given & ~(misses <= 0.05 * np.array(totals) + 1).any(axis=0)
    if missed.any() and (column.given or (misses <= 0.5).sum(axis=1).max() >= 0.7 * given.sum()):
        text = (
            f"The counts do not add up to {column.title} in {listed(table.rows_at(missed), 3)}. "
            "Check them; the counts were used."
        )
        table.warn("contradicted", text, column=column.label)


def _may_be_sum(column: Column) -> bool:
    usual = np.mean((column.values > 2) & (abs(column.values - 100) > 3)) >= 0.5
    return bool(usual) and not is_percent(column) and not is_fractional(column.values)


def _sum_column(table: Table) -> Column | None:
    """Find the grains counted, passing over totals of percentages or of proportions."""
    columns = [column for column in table.having("sum") if column.given or _may_be_sum(column)]
    terrestrial = [c for c in columns if re.search("terr|land|tlp|sum", c.name.lower())]
    return next(iter(terrestrial + columns), None)


def counted_rows(table: Table, grains: np.ndarray) -> np.ndarray:
    """Return the positions of the samples that have any `grains`, and warn of the rest."""
    if barren := table.rows_at(grains.sum(axis=1) == 0):
        text = (
            f"Left out, with none of the taxa: {listed(barren, 50)}. Sample numbers count the rest."
        )
        table.warn("barren", text, places=barren)
    return np.flatnonzero(grains.any(axis=1))
