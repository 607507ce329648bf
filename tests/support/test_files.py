"""No output takes the place of a file that we did not write."""

import io
import os
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.support.files import atomic, writing
from zanicc_lite.support.outputs import claim, write_output

STORED = Path(__file__).parents[1] / "forward/stored"
needs_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def refusal(command, capsys):
    with pytest.raises(SystemExit, match="1"):
        main(command.split())
    return capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    (path := tmp_path / "result.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(path) as scratch:
        scratch.write_text("new")
        raise ZeroDivisionError
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]
    with pytest.raises(zl.InputError, match=r"Cannot write .*inside"), atomic(path / "inside"):
        pass


def test_only_a_free_place_or_our_own_output_can_be_claimed(tmp_path):
    def is_of_kind(path):
        return path.read_text(encoding="ascii") == "ours"

    for name, content in {
        "ours": b"ours",
        "empty": b"",
        "theirs": b"thesis",
        "odd": b"\xff",
    }.items():
        (tmp_path / name).write_bytes(content)
    os.link(tmp_path / "ours", tmp_path / "link")
    for name in "ours", "empty", "new/folder/file":
        claim(tmp_path / name, is_of_kind, [None, tmp_path / "theirs"])
    assert not (tmp_path / "new").exists()
    faults = {"theirs": "left alone", "odd": "left alone", "ours": "replace the input"}
    for name, message in (faults | {".": "is a folder", "theirs/x": "not a folder"}).items():
        with pytest.raises(zl.InputError, match=message):
            claim(tmp_path / name, is_of_kind, [tmp_path / "link"])


@pytest.mark.parametrize(
    ("command", "theirs"),
    [
        ("fit absent.csv --out thesis.docx", "thesis.docx"),
        ("fit absent.csv --out mine.npz", "mine.npz.checkpoint"),
        ("validate absent.csv --out scores.csv", "scores.csv"),
    ],
)
def test_a_command_refuses_before_it_reads(command, theirs, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path(theirs).write_text("method,energy_score\nmine,1\n")
    assert f"{theirs} exists" in refusal(command, capsys)
    assert Path(theirs).read_text() == "method,energy_score\nmine,1\n"


def test_a_calibration_replaces_only_a_calibration(tmp_path, capsys):
    paper, path, theirs = zl.Calibration.bundled("paper"), tmp_path / "a.npz", tmp_path / "b.npz"
    paper.save(path)
    paper.save(path)
    theirs.write_text("thesis")
    with pytest.raises(zl.InputError, match="left alone"):
        paper.save(theirs)
    assert "left alone" in refusal(f"tune {path} absent.csv --out {theirs}", capsys)
    assert theirs.read_text() == "thesis"


def test_scores_are_replaced_until_the_user_edits_them(toy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    columns = zip((*toy.variables, *toy.taxa), (*toy.climate.T, *toy.counts.T), strict=True)
    pl.DataFrame(dict(columns)).write_csv("modern.csv")
    command = "validate modern.csv --climate rain --method climatology --draws 9 --out s.csv"
    for _ in range(2):
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
    ours = pl.read_csv("s.csv")
    with_column = ours.with_columns(remark=pl.lit("good"))
    for edited in with_column, ours.vstack(ours), ours.with_columns(n_samples=599):
        edited.write_csv("s.csv")
        assert "left alone" in refusal(command, capsys)
        assert Path("s.csv").read_text(encoding="utf-8") == edited.write_csv()
    assert "left alone" in refusal("past --out s.csv", capsys)


def test_a_table_with_no_checksum_is_set_aside_once(tmp_path, capsys):
    path = tmp_path / "scores.csv"
    path.write_bytes(b"from a release")
    (tmp_path / "scores.earlier-1.csv").write_bytes(b"older still")
    for content in b"first", b"second":
        claim(path, lambda _: True)
        write_output(path, content)
    found = {file.name: file.read_bytes() for file in tmp_path.glob("*.csv")}
    assert found == {
        "scores.csv": b"second",
        "scores.earlier-1.csv": b"older still",
        "scores.earlier-2.csv": b"from a release",
    }
    assert capsys.readouterr().err.count("kept as scores.earlier-2.csv") == 1


def test_a_table_that_git_has_put_back_is_still_ours(tmp_path):
    path = write_output(tmp_path / "scores.csv", b"first\n")
    write_output(path, b"second\n")
    path.write_bytes(b"first\r\n")
    claim(path, lambda _: True)
    assert list(write_output(path, b"third\n").parent.glob("*.csv")) == [path]


def test_an_edit_made_during_the_work_is_set_aside(tmp_path):
    path = write_output(tmp_path / "scores.csv", b"ours")
    claim(path, lambda _: True)
    path.write_bytes(b"edited")
    write_output(path, b"new")
    assert (tmp_path / "scores.earlier-1.csv").read_bytes() == b"edited"


def test_an_earlier_fit_is_set_aside_unless_it_is_the_same(tmp_path, capsys):
    first = zl.Calibration.load(STORED / "calibration_v2.npz")
    second = replace(first, credit="a trial")
    for calibration in first, first, second:
        calibration.save(tmp_path / "mine.npz")
    credits = {path.name: zl.Calibration.load(path).credit for path in tmp_path.iterdir()}
    assert credits == {"mine.npz": "a trial", "mine.earlier-1.npz": first.credit}
    assert "kept as mine.earlier-1.npz" in capsys.readouterr().err


@pytest.mark.slow
def test_a_tilde_means_the_home_folder_in_and_out(toy, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    pollen = pl.DataFrame(toy.counts, toy.taxa)
    pollen.with_columns(rain=toy.climate[:, 1]).write_csv(home / "modern.csv")
    pollen.head(3).write_csv(home / "core.csv")
    reconstruct = "reconstruct ~/core.csv --calibration=~/mine.npz --out=~/lake --no-figures"
    for command in [
        "fit ~/modern.csv --climate rain --iterations 8 --trees 2 --chains 1 --out=~/mine.npz",
        "validate ~/modern.csv --climate rain --method climatology --draws 9 --out=~/s.csv",
        f"{reconstruct} --draws 20",
        f"{reconstruct} --draws 20 --taxa=~/lake/taxa.csv",
    ]:
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
    assert (home / "lake/taxa_used.csv").exists()  # the input was known under either spelling
    assert zl.Reconstruction.load("~/lake").save("~/copy", figures=False) == home / "copy"
    zl.Calibration.load("~/mine.npz").save("~/copy.npz")
    small = {"iterations": 4, "chains": 1, "n_trees": 2, "checkpoint": "~/fit.checkpoint"}
    zl.fit(toy, **small, progress=False)
    with pytest.raises(zl.InputError, match="belongs to a fit with other"):
        zl.fit(toy, **small, seed=1, progress=False)
    assert list(tmp_path.iterdir()) == [home]


@needs_full_disk
@pytest.mark.parametrize("method", ["write_parquet", "write_csv"])
def test_a_full_disk_is_named_whichever_library_meets_it(method):
    table = pl.DataFrame({"x": range(100_000)})
    with pytest.raises(zl.InputError, match="results: No space left"), writing("results"):
        getattr(table, method)("/dev/full")


@needs_full_disk
def test_a_full_standard_output_is_named(monkeypatch, capsys):
    with open("/dev/full", "wb", buffering=0) as full:
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(full))
        assert "Cannot write the output: No space left" in refusal("--version", capsys)
