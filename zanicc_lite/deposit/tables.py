"""A short table for people: rounded medians and intervals, with the units in its headings."""

import io

import numpy as np
import polars as pl

from zanicc_lite.data.variables import with_season
from zanicc_lite.deposit.dataset import Column, Dataset
from zanicc_lite.support.export import csv_text

QUANTILES = {"median": 0.5, "lower 95%": 0.025, "upper 95%": 0.975}


def short_table(data: Dataset) -> pl.DataFrame:
    """Give a row for each sample or age. A curve keeps two figures of its standard deviation."""
    columns = [_series(name.capitalize(), unit, x, 4) for name, unit, x in data.axes]
    if data.chronologies is not None:
        age = data.axes[-1]
        columns[-1] = _series("Age", age.unit, age.values, 0)
        columns += _quantiles("Age", age._replace(values=data.chronologies), 0)[1:]
    for curve in data.curves:
        spread = np.nanmedian(curve.values.std(axis=1)) or 1e-3
        decimals = max(0, 1 - int(np.floor(np.log10(spread))))
        columns += _quantiles(with_season(curve.name), curve, decimals)
    columns += [pl.Series(name.capitalize(), values) for name, _, values in data.checks]
    return pl.DataFrame(columns)


def csv_bytes(data: Dataset) -> bytes:
    """Write the table as UTF-8, with the mark without which Excel would garble °C."""
    return csv_text(short_table(data)).encode("utf-8-sig")


def workbook_bytes(data: Dataset) -> bytes:
    """Write the table on one sheet, and the remarks, methods and references on another."""
    from xlsxwriter import Workbook

    table = short_table(data)
    about = [data.title, *data.remarks, *data.methods.split("\n\n"), *data.citations.listed()]
    buffer = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(buffer, {"in_memory": True} | as_text) as book:
        sheet = book.add_worksheet("Results")
        sheet.set_column(0, table.width - 1, 15)
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, table.columns, book.add_format({"bold": True, "text_wrap": True}))
        for k, row in enumerate(table.iter_rows(), 1):
            sheet.write_row(k, 0, row)
        sheet = book.add_worksheet("About")
        sheet.set_column(0, 0, 120, book.add_format({"text_wrap": True}))
        sheet.write_column(0, 0, [str(each) for each in about])
    return buffer.getvalue()


def _quantiles(title: str, draws: Column, decimals: int) -> list[pl.Series]:
    return [
        _series(f"{title} {name}", draws.unit, np.quantile(draws.values, q, axis=1), decimals)
        for name, q in QUANTILES.items()
    ]


def _series(title: str, unit: str, values: np.ndarray, decimals: int) -> pl.Series:
    """Round a column. Whole numbers lose their decimal point, and −0 its sign."""
    rounded = values.astype(float).round(decimals) + 0.0
    series = pl.Series(f"{title} ({unit})" if unit else title, rounded, nan_to_null=True)
    return series.cast(pl.Int64) if (series % 1 == 0).all() else series
