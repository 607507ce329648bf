"""The options that several commands share, and the printing of their results."""

import sys
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from typer import Argument, Option

from zanicc_lite.data.bundled import reported_variables
from zanicc_lite.downcore.anomalies import checked_today
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration

Seed = Annotated[int, Option(help="The same seed gives the same result.")]
NoFigures = Annotated[bool, Option("--no-figures", help="Leave out the folder of figures.")]
Sheet = Annotated[str | None, Option(help="The sheet or site to read, by name or number.")]
PollenSum = Annotated[
    float | None,
    Option("--pollen-sum", "--count-sum", help="Fossils counted in a sample, for percentages."),
]
Column = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=HEADING",
        help="Give a column its role: age, depth, site, sample, sum, taxon, count, longitude, "
        "latitude or ignore. Repeat it for several.",
    ),
]

# Reading a core
CoreFile = Annotated[Path, Argument(help="A table, or a Neotoma, Tilia, PANGAEA or LiPD file.")]
CalibrationName = Annotated[
    str | None, Option(help="world (the default), northern, paper or a file from `fit`.")
]
Ages = Annotated[Path | None, Option(help="A file of ages, or an ensemble of chronologies.")]
Dates = Annotated[Path | None, Option(help="A table of radiocarbon dates, to model ages from.")]
Curve = Annotated[
    str | None, Option(help="IntCal20, SHCal20 or Marine20. Default: by the hemisphere.")
]
Hiatus = Annotated[
    list[float] | None,
    Option(metavar="DEPTH", help="Where sediment is missing, among the dates. It can be repeated."),
]
AgesSheet = Annotated[
    str | None,
    Option(help="The sheet to read: in --ages, --dates or the core's own file."),
]
Chronology = Annotated[str | None, Option(help="Which of the core's own ages to use.")]
AgeUnit = Annotated[str | None, Option(help="yr, ka or CE, where the file does not say.")]
Taxa = Annotated[Path | None, Option(help="An edited taxa.csv, saying where each name goes.")]

# The marginal method
Prior = Annotated[
    str | None,
    Option(help="core (the default with depths or ages), site, modern or uniform."),
]
At = Annotated[
    tuple[float, float] | None,
    Option(metavar="LAT LON", help="The lake's place, in degrees north and east."),
]
Today = Annotated[
    list[str] | None,
    Option(metavar="VALUES", help="The site's climate today, such as mtwa=17.2,mtco=-1.5."),
]
Tempering = Annotated[float | None, Option(help="The power of the likelihood, up to 1.")]
NotCounted = Annotated[
    list[str] | None, Option(metavar="TAXA", help="Taxa the analyst left out, with commas between.")
]

# Reading a calibration set
Table = Annotated[
    Path | None, Argument(help="Modern samples, or smpds. Default: the paper's data.")
]
Region = Annotated[
    str | None,
    Option(help="For smpds: northern (the default), world, a continent, or south,north,west,east."),
]
Climate = Annotated[str | None, Option(help="The climate columns, such as gdd5,mtco,aet_pet.")]
ClimateTable = Annotated[Path | None, Option(help="A second table that holds the climate.")]
ClimateSheet = Annotated[str | None, Option(help="The sheet that holds the climate.")]
Proxy = Annotated[
    str | None,
    Option(help="pollen (the default), diatoms, chironomids, forams, testate-amoebae or other."),
]
Ignore = Annotated[str | None, Option(help="Further columns that are not taxa.")]
Nuisance = Annotated[str | None, Option(help="Inputs to integrate out: longitude,latitude.")]
Log = Annotated[str | None, Option(help="Variables to model on the log scale, such as precip.")]
Patchy = Annotated[str | None, Option(help="Taxa that analysts record unevenly, with commas.")]
Trees = Annotated[int, Option(help="Trees in each forest.")]
Folds = Annotated[int, Option(help="Folds of the cross-validation.")]
BlockDegrees = Annotated[float, Option(help="The side of a block, in degrees.")]


def say(*lines: object) -> None:
    """Print messages on standard error, which leaves standard output for results."""
    for line in lines:
        print(line, file=sys.stderr)


def show(table: pl.DataFrame, decimals: int = 3) -> None:
    """Print a whole table for people to read."""
    style: dict[str, Any] = {"tbl_hide_column_data_types": True, "tbl_hide_dataframe_shape": True}
    style |= {"tbl_rows": -1, "tbl_cols": -1, "tbl_width_chars": -1, "fmt_str_lengths": 500}
    style |= {"tbl_formatting": "NOTHING", "tbl_cell_numeric_alignment": "RIGHT"}
    with pl.Config(float_precision=decimals, **style):
        print(table, end="\n\n")


def names(*listed: str | None) -> list[str]:
    """Split lists of names at their commas."""
    return [name.strip() for text in listed for name in (text or "").split(",") if name.strip()]


def todays_climate(listed: list[str] | None, fitted: Calibration) -> dict[str, float]:
    """Read values such as ``mtwa=17.2,MTCO=-1.5``."""
    variables = reported_variables(fitted)
    spelt = {name.lower(): name for name in variables}
    today: dict[str, float] = {}
    for pair in names(*listed or ()):
        name, _, value = (part.strip() for part in pair.rpartition("="))
        name = name if name in variables else spelt.get(name.lower(), name)
        try:
            number = float(value.replace("−", "-"))
        except ValueError:
            name = ""
        if not name or name in today:
            raise InputError(
                f"--today cannot use {pair!r}. Give each variable once, with a decimal point and "
                f"no unit, as in {fitted.variables[0]}=12.5, and put commas between them."
            )
        today[name] = number
    return checked_today(today, variables, fitted.logged)
