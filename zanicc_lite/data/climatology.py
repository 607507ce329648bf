"""Today's climate at any place on land, from a grid of half a degree.

Credit: the climatology of BIOME4 (Kaplan et al. 2003), and the Climatic Research Unit's heights.
"""

from functools import cache

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from zanicc_lite.data.published import fetch, r_columns
from zanicc_lite.support.globe import on_the_globe

CELL = 0.5  # degrees
NEIGHBOURS = 9  # cells; in mountains a single one is often several degrees out
LAPSE = 0.0055  # °C for each metre of height


def with_gridded_climate(sites: pl.DataFrame) -> pl.DataFrame:
    """Add what the nearest cells say of each site's climate.

    Parameters
    ----------
    sites : polars.DataFrame
        With ``latitude``, ``longitude`` and ``elevation`` in metres, which may be null.

    Returns
    -------
    polars.DataFrame
        ``grid_mtwa`` and ``grid_mtco`` (°C) are medians of those cells, each moved to the site's
        height. ``grid_precip`` is their mean, or the nearest one's if that is more, and
        ``grid_wettest`` is the largest, in mm a year.
    """
    cells = _cells()
    _, near = KDTree(on_sphere(cells)).query(on_sphere(sites), NEIGHBOURS)
    around = {name: cells[name].to_numpy()[near] for name in cells.columns}
    above = np.nan_to_num(sites["elevation"].to_numpy()[:, None] - around["elevation"])
    return sites.with_columns(
        grid_mtwa=np.median(around["mtwa"] - LAPSE * above, axis=1),
        grid_mtco=np.median(around["mtco"] - LAPSE * above, axis=1),
        grid_precip=np.maximum(around["precip"][:, 0], around["precip"].mean(axis=1)),
        grid_wettest=around["precip"].max(axis=1),
    )


def on_sphere(places: pl.DataFrame) -> np.ndarray:
    """Turn ``latitude`` and ``longitude`` into points on the unit sphere, shape (n, 3)."""
    return on_the_globe(places["latitude", "longitude"].to_numpy())


@cache
def _cells() -> pl.DataFrame:
    """Tabulate the centre, the height and the climate of each cell on land."""
    import h5py

    monthly, heights = fetch("climatology/BIOME4_inputdata.nc", "climatology/CRU_coords.rda")
    with h5py.File(monthly) as grid:
        south, west = np.meshgrid(grid["lat"], grid["lon"], indexing="ij")
        tenths = grid["temp"][:]  # of a degree, although the file says degrees
        rain = grid["prec"][:]
        land = (rain != grid["prec"].attrs["missing_value"]).all(axis=0)
        land &= (tenths != grid["temp"].attrs["missing_value"]).all(axis=0)
    degrees = tenths[:, land] / 10
    cells = pl.DataFrame(
        {
            "latitude": south[land].astype(float) + CELL / 2,
            "longitude": west[land].astype(float) + CELL / 2,
            "mtwa": degrees.max(axis=0),
            "mtco": degrees.min(axis=0),
            "precip": rain[:, land].sum(axis=0, dtype=float),
        }
    )
    place = ["latitude", "longitude"]
    return cells.join(r_columns(heights, *place, "elevation"), place, maintain_order="left")
