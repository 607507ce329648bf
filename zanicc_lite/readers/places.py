"""Where a site lies and what it is called, from a database's header or from a table's columns."""

import re
from typing import Any

import numpy as np

from zanicc_lite.readers.headings import spelt_out
from zanicc_lite.readers.table import Column, Table

ONE_SITE = 0.5  # degrees; points that lie further apart than this have no one place
_WRITTEN = re.compile(
    r"(?P<minus>-?)(?P<degrees>\d{1,3}([.,]\d+)?) ?[°º]? ?((?P<minutes>\d\d?([.,]\d+)?) ?['′’] ?)?"
    r"((?P<seconds>\d\d?([.,]\d+)?) ?(\"|″|”|'') ?)?(?P<side>[NSEW]?)",
    re.ASCII,
)


def degrees(column: Column) -> np.ndarray:
    """Return degrees north or east, whether they are written −6.5, 6.5 W or 6°30′W."""
    sides = set(spelt_out(f"{column.name} {column.unit}").split())
    values = -abs(column.values) if sides & {"w", "west", "s", "south"} else column.values.copy()
    for i in np.flatnonzero(np.isnan(values)).tolist():
        if found := _WRITTEN.fullmatch(column.cells[i]):
            parts = [found[name] or "0" for name in ("degrees", "minutes", "seconds")]
            size = sum(float(part.replace(",", ".")) / 60**k for k, part in enumerate(parts))
            values[i] = -size if found["minus"] or found["side"] in ("S", "W") else size
    return values


def coordinates(table: Table) -> np.ndarray:
    """Return the longitude and latitude of each sample, shape (n, 2); NaN where one is unknown."""
    found = np.full((len(table.rows), 2), table.place[::-1])
    for j, role in enumerate(("longitude", "latitude")):
        for column in table.having(role)[:1]:
            found[:, j] = degrees(column)
    return np.where((found >= (-180, -90)) & (found <= (360, 90)), found, np.nan)


def middle_of(lon_lat: Any) -> tuple[float, float]:
    """Return the latitude and longitude amid some points, as in GeoJSON, if they are one site."""
    try:
        points = np.array(lon_lat, dtype=float)
        points = points.reshape(-1, points.shape[-1])[:, [1, 0]].clip(-1e3, 1e3)
        points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]  # 0, 0 is unknown
        latitude, longitude = ((points.min(axis=0) + points.max(axis=0)) / 2).round(6).tolist()
    except (LookupError, TypeError, ValueError, OverflowError):
        return np.nan, np.nan
    return (latitude, longitude) if np.ptp(points, axis=0).max() <= ONE_SITE else (np.nan, np.nan)


def site_of(table: Table) -> str:
    """Return the name of a table's lake. The code of a core or of a data set is none."""
    for column in table.having("site"):
        is_code = re.search(r"core|dataset|event|handle|id\b|code", spelt_out(column.name))
        names = set(column.cells) - {"", "NA"}
        if column.is_text and len(names) == 1 and not is_code:
            return names.pop()[:100]
    return table.site[:100]
