"""Maps of where the closest modern analogues of each period of a core lie."""

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.calibration.modern_sites import SQUARE, analogue_periods
from zanicc_lite.charts.maps import around, map_axes, share_map
from zanicc_lite.charts.quick import Chart, joined
from zanicc_lite.charts.theme import INK, inline
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.records import Analogues

KEY = "Share of the analogues (%)"


def analogues_chart(reconstruction: Estimates) -> alt.ConcatChart:
    """Map where the closest modern analogues lie, for each of the core's main pollen zones.

    This needs a calibration that was tuned on samples with coordinates, as the bundled ones were.
    """
    periods = analogue_periods(reconstruction)
    if not periods:
        raise InputError(
            f"{reconstruction.core.name} has no record of its analogues. Reconstruct it with a "
            "calibration that was tuned on samples with coordinates."
        )
    place = reconstruction.core.place
    tables = [
        pl.DataFrame({"lat": each.lat, "lon": each.lon, "share": each.share}) for each in periods
    ]
    centres = pl.concat(tables)["lat", "lon"].to_numpy() + SQUARE / 2
    extent = around(*np.vstack([centres, *([place] if place else [])]).T)
    is_wide = extent[1] - extent[0] > 150 or len(periods) == 1
    bare = map_axes(extent, titled=False)
    panels = []
    for period, table in zip(periods, tables, strict=True):
        panel = share_map(table, SQUARE, extent, KEY, 580 if is_wide else 265)
        panel.layer = [layer.encode(**bare) for layer in panel.layer]  # type: ignore[union-attr]
        if place:
            site = Chart(inline(pl.DataFrame([place], ["lat", "lon"], orient="row")))
            cross = site.mark_point(shape="cross", filled=True, color=INK, size=70, opacity=1)
            panel.layer = [*panel.layer, cross.encode(**bare)]
        panel.title = alt.Title(_title(period), fontSize=12, anchor="start")
        panels.append(panel)
    return joined("concat", panels, columns=1 if is_wide else 2, spacing=12)


def _title(period: Analogues) -> str:
    top, bottom = (f"{x:,.0f}" if abs(x) >= 100 or x % 1 == 0 else f"{x:.3g}" for x in period.span)
    span = top if top == bottom else f"{top} to {bottom}"
    opening = {"age": "", "depth": "Depth ", "sample": "Samples "}[period.against]
    where = f"{opening}{span} {period.unit}".strip().replace("-", "−")
    return f"{where} (distance {period.distance:.2f})"
