"""A shortlist against the full table of weights."""

import numpy as np
import pytest
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite.marginal.diagnostics import thin
from zanicc_lite.marginal.integrated import Expected, Observations, likelihood_terms
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.marginal.shortlist import shortlists

POWERS = np.array([0.3, 0.6, 0.9])


@pytest.fixture(scope="module")
def model():
    return zl.Calibration.bundled("paper")


@pytest.fixture(scope="module")
def climates(model):
    return ClimatePrior(model, "modern").sample(3072, np.random.default_rng(0))


@pytest.fixture(scope="module")
def samples(model, climates):
    rng = np.random.default_rng(1)
    return zl.draw_counts(400, *model._parameters(climates[100::300], 0), rng).astype(float)


@pytest.mark.parametrize("grains", [3, 400])
def test_its_weights_give_the_full_posterior_with_little_noise(model, climates, samples, grains):
    counts = thin(samples, grains, np.random.default_rng(0))
    one_draw = *model.surfaces(climates, 0), model.covariance[0]
    [(_, terms)] = likelihood_terms(counts, *one_draw)
    exact = terms.log_likelihood().astype(float)
    weights = np.mean([softmax(power * exact, axis=1) for power in POWERS], axis=0)
    mean = weights @ climates
    sd = np.sqrt(weights @ climates**2 - mean**2)

    misses = []
    for offset in (np.arange(40) + 0.5) / 40:
        [short] = shortlists(Observations.of(counts), Expected.of(*one_draw), POWERS, offset)
        found = np.einsum("ik,ikv->iv", short.weights(POWERS), climates[short.chosen])
        misses.append((found - mean) / sd)
    listed = np.take_along_axis(exact, short.chosen, axis=1)
    np.testing.assert_allclose(short.log_likelihood, listed, atol=1e-3)
    independent = 1 / np.sqrt(short.chosen.shape[1])  # the noise of as many exact draws
    assert np.std(misses) < independent
    assert np.abs(np.mean(misses, axis=0)).max() < 4 * independent / np.sqrt(40)
