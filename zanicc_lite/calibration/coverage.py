"""Where a calibration's modern samples lie, and whether a site is among them."""

from dataclasses import dataclass

import numpy as np

from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.data.variables import in_degrees
from zanicc_lite.forward.attachments import Attachment
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.notes import Note, Severity
from zanicc_lite.samples import ModernSet

SQUARE = 0.25  # degrees: a calibration keeps the squares of the map that have samples
TOO_FAR = 500  # km from the nearest
ORDER = "Check that the latitude comes first, and that south and west have a minus sign."


@dataclass(frozen=True)
class SampleMap(Attachment):
    """The squares of the map that hold a calibration's modern samples."""

    climate_map: np.ndarray  # (n_squares, 2): latitude and longitude; older files add the climate


def with_map(calibration: Calibration, modern: ModernSet) -> Calibration:
    """Store the latitude and longitude of each small square of the map that has modern samples."""
    if modern.lon_lat is None or not (placed := np.isfinite(modern.lon_lat).all(axis=1)).any():
        return calibration
    places = (np.floor(modern.lon_lat[placed, ::-1] / SQUARE) + 0.5) * SQUARE
    squares = np.unique(places, axis=0).astype(np.float32)
    return SampleMap(squares).attached_to(calibration)


def doubts_of_place(place: tuple[float, float] | None, calibration: Calibration) -> list[Note]:
    """Warn if a place is outside the calibration's region, or far from all of its samples."""
    if place is None:
        return []
    if doubts := calibration.origin.doubts_of_latitude(place[0]):
        return doubts
    if (squares := SampleMap.of(calibration)) is None:
        return []
    km = float(distances(squares.climate_map[:, :2], np.array([place])).min())
    if km <= TOO_FAR:
        return []
    text = (
        f"The site, at {in_degrees(place)}, is outside the calibration's region: the nearest "
        f"modern sample is {km:,.0f} km away."
    )
    return [Note(text, "far_from_samples", Severity.WARNING, km=round(km))]
