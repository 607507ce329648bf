from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

from zanicc_lite import InputError
from zanicc_lite.ages import sections
from zanicc_lite.ages.curves import YEARS
from zanicc_lite.ages.model import check_units, fit_ages
from zanicc_lite.data.published import fetch
from zanicc_lite.data.radiocarbon import load_curves
from zanicc_lite.dates import YOUNGEST, Dates
from zanicc_lite.studies.age_models import leave_one_out

DEPTH = np.arange(0.0, 501, 50)
TRUTH = 1000 + 10 * DEPTH
STEADY = Dates(DEPTH, 500 + 0.9 * TRUTH, 30, "Marine20")


def prior_durations(knots, guess, n, rng):
    """Draw the prior directly, from the covariance that the sampler never forms."""
    length = knots[-1] - knots[0]
    middle = (knots[1:] + knots[:-1]) / 2
    is_hiatus = np.diff(knots) == 0
    run = 2 * np.cumsum(is_hiatus) - is_hiatus
    correlation = np.exp(-abs(middle - middle[:, None]) / (sections.MEMORY * length))
    correlation *= run == run[:, None]
    shape = rng.multivariate_normal(np.zeros(len(middle)), correlation, n)
    shape[:, is_hiatus] *= sections.HIATUS_SPREAD
    variance = sections.VARIANCE_SCALE / rng.gamma(sections.VARIANCE_SHAPE, size=(n, 1))
    mean = rng.normal(guess, sections.MEAN_SPREAD, (n, 1))
    thickness = np.where(is_hiatus, sections.HIATUS_SHARE * length, np.diff(knots))
    return thickness * np.exp(mean + np.sqrt(variance) * shape)


@pytest.mark.slow
@pytest.mark.parametrize("hiatuses", [(), (60.0,)])
def test_the_chain_agrees_with_importance_sampling_from_the_prior(curves, rng, hiatuses):
    names = ["calendar", "IntCal20", "IntCal20"]
    dates = Dates([10, 47, 80], [300, 1500, 1900], [60, 100, 150], names, hiatuses=hiatuses)
    model = fit_ages(dates, curves, np.array([0.0, 100.0]), n=4000)

    n = 300_000
    guess = np.log(model.calibrated.std() / dates.depth.std())
    ages = np.cumsum(np.c_[np.zeros(n), prior_durations(model.knots, guess, n, rng)], axis=1)
    at_dates = np.searchsorted(model.knots, dates.depth)
    first_date = 300 + 60 * rng.standard_t(3, n)  # drawn from its own likelihood
    ages += (first_date - ages[:, at_dates[0]])[:, None]
    scatter = 50 * np.exp(rng.normal(size=n))
    oldest = model.calibrated.max() + sections.LONGEST * np.exp(guess) * 100
    weight = 1.0 * (ages[:, 0] >= YOUNGEST) * (ages[:, -1] <= oldest)
    for i in 1, 2:
        expected = np.interp(ages[:, at_dates[i]], YEARS, curves["IntCal20"].age)
        error = np.sqrt(dates.error[i] ** 2 + 15**2 + scatter**2)
        weight *= stats.t.pdf(dates.age[i], 3, expected, error)
    weight /= weight.sum()

    levels = np.array([0.1, 0.5, 0.9])
    error = np.sqrt(levels * (1 - levels) * (1 / model.ess + np.sum(weight**2)))
    for ours, exact in zip([*model.ages.T, model.scatter], [*ages.T, scatter], strict=True):
        share_below = weight @ (exact[:, None] < np.quantile(ours, levels))
        assert np.all(np.abs(share_below - levels) < 4 * error)


def test_chronologies_are_in_order_and_fixed_by_the_seed_whatever_the_order_or_unit(curves):
    model = fit_ages(STEADY, curves, DEPTH, n=400)
    assert np.all(np.diff(model.ages) > 0)
    assert model.ess >= 200
    assert model.rhat < 1.05
    assert not model.outliers.any()
    assert np.median(model.at(DEPTH), axis=0) == pytest.approx(TRUTH, abs=15)
    reversed_dates = STEADY.take(np.arange(len(DEPTH))[::-1])
    assert fit_ages(reversed_dates, curves, DEPTH, n=400).ages == pytest.approx(model.ages)
    in_metres = fit_ages(replace(STEADY, depth=DEPTH / 100), curves, DEPTH / 100, n=400)
    assert np.median(in_metres.at(DEPTH / 100), axis=0) == pytest.approx(TRUTH, abs=15)


@pytest.mark.parametrize("wrong_by", [-2500, 1500, 30_000])
def test_one_bad_date_is_named_and_does_little_harm(curves, wrong_by):
    is_bad = DEPTH == 250
    model = fit_ages(replace(STEADY, age=STEADY.age + wrong_by * is_bad), curves, DEPTH, n=400)
    assert model.outliers.tolist() == is_bad.tolist()
    # Student's tails still pull a little, but by less than the doubt that the other dates leave.
    doubt = fit_ages(STEADY.take(~is_bad), curves, DEPTH, n=400).at([250]).std()
    assert np.median(model.at(DEPTH), axis=0) == pytest.approx(TRUTH, abs=doubt)


def test_a_hiatus_takes_up_the_missing_time(curves):
    dates = replace(STEADY, age=STEADY.age + 0.9 * 4000 * (DEPTH > 220), hiatuses=(220,))
    depths = np.array([210, 220, 221, 240])
    found = np.median(fit_ages(dates, curves, depths, n=400).at(depths), axis=0)
    assert found == pytest.approx(1000 + 10 * depths + [0, 0, 4000, 4000], abs=60)


def test_doubt_grows_beyond_the_dates_and_no_age_is_in_the_future(curves):
    depths = np.array([-200.0, 500, 550, 700])
    model = fit_ages(STEADY, curves, depths, n=400)
    table = model.summary(depths)
    assert table["extrapolated"].to_list() == [True, False, True, True]
    assert np.all(np.diff((table["age_upper"] - table["age_lower"])[1:]) > 0)
    assert model.ages.min() >= YOUNGEST
    with pytest.raises(InputError, match="runs from depth -200 to 700"):
        model.at([701])


def test_wild_changes_of_pace_do_not_send_extrapolated_ages_to_infinity(curves):
    dates = Dates([0, 300, 320, 340], [100, 101, 12_000, 13_000], [1, 1, 70, 70], "calendar")
    assert fit_ages(dates, curves, np.array([450.0]), n=100).ages.max() < 300_000


def test_depths_that_cannot_serve_are_refused(curves):
    with pytest.raises(InputError, match="two depths"):
        fit_ages(replace(STEADY, depth=np.ones(len(DEPTH))), curves, DEPTH)
    with pytest.raises(InputError, match="hiatus at depth 600"):
        fit_ages(replace(STEADY, hiatuses=(600,)), curves, DEPTH)
    for factor in 0.01, 10:
        with pytest.raises(InputError, match="units seem to differ"):
            check_units(STEADY, DEPTH * factor)


def test_a_left_out_date_is_not_seen(curves):
    dates = replace(STEADY, age=STEADY.age + 400 * (DEPTH == 0)).take(np.arange(0, 11, 2))
    found = leave_one_out(dates, curves, 100, seed=0).filter(method="linear interpolation")
    assert found["between"].to_list() == [False, True, True, True, True, False]
    assert found["in_95"].to_list() == [False, False, True, True, True, True]


def test_msb2k_agrees_with_bacon(data_folder):
    dates_file, ages_file = fetch("radiocarbon/MSB2K.csv", "radiocarbon/MSB2K_21_ages.txt")
    age, error, depth = np.loadtxt(dates_file, delimiter=",", skiprows=1, usecols=(1, 2, 3)).T
    bacon = pl.read_csv(ages_file, separator="\t")
    depths = bacon["depth"].to_numpy()
    model = fit_ages(Dates(depth, age, error, "IntCal20"), load_curves(["IntCal20"]), depths)
    gap = (model.summary(depths)["age"] - bacon["median"]).abs()
    assert model.ess >= 1000
    assert (gap < (bacon["max"] - bacon["min"]) / 4).all()  # within Bacon's standard deviation
