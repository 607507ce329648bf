"""On a small invented book: what each piece of markup becomes, and what stops the build."""

import nbformat
import pytest
from course import page_files
from course_figures import figures, svg
from course_index import Book
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from zanicc_lite import InputError
from zanicc_lite.teaching.book import VEGA_LITE

TOC = """root: book/intro
parts:
  - numbered: 1
    chapters: [{file: notebooks/01_a, sections: [{file: notebooks/01b}]}, {file: notebooks/02_b}]
"""
INTRO = "# Start\n\n(far)=\n## Far, far away\n\n```{glossary}\nTaxon\n  A kind\n  of plant.\n```"
BIB = r"""@misc{one, author = {B{\"u}hl, A.}, title = {One}, year = {2001}}
@misc{many, author = {Ash, A. and Elm, B. and Yew, C.}, title = {Many}, year = {2002}}"""
EXERCISE = "```{exercise}\n:label: ex\nWhy?\n```\n\n"
OPEN, CLOSE = "```{solution-start} ex\n:class: dropdown\n```", "```{solution-end}\n```"


def shown(source="pass", data=None, **note):
    output = new_output("display_data", data or {"text/plain": "x"}, metadata={"book": note})
    return new_code_cell(source, outputs=[output])


def chart(name, mark="point"):
    spec = {"data": {"values": [{"x": 1}]}, "mark": mark}
    return shown(data={VEGA_LITE: spec}, kind="figure", name=name, caption="C", alt="A")


@pytest.fixture
def book(tmp_path):
    """Make a book whose second chapter has the given cells."""

    def make(*cells):
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        chapters = {"01_a": [chart("a")], "01b": [chart("between")], "02_b": cells}
        files = {"_toc.yml": TOC, "book/intro.md": INTRO, "book/bib/a.bib": BIB}
        for name, content in chapters.items():
            notebook = new_notebook(cells=[new_markdown_cell(f"# Title {name}"), *content])
            files[f"notebooks/{name}.ipynb"] = nbformat.writes(notebook)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return Book(tmp_path)

    return make


def written(book, solutions=False, path="notebooks/02_b.ipynb"):
    return nbformat.reads(page_files(book, book.pages[path], solutions)[path].decode(), 4).cells


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("is {glue:text}`n` now", r"is −3\* now"),
        ("{numref}`fig-b`", "[Figure 2.1](#Figure-2.1)"),
        ("{numref}`fig-between`", "[Figure 1.2](01b.ipynb#Figure-1.2)"),
        ("{numref}`Map %s <fig-a>`", "[Map 1.1](01_a.ipynb#Figure-1.1)"),
        ("{cite:t}`one` {cite:p}`one,\nmany`", "Bühl (2001) (Bühl, 2001; Ash et al., 2002)"),
        ("{ref}`far`", "[Far, far away](../book/intro.md#Far,-far-away)"),
        ("[a\nb](../book/intro.md#far-far-away)", "[a\nb](../book/intro.md#Far,-far-away)"),
        ("{term}`taxa <Taxon>`", "[taxa](../book/intro.md#Far,-far-away)"),
        ("{doc}`01_a`", "[Title 01_a](01_a.ipynb)"),
        ("[the API](../book/api.md)", "the API (in the full book)"),
        ("$$\na\n= b\n$$ (e)\n\n{eq}`e`", "$$ a = b \\tag{2.1} $$\n\n[(2.1)](02_b.ipynb)"),
        (
            ":::{note}\n$a\nb$\n```python\n{x}`y`\n```\n:::",
            "> **Note**\n>\n> $a b$\n>\n> ```python\n> {x}`y`\n> ```",
        ),
        ("```{admonition} Rule\n:class: note\nGo.\n```", "> **Rule**\n>\n> Go."),
        ("Word\n: Meaning\n% a comment\nx", "**Word:** Meaning\n\nx"),
        ("1. a\n   - {doc}`01_a`\n2. b", "1. a\n   - [Title 01_a](01_a.ipynb)\n2. b"),
        ("- a\n\n  :::{tip}\n  b\n  :::\n- c", "- a\n\n  > **Tip**\n  >\n  > b\n\n- c"),
        ("> ```{tip}\n> b\n> ```", "> > **Tip**\n> >\n> > b"),
        ("a|b\n:-|-:\n`x\\|y`|{sub}`2`", "| a | b |\n| :-- | --: |\n| `x\\|y` | <sub>2</sub> |"),
        ("```{admonition} Rule\n---\nclass: note\n---\nGo.\n```", "> **Rule**\n>\n> Go."),
        ("~~~\n# a\n% b\n~~~", "```\n# a\n% b\n```"),
        (
            "\\$1 &amp; *a* __b__ <https://example.org>",
            "\\$1 &amp; *a* __b__ <https://example.org>",
        ),
        ("``{numref}`x` `` and $f[i](x)$", "``{numref}`x` `` and $f[i](x)$"),
    ],
)
def test_markup_becomes_plain_markdown(book, myst, plain):
    cells = written(book(myst, shown(kind="glue", texts={"n": "−3*"}), chart("b")))
    assert [cell.source for cell in cells[:2]] == ["# 2. Title 02_b", plain]
    assert cells[2].outputs == []
    assert cells[3].source == "##### **Figure 2.1**"


def test_an_unnumbered_chapter_keeps_its_title(book):
    assert written(book(), path="notebooks/01b.ipynb")[0].source == "# Title 01b"


def test_a_caption_is_clean_when_stored_and_when_run_again(book):
    caption = {"text/markdown": "After {cite:t}`one`."}
    cells = written(book(shown('show(f"{n} after {{cite:t}}`one`")', caption, kind="caption")))
    assert cells[1].source == 'show(f"{n} after Bühl (2001)")'
    assert cells[1].outputs[0].data["text/markdown"] == "After Bühl (2001)."
    assert cells[2].source == "## References\n\n- A. Bühl. One. 2001."


@pytest.mark.parametrize(
    "cells",
    [
        [EXERCISE + OPEN + "\nsecret", shown("secret = 1"), "secret\n" + CLOSE + "\nAfter."],
        [EXERCISE + "````{solution} ex\nsecret\n```python\nsecret\n```\n````\nAfter."],
    ],
)
def test_only_the_lecturer_gets_a_solution(book, cells):
    student = [cell.source for cell in written(book(*cells))[1:]]
    assert student == ["### Exercise 2.1\n\nWhy?", "# Your work here.", "After."]
    lecturer = "\n".join(cell.source for cell in written(book(*cells), solutions=True))
    assert "#### Solution to Exercise 2.1" in lecturer
    assert lecturer.count("secret") == str(cells).count("secret")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["```{tab-set}\n```"], r"cell 2: .* does not know the directive \{tab-set\}"),
        (["fine", "{py:func}`f`"], r"cell 3: .* does not know the role \{py:func\}"),
        (["```{exercise}\n:hidden:\n```"], "the options of this .*hidden"),
        (["a footnote[^1]\n\n[^1]: Here."], "does not know the markup 'footnote"),
        (["[a][b]\n\n[b]: 01_a.ipynb"], r"defined apart, such as \[b\]"),
        (["<script>go()</script>"], "does not know the markup <script>"),
        ([shown(kind="film")], "outputs of the kind 'film'"),
        ([nbformat.v4.new_raw_cell("x")], "raw cells"),
        (["{glue:text}`lost`"], "no cell glues 'lost'"),
        (["{numref}`fig-lost`"], "labelled 'fig-lost'"),
        (["{cite:p}`lost`"], "no entry 'lost'"),
        (["[x](lost.ipynb)"], "leads to nothing"),
        (["[x](01_a.ipynb#lost)"], "#lost"),
        ([EXERCISE + OPEN], "never closed"),
        ([CLOSE], "overlap"),
        (
            [EXERCISE + OPEN, new_code_cell("x = 1"), CLOSE, new_code_cell("f = lambda: x")],
            "cell 5: only a solution defines 'x'",
        ),
    ],
)
def test_what_cannot_be_written_cleanly_stops_the_build(book, cells, message):
    with pytest.raises(InputError, match=rf"^notebooks/02_b\.ipynb.*{message}"):
        written(book(*cells))


def test_a_chart_that_cannot_be_drawn_is_refused(book):
    *_, good, bad = figures(book(chart("bad", mark="no such mark")))
    assert good.file == "01b_figure_1.2_between.svg"
    assert "mark-symbol" in svg(good)
    with pytest.raises(InputError, match="cannot be drawn"):
        svg(bad)
