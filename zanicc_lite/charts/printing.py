"""Charts as files for a journal: SVG, PDF and PNG, at the width of one column or two."""

import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from zanicc_lite.charts import press
from zanicc_lite.charts.theme import CONFIG, INK, ZOOM
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.support.files import PathLike, as_path
from zanicc_lite.support.outputs import check_place, write_output
from zanicc_lite.support.parallel import n_threads

FORMATS = ("svg", "pdf", "png")
COLUMN_MM = 90
DOTS_PER_INCH = 300
LARGEST_PIXEL = 0.3  # mm: a small chart gains margins, so that its type stays near 10 points
MOST_HELPERS = 3  # of each kind: a drawer takes a second to warm up, and a report has few figures
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Job = tuple[dict[str, Any], int]  # a spec, and the columns that it fills
_ahead: list[tuple[Job, Future[dict[str, bytes]]]] = []  # the one figure that was started early


def save_figure(chart: Any, path: PathLike, *, columns: int = 2, overwrite: bool = False) -> Path:
    """Write an altair chart for print, and return its path.

    Parameters
    ----------
    chart : altair chart
        It is scaled to fit, so give it about 300 pixels of `width` for each column.
    path : path
        Its ending chooses the format: ``.svg``, ``.pdf`` or ``.png``, which has 300 dots an inch.
    columns : {1, 2}
        The figure is 90 mm wide for each.
    overwrite : bool
        Whether to replace a file that is already there. Unless it is just as this function left
        it, it is kept under another name.
    """
    check_whole("columns", columns, 1, 2)
    path = as_path(path)
    if (kind := path.suffix[1:].lower()) not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .svg, .pdf or .png.")
    if path.is_file() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
    check_place(path)
    return write_output(path, convert(to_svg(chart.to_dict(), columns), kind))


def in_every_format(jobs: Iterable[Job]) -> Iterator[dict[str, bytes]]:
    """Print each pair of a spec and its columns, and yield its files by their format.

    With several cores, the work starts at once and goes on while the caller does something else.
    """
    started = map(_start, jobs) if n_threads() == 1 else list(map(_start, jobs))
    return (each.result() for each in started)


def print_ahead(job: Job) -> None:
    """Start on a figure that `in_every_format` will be asked for, if there are cores to spare.

    The helpers warm up on it, in the moments when the sampler leaves a core idle.
    """
    if n_threads() > 1:
        _ahead[:] = [(job, _start(job))]


def _start(job: Job) -> Future[dict[str, bytes]]:
    if _ahead and _ahead[0][0] == job:
        return _ahead.pop()[1]
    drawers, converters = _printers(os.getpid())
    drawing = drawers.submit(to_svg, *job)
    return converters.submit(lambda: {kind: convert(drawing.result(), kind) for kind in FORMATS})


@cache
def _printers(process: int) -> tuple[ThreadPoolExecutor, ThreadPoolExecutor]:
    """Keep helpers for all the cores of a batch. A forked `process` needs its own.

    Half draw, and half convert the drawings, which is as much work but needs no time to warm up.
    """
    size = min(max(n_threads() // 2, 1), MOST_HELPERS)
    drawers, converters = (
        ThreadPoolExecutor(size, initializer=press.start_helper) for _ in range(2)
    )
    return drawers, converters


def to_svg(spec: dict[str, Any], columns: int) -> str:
    """Draw a Vega-Lite spec in black on white, and give the drawing its printed size."""
    config = CONFIG | {"legend": CONFIG["legend"] | {"columns": 5 if columns == 2 else 3}}
    svg = press.run("vegalite_to_svg", _printable(spec) | {"config": config}).decode()
    root, body = svg.replace(f'="{INK}"', '="#000"').split(">", 1)
    drawn, height = (float(size) for size in re.findall(r' (?:width|height)="([\d.]+)"', root))
    printed = COLUMN_MM * columns
    width = max(drawn, printed / LARGEST_PIXEL)
    size = f'width="{printed}mm" height="{printed * height / width:.2f}mm"'
    box = f'viewBox="{(drawn - width) / 2:g} 0 {width:g} {height:g}"'
    paper = f'<rect x="{(drawn - width) / 2:g}" width="{width:g}" height="{height:g}" fill="#fff"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {box}>{paper}{body}'


def convert(svg: str, kind: str) -> bytes:
    """Turn a drawing from `to_svg` into a file's content, in one of the `FORMATS`."""
    if kind == "svg":
        return svg.encode()
    in_points = re.sub(r'"([\d.]+)mm"', lambda m: f'"{float(m[1]) / 25.4 * 72}"', svg, count=2)
    if kind == "pdf":
        return press.run("svg_to_pdf", in_points)
    return press.run("svg_to_png", in_points, ppi=DOTS_PER_INCH)


def _printable(spec: Any) -> Any:
    """Drop what paper cannot show.

    The marks of tooltips are slow, and so is the clipping that a zoom needs. Control characters
    crash the tool.
    """
    if isinstance(spec, dict):
        return {key: _printable(part) for key, part in spec.items()}
    if isinstance(spec, list):
        return [_printable(part) for part in spec if not _is_for_screens(part)]
    return _NOT_XML.sub(" ", spec) if isinstance(spec, str) else spec


def _is_for_screens(part: Any) -> bool:
    match part:
        case {"mark": {"opacity": 0}}:
            return True
        case {"name": name, "bind": "scales"}:
            return name == ZOOM
    return False
