"""Whether the results of several cores can be set side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zanicc_lite.calibration.error_correlation import ErrorCorrelation, stored_error_correlation
from zanicc_lite.downcore.doubts import RADIOCARBON, listed
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity

SAME_FIT = ("iterations", "chains", "n_trees", "seed", "tempering")
SAME_RUN = ("method", "prior", "tempering", "error_share", "site_share", "error_years")


def check_alike(results: Mapping[str, Estimates]) -> list[Note]:
    """Refuse results from unlike calibrations or on unlike time scales, and note lesser odds."""
    (one, first), *others = results.items()
    notes: list[Note] = []
    for other, result in others:
        if reason := _unlike(first, result):
            raise InputError(
                f"{one} and {other} come from unlike calibrations: {reason}. Their errors cannot "
                "be compared, so reconstruct them with the same calibration."
            )
        if (first.core.age_unit == RADIOCARBON) != (result.core.age_unit == RADIOCARBON):
            raise InputError(
                f"The ages of {one} are in {first.core.age_unit}, and those of {other} in "
                f"{result.core.age_unit}. Give both in calendar years, with --ages."
            )
        if (odds := _odds(first, result)) and not notes:
            text = f"{one} and {other} were not made in quite the same way. They differ in {odds}."
            notes.append(Note(text, "unlike_settings", Severity.WARNING))
    return notes


def error_correlation_of(result: Estimates) -> tuple[list[ErrorCorrelation], list[Note]]:
    """Give each variable's shared error as the calibration measured it, or the default."""
    variables = list(result.settings.get("sharing", result.variables))  # a composite lists them
    if measured := stored_error_correlation(result.settings.get("calibration", {}), variables):
        return measured, []
    default = ErrorCorrelation()
    text = (
        "These results do not say how much error neighbours share, so we took the correlation to "
        f"be {default.share:g} side by side, and to fall by a factor of e every {default.km:g} km. "
        "To measure it, tune the calibration by blocks of the map, and reconstruct again."
    )
    return [default] * len(variables), [Note(text, "default_sharing", Severity.WARNING)]


def _unlike(one: Estimates, other: Estimates) -> str:
    """Word the first way in which the modern data or the variables differ, if there is one."""
    ours = _identity(one)
    theirs = _identity(other)
    for what in ours:
        if ours[what] != theirs[what]:
            return (
                f"they differ in {what} ({ours[what] or 'none'}, against {theirs[what] or 'none'})"
            )
    if odd := sorted(set(one.core.taxa) ^ set(other.core.taxa)):
        return f"only one has the taxa {listed(odd, 4)}"
    if one.hull_points is None or other.hull_points is None:
        return ""
    a, b = (np.percentile(x, [0, 100], axis=0) for x in (one.hull_points, other.hull_points))
    return "" if np.allclose(a, b, rtol=1e-4) else "their modern climates have different ranges"


def _identity(result: Estimates) -> dict[str, Any]:
    return {
        "their variables": ", ".join(result.variables),
        "their units": ", ".join(result.units),
        "the variables on the log scale": ", ".join(result.logged),
        "their modern data": result.origin.dataset,
        "the number of modern samples": result.settings.get("calibration", {}).get("n_samples"),
    }


def _odds(one: Estimates, other: Estimates) -> str:
    ours, theirs = (result.settings.get("calibration", {}) for result in (one, other))
    odd = [f"the calibration's {key}" for key in SAME_FIT if ours.get(key) != theirs.get(key)]
    odd += [key for key in SAME_RUN if one.settings.get(key) != other.settings.get(key)]
    return ", ".join(odd)
