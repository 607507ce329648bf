"""Algorithm 1: a Monte Carlo estimate of the ZANIM-LN likelihood.

Given the switches z and the random effects u, a sample is multinomial. Averaging that
probability over T draws of (z, u) estimates the likelihood. A taxon that was seen must be
switched on, so z is drawn for the others only, and the estimate carries the probability
1 − ζ of each switch that was forced. The paper prints the algorithm without that factor.

Read `plain_estimate` first: it is the algorithm, for one sample at one climate. Like the rest, it
leaves out the multinomial coefficient, which does not depend on climate.

The rest of the file only makes it fast. SIR wants every sample at every proposed climate, and ESS
wants each sample at a climate of its own, so there are two fast versions. In both, one set of
latent draws serves all samples: each estimate keeps its distribution, and their errors are shared.
`estimate_table` vectorises over climates, and `estimate_rows` over latent draws. Timed for SIR's
work, the first takes 2.5 ns an estimate and the other 190 ns. For ESS's work the order reverses,
with 0.6 µs against a millisecond.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, logsumexp, ndtr

from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.distribution import covariance_root
from zanicc_lite.support.jit import fast_exp, fast_kernel, fast_log

RowLikelihood = Callable[[np.ndarray, np.ndarray], np.ndarray]
FLOOR = np.float32(-60)  # a log-abundance this far below the largest is as good as nothing
TINY = 1e-37  # nearly the least that single precision holds; a sum from here has a log
TILE = 1024  # proposals that stay in the processor's cache while all samples pass over them


def plain_estimate(
    y: np.ndarray,
    log_f: np.ndarray,
    on: np.ndarray,
    root: np.ndarray,
    latent_draws: int,
    unbiased: bool,
    rng: np.random.Generator,
) -> float:
    """Algorithm 1, for one sample at one climate.

    Parameters
    ----------
    y : ndarray, shape (n_taxa,)
        The counts.
    log_f, on : ndarray, shape (n_taxa,)
        log θ, up to a constant, and 1 − ζ.
    root : ndarray, shape (n_taxa, n_taxa)
        ``root @ root.T`` is the covariance of u.
    latent_draws : int
        T, the number of draws to average over.
    unbiased : bool
        False leaves out the probability of the forced switches, as the paper does.
    rng : numpy.random.Generator

    Returns
    -------
    float
        The log of the estimate.
    """
    seen = y > 0
    effects, uniforms = _draw_latents(root, latent_draws, rng)
    log_multinomials = []
    for u, uniform in zip(effects.T, uniforms.T, strict=True):
        z = seen | (uniform < on)
        log_shares = log_softmax(log_f[z] + u[z])  # of the taxa that are switched on
        log_multinomials.append(y[z] @ log_shares)
    log_mean = logsumexp(log_multinomials) - np.log(latent_draws)
    log_forced = np.log(on[seen]).sum() if unbiased else 0
    return float(log_mean + log_forced)


class Predictions(NamedTuple):
    """One posterior draw of the forward model, at K climates."""

    log_f: np.ndarray  # (n_taxa, K): log θ, up to a constant for each climate
    on: np.ndarray  # (n_taxa, K): 1 − ζ, the probability that a taxon is switched on
    root: np.ndarray  # (n_taxa, n_taxa): root @ root.T is the covariance of u


def predict(calibration: Calibration, climates: np.ndarray, draw: int) -> Predictions:
    """Algorithm 3, for one posterior draw: evaluate both forests at `climates`, shape (K, p)."""
    root = covariance_root(calibration.covariance[draw]).astype(np.float32)
    return Predictions(*_curves(calibration, climates, draw), root)


def estimate_table(
    counts: np.ndarray, at: Predictions, latent_draws: int, unbiased: bool, rng: np.random.Generator
) -> np.ndarray:
    """Algorithm 1, for every sample at every climate.

    Parameters
    ----------
    counts : ndarray, shape (n_samples, n_taxa)
    at : Predictions
        The forward model at K climates, each of which gets latent draws of its own.
    latent_draws, unbiased, rng
        As for `plain_estimate`.

    Returns
    -------
    ndarray, shape (n_samples, K)
        The log of the estimate.
    """
    counts = np.ascontiguousarray(counts, dtype=np.float32)
    log_on = np.log(at.on) if unbiased else np.zeros_like(at.on)
    table = np.empty((len(counts), at.on.shape[1]), dtype=np.float32)
    for t in range(latent_draws):
        u, chance = _draw_latents(at.root, at.on.shape[1], rng)
        log_alpha = _rescaled(at.log_f + u)
        alpha = np.exp(log_alpha)
        switched_on = chance < at.on
        total_on = np.where(switched_on, alpha, 0).sum(axis=0)
        alpha_off = np.where(switched_on, 0, alpha)
        _average_in(table, t, counts, log_alpha, log_on, total_on, alpha_off)
    return table


def estimate_rows(
    counts: np.ndarray,
    calibration: Calibration,
    draw: int,
    latent_draws: int,
    unbiased: bool,
    rng: np.random.Generator,
) -> RowLikelihood:
    """Algorithm 1, as a function of rows of `counts`, shape (m,), and their climates, (m, p).

    The latent draws are made here, once, so the function gives one answer for one climate.
    """
    counts = np.ascontiguousarray(counts, dtype=np.float32)
    root = covariance_root(calibration.covariance[draw]).astype(np.float32)
    u, chance = _draw_latents(root, latent_draws, rng)
    u = _rescaled(u)
    exp_u = np.exp(u)

    def log_likelihood(rows: np.ndarray, climates: np.ndarray) -> np.ndarray:
        log_f, on = _curves(calibration, climates, draw)
        return _average_rows(counts[rows], _rescaled(log_f), on, u, exp_u, chance, unbiased)

    return log_likelihood


def parameter_draws(n_stored: int, n_wanted: int) -> np.ndarray:
    """Choose the stored posterior draw behind each climate draw: evenly, reused if too few."""
    return np.arange(n_wanted) * n_stored // n_wanted


def count_chains(model: Calibration) -> int:
    """Count a model's chains. The toy models of chapter 4 have none, and count as one."""
    return getattr(model, "n_chains", 1)


def own_generator(sample: np.ndarray, seed: int) -> np.random.Generator:
    """Seed a generator from a sample's counts, so that other samples cannot alter its draws."""
    return np.random.default_rng([seed, zlib.crc32(np.asarray(sample, dtype="<f8").tobytes())])


def _curves(calibration: Calibration, x: np.ndarray, draw: int) -> tuple[np.ndarray, np.ndarray]:
    log_f, probit = calibration.surfaces(x, draw)
    on = np.maximum(ndtr(-probit), np.exp(FLOOR))
    return np.ascontiguousarray(log_f.T), np.ascontiguousarray(on.T)


def _draw_latents(
    root: np.ndarray, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw `n` columns of random effects u, and of the uniforms that decide the switches z."""
    u = root @ rng.standard_normal((root.shape[1], n), dtype=np.float32)
    return u, rng.random(u.shape, dtype=np.float32)


def _rescaled(logs: np.ndarray) -> np.ndarray:
    """Shift each column to a maximum of 0. Proportions stay the same, and nothing overflows."""
    return np.maximum(logs - logs.max(axis=0), FLOOR)


@fast_kernel
def _average_in(
    table: np.ndarray,
    t: int,
    counts: np.ndarray,
    log_alpha: np.ndarray,
    log_on: np.ndarray,
    total_on: np.ndarray,
    alpha_off: np.ndarray,
) -> None:
    """Take one more multinomial probability into `table`, the log of a mean of `t` so far.

    The probability is ∏ (α / Σα)^y, where the sum is over the taxa that are switched on. That is
    `total_on`, and also the `alpha_off` of any taxon that this sample shows to be on.
    """
    log_product = np.empty(TILE, np.float32)
    total = np.empty(TILE, np.float32)
    for start in range(0, table.shape[1], TILE):
        # Unsigned indices cannot count from the end, and knowing so lets the loops vectorise.
        first = np.uint64(start)
        width = np.uint64(min(TILE, table.shape[1] - start))
        for i in range(len(counts)):
            grains = np.float32(0)
            for k in range(width):
                log_product[k] = 0
                total[k] = total_on[first + k]
            for j in range(counts.shape[1]):
                y = counts[i, j]
                if y > 0:  # seen, so switched on whatever z says
                    grains += y
                    for k in range(width):
                        log_product[k] += y * log_alpha[j, first + k] + log_on[j, first + k]
                        total[k] += alpha_off[j, first + k]
            _update_log_mean(table[i, start : start + TILE], t, log_product, grains, total)


@fast_kernel
def _update_log_mean(
    log_mean: np.ndarray, t: int, log_product: np.ndarray, grains: np.float32, total: np.ndarray
) -> None:
    """Add product / total^grains to a mean of `t` terms, without ever leaving the log scale."""
    if t == 0:
        for k in range(len(log_mean)):
            log_mean[k] = log_product[k] - grains * fast_log(total[k])
        return
    old_share = np.float32(t / (t + 1))
    new_share = np.float32(1 / (t + 1))
    for k in range(len(log_mean)):
        old = log_mean[k]
        new = log_product[k] - grains * fast_log(total[k])
        top = max(old, new)
        mean = old_share * fast_exp(old - top) + new_share * fast_exp(new - top)
        log_mean[k] = top + fast_log(mean)


@fast_kernel
def _average_rows(
    counts: np.ndarray,
    log_f: np.ndarray,
    on: np.ndarray,
    u: np.ndarray,
    exp_u: np.ndarray,
    chance: np.ndarray,
    unbiased: bool,
) -> np.ndarray:
    """Average the multinomial probability of row i, at climate i, over the latent draws.

    With α = f exp(u), the probability is ∏ f^y × ∏ exp(u)^y / (Σα)^N. The first factor is the
    same for all latent draws, so only the rest is averaged.
    """
    n_latent = u.shape[1]
    log_rest = np.empty(n_latent, np.float32)
    total = np.empty(n_latent, np.float32)
    result = np.zeros(len(counts))
    for i in range(len(counts)):
        grains = np.float32(0)
        for t in range(n_latent):
            log_rest[t] = 0
            total[t] = TINY
        for j in range(counts.shape[1]):
            y = counts[i, j]
            f = fast_exp(log_f[j, i])
            chance_on = np.float32(1) if y > 0 else on[j, i]
            log_forced = fast_log(on[j, i]) if unbiased and y > 0 else 0
            grains += y
            result[i] += y * log_f[j, i] + log_forced
            for t in range(n_latent):
                log_rest[t] += y * u[j, t]
                alpha = f * exp_u[j, t]
                total[t] += alpha if chance[j, t] < chance_on else np.float32(0)
        for t in range(n_latent):
            log_rest[t] -= grains * fast_log(total[t])
        result[i] += _log_mean_exp(log_rest)
    return result


@fast_kernel
def _log_mean_exp(logs: np.ndarray) -> float:
    """Give log mean exp(`logs`). Taking out the largest first keeps exp from underflowing."""
    top = logs[0]
    for t in range(len(logs)):
        top = max(top, logs[t])
    total = np.float32(0)
    for t in range(len(logs)):
        total += fast_exp(logs[t] - top)
    return top + np.log(total / len(logs))
