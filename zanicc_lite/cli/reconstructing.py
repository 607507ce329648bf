"""The commands that work on a core: demo and reconstruct."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.cli.experiments import Period
from zanicc_lite.data.bundled import as_calibration
from zanicc_lite.data.published import DataUnavailable
from zanicc_lite.downcore.doubts import short_names, summarised
from zanicc_lite.notes import Note, Severity, facts_of, gravest_first
from zanicc_lite.reconstruction.batch import Extras, reconstruct_files
from zanicc_lite.reconstruction.methods import Effort
from zanicc_lite.reconstruction.reconstruct import Persistence, Plan
from zanicc_lite.reconstruction.significance import LOW_POWER
from zanicc_lite.report import age_folders, folders


def demo(
    out: Annotated[Path, Option(help="The folder to write.")] = Path("demo"),
    no_figures: c.NoFigures = False,
) -> None:
    """Reconstruct Monticchio, the paper's core."""
    folders.prepare(out, time=False, figures=not no_figures)
    try:
        core = zl.load_monticchio()
        lines = {}
    except DataUnavailable as error:
        from zanicc_lite.studies import simulate_core

        c.say(error, "This demo therefore uses a simulated core, and draws its true climate too.")
        core, truth = simulate_core()
        lines = {"true climate": truth}
    result = zl.reconstruct(core)
    _announce({folders.save(result, out, not no_figures, lines): result})


def reconstruct(
    cores: Annotated[list[Path], Argument(help="One or more pollen files.")],
    *,
    out: Annotated[
        Path | None,
        Option(help="The folder to write; several cores get one each in it. Default: its name."),
    ] = None,
    calibration: c.CalibrationName = None,
    method: Annotated[str, Option(help="marginal, or the paper's sir, ess or cess.")] = "marginal",
    draws: Annotated[int, Option(help="Draws for each sample.")] = 1000,
    seed: c.Seed = 0,
    sheet: Annotated[str | None, Option(help="The sheet or site to read, or `all`.")] = None,
    ages: c.Ages = None,
    dates: c.Dates = None,
    curve: c.Curve = None,
    hiatus: c.Hiatus = None,
    ages_sheet: c.AgesSheet = None,
    chronology: c.Chronology = None,
    age_unit: c.AgeUnit = None,
    keep_radiocarbon: Annotated[
        bool, Option("--keep-radiocarbon", help="Leave radiocarbon ages uncalibrated.")
    ] = False,
    pollen_sum: c.PollenSum = None,
    taxa: c.Taxa = None,
    column: c.Column = None,
    prior: c.Prior = None,
    tempering: c.Tempering = None,
    not_counted: c.NotCounted = None,
    proposals: Annotated[int | None, Option(help="SIR's K. Default: 4,000.")] = None,
    latent_draws: Annotated[int | None, Option(help="T. Default: 1 for SIR, else 100.")] = None,
    as_printed: Annotated[bool, Option("--as-printed", help="Algorithm 1, uncorrected.")] = False,
    time: Annotated[bool, Option("--time", help="Draw whole histories. Needs ages.")] = False,
    error_share: Annotated[float | None, Option(help="The share of error that persists.")] = None,
    site_share: Annotated[float | None, Option(help="The share that is the site's own.")] = None,
    error_years: Annotated[float | None, Option(help="How fast the rest fades, in years.")] = None,
    reference: Annotated[
        Period, Option(metavar="AGE AGE", help="Add anomalies from these years BP. Needs --time.")
    ] = None,
    today: c.Today = None,
    at: c.At = None,
    name: Annotated[str | None, Option(help="The lake's name, for the report.")] = None,
    sites: Annotated[Path | None, Option(help="A table of each core's place and climate.")] = None,
    compare: Annotated[bool, Option("--compare", help="Add modern analogues and WA-PLS.")] = False,
    significance: Annotated[
        bool, Option("--significance", help="Test each variable against random ones.")
    ] = False,
    modern: Annotated[
        Path | None, Option(help="For --compare or --significance: your calibration's table.")
    ] = None,
    no_figures: c.NoFigures = False,
) -> None:
    """Reconstruct a core's climate, as tables, figures and a report."""
    fitted = as_calibration(calibration, method)
    options: dict[str, Any] = {"prior": prior, "tempering": tempering}
    options |= {"not_counted": c.names(*not_counted) if not_counted else None}
    options |= {"proposals": proposals, "latent_draws": latent_draws}
    options |= {"unbiased": False if as_printed else None}
    plan = Plan.of(
        fitted,
        method=method,
        effort=Effort(draws, seed, progress=True),
        time=time,
        keep_radiocarbon=keep_radiocarbon,
        persistence=Persistence(error_share, site_share, error_years),
        site={"at": at, "name": name, "today": c.todays_climate(today, fitted), "sites": sites},
        options=options,
    )
    reading: dict[str, Any] = {"sheet": sheet, "ages": ages, "ages_sheet": ages_sheet}
    reading |= {"chronology": chronology, "dates": dates, "curve": curve, "hiatuses": hiatus or ()}
    reading |= {"age_unit": age_unit, "pollen_sum": pollen_sum, "taxa": taxa, "columns": column}
    extras = Extras(reference, compare, significance, modern, figures=not no_figures)
    saved, failed = reconstruct_files(
        cores, out, plan, reading, extras, inputs=[calibration, sites], say=c.say
    )
    _announce(saved)
    if failed:
        n_cores = len(saved) + len(failed)
        raise zl.InputError(f"{len(failed)} of {n_cores} cores failed: {', '.join(failed)}.")


def draw(
    results: Annotated[list[Path], Argument(help="Folders from reconstruct, combine or ages.")],
) -> None:
    """Make the report and the figures again, from the draws in a results folder."""
    for folder in results:
        if age_folders.is_age_model(folder):
            saved = age_folders.save(age_folders.load(folder), folder)
            shown = saved / "figures"
        else:
            saved = zl.Reconstruction.load(folder).save(folder)
            shown = saved / "report.html"
        if not (saved / "figures/captions.txt").exists():
            raise zl.InputError(f"The figures of {folder} could not be drawn.")
        print(f"Open {shown}")


def _announce(saved: dict[Path, zl.Reconstruction]) -> None:
    """Print what the user must act on, the gravest first. The reports have the rest."""
    if len(saved) > 1:
        _announce_batch(saved)
        return
    [(folder, result)] = saved.items()
    c.say(*(f"{result.core.name}: {note}" for note in _warnings(result)))
    c.say(*(note for note in result.core.notes if note.kind in ("curves", "hemisphere")))
    for note in result.notes:
        if note.kind == "significance":
            print(note)
    print(f"{result.core.name}: reconstructed {len(result)} samples. Open {folder / 'report.html'}")


def _announce_batch(saved: dict[Path, zl.Reconstruction]) -> None:
    """Print one line for each kind of warning, with the cores that have it."""
    results = {folder.name: result for folder, result in saved.items()}
    proxy = next(iter(saved.values())).core.words
    short = short_names(list(results))
    c.say(*summarised({name: _warnings(result) for name, result in results.items()}, proxy))
    tests = {name: facts_of(result.notes, "significance") for name, result in results.items()}
    if tested := {name: facts["significant"] for name, facts in tests.items() if facts}:
        passed = [f"{short[name]} ({', '.join(found)})" for name, found in tested.items() if found]
        print(
            f"A variable is significant at the 5% level in {len(passed)} of {len(tested)} cores"
            f"{': ' if passed else ''}{', '.join(passed)}. {LOW_POWER}"
        )
    first, *_, last = saved
    print(
        f"Reconstructed {len(saved)} cores, with {sum(map(len, saved.values())):,} samples. Each "
        f"has a report.html in its folder, from {first} to {last}"
    )


def _warnings(result: zl.Reconstruction) -> list[Note]:
    return gravest_first(result.core.notes + result.notes, Severity.WARNING)
