"""The folder that ``zanicc-lite ages`` writes: an age model alone."""

from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from zanicc_lite.dates import AgeModel
from zanicc_lite.downcore.dating import round_step
from zanicc_lite.errors import InputError
from zanicc_lite.report import age_models
from zanicc_lite.report.citations import Citations
from zanicc_lite.report.wording import fill
from zanicc_lite.support.files import Inputs, PathLike, as_path
from zanicc_lite.support.swaps import FolderKind
from zanicc_lite.version import __version__

FILES = ("ages.csv", "chronologies.csv", "methods.txt", "references.bib", "figures/captions.txt")
AGES = FolderKind("age model", 1, FILES + age_models.TABLES + age_models.FIGURE_FILES, "ages")
MOST_ROWS = 400
# Headings that --ages reads back without a doubt.
HEADINGS = {"age": "median", "age_lower": "lower 95%", "age_upper": "upper 95%"}


def round_depths(model: AgeModel) -> np.ndarray:
    """List the depths of the tables: both ends of the model, and round depths between them."""
    top, bottom = model.knots[[0, -1]]
    step = round_step((bottom - top) / MOST_ROWS)
    between = step * np.arange(np.ceil(top / step), bottom / step)
    return np.union1d([top, bottom], between.round(9).clip(top, bottom))


def save(model: AgeModel, folder: PathLike, inputs: Inputs = ()) -> Path:
    """Write the model's files in place of those of an earlier run, and return the folder."""
    from zanicc_lite.report import drawing, figures, page  # altair is slow to import

    depths = round_depths(model)
    depth = f"depth ({model.dates.depth_unit})" if model.dates.depth_unit else "depth"
    headings = {old: f"{new} (cal yr BP)" for old, new in HEADINGS.items()} | {"depth": depth}
    ages = model.summary(depths).with_columns(pl.col(*HEADINGS).round(1)).rename(headings)
    members = [f"cal yr BP {k + 1}" for k in range(len(model.ages))]
    ensemble = pl.DataFrame(model.at(depths).T.round(1), members, orient="row")

    cite = Citations()
    methods = fill("age_methods.txt", model=model, cite=cite, version=__version__)
    contents = age_models.tables(model) | page.methods_files(" ".join(methods.split()), cite)
    contents |= {"ages.csv": ages, "chronologies.csv": ages.select(depth).hstack(ensemble)}
    write = partial(AGES.write, folder, age_models.record(model), inputs=list(inputs))
    figure = figures.as_figure(*figures.age_figure(model))
    saved = drawing.save_results(write, lambda _: contents, [figure], with_figures=True)
    drawing.add_figures([saved])
    return saved.folder


def load(folder: PathLike) -> AgeModel:
    """Read the model back from its folder."""
    record = AGES.read_record(folder)
    try:
        table = pl.read_parquet((as_path(folder) / age_models.STORED).read_bytes())
        return age_models.restore(table, record)
    except (OSError, KeyError, TypeError, ValueError, pl.exceptions.PolarsError):
        raise InputError(f"{folder} is damaged. Run `ages` again, into a new folder.") from None


def is_age_model(folder: PathLike) -> bool:
    """Say whether a folder is one that `save` wrote."""
    try:
        return bool(AGES.read_record(folder))
    except InputError:
        return False
