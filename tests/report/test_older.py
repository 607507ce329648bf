"""Folders that earlier releases wrote.

`reconstruction_dff8f12` and `reconstruction_v3` are
of the same invented core, less their large reports.
"""

import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import zanicc_lite as zl
from zanicc_lite.notes import Note, Severity, facts_of
from zanicc_lite.report import folders, older
from zanicc_lite.report.paragraph import methods

RELEASED = Path(__file__).with_name("reconstruction_dff8f12")


@pytest.fixture(scope="module")
def stored():
    return zl.Reconstruction.load(RELEASED)


def test_a_released_folder_opens_whole(stored):
    then = pl.read_csv(RELEASED / "summary.csv")
    assert "mtwa_anchored_q975" in then.columns
    assert_frame_equal(stored.summary()[then.columns], then, check_dtypes=False, rel_tol=1e-4)
    assert stored.draws.shape == (6, 40, 3)
    assert set(stored.nuisance) == {"longitude", "latitude"}
    assert stored.core.counts[0, stored.core.taxa.index("Corylus")] == 60  # 20% of 300
    assert stored.core.mapping["name"][-1] == "Inventia ficta"
    assert stored.origin.dataset == "smpds"
    assert stored.period_mean((0, 20_000))["variable"].to_list() == ["mtwa", "mtco", "precip"]


def test_a_folder_of_version_3_opens_whole_and_is_known_as_ours():
    folder = RELEASED.with_name("reconstruction_v3")
    stored = zl.Reconstruction.load(folder)
    then = pl.read_csv(folder / "summary.csv")
    assert_frame_equal(stored.summary()[then.columns], then, check_dtypes=False, rel_tol=1e-4)
    assert (stored.core.place, stored.core.proxy) == ((46, 7), "pollen")
    assert facts_of(stored.core.notes, "converted")["origin"] == "a pollen sum of 300"
    assert facts_of(stored.notes, "steppe") == {"share_flagged": pytest.approx(1 / 3)}
    ours, _ = folders.prepare(folder, time=True, figures=True)
    assert ours == {path.name for path in folder.iterdir()}


def test_the_released_notes_get_their_kinds(stored):
    kinds = {note.kind: note.severity for note in stored.core.notes + stored.notes}
    assert kinds == {
        "converted": Severity.DETAIL,
        "interpolated": Severity.DETAIL,
        "remark": Severity.DETAIL,
        "taken_as_zero": Severity.CAUTION,
        "several_modes": Severity.WARNING,
        "ice_age": Severity.WARNING,
        "reference": Severity.WARNING,
    }


def test_the_methods_keep_every_number_that_the_release_gave(stored):
    then = (RELEASED / "methods.txt").read_text(encoding="utf-8").partition("\n\nReferences")[0]
    then = then.partition(" The map’s coastlines")[0]  # it has no record of analogues to map
    now = methods(stored)[0].replace(zl.__version__, "0.1.0")
    numbers = re.compile(r"−?\d+(?:[.,]\d+)*%?").findall
    assert len(set(numbers(then))) > 30
    assert set(numbers(then)) <= set(numbers(now))
    assert "smoothed by a temporal prior" in now


def test_every_released_file_is_known_as_ours(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    ours, _ = folders.prepare(folder, time=True, figures=True)
    assert ours == {path.name for path in RELEASED.iterdir()}


def test_a_save_that_a_release_left_half_done_is_undone(tmp_path, stored):
    folder = shutil.copytree(RELEASED, tmp_path / "killed")
    shutil.copytree(RELEASED, folder / ".partx1y2z3_4/new")
    (folder / ".partx1y2z3_4/old/figures").mkdir(parents=True)
    for name in "settings.json", "summary.csv", "draws.parquet":
        (folder / name).rename(folder / ".partx1y2z3_4/old" / name)
    assert np.array_equal(zl.Reconstruction.load(folder).draws, stored.draws)
    assert {path.name for path in folder.iterdir()} == {path.name for path in RELEASED.iterdir()}


@pytest.mark.parametrize(
    ("sentence", "kind", "facts"),
    [
        (
            "Ages are from 'Bacon'. --chronology can choose clam.",
            "chronology",
            {"chronology": "Bacon"},
        ),
        ("'age' was read as years. If it is in ka, give --age-unit ka.", "age_unit", {}),
        ("Left out, 3.0% of terrestrial pollen: Ferns (do not use).", "remark", {}),
        ("The comparison has 10 modern samples, and the fit 20.", "other_samples", {}),
        (
            "In 1 of 2,000 samples, fewer than 100 grains (column low_count).",
            "low_count",
            {"share_flagged": 0.0005},
        ),
    ],
)
def test_a_released_sentence_is_known(sentence, kind, facts):
    record = older.up_to_date({"format_version": 2, "core": {"notes": []}, "notes": [sentence]})
    note = Note.from_record(record["notes"][0])
    assert (note.text, note.kind, note.facts) == (sentence, kind, facts)
