"""Altair charts of cores, calibrations and reconstructions, and the HTML report."""

from collections.abc import Mapping
from typing import Any

from zanicc_lite.charts.ages import age_depth_chart
from zanicc_lite.charts.analogues import analogues_chart
from zanicc_lite.charts.comparison import comparison_chart
from zanicc_lite.charts.diagnostics import (
    coverage_chart,
    predicted_chart,
    residual_chart,
    residual_map,
)
from zanicc_lite.charts.diagram import pollen_diagram
from zanicc_lite.charts.joint import joint_chart
from zanicc_lite.charts.printing import save_figure
from zanicc_lite.charts.responses import response_chart
from zanicc_lite.charts.ribbons import reconstruction_chart, ribbon_chart
from zanicc_lite.charts.taxa import drivers_chart, pollen_chart, pulls_chart
from zanicc_lite.charts.theme import use_theme
from zanicc_lite.data.variables import label

__all__ = [
    "age_depth_chart",
    "analogues_chart",
    "comparison_chart",
    "coverage_chart",
    "drivers_chart",
    "joint_chart",
    "label",
    "pollen_chart",
    "pollen_diagram",
    "predicted_chart",
    "pulls_chart",
    "reconstruction_chart",
    "report_html",
    "residual_chart",
    "residual_map",
    "response_chart",
    "ribbon_chart",
    "save_figure",
    "use_theme",
]


def report_html(reconstruction: Any, *, compare: Mapping[str, Any] | None = None) -> str:
    """Write the page that `Reconstruction.save` stores as ``report.html``.

    It opens with no network. `compare` lays other lines over the ribbons, as in
    `reconstruction_chart`.
    """
    return reconstruction._report_html(compare)  # the report is made in report/, from these charts
