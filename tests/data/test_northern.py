"""The bundled northern calibration, its data and its names."""

from importlib import resources

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.data import smpds
from zanicc_lite.data.databases import match_name
from zanicc_lite.data.published import fetch, r_columns
from zanicc_lite.data.taxa import NORTHERN_TAXA, TAXA, Matcher

OAK_WOOD = {"Quercus": 150, "Fagus": 60, "Corylus": 30, "Alnus": 20, "Poaceae": 30, "Pinus": 20}
TUNDRA = {"Betula": 60, "Salix": 30, "Cyperaceae": 140, "Poaceae": 50, "Ericaceae": 20, "Alnus": 9}


def core_of(*samples, **fields):
    counts = [[sample.get(taxon, 0) for taxon in NORTHERN_TAXA] for sample in samples]
    return zl.Core(counts, NORTHERN_TAXA, **fields)


def test_the_file_is_small_pooled_and_credited():
    northern = zl.Calibration.bundled("northern")
    assert (northern.variables, northern.units) == (("mtwa", "mtco", "precip"), ("°C", "°C", "mm"))
    assert northern.taxa == NORTHERN_TAXA and northern.n_chains >= 4
    assert "Villegas-Diaz" in northern.credit
    assert len((resources.files("zanicc_lite") / "data/northern.npz").read_bytes()) < 12e6


def test_an_oak_wood_is_mild_and_european_and_tundra_is_cold():
    found = zl.reconstruct(core_of(OAK_WOOD, TUNDRA), "northern", draws=240)
    wood, tundra = np.median(found.draws, axis=1)
    assert 14 < wood[0] < 23 and -5 < wood[1] < 6 and 500 < wood[2] < 1400
    assert tundra[0] < 13 and tundra[1] < -15 and 100 < tundra[2] < 500
    assert -10 < np.median(found.nuisance["longitude"][0]) < 45


@pytest.mark.parametrize(
    ("name", "taxon"),
    [
        ("Quercus ilex-type", "Quercus evergreen"),
        ("Quercus.E", "Quercus evergreen"),
        ("Semi-deciduous Quercus", "Quercus"),
        ("Pinus subg. Strobus", "Pinus"),
        ("Frangula alnus", "Rhamnaceae"),
        ("Ilex aquifolium", "Ilex"),
        ("Filipendula", "Rosaceae"),
        ("Taraxacum-type", "Asteraceae"),
        ("Ambrosia/Iva", "Ambrosia"),
        ("Cupressaceae/Taxaceae", "Cupressaceae"),
        ("Taxodium", "Cupressaceae"),
        ("Cheno-Am", "Amaranthaceae"),
        ("Ranunculus sect. Batrachium", None),
        ("Alisma plantago-aquatica", None),
        ("Pinus (extra-fossil)", None),
        ("Urticaceae/Moraceae", None),
    ],
)
def test_names_go_to_their_taxa(name, taxon):
    assert Matcher(NORTHERN_TAXA).match(name).taxon == taxon


@pytest.mark.slow
def test_our_names_agree_with_the_epds_own_amalgamation(data_folder):
    levels = "amalgamated", "intermediate", "clean_name"
    table = r_columns(*fetch("epd/EPD_taxa_amalgamation.rda"), "epd_taxa", *levels)
    theirs = table.select(pl.coalesce(pl.col(levels).replace("", None))).to_series()
    matcher = Matcher(NORTHERN_TAXA)
    pairs = [
        (match_name(name, matcher).taxon, matcher.match(coarse).taxon)
        for name, coarse in zip(table["epd_taxa"], theirs, strict=True)
    ]
    assert np.mean([ours == other for ours, other in pairs if other]) > 0.93
    # They pool ragweed with the composites, and call a semi-evergreen oak evergreen.
    clashes = {pair for pair in pairs if None not in pair and pair[0] != pair[1]}
    assert clashes == {("Ambrosia", "Asteraceae"), ("Quercus", "Quercus evergreen")}


@pytest.mark.slow
def test_a_core_with_only_the_papers_taxa_is_not_taken_to_lack_the_rest(write):
    counts = np.arange(1.0, 29)
    cut_down = zl.reconstruct(zl.Core([counts], TAXA), "northern", draws=48)
    assert "other 39 are treated as not counted" in cut_down.core.notes[-1]
    text = ",".join(TAXA) + "\n" + ",".join(map(str, counts))
    from_file = zl.reconstruct(
        zl.read_core(write(text), calibration="northern"), "northern", draws=48
    )
    unseen = [t for t, n in zip(NORTHERN_TAXA, cut_down.core.counts[0], strict=True) if n == 0]
    by_hand = zl.reconstruct(cut_down.core, "northern", draws=48, not_counted=unseen)
    assert np.array_equal(cut_down.draws, by_hand.draws)
    assert np.array_equal(cut_down.draws, from_file.draws)


def test_known_limits_are_warned_of():
    def notes(core, name):
        return " ".join(zl.reconstruct(core, name, draws=24).notes)

    steppe = zl.Core([[50 * (t in ("Artemisia", "Gramineae")) for t in TAXA]], TAXA, age=[500])
    forest = zl.Core([[50 * (t in ("Fagus", "Abies")) for t in TAXA]], TAXA, age=[21_000])
    assert "ice age" in notes(steppe, "paper")  # the pollen decides, and not the date
    assert "ice age" not in notes(forest, "paper")
    strange = {"Euphorbiaceae": 200, "Celtis": 150, "Urticaceae": 180, "Rubiaceae": 60, "Ilex": 30}
    assert "from the tropics" in notes(core_of(strange), "northern")
    assert "from the tropics" not in notes(core_of(OAK_WOOD), "northern")


def test_the_calibrations_are_listed(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["calibrations"])
    printed = capsys.readouterr().out
    assert all(
        word in printed for word in ("world (the default)", "Tsuga", "precip", "rmse", "23° N")
    )


def test_each_sample_counts_once_and_shares_become_grains():
    rows = [(1, "Pinus", 60.5), (1, "Asteroideae", 39.5), (2, "Pinus", 0.25), (2, "Poaceae", 0.75)]
    rows += [(3, "Pinus (diploxylon)", 3000), (3, "Pinus", 1000), (4, "Poaceae", 120)]
    long = [(*row, level) for row in rows for level in (0, 1, 2)] + [(1, "Ambrosia", 10, 1)]
    columns = ["sample", "name", "count", "amalgamation_level"]
    counts = smpds._once(pl.DataFrame(long, columns, orient="row"), NORTHERN_TAXA)
    counts = smpds._counts(counts, NORTHERN_TAXA)
    assert counts["Pinus", "Poaceae", "Ambrosia", "Asteraceae"].rows() == [
        (182, 0, 30, 88),
        (75, 225, 0, 0),
        (1000, 0, 0, 0),
        (0, 120, 0, 0),
    ]


@pytest.mark.slow
def test_the_loader_gives_the_samples_that_were_fitted(data_folder):
    modern, northern = zl.load_smpds(), zl.Calibration.bundled("northern")
    assert len(modern) == northern.settings["n_samples"]
    np.testing.assert_allclose(northern.to_model(modern.climate).mean(axis=0), northern.centre)
    assert modern.lon_lat[:, 1].min() > 23 and modern.counts.sum(axis=1).min() >= 90
    assert modern.notes[-1].endswith(f"{len(modern):,} remain.")
