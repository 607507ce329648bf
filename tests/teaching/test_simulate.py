import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.special import softmax

from zanicc_lite.errors import InputError
from zanicc_lite.teaching.simulate import simulate_gradient, simulate_surfaces

CORNER = np.vstack([np.zeros(3), 3 * np.eye(3)])


def surfaces(n_variables=2, **options):
    return simulate_surfaces(n_variables, **{"hull_points": CORNER, "n_modern": 300} | options)


@pytest.mark.parametrize("p", [2, 3])
def test_climates_fill_the_hull_and_totals_their_range(p):
    world = surfaces(p)
    climate, totals = world.modern.climate, world.modern.counts.sum(axis=1)
    assert (world.modern.counts.shape, world.truth.shape) == ((300, 28), (100, p))
    assert climate.min() >= 0
    assert climate.sum(axis=1).max() <= 3
    np.testing.assert_allclose(climate.mean(axis=0), 3 / (p + 1), atol=4 * 0.71 / np.sqrt(300))
    assert 1000 <= totals.min() < 1050 < 1950 < totals.max() <= 2000


@pytest.mark.parametrize("power", [1, 2])
def test_surfaces_have_the_variogram_of_their_kernel(power):
    world = surfaces(n_modern=20, n_fossil=1, abundance=[1] * 4000, kernel_power=power)
    logs = np.log(world.theta) - np.log(world.theta).mean(axis=1, keepdims=True)
    expected = 2 * (1 - np.exp(-(pdist(world.modern.climate) ** power) / 5))
    np.testing.assert_allclose(pdist(logs, "sqeuclidean") / 4000, expected, rtol=0.1, atol=1e-5)


def test_random_effects_have_their_stated_variance():
    constants = {"abundance": [1, 1], "zero_powers": (0, 0), "totals": (10**6, 10**6)}
    world = surfaces(n_modern=1500, loadings=(0.5, 0.5), **constants)  # common factors cancel
    residual = np.log(world.modern.counts / world.theta) @ [1, -1]
    assert residual.var() == pytest.approx(0.3 + 0.4, rel=4 * np.sqrt(2 / 1500))


def test_zeros_in_huge_counts_are_the_structural_ones():
    world = surfaces(totals=(10**7, 10**7), abundance=[1] * 10, n_factors=0)
    assert (world.modern.counts == 0).mean() == pytest.approx(world.zeta.mean(), abs=0.03)
    powers = np.log1p(-world.zeta) / np.log(world.theta)
    assert np.ptp(powers, axis=0).max() < 1e-9
    assert 0.01 <= powers.min() < powers.max() <= 0.2


def test_a_seed_fixes_the_world_whatever_the_totals():
    few, many = surfaces(totals=(30, 30)), surfaces()
    np.testing.assert_array_equal(few.theta, many.theta)
    np.testing.assert_array_equal(surfaces().core.counts, many.core.counts)
    assert not np.array_equal(surfaces(seed=1).truth, many.truth)


def test_the_default_hull_is_the_standardised_modern_one_and_needs_no_data(tmp_path, monkeypatch):
    monkeypatch.setenv("ZANICC_LITE_DATA", str(tmp_path))
    moisture = simulate_surfaces(3, n_modern=500).modern.climate[:, 2] * 0.221619 + 0.82115
    assert 0 < moisture.min() < 0.2 < 0.95 < moisture.max() < 1.001


@pytest.mark.parametrize("concentration", [1, 99])
def test_gradient_counts_have_dirichlet_multinomial_moments(concentration):
    constants = {"mean": 0, "sd": 1e-9, "zero_powers": [0] * 4, "concentration": concentration}
    world = simulate_gradient(n_modern=20_000, **constants)
    alpha = [4.3, 1.1, 3.2, 4.8] * np.exp(-(np.array([6 / 20, 5 / 15, 2 / 12, 3 / 10]) ** 2))
    theta, total = alpha / alpha.sum(), concentration * alpha.sum()
    shares = world.modern.counts / world.modern.counts.sum(axis=1, keepdims=True)
    variance = theta * (1 - theta) * (1000 + total) / (1000 * (1 + total))
    np.testing.assert_allclose(shares.mean(axis=0), theta, atol=4 * np.sqrt(variance.max() / 2e4))
    np.testing.assert_allclose(shares.var(axis=0), variance, rtol=0.08)


def test_gradient_zeros_follow_the_power_link():
    world = simulate_gradient(n_modern=20_000, sd=3, concentration=99)
    x = world.modern.climate
    theta = softmax(
        np.log([4.3, 1.1, 3.2, 4.8]) - ((x - [-6, -5, -2, 3]) / [20, 15, 12, 10]) ** 2, 1
    )
    zeta = 1 - theta ** [0.3, 0.1, 0.4, 0.2]
    empty = zeta.prod(axis=1, keepdims=True)
    expected = ((zeta - empty) / (1 - empty)).mean(axis=0)
    np.testing.assert_allclose((world.modern.counts == 0).mean(axis=0), expected, atol=0.015)


def test_far_from_every_optimum_a_sample_still_has_its_grains():
    assert simulate_gradient(mean=-200).modern.counts.sum(axis=1).min() > 800


@pytest.mark.parametrize(
    ("simulate", "options", "message"),
    [
        (surfaces, {"n_variables": 4}, "n_variables"),
        (surfaces, {"n_modern": 10**6}, "10,000"),
        (surfaces, {"kernel_power": 3}, "at most 2"),
        (surfaces, {"totals": (9, 3)}, "totals"),
        (simulate_gradient, {"sd": -1}, "sd must be positive"),
        (simulate_gradient, {"optima": [1, 2]}, "one value per taxon"),
        (simulate_gradient, {"zero_powers": [1e6] * 4, "n_modern": 1}, "nearly always absent"),
    ],
)
def test_impossible_constants_are_refused(simulate, options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
