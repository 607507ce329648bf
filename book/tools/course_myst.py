"""Read MyST, the book's Markdown, into blocks, with the parser and the settings of the book."""

import textwrap
from dataclasses import dataclass, field
from pathlib import Path

import yaml
from docutils.parsers.rst import Directive, directives
from markdown_it.renderer import RendererHTML
from markdown_it.tree import SyntaxTreeNode
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.directives import parse_directive_text
from myst_parser.parsers.mdit import create_md_parser

from zanicc_lite.errors import InputError

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "_config.yml").read_text(encoding="utf-8"))
EXTENSIONS = set(CONFIG["parse"]["myst_enable_extensions"])
PARSER = create_md_parser(MdParserConfig(enable_extensions=EXTENSIONS), RendererHTML)
PARSER.disable("text_join")  # so that an escaped character remembers how it was written

OPTIONS = {"label", "name", "file", "header-rows", "alt"}
LAYOUT_OPTIONS = {"class", "align", "width", "widths", "height", "open", "sorted"}
BOXES = {"admonition", "dropdown", "margin", "sidebar", "topic"}  # the argument is the title
NOTES = {"note", "tip", "hint", "important", "warning", "caution", "attention", "seealso"}
NESTING = BOXES | NOTES | {"exercise", "exercise-start", "solution", "solution-start"}
NESTING |= {"figure", "table"}
DIRECTIVES = NESTING | {"exercise-end", "solution-end", "math", "glossary", "csv-table"}
DIRECTIVES |= {"code", "code-block"}
RULES = {
    None: "--",
    "text-align:left": ":--",
    "text-align:center": ":-:",
    "text-align:right": "--:",
}


class AnyDirective(Directive):
    """Tells the parser which options and arguments our directives may have."""

    optional_arguments = 1
    final_argument_whitespace = True
    has_content = True
    option_spec = dict.fromkeys(OPTIONS | LAYOUT_OPTIONS, directives.unchanged)


@dataclass
class Block:
    """A part of a page. Its `kind` is the name of a directive, or one that `_block` gives it."""

    kind: str
    body: str = ""
    argument: str = ""
    options: dict[str, str] = field(default_factory=dict)
    children: list["Block"] = field(default_factory=list)
    number: str = ""  # such as "Exercise 3.1", once the book has been indexed
    in_solution: bool = False

    @property
    def label(self) -> str:
        """The name by which the book refers to the block, if it has one."""
        return self.options.get("label") or self.options.get("name", "")


def unknown(what: str) -> InputError:
    """Word the refusal of markup that would reach a student raw."""
    return InputError(
        f"the course builder does not know {what}. Write it another way, or add a rule for it "
        "to book/tools/course_*.py."
    )


def parse(text: str) -> list[Block]:
    """Read `text` as a list of blocks, some of which hold others."""
    found: dict = {}
    tree = SyntaxTreeNode(PARSER.parse(text, found))
    if names := found.get("references"):
        raise unknown(f"links that are defined apart, such as [{min(names).lower()}]")
    return _blocks(tree)


def parse_inline(text: str) -> list[SyntaxTreeNode]:
    """Read running text as a list of words, roles, links, maths and so on."""
    (line,) = SyntaxTreeNode(PARSER.parseInline(text)).children
    return line.children


def _blocks(parent: SyntaxTreeNode) -> list[Block]:
    return [_block(node) for node in parent.children if node.type != "myst_line_comment"]


def _block(node: SyntaxTreeNode) -> Block:
    match node.type:
        case "fence" | "colon_fence" | "code_block":
            return _fenced(node)
        case "math_block" | "math_block_label":
            return Block("math", node.content, options={"label": node.info})
        case "myst_target":
            return Block("label", options={"label": node.content})
        case "heading":
            return Block("heading", node.children[0].content, "#" * int(node.tag[1]))
        case "paragraph" | "dt":
            return Block(node.type, node.children[0].content)
        case "html_block" | "amsmath" | "hr":
            return Block("verbatim", node.content or "***")
        case "bullet_list" | "ordered_list":
            return Block("list", children=[_item(item) for item in node.children])
        case "table":
            rows = [row for part in node.children for row in part.children]
            return Block("grid", children=[_row(row) for row in rows])
        case "blockquote" | "dl" | "dd":
            return Block(node.type, children=_blocks(node))
    raise unknown(f"the markup {node.type!r}")


def _item(node: SyntaxTreeNode) -> Block:
    """Read an item of a list. Its argument is its bullet or number."""
    kind = "tight item" if any(child.hidden for child in node.children) else "item"
    return Block(kind, argument=node.info + node.markup, children=_blocks(node))


def _row(node: SyntaxTreeNode) -> Block:
    """Read a row of a table. The argument of each cell is the rule that aligns its column."""
    cells = [
        Block("cell", cell.children[0].content, RULES[cell.attrs.get("style")])
        for cell in node.children
    ]
    return Block("row", children=cells)


def _fenced(node: SyntaxTreeNode) -> Block:
    first, _, argument = node.info.strip().partition(" ")
    if first.startswith("{") and first.endswith("}"):
        return _directive(first[1:-1], argument.strip(), node.content)
    if node.type == "colon_fence":
        raise unknown(f"the block {node.markup}{node.info}")
    return Block("code", node.content, node.info.strip())


def _directive(name: str, argument: str, content: str) -> Block:
    if name not in DIRECTIVES:
        raise unknown(f"the directive {{{name}}}")
    parsed = parse_directive_text(AnyDirective, argument, content)
    if parsed.warnings:
        raise unknown(f"the options of this {{{name}}} ({parsed.warnings[0].msg})")
    body = textwrap.dedent("\n".join(parsed.body)).strip("\n")
    if name == "glossary":
        return Block(name, children=_entries(body))
    return Block(name, body, argument, parsed.options, parse(body) if name in NESTING else [])


def _entries(glossary: str) -> list[Block]:
    """Read Sphinx's glossary, in which each term stands above its indented meaning."""
    entries: list[list[str]] = []
    for line in glossary.splitlines():
        if line[:1].strip():
            entries.append([])
        entries[-1].append(line)
    blocks = []
    for term, *meaning in entries:
        blocks.append(Block("dt", term))
        blocks.append(Block("dd", children=parse(textwrap.dedent("\n".join(meaning)))))
    return blocks
