"""Each guess is checked against the numbers, and each refusal's own advice works."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import rdata

from tests.readers.test_formats import api
from tests.readers.test_roles import AGE, CORE, DEPTH, POLLEN, SHARES, TOTAL, assert_right
from zanicc_lite.cli import main
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Severity
from zanicc_lite.readers.cores import read_core, read_cores
from zanicc_lite.readers.modern import read_modern

UNDATED = CORE.drop(columns="age")
MODEL = CORE[["depth", "age"]]
RNG = np.random.default_rng(2)
LAKES = pd.Index([f"L{letter}" for letter in "ABCDEFGHIJKLMNOPQRST"], dtype=object)
DIATOMS = pd.DataFrame(RNG.integers(20, 160, (20, 4)), LAKES, ["Aa", "Bb", "Cc", "Dd"]).astype(
    float
)
PERCENT = (100 * DIATOMS).div(DIATOMS.sum(axis=1), axis=0).round(2)
PH = np.linspace(4.51, 7.43, 20)
TRAINING = DIATOMS.assign(pH=PH).reset_index(names="Lake")
CODES = {"Flag": RNG.integers(0, 2, 20), "Ocean": RNG.choice([7, 11, 129], 20)}


@pytest.fixture
def save(tmp_path):
    """Save text as it is, a frame as CSV, a dict as an R list and a list of pairs as a workbook."""

    def save(content, name="core"):
        path = tmp_path / name
        if isinstance(content, dict):
            rdata.write_rda(path, {"set": content})
        elif isinstance(content, list):
            with open(path, "wb") as file, pd.ExcelWriter(file, engine="xlsxwriter") as book:
                for sheet, frame in content:
                    frame.to_excel(book, sheet_name=sheet, index=False)
        else:
            text = content if isinstance(content, str) else content.to_csv(index=False)
            path.write_text(text, encoding="utf-8")
        return path

    return save


def read(save, content, **options):
    for name in {"ages", "climate_table"} & set(options):
        options[name] = save(options[name], name)
    return (read_modern if "climate" in options else read_core)(save(content), **options)


def warned(samples):
    return {note.kind for note in samples.notes if note.severity >= Severity.WARNING}


def assert_training(modern):
    assert modern.taxa == tuple(DIATOMS)
    assert modern.counts == pytest.approx(DIATOMS.to_numpy(), abs=0.1)
    assert modern.climate[:, 0] == pytest.approx(PH)


def first_option(message):
    """Return the first option that a message spells out in full, as Python's argument."""
    flag, value = re.search(r'--(column|age-unit|[a-z-]*sheet) ("[^"]+"|\S*\w)', message).groups()
    value = shlex.split(value)[0]
    return {"columns": [value]} if flag == "column" else {flag.replace("-", "_"): value}


RECENT = [-55, -35, -10, 30, 400]
DATES = MODEL.assign(labID=list("vwxyz"), error=30)
ADVISED = {  # the file, the options, what the refusal must name, and the right ages
    "two age models": (UNDATED, {"ages": [("a", MODEL), ("b", MODEL * 2)]}, "sheet", AGE),
    "Bacon's input": (UNDATED, {"ages": DATES.assign(cc=1)}, "radiocarbon", AGE),
    "the same without a curve": (UNDATED, {"ages": DATES}, "radiocarbon", AGE),
    "dates known by their codes": (
        UNDATED,
        {
            "ages": pd.DataFrame(
                {"code": ["Poz-1", "Poz-2"], "depth": [0, 300], "age": [0, 2700], "sd": 9}
            )
        },
        "radiocarbon",
        9 * np.array(DEPTH),
    ),
    "Bchron's input": (
        UNDATED,
        {"ages": pd.DataFrame({"ages": AGE, "position": DEPTH, "calCurves": "intcal20"})},
        "radiocarbon",
        AGE,
    ),
    "medieval dates": (
        CORE.assign(age=[1500, 1400, 1100, 900, 300]),
        {},
        "younger with depth",
        [450, 550, 850, 1050, 1650],
    ),
    "the same in a file": (
        UNDATED,
        {"ages": MODEL.assign(age=[1500, 1400, 1100, 900, 300])},
        "younger with depth",
        [450, 550, 850, 1050, 1650],
    ),
    "dates under a heading of BP": (
        UNDATED.assign(**{"cal BP": 1950 - np.array(RECENT)}),
        {},
        "younger with depth",
        RECENT,
    ),
    "BP under a heading of dates": (UNDATED.assign(AD=AGE), {}, "younger with depth", AGE),
    "dates without depths": (
        POLLEN.assign(age=[1990, 1700, 1200, 800, 100]),
        {},
        "CE or in years BP",
        [-40, 250, 750, 1150, 1850],
    ),
    "dates from the bottom up": (
        POLLEN.assign(age=[1850, 1900, 1950, 1980, 2010]),
        {},
        "CE or in years BP",
        [100, 50, 0, -30, -60],
    ),
    "NaN for zero": (CORE.replace(0, "NaN"), {}, "missing count", AGE),
    "row names that are depths": (
        POLLEN.set_axis(DEPTH).to_csv(),
        {"ages": pd.DataFrame({"depth": [0, 50, 100, 200, 300]}).eval("age = 9 * depth")},
        "may be depths",
        9 * np.array(DEPTH),
    ),
    "counts on two sheets": (
        [
            ("counts", TRAINING.drop(columns="pH")),
            ("more", TRAINING.drop(columns="pH")),
            ("water", TRAINING[["Lake", "pH"]]),
        ],
        {"climate": "pH"},
        "may hold the counts",
        None,
    ),
    "climate on two sheets": (
        [("new", TRAINING), ("old", TRAINING[:9])],
        {"climate": "pH"},
        "may hold pH",
        None,
    ),
    "other names in the climate table": (
        TRAINING.drop(columns="pH"),
        {
            "climate": "pH",
            "climate_table": pd.DataFrame({"site": [f"x{n}" for n in LAKES], "pH": PH}),
        },
        "no column names the same",
        None,
    ),
    "counts among percentages": (
        pd.concat([DIATOMS[:5], PERCENT[5:]]).assign(pH=PH, Antal=DIATOMS.sum(axis=1)),
        {"climate": "pH"},
        "mix counts",
        None,
    ),
}


@pytest.mark.parametrize("case", ADVISED)
def test_a_refusal_names_its_cause_and_an_option_that_works(save, case):
    content, options, cause, age = ADVISED[case]
    with pytest.raises(InputError, match=cause) as refusal:
        read(save, content, **options)
    found = read(save, content, **options, **first_option(str(refusal.value)))
    if age is None:
        assert_training(found)
    else:
        assert_right(found, age)


def test_ages_in_no_order_are_refused_and_each_way_out_works(save):
    table = CORE.assign(age=[4100, 11200, 350, 7600, 1800])
    with pytest.raises(InputError, match="do not run in order with depth") as refusal:
        read(save, table)
    options = re.findall(r"--column (\S*\w)", str(refusal.value))
    no_age, no_depth, both = (read(save, table, columns=[option]) for option in options)
    assert no_age.age is None and no_depth.depth is None
    assert "contradicted" in warned(both)


OXCAL = "Name,z,Unmodelled (BC/AD),,Modelled (BC/AD),,,\n,,mu,median,from,to,mu,sigma\n" + "".join(
    f"{name},{z},7,7,{1900 - age},{2000 - age},{1950 - age},25\n"
    for name, z, age in zip(["", "R_Date a", "", "", "Boundary"], DEPTH, AGE, strict=True)
)
REAL = {name: frame.astype(float) for name, frame in {"pollen": POLLEN, "model": MODEL}.items()}
UNAIDED = {
    "a model in BC/AD": (UNDATED, {"ages": MODEL.assign(age=1950 - MODEL.age)}),
    "OxCal": (UNDATED, {"ages": OXCAL}),
    "OxCal under a title": (UNDATED, {"ages": "A mere\nRun,2\n\n" + OXCAL}),
    "OxCal with a remark": (UNDATED, {"ages": OXCAL.replace("\n", "\n# Run 2\n", 1)}),
    "a mean before the median": (UNDATED, {"ages": pd.DataFrame({"mean": 7, "median": AGE})}),
    "calendar dates for Bacon": (UNDATED, {"ages": DATES.assign(cc=0)}),
    "the model among other sheets": (
        UNDATED,
        {"ages": [("counts", UNDATED), ("dates", DATES.assign(cc=1, age=5)), ("model", MODEL)]},
    ),
    "a sheet of the core's own file": ([("a", UNDATED), ("b", MODEL)], {"ages_sheet": "b"}),
    "counts with ages as the file of ages": (POLLEN, {"ages": CORE}),
    "an R list of tables": (REAL, {}),
    "an R list with vectors": (
        {"spec": REAL["pollen"], "depth": np.array(DEPTH, float), "age": np.array(AGE, float)},
        {},
    ),
    "a member of an R list": (
        {"spec": REAL["pollen"], "when": np.array(AGE, float)},
        {"ages_sheet": "set$when"},
    ),
    "a year of counting beside the ages": (CORE.assign(Year=1999)[["Year", *CORE]], {}),
    "depths below zero": (CORE.assign(depth=-CORE.depth), {}),
    "totals and means": (
        pd.concat(
            [CORE.assign(id=list("abcde")), CORE.agg(["sum", "mean"]).assign(id=["Total", "Mean"])]
        )[["id", *CORE]],
        {},
    ),
    "names cut to eight letters": (
        CORE.rename(columns={"Alnus": "ALNUSGLU", "Artemisia": "ARTEMISI"}).assign(POTAMOGE=3),
        {},
    ),
    "one row of percentages": (
        pd.concat([POLLEN[:4], SHARES[4:].round(2)]).assign(age=AGE, Sum=TOTAL),
        {},
    ),
}


@pytest.mark.parametrize("case", UNAIDED)
def test_a_clear_file_needs_no_help(save, case):
    content, options = UNAIDED[case]
    assert_right(read(save, content, **options))


def test_a_taxon_is_not_an_age(save):
    with pytest.raises(InputError, match="holds counts, such as 'Alnus'"):
        read(save, UNDATED, ages=UNDATED.assign(Sedum=[1, 2, 3, 4, 5]))


def test_the_command_line_takes_the_sheet_that_a_note_offers(save, capsys):
    path = save([("pollen", UNDATED), ("age model", MODEL)])
    (note,) = (note for note in read_core(path).notes if note.kind == "no_ages")
    with pytest.raises(SystemExit, match="0"):
        main(["counts", str(path), "--ages-sheet", first_option(note)["ages_sheet"]])
    assert "\n5,230,11200," in capsys.readouterr().out


@pytest.mark.parametrize("columns", [["age"], ["V1", "V2", "V3"]])
def test_samples_beyond_the_age_model_stay_undated(save, columns):
    model = pd.DataFrame({"depth": [40, 200]})
    model = model.assign(**dict.fromkeys(columns, 10 * model.depth))
    core = read(save, UNDATED, ages=model)
    np.testing.assert_array_equal(core.age, [np.nan, 480, 950, 1600, np.nan])
    assert warned(core) == {"beyond_age_model"}


@pytest.mark.parametrize(
    "role", ["age=Corylus", "depth=Ulmus", "sum=Other", "taxon=All", "latitude=age"]
)
def test_a_role_that_the_values_contradict_is_kept_with_a_warning(save, role):
    table = CORE.assign(All=TOTAL, Other=[3, 9, 4, 8, 5])
    assert "contradicted" not in warned(read(save, table, columns=["age=age", "sum=All"]))
    assert "contradicted" in warned(read(save, table, columns=[role]))


def test_a_row_that_misses_its_sum_is_named(save):
    core = read(save, CORE.assign(Sum=TOTAL).replace(142, 1420))
    assert "do not add up to 'Sum' in row 3" in " ".join(core.notes)


def test_a_rare_taxon_is_no_column_of_sites(save):
    table = pd.concat([CORE, CORE[2:].assign(depth=CORE.depth + 5, age=CORE.age + 9)])
    assert len(read(save, table.assign(Rara=[1, 1, 2, 2, 3, 3, 3, 4]))) == 8


def test_a_taxon_twice_in_a_neotoma_sample_is_added_aloud(save):
    download = json.loads(api("A"))
    data = download["data"][0]["site"]["collectionunit"]["dataset"]["samples"][0]["datum"]
    data.append(data[-1] | {"value": 20})
    core = read(save, json.dumps(download))
    (note,) = (note for note in core.notes if note.kind == "added")
    without = read(save, json.dumps(download), **first_option(note))
    assert [each.counts[0, each.taxa.index("Corylus")] for each in (core, without)] == [23, 3]


def test_a_cornell_file_is_named(save):
    with pytest.raises(InputError, match="Cornell"):
        read(save, "A mere\n(I5,3X,2(I4,F8.0))\n2\n    1      1   120.0   2    40.0\n    0\n")


def test_a_nested_frame_gives_each_site_with_its_ages(save, monkeypatch):
    counts = POLLEN.assign(sample_id=list("abcde"))
    levels = MODEL.assign(sample_id=list("abcde"))[::-1].reset_index(drop=True)
    rows = [(41.0, 50.5, 8.0, levels, counts), (77.0, 60.0, 9.0, levels[2:], counts[:3])]
    frame = pd.DataFrame(rows, columns=["dataset_id", "lat", "long", "levels", "counts"])
    path = save({"stand_in": np.ones(2)})  # rdata reads nested frames, but cannot write them
    monkeypatch.setattr(rdata.conversion, "convert", lambda _: frame)
    assert_right(read_core(path, sheet=41))
    assert read_core(path, sheet=2).place == (60, 9)
    assert [len(core) for core in read_cores([path], sheet="all").values()] == [5, 3]


SUM = DIATOMS.sum(axis=1).to_numpy()
TRAINING_SETS = {
    "a table beside a vector": ({"spec": DIATOMS, "pH": PH}, {}),
    "the same, named in full": (
        {"spec": DIATOMS, "pH": PH, "TP": PH * 9},
        {"sheet": "set.spec", "climate_sheet": "set.pH"},
    ),
    "with a core in the list": (
        {
            "core": DIATOMS[:7].reset_index(drop=True),
            "spec": DIATOMS,
            "env": pd.DataFrame({"pH": PH, "Ca": PH}, LAKES)[::-1],
        },
        {},
    ),
    "a bare column of climate": (TRAINING.drop(columns="pH"), {"climate_table": TRAINING[["pH"]]}),
    "two sheets": (
        [("water", TRAINING[["Lake", "pH"]][::-1]), ("counts", TRAINING.drop(columns="pH"))],
        {},
    ),
    "a lake called SUM": (TRAINING.replace("LH", "SUM"), {}),
    "the same in two tables": (
        TRAINING.drop(columns="pH").replace("LK", "SUM"),
        {"climate_table": TRAINING[["Lake", "pH"]].replace("LK", "SUM")},
    ),
    "the same in a long table": (
        TRAINING.replace("LT", "SUM").melt(["Lake", "pH"], var_name="species"),
        {},
    ),
    "a last lake called Mean": (TRAINING.replace("LT", "Mean"), {}),
    "a total that is out of date": (TRAINING.to_csv(index=False) + "SUM,900,900,900,900,77\n", {}),
    "codes after a sum": (TRAINING.assign(Count=SUM, **CODES), {}),
    "codes, and a sum with a slip": (TRAINING.assign(Total=[1, *SUM[1:]], **CODES), {}),
    "codes, and an unknown sum": (TRAINING.assign(Antal=SUM, **CODES), {}),
    "codes beside percentages": (PERCENT.assign(pH=PH, Count=SUM, **CODES), {}),
    "codes beside a mixture": (
        pd.concat([DIATOMS[:8], PERCENT[8:]]).assign(pH=PH, Count=SUM, **CODES),
        {},
    ),
    "proportions among percentages": (
        pd.concat([PERCENT[:8] / 100, PERCENT[8:]]).assign(pH=PH, Count=SUM),
        {},
    ),
}


@pytest.mark.parametrize("case", TRAINING_SETS)
def test_a_training_set_as_people_publish_it(save, case):
    content, options = TRAINING_SETS[case]
    assert_training(read(save, content, climate="ph", **options))


def test_a_sum_brings_back_a_taxon_and_a_partial_sum_drops_none(save):
    table = TRAINING.assign(Count=SUM).rename(columns={"Bb": "MAT"})
    assert read(save, table, climate="pH").taxa == ("Aa", "MAT", "Cc", "Dd")
    table = TRAINING.assign(Plankton=TRAINING.Aa + TRAINING.Bb)
    assert_training(read(save, table, climate="pH"))


@pytest.mark.slow
def test_the_published_diatoms(data_folder):
    if not (folder := data_folder / "rioja").is_dir():
        pytest.skip("needs SWAP.rda and RLGH.rda")
    modern = read_modern(folder / "SWAP.rda", climate="ph", pollen_sum=500)
    core = read_core(folder / "RLGH.rda", calibration=modern, pollen_sum=500)
    assert modern.counts.shape == (167, 277)
    assert (core.age[-1], core.depth[-1]) == (140, 19.5)
