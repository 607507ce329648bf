import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pybtex.database import parse_string

import zanicc_lite as zl
from zanicc_lite.origins import SMPDS_CREDIT

FITTED = {"n_samples": 500, "chains": 2, "iterations": 100}
RIVALS = {"n_samples": 500, "n_taxa": 3, "analogues": 5, "components": [1, 2], "far": 0.3}
RIVALS["scheme"] = "cross-validation"


@pytest.mark.parametrize(
    ("settings", "owners"),
    [
        ({}, set()),
        ({"calibration": FITTED | {"credit": SMPDS_CREDIT}, "time": True}, {"VillegasDiaz2022"}),
        (
            {"calibration": FITTED | {"credit": zl.Calibration.bundled("paper").credit}},
            {"Allen2000"},
        ),
        ({"method": "ess", "comparison": RIVALS}, {"Murray2010", "Overpeck1985", "terBraak1993"}),
    ],
)
def test_the_references_are_exactly_what_is_cited(made_up, settings, owners):
    text, bibtex = made_up(settings=settings, age=None).methods()
    entries = parse_string(bibtex, "bibtex").entries
    name = r"((?:ter )?[A-Z][\w-]+)(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)"
    listed = {
        (" ".join((a := e.persons["author"][0]).prelast_names + a.last_names), e.fields["year"])
        for e in entries.values()
    }
    assert set(re.findall(name, text)) == listed
    assert owners <= set(entries)


def test_a_users_credit_stays_text_in_the_bibtex(made_up):
    credit = "Ø & Co. 5% }\n@misc{x, title={\\input{secret}}} _#$~^"
    text, bibtex = made_up(settings={"calibration": FITTED | {"credit": credit}}).methods()
    entries = parse_string(bibtex, "bibtex").entries
    note = entries["ModernData"].fields["note"]
    assert " ".join(credit.split()) in text
    assert "x" not in entries
    assert note.startswith(r"Ø \& Co. 5\% \textbraceright{}")
    assert not re.search(r"\\input|@|(?<!\\)[&%$#_]|[~^]", note)


def test_the_methods_tell_what_was_done_to_this_core(made_up):
    rows = [("Abies", 70.0, "Abies", "same name"), ("Rumex", 20.0, None, "not in the calibration")]
    rows += [("Betulla", 10.0, "Betula", "your choice")]
    mapping = pl.DataFrame(rows, ["name", "total", "taxon", "why"], orient="row")
    errors = {"mtwa": {"rmse": 2.71, "bias": -0.44, "coverage": 0.936}}
    fitted = FITTED | {"tempering": 0.5}
    fitted["validation"] = {"scheme": "a test by blocks", "n_samples": 400, "variables": errors}
    settings = {"method": "marginal", "tempering": 0.3, "seed": 7, "not_counted": ["Olea"]}
    settings |= {"time": True, "site_share": 0.4, "error_share": 0.9, "error_years": 2500}
    result = made_up(
        n=4,
        variables=("mtwa", "aet_pet"),
        settings=settings | {"calibration": fitted, "reading": {"ages": "bacon.txt"}},
        flags={"poor_fit": [True, True, False, False], "low_count": [False] * 4},
        mapping=mapping.with_columns(terrestrial=True),
        chronologies=np.tile(100.0 * np.arange(4), (30, 1)),
    )
    text, _ = result.relative_to((0, 300), today={"mtwa": 0.2}).methods()
    for fact in [
        "mean temperature of the warmest month (MTWA, °C)",
        "actual to potential evapotranspiration",
        "an ensemble of 30 chronologies in bacon.txt",
        "80.0% of the terrestrial pollen, and we discarded the rest, chiefly Rumex",
        "Betulla (as Betula)",
        "rather than as absent: Olea",
        "power 0.3 on average (in place of the calibration’s own 0.5)",
        "40% was taken to belong to the site",
        "50% to fade on a time scale of 2,500 years",
        "the seed 7",
        "the mean of 0 to 300 cal yr BP",
        "0.2 °C for MTWA",
        "400 modern samples, in a test by blocks",
        "error was 2.7 °C and the bias −0.4 °C (estimate less truth), and 94%",
        "Of the 4 samples, 2 were flagged for a poor fit to every modern climate.",
    ]:
        assert fact in text
    undated = replace(result, core=replace(result.core, age=None, chronologies=None))
    assert "The samples were not dated." in undated.methods()[0]


def test_the_methods_tell_what_the_reader_did(write):
    table = "depth,Age A (cal yr BP),Age B (cal yr BP),Pinus,Betula\n"
    table = write(table + "10,100,110,61.3,38.7\n20,200,230,20.4,79.6\n")
    ages = write("depth,age (cal yr BP)\n0,0\n15,700\n30,900\n", "ages.csv")

    def methods(**options):
        core = zl.read_core(table, pollen_sum=250, **options)
        return zl.Reconstruction(core, np.ones((2, 2, 1)), ("t",), ("",)).methods()[0]

    own = methods(chronology="Age B (cal yr BP)")
    other = methods(ages=ages)
    assert "turned into counts with a pollen sum of 250." in own
    assert "the chronology ‘Age B (cal yr BP)’ that came with the counts" in own
    assert "interpolated" in other
    assert "came with the counts" not in other


OLD_SITE = {"centre": {"mtwa": 13.0, "precip": 900.0}, "from_modern_sites": ["precip"]}
OLD_SITE |= {"common_spread": 4.0, "per_degree": [0.7, 0.07], "own_spread": [0.5, 0.25]}
RESPONSES = {"prior_responses": {"mtwa": [0.7, 0.5], "precip": [0.07, 0.25]}}


@pytest.mark.parametrize(
    "prior", [{"prior": "site", "site_prior": OLD_SITE}, {"prior": "core"} | RESPONSES]
)
def test_each_number_of_a_prior_has_its_variable_and_its_unit(made_up, prior):
    fitted = FITTED | {"logged": ["precip"]}
    settings = {"method": "marginal", "tempering": 0.6, "calibration": fitted} | prior
    text, _ = made_up(variables=("mtwa", "precip"), settings=settings).methods()
    assert "MTWA by 0.7 °C and precipitation by 7%" in text
    assert "0.5 °C for MTWA and 28% for precipitation" in text


@pytest.mark.parametrize(
    "options",
    [{"prior": name} for name in ("modern", "uniform", "core")]
    + [{"prior": "site", "today": {"warmth": 10}}, {"tempering": 1}, {"time": True}]
    + [{"method": "sir", "proposals": 50, "unbiased": False}]
    + [{"method": name, "latent_draws": 2, "prior_inflation": 2} for name in ("ess", "cess")],
    ids=str,
)
def test_every_kind_of_run_has_whole_sentences_and_names_its_prior(toy, toy_calibration, options):
    core = zl.Core(toy.counts[:2], toy.taxa, age=[0, 100])
    result = zl.reconstruct(core, toy_calibration, draws=20, progress=False, **options)
    text, _ = result.methods()
    assert re.search(r"prior (that )?was (uniform|normal|the smoothed)", text)
    assert re.findall(r"None| [.,;)]|\(\)|[.,]{2}|(?<!al)\. [a-z0-9]|[^.\n]\n", text) == []
