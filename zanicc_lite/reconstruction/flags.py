"""Warnings about cores that a calibration reads badly."""

import numpy as np

from zanicc_lite.data import indicators
from zanicc_lite.data.continents import TROPIC
from zanicc_lite.data.taxa import SOUTHERN_TAXA, WORLD_TAXA, Matcher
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
    "little cooling. The default finds more: --calibration world.",
    "smpds": "Tested on the last ice age, this calibration finds little over half of the "
    "cooling that other evidence shows.",
}
STRANGE = 1  # percentile; 5 would be too strict, as one European core in seven falls below it
TYPICAL = (  # of the north, from the tundra to the steppe
    *("Abies", "Artemisia", "Betula", "Carpinus", "Corylus", "Fagus", "Larix", "Picea", "Pinus"),
    *("Quercus", "Quercus evergreen", "Salix", "Tsuga"),
)
LEAST_TYPICAL = 0.02  # share of the pollen; about 1% of the calibration's own samples have less
MOST_SOUTHERN = 0.2  # share of the pollen; hardly any sample north of 30° N has more


def vegetation_flags(core: Core) -> dict[str, np.ndarray]:
    """Flag the samples of steppe, whatever their age, and those of farmland.

    The signs of both are northern. Elsewhere olives and plantains are wild, and saltbush is warm.
    """
    steppe = indicators.steppe_shares(core.counts, core.taxa)
    if steppe is None or not core.words.is_pollen:  # these are not the taxa of northern pollen
        return {}
    if _share(core, SOUTHERN_TAXA) > _share(core, TYPICAL):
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
    """Say if the core seems to be of a flora that the samples of SMPDS do not cover."""
    origin = calibration.origin
    if origin.dataset != "smpds":
        return ()
    sign = _sign_of_the_south(core) if origin.southern_limit >= TROPIC else ""
    if not sign and np.median(percentile) < STRANGE:
        sign = "Most samples are unlike any modern pollen that the model has seen."
    if not sign:
        return ()
    if origin.part == "world":
        text = (
            f"{sign} The core may be of a flora that has few modern samples or none. "
            "Its climate may then be far outside the intervals."
        )
        return (Note(text, "beyond_calibration", Severity.WARNING),)
    text = (
        f"{sign} This calibration covers only {origin.region}. If the core is from the tropics, "
        "from the south or of another flora, do not use this result: try --calibration world."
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


def _sign_of_the_south(core: Core) -> str:
    if _share(core, TYPICAL) < LEAST_TYPICAL:
        return (
            "Pine, birch, oak, Artemisia and the other typical plants of the north give under "
            f"{LEAST_TYPICAL:.0%} of the pollen."
        )
    if core.mapping is None:
        return ""
    totals = core.mapping.filter("terrestrial")["name", "total"].rows()
    world = Matcher(WORLD_TAXA)
    southern = sum(total for name, total in totals if world.match(name).taxon in SOUTHERN_TAXA)
    if southern > MOST_SOUTHERN * sum(total for _, total in totals):
        return f"Plants of the tropics and the south give over {MOST_SOUTHERN:.0%} of the pollen."
    return ""


def _share(core: Core, taxa: tuple[str, ...]) -> float:
    return float(core.counts[:, np.isin(core.taxa, taxa)].sum() / core.counts.sum())
