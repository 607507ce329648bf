"""The draws of a region's anomalies on a grid of ages, and the record of how they were stacked."""

from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
import polars as pl

from zanicc_lite.downcore.doubts import carried
from zanicc_lite.downcore.periods import Timeline
from zanicc_lite.estimates import Estimates, draws_table, statistics_of
from zanicc_lite.notes import Note
from zanicc_lite.records import CalibrationRecord, Correlogram, Period, Record

PLACE = ("latitude", "longitude")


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
            overlap alone; and its ``weight``, as a mean over all ages.
        """
        rows = []
        for each in self.stacking.cores:
            latitude, longitude = each.place or (None, None)
            row = {"core": each.core, "latitude": latitude, "longitude": longitude}
            row |= {"samples": each.samples, "youngest": each.youngest, "oldest": each.oldest}
            rows.append(row | {"has_reference": each.has_reference, "weight": each.weight})
        return pl.DataFrame(rows, schema_overrides=dict.fromkeys(PLACE, pl.Float64))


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

    def carried_doubts(self, rows: np.ndarray) -> list[Note]:
        """List the region's warnings, among which are those of its cores."""
        return carried(self.region.notes, self.region.age_unit)


def timeline_of(result: Estimates | Region) -> Timeline:
    """Lay out the histories of a core or of a region."""
    return GridTimeline(result) if isinstance(result, Region) else Timeline(result)
