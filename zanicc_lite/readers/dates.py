"""A table of dates, as people give it to Bacon, clam or Bchron, or print it in a paper."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from zanicc_lite.data.taxa import key_of
from zanicc_lite.dates import ATMOSPHERE, CALENDAR, Dates
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity
from zanicc_lite.readers import places, sheets
from zanicc_lite.readers.ages import Unit
from zanicc_lite.readers.bounds import is_error
from zanicc_lite.readers.cells import is_empty, is_number
from zanicc_lite.readers.depths import depths_of, downwards
from zanicc_lite.readers.formats import Source, load, name_of
from zanicc_lite.readers.headings import role_among_dates, spelt_out, stated
from zanicc_lite.readers.label import Columns, Labeller, given_roles
from zanicc_lite.readers.shape import shape
from zanicc_lite.readers.table import Column, Table, listed, naming

DATES_FILE = "dates:"  # how --column points at this file, beside a core's
# What a cell may call each curve: Bacon's number, Bchron's name, or the method of dating.
_CURVES = {
    "IntCal20": r"1( 0)?|int ?cal ?(20)?|north(ern)?",
    "Marine20": r"2( 0)?|marine ?(20)?",
    "SHCal20": r"3( 0)?|sh ?cal ?(20)?|south(ern)?",
    CALENDAR: r"0( 0)?|normal|none|cal(endar|ibrated)?( bp)?|(core ?)?(top|surface)( of core.*)?"
    r"|(\d+ ?)?(pb|cs|lead)( ?\d+)?|(tephra|varve).*|osl|irsl|tl|u th|.*\bcalibrated",
    ATMOSPHERE: r"(ams )?(14 ?c|c ?14|carbon 14|radiocarbon|ams|conventional)( (ams|date|age))?",
}


def read_dates(
    source: Source,
    *,
    sheet: str | int | None = None,
    curve: str | None = None,
    hiatuses: Sequence[float] = (),
    columns: Columns = None,
) -> Dates:
    """Read the dates of a core.

    Parameters
    ----------
    source : path, or polars or pandas frame
        A table with a depth, an age and an error for each date, such as Bacon, clam and Bchron
        take. Or a Tilia or Neotoma file, whose own dates are then read.
    sheet : str or int, optional
        The sheet or site to read, by name or by position from 1, if there are several.
    curve : {"IntCal20", "SHCal20", "Marine20"}, optional
        For the radiocarbon dates that name none. By default it goes by the core's hemisphere.
    hiatuses : sequence of float
        Depths at which sediment is missing, in the unit of the dates' depths.
    columns : dict, optional
        The headings of the ``age`` or ``depth``, or those to ``ignore``, as in `read_core`.

    Returns
    -------
    Dates
    """
    labeller = Labeller(given_roles(columns))
    with naming(name_of(source)):
        table = choose_dates(source, sheet, labeller)
        labeller.check_found()
    return dates_in(table, name_of(source), curve, hiatuses)


def choose_dates(
    source: Source,
    wanted: str | int | None,
    labeller: Labeller,
    core_names: Collection[str] = (),
    must_match: bool = False,
) -> Table:
    """Return the table of dates among the sheets and sites of a file.

    One that bears any of the `core_names` is preferred, and in a batch it `must_match`.
    """
    labeller = replace(labeller, names={}, taxon=lambda _: None)  # what was dated is no count
    tables = []
    for sheet in load(source):
        if sheet.dates is not None:
            tables.append(replace(sheet.dates, name=sheet.name, place=sheet.place))
        elif not sheet.from_database or sheet.having("bound"):
            table = _relabelled(shape(sheet, labeller))
            tables += sheets.by_site(table, replace(labeller, taxon=str))  # by headings alone
    if not tables:
        raise InputError("it holds no dates. Give a table with the columns depth, age and error.")
    likely = [t for t in tables if t.having("depth") and t.having("age") and t.having("error")]
    names = {key_of(name) for name in core_names} - {""}
    own = [t for t in likely if names.intersection(map(key_of, [t.name, *sheets.codes_of(t)]))]
    if must_match and likely and (wanted or not own):
        raise InputError(
            f"it is not clear which dates are those of {max(core_names, key=len)}. Name each "
            "date's core in a column headed 'core', or give each core a sheet of its own name."
        )
    flag = "--ages-sheet" if core_names else "--sheet"
    return sheets.choose(tables, wanted, flag, own or likely, "the dates")


def _relabelled(table: Table) -> Table:
    """Give the roles that only a table of dates has, and part ``2450 ± 30`` into two columns."""
    columns = []
    for column in table.columns:
        role = column.role if column.given else role_among_dates(column.name) or column.role
        if role in ("bound", "taxon") and is_error(column) and "depth" not in column.name.lower():
            role = "error"
        parts = [re.split(r" ?(?:±|\+/?-) ?", cell, maxsplit=1) for cell in column.cells]
        if role in ("age", "error", "bound", "offset") and any(len(p) == 2 for p in parts):
            roles = ("offset", "offset_error") if role == "offset" else ("age", "error")
            columns.append(replace(column, role=roles[0], cells=[p[0] for p in parts]))
            columns.append(replace(column, role=roles[1], cells=["".join(p[1:]) for p in parts]))
        else:
            columns.append(replace(column, role=role))
    table = replace(table, columns=columns)
    numbers = [column.cells for column in table.having("depth", "age", "error")]
    has_digits = [any(re.search(r"\d", cell) for cell in row) for row in zip(*numbers, strict=True)]
    dated = [i for i in np.flatnonzero(has_digits).tolist() if columns[0].cells[i][:1] != "#"]
    if numbers and (aside := [row for i, row in enumerate(table.rows) if i not in dated]):
        text = f"Left out, for having no numbers or starting with #: {listed(aside)}."
        table.warn("not_dates", text, places=aside)
        return table.take(dated)
    return table


def dates_in(
    table: Table, name: str, curve: str | None = None, hiatuses: Sequence[float] = ()
) -> Dates:
    """Turn a labelled table into dates."""
    default = ATMOSPHERE if curve is None else _curve_called(curve)
    if not default:
        raise InputError(f"--curve must be IntCal20, SHCal20 or Marine20, not {curve!r}.")
    with naming(name):
        depths = depths_of(table)
        if depths is None:
            raise InputError(_lacks("depth", table))
        table.refuse(depths.column, np.isnan(depths.values), "is no depth. Fill it in")
        age, error, is_calendar = _ages(table)
        labels = _labels(table)
        curves = _curves(table, labels, is_calendar)
        offset = _optional(table, "offset")
        offset_error = _optional(table, "offset_error")
    if unused := [column.title for column in table.numeric("taxon") if any(column.cells)]:
        table.note("unused_columns", f"These columns of {name} were not used: {listed(unused)}.")
    curves = [default if each == ATMOSPHERE else each for each in curves]
    place = places.middle_of(places.coordinates(table))
    return Dates(
        downwards(depths.values, len(age)),
        age,
        error,
        curves,
        offset,
        offset_error,
        label=labels,
        hiatuses=tuple(downwards(np.array(hiatuses, float), 0)),
        depth_unit=depths.unit,
        place=place if np.isfinite(place).all() else None,
        name=name,
        notes=tuple(table.notes),
    )


def _ages(table: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each row's age and error in years BP, and whether its heading calls it calendar years.

    A radiocarbon age is taken before a calendar one, which may only be its calibration.
    """
    columns = [column for column in table.having("age") if not all(map(is_empty, column.cells))]
    if not columns:
        raise InputError(_lacks("age", table))
    age, error = np.full((2, len(table.rows)), np.nan)
    is_calendar = np.zeros(len(table.rows), bool)
    columns.sort(key=lambda column: (_is_calendar(column), not stated("kind", column)))
    for column in columns:
        if not (wanted := np.isnan(age)).any():
            break
        rows = np.flatnonzero(wanted & [not is_empty(cell) for cell in column.cells])
        errors = _error_of(column, table)
        part = replace(table, columns=[column, errors]).take(rows.tolist())
        values, sigmas = (part.measurements(each) for each in part.columns)
        part.refuse(part.columns[1], ~(sigmas > 0), "is no error above 0. Give one standard error")
        unit = Unit.of(column)
        age[rows] = unit.years_bp(values)
        error[rows] = Unit(stated("scale", errors) or unit.scale, "").years_bp(sigmas)
        error[rows] /= 2 if re.search(r"\b2 ?(σ|s)|95", f"{errors.name} {errors.unit}") else 1
        is_calendar[rows] = _is_calendar(column)
    table.refuse(columns[0], np.isnan(age), "is no age. Fill it in, or remove the row")
    return age, error, is_calendar


def _is_calendar(column: Column) -> bool:
    return stated("kind", column) == "calendar" or stated("origin", column).endswith("CE")


def _error_of(age: Column, table: Table) -> Column:
    """Return the first column of errors after `age`, or else the last before it."""
    j = table.columns.index(age)
    for column in [*table.columns[j:], *table.columns[j::-1]]:
        if column.role == "error":
            return column
    raise InputError(_lacks("error", table))


def _labels(table: Table) -> list[str]:
    """Call each date by the laboratory's code, or else by its place in the file."""
    named = [*table.having("laboratory", "sample"), *table.columns[:1]]
    codes = next((column.cells for column in named if column.is_text), table.rows)
    return [
        row if is_empty(code) else code[:60] for code, row in zip(codes, table.rows, strict=True)
    ]


def _curves(table: Table, labels: list[str], is_calendar: np.ndarray) -> list[str]:
    """Give each date its curve: by a column of curves, its heading, its method or its label."""
    curves = np.where(is_calendar, CALENDAR, "").astype(object)
    for column in table.having("curve") + table.having("method"):
        called = np.array([_curve_called(cell) for cell in column.cells], object)
        unknown = (curves == "") & (called == "") & [not is_empty(cell) for cell in column.cells]
        if column.role == "curve" or any(called):  # a "type" may be that of the material
            remedy = "Write IntCal20, SHCal20, Marine20, 14C or calendar"
            table.refuse(column, unknown, f"is no curve or method that we know. {remedy}")
        is_code = column.role == "method" and not column.is_text
        curves = np.where((curves == "") & (not is_code), called, curves)
    for i in np.flatnonzero(curves == ""):
        is_top = re.fullmatch(r"(core ?)?(top|surface)( ?\d+)?", spelt_out(labels[i]))
        curves[i] = CALENDAR if is_top else ATMOSPHERE
        if is_top:
            table.note("core_top", f"{labels[i]!r} was read as a calendar age.", Severity.DETAIL)
    return list(curves)


def _curve_called(cell: str) -> str:
    words = spelt_out(cell)
    return next((name for name, pattern in _CURVES.items() if re.fullmatch(pattern, words)), "")


def _optional(table: Table, role: str) -> np.ndarray | float:
    """Return the numbers of the column with this role, with 0 where there are none."""
    for column in table.having(role):
        if any(map(is_number, column.cells)):
            return np.nan_to_num(table.measurements(column))
    return 0.0


def _lacks(role: str, table: Table) -> str:
    found = listed([column.title for column in table.columns if column.name]) or "no headings"
    return (
        f"found no {role} of the dates. Head their columns 'depth', 'age' and 'error', and give "
        f"the ages in years BP. Found: {found}."
    )
