"""Warnings that come from the pollen: mixed types, steppe and farming."""

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite.data.indicators import farming_weight


def test_the_members_of_a_mixed_type_are_not_counted(write):
    mixed = zl.read_core(
        write("Pinus,Betula,Populus/Juniperus\n200,80,30\n"), calibration="northern"
    )
    plain = zl.read_core(write("Pinus,Betula\n200,80\n"), calibration="northern")
    found = zl.reconstruct(mixed, "northern", draws=24)
    by_hand = zl.reconstruct(plain, "northern", draws=24, not_counted=["Populus", "Cupressaceae"])
    assert np.array_equal(found.draws, by_hand.draws)
    assert "Cupressaceae and Populus lay in mixed types" in found.methods()[0]


@pytest.mark.parametrize("calibration", ["paper", "northern"])
def test_steppe_and_farming_are_flagged_from_the_pollen(write, calibration):
    text = (
        "age,Pinus,Artemisia,Chenopodiaceae,Secale,Plantago lanceolata,Rumex,Olea\n"
        "100,170,15,15,0,0,0,0\n1000,194,0,0,3,3,0,0\n2000,185,0,0,3,0,6,6\n"
        "3000,130,0,0,1,0,35,35\n22000,194,0,0,3,3,0,0\n"
    )
    core = zl.read_core(write(text), calibration=calibration)
    flags = zl.reconstruct(core.take([0, 1, 2, 3, 4]), calibration, draws=24).diagnostics
    assert flags["steppe"].to_list() == [True, False, False, False, False]
    assert flags["farmed"].to_list() == [False, True, True, False, False]


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("Cerealia-type", 1),
        ("Poaceae (Cerealia)", 1),
        ("Zea mays", 1),
        ("Plantago.lanceolata", 1),
        ("Rumex acetosa-type", 0.25),
        ("Poaceae (non-cereal)", 0),
        ("Plantago maritima", 0),
        ("Oxyria digyna", 0),
    ],
)
def test_names_that_tell_of_farming(name, weight):
    assert farming_weight(name) == weight
