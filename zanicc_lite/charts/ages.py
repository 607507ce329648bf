"""Age against depth, with each date's density."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.charts.quick import Chart
from zanicc_lite.charts.theme import BLUE, GREEN, INK, ORANGE, RED, WIDTH, inline, quantity
from zanicc_lite.data.variables import label
from zanicc_lite.dates import AgeModel

KINDS = {"radiocarbon date": ORANGE, "calendar date": GREEN, "outlier": RED}
HUMP = (0.02, 0.05)  # the least and greatest height of a date's density, as a share of the core


def age_depth_chart(model: AgeModel, height: int = 340) -> alt.LayerChart:
    """Draw an age model: its median and 95% interval, and each date as calibrated alone."""
    x = quantity("age", "Age (cal yr BP)", reverse=True, zero=False, nice=False, padding=8)
    y = quantity("depth", label("Depth", model.dates.depth_unit), reverse=True, zero=False)
    y["scale"] |= {"nice": False, "padding": 8}
    curve = Chart(inline(model.summary().with_row_index("knot")))
    in_order: dict[str, Any] = {"order": {"field": "knot", "type": "quantitative"}}
    band = curve.mark_area(aria=False, orient="horizontal", color=BLUE, opacity=0.25)
    band = band.encode(x=x | {"field": "age_lower"}, x2="age_upper:Q", y=y)
    median = curve.mark_line(aria=False, color=BLUE, strokeWidth=1.5).encode(x=x, y=y, **in_order)

    kind = np.where(model.dates.is_radiocarbon, "radiocarbon date", "calendar date")
    kind[model.outliers] = "outlier"
    shown = {name: colour for name, colour in KINDS.items() if name in kind}
    key = alt.Scale(domain=list(shown), range=list(shown.values()))
    colour = alt.Fill(
        "kind:N", title=None, scale=key, legend=alt.Legend(symbolOpacity=1, symbolStrokeWidth=0)
    )
    humps = Chart(inline(_densities(model, kind), digits=5)).mark_area(aria=False, opacity=0.65)
    humps = humps.encode(x=x, y=y, y2="base:Q", detail="date:N", fill=colour)

    dates = model.date_table().select("label", "depth", age="calibrated").with_columns(kind=kind)
    tips = [
        alt.Tooltip("label:N", title="Date"),
        alt.Tooltip("depth:Q", title="Depth"),
        alt.Tooltip("age:Q", format=",.0f", title="Calibrated median"),
    ]
    dots = Chart(inline(dates)).mark_point(aria=False, size=16, opacity=1, strokeWidth=0)
    layers = [band, humps, dots.encode(x=x, y=y, fill=colour, tooltip=tips), median]
    if model.dates.hiatuses:
        gaps = Chart(inline(pl.DataFrame({"depth": model.dates.hiatuses})))
        layers.append(gaps.mark_rule(aria=False, color=INK, strokeDash=[2, 3]).encode(y=y))
    return alt.LayerChart(layer=layers, width=WIDTH, height=height)


def _densities(model: AgeModel, kind: np.ndarray) -> pl.DataFrame:
    """Outline each date's density, standing on its depth."""
    height = np.ptp(model.knots) * np.clip(1 / len(model.dates), *HUMP)
    outlines = []
    for i, (quantiles, base) in enumerate(zip(model.calibrated, model.dates.depth, strict=True)):
        edges = np.linspace(quantiles[0], quantiles[-1], 25)
        share = np.diff(np.interp(edges, quantiles, np.linspace(0, 1, len(quantiles))))
        age = [edges[0], *(edges[1:] + edges[:-1]) / 2, edges[-1]]
        rise = height * np.pad(share / share.max(), 1)
        outline = {"age": age, "depth": base - rise, "base": base, "date": i, "kind": str(kind[i])}
        outlines.append(pl.DataFrame(outline))
    return pl.concat(outlines)
