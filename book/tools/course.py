"""Build a folder for students and one for their lecturer, from the book's stored outputs."""

import argparse
import inspect
import sys
import tempfile
import textwrap
import tomllib
from pathlib import Path

from course_figures import Figure, add_picture, figures, svg
from course_folder import write_folder
from course_index import Book, Page, markdown_page
from course_markdown import LECTURER_ONLY, Writer
from course_notebooks import notebook_text
from hatchling.builders.wheel import WheelBuilder
from tqdm import tqdm

from zanicc_lite.errors import InputError
from zanicc_lite.readers.table import naming

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "book/course"
READ_BY_CHAPTERS = ["book/tables/**/*", "notebooks/sweeps/*.*", "notebooks/[a-z]*.py", "LICENSE"]
SECTIONS = {"notebooks": "Chapters", "assignments": "Assignments", "book": "Other pages"}
Files = dict[str, bytes]


def page_files(book: Book, page: Page, solutions: bool) -> Files:
    """Write one page, and fetch the pictures and other files that it links to."""
    writer = Writer(book, page, solutions)
    if page.path.endswith(".ipynb"):
        text = notebook_text(writer)
    else:
        with naming(page.path):
            text = f"{writer.write(page.cells[0].blocks)}\n\n{writer.references()}".strip() + "\n"
    linked = {path: (book.root / path).read_bytes() for path in writer.files}
    return linked | {page.path: text.encode()}


def edition(book: Book, solutions: bool) -> Files:
    """Gather the chapters, the reference pages and the assignments, with or without answers."""
    pages = [page for path, page in book.pages.items() if solutions or path not in LECTURER_ONLY]
    found = sorted(path for pattern in READ_BY_CHAPTERS for path in book.root.glob(pattern))
    files = {
        path.relative_to(book.root).as_posix(): path.read_bytes()
        for path in found
        if path.is_file() and path.name != "conftest.py"
    }
    for page in pages:
        files |= page_files(book, page, solutions)
    files["assignments/checks.py"] = (SOURCES / "checks.py").read_bytes()
    opening = _source("lecturer.md" if solutions else "student.md")
    files["README.md"] = "\n".join([opening, _source("start.md"), _contents(pages)]).encode()
    return files


def _source(name: str) -> str:
    return (SOURCES / name).read_text(encoding="utf-8")


def _contents(pages: list[Page]) -> str:
    lines = []
    for folder, heading in SECTIONS.items():
        lines.append(f"## {heading}\n")
        for page in (page for page in pages if page.path.startswith(folder)):
            lines.append(f"- [{page.number}{page.number and '. '}{page.title}]({page.path})")
        lines.append("")
    return "\n".join(lines)


def marking_guides(book: Book) -> Files:
    """Write each assignment's guide, followed by its typical mistakes."""
    files = {}
    mistakes = tomllib.loads(_source("mistakes.toml"))
    for path in sorted(SOURCES.glob("[0-9]*.md")):
        text = _source(path.name)
        if path.stem in mistakes:
            text += "\n## Typical mistakes in the code\n"
        for mistake in mistakes.get(path.stem, []):
            right, wrong = (inspect.cleandoc(mistake[key]) for key in ("right", "wrong"))
            change = f"{textwrap.indent(right, '- ')}\n{textwrap.indent(wrong, '+ ')}"
            text += f"\n### {mistake['name']}\n\n```diff\n{change}\n```\n\n{mistake['why']}\n"
            text += f'`checks.{mistake["check"]}` reports: "{mistake["message"]}…"\n'
        files |= page_files(book, markdown_page(f"marking/{path.name}", text), solutions=True)
    return files


def slides(book: Book, chosen: list[Figure]) -> Files:
    """Draw figures as SVG, with an index of their captions, and give each chart its picture."""
    files = {}
    index = ["# The figures\n"]
    for figure in tqdm(chosen, "Drawing the figures", disable=None, leave=False):
        with naming(f"{figure.page.path}, {figure.number}"):
            drawing = svg(figure)
            add_picture(figure, drawing)
            files[f"figures/{figure.file}"] = drawing.encode()
            writer = Writer(book, figure.page, solutions=True, quoted_in="figures/README.md")
            caption = writer.inline(" ".join(figure.caption.split()))
        index.append(f"- [{figure.number}]({figure.file}), in *{figure.page.title}*. {caption}")
    return files | {"figures/README.md": "\n".join([*index, ""]).encode()}


def installer(book: Book) -> Files:
    """Pack the package, so that students need not clone a repository that holds the answers."""
    headers = [page.metadata.get("book", {}) for page in book.pages.values()]
    extras = sorted({extra for header in headers for extra in header.get("extras", [])})
    with tempfile.TemporaryDirectory() as scratch:
        [wheel] = map(Path, WheelBuilder(str(ROOT)).build(directory=scratch, versions=["standard"]))
        package = f"{wheel.name}[{','.join(extras)}]" if extras else wheel.name
        wanted = f"--constraint install/versions.txt\n./install/{package}\njupyterlab\n"
        return {
            f"install/{wheel.name}": wheel.read_bytes(),
            "install/versions.txt": (ROOT / "requirements.txt").read_bytes(),
            "requirements.txt": wanted.encode(),
        }


def course(book: Book, drawn: slice = slice(None)) -> Files:
    """Gather both folders. `drawn` selects among the figures, which take most of the time."""
    shared = installer(book)
    drawings = slides(book, list(figures(book))[drawn])
    student = edition(book, solutions=False) | shared
    lecturer = edition(book, solutions=True) | shared | marking_guides(book) | drawings
    folders = {"student": student, "lecturer": lecturer}
    return {f"{who}/{name}": data for who in folders for name, data in folders[who].items()}


def main() -> None:
    """Build the course, or say what stands in the way."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "_build/course")
    folder = parser.parse_args().folder
    try:
        write_folder(folder, course(Book(ROOT)))
    except InputError as error:
        sys.exit(str(error))
    print(f"Hand out {folder / 'student'}, and start from {folder / 'lecturer/README.md'}.")


if __name__ == "__main__":
    main()
