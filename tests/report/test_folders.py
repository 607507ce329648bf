import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from zanicc_lite.errors import InputError
from zanicc_lite.reconstruction.reconstruct import reconstruct
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.report import drawing
from zanicc_lite.samples import Core

STORED = Path(__file__).parent / "reconstruction_v1"
FILES = [
    "settings.json",
    "summary.csv",
    "draws.parquet",
    "samples.parquet",
    "taxa.csv",
    "report.html",
    "methods.txt",
    "references.bib",
    "zones.csv",
]


@pytest.fixture(scope="module")
def result(toy, toy_calibration):
    core = Core(
        toy.counts[:3],
        toy.taxa,
        age=[10, 20, np.nan],
        depth=[1, 2, 3],
        chronologies=np.array([[9.0, 21, 30], [11, 19, 31]]),
        name="Étang <b>",
        mapping=pl.DataFrame(
            {
                "name": ["=1+1", "b"],
                "total": [2.5, 0],
                "taxon": ["a", None],
                "terrestrial": True,
                "why": "given",
            }
        ),
        notes=["One sample is undated."],
        roles={"age": ("Alter",)},
    )
    return reconstruct(
        core, toy_calibration, method="sir", draws=np.int64(20), proposals=np.int64(99)
    )


@pytest.fixture
def quick_report(monkeypatch):
    """Spare a test the second that it takes to print the figures."""
    monkeypatch.setattr(drawing, "print_figures", lambda jobs: [{"svg": b"<svg/>"}] * len(jobs))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_saved_reconstruction_comes_back_the_same(result, tmp_path):
    folder = result.save(tmp_path / "new" / "core [1]", figures=False)
    loaded = Reconstruction.load(folder)
    assert set(contents(folder)) == set(FILES)
    for name in ("draws", "hull_points", "variables", "units", "settings", "notes"):
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))
    for name in vars(result.core).keys() - {"mapping"}:
        np.testing.assert_equal(getattr(loaded.core, name), getattr(result.core, name))
    assert_frame_equal(loaded.core.mapping, result.core.mapping)
    assert_frame_equal(loaded.summary(), result.summary())
    assert pl.read_csv((folder / "summary.csv").read_bytes()).columns == result.summary().columns
    assert pl.read_csv((folder / "taxa.csv").read_bytes())["name"][0] == "'=1+1"


def test_a_new_run_replaces_all_of_the_old_and_nothing_else(result, tmp_path, quick_report):
    result.save(tmp_path)
    (tmp_path / "mine.txt").write_text("keep")
    replace(result, core=Core(result.core.counts, result.core.taxa)).save(tmp_path, figures=False)
    assert not (tmp_path / "figures").exists()
    assert set(contents(tmp_path)) == {*FILES, "mine.txt"} - {"taxa.csv"}
    assert Reconstruction.load(tmp_path).core.age is None


def test_a_failure_midway_leaves_the_old_run_whole(result, tmp_path, quick_report, monkeypatch):
    def write_until_full(path, content):
        if path.name == "report.html":
            raise OSError(28, "No space left on device")
        return write(path, content)

    before = contents(result.save(tmp_path))
    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", write_until_full)
    with pytest.raises(InputError, match=r"No space left.*Make room"):
        replace(result, draws=result.draws + 1).save(tmp_path)
    assert contents(tmp_path) == before


def test_a_file_that_cannot_be_moved_undoes_the_swap(result, tmp_path, quick_report, monkeypatch):
    def replace_unless_open(source, target):
        if source == tmp_path / "report.html":
            raise PermissionError(13, "Permission denied")
        return source.rename(target)

    before = contents(result.save(tmp_path))
    monkeypatch.setattr(Path, "replace", replace_unless_open)
    with pytest.raises(InputError, match="Permission denied"):
        replace(result, draws=result.draws + 1).save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("edited", [False, True])
@pytest.mark.parametrize(
    "name", ["summary.csv", "report.html", "figures/climate.svg", "settings.json"]
)
def test_a_users_file_or_edit_stops_the_saving(name, edited, result, tmp_path, quick_report):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    text = (result.save(tmp_path) / name).read_text() if edited else "{}"
    path.write_text(text.replace("{", '{"mine": 1,', 1) if "json" in name else text + "mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=path.name):
        result.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_users_file_that_is_not_in_the_way_stays(result, tmp_path, quick_report):
    (tmp_path / "figures").mkdir()
    mine = dict.fromkeys(["age_grid.csv", "figures/site.png", "figures/climate.svg"], b"mine")
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    for _ in range(2):
        assert mine.items() <= contents(result.save(tmp_path, figures=False)).items()


def test_a_record_cannot_claim_a_file_that_we_never_write(result, tmp_path, quick_report):
    path = result.save(tmp_path / "out") / "settings.json"
    record = json.loads(path.read_text())
    shutil.copy(tmp_path / "out/summary.csv", tmp_path / "thesis.csv")
    record["files"]["../thesis.csv"] = record["files"]["summary.csv"]
    path.write_text(json.dumps(record))
    result.save(tmp_path / "out")
    assert (tmp_path / "thesis.csv").exists()


def test_an_edited_mapping_is_kept_until_the_user_removes_it(result, tmp_path, quick_report):
    ours = (result.save(tmp_path) / "taxa.csv").read_bytes()
    (tmp_path / "taxa.csv").write_bytes(ours + b"my comment")
    for _ in range(2):
        found = contents(result.save(tmp_path))
        assert (found["taxa.csv"], found["taxa_used.csv"]) == (ours + b"my comment", ours)
    (tmp_path / "taxa.csv").unlink()
    found = contents(result.save(tmp_path))
    assert (found["taxa.csv"], found.get("taxa_used.csv")) == (ours, None)


def test_a_folder_of_version_1_is_replaced_unless_it_was_edited(result, tmp_path, quick_report):
    old = Reconstruction.load(STORED)
    for name in "untouched", "edited":
        shutil.copytree(STORED, tmp_path / name)
        old.summary().write_csv(tmp_path / name / "summary.csv")
    assert len(Reconstruction.load(result.save(tmp_path / "untouched"))) == len(result)
    old.summary().with_columns(t_mean=pl.col("t_mean") + 0.01).write_csv(
        tmp_path / name / "summary.csv"
    )
    with pytest.raises(InputError, match=r"summary\.csv"):
        result.save(tmp_path / "edited")


def test_a_file_in_the_way_is_named(result, tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match=r"Cannot write .*out"):
        result.save(tmp_path / "out")


@pytest.mark.parametrize("name", ["settings.json", "draws.parquet", "samples.parquet"])
def test_damaged_and_missing_files_are_refused(name, result, tmp_path, quick_report):
    path = result.save(tmp_path) / name
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=f"{name} is damaged"):
        Reconstruction.load(tmp_path)
    path.unlink()
    with pytest.raises(InputError, match=name):
        Reconstruction.load(tmp_path)


def test_mismatched_newer_and_foreign_folders_are_refused(result, tmp_path, quick_report):
    record = json.loads((result.save(tmp_path) / "settings.json").read_text())
    for change, message in [
        ({"shape": [2, 30, 2]}, "should hold 30 draws of 2 samples"),
        ({"format_version": 99}, "version 99.*Upgrade"),
        ({"format": "other"}, "does not describe a reconstruction"),
    ]:
        (tmp_path / "settings.json").write_text(json.dumps(record | change))
        with pytest.raises(InputError, match=message):
            Reconstruction.load(tmp_path)


def test_a_folder_of_format_version_1_still_loads():
    stored = Reconstruction.load(STORED)
    assert (stored.core.name, stored.variables, stored.units) == ("pond", ("t", "w"), ("°C", ""))
    assert stored.draws.tolist() == np.arange(12).reshape(2, 3, 2).tolist()
    assert stored.core.counts.tolist() == [[3, 0.5], [0, 4]]
    assert stored.core.chronologies.tolist() == [[9, 21], [11, 19], [10, 20]]
    assert stored.diagnostics.to_dict(as_series=False) == {"effective_size": [1.5, 2]}


def test_a_folder_of_format_version_2_still_loads_and_is_known_as_ours(
    result, tmp_path, quick_report
):
    stored = Reconstruction.load(folder := STORED.with_name("reconstruction_v2"))
    assert stored.draws.tolist() == (1 + np.arange(12)).reshape(2, 3, 2).tolist()
    assert stored.nuisance["latitude"].tolist() == [[50, 51, 52], [53, 54, 55]]
    assert stored.anomalies().draws[:, 0].tolist() == [[-3, 2 / 5], [3, 8 / 5]]
    assert stored.anchored().draws[:, 0].tolist() == [[7], [13]]
    assert len(Reconstruction.load(result.save(shutil.copytree(folder, tmp_path / "old")))) == 3


def test_samples_can_be_taken_by_a_slice(result):
    assert result.take(slice(1, None)).summary().equals(result.take([1, 2]).summary())
    for rows in [7], [], slice(5, 9), [True, False], [0.5], "top":
        with pytest.raises(InputError, match="positions from 0 to 2"):
            result.take(rows)


def test_a_reconstruction_shows_as_a_chart(result):
    assert {"text/html", "text/plain"} <= set(result._repr_mimebundle_())
