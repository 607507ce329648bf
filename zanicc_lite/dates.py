"""The records of dating: a core's dates, and the age model that is made from them."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from zanicc_lite.errors import InputError
from zanicc_lite.notes import Note

CALENDAR = "calendar"  # the "curve" of a date that needs no calibration
ATMOSPHERE = "atmosphere"  # IntCal20 or SHCal20, by the hemisphere of the core
CURVES = ("IntCal20", "SHCal20", "Marine20", CALENDAR)
INTERVAL = (0.025, 0.5, 0.975)
MAX_DATES = 500
MAX_MISFIT = 3.0  # standard errors, beyond which we call a date an outlier
YOUNGEST = -100  # years BP, or AD 2050; no sediment is younger


@dataclass(frozen=True, eq=False, repr=False)
class Dates:
    """Dated depths of one core. A single value of `error`, `curve` or an offset serves all dates.

    Parameters
    ----------
    depth : array_like, shape (n_dates,)
        In any unit, increasing downwards.
    age, error : array_like, shape (n_dates,)
        The age in years before 1950 (BP), and its standard error. They are in radiocarbon years,
        unless the date's curve is ``"calendar"``.
    curve : array_like of str, shape (n_dates,)
        ``"IntCal20"``, ``"SHCal20"``, ``"Marine20"`` or ``"calendar"``. The default,
        ``"atmosphere"``, is the first or the second, by the hemisphere of the core.
    offset, offset_error : array_like, shape (n_dates,)
        The years by which a reservoir of old carbon makes the date too old (ΔR), and their error.
        They do not apply to a calendar age.
    label : array_like of str, shape (n_dates,), optional
        The laboratory's codes.
    hiatuses : sequence of float
        Depths at which sediment is missing.
    depth_unit : str
        Empty if the source does not say.
    place : (float, float), optional
        The latitude and longitude, if the source gives them.
    name : str
        The file, as messages should call it.
    notes : sequence of Note
        What a reader took, left out or assumed.
    """

    depth: np.ndarray
    age: np.ndarray
    error: np.ndarray
    curve: Any = ATMOSPHERE
    offset: Any = 0.0
    offset_error: Any = 0.0
    label: Any = None
    hiatuses: tuple[float, ...] = ()
    depth_unit: str = ""
    place: tuple[float, float] | None = None
    name: str = "dates"
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        n_dates = np.size(self.depth)
        if self.label is None:
            object.__setattr__(self, "label", [f"date {i + 1}" for i in range(n_dates)])
        for column in COLUMNS:
            kind = str if column in ("curve", "label") else float
            try:
                values = np.broadcast_to(np.asarray(getattr(self, column), kind), n_dates)
            except (TypeError, ValueError):
                raise InputError(
                    f"{self.name}: {column} needs one value for each of the {n_dates} dates."
                ) from None
            object.__setattr__(self, column, values.copy())
        object.__setattr__(self, "hiatuses", tuple(np.unique(self.hiatuses).astype(float).tolist()))
        self._check()

    def _check(self) -> None:
        if len(self) > MAX_DATES:
            raise InputError(f"{self.name} has {len(self):,} dates. Give at most {MAX_DATES}.")
        numbers = [self.depth, self.age, self.error, self.offset, self.offset_error]
        self.refuse(~np.isfinite(np.sum(numbers, axis=0)), "lacks a number. Fill it in")
        self.refuse(self.error <= 0, "needs an error above 0. Give one standard error, in years")
        self.refuse(self.offset_error < 0, "has an offset with a negative error. Correct it")
        is_known = np.isin(self.curve, (*CURVES, ATMOSPHERE))
        self.refuse(~is_known, f"needs one of the curves {', '.join(CURVES)}")
        self.refuse(
            ~self.is_radiocarbon & (self.age < YOUNGEST),
            "lies in the future. Give years before 1950, so that AD 2020 is -70",
        )

    def __len__(self) -> int:
        return len(self.depth)

    def __repr__(self) -> str:
        return f"Dates({self.name!r}: {len(self)} dates)"

    @property
    def is_radiocarbon(self) -> np.ndarray:
        """A mask of the dates that need calibrating."""
        return self.curve != CALENDAR

    @property
    def net_age(self) -> np.ndarray:
        """Each age without its reservoir offset."""
        return self.age - self.offset * self.is_radiocarbon

    @property
    def net_error(self) -> np.ndarray:
        """The standard error of `net_age`."""
        return np.hypot(self.error, self.offset_error * self.is_radiocarbon)

    def take(self, rows: np.ndarray) -> Self:
        """Return the dates at `rows`, given as positions from 0 or as a mask."""
        return replace(self, **{column: getattr(self, column)[rows] for column in COLUMNS})

    def refuse(self, bad: np.ndarray, why: str) -> None:
        """Raise an error that names the first of the `bad` dates, if there is one."""
        for i in np.flatnonzero(bad):
            date = f"{self.age[i]:g} ± {self.error[i]:g} at depth {self.depth[i]:g}"
            raise InputError(f"{self.name}: {self.label[i]} ({date}) {why}.")


COLUMNS = tuple(field.name for field in fields(Dates))[:7]  # those with a value for each date


@dataclass(frozen=True, eq=False, repr=False)
class AgeModel:
    """An ensemble of chronologies, each of which is a straight line between successive `knots`.

    Attributes
    ----------
    dates : Dates
    knots : numpy.ndarray, shape (n_knots,)
        Depths. That of a hiatus comes twice.
    ages : numpy.ndarray, shape (n_chronologies, n_knots)
        Calendar years BP.
    scatter : numpy.ndarray, shape (n_chronologies,)
        The error, in years, that the radiocarbon dates have beyond the one reported.
    calibrated : numpy.ndarray, shape (n_dates, 200)
        Each date calibrated alone, as the years BP at its quantiles from 0.25% to 99.75%.
    misfit : numpy.ndarray, shape (n_dates,)
        By how many standard errors each date is older than the model expects.
    rhat, ess : float
        The worst R-hat, and the least effective sample size, of any knot's age.
    notes : tuple of Note
        Which curves were used, and what to check.
    """

    dates: Dates
    knots: np.ndarray
    ages: np.ndarray
    scatter: np.ndarray
    calibrated: np.ndarray
    misfit: np.ndarray
    rhat: float
    ess: float
    notes: tuple[Note, ...] = ()

    def __repr__(self) -> str:
        size = f"{len(self.dates)} dates, {len(self.ages):,} chronologies"
        return f"AgeModel({self.dates.name!r}: {size})"

    @property
    def outliers(self) -> np.ndarray:
        """A mask of the dates that the model does not believe."""
        return np.abs(self.misfit) > MAX_MISFIT

    @property
    def typical_scatter(self) -> int:
        """The median of `scatter`, to ten years."""
        return int(round(np.median(self.scatter), -1))

    def at(self, depths: ArrayLike) -> np.ndarray:
        """Give the ages at `depths`, shape (n_chronologies, n_depths).

        The very depth of a hiatus counts as above it.
        """
        depths = np.atleast_1d(np.asarray(depths, float))
        if np.any((depths < self.knots[0]) | (depths > self.knots[-1])):
            raise InputError(
                f"{self.dates.name}: the age model runs from depth {self.knots[0]:g} to "
                f"{self.knots[-1]:g}. To reach further, give age_model the depths that you want."
            )
        return interpolate(self.knots, self.ages, depths)

    def summary(self, depths: ArrayLike | None = None) -> pl.DataFrame:
        """Tabulate the median ``age`` and its 95% interval at `depths`, or else at the knots."""
        depth = self.knots if depths is None else np.atleast_1d(np.asarray(depths, float))
        ages = self.ages if depths is None else self.at(depth)
        lower, median, upper = np.quantile(ages, INTERVAL, axis=0)
        beyond = (depth < self.dates.depth.min()) | (depth > self.dates.depth.max())
        return pl.DataFrame(
            dict(depth=depth, age=median, age_lower=lower, age_upper=upper, extrapolated=beyond)
        )

    def date_table(self) -> pl.DataFrame:
        """Tabulate each date as given, as calibrated alone, and as the model sees it."""
        columns = {name: getattr(self.dates, name) for name in ("label", *COLUMNS)}
        for name, years in (
            ("calibrated", self.calibrated.T),
            ("modelled", self.at(self.dates.depth)),
        ):
            lower, median, upper = (
                np.quantile(years, INTERVAL, axis=0, method="hazen").round().astype(int)
            )
            columns |= {name: median, f"{name}_lower": lower, f"{name}_upper": upper}
        return pl.DataFrame(columns | {"misfit": self.misfit.round(2), "outlier": self.outliers})


def interpolate(knots: np.ndarray, ages: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Join each row of `ages` by straight lines, and continue the first and last lines outwards."""
    below = np.searchsorted(knots, depths).clip(1, len(knots) - 1)
    above = below - 1
    part = (depths - knots[above]) / (knots[below] - knots[above])
    return ages[:, above] + part * (ages[:, below] - ages[:, above])
