"""The covariance of the random effects: sum-to-zero, under a factor prior.

The effects are u = B v, where B spans the vectors that sum to zero and v has covariance
Γ Γᵀ + diag(ψ). Γ has the multiplicative gamma process prior of Bhattacharya and Dunson (2011),
which shrinks each factor more than the last.
"""

import math
from typing import NamedTuple

import numpy as np

LOCAL_DF = 3.0
FIRST_SHAPE, LATER_SHAPE = 2.1, 3.1
NOISE_SHAPE, NOISE_RATE = 2.5, 1.0


class Factors(NamedTuple):
    """The state of the factor model, for m = n_taxa − 1 dimensions and q factors."""

    loadings: np.ndarray  # (m, q), Γ
    noise: np.ndarray  # (m,), ψ
    shrinkage: np.ndarray  # (q,), whose running product is each factor's prior precision

    def covariance(self) -> np.ndarray:
        """Return the covariance of v, shape (m, m)."""
        return self.loadings @ self.loadings.T + np.diag(self.noise)


def initial_factors(m: int) -> Factors:
    """Start at the identity, with as many factors as can be identified (Ledermann's bound)."""
    q = int((2 * m + 1 - math.sqrt(8 * m + 1)) / 2)
    return Factors(np.zeros((m, q)), np.ones(m), np.ones(q))


def update_factors(factors: Factors, v: np.ndarray, rng: np.random.Generator) -> Factors:
    """Make one Gibbs sweep given the effects `v`, shape (n_samples, m)."""
    (loadings, noise, shrinkage), n = factors, len(v)
    m, q = loadings.shape
    v, white = _rotate(v, q, rng)
    scaled = loadings / noise[:, None]
    spread = np.linalg.inv(np.eye(q) + loadings.T @ scaled)
    scores = v @ scaled @ spread + white @ np.linalg.cholesky(spread).T

    local = rng.gamma((LOCAL_DF + 1) / 2, 2 / (LOCAL_DF + shrinkage.cumprod() * loadings**2))
    prior = local * shrinkage.cumprod()
    precision = scores.T @ scores / noise[:, None, None] + prior[:, :, None] * np.eye(q)
    # Perturbing the data and the prior, then solving, draws each row of Γ from its posterior.
    perturbed = v / noise + rng.standard_normal(v.shape) / np.sqrt(noise)
    target = perturbed.T @ scores + np.sqrt(prior) * rng.standard_normal((m, q))
    loadings = np.linalg.solve(precision, target[:, :, None])[:, :, 0]

    misfit = ((v - scores @ loadings.T) ** 2).sum(axis=0)
    noise = (NOISE_RATE + misfit / 2) / rng.standard_gamma(NOISE_SHAPE + n / 2, m)
    return Factors(loadings, noise, _update_shrinkage(shrinkage, local * loadings**2, rng))


def _rotate(v: np.ndarray, q: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return `v` and white noise for its q scores, both rotated into m + q rows.

    The sweep sees them only through cross-products, which a rotation of the rows preserves. So v
    becomes its Cholesky factor, and the noise of the rows left over becomes a Bartlett factor.
    """
    n, m = v.shape
    if n <= 2 * (m + q):
        return v, rng.standard_normal((n, q))
    white = rng.standard_normal((m + q, q))
    white[m:] = np.triu(white[m:], 1) + np.diag(np.sqrt(rng.chisquare(n - m - np.arange(q))))
    root = np.linalg.cholesky((v.T @ v).astype(float)).T
    return np.vstack([root, np.zeros((q, m))]), white


def _update_shrinkage(old: np.ndarray, squares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    (m, q), new, sums = squares.shape, old.copy(), squares.sum(axis=0)
    for h in range(q):
        shape = (LATER_SHAPE if h else FIRST_SHAPE) + m * (q - h) / 2
        new[h] = rng.standard_gamma(shape) / (1 + new.cumprod()[h:] @ sums[h:] / new[h] / 2)
    return new
