import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts.responses import occupied_grid
from zanicc_lite.downcore.dating import runs


def test_ribbons_hold_the_quantiles_in_order_of_age(made_up, tables):
    result = made_up(n=5, age=[400, 100, 300, 0, 200])
    ribbon = tables(result.chart(variables=["rain"]), "q975")[0]
    assert ribbon["sample"].to_list() == [4, 2, 5, 3, 1]
    expected = np.quantile(result.draws[[3, 1, 4, 2, 0], :, 1], [0.025, 0.5, 0.975], axis=1)
    np.testing.assert_allclose(ribbon["q025", "median", "q975"].to_numpy().T, expected, rtol=1e-3)


def test_monticchio_has_the_two_gaps_that_the_paper_names(monticchio):
    age = np.sort(monticchio.age)
    before = age[np.flatnonzero(np.diff(runs(age)))]
    np.testing.assert_allclose(before, [27_700, 38_700], atol=100)


def test_a_sparsely_sampled_stretch_is_not_a_row_of_gaps():
    age = np.concatenate([np.arange(100.0), 100 + 50 * np.arange(20), [5000, 5000, 5050]])
    assert np.flatnonzero(np.diff(runs(age))).tolist() == [119]


def test_a_sample_alone_between_gaps_still_shows(made_up, tables):
    result = made_up(n=21, age=[*range(10), 500, *range(1000, 1010)])
    assert [500] in [table["x"].to_list() for table in tables(result.chart(), "median")]


@pytest.mark.parametrize(
    ("core", "title", "reverse"),
    [
        ({"age_unit": "14C yr BP"}, "Age (14C yr BP)", True),
        ({"age": None, "depth": [1, 2, 3], "depth_unit": "cm"}, "Depth (cm)", True),
        ({"age": [np.nan] * 3}, "Sample", False),
    ],
)
def test_the_axis_is_age_then_depth_then_sample(made_up, core, title, reverse):
    result = made_up(n=3, **core)
    for panel in (
        result.chart().to_dict()["vconcat"][-1],
        charts.pollen_chart(result.core).to_dict(),
    ):
        x = panel["layer"][0]["encoding"]["x"]
        assert (x["title"], x["scale"]["reverse"]) == (title, reverse)


def test_undated_samples_are_counted_in_the_heading(made_up):
    result = made_up(n=4, age=[0, np.nan, 50, 90])
    for chart in (result.chart(), charts.pollen_chart(result.core)):
        assert "1 of 4 samples, with no age" in chart.to_dict()["title"]["text"]


def test_lines_to_compare_may_be_arrays_frames_levels_or_reconstructions(made_up, tables):
    result = made_up(n=3, variables=("x",))
    compare = {
        "truth": [[7], [8], [9]],
        "theirs": pl.DataFrame({"age": [50, 10], "x": [5.0, 1.0]}),
        "today": pl.DataFrame({"x": [4.0]}),
        "other": result.take([1, 2]),
    }
    lines = [t["y"].round().to_list() for t in tables(result.chart(compare=compare), "y")]
    assert sorted(lines) == [[1, 2], [1, 5], [4], [7, 8, 9]]


def test_single_histories_are_drawn_only_when_draws_are_histories(made_up, tables):
    assert not tables(made_up().chart(), "y")
    result = made_up(variables=("warmth",), settings={"time": True})
    lines = np.array([table["y"] for table in tables(result.chart(), "y")])
    np.testing.assert_allclose(lines, result.draws[:, :3, 0].T, rtol=1e-3)


def test_flags_are_marked_at_their_samples(made_up, tables):
    result = made_up(n=3, flags={"poor_fit": [False, True, False], "at_edge": [False] * 3})
    assert tables(result.chart(), "flag")[0].rows() == [(100, "poor fit")]
    assert not tables(result.chart(flags=False), "flag")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "depth"}, "has no depths"),
        ({"variables": ["rian"]}, "Did you mean 'rain'"),
        ({"window": (1e6, 2e6)}, "Nothing to draw"),
        ({"compare": {"truth": np.zeros(3)}}, r"needs shape \(40, 2\)"),
    ],
)
def test_a_chart_that_cannot_be_drawn_says_why(made_up, options, message):
    with pytest.raises(zl.InputError, match=message):
        made_up().chart(**options)


def test_the_joint_histogram_keeps_both_modes_in_proportion(tables):
    draws = np.repeat([[0.0, 10.0], [1.0, 0.0]], [30, 10], axis=0)
    chart = charts.joint_chart(draws, ["a", "b"], ["", ""], marks={"truth": [0.5, 5]})
    assert tables(chart, "weight")[0].rows() == [(0, 39, 0.75), (39, 0, 0.25)]


def test_the_pollen_diagram_accounts_for_every_grain(tables):
    core = zl.Core([[60, 30, 6, 4, 0]] * 2, "ABCDE", age=[0, 100])
    labels = tables(charts.pollen_chart(core, n_taxa=2), "peak")[0]
    assert labels["name", "peak"].rows() == [("A", "60%"), ("B", "30%"), ("all others", "10%")]


def test_pollen_bins_average_samples_and_never_span_a_gap(tables):
    age = [*range(10), *range(500, 510)]
    core = zl.Core([[1, 0], [0, 1]] * 10, "AB", age=age)
    chart = charts.pollen_chart(core, bins=1)
    assert tables(chart, "floor")[0]["x"].unique().sort().to_list() == [4.5, 504.5]
    assert tables(chart, "peak")[0]["peak"].to_list() == ["50%", "50%"]


def test_every_modern_climate_is_near_a_node_of_the_grid(toy, toy_calibration):
    grid = occupied_grid(toy_calibration)
    step = np.ptp(toy.climate, axis=0) / 30
    steps_apart = (abs(toy.climate[:, None] - grid) / step).max(axis=2)
    assert max(steps_apart.min(axis=0).max(), steps_apart.min(axis=1).max()) < 0.5 + 0.16


def test_the_heatmap_shows_the_true_response(toy, toy_truth, toy_calibration, tables):
    theta = tables(charts.response_chart(toy_calibration, "Fagus"), "t0")[0]
    climate = (
        toy.climate.min(axis=0) + theta["i", "j"].to_numpy() * np.ptp(toy.climate, axis=0) / 30
    )
    assert np.corrcoef(theta["t0"], toy_truth(climate)[0][:, 3])[0, 1] > 0.95


@pytest.mark.parametrize("blur", [0, 1e-9])
def test_a_grid_with_gaps_keeps_each_node_in_its_place(toy, toy_calibration, tables, blur):
    steps = np.array([[0, 0], [2, 3], [5, 7], [5, 0]])  # no two are neighbours
    grid = toy.climate.min(axis=0) + steps * np.ptp(toy.climate, axis=0) / 7
    grid[-1] += blur
    theta = tables(charts.response_chart(toy_calibration, "Fagus", grid=grid), "t0")[0]
    assert theta["i", "j"].rows() == sorted(map(tuple, steps))


def test_a_grid_that_is_not_regular_is_refused(toy, toy_calibration):
    with pytest.raises(zl.InputError, match="even steps in"):
        charts.response_chart(toy_calibration, "Fagus", grid=toy.climate[:40])


def test_a_variable_fitted_as_a_logarithm_is_mapped_in_its_natural_units():
    northern = zl.Calibration.bundled("northern")
    k = northern.variables.index("precip")
    grid = occupied_grid(northern)
    np.testing.assert_allclose(np.log(grid[:, k].max()), northern.edges[k, -1])
    chart = charts.response_chart(northern, "Picea", pairs=[("mtwa", "precip")], grid=grid[::50])
    panel = chart.to_dict()["hconcat"][0]["vconcat"][0]
    assert panel["encoding"]["y"]["scale"]["type"] == "log"
    assert [t["calculate"][:4] for t in panel["transform"] if t["as"][0] == "y"] == ["exp("] * 2


def test_pulls_keep_their_order_and_sign(tables):
    pulls = pl.DataFrame({"taxon": ["B", "A", "C"], "count": [0.0, 12, 1], "t": [-2.0, 1, 0.1]})
    chart = charts.pulls_chart(pulls, ["t"], ["°C"], n_taxa=2)
    assert tables(chart, "pull")[0].rows() == [("B (0)", -2), ("A (12)", 1)]
