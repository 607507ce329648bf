"""The curve of a region, from the curves of its cores.

A core's value at an age is the region's curve, plus an offset of the core's own, plus a residual.
A residual can be large, and can jump, as when a tree arrives at one lake. So a core counts for less
wherever its level, or its change from one age to the next, strays from those of the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from zanicc_lite.regions.tracks import Track, linked

CROWD_KM = (25, 250)  # the least and greatest distance within which cores share a vote
MEMORY_ROWS = 3  # the curve follows the cores' changes over fewer rows, and their levels over more
REWEIGHTINGS = 10


class Fit(NamedTuple):
    """A common curve, up to a constant. It is 0 at an age that no core covers."""

    curve: np.ndarray  # (n_ages, n_draws, p)
    offsets: np.ndarray  # (n_cores, n_draws, p)

    def residuals(self, tracks: list[Track], values: list[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield what the fit leaves of each core's values."""
        for track, x, offset in zip(tracks, values, self.offsets, strict=True):
            yield x - offset - self.curve[track.rows]


def votes(tracks: list[Track], km: np.ndarray, n_ages: int) -> np.ndarray:
    """Weigh the cores at each age, so that a crowd of neighbours has one vote between them.

    What counts as a neighbour depends on the size of the region. This is declustering.
    """
    presence = np.zeros((len(tracks), n_ages))
    for row, track in zip(presence, tracks, strict=True):
        row[track.rows] = track.presence
    reach = np.clip(km.max() / 4, *CROWD_KM)
    crowd = np.exp(-((km / reach) ** 2)) @ presence
    share_of_crowd = presence / np.maximum(crowd, 1e-300)
    return _normalised(presence * share_of_crowd)


def common_curve(tracks: list[Track], values: list[np.ndarray], weights: np.ndarray) -> Fit:
    """Fit ``value = offset of the core + curve at the age`` to each draw, by least squares.

    The offsets align the cores wherever they overlap, so one that ends leaves no step. An age
    counts by its number of cores, or the few that reach furthest back would settle their offsets.
    """
    average = weighted_mean(tracks, values, weights)
    counted = weights * np.count_nonzero(weights, axis=0)
    apart = [
        np.einsum("a,adv->dv", weight[track.rows], x - average[track.rows])
        for track, weight, x in zip(tracks, counted, values, strict=True)
    ]
    overlaps = np.diag(counted.sum(axis=1)) - counted @ weights.T
    # Adding a constant to every offset fits as well. We keep those of anchored cores near 0.
    overlaps += np.diag([1e-6 if track.anchored else 0 for track in tracks])
    offsets = np.tensordot(np.linalg.inv(overlaps), apart, 1)
    return Fit(average - np.tensordot(weights.T, offsets, 1), offsets)


def weighted_mean(tracks: list[Track], values: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Average the cores' values, each of shape (n_rows, n_draws or 1, p), at every age."""
    mean = np.zeros((weights.shape[1], *max(x.shape[1:] for x in values)))
    for track, weight, x in zip(tracks, weights, values, strict=True):
        mean[track.rows] += weight[track.rows, None, None] * x
    return mean


def robust_fit(tracks: list[Track], values: list[np.ndarray], votes: np.ndarray) -> Fit:
    """Fit a curve that follows the level of most cores, and jumps only where most of them do."""
    means = [track.mean for track in tracks]
    weights = votes
    for _ in range(REWEIGHTINGS):
        residuals = common_curve(tracks, means, weights).residuals(tracks, means)
        weights = _reweighted(tracks, list(residuals), votes)
    levels = common_curve(tracks, values, weights)
    joined, changes = _robust_changes(tracks, values, votes)
    return levels._replace(curve=_reconciled(levels.curve, changes, joined))


def _robust_changes(
    tracks: list[Track], values: list[np.ndarray], votes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Average the cores' changes from each age to the next. Mark the ages where any has one."""
    votes = _normalised(np.minimum(votes[:, :-1], votes[:, 1:]))
    steps = [track._replace(rows=track.rows[:-1]) for track in tracks]
    means = [np.diff(track.mean, axis=0) for track in tracks]
    weights = votes
    for _ in range(REWEIGHTINGS):
        common = weighted_mean(steps, means, weights)
        residuals = [x - common[each.rows] for each, x in zip(steps, means, strict=True)]
        weights = _reweighted(steps, residuals, votes)
    return votes.sum(axis=0) > 0, weighted_mean(
        steps, [np.diff(x, axis=0) for x in values], weights
    )


def _reweighted(tracks: list[Track], residuals: list[np.ndarray], votes: np.ndarray) -> np.ndarray:
    """Cut each vote by how far the core strays, in units of the cores' mean residual at that age.

    Repeated, this minimises the pseudo-Huber loss. That acts as a mean on the cores that agree,
    and as a median on the rest.
    """
    usual = weighted_mean(tracks, [np.abs(each) for each in residuals], votes) + 1e-6
    weights = votes.copy()
    for track, weight, each in zip(tracks, weights, residuals, strict=True):
        squares = np.square(each / usual[track.rows])
        weight[track.rows] /= np.sqrt(1 + squares.sum(axis=(1, 2)))
    return _normalised(weights)


def _reconciled(levels: np.ndarray, changes: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """Find the curve that is nearest to both the levels and, between `joined` ages, the changes."""
    n_ages = len(levels)
    differences = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n_ages - 1, n_ages))
    weighted = differences.T * (MEMORY_ROWS**2 * joined)
    normal = sparse.csc_array(sparse.eye_array(n_ages) + weighted @ differences)
    target = levels.reshape(n_ages, -1) + weighted @ changes.reshape(n_ages - 1, -1)
    return splu(normal).solve(target).reshape(levels.shape)


def mean_curve(tracks: list[Track], km: np.ndarray, n_ages: int) -> np.ndarray:
    """Fit the cores' posterior means alone. The shape is (n_ages, p), with NaN where none is."""
    weights = votes(tracks, km, n_ages)
    curve = robust_fit(tracks, [track.mean for track in tracks], weights).curve[:, 0]
    return np.where(weights.sum(axis=0)[:, None] > 0, curve, np.nan)


def without(core: int, tracks: list[Track], km: np.ndarray, n_ages: int) -> tuple[np.ndarray, int]:
    """Give the `mean_curve` with one core left out, and the number of others that this cuts off."""
    others = np.delete(np.arange(len(tracks)), core)
    kept = others[linked([tracks[k] for k in others], n_ages)]
    n_cut_off = len(others) - len(kept)
    if len(kept) == 0:
        return np.full((n_ages, tracks[0].mean.shape[2]), np.nan), n_cut_off
    return mean_curve([tracks[k] for k in kept], km[np.ix_(kept, kept)], n_ages), n_cut_off


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / np.maximum(weights.sum(axis=0), 1e-300)
