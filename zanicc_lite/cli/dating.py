"""The command that makes an age model alone."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import zanicc_lite as zl
from zanicc_lite.cli import common as c
from zanicc_lite.notes import gravest_first
from zanicc_lite.report import age_folders


def ages(
    dates: Annotated[Path, Argument(help="A table of dates, or a Tilia or Neotoma file.")],
    *,
    out: Annotated[Path, Option(help="The folder to write.")] = Path("ages"),
    sheet: c.Sheet = None,
    curve: c.Curve = None,
    hiatus: c.Hiatus = None,
    depths: Annotated[
        tuple[float, float] | None,
        Option(metavar="TOP BOTTOM", help="Extend the model to these depths, beyond the dates."),
    ] = None,
    at: c.At = None,
    column: c.Column = None,
    seed: c.Seed = 0,
) -> None:
    """Calibrate a core's dates and model its age against depth, as tables and a figure."""
    read = zl.read_dates(dates, sheet=sheet, curve=curve, hiatuses=hiatus or (), columns=column)
    age_folders.AGES.prepare(out, age_folders.AGES.files, [dates])
    model = zl.age_model(read, depths or (), at=at, seed=seed)
    folder = age_folders.save(model, out, [dates])
    c.say(*gravest_first(model.notes))
    print(f"{read.name}: modelled {len(read)} dates. The ages and their figure are in {folder}")
