"""The folder in which a composite is saved."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from zanicc_lite.downcore.doubts import carried, summarised
from zanicc_lite.errors import InputError
from zanicc_lite.notes import Note
from zanicc_lite.proxies import proxy_named
from zanicc_lite.regions.region import Region, Stacking
from zanicc_lite.report.older import recognised
from zanicc_lite.support.export import parquet_bytes
from zanicc_lite.support.files import Inputs, PathLike, as_path
from zanicc_lite.support.swaps import RECORD, FolderKind

FILES = (
    "summary.csv",
    "cores.csv",
    "draws.parquet",
    "core_curves.parquet",
    "report.html",
    "methods.txt",
    "references.bib",
)
FIGURE_FILES = (
    "figures/captions.txt",
    *(
        f"figures/{name}.{kind}"
        for name in ("anomalies", "anomalies_narrow", "map", "cores")
        for kind in ("svg", "pdf", "png")
    ),
)
COMPOSITE = FolderKind("composite", version=2, files=FILES + FIGURE_FILES, command="combine")


def is_composite(folder: PathLike) -> bool:
    """Say whether a folder's record claims to be a composite's, of whatever version."""
    with suppress(OSError, ValueError, RecursionError, TypeError, KeyError):
        record = json.loads((as_path(folder) / RECORD).read_bytes())
        return record["format"] == f"zanicc-lite {COMPOSITE.name}"
    return False


def prepare(folder: PathLike, figures: bool, inputs: Inputs = ()) -> set[str]:
    """Refuse a folder in which saving would lose anything, or name the files that may go."""
    return COMPOSITE.prepare(folder, FILES + FIGURE_FILES if figures else FILES, inputs)


def save(region: Region, folder: PathLike, figures: bool, inputs: Inputs = ()) -> Path:
    """Write a composite's files in place of those of an earlier run, and return the folder."""
    from zanicc_lite.regions import page as region_page
    from zanicc_lite.report import (
        drawing,  # altair is slow to import
        page,
    )

    inputs = list(inputs)
    earlier = prepare(folder, figures, inputs)
    tables: dict[str, Any] = {
        "summary.csv": region.summary(),
        "cores.csv": region.cores(),
        "draws.parquet": parquet_bytes(region.to_frame()),
    }
    if len(region.core_curves):  # version 1 did not keep them
        tables["core_curves.parquet"] = parquet_bytes(region.core_curves)
    record = {
        "name": region.name,
        "age_unit": region.age_unit,
        "variables": region.variables,
        "units": region.units,
        "shape": region.draws.shape,
        "n_cores": region.n_cores.tolist(),
        "settings": region.settings,
        "notes": [note.to_record() for note in region.notes],
    }
    saved = drawing.save_results(
        partial(COMPOSITE.write, folder, record, inputs=inputs),
        lambda charts: tables | region_page.documents(region, charts, page.linked(figures)),
        region_page.figures(region),
        figures,
    )
    if not figures:
        drawing.tell_of_old_figures(folder, earlier)
    drawing.add_figures([saved])
    return saved.folder


def load(folder: PathLike) -> Region:
    """Read a saved composite, and check that its files belong together."""
    folder = as_path(folder)
    record = COMPOSITE.read_record(folder)
    try:
        draws = pl.read_parquet((folder / "draws.parquet").read_bytes())
        n, n_draws, _ = record["shape"]
        if not np.array_equal(draws["sample"], np.repeat(np.arange(1, n + 1), n_draws)):
            raise ValueError(f"draws.parquet should hold {n_draws} draws at {n} ages")
        stacking = Stacking.from_plain(record["settings"])
        region = Region(
            name=str(record["name"]),
            age=draws["age"].to_numpy()[::n_draws],
            age_unit=str(record["age_unit"]),
            n_cores=np.reshape(record["n_cores"], n),
            draws=np.column_stack([draws[v] for v in record["variables"]]).reshape(record["shape"]),
            variables=tuple(record["variables"]),
            units=tuple(record["units"]),
            stacking=stacking,
            notes=_notes(record["notes"], stacking),
            core_curves=_core_curves(folder, record),
        )
    except (
        OSError,
        KeyError,
        TypeError,
        ValueError,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    ) as error:
        raise InputError(
            f"{folder} is damaged ({error}). Combine the cores again, into a new folder."
        ) from None
    return region


def _core_curves(folder: Path, record: dict[str, Any]) -> pl.DataFrame:
    if "core_curves.parquet" not in record["files"]:
        return pl.DataFrame()
    curves = pl.read_parquet((folder / "core_curves.parquet").read_bytes())
    return curves.select("core", "age", *record["variables"])


def _notes(stored: list[dict[str, Any]], stacking: Stacking) -> tuple[Note, ...]:
    """Read the notes. An older composite kept the doubts of its cores only as sentences."""
    notes = tuple(map(Note.from_record, stored))
    if any(note.facts.get("of_cores") for note in notes):
        return notes
    doubts = {each.core: carried(map(recognised, each.warnings), "") for each in stacking.cores}
    return (*notes, *summarised(doubts, proxy_named(stacking.proxy)))
