import numpy as np
import pandas as pd
import pytest

from zanicc_lite.errors import InputError
from zanicc_lite.readers.modern import read_modern

COUNTS = pd.DataFrame(
    {"Lake": list("ABCD"), "Tanytarsus": [5, 0, 70, 9], "Sergentia": [1, 30, 0, 2], "AC013A": 4}
)
SITES = pd.DataFrame(
    {
        "Lake": list("ABCD"),
        "Long": [5, 6, 7, 8],
        "Latitude (°N)": [60, 61, 62, 63],
        "Alt (m)": [10, 200, 30, 900],
        "July T (°C)": [12.1, 9.5, 14.2, 7.0],
        "pH": [6, 7, 5, 6],
        "humus": [0.31, 0.27, 0.93, 0.11],
        "winter": [-3, -8, -1, -12],
    }
)


def assert_read(modern):
    assert modern.taxa == ("Tanytarsus", "Sergentia", "AC013A")
    assert np.allclose(modern.counts, COUNTS.iloc[:, 1:])
    assert modern.climate.tolist() == [[12.1], [9.5], [14.2], [7.0]]
    assert modern.lon_lat[0].tolist() == [5, 60]


def test_one_table_gives_only_its_taxa_and_says_so(write):
    table = COUNTS.merge(SITES).assign(Total=[10, 34, 74, 15])
    for text in (table.to_csv(), table.T.to_csv(header=False)):
        modern = read_modern(write(text), climate=["july_t"])
        assert_read(modern)
        assert "pH, humus, winter, Total" in " ".join(modern.notes)


def test_two_tables_are_joined_by_name_and_not_by_row_number(write):
    sites = write(SITES[::-1].reset_index(drop=True).to_csv(), "sites.csv")
    for text in (COUNTS.to_csv(), COUNTS.set_index("Lake").T.to_csv()):
        assert_read(read_modern(write(text), climate="July T", climate_table=sites))


def test_two_sheets_are_joined(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "set.xlsx", engine="xlsxwriter") as book:
        COUNTS.to_excel(book, sheet_name="counts", index=False)
        SITES.to_excel(book, sheet_name="sites", index=False)
    assert_read(read_modern(path, climate=["July T"], climate_sheet="sites"))


def test_percentages_use_their_sum_and_a_column_can_be_ignored():
    counts = COUNTS.iloc[:, 1:]
    total = counts.sum(axis=1)
    table = SITES.join(100 * counts.div(total, axis=0)).assign(Count=total)
    assert_read(read_modern(table, climate=["July T"], ignore=["humus"]))


@pytest.mark.parametrize(
    ("counts", "sites", "message"),
    [
        (COUNTS, SITES[1:], "row 2, 'Lake': 'A' is not a sample of the other table"),
        (COUNTS, SITES.iloc[[0, 1, 2, 3, 3]], "'D' names two samples"),
        (COUNTS, SITES.replace(9.5, None), "row 3, 'July T.*missing climate"),
        (COUNTS, SITES.replace(9.5, -999), "row 3, 'July T.*missing climate"),
        (COUNTS.replace(70, -70), SITES, "row 4, 'Tanytarsus': '-70' is a negative count"),
        (COUNTS, SITES.iloc[:, :3], "no column 'July T'. It has: Lake, Long"),
    ],
)
def test_bad_calibration_data_is_named(counts, sites, message):
    with pytest.raises(InputError, match=message):
        read_modern(counts, climate=["July T"], climate_table=sites)


def test_the_papers_modern_set_survives_as_a_table(modern):
    some = modern.take(np.arange(0, len(modern), 20))
    table = pd.DataFrame(
        np.hstack([some.lon_lat, some.climate, some.counts]),
        columns=["longitude", "latitude", "gdd5", "mtco", "aet.pet", *some.taxa],
    )
    read = read_modern(table, climate=["mtco", "aet_pet"])
    assert read.taxa == some.taxa and np.array_equal(read.counts, some.counts)
    assert np.array_equal(read.climate, some.climate[:, 1:])
