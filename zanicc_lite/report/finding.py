"""The first sentences of a report: what was found, and the main reason to doubt it."""

import math
import re
from typing import NamedTuple

import numpy as np

from zanicc_lite.data.variables import everyday
from zanicc_lite.downcore.dating import round_step
from zanicc_lite.downcore.doubts import doubts_of
from zanicc_lite.downcore.main_change import INTERVAL, Change, Curves, main_change
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity, flags_for
from zanicc_lite.report.wording import counted, rounded, series, text

MOST_VARIABLES = 2  # in one sentence


class Finding(NamedTuple):
    """The words at the top of a report."""

    found: str
    doubt: str
    basis: str  # how the change was measured, for further down the page
    grave: bool = False  # the doubt then comes first


def finding(result: Estimates) -> Finding:
    """Tell a core's largest change, and the gravest doubt about the samples behind it."""
    curves, rows = Curves.of(result.fitted())
    change = main_change(curves)
    if change and change.probable.any():
        rows = np.append(rows[change.younger], rows[change.older])
    doubts = [note for note in doubts_of(result, rows) if note.kind != "untuned"]
    doubts.sort(key=lambda note: note.kind == "curves_tied")  # most cores have it
    if not doubts:  # this also tells of a calibration that is not tuned
        doubt = _usual_error(result, change.lead if change else 0)
    elif doubts[0].kind in result.diagnostics:
        flag = flags_for(result.core.words)[doubts[0].kind]
        raised = int(result.diagnostics[doubts[0].kind].to_numpy()[rows].sum())
        doubt = (
            f"{text(raised)} of the {counted(len(rows), 'sample')} behind this "
            f"{'is' if raised == 1 else 'are'} flagged for {flag.reason}. {flag.consequence}"
        )
    else:
        doubt = in_brief(doubts[0])
    grave = any(note.severity == Severity.GRAVE for note in doubts)
    return Finding(found(curves, change), doubt, basis(curves, change), grave)


def in_brief(note: Note) -> str:
    """Give a warning's first two sentences, or the whole of a grave one."""
    sentences = re.split(r"(?<=\.) (?=[A-Z-])", note)
    return note if note.severity == Severity.GRAVE else " ".join(sentences[:2])


def found(curves: Curves, change: Change | None) -> str:
    """Say in one sentence what changed, when and by how much."""
    if change is None:
        return _levels(curves)
    middles = (_place(curves, curves.x[rows].mean()) for rows in (change.older, change.younger))
    between = f"between about {_on_axis(curves, ' and '.join(middles))}"
    interval = "95% interval " if curves.joined else "rough 95% interval "
    if not change.probable.any():
        name = everyday(curves.variables[change.lead])
        size = _size(curves, change, change.lead, interval)
        return f"Nothing clearly changed: the largest shift in {name}, {between}, is {size}."
    others = [k for k in np.flatnonzero(change.probable).tolist() if k != change.lead]
    moves: list[str] = []
    for k in [change.lead, *others][:MOST_VARIABLES]:
        verb = "rose" if change.sizes[1, k] > 0 else "fell"
        size = _size(curves, change, k, "" if moves else interval)
        hedge = "" if change.clear[k] else "probably "
        moves.append(f"{everyday(curves.variables[k])} {hedge}{verb} by {size}")
    if change.date is None:
        return f"The largest change came {between}, when {series(moves)}."
    return f"The largest step came {_date(curves, change.date)}, when {series(moves)}."


def basis(curves: Curves, change: Change | None) -> str:
    """Say what the sentence of `found` compares, and what its intervals leave out."""
    if change is None:
        return ""
    older, younger = (_stretch(curves, rows) for rows in (change.older, change.younger))
    sentences = [
        f"The change at the top of this page compares the mean of {older} with that of {younger}.",
        "It was picked out for its size, so it may be overstated, and a brief event can be missed.",
    ]
    if not curves.joined:
        needs = "" if curves.against == "age" else ", which needs ages"
        sentences.append(
            "Its interval is rough, as it rests on our usual account of the error that samples "
            f"share. For a figure to quote, reconstruct with --time{needs}."
        )
    one_chronology = curves.against == "age" and not np.ptp(curves.places, axis=1).any()
    if change.date is not None and one_chronology:
        sentences.append("The range of its date leaves out any error in the chronology.")
    return " ".join(sentences)


def _size(curves: Curves, change: Change, k: int, interval: str) -> str:
    """Write a change to the figures that its interval allows, as a rise or a fall if probable."""
    sizes = change.sizes[:, k]
    unit = f" {curves.units[k]}".rstrip()
    if curves.ratios[k]:
        sizes, unit = 100 * np.expm1(sizes), "%"
    low, middle, high = (rounded(x, np.ptp(sizes), "+") for x in sizes)
    if change.probable[k]:
        middle = middle.lstrip("+−")
    if change.clear[k]:
        low, high = (rounded(x, np.ptp(sizes)) for x in np.sort(np.abs(sizes[::2])))
    return f"{middle}{unit} ({interval}{low} to {high})"


def _date(curves: Curves, date: np.ndarray) -> str:
    """Write the date of a step no more finely than its interval allows, which is rounded out."""
    finest = np.ptp(curves.x) / (500 if curves.joined else 100)
    step = round_step(max(np.ptp(date) / 20, finest))
    young, middle, old = date / step
    ends = (text(step * x) for x in (math.ceil(old), math.floor(young)))
    return f"around {_on_axis(curves, text(step * round(middle)))} (plausibly {' to '.join(ends)})"


def _stretch(curves: Curves, rows: slice) -> str:
    ends = dict.fromkeys(_place(curves, x) for x in curves.x[rows][[-1, 0]])
    return _on_axis(curves, " to ".join(ends))


def _place(curves: Curves, x: float) -> str:
    step = round_step(np.ptp(curves.x) / 100)
    return text(step * round(x / step))


def _on_axis(curves: Curves, place: str) -> str:
    return f"{place} {curves.unit}".strip() + " in depth" * (curves.against == "depth")


def _levels(curves: Curves) -> str:
    """Give the estimates themselves, where there is no sequence in which to seek a change."""
    quantiles = np.quantile(curves.draws, INTERVAL, axis=1)
    parts = []
    for k, name in enumerate(curves.variables[:MOST_VARIABLES]):
        low, middle, high = quantiles[..., k]
        width = float(np.median(high - low))
        unit = f" {curves.units[k]}".rstrip()
        if len(middle) == 1:
            numbers = middle[0], low[0], high[0]
            words = "{name} is {}{unit} (95% interval {} to {})"
        else:
            numbers = middle.min(), middle.max(), width
            words = "{name} runs from {} to {}{unit} (intervals about {} wide)"
        written = (rounded(x, width) for x in numbers)
        parts.append(words.format(*written, name=everyday(name), unit=unit))
    if len(curves.x) == 1:
        return f"In this one sample, {series(parts)}."
    return f"No ages or depths put the samples in order, but among them {series(parts)}."


def _usual_error(result: Estimates, k: int) -> str:
    """Give the doubt about variable `k` that remains when no check has failed."""
    name = result.variables[k]
    local = result.run.local_validation
    nearby = local.variables.get(name) if local else None
    if not (errors := nearby or result.run.calibration.accuracy.get(name)):
        return "No test of this calibration is stored, so its intervals may be too narrow."
    rmse = f"{rounded(errors.rmse, errors.rmse)} {result.units[k]}".strip()
    return (
        f"Even for a modern sample{' from this region' if nearby else ''}, the estimate of "
        f"{everyday(name)} is typically out by {rmse}."
    )
