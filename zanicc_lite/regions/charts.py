"""Charts of a composite: its anomalies, and where and when it has cores."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.charts.downcore import x_axis
from zanicc_lite.charts.maps import around, map_axes, over_coasts
from zanicc_lite.charts.quick import Chart
from zanicc_lite.charts.ribbons import ribbon_chart, untitle_x
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE, WIDTH, Channel, inline, quantity
from zanicc_lite.data.variables import label
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.regions.region import Region

KINDS = {"Has the reference period": BLUE, "Aligned by its overlap": ORANGE}


def composite_chart(
    region: Region, *, variables: list[str] | None = None, **options: Any
) -> alt.VConcatChart:
    """Draw a composite's anomalies over the number of cores. `options` go to `ribbon_chart`."""
    names = [n if n in region.variables else f"{n}_anomaly" for n in variables or region.variables]
    for name in names:
        check_choice("variable", name, region.variables)
    no_change = dict(zip(region.variables, np.where(region.ratios, 1.0, 0.0), strict=True))
    options["compare"] = {"no change": pl.DataFrame(no_change)} | options.get("compare", {})
    options.setdefault("periods", {"reference": region.stacking.reference})
    units = [region.units[region.variables.index(name)] for name in names]
    title = label("Age", region.age_unit)
    chart = ribbon_chart(region.summary(), names, units, title=title, **options)
    x = untitle_x(chart.vconcat[-1])
    chart.vconcat = [*chart.vconcat, _counts(region, x, options.get("width", WIDTH))]
    return chart


def cores_map(region: Region, *, width: int = 420) -> alt.LayerChart:
    """Map the cores of a composite. A circle's area is the core's weight."""
    cores = _labelled(region).drop_nulls("latitude").rename({"latitude": "lat", "longitude": "lon"})
    if cores.is_empty():
        raise InputError("These cores have no places to map. Give them to combine, as sites.")
    extent = around(cores["lat"].to_numpy(), cores["lon"].to_numpy())
    size = quantity("weight", domainMin=0, range=[15, 260]) | {"legend": None}
    tips = [
        alt.Tooltip("core:N", title="Core"),
        alt.Tooltip("weight:Q", title="Weight", format=".1%"),
    ]
    dots = Chart(inline(cores.select("core", "lat", "lon", "weight", "kind"), 5))
    dots = dots.mark_circle(aria=False, opacity=0.7, stroke=INK, strokeWidth=0.4)
    layer = dots.encode(**map_axes(extent), size=size, color=_kind(cores), tooltip=tips)
    return over_coasts(layer, extent, width)


def spans_chart(region: Region) -> alt.Chart:
    """Draw a bar for each core of a composite, from its oldest sample to its youngest."""
    cores = _labelled(region).select("core", "kind", x="oldest", x2="youngest")
    cores = cores.sort("x", "core")
    named = len(cores) <= 60
    names = alt.Axis(labelLimit=170, labelFontSize=10, ticks=False, domain=False) if named else None
    bars = Chart(inline(cores), width=WIDTH - 130, height=13 * min(len(cores), 60))
    return bars.mark_bar(aria=False, height={"band": 0.6}).encode(
        x=x_axis("age", label("Age", region.age_unit)),
        x2="x2:Q",
        y=alt.Y("core:N", sort=None, title=None, axis=names),
        color=_kind(cores),
        tooltip=[alt.Tooltip("core:N", title="Core")],
    )


def _counts(region: Region, x: Channel, width: int) -> alt.Chart:
    """Draw the number of cores as steps, which fall to 0 in a gap."""
    step = region.stacking.step
    counts = region.summary().select("n_cores", row=(pl.col("age") / step).round().cast(int))
    rows = pl.select(row=pl.int_range(counts["row"][0], counts["row"][-1] + 1))
    table = rows.join(counts, "row", "left", maintain_order="left").fill_null(0)
    area = Chart(inline(table.select("n_cores", x=pl.col("row") * step)), width=width, height=50)
    y = quantity("n_cores", "Cores") | {"axis": {"tickCount": 2, "tickMinStep": 1, "minExtent": 38}}
    style: dict[str, Any] = {"interpolate": "step", "color": GREY, "opacity": 0.7, "clip": True}
    return area.mark_area(aria=False, **style).encode(x=x, y=y)


def _labelled(region: Region) -> pl.DataFrame:
    """List the cores with their kind, and without the long start that a batch's names share."""
    cores = region.cores()
    first = cores["core"][0]
    starts = (first[: k + 1] for k in reversed(range(8, len(first) - 1)) if first[k] in "-_ ")
    shared = next((start for start in starts if cores["core"].str.starts_with(start).all()), "")
    has, lacks = map(pl.lit, KINDS)
    kind = pl.when("has_reference").then(has).otherwise(lacks)
    return cores.with_columns(pl.col("core").str.strip_prefix(shared), kind=kind)


def _kind(cores: pl.DataFrame) -> alt.Color:
    scale = alt.Scale(domain=list(KINDS), range=list(KINDS.values()))
    if cores["kind"].n_unique() == 1:
        return alt.Color("kind:N", scale=scale, legend=None)
    return alt.Color("kind:N", title=None, scale=scale)
