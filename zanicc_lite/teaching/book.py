"""What a chapter displays: figures, tables, numbers for its prose and the package's own code.

Each output reads well in JupyterLab, has a plain-text form for nbval to compare, and carries
a note under the metadata key ``book``, from which the Sphinx extension builds the page.
"""

import base64
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import altair as alt
import polars as pl
from IPython import get_ipython
from IPython.display import display

from zanicc_lite.charts.printing import run_press
from zanicc_lite.charts.theme import inline, use_theme
from zanicc_lite.errors import InputError, check_choice

VEGA_LITE = "application/vnd.vegalite.v5+json"  # the newest that JupyterLab draws by itself
RUNS = {"": "", "live": "Small-scale run", "full": "Full-scale run"}
MAX_ROWS = 60
PACKAGE = Path(__file__).parents[1]
Digits = int | Mapping[str, int]


def setup() -> None:
    """Make charts and polars frames display as the book shows them, with no network."""
    use_theme()
    alt.data_transformers.register("zanicc_lite", _pack)
    alt.data_transformers.enable("zanicc_lite")
    alt.renderers.register("zanicc_lite", _chart_bundle)  # type: ignore[arg-type]
    alt.renderers.enable("zanicc_lite")
    if shell := get_ipython():
        shell.display_formatter.ipython_display_formatter.for_type(pl.DataFrame, table)


def stored(name: str) -> pl.DataFrame:
    """Read the result of a full-scale run, by the name of its file in ``book/tables``.

    A wheel carries that folder inside the package, so a chapter can run anywhere.
    """
    folder = PACKAGE / "tables"
    if not folder.is_dir():
        folder = PACKAGE.parent / "book/tables"  # we are in a checkout
    check_choice("name", name, sorted(path.name for path in folder.iterdir()))
    if name.endswith(".parquet"):
        return pl.read_parquet(folder / name, glob=False)
    return pl.read_csv(folder / name, infer_schema_length=None, glob=False)


def figure(
    chart: Any, name: str, *, caption: str, alt_text: str, run: str = "", image: bool = False
) -> None:
    """Show a chart as the numbered figure ``fig-<name>``.

    `run` is ``"live"`` for a small-scale result that the chapter's own cells compute, and
    ``"full"`` for one that they read from a full-scale run. With `image` the notebook stores a
    picture and not the numbers, as it must for data that are not ours to pass on.
    """
    spec = chart.to_dict()
    data, metadata = _image_bundle(spec) if image else _chart_bundle(spec)
    note = {"kind": "figure", "name": name, "alt": alt_text}
    display(data, metadata=metadata | {"book": note | _caption_note(caption, run)}, raw=True)
    _show_caption(caption, run)


def table(
    frame: pl.DataFrame, name: str = "", *, caption: str = "", run: str = "", digits: Digits = 2
) -> None:
    """Show a frame with `digits` decimals (for all columns, or by name) as ``tab-<name>``."""
    places = digits if isinstance(digits, Mapping) else dict.fromkeys(frame.columns, digits)
    rows = [[_escaped(column) for column in frame.columns]]
    rows.append(["--:" if kind.is_numeric() else ":--" for kind in frame.dtypes])
    for row in frame.head(MAX_ROWS).iter_rows(named=True):
        rows.append([_escaped(_text(value, places.get(key, 2))) for key, value in row.items()])
    if len(frame) > MAX_ROWS:
        rows.append([f"… {len(frame) - MAX_ROWS:,} more rows"])
    text = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    note = {"kind": "table", "name": name} | _caption_note(caption, run)
    _show_caption(caption, run)
    display({"text/markdown": text, "text/plain": text}, metadata={"book": note}, raw=True)


def glue(**values: object) -> None:
    """Name numbers for the prose, which quotes them with the ``glue:text`` role."""
    texts = {name: _with_minus(_text(value, 2)) for name, value in values.items()}
    listing = "\n".join(f"{name} = {text}" for name, text in texts.items())
    display({"text/plain": listing}, metadata={"book": {"kind": "glue", "texts": texts}}, raw=True)


def say(text: str) -> None:
    """Show a paragraph of Markdown that was built from results, and so follows the parameters."""
    text = _with_minus(" ".join(text.split()))
    display({"text/markdown": text, "text/plain": text}, raw=True)


def claim(holds: object, sentence: str) -> None:
    """Check a sentence of the prose against this run, and remark on it if it is not true.

    The remark stops nobody who tries other parameters. It does fail the book's own runs, since
    ``make notebooks`` looks for it and nbval finds an output that was not stored.
    """
    if not holds:
        text = f"The text describes the default parameters. In this run it is not so: {sentence}"
        display({"text/plain": text}, metadata={"book": {"kind": "denial"}}, raw=True)


def source(*functions: Callable[..., Any]) -> None:
    """Show the code of package functions, each with only the first line of its docstring."""
    for function in functions:
        code = textwrap.dedent(inspect.getsource(getattr(function, "py_func", function)))
        code = re.sub(r'(?s)("""(?:(?!""")[^\n])*)\n.*?"""(?=\n)', r'\1"""', code, count=1)
        text = f"```python\n# {function.__module__.replace('.', '/')}.py\n{code}```"
        display({"text/markdown": text, "text/plain": text}, raw=True)


def _pack(data: Any) -> Any:
    data = data.to_native() if hasattr(data, "to_native") else data
    return inline(data) if isinstance(data, pl.DataFrame) else alt.to_values(data)


def _chart_bundle(spec: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    spec = {key: value for key, value in spec.items() if key != "$schema"}
    options = {VEGA_LITE: {"embed_options": {"renderer": "svg"}}}
    return {
        VEGA_LITE: spec,
        "text/plain": "<a chart: to see it, run the cell or trust the notebook>",
    }, options


def _image_bundle(spec: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        png = run_press("picture", spec | {"background": "white"})["png"]
    except InputError as error:  # the chapter may yet have results to save
        return {"text/plain": f"This figure is missing. {error}"}, {}
    width = int.from_bytes(png[16:20], "big") // 2  # from the PNG header
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": "<image>"}
    return data, {"image/png": {"width": width}}


def _caption_note(caption: str, run: str) -> dict[str, str]:
    check_choice("run", run, RUNS)
    return {"caption": " ".join(caption.split()), "run": RUNS[run]}


def _show_caption(caption: str, run: str) -> None:
    """Show JupyterLab the caption that the book will set with the figure."""
    if caption:
        text = (f"**{RUNS[run]}.** " if run else "") + " ".join(caption.split())
        display({"text/markdown": text}, metadata={"book": {"kind": "caption"}}, raw=True)


def _text(value: Any, digits: int) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if isinstance(value, Integral):
        return f"{value:,}".replace("-", "−")
    if hasattr(value, "__float__"):
        return f"{value:z,.{digits}f}".replace("-", "−")
    return str(value)


def _with_minus(text: str) -> str:
    return re.sub(r"(?<!\w)-(?=\d)", "−", text)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|${}&~])", r"\\\1", " ".join(text.split()))
