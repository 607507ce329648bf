from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # a sound period gets no warning


def histories(values, age=None, chronologies=None):
    """Wrap values of shape (n_samples, n_histories), or one history, as a reconstruction."""
    values = np.asarray(values, dtype=float).reshape(len(values), -1, 1)
    age = 100.0 * np.arange(len(values)) if age is None else age
    core = zl.Core(np.ones((len(values), 1)), ["pine"], age, chronologies=chronologies)
    return zl.Reconstruction(core, values, ("warmth",), ("°C",), {"time": True})


@pytest.fixture
def shifted():
    """A rise of 5 at 2,950 BP, on 101 chronologies that are up to 500 years out either way."""
    age = 1000 + 100.0 * np.arange(40)
    values = np.tile(np.where(age < 2950, 5, 0)[:, None], 101)
    return histories(values, age, age + np.linspace(-500, 500, 101)[:, None])


def test_mean_of_evenly_spaced_samples_is_the_plain_mean():
    values = np.random.default_rng(1).normal(size=(40, 200))
    answer = histories(values).period_mean((2950, 950)).row(0, named=True)
    means = values[10:30].mean(axis=0)
    expected = means.mean(), *np.quantile(means, [0.025, 0.975]), 1
    assert [answer[k] for k in ("mean", "q025", "q975", "covered")] == pytest.approx(expected)


def test_crowded_and_tied_samples_count_for_the_time_they_span():
    crowded = histories([1, 1, 1, 1, 7], [0, 10, 10, 20, 100])
    assert crowded.period_mean((0, 100))["mean"][0] == pytest.approx(0.6 * 1 + 0.4 * 7)


def test_a_gap_is_not_filled_in():
    broken = histories(np.repeat([1, 3], 10), np.r_[0:1000:100, 9000:10_000:100])
    with pytest.warns(UserWarning, match="covers 16% of it"):
        answer = broken.period_mean((-50, 9450))
    assert answer["mean"][0] == pytest.approx((1000 * 1 + 500 * 3) / 1500)
    assert answer["covered"][0] == pytest.approx(1500 / 9500)
    grid = broken.age_grid()
    assert grid.drop_nulls()["age"].to_list() == broken.core.age.tolist()
    assert len(grid) == 100
    with pytest.raises(zl.InputError, match="too few samples from 3,000 to 4,000"):
        broken.period_mean((3000, 4000))
    with pytest.warns(UserWarning, match="mostly in a gap"):
        change = broken.largest_change((0, 10_000))
    assert change["change_median"][0] == pytest.approx(-2)
    assert 900 < change["age_median"][0] < 9000


def test_difference_is_taken_within_each_history():
    shared = 100 * np.random.default_rng(1).normal(size=4)
    pair = histories([shared + np.array([2, 2, 2, -1]), shared])
    with pytest.warns(UserWarning, match="rests on only 1 of"):
        answer = pair.period_difference((-50, 50), (50, 150))
    assert answer.select("mean", "median", "probability_higher").row(0) == pytest.approx(
        (1.25, 2, 0.75)
    )


def test_equal_periods_are_not_higher_by_rounding():
    age = np.sort(np.random.default_rng(1).uniform(0, 5000, (50, 30)), axis=1)
    flat = histories(np.full((30, 50), 0.7), np.median(age, axis=0), age)
    assert flat.period_difference((500, 1700), (2100, 4000))["probability_higher"][0] == 0


def test_a_change_is_dated_evenly_between_its_two_samples(shifted):
    exact = replace(shifted, core=replace(shifted.core, chronologies=None))
    answer = exact.largest_change((1000, 5000), span=300).row(0, named=True)
    dates = [answer[f"age_{q}"] for q in ("q025", "q25", "median", "q975")]
    assert dates == pytest.approx([2902.5, 2925, 2950, 2997.5], abs=2)
    assert [answer[k] for k in ("change_median", "probability_rise")] == pytest.approx([5, 1])


def test_the_window_chooses_among_changes():
    steps = histories(np.repeat([9, 0, 2], 20))
    assert steps.largest_change((0, 6000))["change_median"][0] == pytest.approx(9)
    answer = steps.largest_change((3000, 6000))
    assert answer.select("age_median", "change_median").row(0) == pytest.approx((3950, -2))


def test_chronologies_spread_the_date_and_the_grid(shifted):
    answer = shifted.largest_change((1500, 4500))
    assert answer.select("age_q25", "age_q75").row(0) == pytest.approx((2700, 3200), abs=40)
    grid = shifted.age_grid(step=50).filter(pl.col("age").is_between(2550, 3350))
    assert grid["warmth_mean"].to_numpy() == pytest.approx(
        5 * (3450 - grid["age"].to_numpy()) / 1000, abs=0.03
    )


@pytest.mark.parametrize(("n_histories", "used"), [(2, [0, 2]), (8, [0, 0, 1, 1, 2, 2, 3, 3])])
def test_histories_take_the_chronologies_evenly(n_histories, used):
    ensemble = np.arange(4.0)[:, None] + [0, 100]
    assert histories(np.zeros((2, n_histories)), None, ensemble).ages[0].tolist() == used


def test_a_saved_folder_gives_the_same_answers(shifted, tmp_path):
    loaded = zl.Reconstruction.load(shifted.save(tmp_path, figures=False))
    assert loaded.largest_change((1500, 4500)).equals(shifted.largest_change((1500, 4500)))
    history = pl.read_parquet(tmp_path / "draws.parquet").filter(draw=101)
    assert np.array_equal(history["age"], shifted.core.chronologies[-1])
    assert len(pl.read_csv(tmp_path / "age_grid.csv")) == 40
    replace(shifted, run={}).save(tmp_path, figures=False)
    assert not (tmp_path / "age_grid.csv").exists()


@pytest.mark.parametrize(
    "ask",
    [
        lambda r: r.period_mean((1000, 2000)),
        lambda r: r.period_difference((1000, 2000), (2000, 3000)),
        lambda r: r.largest_change((1000, 3000)),
        lambda r: r.age_grid(),
    ],
)
def test_questions_refuse_separate_samples(shifted, ask):
    with pytest.raises(zl.InputError, match=r"far too narrow.*--time"):
        ask(replace(shifted, run={"time": False}))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.period_mean((11.7, 12.9)), "in years, not ka"),
        (lambda r: r.period_mean((2000, 2000)), "two different ages"),
        (lambda r: r.period_mean((2000, np.nan)), "two different ages"),
        (lambda r: r.period_mean(2000), "two different ages"),
        (lambda r: r.largest_change((8000, 9000)), "runs from 1,000 to 4,900"),
        (lambda r: r.largest_change((1000, 4000), span=-1), "span must be"),
        (lambda r: r.largest_change((1000, 4000), span=1e6), "shorter span"),
        (lambda r: r.largest_change((1000, 4000), span=0.5), "in years, not ka"),
        (lambda r: r.age_grid(step=0.5), "in years, not ka"),
        (lambda r: r.period_mean((2500, 2503)), "too few samples"),
        (lambda r: r.age_grid(step=1e-4), "too large a grid"),
    ],
)
def test_bad_questions(shifted, ask, message):
    with pytest.raises(zl.InputError, match=message):
        ask(shifted)


@pytest.mark.parametrize(
    "ask",
    [
        lambda r, period: r.period_mean(period),
        lambda r, period: r.period_difference(period, (5000, 7000)),
        lambda r, period: r.period_difference((5000, 7000), period),
        lambda r, period: r.largest_change(period),
        lambda r, period: r.relative_to(period),
    ],
)
@pytest.mark.parametrize(
    ("period", "meant"),
    [((11.7, 12.9), "11700 12900"), ((0, 20), "0 20000"), ((1961, 1990), "CE, give -40 -11")],
)
def test_a_period_in_other_units_is_refused_with_the_right_one(ask, period, meant):
    with pytest.raises(zl.InputError, match=meant):
        ask(histories(np.arange(200)), period)


def test_a_period_that_may_be_in_ka_is_warned_of_even_where_samples_are_dense():
    dense = histories(np.arange(250), np.r_[0:50, 100:20_100:100])
    with pytest.warns(UserWarning, match="If you meant ka, give 5000 15000"):
        assert dense.period_mean((5, 15))["mean"][0] == pytest.approx(10)


def test_a_period_in_a_hiatus_is_told_of_the_gap_and_not_of_units(made_up):
    age = 100.0 * np.arange(40) + np.where(np.arange(40) < 20, 0, 5000)
    result = made_up(age=age, settings={"time": True})
    for ask in result.period_mean, result.largest_change:
        with pytest.raises(zl.InputError, match="gap in the record, from 1,900 to 7,000") as error:
            ask((3000, 4000))
        assert "ka" not in str(error.value)
    with pytest.warns(UserWarning, match="mostly in a gap in the record, from 1,900 to 7,000"):
        result.period_mean((1000, 6000))
