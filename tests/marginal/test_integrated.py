import numpy as np
import pytest
from scipy.special import logsumexp, ndtr, softmax

from zanicc_lite.marginal import integrated

X = np.linspace(-1.5, 1.5, 21)[:, None]
LOG_F = X * [1.5, 0.7, 0, -0.7, -1.5, 1] + [0, 0.5, 1, 0, -0.5, -1]
PROBIT = -1 - 0.6 * X * [1, 1, 0, -1, -1, 1]
ROOT = (np.eye(6) - 1 / 6) @ (np.eye(6) + 0.25 * np.random.default_rng(0).normal(size=(6, 6)))


def approximate(counts, log_f=LOG_F, probit=PROBIT, covariance=ROOT @ ROOT.T):
    counts = np.atleast_2d(counts).astype(float)
    batches = integrated.likelihood_terms(counts, log_f, probit, covariance)
    return np.vstack([terms.log_likelihood() for _, terms in batches])


def brute_force(counts, n=100_000):
    """Average the multinomial probability over draws of the random effects and switches."""
    rng, y = np.random.default_rng(1), np.array(counts, dtype=float)
    u, chance, seen = rng.normal(size=(n, 6)) @ ROOT.T, rng.random((n, 6)), y > 0
    result = []
    for log_f, on in zip(LOG_F, ndtr(-PROBIT), strict=True):
        total = (np.exp(log_f + u) * (seen | (chance < on))).sum(axis=1)
        result.append(logsumexp((log_f + u) @ y - y.sum() * np.log(total)) + np.log(on[seen]).sum())
    return np.array(result)


def total_variation(a, b):
    return np.abs(softmax(a) - softmax(b)).sum() / 2


@pytest.mark.parametrize(
    "counts",
    [
        [1, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 2, 0],
        [1, 0, 0, 1, 0, 0],
        [0, 40, 0, 0, 0, 0],
        [1, 2, 1, 0, 2, 0],
        [1, 2, 2, 1, 1, 2],
        [0.5, 0, 3.5, 0, 0, 1],
        [12, 20, 9, 0, 0, 3],
    ],
)
def test_the_posterior_is_close_to_brute_force_integration(counts):
    # What is left is the skew of the smallest counts, which shifts a mean by about 0.1 sd.
    assert total_variation(approximate(counts)[0], brute_force(counts)) < 0.07


@pytest.mark.parametrize("n_taxa", [2, 7, 13])
def test_the_kernels_agree_with_the_plain_version(n_taxa, rng):
    log_f = rng.normal(0, 2, (4, n_taxa))
    probit = rng.uniform(-1, 2, (4, n_taxa))  # ζ > 0.15, so an error of 1.5e-4 in Φ costs 1e-3
    root = (np.eye(n_taxa) - 1 / n_taxa) @ rng.normal(0, n_taxa**-0.5, (n_taxa, n_taxa))
    counts = rng.choice([0.2, 1, 3, 40], (3 * n_taxa, n_taxa))
    for i, y in enumerate(counts):  # from one taxon seen to all of them
        unseen = rng.permutation(n_taxa)[: i % n_taxa]
        y[unseen] = rng.choice([0, 0, np.nan], len(unseen))
    ((_, terms),) = integrated.likelihood_terms(counts, log_f, probit, root @ root.T)
    for i, k in np.ndindex(terms.distance.shape):
        distance, presence, absence = integrated.plain_terms(
            counts[i], log_f[k], probit[k], root @ root.T
        )
        assert terms.distance[i, k] == pytest.approx(distance, rel=1e-4, abs=1e-4)
        assert terms.presence[i, k] == pytest.approx(presence, abs=1e-3)  # from a table of Φ
        assert terms.absence[i, k] == pytest.approx(absence, abs=1e-3 * n_taxa)


def test_integrating_over_the_level_helps_a_sample_of_one_grain():
    counts = [1, 0, 0, 0, 0, 0]
    exact, covariance = brute_force(counts), ROOT @ ROOT.T
    variance = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0] + np.pi**2 / 6
    missed = ndtr(-(LOG_F - LOG_F[:, :1] - np.euler_gamma + 0.45) / np.sqrt(variance + 1.5))
    on = ndtr(-PROBIT)
    independent = np.log(on[:, 0]) + np.log(1 - on + on * missed)[:, 1:].sum(axis=1)
    assert total_variation(approximate(counts)[0], exact) < total_variation(independent, exact) / 2


def test_a_taxon_not_counted_is_as_if_the_model_never_had_it():
    rest = [0, 1, 3, 4, 5]
    smaller = LOG_F[:, rest], PROBIT[:, rest], (ROOT @ ROOT.T)[np.ix_(rest, rest)]
    left_out = approximate([5, 9, np.nan, 0, 2, 0])
    np.testing.assert_allclose(left_out, approximate([5, 9, 0, 2, 0], *smaller), atol=1e-4)
    assert np.ptp(left_out - approximate([5, 9, 0, 0, 2, 0])) > 0.1


def test_a_sample_with_nothing_counted_says_nothing():
    assert not approximate([np.nan, 0, 0, 0, 0, 0]).any()


def test_batches_and_strips_do_not_change_the_result():
    counts = np.random.default_rng(2).poisson([9, 4, 2, 1, 1, 0.3], (40, 6))
    together = approximate(counts, np.tile(LOG_F, (30, 1)), np.tile(PROBIT, (30, 1)))
    alone = np.vstack([approximate(y) for y in counts])
    np.testing.assert_allclose(together, np.tile(alone, 30), atol=1e-3)


def test_extreme_counts_and_surfaces_stay_finite():
    counts = [[1e7, 0, 0, 0, 0, 0], [1e-9, 0, 1e7, 0, 0, 1]]
    assert np.isfinite(approximate(counts, 30 * LOG_F, 30 * PROBIT)).all()


def test_a_reading_has_the_mean_and_variance_of_a_log_gamma_variable(rng):
    counts = np.array([[1.0, 3, 20]])
    logs = np.log(rng.gamma(counts, size=(40_000, 3)))
    observations = integrated.Observations.of(counts)
    assert observations.log_count[0] == pytest.approx(logs.mean(axis=0), abs=4 * 1.3 / 200)
    assert observations.noise[0, :3] == pytest.approx(logs.var(axis=0), rel=0.05)
