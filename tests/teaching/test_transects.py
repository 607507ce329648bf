from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.teaching.transects import score_histories, walk


def test_walk_goes_to_the_nearest_unvisited_site_on_the_globe(toy):
    lon_lat = [[170, 60], [-179, 60], [179, 60], [170, 50], [-170, 60]]
    sites = replace(toy.take(range(5)), lon_lat=lon_lat)
    assert walk(sites, 0, 5).tolist() == [0, 2, 1, 4, 3]
    with pytest.raises(zl.InputError, match="longitude"):
        walk(replace(sites, lon_lat=None), 0, 5)


def test_scores_of_a_constant_error_cancel_in_differences():
    truth = np.arange(5.0)[:, None]
    draws = truth[:, None] + np.array([[2], [6]])
    table = score_histories(draws, truth, np.array([2.0]), period=2)
    assert table["question"].to_list() == ["sample", "mean", "difference"]
    assert table["energy_score"].to_list() == pytest.approx([1.5, 1.5, 0])
    assert table["coverage"].to_list() == [0, 0, 1]
