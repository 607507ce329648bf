"""How far a reconstruction would move with another seed, or with another chain of the fit."""

import numpy as np

LEAST_DRAWS = 25  # from each chain, for an R-hat
# The variance of a mean, as a share of that for independent draws, as measured between seeds:
NOISE_OF_PROPOSALS = 0.4
NOISE_OF_PICKS = 0.5


def error_of_mean(climates: np.ndarray, effective_size: np.ndarray, n_sets: int) -> np.ndarray:
    """Estimate the Monte Carlo error of each sample's mean, with shape (n_samples, n_variables).

    `climates`, shape (n_samples, n_draws, n_variables), were resampled from `n_sets` sets of
    weighted proposals. Both steps add noise, though less than independent draws would, because
    both are evenly spaced.
    """
    from_proposals = NOISE_OF_PROPOSALS / (n_sets * effective_size[:, None])
    from_picks = NOISE_OF_PICKS / climates.shape[1]
    return np.sqrt(_variances(climates) * (from_proposals + from_picks))


def rhat_of_climates(
    climates: np.ndarray, n_chains: int, error_of_mean: np.ndarray | float = 0.0
) -> np.ndarray:
    """Find how much wider each sample's posterior is for all chains together than for one alone.

    `climates` has shape (n_samples, n_draws, n_variables), and its draws come from one chain after
    another. A single chain is split in halves. The part of the chains' difference that the Monte
    Carlo `error_of_mean` explains is left out. The result is each sample's largest ratio of
    standard deviations, or NaN if there are too few draws to tell.
    """
    parts = np.array_split(climates, max(n_chains, 2), axis=1)
    if parts[-1].shape[1] < LEAST_DRAWS:
        return np.full(len(climates), np.nan)
    within = np.mean([_variances(part) for part in parts], axis=0)
    between = np.var([np.einsum("irv->iv", p, dtype=float) / p.shape[1] for p in parts], axis=0)
    beyond_noise = np.maximum(between - (len(parts) - 1) * np.square(error_of_mean), 0)
    return np.sqrt(1 + beyond_noise / np.maximum(within, 1e-30)).max(axis=1)


def _variances(climates: np.ndarray) -> np.ndarray:
    """Give each sample's variance in each variable. NumPy is slow across a short last axis."""
    return np.column_stack([x.var(axis=1, dtype=float) for x in np.moveaxis(climates, 2, 0)])
