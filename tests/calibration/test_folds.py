from dataclasses import replace

import numpy as np
import pytest

from zanicc_lite.calibration.folds import block_folds, random_folds
from zanicc_lite.errors import InputError
from zanicc_lite.samples import ModernSet


def sites(lon_lat):
    n = len(lon_lat)
    return ModernSet(np.ones((n, 2)), "ab", np.arange(n)[:, None], "x", lon_lat=lon_lat)


def test_the_fullest_block_goes_first_and_each_to_the_lightest_fold():
    lon = [1, 2, 3, 4, 11, 12, 13, -1, -2, 25]  # blocks of 4, 3, 2 and 1 sites
    folds = block_folds(sites([(x, 45) for x in lon]), folds=2)
    assert folds.tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 1, 0]


def test_no_block_is_shared_between_folds():
    lon_lat = np.random.default_rng(0).uniform(-40, 40, (500, 2))
    folds = block_folds(sites(lon_lat), degrees=20)
    blocks = np.floor(lon_lat / 20)
    assert len(np.unique(np.column_stack([blocks, folds]), axis=0)) == 16
    assert set(folds) == set(range(5))


def test_random_folds_are_even_and_follow_the_seed():
    modern = sites(np.zeros((103, 2)))
    assert sorted(np.bincount(random_folds(modern))) == [20, 20, 21, 21, 21]
    assert np.array_equal(random_folds(modern, seed=1), random_folds(modern, seed=1))
    assert not np.array_equal(random_folds(modern, seed=1), random_folds(modern, seed=2))


def test_blocks_need_coordinates_and_enough_of_the_map():
    modern = sites(np.zeros((20, 2)))
    with pytest.raises(InputError, match="too few for 5 folds"):
        block_folds(modern)
    with pytest.raises(InputError, match="longitude and a latitude"):
        block_folds(replace(modern, lon_lat=None))
