"""The cut posterior under the integrated likelihood: the default method.

For each posterior draw of the forward model, climates drawn from the prior are weighted by the
tempered likelihood and resampled. The weights are normalised within the draw, which is the cut.

Tempering allows for the model being wrong at a new site. Nobody knows how wrong, so each
posterior draw has a power of its own, and `tempering` is their mean. This fattens the tails.
"""

from collections.abc import Iterator
from numbers import Real
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import betaincinv

from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.inverse.integrated import likelihood_terms
from zanicc_lite.inverse.likelihood import own_generator, parameter_draws
from zanicc_lite.inverse.priors import ClimatePrior, Prior
from zanicc_lite.parallel import thread_map

MODEL_DRAWS = 24  # posterior draws of the forward model
PROPOSALS = 3072  # climates for each of them
THIN, BOOST = 5, 8  # a sample whose effective size is under THIN gets BOOST times the proposals
UNTUNED = 0.5
CONCENTRATION = 4  # of the beta distribution of the powers


class Proposals(NamedTuple):
    """Climates from the prior, with the posterior draw and the power that will weight them."""

    climates: np.ndarray
    draw: int
    power: float


def sample_marginal(
    counts: np.ndarray,
    calibration: Calibration,
    *,
    draws: int = 1000,
    seed: int = 0,
    progress: bool = True,
    prior: Prior = "modern",
    tempering: float | None = None,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Draw each sample's climate from the cut posterior, with the random effects integrated out.

    Parameters
    ----------
    counts : ndarray, shape (n_samples, n_taxa)
        In the calibration's order of taxa; NaN for a taxon that was not counted.
    calibration : Calibration
    draws, seed, progress
        Draws per sample, the seed, and whether to show a progress bar.
    prior : {"modern", "uniform"}, callable or distribution
        See `ClimatePrior`.
    tempering : float, optional
        The mean power of the likelihood; 1 takes the model at its word.
        The default is the calibration's.

    Returns
    -------
    draws : ndarray, shape (n_samples, draws, n_variables)
        In natural units.
    diagnostics : dict
        ``effective_size`` of each sample's weights, as a median over the model's draws.
    """
    check_whole("draws", draws, 1)
    tempering, _ = choose_tempering(calibration, tempering)
    support, label = ClimatePrior(calibration, prior), "Reconstructing" if progress else None
    sets = propose(support, tempering, seed, PROPOSALS, min(MODEL_DRAWS, draws))
    result, size = resample(counts, calibration, sets, draws, seed, label)
    if (thin := size < THIN).any():
        sets = propose(support, tempering, seed, BOOST * PROPOSALS, len(sets))
        result[thin], size[thin] = resample(counts[thin], calibration, sets, draws, seed, label)

    def finish(i: int) -> None:
        rng = own_generator(counts[i], seed)
        result[i] = support.scatter(result[i, rng.permutation(draws)], rng)

    list(thread_map(finish, range(len(counts)), label))
    return result, {"effective_size": size}


def choose_tempering(
    calibration: Calibration, tempering: float | None
) -> tuple[float, tuple[str, ...]]:
    """Settle the power of the likelihood, with a note if nobody has chosen it."""
    if tempering is None and "tempering" in calibration.tuning:
        tempering = float(calibration.tuning["tempering"])
    if tempering is None:
        return UNTUNED, (
            f"This calibration has not been tuned, so the tempering is {UNTUNED}. To choose it by "
            "spatial cross-validation, run: zanicc-lite tune CALIBRATION TABLE",
        )
    return check_tempering(tempering), ()


def check_tempering(tempering: float) -> float:
    """Refuse a power that is not above 0 and at most 1."""
    if not (isinstance(tempering, Real) and 0 < float(tempering) <= 1):
        raise InputError(f"tempering must be above 0 and at most 1, not {tempering!r}.")
    return float(tempering)


def spread_powers(tempering: float, n: int) -> np.ndarray:
    """Give `n` evenly spaced quantiles of a beta distribution whose mean is `tempering`."""
    if tempering == 1:
        return np.ones(n)
    shapes = CONCENTRATION * tempering, CONCENTRATION * (1 - tempering)
    return betaincinv(*shapes, (np.arange(n) + 0.5) / n)


def propose(
    prior: ClimatePrior, tempering: float, seed: int, size: int = PROPOSALS, sets: int = MODEL_DRAWS
) -> list[Proposals]:
    """Give each of `sets` evenly spaced posterior draws a power and `size` climates."""
    rng = np.random.default_rng(seed)
    climates = prior.sample(sets * size, rng)
    stored = parameter_draws(prior.calibration.n_draws, sets)
    powers = rng.permutation(spread_powers(tempering, sets))
    return [Proposals(climates[m::sets], int(stored[m]), float(powers[m])) for m in range(sets)]


def weigh(
    counts: np.ndarray, calibration: Calibration, proposals: Proposals
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield batches of samples with their weights on the proposals. Each row sums to one."""
    surfaces = calibration.surfaces(proposals.climates, proposals.draw)
    for rows, terms in likelihood_terms(counts, *surfaces, calibration.covariance[proposals.draw]):
        log_weights = proposals.power * terms.log_likelihood()
        log_weights -= log_weights.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(log_weights, -40))  # smaller ones are as good as 0, and slow
        yield rows, weights / weights.sum(axis=1, keepdims=True)


def resample(
    counts: np.ndarray,
    calibration: Calibration,
    sets: list[Proposals],
    draws: int,
    seed: int,
    label: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Pick an equal share of the draws from each set, and find the weights' effective size."""
    ends = np.arange(len(sets) + 1) * draws // len(sets)
    offsets = np.random.default_rng([seed, 1]).random(len(sets))
    result = np.empty((len(counts), draws, len(calibration.variables)))
    size = np.empty((len(counts), len(sets)))

    def work(m: int) -> None:
        for rows, weights in weigh(counts, calibration, sets[m]):
            picks = _pick(weights, int(ends[m + 1] - ends[m]), offsets[m])
            result[rows, ends[m] : ends[m + 1]] = sets[m].climates[picks]
            size[rows, m] = 1 / np.einsum("nk,nk->n", weights, weights)

    list(thread_map(work, range(len(sets)), label))
    return result, np.median(size, axis=1)


@njit(cache=True, nogil=True)
def _pick(weights: np.ndarray, n: int, offset: float) -> np.ndarray:
    """Resample `n` columns for each row of normalised `weights`, systematically."""
    picks = np.empty((len(weights), n), np.int64)
    for i, row in enumerate(weights):
        k, total = 0, np.float64(row[0])
        for r in range(n):
            while total <= (offset + r) / n * 0.999999 and k < len(row) - 1:
                k += 1
                total += row[k]
            picks[i, r] = k
    return picks
