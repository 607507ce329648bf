"""The zero-and-N-inflated multinomial logistic-normal (ZANIM-LN) distribution: equations 3, 4."""

import numpy as np
from numpy.typing import ArrayLike

from zanicc_lite.errors import InputError


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """Return the symmetric root of a covariance, shape (d, d), which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < -1e-5 * abs(values[-1]):
        raise InputError("The covariance of the random effects must be positive semi-definite.")
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T


def draw_vartheta(
    theta: ArrayLike, zeta: ArrayLike, covariance: ArrayLike, rng: np.random.Generator
) -> np.ndarray:
    """Draw the composition ϑ of individual samples (equation 4).

    Parameters
    ----------
    theta : array_like, shape (..., n_taxa)
        Population compositions θ, or any positive multiple of them.
    zeta : array_like, shape (..., n_taxa)
        Probabilities ζ of a structural zero.
    covariance : array_like, shape (n_taxa, n_taxa)
        Covariance of the random effects on the log scale.
    rng : numpy.random.Generator
        The source of randomness.

    Returns
    -------
    numpy.ndarray, shape (..., n_taxa)
        Each row sums to 1, or is all zero if every taxon was switched off.
    """
    theta, zeta, covariance = (np.asarray(a, dtype=float) for a in (theta, zeta, covariance))
    if theta.shape[-1:] != zeta.shape[-1:] or covariance.shape != theta.shape[-1:] * 2:
        shapes = f"{theta.shape}, {zeta.shape} and {covariance.shape}"
        raise InputError(f"theta, zeta and covariance must cover the same taxa, not {shapes}.")
    if not ((theta >= 0).all() and ((zeta >= 0) & (zeta <= 1)).all()):
        raise InputError("theta must not be negative, and zeta must lie from 0 to 1.")
    shape = np.broadcast_shapes(theta.shape, zeta.shape)
    u = rng.standard_normal(shape) @ covariance_root(covariance)
    z = rng.random(shape) >= zeta
    abundance = z * theta * np.exp(u)
    total = abundance.sum(axis=-1, keepdims=True)
    return abundance / np.where(total > 0, total, 1)


def draw_counts(
    total: ArrayLike,
    theta: ArrayLike,
    zeta: ArrayLike,
    covariance: ArrayLike,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw counts from the ZANIM-LN distribution (equation 3).

    Parameters
    ----------
    total : int or array_like of int, shape (...)
        Grains counted in each sample.
    theta, zeta : array_like, shape (..., n_taxa)
        Population compositions θ, and probabilities ζ of a structural zero.
    covariance : array_like, shape (n_taxa, n_taxa)
        Covariance of the random effects on the log scale.
    rng : numpy.random.Generator
        The source of randomness.

    Returns
    -------
    numpy.ndarray of int, shape (..., n_taxa)
        Each row sums to its total, or is all zero if every taxon was switched off.
    """
    total = np.asarray(total)
    if not ((total >= 0) & (total % 1 == 0)).all():
        raise InputError("total must be a whole number of grains, 0 or more.")
    vartheta = draw_vartheta(theta, zeta, covariance, rng)
    return rng.multinomial(total.astype(np.int64) * vartheta.any(axis=-1), vartheta)
