"""Saving a results folder so that no fault in the drawing can cost it its tables or its draws."""

import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from markupsafe import Markup

from zanicc_lite.charts.printing import COLUMN_MM, print_figures
from zanicc_lite.charts.scripts import chart_html, chart_script
from zanicc_lite.charts.theme import CONFIG
from zanicc_lite.errors import InputError
from zanicc_lite.report.figures import Figure
from zanicc_lite.support.export import csv_text
from zanicc_lite.support.files import PathLike
from zanicc_lite.support.parallel import progress_bar

Contents = Mapping[str, bytes | str | pl.DataFrame | None]  # by file name; None is left out
Charts = Mapping[str, Any]  # what `embedded` gives
NO_CHARTS: Charts = {"charts": {}, "captions": {}, "script": ""}
FOLDERS_AT_A_TIME = 8  # of a batch: they share the time that vl-convert takes to warm up


class Saved(NamedTuple):
    """A folder that is whole but for its figure files, which `add_figures` prints."""

    folder: Path
    figures: list[Figure]  # none, if they are not wanted or could not be made
    add: Callable[[dict[str, bytes]], Path]  # saves the folder again, with these files too


def save_results(
    write: Callable[[dict[str, bytes]], Path],
    contents: Callable[[Charts], Contents],
    figures: Iterable[Figure],
    with_figures: bool,
) -> Saved:
    """Save a folder without its figure files.

    Parameters
    ----------
    write : callable
        Replaces the folder's files by those that it is given, and returns the folder.
    contents : callable
        Makes every file but the figures, from the charts for the report.
    figures : iterator of Figure
        Makes each chart when it is asked for. If one fails, the report has none.
    with_figures : bool
        Whether the folder ``figures`` is wanted.
    """
    try:
        drawn = list(figures)
        charts, fault = embedded(drawn), None
    except Exception as error:
        charts, fault = NO_CHARTS, error
    files = _encoded(contents(charts))
    folder = write(files)
    if fault:
        print(_what_is_missing(folder, "charts and figures", fault), file=sys.stderr)
    if fault or not with_figures:
        return Saved(folder, [], lambda _: folder)
    return Saved(folder, [f for f in drawn if f.printed], lambda more: write(files | more))


def tell_of_old_figures(folder: PathLike, earlier: Iterable[str]) -> None:
    """After a save with no figures, speak up if any were among the `earlier` run's files."""
    if any(name.startswith("figures/") for name in earlier):
        print(
            f"The earlier figures in {Path(folder, 'figures')} were removed, since they might not "
            f"match these results. To draw new ones: zanicc-lite draw {shlex.quote(str(folder))}",
            file=sys.stderr,
        )


def add_figures(saved: Iterable[Saved]) -> None:
    """Print the figure files of some saved folders, or else say how to get them."""
    waiting = [each for each in saved if each.figures]
    with progress_bar(len(waiting), "figures" if len(waiting) > 1 else None) as bar:
        for start in range(0, len(waiting), FOLDERS_AT_A_TIME):
            group = waiting[start : start + FOLDERS_AT_A_TIME]
            _add_to_group(group)
            bar.update(len(group))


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


def _add_to_group(group: list[Saved]) -> None:
    try:
        printed = iter(print_figures([(f.spec, f.columns) for each in group for f in each.figures]))
    except Exception as error:
        for each in group:
            print(_what_is_missing(each.folder, "figure files", error), file=sys.stderr)
        return
    for each in group:
        files = {
            f"figures/{figure.name}.{kind}": content
            for figure in each.figures
            for kind, content in next(printed).items()
        }
        try:
            each.add(files | _encoded({"figures/captions.txt": _captions(each.figures)}))
        except InputError as error:  # a full disk, or a table that has been edited meanwhile
            print(_what_is_missing(each.folder, "figure files", error), file=sys.stderr)


def _captions(figures: list[Figure]) -> str:
    return "\n".join(f"{f.name} ({f.columns * COLUMN_MM} mm wide)\n{f.caption}\n" for f in figures)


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
