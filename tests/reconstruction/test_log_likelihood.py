from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite.reconstruction import likelihood
from zanicc_lite.samplers.hull import Hull


@pytest.fixture(scope="module")
def core(toy):
    return zl.Core(toy.counts[:5], toy.taxa)


@pytest.mark.parametrize("patchy", [(), ("Abies", "Fagus", "Olea")])
def test_a_few_lines_on_top_of_it_give_our_posterior(patchy, core, toy_calibration, rng):
    model = replace(toy_calibration, patchy=patchy)
    climates = Hull(model.hull_points).sample(4000, rng)
    each = [softmax(zl.log_likelihood(core, model, climates, r), axis=1) for r in range(60)]
    weights = np.mean(each, axis=0)
    mean = weights @ climates
    sd = np.sqrt(weights @ climates**2 - mean**2)

    ours = zl.reconstruct(core, model, prior="uniform", tempering=1, draws=2400, progress=False)
    assert (np.abs(ours.draws.mean(axis=1) - mean) / sd).max() < 0.2  # Monte Carlo error is 0.04
    assert ours.draws.std(axis=1) == pytest.approx(sd, rel=0.12)


def test_neither_the_order_of_columns_nor_the_batches_matter(
    core, toy, toy_calibration, monkeypatch
):
    climates = toy.climate[:7]
    whole = zl.log_likelihood(core, toy_calibration, climates, 3)
    monkeypatch.setattr(likelihood, "CLIMATES_AT_ONCE", 3)
    backwards = zl.Core(core.counts[:, ::-1], core.taxa[::-1])
    frame = pl.DataFrame({"rain": climates[:, 1], "warmth": climates[:, 0]})
    assert whole.shape == (5, 7)
    assert zl.log_likelihood(backwards, toy_calibration, frame, 3) == pytest.approx(whole, abs=1e-3)


def test_a_taxon_that_was_not_counted_has_no_say(core, toy, toy_calibration):
    more = replace(core, counts=core.counts + np.eye(6)[0] * 200)
    one, other = (
        zl.log_likelihood(each, toy_calibration, toy.climate[:7], not_counted=["Abies"])
        for each in (core, more)
    )
    assert np.array_equal(one, other)


@pytest.mark.parametrize(
    ("climates", "draw", "message"),
    [
        ([[1.0]], 0, r"2 columns \(warmth, rain\)"),
        ([[1.0, np.nan]], 0, "finite numbers"),
        (np.empty((0, 2)), 0, "Give from 1 to"),
        ([[1.0, 2.0]], 60, "draw must be a whole number from 0 to 59"),
    ],
)
def test_bad_input_is_refused(climates, draw, message, core, toy_calibration):
    with pytest.raises(zl.InputError, match=message):
        zl.log_likelihood(core, toy_calibration, climates, draw)
