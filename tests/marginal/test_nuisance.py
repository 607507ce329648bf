"""Inputs that are integrated out, variables on the log scale, and patchy taxa."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.special import softmax

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.cli import main
from zanicc_lite.marginal import posterior as marginal
from zanicc_lite.marginal.integrated import likelihood_terms
from zanicc_lite.marginal.priors import ClimatePrior
from zanicc_lite.trees.bins import bin_centres

STORED = Path(__file__).parents[1] / "forward" / "stored"
QUICK = {"iterations": 300, "chains": 1, "keep": 24, "n_trees": 15, "progress": False}


def two_continents(n, seed):
    """Taxon a likes rain in the west and drought in the east, where alone d grows."""
    rng = np.random.default_rng(seed)
    wet, east = rng.uniform(-1, 1, n), rng.random(n) < 0.5
    logs = np.column_stack([np.where(east, -2, 2) * wet, 0 * wet, 0 * wet, np.where(east, 0, -4)])
    counts = rng.multinomial(300, softmax(logs + rng.normal(0, 0.2, logs.shape), axis=1))
    place = np.column_stack([np.where(east, 60, -100), np.full(n, 40)]) + rng.uniform(0, 20, (n, 2))
    return zl.ModernSet(counts, "abcd", 500 * np.exp(wet[:, None]), ["rain"], ["mm"], place)


@pytest.fixture(scope="module")
def known():
    return two_continents(500, 0)


@pytest.fixture(scope="module")
def model(known):
    return zl.fit(known, nuisance=["longitude", "latitude"], log="rain", **QUICK)


@pytest.fixture(scope="module")
def new():
    return two_continents(100, 1)


@pytest.fixture(scope="module")
def core(new):
    return zl.Core(new.counts, new.taxa, 100.0 * np.arange(len(new)))


def test_place_is_found_and_rescues_the_climate(known, model, new, core):
    placed = zl.reconstruct(core, model, draws=240, tempering=1)
    plain = zl.reconstruct(core, zl.fit(known, log="rain", **QUICK), draws=240, tempering=1)
    assert (placed.variables, placed.units, placed.logged) == (("rain",), ("mm",), ("rain",))
    scores = [studies.energy_score(np.log(r.draws), np.log(new.climate)) for r in (placed, plain)]
    assert scores[0].mean() < 0.5 * scores[1].mean()
    assert np.mean((placed.nuisance["longitude"] > 0) == (new.lon_lat[:, :1] > 0)) > 0.95
    assert known.climate.min() <= placed.draws.min() < placed.draws.max() <= known.climate.max()


def test_draws_match_a_sum_over_every_climate_and_place(model, new):
    histogram = ClimatePrior(model, "modern", uniform_share=0, smoothing=0)
    counts, grid = new.counts[:5], bin_centres(model.cells, model.edges)
    weights = np.zeros((5, len(grid)))
    for draw in range(24):
        surfaces = model.surfaces(model.to_natural(grid), draw)
        [(_, terms)] = likelihood_terms(counts, *surfaces, model.covariance[draw])
        weights += softmax(terms.log_likelihood() + np.log(model.cell_counts), axis=1) / 24
    mean = weights @ grid
    sd = np.sqrt(weights @ grid**2 - mean**2)
    sets = marginal.propose(histogram, tempering=1, seed=0, sets=48)
    found, _ = marginal.resample(counts, model, sets, draws=2400, seed=0)
    assert np.abs((model.to_model(found).mean(axis=1) - mean) / sd).max() < 4 / np.sqrt(2400)


def test_a_users_prior_is_a_density_in_natural_units(model):
    prior = stats.norm(600, 120)
    options = {"draws": 2400, "prior": prior, "progress": False}
    draws = marginal.sample_marginal(np.full((1, 4), np.nan), model, **options)[0][0]
    assert stats.kstest(draws[:, 0], prior.cdf).pvalue > 1e-3
    assert np.mean(draws[:, 1] > 0) == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_a_place_stays_with_its_climate_in_histories_and_folders(model, core, tmp_path):
    some = core.take(range(12))
    alone, joined = (zl.reconstruct(some, model, draws=48, time=time) for time in (False, True))
    pairs = [set(r.to_frame()["rain", "longitude", "latitude"].rows()) for r in (alone, joined)]
    assert pairs[1] <= pairs[0]
    stored = zl.Reconstruction.load(joined.save(tmp_path)).take([3])
    assert np.array_equal(stored.nuisance["latitude"], joined.nuisance["latitude"][[3]])


@pytest.mark.parametrize("kept", [4, 8, 24])
def test_two_sets_in_three_ignore_a_patchy_taxon_however_many_draws_are_kept(model, kept):
    patchy = replace(model, patchy=("a",), covariance=model.covariance[:kept])
    weigh = marginal.Weigher(np.array([[200.0, 50, 50, 0], [5, 50, 50, 0]]), patchy)
    sets = marginal.propose(ClimatePrior(patchy, "modern"), 1, 0, size=50)
    weights = [next(weigh(each, 0.5))[1] for each in sets]
    assert sum(np.array_equal(*both) for both in weights) == 16


def test_pulls_are_in_natural_units(model):
    core = zl.Core([[250, 40, 40, 1]], "abcd")
    means = [zl.reconstruct(core, model, draws=4800, not_counted=n).draws.mean() for n in ([], "a")]
    pull = zl.pulls(core, 1, model).filter(taxon="a")["rain"].item()
    assert pull == pytest.approx(means[0] - means[1], abs=4 * 330 / np.sqrt(4800))


@pytest.mark.slow
def test_tune_and_validate_follow(known, model):
    options = {"folds": 2, "iterations": 100, "block_degrees": 5, "progress": False}
    errors = studies.tune(model, known, **options).settings["validation"]
    assert errors["n_samples"] == 500 and "5° blocks" in errors["scheme"]
    assert 10 < errors["variables"]["rain"]["rmse"] < 0.5 * known.climate.std()
    options |= {
        "nuisance": "longitude",
        "log": "rain",
        "n_trees": 15,
        "tempering": 0.8,
        "draws": 48,
    }
    table = studies.validate(known, split="blocks", **options)
    energy = dict(table["method", "energy_score"].rows())
    assert "sir" not in energy and energy["marginal"] < 0.5 * energy["wapls"]
    assert table["rain_rmse"].min() > 10  # in mm, not in logs


def test_the_command_line_fits_another_column_as_a_nuisance(known, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pl.DataFrame(known.counts, ["Abies", "Betula", "Cedrus", "Fagus"], orient="row")
    table.with_columns(rain=known.climate[:, 0], altitude=known.lon_lat[:, 0]).write_csv("m.csv")
    command = "fit m.csv --climate rain --nuisance altitude --log rain --iterations 4 --out m.npz"
    with pytest.raises(SystemExit, match="0"):
        main(command.split())
    fitted = zl.Calibration.load("m.npz")
    assert (fitted.variables, fitted.nuisance, fitted.logged) == (
        ("rain",),
        ("altitude",),
        ("rain",),
    )


@pytest.mark.parametrize("method", ["sir", "ess", "cess"])
def test_the_papers_samplers_refuse(model, core, method):
    with pytest.raises(zl.InputError, match=r"nuisance inputs.*Use the method marginal"):
        zl.reconstruct(core, model, method=method)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"lon_lat": None}, {"nuisance": "latitude"}, "give every sample a longitude"),
        ({}, {"nuisance": "lattitude"}, "Did you mean 'latitude'"),
        ({}, {"nuisance": "rain"}, "at least one climate variable"),
        ({}, {"log": "snow"}, "Unknown variable for the log scale"),
        ({"climate": np.arange(500.0)[:, None]}, {"log": "rain"}, "sample 1: rain is 0"),
        ({}, {"patchy": ["e"]}, "Unknown patchy taxon"),
    ],
)
def test_bad_roles_are_refused(known, change, options, message):
    with pytest.raises(zl.InputError, match=message):
        zl.fit(replace(known, **change), **options)


def test_a_frame_of_climates_is_matched_by_name(model):
    frame = pl.DataFrame({"latitude": [45.0], "rain": [700.0], "longitude": [70.0]})
    for each in frame, frame.to_dict(as_series=False):
        each = each if each is frame else pytest.importorskip("pandas").DataFrame(each)
        assert np.array_equal(model.theta(each), model.theta([[700, 70, 45]]))
    with pytest.raises(zl.InputError, match="need to be rain, longitude, latitude"):
        model.theta(frame.rename({"rain": "snow"}))
    with pytest.raises(zl.InputError, match="rain must be above 0"):
        model.theta([[0, 70, 45]])


def test_a_calibration_of_format_version_2_still_loads():
    stored = zl.Calibration.load(STORED / "calibration_v2.npz")
    expected = json.loads((STORED / "calibration_v2.json").read_text(encoding="utf-8"))
    assert (stored.nuisance, stored.logged, stored.patchy) == (("longitude",), ("rain",), ("c",))
    np.testing.assert_allclose(stored.theta([[300, -90], [900, 70]]), expected["theta"], rtol=1e-5)
