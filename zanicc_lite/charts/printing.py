"""Charts as files for a journal: SVG, PDF and PNG, at the width of one column or two."""

import io
import json
import math
import re
import subprocess
import sys
import zipfile
from collections import ChainMap
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from zanicc_lite.charts.theme import CONFIG, ZOOM
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.support.files import PathLike, as_path
from zanicc_lite.support.outputs import check_place, write_output
from zanicc_lite.support.parallel import n_threads

FORMATS = ("svg", "pdf", "png")
COLUMN_MM = 90
PRESS = Path(__file__).with_name("press.py")
FIGURES_PER_PRESS = 5  # a process takes as long to warm up as to print two or three
MOST_PRESSES = 4  # at a time
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
    (printed,) = print_figures([(chart.to_dict(), columns)], [kind])
    return write_output(path, printed[kind])


def print_figures(
    figures: Sequence[tuple[dict[str, Any], int]], formats: Sequence[str] = FORMATS
) -> list[dict[str, bytes]]:
    """Print each pair of a Vega-Lite spec and its columns, and give its files by their format."""
    jobs = [
        {"name": k, "spec": _styled(spec, columns), "mm": COLUMN_MM * columns, "formats": formats}
        for k, (spec, columns) in enumerate(figures)
    ]
    n_presses = min(n_threads(), math.ceil(len(jobs) / FIGURES_PER_PRESS), MOST_PRESSES)
    with ThreadPoolExecutor(n_presses) as pool:
        parts = pool.map(lambda k: run_press("figures", jobs[k::n_presses]), range(n_presses))
        files = ChainMap(*parts)
    return [{kind: files[f"{k}.{kind}"] for kind in formats} for k in range(len(jobs))]


def run_press(task: str, argument: Any = None, seconds: float | None = None) -> dict[str, bytes]:
    """Do a task of ``press.py`` in a new process, within any `seconds`, and return its files."""
    command = [sys.executable, "-P", str(PRESS)]
    request = json.dumps([task, argument]).encode()
    try:
        done = subprocess.run(command, input=request, capture_output=True, timeout=seconds)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"vl-convert, which draws the charts, did not run: {error}.") from None
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        crash = "it crashed, as it does under a limit on virtual memory (ulimit -v)"
        cause = last_line.rstrip(".") if done.returncode == 1 else crash
        raise InputError(f"vl-convert, which draws the charts, failed: {cause}.")
    with zipfile.ZipFile(io.BytesIO(done.stdout)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _styled(spec: dict[str, Any], columns: int) -> dict[str, Any]:
    legend = CONFIG["legend"] | {"columns": 5 if columns == 2 else 3}
    return _printable(spec) | {"config": CONFIG | {"legend": legend}}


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
