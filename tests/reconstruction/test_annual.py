"""Mean annual temperature, derived from the summer and the winter."""

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.data.variables import annual_temperature

TAXA = ("Quercus", "Corylus", "Betula", "Pinus", "Poaceae", "Artemisia")
WOOD, STEPPE = [150, 60, 20, 30, 30, 1], [0, 0, 30, 40, 150, 80]


def lake(seed):
    counts = np.random.default_rng(seed).poisson([WOOD] * 6 + [STEPPE] * 6)
    return zl.Core(counts, TAXA, age=np.arange(12) * 1000, place=(48 + seed, 10), name=f"{seed}")


def own_error(result):
    mtwa, mtco, _, tann = np.moveaxis(result.draws, 2, 0)
    return tann - annual_temperature(mtwa, mtco)


@pytest.fixture(scope="module")
def histories():
    return zl.reconstruct([lake(0), lake(1)], time=True, today={"tann": 8.5}, progress=False)


def test_each_sample_carries_the_error_of_the_formula():
    found = zl.reconstruct(lake(0), progress=False)
    assert found.variables == ("mtwa", "mtco", "precip", "tann")
    error = own_error(found)
    assert abs(error.std() - 0.76) < 0.02 and abs(error.mean()) < 0.03  # 12,000 draws
    assert abs(np.corrcoef(error[:2])[0, 1]) < 0.13


def test_in_a_history_that_error_lasts_as_long_as_the_climate(histories):
    error = own_error(histories[0])
    assert np.abs(error.std(axis=1) - 0.76).max() < 0.07
    correlation = np.corrcoef(error)
    assert correlation[0, 1] > 0.9 and correlation[0, 1] > correlation[0, -1] + 0.1
    assert abs(np.corrcoef(error[0], own_error(histories[1])[0])[0, 1]) < 0.13


def test_it_is_asked_anchored_stored_and_combined_like_the_others(histories, tmp_path):
    result = histories[0].relative_to((0, 3000))
    change = result.period_difference((7000, 11_000), (0, 3000))
    summer, winter, _, year = change["mean"]
    assert year == pytest.approx(0.559 * summer + 0.474 * winter, abs=0.1)
    assert result.summary()["tann_anchored_mean"][1] == pytest.approx(8.5, abs=1)

    again = zl.Reconstruction.load(result.save(tmp_path / "lake", figures=False))
    assert again.variables == result.variables
    assert again.fitted().variables == ("mtwa", "mtco", "precip")
    assert "0.76 °C" in again.methods()[0]

    region = zl.combine(histories, reference=(0, 3000))
    assert region.variables[-1] == "tann_anomaly"
    assert "default_sharing" not in {note.kind for note in region.notes}
