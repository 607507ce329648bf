"""The paper's samplers against quadrature, on a model whose curves are known."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logsumexp, ndtr, softmax
from scipy.stats import norm

from zanicc_lite.samplers import sir as sir_module
from zanicc_lite.samplers.ess import cess, ess, naive_cut, slice_step, soft_hull
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.importance import normalise, pick
from zanicc_lite.samplers.likelihood import (
    estimate_rows,
    estimate_table,
    parameter_draws,
    plain_estimate,
    predict,
)
from zanicc_lite.samplers.sir import sir
from zanicc_lite.support.jit import fast_exp, fast_log

COUNTS = np.array([[6.0, 0, 2], [1, 3, 1], [0, 4.5, 0]])
BASIS = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
ROOT = BASIS.T @ np.array([[0.7, 0], [0.3, 0.4]])


def known_model(shifts=(0.0,)):
    """One climate with mean 10 and sd 4. Posterior draw r moves the curves by shifts[r] sd."""

    def surfaces(climate, draw):
        x = (climate[:, :1] - 10) / 4 - shifts[draw]
        log_f = np.hstack([-np.tanh(x), 1.5 * np.sin(2 * x), 0 * x])
        probit = np.hstack([x - 0.5, -0.5 - x, 0 * x - 1])
        return log_f.astype(np.float32), probit.astype(np.float32)

    return SimpleNamespace(
        surfaces=surfaces,
        n_draws=len(shifts),
        covariance=np.array([ROOT @ ROOT.T] * len(shifts)),
        hull_points=np.array([[4.0], [18.0]]),
        centre=np.array([10.0]),
        climate_covariance=np.array([[16.0]]),
    )


def exact_likelihood(y, model, grid, draw=0, unbiased=True):
    """Sum over every z, and integrate over u by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    u = np.array(list(itertools.product(nodes, nodes))) @ ROOT.T
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    log_f, probit = (a.astype(float) for a in model.surfaces(grid[:, None], draw))
    total = np.zeros(len(grid))
    for z in map(np.array, itertools.product(*([True] if n else [False, True] for n in y))):
        chance = np.where(z, ndtr(-probit), ndtr(probit))[:, (y == 0) | unbiased].prod(axis=1)
        vartheta = softmax(np.where(z, log_f[:, None] + u, -np.inf), axis=2)
        total += chance * ((vartheta**y).prod(axis=2) @ weights)
    return total


def assert_follows(draws, grid, density, slack=0.0, batches=40):
    """Compare shares below the exact quantiles, with errors from batch means."""
    cdf = (np.cumsum(density) - density / 2) / density.sum()
    levels = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    below = draws.reshape(batches, -1, 1) < np.interp(levels, cdf, grid)
    shares = below.mean(axis=1)
    error = shares.std(axis=0, ddof=1) / np.sqrt(batches)
    assert error.max() < 0.015
    assert (np.abs(shares.mean(axis=0) - levels) < 4.5 * error + slack).all()


def test_fast_functions_reach_single_precision():
    for x in np.linspace(-79, 79, 1001, dtype=np.float32):
        assert fast_exp(x) == pytest.approx(np.exp(float(x)), rel=1e-5, abs=0)
        assert fast_log(np.exp(x)) == pytest.approx(x, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("unbiased", [True, False])
@pytest.mark.parametrize("latent_draws", [1, 7])
@pytest.mark.parametrize("shape", ["table", "rows"])
def test_estimate_averages_to_the_exact_likelihood(shape, latent_draws, unbiased):
    model, rng, x = known_model(), np.random.default_rng(1), np.array([12.0])
    if shape == "table":
        at = predict(model, np.full((50_000, 1), x), 0)
        logs = estimate_table(COUNTS, at, latent_draws, unbiased, rng).T
    else:
        rows, climates = np.arange(3), np.full((3, 1), x)
        logs = [
            estimate_rows(COUNTS, model, 0, latent_draws, unbiased, rng)(rows, climates)
            for _ in range(6000)
        ]
    estimates = np.exp(np.array(logs, dtype=float))
    exact = np.array([exact_likelihood(y, model, x, unbiased=unbiased)[0] for y in COUNTS])
    error = estimates.std(axis=0) / np.sqrt(len(estimates))
    assert (error < 0.06 * exact).all()
    assert (np.abs(estimates.mean(axis=0) - exact) < 4.5 * error).all()


@pytest.mark.parametrize("unbiased", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_both_kernels_agree_with_the_plain_estimate_on_the_same_latent_draws(seed, unbiased):
    model, x, generator = known_model(), np.array([[8.0 + seed]]), np.random.default_rng
    at = predict(model, x, 0)
    table = estimate_table(COUNTS, at, 7, unbiased, generator(seed))
    rows = estimate_rows(COUNTS, model, 0, 7, unbiased, generator(seed))
    for i, y in enumerate(COUNTS):
        given = y, at.log_f[:, 0], at.on[:, 0], at.root
        at_once = plain_estimate(*given, 7, unbiased, generator(seed))
        assert rows(np.array([i]), x)[0] == pytest.approx(at_once, abs=1e-4)
        rng = generator(seed)  # the table makes its latent draws one at a time
        in_turn = [plain_estimate(*given, 1, unbiased, rng) for _ in range(7)]
        assert table[i, 0] == pytest.approx(logsumexp(in_turn) - np.log(7), abs=1e-4)


def test_resampling_follows_the_weights():
    weights = np.array([1e-30, 0.2, 1e-20, 0.5, 0.3, 1e-30])
    logs = np.tile(np.log(weights) - 4000, (1000, 1)).astype(np.float32)
    sizes = normalise(logs)
    chosen = pick(logs, np.linspace(0.0005, 0.9995, 1000)[:, None])[:, 0]
    np.testing.assert_allclose(np.bincount(chosen, minlength=6), 1000 * weights, atol=1)
    np.testing.assert_allclose(sizes, 1 / np.sum(weights**2), rtol=1e-3)


@pytest.mark.parametrize(("latent_draws", "unbiased"), [(1, True), (3, True), (1, False)])
@pytest.mark.slow
def test_sir_follows_the_cut_posterior(latent_draws, unbiased):
    model, grid = known_model(shifts=(0.0, 1.5)), np.linspace(4, 18, 300)
    options = {"latent_draws": latent_draws, "unbiased": unbiased, "proposals": 6000}
    climate, _ = sir(COUNTS, model, draws=2000, **options)
    for y, draws in zip(COUNTS, climate, strict=True):
        each = [exact_likelihood(y, model, grid, draw, unbiased) for draw in range(2)]
        # The slack is for the fixed set of proposals, some 2,000 of which count.
        assert_follows(draws, grid, sum(p / p.sum() for p in each), slack=0.02)
    assert 4 <= climate.min() < climate.max() <= 18


def test_sir_normalises_within_each_posterior_draw():
    """Two draws put the sample at opposite ends. One explains it far better, yet gets half."""
    model = known_model(shifts=(0.0, 0.0))
    model.surfaces = lambda x, draw: (
        np.float32(np.hstack([-2 * np.abs(x - (18 if draw else 4)) - 3 * draw, 0 * x, 0 * x])),
        np.full((len(x), 3), -5, dtype=np.float32),
    )
    climate, _ = sir(np.array([[20.0, 1, 1]]), model, draws=200, proposals=500)
    assert (climate > 11).mean() == 0.5


def test_effective_size_grows_with_latent_draws_and_falls_with_the_count():
    counts = np.array([[3.0, 2, 1], [300, 200, 100]])
    one, many = (
        sir(counts, known_model(), draws=10, proposals=500, latent_draws=t)[1]["effective_size"]
        for t in (1, 50)
    )
    assert one[0] > 10 * one[1]
    assert many[1] > 10 * one[1]
    assert many[0] <= 500


def test_sir_gives_a_sample_the_same_draws_in_any_company(monkeypatch):
    alone, _ = sir(COUNTS[2:], known_model((0, 1)), draws=30, proposals=1500)
    monkeypatch.setattr(sir_module, "TABLE_SIZE", 3000)  # two samples at a time
    together, _ = sir(COUNTS, known_model((0, 1)), draws=30, proposals=1500)
    np.testing.assert_array_equal(together[2:], alone)


@pytest.mark.parametrize("sampler", [sir, ess])
def test_huge_counts_and_far_curves_give_finite_draws(sampler):
    counts = np.array([[1e7, 0, 1], [0, 0, 0.5]])
    climate, columns = sampler(counts, known_model(shifts=(-40.0, 40.0)), draws=50)
    assert all(np.isfinite(values).all() for values in [climate, *columns.values()])


def test_parameter_draws_are_spread_evenly():
    assert parameter_draws(6, 3).tolist() == [0, 2, 4]
    assert parameter_draws(2, 6).tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(("sampler", "inflation"), [(ess, 1.0), (ess, 3.125), (cess, 3.125)])
def test_slice_samplers_follow_the_posterior_when_parameters_are_fixed(sampler, inflation):
    model, grid = known_model(), np.linspace(-25, 45, 700)
    prior = norm.pdf(grid, 10, 4 * np.sqrt(inflation))
    if sampler is cess:
        prior *= expit(50 * (grid - 4) / 4) * expit(50 * (18 - grid) / 4)
    counts = np.repeat(COUNTS, 40, axis=0)
    options = {"latent_draws": 1000, "prior_inflation": inflation}
    climate, columns = sampler(counts, model, draws=160, **options)
    for y, chains in zip(COUNTS, climate[:, 20:].reshape(3, 40, -1), strict=True):
        # The slack is for the noise left in the estimate at this T.
        assert_follows(chains, grid, prior * exact_likelihood(y, model, grid), slack=0.005)
    assert (columns["outside_hull"].mean() < 0.02) == (sampler is cess)
    assert 0 < columns["autocorrelation"].mean() < 0.9


def test_naive_cut_matches_a_conjugate_posterior_in_two_dimensions():
    mean, covariance = np.array([1000.0, 0.5]), np.array([[90_000, 30], [30, 0.04]])
    seen, noise = np.array([[1400, 0.4], [700, 0.6]]).repeat(300, axis=0), np.array([200, 0.2])

    def likelihood(draw, rng):
        return lambda rows, x: -0.5 * (((x - seen[rows]) / noise) ** 2).sum(axis=1)

    last = naive_cut(likelihood, 600, 1, mean, covariance, draws=150)[:, 59::30].reshape(2, -1, 2)
    posterior = np.linalg.inv(np.linalg.inv(covariance) + np.diag(noise**-2))
    for draws, y in zip(last, seen[::300], strict=True):
        centre = posterior @ (np.linalg.solve(covariance, mean) + y / noise**2)
        white = np.linalg.solve(np.linalg.cholesky(posterior), (draws - centre).T)
        assert np.abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(len(draws))
        assert np.abs(np.cov(white) - np.eye(2)).max() < 4.5 * np.sqrt(2 / len(draws))


def test_soft_hull_is_one_inside_a_half_on_a_face_and_nothing_outside():
    square = Hull([[0, 0], [0, 2], [2, 0], [2, 2]])
    logs = soft_hull(square, np.array([[1, 1], [1, 2], [1, 3]]), 50)
    np.testing.assert_allclose(logs, [0, np.log(0.5), -50], atol=1e-5)


@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_slice_step_ends_even_if_nothing_is_acceptable(value):
    rng, x = np.random.default_rng(0), np.ones((4, 2))
    moved = slice_step(x, rng.normal(size=x.shape), lambda rows, _: np.full(len(rows), value), rng)
    np.testing.assert_array_equal(moved, x)
