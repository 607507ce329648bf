"""How an age model is stored, in a reconstruction's folder or in one of its own."""

from typing import Any

import numpy as np
import polars as pl

from zanicc_lite.dates import COLUMNS, AgeModel, Dates
from zanicc_lite.notes import Note
from zanicc_lite.support.export import parquet_bytes

STORED = "age_model.parquet"
TABLES = (STORED, "calibrated_dates.csv")
FIGURE_FILES = tuple(f"figures/age_model.{kind}" for kind in ("svg", "pdf", "png"))
ARRAYS = ("knots", "ages", "scatter", "calibrated", "misfit")


def tables(model: AgeModel) -> dict[str, Any]:
    """Make the table of dates for people, and the model's arrays as one row for `restore`."""
    arrays = {name: getattr(model, name) for name in ARRAYS}
    arrays |= {name: getattr(model.dates, name) for name in COLUMNS}
    row = pl.DataFrame({name: [array.tolist()] for name, array in arrays.items()})
    return dict(zip(TABLES, (parquet_bytes(row), model.date_table()), strict=True))


def record(model: AgeModel) -> dict[str, Any]:
    """Give what `tables` leaves out, as plain values."""
    dates = {name: getattr(model.dates, name) for name in ("name", "hiatuses", "depth_unit")}
    notes = [note.to_record() for note in model.notes]
    return {"dates": dates, "rhat": model.rhat, "ess": model.ess, "notes": notes}


def restore(table: pl.DataFrame, record: dict[str, Any]) -> AgeModel:
    """Undo `tables` and `record`."""
    row = table.row(0, named=True)
    dates = Dates(**{name: row[name] for name in COLUMNS}, **record["dates"])
    arrays: dict[str, Any] = {name: np.array(row[name], float) for name in ARRAYS}
    notes = tuple(map(Note.from_record, record["notes"]))
    return AgeModel(dates, **arrays, rhat=record["rhat"], ess=record["ess"], notes=notes)
