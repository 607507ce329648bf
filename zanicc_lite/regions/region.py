"""The draws of a region's anomalies on a grid of ages, and the record of how they were stacked."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import msgspec
import numpy as np
import polars as pl

from zanicc_lite.downcore.doubts import carried, short_names
from zanicc_lite.downcore.periods import Timeline, checked_period
from zanicc_lite.estimates import Estimates, draws_table, statistics_of
from zanicc_lite.notes import Note
from zanicc_lite.records import CalibrationRecord, Correlogram, Period, Record, Run

PLACE = ("latitude", "longitude")
ENOUGH_CORES = 5


def default_min_cores(n_cores: np.ndarray) -> int:
    """Ask for five cores at an age, or for half of the most at any age if that is fewer."""
    return min(ENOUGH_CORES, (int(n_cores.max()) + 1) // 2)


class Member(Record, frozen=True):
    """One core of a composite."""

    core: str
    place: tuple[float, float] | None
    samples: int  # those that are dated
    youngest: float
    oldest: float
    ensemble: bool  # whether it has one of chronologies
    warnings: list[str]
    weight: float  # its mean over all ages
    has_reference: bool
    name: str = ""  # the lake's, if it is known
    run: int = 0  # which of the stacking's runs made it
    prior_centre: Mapping[str, float] = {}  # today's climate, if that centred its prior
    flagged: Mapping[str, int] = {}  # its number of samples with each flag
    influence: Mapping[str, float] = {}  # the most that each anomaly moves without the core
    sole_link: bool = False  # whether other cores reach the reference period only through it


def titles_of(cores: Sequence[Member]) -> dict[str, str]:
    """Call each core by its lake's name, or by its label less the name of a file that all share."""
    labels = [each.core for each in cores]
    short = short_names(labels)
    if len({label.partition(", ")[0] for label in labels}) == 1:
        short = {label: label.partition(", ")[2] or label for label in labels}
    titles = {each.core: each.name or short[each.core] for each in cores}
    times = Counter(titles.values())
    return {
        label: title if times[title] == 1 else f"{title} ({label})"
        for label, title in titles.items()
    }


class RegionalCorrelogram(Correlogram, frozen=True):
    """A correlogram, with the part of the remaining error that the cores were found to share."""

    regional: float


class Stacking(Record, frozen=True):
    """How a composite was made."""

    step: float
    seed: int
    proxy: str
    units: list[str]  # of the cores' variables
    calibration: CalibrationRecord
    error_correlation: dict[str, RegionalCorrelogram] = msgspec.field(name="sharing")
    from_departures: list[float]  # the share of each variance that is owed to the choice of lakes
    cores: list[Member]
    reference: Period
    # A composite of version 1 has none of these.
    robust: bool = False
    min_cores: int | None = None
    runs: Sequence[Run] = ()  # each distinct way in which the cores were reconstructed


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """A region's anomalies. `Composite` describes the fields."""

    name: str
    age: np.ndarray
    age_unit: str
    n_cores: np.ndarray
    draws: np.ndarray
    variables: tuple[str, ...]
    units: tuple[str, ...]
    stacking: Stacking
    notes: tuple[Note, ...] = ()
    core_curves: pl.DataFrame = field(default_factory=pl.DataFrame)

    def __len__(self) -> int:
        return len(self.age)

    @property
    def settings(self) -> dict[str, Any]:
        """The ``reference`` period, the grid's ``step``, the shared error and the calibration."""
        return {"time": True} | self.stacking.to_plain()

    @property
    def ages(self) -> np.ndarray:
        """The age of each draw, shape (n_ages, n_draws)."""
        return np.broadcast_to(self.age[:, None], self.draws.shape[:2])

    @property
    def ratios(self) -> np.ndarray:
        """Which variables are ratios, because they were modelled on the log scale."""
        return np.isin(self.variables, [f"{v}_anomaly" for v in self.stacking.calibration.logged])

    @property
    def n_fitted(self) -> int:
        """The number of the calibration's own variables. Any derived ones come after them."""
        return len(self.variables) - len({x for run in self.stacking.runs for x in run.derived})

    @property
    def min_cores(self) -> int:
        """The fewest cores that speak for the region. An age with fewer is not drawn."""
        return self.stacking.min_cores or default_min_cores(self.n_cores)

    @property
    def titles(self) -> dict[str, str]:
        """What people should call each core, by its label."""
        return titles_of(self.stacking.cores)

    def supported(self) -> Self:
        """Return only the ages that have at least `min_cores` cores."""
        rows = self.n_cores >= self.min_cores
        return replace(self, age=self.age[rows], n_cores=self.n_cores[rows], draws=self.draws[rows])

    def summary(self) -> pl.DataFrame:
        """Give each ``age`` a row: each anomaly's statistics, as for a core, and ``n_cores``."""
        statistics = statistics_of(self.draws, self.variables)
        return pl.DataFrame({"age": self.age, **statistics, "n_cores": self.n_cores}).fill_nan(None)

    def to_frame(self) -> pl.DataFrame:
        """Give a row per draw: ``sample`` (the grid's row), ``draw``, ``age`` and the anomalies."""
        columns = dict(zip(self.variables, np.moveaxis(self.draws, 2, 0), strict=True))
        return draws_table({"age": self.ages} | columns)

    def cores(self) -> pl.DataFrame:
        """List the cores that were used.

        Returns
        -------
        polars.DataFrame
            Each ``core`` with its ``latitude`` and ``longitude``; its dated ``samples``, from
            ``youngest`` to ``oldest``; ``has_reference``, which is false if it was aligned by its
            overlap alone; its ``weight``, as a mean over all ages; the lake's ``name``; and
            ``sole_link``, which is true if other cores reach the reference period only through it.
            Each anomaly's ``_influence`` is the most that it moves, at any age that is drawn, when
            the core is left out. Of more than 100 cores, only the weightiest have one.
        """
        rows = []
        for each in self.stacking.cores:
            latitude, longitude = each.place or (None, None)
            row = {"core": each.core, "latitude": latitude, "longitude": longitude}
            row |= {"samples": each.samples, "youngest": each.youngest, "oldest": each.oldest}
            row |= {"has_reference": each.has_reference, "weight": each.weight}
            row |= {"name": each.name, "sole_link": each.sole_link}
            rows.append(row | {f"{v}_influence": each.influence.get(v) for v in self.variables})
        numbers = [*PLACE, *(f"{v}_influence" for v in self.variables)]
        return pl.DataFrame(rows, schema_overrides=dict.fromkeys(numbers, pl.Float64))


class GridTimeline(Timeline):
    """A region's histories. Each row stands for one step, and a missing row is a gap."""

    few_samples = 0.0  # a row may hold many samples

    def __init__(self, region: Region) -> None:
        self.region = region
        self.name = region.name
        self.variables = region.variables
        self.units = region.units
        self.rows = np.arange(len(region))
        self.age = region.age
        self.draws = region.draws
        self.ages = region.ages.T
        self.starts = self.ages - region.stacking.step / 2
        self.ends = self.ages + region.stacking.step / 2

    def doubts(self, period: Period) -> list[str]:
        """Also say if a period reaches ages at which too few cores speak for the region."""
        doubts = super().doubts(period)
        n_cores = self.region.n_cores[self.rows_in([period])]
        if (thin := n_cores < self.region.min_cores).any():
            young, old = checked_period(period)
            doubts.append(
                f"At {thin.mean():.0%} of the ages from {young:,g} to {old:,g} years BP there are "
                f"under {self.region.min_cores} cores, and as few as {n_cores.min()}. There the "
                "answer is about those lakes, and not the region."
            )
        return doubts

    def carried_doubts(self, rows: np.ndarray) -> list[Note]:
        """List the region's warnings, among which are those of its cores."""
        return carried(self.region.notes, self.region.age_unit)


def timeline_of(result: Estimates | Region) -> Timeline:
    """Lay out the histories of a core or of a region."""
    return GridTimeline(result) if isinstance(result, Region) else Timeline(result)
