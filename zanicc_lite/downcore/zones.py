"""Pollen zones by CONISS (Grimm 1987), as many as the broken stick allows (Bennett 1996)."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.downcore.positions import from_the_top
from zanicc_lite.samples import Core
from zanicc_lite.support.jit import kernel


class Merges(NamedTuple):
    """The steps of CONISS, the last first. Each joins samples ``start:cut`` and ``cut:end``."""

    start: np.ndarray
    cut: np.ndarray
    end: np.ndarray
    increase: np.ndarray  # in the sum of squares within the clusters

    def n_zones(self) -> int:
        """Split for as long as a split explains more than its piece of a randomly broken stick."""
        n = len(self.increase)
        pieces = np.cumsum(1 / np.arange(n, 0, -1))[::-1] / max(n, 1)
        significant = self.increase > pieces * self.increase.sum() + 1e-12
        return 1 + int(np.append(significant, False).argmin())

    def zones(self, n_zones: int | None = None) -> np.ndarray:
        """Give each sample its zone. Samples run from the top down, and zones count from below."""
        cuts = self.cut[: (n_zones or self.n_zones()) - 1]
        return 1 + np.sum(np.arange(len(self.cut) + 1)[:, None] < cuts, axis=1)


_FOUND: WeakKeyDictionary[Core, Merges] = WeakKeyDictionary()


def merges_of(core: Core) -> Merges:
    """Cluster the samples that `from_the_top` gives. Tables, maps and diagrams share the result."""
    if core not in _FOUND:
        _FOUND[core] = cluster(core.counts[from_the_top(core)[1]])
    return _FOUND[core]


def cluster(counts: np.ndarray) -> Merges:
    """Run CONISS on the square roots of the shares of samples that are in order down a core."""
    return coniss(hellinger(counts))


def coniss(values: np.ndarray) -> Merges:
    """Join neighbouring clusters of rows, each time those that add least to the sum of squares."""
    n = len(values)
    sums = np.zeros((n + 1, values.shape[1]))
    sums[1:] = values.cumsum(axis=0)
    start, cut, end = np.empty((3, n - 1), np.int64)
    steps = Merges(start, cut, end, increase=np.empty(n - 1))
    _merge_all(sums, steps)
    return steps


@kernel
def _merge_all(sums: np.ndarray, steps: Merges) -> None:
    """Remove the cheapest cut until none is left, and fill in the `steps`."""
    n = len(sums) - 1
    before = np.arange(-1, n)  # for each cut, the nearest one above it that still stands
    after = np.arange(1, n + 2)  # and the nearest one below
    costs = np.full(n + 1, np.inf)
    for cut in range(1, n):
        costs[cut] = _cost(sums, cut - 1, cut, cut + 1)
    for step in range(n - 2, -1, -1):
        cut = int(costs.argmin())
        start = before[cut]
        end = after[cut]
        steps.start[step] = start
        steps.cut[step] = cut
        steps.end[step] = end
        steps.increase[step] = costs[cut]
        after[start] = end
        before[end] = start
        costs[cut] = np.inf
        for neighbour in start, end:
            if 0 < neighbour < n:
                costs[neighbour] = _cost(sums, before[neighbour], neighbour, after[neighbour])


@kernel
def _cost(sums: np.ndarray, start: int, cut: int, end: int) -> float:
    """Say how much joining rows ``start:cut`` and ``cut:end`` adds to the sum of squares."""
    above = cut - start
    below = end - cut
    apart = 0.0
    for j in range(sums.shape[1]):
        mean_above = (sums[cut, j] - sums[start, j]) / above
        mean_below = (sums[end, j] - sums[cut, j]) / below
        apart += (mean_above - mean_below) ** 2
    return above * below / (above + below) * apart
