"""Whether the results of several cores can be set side by side."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from zanicc_lite.calibration.error_correlation import ErrorCorrelation
from zanicc_lite.data.variables import SEASONS
from zanicc_lite.downcore.doubts import listed
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity
from zanicc_lite.readers.ages import BEFORE_CORING, RADIOCARBON
from zanicc_lite.records import CalibrationRecord, Correlogram, Record, Run
from zanicc_lite.regions.region import Region

SAME_FIT = ("iterations", "chains", "n_trees", "seed", "tempering")
SAME_RUN = ("method", "prior", "tempering", "error_share", "site_share", "error_years")

_OWN_SCALES = {RADIOCARBON, BEFORE_CORING}  # ages that cannot be set beside years BP


class Basis(NamedTuple):
    """What must agree between results, be they of cores or of regions."""

    variables: tuple[str, ...]
    units: tuple[str, ...]
    age_unit: str
    run: Run
    taxa: tuple[str, ...] = ()
    hull_points: np.ndarray | None = None

    @classmethod
    def of(cls, result: Estimates | Region) -> Self:
        """Describe a result. A region keeps only the record of its calibration."""
        if isinstance(result, Region):
            run = Run(calibration=result.stacking.calibration)
            return cls(result.variables, result.units, result.age_unit, run)
        core = result.core
        return cls(
            result.variables, result.units, core.age_unit, result.run, core.taxa, result.hull_points
        )


def check_alike(results: Mapping[str, Estimates | Region]) -> list[Note]:
    """Refuse results from unlike calibrations or on unlike time scales, and note lesser odds."""
    (one, first), *others = ((label, Basis.of(result)) for label, result in results.items())
    notes: list[Note] = []
    for other, basis in others:
        if reason := _unlike(first, basis):
            raise InputError(
                f"{one} and {other} come from unlike calibrations: {reason}. Their errors cannot "
                "be compared, so reconstruct them with the same calibration."
            )
        if first.age_unit != basis.age_unit and {first.age_unit, basis.age_unit} & _OWN_SCALES:
            raise InputError(
                f"The ages of {one} are in {first.age_unit}, and those of {other} in "
                f"{basis.age_unit}. Give both in calendar years BP, with --ages."
            )
        if (odds := _odds(first.run, basis.run)) and not notes:
            text = f"{one} and {other} were not made in quite the same way. They differ in {odds}."
            notes.append(Note(text, "unlike_settings", Severity.WARNING))
    return notes


def error_correlation_of(
    calibration: CalibrationRecord, variables: Sequence[str]
) -> tuple[list[ErrorCorrelation], list[Note]]:
    """Give each variable's shared error as the calibration measured it, or the default."""
    measured = dict(calibration.error_correlation)
    if set(SEASONS) <= set(measured):  # the year's error is close to the mean of theirs
        share, km = np.mean([(measured[name].share, measured[name].km) for name in SEASONS], axis=0)
        measured.setdefault("tann", Correlogram(float(share), float(km)))
    if all(name in measured for name in variables):
        return [ErrorCorrelation(measured[name].share, measured[name].km) for name in variables], []
    default = ErrorCorrelation()
    text = (
        "These results do not say how much error neighbours share, so we took the correlation to "
        f"be {default.share:g} side by side, and to fall by a factor of e every {default.km:g} km. "
        "To measure it, tune the calibration by blocks of the map, and reconstruct again."
    )
    return [default] * len(variables), [Note(text, "default_sharing", Severity.WARNING)]


def _unlike(one: Basis, other: Basis) -> str:
    """Word the first way in which the modern data or the variables differ, if there is one."""
    ours = _identity(one)
    theirs = _identity(other)
    for what in ours:
        if ours[what] != theirs[what]:
            return (
                f"they differ in {what} ({ours[what] or 'none'}, against {theirs[what] or 'none'})"
            )
    if odd := sorted(set(one.taxa) ^ set(other.taxa)):
        return f"only one has the taxa {listed(odd, 4)}"
    if one.hull_points is None or other.hull_points is None:
        return ""
    a, b = (np.percentile(x, [0, 100], axis=0) for x in (one.hull_points, other.hull_points))
    return "" if np.allclose(a, b, rtol=1e-4) else "their modern climates have different ranges"


def _identity(basis: Basis) -> dict[str, Any]:
    calibration = basis.run.calibration
    return {
        "their variables": ", ".join(basis.variables),
        "their units": ", ".join(basis.units),
        "the variables on the log scale": ", ".join(calibration.logged),
        "their modern data": calibration.origin.dataset,
        "the number of modern samples": calibration.n_samples,
    }


def _odds(one: Run, other: Run) -> str:
    fits = one.calibration, other.calibration
    odd = [f"the calibration's {name}" for name in SAME_FIT if _differ(name, *fits)]
    return ", ".join(odd + [name for name in SAME_RUN if _differ(name, one, other)])


def _differ(name: str, one: Record, other: Record) -> bool:
    return getattr(one, name) != getattr(other, name)
