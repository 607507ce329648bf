import numpy as np
import pytest
from scipy import stats

from zanicc_lite import InputError
from zanicc_lite.ages.curves import STEP, calibrated_quantiles, check_range, log_likelihood
from zanicc_lite.data.radiocarbon import load_curves
from zanicc_lite.dates import Dates

LEVELS = (np.arange(20) + 0.5) / 20


def test_a_straight_curve_gives_a_normal_age(curves):
    date = Dates([1], 5200, 40, "Marine20", offset=200, offset_error=30)
    exact = stats.norm(5000, np.sqrt(40**2 + 30**2 + 15**2) / 0.9).ppf(LEVELS)
    assert calibrated_quantiles(date, curves, 20)[0] == pytest.approx(exact, abs=0.5)


def test_a_calendar_date_is_taken_as_it_stands(curves):
    found = calibrated_quantiles(Dates([0, 9], [-60, 90_000], [1, 900], "calendar"), curves, 20)
    assert found[0] == pytest.approx(stats.norm(-60, 1).ppf(LEVELS), abs=0.01)
    assert found[1] == pytest.approx(stats.norm(90_000, 900).ppf(LEVELS), abs=9)


def test_the_likelihood_is_students_t(curves):
    years = np.array([4000.0, 4902.5, 5000, 5333])
    found = [log_likelihood(5000, 40**2, np.array(curves["Marine20"]), year) for year in years]
    exact = stats.t(3, 500 + 0.9 * years, np.hypot(40, 15)).logpdf(5000)
    assert np.diff(found) == pytest.approx(np.diff(exact))


# The 2.5%, 50% and 97.5% points of the densities that iosacal 0.7.0 gives.
@pytest.mark.parametrize(
    ("curve", "age", "error", "expected"),
    [
        ("IntCal20", 2450, 30, [2370, 2517, 2695]),
        ("IntCal20", 150, 25, [10, 144, 275]),
        ("IntCal20", 10940, 60, [12759, 12851, 13050]),
        ("IntCal20", 31000, 400, [34609, 35373, 36138]),
        ("SHCal20", 4128, 65, [4428, 4615, 4815]),
        ("Marine20", 9150, 50, [9522, 9691, 9929]),
    ],
)
def test_calibration_agrees_with_iosacal(data_folder, curve, age, error, expected):
    found = calibrated_quantiles(Dates([1], age, error, curve), load_curves([curve]), 2000)
    assert np.quantile(found, [0.025, 0.5, 0.975]) == pytest.approx(expected, abs=STEP)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": 60_000}, "older than IntCal20"),
        ({"age": -60}, "younger than IntCal20"),
        ({"age": 100, "curve": "Marine20"}, "younger than Marine20"),
        ({"error": -40}, "error above 0"),
        ({"error": np.nan}, "lacks a number"),
        ({"offset_error": -1}, "negative error"),
        ({"curve": "IntCal13"}, "one of the curves"),
        ({"age": -2000, "curve": "calendar"}, "in the future"),
    ],
)
def test_a_bad_date_is_refused_by_name(curves, change, message):
    with pytest.raises(InputError, match=f"Lab-7 .*{message}"):
        check_range(
            Dates([1], **{"age": 900, "error": 40, "curve": "IntCal20"} | change, label="Lab-7"),
            curves,
        )
