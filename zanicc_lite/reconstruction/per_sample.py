"""The first step of `reconstruct`: draws for each sample alone, with the reasons to doubt them."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.calibration.modern_sites import surroundings
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.core_prior import responses
from zanicc_lite.marginal.diagnostics import diagnose, fit_percentile
from zanicc_lite.marginal.priors import SHARED
from zanicc_lite.notes import Note
from zanicc_lite.reconstruction.core_prior import under_core_prior
from zanicc_lite.reconstruction.flags import (
    disagreement,
    foreign_flora,
    vegetation_flags,
    vegetation_notes,
)
from zanicc_lite.reconstruction.matching import lacking_taxa, prepare
from zanicc_lite.reconstruction.methods import Effort, Method, Sampled
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.reconstruction.site import Located
from zanicc_lite.samples import Core
from zanicc_lite.support.parallel import thread_map


class Prepared(NamedTuple):
    """A core that is ready for a sampler."""

    core: Core  # with the calibration's taxa
    counts: np.ndarray  # with NaN for those that are not counted
    settings: dict[str, Any]
    notes: tuple[Note, ...]
    centre: dict[str, float]  # what is known of the centre of its prior


def reconstruct_per_sample(
    located: list[Located], calibration: Calibration, method: str, sampler: Method, effort: Effort
) -> list[Reconstruction]:
    """Reconstruct every core. They share the evaluation of the trees."""
    options, notes = sampler.record(calibration, effort.draws)
    settings = {"method": method, "draws": effort.draws, "seed": effort.seed, "time": False}
    settings |= options | {"calibration": _described(calibration)}
    batch = [_prepared(site, calibration, settings, notes) for site in located]

    found = _sample(batch, calibration, sampler, effort)
    every_count = np.vstack([each.counts for each in batch])
    percentiles = fit_percentile(every_count, calibration, effort.progress)
    rows = _rows(batch)

    def result(k: int) -> Reconstruction:
        return _result(batch[k], found[k], percentiles[rows[k]], calibration)

    return list(thread_map(result, range(len(batch))))


def _prepared(
    site: Located, calibration: Calibration, settings: dict[str, Any], notes: tuple[Note, ...]
) -> Prepared:
    not_counted = settings.get("not_counted")
    core, (counts, left_out) = prepare(site.core, calibration, not_counted)
    unused = {"never_looked_for": lacking_taxa(site.core, calibration)}
    if not_counted is not None:
        unused["in_mixed_types"] = [taxon for taxon in core.taxa if taxon in core.not_counted]
        unused["misleading"] = [t for t in core.taxa if t in calibration.origin.misleading_taxa]
    own: dict[str, Any] = {why: taxa for why, taxa in unused.items() if taxa}
    own |= {"prior": site.prior} if site.prior else {}
    if site.prior in SHARED and (known := responses(calibration)):
        pairs = [[each.per_degree, each.own_spread] for each in known]
        own["prior_responses"] = dict(zip(calibration.variables, pairs, strict=True))
    own |= {"prior_centre": site.centre} if site.centre else {}
    return Prepared(core, counts, settings | own, (*notes, *site.notes, *left_out), site.centre)


def _sample(
    batch: list[Prepared], calibration: Calibration, sampler: Method, effort: Effort
) -> list[Sampled]:
    """Give each core's draws and diagnostics."""
    counts = [each.counts for each in batch]
    if not sampler.one_pass:
        return [sampler.sample(table, calibration, effort) for table in counts]
    inputs, columns = sampler.sample(np.vstack(counts), calibration, effort)
    return [
        (inputs[rows], {name: values[rows] for name, values in columns.items()})
        for rows in _rows(batch)
    ]


def _result(
    prepared: Prepared,
    sampled: Sampled,
    percentile: np.ndarray,
    calibration: Calibration,
) -> Reconstruction:
    """Apply a shared prior, part the climate from any nuisance inputs, and add the doubts."""
    core, counts, settings, notes, centre = prepared
    if settings.get("prior") in SHARED:
        sampled, tied = under_core_prior(sampled, counts, calibration, centre, settings["seed"])
        notes = (*notes, *tied)
    inputs, columns = sampled
    climate, nuisance = np.split(inputs, [len(calibration.variables)], axis=2)
    checks, doubts = diagnose(counts, climate, calibration, percentile=percentile)
    vegetation = vegetation_flags(core)
    doubts += vegetation_notes(vegetation, calibration)
    doubts += disagreement(columns["rhat"])
    doubts += foreign_flora(core, calibration, percentile)
    return Reconstruction(
        core,
        climate,
        calibration.variables,
        calibration.units,
        settings | surroundings(core, counts, calibration),
        diagnostics=pl.DataFrame(columns | checks | vegetation),
        notes=(*notes, *doubts),
        hull_points=calibration.to_natural(calibration.hull_points),
        nuisance=dict(zip(calibration.nuisance, np.moveaxis(nuisance, 2, 0), strict=True)),
    )


def _rows(batch: list[Prepared]) -> list[slice]:
    """Say where each core's samples lie once all are stacked."""
    ends = np.cumsum([0, *(len(each.counts) for each in batch)])
    return list(map(slice, ends[:-1], ends[1:]))


def _described(calibration: Calibration) -> dict[str, Any]:
    """Give what a result records of its calibration."""
    described = calibration.settings | {
        "n_draws": calibration.n_draws,
        "credit": calibration.credit,
        "origin": calibration.origin.to_record(),
        "nuisance": list(calibration.nuisance),
        "logged": list(calibration.logged),
        "patchy": list(calibration.patchy),
    }
    if "tempering" in calibration.tuning:
        described["tempering"] = float(calibration.tuning["tempering"])
    return described
