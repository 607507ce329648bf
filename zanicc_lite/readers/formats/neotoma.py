"""Downloads from the Neotoma API, as JSON."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import check_limit
from zanicc_lite.readers.formats.controls import Control, controls_table
from zanicc_lite.readers.formats.databases import LABELS, text_of, variable
from zanicc_lite.readers.formats.raw import parse_json
from zanicc_lite.readers.places import middle_of
from zanicc_lite.readers.table import Table

_KEYS = ("", "variablename", "element", "units", "context", "", "ecologicalgroup")  # as LABELS
_CONTROL = ("chroncontrolage", "agelimitolder", "agelimityounger")
_MEASURED = ("labnumber", "geochronage", "geochronerrorolder", "agetype", "infinite")


def read_neotoma(text: str) -> list[Table]:
    """Read each data set of a download."""
    try:
        tree = parse_json(text)
        if isinstance(inner := tree[0] if isinstance(tree, list) else tree, str):
            tree = parse_json(inner)  # R saves a response as a string within JSON
        sheets = [_table(found) for found in _having("samples", tree, {})]
    except (AttributeError, LookupError, TypeError):
        sheets = []
    if not sheets:
        raise InputError("this JSON holds no Neotoma samples. Use the API's data/downloads route.")
    return sheets


def _having(key: str, node: Any, inherited: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield each object that has `key`, together with the fields of those around it."""
    if isinstance(node, dict):
        inherited = inherited | node
        if node.get(key):
            yield inherited
            return
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _having(key, child, inherited)


def _table(dataset: dict[str, Any]) -> Table:
    samples = dataset["samples"]
    rows: dict[tuple[str, ...], dict[int, str]] = {}
    for i, sample in enumerate(samples):
        rows.setdefault(("#Depth", "Depth (cm)", ""), {})[i] = text_of(sample.get("depth"))
        rows.setdefault(("#ID", "Sample ID", ""), {})[i] = text_of(sample.get("sampleid"))
        for age in sample.get("ages") or ():
            code, name, unit = _texts(age, "chronologyid", "chronologyname", "agetype")
            for ending, field in ("", "age"), (".Old", "ageolder"), (".Young", "ageyounger"):
                if not ending or age.get(field) is not None:
                    row = (f"#Chron{code}{ending}", name, "", unit)
                    rows.setdefault(row, {})[i] = text_of(age.get(field))
        times: Counter[tuple[str, ...]] = Counter()  # a taxon's second count gets a second row
        for datum in sample["datum"] or ():
            key = _texts(datum, *_KEYS)
            times[key] += 1
            rows.setdefault((*key, str(times[key])), {})[i] = text_of(datum.get("value"))
    check_limit("cells", len(samples) * len(rows))
    site, number, default = _texts(dataset, "sitename", "datasetid", "defaultchronology")
    columns = []
    for labels in sorted(rows, key=lambda labels: () if labels[0] else labels):
        cells = [rows[labels].get(i, "") for i in range(len(samples))]
        columns += variable(dict(zip(LABELS, labels, strict=False)), cells, f"#chron{default}")
    positions = [f"sample ID {sample.get('sampleid')}" for sample in samples]
    name = f"{site} {number}".strip()
    about: dict[str, Any] = {"place": _place(dataset), "site": site, "dates": _dates(dataset)}
    return Table(columns, positions, name, from_database=True, **about)


def _dates(dataset: dict[str, Any]) -> Table | None:
    """Read the controls of the default chronology, or of the first that has any."""
    models = list(_having("chroncontrols", dataset.get("chronologies"), {}))
    models = [m | m["chronology"] if isinstance(m.get("chronology"), dict) else m for m in models]
    if not models:
        return None
    model = max(models, key=lambda each: each.get("isdefault") is True)
    return controls_table(
        Control(
            *_texts(control, "chroncontroltype", "depth", *_CONTROL),
            *_texts(model, "modelagetype"),
            *_texts(control.get("geochron") or {}, *_MEASURED),
        )
        for control in model["chroncontrols"]
    )


def _texts(node: dict[str, Any], *keys: str) -> tuple[str, ...]:
    return tuple(text_of(node.get(key)) for key in keys)


def _place(dataset: dict[str, Any]) -> tuple[float, float]:
    """Find the middle of a site's point or outline, which is GeoJSON within a string."""
    try:
        shape = dataset["geography"]
        shape = parse_json(shape) if isinstance(shape, str) else shape
        return middle_of(shape["coordinates"])
    except (LookupError, TypeError, ValueError):
        return middle_of([])
