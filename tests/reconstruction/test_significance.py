from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import zanicc_lite as zl
from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.reconstruction.random_fields import random_fields
from zanicc_lite.reconstruction.significance import explained


def result_of(counts, toy, climate=None):
    climate = np.ones((len(counts), 2)) if climate is None else climate
    return zl.Reconstruction(zl.Core(counts, toy.taxa), climate[:, None], toy.variables, toy.units)


def test_the_share_explained_is_that_of_a_regression(rng):
    roots = rng.random((30, 4))
    curve = roots[:, 0] + rng.random(30)
    residual = np.linalg.lstsq(np.c_[np.ones(30), curve], roots)[1].sum()
    expected = 1 - residual / (30 * roots.var(axis=0).sum())
    assert explained(roots, curve[:, None])[0] == pytest.approx(expected)


@pytest.mark.slow
def test_random_fields_are_as_smooth_as_the_real_variable(rng):
    places = rng.uniform([40, 0], [60, 30], (500, 2))
    km = distances(places, places)
    real = np.linalg.cholesky(np.exp(-km / 300) + 0.1 * np.eye(500)) @ rng.standard_normal(500)
    fields = random_fields(places, real, 100, rng)
    for near, far in (1, 80), (150, 300), (600, 1200):
        i, j = np.nonzero((near < km) & (km < far))
        wanted = np.mean((real[i] - real[j]) ** 2)
        assert np.mean((fields[i] - fields[j]) ** 2) == pytest.approx(wanted, rel=0.2)


def test_only_the_variable_that_moved_the_pollen_is_significant(toy, toy_truth, rng):
    climate = np.c_[np.linspace(3, 17, 200), np.full(200, 500)]
    result = result_of(zl.draw_counts(300, *toy_truth(climate), rng), toy, climate)
    warmth, rain = zl.significance(result, replace(toy, lon_lat=None), n_random=199).to_dicts()
    assert warmth["p_value"] < 0.05 < rain["p_value"]
    assert warmth["significant"] and not rain["significant"]
    assert warmth["agreement"] > 0.8
    assert warmth["explained"] <= warmth["most"]


@pytest.mark.slow
def test_few_cores_pass_when_no_climate_drives_the_pollen(toy, rng):
    def p_values():
        drift = rng.normal(0, 0.2, (40, 6)).cumsum(axis=0)
        counts = rng.multinomial(300, np.exp(drift) / np.exp(drift).sum(axis=1, keepdims=True))
        return zl.significance(result_of(counts, toy), toy, n_random=199)["p_value"]

    found = np.array([p_values() for _ in range(150)])
    assert np.mean(found <= 0.05) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / found.size)


@pytest.mark.slow
def test_p_values_are_uniform_for_a_smooth_variable_that_plants_ignore(toy, rng):
    sites = toy.take(slice(120))
    km = distances(sites.lon_lat[:, ::-1], sites.lon_lat[:, ::-1])
    root = np.linalg.cholesky(np.exp(-km / 1500) + 0.05 * np.eye(120))
    core = result_of(toy.counts[np.abs(toy.climate[:, 1] - 500) < 50], toy)
    found = []
    for seed in range(80):
        modern = replace(sites, climate=root @ rng.standard_normal((120, 2)))
        found += zl.significance(core, modern, n_random=99, seed=seed)["p_random"].to_list()
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_the_methods_tell_the_test_and_a_core_too_short_for_it_gets_a_note(toy):
    tested = result_of(toy.counts[:20], toy).with_significance(toy)
    assert "Telford and Birks (2011)" in tested.methods()[0]
    short = result_of(toy.counts[:5], toy).with_significance(toy)
    assert [note.kind for note in short.notes] == ["not_tested"]
    with pytest.raises(zl.InputError, match="--modern"):
        zl.significance(tested)
