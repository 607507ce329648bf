from dataclasses import replace

import numpy as np
import pytest

from zanicc_lite.downcore.main_change import Curves, main_change
from zanicc_lite.reconstruction.histories import draw_histories

STEP = np.where(np.arange(60) < 20, 8.0, 0.0)  # a rise between 2,000 and 1,900 years ago


@pytest.fixture
def following(made_up, rng):
    """Build a result whose second variable follows a curve, with errors of 1 in single draws."""

    def build(curve, **options):
        result = made_up(len(curve), draws=400, **options)
        draws = 20 + rng.normal(size=result.draws.shape)
        draws[..., 1] += curve[:, None]
        return replace(result, draws=draws, hull_points=None)

    return build


def change_in(result):
    return main_change(Curves.of(result)[0])


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("axis", ["age", "depth"])
def test_a_step_is_found_with_its_size_and_its_place(following, axis, order):
    result = following(STEP, **{"age": None, axis: 100.0 * np.arange(60)})
    change = change_in(result.take(order))
    assert (change.lead, change.clear.tolist()) == (1, [False, True])
    assert change.sizes[1, 1] == pytest.approx(8, abs=0.3)
    assert 1900 <= change.date[0] < change.date[1] < change.date[2] <= 2000


def test_the_rough_interval_is_that_of_real_histories_and_not_of_independent_samples(following):
    alone = following(STEP)
    rough = np.ptp(change_in(alone).sizes[:, 1])
    joined = np.ptp(change_in(draw_histories(alone, progress=False)).sizes[:, 1])
    independent = 2 * 1.96 * np.sqrt(2 / 6)
    assert rough == pytest.approx(joined, rel=0.2)  # each width is good to 5%
    assert rough > 1.8 * independent


def test_a_slow_trend_is_measured_from_end_to_end_and_has_no_date(following):
    trend = np.linspace(0, 10, 60)
    change = change_in(following(trend))
    fall = trend[change.older].mean() - trend[change.younger].mean()
    assert change.date is None
    assert fall > 8.5
    assert change.sizes[1, 1] == pytest.approx(-fall, abs=0.3)


def test_a_step_in_a_long_gap_has_no_date(following):
    age = 100.0 * np.arange(60) + np.where(STEP, 0, 5000)
    change = change_in(following(STEP, age=age))
    assert change.clear[1]
    assert change.date is None


def test_the_date_carries_the_error_of_the_chronologies(following, rng):
    chronologies = 100.0 * np.arange(60) + rng.normal(0, 300, (400, 1))
    date = change_in(following(STEP, chronologies=chronologies)).date
    assert np.ptp(date) == pytest.approx(2 * 1.96 * 300, rel=0.2)


@pytest.mark.parametrize("n", [2, 5, 60])
def test_scatter_about_one_climate_is_no_change(following, rng, n):
    assert not change_in(following(rng.normal(0, 0.2, n))).probable.any()


def test_samples_in_no_order_have_no_change(following):
    assert change_in(following(STEP, age=None)) is None
