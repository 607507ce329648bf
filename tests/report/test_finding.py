import re
from dataclasses import replace

import numpy as np
import pytest

from zanicc_lite.notes import FLAGS, Note, Severity
from zanicc_lite.report.finding import finding

AFTER = np.arange(60) < 20  # the samples of the last 2,000 years


@pytest.fixture
def stepped(made_up, rng):
    """Build a core in which winters rose by `warming` and rain was multiplied by `wetting`."""

    def build(warming=8.0, wetting=1.0, time=False, **options):
        errors = {"mtco": {"rmse": 4.3, "bias": 0, "coverage": 0.95}}
        fitted = {"logged": ["precip"]}
        fitted["validation"] = {"scheme": "a test", "n_samples": 9, "variables": errors}
        settings = {"calibration": fitted, "time": time}
        result = made_up(60, ("mtco", "precip"), 400, settings, **options)
        noise = rng.normal(size=(2, 60, 400))
        winter = noise[0] + warming * AFTER[:, None]
        rain = 800 * np.exp(noise[1] / 10) * wetting ** AFTER[:, None]
        return replace(result, draws=np.dstack([winter, rain]), units=("°C", "mm"))

    return build


def numbers(sentence):
    found = re.findall(r"−?\d[\d,]*(?:\.\d+)?", sentence.replace("95%", ""))
    return [float(x.replace(",", "").replace("−", "-")) for x in found]


@pytest.mark.parametrize("time", [False, True])
def test_a_step_is_told_with_its_date_its_size_and_their_intervals(stepped, time):
    told = finding(stepped(-8, time=time)).found
    date, oldest, youngest, size, low, high = numbers(told)
    assert 1900 <= youngest <= date <= oldest <= 2000
    assert low < size < high
    assert size == pytest.approx(8, abs=0.3)
    assert "winter temperature (MTCO) fell" in told
    assert ("rough" in told) != time


def test_a_variable_on_the_log_scale_changes_by_a_percentage(stepped):
    told = finding(stepped(0, wetting=0.5)).found
    assert float(re.search(r"precipitation fell by ([\d.]+)%", told)[1]) == pytest.approx(50, abs=2)
    assert "winter" not in told


def test_a_change_whose_interval_reaches_zero_is_only_probable(stepped):
    told = finding(stepped(0.85, time=True)).found  # the standard error is about 0.55
    *_, low, high = numbers(told)
    assert "probably rose" in told
    assert low <= 0 < high


def test_a_steady_core_has_no_rise_or_fall(stepped):
    told = finding(stepped(0)).found
    *_, low, high = numbers(told)
    assert not re.search("rose|fell", told)
    assert low < 0 < high


def test_a_core_without_ages_is_given_no_date(stepped):
    by_depth = finding(stepped(age=None, depth=np.arange(60.0), depth_unit="cm")).found
    assert 19 <= numbers(by_depth)[0] <= 20
    assert "cm" in by_depth
    unordered = finding(stepped(age=None)).found
    assert numbers(unordered)[:2] == pytest.approx([0, 8], abs=0.3)
    assert not re.search("rose|fell|BP", unordered)


def test_the_doubt_is_about_the_samples_behind_the_change(stepped):
    flags = {"poor_fit": np.arange(60) > 40, "steppe": np.isin(np.arange(60), [20, 21, 22])}
    doubt = finding(stepped(flags=flags)).doubt
    assert numbers(doubt) == [3, 12]
    assert FLAGS["steppe"].consequence in doubt


def test_with_nothing_wrong_the_doubt_is_the_error_on_modern_samples(stepped):
    assert numbers(finding(stepped()).doubt) == [4.3]


def test_a_grave_warning_outranks_any_flag_and_is_given_whole(stepped):
    grave = Note("It is far away. Do not use it.", "outside_region", Severity.GRAVE)
    top = finding(replace(stepped(flags={"steppe": np.ones(60, bool)}), notes=(grave,)))
    assert (top.doubt, top.grave) == (grave, True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_core_has_a_finding_since_its_folder_cannot_be_saved_without_one(made_up, seed):
    rng = np.random.default_rng(seed)
    n, p, draws = rng.choice([1, 2, 3, 7, 30]), rng.choice([1, 4]), rng.choice([1, 2, 50])
    places = rng.choice([0.001, 1, 1e5]) * rng.integers(-2, rng.choice([0, 50]), n)
    places = np.where(rng.random(n) < 0.2, np.nan, places)
    axes = {"age": None, str(rng.choice(["age", "depth"])): places}
    result = made_up(n, tuple("abcd"[:p]), draws, {"time": bool(seed % 2)}, **axes)
    top = finding(replace(result, draws=result.draws * rng.choice([0, 1e-4, 1e6])))
    assert top.found.endswith(".")
    assert not re.search(r"\b(nan|inf)\b|\de[+−]", top.found + top.basis)
