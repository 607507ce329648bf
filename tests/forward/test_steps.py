"""Each step of the sampler alone. A test of the whole chain's exactness misses a step that does
nothing, or does it slowly, so these compare each with an answer worked out another way.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import zanicc_lite as zl
from zanicc_lite.forward import convergence, factors, fitting, latents
from zanicc_lite.forward.chain import Chain
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.forward.noise import _stretch
from zanicc_lite.trees.bins import bin_edges, to_cells
from zanicc_lite.trees.sums import RESIDUAL, WEIGHT

X = np.random.default_rng(0).random((41, 2))
CELLS = to_cells(X, bin_edges(X))
COUNTS = np.c_[1 + np.round(30 * X), np.zeros(len(X))]
MODERN = zl.ModernSet(COUNTS, "abc", X, "xy")


def test_iterations_move_every_unknown(rng):
    chain = Chain(COUNTS, CELLS, 5, rng)
    unseen = chain.latents.u[2].copy()  # the forests leave these effects where they are
    shape = chain.shape
    for _ in range(30):
        chain.step()
    assert (chain.latents.u[2] != unseen).all()
    assert chain.shape != shape
    assert (chain.factors.noise != 1).all()
    assert not chain.latents.z[2].all()


def test_the_zero_forests_prior_makes_zeta_uniform(rng):
    assert 7 / Chain(COUNTS, CELLS, 7, rng).zero_prior.precision == pytest.approx(1)


@pytest.mark.parametrize(("n_trees", "sigma"), [(20, 1.4), (100, 1.4), (400, 0.57)])
def test_widened_leaves_have_the_spread_that_is_kept(n_trees, sigma, rng):
    chain = Chain(COUNTS, CELLS, n_trees, rng)
    chain.widen_leaves()
    chain.keep()
    assert chain.kept_sigmas == [pytest.approx(stats.loggamma(chain.shape).std())]
    assert chain.kept_sigmas == [pytest.approx(sigma, rel=0.02)]


@pytest.mark.parametrize("n_taxa", [3, 4, 11])
def test_the_conditional_mean_is_the_regression_on_the_other_taxa(n_taxa, rng):
    covariance = np.cov(rng.normal(size=(n_taxa, 30)))
    u = rng.normal(size=(n_taxa, 9)).astype(np.float32)
    others = np.arange(n_taxa) != 1
    slopes = np.linalg.solve(covariance[others][:, others], covariance[others, 1])
    found = latents._conditional_mean(u, np.linalg.inv(covariance), 1, slice(2, 8))
    np.testing.assert_allclose(found, slopes @ u[others, 2:8], atol=1e-5)


def test_a_taxon_too_rare_to_be_seen_gets_its_switches_from_zeta(rng):
    x = np.tile(X, (100, 1))
    chain = Chain(np.tile(COUNTS, (100, 1)), to_cells(x, bin_edges(x)), 5, rng)
    chain.latents.u[2] = -30
    chain._update_presence(np.array([2]))
    on = special.ndtr(-chain.zero_forests.fit[2, chain.cells.of_row])
    assert abs(chain.latents.z[2].sum() - on.sum()) < 4.5 * np.sqrt(on @ (1 - on))


@pytest.mark.parametrize("present", [True, False])
def test_probit_residuals_average_to_the_mean_of_a_truncated_normal(present, rng):
    probit = np.array([-2, -0.3, 1.5], np.float32)
    of_row = np.repeat(np.arange(3, dtype=np.uint32), 20_000)
    data = np.ones((2, 3), np.float32)
    rows = np.arange(0, len(of_row), 2, dtype=np.uint32)
    latents._probit_residuals(np.full(len(of_row), present), rows, probit, of_row, data, rng)
    law = stats.truncnorm(-np.inf, -probit) if present else stats.truncnorm(-probit, np.inf)
    np.testing.assert_array_equal(data[WEIGHT], 10_000)
    assert (abs(data[RESIDUAL] - law.mean()) < 4.5 * law.std() / 100).all()


@pytest.mark.parametrize(("y", "centre"), [(1, -2), (2, 3), (30, 0)])
def test_the_proposal_for_eta_is_centred_near_its_mode(y, centre):
    mode = optimize.brentq(lambda eta: y - np.exp(eta) - 2 * (eta - centre), -9, 9)
    found, _ = latents._eta_proposal(*np.float32([y, np.log(y), centre, 2]))
    assert found == pytest.approx(mode, abs=0.04)


def test_a_wild_effect_gives_a_huge_but_finite_rate():
    rate = latents._rate(np.float32([1, 50, 50]), np.float32([1, 45, 300]))
    assert rate[0] == pytest.approx(np.exp(2), rel=1e-5)
    assert ((rate[1:] > 1e15) & (rate[1:] < 1e20)).all()


def test_the_random_bits_are_the_published_ones_of_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert _stretch(np.uint64(1234567), 3).tolist() == published


def test_the_scores_follow_their_distribution_given_the_effects(rng):
    state = factors.Factors(rng.normal(size=(5, 2)) + 1, rng.uniform(0.5, 2, 5), np.ones(2))
    slopes = np.linalg.solve(state.covariance(), state.loadings)
    v = rng.normal(size=(2, 5))
    np.testing.assert_allclose(factors._draw_scores(state, v, np.zeros((2, 2))), v @ slopes)
    root = factors._draw_scores(state, 0 * v, np.eye(2))
    np.testing.assert_allclose(root.T @ root, np.eye(2) - state.loadings.T @ slopes)


def test_rotated_noise_has_the_cross_products_of_all_the_rows(rng):
    v = rng.normal(size=(15, 3))
    noise = np.array([factors._rotate(v, 3, rng)[1] for _ in range(1000)])
    assert noise.shape[1] == 6
    squares = (noise**2).sum(axis=1).mean(axis=0)  # each is chi-squared, with a degree for each row
    assert abs(squares - 15).max() < 4.5 * np.sqrt(2 * 15 / 1000)


def test_the_draws_that_are_kept_are_spread_over_the_chain_after_its_burn_in():
    def kept(iterations, burn_in, keep):
        size = Settings(iterations, burn_in, keep, chains=1, n_trees=2)
        return sample_posterior(MODERN, size).covariance

    every_draw = kept(130, 0, 130)
    np.testing.assert_array_equal(kept(130, 40, 3), every_draw[[69, 99, 129]])


def test_a_warm_up_changes_the_chain_and_ends_within_the_burn_in(monkeypatch):
    assert all(fitting._warm_up(burn_in) < burn_in for burn_in in range(1, 30_000, 7))
    size = Settings(60, 40, 20, chains=1, n_trees=2)
    cold = sample_posterior(MODERN, size)
    monkeypatch.setattr(fitting, "SETTLING", 30)
    assert not np.allclose(sample_posterior(MODERN, size).sigma, cold.sigma)


def test_half_of_the_iterations_are_burn_in_by_default():
    assert Settings(1001).burn_in == 500


def test_a_calibration_summarises_the_modern_climates():
    rows = np.r_[np.zeros(400, int), np.arange(len(X))]  # nine samples in ten share one climate
    fitted = sample_posterior(MODERN.take(rows), Settings(2, chains=1, n_trees=1))
    departures = X[rows] - X[rows].mean(axis=0)
    np.testing.assert_allclose(fitted.climate_covariance, departures.T @ departures / 440)
    assert sorted(fitted.cell_counts) == [1] * 40 + [401]
    assert np.sum(abs(fitted.spread_climates(10) - X[0]).max(axis=1) < 0.01) >= 9


def test_strongly_related_climates_are_not_refused_as_collinear():
    related = replace(MODERN, climate=np.c_[X[:, 0], X[:, 0] + X[:, 1] / 50])
    assert sample_posterior(related, Settings(2, chains=1, n_trees=1)).variables == ("x", "y")


def test_the_note_counts_rhats_over_one_point_one_and_needs_eight_draws_a_chain():
    table = convergence.Table(
        {"parameter": ["theta", "zeta"] * 2, "rhat": [1.0, 1.09, 1.11, 1.2], "ess": [50.0] * 4}
    )
    assert "exceeds 1.1 for 50%" in convergence.note(lambda: table, 32, 4, None)
    assert "not checked" in convergence.note(lambda: table, 28, 4, None)


def test_few_draws_of_a_settled_sigma_are_seldom_taken_for_a_drift(rng):
    notes = [convergence._drift(rng.normal(size=(1, 8))) for _ in range(300)]
    assert np.mean(["is not over" in note for note in notes]) < 0.06  # P(|t₆| > 3) is 0.024
