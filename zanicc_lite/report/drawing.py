"""Saving a results folder so that no fault in the drawing can cost it its tables or its draws."""

import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import polars as pl
from markupsafe import Markup

from zanicc_lite.charts.printing import COLUMN_MM, print_figures
from zanicc_lite.charts.scripts import chart_html, chart_script
from zanicc_lite.charts.theme import CONFIG
from zanicc_lite.errors import InputError
from zanicc_lite.report.figures import Figure
from zanicc_lite.support.export import csv_text

Contents = Mapping[str, bytes | str | pl.DataFrame | None]  # by file name; None is left out
Charts = Mapping[str, Any]  # what `embedded` gives
NO_CHARTS: Charts = {"charts": {}, "captions": {}, "script": ""}


def save_and_draw(
    folder: Path,
    write: Callable[[dict[str, bytes]], Path],
    contents: Callable[[Charts], Contents],
    figures: Iterable[Figure],
    with_figures: bool,
) -> Path:
    """Save a folder without its figure files, and only then print those and save it again.

    Parameters
    ----------
    folder : path
    write : callable
        Replaces the folder's files by those that it is given, all at once.
    contents : callable
        Makes every file but the figures, from the charts for the report.
    figures : iterator of Figure
        Makes each chart when it is asked for. If one fails, the report has none.
    with_figures : bool
        Whether the folder ``figures`` is wanted.
    """
    try:
        drawn = list(figures)
        charts = embedded(drawn)
    except Exception as error:
        write(_encoded(contents(NO_CHARTS)))
        print(_what_is_missing(folder, "charts and figures", error), file=sys.stderr)
        return folder
    files = _encoded(contents(charts))
    write(files)
    if not with_figures:
        return folder
    try:
        printed = _encoded(_figure_files([each for each in drawn if each.printed]))
    except Exception as error:
        print(_what_is_missing(folder, "figure files", error), file=sys.stderr)
        return folder
    try:
        return write(files | printed)
    except InputError as error:
        raise InputError(_what_is_missing(folder, "figure files", error)) from None


def embedded(figures: Iterable[Figure]) -> Charts:
    """Give a page its ``charts`` and ``captions``, and the ``script`` that draws them."""
    shown = [figure for figure in figures if figure.columns == 2]
    return {
        "charts": {
            f.name: Markup(chart_html(f.spec | {"config": CONFIG}, f.caption)) for f in shown
        },
        "captions": {f.name: f.caption for f in shown},
        "script": Markup(chart_script()),
    }


def _figure_files(figures: list[Figure]) -> Contents:
    printed = print_figures({f"figures/{f.name}": (f.spec, f.columns) for f in figures})
    captions = (f"{f.name} ({f.columns * COLUMN_MM} mm wide)\n{f.caption}\n" for f in figures)
    return {**printed, "figures/captions.txt": "\n".join(captions)}


def _encoded(contents: Contents) -> dict[str, bytes]:
    files = {}
    for name, content in contents.items():
        if isinstance(content, pl.DataFrame):
            content = csv_text(content)
        if isinstance(content, str):
            content = content.encode(errors="replace")  # a file's name may not be valid text
        if content is not None:
            files[name] = content
    return files


def _what_is_missing(folder: Path, missing: str, error: Exception) -> str:
    cause = error if isinstance(error, InputError) else f"{error!r}."
    return (
        f"The tables and draws are saved in {folder}, but not the {missing}. {cause} "
        "To add them, run this when that is put right, or on a copy on another computer:\n"
        f"zanicc-lite draw {shlex.quote(str(folder))}"
    )
