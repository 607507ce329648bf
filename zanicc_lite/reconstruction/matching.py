"""Bringing a core's columns into line with the taxa of a calibration."""

import difflib
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from zanicc_lite.data.taxa import NORTHERN_TAXA, TAXA, WORLD_TAXA, Matcher
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.notes import (
    Note,
    Severity,
)
from zanicc_lite.samples import Core

FULLER_LISTS = NORTHERN_TAXA, WORLD_TAXA  # each of the paper's taxa has its place in these
Counts = tuple[np.ndarray, tuple[Note, ...]]  # with NaN for the taxa not counted, and notes on them


class Matched(NamedTuple):
    """A core as a sampler is to see it."""

    core: Core  # with the calibration's taxa
    counts: np.ndarray  # with NaN for those that were not counted
    unused_taxa: dict[str, list[str]]  # by reason, as in `Run`
    notes: tuple[Note, ...]


def prepare(core: Core, calibration: Calibration, not_counted: Sequence[str] | None) -> Matched:
    """Give the core the calibration's taxa, and set aside those that must have no say.

    `not_counted` is None for the paper's samplers, which must take every count as it stands.
    """
    unseen = lacking_taxa(core, calibration)
    core = match_taxa(core, calibration, unseen)
    unused = {"never_looked_for": unseen}
    if not_counted is not None:
        unused["not_counted"] = [not_counted] if isinstance(not_counted, str) else list(not_counted)
        unused["in_mixed_types"] = [taxon for taxon in core.taxa if taxon in core.not_counted]
    counts, notes = leave_out(core.counts, calibration.taxa, list(chain(*unused.values())))
    if not_counted is not None:  # the marginal method itself ignores these
        unused["misleading"] = [t for t in core.taxa if t in calibration.origin.misleading_taxa]
    listed = {why: taxa for why, taxa in unused.items() if taxa or why == "not_counted"}
    return Matched(core, counts, listed, notes)


def match_taxa(core: Core, calibration: Calibration, unseen: Sequence[str] = ()) -> Core:
    """Put a core's taxa in the calibration's order. One that the core lacks has a count of 0."""
    names = list(core.taxa)
    notes = []
    if core.taxa == TAXA and calibration.taxa in FULLER_LISTS:
        names = [str(Matcher(NORTHERN_TAXA).match(taxon).taxon) for taxon in TAXA]
    if unknown := [taxon for taxon in names if taxon not in calibration.taxa]:
        near = difflib.get_close_matches(str(unknown[0]), calibration.taxa, n=1)
        more = f" (nor {len(unknown) - 1} more)" if len(unknown) > 1 else ""
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(
            f"{core.name}: the calibration has no taxon {unknown[0]!r}{more}.{hint} Rename or "
            "remove the column, or let read_core match the names to this calibration."
        )
    counts = np.zeros((len(core), len(calibration.taxa)))
    for name, column in zip(names, core.counts.T, strict=True):
        counts[:, calibration.taxa.index(name)] += column
    if unseen:
        notes.append(
            Note(
                f"The core has only the paper's {len(TAXA)} taxa. With its two pines merged, they "
                f"are {len(NORTHERN_TAXA) - len(unseen)} of the calibration's {len(NORTHERN_TAXA)} "
                f"northern taxa, and the other {len(unseen)} are treated as not counted. "
                "If you have the full counts, read those with this calibration.",
                "cut_down",
                Severity.CAUTION,
            )
        )
    if missing := [t for t in calibration.taxa if t not in names and t not in unseen]:
        notes.append(
            Note(
                f"The core has no column for these taxa: {', '.join(missing)}. They count as 0.",
                "taken_as_zero",
                taxa=missing,
            )
        )
    earlier = [note for note in core.notes if not (unseen and note.kind == "taken_as_zero")]
    core = replace(core, counts=counts, taxa=calibration.taxa, notes=(*earlier, *notes))
    return replace(core, proxy=calibration.origin.proxy)


def lacking_taxa(core: Core, calibration: Calibration) -> list[str]:
    """List the northern taxa that a core lacks only because it was cut down to the paper's.

    That list suits only a northern core, so the taxa of the tropics and the south count as 0.
    """
    if calibration.taxa not in FULLER_LISTS:
        return []
    papers = Matcher(TAXA)
    northern = Matcher(NORTHERN_TAXA)
    cut_down = core.taxa == TAXA
    if core.mapping is not None and not cut_down:
        listed = core.mapping.drop_nulls("taxon")["name"]
        cut_down = {papers.same(name) for name in listed} == set(TAXA)
    kept = {northern.match(taxon).taxon for taxon in TAXA}
    return [taxon for taxon in NORTHERN_TAXA if cut_down and taxon not in kept]


def leave_out(counts: np.ndarray, taxa: Sequence[str], not_counted: Sequence[str]) -> Counts:
    """Mark the taxa that were not counted with NaN, and note any grains that this sets aside."""
    counts = counts.astype(np.float64)
    notes = []
    for taxon in dict.fromkeys(not_counted):
        check_choice("taxon", taxon, taxa)
        column = counts[:, list(taxa).index(taxon)]
        if (grains := np.nansum(column)) > 0:
            text = f"{taxon} is marked as not counted, so its total of {grains:g} is unused."
            notes.append(Note(text, "not_counted", taxon=taxon))
        column[:] = np.nan
    return counts, tuple(notes)
