"""Sampling a smooth posterior of a few dozen parameters, such as those of the rival models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, minimize

# Gives minus the log posterior density at a vector of parameters, and its gradient.
Energy = Callable[[np.ndarray], tuple[float, np.ndarray]]
WARM_UP = 100
LEAPS = 5
ACCEPTANCE = 0.8  # the share of trajectories that the warm-up aims to have accepted
LARGEST_STEP = 0.4


class Laplace(NamedTuple):
    """The normal distribution that matches a posterior at its mode."""

    mode: np.ndarray
    root: np.ndarray  # root @ root.T is its covariance
    log_evidence: float  # the log integral of exp(−energy), less log(2π) / 2 per parameter


def laplace(energy: Energy, start: np.ndarray) -> Laplace:
    """Climb to the posterior mode from `start`, and measure the curvature there."""
    best = minimize(energy, start, jac=True, method="BFGS", options={"gtol": 1e-2})
    hessian = np.atleast_2d(approx_fprime(best.x, lambda q: energy(q)[1], 1e-6))
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    curvatures = np.maximum(curvatures, 1e-2)
    return Laplace(best.x, axes / np.sqrt(curvatures), -best.fun - np.log(curvatures).sum() / 2)


@np.errstate(all="ignore")  # a wild trajectory ends in NaN, and is rejected
def hamiltonian(
    energy: Energy, guide: Laplace, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw by Hamiltonian Monte Carlo (Neal 2011), in coordinates where `guide` is standard.

    The guide only sets the scales: the accept step makes the draws those of the true posterior.
    The step size is tuned towards 80% acceptance in a warm-up, which is discarded.
    """
    q = guide.mode
    size = 0.3
    height, slope = energy(q)
    draws = np.empty((n_draws, len(q)))
    for r in range(-WARM_UP, n_draws):
        step = size * rng.uniform(0.5, 1.5)
        momentum = rng.standard_normal(len(q))
        new_q = q
        new_momentum = momentum
        new_slope = slope
        for _ in range(LEAPS):
            new_momentum = new_momentum - step / 2 * (new_slope @ guide.root)
            new_q = new_q + step * (guide.root @ new_momentum)
            new_height, new_slope = energy(new_q)
            new_momentum = new_momentum - step / 2 * (new_slope @ guide.root)
        gain = height - new_height + (momentum @ momentum - new_momentum @ new_momentum) / 2
        if accepted := gain > -rng.exponential():
            q = new_q
            height = new_height
            slope = new_slope
        if r < 0:
            surplus = 1 - ACCEPTANCE if accepted else -ACCEPTANCE
            size = min(LARGEST_STEP, size * float(np.exp(0.2 * surplus)))
        else:
            draws[r] = q
    return draws
