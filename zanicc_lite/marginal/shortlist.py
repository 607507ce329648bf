"""Spending the costly part of the likelihood only on the proposals that matter.

A sample gives real weight to about one proposal in a hundred, and most of the work of weighing
goes on its absent taxa. So we first weigh every proposal with a rough guess at that term, and draw
a shortlist by those weights. Only the shortlist gets the true term. Its weights then correct for
the guess, as in any importance sampler, so the guess affects the noise but not the target.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from zanicc_lite.marginal.integrated import (
    ONE,
    Expected,
    Observations,
    absence_at,
    distance_and_absence,
    sum_over,
)
from zanicc_lite.samplers.importance import normalise
from zanicc_lite.support.jit import fast_kernel, fast_log

LENGTH = 128  # of a shortlist, at least
LEAST_SHARE = 1 / 24  # of the proposals
SHORT_COUNT = 50  # grains
GUESSED_GRAINS = (10, 150)  # for a short count and a long; expecting too many would be too strict


class Shortlist(NamedTuple):
    """A few of the proposals for each sample of a batch. Each array is (n_rows, length)."""

    rows: slice
    chosen: np.ndarray
    log_likelihood: np.ndarray
    log_stands_for: np.ndarray  # the log of how many proposals each represents; −∞ in a spare place

    def weights(self, powers: np.ndarray) -> np.ndarray:
        """Give the weights of the posterior, averaged over these powers of the likelihood."""
        return _averaged_over_powers(self.log_likelihood, powers, self.log_stands_for)


def shortlists(
    observations: Observations, expected: Expected, powers: np.ndarray, offset: float
) -> Iterator[Shortlist]:
    """Draw a shortlist that suits all the rising `powers`. `offset` is uniform on [0, 1)."""
    length = max(LENGTH, round(LEAST_SHARE * expected.log_f.shape[1]))
    widest_and_usual = np.unique(powers[[0, len(powers) // 2]])
    guess = AbsenceGuess(expected)
    for rows, batch in observations.batches():
        distance, _ = distance_and_absence(batch, expected, False)
        of_seen = sum_over(batch.seen, expected.log_on) - distance / 2
        chances = _averaged_over_powers(of_seen + guess(batch), widest_and_usual)
        chosen, stands_for = _resample(chances, length, offset)

        of_absent = absence_at(batch, expected, chosen)
        log_likelihood = np.take_along_axis(of_seen, chosen, axis=1) + of_absent
        with np.errstate(divide="ignore"):
            log_stands_for = np.log(stands_for)
        yield Shortlist(rows, chosen, log_likelihood, log_stands_for)


class AbsenceGuess:
    """A guess at the absence term which ignores the taxa seen, and so is a plain sum."""

    def __init__(self, expected: Expected) -> None:
        theta = expected.log_f - expected.log_f.max(axis=0)
        np.exp(theta, out=theta)
        theta /= theta.sum(axis=0)
        self._log_chance_of_none = cache(partial(_log_chance_of_none, theta, expected.on))

    def __call__(self, observations: Observations) -> np.ndarray:
        """Give the guess for each sample at each climate."""
        few, many = GUESSED_GRAINS
        guess = sum_over(observations.absent, self._log_chance_of_none(many))
        if (short := observations.grains < SHORT_COUNT).any():
            guess[short] = sum_over(observations.absent[short], self._log_chance_of_none(few))
        return guess


@fast_kernel
def _log_chance_of_none(theta: np.ndarray, on: np.ndarray, grains: int) -> np.ndarray:
    """Guess it for each taxon and climate, as if the taxon's count were geometric."""
    found = np.empty_like(theta)
    for j in range(theta.shape[0]):
        for k in range(theta.shape[1]):
            missed = ONE / (ONE + np.float32(grains) * theta[j, k])
            found[j, k] = fast_log(ONE - on[j, k] + on[j, k] * missed)
    return found


def _averaged_over_powers(
    log_likelihood: np.ndarray, powers: np.ndarray, log_base: np.ndarray | None = None
) -> np.ndarray:
    """Normalise each row's weights under each power, and average the results."""
    total = np.zeros_like(log_likelihood)
    for power in powers:
        weights = np.float32(power) * log_likelihood
        if log_base is not None:
            weights += log_base
        normalise(weights)
        total += weights
    total /= len(powers)
    return total


@fast_kernel
def _resample(chances: np.ndarray, length: int, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """Make `length` evenly spaced picks from each row, and list each position that was picked.

    A position stands for the number of times that it was picked, divided by its chance.
    """
    chosen = np.zeros((len(chances), length), np.int64)
    stands_for = np.zeros((len(chances), length), np.float32)
    for i in range(len(chances)):
        earned = offset  # the picks that the chances so far have earned
        made = 0
        listed = 0
        for k in range(chances.shape[1]):
            earned += length * chances[i, k]
            if earned >= made + 1 and listed < length:
                chosen[i, listed] = k
                stands_for[i, listed] = (int(earned) - made) / chances[i, k]
                made = int(earned)
                listed += 1
    return chosen, stands_for
