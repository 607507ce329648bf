import numpy as np
import pytest

from zanicc_lite.samples import Core
from zanicc_lite.teaching.statistics import taxon_statistics


def test_statistics_of_a_case_done_by_hand():
    table = taxon_statistics(Core([[2, 0, 0], [0, 2, 0]], ("a", "b", "never seen")))
    assert table.row(0) == ("a", 1, 2, 0.5, 0.25)
    assert table.row(2) == ("never seen", 0, None, 1, 0)


def test_multinomial_counts_are_neither_overdispersed_nor_zero_inflated():
    counts = np.random.default_rng(0).multinomial(20, [0.05, 0.95], size=20_000)
    rare = taxon_statistics(Core(counts, ("rare", "common"))).row(0, named=True)
    assert rare["dispersion"] == pytest.approx(0.95, abs=0.05)
    assert rare["zeros"] == pytest.approx(0.95**20, abs=0.015)
    assert rare["zero_inflation"] == pytest.approx(0, abs=0.015)


def test_the_published_rows_for_birch_and_cedar_are_reproduced(modern):
    rows = {row[0]: row[1:] for row in taxon_statistics(modern).iter_rows()}
    assert rows["Betula"] == pytest.approx((140.03, 193.07, 0.2511, 0.25), abs=0.005)
    assert rows["Cedrus"] == pytest.approx((3.03, 470.18, 0.9665, 0.92), abs=0.005)
