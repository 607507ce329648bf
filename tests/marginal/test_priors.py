"""Each prior against the distribution that it is said to be."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import zanicc_lite as zl
from zanicc_lite.marginal import posterior as marginal
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.trees.bins import bin_centres


def posterior_means(counts, calibration, sets):
    climates, weights = marginal.weighted_climates(counts, calibration, sets)
    return np.einsum("ikv,ik->iv", climates, weights)


@pytest.fixture(scope="module")
def northern():
    return zl.Calibration.bundled("northern")


def test_scattering_keeps_a_narrow_prior(toy_calibration, rng):
    centre = bin_centres(np.array([[50, 50]]), toy_calibration.edges)[0]
    sd = np.diff(toy_calibration.edges)[:, 50] / 8  # so that nearly all of it lies in one cell
    prior = ClimatePrior(toy_calibration, stats.multivariate_normal(centre, sd**2))
    before = rng.normal(centre, sd, (4000, 2))
    after = prior.scatter(before, rng)
    assert np.mean(after != before) > 0.05
    assert all(stats.kstest(z, "norm").pvalue > 1e-3 for z in ((after - centre) / sd).T)


def test_the_modern_prior_spreads_each_site_by_half_of_scotts_rule(toy_calibration, rng):
    one_site = {"cells": np.array([[50, 50]], np.uint8), "cell_counts": np.array([600])}
    model = replace(toy_calibration, **one_site)
    centre = bin_centres(model.cells, model.edges)[0]
    x = (ClimatePrior(model, "modern").sample(40_000, rng) - centre) / model.scale
    near = rng.normal(size=(36_000, 2)) * rng.exponential(0.5 * 600 ** (-1 / 6), (36_000, 1))
    anywhere = (Hull(model.hull_points).sample(4000, rng) - centre) / model.scale
    for radius in 0.15, 0.4, 1:
        found, wanted = (np.mean(np.hypot(*z.T) < radius) for z in (x, np.vstack([near, anywhere])))
        assert found == pytest.approx(wanted, abs=0.015)


def test_a_climate_takes_its_place_from_one_of_the_five_modern_cells_most_like_it(northern, rng):
    x = northern.to_model(ClimatePrior(northern, "uniform").sample(500, rng))
    sites = bin_centres(northern.cells, northern.edges)
    apart = (((x[:, None, :3] - sites[:, :3]) / northern.scale) ** 2).sum(axis=2)
    same_place = np.isclose(x[:, None, 3:], sites[:, 3:]).all(axis=2)
    rank = np.sum(apart < np.where(same_place, apart, np.inf).min(axis=1, keepdims=True), axis=1)
    assert rank.max() == 4 and 0.15 < np.mean(rank == 0) < 0.4


def test_every_proposal_expects_an_equally_long_list_only_if_some_taxa_are_patchy(northern):
    climates = northern.spread_climates(300)
    usual = northern.surfaces(climates, 0)[1].mean()
    levelled, plain = (
        -stats.norm.ppf(marginal.expect(model, climates, 0).on).mean(axis=0)
        for model in (northern, replace(northern, patchy=()))
    )
    assert levelled == pytest.approx(usual, abs=0.05)
    assert plain.std() > 0.1


def test_rock_roses_have_no_say_in_the_northern_calibration(northern):
    steppe = {"Artemisia": 150, "Poaceae": 120, "Amaranthaceae": 50, "Pinus": 60, "Ephedra": 3}
    counts = np.array([[steppe.get(taxon, 0.0) for taxon in northern.taxa]] * 2)
    counts[1, northern.taxa.index("Cistaceae")] = 5
    sets = marginal.propose(ClimatePrior(northern, "modern"), 0.6, 0, sets=6)
    without, with_them = posterior_means(counts, northern, sets)
    np.testing.assert_allclose(with_them, without)
    unwary = replace(northern, origin=replace(northern.origin, misleading_taxa=()))
    assert np.diff(posterior_means(counts, unwary, sets)[:, 1]) > 3
