"""Turning tables into files: Parquet, or CSV that is safe to open in a spreadsheet."""

import io
import re

import polars as pl

from zanicc_lite.support.files import PathLike
from zanicc_lite.support.outputs import write_output

_FORMULA = r"^(\s*[=+\-@])"


def csv_text(table: pl.DataFrame) -> str:
    """Return `table` as CSV, with an apostrophe before text that looks like a formula."""
    table = table.with_columns(pl.selectors.string().str.replace(_FORMULA, "'$1"))
    return table.rename(lambda name: re.sub(_FORMULA, r"'\1", name)).write_csv()


def parquet_bytes(table: pl.DataFrame) -> bytes:
    """Return the content of a Parquet file that holds `table`."""
    buffer = io.BytesIO()
    table.write_parquet(buffer, compression_level=1)  # twice as fast as 3
    return buffer.getvalue()


def write_csv(table: pl.DataFrame, path: PathLike) -> None:
    """Write `table` to `path` as `csv_text` gives it, in UTF-8, through `write_output`."""
    write_output(path, csv_text(table).encode())
