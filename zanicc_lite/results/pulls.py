"""Which taxa pull a sample's estimate which way."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.inverse.marginal import posterior_means, propose
from zanicc_lite.inverse.priors import ClimatePrior, Prior, prior_name
from zanicc_lite.results.locating import Locator
from zanicc_lite.results.matching import prepare
from zanicc_lite.results.methods import choose_tempering
from zanicc_lite.samples import Core


def pulls(
    core: Core,
    sample: int,
    calibration: CalibrationLike = None,
    *,
    prior: Prior = "modern",
    tempering: float | None = None,
    not_counted: Sequence[str] = (),
    at: tuple[float, float] | None = None,
    today: Mapping[str, float] | None = None,
    seed: int = 0,
) -> pl.DataFrame:
    """Find how far each taxon moves the posterior mean of one sample.

    A taxon's pull is the mean with it, less the mean had it not been counted. An absence pulls
    too. Taxa share information, so the pulls do not add up to anything.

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
    _, ([counts], _) = prepare(core.take([sample - 1]), calibration, not_counted)
    variants = np.vstack([counts, np.where(np.eye(len(counts)), np.nan, counts)])

    tempering, _ = choose_tempering(calibration, tempering)
    locator = Locator.of(
        calibration, 1, prior_name(prior), at=at, name=None, today=today, sites=None
    )
    site_prior = locator.locate(core).prior
    sets = propose(
        ClimatePrior(calibration, prior if site_prior is None else site_prior), tempering, seed
    )
    means = posterior_means(variants, calibration, sets)  # on shared climates, so with little noise
    shift = means[0] - means[1:]
    table = pl.DataFrame(
        {"taxon": calibration.taxa, "count": counts}
        | dict(zip(calibration.variables, shift.T, strict=True))
    )
    modelled = calibration.to_model(means)
    strength = np.linalg.norm((modelled[0] - modelled[1:]) / calibration.scale, axis=1)
    return table[np.argsort(-strength, kind="stable")].filter(pl.col("count").is_not_nan())
