"""Drawing the axis down a core."""

from typing import Any

import numpy as np

from zanicc_lite.charts.theme import quantity
from zanicc_lite.data.variables import label
from zanicc_lite.downcore.positions import axis_unit
from zanicc_lite.samples import Core


def axis_title(core: Core, against: str) -> str:
    """Title the axis with the core's own units."""
    return label(against.capitalize(), axis_unit(core, against))


def x_axis(against: str, title: str, **scale: Any) -> dict[str, Any]:
    """Encode column ``x`` with the oldest or deepest on the left, so time runs as we read."""
    return quantity("x", title, reverse=against != "sample", zero=False, nice=False, **scale)


def unplaced(x: np.ndarray, against: str) -> dict[str, Any]:
    """Give the chart a heading that owns up to the samples it cannot place, if there are any."""
    if not (missing := np.count_nonzero(~np.isfinite(x))):
        return {}
    text = f"Not drawn: {missing:,} of {len(x):,} samples, with no {against}"
    return {"title": {"text": text, "anchor": "start", "fontWeight": "normal"}}
