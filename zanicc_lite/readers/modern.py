"""A calibration set: counts of any taxa, with one to five climate variables."""

from collections.abc import Sequence

import numpy as np

from zanicc_lite.data.taxa import key_of, words_of
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity
from zanicc_lite.origins import Origin
from zanicc_lite.readers import places, sheets
from zanicc_lite.readers.check import check_roles
from zanicc_lite.readers.counts import check_pollen_sum, counted_rows, is_fractional, read_counts
from zanicc_lite.readers.formats import Source, load, name_of
from zanicc_lite.readers.headings import bare
from zanicc_lite.readers.join import find_key, join, name_columns, names_in
from zanicc_lite.readers.label import Columns, Labeller, given_roles
from zanicc_lite.readers.shape import shape
from zanicc_lite.readers.table import Column, Table, assign, listed, naming
from zanicc_lite.samples import ModernSet

FILE = "climate:"  # how --column points at the climate table
_UNITS = {"gdd5": "°C days", "mtco": "°C"}


def read_modern(
    source: Source,
    *,
    climate: Sequence[str],
    climate_table: Source | None = None,
    sheet: str | int | None = None,
    climate_sheet: str | int | None = None,
    pollen_sum: float | None = None,
    ignore: Sequence[str] = (),
    units: Sequence[str] = (),
    credit: str = "",
    columns: Columns = None,
    proxy: str = "pollen",
) -> ModernSet:
    """Read modern samples to fit a calibration to.

    Every column of numbers is a taxon, except the climate, names, coordinates, sums and
    other measurements. The result's `notes` list what was taken and what was not.

    Parameters
    ----------
    source : path, or polars or pandas frame
        The counts, in any format that `read_core` takes.
    climate : sequence of str
        The headings of one to five climate variables.
    climate_table : path or frame, optional
        A second table that holds the climate, joined to the counts by sample name or, if one
        of the two names no samples, in order.
    sheet, climate_sheet : str or int, optional
        The sheets, or members of an R list, that hold the counts and the climate, by name or by
        position from 1. They are needed only where the file leaves a doubt.
    pollen_sum : float, optional
        Individuals counted per sample, for percentages or proportions without a sum column.
    ignore : sequence of str, optional
        Headings of further columns that are not taxa.
    units : sequence of str, optional
        A unit for each climate variable.
    credit : str, optional
        Who collected the data. It is stored with the calibration.
    columns : dict, optional
        Roles for columns, as in `read_core`. ``{"sample": "ID"}`` joins two tables on ``ID``.
    proxy : str
        The kind of fossil, as in `fit`.

    Returns
    -------
    ModernSet
        Counts (n_samples, n_taxa) and climate (n_samples, n_variables), with `lon_lat`
        if either table has coordinates.
    """
    check_pollen_sum(pollen_sum)
    origin = Origin(proxy=proxy)
    variables = _names(climate)
    if not variables:
        raise InputError("Name the climate columns with --climate, such as --climate mtco,gdd5.")
    labeller = Labeller(given_roles(columns), dict.fromkeys(variables, "climate"))
    sites_name = name_of(source if climate_table is None else climate_table)
    with naming(name_of(source)):
        loaded = load(source)
    with naming(sites_name):
        is_alone = climate_table is None and len(loaded) == 1 and climate_sheet is None
        own = labeller if is_alone else labeller.second(FILE)
        tables = [shape(s, own) for s in (loaded if climate_table is None else load(climate_table))]
        sites = _sites(tables, variables, climate_sheet, sheet if climate_table is None else None)
        for variable in variables:
            _column(sites, variable)
    with naming(name_of(source)):
        if is_alone:
            table = sheets.choose(tables, sheet, "--sheet")
        else:
            table, sites = _joined(loaded, sheet, sites, labeller, climate_table is None)
        labeller.check_found()
        assign([_column(table, name) for name in _names(ignore)], "ignore")
        taxa = _taxa(table)
        counts = read_counts(table, taxa, pollen_sum, origin.words).grains
        kept = counted_rows(table, counts).tolist()
    with naming(sites_name):
        sites = sites.take(kept)
        values = np.column_stack([_complete(sites, _column(sites, name)) for name in variables])
    lon_lat = _lon_lat(sites if sites.having("longitude") else table.take(kept))
    return ModernSet(
        counts=counts[kept],
        taxa=tuple(column.label or column.position for column in taxa),
        climate=values,
        variables=variables,
        units=tuple(units) or tuple(_UNITS.get(name.lower(), "") for name in variables),
        lon_lat=lon_lat,
        name=name_of(source),
        credit=credit,
        notes=tuple(dict.fromkeys(sites.notes + table.notes)),
        origin=origin,
    )


def _names(names: Sequence[str]) -> tuple[str, ...]:
    parts = names.split(",") if isinstance(names, str) else names
    return tuple(name.strip() for name in parts if name.strip())


def _sites(
    tables: list[Table], variables: Sequence[str], wanted: str | int | None, sheet: str | int | None
) -> Table:
    """Return the sheet that has the climate: as `wanted`, that of the counts, or the only one."""
    holders = [table for table in tables if all(_called(table, name) for name in variables)]
    if wanted is None and sheet is not None and sheets.choose(tables, sheet, "--sheet") in holders:
        wanted = sheet
    if wanted is None and not holders and sum(bool(table.rows) for table in tables) > 1:
        headings = [c.name for t in sorted(tables, key=lambda t: len(t.columns)) for c in t.columns]
        raise InputError(
            f"no one sheet has the columns {listed(variables)}. "
            f"Choose --climate from: {listed(headings, 40)}."
        )
    has_counts = sheet is None and all(map(_n_counted, holders))
    flag = "--sheet" if has_counts and wanted is None else "--climate-sheet"
    return sheets.choose(tables, wanted, flag, holders, listed(variables))


def _joined(
    loaded: list[Table], sheet: str | int | None, sites: Table, labeller: Labeller, one_file: bool
) -> tuple[Table, Table]:
    """Return the table of counts and that of `sites`, row for row. They may be the same table."""
    samples = {name for column in name_columns(sites) for name in names_in(column)}
    tables = [shape(each, labeller, samples) for each in loaded]
    own = [table for table in tables if one_file and table.name == sites.name]
    counted = [table for table in tables if len(tables) > 1 and _n_counted(table)]
    paired = [t for t in counted if len(t.rows) == len(sites.rows) or find_key(t, sites)] or counted
    most = max(map(_n_counted, paired), default=0)
    likely = [t for t in paired if _n_counted(t) >= (most if t in own else most / 2)]
    table = sheets.choose(tables, sheet, "--sheet", likely, "the counts")
    if table in own:
        return table, table
    if table.name and sites.name:
        text = f"The counts are from {table.name!r}, and the climate from {sites.name!r}."
        table.note("sheet", text, sheet=table.name)
    rows = join(table, sites).rows.tolist()
    if spare := len(sites.rows) - len(rows):
        text = f"Left out {spare} row(s) of the climate table that have no counts."
        table.note("spare_rows", text, n_rows=spare)
    sites = sites.take(rows)
    theirs = {(key_of(column.name), *column.cells) for column in sites.columns}
    shared = [c for c in table.having("taxon") if (key_of(c.name), *c.cells) in theirs]
    if len(shared) < len(table.having("taxon")):  # what both tables give describes the site
        assign([column for column in shared if not column.given], "sample")
    return table, sites


def _n_counted(table: Table) -> int:
    """Count the columns that look like taxa: never negative, and whole or sometimes absent."""
    columns = [np.nan_to_num(column.values) for column in table.numeric("taxon") if table.rows]
    n = sum(x.min() == 0 or (x.min() > 0 and not is_fractional(x)) for x in columns)
    return int(n) if n > 1 else 0


def _called(table: Table, name: str) -> list[Column]:
    """Find the columns with this name, spelt as exactly as may be."""
    for spelling in (str, key_of, lambda text: key_of(bare(text))):
        if found := [c for c in table.columns if spelling(c.name) == spelling(name)]:
            return found
    numbers = [column for column in table.columns if column.role != "sample"]
    if table.family is not None and len(numbers) == 1:  # an R vector, such as swappH for pH
        heading = key_of(numbers[0].name)
        return numbers if "v1" in (heading, key_of(name)) or heading.endswith(key_of(name)) else []
    return []


def _column(table: Table, name: str) -> Column:
    found = _called(table, name)
    if len(found) > 1:
        raise InputError(f"{name!r} appears twice. Rename or remove one.")
    if not found:
        others = [c.name for c in sorted(table.columns, key=lambda c: c.role == "taxon")]
        raise InputError(f"there is no column {name!r}. It has: {listed(others, 40) or 'none'}.")
    return found[0]


def _complete(table: Table, column: Column) -> np.ndarray:
    values = table.measurements(column)
    table.refuse(column, np.isnan(values), "is a missing climate. Fill it in, or remove the sample")
    return values


def _lon_lat(table: Table) -> np.ndarray | None:
    columns = table.having("longitude")[:1] + table.having("latitude")[:1]
    if len(columns) < 2:
        return None
    lon_lat = places.coordinates(table)
    if unknown := table.rows_at(np.isnan(lon_lat).any(axis=1)):
        table.warn(
            "no_coordinates", f"Coordinates were not used: {unknown[0]} has none in degrees."
        )
        return None
    text = f"Took coordinates from {columns[0].name!r} and {columns[1].name!r}."
    table.note("coordinates", text, Severity.DETAIL)
    return lon_lat


def _taxa(table: Table) -> list[Column]:
    """Return every column that is a taxon, by its heading and by its values, and list them."""
    headed = [c for c in table.having("taxon") if {"sum", "total"} & set(words_of(c.name))]
    assign([column for column in headed if not column.given], "subtotal")
    assign([c for c in table.having("taxon") if not any(c.cells) and c.position], "label")
    check_roles(table, lambda _: None)
    taxa = [column for column in table.having("taxon") if column.given or not column.is_text]
    if len(taxa) < 2:
        raise InputError(
            "found fewer than two columns of counts. Give each taxon a column or, if each row is "
            "one count, give --column taxon=HEADING --column count=HEADING."
        )
    if twice := [c for c in taxa if c.repeat and not (c.given or table.from_database)]:
        raise InputError(f"{twice[0].name!r} appears twice. Give {twice[0].option('ignore')}.")
    names = [column.label or column.position for column in taxa]
    text = f"Took {len(taxa)} taxa (--ignore leaves any out): {listed(names, 100)}."
    table.note("taxa_taken", text, taxa=names)
    expected = {*taxa, *table.having("climate", "ignore", "names", "count")}
    if left := [c.label or c.position for c in table.columns if c not in expected]:
        table.note("not_taken", f"Not taken for taxa: {listed(left, 1000)}.", columns=left)
    return taxa
