"""The cut posterior under the integrated likelihood: the default method.

For each posterior draw of the forward model, climates drawn from the prior are weighted by the
tempered likelihood and resampled. The weights are normalised within the draw, which is the cut.

Tempering allows for the model being wrong at a new site. Nobody knows how wrong, so we average the
posteriors under several powers, and `tempering` is their mean. This fattens the tails.

In a set pooled from many analysts, a list of taxa also tells who counted it, and so hints at a
place and its climate. A fossil sample's list gives no such hint. So if a calibration names some
taxa as patchy, most posterior draws ignore them, and every proposal expects an equally long list.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.attachments import Attachment
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.integrated import BATCH, Expected, Observations
from zanicc_lite.marginal.priors import ClimatePrior, Prior
from zanicc_lite.marginal.shortlist import Shortlist, shortlists
from zanicc_lite.samplers.importance import Weighed, importance_resample
from zanicc_lite.samplers.likelihood import own_generator, parameter_draws
from zanicc_lite.samplers.monte_carlo_error import error_of_mean, rhat_of_climates
from zanicc_lite.support.parallel import thread_map

# The model.
UNTUNED = 0.5  # the tempering of a calibration that has not been tuned
N_POWERS = 5
CONCENTRATION = 4  # of the beta distribution of which the powers are quantiles
PATCHY_EVERY = 3  # one posterior draw in this many uses the patchy taxa

# The effort.
MODEL_DRAWS = 24  # posterior draws of the forward model, for each thousand draws of climate
PROPOSALS = 3072  # climates for each of them
THIN = 5  # a sample whose effective size is under this
BOOST = 8  # gets this many times the proposals
USUAL_CLIMATES = 256  # modern climates over which the usual length of a list is found


@dataclass(frozen=True)
class Tempering(Attachment):
    """The power of the likelihood that `tune` chose for a calibration."""

    tempering: np.ndarray  # ()
    candidates: np.ndarray | None = None  # (n_tried, 3): each power, energy score and coverage


def tuned_tempering(calibration: Calibration) -> float | None:
    """Give the calibration's own power of the likelihood, if it has been tuned."""
    tuned = Tempering.of(calibration)
    return None if tuned is None else float(tuned.tempering)


class Proposals(NamedTuple):
    """Climates from the prior, with the posterior draw and the powers that will weight them."""

    climates: np.ndarray
    draw: int
    powers: np.ndarray  # of the likelihood, rising
    uses_patchy: bool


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
    draws : ndarray, shape (n_samples, draws, n_inputs)
        In natural units: the climate variables, and then any nuisance inputs.
    diagnostics : dict
        ``effective_size`` of each sample's weights, as a median over the model's draws; the
        ``rhat`` of its climate over the calibration's chains; and for each variable its
        ``_mc_error``, by which another seed would typically move its mean.
    """
    check_whole("draws", draws, 1)
    if tempering is None:
        tempering = tuned_tempering(calibration) or UNTUNED
    check_tempering(tempering)
    support = ClimatePrior(calibration, prior)
    label = "Reconstructing" if progress else None
    n_sets = count_sets(draws, calibration.n_chains)

    sets = propose(support, tempering, seed, PROPOSALS, n_sets)
    result, size = resample(counts, calibration, sets, draws, seed, label)
    if (thin := size < THIN).any():
        sets = propose(support, tempering, seed, BOOST * PROPOSALS, n_sets)
        result[thin], size[thin] = resample(counts[thin], calibration, sets, draws, seed, label)

    def finish(start: int) -> dict[str, np.ndarray]:
        rows = slice(start, start + BATCH)
        diagnostics = _diagnostics(result[rows, :, : support.p], size[rows], n_sets, calibration)
        for sample, climates in zip(counts[rows], result[rows], strict=True):
            rng = own_generator(sample, seed)
            climates[:] = support.scatter(climates.take(rng.permutation(draws), axis=0), rng)
        return diagnostics

    parts = list(thread_map(finish, range(0, len(counts), BATCH), label))
    return result, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def check_tempering(tempering: float) -> float:
    """Refuse a power that is not above 0 and at most 1."""
    if not (isinstance(tempering, Real) and 0 < float(tempering) <= 1):
        raise InputError(f"tempering must be above 0 and at most 1, not {tempering!r}.")
    return float(tempering)


def count_sets(draws: int, n_chains: int) -> int:
    """Choose the number of sets of proposals. It grows with `draws`, so that the noise falls.

    Every chain, or each half of a single one, gets the same mix of sets.
    """
    wanted = MODEL_DRAWS * max(draws / 1000, 1)
    round_of_sets = PATCHY_EVERY * max(n_chains, 2)
    return min(round_of_sets * math.ceil(wanted / round_of_sets), draws)


def spread_powers(tempering: float, n: int = N_POWERS) -> np.ndarray:
    """Give `n` evenly spaced quantiles of a beta distribution whose mean is `tempering`."""
    if tempering == 1:
        return np.ones(1)
    shapes = CONCENTRATION * tempering, CONCENTRATION * (1 - tempering)
    return betaincinv(*shapes, (np.arange(n) + 0.5) / n)


def propose(
    prior: ClimatePrior, tempering: float, seed: int, size: int = PROPOSALS, sets: int = MODEL_DRAWS
) -> list[Proposals]:
    """Give each of `sets` evenly spaced posterior draws `size` climates of its own."""
    climates = prior.sample(sets * size, np.random.default_rng(seed))
    stored = parameter_draws(prior.calibration.n_draws, sets)
    powers = spread_powers(tempering)
    return [
        Proposals(climates[m::sets], int(stored[m]), powers, uses_patchy=m % PATCHY_EVERY == 0)
        for m in range(sets)
    ]


def expect(calibration: Calibration, climates: np.ndarray, draw: int) -> Expected:
    """Evaluate one posterior draw at `climates`, with no hint from the length of a list."""
    log_f, probit = calibration.surfaces(climates, draw)
    if calibration.patchy:
        _, usual = calibration.surfaces(calibration.spread_climates(USUAL_CLIMATES), draw)
        probit = probit - probit.mean(axis=1, keepdims=True) + usual.mean()
    return Expected.of(log_f, probit, calibration.covariance[draw])


def masked(counts: np.ndarray, calibration: Calibration, uses_patchy: bool) -> np.ndarray:
    """Mark as not counted the taxa that are known to mislead, and perhaps the patchy ones."""
    ignored = calibration.origin.misleading_taxa
    if not uses_patchy:
        ignored += calibration.patchy
    return np.where([taxon in ignored for taxon in calibration.taxa], np.nan, counts)


class Weigher:
    """Weighs one table of counts on any set of proposals."""

    def __init__(self, counts: np.ndarray, calibration: Calibration) -> None:
        self.calibration = calibration
        # Whether the patchy taxa are used → the observations, made when first wanted.
        self.observations = cache(
            lambda uses_patchy: Observations.of(masked(counts, calibration, uses_patchy))
        )

    def __call__(
        self, proposals: Proposals, offset: float
    ) -> Iterator[tuple[Shortlist, np.ndarray]]:
        """Yield each batch's shortlist, and its weights. `offset` is uniform on [0, 1)."""
        expected = expect(self.calibration, proposals.climates, proposals.draw)
        observations = self.observations(proposals.uses_patchy or not self.calibration.patchy)
        for shortlist in shortlists(observations, expected, proposals.powers, offset):
            yield shortlist, shortlist.weights(proposals.powers)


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
    for_lists, for_picks = np.random.default_rng([seed, 1]).random((2, len(sets)))
    even = [(offset + np.arange(n)) / n for offset, n in zip(for_picks, np.diff(ends), strict=True)]
    uniforms = np.broadcast_to(np.concatenate(even), (len(counts), draws))
    result = np.empty((len(counts), draws, sets[0].climates.shape[1]))
    weigh = Weigher(counts, calibration)

    def weigh_set(m: int) -> Iterator[Weighed]:
        share = slice(ends[m], ends[m + 1])
        for shortlist, weights in weigh(sets[m], for_lists[m]):
            climates = sets[m].climates
            yield Weighed(shortlist.rows, share, climates, np.log(weights), shortlist.chosen)

    sizes = importance_resample(weigh_set, len(sets), uniforms, result, label)
    return result, np.median(sizes[:, ends[:-1]].astype(float), axis=1)


def weighted_climates(
    counts: np.ndarray, calibration: Calibration, sets: list[Proposals]
) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's posterior before any resampling, which has less noise than its draws.

    Returns
    -------
    climates : ndarray, shape (n_samples, n, n_variables)
        In natural units.
    weights : ndarray, shape (n_samples, n)
        Each row sums to one.
    """
    weigh = Weigher(counts, calibration)
    climates = []
    weights = []
    for m, proposals in enumerate(sets):
        batches = list(weigh(proposals, offset=(m + 0.5) / len(sets)))
        chosen = np.vstack([shortlist.chosen for shortlist, _ in batches])
        climates.append(proposals.climates[chosen, : len(calibration.variables)])
        weights.append(np.vstack([each for _, each in batches]))
    return np.hstack(climates), np.hstack(weights) / len(sets)


def _diagnostics(
    climate: np.ndarray, size: np.ndarray, n_sets: int, calibration: Calibration
) -> dict[str, np.ndarray]:
    """Say how sure the draws are. They must still be in the order of their sets."""
    modelled = calibration.to_model(climate)
    noise = error_of_mean(modelled, size, n_sets)
    columns = {
        "effective_size": size,
        "rhat": rhat_of_climates(modelled, calibration.n_chains, noise),
    }
    errors = error_of_mean(climate, size, n_sets) if calibration.logged else noise
    for name, error in zip(calibration.variables, errors.T, strict=True):
        columns[f"{name}_mc_error"] = error
    return columns
