"""The likelihood of a core's samples, for researchers who write their own prior or sampler."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.errors import InputError
from zanicc_lite.marginal.integrated import terms_under
from zanicc_lite.marginal.posterior import PATCHY_EVERY, expect, masked
from zanicc_lite.reconstruction.matching import prepare
from zanicc_lite.samples import Core

MAX_VALUES = 250_000_000  # 2 GB
CLIMATES_AT_ONCE = 8192


def log_likelihood(
    core: Core,
    calibration: CalibrationLike,
    climates: ArrayLike,
    draw: int = 0,
    *,
    not_counted: Sequence[str] = (),
) -> np.ndarray:
    """Evaluate log p(counts | climate) for each sample, under one draw of the forward model.

    This is the likelihood of the marginal method, before any tempering. The random effects are
    integrated out by a Gaussian approximation, so there is no Monte Carlo noise.

    It leaves out a constant that depends on the sample and the draw. So compare climates within a
    row, and not rows or draws. For the cut posterior, normalise prior times likelihood within each
    draw, and then average over the draws.

    Parameters
    ----------
    core : Core
    calibration : Calibration, {"world", "northern", "paper"} or path
    climates : array_like, shape (n_climates, n_variables)
        In natural units and the order of ``calibration.variables``, followed by any
        ``calibration.nuisance`` inputs. A frame's columns are matched by name. Beyond the modern
        climates the trees are flat, so it is for your prior to rule those out.
    draw : int
        From 0 to ``calibration.n_draws - 1``. As in the marginal method, a calibration's `patchy`
        taxa are used by only one draw in three: 0, 3, 6 and so on.
    not_counted : sequence of str
        Taxa to leave out, besides those that `reconstruct` would.

    Returns
    -------
    numpy.ndarray, shape (n_samples, n_climates)

    Examples
    --------
    >>> import zanicc_lite as zl
    >>> forest = zl.Core([[150, 100, 50]], ["Quercus.D", "Fagus", "Corylus"])
    >>> [[mild, siberian]] = log_likelihood(forest, "paper", [[2200, 2, 0.9], [700, -35, 0.8]])
    >>> bool(mild > siberian)
    True
    """
    if not isinstance(core, Core):
        raise InputError("log_likelihood needs a Core, a calibration and some climates.")
    model = as_calibration(calibration)
    core = core.matched_to(model)
    inputs = model._checked(climates)
    if not 0 < len(core) * len(inputs) <= MAX_VALUES:
        raise InputError(
            f"Give from 1 to {MAX_VALUES // len(core):,} climates at a time for these "
            f"{len(core):,} samples, not {len(inputs):,}."
        )
    counts = prepare(core, model, not_counted).counts
    result = np.empty((len(core), len(inputs)))
    for first in range(0, len(inputs), CLIMATES_AT_ONCE):
        columns = slice(first, first + CLIMATES_AT_ONCE)
        expected = expect(model, inputs[columns], draw)
        seen = masked(counts, model, uses_patchy=draw % PATCHY_EVERY == 0)
        for rows, terms in terms_under(seen, expected):
            result[rows, columns] = terms.log_likelihood()
    return result
