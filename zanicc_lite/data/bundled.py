"""Finding a calibration by its name or its file, and what the bundled ones are for."""

import os

import polars as pl

from zanicc_lite.data.variables import derived_variables
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import BUNDLED, Calibration
from zanicc_lite.support.files import PathLike, as_path

CalibrationLike = Calibration | PathLike | None
PAPERS_SAMPLERS = ("sir", "ess", "cess")


def as_calibration(given: CalibrationLike, method: str = "marginal") -> Calibration:
    """Take a calibration, a bundled one's name or a file.

    None means the one for the world, but for the paper's samplers, which take the paper's.
    """
    if isinstance(given, Calibration):
        return given
    if given is None:
        return Calibration.bundled("paper" if method in PAPERS_SAMPLERS else "world")
    if isinstance(given, str) and given in BUNDLED:
        return Calibration.bundled(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError("calibration must be a Calibration, a bundled one's name or a file name.")
    if not as_path(given).exists():
        raise InputError(
            f"Cannot read the calibration {given}: there is no such file. Give a file that "
            f"`zanicc-lite fit` wrote, or one of the bundled calibrations: {', '.join(BUNDLED)}."
        )
    return Calibration.load(given)


def reported_variables(calibration: Calibration) -> tuple[str, ...]:
    """Name the variables of this calibration's reconstructions."""
    return calibration.variables + derived_variables(calibration.variables, calibration.origin)


def validation_errors(calibration: Calibration) -> pl.DataFrame:
    """Tabulate each variable's cross-validated ``rmse``, ``bias`` and ``coverage``, if known."""
    found = {name: each.to_plain() for name, each in calibration.fit.accuracy.items()}
    return pl.DataFrame(
        {"variable": name, "unit": unit} | found.get(name, {})
        for name, unit in zip(calibration.variables, calibration.units, strict=True)
    )
