from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.data.taxa import NORTHERN_TAXA, TAXA
from zanicc_lite.reconstruction.matching import prepare


def blank(counts, modern, **settings):
    draws = np.ones((len(counts), 2, len(modern.variables)))
    core = zl.Core(counts, modern.taxa)
    return zl.Reconstruction(core, draws, modern.variables, modern.units, settings)


def test_analogues_and_distances_are_those_of_a_plain_search(toy):
    modern, counts = toy.take(np.arange(500)), np.vstack([toy.counts[500:], [1, 0, 1, 0, 1, 0]])
    result = studies.compare(blank(counts, toy, calibration={"logged": ["rain"]}), modern)
    a, b = (np.sqrt(y / y.sum(axis=1, keepdims=True)) for y in (counts, modern.counts))
    distance = np.sum((a[:, None] - b) ** 2, axis=2)
    found, k = result.summary(), result.settings["comparison"]["analogues"]
    nearest = modern.climate[distance.argsort(axis=1)[:, :k]]
    np.testing.assert_allclose(found["analogue_distance"], distance.min(axis=1), atol=1e-12)
    clear = np.diff(np.sort(distance)[:, k - 1 : k + 1])[:, 0] > 1e-9  # no tie for the last place
    expected = nearest[..., 0].mean(axis=1), np.exp(np.log(nearest[..., 1]).mean(axis=1))
    np.testing.assert_allclose(
        found["warmth_analogues", "rain_analogues"].filter(clear), np.transpose(expected)[clear]
    )
    assert np.corrcoef(found["warmth_wapls"][:-1], toy.climate[500:, 0])[0, 1] > 0.8
    assert np.median(found["rain_wapls"][:-1] / toy.climate[500:, 1]) == pytest.approx(1, abs=0.2)
    assert found["no_analogue"][-1]
    assert (
        found["no_analogue"][:-1].sum() <= 12
    )  # about 5 of 100, and at most 3 standard errors more
    assert studies.compare(result, modern).notes == result.notes


@pytest.mark.parametrize("why", ["not_counted", "misleading"])
def test_a_taxon_that_was_not_counted_has_no_say(toy, why):
    both = toy.counts[:5], toy.counts[:5] * [0, 1, 1, 1, 1, 1]
    first, second = (studies.compare(blank(y, toy, **{why: ["Abies"]}), toy) for y in both)
    assert first.diagnostics.equals(second.diagnostics)
    assert first.diagnostics["analogue_distance"].max() < 1e-9


def test_a_core_of_the_papers_taxa_is_compared_on_those_that_the_sampler_saw(toy_calibration):
    calibration = replace(toy_calibration, taxa=NORTHERN_TAXA)
    given = zl.Core(np.ones((1, len(TAXA))), TAXA)
    core, counts, unused, _ = prepare(given, calibration, ())
    seen = np.array(NORTHERN_TAXA)[np.isfinite(counts[0])].tolist()
    result = zl.Reconstruction(core, np.ones((1, 2, 1)), ("t",), ("",), unused)
    assert result.used_taxa == seen
    assert len(seen) < len(TAXA)


def test_modern_data_that_are_missing_or_wrong_are_refused(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("ZANICC_LITE_DATA", str(tmp_path))
    with pytest.raises(zl.InputError, match=r"(?s)need the modern data.*pollen_data\.rda"):
        studies.compare(blank(toy.counts[:2], toy, calibration={"data": "paper"}))
    with pytest.raises(zl.InputError, match="no taxon 'Abies'"):
        studies.compare(blank(toy.counts[:2], toy), replace(toy, taxa=tuple("abcdef")))
