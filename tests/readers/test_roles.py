"""One small core, with the things that people put beside it and the ways that they lay it out."""

import gzip
import io
import json
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.data.taxa import share_used
from zanicc_lite.errors import InputError
from zanicc_lite.notes import facts_of
from zanicc_lite.readers.cores import read_core, read_cores
from zanicc_lite.readers.modern import read_modern
from zanicc_lite.samples import ModernSet

POLLEN = pd.DataFrame(
    {
        "Alnus": [211, 87, 45, 130, 18],
        "Corylus": [33, 142, 76, 51, 9],
        "Ulmus": [2, 0, 1, 0, 3],
        "Artemisia": [14, 27, 190, 66, 301],
    }
)
DEPTH, AGE = [12, 48, 95, 160, 230], [350, 1800, 4100, 7600, 11200]
CORE = pd.concat([pd.DataFrame({"depth": DEPTH, "age": AGE}), POLLEN], axis=1)
TOTAL = POLLEN.sum(axis=1)
SHARES = (100 * POLLEN).div(TOTAL, axis=0)
LONG = CORE.melt(["depth", "age"], var_name="taxon", value_name="count").query("count > 0")


def assert_right(core, age=AGE):
    found = core.counts[:, [core.taxa.index(name) for name in POLLEN]]
    assert found == pytest.approx(POLLEN.to_numpy(), abs=0.3)
    assert core.age == pytest.approx(age)
    assert share_used(core.mapping) == 1


def advice(call):
    """Return the --column options that a refusal names."""
    with pytest.raises(InputError) as refusal:
        call()
    options = re.findall(r'--column ("[^"]+"|\S*\w)', str(refusal.value))
    return [shlex.split(option)[0] for option in options]


@pytest.fixture
def read(write):
    return lambda frame, **options: read_core(write(frame.to_csv(index=False)), **options)


BESIDE = {
    "percentages": SHARES.round(1).add_suffix("_pc"),
    "percentages first": SHARES.round(1).add_prefix("pct_"),
    "unmarked shares": (SHARES / 100).round(3).add_suffix(" rel"),
    "one whole share": SHARES[["Alnus"]].round().add_suffix(" Anteil"),
    "the same headings": SHARES.round(2),
    "rates": POLLEN.mul([3.1, 7.7, 2.4, 5.9, 1.3], axis=0).round().add_suffix(" tasa"),
    "one rate": (POLLEN[["Corylus"]] * 40).add_suffix(" Eintrag"),
    "named rates": (POLLEN[["Corylus"]] + 500).add_suffix("PAR"),
    "sums": pd.DataFrame({"Baeume": TOTAL - POLLEN.Artemisia, "Gesamt": TOTAL}),
    "a sum of scattered columns": pd.DataFrame({"Nass": POLLEN.Alnus + POLLEN.Artemisia}),
    "a spike outside the sum": pd.DataFrame({"Sum": TOTAL, "Zusatz": [310, 95, 402, 188, 77]}),
    "a spike of pollen": pd.DataFrame({"Eucalyptus": [310, 95, 402, 188, 77]}),
    "bounds": pd.DataFrame({"von": np.array(AGE) * 0.9 - 20, "bis": np.array(AGE) + 300}),
    "a measurement": pd.DataFrame({"Humus": [41.27, 38.1, 12.93, 55.4, 7.71]}),
}


@pytest.mark.parametrize("what", BESIDE)
def test_what_stands_beside_the_counts_is_not_pollen(read, what):
    assert_right(read(pd.concat([CORE, BESIDE[what]], axis=1)))


def test_a_genus_that_totals_its_species_is_counted_once(read):
    part = np.array([11, 40, 5, 100, 9])
    assert_right(read(CORE.assign(**{"Alnus viridis": part, "Alnus incana": CORE.Alnus - part})))


def test_true_taxa_are_not_taken_for_any_of_those(read):
    more = {"Alnus viridis": [21, 9, 5, 13, 6], "Corylus maxima": [5, 6, 7, 8, 9]}
    more |= {"Salix": CORE.Alnus + CORE.Corylus, "Acer": [100, 200, 300, 400, 500]}
    core = read(CORE.assign(**more, zone=list("aabbc"), analyst=list("xyxyx")))
    assert core.roles["taxon"] == (*POLLEN, *more)
    assert not any("Not taxa" in note for note in core.notes)


def test_an_unclear_column_is_refused_with_the_option_that_settles_it(read):
    table = CORE.assign(**{"Alnus tasa": [9100, 2300, 4800, 7700, 1500]})
    leave, keep = advice(lambda: read(table))
    assert_right(read(table, columns=[leave]))
    assert read(table, columns=[keep]).counts.sum() == TOTAL.sum() + 25400


def test_a_pollen_sum_under_any_heading_is_offered(read):
    table = SHARES.round(2).assign(age=AGE, Yhteensa=TOTAL)
    assert_right(read(table, columns=advice(lambda: read(table))))
    assert share_used(read(table, pollen_sum=300).mapping) == 1


LAYOUTS = {
    "plain": LONG,
    "row numbers": LONG.sort_values("depth").reset_index(),
    "another language": LONG.set_axis(["Tiefe", "Alter", "Art", "Anzahl"], axis=1),
    "depths given once": LONG.sort_values("depth").pipe(
        lambda t: t.assign(
            depth=t.depth.mask(t.depth.duplicated()), age=t.age.mask(t.age.duplicated())
        )
    ),
    "ages alone": LONG.drop(columns="depth"),
    "with percentages": LONG.assign(percent=LONG["count"] / 3, taxonid=LONG.taxon.str[:3]),
    "a database's": pd.concat(
        [
            LONG.assign(units="NISP", element="pollen", sampleid=LONG.depth + 900, area=12),
            LONG.assign(units="NISP", element="stomate", sampleid=LONG.depth + 900, area=12),
        ]
    ).rename(columns={"taxon": "variablename", "count": "value"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_table_is_the_same_core(read, layout):
    assert_right(read(LAYOUTS[layout]))


def test_a_long_table_neither_adds_a_repeated_row_nor_guesses_the_counts(read):
    with pytest.raises(InputError, match="'Alnus' appears twice in one sample"):
        read(pd.concat([LONG, LONG[:1]]))
    with pytest.raises(InputError, match="'age': '350' differs from the rest of its sample"):
        read(LONG.assign(age=[351, *LONG.age[1:]]))
    table = LONG.rename(columns={"count": "a"}).assign(b=range(len(LONG)))
    assert_right(read(table, columns=advice(lambda: read(table))))


@pytest.mark.parametrize("table", [CORE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("heading", ["sitename", "name", "Paikka", "siteid"])
@pytest.mark.parametrize("names", [("Tarn", "Moss"), (31, 47)])
def test_sites_are_never_merged(read, table, heading, names):
    other = table.assign(depth=table.depth + 7, age=table.age - 90, **{heading: names[1]})
    both = pd.concat([table.assign(**{heading: names[0]}), other])
    joining = advice(lambda: read(both))
    assert_right(read(both, sheet=names[0]))
    assert len(read(both, columns=joining)) == 10


def test_cores_without_a_column_of_sites_get_a_warning(read):
    assert "'depth' starts again at row 7" in " ".join(read(pd.concat([CORE, CORE])).notes)


@pytest.mark.parametrize("level", ["0,0,0,0", ",,,", "NA,NA,NA,NA", "barren,,,"])
def test_a_barren_level_is_left_out_and_needs_no_age(write, level):
    path = write(CORE.to_csv(index=False) + f"260,,{level}\n")
    for ages in None, CORE[["depth", "age"]], CORE[["age"]], pd.DataFrame({"age": [*AGE, 2e4]}):
        core = read_core(path, ages=ages)
        assert_right(core)
        assert "taxa: row 7" in " ".join(core.notes)


@pytest.mark.parametrize(
    "heading", ["Age (×1000 yr)", "age, 10³ yr BP", "Age (10^3 cal BP)", "AgeKa", "k yr BP", "kya"]
)
def test_thousands_of_years(read, heading):
    assert_right(read(POLLEN.assign(**{heading: np.array(AGE) / 1000})))


@pytest.mark.parametrize(
    ("code", "age"), [(-999, np.nan), (-9999.9, np.nan), (99999, np.nan), (9999, 9999)]
)
def test_a_code_for_a_missing_age_is_no_age(read, code, age):
    np.testing.assert_array_equal(read(CORE.replace(7600, code)).age, [*AGE[:3], age, AGE[4]])


def test_a_column_can_say_what_kind_the_ages_are(read):
    assert read(CORE.assign(agetype="Radiocarbon years BP")).age_unit == "14C yr BP"
    assert_right(read(CORE.assign(age=1950 - CORE.age, agetype="Calendar years AD/BC")))
    with pytest.raises(InputError, match="several kinds of age"):
        read(CORE.assign(agetype=["Calendar years BP"] * 2 + ["Radiocarbon years BP"] * 3))


def test_any_role_can_be_given_by_heading_or_place(read, write):
    table = CORE.rename(columns={"age": "Ika", "depth": "Syvyys"}).assign(Year=1999, Salix=4)
    given = {"age": "ika", "depth": "A (m)", "ignore": ["Salix"]}
    core = read(table, columns=given)
    assert_right(core)
    assert (core.depth_unit, core.roles["age"], core.roles["ignore"]) == ("m", ("Ika",), ("Salix",))
    unnamed = write(POLLEN.set_axis(np.array(AGE) / 1000).to_csv())
    assert "--column age=A" in read_core(unnamed).notes[0]
    assert_right(read_core(unnamed, age_unit="ka"))
    for wrong, message in (
        ("age=Iak", "no column 'Iak'.*Ika"),
        ("aeg=Ika", "'age'"),
        ("Ika", "ROLE"),
    ):
        with pytest.raises(InputError, match=message):
            read(table, columns=[wrong])


def test_counts_shows_the_roles_and_takes_every_site(write, capsys):
    path = write(pd.concat([CORE.assign(lake="a"), CORE.assign(lake="b")]).to_csv(index=False))
    with pytest.raises(SystemExit, match="0"):
        main(["counts", str(path), "--sheet", "all", "--column", "ignore=Ulmus"])
    printed, said = capsys.readouterr()
    assert "  taxon: Alnus, Corylus, Artemisia\n  ignore: Ulmus\n" in said
    assert [len(core) for core in read_cores([write(printed)], sheet="all").values()] == [5, 5]


def test_a_site_south_of_the_bundled_calibrations_is_noted(read):
    own = ModernSet(POLLEN, list(POLLEN), [[x] for x in AGE], ["warmth"])
    cases = [(-8.5, "northern"), (22, "paper"), (23, "northern"), (-8.5, own)]
    notes = [read(CORE.assign(lat=lat), calibration=chosen).notes for lat, chosen in cases]
    assert [bool(facts_of(each, "outside_region")) for each in notes] == [True, True, False, False]


# Separate files of ages

NAMES = [5107, 5103, 5111, 5102, 5120]
MODEL = pd.DataFrame({"depth": [0, *DEPTH, 250], "age": [0, *AGE, 12000]})
DATED = pd.DataFrame({"depth": DEPTH, "age": AGE})
ENSEMBLE = pd.DataFrame([MODEL.age.to_numpy() + shift for shift in (-30, -10, 0, 10, 30)])
AGE_FILES = {
    "far deeper": MODEL.to_csv(index=False) + "4000,90000",
    "a mean error": DATED.assign(**{"mean error": 40}).to_csv(index=False),
    "between its bounds": MODEL.assign(lo=MODEL.age - 90, hi=MODEL.age + 70)
    .rename(columns={"age": "estimate"})
    .to_csv(index=False),
    "quantiles": pd.DataFrame({"Depth": DEPTH, "2.5%": 1, "50%": AGE, "97.5%": 2e4}).to_csv(),
    "b2k in a row of units": "depth,age\ncm,ka b2k\n"
    + DATED.assign(age=(DATED.age + 50) / 1000).to_csv(index=False, header=False),
    "calendar dates": DATED.assign(age=1950 - DATED.age).rename(columns={"age": "AD"}).to_csv(),
    "by name": pd.DataFrame({"age": AGE, "ID": NAMES})[::-1].to_csv(),
    "by name, no headings": pd.Series(AGE, NAMES)[::-1].to_csv(header=False),
    "positions": ENSEMBLE.set_axis([f"Pos{d}" for d in MODEL.depth], axis=1).to_csv(),
    "depths as R's names": ENSEMBLE.set_axis([f"X{d}" for d in MODEL.depth], axis=1).to_csv(),
    "depths as row names": ENSEMBLE.T.set_axis(list(MODEL.depth)).add_prefix("V").to_csv(),
    "an ensemble with units": "depth,a1,a2,a3,a4,a5\ncm,yr,yr,yr,yr,yr\n"
    + ENSEMBLE.T.set_axis(list(MODEL.depth)).to_csv(header=False),
    "depths as a bare first row": ENSEMBLE[[1, 2, 3, 4, 5]][1:4]
    .set_axis(DEPTH, axis=1)
    .to_csv(index=False),
    "several sites": pd.concat(
        [MODEL.assign(site="Moss", age=5), MODEL.assign(site="Tarn")]
    ).to_csv(),
}


@pytest.fixture
def date(read, write):
    core = POLLEN.assign(sample=NAMES, depth=DEPTH, site="Tarn")
    return lambda text, **options: read(core, ages=write(text, "ages.csv"), **options)


@pytest.mark.parametrize("layout", AGE_FILES)
def test_a_file_of_ages_is_joined_on_what_it_shares_with_the_core(date, layout):
    assert_right(date(AGE_FILES[layout]))


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame({"V1": AGE, "V2": [20, 30, 45, 60, 90]}).to_csv(),
        pd.DataFrame({"id": list("abcde"), "age": AGE}).to_csv(index=False),
        MODEL.assign(depth=MODEL.depth / 100).to_csv(index=False),
        DATED.assign(sd=[20, 30, 45, 60, 90]).to_csv(index=False, header=False),
    ],
    ids=["age and error", "other names", "metres, unsaid", "an error, unnamed"],
)
def test_an_unclear_file_of_ages_is_refused_with_options_that_settle_it(date, text):
    assert_right(date(text, columns=advice(lambda: date(text))))


def test_the_two_files_can_be_given_their_own_units_of_depth(date):
    text = MODEL.assign(depth=MODEL.depth * 10).to_csv(index=False)
    assert_right(date(text, columns={"depth": ["ages:depth (mm)", "depth (cm)"]}))


def test_unnamed_depths_that_are_not_the_cores_are_not_paired_by_order(date):
    levels = np.array([0, 70, 120, 200, 260])
    text = pd.DataFrame({"X1": levels, "X2": 50 * levels, "X3": 40}).to_csv()
    assert_right(date(text, columns=advice(lambda: date(text))), age=50 * np.array(DEPTH))


# Modern tables

RNG = np.random.default_rng(1)
COUNTS = pd.DataFrame(RNG.integers(0, 200, (12, 3)), columns=["Abies", "Acer", "Alnus"])
CODES, WARMTH = RNG.permutation(9000)[:12] + 100, np.arange(12) / 3


def assert_modern(modern):
    assert (modern.taxa, modern.counts.tolist()) == (tuple(COUNTS), COUNTS.to_numpy().tolist())
    assert modern.climate[:, 0] == pytest.approx(WARMTH)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("ID2", "ID2"), ("Koodi", "Koodi"), ("Nro", "Tunnus")]
)
def test_modern_tables_are_joined_on_their_codes_and_not_on_row_numbers(write, ours, theirs):
    counts = write(pd.DataFrame({ours: CODES}).join(COUNTS).to_csv())
    sites = pd.DataFrame({theirs: CODES, "warmth": WARMTH})[::-1].reset_index(drop=True)
    assert_modern(read_modern(counts, climate="warmth", climate_table=write(sites.to_csv(), "s")))


def test_two_keys_that_disagree_are_refused():
    counts = COUNTS.assign(ID=CODES, site=list("abcdefghijkl"))
    sites = pd.DataFrame({"ID": CODES, "site": list("bacdefghijkl"), "warmth": WARMTH})
    options = {"climate": "warmth", "climate_table": sites}
    by_id, _ = advice(lambda: read_modern(counts, **options))
    assert_modern(read_modern(counts, **options, columns=[by_id]))


def test_years_codes_and_sums_are_no_modern_taxa():
    table = COUNTS.assign(warmth=WARMTH, Vuosi=[1987, 2004] * 6, Kaikki=COUNTS.sum(axis=1))
    assert_modern(read_modern(table.assign(Nro=np.arange(7001, 7013)), climate="warmth"))


def test_short_codes_stay_taxa():
    table = COUNTS.set_axis(["GomPar", "Ach min", "NAV.AR"], axis=1)
    assert read_modern(table.assign(warmth=WARMTH), climate="warmth").taxa == tuple(table)


def test_a_long_modern_table():
    table = COUNTS.assign(site=CODES, warmth=WARMTH).melt(["site", "warmth"], var_name="species")
    assert_modern(read_modern(table, climate="warmth"))


# Formats


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def opendocument(rows, last='<t:table-cell t:number-columns-repeated="16000"/>'):
    def cell(x):
        number = "" if isinstance(x, str) else f' o:value="{x}"'
        return f"<t:table-cell{number}><p>{x if not number else 'rounded'}</p></t:table-cell>"

    body = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
    body += f'<t:table-row t:number-rows-repeated="1000000">{last}</t:table-row>'
    return zipped({"content.xml": f'<d xmlns:t="t" xmlns:o="o"><t:table>{body}</t:table></d>'})


def test_opendocument(write):
    rows = [list(CORE), *CORE.to_numpy().tolist()]
    assert_right(read_core(write(opendocument(rows))))
    with pytest.raises(InputError, match="row 7, 'Alnus': '#REF!'"):
        read_core(write(opendocument([*rows, [240, 12000, "#REF!", 1, 1, 1]])))
    with pytest.raises(InputError, match="10,000,000 cells"):
        read_core(write(opendocument(rows, '<c t:number-columns-repeated="99" o:value="1"/>')))


def test_lipd(write):
    units = ["cm", "cal yr BP", *["count"] * 4, "degC"]
    table = CORE.assign(Salix=3)
    columns = [
        {"number": j + 1, "variableName": name, "units": units[j]} for j, name in enumerate(table)
    ]
    about = {"paleoData": [{"measurementTable": [{"filename": "a.csv", "columns": columns[::-1]}]}]}
    about["geo"] = {"geometry": {"coordinates": [30, -4.5]}}
    files = {"bag/data/a.csv": table.to_csv(header=False, index=False)}
    files["bag/data/metadata.jsonld"] = json.dumps(about)
    core = read_core(write(zipped(files)), calibration="northern")
    assert_right(core)
    assert "4.5° S" in " ".join(core.notes)


def test_r_data_and_compressed_text(write, tmp_path):
    core = CORE.astype(float)
    rdata.write_rds(tmp_path / "a.rds", core)
    rdata.write_rda(tmp_path / "a.rda", {"note": "x", "lake": {"pollen": core}}, compression="xz")
    for path in (
        tmp_path / "a.rds",
        tmp_path / "a.rda",
        write(gzip.compress(core.to_csv().encode())),
    ):
        assert_right(read_core(path))
    with pytest.raises(InputError, match="cannot open it as R data"):
        read_core(write(gzip.decompress((tmp_path / "a.rds").read_bytes())[:99]))


@pytest.mark.parametrize("first", [3, 8])
def test_tilia_without_its_label_columns_and_with_synonyms(write, first):
    names = "".join(
        f'<cell row="{i}"><text>{name}</text><Synonym><TaxonName>Pinus</TaxonName></Synonym></cell>'
        for i, name in enumerate(["Age", *POLLEN], 3)
    )
    columns = f'<Col ID="2">{names}</Col>'
    for j, row in enumerate(CORE.to_numpy(), first):
        pairs = zip([1, 3, 4, 5, 6, 7], row, strict=True)
        cells = "".join(f'<cell row="{i}"><value>{x}</value></cell>' for i, x in pairs)
        columns += f'<Col ID="{j}">{cells}</Col>'
    book = f"<SpreadSheetBook><SpreadSheet>{columns}</SpreadSheet></SpreadSheetBook>"
    core = read_core(write(f"<TiliaFile>{book}</TiliaFile>"))
    assert_right(core)
    assert (core.mapping["name"].to_list(), core.depth.tolist()) == (list(POLLEN), DEPTH)


def test_a_mapping_may_have_numbers_in_its_names(read, write):
    mapping = write("name,taxon\nType 7 a,Alnus\n", "taxa.csv")
    assert_right(read(CORE.rename(columns={"Alnus": "Type 7 a"}), taxa=mapping))


@pytest.mark.parametrize("taxon", ["Pinus", "Podocarpus"])
def test_stomata_are_not_counted_as_pollen_in_any_flora(taxon):
    rows = [
        (depth, name, element, "NISP", count + depth)
        for depth in (10, 20, 30)
        for name, element, count in [
            (taxon, "pollen", 200),
            (taxon, "stomate", 7),
            ("Poaceae", "pollen", 150),
        ]
    ]
    core = zl.read_core(pd.DataFrame(rows, columns=["depth", "taxon", "element", "units", "count"]))
    assert core.counts[:, core.taxa.index(taxon)].tolist() == [210, 220, 230]
