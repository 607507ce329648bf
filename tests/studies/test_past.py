"""The tests on the past, on records whose answers can be worked by hand."""

import runpy
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.data import epd, neotoma
from zanicc_lite.data.taxa import NORTHERN_TAXA
from zanicc_lite.studies import past, past_scores, past_sites

RNG = np.random.default_rng(0)


def record(age, summer, spread=0.0, winter=None):
    noise = spread * np.random.default_rng(len(age)).standard_normal((len(age), 4000))
    winter = summer if winter is None else winter
    return past.Record(np.array(age), np.c_[summer] + noise, np.c_[winter] + noise)


def glacial(reference, season="year", error=1.0, test="glacial"):
    return past.Change(test, "A", ["A"], season, *past_sites.ICE_AGE, reference, error)


def test_glacial_cooling_pools_the_samples_of_all_cores():
    young = record([100, 4000, 9000], [20, 22, 99], winter=[2, 4, 99])
    old = record([19_000, 22_000, 24_000], [15, 17, 99], winter=[-9, -7, 99])
    [near], [far] = (past.change_case(glacial(truth), [young, old], RNG) for truth in (-9.5, -10.5))
    assert (near.estimate, near.covered, far.covered) == (-8, True, False)  # within 1.96 °C or not
    assert list(past.change_case(glacial(-8), [young], RNG)) == []


def test_the_summer_test_leaves_the_winter_out():
    core = record([100, 20_000], [20, 15], winter=[2, -20])
    [near], [far] = (
        past.change_case(glacial(truth, "summer", 2.3), [core], RNG) for truth in (-9, -10)
    )
    assert (near.estimate, near.covered, far.covered) == (-5, True, False)  # 1.96 × 2.3 = 4.5


def test_anomalies_are_about_the_mean_of_the_shared_millennia():
    one = record([-30, 100, 900, 1500, 2500, 12_100], [99, 10, 12, 15, 99, 99])
    other = record([500, 1000, 3500, 12_200], [5, 6, 99, 99])
    cases = list(past.twin_cases("pair", one, other, RNG))
    assert [(c.ka, c.estimate, c.reference) for c in cases] == [(0.5, -2, -0.5), (1.5, 2, 0.5)]
    assert not any(case.covered for case in cases)
    vague = one._replace(summer=one.summer + RNG.normal(0, 3, one.summer.shape))
    assert all(case.covered for case in past.twin_cases("pair", vague, other, RNG))


def test_chironomids_are_allowed_an_error_of_their_own():
    flat, age = record([500, 1500], [10, 10]), np.array([500, 1500])
    for swing, covered in (1.2, True), (1.5, False):  # either side of 1.96 × 0.7
        cases = past.chironomid_cases("s", flat, age, np.array([-swing, swing]), RNG)
        assert [case.covered for case in cases] == [covered] * 2


def test_intervals_come_from_resampling_sites_and_not_cases():
    rng, n = np.random.default_rng(1), 100
    x = np.repeat(rng.normal(size=n), 10)  # ten copies of each site are worth one
    y = x + np.repeat(rng.normal(size=n), 10)
    columns = {"site": np.arange(10 * n) // 10, "estimate": x, "reference": y, "covered": x > 0}
    cases = pl.DataFrame(columns).with_columns(test=pl.lit("t"), low=0.0, high=2.0)
    found = {name: rest for name, *rest in past.summarise(cases).drop("test", "n_sites").rows()}
    assert found["error"][0] == pytest.approx(np.sqrt(np.mean((x - y) ** 2)))
    assert found["correlation"][0] == pytest.approx(np.corrcoef(x, y)[0, 1])
    assert found["mean"][2] - found["mean"][1] == pytest.approx(3.92 * x.std() / n**0.5, rel=0.1)


def test_the_warmest_month_gives_back_the_degree_days():
    coldest, warmest = np.array([-30.0, -2, 8]), np.array([12.0, 18, 25])
    day = np.cos(2 * np.pi * np.arange(365) / 365)[:, None]
    gdd5 = np.maximum((warmest + coldest) / 2 + (warmest - coldest) / 2 * day - 5, 0).sum(axis=0)
    assert past_scores.warmest_month(gdd5, coldest) == pytest.approx(warmest, abs=0.01)


@pytest.fixture
def small_epd(monkeypatch):
    """Three invented cores in the layout of the cached table: forest now, and steppe before."""
    rows = []
    for core in "A", "B", "BARE":
        for age in 500, 1500, 2500, 20_000, 21_000:
            steppe = {"Artemisia": 200, "Poaceae undiff.": 150, "Betula nana-type": 30}
            forest = {
                "Quercus robur-type": 150 + age / 50,
                "Fagus|pollen|NISP|TRSH": 90,
                "Corylus": 40,
            }
            counts = {"Sphagnum": 300} if core == "BARE" else steppe if age > 9000 else forest
            counts = counts | {"Abies|stomate|NISP|TRSH": 7}
            sample = len(rows)
            rows += [(core, core, sample, float(age), name, float(n)) for name, n in counts.items()]
    table = pl.LazyFrame(rows, ["core", "site", "sample", "age", "name", "count"], orient="row")
    place = {"longitude": 7.0, "latitude": 46.0, "elevation": 500.0, "site_type": pl.lit("lake")}
    monkeypatch.setattr(epd, "_table", lambda: table.with_columns(**place))


def test_a_core_of_the_epd_can_be_saved_like_any_other(small_epd, tmp_path):
    [(_, core)] = epd.epd_cores(["A"], NORTHERN_TAXA)
    zl.reconstruct(core, "northern", draws=24, progress=False).save(tmp_path / "A", figures=False)
    names = pl.read_csv(tmp_path / "A" / "taxa.csv")
    assert names.filter(taxon="Fagus")["why"].to_list() == ["same name"]


def test_a_bad_core_is_reported_and_the_rest_are_read(small_epd):
    found = dict(epd.epd_cores(["BARE", "A", "Z"], NORTHERN_TAXA))
    assert "no sample has" in str(found["BARE"]) and "not a dated core" in str(found["Z"])
    totals = dict(zip(NORTHERN_TAXA, found["A"].counts.sum(axis=0), strict=True))
    assert (totals["Fagus"], totals["Poaceae"], totals["Abies"]) == (270, 300, 0)
    [(_, large)] = epd.epd_cores(["A"], NORTHERN_TAXA, least_grains=350)
    assert large.age.tolist() == [20_000, 21_000]


@pytest.mark.slow
def test_the_sweep_over_europe_lists_a_bad_core_and_maps_the_rest(small_epd):
    result = runpy.run_path(Path(__file__).parents[2] / "notebooks/sweeps/europe.py")["result"]
    assert result["problems"]["core"].to_list() == ["BARE"]
    assert result["totals"]["cores", "samples"].row(0) == (3, 10)
    assert result["regions"]["lon", "lat", "ka", "cores"].rows() == [
        (5, 45, k, 2) for k in range(3)
    ]
    # The reference period, of which the grid covers 300 to 2,000 years BP.
    assert result["regions"]["mtwa"][:2].dot([0.7, 1]) == pytest.approx(0, abs=0.002)


def test_the_command_scores_a_calibration(small_epd, monkeypatch, tmp_path, capsys):
    changes = [glacial(-8), glacial(-6, "summer", test="glacial summer")]
    lists = past_sites.Lists(changes, [("A", "B"), ("A", "BARE")], [("A", "f", "s")])
    monkeypatch.setattr(past_scores, "shared_lists", lambda: lists)
    monkeypatch.setattr(
        past_scores, "chironomid_record", lambda *_: (np.r_[500, 1500], np.r_[9, 11])
    )
    methods = ["--method", "histories,no change", "--draws", "48"]
    with pytest.raises(SystemExit, match="0"):
        main(["past", *methods, "--out", str(tmp_path / "scores.csv")])
    assert "Twin lakes, at 1 sites" in capsys.readouterr().out
    value = {row[:3]: row[3] for row in pl.read_csv(tmp_path / "scores.csv").drop("n_sites").rows()}
    assert value["no change", "glacial", "error"] == 8
    assert value["no change", "glacial summer", "error"] == 6
    assert value["no change", "chironomids", "error"] == 1
    assert value["histories", "glacial", "mean"] < -4
    assert value["histories", "twins", "error"] == 0  # the same pollen gives the same answer


def test_a_method_of_ones_own_takes_the_tests(small_epd, toy, monkeypatch):
    lists = past_sites.Lists([glacial(-8)])
    monkeypatch.setattr(past_scores, "shared_lists", lambda: lists)
    monkeypatch.setattr(past_scores, "load_smpds", lambda region: toy)

    def thermometer(modern, counts, draws, seed):
        cooling = 5.0 * (counts[:, NORTHERN_TAXA.index("Artemisia")] > 0)
        return np.zeros((len(counts), draws, 2)) - cooling[:, None, None]

    options = {"draws": 40, "progress": False}
    scores, _ = past_scores.score_past(methods=[thermometer], **options)
    assert scores.filter(measure="mean")["method", "value"].rows() == [("thermometer", -5)]
    with pytest.raises(zl.InputError, match="method broken, on the fossil cores, returned nothing"):
        past_scores.score_past(methods={"broken": lambda *_: None}, **options)


def test_a_calibration_without_the_seasons_is_refused(toy_calibration):
    with pytest.raises(zl.InputError, match=r"has warmth, rain\. Name them with --summer"):
        past_scores.score_past(toy_calibration)


def test_every_listed_chironomid_record_is_read_whole(data_folder):
    for file, series in pl.read_csv(past_sites.LISTS / "chironomids.csv")["file", "tsid"].rows():
        age, july = past_scores.chironomid_record(file, series)
        assert len(age) > 40 and 8000 < age.max() < 15_000 and 8 < july.mean() < 17


@pytest.mark.slow
def test_the_compiled_cores_span_both_periods_in_radiocarbon_years(data_folder):
    sites = past_sites.listed("world").filter(source="compiled")["site"]
    cores = past_sites.load_cores([f"compiled: {site}" for site in sites], NORTHERN_TAXA)
    assert len(cores) == 12
    for young, old in past_sites.ICE_AGE_IN_RADIOCARBON:
        assert all(np.any((young <= core.age) & (core.age <= old)) for core in cores.values())


@pytest.mark.slow
def test_a_download_of_neotoma_agrees_with_another_flattening_of_it(data_folder):
    if not (flat := data_folder / "neotoma" / "flat" / "bc_counts.parquet").exists():
        pytest.skip("needs another flattening of the download")
    theirs = pl.read_parquet(flat).filter(pl.col("group").is_in(neotoma.LAND_PLANTS), dataset=1642)
    ours = neotoma.neotoma_table("bc").filter(core="1642/726").collect()
    assert sorted(ours["sample", "name", "count"].rows()) == sorted(
        theirs.filter(pl.col("value") > 0)["sample", "taxon", "value"].rows()
    )
