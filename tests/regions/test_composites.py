"""Composites of made-up cores, whose errors follow a law that the tests lay down themselves."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.notes import facts_of

AGE = np.arange(0.0, 10_001, 250)
RECENT = (0, 1000)
FITTED = {"n_samples": 100, "sharing": {"t": {"share": 0.5, "km": 100.0}}}
KM_PER_DEGREE = 111.2


def noise(rng, n, age=AGE):
    """Errors of unit variance that fade over 2,000 years, shape (n_ages, n)."""
    covariance = np.exp(-np.abs(age[:, None] - age) / 2000)
    return np.linalg.cholesky(covariance) @ rng.standard_normal((len(age), n))


def lake(name, curve, latitude=50.0, age=AGE, sd=1.0, n=400, seed=0, fitted=FITTED, **core):
    """Lakes with one seed have the same random numbers, as those of a released batch do."""
    errors = noise(np.random.default_rng(seed), n, age)
    draws = np.reshape(curve, (-1, 1)) + sd * (errors - errors.mean(axis=1, keepdims=True))
    place = None if latitude is None else (latitude, 0.0)
    samples = zl.Core(np.ones((len(age), 2)), "ab", age, name=name, place=place, **core)
    settings = {"time": True, "calibration": fitted}
    return zl.Reconstruction(samples, draws[..., None], ("t",), ("°C",), settings)


def combined(lakes, **options):
    return zl.combine(lakes, RECENT, progress=False, **{"step": 250} | options)


def at(region, age, statistic="mean"):
    return region.summary().filter(age=age)[f"t_anomaly_{statistic}"].item()


def test_one_core_gives_back_its_own_anomalies():
    one = lake("a", AGE / 1000)
    own = one.relative_to(RECENT).summary().select("age", "^t_anomaly.*$")
    np.testing.assert_allclose(combined([one]).summary().drop("n_cores"), own, atol=1e-4)


@pytest.mark.parametrize(("degrees", "correlation"), [(0, 0.5), (5, 0)])
def test_eight_cores_narrow_the_interval_by_what_they_do_not_share(degrees, correlation):
    # Their means scatter just as their unshared errors say that they should.
    own = noise(np.random.default_rng(5), 8)
    own -= own.mean(axis=0) + own.mean(axis=1, keepdims=True) - own.mean()
    usual = noise(np.random.default_rng(6), 4000).var(axis=0).mean() * 7 / 8
    own *= np.sqrt((1 - correlation) * usual / own.var())
    eight = [lake(str(k), own[:, k], 30 + k * degrees, n=600) for k in range(8)]
    ratio = at(combined(eight), 6000, "sd") / at(combined(eight[:1]), 6000, "sd")
    assert ratio == pytest.approx(np.sqrt((1 + 7 * correlation) / 8), rel=0.12)


def test_cores_that_agree_too_well_must_share_more_of_their_error():
    eight = [lake(str(k), AGE / 1000, n=600) for k in range(8)]
    ratio = at(combined(eight), 6000, "sd") / at(combined(eight[:1]), 6000, "sd")
    assert ratio == pytest.approx(np.sqrt((1 + 7 * 0.75) / 8), rel=0.06)


def test_five_cores_of_one_valley_do_not_outvote_a_distant_one():
    valley = [lake(str(k), 2.0 * (AGE > 3000), 50 + k / 50) for k in range(5)]
    region = combined([*valley, lake("far", 0, 54)])
    assert at(region, 6000) == pytest.approx(1, abs=0.08)
    assert region.cores().filter(core="far")["weight"].item() == pytest.approx(0.5, abs=0.02)


def test_a_core_that_ends_makes_no_step():
    short = AGE[AGE <= 5000]
    lakes = [lake("long", 5, sd=0.01), lake("short", 20 + 3 * short / 5000, 55, short, sd=0.01)]
    curve = combined(lakes).summary()["t_anomaly_mean"].to_numpy()
    assert np.abs(np.diff(curve)).max() < 0.3  # a mean of anomalies would fall by 1.35 at once


def test_a_core_without_the_reference_is_aligned_or_left_out_and_named():
    late = AGE[AGE >= 4000]
    lakes = [lake("top", AGE[:28] / 1000, age=AGE[:28]), lake("late", 30 + late / 1000, 52, late)]
    region = combined([*lakes, lake("glacial", 0, 54, AGE + 20_000)])
    assert at(region, 9000) == pytest.approx(8.5, abs=0.05)
    assert facts_of(region.notes, "aligned_by_overlap") == {"cores": ["late"]}
    assert facts_of(region.notes, "left_out") == {"cores": ["glacial"]}
    assert facts_of(region.notes, "sole_link") == {"cores": ["top"]}
    assert region.summary()["age"].max() == 10_000


def scattered(rng, curves, **options):
    """Lakes far apart, whose means follow `curves` with a little noise."""
    wobble = 0.2 * noise(rng, len(curves)).T
    return [lake(str(k), x + wobble[k], 5 * k, n=50, **options) for k, x in enumerate(curves)]


def test_a_jump_in_a_few_cores_is_no_step_in_the_region_but_one_in_all_is(rng):
    jump = -12.0 * (AGE > 5000)

    def step(curves):
        region = combined(scattered(rng, curves))
        return at(region, 5000) - at(region, 5250), at(region, 8000)

    sudden, lasting = step([jump] * 2 + [0] * 14)  # a mean would give 1.5 and -1.5
    assert abs(sudden) < 0.5
    assert abs(lasting) < 0.6
    assert step([jump] * 16) == pytest.approx((12, -12), abs=0.3)


def test_an_event_survives_when_its_date_differs_from_core_to_core(rng):
    starts = np.linspace(4500, 5500, 9)
    region = combined(scattered(rng, [-4.0 * (np.abs(AGE - a - 1500) < 1500) for a in starts]))
    assert at(region, 6500) == pytest.approx(-4, abs=0.6)


def test_a_cores_influence_is_what_leaving_it_out_does(rng):
    lakes = scattered(rng, [0, 0, 0, 3.0 * (AGE > 5000)], sd=0.01)
    region = combined(lakes)
    influence = region.cores()["t_anomaly_influence"]
    for k in 0, 3:
        less = combined(lakes, leave_out=[str(k)], seed=1)
        assert facts_of(less.notes, "left_out_by_choice") == {"cores": [str(k)]}
        assert np.array_equal(less.draws, combined(lakes[:k] + lakes[k + 1 :], seed=1).draws)
        shift = (less.draws - region.draws).mean(axis=1).ravel()
        assert influence[k] == pytest.approx(shift[np.abs(shift).argmax()], abs=0.3)
    assert influence[3] < -0.2 < 0.2 < influence[0]


def test_the_single_cores_are_kept_as_they_were_aligned():
    region = combined([lake("a", AGE / 1000), lake("b", 30 + AGE[20:] / 1000, 52, AGE[20:])])
    for shifted, level in (region, 7.5), (region.relative_to((7000, 9000)), 0):
        values = shifted.core_curves.filter(age=8000)["t_anomaly"].to_list()
        assert values == pytest.approx([level, level], abs=0.1)


def test_ages_with_too_few_cores_are_doubted_and_date_no_change():
    long = lake("long", 9.0 * (AGE > 8000) + (AGE > 3000), sd=0.01)
    lakes = [long, *(lake(name, 1.0 * (AGE[:25] > 3000), 51, AGE[:25], sd=0.01) for name in "abcd")]
    region = combined(lakes)
    assert facts_of(region.notes, "too_few_cores") == {"period": [6250, 10_000]}
    with pytest.warns(UserWarning, match="under 3 cores, and as few as 1"):
        region.period_mean((7000, 9000))
    assert region.largest_change((0, 10_000))["age_median"].item() == pytest.approx(3125, abs=125)
    with pytest.raises(zl.InputError, match="--min-cores"):
        region.largest_change((7000, 10_000))
    everywhere = combined(lakes, min_cores=1).largest_change((0, 10_000))
    assert everywhere["age_median"].item() == pytest.approx(8125, abs=125)


def test_a_gap_in_every_core_stays_a_gap():
    age = AGE[(AGE <= 3000) | (AGE >= 7000)]
    region = combined([lake("a", 0, age=age), lake("b", 0, 52, age)], step=500)
    assert region.summary().filter(pl.col("age").is_between(3500, 6500)).is_empty()
    assert region.period_mean((0, 10_000))["covered"].item() == pytest.approx(0.65)


def test_a_finely_sampled_core_has_no_more_say():
    fine = np.arange(0.0, 10_001, 25)
    region = combined([lake("fine", 2.0 * (fine > 3000), age=fine, n=50), lake("coarse", 0, 55)])
    assert region.period_mean((5000, 7000))["mean"].item() == pytest.approx(1, abs=0.1)


def test_uncertain_ages_blur_a_jump_and_are_not_shared(rng):
    def dated(name):
        chronologies = AGE + rng.normal(0, 500, (400, 1))
        return lake(name, 4.0 * (AGE > 5000), sd=0.01, chronologies=chronologies)

    one = at(combined([dated("a")]), 5000, "sd")
    assert one > 1.5
    four = at(combined(list(map(dated, "abcd"))), 5000, "sd")
    assert four == pytest.approx(one / 2, rel=0.15)


def test_the_default_step_is_near_the_spacing_of_the_samples():
    assert zl.combine([lake("a", 0, n=20)], RECENT).settings["step"] == 200


def test_the_order_of_the_cores_does_not_matter():
    lakes = [lake(name, k * AGE / 5000, 50 + k) for k, name in enumerate("abc")]
    assert np.array_equal(combined(lakes).draws, combined(lakes[::-1]).draws)


def test_a_variable_on_the_log_scale_gives_ratios():
    fitted = FITTED | {"logged": ["t"]}
    lakes = [
        lake(name, level * np.where(AGE > 3000, factor, 1), place, sd=0.1, fitted=fitted)
        for name, level, factor, place in [("a", 300, 4, 50), ("b", 2000, 1, 55)]
    ]
    region = combined(lakes)
    assert region.units == ("ratio",)
    assert at(region, 6000, "median") == pytest.approx(2, rel=0.1)
    assert region.period_mean(RECENT)["mean"].item() == pytest.approx(1)


def test_ratios_are_compared_by_their_ratio():
    fitted = FITTED | {"logged": ["t"]}
    rain = np.select([AGE > 6000, AGE > 3000], [800, 400], 200)
    here, there = (
        combined([lake(n, x, sd=0.1, fitted=fitted)]) for n, x in [("a", rain), ("b", 9e3)]
    )
    answer = here.period_difference((4000, 5000), (7000, 8000))
    assert answer["median", "probability_higher"].row(0) == pytest.approx((0.5, 0), abs=0.01)
    assert here.largest_change((4000, 9000))["change_median"].item() == pytest.approx(0.5, abs=0.01)
    assert here.site_difference(there, (7000, 8000))["median"].item() == pytest.approx(4, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("local", [0, 1.5])
def test_intervals_cover_the_known_history_of_simulated_regions(local, rng):
    truth = 2 * np.sin(AGE / 2000)
    wanted = truth - np.average(truth[:5], weights=[1, 2, 2, 2, 1])
    scores = []
    for _ in range(30):
        latitudes = rng.uniform(50, 52, 8)
        km = KM_PER_DEGREE * np.abs(latitudes[:, None] - latitudes)
        root = np.linalg.cholesky(0.5 * np.exp(-km / 100) + 0.5 * np.eye(8))
        curves = truth[:, None] + noise(rng, 8) @ root.T + local * noise(rng, 8) + latitudes
        ends = [41, 41, *rng.integers(20, 42, 6)]
        lakes = [
            lake(str(k), curves[:end, k], latitudes[k], AGE[:end], n=60)
            for k, end in enumerate(ends)
        ]
        found = combined(lakes).summary()
        scores.append((found["t_anomaly_mean"] - wanted) / found["t_anomaly_sd"])
    # Each region gives about three independent errors, so their spread is known to about 8%.
    assert np.std(scores) == pytest.approx(1, abs=0.2)
    assert np.mean(np.abs(scores) < 1.96) > 0.89


def test_a_sole_link_passes_on_the_whole_of_its_error():
    """The link is in doubt only about one step, which no other core spans."""
    link = lake("link", 0, sd=0.1, n=1000)
    doubt = 3 * np.random.default_rng(1).standard_normal((1000, 1))
    link = replace(link, draws=link.draws + (AGE > 5000)[:, None, None] * doubt)
    young = [lake(f"young {k}", 0, age=AGE[:16], sd=0.1) for k in range(3)]
    old = [lake(f"old {k}", 0, age=AGE[26:], sd=0.1) for k in range(3)]
    region = combined([*young, link, *old])
    assert at(region, 9000, "sd") == pytest.approx(3, rel=0.08)
    assert region.cores().filter("sole_link")["core"].to_list() == ["link"]


@pytest.mark.slow
@pytest.mark.parametrize("local", [0, 2])
def test_intervals_cover_the_known_history_beyond_a_sole_link(local, rng):
    truth = -AGE / 1000
    spans = [slice(0, 14)] * 3 + [slice(None)] + [slice(27, None)] * 3
    root = np.linalg.cholesky(0.5 + 0.5 * np.eye(7))
    scores = []
    for _ in range(60):
        curves = truth[:, None] + noise(rng, 7) @ root.T + local * noise(rng, 7)
        lakes = [lake(str(k), curves[rows, k], 50, AGE[rows], n=60) for k, rows in enumerate(spans)]
        found = combined(lakes).summary().filter(age=8500)
        scores.append((found["t_anomaly_mean"].item() + 8) / found["t_anomaly_sd"].item())
    assert np.std(scores) == pytest.approx(1, abs=0.28)  # three standard errors


@pytest.mark.parametrize(("degrees", "correlation"), [(0, 0.5), (100 / KM_PER_DEGREE, 0.5 / np.e)])
def test_neighbours_differ_more_surely_than_strangers(degrees, correlation):
    here = lake("here", 3, n=1000)
    answer = here.site_difference(lake("there", 1, 50 + degrees, n=1000), (2000, 4000))
    alone = here.period_mean((2000, 4000))["sd"].item()
    assert answer["mean"].item() == pytest.approx(2, abs=0.01)
    assert answer["sd"].item() == pytest.approx(alone * np.sqrt(2 - 2 * correlation), rel=0.06)


def test_a_difference_of_changes_drops_the_lakes_own_levels():
    here = lake("here", 10 + AGE / 1000)
    answer = here.site_difference(lake("there", -5, 51), (5000, 6000), minus=RECENT)
    assert answer["mean"].item() == pytest.approx(5, abs=0.01)


def test_a_difference_without_places_warns_and_takes_errors_as_unrelated():
    with pytest.warns(UserWarning, match="--sites"):
        answer = lake("a", 3, None).site_difference(lake("b", 1), (2000, 4000))
    assert answer["shared_error"].item() == 0


def test_two_regions_can_be_compared_but_not_a_region_and_a_core():
    north = combined([lake(name, AGE / 1000, 70) for name in "ab"])
    south = combined([lake(name, 0, 35) for name in "cd"])
    assert north.site_difference(south, (5000, 6000))["mean"].item() == pytest.approx(5, abs=0.01)
    with pytest.raises(zl.InputError, match="two cores, or two composites"):
        north.site_difference(lake("e", 0), (5000, 6000))


def test_calibrations_that_differ_only_in_their_modern_climates_are_refused():
    lakes = [replace(lake(str(k), 0), hull_points=np.array([[0.0], [k]])) for k in (20, 30)]
    with pytest.raises(zl.InputError, match="different ranges"):
        combined(lakes)


def test_what_is_not_known_is_said():
    bare = {"n_samples": 100}
    region = combined([lake(name, k, None, fitted=bare) for k, name in enumerate("abc")])
    assert {note.kind for note in region.notes} == {"no_places", "default_sharing"}


def test_places_may_come_from_a_table_or_a_dict():
    lakes = [lake("a.csv", 0, None), lake("book.xlsx, B", 1, None), lake("c", 2, 40)]
    table = pl.DataFrame({"core": ["A", "b"], "latitude": [51, 52], "longitude": [1, 2]})
    for sites in table, {"a": (51, 1), "B": (52, 2)}:
        assert combined(lakes, sites=sites).cores()["latitude"].to_list() == [51, 52, 40]


def test_a_core_that_is_given_twice_counts_once():
    region = combined([lake("a", 0), lake("a", 0), lake("b", 0)])
    assert len(region.cores()) == 2
    assert facts_of(region.notes, "given_twice")


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (lake("b", 0, fitted={"n_samples": 7}), {}, r"unlike calibrations.*\(100, against 7\)"),
        (replace(lake("b", 0), variables=("u",)), {}, "their variables"),
        (replace(lake("b", 0), units=("K",)), {}, "their units"),
        (replace(lake("b", 0), run={}), {}, "b: .*--time"),
        (lake("b", 0, age_unit="14C yr BP"), {}, "calendar years"),
        (lake("b", 0, age_unit="yr before coring"), {}, "calendar years"),
        (lake("b", 0, None), {}, "no place.*b.*--sites"),
        (lake("b", 0, None), {"sites": {"z": (1, 2)}}, "no row for the core 'b'"),
        (lake("b", 0), {"step": 0.5}, "too large a grid"),
        (lake("b", 0), {"step": -1}, "above 0"),
        (lake("b", 0), {"step": 1e6}, "shorter step"),
        (lake("b", 0), {"reference": (30_000, 31_000)}, "No core has the reference"),
        (lake("b", 0), {"reference": (0, 2)}, "If you meant ka"),
        (lake("b", 0), {"leave_out": ["c"]}, "No core is called 'c'.*a, b"),
        (lake("b", 0), {"leave_out": ["A", "b"]}, "every core"),
        (lake("b", 0), {"min_cores": 3}, "min_cores"),
        (3, {}, "reconstructions or their folders"),
    ],
)
def test_what_cannot_be_combined_is_refused_with_the_reason(other, options, message):
    with pytest.raises(zl.InputError, match=message):
        zl.combine([lake("a", 0), other], **{"reference": RECENT} | options)
