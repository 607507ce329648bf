"""The parts of the world for which modern samples can be chosen and scored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.origins import SMPDS

TROPIC = SMPDS.southern_limit


class Box(NamedTuple):
    """A region between two parallels and two meridians. It may cross the date line."""

    south: float
    north: float
    west: float
    east: float

    def holds(self, lon_lat: np.ndarray) -> np.ndarray:
        """Say which places, shape (n, 2) in degrees east and north, are inside."""
        longitude, latitude = lon_lat.T
        width = (self.east - self.west) % 360 or 360
        eastwards = (longitude - self.west) % 360
        return (self.south < latitude) & (latitude <= self.north) & (eastwards < width)


CONTINENTS = {  # each place on Earth is in just one
    "eurasia": Box(TROPIC, 90, -30, -170),  # with North Africa
    "north-america": Box(TROPIC, 90, -170, -30),
    "africa": Box(-90, TROPIC, -30, 60),
    "south-america": Box(-90, TROPIC, -120, -30),  # with Central America
    "south-asia": Box(-10, TROPIC, 60, 130),
    "australasia": Box(-90, TROPIC, 60, -120),  # with the Pacific, but less South Asia
}
REGIONS = {"northern": Box(TROPIC, 90, -180, 180), "world": Box(-90, 90, -180, 180)} | CONTINENTS
Region = str | Sequence[float]


def continent_of(lon_lat: np.ndarray) -> np.ndarray:
    """Name the continent of each place, shape (n, 2) in degrees east and north."""
    inside = [box.holds(lon_lat) for box in CONTINENTS.values()]
    return np.select(inside, list(CONTINENTS), "")


def in_region(region: Region, lon_lat: np.ndarray) -> np.ndarray:
    """Say which places are in a region."""
    if isinstance(region, str) and region in CONTINENTS:
        return continent_of(lon_lat) == region
    return as_box(region).holds(lon_lat)


def as_box(region: Region) -> Box:
    """Take a region's name, or its south, north, west and east, as numbers or with commas."""
    if isinstance(region, str) and region in REGIONS:
        return REGIONS[region]
    try:
        box = Box(*map(float, region.split(",") if isinstance(region, str) else region))
    except (TypeError, ValueError):
        box = None
    if not (box and -90 <= box.south < box.north <= 90 and np.abs(box).max() <= 360):
        raise InputError(
            f"There is no region {region!r}. Give one of {', '.join(REGIONS)}, or the degrees of "
            "its south, north, west and east, as in 35,72,-11,45."
        )
    return box
