"""A Sphinx extension that sets the chapters' stored outputs as figures, tables and glued numbers.

It rewrites each notebook as Sphinx reads it, following the notes that `zanicc_lite.teaching.book`
leaves in the outputs. Charts are drawn by a script that is served with the book.
"""

import html
import json
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from zanicc_lite.charts.scripts import chart_html, chart_script
from zanicc_lite.teaching.book import RUNS, VEGA_LITE

Output = dict[str, Any]
GLUE = "application/papermill.record/"


class Chart(SphinxDirective):
    """A numbered figure holding the stored chart that the argument names."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        """Build the figure and its caption."""
        name = self.arguments[0]
        markup = self.env.temp_data["charts"][name]
        inlines, messages = self.state.inline_text(" ".join(self.content), self.lineno)
        figure = nodes.figure("", nodes.raw("", markup, format="html"), names=[f"fig-{name}"])
        figure += nodes.caption("", "", *inlines)
        self.state.document.note_explicit_target(figure)
        return [figure, *messages]


def rewrite_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    """Replace every annotated output by the MyST that typesets it."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    app.env.temp_data["charts"] = {}
    for cell in notebook["cells"]:
        if "outputs" in cell:
            cell["outputs"] = [new for old in cell["outputs"] for new in _rewritten(app, old)]
    source[0] = json.dumps(notebook)


def _rewritten(app: Sphinx, output: Output) -> list[Output]:
    note = output.get("metadata", {}).get("book", {})
    match note.get("kind"):
        case "caption":
            return []
        case "glue":
            return [_glued(name, text) for name, text in note["texts"].items()]
        case "table":
            return [_markdown(_table("".join(output["data"]["text/markdown"]), note))]
        case "figure":
            app.env.temp_data["charts"][note["name"]] = _figure_html(output, note["alt"])
            return [_markdown(f"```{{chart}} {note['name']}\n\n{_caption(note)}\n```")]
    if VEGA_LITE in output.get("data", {}):
        message = "a chart has no caption or alt text: show it with book.figure"
        logging.getLogger(__name__).warning(message, location=app.env.docname)
    return [output]


def _figure_html(output: Output, alt_text: str) -> str:
    if VEGA_LITE in output["data"]:
        return chart_html(output["data"][VEGA_LITE], alt_text)
    png = "".join(output["data"]["image/png"])
    width = output["metadata"]["image/png"]["width"]
    return (
        f'<img class="picture" width="{width}" alt="{html.escape(alt_text)}" '
        f'src="data:image/png;base64,{png}">'
    )


def _table(rows: str, note: dict[str, str]) -> str:
    if not note["caption"]:
        return rows
    name = f":name: tab-{note['name']}\n" if note["name"] else ""
    return f":::{{table}} {_caption(note)}\n{name}\n{rows}\n:::"


def _caption(note: dict[str, str]) -> str:
    if not note["run"]:
        return note["caption"]
    run, badge = ("full", "primary") if note["run"] == RUNS["full"] else ("live", "success-line")
    return f"{{bdg-{badge}}}`{RUNS[run]}` {note['caption']}"


def _markdown(text: str) -> Output:
    return {"output_type": "display_data", "data": {"text/markdown": text}, "metadata": {}}


def _glued(name: str, text: str) -> Output:
    metadata = {"scrapbook": {"name": name, "mime_prefix": GLUE}}
    data = {f"{GLUE}text/plain": repr(text)}
    return {"output_type": "display_data", "data": data, "metadata": metadata}


def find_bibliographies(app: Sphinx, config: Config) -> None:
    """Use every file in book/bib."""
    config.bibtex_bibfiles = sorted(map(str, Path(app.srcdir).glob("book/bib/*.bib")))


def write_script(app: Sphinx) -> None:
    """Put the chart script among the book's static files."""
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    (static / "charts.js").write_text(chart_script(), encoding="utf-8")


def link_script(app: Sphinx, page: str, template: str, context: dict, tree: object) -> None:
    """Load the chart script on the pages that have a chart."""
    if '<div class="chart"' in context.get("body", ""):
        app.add_js_file("charts.js")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.add_directive("chart", Chart)
    app.connect("config-inited", find_bibliographies)
    app.connect("source-read", rewrite_notebook)
    app.connect("builder-inited", write_script)
    app.connect("html-page-context", link_script)
    return {"parallel_read_safe": True}
