"""Simulation-based calibration, with the 28 taxa of the bundled model and counts of real size.

If a climate comes from the prior and its pollen from the model, then the climate is a draw from its
own posterior. So its rank among an exact sampler's draws is uniform.
"""

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.marginal.posterior import sample_marginal
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.samplers.sir import sir

DRAWS = 239  # so that 240 ranks divide evenly


def simulate(prior, n, rng):
    model = zl.Calibration.bundled("paper")
    truth, counts = rng.permutation(ClimatePrior(model, prior).sample(n, rng)), np.empty((n, 28))
    for draw, rows in enumerate(np.array_split(np.arange(n), model.n_draws)):
        totals = rng.integers(150, 1500, len(rows))
        counts[rows] = zl.draw_counts(totals, *model._parameters(truth[rows], draw), rng)
    return model, truth, counts


def errors_of_coverage(draws, truth, rng):
    """Give, in standard errors, how far each variable's 50% and 95% intervals are from nominal."""
    below, tied = ((compare(draws, truth[:, None])).sum(axis=1) for compare in (np.less, np.equal))
    rank = (below + rng.random(truth.shape) * (tied + 1)) / (DRAWS + 1)  # AET/PET can be exactly 1
    levels = np.array([[0.5], [0.95]])
    covered = (abs(2 * rank - 1)[:, None] < levels).mean(axis=0)
    return (covered - levels) / np.sqrt(levels * (1 - levels) / len(truth))


@pytest.mark.parametrize("prior", ["modern", "uniform"])
@pytest.mark.slow
def test_the_marginal_method_has_nominal_coverage_when_the_model_is_true(rng, prior):
    model, truth, counts = simulate(prior, 1000, rng)
    draws, _ = sample_marginal(counts, model, draws=DRAWS, prior=prior, tempering=1, progress=False)
    assert abs(errors_of_coverage(draws, truth, rng)).max() < 4
    centre = np.median(draws, axis=1, keepdims=True)
    assert errors_of_coverage(centre + 0.8 * (draws - centre), truth, rng).min() < -4


def test_sir_with_one_latent_draw_is_wider_than_the_cut_posterior(rng):
    model, _, counts = simulate("uniform", 120, rng)
    options = {"draws": 120, "progress": False}
    exact, _ = sample_marginal(counts, model, prior="uniform", tempering=1, **options)
    noisy, _ = sir(counts, model, **options)
    assert np.median(noisy.std(axis=1) / exact.std(axis=1)) > 1.2
