"""Where each sample lies down a core: by age, by depth or by number."""

import numpy as np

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


def from_the_top(core: Core) -> tuple[str, np.ndarray, np.ndarray]:
    """Give the axis that places most samples, their rows from the top down, and their places."""
    against, x = positions(core)
    depth = np.full(len(core), np.nan) if core.depth is None else core.depth
    if len(np.unique(depth[np.isfinite(depth)])) > np.isfinite(x).sum():
        against = "depth"
        x = depth
    rows = np.lexsort((depth, x))[: np.isfinite(x).sum()]
    return against, rows, x[rows]


def axis_unit(core: Core, against: str) -> str:
    """Give the core's own unit along an axis."""
    return {"age": core.age_unit, "depth": core.depth_unit, "sample": ""}[against]
