"""A temporal prior: how much each sample should borrow from its neighbours.

The posterior means of the samples are read as noisy readings of a random walk with rare jumps.
The Kalman smoother of a random walk is a weighted average of the readings. Here the same weights
mix the samples' *draws*. The mixture has the smoothed mean, but every draw in it is still a draw
of some sample, so that it stays in the hull and two modes remain two.

Climate is in units in which the core's average posterior covariance is the identity.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

JUMP_RATE = 0.01  # jumps in a typical gap between two samples
JUMP_VARIANCE = 4.0
LEAST_SIZE = 0.1  # added to each posterior's variance, so that no sample is taken as exact
NOISES = np.geomspace(0.1, 1.6, 9)  # a reading's variance, as a share of its sample's posterior's
DRIFTS = np.geomspace(1e-4, 10, 21)  # the variance that the walk gains in a typical gap


class Filtered(NamedTuple):
    """What the samples before each one say about it. Axes: sample, candidate walk, variable."""

    mean: np.ndarray  # the filtered level at the sample before
    variance: np.ndarray  # of the level at this sample, if there was no jump
    gain: np.ndarray  # the weight that the filter then gives to this sample's own reading
    log_likelihood: np.ndarray  # of all the readings, for each candidate walk


def smooth(draws: np.ndarray, gaps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Say whose draw each sample should take, so that its mean is the smoothed one.

    Parameters
    ----------
    draws : ndarray, shape (n_samples, n_draws, n_variables)
        Whitened climate, in order of age.
    gaps : ndarray, shape (n_samples - 1,)
        The time between neighbours, as a multiple of the typical time.

    Returns
    -------
    ndarray of int, shape (n_samples, n_draws)
        Draw r of sample i is to be draw r of the sample named at ``[i, r]``.
    """
    readings, size = draws.mean(axis=1), draws.var(axis=1).mean(axis=1) + LEAST_SIZE
    noises, drifts = (grid.ravel() for grid in np.meshgrid(NOISES, DRIFTS))
    best = [_filter(readings, np.outer(size, noises), gaps, drifts).log_likelihood.argmax()]
    noise, drift = np.outer(size, noises[best]), drifts[best]
    down = _filter(readings, noise, gaps, drift)
    up = _filter(readings[::-1], noise[::-1], gaps[::-1], drift)
    above, below = _side_weights(readings, noise[:, 0], gaps, down, up)

    n, n_draws = draws.shape[:2]
    from_above = _sources(down.gain[:, 0], n_draws, rng)
    from_below = n - 1 - _sources(up.gain[:, 0], n_draws, rng)[::-1]
    u = _even_uniforms(n, n_draws, rng)
    sides = [u < above[:, None], 1 - u < below[:, None]]
    return np.select(sides, [from_above, from_below], np.arange(n)[:, None])


def _filter(
    readings: np.ndarray, noise: np.ndarray, gaps: np.ndarray, drift: np.ndarray
) -> Filtered:
    """Run a Kalman filter for each candidate walk, merging "jump" and "no jump" at each step."""
    (n, p), prior = readings.shape, _log_chances(gaps)
    mean, variance = np.zeros((n, len(drift), p)), np.ones((n, len(drift)))
    gain, total = np.ones((n, len(drift))), np.zeros(len(drift))
    level, doubt = np.tile(readings[0], (len(drift), 1)), noise[0]
    for i in range(1, n):
        mean[i], variance[i] = level, doubt + drift * gaps[i - 1]
        ahead = variance[i] + [[0], [JUMP_VARIANCE]]
        miss = ((readings[i] - level) ** 2).sum(axis=1)
        calm, jump = prior[:, [i - 1]] + _log_normal(miss, ahead + noise[i], p)
        total += np.logaddexp(calm, jump)
        chance, gains = expit(jump - calm), ahead / (ahead + noise[i])
        gain[i] = gains[0] + chance * (gains[1] - gains[0])
        level = level + gain[i, :, None] * (readings[i] - level)
        doubt = gain[i] * noise[i] + chance * (1 - chance) * (gains[1] - gains[0]) ** 2 * miss / p
    return Filtered(mean, variance, gain, total)


def _side_weights(
    readings: np.ndarray, noise: np.ndarray, gaps: np.ndarray, down: Filtered, up: Filtered
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the filters on the two sides of each sample against its own reading.

    There are four cases, as each side may have a jump. Within a case the weights go by precision.
    """
    p, jump, prior = readings.shape[1], np.array([[0], [JUMP_VARIANCE]]), _log_chances(gaps)
    a, b = (down.variance[:, 0] + jump)[:, None], up.variance[::-1, 0] + jump  # axes: a, b, sample
    a[..., 0] = b[..., -1] = 1e12  # nothing lies beyond the ends
    gain = a / (a + noise)
    miss = readings - down.mean[:, 0]
    miss_below = down.mean[:, 0] + gain[..., None] * miss - up.mean[::-1, 0]
    log_chance = (
        np.pad(prior, ((0, 0), (1, 0)))[:, None]
        + np.pad(prior, ((0, 0), (0, 1)))
        + _log_normal((miss**2).sum(axis=-1), a + noise, p)
        + _log_normal((miss_below**2).sum(axis=-1), gain * noise + b, p)
    )
    share = softmax(log_chance, axis=(0, 1)) / (1 / a + 1 / b + 1 / noise)
    return (share / a).sum(axis=(0, 1)), (share / b).sum(axis=(0, 1))


def _sources(gain: np.ndarray, n_draws: int, rng: np.random.Generator) -> np.ndarray:
    """Filter draws in place of means, and name the source of each draw just before each sample.

    Each sample replaces the share `gain` of the draws that the filter carries with its own.
    """
    replaced = _even_uniforms(len(gain), n_draws, rng) < gain[:, None]
    latest = np.maximum.accumulate(replaced * np.arange(len(gain))[:, None], axis=0)
    return np.vstack([latest[:1], latest[:-1]])


def _even_uniforms(n: int, n_draws: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permuted(np.tile((np.arange(n_draws) + 0.5) / n_draws, (n, 1)), axis=1)


def _log_chances(gaps: np.ndarray) -> np.ndarray:
    """Give the log chances of no jump and of a jump in each gap, with shape (2, n_gaps)."""
    expected = JUMP_RATE * gaps + 1e-300
    return np.array([-expected, np.log(-np.expm1(-expected))])


def _log_normal(squared_miss: np.ndarray, variance: np.ndarray, p: int) -> np.ndarray:
    return -(squared_miss / variance + p * np.log(variance)) / 2
