"""A researcher's own method goes through the same bench as ours, and is seen sample by sample."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import vl_convert

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.calibration.scores import transfer_measures
from zanicc_lite.cli import main
from zanicc_lite.studies import Baseline, Validation, from_regressor, validate

run = partial(validate, folds=3, draws=20, progress=False)


@pytest.fixture(scope="module")
def few(toy):
    return toy.take(slice(90))


@pytest.fixture(scope="module")
def found(few):
    return run(few, split="blocks", methods=["wapls", constant], details=True)


def constant(modern, counts, draws, seed):
    return np.tile([10.0, 500.0], (len(counts), draws, 1))


def test_a_method_sees_only_copies_of_the_training_samples(few):
    calls = []

    def vandal(modern, counts, draws, seed):
        calls.append((len(modern), len(counts), draws, seed))
        assert not {*map(tuple, counts)} & {*map(tuple, modern.counts)}
        counts[:] = modern.counts[:] = modern.climate[:] = 0
        return constant(modern, counts, draws, seed)

    both = run(few, methods=[vandal, "mat"], seed=4)
    assert calls == [(60, 30, 20, 4)] * 3
    assert both["rain_rmse"][0] == pytest.approx(np.sqrt(np.mean((few.climate[:, 1] - 500) ** 2)))
    assert both[1].equals(run(few, methods="mat", seed=4))


@pytest.mark.parametrize("name", ["mat", "wapls", "climatology"])
def test_a_baseline_is_a_method_like_any_other(name, few):
    table = run(few, methods=[name, Baseline(name)], folds=5)
    assert table["method"].to_list() == [name, f"{name} 2"]
    assert table.drop("method").n_unique() == 1


def test_every_method_gets_a_name_of_its_own(few):
    twins = [lambda *given: constant(*given), lambda *given: constant(*given)]
    table = run(few, methods=[*twins, constant, constant, partial(constant)])
    assert table["method"].to_list() == ["lambda", "lambda 2", "constant", "constant 2"]
    table = run(few, methods={"mine": constant, "usual": "mat"})
    assert table["method"].to_list() == ["mine", "usual"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x[..., 0], r"returned shape \(30, 20\).*here \(30, 20, 2\)"),
        (lambda x: None, "returned nothing"),
        (lambda x: {"rain": x}, "returned a dict"),
        (lambda x: x * [1, np.nan], r"returned nan as rain for counts\[0\]"),
        (lambda x: np.ma.masked_greater(x, 100), "returned nan as rain"),
        (lambda x: -x, "returned -500 as rain.*above 0"),
        (lambda x: 1 / 0, r"failed. ZeroDivisionError: .*\n  at line \d+ of .*test_own_methods"),
    ],
)
def test_a_fault_is_named_with_its_method_and_fold(spoil, message, few):
    calls = []

    def mine(*given):
        calls.append(1)
        return spoil(constant(*given)) if len(calls) == 2 else constant(*given)

    with pytest.raises(zl.InputError, match=f"The method mine, in fold 2 of 3, {message}"):
        run(few, methods=["marginal", mine], log=["rain"], iterations=10**6)  # before any fit


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (3, "a name or a function"),
        ("absent_module:mine", "Cannot load the method absent_module:mine.*No module"),
        ("absent.py:mine", "Cannot load the method"),
        ("math:mine", "nothing called 'mine'"),
        (lambda modern: 0, r"called as method\(modern, counts, draws, seed\)"),
    ],
)
def test_what_is_no_method_is_refused(method, message, few, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    with pytest.raises(zl.InputError, match=message):
        run(few, methods=[method])


@pytest.mark.slow
def test_a_regressor_gets_intervals_that_cover(toy):
    from sklearn.linear_model import RidgeCV
    from sklearn.tree import ExtraTreeRegressor

    tree = from_regressor(ExtraTreeRegressor())
    methods = {"ridge": from_regressor(RidgeCV()), "tree": tree, "again": tree}
    table = run(toy, methods=methods, draws=200)
    assert table["rain_r2"][0] > 0.6
    assert table["marginal_coverage"].to_numpy() == pytest.approx(0.95, abs=0.03)
    assert table["energy_score"][1] == table["energy_score"][2]
    with pytest.raises(zl.InputError, match="from_regressor"):
        run(toy, methods=[RidgeCV()])


def test_the_samples_add_up_to_the_scores(found, few):
    rain = found.samples.filter(method="wapls", variable="rain")
    assert rain["sample"].to_list() == list(range(1, 91))
    assert np.array_equal(rain["truth"], few.climate[:, 1])
    assert np.array_equal(rain["longitude", "latitude"], few.lon_lat)
    assert rain.group_by("block").agg(pl.col("fold").n_unique())["fold"].max() == 1
    totals = found.scores.row(0, named=True)
    assert rain["crps"].mean() == pytest.approx(totals["rain_crps"])
    assert rain["covered"].mean() == pytest.approx(totals["rain_coverage"])
    assert rain["residual"].mean() == pytest.approx(totals["rain_bias"])
    assert rain["energy_score"].mean() == pytest.approx(totals["energy_score"])
    gaps = dict(found.differences()["measure", "difference"].rows())
    assert gaps == pytest.approx({name: found.scores[name].diff()[1] for name in gaps})


def test_the_level_is_that_of_the_narrowest_interval_that_holds_the_truth(few):
    def even(modern, counts, draws, seed):
        return np.tile(np.linspace(0, 1000, draws)[:, None], (len(counts), 1, 1))

    samples = run(few.select(["rain"]), methods=[even], draws=500, details=True).samples
    assert samples["level"].to_numpy() == pytest.approx(abs(few.climate[:, 1] / 500 - 1), abs=0.01)


def test_r2_and_maximum_bias_by_hand():
    truth = np.arange(20.0)
    assert transfer_measures(3 - 2 * truth, truth)["r2"] == pytest.approx(1)
    residual = np.zeros(20)
    residual[[0, 1, 10, 11]] = -2, -4, 5, -5
    assert transfer_measures(truth + residual, truth)["max_bias"] == 3
    assert transfer_measures(np.zeros(20), truth) == {"r2": 0, "max_bias": 18.5}


def test_the_interval_of_a_difference_goes_by_blocks(rng):
    block = np.repeat(np.arange(12), 50)
    gap = rng.normal(size=12)  # every sample in a block has the same
    losses = {"a": np.zeros(600), "b": gap[block]}
    samples = pl.concat(
        pl.DataFrame({"block": block, "energy_score": x, "crps": x, "residual": x}).with_columns(
            method=pl.lit(name), variable=pl.lit("x")
        )
        for name, x in losses.items()
    )
    row = Validation(pl.DataFrame({"method": ["a", "b"]}), samples).differences().row(0, named=True)
    students = 2.201 * gap.std(ddof=1) / np.sqrt(12)
    assert row["difference"] == pytest.approx(gap.mean())
    assert row["high"] - row["difference"] == pytest.approx(students, rel=0.07)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["predicted_chart", "residual_chart", "residual_map", "coverage_chart"]
)
def test_each_plot_draws_every_method(name, found):
    chart = getattr(charts, name)
    svg = vl_convert.vegalite_to_svg(chart(found.samples, "rain").to_dict())
    title = (
        "intervals for rain<" if name == "coverage_chart" else "rain (mm)"
    )  # a level has no unit
    assert all(word in svg for word in (">wapls<", ">constant<", title))
    with pytest.raises(zl.InputError, match="Did you mean 'rain'"):
        chart(found.samples, "rains")
    with pytest.raises(zl.InputError, match="details=True"):
        chart(found.scores)


def test_samples_with_no_places_have_no_map_and_are_resampled_singly(few):
    found = run(replace(few, lon_lat=None), methods=["mat", constant], details=True)
    assert found.differences("constant")["method", "n_blocks"].row(0) == ("mat", 90)
    with pytest.raises(zl.InputError, match="longitudes and latitudes"):
        charts.residual_map(found.samples)


@pytest.mark.parametrize("address", ["my_methods:same", "my_methods.py:same"])
def test_the_command_line_takes_a_function(address, few, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "my_methods", raising=False)
    Path("my_methods.py").write_text(
        "from zanicc_lite.studies import Baseline\n"
        "def same(*given):\n    return Baseline('mat')(*given)\n"
    )
    pl.DataFrame(few.counts, few.taxa).with_columns(rain=few.climate[:, 1]).write_csv("m.csv")
    command = f"validate m.csv --climate rain --method mat,{address} --draws 9 --samples s.csv"
    with pytest.raises(SystemExit, match="0"):
        main(command.split())
    assert capsys.readouterr().out.split()[-4:] == ["same", "0.000", "0.000", "0.000"]
    assert pl.read_csv("s.csv")["method"].to_list() == ["mat"] * 90 + ["same"] * 90
