"""A core's place, its name and its own prior, from Python and from the command line."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.notes import Severity, facts_of
from zanicc_lite.origins import SMPDS
from zanicc_lite.readers.site_lists import read_sites
from zanicc_lite.report.page import main_warnings

QUICK = {"draws": 48, "progress": False}
HEADINGS = "age,Abies,Betula,Corylus,Fagus,Olea,Picea\n"


@pytest.fixture(scope="module")
def core(toy):
    return zl.Core(toy.counts[:6], toy.taxa, 500.0 * np.arange(6), name="lakes.xlsx, North")


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(each) for each in arguments])
    return ended.value.code


def test_the_prior_pulls_towards_todays_climate(core, toy_calibration):
    cold, warm = (
        zl.reconstruct(
            core, toy_calibration, prior="site", today={"warmth": x, "rain": 500}, tempering=0.05
        )
        for x in (2, 18)
    )
    assert warm.draws[..., 0].mean() > cold.draws[..., 0].mean() + 3
    assert warm.settings["prior"] == "site" and warm.today == {"warmth": 18, "rain": 500}
    assert "centre was the site’s climate today: 18 °C for warmth" in warm.methods()[0]


def test_the_prior_never_sees_an_age(core, toy_calibration):
    options = {"prior": "site", "at": (30, 0), **QUICK}
    young, old = (
        zl.reconstruct(replace(core, age=core.age + shift), toy_calibration, **options)
        for shift in (0, 20_000)
    )
    assert np.array_equal(young.draws, old.draws)


def test_todays_climate_is_never_guessed_from_the_place(core, toy_calibration):
    found = zl.reconstruct(core, toy_calibration, prior="site", at=(36, -20), **QUICK)
    by_pollen = zl.reconstruct(core, toy_calibration, prior="core", **QUICK)
    assert np.array_equal(found.draws, by_pollen.draws)
    assert "no_today" in [note.kind for note in main_warnings(found.notes)]


def test_a_place_and_a_name_reach_the_stored_report(core, toy_calibration, tmp_path):
    found = zl.reconstruct(core, toy_calibration, at=(36, 340), name="Loch <b>", **QUICK)
    assert np.array_equal(found.draws, zl.reconstruct(core, toy_calibration, **QUICK).draws)
    stored = zl.Reconstruction.load(found.save(tmp_path, figures=False))
    assert (stored.core.place, stored.core.site) == ((36, -20), "Loch <b>")
    assert "<h1>Loch &lt;b&gt;</h1>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Loch <b>, at 36.00° N, 20.00° W" in stored.methods()[0]


def test_a_place_outside_the_region_is_warned_of(core, toy_calibration):
    south = zl.reconstruct(core, replace(toy_calibration, origin=SMPDS), at=(-35, 20), **QUICK)
    assert main_warnings(south.notes)[0].kind == "outside_region"
    assert main_warnings(south.notes)[0].severity == Severity.GRAVE
    far = zl.reconstruct(core, toy_calibration, at=(30, 120), **QUICK)
    assert facts_of(far.notes, "far_from_samples")["km"] > 5000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": "site", "today": {"warmth": 290, "rain": 500}}, r"far outside.*warmth \(°C\)"),
        ({"at": (120, 30)}, "a latitude and then a longitude"),
        ({"at": (30, 0), "sites": "sites.csv"}, "not in both"),
        ({"prior": "site", "method": "sir"}, "no use for prior"),
    ],
)
def test_refusals(core, toy_calibration, options, message):
    with pytest.raises(zl.InputError, match=message):
        zl.reconstruct(core, toy_calibration, **options)


def test_one_place_cannot_serve_several_cores(core, toy_calibration):
    with pytest.raises(zl.InputError, match="--sites"):
        zl.reconstruct([core, core], toy_calibration, at=(30, 0))


def test_each_core_of_a_batch_gets_what_it_would_alone(core, toy_calibration):
    other = replace(core.take([3, 4, 5]), name="bog.csv")
    rows = [("bog", 20, 8, 12.0, None), ("north", 40, -8, 7.0, 650.0)]
    sites = pl.DataFrame(rows, ["core", "latitude", "longitude", "warmth", "rain"], orient="row")
    options = {"prior": "site", "time": True, **QUICK}
    batch = zl.reconstruct([other, core], toy_calibration, sites=sites, **options)
    today = {"warmth": 7, "rain": 650}
    alone = zl.reconstruct(core, toy_calibration, at=(40, -8), today=today, **options)
    assert np.array_equal(batch[1].draws, alone.draws)
    assert (batch[0].core.place, batch[0].today) == ((20, 8), {"warmth": 12})


def test_a_core_missing_from_the_list_does_not_stop_the_rest(toy_calibration, write, capsys):
    sites = write("Core;Lat;Lon;Warmth (°C);Name\na;36,5;-20;6;Blue Tarn\n", "sites.csv")
    files = [write(HEADINGS + "0,50,40,30,20,10,60\n", f"{name}.csv") for name in "ab"]
    toy_calibration.save(model := sites.with_name("toy.npz"))
    out = sites.with_name("out")
    options = "--prior", "site", "--sites", sites, "--draws", 24, "--no-figures", "--out", out
    assert run("reconstruct", *files, "--calibration", model, *options) == 1
    assert "sites.csv has no row for the core 'b'" in capsys.readouterr().err
    found = zl.Reconstruction.load(out / "a")
    assert (found.core.place, found.core.site, found.today) == (
        (36.5, -20),
        "Blue Tarn",
        {"warmth": 6},
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("core,latitude\na,3\n", "needs the columns"),
        ("core,latitude,longitude\na,3,4\na,5,6\n", "row 3 lists 'a' again"),
        ("core,latitude,longitude\na,3,\n", "row 2, .* is no latitude or longitude"),
        ("core,latitude,longitude\na,93,4\n", "row 2: a place is a latitude"),
        ("core,latitude,longitude,rain\na,3,4,wet\n", "row 2, 'rain': 'wet'"),
    ],
)
def test_a_bad_list_of_sites_is_refused_by_row(write, text, message):
    with pytest.raises(zl.InputError, match=f"core.csv.*{message}"):
        read_sites(write(text), ["rain"])


def test_degrees_may_be_written_with_their_side(write):
    sites = read_sites(write("Our lakes\n\ncore,latitude,longitude\na,53°30′N,6.5 W\n"))
    assert sites.find("A").place == (53.5, -6.5)
