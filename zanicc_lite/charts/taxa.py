"""Charts by taxon: the pollen diagram, and the pull of each taxon on a sample's climate."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.charts.downcore import axis_title, unplaced, x_axis
from zanicc_lite.charts.quick import Chart, joined
from zanicc_lite.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, inline, quantity
from zanicc_lite.data.variables import label, with_season
from zanicc_lite.downcore.abundance import binned, commonest
from zanicc_lite.downcore.dating import runs
from zanicc_lite.downcore.positions import positions
from zanicc_lite.errors import check_whole
from zanicc_lite.samples import Core

MOST_SAMPLES = 1000  # a longer core is averaged into 500 bins
PIXELS_PER_PERCENT = 0.7
LEAST_HEIGHT = 15


def pollen_chart(
    core: Core, *, n_taxa: int = 12, bins: int | None = None, against: str | None = None
) -> alt.LayerChart:
    """Draw a pollen diagram: each taxon's percentage down the core, all on one scale.

    Parameters
    ----------
    core : Core
    n_taxa : int
        How many of the commonest taxa get a band of their own. Those that rise and fall with
        the commonest come first, and the rest share the last band.
    bins : int, optional
        Average the samples in this many equal stretches of the core.
    against : {"age", "depth", "sample"}, optional
        By default the first that the core has.
    """
    check_whole("n_taxa", n_taxa, 1)
    against, everywhere = positions(core, against)
    rows = np.argsort(everywhere, kind="stable")[: np.isfinite(everywhere).sum()]
    names, percent = commonest(core.take(rows), n_taxa)
    x = everywhere[rows]
    run = runs(everywhere[rows])
    if bins is not None or len(x) > MOST_SAMPLES:
        x, run, percent = binned(x, run, percent, 500 if bins is None else bins)
    peaks = percent.max(axis=0)
    floors = np.cumsum(np.maximum(peaks * PIXELS_PER_PERCENT + 4, LEAST_HEIGHT))  # from the top
    curves = pl.concat(
        pl.DataFrame(
            {"x": x, "run": run, "y": (floor - PIXELS_PER_PERCENT * column).round(1)}
        ).with_columns(floor=round(floor, 1))
        for floor, column in zip(floors, percent.T, strict=True)
    )
    y = alt.Y(**quantity("y", domain=[floors[-1], 0], nice=False), axis=None)
    areas = Chart(inline(curves)).mark_area(aria=False, color=GREEN, stroke=GREEN, strokeWidth=0.6)
    areas = areas.encode(
        x=alt.X(**x_axis(against, axis_title(core, against))),
        y=y,
        y2="floor:Q",
        detail=["floor:N", "run:N"],
    )
    labels = pl.DataFrame({"y": floors, "name": names, "peak": [f"{x:.0f}%" for x in peaks]})
    text = Chart(inline(labels)).encode(y=y)
    style = {"aria": False, "baseline": "bottom", "fontSize": 12}
    left = text.mark_text(x=-6, align="right", limit=110, color=INK, **style)  # type: ignore[arg-type]
    right = text.mark_text(x="width", dx=6, align="left", color=GREY, **style)  # type: ignore[arg-type]
    layers = [areas, left.encode(text="name:N"), right.encode(text="peak:N")]
    heading = unplaced(everywhere, against)
    return alt.LayerChart(layer=layers, width=520, height=round(floors[-1]), **heading)


def pulls_chart(
    pulls: pl.DataFrame, variables: Sequence[str], units: Sequence[str], *, n_taxa: int = 10
) -> alt.ConcatChart:
    """Draw how far each of the first `n_taxa` taxa moves a sample's posterior mean.

    `pulls` has the columns ``taxon``, ``count`` and one per variable, in natural units.
    """
    pulls = pulls.head(n_taxa)
    names = [f"{taxon} ({count:g})" for taxon, count in pulls.select("taxon", "count").rows()]
    panels = [
        _bars(names, pulls[variable], label(variable, unit), label("Pull", unit))
        for variable, unit in zip(variables, units, strict=True)
    ]
    return joined("concat", panels, columns=3, spacing=8)


def drivers_chart(drivers: pl.DataFrame, *, n_taxa: int = 5) -> alt.VConcatChart:
    """Draw the `n_taxa` taxa that do most for each change in `Reconstruction.drivers`."""
    check_whole("n_taxa", n_taxa, 1)
    rows = []
    for (change,), table in drivers.group_by("change", maintain_order=True):
        panels = []
        for (variable, unit), part in table.group_by("variable", "unit", maintain_order=True):
            total = part["total"][0]
            part = part.sort(pl.col("effect").abs(), descending=True)
            top = part.head(n_taxa).select("taxon", "percent_before", "percent_after", "effect")
            names = [f"{taxon}, {_percent(a)} → {_percent(b)}%" for taxon, a, b, _ in top.rows()]
            effects = [*top["effect"], total - top["effect"].sum()]
            size = f"{total:+,.0f}" if abs(total) >= 10 else f"{total:+#.2g}"
            title = f"{with_season(variable)}: {size.replace('-', '−')} {unit}".strip()
            bars = _bars([*names, "all else"], effects, title, label("Effect", unit), 85)
            aligned = {"axis": {"minExtent": 152, "labelLimit": 190}}
            panels.append(bars.encode(y=bars.encoding["y"] | aligned))
        heading = alt.Title(change, anchor="start", fontSize=12, offset=2)
        rows.append(joined("concat", panels, columns=3, spacing=12, title=heading))
    return joined("vconcat", rows, spacing=16)


def _percent(value: float) -> str:
    return f"{value:.1f}" if 0.05 <= value < 0.95 else f"{value:.0f}"


def _bars(names: list[str], values: Any, title: str, tip: str, width: int = 110) -> alt.Chart:
    """Draw a bar from 0 for each taxon: orange for a rise, and blue for a fall."""
    table = pl.DataFrame({"taxon": names, "pull": values})
    colour = alt.ColorValue(BLUE, condition={"test": "datum.pull > 0", "value": ORANGE})
    bars = Chart(inline(table), width=width, height=18 * len(table)).mark_bar(aria=False)
    return bars.encode(
        x=alt.X("pull:Q", title=title, axis=alt.Axis(tickCount=3)),
        y=alt.Y("taxon:N", sort=None, title=None),
        color=colour,
        tooltip=[
            alt.Tooltip("taxon:N", title="Taxon"),
            alt.Tooltip("pull:Q", format="+.3r", title=tip),
        ],
    )
