"""Where in a core each flag is raised, for the report to tell."""

from typing import Any

import numpy as np

from zanicc_lite.downcore.positions import axis_unit, positions
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import FLAGS
from zanicc_lite.report import paragraph

MOST_STRETCHES = 8


def flag_rows(result: Estimates) -> list[dict[str, Any]]:
    """Describe each check: its flagged samples, the stretches they lie in, and what follows."""
    core = result.core
    against, x = positions(core)
    reference = np.zeros(len(core), dtype=bool)
    if (period := result.run.reference) and core.age is not None:
        reference = (period[0] <= core.age) & (core.age <= period[1])
    rows = []
    for check in paragraph.flags(result.diagnostics, core.words):
        raised = result.diagnostics[check.name].fill_null(False).to_numpy()
        found = {
            "consequence": FLAGS[check.name].consequence,
            "stretches": stretches(x, raised),
            "unit": axis_unit(core, against),
            "in_reference": int(np.sum(raised & reference)),
            "of_reference": int(np.sum(reference)),
        }
        rows.append(check._asdict() | found)
    return rows


def stretches(x: np.ndarray, raised: np.ndarray) -> list[tuple[float, float, int, int]]:
    """Group the flagged samples into a few stretches, parted by the longest unflagged runs.

    Each has its first and last position, and the number of its samples, flagged and in all.
    """
    placed = np.argsort(x, kind="stable")[: np.isfinite(x).sum()]
    flagged = np.flatnonzero(raised[placed])
    if len(flagged) == 0:
        return []
    steps = np.diff(flagged)
    longest = np.argsort(-steps, kind="stable")[: MOST_STRETCHES - 1]
    cuts = np.sort(longest[steps[longest] > 1]) + 1
    ordered = x[placed].tolist()
    return [
        (ordered[part[0]], ordered[part[-1]], len(part), int(part[-1] - part[0]) + 1)
        for part in np.split(flagged, cuts)
    ]
