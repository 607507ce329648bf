"""The axis down a core: age, depth or sample number."""

from typing import Any

import numpy as np

from zanicc_lite.charts.theme import label, quantity
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.samples import Core

AXES = ("age", "depth", "sample")


def positions(core: Core, against: str | None = None) -> tuple[str, np.ndarray]:
    """Choose the axis, by default the first that places two samples, and place every sample."""
    known = {"age": core.age, "depth": core.depth, "sample": np.arange(1.0, len(core) + 1)}
    usable = {
        name: values
        for name, values in known.items()
        if values is not None and len(np.unique(values[np.isfinite(values)])) >= min(2, len(core))
    }
    against = against or next(iter(usable))
    check_choice("axis", against, AXES)
    if against not in usable:
        raise InputError(f"{core.name} has no {against}s. Draw it against {next(iter(usable))!r}.")
    return against, usable[against]


def axis_title(core: Core, against: str) -> str:
    """Title the axis with the core's own units."""
    unit = {"age": core.age_unit, "depth": core.depth_unit, "sample": ""}[against]
    return label(against.capitalize(), unit)


def x_axis(against: str, title: str, **scale: Any) -> dict[str, Any]:
    """Encode column ``x`` with the oldest or deepest on the left, so time runs as we read."""
    return quantity("x", title, reverse=against != "sample", zero=False, nice=False, **scale)


def unplaced(x: np.ndarray, against: str) -> dict[str, Any]:
    """Give the chart a heading that owns up to the samples it cannot place, if there are any."""
    if not (missing := np.count_nonzero(~np.isfinite(x))):
        return {}
    text = f"Not drawn: {missing:,} of {len(x):,} samples, with no {against}"
    return {"title": {"text": text, "anchor": "start", "fontWeight": "normal"}}
