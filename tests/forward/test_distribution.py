import numpy as np
import pytest
from scipy import special, stats

import zanicc_lite as zl


def test_two_taxa_follow_the_mixture_computed_by_quadrature():
    theta, zeta, n, total = np.array([0.3, 0.7]), np.array([0.2, 0.4]), 200_000, 5
    covariance = 0.25 * np.array([[1, -1], [-1, 1]])  # so u1 - u2 is standard normal
    y = zl.draw_counts(total, np.tile(theta, (n, 1)), zeta, covariance, np.random.default_rng(0))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    share = special.expit(special.logit(theta[0]) + nodes)
    pmf = 0.8 * 0.6 * stats.binom.pmf(np.arange(6)[:, None], total, share) @ weights / weights.sum()
    pmf[[0, -1]] += 0.2 * 0.6, 0.8 * 0.4  # one taxon is off, and the other takes every grain
    seen = np.bincount(np.where(y.any(axis=1), y[:, 0], 6))
    assert set(y.sum(axis=1)) == {0, total}
    assert stats.chisquare(seen, n * np.append(pmf, 0.2 * 0.4)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2.5, [1, 1], [0, 0], np.eye(2)), "whole number"),
        ((5, [1, 1], [0, 2], np.eye(2)), "zeta must lie"),
        ((5, [1, 1], [0, 0], np.eye(3)), "the same taxa"),
        ((5, [1, 1], [0, 0], [[1, 2], [2, 1]]), "positive semi-definite"),
    ],
)
def test_bad_parameters_are_refused(arguments, message):
    with pytest.raises(zl.InputError, match=message):
        zl.draw_counts(*arguments, np.random.default_rng(0))
