"""A result's doubts reach every answer and composite that rests on it."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite import cli
from zanicc_lite.notes import Note, Severity, facts_of
from zanicc_lite.origins import SMPDS

RECENT = (0, 500)
SHARED = {"warmth": {"share": 0.5, "km": 100.0}}
FOREIGN = Note("Odd pollen: do not use this reconstruction.", "foreign_flora", Severity.GRAVE)


@pytest.fixture
def lake(made_up):
    def build(name, place=(52, 0), notes=(), **more):
        fitted = {"origin": SMPDS.to_record(), "sharing": SHARED}
        settings = {"time": True, "calibration": fitted}
        result = made_up(20, ("warmth",), 20, settings, name=name, place=place, **more)
        return replace(result, notes=notes, hull_points=None)

    return build


@pytest.fixture
def britain(lake):
    return [lake("a", (52, 0)), lake("b", (53, -1)), lake("c", (54, -2))]


def combined(lakes, **options):
    with warnings.catch_warnings(action="ignore"):
        return zl.combine(lakes, RECENT, progress=False, **options)


def warned(question, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        question(*arguments)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("doubt", "words"),
    [
        ({"notes": (FOREIGN,)}, "do not use"),
        ({"place": (-3, 30)}, "3.0° S"),
        ({"age_unit": "14C yr BP"}, "radiocarbon"),
    ],
)
def test_every_question_warns_of_the_results_doubts(lake, doubt, words):
    doubtful = lake("doubtful", **doubt)
    other = lake("other", age_unit=doubtful.core.age_unit)
    other = replace(other, draws=other.draws + 1)
    assert words in warned(doubtful.period_mean, RECENT)
    assert words in warned(doubtful.period_difference, RECENT, (1000, 1500))
    assert words in warned(doubtful.largest_change, (0, 1900))
    assert words in warned(other.site_difference, doubtful, RECENT)
    assert words in warned(combined([doubtful]).period_mean, RECENT)
    assert not warned(lake("sound").period_mean, RECENT)


def test_only_the_flags_of_the_periods_samples_count(lake):
    result = lake("a", flags={"steppe": np.arange(20) > 18})
    assert not warned(result.period_mean, RECENT)
    assert "1 of 4 samples" in warned(result.period_mean, (1600, 1900))


@pytest.mark.parametrize("doubt", [{"place": (-3, 30)}, {"place": None, "notes": (FOREIGN,)}])
def test_a_core_that_must_not_be_used_has_no_weight(lake, britain, doubt):
    with pytest.warns(UserWarning, match="tropical was left out"):
        region = zl.combine([*britain, lake("tropical", **doubt)], RECENT, progress=False)
    assert np.array_equal(region.draws, combined(britain).draws)
    assert "tropical" in region.methods()[0]


def test_odd_pollen_from_inside_the_region_stays_with_its_doubt(lake, britain):
    region = combined([*britain, lake("odd", notes=(FOREIGN,))])
    assert len(region.cores()) == 4
    assert facts_of(region.notes, "foreign_flora")["cores"] == ["odd"]


def test_swapped_coordinates_are_noticed(lake, britain):
    south = combined(britain, sites={"a": (0, 52)})
    assert facts_of(south.notes, "unusable") == {"core": "a"}
    places = {"a": (50, 40), "b": (51, 41), "c": (40, 50)}  # all of them near modern samples
    unplaced = [lake(name, None) for name in places]
    assert facts_of(combined(unplaced, sites=places).notes, "swapped") == {"core": "c"}


def test_a_corrected_place_clears_the_doubt_of_the_old_one(lake, britain):
    slipped = lake("d", (-3, 55), tuple(SMPDS.doubts_of_latitude(-3)))
    region = combined([*britain, slipped], sites={"d": (55, -3)})
    assert len(region.cores()) == 4
    assert [note.kind for note in region.notes] == ["moved"]


def test_a_misspelt_core_is_noticed(britain):
    region = combined(britain, sites={"a": (52, 0), "b": (53, -1), "cc": (54, -2)})
    assert facts_of(region.notes, "no_row") == {"rows": ["cc"], "cores": ["c"]}


def test_the_commands_print_the_doubts(lake, tmp_path, capsys):
    def said(*words):
        with pytest.raises(SystemExit) as stop:
            cli.main(list(map(str, words)))
        assert stop.value.code == 0
        return capsys.readouterr().err

    lake("odd", notes=(FOREIGN,)).save(odd := tmp_path / "odd", figures=False)
    region = tmp_path / "region"
    assert said("ask", odd, "--period", *RECENT, "--change", 0, 1900).count(FOREIGN) == 1
    options = "--reference", *RECENT, "--out", region, "--no-figures"
    assert said("combine", odd, *options).count(FOREIGN) == 1
    assert said("ask", region, "--period", *RECENT).count(FOREIGN) == 1

    # An earlier release kept the doubts of a composite's cores only as sentences.
    record = json.loads((region / "settings.json").read_bytes())
    record["notes"] = [note for note in record["notes"] if "of_cores" not in note["facts"]]
    (region / "settings.json").write_text(json.dumps(record))
    assert said("ask", region, "--period", *RECENT).count(FOREIGN) == 1
