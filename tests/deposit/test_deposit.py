"""Exported files, as other people's programs read them."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import bagit
import numpy as np
import polars as pl
import pytest
from pylipd.lipd import LiPD

import zanicc_lite as zl
from zanicc_lite import cli

STORED = Path(__file__).parents[1] / "stored" / "eb99f8b"
ODD = '=Lac d\'Été (2), "nord"'


@pytest.fixture
def lake(made_up, rng):
    result = made_up(
        12,
        ("mtwa", "mtco"),
        20,
        {"time": True},
        {"poor_fit": np.arange(12) == 2, "steppe": np.arange(12) < 3},
        depth=2.5 * np.arange(12),
        depth_unit="cm",
        chronologies=100.0 * np.arange(12) + rng.normal(0, 9, (20, 1)),
        place=(46.5, -7.25),
        site=ODD,
    )
    return result.relative_to((0, 400))


@pytest.fixture
def region(lake):
    other = replace(lake, core=replace(lake.core, site="b", place=(47.5, -7.25)))
    return zl.combine([lake, other.take(slice(8))], (0, 400), name="Alps", progress=False)


def opened(path):
    lipd = LiPD()
    lipd.load(str(path))
    return lipd, lipd.get_timeseries_essentials().set_index("paleoData_variableName")


def ensembles(lipd):
    """Give the draws of each curve, by its name."""
    (dataset,) = lipd.get_datasets()
    tables = dataset.getPaleoData()[0].getModeledBy()[0].getEnsembleTables()
    columns = [column for table in tables for column in table.getVariables()]
    return {column.getName(): np.array(json.loads(column.getValues())) for column in columns}


def test_pylipd_reads_a_cores_curves_draws_ages_place_units_and_citations(lake, tmp_path):
    lipd, series = opened(zl.export(lake, tmp_path / "lake.lpd", archive="LakeSediment"))
    winter = series.loc["mtco"]
    summary = lake.summary()
    np.testing.assert_allclose(winter.paleoData_values, summary["mtco_median"], atol=1e-4)
    upper = series.loc["mtwa_anomaly_upper95"].paleoData_values
    np.testing.assert_allclose(upper, summary["mtwa_anomaly_q975"], atol=1e-4)
    np.testing.assert_allclose(winter.time_values, lake.core.age)
    np.testing.assert_allclose(winter.depth_values, lake.core.depth)
    assert (winter.paleoData_units, winter.time_units, winter.depth_units) == (
        "degC",
        "yr BP",
        "cm",
    )
    assert (winter.geo_meanLat, winter.geo_meanLon) == (46.5, -7.25)
    assert winter.archiveType == "Lake sediment"
    np.testing.assert_allclose(ensembles(lipd)["mtco"], lake.draws[..., 1], atol=1e-4)
    (ages,) = lipd.get_ensemble_tables()["ensembleVariableValues"]
    np.testing.assert_allclose(ages, lake.ages, atol=0.01)
    (dataset,) = lipd.get_datasets()
    assert dataset.getLocation().getSiteName() == ODD
    titles = [work.getTitle() for work in dataset.getPublications()]
    assert len(titles) == lake.methods()[1].count("\n@") + 1
    assert any("BART" in title for title in titles)


def test_pylipd_reads_a_composite(region, tmp_path):
    lipd, series = opened(zl.export(region, tmp_path / "region.lpd"))
    np.testing.assert_array_equal(series.loc["cores"].paleoData_values, region.n_cores)
    np.testing.assert_allclose(series.loc["mtwa_anomaly"].time_values, region.age)
    np.testing.assert_allclose(ensembles(lipd)["mtwa_anomaly"], region.draws[..., 0], atol=1e-4)
    assert series.loc["cores"].geo_meanLat == pytest.approx(47)


@pytest.mark.parametrize("age", [None, np.array([0, np.nan, 200])])
def test_samples_without_ages_depths_or_a_place_are_kept(made_up, tmp_path, age):
    bare = made_up(3, ("ph",), 5, age=age)
    lipd, series = opened(zl.export(bare, tmp_path / "bare.lpd"))
    assert len(series.loc["ph"].paleoData_values) == 3
    assert ensembles(lipd)["sample"].tolist() == [1, 2, 3]
    assert pl.read_csv(zl.export(bare, tmp_path / "bare.csv"))["Sample"].to_list() == [1, 2, 3]


def test_the_file_is_a_valid_bag_and_the_same_each_time(lake, tmp_path):
    first, second = (zl.export(lake, tmp_path / name) for name in ("a.lpd", "b.lpd"))
    assert first.read_bytes() == second.read_bytes()
    zipfile.ZipFile(first).extractall(tmp_path)
    assert bagit.Bag(str(tmp_path / "bag")).is_valid()


def test_the_short_table_is_rounded_and_has_units(lake, tmp_path):
    table = pl.read_csv(zl.export(lake, tmp_path / "lake.csv"))
    assert table.columns[:3] == ["Sample", "Depth (cm)", "Age (cal yr BP)"]
    wanted = lake.summary()["mtco_q025"].cast(pl.Float64).round(2)
    assert table["Winter MTCO lower 95% (°C)"].to_list() == wanted.to_list()
    assert (table["Age lower 95% (cal yr BP)"] < table["Age (cal yr BP)"]).all()
    assert table["Flags"].to_list()[1:4] == ["steppe", "poor_fit; steppe", "none"]

    sheets = pl.read_excel(zl.export(lake, tmp_path / "lake.XLSX"), sheet_id=0)
    assert sheets["Results"].equals(table)
    assert sheets["About"].columns == [ODD]
    assert lake.methods()[0].split("\n\n")[0] in sheets["About"][ODD]


@pytest.mark.parametrize("kind", ["reconstruction", "composite"])
def test_the_command_exports_the_folders_of_an_earlier_release(kind, tmp_path):
    for name in "a.csv", "a.xlsx", "a.lpd":
        with pytest.raises(SystemExit) as stop:
            cli.main(["export", str(STORED / kind), "--out", str(tmp_path / name)])
        assert stop.value.code == 0
    assert len(pl.read_csv(tmp_path / "a.csv")) == len(pl.read_csv(STORED / kind / "summary.csv"))


def test_only_an_unchanged_export_is_replaced(lake, region, tmp_path):
    path = zl.export(lake, tmp_path / "lake.csv")
    assert "Cores" in pl.read_csv(zl.export(region, path))
    for mine in path, tmp_path / "counts.xlsx":
        mine.write_text("mine")
        with pytest.raises(zl.InputError, match="left alone"):
            zl.export(lake, mine)
        assert mine.read_text() == "mine"


def test_a_wrong_ending_or_folder_is_refused(lake, tmp_path):
    with pytest.raises(zl.InputError, match=r"\.lpd, \.csv or \.xlsx"):
        zl.export(lake, tmp_path / "lake.json")
    with pytest.raises(zl.InputError, match="Give a folder"):
        zl.export(tmp_path, tmp_path / "lake.lpd")
