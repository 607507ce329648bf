import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.studies import simulate_core


@pytest.mark.parametrize("seed", range(5))
def test_history_stays_in_the_hull_and_jumps_at_11700(toy_calibration, seed):
    core, climate = simulate_core(toy_calibration, seed=seed)
    assert Hull(toy_calibration.hull_points).contains(climate).all()
    i = np.linalg.norm(np.diff(climate, axis=0) / toy_calibration.scale, axis=1).argmax()
    assert core.age[i] < 11_700 < core.age[i + 1]
    assert (core.counts.sum(axis=1) == 400).all()


@pytest.mark.parametrize("autocorrelation", [0, 0.8])
def test_random_effects_have_the_autocorrelation_asked_for(toy_calibration, autocorrelation):
    options = {"n_samples": 20_000, "grains": 10**7, "autocorrelation": autocorrelation}
    core, _ = simulate_core(toy_calibration, **options)
    common = core.counts[:, np.argsort((core.counts == 0).sum(axis=0))[:2]]
    steps = np.diff(np.log(np.where(common > 0, common, np.nan)) @ [1, -1])
    found = np.nanmean(steps[1:] * steps[:-1]) / np.nanmean(steps**2)
    assert found == pytest.approx((autocorrelation - 1) / 2, abs=0.05)  # true of an AR(1)


def test_autocorrelation_of_one_is_refused(toy_calibration):
    with pytest.raises(zl.InputError, match="autocorrelation"):
        simulate_core(toy_calibration, autocorrelation=1)


@pytest.mark.slow
def test_a_calibration_with_a_logged_variable_and_a_place_reads_back_its_own_pollen():
    northern = zl.Calibration.bundled("northern")
    # A core has only two climates, so its samples are covered or missed together. We take many.
    cores, truths = zip(
        *(simulate_core(northern, n_samples=2, seed=k) for k in range(25)), strict=True
    )
    truth = np.vstack(truths)
    assert Hull(northern.hull_points).contains(northern.to_model(truth)).all()
    found = zl.reconstruct(cores, northern, prior="modern", draws=240, progress=False)
    low, high = np.quantile(np.vstack([each.fitted().draws for each in found]), [0.025, 0.975], 1)
    covered = np.mean((low < truth) & (truth < high), axis=0)
    assert covered.min() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(truth))
