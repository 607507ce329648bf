"""The reported Monte Carlo error and R-hat, against what other seeds and other chains do."""

from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.marginal import posterior as marginal
from zanicc_lite.trees.boxes import Boxes, join


@pytest.fixture(scope="module")
def counts():
    model = zl.Calibration.bundled("paper")
    parameters = model._parameters(model.spread_climates(30), 0)
    return zl.draw_counts(300, *parameters, np.random.default_rng(0)).astype(float)


def between_seeds(counts, model, draws):
    runs = [
        marginal.sample_marginal(counts, model, draws=draws, seed=seed, progress=False)
        for seed in range(3)
    ]
    means = [found.mean(axis=1) for found, _ in runs]
    reported = [runs[0][1][f"{name}_mc_error"] for name in model.variables]
    return np.var(means, axis=0, ddof=1), np.transpose(reported) ** 2


@pytest.mark.parametrize("draws", [96, 1000])
@pytest.mark.slow
def test_the_reported_error_is_that_between_seeds(counts, draws):
    found, reported = between_seeds(counts, zl.Calibration.bundled("paper"), draws)
    assert np.sqrt(np.mean(found / reported)) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_more_draws_leave_less_error(counts, monkeypatch):
    monkeypatch.setattr(marginal, "PROPOSALS", 256)  # so that their noise is most of the error
    monkeypatch.setattr(marginal, "THIN", 0)
    model = zl.Calibration.bundled("paper")
    few, many = (between_seeds(counts, model, n)[0] / model.scale**2 for n in (1000, 16_000))
    assert np.sqrt(many.sum() / few.sum()) < 0.4


def repeated(model, draws):
    """Make a calibration out of these posterior draws of `model`, one for each chain."""
    start, bounds, step = model.boxes
    n = 2 * len(model.taxa)
    parts = []
    for own in (start[n * r : n * (r + 1) + 1] for r in draws):
        parts.append(Boxes(own - own[0], bounds[..., own[0] : own[-1]], step[own[0] : own[-1]]))
    fit = model.fit.replace(chains=len(draws))
    return replace(model, boxes=join(parts), covariance=model.covariance[draws], fit=fit)


@pytest.mark.parametrize("n_chains", [5, 8])
def test_chains_that_are_alike_have_an_rhat_of_one(counts, n_chains):
    model = replace(
        zl.Calibration.bundled("paper"), patchy=("Pinus.D", "Betula", "Gramineae", "Picea")
    )
    alike, unlike = (
        marginal.sample_marginal(counts, repeated(model, draws), progress=False)[1]["rhat"]
        for draws in ([0] * n_chains, list(range(0, 15 * n_chains, 15)))
    )
    assert np.median(alike) < 1.003
    assert unlike.max() > 1.02 > alike.max()  # the draws of the fit differ on a few samples
