"""A core's climate by modern analogues and WA-PLS, to set beside ours."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import numpy as np
import polars as pl

from zanicc_lite.calibration.baselines import analogue_draws, nearest_analogues, wapls, wapls_draws
from zanicc_lite.calibration.folds import block_folds, random_folds
from zanicc_lite.data.published import DataUnavailable, load_modern
from zanicc_lite.data.smpds import load_smpds
from zanicc_lite.data.variables import SEASONS, annual_temperature
from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity, flag_notes
from zanicc_lite.origins import Origin
from zanicc_lite.records import Comparison
from zanicc_lite.samples import ModernSet, transform

PUBLISHED = ("paper", "smpds")
ALIKE = 0.02  # two sets that differ by less than this share of their samples are as good as one
BLOCK_DEGREES = 5
LEAST_SAMPLES = 10
Result = TypeVar("Result", bound=Estimates)
FAR = 95  # a percentile of the modern samples' own distances to their analogues in other folds


def compare(reconstruction: Result, modern: ModernSet | None = None) -> Result:
    """Add the estimates of modern analogues and WA-PLS, which the report then draws.

    Both see the taxa that the reconstruction saw, and a variable on the same scale. Each chooses
    its setting by cross-validation, on blocks of 5° if the coordinates allow it.

    Parameters
    ----------
    reconstruction : Reconstruction
    modern : ModernSet, optional
        The samples that the calibration was fitted to. The published sets are found without it.

    Returns
    -------
    Reconstruction
        Its `diagnostics` gain ``<variable>_analogues`` and ``<variable>_wapls``, in natural units;
        ``analogue_distance``, the squared chord distance to the nearest modern sample; and
        ``no_analogue``, true where that is more than 95% of held-out modern samples have.
    """
    if not isinstance(reconstruction, Estimates):
        raise InputError("compare needs a Reconstruction, from reconstruct or Reconstruction.load.")
    result = reconstruction
    taxa = result.used_taxa
    names = result.fitted().variables
    modern = modern_for(result.origin, result.core.taxa, names, modern)
    counts = result.core.counts[:, [result.core.taxa.index(taxon) for taxon in taxa]]
    known, record = _trained(modern, tuple(taxa), names, result.logged)
    distance = _distance(known.counts, counts)
    columns = {
        f"{name}_{method}": column
        for method, values in _estimates(known, record, counts).items()
        for name, column in zip(
            names, transform(np.exp, values, names, result.logged).T, strict=True
        )
    }
    if "tann" in result.run.derived:
        for method in "analogues", "wapls":
            seasons = (columns[f"{name}_{method}"] for name in SEASONS)
            columns[f"tann_{method}"] = annual_temperature(*seasons)
    columns |= {"analogue_distance": distance, "no_analogue": distance > record.far}
    notes = [note for note in result.notes if note.kind not in ("no_analogue", "other_samples")]
    notes += flag_notes(columns, result.core.words)
    expected = result.run.calibration.n_samples or len(modern)
    if abs(len(modern) - expected) > ALIKE * expected:
        text = f"The comparison has {len(modern):,} modern samples, and the fit {expected:,}."
        notes.append(Note(text, "other_samples", Severity.WARNING))
    diagnostics = pl.DataFrame(result.diagnostics.to_dict() | columns)
    run = result.run.replace(comparison=record)
    return replace(result, diagnostics=diagnostics, run=run, notes=tuple(notes))


def modern_for(
    origin: Origin,
    taxa: Sequence[str],
    variables: Sequence[str],
    given: ModernSet | None,
) -> ModernSet:
    """Find the modern samples of a calibration of this `origin`, or check those given."""
    if given is None and origin.dataset not in PUBLISHED:
        raise InputError(
            "--compare and --significance need the modern samples, and a calibration does not "
            "hold them. Give the table that it was fitted to: --modern FILE (in Python, "
            "modern=read_modern(...))."
        )
    try:
        modern = _published(origin, variables) if given is None else given
    except DataUnavailable as error:
        raise InputError(
            f"--compare and --significance need the modern data, which cannot be had. {error}"
        ) from None
    if not isinstance(modern, ModernSet):
        raise InputError("modern must be a ModernSet: see read_modern.")
    if missing := [taxon for taxon in taxa if taxon not in modern.taxa]:
        raise InputError(
            f"{modern.name} has no taxon {missing[0]!r}. Give the table that the calibration was "
            "fitted to."
        )
    modern.select(variables)  # refuses a variable that it lacks
    return modern


def _published(origin: Origin, variables: Sequence[str]) -> ModernSet:
    """Load a published set, without the few core tops, which would take minutes to convert."""
    if origin.dataset == "paper":
        return load_modern()
    return load_smpds(origin.part or "northern", variables, core_tops=False)


@lru_cache(maxsize=1)  # the cores of a batch share this work
def _trained(
    modern: ModernSet, taxa: tuple[str, ...], variables: tuple[str, ...], logged: tuple[str, ...]
) -> tuple[ModernSet, Comparison]:
    """Cut the modern samples down to `taxa`, and choose each method's setting."""
    counts = modern.counts[:, [modern.taxa.index(taxon) for taxon in taxa]]
    if (kept := counts.any(axis=1)).sum() < LEAST_SAMPLES:
        raise InputError(f"{modern.name}: a comparison needs at least {LEAST_SAMPLES} samples.")
    known = modern.take(kept).select(variables)
    climate = transform(np.log, known.climate, variables, logged)
    known = replace(known, counts=(y := counts[kept]), taxa=taxa, climate=climate)
    folds = random_folds(known)
    parts = "random samples"
    with suppress(InputError):  # if there are no coordinates, or too few blocks
        folds = block_folds(known, degrees=BLOCK_DEGREES)
        parts = f"{BLOCK_DEGREES}° blocks"
    held_out = [_distance(y[folds != fold], y[folds == fold]) for fold in np.unique(folds)]
    return known, Comparison(
        n_samples=len(known),
        n_taxa=len(taxa),
        analogues=analogue_draws(known, y[:1], folds, draws=1)[1],
        components=wapls_draws(known, y[:1], folds, draws=1)[1],
        far=float(np.percentile(np.hstack(held_out), FAR)),
        scheme=f"{len(held_out)}-fold cross-validation by {parts}",
    )


def _estimates(known: ModernSet, chosen: Comparison, y: np.ndarray) -> dict[str, np.ndarray]:
    """Give each method's estimates for the counts `y`, shape (n_samples, n_variables)."""
    nearest = nearest_analogues(known.counts, y, chosen.analogues)
    pairs = zip(known.climate.T, chosen.components, strict=True)
    return {
        "analogues": known.climate[nearest].mean(axis=1),
        "wapls": np.column_stack([wapls(known.counts, x, y, n)[:, -1] for x, n in pairs]),
    }


def _distance(modern: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Give each sample's squared chord distance to the nearest modern one."""
    nearest = modern[nearest_analogues(modern, counts, 1)[:, 0]]
    return np.sum((hellinger(counts) - hellinger(nearest)) ** 2, axis=1)
