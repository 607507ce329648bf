"""Questions asked of whole histories. Each is answered history by history, on its own chronology.

A sample stands for the years that are nearer to it than to its neighbours. Nothing stands for the
years in a gap in the core, or beyond its ends.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from zanicc_lite.downcore.dating import check_ages, check_years, round_step, runs, typical_gap
from zanicc_lite.downcore.doubts import doubts_of
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import QUANTILES, STATISTICS, Estimates, describe
from zanicc_lite.notes import Note
from zanicc_lite.records import Period
from zanicc_lite.support.jit import kernel

GRID_ROWS = 2000
MAX_GRID_VALUES = 100_000_000
FEW_SAMPLES = 2.5  # we warn of a period that holds fewer samples' worth of years,
ALMOST_NOTHING = 0.1  # and refuse one that holds fewer than this
INTERVAL = {name: QUANTILES[name] for name in ("q025", "median", "q975")}


class Timeline:
    """The histories of a reconstruction as step functions of age.

    Attributes
    ----------
    rows, age : ndarray, shape (n_dated,)
        The dated samples and the core's own ages for them, youngest first.
    ages, starts, ends : ndarray, shape (n_histories, n_dated)
        In each history, the age of a sample and the limits of the years that it stands for.
    """

    few_samples = FEW_SAMPLES

    def __init__(self, histories: Estimates) -> None:
        if not histories.run.time:
            raise InputError(
                f"{histories.core.name}: a period needs whole histories. Draws made one sample at "
                "a time treat the errors of neighbours as unrelated, so the interval would be far "
                "too narrow. Reconstruct the core with --time (in Python, time=True)."
            )
        self.histories = histories
        self.name = histories.core.name
        self.variables = histories.variables
        self.units = histories.units
        self.rows, self.age = check_ages(histories.core)
        self.draws = histories.draws[self.rows]
        self.ages = np.sort(histories.ages[self.rows].T, axis=1)
        half = np.diff(self.ages) / 2
        margin = typical_gap(self.age) / 2
        gaps = np.diff(runs(self.age)) > 0
        half = np.where(gaps, np.minimum(half, margin), half)
        half = np.pad(half, ((0, 0), (1, 1)), constant_values=margin)
        self.starts = self.ages - half[:, :-1]
        self.ends = self.ages + half[:, 1:]

    @property
    def ratios(self) -> np.ndarray:
        """Mark the anomalies that are ratios. Two of these are compared by their ratio."""
        pairs = zip(self.variables, self.units, strict=True)
        return np.array([name.endswith("_anomaly") and unit == "ratio" for name, unit in pairs])

    def additive(self, values: np.ndarray) -> np.ndarray:
        """Take the logarithms of any ratios, so that all the variables can be subtracted."""
        return np.log(values, out=values.astype(float), where=self.ratios)

    def natural(self, values: np.ndarray) -> np.ndarray:
        """Undo `additive`."""
        return np.exp(values, out=values.astype(float), where=self.ratios)

    def means(self, young: np.ndarray, old: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Average each history over periods, whose limits are (n_periods, 1 or n_histories).

        Returns the means, (n_periods, n_histories, n_variables), and the years that each rests
        on, (n_periods, n_histories). A mean that rests on no years is NaN.
        """
        n_histories = len(self.starts)
        limits = np.broadcast_to([young, old], (2, len(young), n_histories))
        arrays = self.starts, self.ends, self.draws, *limits
        sums, years = _integrate(*(np.require(x, float, ["C", "W"]) for x in arrays))
        years[years <= 1e-6] = 0
        return sums / np.where(years > 0, years, np.nan)[..., None], years

    def mean(self, period: Period) -> tuple[np.ndarray, float]:
        """Give each history's mean over one period, and the share of it that the core covers."""
        young, old = checked_period(period)
        means, years = self.means(np.array([[young]]), np.array([[old]]))
        return means[0], float(years.mean() / (old - young))

    def doubts(self, period: Period) -> list[str]:
        """Refuse a period that rests on almost nothing, and word any lesser doubts about it.

        A period that looks like a slip of units needs a whole sample's years, and not a tenth.
        """
        young, old = checked_period(period)
        years = (np.minimum(self.ends, old) - np.maximum(self.starts, young)).clip(0)
        samples = np.mean(np.sum(years / np.maximum(self.ends - self.starts, 1e-9), axis=1))
        covered = years.sum(axis=1).mean() / (old - young)
        slip = self._slip(young, old)
        if samples < (1 if slip else ALMOST_NOTHING) - 1e-9 or np.mean(years.any(axis=1)) < 0.5:
            raise self.no_samples(young, old, "a longer period or another", slip)
        name = f"The period from {young:,g} to {old:,g} years BP"
        doubts = []
        if samples < self.few_samples:
            doubts.append(f"{name} rests on only {samples:.2g} of the core's samples.{slip}")
        elif slip:
            doubts.append(f"{name} was taken as it stands.{slip}")
        if covered < 0.5:
            gap = self._gap_in(young, old)
            where = f"{gap}. The core" if gap else "outside the core, which"
            doubts.append(f"{name} lies mostly {where} covers {covered:.0%} of it.")
        return doubts

    def carried_doubts(self, rows: np.ndarray) -> list[Note]:
        """List the result's own doubts, for an answer that rests on the samples at `rows`."""
        return doubts_of(self.histories, rows)

    def rows_in(self, periods: Sequence[Period]) -> np.ndarray:
        """Give the samples that stand for part of any of the periods, in a typical history."""
        starts, ends = np.median([self.starts, self.ends], axis=1)
        inside = [(starts < old) & (young < ends) for young, old in map(checked_period, periods)]
        return self.rows[np.any(inside, axis=0)]

    def check_length(self, name: str, years: float) -> None:
        """Refuse a length of time that is far shorter than the samples can resolve."""
        if years < ALMOST_NOTHING * (gap := typical_gap(self.age)):
            raise InputError(
                f"A {name} of {years:g} years is far shorter than the {gap:,.3g} between samples "
                f"of {self.name}. Give a longer one, in years, not ka."
            )

    def _slip(self, young: float, old: float) -> str:
        """Suggest what was meant, if the period looks as if it were in ka or in years CE."""
        first, last = self.age[[0, -1]]
        if 1000 * young < last and max(first, 0) < 1000 * old <= 2 * last:
            return f" If you meant ka, give {1000 * young:.10g} {1000 * old:.10g}."
        if young >= 1800 and old <= 2050 and (young % 100 or old % 100):
            meant = f"{1950 - old:g} {1950 - young:g}"
            if np.median(self.starts[:, 0]) < 1950 - young:
                return f" If you meant years CE, give {meant}."
            return " If you meant years CE, the core is older."
        return ""

    def no_samples(self, young: float, old: float, remedy: str, slip: str = "") -> InputError:
        """Word the refusal of a period that misses the core, falls in a gap, or is too short."""
        first, last = self.age[[0, -1]]
        if gap := self._gap_in(young, old):
            why = f"That is {gap}. Choose {remedy}."
        elif first <= young and old <= last:
            why = f"They are about {typical_gap(self.age):,.0f} years apart. Choose {remedy}."
        else:
            why = f"It runs from {first:,.0f} to {last:,.0f}. Choose {remedy}, in years, not ka."
        return InputError(
            f"{self.name} has too few samples from {young:,g} to {old:,g} years BP. {why}{slip}"
        )

    def _gap_in(self, young: float, old: float) -> str:
        """Name the gap in the record that holds most of a period, if gaps hold half of it."""
        starts, ends = np.median([self.starts, self.ends], axis=1)
        missing = (np.minimum(starts[1:], old) - np.maximum(ends[:-1], young)).clip(0)
        if missing.sum() < (old - young) / 2:
            return ""
        above, below = self.age[missing.argmax() :][:2]
        return f"in a gap in the record, from {above:,.0f} to {below:,.0f}"


def period_mean(timeline: Timeline, period: Period) -> pl.DataFrame:
    """See `Reconstruction.period_mean`."""
    _warn(timeline, period)
    means, covered = timeline.mean(period)
    return answer(timeline, means).with_columns(covered=covered)


def period_difference(timeline: Timeline, period: Period, reference: Period) -> pl.DataFrame:
    """See `Reconstruction.period_difference`."""
    _warn(timeline, period, reference)
    first, covered = timeline.mean(period)
    second, also_covered = timeline.mean(reference)
    difference = _known(timeline.additive(first) - timeline.additive(second))
    if len(difference) == 0:
        raise InputError(f"{timeline.name}: no chronology reaches both periods. Widen them.")
    return answer(timeline, timeline.natural(difference)).with_columns(
        probability_higher=chance_positive(difference, np.abs(_known(first))),
        covered=min(covered, also_covered),
    )


def largest_change(timeline: Timeline, window: Period, span: float | None) -> pl.DataFrame:
    """See `Reconstruction.largest_change`."""
    _warn(timeline, window)
    young, old = checked_period(window)
    if span is None:
        length = min(old, timeline.age[-1]) - max(young, timeline.age[0])
        span = max(length / 8, 3 * typical_gap(timeline.age))
    check_years("span", span)
    timeline.check_length("span", span)
    # The two sides of the boundary between each pair of samples, which differ only in a gap.
    after = timeline.starts[:, 1:].T
    before = timeline.ends[:, :-1].T
    younger, younger_years = timeline.means(before - span, before)
    older, older_years = timeline.means(after, after + span)

    # A change falls anywhere between two samples, so the histories spread it evenly there.
    place = (np.arange(len(timeline.ages)) * 0.618034 + 0.5) % 1
    dates = timeline.ages[:, :-1].T + place * np.diff(timeline.ages).T
    allowed = (
        (young <= dates) & (dates <= old) & (np.minimum(younger_years, older_years) > span / 4)
    )
    if (usable := allowed.any(axis=0)).mean() < 0.5:
        raise timeline.no_samples(young, old, "a shorter span or another window")
    changes = timeline.additive(younger) - timeline.additive(older)
    changes = np.where(allowed[:, :, None], changes, np.nan)[:, usable]
    largest = np.nanargmax(np.abs(changes), axis=0)[None]
    date = np.take_along_axis(dates[:, usable, None], largest, axis=0)[0]
    change = np.take_along_axis(changes, largest, axis=0)[0]
    size = timeline.natural(change)
    return pl.DataFrame(
        {"variable": timeline.variables, "unit": timeline.units}
        | {f"age_{name}": np.quantile(date, q, axis=0) for name, q in QUANTILES.items()}
        | {f"change_{name}": np.quantile(size, q, axis=0) for name, q in INTERVAL.items()}
        | {"probability_rise": chance_positive(change, np.abs(timeline.draws[0]))}
    ).with_columns(span=float(span))


def age_grid(histories: Estimates, step: float | None) -> pl.DataFrame:
    """See `Reconstruction.age_grid`."""
    timeline = Timeline(histories)
    young, old = timeline.age[[0, -1]]
    if step is None:
        step = round_step(max(typical_gap(timeline.age), (old - young) / GRID_ROWS))
    else:
        check_years("step", step)
        if (old - young) / step * timeline.draws[0].size > MAX_GRID_VALUES:
            raise InputError(f"A step of {step:g} years makes too large a grid. Take a longer one.")
        timeline.check_length("step", step)
    age = np.arange(round(young / step), round(old / step) + 1) * float(step)
    means, years = timeline.means(age[:, None] - step / 2, age[:, None] + step / 2)
    statistics = np.full((len(STATISTICS), len(age), len(histories.variables)), np.nan)
    share_known = np.mean(years > 0, axis=1)
    whole = np.flatnonzero(share_known == 1)
    for rows in np.array_split(whole, 1 + len(whole) // 50):  # small enough for the cache
        statistics[:, rows] = describe(means[rows])
    for i in np.flatnonzero((share_known >= 0.5) & (share_known < 1)):
        statistics[:, i] = describe(_known(means[i])[None])[:, 0]
    columns = {
        f"{variable}_{name}": values[:, k]
        for k, variable in enumerate(histories.variables)
        for name, values in zip(STATISTICS, statistics, strict=True)
    }
    return pl.DataFrame({"age": age} | columns).fill_nan(None)


def doubts_of_answer(timeline: Timeline, *periods: Period) -> list[str]:
    """List the doubts of the result, with the flags of the periods' samples, then the periods'."""
    of_periods = [doubt for period in periods for doubt in timeline.doubts(period)]
    return [*timeline.carried_doubts(timeline.rows_in(periods)), *of_periods]


def _warn(timeline: Timeline, *periods: Period) -> None:
    for doubt in doubts_of_answer(timeline, *periods):
        warnings.warn(doubt, stacklevel=4)  # from the line that asked the question


def answer(timeline: Timeline, values: np.ndarray) -> pl.DataFrame:
    """Summarise draws, (n_histories, n_variables), in a row for each variable."""
    statistics = dict(zip(STATISTICS, describe(_known(values)[None])[:, 0], strict=True))
    return pl.DataFrame({"variable": timeline.variables, "unit": timeline.units} | statistics)


def _known(values: np.ndarray) -> np.ndarray:
    """Keep the histories whose chronology reaches the period."""
    return values[np.isfinite(values[:, 0])]


def chance_positive(differences: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Count a difference that is only rounding error as none: AET/PET can sit at 1 throughout."""
    return np.mean(differences > 1e-7 * sizes.mean(axis=0), axis=0)


def checked_period(period: Any) -> Period:
    """Return a period as its younger age and its older, or refuse it."""
    try:
        young, old = sorted(float(age) for age in period)
    except (TypeError, ValueError):
        young = old = np.nan
    if isinstance(period, str) or not 0 < old - young < np.inf:
        raise InputError(f"A period is two different ages, such as (11700, 12900), not {period!r}.")
    return young, old


@kernel
def _integrate(
    starts: np.ndarray, ends: np.ndarray, draws: np.ndarray, young: np.ndarray, old: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add up each history's climate, and its years, over the samples that overlap each period."""
    n_samples, n_histories, n_variables = draws.shape
    sums = np.zeros((len(young), n_histories, n_variables))
    years = np.zeros(young.shape)
    for period in range(len(young)):
        for r in range(n_histories):
            for i in range(np.searchsorted(ends[r], young[period, r]), n_samples):
                if starts[r, i] >= old[period, r]:
                    break
                overlap = min(ends[r, i], old[period, r]) - max(starts[r, i], young[period, r])
                years[period, r] += overlap
                for v in range(n_variables):
                    sums[period, r, v] += overlap * draws[i, r, v]
    return sums, years
