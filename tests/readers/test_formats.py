"""Invented files in the layouts of the databases, their limits, and the real files."""

import io
import json
import zipfile
from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import zanicc_lite as zl
from zanicc_lite.data.taxa import LOW_SHARE, share_used
from zanicc_lite.errors import InputError
from zanicc_lite.readers import cells
from zanicc_lite.readers.modern import read_modern
from zanicc_lite.support.export import write_csv

read_core = partial(zl.read_core, calibration="paper")
read_cores = partial(zl.read_cores, calibration="paper")

# One core in every format: two oaks, hazel, and things that must not be counted.
EXPLORER = """name,group,element,units,context,S1,S2,S3
Depth,,,,,10,20,30
Sample ID,,,,,1,2,3
Old,Radiocarbon years BP,,,,--/900/--,--/1900/--,--/2900/--
New,Calibrated radiocarbon years BP,,,,1100/1000/900,--/--/--,--/3000/--
Quercus ilex,TRSH,pollen,NISP,,40,50.5,
Quercus,TRSH,pollen,NISP,,10,,
Corylus,TRSH,stomate,NISP,,7,7,
Corylus,TRSH,pollen,NISP,redeposited,7,7,
Corylus,TRSH,pollen,NISP,,3,4,
Unknown (large, spiny),UNID,spore,NISP,,1,,
Quercus,TRSH,pollen,present/absent,,1,1,
Lycopodium spike,LABO,counted,number,,200,300,400
"""
PANGAEA = """/* DATA DESCRIPTION:
Citation:\tAn invented core, "quoted
Parameter(s):\tDEPTH, sediment/rock [cm] (Depth sed) * GEOCODE
\tCalendar age, minimum/young [ka BP] (Cal age min) * PI: A
\tAge, dated [ka] (Age dated) * PI: A
\tCalendar age [ka BP] (Cal age) * METHOD/DEVICE: Age, 14C calibrated
\tQuercus [#] (Que) * PI: A * COMMENT: evergreen
\tQuercus [#] (Que) * PI: A * COMMENT: deciduous
\tCorylus [#] (Cor) * PI: A
\tCorylus [#/g] (Cor) * PI: A
Size:\t14 data points
*/
Depth sed [cm]\tCal age min\tAge dated\tCal age\tQue [#]\tQue [#]\tCor [#]\tCor [#/g]
10\t0.9\t0.9\t1.000\t40\t10\t3\t900
20\t\t1.9\t\t50.5\t0\t4\t900
"""


def tilia():
    rows = [
        ["", "", "", "", "", "", "", 10, 20],
        [],
        ["#Chron1", "Old", "", "cal yr BP", "", "", "", 900, 1900],
        ["#Chron2", "New", "", "cal yr BP", "", "", "", 1000],
        ["#Chron2.Old", "Bound", "", "cal yr BP", "", "", "", 1100, 2100],
        ["Sal", "Quercus ilex", "pollen", "NISP", "", "", "TRSH", 40, 50.5],
        ["Que", "Quercus", "pollen", "NISP", "", "", "TRSH", 10],
        ["Cor", "Corylus", "pollen", "NISP", "", "", "TRSH", 3, 4],
        ["Cor.s", "Corylus", "stomate", "NISP", "", "", "TRSH", 7, 7],
    ]
    columns = "".join(
        f'<Col ID="{j + 1}">'
        + "".join(
            f'<cell row="{i + 1}"><text>{row[j]}</text></cell>'
            for i, row in enumerate(rows)
            if row[j : j + 1]
        )
        + "</Col>"
        for j in range(9)
    )
    return (
        f'<?xml version="1.0"?><TiliaFile><SpreadSheetBook><SpreadSheet name="Data">{columns}'
        "</SpreadSheet></SpreadSheetBook><AgeModels><AgeModel><ChronNumber>2</ChronNumber>"
        "<Default>True</Default></AgeModel></AgeModels></TiliaFile>"
    )


def api(*sites):
    def sample(depth, ages, **counts):
        kind = "Calibrated radiocarbon years BP"
        return {
            "depth": depth,
            "ages": [{"chronologyid": k, "agetype": kind, "age": v} for k, v in enumerate(ages)],
            "datum": [
                {"variablename": name, "element": "pollen", "units": "NISP", "value": value}
                for name, value in counts.items()
            ],
        }

    samples = [
        sample(10, [900, 1000], Quercus_ilex=40, Quercus=10, Corylus=3),
        sample(20, [1900, None], Corylus=4, Quercus_ilex=50.5),
    ]
    unit = {"dataset": {"samples": samples}, "defaultchronology": 1}
    return json.dumps({"data": [{"site": {"sitename": s, "collectionunit": unit}} for s in sites]})


FILES = {
    "explorer": EXPLORER,
    "pangaea": PANGAEA,
    "tilia": tilia(),
    "api": api("A"),
    "api encoded twice": json.dumps([api("A")]),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_core(write, kind):
    core = read_core(write(FILES[kind]))
    counts = {t: n.tolist() for t, n in zip(core.taxa, core.counts.T, strict=True) if n.any()}
    assert counts == {"Quercus.E": [40, 50.5], "Quercus.D": [10, 0], "Corylus": [3, 4]}
    np.testing.assert_array_equal(core.age, [1000, np.nan])
    assert (core.depth.tolist(), core.age_unit) == ([10, 20], "cal yr BP")
    assert share_used(core.mapping) == 1


@pytest.mark.parametrize("kind", FILES)
def test_a_mapping_passed_back_changes_nothing(write, tmp_path, kind):
    mapping = read_core(write(FILES[kind])).mapping
    write_csv(mapping, tmp_path / "taxa.csv")
    assert read_core(write(FILES[kind]), taxa=tmp_path / "taxa.csv").mapping.equals(mapping)


def test_a_taxon_in_another_unit_is_left_out_aloud(write):
    assert "Quercus (2) present/absent" in " ".join(read_core(write(EXPLORER)).notes)


def test_the_sites_of_a_download_are_listed(write):
    with pytest.raises(InputError, match="North, South"):
        read_core(write(api("North", "South")))


def test_chronologies_of_one_name_are_chosen_by_number(write):
    path = write(api("A").replace('"agetype"', '"chronologyname": "Bacon", "agetype"'))
    assert read_core(path, chronology="0").age.tolist() == [900, 1900]
    with pytest.raises(InputError, match="'#Chron0 Bacon', '#Chron1 Bacon'"):
        read_core(path, chronology="Bacon")


def far_flung_workbook():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "Pinus")
        sheet.write("XFD1048576", 1)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a":' * 5000, "50 levels of nesting"),
        ("<TiliaFile>" + "<a>" * 5000, "50 levels of nesting"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><TiliaFile>&e;</TiliaFile>', "entities are not expanded"),
        (tilia().replace('row="9"', 'row="999999999"'), "10,000,000 cells"),
        (far_flung_workbook(), "10,000,000 cells"),
        ("Pinus," * 5000 + "\n1,2" * 5000, "10,000,000 cells"),
        (b"PK\x03\x04 cut short", "cannot open it as a workbook"),
    ],
    ids=["json", "xml", "entity", "tilia", "workbook", "ragged", "damaged"],
)
def test_small_files_that_would_swell_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_core(write(content))


@pytest.mark.parametrize("limit", ["bytes", "samples", "taxa", "cells"])
def test_limits_are_enforced(write, monkeypatch, limit):
    monkeypatch.setitem(cells.LIMITS, limit, 2)
    with pytest.raises(InputError, match=f"limit of 2 {limit}"):
        read_core(write(EXPLORER))


def test_a_workbook_is_measured_before_it_is_unpacked(write, monkeypatch):
    monkeypatch.setitem(cells.LIMITS, "unpacked bytes", 999)
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1000)
    with pytest.raises(InputError, match="999 unpacked bytes"):
        read_core(write(data.getvalue()))


PIECES = ["", "0", "1", "7", "0.5", "-3", "1e308", "1e-320", "1,234", "NA", "5%", '"', "#", "10-12"]
PIECES += ["Pinus", "Betula %", "age", "depth", "sum", "site", "Total", "mtco", "lat", "long", "x"]
PIECES += ["name", "element", "units", "code", "#Chron1", "null", "[]", "{}", "median"]


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(list(FILES.values())))
    for _ in range(draw(st.integers(1, 3))):
        i = draw(st.integers(0, len(text)))
        text = text[:i] + draw(st.sampled_from(PIECES)) + text[i + draw(st.integers(0, 12)) :]
    return text


def tables(width):
    row = st.lists(st.sampled_from(PIECES), min_size=width, max_size=width).map(",".join)
    number = st.lists(st.sampled_from(PIECES[:8]), min_size=width, max_size=width).map(",".join)
    return st.tuples(row, st.lists(number | row, max_size=5)).map(
        lambda t: "\n".join([t[0], *t[1]])
    )


@pytest.mark.filterwarnings("error")
@settings(
    max_examples=300,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.binary(max_size=60) | damaged() | st.integers(1, 5).flatmap(tables))
@pytest.mark.slow
def test_any_bytes_give_samples_or_our_own_error(write, content):
    path, core = write(content), write("depth,Pinus\n0,5\n1,6\n7,7", "good.csv")
    for read in (
        lambda: read_core(path, pollen_sum=300),
        lambda: read_core(core, ages=path),
        lambda: read_core(core, taxa=path),
        lambda: read_modern(path, climate=["mtco"]),
        lambda: read_modern(path, climate=["mtco"], climate_table=path),
    ):
        with suppress(InputError):
            assert (read().counts.sum(axis=1) > 0).all()


def assert_as_recorded(core, record):
    assert len(core) == record["n_samples"], core
    mixed = core.mapping.filter(pl.col("why").str.starts_with("mixed"))
    for taxon, want in record["taxa"].items():  # the record leaves out all mixed types
        total = core.counts[:, core.taxa.index(taxon)].sum()
        total -= mixed.filter(taxon=taxon)["total"].sum()
        assert total == pytest.approx(want["total"] or 0, abs=0.01), (core, taxon)
    if record["chronology"]:
        span = [record["youngest_cal_bp"], record["oldest_cal_bp"]]
        assert [core.age.min(), core.age.max()] == pytest.approx(span, abs=1), core
    else:
        assert core.age_unit != "cal yr BP", core


@pytest.mark.slow
def test_real_files_give_their_recorded_totals(cores_folder):
    expected = json.loads((cores_folder / "expected.json").read_text(encoding="utf-8"))
    british = expected.pop(file := "epd_woodbridge_2014_britain.xlsx")
    cores = read_cores([cores_folder / file], sheet="all")
    assert (len(cores), sum(map(len, cores.values()))) == (41, british["n_samples"])
    for sheet, record in british["records"].items():
        assert_as_recorded(cores[file.replace(".xlsx", f"-{sheet}")], record)
    del expected["_about"]
    for file, record in expected.items():
        core = read_core(cores_folder / file, sheet=record.get("sheet"), pollen_sum=100)
        assert_as_recorded(core, record)


def test_the_florida_core_gets_a_warning(cores_folder):
    core = read_core(cores_folder / "neotoma_explorer_tulane_uncalibrated.csv")
    assert share_used(core.mapping) < LOW_SHARE
    assert any(note.startswith("Only") for note in core.notes)
