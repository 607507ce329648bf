"""The sampler of the age model: Metropolis steps that shift a part of the core in time.

A step picks four knots a ≤ b ≤ c ≤ d. It makes everything from b to c older or younger, and
stretches the sections from a to b and from c to d to fit. So the ages stay in order, and the dates
outside a to d are not disturbed. The parts come in all sizes, which leaves nothing to tune.
"""

from typing import NamedTuple

import numpy as np

from zanicc_lite.ages.curves import log_likelihood, log_prior_of_scatter
from zanicc_lite.ages.sections import (
    VARIANCE_SCALE,
    VARIANCE_SHAPE,
    Sections,
    draw_mean,
    roughness,
)
from zanicc_lite.dates import YOUNGEST
from zanicc_lite.support.jit import kernel, lean_kernel


class Evidence(NamedTuple):
    """The dates in order of depth. Those at knot k are ``first[k]`` up to ``first[k + 1]``."""

    age: np.ndarray
    error: np.ndarray
    is_radiocarbon: np.ndarray
    curve: np.ndarray  # each date's place in `curves`
    curves: np.ndarray  # shape (n_curves, 2, n_years)
    first: np.ndarray


class State(NamedTuple):
    """One chronology, with what follows from it."""

    age: np.ndarray  # at each knot
    log_time: np.ndarray  # each section's log deposition time
    log_lik: np.ndarray  # of the dates at each knot


@kernel
def run_chain(
    sections: Sections,
    dates: Evidence,
    start: np.ndarray,
    guess: float,
    oldest: float,
    n_draws: int,
    thin: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Make `thin` sweeps for each draw, and return the draws, shape (n_draws, n_knots + 1).

    A draw is the age of each knot and then the scatter, and so is `start`. `guess` is the prior
    mean of the mean log deposition time, and no age may pass `oldest`.
    """
    n_sections = len(sections.thickness)
    age = start[:-1].copy()
    scatter = start[-1]
    state = State(age, np.log(np.diff(age) / sections.thickness), np.empty(len(age)))
    mean = state.log_time.mean()
    draws = np.empty((n_draws, len(start)))
    for i in range(n_draws):
        for _ in range(thin):
            scale = VARIANCE_SCALE + roughness(sections, state.log_time, mean, 0, n_sections) / 2
            variance = scale / rng.standard_gamma(VARIANCE_SHAPE + n_sections / 2)
            mean = draw_mean(sections, state.log_time, variance, guess, rng.standard_normal())
            scatter = update_scatter(dates, state, scatter, rng)
            update_ages(sections, dates, state, mean, variance, scatter, oldest, rng)
        draws[i, :-1] = state.age
        draws[i, -1] = scatter
    return draws


@kernel
def update_scatter(
    dates: Evidence, state: State, scatter: float, rng: np.random.Generator
) -> float:
    """Take a Metropolis step on the log of the scatter, and bring `state.log_lik` up to date."""
    proposed = scatter * np.exp(rng.standard_normal())
    log_lik = np.empty(len(state.age))
    for k, year in enumerate(state.age):
        state.log_lik[k] = knot_log_lik(dates, k, year, scatter)
        log_lik[k] = knot_log_lik(dates, k, year, proposed)
    log_ratio = log_lik.sum() - state.log_lik.sum()
    log_ratio += log_prior_of_scatter(proposed) - log_prior_of_scatter(scatter)
    if log_ratio < -rng.standard_exponential():
        return scatter
    state.log_lik[:] = log_lik
    return proposed


@kernel
def update_ages(
    sections: Sections,
    dates: Evidence,
    state: State,
    mean: float,
    variance: float,
    scatter: float,
    oldest: float,
    rng: np.random.Generator,
) -> None:
    """Try to shift as many parts of the core as it has sections."""
    n_sections = len(sections.thickness)
    trial = State(state.age.copy(), state.log_time.copy(), state.log_lik.copy())
    for _ in range(n_sections):
        a, b, c, d = pick_knots(n_sections, rng)
        propose(state, trial, a, b, c, d, rng.uniform(-1, 1))
        stop = min(d + 1, n_sections)  # the section below d remembers one that has changed
        before = roughness(sections, state.log_time, mean, a, stop)
        after = roughness(sections, trial.log_time, mean, a, stop)
        log_ratio = (before - after) / (2 * variance)
        for k in range(a, d + 1):
            trial.log_lik[k] = knot_log_lik(dates, k, trial.age[k], scatter)
            log_ratio += trial.log_lik[k] - state.log_lik[k]
        if trial.age[-1] > oldest:
            log_ratio = -np.inf
        if trial.age[0] >= YOUNGEST and log_ratio > -rng.standard_exponential():
            copy(trial, state, a, d)
        else:
            copy(state, trial, a, d)


@kernel
def pick_knots(n_sections: int, rng: np.random.Generator) -> tuple[int, int, int, int]:
    """Pick knots a ≤ b ≤ c ≤ d. The mix of sizes affects the chain's speed, but not its answer."""
    reach = 3 * (n_sections / 3) ** (rng.random() ** 2)  # mostly a few sections, at times all
    overhang = 0.3 * reach  # so that the ends, which have a neighbour on one side only, move often
    middle = rng.uniform(-overhang, n_sections + 1 + overhang)
    half = rng.uniform(0, 0.15 * reach)
    b = min(max(int(middle - half), 0), n_sections)
    c = min(max(int(middle + half), 0), n_sections)
    a = max(b - 1 - int(rng.uniform(0, reach)), 0)
    d = min(c + 1 + int(rng.uniform(0, reach)), n_sections)
    return a, b, c, d


@lean_kernel
def propose(state: State, trial: State, a: int, b: int, c: int, d: int, step: float) -> None:
    """Shift the knots from b to c in `trial`, and stretch the sections on either side.

    `step` is added to the log of the ratio of the two sides' durations. That is a symmetric move
    of the log deposition times, so the acceptance ratio needs no correction.
    """
    above = state.age[b] - state.age[a]
    below = state.age[d] - state.age[c]
    factor = np.exp(step)
    if a == b:  # the part includes the top
        shift = below * (1 - factor)
    elif c == d:  # the part includes the bottom
        shift = above * (factor - 1)
    else:
        shift = (above + below) * above * factor / (above * factor + below) - above
    for k in range(b, c + 1):
        trial.age[k] = state.age[k] + shift
    stretch(state, trial, a, b)
    stretch(state, trial, c, d)


@lean_kernel
def stretch(state: State, trial: State, top: int, bottom: int) -> None:
    """Fit the sections between two knots to those knots' new ages, in proportion."""
    factor = (trial.age[bottom] - trial.age[top]) / (state.age[bottom] - state.age[top])
    log_factor = np.log(factor)
    for k in range(top, bottom):
        trial.age[k] = trial.age[top] + factor * (state.age[k] - state.age[top])
        trial.log_time[k] = state.log_time[k] + log_factor


@lean_kernel
def knot_log_lik(dates: Evidence, knot: int, year: float, scatter: float) -> float:
    """Sum the log likelihoods of the dates at a knot, if it is from `year`."""
    total = 0.0
    for i in range(dates.first[knot], dates.first[knot + 1]):
        variance = dates.error[i] ** 2 + dates.is_radiocarbon[i] * scatter**2
        total += log_likelihood(dates.age[i], variance, dates.curves[dates.curve[i]], year)
    return total


@lean_kernel
def copy(source: State, target: State, a: int, d: int) -> None:
    """Copy the part from knot a to knot d."""
    for k in range(a, d + 1):
        target.age[k] = source.age[k]
        target.log_lik[k] = source.log_lik[k]
    for k in range(a, d):
        target.log_time[k] = source.log_time[k]
