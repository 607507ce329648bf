"""Each kind of silent misreading, tried on every kind of file that could have it."""

import io
import json
import struct
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rdata
import xlsxwriter

from tests.readers.test_checks import (
    DIATOMS,
    MODEL,
    PH,
    TRAINING,
    UNDATED,
    assert_training,
    first_option,
    read,
    save,  # noqa: F401
    warned,
)
from tests.readers.test_roles import AGE, CORE, DEPTH, POLLEN, SHARES, TOTAL, assert_right, zipped
from zanicc_lite.errors import InputError
from zanicc_lite.notes import facts_of
from zanicc_lite.readers.cores import read_core, read_cores
from zanicc_lite.readers.formats.raw import decode
from zanicc_lite.readers.modern import read_modern
from zanicc_lite.readers.site_lists import read_sites

YEARS = np.array(AGE)


@pytest.fixture
def reader(save):  # noqa: F811
    return lambda content, **options: read(save, content, **options)


@pytest.fixture(params=["own", "separate"])
def dated(request, reader):
    """Date the core by some columns, which are in its own file or in a file of ages."""

    def dated(columns, **options):
        if request.param == "own":
            return reader(UNDATED.assign(**columns), **options)
        return reader(UNDATED, ages=UNDATED[["depth"]].assign(**columns), **options)

    return dated


def advised(call, cause):
    """Make a call that is refused, and then again with the option that its message names."""
    with pytest.raises(InputError, match=cause) as refusal:
        call()
    return call(**first_option(str(refusal.value)))


@pytest.mark.parametrize("heading", ["age", "14C age (BP)", "Age BP"])
def test_dates_are_never_interpolated_unasked(reader, heading):
    dates = pd.DataFrame({"error": 40, heading: [0, 900, 2700], "depth": [0, 100, 300]})
    core = advised(lambda **more: reader(UNDATED, ages=dates, **more), "radiocarbon")
    assert_right(core, 9 * np.array(DEPTH))
    assert core.age_unit == ("14C yr BP" if "14C" in heading else "cal yr BP")


@pytest.mark.parametrize(("heading", "step"), [("cal BP", 300), ("age", 10)])
def test_a_calibrated_or_evenly_spaced_model_is_interpolated_with_its_errors(reader, heading, step):
    depth = np.arange(0, 301, step)
    model = pd.DataFrame({"depth": depth, heading: 9 * depth, "error": 40})
    assert reader(UNDATED, ages=model).chronologies.std(axis=0) == pytest.approx(40, rel=0.15)


@pytest.mark.parametrize("scale", [1, 72])
def test_ages_that_may_be_ka_need_their_unit(dated, scale):
    core = advised(lambda **more: dated({"age": scale * YEARS / 1000}, **more), "ka or in years")
    assert_right(core, scale * YEARS)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("best age", "yr"), ("age BP", "yr BP"), ("cal BP", "cal yr BP"), ("median", "cal yr BP")],
)
def test_ages_claim_no_more_than_their_heading(dated, heading, unit):
    assert dated({heading: AGE}).age_unit == unit


AGES = {
    "cells with units": {"age": ["AD 1600", "AD 150", "2151 BC", "7.6 ka", "11200 BP"]},
    "the same under any heading": {"Date": [f"{age} BP" for age in AGE]},
    "ranges": {"age": [f"{age - 20}-{age + 20}" for age in AGE]},
    "two ends": {"upper_age": YEARS - 20, "lower_age": YEARS + 20},
    "top and bottom": {"age_top": YEARS - 20, "age_bottom": YEARS + 20},
    "an ensemble": {f"age_{k}": YEARS + k - 5 for k in range(11)},
}


@pytest.mark.parametrize("layout", AGES)
def test_ages_are_found_however_they_are_written(dated, layout):
    assert_right(dated(AGES[layout]))


SPREADS = {
    "a missing row": {"age": AGE, "min": YEARS - 196, "max": [546, 1996, -9999, 7796, 11396]},
    "an error in years": {"age (ka)": YEARS / 1000, "error (yr)": 100},
    "ends in ka": {"age": AGE, "min (ka)": YEARS / 1e3 - 0.196, "max (ka)": YEARS / 1e3 + 0.196},
    "68%": {"min.68": YEARS - 99.4, "max.68": YEARS + 99.4, "median": AGE},
    "a coded error": {"age": AGE, "sd": [100, -999, 100, 9999, 100]},
    "errors in the cells": {"age": [f"{age} ± 100" for age in AGE]},
    "ends under any heading": {"median": AGE, "95%lo": YEARS - 196, "95%hi": YEARS + 196},
    "ends called errors": {"age": AGE, "age err low": YEARS - 196, "age err high": YEARS + 196},
    "two levels": {"median": AGE, "mean": AGE, "min68": YEARS - 9, "max68": YEARS + 9}
    | {"min95": YEARS - 196, "max95": YEARS + 196},
    "ends alone": {"min age": YEARS - 196, "max age": YEARS + 196},
}


@pytest.mark.parametrize("layout", SPREADS)
def test_bounds_keep_their_width(dated, layout):
    core = dated(SPREADS[layout])
    assert_right(core)
    assert core.chronologies.std(axis=0) == pytest.approx(100, rel=0.1)  # 4.5 standard errors


def test_an_error_may_differ_between_its_sides(dated):
    core = dated({"age": AGE, "age_err_plus": 150, "age_err_minus": 50})
    low, high = np.quantile(core.chronologies - core.age, [0.1587, 0.8413])
    assert (low, high) == pytest.approx((-50, 150), rel=0.15)


def test_the_error_of_a_date_is_not_that_of_a_calibrated_age(dated):
    assert dated({"14C age": YEARS - 99, "14C error": 40, "cal BP": AGE}).chronologies is None


def test_bounds_that_cannot_be_used_are_named(dated):
    core = dated({"age (ka)": YEARS / 1000, "min": YEARS - 50, "max": YEARS + 50})
    assert core.chronologies is None
    assert "bounds_unused" in warned(core)


@pytest.mark.parametrize("code", [-9.99, -8888, -99, -99.9, -999.99, 99.9, 9999, -32768])
def test_a_code_is_no_climate(reader, code):
    with pytest.raises(InputError, match=r"row 5, 'pH'.*missing climate"):
        reader(TRAINING.replace(PH[3], code), climate="pH")


def test_nines_among_their_like_are_a_climate(reader):
    rain = np.linspace(999, 1949, 20)
    assert reader(TRAINING.assign(rain=rain), climate="rain").climate[0, 0] == 999
    assert reader(
        TRAINING.assign(cold=np.arange(20) - 9.9), climate="cold"
    ).climate.min() == pytest.approx(-9.9)


def test_a_code_is_no_count_and_no_climate_today(reader, write):
    assert_right(advised(lambda **more: reader(CORE.replace(0, 9999), **more), "missing count"))
    sites = read_sites(write("core,lat,lon,july\na,50,8,-999\nb,51,9,14"), ["july"])
    assert [site.today for site in sites.sites.values()] == [{}, {"july": 14}]


def test_a_formula_that_was_never_calculated_is_no_zero(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_column("A1", ["Pinus", 50, "=A2+1"])
    with pytest.raises(InputError, match="row 3, 'Pinus': '#Formula"):
        read_core(tmp_path / "a.xlsx")


def test_an_error_in_an_old_workbook_is_no_zero(write):
    def record(code, body=b""):
        return struct.pack("<HH", code, len(body)) + body

    stream = record(0x409, struct.pack("<HHH", 0, 0x10, 0))  # a bare sheet, as Excel 4 saved it
    stream += record(0x204, struct.pack("<HHHH", 0, 0, 0, 5) + b"Pinus")
    stream += record(0x203, struct.pack("<HHHd", 1, 0, 0, 50))
    stream += record(0x205, struct.pack("<HHHBB", 2, 0, 0, 0x17, 1))
    with pytest.raises(InputError, match="row 3, 'Pinus': '#REF!'"):
        read_core(write(stream + record(0x0A)))


@pytest.mark.parametrize(
    "depths",
    [{"Top_cm": DEPTH}, {"top": np.subtract(DEPTH, 1), "bottom": np.add(DEPTH, 1)}, {"mcd": DEPTH}],
)
def test_depths_are_known_without_the_word(reader, depths):
    core = reader(pd.DataFrame(depths).join(CORE.drop(columns="depth")))
    assert_right(core)
    assert core.depth.tolist() == DEPTH


def test_depths_under_an_unknown_heading_are_no_taxon_and_are_offered(reader):
    table = CORE.rename(columns={"depth": "Syvyys"})
    assert_right(core := reader(table))
    assert "--column depth=Syvyys" in " ".join(core.notes)


def test_a_median_of_something_else_is_no_age(reader):
    assert_right(reader(CORE.assign(**{"Median (µm)": [4.1, 9.3, 12.2, 20.7, 31.9]})))
    assert reader(UNDATED.assign(mean=[4.1, 9.3, 12.2, 20.7, 31.9])).age is None


def test_depths_in_two_units_are_refused(reader):
    with pytest.raises(InputError, match=r"row 5, 'depth': '1\.6 m' is in another unit"):
        reader(CORE.assign(depth=["12 cm", "48 cm", "95 cm", "1.6 m", "2.3 m"]))


def test_the_unit_of_depths_in_headings_can_be_stated(reader):
    ensemble = pd.DataFrame([YEARS - 9, YEARS, YEARS + 9], columns=[f"Pos{z}" for z in DEPTH])
    core = POLLEN.assign(**{"Depth (m)": np.divide(DEPTH, 100)})
    assert_right(advised(lambda **more: reader(core, ages=ensemble, **more), "units may differ"))


def test_taxa_may_be_numbered(reader):
    table = TRAINING.rename(columns={"Aa": "101", "Bb": "102", "Cc": "140", "Dd": "155"})
    apart = {"climate_table": table[["Lake", "pH"]]}
    for modern in (
        reader(table, climate="pH"),
        reader(table.drop(columns="pH"), climate="pH", **apart),
    ):
        assert modern.taxa == ("101", "102", "140", "155")
        assert_training(replace(modern, taxa=list(DIATOMS)))


def test_a_title_is_no_row_of_depths(reader):
    turned = POLLEN.set_axis(DEPTH).T.to_csv(index_label="taxon")
    model = pd.DataFrame({"depth": [0, 50, 100, 200, 300]}).eval("age = 9 * depth")
    text = "Grains at each depth (cm),,,,,\n" + turned
    core = advised(lambda **more: reader(text, ages=model, **more), "may be depths")
    assert_right(core, 9 * np.array(DEPTH))


def lipd(table, columns):
    about = {"paleoData": [{"measurementTable": [{"filename": "a.csv", "columns": columns}]}]}
    return zipped({"a.csv": table.to_csv(header=False, index=False), "a.jsonld": json.dumps(about)})


def test_a_lipd_ensemble_gives_chronologies(write):
    table = POLLEN.assign(a=YEARS - 30, b=AGE, c=YEARS + 9)
    columns = [{"variableName": name} for name in POLLEN]
    columns.append({"variableName": "ageEnsemble", "units": "yr BP", "number": [5, 6, 7]})
    assert_right(core := read_core(write(lipd(table, columns))))
    assert core.chronologies.shape == (3, 5)
    with pytest.raises(InputError, match=r"list 7 columns, but a\.csv has 4"):
        read_core(write(lipd(POLLEN, columns)))


@pytest.mark.parametrize("cut", [1, 3])
@pytest.mark.parametrize("separator", [" ", ","])
def test_a_table_in_parts_is_not_read_as_its_widest_part(reader, cut, separator):
    parts = [CORE[["age", *names]] for names in np.split(POLLEN.columns.to_numpy(), [cut])]
    with pytest.raises(InputError, match="several tables"):
        reader("\n".join(part.to_csv(index=False, sep=separator) for part in parts))


def test_a_table_with_taxa_in_rows_may_be_in_parts_too(reader):
    parts = [part.T.to_csv(index_label="Taxon") for part in (CORE[:2], CORE[2:])]
    with pytest.raises(InputError, match="several tables"):
        reader("\n".join(parts))


def test_a_row_that_only_names_a_zone_is_no_sample(reader):
    assert_right(reader(CORE.to_csv(index=False).replace("\n95,", "\nZone 2,,,,,\n95,")))


def test_sheets_of_names_or_of_prose_are_no_cores(save):  # noqa: F811
    names = pd.DataFrame({"Name": list(POLLEN), "Rank": [1, 2, 3, 4], "Hue": [7, 7, 2, 1]})
    prose = pd.DataFrame([[1, 2], [3, 4], ["age", "depth"], [5, 6]], columns=["a", "b"])
    path = save([("names", names), ("prose", prose), ("lake", CORE)])
    (core,) = read_cores([path], sheet="all").values()
    assert_right(core)
    assert facts_of(core.notes, "lists_of_taxa") == {"sheets": ["names"]}


def test_taxa_are_not_counted_only_where_the_file_plainly_omits_some(reader):
    assert not reader(SHARES.round(2), pollen_sum=300).not_counted
    assert not reader(CORE.assign(Sum=TOTAL)).not_counted
    assert not reader(CORE.assign(Spike=90, Total=TOTAL + 90)).not_counted
    assert not reader(SHARES.round(2), pollen_sum=300, columns=["ignore=Alnus"]).not_counted
    for core in (
        reader((0.9 * SHARES).round(2), pollen_sum=300),
        reader(CORE.assign(Sum=TOTAL + 40)),
        reader(CORE.assign(**{"Other trees": [30, 41, 22, 35, 19]})),
    ):
        assert set(core.not_counted) == set(core.taxa) - set(POLLEN)


def test_a_training_set_with_taxa_in_rows_and_columns_of_names(reader):
    table = DIATOMS.assign(pH=PH).T.reset_index(names="Code")
    table.insert(1, "Species", ["prima", "secunda", "tertia", "quarta", ""])
    assert_training(reader(table, climate="pH"))


def test_counts_and_climate_may_each_lie_either_way(reader):
    climate = TRAINING.set_index("Lake").rename_axis(None)[["pH"]]
    long = DIATOMS.reset_index(names="Lake").melt("Lake", var_name="TaxonCode")
    for counts in DIATOMS.to_csv(), DIATOMS.T.to_csv(), long:
        for sites in climate.to_csv(), climate.T.to_csv():
            assert_training(reader(counts, climate="pH", climate_table=sites))


@pytest.mark.parametrize("name", ["−68", "Озеро", "Isoëtes", "花粉", "×1000 ±"])
def test_valid_utf8_is_never_taken_for_another_encoding(name):
    assert decode(f"{name},1\n".encode()) == f"{name},1\n"


def test_ages_in_an_r_list_go_to_neither_of_two_like_cores(reader):
    members = {"a": POLLEN.astype(float), "b": POLLEN[::-1] * 2.0, "age": YEARS.astype(float)}
    members["b"] = members["b"].reset_index(drop=True)
    assert reader(members, sheet="b").age is None


def test_a_group_name_above_the_taxa_gives_them_no_unit(reader):
    text = "Depth,Age,,,,,\n" + CORE.assign(Minuartia=[1, 0, 2, 0, 1]).to_csv(index=False)
    assert "Minuartia" in reader(text).roles["taxon"]


def test_one_unsupported_r_object_does_not_spoil_the_rest(tmp_path):
    parsed = rdata.conversion.convert_python_to_r_data(
        {"f": np.ones(2), "lake": CORE.astype(float)}, file_type="rda"
    )
    stream = io.BytesIO()
    rdata.unparser.unparse_fileobj(stream, parsed, file_type="rda")
    vector = struct.pack(">iidd", 14, 2, 1, 1)
    function = struct.pack(">iiii", 3 | 1 << 10, 253, 254, 254)  # function() NULL, with no source
    (path := tmp_path / "a.rda").write_bytes(stream.getvalue().replace(vector, function))
    assert_right(core := read_core(path))
    assert "r_objects" in [note.kind for note in core.notes]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("title", ["", "Âge et profondeur: age against depth\n\n"])
def test_every_kind_of_file_reads_the_same_however_it_is_saved(write, encoding, separator, title):
    def saved(table, name):
        text = title + table.rename(columns=str.upper).to_csv(index=False, sep=separator)
        return write(text.encode(encoding), name)

    assert_right(read_core(saved(UNDATED, "core"), ages=saved(MODEL, "ages")))
    modern = read_modern(saved(TRAINING, "modern"), climate="pH")
    assert_training(replace(modern, taxa=[name.title() for name in modern.taxa]))
    sites = saved(pd.DataFrame({"core": ["Étang"], "lat": [50.5], "lon": [8.25]}), "sites")
    assert read_sites(sites).sites["Étang"].place == (50.5, 8.25)
