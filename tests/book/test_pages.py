"""The book builds without warnings or data, and every page works in a browser with no network."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
tools = runpy.run_path(ROOT / "book/tools/browser.py")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    command = [Path(sys.executable).with_name("jupyter-book"), "build", ROOT, "-qW", "--keep-going"]
    no_data = os.environ | {"ZANICC_LITE_DATA": str(folder)}
    build = subprocess.run([*command, "--path-output", folder], env=no_data, capture_output=True)
    assert build.returncode == 0, build.stderr.decode()
    return folder / "_build/html"


@pytest.fixture(scope="module")
def browser():
    if not tools["find_chromium"]():
        pytest.skip("needs Chromium: put it on the path, or name it in CHROMIUM")
    with tools["chromium"]() as running:
        yield running


def test_contents_list_every_chapter_and_page():
    found = [*ROOT.glob("notebooks/[0-9]*.py"), *ROOT.glob("book/*.md")]
    assert sorted(PAGES) == sorted(f"{path.parent.name}/{path.stem}" for path in found)


def test_no_page_is_over_three_megabytes(site):
    sizes = {page: (site / f"{page}.html").stat().st_size for page in PAGES}
    assert {page: size for page, size in sizes.items() if size >= 3e6} == {}


@pytest.mark.parametrize("page", PAGES)
def test_page_has_no_faults_on_a_desktop_or_a_phone(page, site, browser):
    with tools["visit"](browser, site / f"{page}.html") as (opened, faults):
        charts = opened.locator(".chart, img.picture").count()
        faults += tools["narrow"](opened)
    assert faults == []
    assert charts or not page.startswith("notebooks")


def test_the_browser_check_notices_each_kind_of_fault(browser, tmp_path):
    path = tmp_path / "faulty.html"
    path.write_text(
        """<article><p>left as $x^2$</p><div class="math"></div><div style="width: 3000px">.</div>
        <div class="chart" data-drawn data-alt="blank"></div>
        <img src="http://localhost/picture.png"><script>undefined_name</script></article>"""
    )
    with tools["visit"](browser, path) as (_, faults):
        kinds = {fault.partition(":")[0] for fault in faults}
    assert kinds >= {
        "bad image",
        "empty chart",
        "outside request",
        "script error",
        "unrendered markup",
        "unrendered maths",
        "wider than the screen",
    }
