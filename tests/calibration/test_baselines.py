import numpy as np
import pytest
from scipy.spatial.distance import cdist

from zanicc_lite.calibration import baselines
from zanicc_lite.calibration.folds import random_folds
from zanicc_lite.samples import ModernSet
from zanicc_lite.studies import energy_score


def gradient(n, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 10, (n, 1))
    abundance = np.exp(-((x - np.linspace(0, 10, 8)) ** 2) / 8 + rng.normal(0, 0.5, (n, 8)))
    counts = rng.multinomial(300, abundance / abundance.sum(axis=1, keepdims=True))
    return ModernSet(counts, "abcdefgh", x, "x")


def roots(counts):
    return np.sqrt(counts / counts.sum(axis=1, keepdims=True))


def test_analogues_are_the_nearest_in_squared_chord_distance():
    modern, new = gradient(200, 0).counts, gradient(600, 1).counts
    distance = cdist(roots(new), roots(modern), "sqeuclidean")
    found = np.take_along_axis(distance, baselines.nearest_analogues(modern, new, 5), axis=1)
    np.testing.assert_allclose(found, np.sort(distance)[:, :5], atol=1e-12)


def test_k_is_the_one_with_the_best_cross_validated_energy_score():
    modern = gradient(150, 0)
    folds = np.arange(150) % 2
    halves = [modern.take(folds == 0), modern.take(folds == 1)]

    def loss(k):
        return sum(
            energy_score(
                a.climate[baselines.nearest_analogues(a.counts, b.counts, k)], b.climate
            ).sum()
            for a, b in (halves, halves[::-1])
        )

    _, k = baselines.analogue_draws(modern, modern.counts[:1], folds, draws=10)
    assert k == min((k for k in baselines.ANALOGUES if k <= 75), key=loss)


def test_wapls_is_partial_least_squares_on_the_chi_square_scale():
    # PLS with a components is least squares within a Krylov space (Helland 1988).
    modern = gradient(100, 0)
    y, x = roots(modern.counts), modern.climate[:, 0]
    rows, columns = y.sum(axis=1), y.sum(axis=0)
    centre = np.average(x, weights=rows)
    table, target = y / np.sqrt(np.outer(rows, columns)), np.sqrt(rows) * (x - centre)
    found = baselines.wapls(modern.counts, x, modern.counts, 3)
    powers = [np.linalg.matrix_power(table @ table.T, a) @ target for a in (1, 2, 3)]
    for a in (1, 2, 3):
        basis = np.column_stack(powers[:a])
        fitted = basis @ np.linalg.lstsq(basis, target)[0] / np.sqrt(rows) + centre
        np.testing.assert_allclose(found[:, a - 1], fitted, atol=1e-6)


@pytest.mark.parametrize("method", [baselines.analogue_draws, baselines.wapls_draws])
def test_a_baseline_finds_the_climate_with_honest_spread(method):
    modern, new = gradient(600, 0), gradient(400, 1)
    draws, _ = method(modern, new.counts, random_folds(modern), draws=200)
    low, high = np.quantile(draws, [0.1, 0.9], axis=1)
    assert np.sqrt(np.mean((draws.mean(axis=1) - new.climate) ** 2)) < 0.25 * new.climate.std()
    assert 0.65 < np.mean((low <= new.climate) & (new.climate <= high)) < 0.88


@pytest.mark.slow
def test_the_forest_draws_training_climates_and_covers_new_ones():
    modern, new = gradient(400, 0), gradient(300, 1)
    draws, size = baselines.forest_draws(
        modern, new.counts, random_folds(modern, folds=2), draws=350
    )
    assert size in baselines.LEAF_SIZES
    assert np.isin(draws, modern.climate).all()
    assert np.std(draws.mean(axis=1) - new.climate) < 0.25 * new.climate.std()
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    assert np.mean((low <= new.climate) & (new.climate <= high)) > 0.95 - 4 * np.sqrt(0.05 / 300)
