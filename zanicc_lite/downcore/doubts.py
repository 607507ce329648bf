"""The doubts that travel with a result, into every answer and composite that rests on it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import FLAGS, Note, Severity, flag_notes, flags_for, gravest_first
from zanicc_lite.proxies import Proxy
from zanicc_lite.readers.ages import RADIOCARBON

IN_RADIOCARBON = (
    "The ages are in radiocarbon years, so every period and date here is too. By the end of the "
    "ice age they fall over a thousand years short of calendar years. To replace them, "
    "reconstruct with --ages FILE."
)
OF_THE_RUN = {  # the kinds of warning that concern an option or an extra, and not the draws
    *("sum_not_used", "unused_choices", "sites", "reference", "today", "other_samples"),
    *("not_tested", "test_without_places", "given_twice", "no_row", "unusable"),
    "trace_taxon",  # of older results, and withdrawn
}
MOST_NAMED = 6  # cores, in a sentence about a flag


def doubts_of(result: Estimates, rows: np.ndarray | None = None) -> list[Note]:
    """List the warnings that bear on the draws, the gravest first.

    If an answer rests on only some `rows`, the flags are counted among those alone.
    """
    core = result.core
    notes = list(core.notes + result.notes)
    if core.place and not any(note.kind == "outside_region" for note in notes):
        notes += result.origin.doubts_of_latitude(core.place[0])
    if rows is not None:
        flags = {
            n: result.diagnostics[n].to_numpy()[rows] for n in FLAGS if n in result.diagnostics
        }
        notes = [note for note in notes if note.kind not in flags]
        notes += flag_notes(flags, core.words, "samples behind this answer")
    return carried(notes, core.age_unit)


def carried(notes: Iterable[Note], age_unit: str) -> list[Note]:
    """Keep the warnings that bear on the draws, and word that of radiocarbon ages for an answer."""
    kept = [note for note in notes if note.kind not in OF_THE_RUN]
    if age_unit == RADIOCARBON:
        kept = [note for note in kept if note.kind != "radiocarbon"]
        kept.append(Note(IN_RADIOCARBON, "radiocarbon", Severity.WARNING))
    return gravest_first(kept, Severity.WARNING)


def summarised(
    doubts: Mapping[str, Iterable[Note]], proxy: Proxy, titles: Mapping[str, str] | None = None
) -> list[Note]:
    """Tell the `doubts` of several cores in one note of each kind, which names its ``cores``."""
    by_kind: dict[str, dict[str, Note]] = {}
    for core, notes in doubts.items():
        for note in notes:
            by_kind.setdefault(note.kind, {}).setdefault(core, note)
    short = titles or short_names(list(doubts))
    return gravest_first(_in_one(kind, notes, short, proxy) for kind, notes in by_kind.items())


def short_names(labels: Sequence[str]) -> dict[str, str]:
    """Drop the name of the file from the labels of its sheets, as in ``lakes-North``."""
    files = {label.rpartition("-")[0] for label in labels}
    sheets = [label.rpartition("-")[2] for label in labels]
    if len(labels) < 2 or len(files) > 1 or any(sheet.isdigit() for sheet in sheets):
        sheets = list(labels)
    return dict(zip(labels, sheets, strict=True))


def listed(names: Sequence[str], most: int = 8) -> str:
    """List names, or the first few of them."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _in_one(kind: str, notes: dict[str, Note], short: Mapping[str, str], proxy: Proxy) -> Note:
    shares = {core: note.facts.get("share_flagged", 1) for core, note in notes.items()}
    cores = sorted(notes, key=lambda core: -shares[core])
    first, *others = cores
    if kind in FLAGS and others:
        worst = listed([f"{short[core]} ({shares[core]:.0%})" for core in cores], MOST_NAMED)
        reason = flags_for(proxy)[kind].reason
        text = f"In {len(cores)} cores, many samples are flagged for {reason}: {worst}."
    elif kind == "curves_tied" and others:  # most cores have it, so it singles none out
        text = (
            f"In {len(cores)} cores, the prior makes two curves move together. See their reports."
        )
    elif len(set(notes.values())) == 1:
        text = f"{', '.join(short[core] for core in cores)}: {notes[first]}"
    else:
        rest = ", ".join(short[core] for core in others)
        text = f"{short[first]}: {notes[first]} There is a like warning for {rest}."
    severity = max(note.severity for note in notes.values())
    return Note(text, kind, severity, cores=cores, share_flagged=shares[first], of_cores=True)
