"""Heatmaps of how each taxon responds to climate (section 4.1 of the paper)."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.calibration.responses import default_steps, occupied_grid, posterior_medians
from zanicc_lite.charts.theme import GREY, inline, quantity
from zanicc_lite.data.variables import label
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.forward.calibration import Calibration

MOST_STEPS = 300
TITLES = {
    "theta": "θ, share by climate",
    "zeta": "ζ, chance of absence",
    "vartheta": "ϑ, share at a site",
}


class _Axis(NamedTuple):
    nodes: np.ndarray  # on the scale that the trees see, as is the step
    step: float
    title: str
    logged: bool


def _step_of(nodes: np.ndarray, variable: str) -> float:
    """Find the longest step of a regular grid that passes through all the `nodes`."""
    offsets = np.unique(nodes - nodes.min())
    if offsets[-1] == 0:
        return 1.0
    for step in offsets[-1] / np.arange(1, MOST_STEPS):
        if abs(offsets / step - np.rint(offsets / step)).max() < 1e-3:
            return float(step)
    raise InputError(
        f"grid must have at most {MOST_STEPS} even steps in {variable}, or in its logarithm if it "
        "was fitted as one. Round it to such steps, or leave grid out."
    )


def response_chart(
    calibration: Calibration,
    taxa: str | Sequence[str] | None = None,
    *,
    pairs: Sequence[tuple[str, str]] | None = None,
    grid: np.ndarray | None = None,
) -> alt.HConcatChart:
    """Draw the posterior medians of θ, ζ and ϑ over the climates that modern samples occupy.

    Each cell shows the median over the grid's nodes that lie behind it in the other variables.
    Grey marks a median of exactly zero.

    Parameters
    ----------
    calibration : Calibration
        Of two or more climate variables.
    taxa : str or sequence of str, optional
        One taxon, or several for the reader to choose from; all by default.
    pairs : sequence of (str, str), optional
        The variables on the x and y axes of each row; every pair by default.
    grid : ndarray, shape (n_nodes, n_inputs), optional
        Some nodes of a regular grid, laid out like the default, `occupied_grid`.
    """
    taxa = [taxa] if isinstance(taxa, str) else list(taxa or sorted(calibration.taxa))
    if not (pairs := pairs or list(combinations(calibration.variables, 2))):
        raise InputError("A heatmap needs two climate variables. Plot Calibration.theta instead.")
    for taxon in taxa:
        check_choice("taxon", taxon, calibration.taxa)
    for variable in np.ravel(pairs):
        check_choice("variable", variable, calibration.variables)
    climates = occupied_grid(calibration) if grid is None else np.asarray(grid, dtype=float)
    medians = posterior_medians(calibration, climates)
    nodes = calibration.to_model(climates)
    axes = {}
    for k, name in enumerate(calibration.variables):
        step = default_steps(calibration)[k] if grid is None else _step_of(nodes[:, k], name)
        title = label(name, calibration.units[k])
        axes[name] = _Axis(nodes[:, k], step, title, name in calibration.logged)
    columns = [calibration.taxa.index(taxon) for taxon in taxa]
    menu = alt.binding_select(options=list(range(len(taxa))), labels=taxa, name="Taxon")
    picked = alt.param(value=0, bind=menu)
    value = f"datum['t' + {picked.name if len(taxa) > 1 else 0}]"
    stacks = [
        alt.vconcat(
            *(_heatmap(each[:, columns], (axes[x], axes[y]), name, value) for x, y in pairs),
            spacing=10,
        )
        for name, each in medians.items()
    ]
    chart = alt.hconcat(*stacks, spacing=12).resolve_scale(color="independent")
    return chart.add_params(picked) if len(taxa) > 1 else chart.properties(title=taxa[0])


def _heatmap(medians: np.ndarray, pair: tuple[_Axis, _Axis], name: str, value: str) -> alt.Chart:
    table = pl.DataFrame(medians, orient="row")
    axes = {}
    table.columns = [f"t{j}" for j in range(table.width)]
    corners = {"value": value}
    for axis, index, (nodes, step, title, logged) in zip("xy", "ij", pair, strict=True):
        low = nodes.min()
        table = table.with_columns(pl.Series(index, np.rint((nodes - low) / step), pl.Int64))
        for corner, side in (axis, "-"), (f"{axis}2", "+"):
            edge = f"{low} + {step} * (datum.{index} {side} 0.5)"
            corners[corner] = f"exp({edge})" if logged else edge
        spacing = {"type": "log"} if logged else {"zero": False}
        axes[axis] = quantity(axis, title, nice=False, **spacing) | {"axis": {"grid": False}}
    # Cells of a whole number of pixels leave no hairlines between them.
    width, height = (
        n * max(1, round(155 / n)) for n in np.add(table["i", "j"].max().row(0), 1).tolist()
    )
    table = table.group_by("i", "j").median().sort("i", "j")
    scale = {"domain": [0, 1]} if name == "zeta" else {"type": "sqrt", "domainMin": 0}
    legend = alt.Legend(
        format="~%",
        gradientLength=110,
        gradientThickness=8,
        tickCount=3,
        labelOverlap="greedy",
        labelSeparation=8,
    )
    colour = alt.Color(**quantity("value", TITLES[name], scheme="viridis", **scale), legend=legend)
    return (
        alt.Chart(inline(table, digits=2), width=width, height=height)
        .transform_calculate(**corners)  # type: ignore[arg-type]
        .mark_rect(aria=False)
        .encode(
            color=alt.when("datum.value > 0").then(colour).otherwise(alt.value(GREY)),
            tooltip=alt.Tooltip("value:Q", format=".2~p"),
            x2="x2:Q",
            y2="y2:Q",
            **axes,
        )
    )
