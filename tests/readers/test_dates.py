import json

import numpy as np
import pytest

import zanicc_lite as zl
from zanicc_lite import InputError, read_dates
from zanicc_lite.ages.curves import IDENTITY, YEARS, Curve
from zanicc_lite.cli import main
from zanicc_lite.data import radiocarbon
from zanicc_lite.data.published import DataUnavailable
from zanicc_lite.notes import facts_of
from zanicc_lite.readers import calendar_ages

LAG = {"IntCal20": 100, "SHCal20": 400, "Marine20": 600}  # of our invented, straight curves
CORE = "depth (cm),Abies,Betula,Olea\n0,90,20,5\n50,70,40,9\n100,50,60,7\n150,30,80,4\n200,9,99,3\n"
DATES = "labID,age,error,depth\nA-1,1000,20,0\nA-2,1900,20,100\nA-3,2800,20,200\n"
AGES = np.array([1000, 1500, 2000, 2500, 3000])  # of that core, by IntCal20
TABLES = {
    "Bacon": "labID,\tage,\terror,\tdepth,cc,delta.R,delta.STD,t.a,t.b\nsurface,-60,5,0,0,0,0,3,4\n"
    "A-1,900,30,50,1,0,0,3,4\nA-2,2450,40,120,1,200,25,3,4\n",
    "clam": "ID,C14_age,cal_BP,error,reservoir,depth,thickness\nsurface,,-60,5,,0,1\n"
    "A-1,900,,30,,50,1\nA-2,2450,,40,200,120,1\n",
    "Bchron": "id ages ageSds position thickness calCurves dR\nsurface -60 5 0 0 normal 0\n"
    "A-1 900 30 50 1 intcal20 0\nA-2 2450 40 120 1 intcal20 200\n",
    "a paper": "Table 1\nDepth (cm);Lab code;Material;14C age (BP);Age (cal BP);ΔR\n"
    "0;surface;;;-60 ± 5;\n49-51;A-1;wood;900 ± 30;820 ± 70;\n"
    "119-121;A-2;shell;2450±40;2300±90;200\n"
    "Dated in Poznań.;;;;;\n",
    "methods, in ka": "name,method,depth,age (ka),2 sigma error,offset\n"
    "surface,210Pb,0,-0.06,0.01,\nA-1,AMS,-50,0.9,0.06,\nA-2,14C,-120,2.45,0.08,200\n",
    "units below, and a total": "lab,depth,age,error,cc,dR\n,cm,ka BP,yr,,\nsurface,0,-0.06,5,0,0\n"
    "A-1,50,0.9,30,1,0\nA-2,120,2.45,40,1,200\nTotal,170,3.29,75,2,200\n",
    "a top by its label": "lab,depth,age,sd,reservoir\nsurface,0,-60,5,0\nA-1,50,900,30,0\n"
    "A-2,120,2450,40,200\n#A-3,150,999,40,0\n",
}


def use_curves(monkeypatch, load):
    monkeypatch.setattr(radiocarbon, "load_curve", load)
    monkeypatch.setattr(calendar_ages, "load_curve", load)


@pytest.fixture(autouse=True)
def straight_curves(monkeypatch):
    curves = {name: Curve(lag + 0.9 * YEARS, 0 * YEARS + 5) for name, lag in LAG.items()}
    use_curves(monkeypatch, (curves | {"calendar": IDENTITY}).get)


@pytest.fixture
def read(write, toy_calibration):
    def read(core=CORE, dates=DATES, name="core.csv", **options):
        dates = dates and write(dates, "dates.csv")
        return zl.read_core(write(core, name), calibration=toy_calibration, dates=dates, **options)

    return read


@pytest.fixture
def run(toy_calibration):
    return lambda core, **more: zl.reconstruct(core, toy_calibration, draws=20, **more)


@pytest.mark.parametrize("layout", TABLES)
def test_each_layout_gives_the_same_dates(write, layout):
    dates = read_dates(write(TABLES[layout]), curve="intcal20")
    assert dates.label.tolist() == ["surface", "A-1", "A-2"]
    assert dates.depth.tolist() == [0, 50, 120]
    assert dates.net_age.tolist() == [-60, 900, 2250]
    assert dates.error.tolist() == [5, 30, 40]
    assert dates.curve.tolist() == ["calendar", "IntCal20", "IntCal20"]
    assert dates.offset_error[2] == (25 if layout == "Bacon" else 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1900,20", "1900,-20", "row 3, 'error': '-20' is no error"),
        ("1900,20", "1900,", "row 3, 'error'"),
        ("1900,20", ",20", "row 3, 'age'"),
        ("1900", ">45000", "row 3, 'age': '>45000' is not a number"),
        (",100\n", ",\n", "row 3, 'depth'"),
        ("1900", "61000", "A-2 .* older than IntCal20"),
        ("error", "weight", "no error"),
        ("depth", "where", "no depth"),
        ("00\n", "000\n", "units seem to differ"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=f"dates.csv: .*{message}"):
        read(dates=DATES.replace(old, new))


def test_a_curve_that_we_lack_is_refused(write):
    with pytest.raises(InputError, match="'intcal13' is no curve"):
        read_dates(write(TABLES["Bchron"].replace("intcal20", "intcal13")))


def test_dates_in_metres_date_a_core_in_centimetres(read):
    dates = "labID,age,error,depth (m)\nA-1,1000,20,0\nA-2,1900,20,1\nA-3,2350,20,1.5\n"
    core = read(dates=dates, hiatuses=[0.25])
    assert core.age[2:4] == pytest.approx(AGES[2:4], abs=40)
    assert core.age_unit == "cal yr BP"
    assert core.age_model.dates.hiatuses == (25,)
    assert core.chronologies.shape == (2000, 5)
    assert facts_of(core.notes, "extrapolated") == {"n_samples": 1}


def test_the_hemisphere_chooses_the_curve_however_late_the_place_is_given(read, run):
    core = read()
    assert core.age == pytest.approx(AGES, abs=40)
    assert facts_of(core.notes, "hemisphere") is not None
    north = run(core, at=(45, 10)).core
    south = run(core, at=(-45, 170)).core
    assert np.array_equal(north.age, core.age)
    assert south.age == pytest.approx(AGES - 300 / 0.9, abs=40)
    assert facts_of(north.notes + south.notes, "hemisphere") is None
    assert "IntCal20" not in "".join(south.notes)
    assert run(read(curve="Marine20"), at=(-45, 170)).core.age[2] == pytest.approx(1444, abs=40)


def test_each_core_of_a_batch_gets_only_its_own_dates(write, toy_calibration):
    cores = [write(CORE, f"{name}.csv") for name in ("north", "south", "east")]
    rows = ["North,1000,20,0", "North,2800,20,200", "South,1900,20,0", "South,3700,20,200"]
    dates = write("\n".join(["core,age,error,depth", *rows]), "dates.csv")
    found = zl.read_cores(cores, calibration=toy_calibration, dates=dates)
    assert [found["north"].age[0], found["south"].age[0]] == pytest.approx([1000, 2000], abs=40)
    assert "which dates" in str(found["east"])
    unnamed = zl.read_cores(cores, calibration=toy_calibration, dates=write(DATES, "dates.csv"))
    assert all(isinstance(core, InputError) for core in unnamed.values())


RADIOCARBON = "14C age (BP),Abies,Betula\n-30,90,20\n1000,70,40\n2800,50,60\n,9,9\n51000,30,80\n"


def test_radiocarbon_ages_are_calibrated_as_they_stand(read, run):
    core = read(RADIOCARBON, None)
    found = run(core).core
    assert found.age[:4] == pytest.approx([-30, 1000, 3000, np.nan], nan_ok=True)
    assert found.age[4] > 55_000
    assert found.age_unit == "cal yr BP"
    assert facts_of(found.notes, "roughly_calibrated") == {"curve": "IntCal20"}
    assert np.array_equal(run(found).core.age, found.age, equal_nan=True)
    assert run(core, keep_radiocarbon=True).core.age[2] == 2800


def test_with_no_network_radiocarbon_ages_stay_and_dates_are_refused(read, run, monkeypatch):
    def unreachable(name):
        raise DataUnavailable("Cannot download it.")

    use_curves(monkeypatch, unreachable)
    found = run(read(RADIOCARBON, None)).core
    assert (found.age[2], found.age_unit) == (2800, "14C yr BP")
    assert facts_of(found.notes, "no_curve") is not None
    with pytest.raises(DataUnavailable):
        read()


def test_a_neotoma_core_is_dated_by_its_own_controls(read, run):
    unit = "Radiocarbon years BP"
    age = {"chronologyid": 1, "chronologyname": "Old", "agetype": unit}
    datum = [{"variablename": "Abies", "element": "pollen", "units": "NISP", "value": 200}]
    samples = [{"depth": d, "ages": [age | {"age": 9 * d}], "datum": datum} for d in (0, 100, 200)]
    measured = {"labnumber": "A-3", "geochronage": 1900, "geochronerrorolder": 20, "agetype": unit}
    controls = [
        {"chroncontroltype": "Core top", "depth": 0, "chroncontrolage": -30},
        {"chroncontroltype": "Radiocarbon", "depth": 200, "geochron": measured},
        {
            "chroncontroltype": "Radiocarbon",
            "depth": 300,
            "geochron": measured | {"infinite": True},
        },
    ]
    model = {"chronology": {"modelagetype": unit}, "chroncontrols": controls}
    text = json.dumps({"samples": samples, "chronologies": [{"chronology": model}]})
    core = read(text, None, "lake.json")
    assert core.age.tolist() == [0, 900, 1800]
    found = run(core).core
    assert found.age_model.dates.curve.tolist() == ["calendar", "IntCal20"]
    assert found.age[[0, 2]] == pytest.approx([-30, 2000], abs=40)


def test_a_tilia_file_gives_what_the_laboratory_measured(cores_folder):
    dates = read_dates(cores_folder / "tilia_crystal_lake.tlx")
    assert dates.age.tolist() == [-44, 104, 360, 1910]
    assert dates.error.tolist() == [1, 10, 90, 40]
    assert dates.is_radiocarbon.tolist() == [False, False, True, True]


@pytest.mark.slow
def test_a_results_folder_keeps_the_age_model_and_cites_its_curve(read, run, tmp_path):
    result = run(read(hiatuses=[120]), time=True)
    folder = result.save(tmp_path / "out", figures=False)
    saved = result.core.age_model
    loaded = zl.Reconstruction.load(folder).core.age_model
    assert np.array_equal(loaded.ages, saved.ages)
    assert loaded.date_table().equals(saved.date_table())
    assert (loaded.notes, loaded.dates.hiatuses) == (saved.notes, (120,))
    assert 'data-name="age_model"' in (folder / "report.html").read_text(encoding="utf-8")
    assert "Reimer2020" in (folder / "references.bib").read_text(encoding="utf-8")


@pytest.mark.slow
def test_what_the_ages_command_writes_is_read_back_as_ages(write, read, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["ages", str(write(DATES, "dates.csv")), "--out", str(tmp_path / "ages")])
    (figure := tmp_path / "ages/figures/age_model.svg").unlink()
    with pytest.raises(SystemExit, match="0"):
        main(["draw", str(tmp_path / "ages")])
    assert "radiocarbon date" in figure.read_text(encoding="utf-8")
    direct = read()
    whole = read(dates=None, ages=tmp_path / "ages/chronologies.csv")
    bounded = read(dates=None, ages=tmp_path / "ages/ages.csv")
    assert whole.chronologies == pytest.approx(direct.chronologies, abs=0.11)
    assert bounded.age == pytest.approx(direct.age, abs=0.11)
    assert bounded.chronologies.std(axis=0) == pytest.approx(direct.chronologies.std(0), rel=0.3)
    assert whole.age_unit == bounded.age_unit == "cal yr BP"
