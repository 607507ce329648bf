"""Read the book's pages, and find what each number, label, glued value and citation stands for.

Things are numbered as Sphinx numbers them, so that Figure 3.2 is the same in a notebook, on a
slide and in the book.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import jupytext
import nbformat
import yaml
from course_myst import Block, parse
from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat import NotebookNode
from pybtex.database import Entry, parse_file

from zanicc_lite.errors import InputError
from zanicc_lite.readers.table import naming

# These pages are about the repository, or are written by Sphinx, and so stay in the book.
BOOK_ONLY = {"book/api.md", "book/contributing.md", "book/references.md", "book/rerun.md"}
COUNTED = {"exercise": "Exercise", "exercise-start": "Exercise", "figure": "Figure"}


class Target(NamedTuple):
    """Where a reference leads: a page, the heading to scroll to, and what to call the place."""

    page: str
    heading: str
    text: str
    in_solution: bool = False


@dataclass
class Cell:
    """A stored cell. A Markdown page is a single one."""

    stored: NotebookNode
    blocks: list[Block] = field(default_factory=list)
    shown: list[tuple[str, NotebookNode]] = field(default_factory=list)  # numbered outputs
    in_solution: bool = False

    @property
    def heading(self) -> str:
        """The numbers of the figures and tables that the cell shows."""
        return " and ".join(number for number, _ in self.shown)


@dataclass
class Page:
    """A chapter or a Markdown page, under its path from the root of the repository."""

    path: str
    cells: list[Cell]
    metadata: dict[str, Any]
    number: str = ""  # of an unnumbered page, empty
    title: str = ""
    glued: dict[str, str] = field(default_factory=dict)


def note_of(output: NotebookNode) -> dict[str, Any]:
    """Return the note that `zanicc_lite.teaching.book` left in an output."""
    return output.get("metadata", {}).get("book", {})


def read_page(path: str, notebook: NotebookNode) -> Page:
    """Parse the Markdown cells of a notebook."""
    cells = [Cell(stored) for stored in notebook.cells]
    for n, cell in enumerate(cells, 1):
        if cell.stored.cell_type == "markdown":
            with naming(f"{path}, cell {n}" if len(cells) > 1 else path):
                cell.blocks = parse(cell.stored.source)
    return Page(path, cells, notebook.metadata)


def markdown_page(path: str, text: str) -> Page:
    """Parse a Markdown file."""
    return read_page(path, nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)]))


class Book:
    """The pages in the order of ``_toc.yml``, then the assignments, and all that they refer to."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.pages: dict[str, Page] = {}
        self.targets: dict[str, Target] = {}  # by label, "term:word" or "path#heading-slug"
        self.entries: dict[str, Entry] = {}
        for file in sorted(root.glob("book/bib/*.bib")):
            self.entries |= parse_file(file).entries
        counts: dict[str, Counter] = {}
        for name, number, chapter in _contents(root):
            path = name + (".md" if (root / f"{name}.md").exists() else ".ipynb")
            if path not in BOOK_ONLY:
                page = self.pages[path] = self._read(path)
                page.number = number
                _Indexer(page, self.targets, chapter, counts.setdefault(chapter, Counter())).run()

        for script in sorted(root.glob("book/course/[0-9]*.py")):
            path = f"assignments/{script.stem}.ipynb"
            page = self.pages[path] = read_page(path, jupytext.read(script))
            _Indexer(page, self.targets, "", Counter()).run()

    def _read(self, path: str) -> Page:
        try:
            text = (self.root / path).read_text(encoding="utf-8")
            notebook = nbformat.reads(text, as_version=4) if path.endswith(".ipynb") else None
        except (OSError, ValueError):
            raise InputError(
                f"_toc.yml lists {path}, which is missing or damaged. If it is a chapter, write "
                "it again with `make notebooks`."
            ) from None
        return read_page(path, notebook) if notebook else markdown_page(path, text)


def _contents(root: Path) -> Iterator[tuple[str, str, str]]:
    """Yield each page's name, its own number, and that of the chapter that it belongs to."""
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    count = 0
    yield toc["root"], "", ""
    for part in toc.get("parts", [toc | toc.get("options", {})]):
        for chapter in (entry for entry in part["chapters"] if "file" in entry):
            count += bool(part.get("numbered"))
            number = str(count) if part.get("numbered") else ""
            for entry in [chapter, *chapter.get("sections", [])]:
                name = re.sub(r"\.(md|ipynb)$", "", entry["file"])
                yield name, number if entry is chapter else "", number


@dataclass
class _Indexer:
    """One walk down a page, which numbers things, records targets and marks the solutions."""

    page: Page
    targets: dict[str, Target]
    chapter: str
    counts: Counter
    heading: str = ""
    in_solution: bool = False
    waiting: list[str] = field(default_factory=list)  # labels that belong to the next heading

    def run(self) -> None:
        with naming(self.page.path):
            for cell in self.page.cells:
                cell.in_solution = self.in_solution
                for block in cell.blocks:
                    self.block(block)
                self.outputs(cell)
            if self.in_solution:
                raise InputError("a {solution-start} is never closed. Add its {solution-end}.")

    def count(self, kind: str) -> str:
        self.counts[kind] += 1
        if self.chapter:
            return f"{kind} {self.chapter}.{self.counts[kind]}"
        return f"{kind} {self.counts[kind]}"

    def record(self, label: str, text: str, heading: str) -> None:
        self.targets[label.lower()] = Target(self.page.path, heading, text, self.in_solution)

    def block(self, block: Block) -> None:
        opens = block.kind in ("solution", "solution-start")
        closes = block.kind == "solution-end"
        if (opens and self.in_solution) or (closes and not self.in_solution):
            raise InputError("its solutions overlap. Give each {solution-start} a {solution-end}.")
        block.in_solution = self.in_solution = self.in_solution or opens
        self.number(block)
        if block.kind == "label":
            self.waiting.append(block.label)
        elif block.label:
            heading = block.number if block.kind.startswith("exercise") else self.heading
            self.record(block.label, block.number or block.argument, heading)
        elif block.kind == "heading":
            self.enter(block)
        elif block.kind == "glossary":
            for term in (child.body for child in block.children if child.kind == "dt"):
                self.record(f"term:{term}", term, self.heading)
        for child in block.children:
            self.block(child)
        self.in_solution &= block.kind not in ("solution", "solution-end")

    def number(self, block: Block) -> None:
        if block.kind in COUNTED:
            block.number = self.count(COUNTED[block.kind])
        elif block.kind.endswith("table") and block.argument:
            block.number = self.count("Table")
        elif block.kind == "math" and block.label:
            block.number = self.count("Equation")

    def enter(self, heading: Block) -> None:
        title = heading.body
        self.page.title = self.page.title or title
        self.heading = title if heading.argument != "#" else ""
        for label in [*self.waiting, f"{self.page.path}#{default_slugify(title)}"]:
            self.record(label, title, self.heading)
        self.waiting.clear()

    def outputs(self, cell: Cell) -> None:
        for output in cell.stored.get("outputs", []):
            note = note_of(output)
            self.page.glued |= note.get("texts", {})
            if note.get("kind") == "figure" or (note.get("kind") == "table" and note["caption"]):
                cell.shown.append((self.count(note["kind"].title()), output))
        for number, output in cell.shown:
            self.record(f"{number[:3]}-{note_of(output)['name']}", number, cell.heading)
