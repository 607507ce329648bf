"""Parting a table that holds several sites, and choosing among sheets and sites."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import is_empty, is_ordered
from zanicc_lite.readers.label import Labeller
from zanicc_lite.readers.table import Column, Table, assign, listed, option

_COORDINATES = ("latitude", "longitude")


def choose(
    tables: Sequence[Table],
    wanted: str | int | None,
    flag: str,
    likely: Sequence[Table] = (),
    what: str = "",
) -> Table:
    """Return the table that the user `wanted`, or else the only `likely` one to hold `what`."""
    found = likely or [table for table in tables if table.rows] or tables[:1]
    if wanted is not None:
        found = [_called(tables, str(wanted), flag)]
    if len(found) > 1:
        names = [table.name for table in found]
        is_unique = [table.name for table in tables].count(names[0]) == 1
        first = names[0] if is_unique and names[0] else str(tables.index(found[0]) + 1)
        raise InputError(
            f"{len(found)} sheets or sites may hold {what}: {listed(names, 100)}. "
            f"Choose one, as in {option(flag, first)}.{_joining(found)}"
        )
    if found[0].fault:
        raise InputError(found[0].fault)
    return found[0]


def _called(tables: Sequence[Table], name: str, flag: str) -> Table:
    """Return the sheet or site with this name or code, or else at this position from 1."""
    wanted = name.casefold()
    for found in (
        [table for table in tables if table.name == name],
        [table for table in tables if table.name.casefold() == wanted],
        [table for table in tables if wanted in codes_of(table)],
        [table for i, table in enumerate(tables, 1) if str(i) == wanted],
        [table for table in tables if wanted.replace("$", ".") in _member_names(table)],
        [table for table in tables if (table.family or "").casefold() == wanted][:1],
    ):
        if len(found) == 1:
            return found[0]
    names = [table.name for table in tables]
    choices = f"Give {flag} one of: {listed(names, 100)}" if any(names) else f"Leave out {flag}"
    raise InputError(f"there is no single sheet or site {name!r}. {choices}.")


def _member_names(table: Table) -> set[str]:
    """List what a member of an R list answers to: ``set.pH+TP`` to pH, TP, set.pH and set.TP."""
    if table.family is None:
        return set()
    members = table.name.removeprefix(f"{table.family}.").split("+")
    return {name.casefold() for member in members for name in (member, f"{table.family}.{member}")}


def _joining(tables: Sequence[Table]) -> str:
    columns = [column for column in tables[0].having("site") if column.parts_sites]
    options = " ".join(column.option("ignore", tables[0].file) for column in columns)
    return f" If they are parts of one core, join them with {options}." if options else ""


def codes_of(table: Table) -> set[str]:
    """Return what the site columns call a table's site, in lower case."""
    return {cell.casefold() for column in table.having("site") for cell in column.cells[:1]}


def by_site(table: Table, labeller: Labeller) -> list[Table]:
    """Return a table for each site. Sites are known by a heading, or by where depths restart."""
    if not any(len(_rows([column])) > 1 for column in table.having("site")):
        unknown = (c for c in table.columns if not (c.given or labeller.taxon(c.name)))
        assign([column for column in unknown if _names_sites(column, table)][:1], "site")
    columns = [column for column in table.having("site") if len(_rows([column])) > 1]
    columns = [c for c in columns if c.given or len(_rows([c])) < len(table.rows)]
    if not columns:
        return [table]
    for column in columns:
        column.parts_sites = True
    sites = _rows(columns)
    worded = [j for j, column in enumerate(columns) if column.is_text]
    names = [" ".join(site[j] for j in worded) for site in sites]
    times = Counter(names)
    parts = []
    for name, (site, rows) in zip(names, sites.items(), strict=True):
        name = f"{table.name} {name if name and times[name] == 1 else ' '.join(site)}".strip()
        part = table.take(rows)
        listed_here = [column for column in part.columns if column.position or any(column.cells)]
        parts.append(replace(part, name=name, columns=listed_here, notes=[*table.notes]))
    return parts


def _rows(columns: list[Column]) -> dict[tuple[str, ...], list[int]]:
    """Return the rows of each site. A site is often named in its first row only."""
    rows: dict[tuple[str, ...], list[int]] = {}
    site = ("",) * len(columns)
    for i, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
        site = tuple(old if is_empty(new) else new for old, new in zip(site, cells, strict=True))
        rows.setdefault(site, []).append(i)
    return rows


def _names_sites(column: Column, table: Table) -> bool:
    """Tell whether a column parts depths or ages that are in no order into runs that are."""
    if column.role not in ("sample", "taxon", "other", *_COORDINATES):
        return False
    order = next((c.values for c in table.numeric("depth") + table.numeric("age")), np.empty(0))
    is_named = column.name.lower() in ("name", "location") or column.role in _COORDINATES
    if (is_ordered(order) and not is_named) or "0" in column.cells or not any(column.cells[:1]):
        return False
    groups = list(_rows([column]).values())
    if is_named or not 1 < len(groups) <= (len(column.cells) + 1) / 2:
        return 1 < len(groups) <= (len(column.cells) + 1) / 2
    starts = [rows[0] for rows in groups[1:]]
    steps = np.sign(np.diff(order))
    starts_again = np.mean(steps[np.array(starts) - 1] != np.sign(np.nansum(steps))) >= 0.5
    are_blocks = all(rows[-1] - rows[0] < len(rows) for rows in groups)
    repeats = column.is_text and len(set(order)) < 0.8 * len(order)
    is_parted = bool(repeats or (are_blocks and starts_again))
    return is_parted and all(is_ordered(order[rows]) for rows in groups)
