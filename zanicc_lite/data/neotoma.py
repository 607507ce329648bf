"""Dated cores from beyond Europe, out of published downloads of the Neotoma database.

Credit: Neotoma (CC BY 4.0), its African, Latin American and North American pollen databases, the
analysts whom they name, and S. Goring, who compiled the wide table.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from zanicc_lite.data.databases import converted
from zanicc_lite.data.published import read_r_table

DOWNLOADS = {name: f"neotoma/{name}Download.RDS" for name in ("africa", "bc", "sa")}
COMPILED = "neotoma/all_sites_compiled.RData"
LAND_PLANTS = ("TRSH", "UPHE", "PALM", "SUCC", "MANG")  # Neotoma's ecological groups
PLAIN_NAMES = {"Total.Fraxinus..sum.of.nigra.penn.undiff.": "Fraxinus", "AlnusXC": "Alnus crispa"}
LAYOUT = 2  # of the cached tables


def neotoma_table(source: str) -> pl.LazyFrame:
    """Open the long table of ``"compiled"``, or of one of the `DOWNLOADS`.

    A compiled core goes by the name of its site. Any other is named ``dataset/chronology``, by
    Neotoma's numbers. Ages are as the chronology gives them, so some are in radiocarbon years.
    """
    stem = f"neotoma-{source}-{LAYOUT}"
    if source == "compiled":
        return converted(stem, [COMPILED], _from_compiled, "the compiled table of Neotoma")
    what = f"{DOWNLOADS[source]}, which takes a minute and up to 3 GB"
    return converted(stem, [DOWNLOADS[source]], _from_download, what)


def _from_compiled(path: Path) -> pl.DataFrame:
    wide = read_r_table(path)
    cores = pl.Series("core", wide.pop("sitename").tolist(), pl.String)
    numbers = {str(name): values.to_numpy(float, na_value=np.nan) for name, values in wide.items()}
    samples = pl.DataFrame(numbers, nan_to_null=True).with_columns(cores).with_row_index("sample")
    samples = samples.rename(PLAIN_NAMES | {"lat": "latitude", "long": "longitude"}).drop("depth")
    labels = ["core", "latitude", "longitude", "sample", "age"]
    long = samples.unpivot(index=labels, variable_name="name", value_name="count")
    return long.filter(pl.col("count") > 0).drop_nulls("age").with_columns(site="core")


def _from_download(path: Path) -> pl.DataFrame:
    counts = []
    ages = []
    for site, dataset, sample in _samples(path):
        datum = sample.datum
        number = int(sample.sampleid[0])
        counted = (
            np.isin(datum["ecologicalgroup"], LAND_PLANTS)
            & (datum["element"] == "pollen")
            & (datum["units"] == "NISP")
        )
        found = zip(datum["variablename"][counted], datum["value"][counted].tolist(), strict=True)
        counts += [(number, str(name), count) for name, count in found]

        longitude, latitude = _position(site)
        place = (str(site.sitename[0]), latitude, longitude, *_plain(site.altitude))
        dated = zip(_plain(sample.ages["chronologyid"]), _plain(sample.ages["age"]), strict=True)
        for chronology, age in dated:
            if chronology is not None and age is not None:
                ages.append((number, f"{dataset.datasetid[0]}/{int(chronology)}", age, *place))

    of_ages = ["sample", "core", "age", "site", "latitude", "longitude", "elevation"]
    of_counts = {"sample": pl.Int64, "name": pl.String, "count": pl.Float64}
    long = pl.DataFrame(ages, of_ages, orient="row", infer_schema_length=None).unique()
    long = long.join(pl.DataFrame(counts, of_counts, orient="row"), "sample")
    return long.filter(pl.col("count") > 0).sort("core", "sample", "name")


def _samples(path: Path) -> Iterator[tuple[Any, Any, Any]]:
    """Walk down the nested objects of the R package neotoma2, to each sample of pollen."""
    for site in _sites(path):
        for unit in _members(site.collunits.collunits):
            for dataset in _members(unit.datasets.datasets):
                if dataset.datasettype[0] == "pollen":
                    for sample in _members(dataset.samples.samples):
                        yield site, dataset, sample


def _members(r_list: Any) -> list[Any]:
    return list(r_list.values() if isinstance(r_list, dict) else r_list)


def _position(site: Any) -> tuple[float, float]:
    """Give the longitude and latitude of a point, or of the middle of an outline."""
    longitude, latitude = np.reshape(site.geography["geometry"][0], (-1, 2)).mean(axis=0)
    return float(longitude), float(latitude)


def _plain(r_vector: Any) -> list[Any]:
    """List a vector's values, with None for those that are missing."""
    return [None if value != value else value for value in r_vector.tolist()]


def _sites(path: Path) -> Iterator[Any]:
    """Convert the sites one by one. All are named "site", so as one list they would merge."""
    import rdata

    with warnings.catch_warnings(action="ignore"):  # of classes, which we read as plain lists
        download: Any = rdata.parser.parse_file(path).object
        for site in download.attributes.value[0].value:
            yield rdata.conversion.convert(site, default_encoding="utf-8", constructor_dict={})
