"""Turn a chapter or an assignment into a notebook for JupyterLab, with or without its answers."""

import ast
import copy
import re
import symtable
from collections.abc import Iterator

import nbformat
from course_index import Cell, note_of
from course_markdown import Writer
from course_myst import parse, unknown
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from zanicc_lite.errors import InputError
from zanicc_lite.readers.table import naming

ROLE_IN_CODE = re.compile(r"\{\{?([a-z][\w:-]*)\}\}?`([^`{}]+)`")  # doubled in an f-string
FOLDED_INPUT = {"hide-input", "remove-input", "hide-cell", "remove-cell"}
KINDS = {None, "figure", "table", "caption", "glue"}


def notebook_text(writer: Writer) -> str:
    """Write the writer's page as the JSON of a notebook."""
    page = writer.page
    cells = []
    _check_solutions_stand_apart(page.path, page.cells)
    for n, cell in enumerate(page.cells, 1):
        with naming(f"{page.path}, cell {n}"):
            cells += _cells(cell, writer)
    cells.append(new_markdown_cell(writer.references()))
    cells = [cell for cell in cells if cell.source]
    for n, cell in enumerate(cells):
        cell.id = f"cell-{n}"
    kept = {
        key: page.metadata[key] for key in ("kernelspec", "language_info") if key in page.metadata
    }
    return nbformat.writes(nbformat.v4.new_notebook(cells=cells, metadata=kept)) + "\n"


def _cells(cell: Cell, writer: Writer) -> Iterator[NotebookNode]:
    stored = cell.stored
    if "answer" in stored.metadata.get("tags", []) and not writer.solutions:
        yield _blank(stored)
    elif stored.cell_type == "markdown":
        yield from _prose(cell, writer)
    elif stored.cell_type != "code":
        raise unknown(f"{stored.cell_type} cells")
    elif writer.solutions or not cell.in_solution:
        if cell.heading:  # in a cell of its own, so that it outlasts a new run
            yield new_markdown_cell(f"##### **{cell.heading}**")
        yield _code(stored, writer)


def _prose(cell: Cell, writer: Writer) -> Iterator[NotebookNode]:
    """Write a Markdown cell. A student gets an empty cell where a solution stood."""
    start = 0
    for end, block in enumerate(cell.blocks):
        if block.kind in ("solution", "solution-start") and not writer.solutions:
            yield new_markdown_cell(writer.write(cell.blocks[start:end]))
            yield new_code_cell("# Your work here.")
            start = end
    yield new_markdown_cell(writer.write(cell.blocks[start:]))


def _code(stored: NotebookNode, writer: Writer) -> NotebookNode:
    """Copy a code cell. Its captions lose their roles, or a new run would show them raw."""
    tags = set(stored.metadata.get("tags", []))
    source = ROLE_IN_CODE.sub(lambda m: writer.role(m[1], " ".join(m[2].split())), stored.source)
    cell = new_code_cell(source, execution_count=stored.execution_count)
    if not tags & {"remove-output", "remove-cell"}:
        cell.outputs = [new for old in stored.outputs for new in _outputs(old, writer)]
    if "parameters" in tags:
        cell.metadata.tags = ["parameters"]
    if tags & FOLDED_INPUT:
        cell.metadata.jupyter = {"source_hidden": True}
    return cell


def _outputs(stored: NotebookNode, writer: Writer) -> Iterator[NotebookNode]:
    output = copy.deepcopy(stored)
    note = note_of(stored)
    if note.get("kind") not in KINDS:
        raise unknown(f"outputs of the kind {note['kind']!r}")
    data = output.get("data", {})
    output.get("metadata", {}).pop("book", None)
    if "text/markdown" in data:
        data["text/markdown"] = data["text/plain"] = writer.write(parse(data["text/markdown"]))
    if note.get("kind") == "figure":
        data["text/plain"] = " ".join(note["alt"].split())
    if note.get("kind") != "glue":  # those numbers are in the prose now
        yield output


def _blank(stored: NotebookNode) -> NotebookNode:
    """Take the answer out of a cell. A function keeps its signature and its docstring."""
    if stored.cell_type == "markdown":
        return new_markdown_cell("*Write your answer here.*")
    lines = stored.source.splitlines()
    stubs = []
    for node in ast.parse(stored.source).body:
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node):
            head = lines[node.lineno - 1 : node.body[0].end_lineno]
            stubs.append("\n".join([*head, "    raise NotImplementedError  # your code here"]))
    return new_code_cell("\n\n\n".join(stubs) or "# Your work here.")


def _check_solutions_stand_apart(path: str, cells: list[Cell]) -> None:
    """Refuse a chapter that would not run without its solutions."""
    by_chapter = set()
    by_solutions = set()
    for n, cell in enumerate(cells, 1):
        if cell.stored.cell_type == "code":
            code = TransformerManager().transform_cell(cell.stored.source)  # without magics
            table = symtable.symtable(code, path, "exec")
            made = {s.get_name() for s in table.get_symbols() if s.is_local()}
            (by_solutions if cell.in_solution else by_chapter).update(made)
            if not cell.in_solution and (lost := _globals(table) & by_solutions - by_chapter):
                raise InputError(
                    f"{path}, cell {n}: only a solution defines {min(lost)!r}, so the students' "
                    "copy would not run. Define it outside the solution."
                )


def _globals(table: symtable.SymbolTable) -> set[str]:
    names = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_global()}
    return names.union(*map(_globals, table.get_children()))
