"""Cores from a database of fossil pollen, which is converted once to a long table.

That table has a row for each count above zero: its ``core``, ``site``, ``latitude``,
``longitude``, ``sample``, ``age`` in years BP, the analyst's ``name`` for the taxon, and ``count``.
Those of Neotoma's downloads also have the site's ``elevation``.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from zanicc_lite.data.indicators import farming_weight
from zanicc_lite.data.published import FILES, fetch
from zanicc_lite.data.taxa import Match, Matcher
from zanicc_lite.errors import InputError
from zanicc_lite.samples import Core
from zanicc_lite.support.files import atomic


def converted(
    stem: str, sources: Sequence[str], convert: Callable[..., pl.DataFrame], what: str
) -> pl.LazyFrame:
    """Open a long table in the user's cache. The first time, `convert` the `sources` to make it."""
    import filelock
    import pooch

    stamp = "".join(FILES[name][1][:4] for name in sources)
    path = pooch.os_cache("zanicc_lite") / f"{stem}-{stamp}.parquet"
    if not path.exists():
        files = fetch(*sources)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(path.with_suffix(".lock")):  # a sweep's runs wait for the first
                if not path.exists():
                    print(f"Converting {what}.", file=sys.stderr)
                    with atomic(path) as scratch:
                        convert(*files).write_parquet(scratch)
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Name another cache in XDG_CACHE_HOME."
            ) from None
    return pl.scan_parquet(path)


def database_cores(
    table: pl.LazyFrame, names: Iterable[str], taxa: Sequence[str], least_grains: float
) -> Iterator[tuple[str, Core | InputError]]:
    """Yield each named core with its counts of `taxa`, youngest first, or why it cannot be had.

    A sample is kept if it has any of `taxa`, and `least_grains` of terrestrial pollen.
    """
    names = list(names)
    long = table.filter(pl.col("core").is_in(names)).collect()
    matcher = Matcher(taxa)
    names_seen = long["name"].unique()
    matches = pl.DataFrame(
        [(name, *match_name(name, matcher)) for name in names_seen],
        schema={"name": pl.String, "taxon": pl.String, "why": pl.String, "terrestrial": pl.Boolean},
        orient="row",
    )
    long = long.join(matches, "name", maintain_order="left")
    weights = {name: farming_weight(name.split("|")[0]) for name in names_seen}
    on_land = pl.when("terrestrial").then("count").otherwise(0)
    of_farming = on_land * pl.col("name").replace_strict(weights, return_dtype=pl.Float64)
    long = long.with_columns(farming=(of_farming.sum() / on_land.sum()).over("sample"))
    parts = long.partition_by("core", as_dict=True)
    for name in names:
        try:
            if (name,) not in parts:
                raise InputError(f"{name} is not a dated core of the database. Check its spelling.")
            yield name, _core(name, parts[name,], taxa, least_grains)
        except InputError as error:
            yield name, error


def match_name(heading: str, matcher: Matcher) -> Match:
    """Match a database's name for a taxon. A few of the EPD's read ``Abies|pollen|NISP|TRSH``."""
    name, *details = heading.split("|")
    if details and "pollen" not in details:
        return Match(None, "not a count of single pollen grains", False)
    return matcher.match(name)


def _core(name: str, long: pl.DataFrame, taxa: Sequence[str], least_grains: float) -> Core:
    enough = pl.col("count").filter("terrestrial").sum().over("sample") >= least_grains
    used = long.filter(enough).drop_nulls("taxon").sort("age", "sample", maintain_order=True)
    if used.is_empty():
        raise InputError(f"{name}: no sample has {least_grains:g} grains with any of these taxa.")
    row = used["sample"].rle_id().to_numpy()
    column = used["taxon"].replace_strict(taxa, range(len(taxa))).to_numpy()
    counts = np.zeros((row[-1] + 1, len(taxa)))
    np.add.at(counts, (row, column), used["count"].to_numpy())
    mapping = long.group_by("name", "taxon", "terrestrial", "why", maintain_order=True).agg(
        total=pl.col("count").sum()
    )
    samples = used.unique("sample", maintain_order=True)
    place = samples["latitude", "longitude"].row(0)
    return Core(
        counts,
        tuple(taxa),
        samples["age"].to_numpy(),
        name=name,
        mapping=mapping,
        place=None if None in place else place,
        site=samples["site"][0],
        farming=samples["farming"].to_numpy(),
    )
