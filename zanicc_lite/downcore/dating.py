"""The order and spacing in time of a core's samples."""

from numbers import Real

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zanicc_lite.errors import InputError
from zanicc_lite.samples import Core

GAP = 12  # a gap is this many times the usual step in the whole core,
LOCAL_GAP = 3  # and this many times the usual step nearby


def typical_gap(age: np.ndarray) -> float:
    """Give the median time between neighbouring samples, not counting ties."""
    return float(np.median(np.diff(np.unique(age))))


def round_step(least: float) -> float:
    """Give the smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    least *= 1 - 1e-9  # so that rounding error does not turn 100 into 200
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least))
    return float(steps[steps >= least][0])


def check_ages(core: Core) -> tuple[np.ndarray, np.ndarray]:
    """Return the dated rows of a core, youngest first, and their ages; or refuse the ages."""
    age = np.full(len(core), np.nan) if core.age is None else core.age
    rows = np.flatnonzero(np.isfinite(age))
    if len(np.unique(age[rows])) < 2:
        raise InputError(
            f"{core.name}: histories need samples of at least two different ages. Add a column "
            "headed 'age' or give a file with --ages, or leave out --time."
        )
    if core.depth is not None and np.isfinite(core.depth[rows]).all():
        rows = rows[np.lexsort((age[rows], core.depth[rows]))]
    elif age[rows[0]] > age[rows[-1]]:
        rows = rows[::-1]
    if len(reversals := np.flatnonzero(np.diff(age[rows]) < 0)):
        above, below = rows[reversals[0] : reversals[0] + 2]
        raise InputError(
            f"{core.name}: the ages are reversed. Sample {below + 1} ({age[below]:g}) is younger "
            f"than sample {above + 1} ({age[above]:g}) above it. Correct the ages or depths, or "
            "leave out --time."
        )
    if core.chronologies is not None and not np.isfinite(core.chronologies[:, rows]).all():
        raise InputError(f"{core.name}: a chronology lacks an age. Complete the ensemble.")
    return rows, age[rows]


def check_years(name: str, years: object) -> None:
    """Refuse anything but a positive length of time."""
    if not (isinstance(years, Real) and 0 < float(years) < np.inf):
        raise InputError(f"{name} must be a number of years above 0, not {years!r}.")


def runs(x: np.ndarray) -> np.ndarray:
    """Split sorted positions into numbered runs, between which the core has a gap."""
    distinct, which = np.unique(x, return_inverse=True)
    if len(distinct) < 3:
        return np.zeros(len(x), dtype=np.int64)
    steps = np.diff(distinct)
    mirrored = np.pad(steps, 4, mode="reflect")  # SciPy's median_filter errs on short series
    nearby = np.median(sliding_window_view(mirrored, 9), axis=1)
    gaps = (steps > GAP * np.median(steps)) & (steps > LOCAL_GAP * nearby)
    return np.append(0, np.cumsum(gaps))[which]
