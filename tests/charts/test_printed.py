import re
from xml.etree import ElementTree

import altair as alt
import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.charts.diagram import EXAGGERATION, SUMMARY
from zanicc_lite.charts.groups import HERBACEOUS, OTHER, WOODY, groups_of
from zanicc_lite.data.taxa import TAXA


def test_the_papers_taxa_fall_into_trees_and_herbs():
    groups = dict(zip((*TAXA, "Navicula"), groups_of((*TAXA, "Navicula")), strict=True))
    herbs = dict.fromkeys(["Artemisia", "Chenopodiaceae", "Cyperaceae", "Gramineae"], HERBACEOUS)
    assert {k: v for k, v in groups.items() if v != WOODY} == herbs | {"Navicula": OTHER}


def test_the_diagram_has_one_scale_exaggerates_the_rare_and_sums_every_taxon(tables):
    counts = [[24, 60, 1, 15]] * 3
    core = zl.Core(counts, ["Poaceae", "Pinus", "Tilia", "Rumex"], [0, 100, 1000], [0, 50, 100])
    chart = charts.pollen_diagram(core)
    shapes = [t.group_by("shape", maintain_order=True).first() for t in tables(chart, "group")]
    pale, solid, sums = (dict(enumerate(t["x"] - t["x2"])) for t in shapes)
    scale = solid[0] / 60
    assert sorted(solid.values()) == pytest.approx(scale * np.array([1, 15, 24, 60]), abs=0.11)
    assert shapes[1]["group"].to_list() == [WOODY, WOODY, HERBACEOUS, HERBACEOUS]
    assert list(pale.values()) == pytest.approx([min(EXAGGERATION * scale, 14)], abs=0.11)
    assert list(sums.values()) == pytest.approx([0.61 * SUMMARY, 0.39 * SUMMARY], abs=0.11)
    depths = dict(tables(chart, "text")[0]["text", "y"].rows())
    assert (depths[40], depths[80]) == (80, 640)


def test_the_bars_of_a_change_add_up_to_it(tables):
    taxa = {"taxon": ["A", "B", "C"], "effect": [0.5, -2, 0.1]}
    about = {"change": "Up", "variable": "t", "unit": "°C", "total": -1.0}
    drivers = pl.DataFrame(taxa | about | {"percent_before": 0.4, "percent_after": 12.0})
    assert tables(charts.drivers_chart(drivers, n_taxa=2), "pull")[0].rows() == [
        ("B, 0.4 → 12%", -2),
        ("A, 0.4 → 12%", 0.5),
        ("all else", 0.5),
    ]


@pytest.mark.parametrize(("columns", "mm"), [(1, 90), (2, 180)])
@pytest.mark.slow
def test_a_figure_has_its_printed_size_and_keeps_text_as_text(made_up, tmp_path, columns, mm):
    odd = '</text><script>&"a\x07'
    chart = made_up(variables=("x",), age_unit=odd).chart(width=280 * columns)
    svg, pdf, png = (
        charts.save_figure(chart, tmp_path / f"a.{kind}", columns=columns).read_bytes()
        for kind in ("svg", "pdf", "png")
    )
    root = ElementTree.fromstring(svg)
    assert root.get("width") == f"{mm}mm"
    assert odd[:-1] in "".join(root.itertext())
    assert 7 < 12 * mm / float(root.get("viewBox").split()[2]) * 72 / 25.4 < 10.5  # points
    assert float(re.search(rb"MediaBox ?\[0 0 ([\d.]+)", pdf)[1]) == pytest.approx(mm * 72 / 25.4)
    assert int.from_bytes(png[16:20]) == pytest.approx(mm / 25.4 * 300, abs=1)
    assert int.from_bytes(png.partition(b"pHYs")[2][:4]) == pytest.approx(300 / 0.0254, abs=1)
    with pytest.raises(zl.InputError, match="overwrite=True"):
        charts.save_figure(chart, tmp_path / "a.svg")


def test_a_chart_that_cannot_be_printed_says_why_and_leaves_no_file(tmp_path):
    chart = alt.Chart({"values": [{"a": 1}]}).mark_point().transform_filter("no_such_function()")
    with pytest.raises(zl.InputError, match="no_such_function"):
        charts.save_figure(chart, tmp_path / "a.svg")
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_an_edited_figure_is_set_aside(made_up, tmp_path):
    chart = made_up(n=3).chart()
    path = charts.save_figure(chart, tmp_path / "a.svg", columns=1)
    ours = charts.save_figure(chart, path, overwrite=True).read_bytes()
    path.write_bytes(b"retouched")
    charts.save_figure(chart, path, overwrite=True)
    found = {file.name: file.read_bytes() for file in tmp_path.glob("*.svg")}
    assert found == {"a.svg": ours, "a.earlier-1.svg": b"retouched"}
