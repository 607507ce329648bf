"""The cut posterior under the integrated likelihood: the default method.

For each posterior draw of the forward model, climates drawn from the prior are weighted by the
tempered likelihood and resampled. The weights are normalised within the draw, which is the cut.
"""

from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
from numba import njit

from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.inverse.integrated import likelihood_terms
from zanicc_lite.inverse.likelihood import own_generator, parameter_draws
from zanicc_lite.inverse.priors import ClimatePrior, Prior
from zanicc_lite.parallel import thread_map

MODEL_DRAWS = 24  # posterior draws of the forward model; more do not change the scores
PROPOSALS = 4096  # climates for each of them
THIN, BOOST = 5, 8  # a sample whose effective size is under THIN gets BOOST times the proposals
UNTUNED = 0.5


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
        The power of the likelihood. The default is the calibration's.

    Returns
    -------
    draws : ndarray, shape (n_samples, draws, n_variables)
        In natural units.
    diagnostics : dict
        ``effective_size`` of each sample's weights, as a median over the model's draws.
    """
    check_whole("draws", draws, 1)
    power, support = choose_tempering(calibration, tempering)[0], ClimatePrior(calibration, prior)
    label = "Reconstructing" if progress else None
    result, size = _resample(counts, support, power, draws, PROPOSALS, seed, label)
    if (thin := size < THIN).any():
        more = BOOST * PROPOSALS
        result[thin], size[thin] = _resample(counts[thin], support, power, draws, more, seed, label)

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
        return float(calibration.tuning["tempering"]), ()
    if tempering is None:
        return UNTUNED, (
            f"This calibration has not been tuned, so the tempering is {UNTUNED}. To choose it by "
            "spatial cross-validation, run: zanicc-lite tune CALIBRATION TABLE",
        )
    if not (isinstance(tempering, Real) and 0 < float(tempering) <= 1):
        raise InputError(f"tempering must be above 0 and at most 1, not {tempering!r}.")
    return float(tempering), ()


def proposal_sets(
    prior: ClimatePrior, n_sets: int, size: int, seed: int
) -> Sequence[tuple[int, np.ndarray]]:
    """Pair evenly spaced posterior draws of the model each with `size` climates of its own."""
    climates = prior.sample(n_sets * size, np.random.default_rng(seed))
    stored = parameter_draws(prior.calibration.n_draws, n_sets)
    return [(int(draw), climates[m::n_sets]) for m, draw in enumerate(stored)]


def posterior_weights(
    counts: np.ndarray, calibration: Calibration, draw: int, climates: np.ndarray, power: float
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield batches of samples with their weights on `climates`; each row sums to one."""
    surfaces = calibration.surfaces(climates, draw)
    for rows, terms in likelihood_terms(counts, *surfaces, calibration.covariance[draw]):
        yield rows, normalised(terms.log_likelihood(), power)


def normalised(log_likelihood: np.ndarray, power: float) -> np.ndarray:
    """Turn each row of log-likelihoods into tempered weights that sum to one."""
    relative = power * (log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    weights = np.exp(np.maximum(relative, -40))  # smaller numbers are as good as 0, and slow
    return weights / weights.sum(axis=1, keepdims=True)


def _resample(
    counts: np.ndarray,
    prior: ClimatePrior,
    power: float,
    draws: int,
    proposals: int,
    seed: int,
    label: str | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Give each model draw an equal share of the draws, picked from its proposals by weight."""
    sets = proposal_sets(prior, min(MODEL_DRAWS, draws), proposals, seed)
    ends = np.arange(len(sets) + 1) * draws // len(sets)
    offsets = np.random.default_rng([seed, 1]).random(len(sets))
    result = np.empty((len(counts), draws, len(prior.calibration.variables)))
    size = np.empty((len(counts), len(sets)))

    def work(m: int) -> None:
        for rows, weights in posterior_weights(counts, prior.calibration, *sets[m], power):
            picks = pick(weights, ends[m + 1] - ends[m], offsets[m])
            result[rows, ends[m] : ends[m + 1]] = sets[m][1][picks]
            size[rows, m] = 1 / np.einsum("nk,nk->n", weights, weights)

    list(thread_map(work, range(len(sets)), label))
    return result, np.median(size, axis=1)


@njit(cache=True, nogil=True)
def pick(weights: np.ndarray, n: int, offset: float) -> np.ndarray:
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
