"""Step 4 for a fossil core: the one path from any table to a `Core`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import polars as pl

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.data.indicators import farming_shares
from zanicc_lite.data.taxa import Matcher
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.notes import Note, Severity
from zanicc_lite.origins import Origin
from zanicc_lite.proxies import Proxy
from zanicc_lite.readers import age_files, age_sheets, companions, evidence, places, sites
from zanicc_lite.readers.ages import AGE_UNITS, Dating, dated_by_row_names, read_age, read_depth
from zanicc_lite.readers.chronologies import date_from
from zanicc_lite.readers.counts import check_pollen_sum, read_amounts
from zanicc_lite.readers.formats import Source, name_of, read_sheets
from zanicc_lite.readers.headings import ROLES, role_of
from zanicc_lite.readers.layouts import read_tables
from zanicc_lite.readers.mapping import Choices, describe, hidden_taxa, match_columns, read_choices
from zanicc_lite.readers.overrides import Columns, Overrides
from zanicc_lite.readers.raw import check_limit, naming
from zanicc_lite.readers.shares import grains_per_unit
from zanicc_lite.readers.table import Table, listed
from zanicc_lite.samples import Core
from zanicc_lite.support.files import PathLike

Roles = dict[str, tuple[str, ...]]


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
    calibration : Calibration, {"northern", "paper"} or path, optional
        Whose taxa to match; by default those of the northern calibration. A core that is read
        with none named is read again if you reconstruct it with another.
    sheet : str or int, optional
        The sheet or site to read, by name or by position from 1, if there are several.
    ages : path, optional
        A file that replaces the core's own ages: one age per line, a table of depth and
        age, or an ensemble of chronologies. In calendar years or ka BP.
    ages_sheet : str or int, optional
        The sheet, or member of an R list, that holds those ages. Without `ages`, it is one of
        the core's own file.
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
    reader = _Reader.of(calibration, *options.values())
    overrides = Overrides(columns)
    core = reader.core(source, reader.tables(source, sheet, overrides)[0], overrides)
    if calibration is None:
        core.read_by(partial(read_core, source, sheet=sheet, columns=columns, **options))
    return core


def read_cores(
    sources: Iterable[Source],
    *,
    calibration: HasTaxa | CalibrationLike = None,
    sheet: str | int | None = None,
    ages: PathLike | None = None,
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
    reader = _Reader.of(calibration, *options.values())
    cores: dict[str, Core | InputError] = {}
    sources = [sources] if isinstance(sources, str | Path) else list(sources)
    optional = ["ignore"] if len(sources) > 1 else []  # a stray column need not be in all
    for source in sources:
        stem = Path(name_of(source)).stem
        overrides = Overrides(columns, optional=optional)
        try:
            tables = reader.tables(source, sheet, overrides, may_be_all=True)
        except InputError as error:
            cores[_label(stem, cores)] = error
            continue
        for table in tables:
            label = _label(f"{stem}-{table.name}" if len(tables) > 1 else stem, cores)
            try:
                cores[label] = core = reader.core(source, table, overrides)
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


@dataclass(frozen=True)
class _Reader:
    """The options of one call, checked once and applied to each table."""

    calibration: HasTaxa
    taxa: Sequence[str]
    matcher: Matcher
    choices: Choices
    ages: PathLike | None
    ages_sheet: str | int | None
    chronology: str | None
    age_unit: str | None
    pollen_sum: float | None
    _taxa: dict[str, str | None] = field(default_factory=dict)  # of the names met so far

    @classmethod
    def of(
        cls,
        calibration: HasTaxa | CalibrationLike,
        ages: PathLike | None,
        ages_sheet: str | int | None,
        chronology: str | None,
        age_unit: str | None,
        pollen_sum: float | None,
        choices: PathLike | Choices | None,
    ) -> "_Reader":
        check_pollen_sum(pollen_sum)
        if age_unit is not None:
            check_choice("age unit", age_unit, AGE_UNITS)
        if chronology is not None and (ages is not None or ages_sheet is not None):
            raise InputError("Give --ages or --chronology, not both.")
        if not isinstance(calibration, HasTaxa):
            calibration = as_calibration(calibration)
        taxa = calibration.taxa
        matcher = Matcher(taxa, _origin_of(calibration).words)
        chosen = read_choices(choices, matcher)
        return cls(
            calibration, taxa, matcher, chosen, ages, ages_sheet, chronology, age_unit, pollen_sum
        )

    @property
    def proxy(self) -> Proxy:
        return self.matcher.proxy

    @property
    def uses_own_ages(self) -> bool:
        return self.ages is None and self.ages_sheet is None

    def taxon(self, name: str) -> str | None:
        if name not in self._taxa:
            self._taxa[name] = self.choices.get(name.casefold()) or self.matcher.match(name).taxon
        return self._taxa[name]

    def meaning(self, name: str) -> str | None:
        return role if (role := role_of(name)) in ("age", "depth") else self.taxon(name)

    def tables(
        self,
        source: Source,
        sheet: str | int | None,
        overrides: Overrides,
        may_be_all: bool = False,
    ) -> list[Table]:
        """Return the sheets or sites of `source` that were asked for."""
        several = may_be_all and sheet == "all"
        with naming(name_of(source)):
            tables = read_tables(source, self.meaning, overrides)
            tables = [site for table in tables for site in sites.split(table, self.taxon)]
            if self.uses_own_ages:
                overrides.check_found()
            cores = [t for t in tables if t.places and any(self.taxon(c.name) for c in t.columns)]
            if sheet is not None and not several:
                chosen = [sites.choose(tables, sheet)]
            elif len(cores) > 1 and not several:
                raise InputError(sites.how_to_choose(cores, may_be_all))
            else:
                chosen = cores or [max(tables, key=lambda t: len(t.columns), default=Table([], []))]
            if len(cores) == 1 < len(tables) and sheet in (None, "all"):
                text = f"Read {cores[0].name!r}: no other sheet has these taxa."
                cores[0].notes.append(Note(text, "sheet", sheet=cores[0].name))
            taken = set(map(id, cores + chosen))
            others = [table for table in tables if id(table) not in taken and self.uses_own_ages]
            return [companions.with_dating(table, cores, others) for table in chosen]

    def core(self, source: Source, table: Table, overrides: Overrides) -> Core:
        """Turn one site's table into a core."""
        name = f"{name_of(source)}, {table.name}" if table.name else name_of(source)
        notes = list(table.notes)
        with naming(name):
            check_limit("taxa", len(table.having("taxon")))
            table = table.recast([c for c in table.having("count") if any(c.cells)], "taxon")
            if self.age_unit and self.uses_own_ages:
                table = dated_by_row_names(table, notes)
            table = evidence.weigh(table, self.taxon, notes)
            notes += evidence.doubts_of_given(table, self.taxon)
            counts, mapping, farming = self._counts(table, notes)
        kept = np.flatnonzero(counts.sum(axis=1) > 0)
        if barren := [table.places[i] for i in np.flatnonzero(counts.sum(axis=1) == 0)]:
            text = (
                f"Left out, with none of the calibration's taxa: {listed(barren, 50)}. "
                "Sample numbers count the rest."
            )
            notes.append(Note(text, "barren", Severity.WARNING, places=barren))
        dating, roles = self._dating(source, name, table, kept, overrides, notes)
        not_counted = hidden_taxa(mapping, self.matcher, notes)
        notes += sites.restarts(table)
        notes += self._too_far_south(table)
        counted = [taxon for taxon in self.taxa if taxon not in not_counted]
        notes += describe(mapping, counted, self.proxy)
        return Core(
            counts[kept],
            tuple(self.taxa),
            name=name,
            mapping=mapping,
            notes=tuple(notes),
            roles=_roles(table, mapping, self.proxy) | roles,
            place=places.place_of(table),
            site=places.site_of(table),
            not_counted=not_counted,
            farming=farming[kept] if self.proxy.is_pollen else None,
            proxy=self.proxy.name,
            **dating._asdict(),
        )

    def _dating(
        self,
        source: Source,
        name: str,
        table: Table,
        kept: np.ndarray,
        overrides: Overrides,
        notes: list[Note],
    ) -> tuple[Dating, Roles]:
        """Date the `kept` rows. The roles returned are those that a file of ages takes over."""
        with naming(name):
            samples = table.take(kept.tolist())
            dating = read_depth(samples)
            if self.uses_own_ages:
                return read_age(samples, dating, self.chronology, self.age_unit, notes), {}
        ages = source if self.ages is None else self.ages
        with naming(name_of(ages)):
            sheet = age_sheets.choose_sheet(
                read_sheets(ages), self.ages_sheet, table, self.taxon, notes
            )
            own = overrides.second(age_files.FILE)
            file = age_files.read_table(sheet.grid, samples, self.taxon, own)
            overrides.check_found()
            dating, used = date_from(file, table, kept, self.age_unit, notes)
        what = used[0].label or used[0].place if len(used) == 1 else "the numbers"
        return dating, {"age": (f"{what} in {name_of(ages)}",)}

    def _too_far_south(self, table: Table) -> list[Note]:
        latitude = places.latitude_of(table)
        origin = _origin_of(self.calibration)
        return [] if np.isnan(latitude) else origin.doubts_of_latitude(latitude)

    def _no_taxa(self, table: Table) -> str:
        for column in table.columns:
            if self.taxon(column.name) and not column.given and column.role != "taxon":
                return (
                    f"no column holds counts or shares of a taxon. If {column.title} and its like "
                    f"do, name each, as in {column.option('taxon')}."
                )
        found = listed([repr(column.name) for column in table.columns if column.name]) or "none"
        return (
            f"no heading is a taxon of the calibration ({listed(self.taxa, 4)}). Found: {found}. "
            "Map the names with --taxa, or choose another --calibration. If each row is one count, "
            "give --column taxon=HEADING --column count=HEADING."
        )

    def _counts(
        self, table: Table, notes: list[Note]
    ) -> tuple[np.ndarray, pl.DataFrame, np.ndarray]:
        """Give the calibration's counts, where each name went, and the signs of farming."""
        pairs = match_columns(table, self.matcher, self.choices, notes)
        used = [(column, match) for column, match in pairs if match.taxon]
        if not used:
            raise InputError(self._no_taxa(table))
        columns = [column for column, _ in used]
        amounts = read_amounts(table, columns, notes)
        values = np.column_stack(
            [np.nan_to_num(column.values).clip(0, 1e12) for column, _ in pairs]
        )
        is_taxon = np.array([column.role == "taxon" or bool(m.taxon) for column, m in pairs])
        terrestrial = np.array([match.terrestrial for _, match in pairs])
        totals = [values[:, terrestrial].sum(axis=1), values[:, is_taxon].sum(axis=1)]
        if not amounts.any():
            raise InputError("no sample has any of the calibration's taxa.")
        each = grains_per_unit(table, columns, amounts, totals, self.pollen_sum, self.proxy, notes)
        factor = each[:, None]
        counts = np.zeros((len(amounts), len(self.taxa)))
        for (_, match), grains in zip(used, (amounts * factor).T, strict=True):
            counts[:, self.taxa.index(match.taxon)] += grains
        in_grains = is_taxon | [column.role == "subtotal" for column, _ in pairs]
        mapping = pl.DataFrame(
            {
                "name": [column.label for column, _ in pairs],
                "total": np.where(in_grains, values * factor, values).sum(axis=0).round(6),
                "taxon": pl.Series([match.taxon for _, match in pairs], dtype=pl.String),
                "terrestrial": terrestrial,
                "why": [match.why for _, match in pairs],
            }
        )
        on_land = [column.name for column, match in pairs if match.terrestrial]
        return counts, mapping, farming_shares(values[:, terrestrial], on_land)


def _origin_of(calibration: HasTaxa) -> Origin:
    return getattr(calibration, "origin", Origin())


def _roles(table: Table, mapping: pl.DataFrame, proxy: Proxy) -> Roles:
    """List the columns under their roles. Text is no taxon, whatever its heading."""
    outside = set(mapping.filter(~pl.col("terrestrial"))["name"])
    table = table.recast([column for column in table.having("taxon") if column.is_text], "label")
    not_in_sum = [column for column in table.having("taxon") if column.label in outside]
    table = table.recast(not_in_sum, "outside" if proxy.is_pollen else "other")
    found = {text: table.having(role) for role, text in ROLES.items()}
    return {text: tuple(c.label or c.place for c in cs) for text, cs in found.items() if cs}
