"""What a reconstruction gives people to read: one self-contained web page, and a paper's parts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from zanicc_lite.data.taxa import share_used
from zanicc_lite.downcore.changes import can_explain, drivers
from zanicc_lite.downcore.positions import positions
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity, flag_notes, gravest_first
from zanicc_lite.report import paragraph
from zanicc_lite.report.citations import Citations
from zanicc_lite.report.drawing import Charts, embedded
from zanicc_lite.report.figures import figures
from zanicc_lite.report.finding import finding
from zanicc_lite.report.flagged import flag_rows
from zanicc_lite.report.wording import fill

MOST_WARNINGS = 3


def report_html(reconstruction: Estimates, *, compare: Mapping[str, Any] | None = None) -> str:
    """Fill in the page, with `compare` laid over the ribbons. It opens with no network."""
    explained = drivers(reconstruction) if can_explain(reconstruction) else None
    charts = embedded(figures(reconstruction, explained, compare))
    return documents(reconstruction, charts, links=[])["report.html"]


def main_warnings(notes: Iterable[Note]) -> list[Note]:
    """Choose the few notes that a reader should see first: the gravest, and one of each kind."""
    first_of_kind: dict[str, Note] = {}
    for note in gravest_first(notes, Severity.WARNING):
        first_of_kind.setdefault(note.kind, note)
    return list(first_of_kind.values())[:MOST_WARNINGS]


def linked(with_figures: bool) -> list[str]:
    """Name what a page in a results folder links to."""
    return ["methods.txt", "references.bib", *(["figures/"] if with_figures else [])]


def methods_files(written: str, citations: Citations) -> dict[str, str]:
    """Give the methods and their references as files for a paper."""
    return {
        "methods.txt": "\n\n".join([written, "References", *citations.listed()]) + "\n",
        "references.bib": citations.bibtex(),
    }


def documents(result: Estimates, charts: Charts, links: list[str]) -> dict[str, str]:
    """Write the page and the methods, by their file names."""
    core = result.core
    top = finding(result)
    flags = flag_rows(result)
    raised = {flag["name"]: result.diagnostics[flag["name"]].to_numpy() for flag in flags}
    told = {top.doubt, *flag_notes(raised, core.words)}  # a flag's note may have more to say
    notes = [note for note in dict.fromkeys(core.notes + result.notes) if note not in told]
    warnings = main_warnings(notes)
    against, x = positions(core)
    written, citations = paragraph.methods(result)
    page = fill(
        "report.html",
        core=core,
        proxy=core.words,
        title=core.title,
        run=result.run,
        finding=top,
        curves_file="" if core.words.is_pollen else "_".join(result.variables),
        several=len(result.variables) > 1,
        against=against,
        span=(np.nanmin(x), np.nanmax(x)),
        grains=np.percentile(core.counts.sum(axis=1), [0, 50, 100]).round(),
        share=None if core.mapping is None else share_used(core.mapping),
        warnings=warnings,
        notes=[note for note in notes if note not in warnings],
        flags=flags,
        files=links,
        errors=paragraph.validation_errors(result),
        unlike_the_test=paragraph.unlike_the_test(result),
        local_errors=paragraph.local_errors(result),
        **charts,
        methods=written,
        references=citations.listed(),
    )
    return {"report.html": page} | methods_files(written, citations)
