"""Stacking the histories of several cores into those of their region, on one grid of ages.

A core's value at an age is the region's anomaly, plus an offset of the core's own, plus a local
departure, plus the error of its reconstruction. `stack` deals with each in turn.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter1d

from zanicc_lite.calibration.error_correlation import ErrorCorrelation, correlate
from zanicc_lite.downcore.periods import Timeline
from zanicc_lite.estimates import Estimates
from zanicc_lite.records import Period
from zanicc_lite.samples import transform
from zanicc_lite.support.autoregression import autoregress

TAPER_ROWS = 5  # a core gains or loses its vote over this many rows of the grid
CROWD_KM = (25, 250)  # the least and greatest distance within which cores share a vote
MOST_REGIONAL = 0.5  # agreement can move at most this much of the cores' own error to the region
LOCAL_YEARS = 3000  # the time scale of a lake's real departures from its region


class Track(NamedTuple):
    """One core's histories on the rows of the grid that it covers, on the model's scale."""

    rows: np.ndarray  # (n_rows,)
    curves: np.ndarray  # (n_rows, n_draws or 1, p): the posterior mean, on each chronology
    errors: np.ndarray  # (n_rows, n_draws, p): each history less that
    presence: np.ndarray  # (n_rows,), up to 1: less near an end or a gap
    anchored: bool  # whether it has the reference period


class Stack(NamedTuple):
    """The histories of a region, up to a constant. Arrays are 0 at an age that no core covers."""

    draws: np.ndarray  # (n_ages, n_draws, p)
    weights: np.ndarray  # (n_cores, n_ages)
    correlation: list[ErrorCorrelation]  # as it was used
    from_departures: np.ndarray  # (p,): the share of the variance that local departures add


def stack(
    tracks: list[Track],
    km: np.ndarray,
    correlation: list[ErrorCorrelation],
    step: float,
    rng: np.random.Generator,
) -> Stack:
    """Draw the region's histories. The tracks' errors are overwritten."""
    weights = votes(tracks, km)
    correlation = with_agreement(tracks, weights, km, correlation)
    share_errors(tracks, km, correlation)
    values = [np.add(track.errors, track.curves, out=track.errors) for track in tracks]
    curve, observed, expected = common_curve(tracks, values, weights)
    departures = local_departures(tracks, weights, observed - expected, step, rng)
    covered = weights.any(axis=0)
    added = _variance_of_changes(departures[covered])
    whole = added + _variance_of_changes(curve[covered])
    return Stack(curve + departures, weights, correlation, added / np.maximum(whole, 1e-300))


def votes(tracks: list[Track], km: np.ndarray) -> np.ndarray:
    """Weigh the cores at each age, so that a crowd of neighbours has one vote between them.

    What counts as a neighbour depends on the size of the region. This is declustering.
    """
    presence = np.zeros((len(tracks), 1 + max(track.rows[-1] for track in tracks)))
    for row, track in zip(presence, tracks, strict=True):
        row[track.rows] = track.presence
    reach = np.clip(km.max() / 4, *CROWD_KM)
    crowd = np.exp(-((km / reach) ** 2)) @ presence
    share_of_crowd = presence / np.maximum(crowd, 1e-300)
    weights = presence * share_of_crowd
    return weights / np.maximum(weights.sum(axis=0), 1e-300)


def with_agreement(
    tracks: list[Track], weights: np.ndarray, km: np.ndarray, correlation: list[ErrorCorrelation]
) -> list[ErrorCorrelation]:
    """Raise the shared error if the cores agree better than their own errors would allow.

    A core's whole error is known. What does not show as scatter between the cores must be common
    to them, as when they all understate the same change.
    """
    means = [track.curves.mean(axis=1, keepdims=True) for track in tracks]
    _, observed, _ = common_curve(tracks, means, weights)
    _, _, if_unrelated = common_curve(tracks, [track.errors for track in tracks], weights)
    pairs = np.maximum(1 - np.sum(weights**2, axis=0), 1e-12)  # their total weight, at each age
    raised = []
    for k, each in enumerate(correlation):
        unshared = np.sum(weights * ((1 - each.among(km)) @ weights), axis=0) / pairs
        expected = if_unrelated[:, k] @ unshared
        missing = 1 - observed[:, k].sum() / expected if expected > 1e-12 else 0
        raised.append(each._replace(regional=round(float(np.clip(missing, 0, MOST_REGIONAL)), 3)))
    return raised


def share_errors(tracks: list[Track], km: np.ndarray, correlation: list[ErrorCorrelation]) -> None:
    """Give the errors of the cores at each age the correlation that their distances imply."""
    present: dict[int, list[tuple[int, np.ndarray]]] = {}
    for core, track in enumerate(tracks):
        for row, errors in zip(track.rows, track.errors, strict=True):
            present.setdefault(row, []).append((core, errors))
    for found in present.values():
        cores, errors = zip(*found, strict=True)
        correlations = np.array([each.among(km[np.ix_(cores, cores)]) for each in correlation])
        for old, new in zip(errors, correlate(np.array(errors), correlations), strict=True):
            old[:] = new


def common_curve(
    tracks: list[Track], values: list[np.ndarray], weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit ``value = offset of the core + curve at the age`` to each draw, by least squares.

    The offsets align the cores wherever they overlap, so one that ends leaves no step.

    Returns
    -------
    curve : ndarray, shape (n_ages, n_draws, p)
    observed, expected : ndarray, shape (n_ages, p)
        The scatter of the cores' means about the curve, and what their errors would give.
    """
    own = [weight[track.rows] for weight, track in zip(weights, tracks, strict=True)]
    average = np.zeros((weights.shape[1], *values[0].shape[1:]))
    for track, weight, x in zip(tracks, own, values, strict=True):
        average[track.rows] += weight[:, None, None] * x
    apart = [
        np.tensordot(weight, x - average[track.rows], 1)
        for track, weight, x in zip(tracks, own, values, strict=True)
    ]
    overlaps = np.diag(weights.sum(axis=1)) - weights @ weights.T
    # Adding a constant to every offset fits as well. We keep those of anchored cores near 0.
    overlaps += np.diag([1e-6 if track.anchored else 0 for track in tracks])
    offsets = np.tensordot(np.linalg.inv(overlaps), apart, 1)
    curve = average - np.tensordot(weights.T, offsets, 1)

    observed = np.zeros((len(curve), curve.shape[2]))
    expected = np.zeros_like(observed)
    for track, weight, x, offset in zip(tracks, own, values, offsets, strict=True):
        residuals = x - offset - curve[track.rows]
        observed[track.rows] += weight[:, None] * residuals.mean(axis=1) ** 2
        expected[track.rows] += weight[:, None] * residuals.var(axis=1)
    return curve, observed, expected


def local_departures(
    tracks: list[Track],
    weights: np.ndarray,
    excess: np.ndarray,
    step: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw the error that comes from having these lakes, and not others of the region.

    If the cores scatter more than their errors explain, by an `excess` of shape (n_ages, p), the
    lakes really differ. We give each a random departure of the size that would explain it, and see
    what that does to the curve. This is the method of moments of a random-effects meta-analysis.
    """
    n_draws = tracks[0].errors.shape[1]
    memory = np.exp(-step / LOCAL_YEARS)
    departures = [_departures(track.rows, n_draws, memory, rng) for track in tracks]
    effect, _, scatter = common_curve(tracks, departures, weights)

    def pooled(x: np.ndarray) -> np.ndarray:  # over nearby ages, and a little over them all
        return gaussian_filter1d(x, LOCAL_YEARS / step, axis=0) + 0.1 * x.mean(axis=0)

    sizes = np.sqrt(np.maximum(pooled(excess), 0) / np.maximum(pooled(scatter), 1e-6))
    return np.dstack([size[:, None] * rng.permutation(effect[..., 0], axis=1) for size in sizes.T])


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


def _variance_of_changes(draws: np.ndarray) -> np.ndarray:
    """Give each variable's mean variance, once each history has lost its own mean."""
    return (draws - draws.mean(axis=0)).var(axis=1).mean(axis=0)


def _departures(
    rows: np.ndarray, n_draws: int, memory: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw series of unit variance at `rows` of the grid, with shape (n_rows, n_draws, 1)."""
    shocks = rng.standard_normal((rows[-1] - rows[0] + 1, n_draws, 1))
    return autoregress(shocks, memory)[rows - rows[0]].astype(np.float32)
