from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl

TREND = np.arange(30.0)[:, None]


@pytest.fixture
def histories():
    """A known trend under an error that is constant in each history: a shift, and a factor."""
    error = np.random.default_rng(1).normal(size=50)
    draws = np.dstack([TREND + 3 * error, (100 + 10 * TREND) * np.exp(error / 2)])
    core = zl.Core(np.ones((30, 1)), ["Pinus"], 100 * TREND[:, 0])
    settings = {"time": True, "calibration": {"logged": ["precip"]}}
    return zl.Reconstruction(core, draws, ("mtwa", "precip"), ("°C", "mm"), settings)


def test_the_constant_error_cancels_in_differences_and_ratios(histories):
    result = histories.relative_to((450, -50), today={"precip": 240, "mtwa": 1})
    summary = result.summary()
    for statistic in "q025", "mean", "q975":
        expected = {"mtwa_anomaly": TREND - 2, "precip_anomaly": (100 + 10 * TREND) / 120}
        expected |= {"mtwa_anchored": TREND - 1, "precip_anchored": 200 + 20 * TREND}
        for name, values in expected.items():
            np.testing.assert_allclose(summary[f"{name}_{statistic}"], values[:, 0], atol=1e-9)
    assert (result.anomalies().units, result.anchored().units) == (("°C", "ratio"), ("°C", "mm"))
    assert result.draws is histories.draws
    assert result.notes == ()


def test_a_part_of_the_core_keeps_the_reference_of_the_whole(histories):
    part = histories.relative_to((-50, 450)).take(slice(20, None))
    assert part.anomalies().draws[0, :, 0] == pytest.approx(18)


def test_each_history_finds_the_period_on_its_own_chronology(histories):
    shifts = np.array([[0], [0], [0], [-200], [900]])  # the last misses the period
    core = replace(histories.core, chronologies=histories.core.age + shifts)
    top = replace(histories, core=core).relative_to((-50, 450)).anomalies().draws[0, ::10, 0]
    assert top == pytest.approx([-2, -2, -2, -4, 0])


def test_an_undated_sample_has_no_anomaly(histories):
    core = replace(histories.core, age=np.where(TREND == 7, np.nan, 100 * TREND)[:, 0])
    found = replace(histories, core=core).relative_to((0, 400)).summary()["mtwa_anomaly_mean"]
    assert found.is_null().arg_true().to_list() == [7]


def test_a_top_far_from_today_is_warned_of_whichever_way_the_file_runs(histories):
    upside_down = histories.take(slice(None, None, -1))
    far = upside_down.relative_to(today={"mtwa": 29})
    assert "far from it. MTWA (°C) is" in far.notes[0]
    assert far.relative_to(today={"mtwa": 1}).notes == ()


def test_anchoring_an_old_period_to_today_is_warned_of(histories):
    (note,) = histories.relative_to((2000, 2900), today={"mtwa": 0}).notes
    assert "more recent reference" in note


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: replace(r, run={}).relative_to((0, 900)), "far too narrow.*--time"),
        (lambda r: r.relative_to(today={"precip": 0}), "above 0"),
        (lambda r: r.relative_to(today={"mtwa": "17"}), "must be a number"),
        (lambda r: r.relative_to(today=17), "must be a dict"),
        (lambda r: r.anomalies(), "no reference period"),
        (lambda r: r.relative_to((0, 900)).anchored(), "needs today"),
    ],
)
def test_bad_requests(histories, ask, message):
    with pytest.raises(zl.InputError, match=message):
        ask(histories)
