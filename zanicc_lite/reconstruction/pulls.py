"""Which taxa pull a sample's estimate which way."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.marginal.core_prior import CorePrior
from zanicc_lite.marginal.posterior import propose, weighted_climates
from zanicc_lite.marginal.priors import SHARED, ClimatePrior, Prior
from zanicc_lite.reconstruction.matching import prepare
from zanicc_lite.reconstruction.methods import Effort, Marginal, choose_tempering
from zanicc_lite.reconstruction.site import Locator
from zanicc_lite.samples import Core

DRAWS = 200  # of every sample, to find the centre of the core prior


def pulls(
    core: Core,
    sample: int,
    calibration: CalibrationLike = None,
    *,
    prior: Prior | None = None,
    tempering: float | None = None,
    not_counted: Sequence[str] = (),
    at: tuple[float, float] | None = None,
    today: Mapping[str, float] | None = None,
    seed: int = 0,
) -> pl.DataFrame:
    """Find how far each taxon moves the posterior mean of one sample.

    A taxon's pull is the mean with it, less the mean had it not been counted. An absence pulls
    too. Taxa share information, so the pulls do not add up to anything. The centre of the core
    prior stays where all the taxa put it.

    Parameters
    ----------
    core : Core
    sample : int
        Which sample, counting from 1 as in the summary table.
    calibration, prior, tempering, not_counted, at, today, seed
        As in `reconstruct`, whose marginal method is used.

    Returns
    -------
    polars.DataFrame
        ``taxon``, ``count``, and the pull on each variable in its natural units. The strongest
        pulls, measured in modern standard deviations, come first.
    """
    calibration = as_calibration(calibration)
    if not isinstance(core, Core):
        raise InputError("pulls needs a Core, a sample number and, if any, a Calibration.")
    if taken := {"taxon", "count"}.intersection(calibration.variables):
        raise InputError(f"A climate variable cannot be called {taken.pop()!r} here. Rename it.")
    core = core.matched_to(calibration)
    check_whole("sample", sample, 1, len(core))
    check_whole("seed", seed, 0)
    every_count = prepare(core, calibration, not_counted).counts
    counts = every_count[sample - 1]
    variants = np.vstack([counts, np.where(np.eye(len(counts)), np.nan, counts)])

    tempering, _ = choose_tempering(calibration, tempering)
    method = Marginal(prior, tempering)
    site = Locator.of(calibration, method.prior_name, at=at, today=today).locate(core)
    sets = propose(ClimatePrior(calibration, method.base_prior), tempering, seed)
    climates, weights = weighted_climates(variants, calibration, sets)
    if site.prior in SHARED:
        draws, _ = method.sample(every_count, calibration, Effort(DRAWS, seed, progress=True))
        modelled = calibration.to_model(draws[..., : len(calibration.variables)])
        shared = CorePrior.of(modelled, calibration, site.centre)
        weights = shared.reweighted(calibration.to_model(climates), weights)

    means = np.einsum("ik,ikv->iv", weights, climates)  # on shared climates, so with little noise
    shift = means[0] - means[1:]
    table = pl.DataFrame(
        {"taxon": calibration.taxa, "count": counts}
        | dict(zip(calibration.variables, shift.T, strict=True))
    )
    modelled = calibration.to_model(means)
    strength = np.linalg.norm((modelled[0] - modelled[1:]) / calibration.scale, axis=1)
    return table[np.argsort(-strength, kind="stable")].filter(pl.col("count").is_not_nan())
