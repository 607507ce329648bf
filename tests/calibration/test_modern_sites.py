from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.calibration.modern_sites import (
    HeldOutSites,
    local_errors,
    nearest_types,
    pollen_types,
)
from zanicc_lite.calibration.tune import tune
from zanicc_lite.records import Accuracy


def test_no_type_of_pollen_gives_a_single_sample_away(toy):
    types, kinds = pollen_types(toy.counts, seed=0)
    assert np.bincount(kinds, minlength=len(types)).min() >= 5
    assert np.mean(nearest_types(toy.counts, types)[0] == kinds) > 0.9


def test_local_errors_are_those_of_the_sites_around():
    places = np.repeat(
        [[50.0, 0], [50, 6], [50, 90]], [30, 30, 60], axis=0
    )  # 430 km apart, and far
    errors = np.repeat([[1.0, 0], [3, 0], [-9, 0]], [30, 30, 60], axis=0)
    sites = HeldOutSites(np.ones((1, 6)), places, np.zeros(120, int), errors, errors < 2)
    found = local_errors(sites, ("warmth", "rain"), np.array([[50, 0]]))
    assert (found.km, found.n_samples, found.nearest) == (500, 60, 0)
    assert found.variables["warmth"] == Accuracy(rmse=np.sqrt(5), bias=2, coverage=0.5)
    assert local_errors(sites, ("warmth", "rain"), np.array([[-40, 0]])).variables == {}


@pytest.mark.slow
def test_tuning_lets_a_report_give_local_errors_and_map_analogues(toy, toy_calibration, tmp_path):
    # In the toy set, warm sites lie east and cold ones west.
    small = replace(toy, lon_lat=toy.lon_lat / 10)
    tuned = tune(toy_calibration, small, folds=2, block_degrees=2, iterations=60, progress=False)
    assert set(tuned.settings["sharing"]) == set(toy.variables)
    order = np.argsort(-toy.climate[:, 0])
    middling = order[np.abs(toy.climate[order, 1] - 500) < 150]
    core = zl.Core(toy.counts[np.r_[middling[:10], middling[-10:]]], toy.taxa, np.arange(20) * 100)
    result = zl.reconstruct(core, tuned, at=(3, 0), draws=24, progress=False)
    result = zl.Reconstruction.load(result.save(tmp_path, figures=False))

    top, *_, bottom = result.settings["analogues"]
    assert np.average(top["lon"], weights=top["share"]) > 0
    assert np.average(bottom["lon"], weights=bottom["share"]) < -2
    assert len(charts.analogues_chart(result.take([0, 1])).concat) == 1
    assert 'id="local-errors"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "within 250 km of the core" in result.methods()[0]
