"""Which taxa pull a sample's estimate which way."""

import numpy as np
import polars as pl

from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.inverse import marginal
from zanicc_lite.inverse.priors import ClimatePrior, Prior


def taxon_pulls(
    counts: np.ndarray,
    calibration: Calibration,
    *,
    prior: Prior = "modern",
    tempering: float | None = None,
    seed: int = 0,
) -> pl.DataFrame:
    """Find how far each taxon moves the posterior mean of one sample, shape (n_taxa,).

    A pull is the mean with the taxon less the mean had it not been counted, in natural units.
    An absence pulls too. The strongest come first. Taxa share information, so pulls do not add.
    """
    power = marginal.choose_tempering(calibration, tempering)[0]
    support = ClimatePrior(calibration, prior)
    variants = np.vstack([counts, np.where(np.eye(len(counts)), np.nan, counts)])
    means = np.zeros((len(variants), len(calibration.variables)))
    sets = marginal.proposal_sets(support, marginal.MODEL_DRAWS, marginal.PROPOSALS, seed)
    for draw, climates in sets:  # all variants share the climates, so little noise is left
        for rows, weights in marginal.posterior_weights(
            variants, calibration, draw, climates, power
        ):
            means[rows] += weights @ climates / len(sets)
    pulls = means[0] - means[1:]
    table = pl.DataFrame(
        {"taxon": calibration.taxa, "count": counts}
        | dict(zip(calibration.variables, pulls.T, strict=True))
    )
    order = np.argsort(-np.linalg.norm(pulls / calibration.scale, axis=1), kind="stable")
    return table[order].filter(pl.col("count").is_not_nan())
