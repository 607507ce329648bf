"""Charts of a composite: its anomalies, and where and when it has cores."""

from itertools import product
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.charts.downcore import x_axis
from zanicc_lite.charts.maps import Extent, around, land, map_axes, true_height
from zanicc_lite.charts.quick import Chart, joined
from zanicc_lite.charts.ribbons import readout, ribbon_chart, untitle_x
from zanicc_lite.charts.theme import BLUE, GREY, INK, ORANGE, WIDTH, Channel, inline, quantity
from zanicc_lite.data.variables import label
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.regions.region import Region

KINDS = {"Has the reference period": BLUE, "Aligned by its overlap": ORANGE}
MOST_CURVES = 60  # of single cores; the weightiest are drawn
MARGIN = 1.5  # degrees around the cores, so that the map shows coasts or borders
PHONE = 290  # pixels: the names must not collide even on a map this narrow


def composite_chart(
    region: Region, *, variables: list[str] | None = None, **options: Any
) -> alt.VConcatChart:
    """Draw a composite's anomalies, its single cores, and their number.

    The region is left blank where it has too few cores. The `options` go to `ribbon_chart`.
    """
    names = [n if n in region.variables else f"{n}_anomaly" for n in variables or region.variables]
    for name in names:
        check_choice("variable", name, region.variables)
    no_change = dict(zip(region.variables, np.where(region.ratios, 1.0, 0.0), strict=True))
    options["compare"] = {"no change": pl.DataFrame(no_change)} | options.get("compare", {})
    options.setdefault("periods", {"reference": region.stacking.reference})
    units = [region.units[region.variables.index(name)] for name in names]
    title = label("Age", region.age_unit)
    anomalies = pl.when(pl.col("n_cores") >= region.min_cores).then(pl.exclude("age", "n_cores"))
    chart = ribbon_chart(
        region.summary().with_columns(anomalies), names, units, title=title, **options
    )
    x = untitle_x(chart.vconcat[-1])
    if len(region.stacking.cores) > 1 and len(region.core_curves):
        for name, panel in zip(names, chart.vconcat, strict=True):
            panel.layer.insert(1, _single_cores(region, name, panel.layer[0].encoding["x"]))
    chart.vconcat = [*chart.vconcat, _counts(region, x, options.get("width", WIDTH))]
    return chart


def cores_map(region: Region, *, width: int = 420) -> alt.LayerChart:
    """Map the cores of a composite. A circle's area is the core's weight."""
    cores = _labelled(region).drop_nulls("latitude").rename({"latitude": "lat", "longitude": "lon"})
    if cores.is_empty():
        raise InputError("These cores have no places to map. Give them to combine, as sites.")
    extent = around(cores["lat"].to_numpy(), cores["lon"].to_numpy(), MARGIN)
    size = quantity("weight", domainMin=0, range=[15, 160]) | {"legend": None}
    tips = [
        alt.Tooltip("core:N", title="Core"),
        alt.Tooltip("weight:Q", title="Weight", format=".1%"),
    ]
    dots = Chart(inline(cores.select("core", "lat", "lon", "weight", "kind"), 5))
    dots = dots.mark_circle(aria=False, opacity=0.7, stroke=INK, strokeWidth=0.4)
    layer = dots.encode(**map_axes(extent), size=size, color=_kind(cores), tooltip=tips)
    names = Chart(inline(_name_tags(cores, extent), 5)).mark_text(
        aria=False,
        color=INK,
        fontSize=10,
        align=alt.expr("datum.side > 0 ? 'left' : 'right'"),
        dx=alt.expr("7 * datum.side"),
        dy=alt.expr("datum.lift"),
    )
    layers = [*land(extent), layer, names.encode(**map_axes(extent), text="core:N")]
    return joined("layer", layers, width=width, height=true_height(extent, width))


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


def _name_tags(cores: pl.DataFrame, extent: Extent) -> pl.DataFrame:
    """Find room beside each core for its name, the weightiest first. A crowd may go unnamed."""
    west, east, south, north = extent
    height = true_height(extent, PHONE)
    taken: list[tuple[float, float, float]] = []  # the left, right and middle of each name
    tags = []
    for core, lon, lat in cores.sort("weight", descending=True)["core", "lon", "lat"].rows():
        x = PHONE * (lon - west) / (east - west)
        y = height * (north - lat) / (north - south)
        for lift, side in product((0, -9, 9), (1, -1)):
            left, right = sorted([x + 7 * side, x + (7 + 6 * len(core)) * side])
            is_free = all(right < a or b < left or abs(y + lift - c) > 10 for a, b, c in taken)
            if is_free and left > 0 and right < PHONE:
                taken.append((left, right, y + lift))
                tags.append((core, lon, lat, side, lift))
                break
    return pl.DataFrame(tags, ["core", "lon", "lat", "side", "lift"], orient="row")


def _single_cores(region: Region, variable: str, x: Channel) -> alt.Chart:
    """Draw each core's aligned mean as a thin line, which breaks at its gaps."""
    weightiest = region.cores().top_k(MOST_CURVES, by="weight")["core"].to_list()
    curves = region.core_curves.filter(pl.col("core").is_in(weightiest))
    new_core = pl.col("core") != pl.col("core").shift()
    after_gap = pl.col("age").diff() > 1.5 * region.stacking.step
    run = (new_core | after_gap).fill_null(False).cum_sum()
    table = curves.select(run=run, x="age", y=pl.col(variable).round_sig_figs(3))
    table = table.filter(pl.col("x").is_between(*x["scale"]["domain"]))
    style: dict[str, Any] = {"color": INK, "strokeWidth": 0.5, "opacity": 0.35}
    return Chart(inline(table)).mark_line(aria=False, **style).encode(x=x, y="y:Q", detail="run:N")


def _counts(region: Region, x: Channel, width: int) -> alt.LayerChart:
    """Draw the number of cores as steps, which fall to 0 in a gap."""
    step = region.stacking.step
    counts = region.summary().select("n_cores", row=(pl.col("age") / step).round().cast(int))
    rows = pl.select(row=pl.int_range(counts["row"][0], counts["row"][-1] + 1))
    table = rows.join(counts, "row", "left", maintain_order="left").fill_null(0)
    table = table.select("n_cores", x=pl.col("row") * step)
    y = quantity("n_cores", "Cores") | {"axis": {"tickCount": 2, "tickMinStep": 1, "minExtent": 38}}
    style: dict[str, Any] = {"interpolate": "step", "color": GREY, "opacity": 0.7, "clip": True}
    area = Chart(inline(table)).mark_area(aria=False, **style).encode(x=x, y=y)
    return joined("layer", [area, readout(table, x, {"n_cores": "Cores"})], width=width, height=50)


def _labelled(region: Region) -> pl.DataFrame:
    """List the cores by their titles, with their kind."""
    has, lacks = map(pl.lit, KINDS)
    kind = pl.when("has_reference").then(has).otherwise(lacks)
    return region.cores().with_columns(pl.col("core").replace(region.titles), kind=kind)


def _kind(cores: pl.DataFrame) -> alt.Color:
    scale = alt.Scale(domain=list(KINDS), range=list(KINDS.values()))
    if cores["kind"].n_unique() == 1:
        return alt.Color("kind:N", scale=scale, legend=None)
    return alt.Color("kind:N", title=None, scale=scale)
