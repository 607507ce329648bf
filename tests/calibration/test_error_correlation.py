import numpy as np
import pytest

from zanicc_lite.calibration.error_correlation import correlogram, distances, fit_error_correlation


def test_distances_are_those_of_the_globe():
    km = distances([[0, 179.5], [90, 0]], [[0, -179.5]])
    np.testing.assert_allclose(km[:, 0], [40_030 / 360, 40_030 / 4], rtol=1e-4)


def test_a_known_correlogram_is_recovered(rng):
    places = rng.uniform([45, 0], [55, 15], (500, 2))
    covariance = 0.7 * np.exp(-distances(places, places) / 80) + 0.3 * np.eye(500)
    errors = np.linalg.cholesky(covariance) @ rng.standard_normal((500, 40))
    shares, ranges, _ = np.transpose(
        fit_error_correlation(correlogram(places, errors, np.zeros(500)))
    )
    assert np.median(shares) == pytest.approx(0.7, abs=0.07)
    assert np.median(ranges) == pytest.approx(80, rel=0.25)


def test_only_pairs_from_one_fold_are_compared(rng):
    places = rng.uniform([45, 0], [47, 3], (100, 2))
    folds = np.arange(100) % 2
    bins = correlogram(places, np.where(folds == 0, 1.0, -1.0)[:, None], folds)
    np.testing.assert_allclose(bins[:, 2], 1)


def test_sites_that_are_all_far_apart_say_nothing_of_neighbours(rng):
    places = np.mgrid[30:70:3, 0:60:5].reshape(2, -1).T
    errors = rng.standard_normal((len(places), 1))
    assert fit_error_correlation(correlogram(places, errors, np.zeros(len(places)))) == []
