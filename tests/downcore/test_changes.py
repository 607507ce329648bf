from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.downcore.changes import PENALTIES, ridge


@pytest.fixture(scope="module")
def stepped():
    """Oak gives way to birch below sample 20. Grass varies at random, and has no effect."""
    rng = np.random.default_rng(1)
    counts = np.repeat([[200, 20, 60, 100], [20, 200, 60, 100]], [20, 40], axis=0)
    counts = counts * rng.lognormal(0, 0.2, counts.shape)
    roots = np.sqrt(counts / counts.sum(axis=1, keepdims=True))
    draws = (roots @ [10, -4, 0, 0])[:, None, None] + np.array([[-1], [1]])
    core = zl.Core(counts, ["Quercus", "Betula", "Poaceae", "Pinus"], 100.0 * np.arange(60))
    return zl.Reconstruction(core, draws, ("mtwa",), ("°C",))


def test_zones_count_from_the_bottom_whatever_the_order_of_the_file(stepped):
    shuffled = stepped.take(np.random.default_rng(0).permutation(60))
    zones = shuffled.zones()
    assert zones["zone", "samples", "age_top", "age_bottom"].rows() == [
        (2, 20, 0, 1900),
        (1, 40, 2000, 5900),
    ]
    assert zones["mtwa_mean"][0] == pytest.approx(stepped.draws[:20].mean())


def test_the_drivers_are_the_taxa_that_made_the_change(stepped):
    roots = np.sqrt(stepped.core.counts / stepped.core.counts.sum(axis=1, keepdims=True))
    effects = (roots[:20].mean(axis=0) - roots[20:].mean(axis=0)) * [10, -4, 0, 0]
    found = stepped.drivers()
    assert found["change"].unique().to_list() == ["Zone 1 to zone 2, near age 1,950 cal yr BP"]
    assert found["effect"].to_numpy() == pytest.approx(effects, abs=0.05)
    assert found["total"][0] == pytest.approx(effects.sum())
    assert (
        found.filter(pl.col("percent_after") > 2 * pl.col("percent_before"))["taxon"][0]
        == "Quercus"
    )


def test_the_share_explained_is_that_of_refitting_without_each_sample():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(15, 4))
    y = x[:, :1] + rng.normal(size=(15, 1))

    def error(i, penalty):
        a = np.delete(x, i, axis=0)
        b = np.delete(y, i)
        centred = a - a.mean(axis=0)
        slopes = np.linalg.solve(centred.T @ centred + penalty * np.eye(4), centred.T @ b)
        return y[i, 0] - b.mean() - (x[i] - a.mean(axis=0)) @ slopes

    penalties = PENALTIES * np.linalg.norm(x - x.mean(axis=0), 2) ** 2
    least = min(np.mean([error(i, penalty) ** 2 for i in range(15)]) for penalty in penalties)
    assert 0 < ridge(x, y)[1][0] == pytest.approx(1 - least / y.var())


def test_too_few_or_identical_samples_have_no_drivers(stepped):
    same = replace(stepped, core=replace(stepped.core, counts=np.ones((60, 4))))
    for result in stepped.take(slice(5)), same:
        with pytest.raises(zl.InputError, match="10 samples that differ"):
            result.drivers()
    assert same.zones()["samples"].to_list() == [60]
