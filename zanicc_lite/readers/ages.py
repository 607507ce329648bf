"""Stage 5, convert, for ages: one way to years BP, for a core's own ages and for a file of them."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity, facts_of
from zanicc_lite.readers.bounds import chronologies, find_bounds, is_error
from zanicc_lite.readers.cells import is_empty, measure, missing_codes
from zanicc_lite.readers.depths import depths_of, downwards, possible_depths, trend
from zanicc_lite.readers.headings import bare, quantile, spelt_out, stated
from zanicc_lite.readers.join import Pairing
from zanicc_lite.readers.table import Column, Table, assign, listed

CALENDAR = "cal yr BP"
UNSTATED = "yr BP"
RADIOCARBON = "14C yr BP"
BEFORE_CORING = "yr before coring"
RADIOCARBON_REACH = 60_000  # years
LAST_YEAR = 2100  # no date CE is later than this
FUTURE = 1950 - LAST_YEAR  # and no age BP is lower than this
IN_ORDER = 0.5  # the least rank correlation of ages with depths
# The kinds of note that only matter to someone who needs the ages.
AGE_NOTES = ("no_ages", "undated", "radiocarbon", "age_unit", "age_column", "reversed")
_YEARS = {"": 1, "yr": 1, "ka": 1000, "Ma": 1_000_000}
_ORIGINS = {"CE": (-1, 1950), "BCE": (1, 1949), "b2k": (1, -50)}  # direction, and years BP at zero


class Unit(NamedTuple):
    """The unit of an age. Either part is empty where nothing states it."""

    scale: str  # yr, ka or Ma
    origin: str  # BP, b2k, CE, BCE or coring

    @classmethod
    def of(cls, column: Column) -> "Unit":
        """Return the unit that a column states."""
        return cls(stated("scale", column), stated("origin", column))

    def years_bp(self, values: np.ndarray) -> np.ndarray:
        """Convert `values` from this unit."""
        direction, zero = _ORIGINS.get(self.origin, (1, 0))
        return (zero + direction * _YEARS[self.scale] * values).round(6)


AGE_UNITS = {"yr": Unit("yr", "BP"), "ka": Unit("ka", "BP"), "CE": Unit("yr", "CE")}


class Dating(NamedTuple):
    """The fields of a `Core` that place its samples in time."""

    age: np.ndarray | None = None
    age_unit: str = CALENDAR
    chronologies: np.ndarray | None = None


def kind_of(column: Column) -> str:
    """Say whether ages are in calendar or radiocarbon years. A median comes from an age model."""
    if kind := stated("kind", column):
        return CALENDAR if kind == "calendar" else RADIOCARBON
    is_modelled = _is_statistic(column) or quantile(column.name) or column.role == "ensemble"
    return CALENDAR if is_modelled else UNSTATED


def _is_statistic(column: Column) -> bool:
    """Tell whether a column is headed as age models head their best age."""
    return bool(re.fullmatch("median|best|w?mean|mu|point", bare(column.name)))


def age_columns(table: Table, chronology: str | None = None) -> list[Column]:
    """Return the members of a table's ensemble, or else its one best column of ages, if any."""
    _part_errors(table)
    statistics = list(filter(_is_statistic, table.having("age")))
    if not table.file and (len(statistics) < len(table.having("age")) or not table.having("bound")):
        assign([c for c in statistics if not c.given and not any(Unit.of(c))], "other")  # of what?
    for j, column in enumerate(table.columns):
        if column.role in ("age", "bound"):
            table.columns[j] = _with_unit(column, table)
    least = 3 if table.file else 10  # a core may well have a few numbered chronologies
    numbered = [column for column in table.numeric("age") if not column.group]
    members = table.having("ensemble") or ensemble_among(numbered, least)
    if members and chronology is None and not any(c.given for c in table.having("age")):
        return members
    columns = [c for c in table.having("age", "ensemble") if c.given or np.isfinite(c.values).any()]
    if chronology is not None:
        column = _called(columns, str(chronology))
    elif columns:
        depths = depths_of(table)
        column = max(columns, key=lambda each: _merit(each, depths.values if depths else None))
    else:
        return _middle(table)
    if (others := [other.title for other in columns if other is not column]) and not table.file:
        text = f"Ages are from {column.title}. --chronology can choose {listed(others)}."
        table.note("chronology", text, Severity.DETAIL, chronology=column.label or column.position)
    return [column]


def _part_errors(table: Table) -> None:
    """Give the errors in cells such as ``500 ± 50`` a column of their own."""
    for column in table.having("age"):
        if column.is_text and "±" in "".join(column.cells):
            parts = [cell.replace(" ", "").partition("±") for cell in column.cells]
            best, _, errors = zip(*parts, strict=True)
            j = table.columns.index(column)
            error = replace(column, name=f"{column.name} ±", cells=errors, role="bound")
            table.columns[j : j + 1] = replace(column, cells=best), error


def ensemble_among(columns: list[Column], least: int) -> list[Column]:
    """Return `columns` as an ensemble, if there are enough and only numbers tell them apart."""
    if len(columns) < least or len({re.sub(r"[\d.-]+", "", c.name) for c in columns}) > 1:
        return []
    assign(columns, "ensemble")
    return columns


def _with_unit(column: Column, table: Table) -> Column:
    """Move into a column's unit what its cells, or a column such as ``agetype``, say of it."""
    values, units = zip(*map(measure, column.cells), strict=True) if column.cells else ((), ())
    said = {unit: Column(unit, ()) for unit in set(units) if unit}
    if said and not column.is_text:
        own = {unit: Unit.of(each) for unit, each in said.items()} | {"": Unit.of(column)}
        if len({own[unit] for unit, x in zip(units, values, strict=True) if np.isfinite(x)}) == 1:
            return replace(column, unit=f"{min(said)} {column.unit}".strip())
        doubtful = np.array([not any(own[unit]) for unit in units]) & np.isfinite(values)
        table.refuse(column, doubtful, "has no unit, though others here do. Add it")
        years = [own[unit].years_bp(np.array(x)) for unit, x in zip(units, values, strict=True)]
        cells = [c if np.isnan(x) else str(x) for c, x in zip(column.cells, years, strict=True)]
        stated_kinds = {kind_of(each) for each in (column, *said.values())}
        stated_kinds |= {CALENDAR for unit in own.values() if unit.origin.endswith("CE")}
        kind = next(each for each in (RADIOCARBON, CALENDAR, UNSTATED) if each in stated_kinds)
        return replace(column, cells=cells, unit=kind)
    if column.role != "age" or stated("kind", column) or (column.given and column.unit):
        return column
    dated = np.flatnonzero(np.isfinite(column.values)).tolist()
    for other in table.columns:
        heading = " ".join([other.name, *other.cells[:1]]).lower()
        if other.role == "ignore" or not re.search("type|unit|kind|scale|years", heading):
            continue
        texts = sorted({other.cells[i] for i in dated if not is_empty(other.cells[i])})
        kinds = {(stated("kind", each), *Unit.of(each)) for each in (Column(t, ()) for t in texts)}
        if kinds and all(map(any, kinds)):
            if len(kinds) > 1:
                raise InputError(
                    f"{other.title} gives several kinds of age: {listed(texts, 3)}. Convert them "
                    f"to one kind or, if they are one, give {other.option('ignore', table.file)}."
                )
            return replace(column, unit=f"{column.unit} {texts[0]}".strip())
    return column


def _merit(column: Column, depth: np.ndarray | None) -> tuple[float, ...]:
    """Rank a chronology: in order, mostly dated, calibrated, the default, a median, the fullest."""
    dated = np.isfinite(column.values)
    return (
        dated.sum() < 3 or abs(trend(column.values, depth)) >= IN_ORDER,
        dated.mean() >= 0.5,
        (RADIOCARBON, UNSTATED, CALENDAR).index(kind_of(column)),
        column.default,
        not re.search(r"mean|\bmu\b", column.name.lower()),
        dated.mean(),
    )


def _called(columns: list[Column], name: str) -> Column:
    """Find a chronology by its label, its name, its number in a database or a part of its name."""
    text = re.escape(name.casefold())
    for pattern in text, rf"#chron\d* {text}", rf"#chron{text}( .*)?", f".*{text}.*":
        if len(found := [c for c in columns if re.fullmatch(pattern, c.label.casefold())]) == 1:
            return found[0]
    choices = listed([column.title for column in columns], 20) or "none"
    raise InputError(f"--chronology {name!r} must name one of the file's ages: {choices}.")


def _middle(table: Table) -> list[Column]:
    """Make ages half-way between two that are given for the ends of each sample or interval."""
    ends = [c for c in table.numeric("bound") if np.isfinite(c.values).any() and not is_error(c)]
    of_ages = r"(\b|min|max)(age|bp|ka|yr|year|cal|ad\b|ce\b)"
    ends = [c for c in ends if table.file or re.search(of_ages, spelt_out(f"{c.name} {c.unit}"))]
    if len(ends) != 2 or Unit.of(ends[0]) != Unit.of(ends[1]):
        return []
    middle = np.mean([table.measurements(column, in_order=True) for column in ends], axis=0)
    name = f"the middle of {ends[0].label} and {ends[1].label}"
    table.note("age_column", f"Ages are {name}.", column=ends[0].label)
    if not re.search("min|max|young|old|from", ends[0].name.lower()):  # so they show no doubt
        ends[0].role = ends[1].role = "label"
    return [Column(name, list(map(str, middle)), "age", ends[0].unit, group=ends[0].group)]


def read_ages(
    samples: Table,
    source: Table,
    columns: list[Column],
    age_unit: str | None,
    pairing: Pairing | None = None,
) -> Dating:
    """Date the `samples` by `columns` of `source`, their own table or one paired with it."""
    pairing = pairing or Pairing.exact(np.arange(len(source.rows)))
    first = columns[0]
    written = _written(source, columns)
    values = pairing.carry(written)
    if np.isnan(values).all():
        samples.warn("no_ages", f"{first.title} gives no ages. Add them with --ages FILE.")
        return Dating()
    depths = depths_of(samples)
    depth = depths.values if depths else None
    unit = _unit(first, written, np.median(values, axis=0), depth, age_unit, samples)
    years = unit.years_bp(values)
    age = np.median(years, axis=0)
    _check_order(years, samples, source, first, unit, is_settled=bool(age_unit) and not source.file)

    def in_years(column: Column, is_distance: bool) -> np.ndarray:
        """Convert a bound, which has the unit of the ages unless it states another."""
        pairs = zip(Unit.of(column), Unit.of(first), unit, strict=True)
        own = Unit(*(its if its not in ("", of_age) else used for its, of_age, used in pairs))
        found = source.measurements(column, in_order=not is_distance)
        return (Unit(own.scale, "") if is_distance else own).years_bp(found)

    ensemble = years if len(years) > 1 else None
    if ensemble is None and (bounds := find_bounds(source, first, in_years)):
        bounds = bounds._replace(reach=pairing.carry(bounds.reach))
        ensemble = chronologies(samples, age, bounds, depth)
    undated = samples.rows_at(np.isnan(age))
    if undated and facts_of(samples.notes, "beyond_age_model") != {"n_samples": len(undated)}:
        samples.warn("undated", f"Kept without an age: {listed(undated)}.", n_samples=len(undated))
    return Dating(age, _described(first, unit, age, samples), ensemble)


def _written(source: Table, columns: list[Column]) -> np.ndarray:
    """Return the ages in `columns`, shape (n_columns, n_rows). An ensemble may have no gaps."""
    if len(columns) == 1:
        return source.measurements(columns[0], in_order=True)[None]
    columns = [column for column in columns if any(column.cells)] or columns
    values = np.array([source.numbers(column) for column in columns])
    values[:, missing_codes(values[0], in_order=True) & (values == values[0]).all(axis=0)] = np.nan
    gaps = np.isnan(values) & np.isfinite(values).any(axis=0)
    for k in np.flatnonzero(gaps.any(axis=1))[:1]:
        source.refuse(columns[k], gaps[k], "is no age. Complete the ensemble")
    return values


def _unit(
    column: Column,
    written: np.ndarray,
    values: np.ndarray,
    depth: np.ndarray | None,
    asked: str | None,
    samples: Table,
) -> Unit:
    """Return the unit that the user or the file states. Refuse ages that may be ka."""
    unit = Unit.of(column)
    if asked:
        return AGE_UNITS[asked]._replace(origin="b2k") if unit.origin == "b2k" else AGE_UNITS[asked]
    largest = np.nanmax(abs(written))
    is_fine = bool((written % 1 > 0).any())
    if not any(unit) and largest < 50 and is_fine and column.role == "ensemble":
        text = "The ages were read as ka, since no age model spans so few years."
        samples.warn("age_unit", f"{text} If this one does, give --age-unit yr.", unit="ka")
        return AGE_UNITS["ka"]
    if not any(unit) and largest < 1000 and is_fine:
        raise InputError(
            f"the ages reach {largest:g}, and may be in ka or in years. "
            "Say which, with --age-unit ka or --age-unit yr."
        )
    if not unit.origin and _YEARS[unit.scale] == 1 and _are_dates(column, values, depth):
        text = f"{column.title} was read as years CE. If it is not, give --age-unit yr."
        samples.warn("age_unit", text, unit="CE")
        return AGE_UNITS["CE"]
    falls = depth is None and trend(values) < -IN_ORDER and largest <= LAST_YEAR and not unit.origin
    is_small = largest < (5000 if is_fine else 1000) and not any(unit)
    if is_small or falls or (unit.scale == "yr" and largest < 200 and is_fine):
        text = f"{column.title} was read as years. If it is not, give --age-unit ka or CE."
        samples.warn("age_unit", text, unit="yr")
    return unit


def _are_dates(column: Column, values: np.ndarray, depth: np.ndarray | None) -> bool:
    """Tell whether ages without an origin are years CE. Refuse them if they may well be either."""
    latest = np.nanmax(values)
    earliest = np.nanmin(values)
    with_depth = np.nan if depth is None else trend(values, depth)
    if latest > LAST_YEAR or with_depth > 0:
        return False
    fall_in_file = np.isnan(with_depth) and trend(values) < -IN_ORDER
    if (
        (latest > 1800 and (spelt_out(column.name) == "year" or with_depth < -IN_ORDER))
        or (fall_in_file and latest > 1900 and earliest > 1000)
        or earliest < FUTURE < -FUTURE < latest  # these span the year 0, and cannot be BP
    ):
        return True
    if (latest > 1950 and earliest > 1500 and len(values) > 2) or (fall_in_file and latest > 1800):
        raise InputError(
            f"{column.title} may be in years CE or in years BP. "
            "Say which, with --age-unit CE or --age-unit yr."
        )
    return False


def _described(column: Column, unit: Unit, age: np.ndarray, samples: Table) -> str:
    """Say what the ages are, and claim no more than the file does."""
    kind = kind_of(column)
    if kind == RADIOCARBON:
        text = "Ages are in radiocarbon years. By default, a reconstruction calibrates them."
        samples.warn("radiocarbon", text)
        return kind
    if unit.origin == "coring":
        return BEFORE_CORING
    if kind == CALENDAR or unit.origin.endswith("CE") or np.nanmax(age) > RADIOCARBON_REACH:
        return CALENDAR
    text = f"{column.title} does not say whether its ages are calibrated"
    if unit.origin or _YEARS[unit.scale] > 1:
        samples.note("calibration_unstated", f"{text}.")
        return UNSTATED
    advice = "If they are years BP, --age-unit yr says so"
    samples.note("calibration_unstated", f"{text}, nor from when they count. {advice}.")
    return "yr"


def _check_order(
    years: np.ndarray, samples: Table, source: Table, column: Column, unit: Unit, is_settled: bool
) -> None:
    """Refuse ages that do not get older down the core. A few reversals in one set are noted."""
    depths = depths_of(samples)
    if np.nanmin(years) < FUTURE:
        text = f"{column.title} has ages in the future. Check their sign, and --age-unit."
        samples.warn("age_unit", text, unit=unit.scale)
    if depths is None and source is samples:  # the file may well start at the bottom
        return
    depth = depths.values if depths else None
    advice = " If they are years CE, give --age-unit CE." if np.nanmax(years) <= LAST_YEAR else ""
    advice = " If they are years BP, give --age-unit yr." if unit.origin.endswith("CE") else advice
    reversal = _first_reversal(years, depth)
    if len(years) > 1 and reversal:
        raise InputError(
            f"the ages are reversed: {reversal}. List them in the order of the samples, and give "
            f"the core its depths if it starts at the bottom.{advice}"
        )
    agreement = trend(years[0], depth)
    if not agreement < IN_ORDER:
        if reversal:
            samples.warn("reversed", f"The ages are reversed: {reversal}.")
        return
    text = f"ages in {column.title} do not run in order with depth."
    if agreement < -IN_ORDER:
        text = f"ages in {column.title} are reversed: they get younger with depth.{advice}"
    remedy = f"To use them as they are, give {column.option('age', source.file)}."
    if source is samples and depths:
        are_surface_samples = len(set(depths.values)) < 0.8 * len(depths.values)
        are_heights = agreement < -IN_ORDER and not advice
        is_settled |= (
            are_surface_samples or are_heights or depths.column.given or source.from_database
        )
        ignoring = f"{column.option('ignore')} or {depths.column.option('ignore')}"
        remedy = f"If one of the two columns is something else, give {ignoring}. {remedy}"
    if not (is_settled or column.given):
        raise InputError(f"the {text} {remedy}")
    samples.warn("contradicted", f"The {text} Check both columns.")


def _first_reversal(years: np.ndarray, depth: np.ndarray | None) -> str:
    """Name the first sample that is younger than the one above it, if there is one."""
    position = downwards(depth, years.shape[1])
    rows = np.argsort(position, kind="stable")
    rows = rows[np.isfinite(position + years[0])[rows]]
    for k, i in np.argwhere((np.diff(years[:, rows]) < 0) & (np.diff(position[rows]) > 0))[:1]:
        where = f"in chronology {k + 1}, " if len(years) > 1 else ""
        return f"{where}sample {rows[i + 1] + 1} is younger than sample {rows[i] + 1} above it"
    return ""


def own_ages(samples: Table, chronology: str | None, age_unit: str | None, hint: str) -> Dating:
    """Date a core by its own columns. `hint` says where else its file has ages, if it has none."""
    unheaded = possible_depths(samples)[:1]
    for column in unheaded if age_unit and not samples.having("age", "ensemble") else ():
        if column.name.lower() in ("", "x", "index"):  # R's row names
            text = f"Ages are from {column.title}, since --age-unit was given."
            samples.note("age_column", text, column=column.label)
            column.role = "age"
    if columns := age_columns(samples, chronology):
        return read_ages(samples, samples, columns, age_unit)
    for column in unheaded:
        options = f"{column.option('age')} or {column.option('depth')}"
        hint = hint or f" If {column.title} holds ages or depths, give {options}."
    for column in (samples.having("age") + samples.having("bound"))[:1]:
        hint = hint or f" If {column.title} holds them, give {column.option('age')}."
    samples.warn("no_ages", f"Found no ages. Add them with --ages FILE or --dates FILE.{hint}")
    return Dating()
