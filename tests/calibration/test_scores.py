import numpy as np
import pytest
import scoringrules
from scipy import stats
from scipy.spatial.distance import cdist

from zanicc_lite.calibration.scores import energy_score, hdr_level, plug_in_bandwidth, score
from zanicc_lite.errors import InputError


def test_scores_of_a_case_done_by_hand():
    draws = [[[0, 0], [0, 0], [6, 80]]]  # divided: two draws at the truth and one 5 away
    result = score(draws, [[0, 0]], [2, 20], variables=["a", "b"])
    assert result["energy_score"] == pytest.approx(5 / 3 - 4 * 5 / 9 / 2)
    assert result["msep"] == pytest.approx(1 + (4 / 3) ** 2)
    assert result["mae"] == 0
    assert result["a_bias"] == result["a_rmse"] == pytest.approx(2)
    assert result["b_width"] == pytest.approx(0.95 * 80)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_energy_score_agrees_with_scoringrules(rng, p):
    draws, truth = rng.gamma(2, size=(7, 150, p)), rng.normal(size=(7, p))
    expected = scoringrules.es_ensemble(truth, draws, estimator="nrg", backend="numpy")
    np.testing.assert_allclose(energy_score(draws, truth), expected)


def test_crps_agrees_with_scoringrules_in_natural_units(rng):
    draws, truth = rng.gamma(2, size=(7, 150, 2)), rng.normal(size=(7, 2))
    crps = scoringrules.crps_ensemble(truth[:, 1], draws[..., 1], estimator="nrg", backend="numpy")
    assert score(draws, truth, [3, 9], variables="ab")["b_crps"] == pytest.approx(crps.mean())


def test_crps_of_a_normal_has_its_closed_form():
    draws = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    z = 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert energy_score(draws[None, :, None], [[z]])[0] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_hdr_level_of_a_normal_is_the_chi_squared_probability(rng, p):
    shear = np.tril(np.full((p, p), 2.0)) * 100.0 ** np.arange(p)
    truth = rng.normal(size=(60, p))
    levels = hdr_level(rng.normal(size=(60, 1500, p)) @ shear, truth @ shear)
    assert np.abs(levels - stats.chi2.cdf((truth**2).sum(axis=1), p)).mean() < 0.07


def test_a_calibrated_method_has_nominal_coverage_even_with_few_draws(rng):
    points = rng.normal(size=(1500, 101, 3)) + 4 * rng.integers(2, size=(1500, 101, 1))
    result = score(points[:, 1:], points[:, 0])
    assert result["coverage"] == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 1500))


@pytest.mark.parametrize("spread", [0, 1], ids=["even weights", "uneven weights"])
@pytest.mark.parametrize("p", [1, 3])
def test_coverage_is_nominal_when_the_draws_repeat(rng, p, spread):
    n = 1000
    points, weights = rng.normal(size=(n, 101, p)), rng.lognormal(0, spread, (n, 100))
    draws = [rng.choice(x[1:], 1000, p=w / w.sum()) for x, w in zip(points, weights, strict=True)]
    levels = hdr_level(draws, points[:, 0])
    for level in 0.5, 0.95:
        error = np.sqrt(level * (1 - level) / n)
        assert np.mean(levels <= level) == pytest.approx(level, abs=4 * error)


def test_a_truth_that_is_one_of_the_draws_gains_nothing_from_its_copies(rng):
    draws = np.append(rng.normal(size=980), [6.0] * 20)[None, :, None]
    assert hdr_level(draws, [[6]])[0] == pytest.approx(0.98)
    assert hdr_level(np.ones((1, 50, 2)), [[1, 1]])[0] == 0


def test_the_valley_between_two_peaks_is_outside_the_region_but_inside_the_interval(rng):
    draws = rng.normal(size=(5, 1000, 1)) + rng.choice([-4, 4], size=(5, 1000, 1))
    result = score(draws, np.zeros((5, 1)))
    assert (result["coverage"], result["marginal_coverage"]) == (0, 1)


@pytest.mark.parametrize("p", [1, 3])
def test_plug_in_bandwidth_of_normal_draws_is_near_the_optimal_one(rng, p):
    clouds = rng.normal(size=(10, 1000, p))
    widths = [plug_in_bandwidth(cdist(x, x, "sqeuclidean"), p) for x in clouds]
    assert np.mean(widths) == pytest.approx((4 / ((p + 2) * 1000)) ** (1 / (p + 4)), rel=0.1)


def test_a_stuck_chain_does_not_cover_a_truth_elsewhere():
    result = score(np.ones((1, 50, 2)), [[4, 5]])
    assert (result["coverage"], result["energy_score"]) == (0, pytest.approx(5))


@pytest.mark.parametrize(
    ("draws", "truth", "scale", "message"),
    [
        (np.ones((4, 2)), np.ones(2), 1, "shape"),
        (np.ones((1, 4, 2)), np.ones((1, 3)), 1, "shape"),
        (np.full((1, 4, 2), np.nan), np.ones((1, 2)), 1, "finite"),
        (np.ones((1, 4, 2)), np.ones((1, 2)), [1, 0], "positive"),
    ],
)
def test_bad_input_is_refused(draws, truth, scale, message):
    with pytest.raises(InputError, match=message):
        score(draws, truth, scale)
