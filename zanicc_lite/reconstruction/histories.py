"""From a reconstruction of separate samples to one in which each draw is a whole history."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from zanicc_lite.downcore.dating import check_ages
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.marginal.histories import Errors, reorder
from zanicc_lite.notes import Note, Severity
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.likelihood import own_generator
from zanicc_lite.samples import transform

Result = TypeVar("Result", bound=Estimates)
DECIMALS = 3  # of counts and ages, so that a change of units does not change the stream
WORTH_A_NOTE = 0.0005  # the share of draws outside the hull; less would print as 0.0%


def draw_histories(
    alone: Result,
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
    rows, age = check_ages(alone.core)
    errors = Errors.of(error_share, site_share, error_years)
    n_variables = len(alone.variables)
    rng = _own_stream(alone.core.counts[rows], age, seed)
    draws, notes = _inside_hull(alone, rng)  # any nuisance inputs travel with their draws

    dated = draws[rows].take(rng.permutation(draws.shape[1]), axis=1)  # a chain's come in order
    reordered = reorder(
        climate=_modelled(alone, dated[..., :n_variables]),
        years=np.abs(np.diff(alone.ages[rows], axis=0)),
        errors=errors,
        rng=rng,
        label="Joining histories" if progress else None,
    )
    draws[rows] = np.take_along_axis(dated, reordered[..., None], axis=1)

    if undated := len(alone) - len(rows):
        text = f"Samples with no age are not part of the histories: {undated} of {len(alone)}."
        notes.append(Note(text, "not_in_histories", Severity.CAUTION, n_samples=undated))
    nuisance = np.moveaxis(draws[..., n_variables:], 2, 0)
    return replace(
        alone,
        draws=draws[..., :n_variables],
        nuisance=dict(zip(alone.nuisance, nuisance, strict=True)),
        settings=alone.settings | {"time": True, "smoothed": False} | errors._asdict(),
        notes=(*alone.notes, *notes),
    )


def _own_stream(counts: np.ndarray, age: np.ndarray, seed: int) -> np.random.Generator:
    """Seed a generator from a core's own numbers, so that two cores share no random errors.

    Neither the core's name nor its place in a batch has any effect.
    """
    return own_generator(np.append(counts, age).round(DECIMALS), seed)


def _modelled(alone: Estimates, climate: np.ndarray) -> np.ndarray:
    return transform(np.log, climate, alone.variables, alone.logged)


def _inside_hull(alone: Estimates, rng: np.random.Generator) -> tuple[np.ndarray, list[Note]]:
    """Copy the draws, replacing any outside the hull (ESS has some) by others of the sample."""
    draws = np.dstack([alone.draws, *alone.nuisance.values()])
    if alone.hull_points is None:
        return draws, []
    inside = Hull(_modelled(alone, alone.hull_points)).contains(_modelled(alone, alone.draws))
    for i in np.flatnonzero(~inside.all(axis=1)):
        if not inside[i].any():
            raise InputError(
                f"{alone.core.name}, sample {i + 1}: no draw is inside the hull of the modern "
                "climates, where histories must stay. Take more draws, or the default method."
            )
        draws[i, ~inside[i]] = rng.choice(draws[i, inside[i]], np.sum(~inside[i]))
    replaced = float(np.mean(~inside))
    if replaced < WORTH_A_NOTE:
        return draws, []
    text = f"Draws outside the hull were replaced by draws inside it: {replaced:.1%}."
    return draws, [Note(text, "draws_replaced", Severity.CAUTION, share=replaced)]
