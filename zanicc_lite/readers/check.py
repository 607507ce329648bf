"""Stage 6, check: the values confirm the roles that the headings gave.

Each test below returns columns that only look like taxa. A name that the calibration knows is
doubted only beside a namesake, and a role that the user gave is kept, with a warning.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, permutations

import numpy as np

from zanicc_lite.data.taxa import pollen_rule
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity
from zanicc_lite.readers.cells import check_limit
from zanicc_lite.readers.counts import is_fractional
from zanicc_lite.readers.depths import trend
from zanicc_lite.readers.headings import is_percent, spelt_out
from zanicc_lite.readers.places import degrees
from zanicc_lite.readers.table import Column, Table, amounts_of, assign, listed

Taxon = Callable[[str], str | None]  # where a name goes in the calibration, if anywhere
MOST_TESTED = 20  # of the largest columns as sums, and of namesakes as pairs
MOST_CODES = 30  # columns of codes and measurements, on either side of the taxa
_RATE = {"par", "pars", "ar", "acc"}


def check_roles(table: Table, taxon: Taxon) -> None:
    """Correct the roles of a table of counts, and note each correction."""
    check_limit("samples", len(table.rows))
    check_limit("taxa", len(table.having("taxon")))
    if not table.rows:
        raise InputError("found no samples. Give a row of headings, then a row for each sample.")
    assign([column for column in table.having("count") if any(column.cells)], "taxon")
    _recall_taxa(table)
    tests = [
        (_labels, "label", "labels"),
        (close_to_axes, "bound", "they follow the ages or depths"),
        (_axes, "axis", "they run in order, as depths or ages do"),
        (_derived, "derived", "shares or rates of other columns"),
        (_measurements, "other", "unlike the counts or shares beside them"),
        (_subtotals, "subtotal", "sums of other columns"),
        (_outside_sum, "other", "the others add up to the sum without them"),
    ]
    for test, role, why in tests:
        columns = [column for column in table.numeric("taxon") if column.name]
        found = list(dict.fromkeys(test(table, columns, taxon))) if columns else []
        if kept := [column.label for column in found if column.given]:
            text = (
                f"Kept as you asked, though the values look like no taxa ({why}): {listed(kept)}."
            )
            table.warn("contradicted", text, columns=kept)
        if found := [column for column in found if not column.given]:
            names = [column.label for column in found]
            text = f"Not taxa ({why}): {listed(names)}. {found[0].option('taxon')} overrules this."
            if role == "axis":
                text += f" For depths, give {found[0].option('depth')}."
            level = Severity.WARNING if test in (_axes, _outside_sum) else Severity.CAUTION
            table.note("not_taxa", text, level, role=role, columns=names)
            assign(found, role)
    for column in table.columns:
        if column.given and (why := _against(column, table, taxon)):
            text = f"{column.title} is used as the {column.role}, as you asked, but {why}."
            table.warn("contradicted", text, column=column.label)


def _recall_taxa(table: Table) -> None:
    """Take back a taxon's code, such as MAT, that was taken for a measurement but is in the sum."""
    columns = [column for column in table.numeric("taxon", "other") if not table.from_database]
    for total in table.numeric("sum")[:5] if table.having("other") and columns[2:] else ():
        inside = _run(total.values, amounts_of(columns), 1e-6)[1:-1]
        assign([columns[j] for j in inside if len(columns[j].name) < 5], "taxon")


def _against(column: Column, table: Table, taxon: Taxon) -> str:
    """Say what speaks against the role that the user gave to a column."""
    if column.role not in ("taxon", "ignore") and taxon(column.name):
        return "its heading is a taxon"
    alone = not (table.having("age") and table.having("depth"))  # else they check each other
    if column.role in ("age", "depth") and alone and abs(trend(column.values)) < 0.8:
        return "its values do not run in order"
    limit = {"latitude": 90, "longitude": 360}.get(column.role)
    if limit and not (abs(degrees(column)) <= limit).any():
        return "its values are not degrees"
    return ""


def _labels(table: Table, columns: list[Column], taxon: Taxon) -> Iterator[Column]:
    """Find serial numbers and years: whole numbers that count the rows, or are all large."""
    values = amounts_of(columns)
    total = values.sum(axis=1)
    n = len(values)
    for column, own in zip(columns, values.T, strict=True):
        known = own[own > 0]
        if n < 8 or len(known) <= n / 2 or taxon(column.name) or (own % 1).any():
            continue
        may_number_rows = own.min() > 500 or (column is columns[0] and own.min() == 1)
        is_serial = np.ptp(own) == n - 1 and may_number_rows
        is_code = own.min() > max(1000, 2 * (total - own).max())
        is_year = known.min() >= 1800 and known.max() <= 2100
        if is_year or ((is_serial or is_code) and len(set(own)) == n):
            yield column


def close_to_axes(table: Table, columns: list[Column], taxon: Taxon) -> Iterator[Column]:
    """Find what keeps close to the ages or depths, as their limits do."""
    for axis in table.numeric("age", "depth")[:10]:
        for column in (column for column in columns if not taxon(column.name)):
            known = np.isfinite(axis.values + column.values)
            x, y = axis.values[known], column.values[known]
            if len(x) > 2 and abs(x - y).mean() < 0.25 * abs(x).mean() and trend(x, y) > 0.99:
                yield column


def _axes(table: Table, columns: list[Column], taxon: Taxon) -> Iterator[Column]:
    """Find what rises or falls at every step: in a long core, or to the left of its ages."""
    order = {column: j for j, column in enumerate(table.columns)}
    first_taxon = min((order[c] for c in columns if taxon(c.name)), default=-1)
    last_age = max((order[c] for c in table.having("age") if order[c] < first_taxon), default=-1)
    for column in columns if first_taxon >= 0 else ():
        steps = np.diff(column.values)
        is_enough = len(steps) >= 7 or (len(steps) >= 2 and order[column] < last_age)
        if is_enough and not taxon(column.name) and ((steps > 0).all() or (steps < 0).all()):
            yield column


def _namesakes(columns: list[Column], taxon: Taxon) -> list[list[Column]]:
    """Group the columns that go to one taxon, and those that start with one word."""
    groups: dict[tuple[bool, str], list[Column]] = {}
    for column in columns:
        groups.setdefault((False, spelt_out(column.name).partition(" ")[0]), []).append(column)
        if name := taxon(column.name):
            groups.setdefault((True, name), []).append(column)
    return [group for group in groups.values() if len(group) > 1]


def _derived(table: Table, columns: list[Column], taxon: Taxon) -> list[Column]:
    """Find shares, concentrations and rates beside their counts, whatever they are called."""
    words = {column: frozenset(spelt_out(column.label).split()) for column in columns}
    found = [c for c, own in words.items() if own & _RATE and taxon(c.name)]  # not "Gom par"
    found += [c for c, own in words.items() if own & _RATE and own - _RATE in words.values()]
    marked = set(filter(is_percent, columns))
    counted = {c for c in columns if c not in marked and not is_fractional(c.values)}
    counted = {column for column in counted if (column.values > 0).any()}
    if not counted or 4 * len(counted) < sum((column.values > 0).any() for column in columns):
        return found
    groups = _namesakes(columns, taxon)
    pairs = list({pair: 0 for group in groups for pair in permutations(group[:MOST_TESTED], 2)})
    twins = [b for a, b in pairs if a in counted and b in marked and taxon(a.name) == taxon(b.name)]
    if twins or not any(taxon(column.name) for column in marked):
        found += twins + [c for c in columns if c in marked and not taxon(c.name)]
    total = amounts_of(list(counted)).sum(axis=1)
    linked = [(a, b) for a, b in pairs if a in counted and _go_together(a, b) and b not in found]
    added = {(a, b): _addition(words[a], words[b]) for a, b in pairs}
    endings = set()
    for a, b in linked:
        others = (p for p in linked if added[p] == added[a, b] and not {a, b} & {*p})
        alike = list(islice(others, MOST_TESTED))
        if b not in counted or _is_multiple(a, b, total, None if added[a, b] is None else alike):
            found.append(b)
            endings.add(added[a, b])
    return found + [b for a, b in pairs if added[a, b] in endings - {None}]  # of rare taxa too


def _addition(first: frozenset[str], second: frozenset[str]) -> frozenset[str] | None:
    """Return the words that the second heading adds to the first, if it only adds."""
    return frozenset(w for w in second - first if not w.isdigit()) if first < second else None


def _go_together(a: Column, b: Column) -> bool:
    """Tell whether `b` is zero just where `a` is, but for rounding."""
    x, y = amounts_of([a, b]).T
    return bool((x >= 5).sum() >= min(3, len(x)) and not y[x == 0].any() and y[x >= 5].all())


def _is_multiple(
    a: Column, b: Column, total: np.ndarray, alike: list[tuple[Column, Column]] | None
) -> bool:
    """Tell whether `b` is `a` as a share of the `total`, or scaled as in a pair headed `alike`."""
    x, y = amounts_of([a, b]).T
    if len(set(y)) > 2 and (abs(100 * x / np.maximum(total - y, 1) - y) <= 0.51).all():
        return True
    if alike is None:
        return False
    for u, v in (amounts_of(pair).T for pair in alike):
        is_varied = len(set(x)) > 1 and (x * u > 0).sum() > 1
        if is_varied and (abs(y * u - v * x) <= 0.51 * (x + u) + 0.005 * y * u).all():
            return True
    ratio = y[x > 0] / x[x > 0]
    if ratio.min() >= 5 and np.ptp(ratio) < 0.01 * ratio.min() and len(set(x)) > 2:
        return True
    if ratio.min() >= 5 and np.median(y) > max(1000, 2 * np.median(total - y)) and not b.given:
        raise InputError(
            f"{b.title} is far larger than the other counts, and may be a rate or concentration "
            f"of {a.title}. Give {b.option('ignore')} if so, or else {b.option('taxon')}."
        )
    return False


def _measurements(table: Table, columns: list[Column], taxon: Taxon) -> list[Column]:
    """Find what is often negative, a fraction among counts, or too large among shares."""
    unknown = [column for column in columns if not taxon(column.name)]
    found = [c for c in unknown if (c.values < 0).sum() > max(2, len(table.rows) / 10)]
    columns = [column for column in columns if column not in found]
    fractional = {column for column in columns if is_fractional(column.values)}
    medians = {c: np.median(np.fmax(c.values, 0)) for c in unknown if c not in found}
    for whole in 1, 100:
        rest = [column for column in columns if medians.get(column, 0) <= whole]
        if 2 * len(rest) > len(columns):
            sums = amounts_of(rest).sum(axis=1) / whole
            are_shares = 2 * len(fractional.intersection(rest)) >= len(rest)
            if (are_shares and 0.3 < np.median(sums) <= 2) or np.allclose(sums, 1, 0.02):
                return found + [column for column, median in medians.items() if median > whole]
    if 2 * len(fractional) < len(columns) and not any(taxon(c.name) for c in fractional):
        found += [c for c in columns if c in fractional and np.mean(c.values > 0) > 0.9]
    return found


def _subtotals(table: Table, columns: list[Column], taxon: Taxon) -> Iterator[Column]:
    """Find the columns that add up others, smallest first, since a total may include them."""
    values = amounts_of(columns)
    decimals = next((d for d in range(1, 6) if np.allclose(values, values.round(d), 0, 1e-9)), 6)
    step = 0.6 / 10**decimals if is_fractional(values) else 1e-6  # the most that rounding moves
    groups = _namesakes(columns, taxon)
    least = 0.01 if len(values) >= 8 else 0.05  # in a few samples, rare taxa add up by chance
    free = values.sum(axis=0) > 0
    for j in np.argsort(values.sum(axis=0), kind="stable")[-MOST_TESTED:]:
        parts = (
            free & (np.arange(len(columns)) != j) & (values - step <= values[:, [j]]).all(axis=0)
        )
        if taxon(columns[j].name):  # Pinus beside its two kinds, but never beside oak and birch
            kin = {c for group in groups if columns[j] in group for c in group if taxon(c.name)}
            parts &= [column in kin for column in columns]
        if values[:, j].sum() > least * values.sum() and _add_up(
            values[:, parts], values[:, j], step
        ):
            free[j] = False
            yield columns[j]


def _add_up(block: np.ndarray, target: np.ndarray, step: float) -> bool:
    """Tell whether some columns of `block` add up to `target`: neighbours, or a best fit."""
    if block.shape[1] < 2 or (block.sum(axis=1) < target - step * (block.shape[1] + 1)).any():
        return False
    from scipy.optimize import nnls  # slow to import, and seldom needed

    guesses = [block[:, _run(target, block, step * np.sqrt(2 * block.shape[1] + 2))]]
    rows = slice(None, None, len(target) // 300 + 1)
    with suppress(RuntimeError):  # it did not converge
        guesses.append(block[:, np.flatnonzero(nnls(block[rows, :500], target[rows])[0] > 0.5)])
    return any(
        parts.shape[1] > 1
        and (abs(parts.sum(axis=1) - target) <= step * np.sqrt(2 * parts.shape[1] + 2)).all()
        and len(np.unique(parts[target > 0], axis=0)) >= 3  # or it may be by chance
        for parts in guesses
    )


def _run(total: np.ndarray, values: np.ndarray, slack: float, or_100: bool = False) -> range:
    """Find the neighbouring columns that add up to `total`, or to 100, in nearly every row."""
    running = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)

    def misses(start: int, ends: np.ndarray, n_rows: int) -> np.ndarray:  # 1 is just too far
        rows = slice(None, None, len(total) // n_rows + 1)
        sums = running[rows][:, ends] - running[rows, start, None]
        from_100 = abs(sums - 100) / 2 if or_100 else np.inf  # percentages are rounded
        return np.fmin(np.fmin(abs(sums - total[rows, None]) / slack, from_100), 1.5)

    found = [(np.inf, range(0))]
    for start in range(min(MOST_CODES if or_100 else 500, values.shape[1] - 1)):
        ends = np.arange(start + 2, values.shape[1] + 1)
        ends = ends[(misses(start, ends, 8) <= 1).any(axis=0)]  # a quick look spares most
        if len(ends):
            each = misses(start, ends, 200)
            error = np.where(np.mean(each <= 1, axis=0) >= 0.8, each.mean(axis=0), np.inf)
            found.append((error.min(), range(start, ends[error.argmin()])))
    return min(found, key=lambda each: each[0])[1]


def _outside_sum(table: Table, columns: list[Column], taxon: Taxon) -> list[Column]:
    """Find the codes or spikes that the table's own sum, or 100%, leaves out."""
    if len(table.rows) < 4:
        return []
    values = amounts_of(columns)
    sums = table.numeric("sum")[:5]
    totals = [c.values for c in sums or table.having("subtotal")[:5]]
    runs = [_run(total, values, 0.5, True) for total in [*totals, np.full(len(values), np.nan)]]
    inside = np.isin(np.arange(len(columns)), [j for run in runs for j in run])
    outside = [c for j, c in enumerate(columns) if not inside[j] and values[:, j].any()]
    is_of_one_group = any(taxon(c.name) or pollen_rule(c.name)[0] for c in outside)
    if not inside.any() or len(outside) > MOST_CODES or is_of_one_group:
        return []
    if any(taxon(column.name) for column in columns):  # a core's rare taxa may be outside its sum
        least = 0.1 * values[:, inside].sum()
        return [c for c in outside if sums and amounts_of([c]).sum() > least]
    if not sums and not runs[-1]:  # a sum under an unknown heading may be that of one group
        are_codes = all(len(set(c.cells)) <= min(10, len(c.cells) / 3) for c in outside)
        return outside if are_codes else []
    if is_fractional(values[:, inside]) or runs[-1]:  # rounding may hide a rare taxon
        return [c for c in outside if not is_fractional(c.values) and amounts_of([c]).mean() > 0.25]
    return outside
