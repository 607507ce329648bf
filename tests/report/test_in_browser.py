"""The report, worked by mouse, keyboard and finger. The book's charts have the same script."""

import re
import runpy
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from PIL import Image
from playwright.sync_api import expect

from zanicc_lite import charts

pytestmark = pytest.mark.slow
tools = runpy.run_path(Path(__file__).parents[2] / "book/tools/browser.py")
ODD = "</script><b id=x>=a.b[0]'\"\\"
TIP = "#vg-tooltip-element"
RECORD = [0, 3900]
SHOWN = "async (box) => (await box.view.runAsync()).scale('x').domain()"


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    if not tools["find_chromium"]():
        pytest.skip("needs Chromium: put it on the path, or name it in CHROMIUM")
    with tools["chromium"]() as browser:

        @contextmanager
        def open_report(result, width=1280, **options):
            path = tmp_path_factory.mktemp("report") / "report.html"
            path.write_text(charts.report_html(result, **options), encoding="utf-8")
            with tools["visit"](browser, path, width=width, dark=True) as (page, faults):
                yield page
                assert faults == []

        yield open_report


@pytest.fixture(scope="module", name="desktop")
def desktop_page(opened, made_up):
    flags = {"low_count": np.arange(40) == 30}
    result = made_up(variables=("mtwa", "mtco", "precip"), settings={"time": True}, flags=flags)
    with opened(result.relative_to((0, 500), today={"mtwa": 9})) as page:
        yield page


@pytest.fixture(scope="module", name="phone")
def phone_page(opened, made_up):
    with opened(made_up(), width=tools["PHONE"]) as page:
        yield page


def shown(page):
    return page.locator(".chart").first.evaluate(SHOWN)


def place_of(page, age):
    """Go back to the whole of the first curve, and find an age on the screen."""
    page.locator("svg").first.dispatch_event("dblclick")
    page.evaluate("scrollTo(0, 0)")
    assert shown(page) == RECORD
    band = page.locator(".mark-area path").first.bounding_box()
    return band["x"] + band["width"] * (1 - age / RECORD[1]), band["y"] + band["height"] / 2


@pytest.mark.parametrize("screen", ["desktop", "phone"])
def test_the_finding_the_doubt_and_a_curve_fill_the_first_screen(request, screen):
    page = request.getfixturevalue(screen)
    _, curve = place_of(page, 0)
    found, doubt = (page.locator(name).bounding_box()["y"] for name in ("#found", "#doubt"))
    assert found < doubt < curve < 600
    page.emulate_media(media="print")
    expect(page.locator("#finding")).to_be_visible()
    page.emulate_media(media="screen")


def test_the_contents_lead_to_every_section(desktop):
    links = desktop.get_by_role("navigation").get_by_role("link")
    assert links.all_inner_texts() == desktop.locator("h2").all_inner_texts()
    links.get_by_text("Methods").click()
    expect(desktop.get_by_role("heading", name="Methods")).to_be_in_viewport()


def test_the_keys_go_on_from_a_sample_that_was_clicked(desktop):
    x, y = place_of(desktop, 2000)
    desktop.mouse.click(x, y + 140)  # in the second panel
    desktop.keyboard.press("ArrowLeft")
    expect(desktop.locator(TIP)).to_contain_text("2,100Sample22Median MTCO")
    desktop.mouse.move(0, 0)
    expect(desktop.locator(TIP)).to_be_hidden()


@pytest.mark.parametrize(
    ("typed", "stretch", "message"),
    [
        (("1", "1.5"), [1000, 1500], "ka"),
        (("10", "150"), [10, 150], "^$"),
        (("5000", "6000"), [0, 3900], "0 to 3,900"),
        (("700", "700"), [0, 3900], "0 to 3,900"),
    ],
)
def test_a_typed_range_is_shown_or_else_explained(desktop, typed, stretch, message):
    place_of(desktop, 0)
    form = desktop.locator(".chart-range").first
    form.locator("input").evaluate_all("(all, x) => all.forEach((b, k) => b.value = x[k])", typed)
    form.dispatch_event("change")
    assert shown(desktop) == stretch
    expect(form.locator("output")).to_have_text(re.compile(message))
    form.get_by_role("button", name="Show all").click()
    expect(form.locator("input").last).to_have_value("3900")
    expect(form.locator("output")).to_be_empty()


def test_each_panel_tells_of_its_own_lines_and_a_diatom_figure_is_named_for_them(opened, made_up):
    result = made_up(variables=("pH",), proxy="diatoms", flags={"low_count": np.arange(40) == 20})
    rival = pl.DataFrame({"age": [1000.0, 3000.0], "pH": [5.0, 7.0]})
    with opened(result, width=tools["PHONE"], compare={"rival": rival}) as page:
        for age, value in (2000, "6"), (3500, "none here"):
            page.touchscreen.tap(*place_of(page, age))
            expect(page.locator(TIP)).to_contain_text(f"rival (°C){value}")
        page.locator(".mark-rect path").first.tap(force=True)  # the flag's tick
        expect(page.locator(TIP)).to_have_text("Age (cal yr BP)2,000Sample21Flagslow count")
        with page.expect_download() as download:
            page.get_by_role("button", name="PNG").first.tap()
        assert download.value.suggested_filename == "pH.png"
        page.get_by_role("button", name="Copy").tap()
        expect(page.locator("[data-copy]")).to_have_text("Copied")


def test_the_mouse_and_the_keyboard_find_the_nearest_sample_and_its_flags(desktop):
    desktop.mouse.move(*place_of(desktop, 2040))
    expect(desktop.locator(TIP)).to_contain_text("95% interval (°C)19.5 to 20.5")
    desktop.locator("svg").first.press("Home")
    for _ in range(9):
        desktop.keyboard.press("ArrowRight")
    expect(desktop.locator(TIP)).to_contain_text("Flagslow count")
    assert desktop.input_value("select") == "31"


def test_a_range_is_dragged_or_typed_and_stays_within_the_record(desktop):
    start, end = place_of(desktop, 2000), place_of(desktop, 1000)
    desktop.mouse.move(*start)
    desktop.mouse.down()
    desktop.mouse.move(*end, steps=2)
    desktop.mouse.up()
    assert shown(desktop) == pytest.approx([1000, 2000], abs=15)
    desktop.keyboard.down("Control")
    for _ in range(5):
        desktop.mouse.wheel(0, 100)
    desktop.keyboard.up("Control")
    expect(desktop.get_by_role("button", name="Show all").first).to_be_disabled()
    assert shown(desktop) == RECORD
    desktop.get_by_label("From", exact=True).first.fill("3000")
    desktop.get_by_label("To", exact=True).first.fill("9999")
    desktop.keyboard.press("Enter")
    assert shown(desktop) == [3000, 3900]
    desktop.get_by_role("button", name="Show all").first.click()
    assert shown(desktop) == RECORD


def test_the_picker_shows_the_sample_that_is_picked(desktop):
    cells = """box => box.view.scenegraph().root.items[0].items
        .find((mark) => mark.name == "concat_0_group").items[0].items
        .find((mark) => mark.marktype == "rect").items.map((item) => item.datum)"""
    desktop.select_option("select", label="21 · 2,000 cal yr BP")
    picker = desktop.locator(".chart:has(select)")
    expect(picker.locator("svg")).to_contain_text("MTCO (°C): median 20, 95% 19.5 to 20.5")
    found = pl.DataFrame(picker.evaluate(cells))
    assert found["share"].sum() == pytest.approx(1)
    assert 15 < found["x"].min() < 20 < found["x2"].max() < 25


def test_saved_figures_are_ready_for_print(desktop, tmp_path):
    desktop.select_option("select", "7")
    for name, kind in ("climate", "SVG"), ("climate", "PNG"), ("sample", "SVG"):
        with desktop.expect_download() as download:
            desktop.locator(f"[data-name={name}]").get_by_role("button", name=kind).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    curves = ElementTree.parse(tmp_path / "climate.svg").getroot()
    assert curves.get("width") == "180mm"
    assert "MTWA (°C)" in "".join(curves.itertext())
    assert curves.findall(".//*[@opacity='0']") == []
    with Image.open(tmp_path / "climate.png") as picture:
        assert (picture.width, round(picture.info["dpi"][0])) == (2126, 300)
        assert picture.convert("L").getpixel((2, 2)) == 255
    assert "Sample 7 · 600 cal yr BP" in (tmp_path / "sample_7.svg").read_text(encoding="utf-8")


def test_the_methods_are_copied_without_the_themes_colours(desktop):
    desktop.get_by_role("button", name="Copy").click()
    desktop.evaluate(
        """addEventListener("paste", (event) => { const { clipboardData: data } = event;
            window.pasted = Object.fromEntries(data.types.map((t) => [t, data.getData(t)]));
            event.preventDefault() })"""
    )
    desktop.get_by_label("From", exact=True).first.press("ControlOrMeta+v")
    pasted = desktop.wait_for_function("window.pasted", timeout=5000).json_value()
    assert list(pasted) == ["text/plain"]
    assert pasted["text/plain"].startswith("We reconstructed")


def test_a_tap_shows_a_whole_tooltip_that_stays_until_a_scroll(phone):
    tip = phone.locator(TIP)
    for age in 100, 3800, 2000:
        x, y = place_of(phone, age)
        phone.touchscreen.tap(x, y)
        expect(tip).to_contain_text(f"(cal yr BP){age:,}")
        box = tip.bounding_box()
        assert 0 <= box["x"] <= tools["PHONE"] - box["width"]
    tools["swipe"](phone, (x, y + 100, x + 10, y - 50))
    phone.wait_for_function("scrollY > 0")
    expect(tip).to_be_hidden()
    assert shown(phone) == RECORD
    phone.touchscreen.tap(1, 1)  # stops the fling


def test_fingers_zoom_and_pan_within_the_record_and_a_turn_keeps_the_zoom(phone):
    x, y = place_of(phone, 1950)
    tools["swipe"](phone, (x - 20, y, x - 80, y), (x + 20, y, x + 80, y))
    young, old = shown(phone)
    assert (old - young, (old + young) / 2) == pytest.approx((3900 / 4, 1950), abs=40)
    for _ in range(3):
        tools["swipe"](phone, (x - 100, y, x + 100, y))
    assert shown(phone) == pytest.approx([3900 - (old - young), 3900])
    phone.evaluate("delete document.querySelector('.chart').dataset.drawn")
    phone.set_viewport_size({"width": 700, "height": tools["PHONE"]})
    phone.wait_for_function(tools["FINISHED"])
    assert shown(phone) == pytest.approx([3900 - (old - young), 3900])


def test_names_with_markup_stay_text_in_the_page_and_its_charts(opened, made_up):
    names = {"name": ODD, "taxa": (ODD, "B"), "age_unit": ODD, "notes": [ODD]}
    row = {"name": ODD, "total": 30.0, "taxon": "Abies", "terrestrial": True, "why": "a reason"}
    mapping = pl.DataFrame([row])
    result = made_up(variables=(ODD, "x"), mapping=mapping, **names)
    with opened(result, compare={ODD: result.draws[:, 0]}) as page:
        assert page.locator("#x").count() == 0
        assert page.title().startswith(ODD)
        page.set_viewport_size({"width": tools["PHONE"], "height": 800})
        page.get_by_text("Where each").click()
        page.wait_for_function("() => !!document.querySelector('.folded')")
        assert page.locator(".scroll").evaluate("(table) => table.scrollWidth <= table.clientWidth")
        for place in ("h1", "#found", ".notes", "#mapping", "#methods", "select"):
            assert ODD in page.locator(place).text_content()
        for drawing in page.locator(".chart svg").all():
            assert ODD in drawing.text_content()
        page.locator("svg").first.hover()
        assert ODD in page.locator(TIP).text_content()


@pytest.mark.parametrize(("n", "p"), [(1, 1), (2, 5)])
def test_any_shape_of_result_draws_on_a_desktop_and_a_phone(opened, made_up, n, p):
    with opened(made_up(n, tuple("abcde"[:p]), age=None)) as page:
        assert tools["narrow"](page) == []
        assert page.locator(".wide svg").count() == 2  # the pollen diagrams, which scroll
        widths = [float(s.get_attribute("width")) for s in page.locator("svg:not(.wide *)").all()]
    assert len(widths) == 2
    assert max(widths) < 1.1 * tools["PHONE"]  # redrawn to fit, not merely scaled down
