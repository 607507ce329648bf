"""The likelihood of a pollen sample with the random effects integrated out.

As a function of the log abundance, the Poisson likelihood of y grains is close to a Gaussian
with mean ψ(y) and variance ψ′(y). The random effects are Gaussian too, so for the taxa that
are present the integral has a closed form. Each absent taxon then adds the chance of seeing
none of it, given those present. A count of NaN marks a taxon that was not counted.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import digamma, ndtr, polygamma

from zanicc_lite.errors import check_choice
from zanicc_lite.inverse.fastmath import fast_exp, fast_log

BATCH = 16  # samples at a time, and
STRIP = 512  # climates at a time, so that the work stays in the processor's cache
ONE = np.float32(1)


class Terms(NamedTuple):
    """The parts of the log-likelihood, each of shape (n_samples, n_climates)."""

    distance: np.ndarray  # squared Mahalanobis distance of the log abundances that were seen
    presence: np.ndarray  # log chance that no taxon seen is a structural zero
    absence: np.ndarray  # log chance of finding none of the other taxa

    def log_likelihood(self) -> np.ndarray:
        """Add the parts, leaving out what does not depend on climate."""
        return self.presence + self.absence - self.distance / 2


def likelihood_terms(
    counts: np.ndarray, log_f: np.ndarray, probit: np.ndarray, covariance: np.ndarray
) -> Iterator[tuple[slice, Terms]]:
    """Evaluate every sample at every climate, under one posterior draw.

    Parameters
    ----------
    counts : ndarray, shape (n_samples, n_taxa)
    log_f, probit : ndarray, shape (n_climates, n_taxa)
        The draw's surfaces at the climates.
    covariance : ndarray, shape (n_taxa, n_taxa)
        The covariance of the random effects.

    Yields
    ------
    rows : slice
        A batch of the samples.
    terms : Terms
    """
    log_f, probit = (np.ascontiguousarray(a.T, dtype=np.float32) for a in (log_f, probit))
    on = ndtr(-np.clip(probit, -5, 5))
    log_on, covariance = np.log(on), np.ascontiguousarray(covariance, dtype=np.float64)
    for start in range(0, len(counts), BATCH):
        rows = slice(start, start + BATCH)
        y = np.nan_to_num(counts[rows], nan=-1)
        grains = np.maximum(y, 0.5)  # less than half a grain says no more than half a grain
        noise = np.where(y > 0, polygamma(1, grains), 0)
        orders = np.argsort(-y, axis=1, kind="stable")  # the commonest first, the uncounted last
        distance, absence = _terms(y, orders, digamma(grains), noise, log_f, on, covariance)
        yield rows, Terms(distance, (y > 0).astype(np.float32) @ log_on, absence)


def leave_out(
    counts: np.ndarray, taxa: Sequence[str], not_counted: Sequence[str]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Mark the taxa that were not counted with NaN, and note any grains that this sets aside."""
    counts, notes = counts.astype(np.float64), []
    for taxon in dict.fromkeys([not_counted] if isinstance(not_counted, str) else not_counted):
        check_choice("taxon", taxon, taxa)
        column = counts[:, list(taxa).index(taxon)]
        if (grains := np.nansum(column)) > 0:
            notes.append(f"{taxon} is marked as not counted, so its {grains:g} grains are unused.")
        column[:] = np.nan
    return counts, tuple(notes)


@njit(cache=True, nogil=True)
def _eliminate(
    order: np.ndarray, n_seen: int, noise: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Regress each taxon on the seen taxa before it in `order`: a partial Cholesky factor.

    Log abundances are taken relative to the first taxon, which removes the sample's free level.
    Returns the slopes on the standardised residuals, and the variances that remain.
    """
    first, size = order[0], len(order)
    slopes, variance = np.zeros((size, n_seen + 3), np.float32), np.zeros(size)
    for a in range(1, size):
        j = order[a]
        shared = covariance[first, first] + noise[first] - covariance[j, first]
        variance[a] = shared + covariance[j, j] - covariance[j, first] + noise[j]
        for b in range(1, min(a, n_seen)):
            left = shared + covariance[j, order[b]] - covariance[order[b], first]
            for c in range(1, b):
                left -= slopes[a, c] * slopes[b, c]
            slopes[a, b] = left / np.sqrt(variance[b])
            variance[a] -= slopes[a, b] ** 2
    return slopes, variance


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _terms(
    counts: np.ndarray,
    orders: np.ndarray,
    reading: np.ndarray,
    noise: np.ndarray,
    log_f: np.ndarray,
    on: np.ndarray,
    covariance: np.ndarray,
) -> np.ndarray:
    terms = np.zeros((2, len(counts), log_f.shape[1]), np.float32)
    mean, residuals = np.empty(STRIP, np.float32), np.zeros((len(log_f) + 3, STRIP), np.float32)
    for i in range(len(counts)):
        order, n_seen = orders[i, : np.sum(counts[i] >= 0)], np.sum(counts[i] > 0)
        if n_seen == 0:
            continue
        slopes, variance = _eliminate(order, n_seen, noise[i], covariance)
        for start in range(0, log_f.shape[1], STRIP):
            at = slice(start, start + STRIP)
            first, level = log_f[order[0], at], np.float32(reading[i, order[0]])
            for a, j in enumerate(order):
                _expect(mean, level, log_f[j, at], first, slopes[a], residuals, min(a, n_seen))
                if a >= n_seen:
                    _add_absent(terms[1, i, at], mean, variance[a], on[j, at])
                elif a > 0:
                    _add_seen(terms[0, i, at], residuals[a], mean, variance[a], reading[i, j])
    return terms


@njit(cache=True, nogil=True, fastmath=True)
def _expect(
    mean: np.ndarray,
    level: float,
    log_f: np.ndarray,
    first: np.ndarray,
    slopes: np.ndarray,
    residuals: np.ndarray,
    n_known: int,
) -> None:
    """Fill `mean` with a taxon's expected log count, given the `n_known` taxa before it."""
    for k in range(len(log_f)):
        mean[k] = level + log_f[k] - first[k]
    for b in range(1, n_known, 4):  # four taxa to a pass is twice as fast; the rest are zeros
        s0, s1, s2, s3 = slopes[b], slopes[b + 1], slopes[b + 2], slopes[b + 3]
        r0, r1, r2, r3 = residuals[b], residuals[b + 1], residuals[b + 2], residuals[b + 3]
        for k in range(len(log_f)):
            mean[k] += s0 * r0[k] + s1 * r1[k] + s2 * r2[k] + s3 * r3[k]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _add_seen(
    distance: np.ndarray, residual: np.ndarray, mean: np.ndarray, variance: float, reading: float
) -> None:
    seen, precision = np.float32(reading), np.float32(variance**-0.5)
    for k in range(len(distance)):
        residual[k] = (seen - mean[k]) * precision
        distance[k] += residual[k] * residual[k]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _add_absent(absence: np.ndarray, mean: np.ndarray, variance: float, on: np.ndarray) -> None:
    """Add log(ζ + (1 − ζ) q), where q is the chance of missing a taxon that is switched on."""
    slope, shift = np.float32(1.702 / np.sqrt(variance + 1.5)), np.float32(0.45)
    for k in range(len(absence)):
        missed = ONE / (ONE + fast_exp(slope * (mean[k] + shift)))
        absence[k] += fast_log(ONE - on[k] + on[k] * missed)
