import numpy as np

from zanicc_lite.downcore.dating import runs


def test_a_short_core_is_split_at_its_gap_wherever_that_is():
    for n in range(5, 9):
        for gap in range(1, n):
            after = np.arange(n) >= gap
            assert list(runs(np.arange(n) + 1000.0 * after)) == list(after)
