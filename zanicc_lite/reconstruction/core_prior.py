"""Giving the samples of a core their shared prior, and saying what that did to the curves."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from zanicc_lite.data.variables import with_season
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.core_prior import CorePrior, responses, sample_means
from zanicc_lite.notes import Note, Severity
from zanicc_lite.reconstruction.methods import Sampled
from zanicc_lite.samplers.importance import pick
from zanicc_lite.samplers.likelihood import own_generator
from zanicc_lite.samples import Core

LEAST_SAMPLES = 10  # for a correlation down the core
TOGETHER = 0.8  # the correlation from which two curves tell one story


def default_prior(core: Core, calibration: Calibration) -> str:
    """Choose the core prior for a sequence of samples, if we know how its variables change.

    Surface samples often have a depth or an age too, but most of theirs are the same.
    """
    scales = [x[np.isfinite(x)] for x in (core.depth, core.age) if x is not None]
    in_sequence = any(len(np.unique(x)) > max(len(x) / 2, 1) for x in scales)
    return "core" if in_sequence and len(responses(calibration)) > 1 else "modern"


def under_core_prior(
    sampled: Sampled,
    counts: np.ndarray,
    calibration: Calibration,
    today: Mapping[str, float],
    seed: int,
) -> tuple[Sampled, list[Note]]:
    """Resample a core's draws under the modern prior. Nuisance inputs travel with their draws."""
    inputs, diagnostics = sampled
    n_samples, n_draws, _ = inputs.shape
    n_variables = len(calibration.variables)
    before = calibration.to_model(inputs[..., :n_variables])
    prior = CorePrior.of(before, calibration, today)
    weights = prior.reweighted(before, np.ones((n_samples, n_draws)))

    rng = own_generator(counts.ravel(), seed)
    evenly = (np.arange(n_draws) + rng.random((n_samples, 1))) / n_draws
    chosen = rng.permuted(pick(weights, evenly), axis=1)
    resampled = np.take_along_axis(inputs, chosen[..., None], axis=1)

    noisier = np.sqrt(n_draws * np.sum(weights**2, axis=1))
    errors = [f"{name}_mc_error" for name in calibration.variables]
    diagnostics = diagnostics | {name: noisier * diagnostics[name] for name in errors}
    after = calibration.to_model(resampled[..., :n_variables])
    notes = _tied_curves(sample_means(before), sample_means(after), calibration.variables)
    return (resampled, diagnostics), notes


def _tied_curves(before: np.ndarray, after: np.ndarray, variables: tuple[str, ...]) -> list[Note]:
    """Name the curves that owe most of the variance which they share to the prior."""
    if len(before) < LEAST_SAMPLES or len(variables) < 2 or not np.ptp(before, axis=0).all():
        return []
    by_pollen = np.corrcoef(before.T)
    with_prior = np.corrcoef(after.T)
    pairs = [
        pair
        for pair in combinations(range(len(variables)), 2)
        if with_prior[pair] > TOGETHER and max(by_pollen[pair], 0) ** 2 < with_prior[pair] ** 2 / 2
    ]
    if not pairs:
        return []
    named = [[variables[j] for j in pair] for pair in pairs]
    evidence = "; ".join(
        f"{with_season(one)} and {with_season(other)} correlate at {with_prior[pair]:.2f}, "
        f"and at {by_pollen[pair]:z.2f} without it"
        for pair, (one, other) in zip(pairs, named, strict=True)
    )
    text = (
        f"The prior, more than the pollen, makes these curves move together: {evidence}. "
        "Read them as one finding. --prior modern shows the pollen's own curves."
    )
    return [Note(text, "curves_tied", Severity.WARNING, pairs=named)]
