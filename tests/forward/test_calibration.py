import json
import zipfile
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import zanicc_lite as zl
from zanicc_lite.samplers.hull import Hull

STORED = Path(__file__).parent / "stored"
POINTS = [[2.0, 900.0], [15.0, 100.0]]


@pytest.fixture
def saved(toy_calibration, tmp_path):
    toy_calibration.save(tmp_path / "toy.cal")
    return tmp_path / "toy.cal"


def test_a_saved_calibration_comes_back_whole(toy_calibration, saved):
    loaded = zl.Calibration.load(saved)
    np.testing.assert_equal(vars(loaded), vars(toy_calibration))
    assert [path.name for path in saved.parent.iterdir()] == ["toy.cal"]


def test_a_calibration_of_format_1_still_opens():
    stored = zl.Calibration.load(STORED / "calibration_v1.npz")
    expected = json.loads((STORED / "calibration_v1.json").read_text(encoding="utf-8"))
    assert (stored.taxa, stored.units, stored.credit) == (("a", "b"), ("°C",), "invented")
    np.testing.assert_allclose(stored.theta([1, 10]), expected["theta"], rtol=1e-5)
    np.testing.assert_allclose(stored.zeta([1, 10]), expected["zeta"], rtol=1e-5)
    cold, warm = zl.reconstruct(zl.Core([[1, 12], [12, 1]], "ab"), stored).draws.mean(axis=(1, 2))
    assert cold < warm


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in change(members).items():
            archive.writestr(name, content)


def header(**changes):
    def change(members):
        return members | {"header.json": json.dumps(json.loads(members["header.json"]) | changes)}

    return change


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.unlink(), "Cannot read"),
        (lambda p: p.write_text("Abies,Alnus\n"), "is not a zanicc_lite calibration"),
        (lambda p: p.write_bytes(p.read_bytes()[:5000]), "is damaged"),
        (lambda p: rewrite(p, lambda m: {"x.npy": m["edges.npy"]}), "is not a zanicc_lite"),
        (lambda p: rewrite(p, header(version=99)), "format 99, newer .* Upgrade"),
        (lambda p: rewrite(p, header(taxa=["one"])), "do not fit together"),
        (lambda p: rewrite(p, lambda m: m | {"boxes/step.npy": m["centre.npy"]}), "is damaged"),
        (lambda p: rewrite(p, lambda m: m | {"edges.npy": b"\x80\x04N."}), "is damaged"),
    ],
)
def test_a_damaged_foreign_or_newer_file_is_refused_by_name(saved, spoil, message):
    spoil(saved)
    with pytest.raises(zl.InputError, match=message) as error:
        zl.Calibration.load(saved)
    assert "toy.cal" in str(error.value)


def test_a_changed_byte_is_refused_or_harmless(toy_calibration, saved):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    places = [*rng.integers(len(whole), size=20), *rng.integers(len(whole) - 900, len(whole), 150)]
    for place in places:  # the end holds the archive's index
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            loaded = zl.Calibration.load(saved)
        except zl.InputError:
            continue
        np.testing.assert_equal(vars(loaded), vars(toy_calibration))


def test_predictive_counts_resemble_the_data(toy, toy_calibration):
    counts = toy_calibration.predict_counts(toy.climate, 300)
    assert set(np.unique(counts.sum(axis=2))) <= {0, 300}
    for statistic in (lambda y: y.mean(axis=-2)), (lambda y: (y == 0).mean(axis=-2)):
        replicated = statistic(counts)
        assert (abs(statistic(toy.counts) - replicated.mean(0)) < 4 * replicated.std(0)).all()
    off = toy_calibration.vartheta(toy.climate) == 0
    assert off.mean() == pytest.approx(toy_calibration.zeta(toy.climate).mean(), abs=0.004)


@pytest.mark.parametrize("climate", [[1, 2, 3], [[1, np.nan]], "warm"])
def test_a_bad_climate_is_refused(toy_calibration, climate):
    with pytest.raises(zl.InputError, match=r"2 columns \(warmth, rain\)"):
        toy_calibration.theta(climate)


@pytest.mark.parametrize(
    ("chains", "offset", "memory", "verdict"),
    [
        (4, 0, 0.0, "The chains agree"),
        (4, 2, 0.0, "The chains disagree"),
        (1, 0, 0.0, "The halves of the chain agree"),
        (1, 0, 0.98, "The halves of the chain disagree"),
    ],
)
def test_the_note_says_when_chains_disagree(
    toy_calibration, monkeypatch, chains, offset, memory, verdict
):
    noise = np.random.default_rng(0).normal(size=(chains, 120 // chains, 10, 6))
    draws = lfilter([1], [1, -memory], noise, axis=1)
    draws[0] += offset
    monkeypatch.setattr(zl.Calibration, "_by_chain", lambda *_: {"theta": draws, "zeta": draws})
    calibration = replace(
        toy_calibration, fit=toy_calibration.fit.replace(chains=chains), sigma=None
    )
    assert verdict in calibration.convergence_note()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_arviz_export_holds_the_draws_and_gives_our_rhat(toy_calibration):
    import arviz

    theta = toy_calibration.to_arviz(POINTS).posterior["theta"].sel(chain=1, taxon="Betula")
    np.testing.assert_array_equal(theta, toy_calibration.theta(POINTS)[30:, :, 1])
    theirs = arviz.rhat(toy_calibration.to_arviz(), var_names="zeta")["zeta"].values.ravel()
    ours = toy_calibration.convergence().filter(parameter="zeta")["rhat"]
    np.testing.assert_allclose(ours, theirs)


def test_the_bundled_calibration_is_the_papers_model_and_its_chains_mostly_agree():
    bundled = zl.Calibration.bundled("paper")
    assert (bundled.convergence()["rhat"] > 1.1).mean() < 0.15
    wanted = {"chains": 4, "n_trees": 100, "n_samples": 7832}
    assert bundled.settings["iterations"] >= 2 * 10_000  # as the book says
    assert wanted.items() <= bundled.settings.items()
    assert bundled.n_draws >= 100
    assert "Huntley" in bundled.credit
    assert len((resources.files("zanicc_lite") / "data/calibration.npz").read_bytes()) <= 8e6


def test_the_bundled_calibration_describes_the_modern_data(modern):
    bundled, some = zl.Calibration.bundled("paper"), modern.take(np.arange(0, len(modern), 4))
    assert Hull(bundled.hull_points).contains(modern.climate).all()
    counts = bundled.predict_counts(some.climate, some.counts.sum(axis=1))
    np.testing.assert_allclose((counts == 0).mean((0, 1)), (some.counts == 0).mean(0), atol=0.04)
