"""Mean annual temperature, which follows from the summer and the winter, with its own error."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from zanicc_lite.data.variables import ANNUAL_ERROR, SEASONS, annual_temperature, derived_variables
from zanicc_lite.estimates import Estimates
from zanicc_lite.marginal.core_prior import sample_means
from zanicc_lite.marginal.histories import TURNOVER, site_errors, whiten
from zanicc_lite.samplers.likelihood import own_generator

Result = TypeVar("Result", bound=Estimates)


def with_annual_temperature(result: Result, seed: int) -> Result:
    """Add ``tann`` as the last variable, if the calibration's variables give it."""
    if not (derived := derived_variables(result.variables, result.origin)):
        return result
    seasons = result.draws[..., [result.variables.index(name) for name in SEASONS]]
    tann = annual_temperature(seasons[..., 0], seasons[..., 1])
    tann += ANNUAL_ERROR * _standard_errors(result, seasons, seed)

    diagnostics = result.diagnostics
    if "mtwa_mc_error" in diagnostics:  # the most that it can be
        summer, winter = (diagnostics[f"{name}_mc_error"] for name in SEASONS)
        noise = annual_temperature(summer, winter) - annual_temperature(0, 0)
        diagnostics = diagnostics.with_columns(tann_mc_error=noise)
    return replace(
        result,
        draws=np.dstack([result.draws, tann]),
        variables=(*result.variables, *derived),
        units=(*result.units, "°C"),
        diagnostics=diagnostics,
        run=result.run.replace(derived=derived),
    )


def _standard_errors(result: Estimates, seasons: np.ndarray, seed: int) -> np.ndarray:
    """Draw the standard normal errors of the formula, shape (n_samples, n_draws).

    They come from the shape of a site's year. So in a history they last as long as its climate.
    """
    counts = result.core.counts
    n_draws = seasons.shape[1]
    if result.run.time:
        rng = own_generator(np.append(counts, len(counts)), seed)
        return site_errors(sample_means(whiten(seasons)) / TURNOVER, n_draws, rng)[..., 0]
    streams = (own_generator(np.append(sample, 0), seed) for sample in counts)
    return np.array([rng.standard_normal(n_draws) for rng in streams])
