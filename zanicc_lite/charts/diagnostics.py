"""The usual plots of a validation, drawn from its table of samples."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.calibration.scores import segment_of
from zanicc_lite.charts.maps import over_coasts, squares_layer
from zanicc_lite.charts.theme import BLUE, GREY, ORANGE, RED, WIDTH, inline, quantity
from zanicc_lite.data.variables import label
from zanicc_lite.errors import InputError, check_choice

MOST_COLUMNS = 3
SQUARES_ACROSS = 60
NOMINAL = np.linspace(0, 1, 21)


def predicted_chart(samples: pl.DataFrame, variable: str | None = None) -> alt.FacetChart:
    """Plot each method's predictions against the observed values, with the line of equality.

    Parameters
    ----------
    samples : polars.DataFrame
        The `samples` of ``studies.validate(..., details=True)``, or some of its rows.
    variable : str, optional
        The default is the first.
    """
    rows, title = _rows_of(samples, variable)
    values = rows["truth", "prediction"].to_numpy()
    scale = {"domain": [float(values.min()), float(values.max())], "zero": False, "padding": 6}
    x = quantity("truth", f"Observed {title}", **scale)
    y = quantity("prediction", f"Predicted {title}", **scale)
    equality = alt.Chart().mark_line(color=GREY).encode(x=x, y=y | {"field": "truth"})
    return _by_method([_dots(rows).encode(x=x, y=y), equality], rows, ["truth", "prediction"])


def residual_chart(samples: pl.DataFrame, variable: str | None = None) -> alt.FacetChart:
    """Plot prediction less truth along the gradient. The arguments are those of `predicted_chart`.

    The line joins the mean residuals of ten equal parts of the gradient. The one furthest from zero
    is the maximum bias.
    """
    rows, title = _rows_of(samples, variable)
    rows = rows.with_columns(segment=segment_of(rows["truth"].to_numpy()))
    x = quantity("truth", f"Observed {title}", zero=False)
    y = quantity("residual", "Predicted − observed")
    trend = (
        alt.Chart()
        .transform_aggregate(truth="mean(truth)", residual="mean(residual)", groupby=["segment"])
        .mark_line(color=ORANGE, strokeWidth=2.5)
        .encode(x=x, y=y)
    )
    zero = alt.Chart().transform_aggregate(n="count()").mark_rule(color=GREY)
    layers = [_dots(rows).encode(x=x, y=y), zero.encode(y=alt.datum(0)), trend]
    return _by_method(layers, rows, ["truth", "residual", "segment"])


def residual_map(samples: pl.DataFrame, variable: str | None = None) -> alt.VConcatChart:
    """Map each method's mean residual in small squares. The arguments are as for the others."""
    rows, title = _rows_of(samples, variable)
    rows = rows.drop_nulls(["longitude", "latitude"])
    if rows.is_empty():
        raise InputError("A map needs the samples' longitudes and latitudes, and these have none.")
    rows = rows.with_columns(longitude=(pl.col("longitude") + 180) % 360 - 180)
    places = rows["longitude", "latitude"].to_numpy()
    span = np.ptp(places, axis=0)
    across = max(span[0], 2 * span[1], 1)  # degrees, so that no map is much taller than wide
    side = float(across / SQUARES_ACROSS)
    west = float(places[:, 0].min() - (across - span[0]) / 2 - side)
    south = max(float(places[:, 1].min() - 2 * side), -90)
    north = min(float(places[:, 1].max() + 2 * side), 90)
    extent = west, west + across + 2 * side, south, north
    corners = {"lon": pl.col("longitude") // side * side, "lat": pl.col("latitude") // side * side}
    squares = rows.group_by("method", **corners, maintain_order=True).agg(pl.mean("residual"))
    reach = float(np.quantile(np.abs(squares["residual"].to_numpy()), 0.95)) or 1.0
    shades = {"domain": [-reach, 0, reach], "range": [BLUE, "#CCC", RED], "clamp": True}
    colour = quantity("residual", f"Predicted − observed {title}", **shades, interpolate="rgb")
    colour["legend"] = {"titleLimit": WIDTH}
    maps = [
        over_coasts(
            squares_layer(part.drop("method"), side, extent).encode(color=colour), extent
        ).properties(title=str(method))
        for (method,), part in squares.group_by("method", maintain_order=True)
    ]
    return alt.vconcat(*maps)


def coverage_chart(samples: pl.DataFrame, variable: str | None = None) -> alt.LayerChart:
    """Plot how often central intervals held the truth, against their nominal probability.

    A curve under the diagonal means intervals that are too narrow. The arguments are those of
    `predicted_chart`.
    """
    rows, _ = _rows_of(samples, variable)
    title = label(rows["variable"][0])
    curves = (
        rows.join(pl.DataFrame({"nominal": NOMINAL}), how="cross", maintain_order="left_right")
        .group_by("method", "nominal", maintain_order=True)
        .agg(observed=_held_at(pl.col("nominal")).mean())
    )
    percent = {"axis": {"format": "%"}}
    x = quantity("nominal", f"Nominal level of the intervals for {title}", domain=[0, 1]) | percent
    y = quantity("observed", "Share that held the truth", domain=[0, 1]) | percent
    method = {"field": "method", "type": "nominal", "title": None, "sort": _methods(rows)}
    lines = alt.Chart(inline(curves, 4)).mark_line().encode(x=x, y=y, color=method)
    ends = pl.DataFrame({"nominal": [0, 1], "observed": [0, 1]})
    diagonal = alt.Chart(inline(ends)).mark_line(color=GREY, strokeDash=[4, 3]).encode(x=x, y=y)
    return alt.LayerChart(layer=[diagonal, lines], width=WIDTH // 2, height=WIDTH // 2 - 40)


def _held_at(nominal: pl.Expr) -> pl.Expr:
    """Say whether an interval holds the truth. One beyond every draw is held by none."""
    return (pl.col("level") <= nominal + 1e-9) & (pl.col("level") < 1)


def _rows_of(samples: Any, variable: str | None) -> tuple[pl.DataFrame, str]:
    """Pick the rows of one variable, and give its title."""
    samples = getattr(samples, "samples", samples)
    needed = {"method", "variable", "unit", "truth", "prediction", "residual", "level"}
    if not isinstance(samples, pl.DataFrame) or needed - set(samples.columns) or not len(samples):
        raise InputError("Give some rows of the `samples` from studies.validate(details=True).")
    variable = samples["variable"][0] if variable is None else variable
    check_choice("variable", variable, samples["variable"].unique(maintain_order=True))
    rows = samples.filter(pl.col("variable") == variable)
    return rows, label(variable, rows["unit"][0] or "")


def _methods(rows: pl.DataFrame) -> list[str]:
    return rows["method"].unique(maintain_order=True).to_list()


def _dots(rows: pl.DataFrame) -> alt.Chart:
    is_crowded = len(rows) > 500 * len(_methods(rows))
    return alt.Chart().mark_circle(size=8 if is_crowded else 22, opacity=0.2 if is_crowded else 0.6)


def _by_method(layers: list[alt.Chart], rows: pl.DataFrame, columns: list[str]) -> alt.FacetChart:
    """Give each method a square panel."""
    methods = _methods(rows)
    n_columns = 2 if len(methods) == 4 else min(len(methods), MOST_COLUMNS)
    side = (WIDTH - 30) // max(n_columns, 2) - 25
    return alt.FacetChart(
        data=inline(rows.select("method", *columns), 4),
        facet={"field": "method", "type": "nominal", "title": None, "sort": methods},
        spec=alt.LayerChart(layer=layers, width=side, height=side),
        columns=n_columns,
    )
