"""The dated cores of the European Pollen Database (EPD).

Credit: the EPD and Neotoma, the analysts whom they name, and the SPECIAL group at the University
of Reading for the age models.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from zanicc_lite.data.databases import converted, database_cores
from zanicc_lite.data.published import r_columns, read_r_table
from zanicc_lite.errors import InputError
from zanicc_lite.samples import Core

SOURCES = tuple(f"epd/{name}.rda" for name in ("EPD_COUNTS", "entity", "sample", "age_model"))
SITE = ("site_name", "entity_name", "longitude", "latitude", "elevation", "site_type")
N_LABELS = 16  # columns before the counts
LAYOUT = 1  # of the cached table


def epd_sites() -> pl.DataFrame:
    """List each dated ``core`` with its ``site``, its place and ``site_type``, and its ages."""
    return (
        _table()
        .unique("sample", maintain_order=True)
        .group_by("core", "site", *SITE[2:])
        .agg(samples=pl.len(), youngest=pl.col("age").min(), oldest=pl.col("age").max())
        .sort("core")
        .collect()
    )


def epd_cores(
    names: Iterable[str], taxa: Sequence[str], least_grains: float = 1
) -> Iterator[tuple[str, Core | InputError]]:
    """Yield each named core with its counts of `taxa`, youngest first, or why it cannot be had.

    A sample is kept if it has any of `taxa`, and `least_grains` of terrestrial pollen.
    """
    return database_cores(_table(), names, taxa, least_grains)


def _table() -> pl.LazyFrame:
    return converted(f"epd-{LAYOUT}", SOURCES, _convert, "the EPD, which takes a minute and 8 GB")


def _convert(counts: Path, entity: Path, sample: Path, age_model: Path) -> pl.DataFrame:
    """List every count above zero in a sample that has a median age in Reading's models."""
    ages = (
        r_columns(age_model, "ID_SAMPLE", "median")
        .join(
            r_columns(sample, "ID_SAMPLE", "ID_ENTITY", "depth"), "ID_SAMPLE", maintain_order="left"
        )
        .join(r_columns(entity, "ID_ENTITY", *SITE), "ID_ENTITY", maintain_order="left")
        .select(
            *SITE[2:],
            site="site_name",
            core="entity_name",
            depth=pl.col("depth").round(2),
            age="median",
        )
        .drop_nulls("age")
        .unique(["core", "depth"], keep="first", maintain_order=True)
    )
    wide = read_r_table(counts)
    parts = []
    for name in wide.columns[N_LABELS:]:
        values = wide[name].to_numpy(float, na_value=0)
        rows = np.flatnonzero(values > 0)
        parts.append(
            pl.DataFrame({"sample": rows, "count": values[rows]}).with_columns(
                name=pl.lit(str(name))
            )
        )
    depth = wide["depth"].to_numpy(float, na_value=np.nan)
    samples = pl.DataFrame({"core": wide["entity_name"].fillna("").tolist(), "depth": depth})
    dated = samples.with_columns(sample=pl.int_range(pl.len()), depth=pl.col("depth").round(2))
    dated = dated.join(ages, ["core", "depth"]).drop("depth")
    return dated.join(pl.concat(parts), "sample").sort("core", "sample", "name")
