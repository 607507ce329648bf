from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.marginal import diagnostics as trust


def new_counts(toy_truth, total, n=600):
    rng = np.random.default_rng(total)
    counts = zl.draw_counts(total, *toy_truth(rng.uniform([0, 0], [20, 1000], (n, 2))), rng)
    return counts[counts.sum(axis=1) > 0].astype(float)


@pytest.mark.parametrize("total", [15, 70, 300])
def test_percentiles_of_new_samples_are_uniform_at_any_count(toy_truth, toy_calibration, total):
    found = trust.fit_percentile(new_counts(toy_truth, total), toy_calibration, False)
    for level in (0.05, 0.5):  # the reference and the new samples, 600 each, both add error
        error = np.sqrt(2 * level * (1 - level) / 600)
        assert np.mean(found < 100 * level) == pytest.approx(level, abs=4 * error)


def test_shuffled_and_mixed_assemblages_are_flagged(toy_truth, toy_calibration):
    rng = np.random.default_rng(0)
    shuffled = rng.permuted(new_counts(toy_truth, 300), axis=1)
    warm, cold = (zl.draw_counts(150, *toy_truth([[x, 500]] * 200), rng) for x in (19, 1))
    # Chance flags 0.05. From fit to fit, the shares are 0.72 ± 0.01 and 0.44 ± 0.06.
    for counts, least in (shuffled, 0.65), ((warm + cold).astype(float), 0.25):
        assert np.mean(trust.fit_percentile(counts, toy_calibration, False) < 5) > least


def test_the_bundled_calibration_alone_tells_a_boreal_forest_from_nonsense():
    boreal = {"Picea": 150, "Betula": 90, "Pinus.D": 110, "Alnus": 30, "Salix": 5}
    boreal |= {"Cyperaceae": 10, "Gramineae": 5}
    nonsense = {"Larix": 100, "Olea": 100, "Cedrus": 100, "Fagus": 100}
    model = zl.Calibration.bundled("paper")
    counts = np.array([[y.get(taxon, 0.0) for taxon in model.taxa] for y in (boreal, nonsense)])
    good, bad = trust.fit_percentile(counts, model, False)
    assert good > 25 and bad < 1


def test_only_a_clear_second_peak_counts():
    z = np.random.default_rng(0).normal(size=(1000, 2))
    apart = np.arange(1000)[:, None] * [0, 1] / 1000
    assert trust.has_several_modes(0.3 * z + 2 * (apart > 0.7))
    assert not trust.has_several_modes(0.3 * z + 2 * (apart > 0.95))
    assert not any(map(trust.has_several_modes, (z, np.exp(z), apart, 0 * z)))


def test_each_flag_is_raised_for_its_own_sample(toy, toy_calibration):
    counts = np.array([[50.0] * 6, [5] * 6, [50] * 6, [50] * 6, [300, 1, 300, 1, 300, 1]])
    draws = np.random.default_rng(0).normal([10, 500], [1, 50], (5, 400, 2))
    draws[2, :200, 0] += 7
    draws[3, :160, 0] = 19.9
    draws[3, 160:, 0] = np.linspace(17.5, 19.5, 240)
    columns, notes = trust.diagnose(counts, draws, toy_calibration, progress=False)
    raised = {flag: np.flatnonzero(columns[flag]).tolist() for flag in trust.FLAGS}
    assert raised == {"low_count": [1], "several_modes": [2], "at_edge": [3], "poor_fit": [4]}
    assert columns["edge_share"][3] == pytest.approx(0.4, abs=0.02)
    assert len(notes) == 4 and all(note.startswith("In 1 of 5 samples") for note in notes)


def test_a_physical_limit_is_no_edge():
    wet, arid = [1500, -5, 1.0], [1500, -5, -0.1]
    assert trust.edge_share(
        np.array([[wet], [arid]]), zl.Calibration.bundled("paper")
    ).tolist() == [0, 1]


def test_without_a_reference_the_percentile_is_missing_and_a_note_says_so(toy, toy_calibration):
    bare = replace(toy_calibration, tuning={})
    columns, notes = trust.diagnose(toy.counts[:2], toy.climate[:2, None], bare, progress=False)
    assert np.isnan(columns["fit_percentile"]).all() and not columns["poor_fit"].any()
    assert "no modern reference" in notes[-1]


def test_thinning_keeps_a_random_subset_of_the_grains():
    counts = np.array([[600, 300, 100, 0]] * 500 + [[3, 0, 4, 0]])
    thinned = trust.thin(counts, 50, np.random.default_rng(0))
    assert thinned.sum(axis=1).tolist() == [50] * 500 + [7]
    np.testing.assert_allclose(thinned[:500].mean(axis=0), [30, 15, 5, 0], atol=4 * 3.5 / 500**0.5)
