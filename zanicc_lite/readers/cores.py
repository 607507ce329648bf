"""A fossil core: the path from any file through the pipeline to a `Core`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import polars as pl

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.data.indicators import farming_shares
from zanicc_lite.data.taxa import Matcher
from zanicc_lite.dates import Dates
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.notes import Severity
from zanicc_lite.origins import Origin
from zanicc_lite.readers import age_models, mapping, places, sheets
from zanicc_lite.readers.ages import AGE_UNITS, Dating, own_ages
from zanicc_lite.readers.calendar_ages import dated_by
from zanicc_lite.readers.cells import missing_codes
from zanicc_lite.readers.check import check_roles
from zanicc_lite.readers.counts import check_pollen_sum, counted_rows, read_counts
from zanicc_lite.readers.dates import DATES_FILE, choose_dates, dates_in
from zanicc_lite.readers.depths import depths_of
from zanicc_lite.readers.formats import Source, load, name_of
from zanicc_lite.readers.join import find_key, join
from zanicc_lite.readers.label import ROLES, Columns, Labeller, given_roles
from zanicc_lite.readers.mapping import Choices
from zanicc_lite.readers.shape import shape
from zanicc_lite.readers.table import Table, amounts_of, assign, listed, naming, option
from zanicc_lite.samples import Core
from zanicc_lite.support.files import PathLike


@runtime_checkable
class HasTaxa(Protocol):
    """A `Calibration` or a `ModernSet`."""

    @property
    def taxa(self) -> tuple[str, ...]:
        """The names that a core is matched to."""


def read_core(
    source: Source,
    *,
    calibration: HasTaxa | CalibrationLike = None,
    sheet: str | int | None = None,
    ages: PathLike | None = None,
    dates: Dates | Source = None,
    curve: str | None = None,
    hiatuses: Sequence[float] = (),
    ages_sheet: str | int | None = None,
    chronology: str | None = None,
    age_unit: str | None = None,
    pollen_sum: float | None = None,
    taxa: PathLike | Choices | None = None,
    columns: Columns = None,
) -> Core:
    """Read a fossil core and match its names to the taxa of a calibration.

    Parameters
    ----------
    source : path, or polars or pandas frame
        A table (text, Excel, OpenDocument or R data) with a row for each sample, taxon or count,
        or a Neotoma, Tilia, PANGAEA or LiPD file.
    calibration : Calibration, {"world", "northern", "paper"} or path, optional
        Whose taxa to match; by default those of the world calibration. A core that is read
        with none named is read again if you reconstruct it with another.
    sheet : str or int, optional
        The sheet or site to read, by name or by position from 1, if there are several.
    ages : path, optional
        A file that replaces the core's own ages: one age per line, a table of depth and
        age, or an ensemble of chronologies. In calendar years or ka BP.
    dates : path, frame or Dates, optional
        Radiocarbon and other dates, whose `age_model` replaces the core's own ages.
    curve, hiatuses : optional
        For those dates, as in `read_dates`.
    ages_sheet : str or int, optional
        The sheet, or member of an R list, that holds those ages or dates. Without either, it is
        a sheet of ages in the core's own file.
    chronology : str, optional
        Which of the file's own ages to use. By default a calibrated one.
    age_unit : {"yr", "ka", "CE"}, optional
        The unit of the ages, where the file does not state it.
    pollen_sum : float, optional
        Grains counted per sample, for percentages or proportions without a sum column.
    taxa : path or dict, optional
        An edited ``taxa.csv``, or a dict from names in the file to taxa (None leaves one out).
    columns : dict, optional
        Roles for columns, where the reader's own are wrong, as in ``{"age": "Alter", "ignore":
        ["Spike", "AP"]}``. The roles are age, depth, site, sample, sum, taxon, count, longitude,
        latitude and ignore. ``{"zero": "NA"}`` names a cell that stands for a count of zero.

    Returns
    -------
    Core
        Counts of shape (n_samples, n_taxa) in the order of the file, with ages in years BP.
        Its `roles` say what each column was taken for, its `mapping` where each name went, and
        its `notes` what was assumed. It has a `place` and a `site` if the file gives them.
    """
    options: dict[str, Any] = {"ages": ages, "ages_sheet": ages_sheet, "chronology": chronology}
    options |= {"age_unit": age_unit, "pollen_sum": pollen_sum, "taxa": taxa}
    options |= {"dates": dates, "curve": curve, "hiatuses": hiatuses}
    reader = _Reader(calibration, columns, **options)
    core = reader.core(source, reader.tables(source, sheet)[0])
    if calibration is None:
        core.read_by(partial(read_core, source, sheet=sheet, columns=columns, **options))
    return core


def read_cores(
    sources: Iterable[Source],
    *,
    calibration: HasTaxa | CalibrationLike = None,
    sheet: str | int | None = None,
    ages: PathLike | None = None,
    dates: Dates | Source = None,
    curve: str | None = None,
    hiatuses: Sequence[float] = (),
    ages_sheet: str | int | None = None,
    chronology: str | None = None,
    age_unit: str | None = None,
    pollen_sum: float | None = None,
    taxa: PathLike | Choices | None = None,
    columns: Columns = None,
) -> dict[str, Core | InputError]:
    """Read several cores, so that a bad one does not stop the rest.

    The options are those of `read_core`, and ``sheet="all"`` reads every sheet or site
    that holds any of the calibration's taxa.

    Returns
    -------
    dict
        Each core, or the error that it raised, under a label that can name a folder.
    """
    options: dict[str, Any] = {"ages": ages, "ages_sheet": ages_sheet, "chronology": chronology}
    options |= {"age_unit": age_unit, "pollen_sum": pollen_sum, "taxa": taxa}
    options |= {"dates": dates, "curve": curve, "hiatuses": hiatuses}
    cores: dict[str, Core | InputError] = {}
    sources = [sources] if isinstance(sources, str | Path) else list(sources)
    reader = _Reader(calibration, columns, **options)
    if len(sources) > 1:  # a stray column need not be in all
        reader.labeller.optional = ["ignore"]
    for source in sources:
        stem = Path(name_of(source)).stem
        try:
            tables = reader.tables(source, sheet, may_be_all=True)
        except InputError as error:
            cores[_label(stem, cores)] = error
            continue
        reader.is_batch = len(sources) > 1 or len(tables) > 1
        for table in tables:
            label = _label(f"{stem}-{table.name}" if len(tables) > 1 else stem, cores)
            try:
                cores[label] = core = reader.core(source, table)
            except InputError as error:
                cores[label] = error
                continue
            if calibration is None:
                own = table.name if len(tables) > 1 else None if sheet == "all" else sheet
                core.read_by(partial(read_core, source, sheet=own, columns=columns, **options))
    return cores


def _label(name: str, taken: Iterable[str]) -> str:
    name = re.sub(r"[^\w-]+", "_", name)[:80] or "core"
    taken = {label.lower() for label in taken}
    labels = (name if i == 1 else f"{name}-{i}" for i in range(1, len(taken) + 2))
    return next(label for label in labels if label.lower() not in taken)


class _Reader:
    """The options of one call, checked once and applied to each table."""

    def __init__(
        self,
        calibration: HasTaxa | CalibrationLike,
        columns: Columns,
        ages: PathLike | None,
        dates: Dates | Source,
        curve: str | None,
        hiatuses: Sequence[float],
        ages_sheet: str | int | None,
        chronology: str | None,
        age_unit: str | None,
        pollen_sum: float | None,
        taxa: PathLike | Choices | None,
    ) -> None:
        check_pollen_sum(pollen_sum)
        if age_unit is not None:
            check_choice("age unit", age_unit, AGE_UNITS)
        if dates is not None and (ages, chronology, age_unit) != (None, None, None):
            raise InputError(
                "--dates makes the ages, so leave out --ages, --chronology and --age-unit."
            )
        if (curve or len(hiatuses)) and (dates is None or isinstance(dates, Dates)):
            raise InputError("--curve and --hiatus describe a file of dates. Name it with --dates.")
        self.has_model = ages is not None or ages_sheet is not None or dates is not None
        if chronology is not None and self.has_model:
            raise InputError("Give --ages or --chronology, not both.")
        fitted = calibration if isinstance(calibration, HasTaxa) else as_calibration(calibration)
        self.taxa = tuple(fitted.taxa)
        self.origin = getattr(fitted, "origin", Origin())
        self.matcher = matcher = Matcher(self.taxa, self.origin.words)
        self.choices = choices = mapping.read_choices(taxa, matcher)
        taxon = cache(lambda name: choices.get(name.casefold()) or matcher.match(name).taxon)
        self.labeller = Labeller(given_roles(columns), dict.fromkeys(self.taxa, "taxon"), taxon)
        self.ages = ages
        self.dates = dates
        self.curve = curve
        self.hiatuses = hiatuses
        self.is_batch = False
        self.ages_sheet = ages_sheet
        self.chronology = chronology
        self.age_unit = age_unit
        self.pollen_sum = pollen_sum
        self.cores: list[Table] = []  # the sheets of the current file that hold counts
        self.others: list[Table] = []  # and the rest

    def tables(
        self, source: Source, sheet: str | int | None, may_be_all: bool = False
    ) -> list[Table]:
        """Return the sheets or sites of `source` that were asked for."""
        labeller = self.labeller = replace(self.labeller, found=set(), seen=[])
        with naming(name_of(source)):
            tables = [shape(each, labeller) for each in load(source)]
            tables = [site for table in tables for site in sheets.by_site(table, labeller)]
            if not self.has_model:
                labeller.check_found()
            cores = [t for t in tables if t.rows and any(labeller.taxon(c.name) for c in t.columns)]
            cores = self.cores = _without_lists(cores)
            self.others = [table for table in tables if table not in cores]
            takes_all = may_be_all and sheet == "all"
            if takes_all and len(cores) > 1:
                return cores
            likely = cores or [max(tables, key=lambda table: len(table.columns))]
            what = "a core (--sheet all takes each in turn)" if may_be_all else "a core"
            table = sheets.choose(tables, None if takes_all else sheet, "--sheet", likely, what)
        if len(cores) == 1 < len(tables) and sheet in (None, "all"):
            text = f"Read {table.name!r}: no other sheet has counts of these taxa."
            table.note("sheet", text, Severity.DETAIL, sheet=table.name)
        return [table]

    def core(self, source: Source, table: Table) -> Core:
        """Turn one site's table into a core."""
        name = f"{name_of(source)}, {table.name}" if table.name else name_of(source)
        proxy = self.matcher.proxy
        with naming(name):
            if table.fault:
                raise InputError(table.fault)
            if not self.has_model:
                _add_ages_beside(table, self.cores, self.others)
            check_roles(table, self.labeller.taxon)
            counts, names, farming, unlisted = self._counts(table)
            kept = counted_rows(table, counts)
            depths_of(table.take(kept.tolist()))  # so that a fault in them names this file
        samples, dating, of_model = self._dating(source, name, table, kept)
        depths = depths_of(samples)
        lon_lat = places.coordinates(table)
        place = places.middle_of(lon_lat)
        for latitude in lon_lat[np.isfinite(lon_lat[:, 1]), 1][:1]:
            table.notes += self.origin.doubts_of_latitude(latitude)
        _warn_of_restart(table)
        hidden = mapping.in_mixed_types(table, names, self.matcher)
        mapping.describe(table, names, proxy)
        listed_taxa = {*names["taxon"], *hidden}
        absent = [taxon for taxon in self.taxa if taxon not in listed_taxa]
        not_counted = (*hidden, *mapping.absent_taxa(table, absent, unlisted))
        own_dates = None if self.has_model else _own_dates(table, name)
        core = Core(
            counts[kept],
            self.taxa,
            depth=depths.values if depths else None,
            depth_unit=depths.unit if depths else "",
            name=name,
            mapping=names,
            notes=tuple(table.notes),
            roles=_roles(samples, names, proxy.is_pollen) | of_model,
            place=place if np.isfinite(place).all() else None,
            site=places.site_of(table),
            not_counted=not_counted,
            farming=farming[kept] if proxy.is_pollen else None,
            proxy=proxy.name,
            dates=own_dates,
            **dating._asdict(),
        )
        return core if self.dates is None else dated_by(core, self._dates(source, table))

    def _dates(self, source: Source, table: Table) -> Dates:
        """Return the dates that were given for one site's table."""
        if isinstance(self.dates, Dates):
            if self.is_batch:
                raise InputError(f"{self.dates.name} can date only one core. Read each in turn.")
            return self.dates
        names = {Path(name_of(source)).stem, table.name, table.site, *sheets.codes_of(table)}
        labeller = self.labeller.second(DATES_FILE)
        with naming(name_of(self.dates)):
            found = choose_dates(self.dates, self.ages_sheet, labeller, names, self.is_batch)
            labeller.check_found()
        return dates_in(found, name_of(self.dates), self.curve, self.hiatuses)

    def _dating(
        self, source: Source, name: str, table: Table, kept: np.ndarray
    ) -> tuple[Table, Dating, dict[str, tuple[str, ...]]]:
        """Return the `kept` samples, their ages, and the role that a file of ages takes over."""
        if self.dates is not None:
            origin = self.dates.name if isinstance(self.dates, Dates) else name_of(self.dates)
            assign(table.having("age", "ensemble", "bound"), "ignore")
            return table.take(kept.tolist()), Dating(), {"age": (f"modelled from {origin}",)}
        if not self.has_model:
            dated = [other.name for other in self.others if other.rows and other.having("age")]
            sheet = option("--ages-sheet", dated[0]) if dated else ""
            hint = f" If another sheet has them, give {sheet}." if sheet else ""
            samples = table.take(kept.tolist())
            with naming(name):
                return samples, own_ages(samples, self.chronology, self.age_unit, hint), {}
        file = source if self.ages is None else self.ages
        labeller = self.labeller.second(age_models.FILE)
        with naming(name_of(file)):
            model = age_models.choose_model(load(file), self.ages_sheet, table, labeller)
            samples, dating, used = age_models.date_from(
                model, table, kept, self.age_unit, labeller
            )
        what = used[0].label or used[0].position if len(used) == 1 else "the numbers"
        return samples, dating, {"age": (f"{what} in {name_of(file)}",)}

    def _counts(self, table: Table) -> tuple[np.ndarray, pl.DataFrame, np.ndarray, float]:
        """Give the counts, where each name went, the signs of farming, and the share unlisted."""
        pairs = mapping.match_columns(table, self.matcher, self.choices)
        used = [(column, match.taxon) for column, match in pairs if match.taxon]
        if not used:
            raise InputError(self._no_taxa(table))
        values = amounts_of([column for column, _ in pairs])
        is_taxon = np.array([column.role == "taxon" or bool(m.taxon) for column, m in pairs])
        terrestrial = np.array([match.terrestrial for _, match in pairs])
        totals = [values[:, terrestrial].sum(axis=1), values[:, is_taxon].sum(axis=1)]
        found = read_counts(
            table, [c for c, _ in used], self.pollen_sum, self.matcher.proxy, totals
        )
        counts = np.zeros((len(values), len(self.taxa)))
        for (_, taxon), grains in zip(used, found.grains.T, strict=True):
            counts[:, self.taxa.index(taxon)] += grains
        in_grains = is_taxon | [column.role == "subtotal" for column, _ in pairs]
        total = np.where(in_grains, values * found.factor[:, None], values).sum(axis=0)
        names = pl.DataFrame(
            {
                "name": [column.label for column, _ in pairs],
                "total": total.round(6),
                "taxon": pl.Series([match.taxon for _, match in pairs], dtype=pl.String),
                "terrestrial": terrestrial,
                "why": [match.why for _, match in pairs],
            }
        )
        on_land = [column.name for column, match in pairs if match.terrestrial]
        unlisted = mapping.unlisted_share(pairs, found.whole)
        return counts, names, farming_shares(values[:, terrestrial], on_land), unlisted

    def _no_taxa(self, table: Table) -> str:
        for column in table.columns:
            if self.labeller.taxon(column.name) and not column.given and column.role != "taxon":
                return (
                    f"no column holds counts or shares of a taxon. If {column.title} and its like "
                    f"do, name each, as in {column.option('taxon')}."
                )
        found = listed([repr(column.name) for column in table.columns if column.name]) or "none"
        return (
            f"no heading is a taxon of the calibration ({listed(self.taxa, 4)}). Found: {found}. "
            "Map the names with --taxa or, if each row is one count, give "
            "--column taxon=HEADING --column count=HEADING."
        )


def _without_lists(tables: list[Table]) -> list[Table]:
    """Pass over sheets that list taxa down their side, with a few numbers and no depth or age."""
    small = [t for t in tables if len(t.rows) < 5 and t.rows[0].startswith("column")]
    lists = [table for table in small if not (table.having("age", "depth") or table.from_database)]
    cores = [table for table in tables if table not in lists]
    for core in cores if lists else ():
        names = [table.name for table in lists]
        text = f"Passed over as lists of taxa: {listed(names)}. --sheet can choose one as a core."
        core.note("lists_of_taxa", text, sheets=names)
    return cores or tables


def _own_dates(table: Table, name: str) -> Dates | None:
    """Return the dates in a database's file. Bad ones must not stop the counts from being read."""
    try:
        return None if table.dates is None else dates_in(table.dates, name)
    except InputError as error:
        table.note("own_dates", f"The file's own dates cannot be used. {error}", Severity.DETAIL)
        return None


def _add_ages_beside(core: Table, cores: list[Table], others: list[Table]) -> None:
    """Give an undated core the ages and depths that lie beside it, and it alone, in an R list."""
    alike = [t for t in cores if t.family == core.family and len(t.rows) == len(core.rows)]
    for other in others if not core.having("age") and core.family is not None else ():
        if other.family == core.family and other.having("age", "depth"):
            with suppress(InputError):  # then they are not of the same samples
                if len(alike) > 1 and not find_key(core, other):
                    continue
                paired = other.take(join(core, other).rows.tolist())
                core.columns += [replace(c) for c in paired.having("age", "depth", "bound")]
                core.note("age_sheet", f"Ages or depths are from {other.name!r}.", sheet=other.name)


def _warn_of_restart(table: Table) -> None:
    """Warn if the ages or depths go back to the top, as when one core is listed after another."""
    for column in (table.having("depth") + table.having("age"))[:1]:
        rows = np.flatnonzero(np.isfinite(column.values) & ~missing_codes(column.values, True))
        steps = np.diff(column.values[rows])
        steps *= np.sign(np.sign(steps).sum())
        if len(rows) > 3 and 0 < (steps < 0).sum() <= len(rows) / 4:
            for i in rows[1:][steps < -0.5 * np.ptp(column.values[rows])][:1]:
                text = (
                    f"{column.title} starts again at {table.rows[i]}. If these are several "
                    "cores, name the column that tells them apart with --column site=HEADING."
                )
                table.warn("restart", text, place=table.rows[i])


def _roles(table: Table, names: pl.DataFrame, is_pollen: bool) -> dict[str, tuple[str, ...]]:
    """List the columns under their roles. Text is no taxon, whatever its heading."""
    outside = set(names.filter(~pl.col("terrestrial"))["name"])
    assign([column for column in table.having("taxon") if column.is_text], "label")
    not_in_sum = [column for column in table.having("taxon") if column.label in outside]
    assign(not_in_sum, "outside" if is_pollen else "other")
    found = {text: table.having(role) for role, text in ROLES.items()}
    return {text: tuple(c.label or c.position for c in cs) for text, cs in found.items() if cs}
