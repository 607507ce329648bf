"""Altair charts of cores, calibrations and reconstructions, and the HTML report."""

from zanicc_lite.charts.theme import age_axis, label, use_theme

__all__ = ["age_axis", "label", "use_theme"]
