"""One core's histories on the grid of ages that all the cores of a region share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from zanicc_lite.downcore.periods import Timeline
from zanicc_lite.estimates import Estimates
from zanicc_lite.records import Period
from zanicc_lite.samples import transform

TAPER_ROWS = 5  # a core gains or loses its vote over this many rows of the grid
LEAST_OVERLAP = 3  # rows of the grid, for aligning a core that lacks the reference period


class Track(NamedTuple):
    """One core's histories on the rows of the grid that it covers, on the model's scale."""

    rows: np.ndarray  # (n_rows,)
    curves: np.ndarray  # (n_rows, n_draws or 1, p): the posterior mean, on each chronology
    errors: np.ndarray  # (n_rows, n_draws, p): each history less that
    presence: np.ndarray  # (n_rows,), up to 1: less near an end or a gap
    anchored: bool  # whether it has the reference period

    @property
    def mean(self) -> np.ndarray:
        """The posterior mean over all the chronologies, shape (n_rows, 1, p)."""
        return self.curves.mean(axis=1, keepdims=True) if self.curves.shape[1] > 1 else self.curves


def on_grid(result: Estimates, age: np.ndarray, step: float, histories: np.ndarray) -> Track:
    """Average the chosen `histories` of a core over each row of a grid, each on its chronology.

    A row counts if at least half of the chronologies reach it. The track is not yet anchored.
    """
    draws = transform(np.log, result.draws, result.variables, result.logged)
    mean = np.broadcast_to(draws.mean(axis=1, keepdims=True), draws.shape)
    timeline = Timeline(replace(result, draws=draws))
    timeline.draws = np.dstack([mean, draws - mean])[timeline.rows]
    near = np.flatnonzero((age + step > timeline.starts.min()) & (age - step < timeline.ends.max()))
    means, years = timeline.means(age[near, None] - step / 2, age[near, None] + step / 2)
    reached = years > 0
    kept = reached.mean(axis=1) >= 0.5
    # A chronology that just misses a row gives its nearest value.
    nearest = distance_transform_edt(~reached, (1, len(age)), False, True)
    curves, errors = np.split(means[tuple(nearest)][kept].astype(np.float32), 2, axis=2)
    curves = curves[:, :1].copy() if result.core.chronologies is None else curves[:, histories]
    from_an_end = distance_transform_edt(np.pad(kept, 1))[1:-1]
    presence = np.minimum(years.mean(axis=1) / step, from_an_end / TAPER_ROWS)
    return Track(near[kept], curves, errors[:, histories], presence[kept], anchored=False)


def centred(track: Track, age: np.ndarray, step: float, reference: Period | None) -> Track:
    """Subtract from each history its mean over the reference period, or else over all its rows."""
    years = np.zeros(len(track.rows))
    if reference is not None:
        starts = age[track.rows] - step / 2
        years = (np.minimum(starts + step, reference[1]) - np.maximum(starts, reference[0])).clip(0)
    anchored = bool(years.any())
    for x in track.curves, track.errors:
        x -= np.average(x, axis=0, weights=years if anchored else None).astype(x.dtype)
    return track._replace(anchored=anchored)


def linked(tracks: list[Track], n_ages: int) -> np.ndarray:
    """Mark the cores that have the reference period, or overlap their way to one that has."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    covers = np.zeros((len(tracks), n_ages))
    for row, track in zip(covers, tracks, strict=True):
        row[track.rows] = 1
    _, groups = connected_components(covers @ covers.T >= LEAST_OVERLAP)
    return np.isin(groups, groups[[track.anchored for track in tracks]])
