"""LiPD 1.3, the format of Linked Paleo Data: a zipped BagIt folder of CSV files and their JSON."""

import hashlib
import io
import json
import re
import zipfile
from typing import Any

import numpy as np
import polars as pl

from zanicc_lite.data.variables import in_words
from zanicc_lite.deposit.dataset import Column, Dataset
from zanicc_lite.support.export import csv_text
from zanicc_lite.version import __version__

BOUNDS = {"lower95": 0.025, "upper95": 0.975}
UNITS = {"°C": "degC", "cal yr BP": "yr BP", "14C yr BP": "yr 14C BP", "ratio": "unitless"}
MEANINGS = {  # in LiPD's own vocabulary
    "mtwa": ("temperature", "Warmest Month"),
    "mtco": ("temperature", "Coldest Month"),
    "tann": ("temperature", "Annual"),
    "precip": ("precipitation", "Annual"),
}
FIGURES = 7  # as many as a stored draw has


def lipd_bytes(data: Dataset, archive: str) -> bytes:
    """Write the medians and intervals as measurements, and the draws and ages as ensembles."""
    name = re.sub(r"[^\w.-]+", "_", data.title).strip("._")[:80] or "core"
    identifier = hashlib.sha256(name.encode() + data.curves[0].values.tobytes()).hexdigest()[:16]
    tables = _Tables(identifier)
    measured = [*map(_described, data.axes), *_summaries(data), *map(_described, data.checks)]
    # An ensemble's rows go by one column, which is the depth if that is known.
    known = {each.name: each for each in data.axes if np.isfinite(each.values).all()}
    index = _described(next(known[axis] for axis in ("depth", "age", "sample") if axis in known))
    ensembles = [
        tables.add(f"paleo0model0ensemble{k}", [index, _described(curve)])
        for k, curve in enumerate(data.curves)
    ]
    method = {"algorithm": "zanicc_lite", "description": data.methods}
    metadata = {
        "lipdVersion": 1.3,
        "createdBy": f"zanicc_lite {__version__}",
        "dataSetName": name,
        "datasetId": identifier,
        "archiveType": archive,
        "notes": " ".join([*data.remarks, data.methods]),
        "geo": {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": data.place[::-1] if data.place else []},
            "properties": {"siteName": data.title},
        },
        "pub": [_publication(key, work) for key, work in sorted(data.citations.works.items())],
        "paleoData": [
            {
                "measurementTable": [tables.add("paleo0measurement0", measured)],
                "model": [{"method": method, "ensembleTable": ensembles}],
            }
        ],
    }
    if data.chronologies is not None:
        ages = _described(data.axes[-1]._replace(values=data.chronologies))
        rows = _described(known.get("depth", known["sample"]))
        table = tables.add("chron0model0ensemble0", [rows, ages])
        metadata["chronData"] = [{"model": [{"ensembleTable": [table]}]}]
    return _bagged(tables.files | {"metadata.jsonld": json.dumps(metadata, indent=1)})


Described = tuple[dict[str, Any], np.ndarray]


class _Tables:
    """The CSV files so far. They have no headings, so the JSON numbers their columns."""

    def __init__(self, identifier: str) -> None:
        self.identifier = identifier
        self.files: dict[str, str] = {}

    def add(self, name: str, columns: list[Described]) -> dict[str, Any]:
        """Write a table, and return its description."""
        series: list[pl.Series] = []
        described = []
        for about, values in columns:
            first = len(series) + 1
            series += [pl.Series(each) for each in values.reshape(len(values), -1).T]
            number = list(range(first, len(series) + 1)) if values.ndim == 2 else first
            described.append(
                about | {"number": number, "TSid": f"{self.identifier}-{name}-{first}"}
            )
        table = pl.DataFrame({str(k): each for k, each in enumerate(series)})
        table = table.with_columns(pl.selectors.float().cast(pl.Float64).round_sig_figs(FIGURES))
        self.files[f"{name}.csv"] = csv_text(table).partition("\n")[2]
        return {
            "tableName": name,
            "filename": f"{name}.csv",
            "missingValue": "NaN",
            "columns": described,
        }


def _described(column: Column, **more: Any) -> Described:
    about = {"variableName": column.name} | more
    if column.unit:
        about["units"] = UNITS.get(column.unit, column.unit)
    return about, column.values


def _summaries(data: Dataset) -> list[Described]:
    """Give each curve's median under its own name, and then its 95% interval."""
    columns = []
    for name, unit, draws in data.curves:
        variable = name.removesuffix("_anomaly").removesuffix("_anchored")
        words = in_words(variable)
        if variable != name:
            words += ", anchored" if name.endswith("_anchored") else ", anomaly"
        words += " as a ratio" if unit == "ratio" else ""
        more: dict[str, Any] = {"variableType": "inferred", "proxy": data.proxy}
        more["description"] = f"Posterior median of {words}"
        if meaning := MEANINGS.get(variable):
            reading = {"scope": "climate", "variable": meaning[0], "seasonality": meaning[1]}
            more["interpretation"] = [reading | {"direction": "positive"}]
        columns.append(_described(Column(name, unit, np.median(draws, axis=1)), **more))
        for bound, q in BOUNDS.items():
            column = Column(f"{name}_{bound}", unit, np.quantile(draws, q, axis=1))
            columns.append(_described(column, description=f"Posterior {q:.1%} quantile of {words}"))
    return columns


def _publication(key: str, work: dict[str, str]) -> dict[str, Any]:
    entry: dict[str, Any] = {"citeKey": key} | work
    if "author" in work:
        names = work["author"].split(" and ")
        entry["author"] = [{"name": name} for name in names if name != "others"]
        entry["year"] = int(work["year"])
    return entry


def _bagged(files: dict[str, str]) -> bytes:
    """Zip the files as a bag. It bears no date, so the same results give the same bytes."""
    payload = {f"data/{name}": text.encode() for name, text in files.items()}
    sums = {path: hashlib.md5(x, usedforsecurity=False).hexdigest() for path, x in payload.items()}
    tags = {
        "bagit.txt": b"BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n",
        "bag-info.txt": f"Bag-Software-Agent: zanicc_lite {__version__}\n".encode(),
        "manifest-md5.txt": "".join(f"{md5}  {path}\n" for path, md5 in sums.items()).encode(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path, content in (tags | payload).items():
            entry = zipfile.ZipInfo(f"bag/{path}")
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
