"""Plain tables, as people save them."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import zanicc_lite as zl
from zanicc_lite.cli.inspecting import counts_table
from zanicc_lite.errors import InputError
from zanicc_lite.support.export import csv_text

read_core = partial(zl.read_core, calibration="paper")
read_cores = partial(zl.read_cores, calibration="paper")

CLEAN = """Depth (cm),Age (cal yr BP),Pinus,Betula,Isoëtes
10.5,950,1200,33.5,4
20,2500,80,0,0
30,11700,15,2,1
"""
ROWS = [line.split(",") for line in CLEAN.splitlines()]
TURNED = "\n".join(map(",".join, zip(*ROWS, strict=True)))
HEAD, BODY = CLEAN.split("\n", 1)


def grains(core, taxon):
    return core.counts[:, core.taxa.index(taxon)].tolist()


def assert_clean(core):
    assert grains(core, "Pinus.D") == [1200, 80, 15]
    assert grains(core, "Betula") == [33.5, 0, 2]
    assert core.counts.sum() == 1330.5
    assert (core.depth.tolist(), core.depth_unit) == ([10.5, 20, 30], "cm")
    assert (core.age.tolist(), core.age_unit) == ([950, 2500, 11700], "cal yr BP")


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i + 2, 1, row)
    return path


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "an encoding that we do not know": ("Lac Forêt\n" + CLEAN).encode("mac_roman"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "upper case": CLEAN.upper(),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ",").replace("11700", "11.700"),
    "quoted decimal comma": CLEAN.replace("10.5", '"10,5"').replace("33.5", '"33,5"'),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("11700", "11\xa0700"),
    "spaces": "\n".join("  ".join(f'"{cell}"' for cell in row) for row in ROWS),
    "row names from R": HEAD + "\n" + "".join(f"s{x[:2]},{x}\n" for x in BODY.splitlines()),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank for zero": CLEAN.replace(",0,0", ",,-"),
    "titles": "Pinus Lake, 1999\n# ages by depth\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
    "units row": "Depth,Age,Pinus,Betula,Isoetes\ncm,cal BP,,,\n" + BODY,
    "total and footnote": CLEAN + "Total,,1295,35.5,5\nCounted in 1999\n",
    "unlabelled total": CLEAN + ",,1295,35.5,5\n",
    "depth range": CLEAN.replace("10.5", "10-11"),
    "samples in columns": "Pollen counts\nTaxon,a,b,c\n" + TURNED,
}


@pytest.mark.parametrize("how", SAVED)
def test_the_way_a_file_is_saved_does_not_matter(write, how):
    assert_clean(read_core(write(SAVED[how])))


def test_frames_and_workbooks_equal_the_text(write, tmp_path):
    assert_clean(read_core(pl.read_csv(write(CLEAN))))
    assert_clean(read_core(pd.read_csv(write(CLEAN), index_col=0)))
    assert_clean(read_core(workbook(tmp_path / "a.xlsx", About=[["Read me"]], Counts=ROWS)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",80,", ",-80,", "row 3, 'Pinus': '-80' is a negative count"),
        (",80,", ",NA,", "row 3, 'Pinus': 'NA' is a missing count"),
        (",80,", ",8O,", "row 3, 'Pinus': '8O' is not a number"),
        (",80,", ",1e9,", "row 3, 'Pinus': '1e9' is too large"),
        (",80,", ",", "row 3 has 4 cells where 5"),
        (",80,", ",8,0,", "row 3 has 6 cells where 5"),
        (",80,", ',"80,', "row 3 opens a quote"),
        ("2500", "c. 2500", r"row 3, 'Age \(cal yr BP\)': 'c. 2500' is not a number"),
        ("Betula", "Pinus", "'Pinus' appears twice"),
        ("Pinus,Betula", "Pin,Bet", "no heading is a taxon.*'Pin', 'Bet'"),
        (BODY, "", "no samples"),
    ],
)
def test_bad_input_is_named_as_in_the_file(write, old, new, message):
    with pytest.raises(InputError, match=r"core\.csv.*" + message):
        read_core(write(CLEAN.replace(old, new)))


def test_a_bad_cell_is_named_by_its_letter_when_samples_are_in_columns(write):
    with pytest.raises(InputError, match="column C, 'Pinus'"):
        read_core(write(TURNED.replace(",80,", ",x,")))


def test_a_spreadsheet_error_is_not_a_zero(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A2", ["Pinus", "Betula"])
        sheet.write("A3", 50)
        sheet.write_formula("B3", "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match="row 3, 'Betula': '#DIV/0!'"):
        read_core(tmp_path / "a.xlsx")


def test_a_doubtful_comma_is_not_guessed(write):
    with pytest.raises(InputError, match="'1,200' may hold a decimal mark or a thousands mark"):
        read_core(write("Pinus\tBetula\n1,200\t3\n"))


def test_what_is_assumed_is_noted(write):
    core = read_core(write("Pinus,Betulla,Acer\n5,0,1\n,2,3\n7,0,0\n"))
    assert grains(core, "Pinus.D") == [5, 7]
    for note in (
        "the first at row 3, 'Pinus'",
        "taxa: row 3",
        "mean Betula?",
        "zero: Abies",
        "67%",
    ):
        assert note in " ".join(core.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Pinus,Betula,Acer\n60.2,19.8,20\n10.1,9.9,80",
        "Pinus,Betula,Total\n60.2,19.8,100\n10.1,9.9,100",
        "Pinus,Betula,Acer\n.602,.198,.2\n.101,.099,.8",
        "Pinus %,Betula (%)\n60.2,19.8\n10.1,9.9",
        "Pinus,Betula\n60.2%,19.8%\n10.1%,9.9%",
    ],
)
def test_shares_need_a_pollen_sum(write, text):
    with pytest.raises(InputError, match="--pollen-sum N"):
        read_core(write(text))
    assert grains(read_core(write(text), pollen_sum=1000), "Betula") == pytest.approx([198, 99])


def test_whole_percentages_are_recognised_and_use_their_sum_column(write):
    with pytest.raises(InputError, match="percentages"):
        read_core(write("Pinus,Betula\n60,40\n11,90"))
    core = read_core(write("Pinus,Betula,Pollen sum\n60,40,300\n10,90,500"))
    assert grains(core, "Pinus.D") == [180, 50]


def test_counts_are_not_rescaled_nor_added_to_their_percentages(write):
    core = read_core(write("Pinus,Betula,Pinus %\n60,140,30\n10,40,20"), pollen_sum=300)
    assert grains(core, "Pinus.D") == [60, 10]


@pytest.mark.parametrize(
    ("heading", "value", "age", "unit"),
    [
        ("Age (ka cal. B.P.)", 11.7, 11700, "cal yr BP"),
        ("calBP", 500, 500, "cal yr BP"),
        ("Year AD", 1900, 50, "cal yr BP"),
        ("Year", 2000, -50, "cal yr BP"),
        ("Age (cal BC)", 1, 1950, "cal yr BP"),
        ("Age b2k", 11700, 11650, "cal yr BP"),
        ("age", 1900, 1900, "yr"),
        ("age BP", 1900, 1900, "yr BP"),
        ("Age (years before coring)", 140, 140, "yr before coring"),
        ("Age (Ma)", 1.2, 1_200_000, "cal yr BP"),
        ("Age (14C yr BP)", 500, 500, "14C yr BP"),
        ("uncal_BP", 500, 500, "14C yr BP"),
        ("Radiocarbon age (kyr)", 2, 2000, "14C yr BP"),
        ("Calibrated radiocarbon years BP", 500, 500, "cal yr BP"),
    ],
)
def test_ages_become_years_bp_and_keep_their_kind(write, heading, value, age, unit):
    core = read_core(write(f"Min age,{heading},Pinus,Betula\n1,{value},5,6\n,,7,8"))
    np.testing.assert_array_equal(core.age, [age, np.nan])
    assert core.age_unit == unit


def test_the_calibrated_chronology_is_preferred_and_another_can_be_chosen(write):
    path = write("14C age,Cal age,Pinus\n900,800,5\n10000,11500,6")
    assert read_core(path).age.tolist() == [800, 11500]
    assert read_core(path, chronology="14c").age.tolist() == [900, 10000]
    with pytest.raises(InputError, match="'14C age', 'Cal age'"):
        read_core(path, chronology="Bacon")


def test_several_sheets_or_sites_are_listed_and_never_merged(write, tmp_path):
    book = workbook(tmp_path / "a.xlsx", North=ROWS, South=ROWS[:3])
    table = write("Site,Pinus\nNorth,5\nNorth,6\nNorth,7\nSouth,8\nSouth,9")
    for path in (book, table):
        with pytest.raises(InputError, match=r"2 sheets or sites.*North, South"):
            read_core(path)
        assert [len(read_core(path, sheet=sheet)) for sheet in ("north", 2)] == [3, 2]


def test_a_batch_goes_on_past_a_bad_core_and_labels_each_safely(write, tmp_path):
    sites = write("Site,Pinus\n../a,5\n../a,6\nb,-1\nb,2", "two.csv")
    cores = read_cores([tmp_path / "absent.csv", sites, write(CLEAN), write(CLEAN)], sheet="all")
    assert {label: isinstance(core, InputError) for label, core in cores.items()} == {
        "absent": True,
        "two-_a": False,
        "two-b": True,
        "core": False,
        "core-2": False,
    }


def test_the_harmonised_table_reads_back_the_same(write):
    core = read_core(write(CLEAN))
    text = csv_text(counts_table(core))
    assert text.startswith("sample,depth,age,Abies,")
    again = read_core(write(text))
    assert np.array_equal(again.counts, core.counts) and np.array_equal(again.age, core.age)


def test_text_that_looks_like_a_formula_stays_text():
    table = pl.DataFrame({"=a": ["=1+1", "@x", "-y", "Pinus"], "b": [-1, 2, 3, 4]})
    assert csv_text(table) == "'=a,b\n'=1+1,-1\n'@x,2\n'-y,3\nPinus,4\n"


def test_a_title_above_samples_in_columns_is_not_listed_as_a_taxon(tmp_path):
    (path := tmp_path / "core.csv").write_text(f"Counted in 1999\n\n{TURNED}", encoding="utf-8")
    core = read_core(path)
    assert_clean(core)
    assert core.mapping["name"].to_list() == ["Pinus", "Betula", "Isoëtes"]
