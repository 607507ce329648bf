"""The command that works on the results of several cores: combine."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.downcore.doubts import listed
from zanicc_lite.notes import gravest_first
from zanicc_lite.regions import folders as region_folders
from zanicc_lite.report.wording import counted


def combine(
    folders: Annotated[
        list[Path], Argument(help="A batch from `reconstruct --time`, or several results folders.")
    ],
    *,
    reference: Annotated[
        tuple[float, float], Option(metavar="AGE AGE", help="Take anomalies from these years BP.")
    ],
    out: Annotated[Path, Option(help="The folder to write.")],
    sites: Annotated[
        Path | None,
        Option(help="A table of core, latitude and longitude, if the results lack them."),
    ] = None,
    leave_out: Annotated[
        list[str] | None, Option(metavar="CORE", help="A core to do without. May be repeated.")
    ] = None,
    step: Annotated[float | None, Option(help="Years between the ages of the grid.")] = None,
    min_cores: Annotated[
        int | None, Option(help="Draw the region only at ages with this many cores.")
    ] = None,
    name: Annotated[str, Option(help="What the report calls the region.")] = "",
    seed: c.Seed = 0,
    no_figures: c.NoFigures = False,
) -> None:
    """Stack several cores into the anomalies of their region."""
    region_folders.prepare(out, not no_figures, [sites])
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the notes say it all
        region = zl.combine(
            folders,
            reference,
            sites=sites,
            leave_out=leave_out or (),
            step=step,
            min_cores=min_cores,
            name=name,
            seed=seed,
        )
    folder = region_folders.save(region, out, not no_figures, [sites])
    c.say(*gravest_first(region.notes))
    names = list(region.titles.values())
    print(f"Combined {counted(len(names), 'core')}: {listed(names, 12)}.")
    print(f"Open {folder / 'report.html'}")
