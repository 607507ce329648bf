"""The commands that work on modern samples: fit, tune, validate and calibrations."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import polars as pl
from typer import Argument, Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.data.bundled import as_calibration, validation_errors
from zanicc_lite.data.smpds import USUAL
from zanicc_lite.forward.calibration import BUNDLED
from zanicc_lite.forward.fitting import Settings
from zanicc_lite.forward.inputs import COORDINATES
from zanicc_lite.notes import Severity, gravest_first
from zanicc_lite.proxies import proxy_named
from zanicc_lite.reconstruction.methods import short_chain_notes
from zanicc_lite.support.archive import claim_archive
from zanicc_lite.support.export import write_csv
from zanicc_lite.support.files import as_path
from zanicc_lite.support.outputs import claim, table_with

if TYPE_CHECKING:
    from zanicc_lite.studies import Validation


def fit(
    table: c.Table = None,
    *,
    out: Annotated[Path, Option(help="The calibration file to write, such as mine.npz.")],
    climate: c.Climate = None,
    region: c.Region = None,
    nuisance: c.Nuisance = None,
    log: c.Log = None,
    patchy: c.Patchy = None,
    proxy: c.Proxy = None,
    iterations: Annotated[int, Option(help="Iterations of each chain.")] = Settings.iterations,
    burn_in: Annotated[int | None, Option(help="Iterations to discard. Default: half.")] = None,
    keep: Annotated[int, Option(help="Draws to keep, over all chains.")] = Settings.keep,
    chains: Annotated[int, Option(help="Independent chains.")] = Settings.chains,
    trees: c.Trees = Settings.n_trees,
    seed: c.Seed = 0,
    sheet: c.Sheet = None,
    climate_table: c.ClimateTable = None,
    climate_sheet: c.ClimateSheet = None,
    pollen_sum: c.PollenSum = None,
    ignore: c.Ignore = None,
    column: c.Column = None,
    units: Annotated[str | None, Option(help="A unit for each variable, with commas.")] = None,
    credit: Annotated[str, Option(help="Who collected the data.")] = "",
) -> None:
    """Fit a calibration to modern samples. If it is interrupted, repeat the command to resume."""
    out = as_path(out)
    claim_archive(out, "calibration", [table, climate_table])
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    claim_archive(checkpoint, "checkpoint", [table, climate_table])
    modern = modern_from(
        table,
        _to_read(c.names(climate), c.names(nuisance)),
        proxy=proxy or "pollen",
        region=region,
        sheet=sheet,
        climate_table=climate_table,
        climate_sheet=climate_sheet,
        pollen_sum=pollen_sum,
        ignore=c.names(ignore),
        columns=column,
        units=[unit.strip() for unit in units.split(",")] if units else (),
        credit=credit,
    )
    if checkpoint.exists():
        c.say(f"Resuming from {checkpoint}.")
    effort: dict[str, Any] = {"iterations": iterations, "keep": keep, "chains": chains}
    effort |= {"n_trees": trees, "nuisance": c.names(nuisance), "log": c.names(log)}
    effort |= {"patchy": c.names(patchy)}
    try:
        calibration = zl.fit(modern, **effort, burn_in=burn_in, seed=seed, checkpoint=checkpoint)
    except KeyboardInterrupt:
        if checkpoint.exists():
            c.say(f"Stopped. To resume from {checkpoint}, repeat the command.")
        raise
    calibration.save(out)
    checkpoint.unlink()
    print(f"Wrote {out}: {calibration}")


def tune(
    calibration: Annotated[Path, Argument(help="A file from `fit`.")],
    table: c.Table = None,
    *,
    out: Annotated[Path | None, Option(help="The file to write. Default: CALIBRATION.")] = None,
    split: Annotated[str, Option(help="blocks, or random without coordinates.")] = "blocks",
    folds: c.Folds = 5,
    block_degrees: c.BlockDegrees = 10.0,
    iterations: Annotated[int, Option(help="Iterations of each fold's chain.")] = 2000,
    seed: c.Seed = 0,
    sheet: c.Sheet = None,
    climate_table: c.ClimateTable = None,
    climate_sheet: c.ClimateSheet = None,
    pollen_sum: c.PollenSum = None,
    ignore: c.Ignore = None,
    column: c.Column = None,
) -> None:
    """Choose a calibration's tempering by cross-validation."""
    from zanicc_lite import studies

    fitted = zl.Calibration.load(calibration)
    out = as_path(out or calibration)
    claim_archive(out, "calibration", [table, climate_table])
    modern = modern_from(
        table,
        _to_read(fitted.variables, fitted.nuisance),
        proxy=fitted.origin.proxy,
        region=fitted.origin.part if str(table) == "smpds" else None,
        sheet=sheet,
        climate_table=climate_table,
        climate_sheet=climate_sheet,
        pollen_sum=pollen_sum,
        ignore=c.names(ignore),
        columns=column,
    )
    tuned = studies.tune(
        fitted,
        modern,
        split=split,
        folds=folds,
        block_degrees=block_degrees,
        iterations=iterations,
        seed=seed,
    )
    tuned.save(out)
    c.show(studies.tuning_table(tuned))
    print(f"Wrote {out}")


def validate(
    table: c.Table = None,
    *,
    climate: c.Climate = None,
    region: c.Region = None,
    nuisance: c.Nuisance = None,
    log: c.Log = None,
    patchy: c.Patchy = None,
    proxy: c.Proxy = None,
    split: Annotated[
        str | None,
        Option(help="holdout (the authors' rows; default without TABLE), random or blocks."),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(
            help="marginal, sir, mat, wapls, climatology (the default), ess, cess, forest, or "
            "your own as module:function."
        ),
    ] = None,
    out: Annotated[Path | None, Option(help="A CSV file for every score.")] = None,
    samples: Annotated[Path | None, Option(help="A CSV file for every sample's result.")] = None,
    folds: c.Folds = 5,
    block_degrees: c.BlockDegrees = 10.0,
    iterations: Annotated[int, Option(help="Iterations of each fold's chain.")] = 2000,
    trees: c.Trees = Settings.n_trees,
    draws: Annotated[int, Option(help="Draws for each sample.")] = 500,
    tempering: c.Tempering = None,
    seed: c.Seed = 0,
    sheet: c.Sheet = None,
    climate_table: c.ClimateTable = None,
    climate_sheet: c.ClimateSheet = None,
    pollen_sum: c.PollenSum = None,
    ignore: c.Ignore = None,
    column: c.Column = None,
) -> None:
    """Score each method on held-out modern samples."""
    from zanicc_lite import studies

    if out:
        claim(out, table_with("method", "n_samples", "chosen"), [table, climate_table])
    if samples:
        claim(samples, table_with("method", "sample", "fold", "block"), [table, climate_table])
    if out and samples and as_path(out).resolve() == as_path(samples).resolve():
        raise zl.InputError("--out and --samples name the same file. Give each its own.")
    modern = modern_from(
        table,
        _to_read(c.names(climate), c.names(nuisance)),
        proxy=proxy or "pollen",
        region=region,
        sheet=sheet,
        climate_table=climate_table,
        climate_sheet=climate_sheet,
        pollen_sum=pollen_sum,
        ignore=c.names(ignore),
        columns=column,
    )
    found = studies.validate(
        modern,
        split=split or ("random" if table else "holdout"),
        methods=c.names(*method) if method else studies.validation.DEFAULT_METHODS,
        folds=folds,
        block_degrees=block_degrees,
        iterations=iterations,
        n_trees=trees,
        draws=draws,
        tempering=tempering,
        nuisance=c.names(nuisance),
        log=c.names(log),
        patchy=c.names(patchy),
        seed=seed,
        details=True,
    )
    if out:
        write_csv(found.scores, out)
    if samples:
        write_csv(found.samples, samples)
    _show_validation(found)
    c.say(*(note for name in found.scores["method"] for note in short_chain_notes(name, draws)))


def _show_validation(found: "Validation") -> None:
    scores = found.scores
    print("On the standardised scale; coverage is of 95% regions, joint and marginal.")
    c.show(
        scores["method", "energy_score", "msep", "mae", "coverage", "marginal_coverage", "chosen"]
    )
    print("In natural units. The RMSEP is the root mean squared error of prediction.")
    titles = {"rmse": "RMSEP", "r2": "R²", "max_bias": "max bias", "crps": "CRPS"}
    by_variable = [
        scores.select(
            pl.lit(name).alias("variable"),
            "method",
            *(scores[f"{name}_{measure}"].alias(title) for measure, title in titles.items()),
        )
        for name in found.samples["variable"].unique(maintain_order=True)
    ]
    c.show(pl.concat(by_variable))
    if len(scores) > 1:
        gaps = found.differences().filter(measure="energy_score")
        n_blocks = gaps["n_blocks"][0]
        parts = "samples" if n_blocks == scores["n_samples"][0] else "blocks of the map"
        print(
            f"Energy score less that of {scores['method'][0]}, with a 95% interval from "
            f"resampling {n_blocks:,} {parts}."
        )
        c.show(gaps["method", "difference", "low", "high"])


def calibrations() -> None:
    """List the bundled calibrations, with their regions, taxa, variables and errors."""
    for name in BUNDLED:
        each = zl.Calibration.bundled(name)
        print(f"{name} (the default)" if each is as_calibration(None) else name)
        scheme = each.fit.validation.scheme if each.fit.validation else "not measured"
        facts = {
            "Region": each.origin.region,
            "Data": f"{each.fit.n_samples:,} samples. {each.credit}",
            f"{len(each.taxa)} taxa": ", ".join(each.taxa),
            "Errors": f"{scheme}; coverage is of 95% intervals",
        }
        for heading, text in facts.items():
            print(
                textwrap.fill(
                    f"{heading}: {text}.", 88, initial_indent="  ", subsequent_indent="    "
                )
            )
        c.show(validation_errors(each), 2)


def modern_from(
    table: Path | None,
    climate: Iterable[str],
    proxy: str = "pollen",
    region: str | None = None,
    **options: Any,
) -> zl.ModernSet:
    """Read a calibration set, or a published one with some of its variables; say what was taken."""
    climate = list(climate)
    if region and str(table) != "smpds":
        raise zl.InputError("--region chooses among the samples of SMPDS. Give smpds as the TABLE.")
    if table is not None and str(table) != "smpds":
        modern = zl.read_modern(table, climate=climate, proxy=proxy, **options)
    elif not proxy_named(proxy).is_pollen:
        raise zl.InputError(f"The published modern samples are of pollen. Give a TABLE of {proxy}.")
    elif given := [name for name, value in options.items() if value]:
        flag = given[0].replace("_", "-").replace("columns", "column")
        raise zl.InputError(f"--{flag} describes a TABLE. Give one too.")
    elif table is None:
        modern = zl.load_modern()
        modern = modern.select(climate) if climate else modern
    else:
        modern = zl.load_smpds(region or "northern", climate or USUAL)
    c.say(*gravest_first(modern.notes, Severity.CAUTION))
    return modern


def _to_read(climate: Sequence[str], nuisance: Sequence[str]) -> list[str]:
    """List the columns that a table must give. Coordinates are read in any case."""
    further = [name for name in nuisance if name not in (*climate, *COORDINATES)]
    return [*climate, *further] if climate else []
