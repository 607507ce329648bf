"""What we tell the user about their data and results: notes, and the flags on single samples."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from zanicc_lite.proxies import POLLEN, Proxy


class Severity(IntEnum):
    """How much a note matters. A run prints those from ``WARNING`` up, the gravest first."""

    DETAIL = 0  # says what was done
    CAUTION = 1  # worth knowing when the result is read
    WARNING = 2  # the user should check something, or act
    GRAVE = 3  # the result may be of no use


class Note(str):
    """A sentence for the user, which is also a record for programs.

    A note is a string, so it can be printed, searched and joined like any other. Programs should
    go by its `kind` and `facts`, because the wording may change.

    Attributes
    ----------
    kind : str
        What the note is about, such as ``"outside_region"``. A flag's note has the flag's name.
    severity : Severity
    facts : dict
        The numbers and names behind the sentence, as plain values that JSON can hold.
    """

    kind: str
    severity: Severity
    facts: dict[str, Any]

    def __new__(
        cls, text: str, kind: str = "remark", severity: Severity = Severity.DETAIL, **facts: Any
    ) -> Self:
        """Make a note. Any further keywords are its facts."""
        note = super().__new__(cls, text)
        note.kind = kind
        note.severity = severity
        note.facts = facts
        return note

    @property
    def text(self) -> str:
        """The sentence alone."""
        return str(self)

    def to_record(self) -> dict[str, Any]:
        """Give the note as plain values, for storing."""
        severity = self.severity.name.lower()
        return {"kind": self.kind, "severity": severity, "text": self.text, "facts": self.facts}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Undo `to_record`."""
        severity = Severity[str(record["severity"]).upper()]
        return cls(record["text"], str(record["kind"]), severity, **record["facts"])


def as_notes(notes: Iterable[str]) -> tuple[Note, ...]:
    """Make a remark of any plain string among `notes`."""
    return tuple(note if isinstance(note, Note) else Note(note) for note in notes)


def gravest_first(notes: Iterable[Note], least: Severity = Severity.DETAIL) -> list[Note]:
    """List each note of at least this severity once. Among equals, more samples come first."""
    kept = [note for note in dict.fromkeys(notes) if note.severity >= least]
    return sorted(kept, key=lambda note: (-note.severity, -note.facts.get("share_flagged", 1)))


def facts_of(notes: Iterable[Note], kind: str) -> dict[str, Any] | None:
    """Give the facts of the first note of this kind, or None if there is no such note."""
    return next((note.facts for note in notes if note.kind == kind), None)


class Flag(NamedTuple):
    """A reason to doubt a single sample, in the words that notes, reports and methods use."""

    meaning: str  # completes "In 3 of 50 samples, ..."
    reason: str  # completes "They were flagged for ..."
    consequence: str  # a sentence on what it means for the estimate


LOW_COUNT = 100  # grains


def flags_for(proxy: Proxy) -> dict[str, Flag]:
    """Word every flag. Each is a column of the diagnostics, if that check was made."""
    return {
        "poor_fit": Flag(
            meaning=f"no modern {proxy.climate} explains the assemblage well",
            reason=f"a poor fit to every modern {proxy.climate}",
            consequence="The estimate is the least bad match, and may be far off however narrow "
            "its interval is.",
        ),
        "low_count": Flag(
            meaning=f"fewer than {LOW_COUNT} {proxy.units}",
            reason=f"a count of under {LOW_COUNT} {proxy.units}",
            consequence="Chance in the count moves such an estimate more, so do not read much "
            "into a peak that rests on one of these samples.",
        ),
        "several_modes": Flag(
            meaning="the posterior has more than one peak",
            reason="a posterior with several peaks",
            consequence="The median may lie between the peaks, or jump from one to the other, "
            "so go by the interval.",
        ),
        "at_edge": Flag(
            meaning=f"the posterior piles up at the edge of the modern {proxy.climate}s",
            reason=f"lying at the edge of the modern {proxy.climate}s",
            consequence="The truth may lie beyond that edge, so the estimate may be too mild "
            "and its interval too short.",
        ),
        "steppe": Flag(
            meaning="the pollen is of steppe, which both cold and drought can cause",
            reason="pollen of steppe",
            consequence="Most modern steppes have hot summers, so the summer of a cold steppe "
            "is likely to come out too warm.",
        ),
        "farmed": Flag(
            meaning="there are signs of farming, so people and not climate may have made a change",
            reason="signs of farming",
            consequence="Cleared land can be read as a colder or drier climate, and the "
            "interval does not allow for that.",
        ),
        "no_analogue": Flag(
            meaning="there is no close modern analogue",
            reason="having no close modern analogue",
            consequence="The estimate is an extrapolation, so its error may be larger than the "
            "interval and the tests on modern samples suggest.",
        ),
    }


FLAGS = flags_for(POLLEN)
MANY_FLAGGED = 0.1  # the share of a core's samples from which a flag becomes a warning


def flag_notes(
    columns: Mapping[str, np.ndarray], proxy: Proxy = POLLEN, samples: str = "samples"
) -> tuple[Note, ...]:
    """Write a note for each of the `FLAGS` among `columns` that any sample has raised."""
    notes = []
    for name, flag in flags_for(proxy).items():
        if name not in columns or not columns[name].any():
            continue
        raised = columns[name]
        share = float(raised.mean())
        severity = Severity.WARNING if share >= MANY_FLAGGED else Severity.CAUTION
        text = f"In {raised.sum():,} of {len(raised):,} {samples}, {flag.meaning} (column {name})."
        notes.append(Note(text, name, severity, share_flagged=share))
    return tuple(notes)
