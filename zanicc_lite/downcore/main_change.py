"""Finding the largest change in a record, with no help from the user.

We compare the means of two stretches, each a tenth of the record. They are neighbours, for a step,
or else a variable's highest stretch and its lowest, which also show a slow trend.
"""

from typing import NamedTuple, Self

import numpy as np

from zanicc_lite.downcore.positions import axis_unit, positions
from zanicc_lite.estimates import Estimates
from zanicc_lite.marginal.histories import Errors, rough_histories

STRETCH = 0.1  # of the record's length
LEAST_SAMPLES = 3  # in a stretch, so that one odd sample makes no change
STEP_WEIGHT = 2  # a step can be dated, so it is preferred to a trend of up to twice its size
MOST_ROUGH = 400  # histories
INTERVAL = (0.025, 0.5, 0.975)
PROBABLE = (0.1, 0.9)  # a change is probable if these quantiles have one sign


class Curves(NamedTuple):
    """The draws of a core or a region, from the top down."""

    draws: np.ndarray  # (n, n_draws, n_variables)
    variables: tuple[str, ...]
    units: tuple[str, ...]
    ratios: np.ndarray  # (n_variables,): whether a change is a ratio, and not a difference
    against: str  # "age", "depth" or "sample"
    unit: str  # of that axis
    x: np.ndarray  # (n,), rising
    places: np.ndarray  # (n, n_draws): `x` on each draw's own chronology
    joined: bool = True  # whether each draw is a whole history

    @classmethod
    def of(cls, result: Estimates) -> tuple[Self, np.ndarray]:
        """Lay out the samples that have a place on the core's axis, and give their rows too."""
        against, x = positions(result.core)
        rows = np.argsort(x, kind="stable")[: np.isfinite(x).sum()]
        places = result.ages if against == "age" else np.broadcast_to(x, result.ages.T.shape).T
        kept = slice(None, None, 1 if result.run.time else -(-places.shape[1] // MOST_ROUGH))
        curves = cls(
            result.draws[rows, kept],
            result.variables,
            result.units,
            np.isin(result.variables, result.logged),
            against,
            axis_unit(result.core, against),
            x[rows],
            places[rows, kept],
            result.run.time,
        )
        return curves, rows


class Change(NamedTuple):
    """The mean of a younger stretch less that of an older one."""

    younger: slice
    older: slice
    sizes: np.ndarray  # (3, n_variables), at `INTERVAL`; a ratio is given as its logarithm
    probable: np.ndarray  # (n_variables,)
    lead: int  # the variable that changed most, for its uncertainty
    date: np.ndarray | None = None  # of a probable step, at `INTERVAL`

    @property
    def clear(self) -> np.ndarray:
        """Whether each variable's interval excludes no change."""
        return _excludes_zero(self.sizes)


def main_change(curves: Curves) -> Change | None:
    """Find the largest probable change or, if there is none, the largest of all.

    Samples with neither ages nor depths may be in no order, so they give None.
    """
    x = curves.x
    if curves.against == "sample" or x[0] == x[-1]:
        return None
    span = STRETCH * (x[-1] - x[0])
    values = curves.draws.astype(float)
    values[..., curves.ratios] = np.log(values[..., curves.ratios])
    if not curves.joined:  # the error that fades is taken to last as long as a stretch
        errors = Errors.of(None, None, span)
        values = rough_histories(values, np.diff(x), errors, np.random.default_rng(0))
    sums = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])

    steps = _steps(x, span)
    pairs = np.vstack([steps, _extremes(sums, steps.reshape(-1, 2))])
    parts = np.array_split(pairs, 1 + len(pairs) // 50)  # small enough for the cache
    quantiles = [np.quantile(_changes(sums, part), INTERVAL + PROBABLE, axis=1) for part in parts]
    sizes, bounds = np.split(np.hstack(quantiles), [len(INTERVAL)])
    score = np.abs(sizes[1]) / np.maximum(values.std(axis=1).mean(axis=0), 1e-12)
    run = np.append(0, np.cumsum(np.diff(x) > span))  # a change in a long gap cannot be dated
    is_step = (pairs[:, 1] == pairs[:, 2]) & (run[pairs[:, 0]] == run[pairs[:, 3] - 1])
    if (probable := _excludes_zero(bounds)).any():
        score *= probable
        score[is_step] *= STEP_WEIGHT
    best, lead = map(int, np.unravel_index(score.argmax(), score.shape))
    top, end, start, bottom = pairs[best].tolist()
    change = Change(slice(top, end), slice(start, bottom), sizes[:, best], probable[best], lead)
    if not (probable.any() and is_step[best]):
        return change
    nearby = steps[(top < steps[:, 1]) & (steps[:, 1] < bottom)]
    towards = np.sign(sizes[1, best, lead]) * _changes(sums[..., [lead]], nearby)[..., 0]
    return change._replace(date=_date(nearby[towards.argmax(axis=0), 1], curves.places))


def _steps(x: np.ndarray, span: float) -> np.ndarray:
    """List the neighbouring stretches, each pair as the start and stop of its two sets of rows."""
    least = min(LEAST_SAMPLES, len(x) // 2)
    cuts = np.arange(least, len(x) - least + 1)
    room = np.minimum(x[cuts] - x[0], x[-1] - x[cuts - 1])
    cuts = cuts[room >= min(span / 2, room.max())]
    starts = np.minimum(np.searchsorted(x, x[cuts - 1] - span), cuts - least)
    stops = np.maximum(np.searchsorted(x, x[cuts] + span, "right"), cuts + least)
    return np.column_stack([starts, cuts, cuts, stops])


def _extremes(sums: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Pair each variable's highest stretch with its lowest, unless they overlap."""
    means = _means(sums.mean(axis=1, keepdims=True), stretches)[:, 0]
    ends = zip(stretches[means.argmax(axis=0)], stretches[means.argmin(axis=0)], strict=True)
    pairs = np.array([np.concatenate(sorted(both, key=tuple)) for both in ends])
    return pairs[pairs[:, 1] <= pairs[:, 2]]


def _means(sums: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    start, stop = stretches.T
    return (sums[stop] - sums[start]) / (stop - start)[:, None, None]


def _changes(sums: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return _means(sums, pairs[:, :2]) - _means(sums, pairs[:, 2:])


def _date(cuts: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Spread each history's step evenly between the two samples at its cut."""
    history = np.arange(len(cuts))
    after = places[cuts - 1, history]
    before = places[cuts, history]
    return np.quantile(after + (history * 0.618034 % 1) * (before - after), INTERVAL)


def _excludes_zero(sizes: np.ndarray) -> np.ndarray:
    return (sizes[0] > 1e-7) | (sizes[-1] < -1e-7)  # less is the rounding error of the sums
