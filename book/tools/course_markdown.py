"""Write the blocks of a page as the plain Markdown that JupyterLab understands."""

import csv
import posixpath
import re
import textwrap
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from course_index import BOOK_ONLY, Book, Page, Target
from course_myst import BOXES, NOTES, Block, parse_inline, unknown
from markdown_it.tree import SyntaxTreeNode
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style
from sphinx.util.nodes import split_explicit_title

from zanicc_lite.errors import InputError

LECTURER_ONLY = {"book/teaching.md"}
UNSHOWN = re.compile(r"<(script|style|iframe)")  # HTML that JupyterLab would leave out
WRAPPED = {"math": "${}$", "code": "`{}`", "file": "`{}`", "kbd": "<kbd>{}</kbd>", "abbr": "{}"}
WRAPPED |= {"sub": "<sub>{}</sub>", "sup": "<sup>{}</sup>", "guilabel": "*{}*"}


@dataclass
class Writer:
    """Writes one page, with or without its solutions, and notes what it cites and links to."""

    book: Book
    page: Page
    solutions: bool
    quoted_in: str = ""  # the file that the text goes to, if that is not the page itself
    cited: set[str] = field(default_factory=set)
    files: set[str] = field(default_factory=set)  # that must be copied beside the page

    def write(self, blocks: list[Block]) -> str:
        """Write blocks one after another."""
        return _joined(*self._each(blocks))

    def _each(self, blocks: list[Block]) -> list[str]:
        return [self._block(block) for block in blocks if self.solutions or not block.in_solution]

    def _block(self, block: Block) -> str:
        match block.kind:
            case "code" | "code-block":
                fence = "````" if "```" in block.body else "```"
                return f"{fence}{block.argument}\n{block.body.rstrip()}\n{fence}"
            case "paragraph":
                return self.inline(block.body)
            case "heading":
                is_numbered = block.argument == "#" and self.page.number
                number = f"{self.page.number}. " if is_numbered else ""
                return f"{block.argument} {number}{self.inline(block.body)}"
            case "verbatim":
                return _shown(block.body.rstrip())
            case "blockquote":
                return _quoted(self.write(block.children))
            case "list":
                return self._list(block.children)
            case "grid":
                rules = [cell.argument for cell in block.children[0].children]
                return self._table([[c.body for c in r.children] for r in block.children], rules)
            case "dl" | "glossary":
                return self._definitions(block.children)
        return self._directive(block)

    def _list(self, items: list[Block]) -> str:
        gap = "\n" if any(item.kind == "tight item" for item in items) else "\n\n"
        texts = []
        for item in items:
            marker = f"{item.argument} "
            text = textwrap.indent(gap.join(self._each(item.children)), " " * len(marker))
            texts.append(marker + text.lstrip())
        return gap.join(texts)

    def _table(self, rows: list[list[str]], rules: list[str]) -> str:
        head, *body = ([self.inline(cell).replace("|", r"\|") for cell in row] for row in rows)
        return "\n".join(f"| {' | '.join(row)} |" for row in [head, rules, *body])

    def _definitions(self, entries: list[Block]) -> str:
        """Run each term into its meaning, since JupyterLab has no lists of definitions."""
        text = ""
        for entry in entries:
            if entry.kind == "dt":
                text += f"**{self.inline(entry.body)}:** "
            else:
                text += f"{self.write(entry.children)}\n\n"
        return text.rstrip()

    def _directive(self, block: Block) -> str:
        title = self.inline(block.argument)
        inside = self.write(block.children)
        match block.kind:
            case "math":
                tag = rf" \tag{{{block.number.split()[1]}}}" if block.number else ""
                return f"$$ {' '.join([block.argument, *block.body.split()]).strip()}{tag} $$"
            case "exercise" | "exercise-start":
                return _joined(f"### {block.number}", title and f"**{title}**", inside)
            case "solution" | "solution-start":
                return _joined(f"#### Solution to {self._target(block.argument).text}", inside)
            case "figure":
                picture = f"![{block.options.get('alt', '')}]({self._file(block.argument)})"
                return _joined(picture, f"**{block.number}.** {inside}")
            case "table" | "csv-table":
                return _joined(title and f"**{block.number}.** {title}", inside or self._csv(block))
            case kind if kind in BOXES:
                return _quoted(title and f"**{title}**", inside)
            case kind if kind in NOTES:
                return _quoted(f"**{kind.replace('seealso', 'see also').title()}**", title, inside)
        return ""  # a label, or the end of an exercise or a solution

    def _csv(self, block: Block) -> str:
        text = block.body
        if name := block.options.get("file"):
            text = (self.book.root / self._path(self._file(name))).read_text(encoding="utf-8")
        rows = list(csv.reader(text.splitlines(), skipinitialspace=True))
        return self._table(rows, ["--"] * len(rows[0]))

    def inline(self, text: str) -> str:
        """Resolve the roles and links in running text."""
        return self._spans(parse_inline(text))

    def _spans(self, nodes: list[SyntaxTreeNode]) -> str:
        return "".join(map(self._span, nodes))

    def _span(self, node: SyntaxTreeNode) -> str:
        match node.type:
            case "text" | "html_inline":
                return _shown(node.content)
            case "text_special":  # an escaped character, or an entity
                return node.markup
            case "softbreak" | "hardbreak":
                return "\n" if node.type == "softbreak" else "  \n"
            case "em" | "strong":
                return f"{node.markup}{self._spans(node.children)}{node.markup}"
            case "code_inline":
                space = " " if node.content != node.content.strip("`") else ""
                return f"{node.markup}{space}{node.content}{space}{node.markup}"
            case "math_inline":  # on one line, or JupyterLab would typeset the > of a quotation
                return f"${' '.join(node.content.split())}$"
            case "myst_role":
                return self.role(node.meta["name"], " ".join(node.content.split()))
            case "link" | "image":
                return self._link_or_image(node)
        raise unknown(f"the markup {node.type!r}")

    def _link_or_image(self, node: SyntaxTreeNode) -> str:
        text = self._spans(node.children)
        address = str(node.attrs.get("href") or node.attrs.get("src", ""))
        scheme = urlsplit(address).scheme
        if scheme in ("project", "path", "inv"):
            raise unknown(f"links that start with {scheme}:")
        if "title" in node.attrs:
            raise unknown(f"the title of the link to {address}")
        if node.type == "image":
            return f"![{text}]({address if scheme else self._file(unquote(address))})"
        if node.markup == "autolink":
            return f"<{text}>"
        return f"[{text}]({address})" if scheme else self._local_link(text, unquote(address))

    def role(self, name: str, content: str) -> str:
        """Write what a role stands for."""
        has_title, title, label = split_explicit_title(content)
        text = title if has_title else ""
        match name:
            case "glue:text" | "glue":
                if content not in self.page.glued:
                    raise InputError(f"no cell glues {content!r}. Mend the name, or run it again.")
                return re.sub(r"([\\`*_\[\]<$])", r"\\\1", self.page.glued[content])
            case "cite" | "cite:p" | "cite:t":
                return self._citation(content, in_text=name == "cite:t")
            case "numref" | "ref" | "eq":
                target = self._target(label)
                number = target.text.rpartition(" ")[2]
                text = f"({number})" if name == "eq" else re.sub(r"%s|\{number\}", number, text)
                return self._link(text or target.text, target)
            case "term":
                return self._link(text or label, self._target(f"term:{label}"))
            case "doc" | "download":
                return self._local_link(text, label)
            case _ if name.startswith("bdg"):
                return f"**{content}**"
            case _ if name in WRAPPED:
                return WRAPPED[name].format(content)
        raise unknown(f"the role {{{name}}}")

    def _target(self, label: str) -> Target:
        if label.lower() not in self.book.targets:
            raise InputError(f"nothing in the course is labelled {label!r}. Mend the reference.")
        return self.book.targets[label.lower()]

    def _path(self, address: str) -> str:
        folder = "" if address.startswith("/") else posixpath.dirname(self.page.path)
        return posixpath.normpath(posixpath.join(folder, address.lstrip("/")))

    def _relative(self, path: str) -> str:
        return posixpath.relpath(path, posixpath.dirname(self.quoted_in or self.page.path))

    def _file(self, address: str) -> str:
        """Have a file that is not a page copied into the course, and return the way to it."""
        path = self._path(address)
        if path.startswith("..") or not (self.book.root / path).is_file():
            raise InputError(f"the link to {address} leads to nothing in the book. Mend it.")
        if re.match(r"book/course/|notebooks/\d", path):
            raise InputError(f"the link to {address} would hand out answers. Remove it.")
        self.files.add(path)
        return self._relative(path)

    def _local_link(self, text: str, address: str) -> str:
        name, _, slug = address.partition("#")
        if (label := (name or slug).lower()) in self.book.targets:
            return self._link(text or self._target(label).text, self._target(label))
        path = self._path(name) if name else self.page.path
        known = [
            p for p in (path, f"{path}.md", f"{path}.ipynb") if p in {*self.book.pages, *BOOK_ONLY}
        ]
        if not known:
            return f"[{text or name}]({self._file(name)})"
        if (path := known[0]) in BOOK_ONLY:
            return self._link(text or name, Target(path, "", ""))
        target = (
            self._target(f"{path}#{slug}")
            if slug
            else Target(path, "", self.book.pages[path].title)
        )
        return self._link(text or target.text, target)

    def _link(self, text: str, target: Target) -> str:
        withheld = target.in_solution or target.page in LECTURER_ONLY
        if target.page in BOOK_ONLY or (withheld and not self.solutions):
            return f"{text} (in the full book)"
        here = target.page == (self.quoted_in or self.page.path) and target.heading
        anchor = quote(re.sub(r"[`*]", "", target.heading).replace(" ", "-"), safe=",:'?")
        return f"[{text}]({'' if here else self._relative(target.page)}{anchor and '#'}{anchor})"

    def _citation(self, keys: str, in_text: bool) -> str:
        works = []
        for key in map(str.strip, keys.split(",")):
            if key not in self.book.entries:
                raise InputError(f"book/bib has no entry {key!r}. Add it, or mend the citation.")
            self.cited.add(key)
            works.append(self._author_year(key))
        if in_text:
            return " and ".join(f"{authors} ({year})" for authors, year in works)
        return f"({'; '.join(f'{authors}, {year}' for authors, year in works)})"

    def _author_year(self, key: str) -> tuple[str, str]:
        entry = self.book.entries[key]
        people = entry.persons.get("author") or entry.persons["editor"]
        names = [" ".join(person.prelast_names + person.last_names) for person in people]
        several = len(names) > 2 or names[-1] == "others"
        authors = f"{names[0]} et al." if several else " and ".join(names)
        return Text.from_latex(authors).render_as("text"), entry.fields.get("year", "no date")

    def references(self) -> str:
        """List the works that the page has cited."""
        keys = sorted(self.cited, key=lambda key: str(self._author_year(key)).lower())
        texts = [Style().format_entry(key, self.book.entries[key]).text for key in keys]
        items = [f"- {text.render_as('text')}" for text in texts]
        return "\n".join(["## References\n", *items]) if items else ""


def _shown(text: str) -> str:
    if tag := UNSHOWN.search(text):
        raise unknown(f"the markup {tag[0]}>")
    return text


def _joined(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part.strip())


def _quoted(*parts: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in _joined(*parts).splitlines())
