"""A file of each format, as release eb99f8b wrote it from invented samples, must open whole.

The folders lack their large reports. The modern samples are those of forward/test_stored.py.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from forward.test_stored import FIT, MODERN, contents
from polars.testing import assert_frame_equal

import zanicc_lite as zl

STORED = Path(__file__).parent / "stored" / "eb99f8b"


def record_of(folder):
    return json.loads((folder / "settings.json").read_bytes())


def test_the_calibration_is_saved_again_as_it_was(tmp_path):
    zl.Calibration.load(STORED / "calibration.npz").save(tmp_path / "again.npz")
    header, arrays = contents(STORED / "calibration.npz")
    new_header, new_arrays = contents(tmp_path / "again.npz")
    assert {"tuning/site_errors", "tuning/climate_map", "tuning/candidates"} <= set(arrays)
    np.testing.assert_equal(new_arrays, arrays)
    assert new_header["settings"] == header["settings"]


def test_the_checkpoint_gives_the_draws_of_the_calibration(tmp_path):
    path = shutil.copy(STORED / "checkpoint.npz", tmp_path)
    resumed = zl.fit(MODERN, **FIT, checkpoint=path, progress=False)
    stored = zl.Calibration.load(STORED / "calibration.npz")
    np.testing.assert_array_equal(resumed.covariance, stored.covariance)


@pytest.mark.parametrize("name", ["reconstruction", "composite"])
def test_a_folder_opens_whole_and_can_be_saved_over(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    then = record_of(folder)
    summary = pl.read_csv(folder / "summary.csv")
    result = zl.Reconstruction.load(folder)
    assert_frame_equal(result.summary(), summary, check_dtypes=False, rel_tol=1e-4)

    result.save(folder, figures=False)
    now = record_of(folder)
    assert set(then["files"]) == set(now["files"])
    assert all(note in now["notes"] for note in then["notes"])
    origin = then["settings"]["calibration"].pop("origin")  # which may have gained fields
    assert origin.items() <= now["settings"]["calibration"].pop("origin").items()
    assert now["settings"] == then["settings"]


def test_a_setting_of_the_wrong_type_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "reconstruction", tmp_path / "damaged")
    record = record_of(folder)
    record["settings"]["tempering"] = "high"
    (folder / "settings.json").write_text(json.dumps(record))
    with pytest.raises(zl.InputError, match=r"damaged.*tempering"):
        zl.Reconstruction.load(folder)
