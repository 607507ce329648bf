from dataclasses import replace

import numba
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import zanicc_lite as zl
from zanicc_lite.errors import InputError
from zanicc_lite.reconstruction.matching import leave_out
from zanicc_lite.reconstruction.methods import METHODS
from zanicc_lite.reconstruction.reconstruct import reconstruct
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.samplers import ess as ess_module
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samples import Core


@pytest.fixture(scope="module")
def core(toy):
    return Core(toy.counts[:40], toy.taxa, age=100.0 * np.arange(40), name="pond")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_the_climate(method, core, toy, toy_calibration):
    result = reconstruct(core, toy_calibration, method=method, draws=150)
    truth, scale = toy.climate[:40], toy_calibration.scale
    error = np.mean(((result.draws.mean(axis=1) - truth) / scale) ** 2)
    assert error < 0.7 * np.mean(((toy_calibration.centre - truth) / scale) ** 2)
    low, high = np.quantile(result.draws, [0.025, 0.975], axis=1)
    assert np.mean((low < truth) & (truth < high)) > 0.83
    assert result.settings["method"] == method
    assert set(vars(METHODS[method]())) < set(result.settings)
    assert Hull(toy.climate).contains(result.draws).all() == (method in ("marginal", "sir"))


@pytest.mark.parametrize("method", METHODS)
def test_cores_reconstructed_together_get_what_they_would_alone(method, core, toy_calibration):
    cores = [core.take(range(3)), core.take(range(3, 10))]
    together = reconstruct(cores, toy_calibration, method=method, draws=20)
    alone = reconstruct(cores[1], toy_calibration, method=method, draws=20)
    assert [len(each) for each in together] == [3, 7]
    np.testing.assert_array_equal(together[1].draws, alone.draws)
    assert_frame_equal(together[1].diagnostics, alone.diagnostics, rel_tol=1e-3)


@pytest.mark.parametrize("method", ["sir", "cess"])
def test_the_seed_alone_decides_the_draws(method, core, toy_calibration, monkeypatch):
    def run(seed, threads):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        return reconstruct(core, toy_calibration, method=method, draws=10, seed=seed).draws

    run(1, numba.config.NUMBA_NUM_THREADS)  # numba objects to a change of threads as it compiles
    monkeypatch.setattr(ess_module, "GROUP", 15)
    np.testing.assert_array_equal(run(1, 1), run(1, 3))
    assert not np.array_equal(run(1, 1), run(2, 1))


def test_taxa_are_matched_by_name(core, toy_calibration):
    counts = core.counts[:5] + 1
    counts[:, 0] = 0
    whole, shuffled = Core(counts, core.taxa), Core(counts[:, :0:-1], core.taxa[:0:-1])
    expected, found = reconstruct([whole, shuffled], toy_calibration, method="sir", draws=10)
    np.testing.assert_array_equal(found.draws, expected.draws)
    assert expected.core.notes == ()
    assert core.taxa[0] in found.core.notes[0]


def test_an_unknown_taxon_is_named_with_the_nearest(core, toy_calibration):
    misspelt = replace(core, taxa=(core.taxa[0] + "x", *core.taxa[1:]))
    with pytest.raises(InputError, match=f"pond.*'{core.taxa[0]}x'.*mean '{core.taxa[0]}'"):
        reconstruct(misspelt, toy_calibration)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "SIR "}, "Unknown method"),
        ({"proposal": 10}, "Did you mean 'proposals'"),
        ({"proposals": 10}, "'marginal' has no use for proposals.*'sir'"),
        ({"method": "sir", "tempering": 0.5}, "no use for tempering"),
        ({"method": "ess", "eta": 5}, "no use for eta.*'cess'"),
        ({"method": "cess", "eta": -1}, "eta must be a positive"),
        ({"method": "ess", "prior_inflation": np.nan}, "prior_inflation must be"),
        ({"method": "sir", "proposals": 0}, "proposals must be"),
        ({"method": "sir", "latent_draws": 0}, "latent_draws must be"),
        ({"method": "sir", "unbiased": "no"}, "True or False"),
        ({"draws": 10**9}, "draws must be"),
        ({"draws": 10.5}, "draws must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_options_are_refused(options, message, core, toy_calibration):
    with pytest.raises(InputError, match=message):
        reconstruct(core, toy_calibration, **options)


def test_file_names_are_refused_with_the_remedy(core, toy_calibration):
    with pytest.raises(InputError, match="read_core"):
        reconstruct("core.csv", toy_calibration)
    with pytest.raises(InputError, match=r"no such file.*world, northern, paper"):
        reconstruct(core, "calibration.npz")


def test_summary_and_frame_hold_the_draws():
    core = Core([[1], [2]], ["a"], age=[50, np.nan])
    draws = np.arange(41.0)[None, ::-1, None] * [1, -1] + np.array([0, 100])[:, None, None]
    result = Reconstruction(core, draws, ("t", "w"), ("", ""), {}, pl.DataFrame({"n": [7, 8]}))
    first, second = result.summary().to_dicts()
    assert list(first.values())[:10] == pytest.approx(
        [1, None, 50, 20, np.sqrt(140), 1, 10, 20, 30, 39]
    )
    assert (second["age"], second["w_q025"], second["w_median"], second["n"]) == (None, 61, 80, 8)
    assert result.to_frame().row(42, named=True) == {"sample": 2, "draw": 2, "t": 139, "w": 61}
    assert result.take([False, True]).summary().to_dicts() == [second | {"sample": 1}]
    with pytest.raises(InputError, match="draws of shape"):
        replace(result, draws=draws[:1])


@pytest.mark.slow
def test_monticchio_is_near_the_papers_medians_and_inside_the_hull(monticchio, modern):
    rows = [0, np.abs(monticchio.age - 9831).argmin()]
    result = reconstruct(monticchio.take(rows), method="sir", unbiased=False, draws=400)
    paper = [[2599, 3.3, 0.85], [2522, 3.4, 0.94]]
    low, median, high = np.quantile(result.draws, [0.025, 0.5, 0.975], axis=1)
    assert ((low < paper) & (paper < high)).all()
    # Our AET/PET is drier by up to half a standard deviation, as the Monticchio chapter reports.
    assert (np.abs(median - paper) < 0.75 * modern.climate.std(axis=0)).all()
    assert Hull(modern.climate).contains(result.draws).all()


def test_leaving_out_notes_unused_grains_and_checks_names():
    counts, notes = leave_out(np.array([[3, 0, 7]]), ["Abies", "Olea", "Salix"], ["Salix"])
    np.testing.assert_array_equal(counts, [[3, 0, np.nan]])
    assert "Salix is marked as not counted, so its total of 7" in notes[0]
    with pytest.raises(InputError, match="Did you mean 'Salix'"):
        leave_out(counts, ["Abies", "Olea", "Salix"], ["Salx"])


@pytest.mark.parametrize("rows", [slice(None), [1]])
def test_a_core_read_for_the_default_is_read_again_for_the_papers_samplers(write, rows):
    path = write("site,Pinus,Pinus cembra,Acer\nA,90,40,9\nA,70,20,5\nB,9,80,1\nB,8,90,2\n")
    options = {"method": "sir", "draws": 10, "proposals": 50}
    wanted = reconstruct(zl.read_core(path, sheet="B", calibration="paper").take(rows), **options)
    for core in zl.read_core(path, sheet="B"), zl.read_cores([path], sheet="all")["core-B"]:
        assert "Acer" in core.taxa
        assert np.array_equal(reconstruct(core.take(rows), **options).draws, wanted.draws)
