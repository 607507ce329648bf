"""Supplying the checksums that a results folder of version 1 lacks."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from zanicc_lite.downcore.periods import age_grid
from zanicc_lite.estimates import Estimates
from zanicc_lite.support.export import csv_text
from zanicc_lite.support.files import digest
from zanicc_lite.support.swaps import RECORD


def checksums_of_version_1(stored: Estimates, folder: Path) -> dict[str, str]:
    """Give a checksum to each file that holds what the draws say that it should."""
    tables = {"summary.csv": stored.summary(), "taxa.csv": stored.core.mapping}
    tables["age_grid.csv"] = age_grid(stored, None) if stored.run.time else None
    ours = {RECORD, "draws.parquet", "samples.parquet"}  # these have just been loaded together
    ours |= {name for name, table in tables.items() if _holds(folder / name, table)}
    with suppress(OSError):
        page = (folder / "report.html").read_bytes().rstrip()
        if b"which implements the modular" in page and page.endswith(b"</html>"):
            ours.add("report.html")
    return {name: digest((folder / name).read_bytes()) for name in ours}


def _holds(path: Path, table: pl.DataFrame | None) -> bool:
    """Say whether a CSV file holds `table`, but for the rounding errors of another machine."""
    with suppress(OSError, ValueError, pl.exceptions.PolarsError):
        if table is not None:
            texts = path.read_bytes(), csv_text(table).encode()
            found, wanted = (pl.read_csv(text, infer_schema_length=None) for text in texts)
            return found.schema == wanted.schema and all(map(_same, found, wanted))
    return False


def _same(a: pl.Series, b: pl.Series) -> bool:
    if not a.dtype.is_float() or len(a) != len(b):
        return a.equals(b)
    return np.allclose(a, b, rtol=1e-9, atol=1e-9, equal_nan=True)
