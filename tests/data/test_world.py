"""The bundled calibration for the world, its data and its names."""

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.data import smpds
from zanicc_lite.data.climatology import on_sphere
from zanicc_lite.data.continents import continent_of, in_region
from zanicc_lite.data.taxa import NORTHERN_TAXA, TAXA, WORLD_TAXA, Matcher
from zanicc_lite.studies.past_sites import listed

SAVANNA = "Poaceae,Cyperaceae,Combretaceae,Acacia,Mitracarpus,Amaranthaceae\n220,60,14,8,4,45\n"
AMAZON = (
    "Urticaceae/Moraceae,Cecropia,Mauritia,Alchornea,Melastomataceae,Poaceae,Piper,Fabaceae\n"
    "120,50,30,25,25,12,6,8\n"
)
PATAGONIA = "Nothofagus dombeyi-type,Poaceae,Empetrum,Asteroideae,Acaena\n240,40,15,8,3\n"
OAK_WOOD = "Quercus,Fagus,Corylus,Alnus,Poaceae,Pinus\n150,60,30,20,30,20\n"


def reconstructed(path, calibration=None):
    return zl.reconstruct(zl.read_core(path, calibration=calibration), calibration, draws=240)


def kinds(result):
    return {note.kind for note in result.notes}


@pytest.mark.parametrize(
    ("text", "summer", "winter", "rain"),
    [
        (SAVANNA, (20, 35), (13, 26), (200, 1100)),  # from the Rift to the Sahel
        (AMAZON, (23, 29), (20, 27), (1400, 3500)),
        (PATAGONIA, (7, 17), (-4, 7), (400, 2500)),
        (OAK_WOOD, (14, 23), (-5, 6), (500, 1400)),
    ],
)
def test_the_default_reads_pollen_from_any_continent(write, text, summer, winter, rain):
    found = reconstructed(write(text))
    assert found.core.taxa == WORLD_TAXA
    medians = np.median(found.draws[0, :, :3], axis=0)
    for median, (low, high) in zip(medians, (summer, winter, rain), strict=True):
        assert low < median < high
    assert not kinds(found) & {"foreign_flora", "beyond_calibration", "steppe"}


@pytest.mark.parametrize(
    "text", [SAVANNA, AMAZON, "Pinus,Quercus,Poaceae,Cecropia,Trema,Hedyosmum\n60,50,60,40,20,30\n"]
)
def test_northern_sends_tropical_pollen_to_world(write, text):
    [note] = [n for n in reconstructed(write(text), "northern").notes if n.kind == "foreign_flora"]
    assert "--calibration world" in note


def test_a_mixture_that_grows_nowhere_is_beyond_the_calibration(write):
    text = "Larix,Nothofagus,Cecropia,Eucalyptus,Cedrus,Salvadora,Carya\n60,60,60,60,60,60,60\n"
    assert "beyond_calibration" in kinds(reconstructed(write(text)))


def test_the_papers_list_is_read_as_a_northern_core_with_the_rest_not_counted():
    found = zl.reconstruct(zl.Core([np.arange(1.0, 29)], TAXA), draws=24)
    unseen = set(found.run.unused_taxa["never_looked_for"])
    assert len(unseen) == 39 and unseen < set(NORTHERN_TAXA)


@pytest.mark.parametrize(
    ("name", "in_world", "in_northern"),
    [
        ("Urticaceae/Moraceae", "Moraceae", None),
        ("Combretaceae/Melastomataceae", "Melastomataceae", None),
        ("Alchornea/Conceveibum", "Alchornea", None),
        ("Macaranga-type", "Macaranga", "Euphorbiaceae"),
        ("Polylepis/Acaena", "Hagenia-Polylepis", None),
        ("Afrocarpus gracilior", "Podocarpus", None),
        ("Syzygium-type", "Myrtaceae", None),
        ("Myrtaceae (Eucalyptus)", "Eucalyptus", None),
        ("Rapanea", "Myrsine", None),
        ("Stoebe-type", "Asteraceae", None),
        ("Callitris", "Cupressaceae", None),
        ("Quercus ilex-type", "Quercus evergreen", "Quercus evergreen"),
    ],
)
def test_southern_names_are_known_only_to_world(name, in_world, in_northern):
    assert Matcher(WORLD_TAXA).match(name).taxon == in_world
    assert Matcher(NORTHERN_TAXA).match(name).taxon == in_northern


def test_places_fall_in_their_continents_and_a_box_may_cross_the_date_line():
    places = {
        "eurasia": (-175, 66),
        "north-america": (-150, 65),
        "africa": (47, -20),
        "south-america": (-90, 17),
        "south-asia": (110, 0),
        "australasia": (-150, -17),
    }
    lon_lat = np.array(list(places.values()))
    assert continent_of(lon_lat).tolist() == list(places)
    assert in_region("world", lon_lat).all()
    assert not in_region("australasia", lon_lat)[4]
    assert in_region("50,80,170,-160", lon_lat).tolist() == [True] + [False] * 5


@pytest.mark.parametrize("region", ["atlantis", "60,40,0,10", "1,2,3", (0, 10, 0, np.nan)])
def test_a_region_that_makes_no_sense_is_refused(region):
    with pytest.raises(zl.InputError, match="south, north, west and east"):
        zl.load_smpds(region)


def test_absurd_climates_are_left_out_and_a_wet_mountain_is_not():
    sound = {"elevation": 500, "mtwa": 14, "mtco": 3, "precip": 1200}
    changes = [{}, {"precip": 3500}, {"precip": 19}, {"precip": 6000}, {"mtwa": 22}, {"mtco": -7}]
    sites = pl.DataFrame([sound | each for each in [*changes, {"elevation": -1853}]])
    grid = {"grid_mtwa": 15, "grid_mtco": 4, "grid_precip": 1000, "grid_wettest": 1500}
    kept = sites.with_columns(**grid).filter(*smpds.climate_rules().values())
    assert kept["precip"].to_list() == [1200, 3500]


@pytest.mark.slow
def test_the_loader_gives_the_fitted_samples_and_no_top_of_a_tested_core(data_folder):
    modern, world = zl.load_smpds("world"), zl.Calibration.bundled("world")
    assert (modern.taxa, modern.origin) == (world.taxa, world.origin)
    np.testing.assert_allclose(world.to_model(modern.climate).mean(axis=0), world.centre)
    cosines = on_sphere(smpds.tops.core_tops()[0]) @ on_sphere(listed("world")).T
    assert 6371 * np.arccos(cosines.max()) > 5


@pytest.mark.slow
def test_a_region_is_fitted_and_tuned_on_other_variables(data_folder, tmp_path):
    out = str(tmp_path / "iberia.npz")
    chosen = ["--region", "36,44,-10,3", "--climate", "tann,mi", "--trees", "5", "--chains", "1"]
    for command in (
        ["fit", "smpds", *chosen, "--out", out],
        ["tune", out, "smpds", "--split", "random"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main([*command, "--iterations", "20"])
    fitted = zl.Calibration.load(out)
    assert fitted.variables == ("tann", "mi") and fitted.fit.validation
    assert 10 < fitted.centre[0] < 15 and "Sarcobatus" not in fitted.taxa
