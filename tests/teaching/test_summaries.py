import numpy as np
import polars as pl
import pytest
from scipy import stats

from zanicc_lite.teaching.summaries import (
    binned_estimates,
    coverage_curves,
    over_replicates,
    plus_minus,
)


def test_coverage_curves_tell_an_honest_variable_from_an_overconfident_one():
    rng = np.random.default_rng(0)
    draws, truth = rng.normal(size=(1000, 200, 2)), rng.normal(size=(1000, 2)) * [1, 2]
    curves = coverage_curves(draws, truth, ["honest", "rash"])
    for region, inflation in {"honest": 1, "rash": 2}.items():
        curve = curves.filter(region=region)
        expected = 2 * stats.norm.cdf(stats.norm.ppf(0.5 + curve["nominal"] / 2) / inflation) - 1
        np.testing.assert_allclose(curve["observed"], expected, atol=4 * 0.5 / np.sqrt(1000))


def test_binned_estimates_show_shrinkage():
    truth = np.arange(100.0)[:, None]
    table = binned_estimates(truth[:, None] / 2, truth, ["x"])
    assert table["samples"].to_list() == [10] * 10
    np.testing.assert_allclose(table["middle"], table["truth"] / 2)


def test_standard_errors_are_over_replicates():
    runs = pl.DataFrame({"method": ["b", "b", "a", "a"], "score": [1.0, 3.0, -5.0, -5.0]})
    table = over_replicates(runs, ["method"], ["score"])
    assert table.row(0) == ("b", 2, pytest.approx(1))
    assert table.select(plus_minus("score", 1)).to_series().to_list() == ["2.0 ± 1.0", "−5.0 ± 0.0"]
