"""Fetching published files from their pinned addresses, and the paper's own data sets."""

import hashlib
import os
import sys
import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from zanicc_lite.data.taxa import TAXA
from zanicc_lite.errors import InputError
from zanicc_lite.origins import PAPER, PAPER_CREDIT
from zanicc_lite.samples import ModernSet

HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30  # of silence from the server
RETRIES = 3  # after waits of 1, 2 and 3 seconds
_SOURCES = tomllib.loads(Path(__file__).with_name("sources.toml").read_text(encoding="utf-8"))
FILES = {  # name: (path on the host, SHA-256)
    name: (f"{source['folder']}/{source.get('rename', {}).get(name, Path(name).name)}", checksum)
    for source in _SOURCES["source"]
    for name, checksum in source["files"].items()
}
VARIABLES = ("gdd5", "mtco", "aet_pet")
UNITS = ("°C days", "°C", "")


class DataUnavailable(InputError):
    """A published file can be neither found nor downloaded."""


def fetch(*names: str) -> list[Path]:
    """Return the paths of published files, each checked against its SHA-256.

    If ``ZANICC_LITE_DATA`` names a folder, it is read and never written. Otherwise
    the files are downloaded once, into the user's cache folder.
    """
    if not (folder := os.environ.get("ZANICC_LITE_DATA")):
        return _download(names)
    paths = {name: Path(folder).expanduser() / name for name in names}
    if missing := [name for name, path in paths.items() if not path.is_file()]:
        raise _unavailable(f"ZANICC_LITE_DATA names {folder}, which lacks a file", missing, folder)
    for name, path in paths.items():
        if hashlib.sha256(path.read_bytes()).hexdigest() != FILES[name][1]:
            raise _unavailable(f"{path} fails its SHA-256 checksum", [name], folder)
    return list(paths.values())


def _download(names: tuple[str, ...]) -> list[Path]:
    import pooch

    cache = pooch.os_cache("zanicc_lite")
    store = pooch.create(
        path=cache,
        base_url=HOST,
        registry={name: FILES[name][1] for name in names},
        urls={name: f"{HOST}/{FILES[name][0]}" for name in names},
        retry_if_failed=RETRIES,
    )
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, progressbar=sys.stderr.isatty())
    for i, name in enumerate(names):
        try:
            store.fetch(name, downloader=downloader)
        except (OSError, ValueError) as error:
            problem = f"Cannot download {name}: {_cause(error)}"
            raise _unavailable(problem, list(names[i:]), cache) from None
    return [cache / name for name in names]


def _cause(error: OSError | ValueError) -> str:
    """Say why a download failed."""
    from requests import Response, exceptions

    match error:
        case exceptions.HTTPError(response=Response(status_code=429)):
            return (
                "the server's rate limit is reached, as when a class shares one network. "
                "Try again later, or copy the files from somebody who has them"
            )
        case exceptions.HTTPError(response=Response() as answer):
            return f"the server answered {answer.status_code} {answer.reason}"
        case exceptions.SSLError():
            return "no secure connection can be made, perhaps because of a proxy or a sign-in page"
        case exceptions.Timeout():
            return f"the server did not answer in {TIMEOUT_SECONDS} seconds"
        case exceptions.RequestException():
            return "there is no network connection to the server, or it broke off"
        case OSError():
            return f"the cache folder cannot be written ({error.strerror or error})"
    return "what arrived fails its SHA-256 checksum, so the network may have altered it"


def _unavailable(problem: str, names: list[str], folder: object) -> DataUnavailable:
    wanted = "".join(f"\n  {name}  from {HOST}/{FILES[name][0]}" for name in names)
    return DataUnavailable(
        f"{problem}. You can save the following in {folder}, or in another folder that you name "
        f"in ZANICC_LITE_DATA:{wanted}"
    )


def read_r_table(path: Path) -> Any:
    """Read the one data frame in an R data file, as a pandas frame."""
    import rdata

    with warnings.catch_warnings(action="ignore"):  # of tibbles, which it reads as plain frames
        (frame,) = rdata.read_rda(path, default_encoding="utf-8").values()
    return frame


def r_columns(path: Path, *names: str) -> pl.DataFrame:
    """Take some columns from an R data file, each as text or as numbers."""
    frame = read_r_table(path)
    columns = []
    for name in names:
        if frame[name].dtype.kind in "iuf":
            columns.append(
                pl.Series(name, frame[name].to_numpy(float, na_value=np.nan)).fill_nan(None)
            )
        else:
            columns.append(pl.Series(name, frame[name].fillna("").tolist(), pl.String))
    return pl.DataFrame(columns)


def load_modern() -> ModernSet:
    """Load the paper's 7,832 modern samples of 28 taxa, compiled by B. Huntley.

    Returns
    -------
    ModernSet
        With coordinates and three climate variables: ``gdd5`` (growing degree days above
        5 °C), ``mtco`` (mean temperature of the coldest month, °C) and ``aet_pet``
        (actual over potential evapotranspiration).
    """
    import rdata

    (path,) = fetch("pollen_data.rda")
    tables = rdata.read_rda(path)["pollen_data"]
    counts = tables["Y"]
    sites = tables["X"]
    return ModernSet(
        counts=counts.sel(dim_1=list(TAXA)).values,
        taxa=TAXA,
        climate=sites.sel(dim_1=["gdd5", "mtco", "aet.pet"]).values,
        variables=VARIABLES,
        units=UNITS,
        lon_lat=sites.sel(dim_1=["longitude", "latitude"]).values,
        name="modern pollen",
        credit=PAPER_CREDIT,
        origin=PAPER,
    )


def holdout_rows() -> np.ndarray:
    """Return the positions, from 0, of the 1,000 modern rows held out for the paper's Table 3."""
    return np.loadtxt(Path(__file__).with_name("holdout_rows.txt"), dtype=np.int64) - 1


def load_allen() -> pl.DataFrame:
    """Load the reconstruction of Monticchio that Allen et al. (1999) published.

    Returns
    -------
    polars.DataFrame
        One row per sample: ``age`` in years BP, ``gdd5``, ``mtco`` and ``aet_pet``.
    """
    import fastexcel

    (path,) = fetch("allen1999.xlsx")
    cells = fastexcel.read_excel(path).load_sheet(2, header_row=None).to_polars()
    columns = {"age": 0, "gdd5": 3, "mtco": 1, "aet_pet": 5}
    numbers = {name: pl.nth(j).cast(pl.Float64, strict=False) for name, j in columns.items()}
    return cells.select(**numbers).drop_nulls()
