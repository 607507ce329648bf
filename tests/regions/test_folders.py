"""A composite's folder, and the commands that make and question it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pybtex.database import parse_string

import zanicc_lite as zl
from zanicc_lite import cli
from zanicc_lite.regions.charts import cores_map, spans_chart

STORED = Path(__file__).parent / "composite_v1"
ODD = "=</script><b id=x>"


@pytest.fixture(scope="module")
def lakes(made_up):
    def lake(name, n, latitude):
        result = made_up(n, draws=20, settings={"time": True}, name=name, place=(latitude, 0))
        return replace(result, hull_points=None)

    return [lake(ODD, 12, 50), lake("b", 10, 51), lake("c", 8, 52)]


@pytest.fixture(scope="module")
def batch(lakes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    for name, lake in zip("ab", lakes[1:], strict=True):
        replace(lake, core=replace(lake.core, place=None)).save(folder / name, figures=False)
    (folder / "sites.csv").write_text("core,latitude,longitude\na,50,0\nb,50,0\n")
    return folder


def data_of(chart):
    return "".join(map(str, chart.to_dict()["datasets"].values()))


def run(capsys, *arguments, status=0):
    with pytest.raises(SystemExit) as stop:
        cli.main(list(map(str, arguments)))
    printed = capsys.readouterr()
    assert stop.value.code == status, printed.err
    return printed


@pytest.mark.slow
def test_a_composite_comes_back_whole_and_an_edit_is_never_replaced(lakes, tmp_path):
    region = zl.combine(lakes, (0, 400), name=ODD)
    again = zl.Reconstruction.load(region.save(tmp_path, figures=False))
    assert isinstance(again, zl.Composite)
    assert again.summary().equals(region.summary())
    assert again.cores().equals(region.cores())
    assert (again.notes, again.methods()) == (region.notes, region.methods())

    own = lakes[0].relative_to((0, 400)).summary().select("age", "^.*_anomaly_.*$").columns
    assert pl.read_csv(tmp_path / "summary.csv").columns == [*own, "n_cores"]
    assert "<b id=x>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"'{ODD}" in (tmp_path / "cores.csv").read_text()
    assert "DerSimonian1986" in parse_string(region.methods()[1], "bibtex").entries

    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(zl.InputError, match="may hold your work"):
        region.save(tmp_path, figures=False)


def test_a_composite_of_version_1_still_opens():
    region = zl.Reconstruction.load(STORED)
    stored = pl.read_csv(STORED / "summary.csv")
    np.testing.assert_allclose(region.summary(), stored, atol=1e-9)
    assert region.cores()["latitude"].to_list() == [50, 51, 52]
    assert region.period_mean((700, 900))["mean"].to_list() == pytest.approx([6, 6], abs=0.2)
    assert "3 cores" in region.methods()[0]


def test_a_damaged_or_newer_composite_is_refused(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "region")
    (folder / "draws.parquet").write_bytes(b"PAR1")
    with pytest.raises(zl.InputError, match="damaged"):
        zl.Composite.load(folder)
    record = json.loads((folder / "settings.json").read_text()) | {"format_version": 2}
    (folder / "settings.json").write_text(json.dumps(record))
    with pytest.raises(zl.InputError, match="Upgrade"):
        zl.Reconstruction.load(folder)


def test_the_charts_show_the_cores_in_place_and_in_time(lakes):
    region = zl.combine(lakes, (0, 400))
    assert "n_cores,x\n3,0\n" in data_of(region.chart())
    assert "\nc,52,0," in data_of(cores_map(region))
    assert ",700,0\n" in data_of(spans_chart(region))


@pytest.mark.slow
def test_a_batch_is_combined_and_asked_about(batch, capsys):
    sites = ["--sites", batch / "sites.csv"]
    command = ["combine", batch, "--reference", 0, 400, "--no-figures", "--out"]
    assert "--sites" in run(capsys, *command, batch / "region").err
    assert "Combined 2 cores" in run(capsys, *command, batch / "region", *sites).out
    assert "warmth_anomaly" in run(capsys, "ask", batch / "region", "--period", 400, 700).out
    assert "may hold your work" in run(capsys, *command, batch / "a", status=1).err

    question = ["ask", batch / "a", "--period", 0, 600, "--minus-site"]
    assert run(capsys, *question, batch / "b", *sites).out.split()[-1] == "0.600"
    assert "Both sides" in run(capsys, *question, batch / "a", status=1).err


def test_a_folder_with_no_results_is_refused(tmp_path):
    for folder in tmp_path, tmp_path / "absent", STORED:
        with pytest.raises(zl.InputError, match="holds no results of cores"):
            zl.combine(folder, (0, 400))
