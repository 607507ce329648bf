"""Warnings about cores that a calibration reads badly."""

import numpy as np

from zanicc_lite.data import indicators
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.convergence import MAX_RHAT, TOLERATED
from zanicc_lite.notes import (
    Note,
    Severity,
    flag_notes,
)
from zanicc_lite.samples import Core

COOLING = {  # what the tests on the past found of each published set
    "paper": "Tested on the steppe of the last ice age, the paper's calibration finds far too "
    "little cooling. The northern one finds more: --calibration northern.",
    "smpds": "Tested on the last ice age, this calibration finds little over half of the "
    "cooling that other evidence shows.",
}
STRANGE = 1  # percentile; 5 would be too strict, as one European core in seven falls below it
TYPICAL = (  # of the north, from the tundra to the steppe
    *("Abies", "Artemisia", "Betula", "Carpinus", "Corylus", "Fagus", "Larix", "Picea", "Pinus"),
    *("Quercus", "Quercus evergreen", "Salix", "Tsuga"),
)
LEAST_TYPICAL = 0.02  # share of the pollen; about 1% of the calibration's own samples have less


def vegetation_flags(core: Core) -> dict[str, np.ndarray]:
    """Flag the samples of steppe, whatever their age, and those of farmland."""
    steppe = indicators.steppe_shares(core.counts, core.taxa)
    if steppe is None or not core.words.is_pollen:  # these are not the taxa of northern pollen
        return {}
    farming = core.farming
    if farming is None:
        farming = indicators.farming_shares(core.counts, core.taxa)
    too_old = np.zeros(len(core), bool) if core.age is None else core.age > indicators.FIRST_FARMS
    return {
        "steppe": steppe >= indicators.STEPPE_SHARE,
        "farmed": (farming >= indicators.FARMED_SHARE) & ~too_old,
    }


def vegetation_notes(flags: dict[str, np.ndarray], calibration: Calibration) -> tuple[Note, ...]:
    """Write those flags' notes, with what is known of how this calibration reads steppe."""
    advice = COOLING.get(calibration.origin.dataset, "")
    return tuple(
        Note(f"{note} {advice}", note.kind, note.severity, **note.facts)
        if note.kind == "steppe" and advice
        else note
        for note in flag_notes(flags)
    )


def foreign_flora(core: Core, calibration: Calibration, percentile: np.ndarray) -> tuple[Note, ...]:
    """Say if the core seems to be of a flora that the northern samples do not cover."""
    if calibration.origin.dataset != "smpds":
        return ()
    if not (sign := _sign_of_a_foreign_flora(core, percentile)):
        return ()
    text = (
        f"{sign} This calibration covers only the lands north of 23° N. If the core is from the "
        "tropics, from the south or of another flora, do not use this reconstruction."
    )
    return (Note(text, "foreign_flora", Severity.GRAVE),)


def disagreement(rhat: np.ndarray) -> tuple[Note, ...]:
    """Say if the calibration's chains give different climates for many of the samples."""
    high = rhat > MAX_RHAT
    if high.mean() <= TOLERATED:
        return ()
    text = (
        f"In {high.sum():,} of {len(rhat):,} samples, the calibration's chains disagree about the "
        f"result (column rhat is over {MAX_RHAT}). The intervals pool them, but another fit could "
        "move these medians."
    )
    return (Note(text, "chains_disagree", Severity.WARNING, share_flagged=float(high.mean())),)


def _sign_of_a_foreign_flora(core: Core, percentile: np.ndarray) -> str:
    typical = core.counts[:, np.isin(core.taxa, TYPICAL)].sum()
    if typical < LEAST_TYPICAL * core.counts.sum():
        return (
            "Pine, birch, oak, Artemisia and the other typical plants of the north give under "
            f"{LEAST_TYPICAL:.0%} of the pollen."
        )
    if np.median(percentile) < STRANGE:
        return "Most samples are unlike any modern pollen that the model has seen."
    return ""
