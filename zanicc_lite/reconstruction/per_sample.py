"""The first step of `reconstruct`: draws for each sample alone, with the reasons to doubt them."""

import numpy as np
import polars as pl
from msgspec.structs import asdict

from zanicc_lite.calibration.modern_sites import HeldOutSites, analogues_of, local_errors
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.core_prior import responses
from zanicc_lite.marginal.diagnostics import diagnose, fit_percentile
from zanicc_lite.marginal.posterior import tuned_tempering
from zanicc_lite.marginal.priors import SHARED
from zanicc_lite.reconstruction.core_prior import under_core_prior
from zanicc_lite.reconstruction.flags import (
    disagreement,
    foreign_flora,
    vegetation_flags,
    vegetation_notes,
)
from zanicc_lite.reconstruction.matching import Matched, prepare
from zanicc_lite.reconstruction.methods import Effort, Marginal, Method, Sampled
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.reconstruction.site import Located
from zanicc_lite.records import CalibrationRecord, Run
from zanicc_lite.support.parallel import thread_map


def reconstruct_per_sample(
    located: list[Located], calibration: Calibration, method: str, sampler: Method, effort: Effort
) -> list[Reconstruction]:
    """Reconstruct every core. They share the evaluation of the trees."""
    run, notes = sampler.record(calibration, effort.draws)
    run = run.replace(method=method, draws=effort.draws, seed=effort.seed)
    run = run.replace(calibration=_described(calibration))
    not_counted = sampler.not_counted if isinstance(sampler, Marginal) else None
    batch = [prepare(site.core, calibration, not_counted) for site in located]

    found = _sample(batch, calibration, sampler, effort)
    every_count = np.vstack([each.counts for each in batch])
    percentiles = fit_percentile(every_count, calibration, effort.progress)
    rows = _rows(batch)

    def result(k: int) -> Reconstruction:
        site = located[k]
        own = _own_record(run, site, batch[k], calibration)
        matched = batch[k]._replace(notes=(*notes, *site.notes, *batch[k].notes))
        return _result(matched, own, found[k], percentiles[rows[k]], calibration)

    return list(thread_map(result, range(len(batch))))


def _own_record(run: Run, site: Located, matched: Matched, calibration: Calibration) -> Run:
    """Add what is one core's own: its prior, its unused taxa and its modern neighbours."""
    run = run.replace(prior=site.prior or None, prior_centre=site.centre)
    run = run.replace(unused_taxa=matched.unused_taxa)
    if site.prior in SHARED and (known := responses(calibration)):
        pairs = [[each.per_degree, each.own_spread] for each in known]
        run = run.replace(prior_responses=dict(zip(calibration.variables, pairs, strict=True)))
    if sites := HeldOutSites.of(calibration):
        run = run.replace(analogues=analogues_of(sites, matched.core, matched.counts))
    if sites and site.core.place:
        errors = local_errors(sites, calibration.variables, np.array([site.core.place]))
        run = run.replace(local_validation=errors)
    return run


def _sample(
    batch: list[Matched], calibration: Calibration, sampler: Method, effort: Effort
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
    matched: Matched,
    run: Run,
    sampled: Sampled,
    percentile: np.ndarray,
    calibration: Calibration,
) -> Reconstruction:
    """Apply a shared prior, part the climate from any nuisance inputs, and add the doubts."""
    core, counts, _, notes = matched
    if run.prior in SHARED:
        sampled, tied = under_core_prior(
            sampled, counts, calibration, run.prior_centre, run.seed or 0
        )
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
        run,
        diagnostics=pl.DataFrame(columns | checks | vegetation),
        notes=(*notes, *doubts),
        hull_points=calibration.to_natural(calibration.hull_points),
        nuisance=dict(zip(calibration.nuisance, np.moveaxis(nuisance, 2, 0), strict=True)),
    )


def _rows(batch: list[Matched]) -> list[slice]:
    """Say where each core's samples lie once all are stacked."""
    ends = np.cumsum([0, *(len(each.counts) for each in batch)])
    return list(map(slice, ends[:-1], ends[1:]))


def _described(calibration: Calibration) -> CalibrationRecord:
    return CalibrationRecord(
        **asdict(calibration.fit),
        n_draws=calibration.n_draws,
        credit=calibration.credit,
        stored_origin=calibration.origin,
        nuisance=list(calibration.nuisance),
        logged=list(calibration.logged),
        patchy=list(calibration.patchy),
        tempering=tuned_tempering(calibration),
    )
