"""The core prior, against answers that are known in other ways."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import zanicc_lite as zl
from zanicc_lite.marginal.core_prior import DEGREES, CorePrior, responses
from zanicc_lite.notes import facts_of

FOREST = {"Quercus": 120, "Corylus": 90, "Alnus": 60, "Ulmus": 20, "Tilia": 12, "Poaceae": 20}
STEPPE = {"Artemisia": 130, "Poaceae": 110, "Pinus": 70, "Amaranthaceae": 40, "Betula": 6}
QUICK = {"draws": 200, "progress": False}
STEADY = {"draws": 3000, "progress": False}  # an outlying sample keeps few of its draws


@pytest.fixture(scope="module")
def northern():
    return zl.Calibration.bundled("northern")


def core_of(calibration, kinds, **fields):
    shares = np.array([[kind.get(taxon, 0) for taxon in calibration.taxa] for kind in kinds])
    counts = np.random.default_rng(0).multinomial(400, shares / shares.sum(axis=1, keepdims=True))
    return zl.Core(counts, calibration.taxa, **fields)


def test_the_weights_are_an_average_of_posteriors_under_t_densities(rng):
    scale = np.array([[4.0, 3, 0], [3, 9, 1], [0, 1, 0.5]])
    prior = CorePrior(rng.normal(size=(4, 3)), scale)
    climates = rng.normal(0, 3, (2, 50, 3))
    weights = rng.random((2, 50))
    tilted = [
        weights * stats.multivariate_t(c, scale, DEGREES).pdf(climates) for c in prior.centres
    ]
    exact = np.mean([each / each.sum(axis=1, keepdims=True) for each in tilted], axis=0)
    np.testing.assert_allclose(prior.reweighted(climates, weights), exact, rtol=1e-4)


def test_samples_that_are_all_alike_are_no_surer_than_one(northern, rng):
    """With one fixed centre, these variances would fall by over a half."""
    draws = rng.normal([15, -5, 6.5], [2.5, 5, 0.5], (1, 20_000, 3))
    [weights] = CorePrior.of(draws, northern, {}).reweighted(draws, np.ones((1, 20_000)))
    after = np.cov(draws[0].T, aweights=weights).diagonal()
    assert after == pytest.approx(draws[0].var(axis=0), rel=0.15)


def test_todays_summer_alone_moves_the_centre_along_the_common_change(northern, rng):
    glacial = rng.normal([10, -20, 6], [2, 4, 0.3], (5, 2000, 3))
    centres = CorePrior.of(glacial, northern, {"mtwa": 18}).centres
    np.testing.assert_allclose(centres[:, 0], 18)
    assert centres.mean(axis=0)[1:] == pytest.approx([-20 + 12, 6 + 0.6], abs=0.2)
    known = CorePrior.of(glacial, northern, {"precip": 800, "mtwa": 18, "mtco": 2}).centres
    np.testing.assert_allclose(known, np.tile([18, 2, np.log(800)], (len(known), 1)))


def test_variables_in_other_units_have_no_known_response(northern):
    in_tenths = replace(northern, climate_covariance=100 * northern.climate_covariance)
    assert responses(northern) and not responses(in_tenths)


@pytest.mark.parametrize(
    ("fields", "prior"),
    [
        ({"depth": [1, 2, 3, 4]}, "core"),
        ({"age": [0, 100, 100, 300]}, "core"),
        ({}, "modern"),
        ({"depth": [0, 0, 1, 0], "age": [-60] * 4}, "modern"),  # surface samples
    ],
)
def test_only_a_sequence_of_samples_shares_a_place(northern, fields, prior):
    core = core_of(northern, [FOREST] * 4, **fields)
    found = zl.reconstruct(core, northern, **QUICK)
    assert found.settings["prior"] == prior
    assert np.array_equal(found.draws, zl.reconstruct(core, northern, prior=prior, **QUICK).draws)


def test_unknown_variables_keep_the_modern_prior(toy, toy_calibration):
    core = zl.Core(toy.counts[:4], toy.taxa, depth=[1, 2, 3, 4])
    assert zl.reconstruct(core, toy_calibration, **QUICK).settings["prior"] == "modern"


@pytest.mark.parametrize("length", [1, 2])
def test_a_short_cold_spell_keeps_most_of_its_size(northern, length):
    kinds = [FOREST] * 10 + [STEPPE] * length + [FOREST] * 10
    core = core_of(northern, kinds, age=100.0 * np.arange(len(kinds)))
    sizes = []
    for options in {"prior": "modern"}, {"time": True}:
        found = zl.reconstruct(core, northern, **options, **STEADY)
        year = found.draws[..., :2].mean(axis=(1, 2))
        sizes.append(np.median(year) - year[10 : 10 + length].mean())
    assert sizes[1] > 0.75 * sizes[0] > 2


def test_the_user_is_told_when_the_prior_ties_two_curves(northern):
    core = core_of(northern, [FOREST] * 6 + [STEPPE] * 6, depth=np.arange(12))
    tied, free = (zl.reconstruct(core, northern, prior=p, **QUICK) for p in ("core", "modern"))
    together = [np.corrcoef(each.draws.mean(axis=1).T)[0, 1] for each in (tied, free)]
    assert together[0] > 0.8 > 0.5 > together[1]
    assert ["mtwa", "mtco"] in facts_of(tied.notes, "curves_tied")["pairs"]
    assert facts_of(free.notes, "curves_tied") is None


def test_a_pull_is_the_change_in_the_reconstruction(northern):
    core = core_of(northern, [FOREST] * 11 + [STEPPE], depth=np.arange(12))
    pull = zl.pulls(core, 12, northern).filter(taxon="Artemisia")["mtwa"].item()
    alone = zl.pulls(core, 12, northern, prior="modern").filter(taxon="Artemisia")["mtwa"].item()
    with_it, without = (
        zl.reconstruct(core, northern, not_counted=taxa, **STEADY).summary()[-1]
        for taxa in ([], ["Artemisia"])
    )
    of_the_pull = 0.3  # its standard deviation between seeds
    noise = np.linalg.norm([*with_it["mtwa_mc_error"], *without["mtwa_mc_error"], of_the_pull])
    change = with_it["mtwa_mean"].item() - without["mtwa_mean"].item()
    assert pull == pytest.approx(change, abs=3 * noise)
    assert pull != alone
