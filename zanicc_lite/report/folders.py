"""The folder in which a reconstruction is saved."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from zanicc_lite.downcore.changes import can_explain, drivers, zone_table
from zanicc_lite.downcore.periods import age_grid
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note
from zanicc_lite.records import Run
from zanicc_lite.report import age_models
from zanicc_lite.report.older import up_to_date
from zanicc_lite.report.ownership import checksums_of_version_1
from zanicc_lite.samples import Core
from zanicc_lite.support.export import parquet_bytes
from zanicc_lite.support.files import Inputs, PathLike, as_path, writing
from zanicc_lite.support.swaps import FolderKind

if TYPE_CHECKING:
    from zanicc_lite.report.drawing import Saved

TABLES = ("summary.csv", "zones.csv", "drivers.csv", "draws.parquet", "samples.parquet")
TEXTS = ("report.html", "methods.txt", "references.bib")
FIGURES = (
    "climate",
    "climate_narrow",
    "anomalies",
    "anomalies_narrow",
    "anchored",
    "comparison",
    "analogues",
)
DIAGRAMS = ("pollen", "pollen_and_climate", "taxa", "taxa_and_curves")  # the last two if not pollen
FIGURE_FILES = (
    "figures/captions.txt",
    *(
        f"figures/{name}.{kind}"
        for name in (*FIGURES, *DIAGRAMS, "all_samples", "drivers")
        for kind in ("svg", "pdf", "png")
    ),
)
TAXA = "taxa.csv"
TAXA_USED = "taxa_used.csv"  # for when taxa.csv is the user's
FILES = (*TABLES, *TEXTS, "age_grid.csv", "significance.csv", TAXA, TAXA_USED, *FIGURE_FILES)
RETIRED = ("figures/places.svg", "figures/places.pdf", "figures/places.png")  # of earlier releases
CORE_ARRAYS = ("counts", "age", "depth", "chronologies", "farming")
CORE_LABELS = ("name", "taxa", "age_unit", "depth_unit")
SITE_LABELS = ("place", "site", "not_counted", "proxy")  # since version 3
AGAIN = "Reconstruct the core again, into a new folder."
RECONSTRUCTION = FolderKind(
    "reconstruction",
    version=3,
    files=FILES + age_models.TABLES + age_models.FIGURE_FILES + RETIRED,
    command="reconstruct",
    old_checksums=lambda folder: checksums_of_version_1(load(folder), folder),
)


def prepare(
    folder: PathLike,
    *,
    time: bool,
    figures: bool,
    inputs: Inputs = (),
    tested: bool = False,
    dated: bool = False,
) -> tuple[set[str], str]:
    """Refuse a folder in which saving would lose anything.

    Returns the files of an earlier run that may go, and the name under which the mapping of taxa
    is to be written: a ``taxa.csv`` that is edited or is an input stays as it is.
    """
    folder = as_path(folder)
    inputs = list(inputs)
    ours = RECONSTRUCTION.replaceable(folder, inputs)
    with writing(folder):
        mapping = TAXA if TAXA in ours or not (folder / TAXA).exists() else TAXA_USED
    names = [*TABLES, *TEXTS, mapping]
    if time:
        names.append("age_grid.csv")
    if tested:
        names.append("significance.csv")
    if figures:
        names += FIGURE_FILES
    if dated:
        names += [*age_models.TABLES, *(age_models.FIGURE_FILES if figures else ())]
    return RECONSTRUCTION.prepare(folder, names, inputs), mapping


def save(
    result: Estimates,
    folder: PathLike,
    figures: bool = True,
    compare: Mapping[str, Any] | None = None,
    inputs: Inputs = (),
) -> Path:
    """Write a reconstruction's files in place of those of an earlier run, and return the folder."""
    from zanicc_lite.report.drawing import add_figures  # altair is slow to import

    saved = save_results(result, folder, figures, compare, inputs)
    add_figures([saved])
    return saved.folder


def save_results(
    result: Estimates,
    folder: PathLike,
    figures: bool = True,
    compare: Mapping[str, Any] | None = None,
    inputs: Inputs = (),
) -> "Saved":
    """Do as `save` does, but leave the figure files for `drawing.add_figures`."""
    from zanicc_lite.report import drawing, page
    from zanicc_lite.report.figures import figures as figures_of

    inputs = list(inputs)
    earlier, mapping = prepare(folder, time=result.run.time, figures=figures, inputs=inputs)
    tables = _tables(result, mapping)
    if result.core.age_model:
        tables |= age_models.tables(result.core.age_model)
    saved = drawing.save_results(
        partial(RECONSTRUCTION.write, folder, _record(result), inputs=inputs),
        lambda charts: tables | page.documents(result, charts, page.linked(figures)),
        figures_of(result, tables["drivers.csv"], compare),
        figures,
    )
    if not figures:
        drawing.tell_of_old_figures(folder, earlier)
    return saved


def load(folder: PathLike) -> Estimates:
    """Read a saved reconstruction, and check that its files belong together."""
    folder = as_path(folder)
    record = RECONSTRUCTION.read_record(folder)
    samples = _read_table(folder / "samples.parquet")
    draws = _read_table(folder / "draws.parquet")
    try:
        record = up_to_date(record)
        n, n_draws, _ = record["shape"]
        if not np.array_equal(draws["sample"], np.repeat(np.arange(1, n + 1), n_draws)):
            raise ValueError(f"draws.parquet should hold {n_draws} draws of {n} samples")
        hull_points = record["hull_points"]
        baseline = record.get("baseline")
        return Estimates(
            _read_core(folder, samples, record["core"]),
            np.column_stack([draws[v] for v in record["variables"]]).reshape(record["shape"]),
            tuple(record["variables"]),
            tuple(record["units"]),
            Run.from_plain(record["settings"]),
            samples.drop(CORE_ARRAYS, strict=False) if record["diagnostics"] else pl.DataFrame(),
            tuple(map(Note.from_record, record["notes"])),
            None if hull_points is None else np.array(hull_points, dtype=float),
            {name: draws[name].to_numpy().reshape(n, -1) for name in record.get("nuisance", ())},
            None if baseline is None else np.reshape(baseline, record["shape"][1:]).astype(float),
        )
    except (KeyError, TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{folder} is damaged ({error}). {AGAIN}") from None


def _tables(result: Estimates, mapping: str) -> dict[str, Any]:
    """Make the folder's tables. One that this result does not have is None."""
    core = result.core
    arrays = {name: getattr(core, name) for name in CORE_ARRAYS if getattr(core, name) is not None}
    if core.chronologies is not None:
        arrays["chronologies"] = np.transpose(core.chronologies)
    samples = pl.DataFrame(arrays).hstack(result.diagnostics.get_columns())
    tested = result.run.significance
    return {
        "samples.parquet": parquet_bytes(samples),
        "draws.parquet": parquet_bytes(result.to_frame()),
        "summary.csv": result.summary(),
        mapping: core.mapping,
        "age_grid.csv": age_grid(result, None) if result.run.time else None,
        "zones.csv": zone_table(result),
        "drivers.csv": drivers(result) if can_explain(result) else None,
        "significance.csv": pl.DataFrame(tested.variables) if tested else None,
    }


def _record(reconstruction: Estimates) -> dict[str, Any]:
    core = reconstruction.core
    mapping = None if core.mapping is None else core.mapping.to_dict(as_series=False)
    labels = {name: getattr(core, name) for name in (*CORE_LABELS, *SITE_LABELS, "roles")}
    labels["notes"] = [note.to_record() for note in core.notes]
    if core.age_model:
        labels["age_model"] = age_models.record(core.age_model)
    record = {
        "settings": reconstruction.settings,
        "notes": [note.to_record() for note in reconstruction.notes],
        "variables": reconstruction.variables,
        "units": reconstruction.units,
        "nuisance": list(reconstruction.nuisance),
        "shape": reconstruction.draws.shape,
        "diagnostics": reconstruction.diagnostics.columns,
        "core": labels | {"mapping": mapping},
        "hull_points": reconstruction.hull_points,
        "baseline": reconstruction.baseline,
    }
    return json.loads(json.dumps(record, default=lambda array: array.tolist()))


def _read_table(path: Path) -> pl.DataFrame:
    try:
        return pl.read_parquet(path.read_bytes())
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise InputError(f"{path} is damaged or missing. {AGAIN}") from None


def _read_core(folder: Path, samples: pl.DataFrame, labels: dict[str, Any]) -> Core:
    fields = {name: labels[name] for name in CORE_LABELS}
    fields |= {name: labels[name] for name in SITE_LABELS if name in labels}
    fields["notes"] = tuple(map(Note.from_record, labels["notes"]))
    fields |= {name: samples[name].to_numpy() for name in CORE_ARRAYS if name in samples}
    if "chronologies" in fields:
        fields["chronologies"] = fields["chronologies"].T
    if "age_model" in labels:
        stored = _read_table(folder / age_models.STORED)
        fields["age_model"] = age_models.restore(stored, labels["age_model"])
        fields["dates"] = fields["age_model"].dates
    mapping = None if labels["mapping"] is None else pl.DataFrame(labels["mapping"])
    roles = {role: tuple(names) for role, names in dict(labels.get("roles", {})).items()}
    return Core(**fields, mapping=mapping, roles=roles)
