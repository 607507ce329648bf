from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import kstest

import zanicc_lite as zl
from zanicc_lite.marginal import histories
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.studies import simulate_core
from zanicc_lite.support import parallel


def separate(draws, age=None, **fields):
    n, _, p = draws.shape
    age = 100.0 * np.arange(n) if age is None else age
    core = zl.Core(np.ones((n, 1)), ["pine"], age, **fields)
    return zl.Reconstruction(core, draws, tuple("abcde"[:p]), ("",) * p)


def clouds(centres, n_draws=120, seed=0):
    centres = np.reshape(centres, (len(centres), 1, -1))
    shape = len(centres), n_draws, centres.shape[2]
    return centres + np.random.default_rng(seed).standard_normal(shape)


@pytest.fixture(scope="module")
def simulated(toy_calibration):
    return simulate_core(toy_calibration, n_samples=40)[0]


def test_histories_change_no_samples_distribution():
    means = np.random.default_rng(1).normal(0, 0.5, (40, 2))
    means[20] += 3  # an event of one sample
    alone = separate(clouds(means))
    joined = draw_histories(alone)
    assert np.array_equal(np.sort(joined.draws, axis=1), np.sort(alone.draws, axis=1))


def test_errors_are_renewed_as_fast_as_those_of_real_twin_lakes():
    lags = pl.read_parquet(Path(__file__).parents[2] / "book/tables/twin_errors.parquet")
    x = draw_histories(separate(clouds(np.zeros(40), 2000), 500.0 * np.arange(40))).draws[..., 0]
    measured, beyond_noise = [], []
    for lag in range(1, 17):  # one lag alone is rough, and the short ones still hold some noise
        pairs = lags.filter(years=500 * lag)
        measured.append(np.average(pairs["renewed"], weights=pairs["n"]))
        beyond_noise.append(np.var(x[lag:] - x[:-lag]) / 2 - 0.05)  # twins were averaged in bins
    for part in slice(8), slice(8, None):
        assert np.mean(beyond_noise[part]) == pytest.approx(np.mean(measured[part]), rel=0.3)


def test_two_cores_share_no_random_errors():
    alone = separate(clouds(np.zeros(20), 1000))
    other = replace(alone, core=replace(alone.core, counts=2 * alone.core.counts))
    means = [draw_histories(each).draws.mean(axis=(0, 2)) for each in (alone, other)]
    assert abs(np.corrcoef(means)[0, 1]) < 4 / np.sqrt(1000)
    renamed = replace(alone, core=replace(alone.core, name="another file"))
    assert np.array_equal(draw_histories(renamed).draws, draw_histories(alone).draws)


@pytest.mark.parametrize("n", [120, 1000])
def test_three_variables_are_matched_nearly_as_well_as_they_can_be(n, rng):
    errors, draws = rng.standard_normal((2, n, 3))
    reordered = histories.match(errors, draws)
    _, best = linear_sum_assignment(errors @ draws.T, maximize=True)
    assert sorted(reordered) == list(range(n))
    assert np.sum(errors * draws[reordered]) > 0.97 * np.sum(errors * draws[best])


def test_whitening_makes_the_mean_covariance_the_identity():
    draws = clouds(np.arange(8).reshape(4, 2), 500) @ [[30, 0.2], [0, 0.1]]
    covariance = np.mean([np.cov(x.T, ddof=0) for x in histories.whiten(draws)], axis=0)
    np.testing.assert_allclose(covariance, np.eye(2), atol=1e-6)


def test_errors_have_the_stated_autocorrelation():
    elapsed, n = np.array([0, 0.1, 0.4, 2]), 40_000
    rng = np.random.default_rng(1)
    errors = histories.persistent_errors(np.tile(elapsed[:, None], n), 0.8, 1, rng)[..., 0]
    tolerance = 4 * np.sqrt(2 / n)
    assert (errors[0] * errors[1:]).mean(axis=1) == pytest.approx(
        0.8 * np.exp(-elapsed.cumsum()), abs=tolerance
    )
    assert errors.var(axis=1) == pytest.approx(1, abs=tolerance)


def test_one_variable_is_matched_by_rank():
    errors, draws = np.random.default_rng(1).gamma(2, size=(2, 50, 1))
    reordered = draws[histories.match(errors, draws)]
    assert np.array_equal(reordered[:, 0].argsort(), errors[:, 0].argsort())


def test_period_means_cover_the_truth_when_errors_persist():
    rng, covered = np.random.default_rng(1), []
    for seed in range(60):
        error = histories.persistent_errors(np.full((19, 1), 0.02), 0.95, 2, rng)[:, 0]
        alone = separate(clouds(error, 100, seed))
        both = [alone, draw_histories(alone, error_years=5000, site_share=0, seed=seed)]
        low, high = np.quantile([each.draws.mean(axis=0) for each in both], [0.025, 0.975], axis=1)
        covered.append((low < 0) & (high > 0))
    without, with_time = np.mean(covered, axis=(0, 2))
    assert without < 0.55
    assert with_time > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 120)


def test_share_and_time_scale_set_the_width_of_a_mean():
    alone = separate(clouds(np.zeros(100), 250))

    def spread(**options):
        return draw_histories(alone, **options).draws.mean(axis=0).std()

    assert spread(error_share=0) == pytest.approx(0.1, rel=0.25)
    assert spread(error_share=1, error_years=1e12) == pytest.approx(1, rel=0.15)
    assert spread(error_years=100, site_share=0) < 0.5 * spread()


def test_both_modes_survive_and_nothing_falls_between_them():
    draws = 0.3 * clouds(np.zeros((30, 2)), 250)
    draws[:, :75, 0] += 10
    joined = draw_histories(separate(draws)).draws[..., 0]
    assert np.isin(joined, draws).all()
    assert (joined > 5).mean(axis=1) == pytest.approx(0.3, abs=0.01)
    switches = np.mean(np.diff(joined > 5, axis=0))
    assert switches < 0.5 * (2 * 0.3 * 0.7)


def test_a_long_gap_renews_an_error_that_fades():
    age = np.r_[np.arange(20.0), 1e7 + np.arange(20)]
    alone = separate(clouds(np.repeat([0, 1], 20), 1000), age)
    joined = draw_histories(alone, error_years=100, site_share=0).draws[..., 0]
    assert abs(np.corrcoef(joined[19], joined[20])[0, 1]) < 4 / np.sqrt(1000)
    assert np.corrcoef(joined[18], joined[19])[0, 1] > 0.8


def test_a_core_listed_from_the_bottom_gives_the_same_histories():
    alone = separate(clouds(np.arange(12)))
    upside_down = draw_histories(alone.take(np.arange(12)[::-1]))
    assert np.array_equal(upside_down.draws[::-1], draw_histories(alone).draws)


def test_an_undated_sample_is_left_alone_with_a_note():
    alone = separate(clouds(np.zeros(4)), [0, np.nan, 200, 300])
    joined = draw_histories(alone)
    assert np.array_equal(joined.draws[1], alone.draws[1])
    assert "1 of 4" in joined.notes[-1]


def test_each_history_fades_on_its_own_chronology():
    ensemble = np.array([[0, 1.0], [0, 1e7]])
    alone = separate(clouds([0, 0], 1000), [0, 5e6], chronologies=ensemble)
    joined = draw_histories(alone, error_years=1000, site_share=0).draws[..., 0]
    assert np.corrcoef(joined[:, :500])[0, 1] > 0.8
    assert abs(np.corrcoef(joined[:, 500:])[0, 1]) < 4 / np.sqrt(500)


@pytest.mark.parametrize(
    ("given", "settled"),
    [
        ((None, None, None), (0.95, 0.85, 3000)),
        ((None, None, 500), (0.95, 0.85, 500)),
        ((0, None, None), (0, 0, 3000)),
        ((None, 1, 500), (1, 1, 500)),
        ((0.8, 0.5, None), (0.8, 0.5, 3000)),
    ],
)
def test_the_parts_of_the_error_are_filled_in(given, settled):
    assert histories.Errors.of(*given) == pytest.approx(settled)


def test_a_sites_error_depends_on_the_climate_and_not_on_the_time():
    means, n = np.array([[0.0, 0], [1, 0], [3, 4], [0, 0]]), 40_000
    errors = histories.site_errors(means / histories.TURNOVER, n, np.random.default_rng(1))
    expected = 0.606 ** ((means**2).sum(axis=1) / 4)  # the book: a change of 2 renews about 40%
    found = (errors[0] * errors).mean(axis=(1, 2))
    assert found == pytest.approx(expected, abs=4 * np.sqrt(2 / n))
    assert np.array_equal(errors[0], errors[3])
    assert kstest(errors[2, :, 0], "norm").pvalue > 1e-3


def test_a_sites_error_stays_in_a_mean_and_cancels_in_a_difference():
    alone = separate(clouds(np.zeros(100), 500), 1000.0 * np.arange(100))
    x = draw_histories(alone, 0.95, 100, site_share=0.6).draws[..., 0]
    assert x.mean(axis=0).var() == pytest.approx(0.6, abs=4 * 0.6 * np.sqrt(2 / 500))
    assert (x[:50].mean(axis=0) - x[50:].mean(axis=0)).var() < 0.1


@pytest.mark.parametrize("shape", [(2, 2, 1), (3, 130, 5)])
def test_identical_draws_stay_as_they_are(shape):
    assert np.array_equal(draw_histories(separate(np.ones(shape))).draws, np.ones(shape))


@pytest.mark.parametrize("method", ["marginal", "sir", "ess"])
def test_histories_of_any_method_stay_in_the_hull(simulated, toy_calibration, method):
    options = {"method": method, "draws": 60, "error_share": 0.7}
    joined = zl.reconstruct(simulated, toy_calibration, time=True, **options)
    assert Hull(toy_calibration.hull_points).contains(joined.draws).all()
    assert joined.settings["time"]
    assert joined.settings["error_share"] == 0.7
    assert joined.settings["error_years"] == 3000


def test_draws_outside_the_hull_are_replaced_with_a_note():
    alone = replace(separate(clouds([0, 0, 0])), hull_points=np.array([[-1.0], [1.0]]))
    joined = draw_histories(alone)
    assert np.abs(joined.draws).max() <= 1
    assert f"{np.mean(np.abs(alone.draws) > 1):.1%}" in joined.notes[0]
    with pytest.raises(zl.InputError, match="sample 1: no draw is inside"):
        draw_histories(replace(alone, draws=alone.draws + 50))


def test_histories_date_the_jump(toy_calibration):
    core, truth = simulate_core(toy_calibration, n_samples=100)
    joined = zl.reconstruct(core, toy_calibration, time=True, draws=200, tempering=1)
    k = int(np.abs(np.diff(truth, axis=0) / toy_calibration.scale).max(axis=0).argmax())
    change = joined.largest_change((2000, 18_000)).row(k, named=True)
    assert change["age_q025"] < 11_700 < change["age_q975"]
    assert change["age_median"] == pytest.approx(11_700, abs=400)


def test_seed_settles_the_histories_whatever_the_threads(monkeypatch):
    alone = separate(clouds(np.zeros((10, 2)), 400))
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "n_threads", lambda threads=threads: threads)
        results.append(draw_histories(alone, seed=4).draws)
    assert np.array_equal(*results)
    assert not np.array_equal(results[0], draw_histories(alone, seed=5).draws)


def test_an_ensemble_without_time_is_noted(simulated, toy_calibration):
    core = replace(simulated, chronologies=simulated.age + np.array([[-5], [0], [5]]))
    for time in (False, True):
        notes = zl.reconstruct(core, toy_calibration, draws=10, time=time).notes
        assert any(note.kind == "ensemble_unused" for note in notes) != time


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"age": None}, {}, "two different ages.*--ages"),
        ({"age": [5, 5, np.nan]}, {}, "two different ages"),
        ({"age": [0, 200, 100]}, {}, r"reversed. Sample 3 \(100\) is younger than sample 2"),
        ({"depth": [3, 2, 1]}, {}, "reversed"),
        ({}, {"error_share": 85}, "error_share must be from 0 to 1"),
        ({}, {"site_share": -1}, "site_share must be from 0 to 1"),
        ({}, {"site_share": 0.9, "error_share": 0.5}, "at most 0.5"),
        ({}, {"error_years": 0}, "error_years must be"),
        ({}, {"error_years": np.nan}, "error_years must be"),
        ({}, {"error_years": 500, "time": False}, "Add --time"),
    ],
)
def test_refusals(simulated, toy_calibration, fields, options, message):
    core = replace(simulated.take([0, 1, 2]), **fields)
    with pytest.raises(zl.InputError, match=message):
        zl.reconstruct(core, toy_calibration, **{"time": True} | options)
