"""Ages with bounds: finding the bounds, and drawing ordered chronologies from them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from zanicc_lite.notes import facts_of
from zanicc_lite.readers.bounds import draw_chronologies
from zanicc_lite.readers.cores import read_core

DEPTH = np.array([10, 50, 90, 130])
BEST = np.array([1000, 4000, 7000, 10000])
YOUNG = BEST - 100
OLD = BEST + 300
CORE = pd.DataFrame({"depth": DEPTH, "Pinus": [200, 300, 400, 500]})


def csv(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def row(label, cells):
    return ",".join(map(str, [label, *cells])) + "\n"


def neotoma():
    samples = [
        {
            "depth": int(depth),
            "ages": [
                {"chronologyid": 1, "age": best + 9, "ageolder": best + 900, "ageyounger": 0},
                {"chronologyid": 2, "age": best, "ageolder": best + 300, "ageyounger": best - 100},
            ],
            "datum": [{"variablename": "Pinus", "units": "NISP", "value": 200}],
        }
        for depth, best in zip(DEPTH, BEST.tolist(), strict=True)
    ]
    return json.dumps({"defaultchronology": 2, "samples": samples})


AGE_FILES = {
    "Bacon": {"depth": DEPTH, "min": YOUNG, "max": OLD, "median": BEST, "mean": BEST + 30},
    "clam": {"depth": DEPTH, "min95%": YOUNG, "max95%": OLD, "best": BEST, "accrate": 75.0},
    "Bchron": {"Depth": DEPTH, "2.5%": YOUNG, "25%": BEST - 30, "50%": BEST, "97.5%": OLD},
    "quartiles": {"Depth": DEPTH, "25%": BEST - 34.4, "50%": BEST, "75%": BEST + 103.2},
    "in order, in ka": {"lower": YOUNG / 1e3, "age (ka)": BEST / 1e3, "upper": OLD / 1e3},
    "BC/AD": {"depth": DEPTH, "min": 1950 - OLD, "max": 1950 - YOUNG, "median": 1950 - BEST},
}
OWN = {
    "neotoma": neotoma(),
    "explorer": row("name,group,element,units,context", "abcd")
    + row("Model,Calendar years BP,,,", map("{}/{}/{}".format, OLD, BEST, YOUNG))
    + row("Pinus,TRSH,pollen,NISP,", CORE.Pinus),
    "columns": csv(CORE.assign(ageolder=OLD, age=BEST, ageyounger=YOUNG)),
    "two chronologies": csv(
        CORE.assign(min_age=BEST - 900, age_14C=BEST - 9, max_age=BEST + 900).assign(
            cal_age_min=YOUNG, cal_age=BEST, cal_age_max=OLD
        )
    ),
}


@pytest.mark.parametrize("layout", [*AGE_FILES, *OWN])
def test_the_chronologies_have_the_bounds_of_the_file(write, layout):
    if layout in OWN:
        core = read_core(write(OWN[layout]))
    else:
        core = read_core(write(csv(CORE)), ages=write(csv(AGE_FILES[layout]), "ages.csv"))
    assert core.age == pytest.approx(BEST)
    assert facts_of(core.notes, "drawn_chronologies")
    # Over 4,000 ages, a share of 2.5% has a standard error of 0.25%.
    assert np.mean(core.chronologies < YOUNG) == pytest.approx(0.025, abs=0.01)
    assert np.mean(core.chronologies > OLD) == pytest.approx(0.025, abs=0.01)


@pytest.mark.parametrize(("heading", "sd"), [("sd", 80), ("age error (2 sigma)", 40)])
def test_an_error_beside_the_ages_gives_their_spread(write, heading, sd):
    core = read_core(write(csv(CORE.assign(age=BEST, **{heading: 80}))))
    assert core.chronologies.std(axis=0) == pytest.approx(sd, rel=0.1)


def test_bounds_are_interpolated_and_leave_undated_samples_undated(write):
    core = write(csv(CORE.assign(depth=[130, 30, 70, 140])))
    core = read_core(core, ages=write(csv(AGE_FILES["Bacon"]), "ages.csv"))
    np.testing.assert_allclose(np.median(core.chronologies, 0), [1e4, 2500, 5500, np.nan], atol=25)


def test_columns_that_do_not_enclose_the_ages_or_are_ignored_are_no_bounds(write):
    path = write(csv(CORE.assign(age=BEST, min_age=BEST + 50, max_age=OLD)))
    assert read_core(path).chronologies is None
    assert read_core(write(OWN["columns"]), columns=["ignore=ageolder"]).chronologies is None


def test_close_samples_keep_their_order_and_their_marginals():
    best = np.arange(400) * 25.0  # far closer than their errors
    younger = 80 + 40 * np.sin(best / 900)
    older = 1.5 * younger
    drawn = draw_chronologies(best, younger, older)
    assert (np.diff(drawn, axis=1) >= 0).all()
    scores = (drawn - best) / np.where(drawn < best, younger, older)
    for level in 0.025, 0.16, 0.5, 0.84, 0.975:
        error = np.sqrt(level * (1 - level) / len(drawn))
        below = np.mean(scores < norm.ppf(level), axis=0)
        assert abs(below - level).max() < 5 * error
        assert abs(below.mean() - level) < 2 * error


def test_a_core_repeats_its_chronologies_and_shares_them_with_no_other():
    sd = np.full(4, 50.0)
    first, again, other = (draw_chronologies(BEST + shift, sd, sd) for shift in (0, 0, 1))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first[:, 0], other[:, 0])[0, 1]) < 4 / np.sqrt(len(first))


def test_the_methods_call_the_chronologies_an_approximation(write, made_up):
    core = read_core(write(OWN["columns"]))
    dating = {"age": core.age, "chronologies": core.chronologies, "notes": core.notes}
    text, _ = made_up(4, **dating).methods()
    assert "took for a 95% interval. We drew 1,000 ordered chronologies" in text
    assert "is an approximation" in text
