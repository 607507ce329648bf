"""From a reconstruction of separate samples to one in which each draw is a whole history."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from zanicc_lite.downcore.dating import check_ages
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.marginal.histories import Errors, reorder
from zanicc_lite.notes import Note, Severity
from zanicc_lite.reconstruction.annual import with_annual_temperature
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.likelihood import own_generator
from zanicc_lite.samples import transform

Result = TypeVar("Result", bound=Estimates)
DECIMALS = 3  # of counts and ages, so that a change of units does not change the stream
WORTH_A_NOTE = 0.0005  # the share of draws outside the hull; less would print as 0.0%


def draw_histories(
    per_sample: Result,
    error_share: float | None = None,
    error_years: float | None = None,
    seed: int = 0,
    progress: bool = True,
    *,
    site_share: float | None = None,
) -> Result:
    """Turn a reconstruction of separate samples into one in which each draw is a history.

    The options are those of `reconstruct`, which checks them.
    Undated samples are left as they are.
    """
    per_sample = per_sample.fitted()
    rows, age = check_ages(per_sample.core)
    errors = Errors.of(error_share, site_share, error_years)
    n_variables = len(per_sample.variables)
    rng = _own_stream(per_sample.core.counts[rows], age, seed)
    draws, notes = _inside_hull(per_sample, rng)  # any nuisance inputs travel with their draws

    dated = draws[rows].take(rng.permutation(draws.shape[1]), axis=1)  # a chain's come in order
    reordered = reorder(
        climate=_modelled(per_sample, dated[..., :n_variables]),
        years=np.abs(np.diff(per_sample.ages[rows], axis=0)),
        errors=errors,
        rng=rng,
        label="Joining histories" if progress else None,
    )
    draws[rows] = np.take_along_axis(dated, reordered[..., None], axis=1)

    if undated := len(per_sample) - len(rows):
        text = f"Samples with no age are not part of the histories: {undated} of {len(per_sample)}."
        notes.append(Note(text, "not_in_histories", Severity.CAUTION, n_samples=undated))
    nuisance = np.moveaxis(draws[..., n_variables:], 2, 0)
    histories = replace(
        per_sample,
        draws=draws[..., :n_variables],
        nuisance=dict(zip(per_sample.nuisance, nuisance, strict=True)),
        run=per_sample.run.replace(time=True, smoothed=False, **errors._asdict()),
        notes=(*per_sample.notes, *notes),
    )
    return with_annual_temperature(histories, seed)


def _own_stream(counts: np.ndarray, age: np.ndarray, seed: int) -> np.random.Generator:
    """Seed a generator from a core's own numbers, so that two cores share no random errors.

    Neither the core's name nor its place in a batch has any effect.
    """
    return own_generator(np.append(counts, age).round(DECIMALS), seed)


def _modelled(per_sample: Estimates, climate: np.ndarray) -> np.ndarray:
    return transform(np.log, climate, per_sample.variables, per_sample.logged)


def _inside_hull(per_sample: Estimates, rng: np.random.Generator) -> tuple[np.ndarray, list[Note]]:
    """Copy the draws, replacing any outside the hull (ESS has some) by others of the sample."""
    draws = np.dstack([per_sample.draws, *per_sample.nuisance.values()])
    if per_sample.hull_points is None:
        return draws, []
    inside = Hull(_modelled(per_sample, per_sample.hull_points)).contains(
        _modelled(per_sample, per_sample.draws)
    )
    for i in np.flatnonzero(~inside.all(axis=1)):
        if not inside[i].any():
            raise InputError(
                f"{per_sample.core.name}, sample {i + 1}: no draw is inside the hull of the modern "
                "climates, where histories must stay. Take more draws, or the default method."
            )
        draws[i, ~inside[i]] = rng.choice(draws[i, inside[i]], np.sum(~inside[i]))
    replaced = float(np.mean(~inside))
    if replaced < WORTH_A_NOTE:
        return draws, []
    text = f"Draws outside the hull were replaced by draws inside it: {replaced:.1%}."
    return draws, [Note(text, "draws_replaced", Severity.CAUTION, share=replaced)]
