"""Setting a reconstruction against a reference period, and against today's climate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np

from zanicc_lite.data.variables import label
from zanicc_lite.downcore.periods import Timeline, checked_period
from zanicc_lite.downcore.positions import from_the_top
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity
from zanicc_lite.records import Period, Run
from zanicc_lite.samples import Core

Result = TypeVar("Result", bound=Estimates)
RECENT = 2000  # years BP: an older climate need not be like today's
OPENINGS = {"reference": "Anomalies: ", "today": "Today's climate: "}  # by kind of note


def relative_to(
    result: Result, reference: Period | None, today: Mapping[str, float] | None
) -> Result:
    """See `Reconstruction.relative_to`."""
    if reference is not None:
        timeline = Timeline(result)
        young, old = checked_period(reference)
        result = _noted(result, "reference", timeline.doubts(reference))
        run = result.run.replace(reference=(young, old))
        result = replace(result, run=run, baseline=_baseline(timeline, young, old))
    if today is not None:
        today = checked_today(today, result.variables, result.logged)
        result = replace(result, run=result.run.replace(today=today))
    return _noted(result, "today", _doubts_of_today(result) if result.today else [])


def check_reference(core: Core, reference: Period, time: bool) -> None:
    """Refuse, before any sampling, a reference period that `relative_to` would refuse."""
    n_histories = 1 if core.chronologies is None else min(len(core.chronologies), 1000)
    blank = Estimates(core, np.zeros((len(core), n_histories, 0)), (), (), Run(time=time))
    Timeline(blank).doubts(reference)


def checked_today(
    today: Mapping[str, float], variables: Sequence[str], logged: Sequence[str]
) -> dict[str, float]:
    """Return today's climate in the order of `variables`, or refuse it."""
    if not isinstance(today, Mapping):
        raise InputError(f"today must be a dict, such as {{{variables[0]!r}: 12.5}}.")
    for name, value in today.items():
        check_choice("variable for today's climate", name, variables)
        if not (isinstance(value, Real) and np.isfinite(float(value))):
            raise InputError(f"Today's {name} must be a number, not {value!r}.")
        if name in logged and float(value) <= 0:
            raise InputError(f"Today's {name} must be above 0, in natural units, not {value!r}.")
    return {name: float(today[name]) for name in variables if name in today}


def _baseline(timeline: Timeline, young: float, old: float) -> np.ndarray:
    """Average each history over the period.

    A chronology that misses the period gives its nearest sample, as one that just touched it would.
    """
    means, _ = timeline.mean((young, old))
    nearest = np.abs(timeline.ages - (young + old) / 2).argmin(axis=1)
    return np.where(np.isnan(means), timeline.draws[nearest, np.arange(len(means))], means)


def _noted(result: Result, kind: str, doubts: list[str]) -> Result:
    """Put new notes of one kind in place of the old."""
    notes = [note for note in result.notes if note.kind != kind]
    for doubt in doubts:
        text = OPENINGS[kind] + doubt[0].lower() + doubt[1:]
        notes.append(Note(text, kind, Severity.WARNING))
    return replace(result, notes=tuple(notes))


def _doubts_of_today(result: Estimates) -> list[str]:
    """Warn of any value that the top sample's 95% interval misses, and of an old anchor."""
    core = result.core
    far = []
    doubts = []
    top = from_the_top(core)[1][0]
    for name, value in result.today.items():
        k = result.variables.index(name)
        low, median, high = np.quantile(result.draws[top, :, k], [0.025, 0.5, 0.975])
        if not low <= value <= high:
            places = _decimal_places(median, high - low)
            a, b, c = (f"{x:,.{places}f}" for x in (median, low, high))
            name = label(name, result.units[k])
            far.append(f"{name} is {a} there (95% interval {b} to {c}), and {value:,g} today.")
    if far:
        why = "Check the values and their units, or the site may have an error of its own."
        if core.age is not None and core.age[top] > RECENT:
            why = f"The top is dated {core.age[top]:,.0f} {core.age_unit}, so it need not agree."
        doubts.append(f"The top of the core is far from it. {' '.join(far)} {why}")
    if (period := result.run.reference) and np.mean(period) > RECENT:
        doubts.append(
            f"The anchored curve takes the mean from {period[0]:,g} to {period[1]:,g} years BP to "
            "be the same as today's. Choose a more recent reference period if you can."
        )
    return doubts


def _decimal_places(value: float, width: float) -> int:
    """Choose enough decimals to show a value with an interval of this width."""
    if abs(value) >= 100:
        return 0
    return 1 if width > 2 else 2
