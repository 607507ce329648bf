"""The command that works on the results of several cores: combine."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.notes import gravest_first
from zanicc_lite.regions import folders as region_folders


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
    step: Annotated[float | None, Option(help="Years between the ages of the grid.")] = None,
    name: Annotated[str, Option(help="What the report calls the region.")] = "",
    seed: c.Seed = 0,
    no_figures: Annotated[
        bool, Option("--no-figures", help="Leave out the folder of figures.")
    ] = False,
) -> None:
    """Stack several cores into the anomalies of their region."""
    region_folders.prepare(out, not no_figures, [sites])
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the notes say it all
        region = zl.combine(folders, reference, sites=sites, step=step, name=name, seed=seed)
    folder = region_folders.save(region, out, not no_figures, [sites])
    c.say(*gravest_first(region.notes))
    n_cores = len(region.stacking.cores)
    print(f"Combined {n_cores} core{'' if n_cores == 1 else 's'}. Open {folder / 'report.html'}")
