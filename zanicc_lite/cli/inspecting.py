"""The commands that look into a core: counts and pulls."""

import sys
from typing import Annotated, Any

import numpy as np
import polars as pl
from typer import Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.data.bundled import as_calibration
from zanicc_lite.notes import Severity, gravest_first
from zanicc_lite.readers.ages import AGE_NOTES
from zanicc_lite.support.export import csv_text


def counts(
    core: c.CoreFile,
    *,
    calibration: c.CalibrationName = None,
    sheet: Annotated[str | None, Option(help="The sheet or site to read, or `all`.")] = None,
    ages: c.Ages = None,
    dates: c.Dates = None,
    curve: c.Curve = None,
    hiatus: c.Hiatus = None,
    ages_sheet: c.AgesSheet = None,
    chronology: c.Chronology = None,
    age_unit: c.AgeUnit = None,
    pollen_sum: c.PollenSum = None,
    taxa: c.Taxa = None,
    column: c.Column = None,
) -> None:
    """Print a core as it is read, as CSV, after the role of each column."""
    found = zl.read_cores(
        [core],
        calibration=calibration,
        sheet=sheet,
        ages=ages,
        dates=dates,
        curve=curve,
        hiatuses=hiatus or (),
        ages_sheet=ages_sheet,
        chronology=chronology,
        age_unit=age_unit,
        pollen_sum=pollen_sum,
        taxa=taxa,
        columns=column,
    )
    tables = []
    for read in found.values():
        if isinstance(read, zl.InputError):
            continue
        roles = (f"  {role}: {', '.join(headings)}" for role, headings in read.roles.items())
        c.say(f"Columns of {read.name} (--column ROLE=HEADING changes a role):", *roles)
        c.say(*gravest_first(read.notes))
        table = counts_table(read)
        if len(found) > 1:
            site = read.name.removeprefix(f"{core.name}, ")
            table = table.select(pl.lit(site).alias("site"), pl.all())
        tables.append(table)
    if tables:
        sys.stdout.write(csv_text(pl.concat(tables, how="vertical_relaxed")))
    if errors := [str(read) for read in found.values() if isinstance(read, zl.InputError)]:
        raise zl.InputError("\n".join(errors))


def pulls(
    core: c.CoreFile,
    *,
    sample: Annotated[int, Option(help="Which sample, from 1 in the order of the file.")],
    calibration: c.CalibrationName = None,
    sheet: c.Sheet = None,
    pollen_sum: c.PollenSum = None,
    taxa: c.Taxa = None,
    column: c.Column = None,
    prior: c.Prior = None,
    tempering: c.Tempering = None,
    not_counted: c.NotCounted = None,
    at: c.At = None,
    today: c.Today = None,
    seed: c.Seed = 0,
) -> None:
    """Show how far each taxon moves one sample's estimate."""
    fitted = as_calibration(calibration)
    read = zl.read_core(
        core, calibration=fitted, sheet=sheet, pollen_sum=pollen_sum, taxa=taxa, columns=column
    )
    # Advice about ages is left out, since this command has no use for them.
    notes = [note for note in read.notes if note.kind not in AGE_NOTES]
    c.say(*gravest_first(notes, Severity.WARNING))
    options: dict[str, Any] = {"prior": prior, "tempering": tempering, "seed": seed}
    options |= {"not_counted": c.names(*not_counted or ())}
    options |= {"at": at, "today": c.todays_climate(today, fitted)}
    c.show(zl.pulls(read, sample, fitted, **options))


def counts_table(core: zl.Core) -> pl.DataFrame:
    """Return a row per sample: ``sample`` (from 1), ``depth``, ``age``, then each taxon."""
    unknown = np.full(len(core), np.nan)
    columns = [
        _series("sample", np.arange(1.0, len(core) + 1)),
        _series("depth", unknown if core.depth is None else core.depth),
        _series("age", unknown if core.age is None else core.age),
        *map(_series, core.taxa, core.counts.T),
    ]
    return pl.DataFrame(columns)


def _series(name: str, values: np.ndarray) -> pl.Series:
    """Make a column that prints whole numbers without a decimal point."""
    series = pl.Series(name, values.round(6), nan_to_null=True)
    return series.cast(pl.Int64) if (series % 1 == 0).all() else series
