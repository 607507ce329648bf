"""The dates behind a chronology in Tilia or Neotoma, which call them its controls."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from zanicc_lite.dates import CALENDAR
from zanicc_lite.readers.cells import number
from zanicc_lite.readers.headings import stated
from zanicc_lite.readers.table import Column, Table, listed

# The error of a control that has none, such as a core's top or a correlation by pollen.
LEAST_ERROR = 30  # years
RELATIVE_ERROR = 0.05
HISTORY = 500  # years; a younger event is known from history, whatever the chronology's unit


class Control(NamedTuple):
    """The text of one control, and of the measurement that it rests on if that is known."""

    kind: str
    depth: str
    age: str = ""
    older: str = ""
    younger: str = ""
    unit: str = ""
    code: str = ""  # this and the rest are the laboratory's
    measured: str = ""
    error: str = ""
    measured_unit: str = ""
    is_infinite: str = ""


def controls_table(controls: Iterable[Control]) -> Table | None:
    """Make a table of dates, if there are any. What the laboratory measured is preferred."""
    rows = []
    unused = []
    assumed = []
    for control in controls:
        label = control.code or f"{control.kind} at {control.depth} cm"
        age, error, is_radiocarbon = _date(control)
        if math.isnan(age + number(control.depth)) or control.is_infinite.lower() == "true":
            unused.append(label)
            continue
        if not error > 0:
            error = max(LEAST_ERROR, RELATIVE_ERROR * age)
            assumed.append(f"{label} (± {error:.0f})")
        rows.append(
            [label, control.depth, str(age), str(error), "14C" if is_radiocarbon else CALENDAR]
        )
    if not rows:
        return None
    names = ("label", "depth (cm)", "age", "error", "curve")
    roles = ("laboratory", "depth", "age", "error", "curve")
    columns = list(map(Column, names, zip(*rows, strict=True), roles))
    table = Table(columns, [row[0] for row in rows], from_database=True)
    if unused:
        table.note("not_dates", f"Left out, with no finite age or no depth: {listed(unused)}.")
    if assumed:
        table.note("assumed_errors", f"We assumed the errors, in years, of {listed(assumed)}.")
    return table


def _date(control: Control) -> tuple[float, float, bool]:
    """Give a control's age, its error, and whether these are in radiocarbon years."""
    if not math.isnan(measured := number(control.measured)):
        return measured, number(control.error), _is_radiocarbon(control.measured_unit)
    older, younger = number(control.older), number(control.younger)
    age = number(control.age) if control.age else (older + younger) / 2
    is_event = age < HISTORY and not re.search("(?i)radiocarbon|carbon-14", control.kind)
    is_calibrated = "calibrated" in control.kind.lower()
    is_radiocarbon = _is_radiocarbon(control.unit) and not (is_event or is_calibrated)
    return age, abs(older - younger) / 2, is_radiocarbon


def _is_radiocarbon(unit: str) -> bool:
    return stated("kind", Column(unit, ())) in ("radiocarbon", "uncalibrated")
