"""The tops of African and Latin American cores, which stand in for modern samples."""

import polars as pl
from scipy.spatial import KDTree

from zanicc_lite.data.climatology import on_sphere
from zanicc_lite.data.continents import TROPIC
from zanicc_lite.data.neotoma import neotoma_table
from zanicc_lite.support.globe import EARTH_KM

YOUNGEST = 300  # years BP; an older top is not modern
GLACIAL = 13_000  # years BP, which is over 15,000 if they are radiocarbon years
APART_KM = 10  # from any glacial record, as one lake may have several names and positions


def core_tops() -> tuple[pl.DataFrame, pl.DataFrame]:
    """Take the youngest sample of each site on land, but none near a record of the ice age.

    Those records are for testing, so nothing is learnt from them.

    Returns
    -------
    sites : polars.DataFrame
        ``sample``, ``latitude``, ``longitude`` and ``elevation``.
    pollen : polars.DataFrame
        ``sample``, ``name`` and ``count``.
    """
    long = pl.concat(neotoma_table(source) for source in ("africa", "sa")).collect()
    glacial = long.filter(pl.col("age") >= GLACIAL).unique("site")
    young = long.filter(pl.col("age") <= YOUNGEST, pl.col("latitude") <= TROPIC)
    young = young.filter(pl.col("elevation") > 0).sort("age", "sample")
    tops = young.unique("site", keep="first", maintain_order=True)
    distance, _ = KDTree(on_sphere(glacial)).query(on_sphere(tops))
    tops = tops.filter(EARTH_KM * distance > APART_KM)
    pollen = long.join(tops, ["sample", "core"], how="semi", maintain_order="left")
    return tops["sample", "latitude", "longitude", "elevation"], pollen["sample", "name", "count"]
