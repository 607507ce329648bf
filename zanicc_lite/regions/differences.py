"""Was it colder here than there? The difference between two lakes, or two regions."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.calibration.error_correlation import ErrorCorrelation, correlate, distances
from zanicc_lite.downcore.periods import (
    Period,
    answer,
    chance_positive,
    checked_period,
    doubts_of_answer,
)
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.regions.compatibility import check_alike, error_correlation_of
from zanicc_lite.regions.region import Region, timeline_of

Side = Estimates | Region


def site_difference(
    here: Side, there: Side, period: Period, minus: Period | None, seed: int = 0
) -> pl.DataFrame:
    """See `Reconstruction.site_difference`."""
    doubts = _check_pair(here, there)
    periods = [period] if minus is None else [period, minus]
    doubts += [
        f"{_title(result)}: {doubt}"
        for result in (here, there)
        for doubt in doubts_of_answer(timeline_of(result), *periods)
    ]
    correlation, notes = _correlation(here, there, period)
    for doubt in doubts + notes:
        warnings.warn(doubt, stacklevel=3)  # from the line that asked the question

    rng = np.random.default_rng([seed, 4])
    n_draws = max(here.draws.shape[1], there.draws.shape[1])
    sides = [_side(result, periods, n_draws, rng) for result in (here, there)]
    curves, errors, covered = (np.array(part) for part in zip(*sides, strict=True))
    ours, theirs = curves + correlate(errors, np.array([[[1, r], [r, 1]] for r in correlation]))
    timeline = timeline_of(here)
    return answer(timeline, timeline.natural(ours - theirs)).with_columns(
        probability_higher=chance_positive(ours - theirs, np.abs(ours)),
        covered=float(covered.min()),
        shared_error=correlation,
    )


def _title(result: Side) -> str:
    return result.name if isinstance(result, Region) else result.core.title


def _check_pair(here: Side, there: Side) -> list[str]:
    if not isinstance(there, Estimates | Region):
        raise InputError("The other site must be a result, from reconstruct, combine or load.")
    if isinstance(here, Region) and isinstance(there, Region):
        if here.stacking.reference != there.stacking.reference:
            raise InputError("The composites have different reference periods. Give both the same.")
    elif isinstance(here, Region) or isinstance(there, Region):
        raise InputError(
            "A composite holds anomalies, and a core holds climates, so one cannot be taken from "
            "the other. Compare two cores, or two composites."
        )
    elif all(map(np.array_equal, (here.core.counts, here.draws), (there.core.counts, there.draws))):
        raise InputError(f"Both sides are {here.core.title}. Give another core to subtract.")
    return list(check_alike({_title(here): here, f"the other, {_title(there)},": there}))


def _side(
    result: Side, periods: list[Period], n_draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Draw one side's mean of a period, less any second period's, in random order.

    Returns what the posterior mean gives on each chronology, and each history's error about
    that, both (n_draws, p); and the least share of a period that is covered. Ratios are logged.
    """
    mean = np.broadcast_to(result.draws.mean(axis=1, keepdims=True), result.draws.shape)
    parts = []
    for draws in mean, result.draws:
        timeline = timeline_of(replace(result, draws=draws))
        means, covered = zip(*map(timeline.mean, periods), strict=True)
        first, *subtracted = map(timeline.additive, means)
        parts.append(first - sum(subtracted))
    curves, errors = parts[0], parts[1] - parts[0]
    reached = np.flatnonzero(np.isfinite(errors[:, 0]))
    if len(reached) == 0:
        raise InputError(f"{_title(result)}: no chronology reaches both periods. Widen them.")
    chosen = np.resize(rng.permutation(reached), n_draws)
    return curves[chosen], errors[chosen], min(covered)


class _Cores(NamedTuple):
    """The cores behind one side of a difference."""

    names: np.ndarray
    places: list
    weights: np.ndarray


def _correlation(here: Side, there: Side, period: Period) -> tuple[np.ndarray, list[str]]:
    """Give the correlation of the two sides' errors in each variable, and any doubts about it.

    Only the error that modern samples show to be shared is taken to cancel. What a composite found
    to be regional, or owes to its choice of lakes, stays in the difference.
    """
    ours = _cores_of(here, period)
    theirs = _cores_of(there, period)
    if not all(ours.places + theirs.places):
        text = (
            "A place is missing, so the errors were taken to be unrelated. For neighbours, that "
            "makes the interval too wide. Give the places with --sites (in Python, Core.place)."
        )
        return np.zeros(len(here.variables)), [text]
    if isinstance(here, Region):
        calibration, variables = here.stacking.calibration, tuple(here.stacking.error_correlation)
    else:
        calibration, variables = here.run.calibration, here.variables
    curves, notes = error_correlation_of(calibration, variables)
    correlations = [
        _covariance(ours, theirs, each)
        / np.sqrt(_covariance(ours, ours, each) * _covariance(theirs, theirs, each))
        for each in curves
    ]
    return np.minimum(correlations, 1) * np.sqrt(_by_distance(here) * _by_distance(there)), [*notes]


def _cores_of(result: Side, period: Period) -> _Cores:
    """List a result's own core, or those of a composite that reach into the period."""
    if not isinstance(result, Region):
        return _Cores(np.array([id(result)]), [result.core.place], np.ones(1))
    young, old = checked_period(period)
    cores = result.stacking.cores
    cores = [each for each in cores if each.youngest < old and young < each.oldest] or cores
    names, places, weights = zip(*((c.core, c.place, c.weight) for c in cores), strict=True)
    return _Cores(np.array(names), list(places), np.array(weights))


def _by_distance(result: Side) -> np.ndarray:
    """Give the share of each variable's error variance that the correlogram describes."""
    if not isinstance(result, Region):
        return np.ones(len(result.variables))
    regional = np.array([each.regional for each in result.stacking.error_correlation.values()])
    return (1 - regional) * (1 - np.array(result.stacking.from_departures))


def _covariance(ours: _Cores, theirs: _Cores, curve: ErrorCorrelation) -> float:
    """Give the covariance of two weighted means of errors that have unit variance."""
    km = distances(np.array(ours.places), np.array(theirs.places))
    same_core = (ours.names[:, None] == theirs.names) & (km == 0)
    return float(ours.weights @ np.where(same_core, 1, curve.at(km)) @ theirs.weights)
