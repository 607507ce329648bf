"""What the readers say is a record, and only what needs the user's attention is a warning."""

import json
from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.calibration.tune import tune
from zanicc_lite.notes import Severity, facts_of, gravest_first
from zanicc_lite.origins import SMPDS
from zanicc_lite.report.page import main_warnings

CLEAN = "depth,age (cal BP),Pinus,Betula\n10,500,200,0\n20,900,150,40\n30,1400,90,170\n"


def warnings_of(core):
    json.dumps([note.to_record() for note in core.notes])  # they must be fit for storing
    assert "remark" not in [note.kind for note in core.notes]
    return [note.kind for note in gravest_first(core.notes, Severity.WARNING)]


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        ("", "", []),
        ("cal BP", "14C BP", ["radiocarbon"]),
        ("900", "", ["undated"]),
        ("150,40", "0,0", ["barren"]),
        ("150,40", "150,", ["blank_as_zero"]),
        ("Betula", "Betulla", ["little_pollen_used", "near_misses"]),
    ],
)
def test_only_what_needs_attention_is_a_warning(write, old, new, kinds):
    assert warnings_of(zl.read_core(write(CLEAN.replace(old, new)))) == kinds


def test_the_facts_that_the_methods_tell(write):
    text = "depth,age (14C BP),age (cal BP),Pinus %,Betula %\n10,480,500,70,30\n20,950,900,45,55\n"
    core = zl.read_core(write(text), pollen_sum=300)
    assert facts_of(core.notes, "chronology") == {"chronology": "age (cal BP)"}
    assert facts_of(core.notes, "converted")["origin"] == "a pollen sum of 300"
    core = zl.read_core(write(CLEAN), ages=write("depth,age\n0,0\n40,2000", "ages.csv"))
    assert facts_of(core.notes, "interpolated") is not None


@pytest.mark.slow
def test_a_southern_site_reaches_the_warning_box_after_a_refit_and_a_tuning(write, toy):
    modern = replace(toy.take(np.arange(80)), origin=SMPDS)
    refitted = zl.fit(modern, iterations=20, keep=4, chains=1, n_trees=3, progress=False)
    retuned = tune(refitted, modern, split="random", folds=2, iterations=48, progress=False)
    path = write("lat,lon,Betula,Picea,Acacia\n-35,149,30,,500\n-35,149,0,0,9\n-35,149,5,70,400")
    for calibration in refitted, retuned:
        core = zl.read_core(path, calibration=calibration)
        result = zl.reconstruct(core, calibration, draws=20, progress=False)
        assert "outside_region" in [
            note.kind for note in main_warnings(result.core.notes + result.notes)
        ]
