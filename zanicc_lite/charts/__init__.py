"""Altair charts of cores, calibrations and reconstructions, and the HTML report."""

from zanicc_lite.charts.joint import joint_chart, picker_chart
from zanicc_lite.charts.report import report_html
from zanicc_lite.charts.responses import response_chart
from zanicc_lite.charts.ribbons import reconstruction_chart, ribbon_chart
from zanicc_lite.charts.taxa import pollen_chart, pulls_chart
from zanicc_lite.charts.theme import age_axis, label, use_theme

__all__ = [
    "age_axis",
    "joint_chart",
    "label",
    "picker_chart",
    "pollen_chart",
    "pulls_chart",
    "reconstruction_chart",
    "report_html",
    "response_chart",
    "ribbon_chart",
    "use_theme",
]
