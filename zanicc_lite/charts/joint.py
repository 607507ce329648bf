"""The joint posterior of one sample, for each pair of variables, inside the modern hull."""

import string
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import altair as alt
import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from zanicc_lite.charts.quick import Chart, joined
from zanicc_lite.charts.theme import COLOURS, GREY, inline, quantity
from zanicc_lite.data.variables import label, with_season
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import FLAGS

BINS = 40
LETTERS = string.ascii_letters[:BINS]  # a draw travels to the page as one letter per variable
MOST_DRAWS = 500  # for each sample
MOST_LETTERS = 3_000_000  # for a whole core
SHADE = "#288CD2"


def joint_chart(
    draws: np.ndarray | Mapping[str, np.ndarray],
    variables: Sequence[str],
    units: Sequence[str],
    *,
    hull_points: np.ndarray | None = None,
    marks: Mapping[str, ArrayLike] | None = None,
) -> alt.VConcatChart:
    """Draw one sample's posterior as a histogram for each pair of variables.

    Parameters
    ----------
    draws : ndarray, shape (n_draws, n_variables), or a dict of them
        A dict gives a row of panels for each label, on the same axes.
    variables, units : sequence of str
    hull_points : ndarray, shape (n_points, n_variables), optional
        Climates whose hull is outlined, such as `Calibration.hull_points`.
    marks : dict of array_like, shape (n_variables,), optional
        Climates to mark with a cross, by label.
    """
    rows = draws if isinstance(draws, Mapping) else {"": draws}
    crosses = {name: np.asarray(point, dtype=float) for name, point in (marks or {}).items()}
    outlined = [] if hull_points is None else [hull_points]
    limits = _limits(*rows.values(), *crosses.values(), *outlined)
    titles = list(map(label, variables, units))
    charts = []
    for name, sample in rows.items():
        cells, counts = np.unique(_bins(sample, limits), axis=0, return_counts=True)
        table = {f"bin{k}": column for k, column in enumerate(cells.T)}
        base = Chart(inline(pl.DataFrame(table | {"weight": counts / len(sample)})))
        charts.append(_panels(base, limits, titles, hull_points, crosses).properties(title=name))
    return alt.vconcat(*charts).resolve_scale(opacity="independent")


def picker_chart(reconstruction: Estimates) -> alt.ConcatChart:
    """Draw the joint posterior of whichever sample the reader picks from a list.

    The chart needs no running Python. It holds up to 500 draws of each sample, and fewer
    if the core has thousands of samples.
    """
    reconstruction = reconstruction.fitted()
    draws = reconstruction.draws
    hull_points = reconstruction.hull_points
    n, n_draws, p = draws.shape
    kept = min(n_draws, MOST_DRAWS, max(20, MOST_LETTERS // (n * p)))
    draws = draws[:, np.linspace(0, n_draws - 1, kept).astype(int)]
    limits = _limits(draws.reshape(-1, p), *([] if hull_points is None else [hull_points]))
    letters = np.frombuffer(LETTERS.encode(), dtype=np.uint8)[_bins(draws, limits)]
    rows = [{"sample": i + 1, "code": code.tobytes().decode()} for i, code in enumerate(letters)]
    labels = _labels(reconstruction)
    menu = alt.binding_select(options=list(range(1, n + 1)), labels=labels)
    picked = alt.param(name="Sample", value=1, bind=menu)
    letter = f"slice(datum.code, {p} * datum.draw + {{0}}, {p} * datum.draw + {{0}} + 1)"
    decoded = {f"bin{k}": f"indexof('{LETTERS}', {letter.format(k)})" for k in range(p)}
    base = (
        Chart(inline(pl.DataFrame(rows)))
        .transform_filter("datum.sample == Sample")
        .transform_calculate(draw=f"sequence({kept})")
        .transform_flatten(["draw"])
        .transform_calculate(weight=f"1 / {kept}", **decoded)  # type: ignore[arg-type]
    )
    titles = list(map(label, reconstruction.variables, reconstruction.units))
    headings = alt.param(name="headings", value=_headings(reconstruction, labels))
    text = alt.ExprRef("split(headings[Sample - 1], '\\n')")
    chart = _panels(base, limits, titles, hull_points, {})
    chart.title = alt.Title(text, anchor="start", fontWeight="normal", fontSize=12, offset=8)
    chart.params = [picked.param, headings.param]
    chart.autosize = alt.AutoSizeParams(type="pad", resize=True)
    return chart


def _headings(reconstruction: Estimates, labels: list[str]) -> list[str]:
    """Name each sample, and give its medians and intervals, on lines that fit a phone."""
    summary = replace(reconstruction, baseline=None).summary()
    headings = [textwrap.fill(f"Sample {name}", 52) for name in labels]
    for name, unit in zip(reconstruction.variables, reconstruction.units, strict=True):
        quantiles = summary.select(f"{name}_{q}" for q in ("median", "q025", "q975")).to_numpy()
        for i, values in enumerate(quantiles.tolist()):
            median, low, high = map(_number, values)
            headings[i] += f"\n{with_season(name, unit)}: median {median}, 95% {low} to {high}"
    return headings


def _number(value: float) -> str:
    return (f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")


def _labels(reconstruction: Estimates) -> list[str]:
    core = reconstruction.core
    diagnostics = reconstruction.diagnostics
    parts = [[str(i + 1)] for i in range(len(core))]
    for i, part in enumerate(parts):
        if core.depth is not None and np.isfinite(core.depth[i]):
            part.append(f"depth {core.depth[i]:,g} {core.depth_unit}".strip())
        if core.age is not None and np.isfinite(core.age[i]):
            part.append(f"{core.age[i]:,.0f} {core.age_unit}")
    for flag in FLAGS:
        for i in diagnostics[flag].arg_true() if flag in diagnostics else []:
            parts[i].append(flag.replace("_", " "))
    return [" · ".join(part) for part in parts]


def _limits(*climates: np.ndarray) -> np.ndarray:
    """Find each variable's lowest and highest value, shape (2, n_variables)."""
    points = np.vstack(climates).astype(np.float64)
    low = points.min(axis=0)
    high = points.max(axis=0)
    return np.array([low, np.where(high > low, high, low + 1)])


def _bins(draws: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.clip((draws - limits[0]) / (limits[1] - limits[0]) * BINS, 0, BINS - 1).astype(
        np.uint8
    )


def _panels(
    base: alt.Chart,
    limits: np.ndarray,
    titles: list[str],
    hull_points: np.ndarray | None,
    crosses: Mapping[str, np.ndarray],
) -> alt.ConcatChart:
    """Lay out a panel per pair, from a chart whose rows hold a ``weight`` and a bin of each."""
    panels = []
    exact = {"nice": False, "zero": False}
    for pair in combinations(range(len(titles)), min(2, len(titles))):
        axes = {
            axis: channel(**quantity(axis, titles[k], domain=limits[:, k].tolist(), **exact))
            for axis, channel, k in zip("xy", (alt.X, alt.Y), pair, strict=False)
        }
        layers = [_histogram(base, pair, limits, axes)]
        if hull_points is not None and len(pair) == 2:
            layers.append(_outline(hull_points[:, pair], axes))
        if crosses:
            layers.append(_crosses({key: x[list(pair)] for key, x in crosses.items()}, axes))
        panels.append(joined("layer", layers, width=160 if len(titles) > 2 else 320, height=170))
    own_shades = {"scale": {"opacity": "independent"}}
    return joined("concat", panels, columns=3, spacing=12, resolve=own_shades)


def _histogram(
    base: alt.Chart, pair: tuple[int, ...], limits: np.ndarray, axes: dict[str, Any]
) -> alt.Chart:
    chart = base.transform_aggregate(share="sum(weight)", groupby=[f"bin{k}" for k in pair])
    for axis, k in zip(axes, pair, strict=True):
        low = limits[0, k]
        step = np.ptp(limits[:, k]) / BINS
        chart = chart.transform_calculate(axis, f"{low} + {step} * datum.bin{k}")
        chart = chart.transform_calculate(f"{axis}2", f"datum.{axis} + {step}")
    tip = alt.Tooltip("share:Q", format=".1%", title="Share of draws")
    chart = chart.mark_rect(aria=False, color=SHADE).encode(x2="x2:Q", tooltip=tip, **axes)
    if len(pair) == 1:
        return chart.encode(y=alt.Y("share:Q", title="Share of draws"), y2=alt.Y2Datum(0))
    strength = alt.Scale(type="sqrt", domainMin=0, range=[0, 1])
    return chart.encode(y2="y2:Q", opacity=alt.Opacity("share:Q", scale=strength, legend=None))


def _outline(points: np.ndarray, axes: dict[str, Any]) -> alt.Chart:
    corners = points[ConvexHull(points, qhull_options="QJ").vertices]
    table = pl.DataFrame({"x": corners[:, 0], "y": corners[:, 1]}).with_row_index()
    line = Chart(inline(table)).mark_line(
        aria=False, color=GREY, strokeWidth=1.2, interpolate="linear-closed"
    )
    return line.encode(order="index:Q", **axes)


def _crosses(points: Mapping[str, np.ndarray], axes: dict[str, Any]) -> alt.Chart:
    rows = [{"name": key, **dict(zip(axes, x.tolist(), strict=True))} for key, x in points.items()]
    colour = alt.Color("name:N", title=None, sort=None, scale=alt.Scale(range=COLOURS[1:]))
    chart = Chart({"values": rows}).mark_point(
        aria=False, shape="cross", filled=True, size=90, opacity=1
    )
    return chart.encode(color=colour, **axes)
