import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.forward import fitting
from zanicc_lite.forward.chain import Chain
from zanicc_lite.support import parallel

SIZE = {"iterations": 350, "burn_in": 50, "keep": 12, "chains": 2, "n_trees": 5}
SMALL = SIZE | {"progress": False}
STORED = Path(__file__).parent / "stored"


def assert_same(one, other):
    for a, b in zip((*one.boxes, one.covariance), (*other.boxes, other.covariance), strict=True):
        np.testing.assert_array_equal(a, b)


def test_fit_recovers_known_responses(toy_calibration, toy_truth):
    climate = np.random.default_rng(0).uniform([1, 50], [19, 950], (300, 2))
    theta, zeta, covariance = toy_truth(climate)
    for draws, truth in (
        (toy_calibration.theta(climate), theta),
        (toy_calibration.zeta(climate), zeta),
    ):
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        assert np.mean((low <= truth) & (truth <= high)) > 0.85
        explained = 1 - np.mean((draws.mean(axis=0) - truth) ** 2) / truth.var(axis=0).mean()
        assert explained > (0.95 if truth is theta else 0.6)
    # With 600 samples a variance of 1/6 has a standard error near 0.015.
    np.testing.assert_allclose(toy_calibration.covariance.mean(axis=0), covariance, atol=0.06)
    np.testing.assert_allclose(toy_calibration.covariance.sum(axis=2), 0, atol=1e-9)


@pytest.mark.slow
def test_the_result_depends_on_the_seed_and_not_on_the_threads(toy, monkeypatch):
    results = []
    for threads in 1, 2:
        monkeypatch.setattr(parallel, "n_threads", lambda threads=threads: threads)
        results.append(fitting.sample_posterior(toy, fitting.Settings(**SIZE)))
    assert_same(*results)
    other = fitting.sample_posterior(toy, fitting.Settings(**SIZE, seed=1))
    assert not np.allclose(other.covariance, results[0].covariance)


def test_an_interrupted_fit_resumes_to_the_same_result(toy, tmp_path, monkeypatch):
    whole, path, steps, step = zl.fit(toy, **SMALL), tmp_path / "fit.checkpoint", [], Chain.step

    def counted(chain):
        if chain.iteration == 230 and interrupt:
            raise KeyboardInterrupt
        steps.append(chain.iteration)
        step(chain)

    monkeypatch.setattr(Chain, "step", counted)
    monkeypatch.setattr(fitting, "CHECKPOINT_SECONDS", -1)
    interrupt = True
    with pytest.raises(KeyboardInterrupt):
        zl.fit(toy, **SMALL, checkpoint=path)
    interrupt = False
    steps.clear()
    assert_same(zl.fit(toy, **SMALL, checkpoint=path), whole)
    assert min(steps) > 0  # it did not start afresh
    with pytest.raises(zl.InputError, match=r"fit.checkpoint .* other seed \(0\), data"):
        zl.fit(toy.take(np.arange(500)), **SMALL, seed=3, checkpoint=path)


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    x = np.arange(12.0)[:, None]
    modern, path = zl.ModernSet(np.c_[x + 1, 12 - x], "ab", x, "x"), tmp_path / "fit.checkpoint"
    shutil.copy(STORED / "checkpoint_v1.npz", path)
    with np.load(path) as stored:
        kept = stored["0/kept"]
    fitted = zl.fit(modern, iterations=200, burn_in=0, keep=4, chains=1, n_trees=2, checkpoint=path)
    assert (len(kept), fitted.n_draws) == (2, 4)
    np.testing.assert_array_equal(fitted.covariance[:2], kept)


@pytest.mark.parametrize(("n_taxa", "n_variables"), [(2, 1), (3, 5), (40, 2)])
@pytest.mark.slow
def test_any_number_of_taxa_and_variables_fits(n_taxa, n_variables):
    rng = np.random.default_rng(0)
    counts, climate = rng.poisson(5, (30, n_taxa)) / 2, rng.normal(size=(30, n_variables))
    counts[:, 0], counts[:, -1] = 0, 1e6  # a taxon never seen, and one that swamps the rest
    modern = zl.ModernSet(counts, map(str, range(n_taxa)), climate, "vwxyz"[:n_variables])
    fitted = zl.fit(modern, **SMALL)
    assert fitted.theta(climate).shape == (12, 30, n_taxa)
    counts = fitted.predict_counts(climate, 100).mean(axis=(0, 1))
    assert counts[-1] > 70
    assert counts[0] < 10


def test_keep_is_rounded_up_to_the_chains_and_capped(toy):
    assert zl.fit(toy, **SMALL | {"iterations": 60, "keep": 5}).n_draws == 6
    assert zl.fit(toy, **SMALL | {"iterations": 60, "keep": 500}).n_draws == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 0}, "iterations must be"),
        ({"burn_in": 350}, "burn_in, for 350 iterations"),
        ({"chains": 1.5}, "chains must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"iterations": 10**8, "keep": 10**8}, "GiB, and the limit is"),
    ],
)
def test_bad_settings_are_refused(toy, options, message):
    with pytest.raises(zl.InputError, match=message):
        zl.fit(toy, **SMALL | options)


def test_a_constant_or_collinear_climate_is_refused_by_name(toy):
    warmth = toy.climate[:, 0]
    with pytest.raises(zl.InputError, match="'rain' is constant"):
        zl.fit(replace(toy, climate=np.c_[warmth, 0 * warmth + 0.1]))
    with pytest.raises(zl.InputError, match="'rain' is collinear with 'warmth'"):
        zl.fit(replace(toy, climate=np.c_[warmth, (1.8 * warmth + 32).round(2)]))
