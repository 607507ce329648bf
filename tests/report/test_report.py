import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.notes import FLAGS, Note, Severity, flag_notes
from zanicc_lite.origins import SMPDS
from zanicc_lite.report.figures import figures
from zanicc_lite.report.flagged import MOST_STRETCHES, stretches


def mapping(name):
    rows = [(name, 30.0, "Abies", True), ("Rumex", 10.0, None, True), ("Typha", 60.0, None, False)]
    frame = pl.DataFrame(rows, ["name", "total", "taxon", "terrestrial"], orient="row")
    return frame.with_columns(why=pl.lit("a reason"))


def warning_box(result):
    box = charts.report_html(result).partition('class="notes warnings"')[2].partition("</ul>")[0]
    return re.findall(r"<li>(.*?)</li>", box)


def caution(result):
    return re.search(r'id="doubt".*?</strong> (.*?)</p>', charts.report_html(result))[1]


def test_the_warning_box_goes_by_severity_and_not_by_wording(made_up):
    reading = [Note("Warning: do not use this!"), Note("Check the ages.", "a", Severity.WARNING)]
    later = [
        Note("Few are flagged.", "b", Severity.CAUTION, share_flagged=0.05),
        Note("Some are flagged.", "c", Severity.WARNING, share_flagged=0.2),
        Note("Most are flagged.", "d", Severity.WARNING, share_flagged=0.8),
        Note("All is well.", "e", Severity.GRAVE),
    ]
    result = replace(made_up(n=3, notes=reading), notes=tuple(later))
    assert caution(result) == "All is well."
    assert warning_box(result) == ["Check the ages.", "Most are flagged.", "Some are flagged."]
    assert warning_box(replace(made_up(n=3, notes=reading[:1]), notes=(later[0],))) == []


def test_an_option_in_a_warning_is_code_and_the_rest_stays_text(made_up):
    note = Note("<b>A--b</b>: add --not-counted.", "a", Severity.WARNING)
    written = "&lt;b&gt;A--b&lt;/b&gt;: add <code>--not-counted</code>."
    other = Note("Look.", "b", Severity.GRAVE)
    assert caution(replace(made_up(n=3), notes=(note,))) == written
    assert warning_box(replace(made_up(n=3), notes=(other, note))) == [written]


def test_warnings_of_one_kind_do_not_crowd_out_the_rest(made_up):
    far = [Note(f"{name} is far off.", "today", Severity.WARNING) for name in "ABC"]
    steppe = Note("Half are steppe.", "steppe", Severity.WARNING, share_flagged=0.5)
    result = replace(made_up(n=3), notes=(*far, steppe))
    assert [caution(result), *warning_box(result)] == ["Half are steppe.", "A is far off."]


def test_a_site_far_south_of_the_calibration_is_told_before_the_finding(made_up):
    result = replace(made_up(n=3), notes=tuple(SMPDS.doubts_of_latitude(-35)))
    page = charts.report_html(result)
    assert "35.0° S" in caution(result)
    assert page.index('id="doubt"') < page.index('id="found"')


@pytest.mark.parametrize("flag", FLAGS)
def test_any_one_flag_draws_the_ticks_that_the_caption_promises(made_up, flag):
    def climate_figure(raised):
        return next(figures(made_up(n=3, flags={flag: raised}), None, None))

    ticks = f"x,flag\n100,{flag.replace('_', ' ')}\n"
    flagged = climate_figure([False, True, False])
    assert "Ticks mark" in flagged.caption
    assert flagged.spec["vconcat"][-1]["layer"][0]["mark"]["type"] == "tick"
    assert ticks in flagged.spec["datasets"].values()
    assert "Ticks mark" not in climate_figure([False] * 3).caption


def test_undated_samples_get_a_chart_of_their_own(made_up):
    page = charts.report_html(made_up(n=3, age=[0, np.nan, 9], depth=[1, 2, 3]))
    assert "Each variable against depth" in page
    assert "against depth" not in charts.report_html(made_up(n=3, depth=[1, 2, 3]))


def test_the_share_of_pollen_used_leaves_out_aquatics(made_up):
    assert "<strong>75.0%</strong>" in charts.report_html(made_up(mapping=mapping("Abies alba")))


def test_a_check_that_was_not_made_is_not_reported_as_passed(made_up):
    flags = {"fit_percentile": [np.nan] * 2, "poor_fit": [False] * 2, "low_count": [True] * 2}
    page = charts.report_html(made_up(n=2, flags=flags))
    assert "<code>low_count</code>" in page
    assert FLAGS["poor_fit"].reason not in page


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"tempering": 0.4, "prior": "uniform"}, "power 0.4", "resampling"),
        ({"method": "sir", "proposals": 1234}, "1,234 proposals", "integrated"),
        ({"method": "cess", "latent_draws": 2}, "softly confined", "resampling"),
    ],
)
def test_the_methods_describe_the_run(toy, toy_calibration, options, said, unsaid):
    core = zl.Core(toy.counts[:2], toy.taxa)
    result = zl.reconstruct(core, toy_calibration, draws=20, progress=False, **options)
    methods = " ".join(charts.report_html(result).partition('id="methods"')[2].split())
    methods = methods.partition("</p>")[0]
    assert "600 modern samples of 6 taxa" in methods
    assert said in methods
    assert unsaid not in methods


@pytest.mark.slow
def test_ten_thousand_samples_make_a_page_under_eight_megabytes(made_up):
    assert len(charts.report_html(made_up(10_000, ("a", "b", "c")))) < 8e6


def test_flagged_samples_are_told_as_periods_and_so_is_a_flagged_reference(made_up):
    raised = np.isin(np.arange(40), [0, 1, 20, 21, 22, 30])
    result = made_up(flags={"steppe": raised}, settings={"time": True})
    page = " ".join(charts.report_html(result.relative_to((0, 500))).split())
    assert "0 to 100 (2 of 2 samples); 2,000 to 2,200 (3 of 3 samples); 3,000." in page
    assert FLAGS["steppe"].consequence in page
    assert "In 2 of its 6 samples, the pollen is of steppe" in page
    assert "not checked for close modern analogues" in page
    checked = made_up(flags={"no_analogue": raised}, settings={"time": True})
    page = charts.report_html(checked.relative_to((500, 1500)))
    assert "is itself flagged" not in page
    assert "not checked for close" not in page


def test_many_scattered_flags_make_a_few_stretches_that_hold_them_all():
    raised = np.arange(200) % 2 == 0
    raised[100:150] = False
    found = stretches(np.arange(200.0)[::-1], raised[::-1])
    assert len(found) == MOST_STRETCHES
    assert sum(flagged for _, _, flagged, _ in found) == raised.sum()
    assert (found[-2][1], found[-1]) == (98, (150, 198, 25, 49))


def test_a_flag_is_told_once_but_advice_that_its_note_adds_is_kept(made_up):
    flags = {"steppe": np.arange(40) < 20, "poor_fit": np.arange(40) < 10}
    poor_fit, steppe = flag_notes(flags)
    advice = Note(f"{steppe} Expect too little cooling.", steppe.kind, steppe.severity)
    assert warning_box(replace(made_up(flags=flags), notes=(poor_fit, advice))) == [advice]
