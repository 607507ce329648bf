from itertools import pairwise

import numpy as np
import pytest

from zanicc_lite.downcore.zones import Merges, cluster, coniss


def test_a_worked_example():
    # Joining clusters of a and b samples whose means are d apart adds d² ab / (a + b).
    # 1 | 2 costs 1/2; then 7 | 9 costs 4/2; then (7, 9) | 12 costs 16 × 2/3; then 0 at the bottom,
    # which would join (1, 2) if it could, costs (28/3)² × 3/4 = 65.3 against 73.6 for (1, 2).
    # Last, (1, 2) | (7, 9, 12, 0) costs 5.5² × 8/6.
    merges = coniss(np.array([[1.0], [2], [7], [9], [12], [0]]))
    assert merges.cut.tolist() == [2, 5, 4, 3, 1]
    assert merges.increase == pytest.approx([121 / 3, 196 / 3, 32 / 3, 2, 1 / 2])
    assert merges.zones(3).tolist() == [3, 3, 2, 2, 2, 1]


def test_each_merge_is_the_best_by_the_definition():
    values = np.random.default_rng(1).normal(size=(25, 4)).cumsum(axis=0)

    def sum_of_squares(cuts):
        parts = (values[a:b] for a, b in pairwise([0, *cuts, len(values)]))
        return sum(np.sum((part - part.mean(axis=0)) ** 2) for part in parts)

    cuts = list(range(1, len(values)))
    merges = coniss(values)
    for cut, total in zip(merges.cut[::-1], merges.increase[::-1].cumsum(), strict=True):
        assert cut == min(cuts, key=lambda c: sum_of_squares([k for k in cuts if k != c]))
        cuts.remove(cut)
        assert total == pytest.approx(sum_of_squares(cuts))


@pytest.mark.parametrize(
    ("shares", "n_zones"),
    [([53, 28, 14, 5], 3), ([53, 26, 15, 6], 2), ([52, 28, 15, 5], 1)],
)
def test_the_broken_stick_stops_at_the_first_split_that_falls_short(shares, n_zones):
    # A stick broken in four has pieces of 52.1, 27.1, 14.6 and 6.25 in 100.
    assert Merges(*np.zeros((3, 4)), np.array(shares)).n_zones() == n_zones


def test_planted_zones_are_found_and_noise_has_none():
    rng = np.random.default_rng(1)
    shares = np.repeat([[0.7, 0.2, 0.1], [0.2, 0.7, 0.1], [0.2, 0.2, 0.6]], [10, 25, 15], axis=0)
    assert np.bincount(cluster(rng.multinomial(300, shares)).zones()).tolist() == [0, 15, 25, 10]
    assert cluster(rng.multinomial(300, [0.1] * 10, size=50)).n_zones() == 1
    assert cluster(np.ones((1, 3))).zones().tolist() == [1]
