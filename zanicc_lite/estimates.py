"""Draws of the climate of each sample in a core: what histories and charts are made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from zanicc_lite.errors import InputError
from zanicc_lite.notes import Note, as_notes
from zanicc_lite.origins import Origin
from zanicc_lite.records import Run
from zanicc_lite.samples import Core

QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
STATISTICS = ("mean", "sd", *QUANTILES)


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """Draws of the climate of each sample of a core. `Reconstruction` describes the fields."""

    core: Core
    draws: np.ndarray
    variables: tuple[str, ...]
    units: tuple[str, ...]
    run: Run = field(default_factory=Run)
    diagnostics: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: tuple[Note, ...] = ()
    hull_points: np.ndarray | None = None
    nuisance: dict[str, np.ndarray] = field(default_factory=dict)
    baseline: np.ndarray | None = None

    def __post_init__(self) -> None:
        if isinstance(self.run, Mapping):  # as it is stored
            object.__setattr__(self, "run", Run.from_plain(self.run))
        object.__setattr__(self, "notes", as_notes(self.notes))
        n = len(self.core)
        p = len(self.variables)
        if self.draws.ndim != 3 or self.draws.shape[::2] != (n, p) or len(self.units) != p:
            raise InputError(
                f"{self.core.name}: need {p} units and draws of shape ({n}, n_draws, {p}), "
                f"not {len(self.units)} and {self.draws.shape}."
            )

    def __len__(self) -> int:
        return len(self.core)

    def __repr__(self) -> str:
        size = f"{len(self)} samples, {self.draws.shape[1]} draws"
        return f"{type(self).__name__}({self.core.name!r}: {size} of {', '.join(self.variables)})"

    @property
    def settings(self) -> dict[str, Any]:
        """The method and every option that it used, and the calibration's settings and credit."""
        return self.run.to_plain()

    @property
    def used_taxa(self) -> list[str]:
        """The taxa whose counts, zeros included, had a say in the draws."""
        unused = {taxon for taxa in self.run.unused_taxa.values() for taxon in taxa}
        return [taxon for taxon in self.core.taxa if taxon not in unused]

    @property
    def logged(self) -> tuple[str, ...]:
        """The variables that were modelled on the log scale."""
        return tuple(self.run.calibration.logged)

    @property
    def origin(self) -> Origin:
        """Where the calibration's modern samples came from."""
        return self.run.calibration.origin

    @property
    def today(self) -> dict[str, float]:
        """Today's climate at the site, for the variables for which it was given."""
        return self.run.today

    @property
    def ages(self) -> np.ndarray:
        """The age of each draw, shape (n_samples, n_draws); NaN for an undated sample.

        If the core has an ensemble, the draws take its chronologies in order, evenly spaced.
        """
        core = self.core
        n_draws = self.draws.shape[1]
        if core.chronologies is not None:
            return core.chronologies[np.arange(n_draws) * len(core.chronologies) // n_draws].T
        age = np.full(len(self), np.nan) if core.age is None else core.age
        return np.broadcast_to(age[:, None], (len(self), n_draws))

    def take(self, rows: ArrayLike | slice) -> Self:
        """Return the samples at `rows`, given as positions from 0, a slice or a mask."""
        try:
            chosen: Any = rows if isinstance(rows, slice) else np.asarray(rows)
            rows = np.arange(len(self))[chosen].ravel()
        except (IndexError, TypeError, ValueError):
            rows = np.array([])
        if len(rows) == 0:
            raise InputError(
                f"{self.core.name}: take needs at least one sample. Give positions from 0 to "
                f"{len(self) - 1}, a slice, or a mask with {len(self)} entries."
            )
        diagnostics = self.diagnostics[rows] if self.diagnostics.width else self.diagnostics
        core = self.core.take(rows)
        draws = self.draws[rows]
        nuisance = {name: values[rows] for name, values in self.nuisance.items()}
        return replace(self, core=core, draws=draws, diagnostics=diagnostics, nuisance=nuisance)

    def fitted(self) -> Self:
        """Return only the calibration's own variables, without any that were derived from them."""
        p = len(self.variables) - len(set(self.variables).intersection(self.run.derived))
        today = {name: value for name, value in self.today.items() if name in self.variables[:p]}
        return replace(
            self,
            draws=self.draws[..., :p],
            variables=self.variables[:p],
            units=self.units[:p],
            run=self.run.replace(derived=(), today=today),
            baseline=None if self.baseline is None else self.baseline[:, :p],
        )

    def anomalies(self) -> Self:
        """Give each history's difference from its own mean over the reference period.

        For a variable on the log scale it is their ratio. The variables' names gain ``_anomaly``.
        Undated samples are in no history, so theirs are NaN. `relative_to` sets the period.
        """
        if self.baseline is None:
            raise InputError("There is no reference period. Set one: relative_to((0, 2000)).")
        ratio = np.isin(self.variables, self.logged)
        draws = self.draws - self.baseline
        draws[..., ratio] = self.draws[..., ratio] / self.baseline[:, ratio]
        draws[np.isnan(self.ages)] = np.nan
        units = ["ratio" if each else unit for each, unit in zip(ratio, self.units, strict=True)]
        return self._derived(draws, [f"{name}_anomaly" for name in self.variables], units, {})

    def anchored(self) -> Self:
        """Move each history so that its mean over the reference period is today's climate.

        Only the variables with a value for today are kept, and their names gain ``_anchored``.
        """
        anomalies = self.anomalies().draws
        if not self.today:
            raise InputError("Anchoring needs today's climate. Give it to relative_to(today=...).")
        kept = [self.variables.index(name) for name in self.today]
        today = {f"{name}_anchored": value for name, value in self.today.items()}
        ratio = np.isin(list(self.today), self.logged)
        level = np.array(list(today.values()))
        draws = np.where(ratio, anomalies[..., kept] * level, anomalies[..., kept] + level)
        return self._derived(draws, list(today), [self.units[k] for k in kept], today)

    def _derived(
        self, draws: np.ndarray, variables: list[str], units: list[str], today: dict[str, float]
    ) -> Self:
        fields: dict[str, Any] = {"variables": tuple(variables), "units": tuple(units)}
        fields["run"] = self.run.replace(today=today)
        return replace(self, draws=draws, hull_points=None, baseline=None, **fields)

    def summary(self) -> pl.DataFrame:
        """Summarise each sample in a row.

        Returns
        -------
        polars.DataFrame
            ``sample`` (from 1), ``depth`` and ``age``; for each variable its ``_mean``, ``_sd``,
            ``_q025``, ``_q25``, ``_median``, ``_q75`` and ``_q975``; then the diagnostics.
            The same statistics of `anomalies` and `anchored` follow, if there are any.
        """
        unknown = np.full(len(self), np.nan)
        columns: dict[str, Any] = {
            "sample": np.arange(1, len(self) + 1),
            "depth": unknown if self.core.depth is None else self.core.depth,
            "age": unknown if self.core.age is None else self.core.age,
        }
        columns |= self._statistics() | self.diagnostics.to_dict()
        if self.baseline is not None:
            columns |= self.anomalies()._statistics()
            columns |= self.anchored()._statistics() if self.today else {}
        return pl.DataFrame(columns).fill_nan(None)

    def _statistics(self) -> dict[str, np.ndarray]:
        return statistics_of(self.draws, self.variables)

    def to_frame(self) -> pl.DataFrame:
        """Give a row per draw: ``sample`` and ``draw``, both from 1, and the variables.

        Histories also have an ``age``, from their own chronology. Any nuisance inputs come last.
        """
        ages = {"age": self.ages} if self.run.time else {}
        columns = dict(zip(self.variables, np.moveaxis(self.draws, 2, 0), strict=True))
        return draws_table(ages | columns | self.nuisance)


def draws_table(columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """Lay out arrays of shape (n, n_draws) in a row for each ``sample`` and ``draw``, from 1."""
    n, n_draws = next(iter(columns.values())).shape
    return pl.DataFrame(
        {
            "sample": np.repeat(np.arange(1, n + 1, dtype=np.int32), n_draws),
            "draw": np.tile(np.arange(1, n_draws + 1, dtype=np.int32), n),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )


def statistics_of(draws: np.ndarray, variables: Sequence[str]) -> dict[str, np.ndarray]:
    """Give the columns of a summary: each variable's `STATISTICS`, from draws (n, n_draws, p)."""
    parts = np.array_split(draws, 1 + len(draws) // 50)  # small enough for the cache
    statistics = np.concatenate([describe(part) for part in parts], axis=1)
    return {
        f"{variable}_{name}": values[:, k]
        for k, variable in enumerate(variables)
        for name, values in zip(STATISTICS, statistics, strict=True)
    }


def describe(draws: np.ndarray) -> np.ndarray:
    """Give the `STATISTICS` of draws (n, n_draws, p), with shape (7, n, p)."""
    ordered = np.array(draws.swapaxes(1, 2), np.float64, order="C")
    ordered.sort(axis=2)
    mean = ordered.mean(axis=2)
    # These are NumPy's own quantiles, which it would find by sorting all over again.
    ranks = np.array(list(QUANTILES.values())) * (draws.shape[1] - 1)
    below = ordered[..., np.floor(ranks).astype(int)]
    above = ordered[..., np.ceil(ranks).astype(int)]
    quantiles = below + (ranks % 1) * (above - below)
    quantiles[np.isnan(mean)] = np.nan
    return np.array([mean, ordered.std(axis=2), *np.moveaxis(quantiles, 2, 0)])
