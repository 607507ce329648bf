"""The real course is complete and clean, keeps the answers from students, and runs."""

import ast
import re
import zipfile
from functools import cache
from urllib.parse import unquote
from xml.etree import ElementTree

import jupytext
import nbformat
import papermill
import pytest
from course import ROOT, SOURCES, course
from course_figures import figures
from course_folder import write_folder
from course_index import Book
from markdown_it import MarkdownIt

from zanicc_lite.teaching.book import VEGA_LITE

CHAPTERS = sorted(path.name for path in ROOT.glob("notebooks/[0-9]*.ipynb"))
DRAWN = slice(None, None, 16)  # drawing every figure would take too long
RAW = re.compile(r"\{[a-z][\w:-]*\}\}?`|(```|:::)\{|^:(label|class|name):|^\(\S+\)=$|^: ", re.M)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    write_folder(folder, course(Book(ROOT), DRAWN))
    return folder


@cache
def cells(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    return notebook.cells


@cache
def markdown(path):
    """All the Markdown that JupyterLab shows of a file."""
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    outputs = [output for cell in cells(path) for output in cell.get("outputs", [])]
    texts = [cell.source for cell in cells(path) if cell.cell_type == "markdown"]
    return "\n\n".join(texts + [out.get("data", {}).get("text/markdown", "") for out in outputs])


def pages(folder):
    return [*folder.rglob("*.ipynb"), *folder.rglob("*.md")]


def anchors(path):
    """JupyterLab names a heading by its text, with hyphens for spaces."""
    headings = re.findall(r"(?m)^#+ (.*)", markdown(path))
    return {re.sub("[*`]", "", heading).replace(" ", "-") for heading in headings}


def test_no_raw_markup_is_left(built):
    for path in pages(built):
        text = markdown(path)
        if path.suffix == ".ipynb":
            text += "\n".join(cell.source for cell in cells(path))
        assert not RAW.search(text), path


def test_every_link_leads_to_a_file_and_a_heading(built):
    parser, followed = MarkdownIt(), 0
    for path in pages(built):
        html = parser.render(re.sub(r"\$[^$]+\$", "", markdown(path)))
        for address in set(re.findall(r'(?:href|src)="(?!\w+:)(.*?)"', html)):
            name, _, anchor = unquote(address).partition("#")
            target = path.parent / name if name else path
            assert target.is_file(), (path, address)
            assert not anchor or anchor in anchors(target), (path, address)
            followed += 1
    assert followed > 200


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_students_get_the_chapter_without_its_solutions(built, chapter):
    ours, theirs = (built / who / "notebooks" / chapter for who in ("lecturer", "student"))
    source = jupytext.read((ROOT / "notebooks" / chapter).with_suffix(".py"))
    text = "\n".join(c.source if c.cell_type == "markdown" else "<code>" for c in source.cells)
    solutions = re.findall(r"(?s)\{solution-start\}.*?\{solution-end\}", text)
    withheld = "".join(solutions).count("<code>")
    run = [[c for c in cells(path) if c.get("execution_count")] for path in (ours, theirs)]
    assert len(run[0]) == len(run[1]) + withheld == text.count("<code>")
    assert markdown(theirs).count("### Exercise ") == text.count("{exercise}")
    for line in "\n".join(solutions).splitlines():
        if len(line) > 60 and not re.search(r"[{$\[]", line):
            assert line in markdown(ours)
            assert line not in markdown(theirs)
    for cell in run[1]:
        ast.parse(cell.source)
        for read in re.findall(r'"(\.\./[\w/]+\.\w+)"', cell.source):
            assert (theirs.parent / read).is_file()


def test_a_student_notebook_runs_in_its_folder(built):
    chapter = "03_cut_posterior.ipynb"
    parameters = nbformat.read(ROOT / "notebooks" / chapter, 4).metadata.book.test_parameters
    folder = built / "student/notebooks"
    run = papermill.execute_notebook(folder / chapter, None, parameters, cwd=folder)
    outputs = [output for cell in run.cells for output in cell.get("outputs", [])]
    captions = [output.get("data", {}).get("text/markdown", "") for output in outputs]
    assert any(captions)
    assert not RAW.search("\n".join(captions))


def test_answers_to_assignments_reach_only_the_lecturer(built):
    def text(paths):
        return "\n".join(path.read_text(encoding="utf-8") for path in paths)

    student = text([*pages(built / "student"), *built.glob("student/**/*.py")])
    book = text([*ROOT.glob("notebooks/[0-9]*.ipynb"), *ROOT.glob("book/*.md")])
    lecturer = text(built.glob("lecturer/assignments/*.ipynb"))
    for script in SOURCES.glob("[0-9]*.py"):
        answers = [c for c in jupytext.read(script).cells if "answer" in c.metadata.get("tags", [])]
        assert len(answers) >= 5
        for cell in answers:
            lines = [line.strip() for line in cell.source.rpartition('"""')[2].splitlines()]
            informative = [
                line for line in lines if len(line) > 40 and not re.search(r'["\\]|\}`', line)
            ]
            assert all(line in lecturer for line in informative)
            assert not informative or not all(line in student + book for line in informative), (
                cell.source
            )
    assert not list(built.glob("student/marking")) + list(built.glob("student/book/teaching.md"))


def test_every_figure_is_listed_and_the_sampled_ones_are_drawn(built):
    listed = list(figures(Book(ROOT)))
    n_stored = sum(
        p.read_text("utf-8").count('"kind": "figure"') for p in ROOT.glob("notebooks/[0-9]*.ipynb")
    )
    assert len({f.file for f in listed if f.page.path.startswith("notebooks")}) == n_stored
    for figure in listed[DRAWN]:
        drawing = ElementTree.parse(built / "lecturer/figures" / figure.file).getroot()
        assert drawing.findall(".//{*}text") or drawing.findall("{*}image")
        if VEGA_LITE in figure.data:  # a notebook that is not trusted shows a picture instead
            stored = cells(built / "lecturer" / figure.page.path)
            shown = [
                output.get("data", {}) for cell in stored for output in cell.get("outputs", [])
            ]
            assert any({VEGA_LITE, "image/png"} <= set(data) for data in shown)


def test_students_can_install_the_package_from_their_folder(built):
    wanted = (built / "student/requirements.txt").read_text().split()
    assert (built / "student" / wanted[1]).read_text() == (ROOT / "requirements.txt").read_text()
    names = zipfile.ZipFile(built / "student" / wanted[2].partition("[")[0]).namelist()
    assert "zanicc_lite/data/calibration.npz" in names
    assert all(name.startswith("zanicc_lite") for name in names)
