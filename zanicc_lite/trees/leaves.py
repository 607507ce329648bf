"""The prior on leaf values, and a leaf's posterior given Gaussian data.

Zero forests have normal leaves. Count forests have log-gamma leaves (Murray 2021), which are
nearly normal. One sampler serves both: it proposes as if the prior were normal, and
`log_correction` enters every acceptance ratio to make the result exact.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from zanicc_lite.trees.tree import kernel


class LeafPrior(NamedTuple):
    """A prior of mean 0: normal if `shape` is 0, else the log of a Gamma(shape, rate)."""

    variance: float
    shape: float = 0.0
    rate: float = 0.0
    log_constant: float = 0.0


def log_gamma_prior(shape: float) -> LeafPrior:
    """Make the log-gamma prior of mean 0, whose variance σ² is trigamma(`shape`)."""
    variance, log_rate = float(special.zeta(2, shape)), float(special.digamma(shape))
    log_constant = shape * log_rate - math.lgamma(shape) + math.log(2 * math.pi * variance) / 2
    return LeafPrior(variance, float(shape), math.exp(log_rate), log_constant)


@kernel
def log_correction(value: float, prior: LeafPrior) -> float:
    """Return the log of the prior's density at `value` over that of its normal stand-in."""
    if prior.shape == 0:
        return 0.0
    log_gamma = prior.shape * value - prior.rate * math.exp(value)
    return prior.log_constant + log_gamma + value**2 / (2 * prior.variance)


@kernel
def propose_value(total: float, mass: float, prior: LeafPrior, rng: np.random.Generator) -> float:
    """Draw from a leaf's normal posterior. `mass` sums precisions; `total`, precision × data."""
    variance = 1 / (mass + 1 / prior.variance)
    return total * variance + math.sqrt(variance) * rng.standard_normal()


@kernel
def log_evidence(total: float, mass: float, value: float, prior: LeafPrior) -> float:
    """Return a leaf's factor in an acceptance ratio: its marginal likelihood, corrected."""
    shrink = 1 + mass * prior.variance
    return (total**2 * prior.variance / shrink - math.log(shrink)) / 2 + log_correction(
        value, prior
    )


def update_shape(trees: np.ndarray, shape: float, rng: np.random.Generator) -> float:
    """Slice-sample the log-gamma shape, under a half-normal prior of variance 1 / M on σ."""
    n, total, total_exp = _leaf_moments(trees.ravel())

    def log_density(log_shape: float) -> float:
        c = math.exp(log_shape)
        variance, log_rate = special.zeta(2, c), special.digamma(c)
        leaves = n * (c * log_rate - math.lgamma(c)) + c * total - math.exp(log_rate) * total_exp
        jacobian = c * special.zeta(3, c) / math.sqrt(variance)  # |dσ / d log c|
        return leaves - variance * trees.shape[1] / 2 + math.log(jacobian)

    now = math.log(shape)
    level = log_density(now) - rng.standard_exponential()
    width = 10 / math.sqrt(n)  # several posterior standard deviations
    low = now - width * rng.random()
    high = low + width
    while log_density(new := rng.uniform(low, high)) < level:
        low, high = (new, high) if new < now else (low, new)
    return math.exp(new)


@kernel
def _leaf_moments(trees: np.ndarray) -> tuple[int, float, float]:
    n, total, total_exp = 0, 0.0, 0.0
    for t in range(len(trees)):
        for k in range(trees[t].n_leaves):
            value = np.float64(trees[t].value[k])
            n, total, total_exp = n + 1, total + value, total_exp + math.exp(value)
    return n, total, total_exp
