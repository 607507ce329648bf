import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln, softmax

from zanicc_lite.calibration.scores import score
from zanicc_lite.errors import InputError
from zanicc_lite.samples import Core, ModernSet
from zanicc_lite.teaching.hamiltonian import hamiltonian, laplace
from zanicc_lite.teaching.rivals import dirichlet_multinomial, fit_rival, oracle
from zanicc_lite.teaching.simulate import simulate_gradient

TAXA = ("a", "b", "c")
GRID = np.linspace(-30, 10, 41)


def bells(x):
    return np.log([8, 3, 6]) - ((x[:, None] - [-18, -8, 2]) / [16, 12, 14]) ** 2


def waves(x):
    return 2 + np.column_stack([1.5 * np.sin(x / 5), x / 8, np.cos(x / 7)])


def simulate(curves, n, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(-9, 10, n)
    counts = [rng.multinomial(300, rng.dirichlet(alpha)) for alpha in np.exp(curves(x))]
    return ModernSet(counts, TAXA, x[:, None], ("mtco",))


def test_the_likelihood_agrees_with_scipy():
    counts, alpha = np.array([4, 0, 9]), np.array([0.2, 3.0, 40.0])
    coefficient = gammaln(14) - gammaln(counts + 1).sum()
    expected = stats.dirichlet_multinomial.logpmf(counts, alpha, 13)
    assert dirichlet_multinomial(counts, np.log(alpha)) + coefficient == pytest.approx(expected)


def test_hamiltonian_draws_follow_a_skewed_target_and_not_its_guide():
    def energy(q):  # the log of a Gamma(1.5) variable
        return float(np.sum(np.exp(q) - 1.5 * q)), np.exp(q) - 1.5

    draws = hamiltonian(energy, laplace(energy, np.ones(2)), 4000, np.random.default_rng(0))
    assert stats.kstest(draws[::4].ravel(), stats.loggamma(1.5).cdf).pvalue > 1e-4


def test_laplace_evidence_is_exact_for_a_normal():
    guide = laplace(lambda q: (float(q @ q) / 18 + 5, q / 9), np.ones(2))
    assert guide.log_evidence == pytest.approx(2 * np.log(3) - 5, abs=1e-3)


@pytest.mark.parametrize(("model", "curves"), [("bummer", bells), ("gp", waves)])
def test_a_rival_recovers_its_own_truth_and_inverts_as_well_as_the_true_curves(model, curves):
    rival = fit_rival(simulate(curves, 500, seed=1), model, keep=200)
    theta = rival.theta(GRID[:, None])
    error = theta.mean(axis=0) - softmax(curves(GRID), axis=1)
    assert np.abs(error).mean() < 0.015
    assert 0.4 < np.sqrt(np.mean((error / theta.std(axis=0)) ** 2)) < 2  # honest intervals

    fossil = simulate(curves, 150, seed=2)
    draws = rival.reconstruct(Core(fossil.counts, TAXA), draws=400, progress=False)
    grid = np.linspace(-55, 35, 900)
    log_likelihood = dirichlet_multinomial(fossil.counts[:, None], curves(grid))
    exact = softmax(log_likelihood + stats.norm.logpdf(grid, -9, 10), axis=1)
    ours = score(draws, fossil.climate)
    assert ours["msep"] == pytest.approx(np.mean((exact @ grid - fossil.climate.T) ** 2), rel=0.2)
    assert ours["coverage"] == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 150))


def test_bummer_cannot_follow_curves_with_two_peaks():
    theta = fit_rival(simulate(waves, 500, seed=1), "bummer", keep=50).theta(GRID[:, None])
    assert np.abs(theta.mean(axis=0) - softmax(waves(GRID), axis=1)).mean() > 0.05


def test_what_a_rival_cannot_use_is_refused():
    modern = simulate(bells, 40, seed=0)
    with pytest.raises(InputError, match="Did you mean 'bummer'"):
        fit_rival(modern, "bumer")
    with pytest.raises(InputError, match="one climate variable"):
        fit_rival(ModernSet(modern.counts, TAXA, np.ones((40, 2)), ("a", "b")), "gp")
    with pytest.raises(InputError, match="same order"):
        fit_rival(modern, "bummer", keep=2).reconstruct(Core(modern.counts, TAXA[::-1]))


@pytest.mark.parametrize("concentration", [1, 99])
def test_the_oracle_is_calibrated_and_beats_the_prior(concentration):
    world = simulate_gradient(n_fossil=400, concentration=concentration)
    draws = oracle(world, draws=200)
    ranks = (draws < world.truth[:, None]).mean(axis=1).ravel()
    assert stats.kstest(ranks, "uniform").pvalue > 1e-4
    assert score(draws, world.truth)["msep"] < 0.6 * world.truth.var()
