"""The tables and draws are saved whatever becomes of the drawing, and `draw` adds the rest."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.charts import printing
from zanicc_lite.cli import main
from zanicc_lite.report import figures, folders
from zanicc_lite.report.drawing import add_figures
from zanicc_lite.report.folders import RECONSTRUCTION, save_results

STORED = Path(__file__).parent


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def follow_the_advice(said):
    commands = [line for line in said.splitlines() if line.startswith("zanicc-lite ")]
    for command in commands:
        with pytest.raises(SystemExit, match="0"):
            main(shlex.split(command)[1:])
    return len(commands)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_limit_on_memory_costs_only_the_drawings_and_the_advice_brings_them(tmp_path):
    folders = [tmp_path / "a core", tmp_path / "a region"]
    sources = [STORED / "reconstruction_v3", STORED.with_name("regions") / "composite_v1"]
    program = """import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (12_000_000 * 1024,) * 2)
import zanicc_lite as zl
for source, folder in zip(sys.argv[1:3], sys.argv[3:]):
    zl.Reconstruction.load(source).save(folder)"""
    few_threads = dict.fromkeys(["POLARS_MAX_THREADS", "OMP_NUM_THREADS"], "2")
    no_cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}  # so the report needs vl-convert too
    command = [sys.executable, "-c", program, *sources, *folders]
    environment = os.environ | few_threads | no_cache
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    for source, folder in zip(sources, folders, strict=True):
        then, now = map(zl.Reconstruction.load, (source, folder))
        assert np.array_equal(now.draws, then.draws)
        assert {"summary.csv", "methods.txt", "report.html"} <= names(folder)
    tables = [(folder / "summary.csv").read_bytes() for folder in folders]

    assert follow_the_advice(done.stderr) == 2
    for folder, table in zip(folders, tables, strict=True):
        assert "figures/anomalies.pdf" in names(folder)
        assert 'class="chart"' in (folder / "report.html").read_text(encoding="utf-8")
        assert (folder / "summary.csv").read_bytes() == table


def test_a_fault_in_a_chart_leaves_a_report_without_charts(made_up, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(figures, "pollen_diagram", lambda _: 1 / 0)
    result = made_up(n=3)
    assert np.array_equal(zl.Reconstruction.load(result.save(tmp_path)).draws, result.draws)
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert "zanicc-lite draw" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_folder_is_whole_before_any_figure_is_printed(made_up, tmp_path, monkeypatch, capsys):
    result = made_up(n=3)
    whole = result.save(tmp_path / "whole", figures=False)
    out, seen = tmp_path / "out", tmp_path / "seen"
    press = tmp_path / "press.py"  # copies the folder as a kill would leave it, and then crashes
    copy = f"shutil.copytree({str(out)!r}, {str(seen)!r}, dirs_exist_ok=True)"
    press.write_text(f"import os, shutil; {copy}; os._exit(9)")
    monkeypatch.setattr(printing, "PRESS", press)
    result.save(out)
    assert names(seen) == names(out) == names(whole)
    assert str(out) in capsys.readouterr().err
    with pytest.raises(SystemExit, match="1"):
        main(["draw", str(out)])


@pytest.mark.slow
def test_each_folder_of_a_batch_gets_its_own_figures(made_up, tmp_path):
    units = "years ago", "varve years"
    add_figures(save_results(made_up(n=3, age_unit=unit), tmp_path / unit) for unit in units)
    for unit in units:
        for name, word in {"climate": "median", "pollen": "Zone"}.items():
            drawing = (tmp_path / unit / f"figures/{name}.svg").read_text(encoding="utf-8")
            assert unit in drawing
            assert word in drawing


@pytest.mark.slow
def test_an_edit_made_before_the_figures_arrive_is_kept(made_up, tmp_path, capsys):
    edited, other = saved = [save_results(made_up(n=3), tmp_path / name) for name in "ab"]
    (edited.folder / "summary.csv").write_bytes(b"mine")
    add_figures(saved)
    assert (edited.folder / "summary.csv").read_bytes() == b"mine"
    assert str(edited.folder / "summary.csv") in capsys.readouterr().err
    assert "figures/climate.pdf" in names(other.folder)


def test_a_figure_that_is_no_longer_drawn_goes_with_its_run(made_up, tmp_path):
    RECONSTRUCTION.write(tmp_path, {}, {"figures/places.svg": b"<svg/>"})
    assert not (made_up(n=3).save(tmp_path, figures=False) / "figures").exists()


def test_figures_that_a_new_run_removes_are_told_of(made_up, tmp_path, capsys):
    result = made_up(n=3)
    folders.RECONSTRUCTION.write(tmp_path, {}, {"figures/climate.svg": b"<svg/>"})
    result.save(tmp_path, figures=False)
    assert not (tmp_path / "figures").exists()
    assert str(tmp_path / "figures") in capsys.readouterr().err
    result.save(tmp_path, figures=False)
    assert capsys.readouterr().err == ""
