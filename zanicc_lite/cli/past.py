"""The command that tests reconstructions on the past."""

from pathlib import Path
from typing import Annotated

import polars as pl
from typer import Option

from zanicc_lite.cli import common as c
from zanicc_lite.support.export import write_csv
from zanicc_lite.support.outputs import claim, table_with

OF_CHANGES = ["mean", "error", "coverage", "width"]
OF_CURVES = ["error", "correlation", "coverage", "width"]
SHOWN = {
    "glacial": ("Glacial cooling north of 23° N", OF_CHANGES),
    "glacial summer": ("The same, of summer", OF_CHANGES),
    "glacial tropics": ("Glacial cooling in the tropics and the south", OF_CHANGES),
    "younger dryas": ("Summer in the Younger Dryas, less that after it", OF_CHANGES),
    "alps": ("Alpine summer at 6–9 ka, less that at 0–2 ka", OF_CHANGES),
    "twins": ("Twin lakes", OF_CURVES),
    "chironomids": ("Chironomids", OF_CURVES),
}


def past(
    *,
    calibration: Annotated[str, Option(help="A bundled one or a file from `fit`.")] = "world",
    method: Annotated[
        list[str] | None,
        Option(
            help="Any of histories, samples alone, mat, wapls, forest, no change (the default is "
            "all), or your own as module:function."
        ),
    ] = None,
    prior: c.Prior = None,
    summer: Annotated[str, Option(help="The calibration's summer temperature.")] = "mtwa",
    winter: Annotated[str, Option(help="The calibration's winter temperature.")] = "mtco",
    draws: Annotated[int, Option(help="Draws for each sample.")] = 500,
    seed: c.Seed = 0,
    out: Annotated[Path | None, Option(help="A CSV file for every score.")] = None,
) -> None:
    """Score a calibration on what is known of the past, beside other methods."""
    from zanicc_lite.studies.past_scores import METHODS, score_past

    if out:
        claim(out, table_with("method", "test", "n_sites", "measure"))
    methods = c.names(*method) if method else METHODS
    scores, _ = score_past(
        calibration,
        methods=methods,
        prior=prior,
        summer=summer,
        winter=winter,
        draws=draws,
        seed=seed,
    )
    print("Temperatures are in °C. In brackets is a 95% interval, from resampling the sites.")
    print("The width is that of a method's own 95% intervals.\n")
    cell = pl.struct("value", "low", "high").map_elements(_with_interval, return_dtype=pl.String)
    for test, (title, measures) in SHOWN.items():
        part = scores.filter(test=test).with_columns(cell=cell)
        if part.is_empty():  # no core of this test has the calibration's taxa
            continue
        print(f"{title}, at {part['n_sites'].max()!s} sites")
        c.show(part.pivot("measure", index="method", values="cell")[["method", *measures]])
    if out:
        write_csv(scores, out)


def _with_interval(row: dict[str, float | None]) -> str:
    value, low, high = row.values()
    return "" if None in row.values() else f"{value:z.2f} ({low:z.2f} to {high:z.2f})"
