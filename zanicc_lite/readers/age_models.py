"""A separate file of ages: a list, a table of age against depth, or an ensemble of chronologies."""

import re
from dataclasses import replace

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.readers import ages, sheets
from zanicc_lite.readers.bounds import bounds_of, is_error
from zanicc_lite.readers.cells import counts_up, is_empty, is_ordered, number, transpose
from zanicc_lite.readers.check import close_to_axes
from zanicc_lite.readers.depths import depths_of
from zanicc_lite.readers.headings import spelt_out
from zanicc_lite.readers.join import Pairing, join, name_columns, names_in, own_names
from zanicc_lite.readers.label import Labeller
from zanicc_lite.readers.shape import shape
from zanicc_lite.readers.table import Column, Table, assign

FILE = "ages:"  # how --column points at this file
# Headings that mean this only in an age model. Elsewhere they may be the codes of taxa.
_OWN_WORDS = {"z": "depth", "lo": "bound", "hi": "bound"}
_OWN_WORDS |= dict.fromkeys(("mu", "point", "estimate"), "age")
_CURVE = r"cc|(cal(ibration)? ?)?curves?"  # in the input of Bacon, Bchron and their kin
_LABORATORY = (
    r"lab(oratory)? ?(id|code|no|nr|number|ref\w*)?|date id|reservoir|delta r"
    r"|(dated )?material( dated)?"
)
_POSITION = re.compile(r"(?i)(pos|position|depth|d|x|v|)[ _]?(\d{1,9}\.?\d*)[ _]?(cm|mm|m|)")


def choose_model(
    loaded: list[Table], wanted: str | int | None, core: Table, labeller: Labeller
) -> Table:
    """Return the table that dates the `core`, among the sheets and sites of a file."""
    tables = [shape(sheet, replace(labeller, names=_OWN_WORDS)) for sheet in loaded]
    likely = [table for table in tables if len(tables) > 1 and _may_be_model(table, labeller)]
    own = [t for t in likely if t.name == core.name or (t.family and t.family == core.family)]
    model = sheets.choose(tables, wanted, "--ages-sheet", own or likely, "the ages")
    if wanted is None and len(tables) > 1:
        text = f"Ages are from the sheet {model.name!r}. --ages-sheet can choose another."
        core.note("age_sheet", text, sheet=model.name)
    parts = sheets.by_site(model, replace(labeller, taxon=str))  # by their headings alone
    names = sheets.codes_of(core) | {core.name.casefold()}
    own = [part for part in parts if sheets.codes_of(part) & names]
    if len(parts) > 1 and len(own) != 1:
        joining = " ".join(c.option("ignore", FILE) for c in model.columns if c.parts_sites)
        raise InputError(
            f"it dates {len(parts)} sites, and it is not clear which is the core's. Keep only that "
            f"site's rows or, if all are one core, give {joining}."
        )
    return (own or parts)[0]


def _may_be_model(table: Table, labeller: Labeller) -> bool:
    """Tell whether a sheet has ages, or the like columns of an ensemble, and no counts or dates."""
    numbers = table.numeric("taxon")
    if not table.rows or any(labeller.taxon(c.name) for c in numbers) or _sign_of_dates(table):
        return False
    stems = {re.sub(r"[\d.-]+", "", column.name) for column in numbers}
    return bool(table.numeric("age", "ensemble") or stems == {""} or len(numbers) > 2 > len(stems))


def date_from(
    model: Table, core: Table, kept: np.ndarray, age_unit: str | None, labeller: Labeller
) -> tuple[Table, ages.Dating, list[Column]]:
    """Date the `kept` rows of a core. Return those samples, their ages and the columns used."""
    if not model.rows:
        raise InputError("found no ages. Give a row for each depth or sample.")
    sizes = (len(core.rows), len(kept))
    if known := [column for column in model.having("taxon") if labeller.taxon(column.name)]:
        assign(model.having("taxon"), "label")
        if not model.having("age", "ensemble"):
            raise InputError(
                f"it holds counts, such as {known[0].title}, and no column is headed as an age. "
                f"Choose the sheet with --ages-sheet, or a column with --column age={FILE}HEADING."
            )
    samples = core.take(kept.tolist())
    if (turned := _upright(model, samples, sizes)) is not model:
        model = labeller.label(turned)
    labeller.check_found()
    columns = ages.age_columns(model) or _unheaded_ages(model, samples)
    assign(list(close_to_axes(model, model.numeric("taxon"), labeller.taxon)), "bound")
    by_depth = depths_of(samples) and depths_of(model)
    whole = core if len(model.rows) == len(core.rows) and not by_depth else samples
    dated = np.isfinite(model.measurements(columns[0], in_order=True))
    _refuse_dates(model, columns[0], whole, is_interpolated=False)
    pairing = join(whole, model, dated)
    if (pairing.weight > 0).any():
        _refuse_dates(model, columns[0], whole, is_interpolated=True)
    if whole is core:  # the model has rows for the barren levels too
        samples = core.take(kept.tolist())
        pairing = Pairing(*(each[kept] for each in pairing))
    if not depths_of(samples) and depths_of(model):
        samples.columns += model.take(pairing.rows.tolist()).having("depth")
    dating = ages.read_ages(samples, model, columns, age_unit, pairing)
    if dating.age is None:
        raise InputError("it has no age for any sample of the core. Check that it is this core's.")
    core.notes += model.notes
    return samples, dating, columns


def _upright(model: Table, core: Table, sizes: tuple[int, int]) -> Table:
    """Give an ensemble a row for each depth or sample, if its headings or its size call for it."""
    _label_keys(model, core)
    members = [column for column in model.numeric("taxon", "depth", "sample") if not column.given]
    heading = _across(members, model, core)
    if heading is not None:
        members = [column for column in members if column.name in heading[1]]
    else:
        members = model.numeric("taxon")
        has_key = model.numeric("depth") or model.having("age") or _shares_names(model, core)
        if has_key or len(members) < 2 or len(members) not in sizes:
            return model
        block = np.array([column.values for column in members])
        may_stand = len(model.rows) in sizes and _rise(block) >= _rise(block.T)
        if may_stand or not _are_alike(block.T[len(model.rows) > 3 :]):  # the first may be depths
            return model
    rows = transpose([list(column.cells) for column in members])
    columns = [
        Column("", cells, "taxon", members[0].unit, position=position)
        for position, cells in zip(model.rows, rows, strict=True)
        if not all(map(is_empty, cells))
    ]
    columns = [heading[0], *columns] if heading else columns
    turned = replace(model, columns=columns, rows=[column.position for column in members])
    _label_keys(turned, core)
    return turned


def _across(members: list[Column], model: Table, core: Table) -> tuple[Column, set[str]] | None:
    """Make a column of the headings, if they name samples or depths, as Bchron's Pos20 does."""
    names = {name for column in name_columns(core) if column.name for name in names_in(column)}
    named = [column.name for column in members if column.name.casefold() in names]
    if len(named) > max(1, len(members) / 2) and not counts_up(np.array([*map(number, named)])):
        return Column("sample", named, "sample"), set(named)
    found = [match for column in members if (match := _POSITION.fullmatch(column.name))]
    depths = depths_of(core)
    has_depths = any(not _POSITION.fullmatch(column.name) for column in model.numeric("depth"))
    if not depths or has_depths or len(found) < max(2, len(members) - 1):
        return None
    levels = np.array([float(match[2]) for match in found])
    prefix, _, unit = found[0].groups()
    is_said = bool(unit or len(prefix) > 1 or model.having("depth"))
    fits = len(depths.values) in (len(levels), len(model.rows))  # so it can be paired in order
    if (
        _holds(levels, depths.values)
        or (is_said and not (counts_up(levels) and fits))
        or not (fits or counts_up(np.sort(levels)))
    ):
        heading = Column("depth", [match[2] for match in found], "depth", unit.lower())
        return heading, {match[0] for match in found}
    return None


def _label_keys(model: Table, core: Table) -> None:
    """Know the first columns by their values: as the core's depths or names, or as row numbers."""
    depths = depths_of(core)
    for column in model.columns[:2] if len(model.columns) > 1 else ():
        values = column.values
        if column.given or column.role not in ("taxon", "sample"):
            continue
        depth = None if depths is None or model.having("depth") else depths.values
        numbers_rows = len(values) > 1 and counts_up(values)
        are_labels = column is model.columns[0] and (column.is_text or numbers_rows)
        are_row_names = column.role == "sample" and not column.name
        if depth is not None and _holds(values, depth):
            column.role = "depth"
        elif are_labels or any(_holds(values, names.values) for names in core.having("sample")):
            column.role = "sample"
        elif depth is not None and are_row_names and np.ptp(values) >= np.ptp(depth):
            raise InputError(
                f"{column.title} may hold depths. Give {column.option('depth', FILE)} if so, "
                f"or else {column.option('ignore', FILE)}."
            )


def _holds(values: np.ndarray, wanted: np.ndarray) -> bool:
    """Tell whether all the `wanted` numbers are among `values`, and these are no row numbers."""
    is_index = counts_up(values) and not np.array_equal(values, wanted)
    return len(wanted) > 1 and bool(np.isin(wanted, values).all()) and not is_index


def _shares_names(model: Table, core: Table) -> bool:
    names = {name for column in own_names(core) for name in names_in(column)}
    return any(names.intersection(names_in(column)) for column in own_names(model))


def _rise(block: np.ndarray) -> tuple[float, float]:
    """Say how steadily, and then how far, ages change along the rows of `block`."""
    steps = np.nan_to_num(np.diff(block))
    return abs(np.sign(steps).sum()), abs(steps.sum())


def _are_alike(members: np.ndarray) -> bool:
    """Tell whether each row spans about as many years, and none is a depth or an error."""
    spans = np.nan_to_num(np.fmax.reduce(members, axis=1) - np.fmin.reduce(members, axis=1))
    doubted = spans if len(spans) < 10 else [spans[0], np.median(spans)]
    return bool(min(doubted, default=0) >= 0.4 * max(doubted, default=0))


def _unheaded_ages(model: Table, core: Table) -> list[Column]:
    """Take for ages the only column of numbers, or several that are alike, as an ensemble's are."""
    columns = [column for column in model.numeric("taxon") if np.isfinite(column.values).any()]
    alone = [c for c in model.columns if len(model.columns) == 1 and c.role != "depth"]
    last = [column for column in model.columns[-1:] if column.role in ("taxon", "sample")]
    columns = columns or [column for column in alone or last if not column.given]
    if not columns:
        raise InputError(f"found no ages. Name their column with --column age={FILE}HEADING.")
    if len(columns) == 1:
        model.columns[model.columns.index(columns[0])] = replace(columns[0], role="age")
        return ages.age_columns(model) or columns
    if _are_alike(np.array([c.values for c in columns])) and ages.ensemble_among(columns, 3):
        return columns
    age = max(columns, key=lambda column: np.nanmax(column.values))
    options = [age.option("age", FILE)] if len(columns) < 10 else []
    first = columns[0]
    if first is not age and is_ordered(first.values) and depths_of(core) and not depths_of(model):
        options.insert(0, first.option("depth", FILE))
    advice = " ".join(options) or first.option("ignore", FILE)
    raise InputError(f"cannot tell which columns hold the ages. Say so, as in {advice}.")


def _sign_of_dates(model: Table) -> Column | None:
    """Find a calibration curve, or the laboratory's codes beside errors: an age model's input."""
    headed = {spelt_out(c.name): c for c in model.columns if c.role != "ignore"}
    for name, column in headed.items():
        if re.fullmatch(_CURVE, name):
            curves = {cell.lower() for cell in column.cells if not is_empty(cell)}
            return column if curves - {"0", "0.0", "normal", "none"} else None
    is_calibrated = ages.CALENDAR in map(ages.kind_of, model.having("age"))
    if is_calibrated or not model.having("depth") or not any(map(is_error, model.having("bound"))):
        return None
    return next((c for name, c in headed.items() if re.fullmatch(_LABORATORY, name)), None)


def _refuse_dates(model: Table, age: Column, core: Table, is_interpolated: bool) -> None:
    """Refuse radiocarbon dates, and ages with errors that may be dates and need interpolating."""
    kind = ages.kind_of(age)
    sign = _sign_of_dates(model)
    if sign and sign.role == "sample" and _shares_names(model, core):
        sign = None
    if is_interpolated and not any(re.fullmatch(_CURVE, spelt_out(c.name)) for c in model.columns):
        steps = np.diff(model.having("depth")[0].values).round(6)
        is_output = kind == ages.CALENDAR or (len(steps) >= 10 and len(set(steps)) == 1)
        errors = [column for column in bounds_of(model, age) if is_error(column) and not is_output]
        sign = age if kind == ages.RADIOCARBON else next(iter(errors), None)
    if sign is None or (age.given and kind != ages.UNSTATED):
        return
    remedy = f"If they are calibrated already, give {age.option('age', FILE, 'cal BP')}."
    if kind != ages.UNSTATED:
        remedy = f"To use them as they are, give {age.option('age', FILE)}."
    raise InputError(
        f"{sign.title} suggests that these are uncalibrated radiocarbon dates, not an age model. "
        f"To calibrate them and model the ages, give the file as --dates. {remedy}"
    )
