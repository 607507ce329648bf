"""Fossils other than pollen get their own words, and none of the rules for pollen."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.cli import main
from zanicc_lite.proxies import proxy_named
from zanicc_lite.report import drawing

OF_POLLEN = r"(?i)pollen|grain|steppe|ice age|flora\b|vegetation|terrestrial|shrub|herbs|farming"


@pytest.fixture(scope="module")
def diatoms(toy_calibration):
    """Its taxa have the names of plants, so that any rule for pollen would show."""
    return replace(toy_calibration, origin=replace(toy_calibration.origin, proxy="diatoms"))


def test_a_proxy_may_be_spelt_as_people_do():
    spelt = ["Diatom", "forams", "testate-amoebae", "Testate amoeba", "other"]
    assert [proxy_named(name).units for name in spelt] == [
        *("valves", "tests", "tests", "tests", "specimens")
    ]
    with pytest.raises(zl.InputError, match="Did you mean 'pollen'"):
        proxy_named("polen")


def test_pollen_synonyms_never_touch_another_proxy(toy_calibration, diatoms):
    names = ["abies", "Betula nana", "Picea/Abies", "Nuphar", "Corylus avellana", "Fagus"]
    frame = pl.DataFrame(
        dict(zip(names, [[40, 71], [33, 9], [5, 8], [7, 2], [20, 4], [90, 80]], strict=True))
    )
    as_pollen = zl.read_core(frame, calibration=toy_calibration)
    assert as_pollen.counts[0].tolist() == [40, 33, 20, 90, 0, 0]

    core = zl.read_core(frame, calibration=diatoms)
    assert core.counts[0].tolist() == [40, 0, 0, 90, 0, 0]
    assert (core.proxy, core.not_counted, core.farming) == ("diatoms", (), None)
    assert core.mapping["terrestrial"].all()
    assert not re.search(OF_POLLEN, " ".join([*core.notes, *core.roles, *core.mapping["why"]]))


def test_a_misspelt_species_is_suggested_but_not_one_of_the_same_genus(diatoms):
    taxa = ("Eunotia incisa", "Eunotia exigua", "Navicula minima", "AC013A", "E", "F")
    frame = pl.DataFrame({"Eunotia incissa": 5, "Navicula radiosa": 9, "AC014A": 3, "AC013A": 200})
    why = zl.read_core(frame, calibration=replace(diatoms, taxa=taxa)).mapping["why"]
    assert ["did you mean" in text for text in why] == [True, False, False, False]


def test_fit_stores_the_proxy_and_speaks_of_it(toy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    counts = np.column_stack([toy.counts[:60], 3 * (np.arange(60) < 2)])
    shares = pl.DataFrame(100 * counts / counts.sum(axis=1, keepdims=True), [*toy.taxa, "Rara"])
    shares.with_columns(pH=toy.climate[:60, 0]).write_csv("lakes.csv")
    command = "fit lakes.csv --climate pH --proxy chironomids --out m.npz --iterations 8 --trees 2"
    for total, status in ("", "1"), ("--count-sum 80", "0"):
        with pytest.raises(SystemExit, match=status):
            main(f"{command} {total}".split())
    said = capsys.readouterr().err
    assert "head capsules were counted in a sample with --count-sum N" in said
    assert "at most 2 samples (1 of 7): Rara" in said
    assert not re.search(OF_POLLEN, said)
    assert zl.Calibration.load("m.npz").origin.proxy == "chironomids"


@pytest.mark.slow
def test_a_results_folder_never_speaks_of_pollen(toy, diatoms, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(drawing, "chart_script", lambda: "")
    diatoms.save("m.npz")
    counts = toy.counts[np.argsort(toy.climate[:, 0])[::30]]
    shares = pl.DataFrame(100 * counts / counts.sum(axis=1, keepdims=True), toy.taxa)
    shares.with_columns(age=1000 * np.arange(20), Secale=0.5).write_csv("lake.csv")
    command = "reconstruct lake.csv --calibration m.npz --count-sum 90 --time --draws 48 --out x"
    with pytest.raises(SystemExit, match="0"):
        main(command.split())
    folder = tmp_path / "x"
    texts = [*folder.glob("**/*.txt"), *folder.glob("**/*.svg"), folder / "report.html"]
    said = [path.read_text(encoding="utf-8").partition("\nReferences")[0] for path in texts]
    said = [re.sub(r'(?s)<ul class="references">.*?</ul>', "", text) for text in said]
    assert (
        re.findall(
            OF_POLLEN, " ".join([*said, *(path.name for path in texts), *capsys.readouterr()])
        )
        == []
    )
    methods = (folder / "methods.txt").read_text(encoding="utf-8")
    assert "a count of under 100 valves" in methods and "counts of diatoms" in methods
    assert "grains" in pl.read_csv(folder / "summary.csv").columns  # programs rely on that name
    assert zl.Reconstruction.load(folder).core.proxy == "diatoms"
