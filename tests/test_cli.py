import io
import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import typer

import zanicc_lite as zl
from zanicc_lite import cli
from zanicc_lite.reconstruction.reconstruct import Plan
from zanicc_lite.samplers.hull import Hull

QUICK = ["--iterations", 120, "--trees", 5]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, figures=False):
        if arguments[0] in ("reconstruct", "demo") and not figures:
            arguments += ("--no-figures",)  # they take seconds
        with pytest.raises(SystemExit) as stop:
            cli.main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return run


@pytest.fixture
def files(toy, toy_calibration, tmp_path):
    counts = pl.DataFrame(toy.counts.astype(int), list(toy.taxa))
    sites = pl.DataFrame(np.c_[toy.climate, toy.lon_lat], [*toy.variables, "longitude", "latitude"])
    sites.hstack(counts).head(200).write_csv(tmp_path / "modern.csv")
    core = counts[np.argsort(toy.climate[:, 0])[::20]]  # it grows warmer with age
    core.with_columns(age=pl.int_range(30) * 100).write_csv(tmp_path / "core.csv")
    core.write_csv(tmp_path / "undated.csv")
    toy_calibration.save(tmp_path / "toy.npz")


@pytest.mark.slow
def test_fit_tune_and_reconstruct_a_users_own_files(run, files):
    printed = run("fit", "modern.csv", "--climate", "warmth,rain", "--out", "my.npz", *QUICK)
    assert "R-hat" in printed.err
    assert not Path("my.npz.checkpoint").exists()
    assert (
        "zanicc-lite tune"
        in run("reconstruct", "core.csv", "--calibration", "my.npz", "--out", "a").err
    )
    run("tune", "my.npz", "modern.csv", "--folds", 2, "--iterations", 60)
    printed = run("reconstruct", "core.csv", "--calibration", "my.npz", "--out", "a", "--draws", 50)
    assert "zanicc-lite tune" not in printed.err
    draws, summary = pl.read_parquet("a/draws.parquet"), pl.read_csv("a/summary.csv")
    assert (draws.columns, len(draws)) == (["sample", "draw", "warmth", "rain"], 30 * 50)
    assert np.corrcoef(summary["age"], summary["warmth_median"])[0, 1] > 0.7


@pytest.mark.parametrize(
    ("flags", "recorded"),
    [
        ("--method sir --proposals 99 --as-printed", {"proposals": 99, "unbiased": False}),
        ("--method cess --latent-draws 7 --seed 4", {"latent_draws": 7, "seed": 4}),
        ("--prior uniform --not-counted Olea,Abies", {"not_counted": ["Olea", "Abies"]}),
        ("--time --error-years 700 --tempering 0.8", {"error_years": 700, "tempering": 0.8}),
    ],
)
def test_flags_reach_the_record_of_settings(run, files, flags, recorded):
    run(
        "reconstruct",
        "core.csv",
        "--calibration",
        "toy.npz",
        "--out",
        "a",
        "--draws",
        20,
        *flags.split(),
    )
    settings = json.loads(Path("a/settings.json").read_text(encoding="utf-8"))["settings"]
    assert recorded.items() <= settings.items()


def test_a_short_slice_chain_is_warned_of(run, files):
    common = "reconstruct", "core.csv", "--calibration", "toy.npz", "--out", "a", "--draws", 20
    assert "--draws 5000" in run(*common, "--method", "ess").err
    assert "--draws 5000" not in run(*common, "--method", "sir").err


def test_ask_answers_from_histories_and_refuses_other_draws(run, files):
    common = "reconstruct", "core.csv", "--calibration", "toy.npz", "--draws", 40
    run(*common, "--out", "alone")
    assert "--time" in run("ask", "alone", "--period", 0, 900, status=1).err
    run(*common, "--out", "joint", "--time")
    answer = run(
        "ask", "joint", "--period", 2000, 2900, "--minus", 0, 900, "--change", 500, 2500
    ).out
    expected = zl.Reconstruction.load("joint").period_difference((2000, 2900), (0, 900))
    assert f"{expected['median'][0]:.3f}" in answer
    assert "age_median" in answer
    assert "give 1200 2400" in run("ask", "joint", "--period", 1.2, 2.4, status=1).err
    assert "Warning: The period from 50 to 150" in run("ask", "joint", "--period", 50, 150).err


@pytest.mark.slow
def test_one_command_writes_all_that_a_paper_needs(run, files):
    options = "--time --reference 0 900 --today WARMTH=19 --compare --modern modern.csv --draws 40"
    command = f"reconstruct core.csv --calibration toy.npz --out a {options}"
    assert "top of the core is far from it" in run(*command.split(), figures=True).err
    summary = pl.read_csv("a/summary.csv")
    assert summary["warmth_anomaly_mean"][-1] > 8
    shift = summary["warmth_anchored_mean"] - summary["warmth_anomaly_mean"]
    assert shift.to_numpy() == pytest.approx(19)
    assert np.corrcoef(summary["warmth_wapls"], summary["warmth_mean"])[0, 1] > 0.8
    drawn = "climate climate_narrow anomalies anomalies_narrow anchored pollen pollen_and_climate"
    drawn = [*drawn.split(), "drivers", "comparison"]
    expected = {f"{name}.{kind}" for name in drawn for kind in ("svg", "pdf", "png")}
    assert {path.name for path in Path("a/figures").iterdir()} == {*expected, "captions.txt"}
    assert "terBraak1993" in Path("a/references.bib").read_text(encoding="utf-8")


def test_a_folder_with_a_users_file_is_refused_before_the_work(run, files, monkeypatch):
    monkeypatch.setattr(Plan, "run", None)
    Path("summary.csv").write_text("mine")
    assert "summary.csv exists" in run("reconstruct", "core.csv", "--out", ".", status=1).err
    assert "summary.csv exists" in run("demo", "--out", ".", status=1).err
    Path("core.csv").replace("summary.csv")
    assert "replace the input" in run("reconstruct", "summary.csv", "--out", ".", status=1).err


def test_an_edited_mapping_can_be_passed_back_and_keeps_its_comments(run, files):
    common = "reconstruct", "core.csv", "--calibration", "toy.npz", "--out", "a", "--draws", 20
    run(*common)
    mapping = pl.read_csv("a/taxa.csv").with_columns(comment=pl.lit("checked"))
    mapping.with_columns(pl.col("taxon").replace("Olea", None)).write_csv("a/taxa.csv")
    edited = Path("a/taxa.csv").read_bytes()
    assert "add --taxa" in run(*common).err
    assert "add --taxa" not in run(*common, "--taxa", "a/taxa.csv").err
    assert Path("a/taxa.csv").read_bytes() == edited
    assert pl.read_csv("a/taxa_used.csv").filter(name="Olea")["why"].item() == "your choice"
    assert "Olea (left out)" in Path("a/methods.txt").read_text(encoding="utf-8")


def test_one_bad_core_does_not_stop_the_rest(run, files):
    Path("bad.csv").write_text("age,Abies,Betula\n1,5,7\n2,-3,9\n")
    cores = "bad.csv", "core.csv", "undated.csv", "absent.csv"
    options = "--calibration", "toy.npz", "--out", "a", "--draws", 20, "--time"
    assert "3 of 4 cores failed" in run("reconstruct", *cores, *options, status=1).err
    assert [path.parent.name for path in Path("a").glob("*/report.html")] == ["core"]


def test_a_batch_tells_each_kind_of_warning_once_and_names_its_cores(run, files):
    core = pl.read_csv("core.csv")
    for k in range(12):
        core.with_columns(pl.exclude("age") // (10 if k == 7 else 1)).write_csv(f"lake{k}.csv")
    cores = sorted(Path().glob("lake*.csv"))
    options = "--calibration", "toy.npz", "--draws", 20, "--significance", "--modern", "modern.csv"
    printed = run("reconstruct", *cores, *options, "--out", "a")
    lines = printed.err.splitlines()
    assert sum("not been tuned" in line for line in lines) == 1
    [low] = [line for line in lines if "low_count" in line]
    assert re.findall(r"lake\d+", low) == ["lake7"]
    assert len(printed.out.splitlines()) == 2 and "significant" in printed.out
    assert "significant" in run("reconstruct", "core.csv", *options).out


def test_counts_pulls_and_validate_print_their_tables(run, files, toy):
    table = pl.read_csv(io.StringIO(run("counts", "core.csv", "--calibration", "toy.npz").out))
    assert table.columns == ["sample", "depth", "age", *toy.taxa]
    assert set(table.select(toy.taxa).sum_horizontal()) == {300}
    assert "Fagus" in run("pulls", "core.csv", "--calibration", "toy.npz", "--sample", 1).out
    options = "--method", "sir,climatology", "--folds", 2, "--draws", 40, "--out", "scores.csv"
    printed = run("validate", "modern.csv", "--climate", "warmth", *options, *QUICK).out
    sir, climatology = pl.read_csv("scores.csv")["energy_score"]
    assert sir < climatology
    assert f"{sir:.3f}" in printed


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit modern.csv --out x.npz", "--climate"),
        ("fit modern.csv --climate warmht --out x.npz", "warmht"),
        ("fit modern.csv --climate warmth --out modern.csv", "would replace the input"),
        ("fit modern.csv --climate warmth --out .", "is a folder"),
        ("fit --sheet 2 --out x.npz", "--sheet describes a TABLE"),
        ("reconstruct core.csv --calibration core.csv --out a", "core.csv is not a zanicc_lite"),
        ("reconstruct core.csv --method sri --out a", "Did you mean 'sir'"),
        ("reconstruct core.csv --method sir --prior uniform --out a", "no use for prior"),
        ("reconstruct undated.csv --time --out a", "--ages"),
        ("reconstruct core.csv --draws 10 --out core.csv", "Cannot write"),
        ("reconstruct core.csv --reference 0 900 --out a", "far too narrow"),
        ("reconstruct core.csv --time --reference 0 2 --out a", "give 0 2000"),
        ("reconstruct core.csv --today mtoc=3 --out a", "Did you mean 'mtco'"),
        ("reconstruct core.csv --today mtco=3,5 --out a", "decimal point"),
        ("reconstruct core.csv --today mtco=3 --today MTCO=4 --out a", "each variable once"),
        ("reconstruct core.csv --today mtco=nan --out a", "must be a number"),
        ("reconstruct core.csv --calibration toy.npz --compare --out a", "--modern FILE"),
        ("reconstruct core.csv --modern modern.csv --out a", "is for --compare"),
        ("ask . --minus 1 2", "Give --period"),
        ("sweep absent.toml", "absent.toml"),
    ],
)
def test_bad_input_ends_with_a_message(run, files, command, message):
    assert message in run(*command.split(), status=1).err
    assert not Path("a").exists()


def test_with_no_options_a_core_gets_the_northern_calibration_and_its_own_folder(run):
    def lake(path, pine):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(f"depth,Pinus,Betula\n1,{pine},70\n2,150,90\n")
        run("reconstruct", path, "--draws", 24)

    Path("lake").mkdir()
    Path("lake/notes.txt").write_text("mine")
    lake("east/lake.csv", 200)
    lake("west/lake.csv", 300)
    lake("east/lake.csv", 200)
    assert [path.name for path in Path("lake").iterdir()] == ["notes.txt"]
    east, west = (zl.Reconstruction.load(folder) for folder in sorted(Path().glob("lake-*")))
    assert (east.core.counts.max(), west.core.counts.max()) == (200, 300)
    assert "mtwa" in east.variables
    run("reconstruct", "east/lake.csv", "--method", "sir", "--draws", 24, "--out", "sir")
    assert "gdd5" in zl.Reconstruction.load("sir").variables


def test_the_sites_of_one_file_lie_together_in_a_folder_named_after_it(run):
    rows = [f"{site},{depth},200,{depth}0" for site in "AB" for depth in (1, 2, 3)]
    Path("lakes.csv").write_text("\n".join(["site,depth,Pinus,Betula", *rows]))
    for sheet in "all", "all", "B":
        run("reconstruct", "lakes.csv", "--sheet", sheet, "--draws", 24)
    found = sorted(path.parent.as_posix() for path in Path().rglob("report.html"))
    assert found == ["lakes-B", "lakes/lakes-A", "lakes/lakes-B"]


def test_the_demo_without_the_data_says_that_its_core_is_simulated(run, tmp_path, monkeypatch):
    monkeypatch.setenv("ZANICC_LITE_DATA", str(tmp_path))
    printed = run("demo")
    assert "Monticchio_pollen.txt" in printed.err
    page = Path("demo/report.html").read_text(encoding="utf-8")
    assert "simulated" in page.lower()
    assert "true climate" in page


@pytest.mark.slow
def test_sir_on_the_monticchio_files_agrees_with_the_paper(run, data_folder):
    pollen, ages = (data_folder / f"Monticchio_{kind}.txt" for kind in ("pollen", "chron"))
    run("reconstruct", pollen, "--ages", ages, "--method", "sir", "--draws", 240, "--out", "a")
    result = zl.Reconstruction.load("a")
    assert result.draws.shape == (924, 240, 3)
    assert Hull(result.hull_points).contains(result.draws).all()
    for age, published in (59, [2599, 3.3, 0.85]), (9831, [2522, 3.4, 0.94]):
        draws = result.draws[np.argmin(abs(result.core.age - age))]
        low, high = np.quantile(draws, [0.1, 0.9], axis=0)
        assert ((low < published) & (published < high)).all()


def test_the_manual_names_every_command_and_flag():
    manual = (Path(__file__).parents[1] / "book" / "cli.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(cli.app).commands
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if "--" in flag}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", manual)) == flags | {"--help", "--version"}
    assert set(re.findall(r"^## `(\w+)`", manual, flags=re.MULTILINE)) == set(commands)
