"""Which figures a reconstruction gets, and their captions. The report and the files share them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.calibration.modern_sites import analogue_periods
from zanicc_lite.charts.ages import age_depth_chart
from zanicc_lite.charts.analogues import analogues_chart
from zanicc_lite.charts.comparison import comparison_chart
from zanicc_lite.charts.diagram import EXAGGERATION, pollen_diagram
from zanicc_lite.charts.joint import picker_chart
from zanicc_lite.charts.quick import to_spec
from zanicc_lite.charts.ribbons import reconstruction_chart
from zanicc_lite.charts.taxa import MOST_SAMPLES, drivers_chart
from zanicc_lite.data.variables import everyday
from zanicc_lite.dates import AgeModel
from zanicc_lite.downcore.periods import checked_period
from zanicc_lite.downcore.positions import positions
from zanicc_lite.estimates import Estimates
from zanicc_lite.report.paragraph import flags
from zanicc_lite.report.wording import percent, series, short_name, text

WIDE: dict[str, Any] = {"histories": 0, "height": 112, "dashed": True}
NARROW: dict[str, Any] = {"width": 255, "height": 100}  # pixels, for one column of a journal
BANDS = "The line is the posterior median, and the bands are the 50% and 95% intervals."


class Figure(NamedTuple):
    """A Vega-Lite spec with its caption, and the columns of a journal that it fills."""

    name: str
    spec: dict[str, Any]
    caption: str
    columns: int = 2
    printed: bool = True  # or else it is only in the report


def figures(
    result: Estimates, drivers: pl.DataFrame | None, compare: Mapping[str, Any] | None
) -> Iterator[Figure]:
    """Draw every figure. The main curves are also drawn for a single column."""
    for name, source, options, caption in _curves(result, compare):
        figure = as_figure(name, reconstruction_chart(source, **WIDE | options), caption)
        yield figure
        if name in ("climate", "anomalies"):
            yield narrowed(figure)
    yield from (as_figure(*each) for each in _others(result, drivers))
    caption = "The posterior of the sample that is chosen here or on a curve."
    yield Figure("sample", to_spec(picker_chart(result)), caption, printed=False)


def narrowed(figure: Figure) -> Figure:
    """Resize the panels of a figure of curves, so that it fills one column."""
    panels = [
        panel | (NARROW if panel["height"] == WIDE["height"] else {"width": NARROW["width"]})
        for panel in figure.spec["vconcat"]
    ]
    spec = figure.spec | {"vconcat": panels}
    return Figure(f"{figure.name}_narrow", spec, figure.caption, columns=1)


def as_figure(name: str, chart: Any, caption: str) -> Figure:
    """Turn a chart into its spec, and its caption into one line."""
    return Figure(name, to_spec(chart), " ".join(caption.split()))


def age_figure(model: AgeModel) -> tuple[str, Any, str]:
    """Give the name, chart and caption of an age model's figure."""
    hiatus = "A dotted line marks a hiatus." if model.dates.hiatuses else ""
    caption = f"""Age against depth. The line is the median of {len(model.ages):,} chronologies,
        and the band is their 95% interval. Each hump is one date, calibrated alone, and stands on
        its depth with a dot at its median. {hiatus}"""
    return "age_model", age_depth_chart(model), caption


def _curves(
    result: Estimates, compare: Mapping[str, Any] | None
) -> Iterator[tuple[str, Estimates, dict[str, Any], str]]:
    """Yield the name, draws, options and caption of each figure of climate down the core."""
    core = result.core
    against, x = positions(result.core)
    variables = series(list(map(everyday, result.variables)))
    caption = f"The {core.words.climate} of {core.title} against {against}: {variables}. {BANDS}"
    if any(flag.samples for flag in flags(result.diagnostics)):
        caption += " Ticks mark flagged samples."
    yield "climate", result, {"compare": compare}, caption
    if not np.isfinite(x).all():  # an axis on which every sample has a place
        other = "depth" if core.depth is not None and np.ptp(core.depth) > 0 else "sample"
        caption = f"Each variable against {other}, including the samples with no {against}."
        yield "all_samples", result, {"against": other}, f"{caption} {BANDS}"
    if result.baseline is None:
        return
    anomalies = result.anomalies()
    young, old = checked_period(result.run.reference)
    period = f"{text(young)} to {text(old)} {core.age_unit}"
    options = {"periods": {"reference": (young, old)}, "flags": False, "against": "age"}
    no_change = np.where(np.isin(result.variables, result.logged), 1.0, 0.0)
    level = dict(zip(anomalies.variables, no_change, strict=True))
    logged = series(list(map(short_name, result.logged)))
    ratios = f", as a ratio for {logged}" if logged else ""
    caption = f"""Anomalies from the mean of {period} (shaded){ratios}. They are taken
        within each history, so error that a sample shares with that period cancels."""
    lines = {"compare": {"no change": pl.DataFrame(level)}}
    yield "anomalies", anomalies, options | lines, f"{caption} {BANDS}"
    if result.today:
        caption = f"""The anomalies anchored to today’s {core.words.climate}, which is taken as the
            mean of {period} (shaded). Any error in that assumption is not in the intervals."""
        yield "anchored", result.anchored(), options, f"{caption} {BANDS}"


def _diagrams(result: Estimates) -> Iterator[tuple[str, Any, str]]:
    """Yield the diagram of the taxa, and the one with the reconstruction beside them."""
    core = result.core
    proxy = core.words
    alone, beside = (
        ("pollen", "pollen_and_climate") if proxy.is_pollen else ("taxa", "taxa_and_curves")
    )
    drawn = f"""as percentages of the {proxy.units} of the calibration’s taxa, all on one scale.
        Any pale curves are exaggerated {EXAGGERATION} times.
        {"The sums include the taxa that are not drawn." if proxy.is_pollen else ""}
        {"Neighbouring samples are averaged." if len(core) > MOST_SAMPLES else ""}"""
    caption = f"""The most abundant taxa of {core.title}, {drawn} Zones are by CONISS and the
        broken-stick rule, and the dendrogram’s scale is the total sum of squares."""
    yield alone, pollen_diagram(core), caption
    today = f"A dashed upright line is today’s {proxy.climate}." if result.today else ""
    caption = f"The reconstruction beside the main taxa, {drawn} {BANDS} {today}"
    yield beside, pollen_diagram(result), caption


def _others(result: Estimates, drivers: pl.DataFrame | None) -> Iterator[tuple[str, Any, str]]:
    """Yield the name, chart and caption of each of the remaining figures."""
    core = result.core
    yield from _diagrams(result)
    if core.age_model:
        yield age_figure(core.age_model)
    if drivers is not None:
        shares = dict(drivers.select("variable", "explained").rows())
        explained = series([f"{percent(x)} for {short_name(name)}" for name, x in shares.items()])
        caption = f"""The taxa behind the largest changes of {core.words.climate}. Each bar is a
            taxon’s part in the change, beside its mean percentage below and above. The parts come
            from a regression of the reconstruction on the {core.proxy}, so taxa that move together
            share the credit. Of the reconstruction’s variance, that regression
            predicts {explained}."""
        yield "drivers", drivers_chart(drivers), caption
    if result.run.comparison:
        caption = f"""The reconstruction beside those of modern analogues and WA-PLS, from the
            same modern samples. {BANDS} Below is each sample’s squared chord distance to its
            nearest analogue; 95% of held-out modern samples lie under the dashed line. The
            orange dots, above it, are the samples with no close analogue."""
        yield "comparison", comparison_chart(result), caption
    if analogue_periods(result):
        cross = "The cross is the core." if core.place else ""
        caption = f"""Where the closest modern analogues of each main zone lie. Each sample is
            matched to the nearest of the calibration’s types of assemblage, and the squares show
            where those types are found. The distance is the zone’s median squared chord to its
            types, so a larger one means poorer analogues. {cross}"""
        yield "analogues", analogues_chart(result), caption
