"""Joining the draws of separate samples into whole climate histories.

The draws of each sample are reordered among the histories, so that one which is too warm at one
sample tends to stay too warm. This is ensemble copula coupling (Schefzik et al. 2013). No sample's
distribution changes, so a short event keeps its size and every history stays in the hull.

A history's error has three parts. The site's own error lasts as long as the vegetation stays the
same. A second part fades with time, and the rest is noise.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from zanicc_lite.marginal.core_prior import sample_means, within_covariance
from zanicc_lite.support.autoregression import autoregress
from zanicc_lite.support.jit import fast_lean_kernel, kernel
from zanicc_lite.support.parallel import thread_map

# The model.
ERROR_SHARE = 0.95  # the rest is noise, which makes neighbouring samples differ
FADING_SHARE = 0.1  # fitted to the differences between twin lakes,
ERROR_YEARS = 3000  # as is the time scale on which it fades
TURNOVER = 2.0  # a change of this many posterior standard deviations renews 40% of the site's error

# The effort.
REACH = 64  # places along the line within which two histories may swap their draws
SWEEPS = 2
BATCH = 64  # samples that a thread reorders at a time
LEAST_VARIANCE = 1e-6  # so that a variable that never varies can still be whitened


class Errors(NamedTuple):
    """How a sample's error persists. The shares are of its variance."""

    error_share: float  # all that persists, the site's share included
    site_share: float
    error_years: float  # the time scale of the rest

    @property
    def fading_share_of_rest(self) -> float:
        """Of the variance that is not the site's, the share that fades. The others are noise."""
        if self.site_share == 1:
            return 0.0
        return (self.error_share - self.site_share) / (1 - self.site_share)

    @classmethod
    def of(cls, share: float | None, site: float | None, years: float | None) -> Self:
        """Fill in the defaults. The site keeps its usual part of whatever share persists."""
        share = max(ERROR_SHARE, site or 0) if share is None else share
        site = share * (1 - FADING_SHARE / ERROR_SHARE) if site is None else site
        return cls(float(share), float(site), float(years or ERROR_YEARS))


def reorder(
    climate: np.ndarray,
    years: np.ndarray,
    errors: Errors,
    rng: np.random.Generator,
    label: str | None = None,
    turnover: float = TURNOVER,
) -> np.ndarray:
    """Say which draw of each sample each history takes, so that its errors persist.

    Parameters
    ----------
    climate : ndarray, shape (n_samples, n_draws, n_variables)
        Each sample's draws, in no particular order and on the model's scale. The samples are in
        order of age.
    years : ndarray, shape (n_samples - 1, n_draws)
        The time between neighbours, on each history's own chronology.
    errors : Errors
    rng : Generator
    label : str, optional
        For a progress bar.
    turnover : float
        The change, in posterior standard deviations, that renews 40% of the site's error.

    Returns
    -------
    ndarray of int, shape (n_samples, n_draws)
        At sample i, history r takes the draw that is named at ``[i, r]``.
    """
    whitened = whiten(climate)
    wanted = _wanted_errors(whitened, years, errors, rng, turnover)

    def reorder_batch(start: int) -> list[np.ndarray]:
        rows = slice(start, start + BATCH)
        return list(map(match, wanted[rows], whitened[rows]))

    return np.vstack(list(thread_map(reorder_batch, range(0, len(whitened), BATCH), label)))


def rough_histories(
    climate: np.ndarray, gaps: np.ndarray, errors: Errors, rng: np.random.Generator
) -> np.ndarray:
    """Reorder each variable's draws by rank alone, which is quick but parts the variables.

    `climate` is as for `reorder`, and `gaps`, (n_samples - 1,), is the same for every history.
    """
    years = np.broadcast_to(gaps[:, None], (len(gaps), climate.shape[1]))
    wanted = _wanted_errors(whiten(climate), years, errors, rng, TURNOVER)
    histories = np.empty_like(climate)
    np.put_along_axis(histories, wanted.argsort(axis=1), np.sort(climate, axis=1), axis=1)
    return histories


def _wanted_errors(
    whitened: np.ndarray,
    years: np.ndarray,
    errors: Errors,
    rng: np.random.Generator,
    turnover: float,
) -> np.ndarray:
    """Draw the standard normal errors that the histories are to follow."""
    _, n_histories, n_variables = whitened.shape
    elapsed = years / errors.error_years
    passing = persistent_errors(elapsed, errors.fading_share_of_rest, n_variables, rng)
    lasting = site_errors(sample_means(whitened) / turnover, n_histories, rng)
    return math.sqrt(1 - errors.site_share) * passing + math.sqrt(errors.site_share) * lasting


def site_errors(means: np.ndarray, n_histories: int, rng: np.random.Generator) -> np.ndarray:
    """Draw standard normal errors that are the same wherever the reconstructed climate is.

    Each is a random wave over the samples' `means`, (n_samples, p). Two samples at a distance d
    then have the correlation exp(−d² / 2). The result is (n_samples, n_histories, p).
    """
    n_variables = means.shape[1]
    frequency = rng.standard_normal((n_variables, n_histories, n_variables))
    phase = np.tensordot(means, frequency, 1).astype(np.float32)
    cosine_part, sine_part = rng.standard_normal((2, n_histories, n_variables), np.float32)
    return cosine_part * np.cos(phase) + sine_part * np.sin(phase)


def persistent_errors(
    elapsed: np.ndarray, share: float, n_variables: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw standard normal series: an Ornstein–Uhlenbeck process for `share`, and white noise.

    `elapsed` has shape (n_samples - 1, n_histories), in time scales. The result has shape
    (n_samples, n_histories, n_variables).
    """
    n_gaps, n_histories = elapsed.shape
    memory = np.exp(-elapsed)[:, :, None]
    slow, white = rng.standard_normal((2, n_gaps + 1, n_histories, n_variables), np.float32)
    return math.sqrt(share) * autoregress(slow, memory) + math.sqrt(1 - share) * white


def match(errors: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Give each history one of a sample's draws, which lies among them as its error does.

    Both have shape (n, n_variables). We line both up in the same way, pair them off, and let near
    neighbours in the line swap. For one variable this matches ranks.
    """
    histories = _halving_order(errors)
    their_draws = _halving_order(draws)
    lined_up = (x.T.astype(np.float32, order="C") for x in (errors[histories], draws[their_draws]))
    _swap_if_closer(*lined_up, their_draws)
    reordered = np.empty(len(draws), np.int64)
    reordered[histories] = their_draws
    return reordered


@kernel
def _swap_if_closer(errors: np.ndarray, draws: np.ndarray, labels: np.ndarray) -> None:
    """Swap two columns of `draws`, and their `labels`, if that brings them nearer to `errors`."""
    n_variables, n = errors.shape
    agreement = np.empty(REACH, np.float32)
    for _ in range(SWEEPS):
        for a in range(n):
            end = min(a + REACH, n)
            b = _first_at_odds(errors, draws, a, a + 1, end, agreement)
            while b < end:
                labels[a], labels[b] = labels[b], labels[a]
                for v in range(n_variables):
                    draws[v, a], draws[v, b] = draws[v, b], draws[v, a]
                b = _first_at_odds(errors, draws, a, b + 1, end, agreement)


@fast_lean_kernel
def _first_at_odds(
    errors: np.ndarray, draws: np.ndarray, a: int, start: int, end: int, agreement: np.ndarray
) -> int:
    """Find the first column from `start` whose draw and error lie on opposite sides of `a`'s.

    If there is none, give `end`. Looking at all of them at once is quicker than stopping early.
    """
    agreement[:] = 0
    for v in range(len(errors)):
        error = errors[v, a]
        draw = draws[v, a]
        other_errors = errors[v, start:end]
        other_draws = draws[v, start:end]
        for k in range(end - start):
            agreement[k] += (error - other_errors[k]) * (draw - other_draws[k])
    first = end
    for k in range(end - start):
        first = min(first, start + k if agreement[k] < 0 else end)
    return first


def _halving_order(points: np.ndarray) -> np.ndarray:
    """Halve the points by one variable, halve each half by the next, and so on: a k-d tree."""
    return np.argsort(_halve(np.argsort(points.T.copy())))


@kernel
def _halve(rising: np.ndarray) -> np.ndarray:
    """Give each point a part of its own. Row v of `rising` lists the points by variable v."""
    n_variables, n = rising.shape
    part = np.zeros(n, np.int64)
    level = 0
    while 2**level < n:
        sizes = np.bincount(part)
        passed = np.zeros_like(sizes)
        for point in rising[level % n_variables]:
            whole = part[point]
            in_upper_half = 2 * passed[whole] >= sizes[whole]
            part[point] = 2 * whole + in_upper_half
            passed[whole] += 1
        level += 1
    return part


def whiten(draws: np.ndarray) -> np.ndarray:
    """Change units so that the covariance of a sample's draws is on average the identity."""
    means = sample_means(draws)
    within = within_covariance(draws, means)
    spread = np.sqrt(within.diagonal() + means.var(axis=0))
    scale = 1 / np.where(spread > 0, spread, 1)
    variances, axes = np.linalg.eigh(within * np.outer(scale, scale))
    inverse_root = (axes / np.sqrt(variances.clip(LEAST_VARIANCE))) @ axes.T
    return (draws - means.mean(axis=0)) @ (scale[:, None] * inverse_root)
