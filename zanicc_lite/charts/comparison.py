"""Our reconstruction beside those of the modern analogue technique and WA-PLS."""

from dataclasses import replace

import altair as alt
import polars as pl

from zanicc_lite.charts.quick import Chart
from zanicc_lite.charts.ribbons import LEVEL_DASH, readout, reconstruction_chart, untitle_x
from zanicc_lite.charts.theme import INK, RED, WIDTH, Channel, inline, quantity
from zanicc_lite.downcore.positions import positions
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.records import Run

RIVALS = {"analogues": "modern analogues", "wapls": "WA-PLS"}  # by the ending of their columns
DOTS = {"close analogue": INK, "no close analogue": RED}


def comparison_chart(reconstruction: Estimates) -> alt.VConcatChart:
    """Draw the curves that `studies.compare` added, and the distance to the nearest analogue."""
    if (rivals := reconstruction.run.comparison) is None:
        raise InputError("There is nothing to compare with. First call studies.compare(result).")
    found = reconstruction.diagnostics
    names = reconstruction.variables
    lines = {
        title: found[[f"{v}_{key}" for v in names]].to_numpy() for key, title in RIVALS.items()
    }
    plain = replace(reconstruction, run=Run())  # with no single histories, and no level for today
    chart = reconstruction_chart(plain, compare=lines, flags=False, dashed=True)
    x = untitle_x(chart.vconcat[-1])
    chart.vconcat = [*chart.vconcat, _distances(reconstruction, rivals.far, x)]
    chart.resolve = {"scale": {"x": "shared"}, "legend": {"fill": "independent"}}  # type: ignore[assignment]
    return chart


def _distances(reconstruction: Estimates, far: float, x: Channel) -> alt.LayerChart:
    close, distant = map(pl.lit, DOTS)
    verdict = pl.when("no_analogue").then(distant).otherwise(close)
    found = reconstruction.diagnostics.select(y=pl.col("analogue_distance").round(3), kind=verdict)
    table = found.with_columns(x=positions(reconstruction.core)[1]).drop_nans("x")
    limit = pl.DataFrame({"y": [far]})
    y = quantity("y") | {"title": ["Distance to the", "nearest analogue"]}
    key = alt.Scale(domain=list(DOTS), range=list(DOTS.values()))
    colour = alt.Fill("kind:N", title=None, scale=key, legend=alt.Legend(orient="bottom"))
    size = 30 if len(table) < 200 else 10
    dots = Chart(inline(table)).mark_circle(aria=False, size=size, opacity=1)
    level = Chart(inline(limit)).mark_rule(aria=False, strokeDash=LEVEL_DASH).encode(y=y)
    tips = readout(table, x, {"y": "Squared chord distance", "kind": "Verdict"})
    layers = [dots.encode(x=x, y=y, fill=colour), level, tips]
    return alt.LayerChart(layer=layers, width=WIDTH, height=100)
