from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.forward.convergence import diagnose
from zanicc_lite.report.paragraph import methods
from zanicc_lite.samplers.monte_carlo_error import rhat_of_climates


@pytest.mark.parametrize(("rise", "verdict"), [(0, "seems to be over"), (4, "is not over")])
def test_the_note_sees_chains_that_drift_together(toy_calibration, rng, rise, verdict):
    sigma = 0.2 + 0.002 * (rng.normal(size=(2, 30)) + np.linspace(0, rise, 30))
    calibration = replace(toy_calibration, sigma=sigma.ravel())
    assert f"The burn-in {verdict}" in calibration.convergence_note()
    row = calibration.convergence().filter(parameter="sigma")
    assert row["mean"].item() == pytest.approx(sigma.mean())


@pytest.mark.parametrize("n_draws", [8, 9, 10, 30])
def test_chains_that_never_meet_are_given_no_large_effective_size(rng, n_draws):
    apart = rng.normal(size=(4, n_draws, 3)) + 20 * np.arange(4)[:, None, None]
    size = diagnose(apart)["ess"]
    assert np.isnan(size).all() if n_draws < 10 else (size < 15).all()


def test_the_note_on_short_chains_gives_rhat_alone():
    note = zl.Calibration.bundled("northern").convergence_note()
    assert "theta: R-hat" in note
    assert "effective size" not in note


def test_sigma_is_stored_if_it_is_known(toy_calibration, tmp_path):
    assert toy_calibration.sigma.shape == (toy_calibration.n_draws,)
    for sigma in toy_calibration.sigma, None:
        replace(toy_calibration, sigma=sigma).save(tmp_path / "fit.npz")
        loaded = zl.Calibration.load(tmp_path / "fit.npz")
        np.testing.assert_array_equal(loaded.sigma, sigma)
        assert ("sigma" in loaded.convergence_note()) == (sigma is not None)


def test_the_rhat_of_climates_is_the_pooled_spread_over_that_of_one_chain(rng):
    climates = rng.normal(size=(2, 8000, 2))
    climates[1, 4000:, 1] += 2  # two chains, each a standard deviation from their mean
    np.testing.assert_allclose(rhat_of_climates(climates, 2), [1, np.sqrt(2)], atol=0.03)
    assert np.isnan(rhat_of_climates(climates[:, :40], 2)).all()


@pytest.mark.parametrize("method", ["marginal", "sir", "ess"])
@pytest.mark.slow
def test_a_reconstruction_says_when_the_chains_disagree(toy, toy_calibration, method):
    core = zl.Core(toy.counts[:10], toy.taxa)
    options = {"method": method, "draws": 200, "progress": False}
    agreed = zl.reconstruct(core, toy_calibration, **options)
    assert agreed.diagnostics["rhat"].median() < 1.1
    assert f"was at most {agreed.diagnostics['rhat'].max():.2f}" in methods(agreed)[0]

    start, bounds, step = toy_calibration.boxes
    step = np.concatenate([step[: (half := start[len(start) // 2])], -step[half:]])
    spoilt = replace(toy_calibration, boxes=type(toy_calibration.boxes)(start, bounds, step))
    assert "chains disagree" in " ".join(zl.reconstruct(core, spoilt, **options).notes)
