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
from zanicc_lite.charts.maps import land
from zanicc_lite.notes import facts_of
from zanicc_lite.regions.charts import cores_map, spans_chart
from zanicc_lite.regions.finding import finding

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
    assert again.core_curves.equals(region.core_curves)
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
    record = json.loads((folder / "settings.json").read_text()) | {"format_version": 3}
    (folder / "settings.json").write_text(json.dumps(record))
    with pytest.raises(zl.InputError, match="Upgrade"):
        zl.Reconstruction.load(folder)


def test_the_charts_show_the_cores_in_place_and_in_time(lakes):
    region = zl.combine(lakes, (0, 400))
    assert "n_cores,x\n3,0\n" in data_of(region.chart())
    assert "\nc,52,0," in data_of(cores_map(region))
    assert ",700,0\n" in data_of(spans_chart(region))


def test_the_chart_leaves_the_region_blank_where_cores_are_few_and_shows_each(lakes):
    def drawn(**options):
        panel = zl.combine(lakes, (0, 400), **options).chart().vconcat[0]
        band, single = (pl.read_csv(each.data["values"].encode()) for each in panel.layer[:2])
        return band.drop_nulls("median")["x"].max(), single["x"].max(), single["run"].n_unique()

    assert drawn() == (900, 1100, 3)
    assert drawn(min_cores=3) == (700, 1100, 3)


def test_the_map_shows_borders_around_an_inland_region():
    ground, _, borders = (
        pl.read_csv(layer.data["values"].encode()) for layer in land((5, 11, 45, 48.5))
    )
    assert {(5, 45), (5, 48.5), (11, 45), (11, 48.5)} <= set(ground["lon", "lat"].rows())
    assert np.hypot(borders["lon"] - 7.59, borders["lat"] - 47.59).min() < 0.1  # Basel


def test_the_finding_gives_the_doubt_of_the_flags_or_else_of_the_weightiest_core(lakes):
    poor = pl.DataFrame({"poor_fit": np.arange(12) < 9})
    flagged = zl.combine([replace(lakes[0], diagnostics=poor), *lakes[1:]], (0, 400))
    assert "30%" in finding(flagged).doubt
    assert "30%" in flagged.methods()[0]
    odd = replace(lakes[1], draws=lakes[1].draws * 5)
    region = replace(zl.combine([lakes[0], odd, lakes[2]], (0, 400)), notes=())
    most = region.cores().top_k(1, by=pl.col("warmth_anomaly_influence").abs())
    assert f" {most['core'].item()}, " in finding(region).doubt


def test_the_methods_name_each_cores_prior(lakes):
    def under(prior, lake, **more):
        return replace(
            lake, run=lake.run.replace(method="marginal", tempering=1, prior=prior, **more)
        )

    site = under("site", lakes[1], prior_centre={"warmth": 15.0})
    methods, _ = zl.combine([site, under("uniform", lakes[2])], (0, 400)).methods()
    of_b, of_c = (part for part in methods.split("\n\n") if part.startswith("For "))
    assert "today: its own warmth" in of_b
    assert "uniform" in of_c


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


@pytest.mark.slow
def test_cores_that_are_run_again_into_a_batch_are_not_lost_or_mixed_silently(tmp_path, capsys):
    files = [tmp_path / f"{name}.csv" for name in "abc"]
    for k, file in enumerate(files):
        rows = (f"{500 * i},{200 + 9 * i * k},{150 - k},{40 + i}" for i in range(6))
        file.write_text("\n".join(["Age (cal BP),Betula,Corylus,Poaceae", *rows]))
    batch = tmp_path / "batch"
    options = "--time", "--draws", 20, "--prior", "modern", "--no-figures", "--out", batch

    def notes_after(*some):
        run(capsys, "reconstruct", *some, *options)
        region = zl.combine(batch, (0, 1500))
        assert region.cores()["core"].to_list() == ["a", "b", "c"]
        return " ".join(note for note in region.notes if note.kind == "several_runs")

    assert not notes_after(*files)
    assert "(c; a, b)" in notes_after(*files[:2])
    assert "several runs" in notes_after(files[0])

    zl.Reconstruction.load(batch / "a").save(batch, figures=False)
    with pytest.raises(zl.InputError, match="also the folders of 3 more"):
        zl.combine(batch, (0, 1500))


def test_a_list_of_sites_names_the_lakes_and_may_list_one_that_is_left_out(lakes):
    sites = {"core": ["b", "c"], "name": ["Loch Beag", "Loch Mòr"], "latitude": [51, 52]}
    sites = pl.DataFrame(sites).with_columns(longitude=0)
    region = zl.combine(lakes, (0, 400), sites=sites, leave_out="loch mòr")
    assert region.cores()["name"].to_list() == ["", "Loch Beag"]
    assert "Loch Beag,0" in data_of(cores_map(region))
    assert not {"spare_rows", "no_row"} & {note.kind for note in region.notes}


def test_the_sheets_of_one_file_go_by_their_own_names(lakes):
    sheets = [replace(x, core=replace(x.core, name=f"all.xlsx, {x.core.name}")) for x in lakes[1:]]
    region = zl.combine([sheets[0], sheets[1].take(slice(4, None))], (0, 300))
    assert region.titles == {"all.xlsx, b": "b", "all.xlsx, c": "c"}
    assert facts_of(region.notes, "aligned_by_overlap") == {"cores": ["all.xlsx, c"]}
    assert "xlsx" not in " ".join(region.notes)


def test_a_folder_with_no_results_is_refused(tmp_path):
    for folder in tmp_path, tmp_path / "absent", STORED:
        with pytest.raises(zl.InputError, match="holds no results of cores"):
            zl.combine(folder, (0, 400))
