"""The prior: a core is a stack of sections, each of which took some time to accumulate.

As in Bacon (Blaauw and Christen 2011), age is linear in depth within a section, and a section's
deposition time, in years per unit of depth, remembers that of the section above. Here it is the
logarithm that is autoregressive, and its mean and variance are learnt from the dates. Lengths are
shares of the whole core, so the unit of depth does not matter.
"""

from typing import NamedTuple

import numpy as np

from zanicc_lite.support.jit import lean_kernel

N_SECTIONS = 40  # no section is thicker than the core over this
MEMORY = 0.1  # the share of the core over which the correlation falls to 1/e
MEAN_SPREAD = 1.0  # of the mean log deposition time, about that of a straight line
VARIANCE_SHAPE = 2.0  # the variance of the log deposition time is inverse-gamma
VARIANCE_SCALE = 1.0
# Below the last date nothing else reins in the ages, and their mean would be infinite.
LONGEST = 10  # times the whole core's rough duration, by which its base may pass its oldest date
HIATUS_SHARE = 0.1  # a hiatus is expected to last as long as this share of the core took,
HIATUS_SPREAD = 3.0  # with this many times the standard deviation of a section


class Sections(NamedTuple):
    """The sections between successive `knots`. A hiatus is a section between two equal knots."""

    knots: np.ndarray  # depths, shape (n_sections + 1,)
    thickness: np.ndarray  # shape (n_sections,), like the rest
    memory: np.ndarray  # the correlation with the section above
    precision: np.ndarray  # of what is new in the section, if the variance were 1


def cut(depths: np.ndarray, hiatuses: np.ndarray) -> Sections:
    """Cut a core at `depths` and `hiatuses`, and then cut each thick piece into equal sections."""
    cuts = np.union1d(depths, hiatuses)
    length = cuts[-1] - cuts[0]
    n_pieces = np.ceil(np.diff(cuts) / length * N_SECTIONS).astype(int)
    pieces = map(np.linspace, cuts[:-1], cuts[1:], n_pieces + 1)
    knots = np.sort(np.concatenate([cuts[:1], hiatuses, *(piece[1:] for piece in pieces)]))

    is_hiatus = np.diff(knots) == 0
    middles = (knots[:-1] + knots[1:]) / 2
    memory = np.exp(-np.diff(middles, prepend=-np.inf) / (MEMORY * length))
    memory[is_hiatus | np.roll(is_hiatus, 1)] = 0
    thickness = np.where(is_hiatus, HIATUS_SHARE * length, np.diff(knots))
    precision = np.where(is_hiatus, HIATUS_SPREAD**-2, 1 / (1 - memory**2))
    return Sections(knots, thickness, memory, precision)


@lean_kernel
def roughness(
    sections: Sections, log_time: np.ndarray, mean: float, start: int, stop: int
) -> float:
    """Sum the squared innovations of some sections. The log prior is −roughness / 2 variance."""
    total = 0.0
    for k in range(start, stop):
        remembered = sections.memory[k] * (log_time[k - 1] - mean)
        total += sections.precision[k] * (log_time[k] - mean - remembered) ** 2
    return total


@lean_kernel
def draw_mean(
    sections: Sections, log_time: np.ndarray, variance: float, guess: float, normal: float
) -> float:
    """Draw the mean log deposition time from its normal conditional, given a standard `normal`."""
    precision = MEAN_SPREAD**-2
    weighted_sum = guess * precision
    for k in range(len(log_time)):
        forgotten = 1 - sections.memory[k]
        weight = sections.precision[k] * forgotten / variance
        precision += weight * forgotten
        weighted_sum += weight * (log_time[k] - sections.memory[k] * log_time[k - 1])
    return weighted_sum / precision + normal / np.sqrt(precision)
