"""The checks pass on the model answers, and fail on the blanks and on typical mistakes."""

import re
import tomllib

import altair as alt
import checks
import nbformat
import pytest
from course import ROOT, SOURCES, page_files
from course_index import Book

MISTAKES = tomllib.loads((SOURCES / "mistakes.toml").read_text(encoding="utf-8"))
CHECKED = ["1_grow_and_prune", "2_sir_for_the_cut", "3_elliptical_slice_sampling"]


@pytest.fixture(scope="module")
def code():
    """The code cells of an assignment, as the course folders have them."""
    book = Book(ROOT)

    def read(name, solutions):
        path = f"assignments/{name}.ipynb"
        notebook = nbformat.reads(page_files(book, book.pages[path], solutions)[path].decode(), 4)
        return [cell.source for cell in notebook.cells if cell.cell_type == "code"]

    return read


def run(cells):
    names = {}
    for cell in cells:
        exec(cell, names)
    return names


def is_check(cell):
    return cell.startswith("checks.")


@pytest.mark.parametrize("name", CHECKED)
def test_model_answer_runs_and_passes_every_check(name, code, capsys):
    cells = code(name, solutions=True)
    run(cells)
    assert capsys.readouterr().out.count("Passed: ") == sum(map(is_check, cells)) >= 2


def test_model_report_runs_and_finds_what_its_text_says(code, data_folder):
    parameters, reading, *rest = code("4_report_on_a_core", solutions=True)
    smaller = "draws, core = 100, core.take(list(range(0, len(core), 5)))"
    # The notebook sets altair up for the book, which must not outlast this test.
    with alt.theme.enable(), alt.renderers.enable(), alt.data_transformers.enable():
        names = run([parameters, reading, smaller, *rest])
    summer, winter, *_ = names["difference"].iter_rows(named=True)
    assert winter["median"] < summer["median"] < 0
    assert names["answers"]["choice"].n_unique() == 5


@pytest.mark.parametrize("name", CHECKED)
def test_blank_runs_but_fails_every_check(name, code):
    cells = code(name, solutions=False)
    names = run(cell for cell in cells if not is_check(cell))
    called = set(filter(is_check, cells))
    assert called == set(filter(is_check, code(name, solutions=True)))
    for cell in called:
        with pytest.raises(checks.CheckFailed, match="still blank"):
            exec(cell, names)


@pytest.mark.parametrize(
    ("name", "mistake"),
    [pytest.param(name, each, id=each["name"]) for name in CHECKED for each in MISTAKES[name]],
)
def test_typical_mistake_fails_its_check(name, mistake, code):
    cells = code(name, solutions=True)
    [last] = [n for n, cell in enumerate(cells) if cell.startswith(f"checks.{mistake['check']}(")]
    answer = "\n".join(cell for cell in cells[:last] if not is_check(cell))
    assert answer.count(mistake["right"]) == 1
    with pytest.raises(checks.CheckFailed, match=f"^{re.escape(mistake['message'])}"):
        run([answer.replace(mistake["right"], mistake["wrong"]), cells[last]])


@pytest.mark.parametrize(
    ("check", "lazy", "message"),
    [
        (checks.grow_and_prune, lambda tree, *_: tree, "never entered"),
        (checks.slice_step, lambda x, *_: x, "stayed where it was"),
        (checks.any_prior, lambda x, *_: x, "stayed where it was"),
    ],
)
def test_a_step_that_never_moves_fails_although_it_keeps_its_target(check, lazy, message):
    with pytest.raises(checks.CheckFailed, match=message):
        check(lazy)


@pytest.mark.parametrize(
    "check", re.findall(r"@_check\ndef (\w+)", (SOURCES / "checks.py").read_text())
)
def test_a_function_that_forgets_to_return_is_told_so_in_words(check):
    with pytest.raises(checks.CheckFailed):
        getattr(checks, check)(lambda *_: None)


@pytest.mark.parametrize("guide", sorted(SOURCES.glob("[0-9]*.md")), ids=lambda path: path.stem)
def test_marks_in_the_guide_add_up_to_those_in_the_assignment(guide):
    assignment = guide.with_suffix(".py").read_text(encoding="utf-8")
    given, part = {}, ""
    for label, marks in re.findall(r"(?m)^\| (\d?)[^|]*\| (\d+) \|", guide.read_text("utf-8")):
        part = label or part
        given[part] = given.get(part, 0) + int(marks)
    assert given == {n: int(m) for n, m in re.findall(r"## (\d)\..*\((\d+) marks\)", assignment)}
    assert f"**Marks:** {sum(given.values())}." in assignment
