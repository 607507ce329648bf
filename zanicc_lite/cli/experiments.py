"""The commands that work on earlier results or on notebooks: ask and sweep."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.notes import Severity, gravest_first
from zanicc_lite.regions.combine import labels_of
from zanicc_lite.regions.places import as_site_list, placed

Period = tuple[float, float] | None


def ask(
    folder: Annotated[Path, Argument(help="A folder from `reconstruct --time` or `combine`.")],
    *,
    period: Annotated[
        Period, Option(metavar="AGE AGE", help="The mean over these years BP.")
    ] = None,
    minus: Annotated[Period, Option(metavar="AGE AGE", help="A period to subtract.")] = None,
    minus_site: Annotated[
        Path | None, Option(metavar="FOLDER", help="Another site's results to subtract.")
    ] = None,
    sites: Annotated[
        Path | None, Option(help="For --minus-site: a table of core, latitude and longitude.")
    ] = None,
    change: Annotated[Period, Option(metavar="AGE AGE", help="Date the largest change.")] = None,
    span: Annotated[float | None, Option(help="Years averaged on each side of a change.")] = None,
) -> None:
    """Ask histories about a period, another site or a change."""
    if not (period or change) or (minus and not period) or (span is not None and not change):
        raise zl.InputError("Give --period (perhaps with --minus) or --change (perhaps --span).")
    if (minus_site and not period) or (sites and not minus_site):
        raise zl.InputError("--minus-site needs --period, and --sites is for --minus-site.")
    histories, *others = _loaded([folder, minus_site] if minus_site else [folder], sites)
    answers = []
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        if period and minus_site:
            answers.append(histories.site_difference(others[0], period, minus=minus))
        elif period and minus:
            answers.append(histories.period_difference(period, minus))
        elif period:
            answers.append(histories.period_mean(period))
        if change:
            answers.append(histories.largest_change(change, span=span))
    for answer in answers:
        c.show(answer)
    c.say(*dict.fromkeys(f"Warning: {doubt.message}" for doubt in doubts))


def _loaded(folders: list[Path], sites: Path | None) -> list[zl.Reconstruction]:
    """Load the results, with any places that a list of sites gives."""
    results = [zl.Reconstruction.load(folder) for folder in folders]
    if sites is None:
        return results
    if any(isinstance(result, zl.Composite) for result in results):
        raise zl.InputError("A composite has its places. Give --sites to `combine`, and not here.")
    found, slips = placed(dict(zip(labels_of(folders), results, strict=True)), as_site_list(sites))
    c.say(*(f"Warning: {slip}" for slip in gravest_first(slips, Severity.WARNING)))
    return list(found.values())


def sweep(
    spec: Annotated[Path, Argument(help="A TOML file that names a notebook and a grid.")],
    *,
    out: Annotated[Path | None, Option(help="The folder for runs. Default: runs/NAME.")] = None,
    workers: Annotated[int | None, Option(help="Runs at a time. Default: one per core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
) -> None:
    """Run a notebook over a grid of parameters."""
    from zanicc_lite import studies

    report = studies.sweep(spec, out=out, workers=workers, scheduler=scheduler)
    print(report)
    raise Exit(1 if report.failed else 0)
