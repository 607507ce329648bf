"""The error of a region's curve.

Averaging removes only the error that differs from core to core, which is what shows as scatter
between them. So the curve's error has three parts:

- the cores' own errors, which go through the same fit as their values, offsets and all;
- the error that they share, which is as large as one core's however many there are;
- the real departures of these lakes from their region, if they scatter more than that explains.

Where one core links young cores to old ones, all of its error thus reaches every older age.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from zanicc_lite.calibration.error_correlation import ErrorCorrelation
from zanicc_lite.regions.stacking import common_curve, weighted_mean
from zanicc_lite.regions.tracks import Track
from zanicc_lite.support.autoregression import autoregress

MOST_REGIONAL = 0.5  # agreement can move at most this much of the cores' own error to the region
LOCAL_YEARS = 3000  # the time scale of a lake's real departures from its region


class Uncertainty(NamedTuple):
    """The error of a region's curve, up to a constant in each history."""

    draws: np.ndarray  # (n_ages, n_draws, p)
    correlation: list[ErrorCorrelation]  # as it was used
    from_departures: np.ndarray  # (p,): the share of the variance that local departures add


def uncertainty(
    tracks: list[Track],
    votes: np.ndarray,
    km: np.ndarray,
    correlation: list[ErrorCorrelation],
    step: float,
    rng: np.random.Generator,
) -> Uncertainty:
    """Draw the errors of the region's histories."""
    _, observed = _fitted(tracks, [track.mean for track in tracks], votes)
    own, if_unrelated = _fitted(tracks, [track.errors for track in tracks], votes)
    scatter_ratios = observed.sum(axis=0) / np.maximum(if_unrelated.sum(axis=0), 1e-300)
    correlation = [
        with_agreement(each, ratio, votes, km)
        for each, ratio in zip(correlation, scatter_ratios, strict=True)
    ]
    shared = np.array([mean_correlation(each, votes, km) for each in correlation])
    errors = np.sqrt(1 - shared) * own + np.sqrt(shared) * one_cores_error(tracks, len(own), rng)
    excess = observed - (1 - shared) * if_unrelated
    departures = local_departures(tracks, votes, excess, step, rng)

    covered = votes.any(axis=0)
    added = _variance_of_changes(departures[covered])
    whole = added + _variance_of_changes(errors[covered])
    return Uncertainty(errors + departures, correlation, added / np.maximum(whole, 1e-300))


def mean_correlation(correlation: ErrorCorrelation, votes: np.ndarray, km: np.ndarray) -> float:
    """Average the correlation of errors over the pairs of cores that vote together."""
    pairs = votes @ votes.T
    np.fill_diagonal(pairs, 0)
    return float(np.sum(pairs * correlation.at(km)) / max(pairs.sum(), 1e-300))


def with_agreement(
    correlation: ErrorCorrelation, scatter_ratio: float, votes: np.ndarray, km: np.ndarray
) -> ErrorCorrelation:
    """Raise the shared error if the cores scatter less than their unshared errors should.

    A core's whole error is known. What does not show as scatter must be common to the cores, as
    when they all understate the same change. The `scatter_ratio` is to that of unrelated errors.
    """
    if len(km) == 1:
        return correlation
    missing = 1 - scatter_ratio / (1 - mean_correlation(correlation, votes, km))
    return correlation._replace(regional=round(float(np.clip(missing, 0, MOST_REGIONAL)), 3))


def one_cores_error(tracks: list[Track], n_ages: int, rng: np.random.Generator) -> np.ndarray:
    """Draw an error like that of a single core which spanned every age.

    Each history follows one of the longer cores, chosen at random, and goes on from its ends with
    others. The draws are shuffled, so that they are unrelated to the cores' own.
    """
    _, n_draws, n_variables = tracks[0].errors.shape
    changes = np.zeros((n_ages, n_draws, n_variables))
    highest = np.zeros((n_ages, n_draws, 1))
    for track in tracks:
        rows = track.rows[1:]
        priority = len(rows) * rng.uniform(0.5, 1, (n_draws, 1))
        own = np.diff(rng.permutation(track.errors, axis=1), axis=0)
        changes[rows] = np.where(priority > highest[rows], own, changes[rows])
        highest[rows] = np.maximum(highest[rows], priority)
    return changes.cumsum(axis=0)


def local_departures(
    tracks: list[Track],
    votes: np.ndarray,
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
    unit = [_unit_departures(track.rows, n_draws, memory, rng) for track in tracks]
    _, scatter = _fitted(tracks, unit, votes)

    def pooled(x: np.ndarray) -> np.ndarray:  # over nearby ages, and a little over them all
        return gaussian_filter1d(x, LOCAL_YEARS / step, axis=0) + 0.1 * x.mean(axis=0)

    effects = []
    for size in np.sqrt(np.maximum(pooled(excess), 0) / np.maximum(pooled(scatter), 1e-6)).T:
        departures = [size[t.rows, None, None] * x for t, x in zip(tracks, unit, strict=True)]
        effects.append(rng.permutation(common_curve(tracks, departures, votes).curve, axis=1))
    return np.dstack(effects)


def _fitted(
    tracks: list[Track], values: list[np.ndarray], votes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the common curve of some values, and their mean square about it, (n_ages, p)."""
    fit = common_curve(tracks, values, votes)
    squares = [np.mean(each**2, axis=1, keepdims=True) for each in fit.residuals(tracks, values)]
    return fit.curve, weighted_mean(tracks, squares, votes)[:, 0]


def _variance_of_changes(draws: np.ndarray) -> np.ndarray:
    """Give each variable's mean variance, once each history has lost its own mean."""
    return (draws - draws.mean(axis=0)).var(axis=1).mean(axis=0)


def _unit_departures(
    rows: np.ndarray, n_draws: int, memory: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw series of unit variance at `rows` of the grid, with shape (n_rows, n_draws, 1)."""
    shocks = rng.standard_normal((rows[-1] - rows[0] + 1, n_draws, 1))
    return autoregress(shocks, memory)[rows - rows[0]].astype(np.float32)
