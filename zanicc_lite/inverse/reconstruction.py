"""A reconstruction: posterior draws of the climate of each sample in a core."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from zanicc_lite.errors import InputError
from zanicc_lite.files import PathLike
from zanicc_lite.samples import Core

if TYPE_CHECKING:
    import altair as alt

QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
STATISTICS = ("mean", "sd", *QUANTILES)
Period = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """What `reconstruct` returns. In a notebook it shows as a chart.

    Attributes
    ----------
    core : Core
        The samples, with their taxa in the calibration's order.
    draws : ndarray, shape (n_samples, n_draws, n_variables)
        Climate in natural units. With ``time=True``, ``draws[:, r]`` is one whole history.
    variables, units : tuple of str
        The name and unit of each climate variable.
    settings : dict
        The method and every option that it used, and the calibration's settings and credit.
    diagnostics : polars.DataFrame
        A row per sample. The columns depend on the method.
    notes : tuple of str
        Warnings about the reconstruction. Those about reading the core are in ``core.notes``.
    hull_points : ndarray, shape (n_points, n_variables), optional
        The corners of the hull of the calibration's climates.
    """

    core: Core
    draws: np.ndarray
    variables: tuple[str, ...]
    units: tuple[str, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    diagnostics: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: tuple[str, ...] = ()
    hull_points: np.ndarray | None = None

    def __post_init__(self) -> None:
        n, p = len(self.core), len(self.variables)
        if self.draws.ndim != 3 or self.draws.shape[::2] != (n, p) or len(self.units) != p:
            raise InputError(
                f"{self.core.name}: need {p} units and draws of shape ({n}, n_draws, {p}), "
                f"not {len(self.units)} and {self.draws.shape}."
            )

    def __len__(self) -> int:
        return len(self.core)

    def __repr__(self) -> str:
        size = f"{len(self)} samples, {self.draws.shape[1]} draws"
        return f"Reconstruction({self.core.name!r}: {size} of {', '.join(self.variables)})"

    @property
    def ages(self) -> np.ndarray:
        """The age of each draw, shape (n_samples, n_draws); NaN for an undated sample.

        If the core has an ensemble, the draws take its chronologies in order, evenly spaced.
        """
        core, n_draws = self.core, self.draws.shape[1]
        if core.chronologies is not None:
            return core.chronologies[np.arange(n_draws) * len(core.chronologies) // n_draws].T
        age = np.full(len(self), np.nan) if core.age is None else core.age
        return np.broadcast_to(age[:, None], (len(self), n_draws))

    def take(self, rows: ArrayLike) -> Self:
        """Return the samples at `rows`, given as positions from 0 or as a mask."""
        rows = np.arange(len(self))[np.asarray(rows)]
        diagnostics = self.diagnostics[rows] if self.diagnostics.width else self.diagnostics
        core, draws = self.core.take(rows), self.draws[rows]
        return replace(self, core=core, draws=draws, diagnostics=diagnostics)

    def summary(self) -> pl.DataFrame:
        """Summarise each sample in a row.

        Returns
        -------
        polars.DataFrame
            ``sample`` (from 1), ``depth`` and ``age``; for each variable its ``_mean``, ``_sd``,
            ``_q025``, ``_q25``, ``_median``, ``_q75`` and ``_q975``; then the diagnostics.
        """
        unknown = np.full(len(self), np.nan)
        columns = {
            "sample": np.arange(1, len(self) + 1),
            "depth": unknown if self.core.depth is None else self.core.depth,
            "age": unknown if self.core.age is None else self.core.age,
        }
        parts = np.array_split(self.draws, 1 + len(self) // 500)  # spares memory
        statistics = np.concatenate([describe(part) for part in parts], axis=1)
        for k, variable in enumerate(self.variables):
            for name, values in zip(STATISTICS, statistics, strict=True):
                columns[f"{variable}_{name}"] = values[:, k]
        return pl.DataFrame(columns).hstack(self.diagnostics.get_columns()).fill_nan(None)

    def to_frame(self) -> pl.DataFrame:
        """Give a row per draw: ``sample`` and ``draw``, both from 1, and the variables.

        Histories also have an ``age``, from their own chronology.
        """
        n, n_draws, _ = self.draws.shape
        return pl.DataFrame(
            {
                "sample": np.repeat(np.arange(1, n + 1, dtype=np.int32), n_draws),
                "draw": np.tile(np.arange(1, n_draws + 1, dtype=np.int32), n),
                **({"age": self.ages.ravel()} if self.settings.get("time") else {}),
                **{name: self.draws[:, :, k].ravel() for k, name in enumerate(self.variables)},
            }
        )

    def period_mean(self, period: Period) -> pl.DataFrame:
        """Give the mean climate of a period. This needs histories, from ``time=True``.

        Parameters
        ----------
        period : (float, float)
            Two ages in years BP, in either order. Samples are weighted by the time they span.

        Returns
        -------
        polars.DataFrame
            A row per ``variable``, with its ``unit``, ``mean``, ``sd``, ``q025``, ``q25``,
            ``median``, ``q75`` and ``q975``. ``covered`` is the share of the period that the
            core covers; the mean leaves out the rest.
        """
        from zanicc_lite.inverse import periods

        return periods.period_mean(self, period)

    def period_difference(self, period: Period, reference: Period) -> pl.DataFrame:
        """Give the mean climate of `period` minus that of `reference`. This needs histories.

        Returns
        -------
        polars.DataFrame
            As for `period_mean`, with ``probability_higher``, the chance that the difference is
            above 0. ``covered`` is for the period that is covered less.
        """
        from zanicc_lite.inverse import periods

        return periods.period_difference(self, period, reference)

    def largest_change(self, window: Period, *, span: float | None = None) -> pl.DataFrame:
        """Date the largest rise or fall of each variable in a window. This needs histories.

        Every history has a largest change, if only from noise. Believe in it when the interval
        for its size excludes 0.

        Parameters
        ----------
        window : (float, float)
            Two ages in years BP, between which the change must fall.
        span : float, optional
            A change is the mean of this many years after a date, minus that of as many before.
            The default is an eighth of the window, or three typical gaps between samples if more.

        Returns
        -------
        polars.DataFrame
            A row per ``variable``, with its ``unit``; ``age_q025`` to ``age_q975``, as in
            `summary`; ``change_q025``, ``change_median`` and ``change_q975``;
            ``probability_rise``; and the ``span``.
        """
        from zanicc_lite.inverse import periods

        return periods.largest_change(self, window, span)

    def age_grid(self, *, step: float | None = None) -> pl.DataFrame:
        """Summarise the histories on a regular grid of ages, each on its own chronology.

        Parameters
        ----------
        step : float, optional
            Years between rows. The default is a round number near the spacing of the samples.

        Returns
        -------
        polars.DataFrame
            ``age``, then the statistics of `summary` for the mean of the `step` years around
            it. They are null in a gap in the core.
        """
        from zanicc_lite.inverse import periods

        return periods.age_grid(self, step)

    def chart(self, **options: Any) -> "alt.TopLevelMixin":
        """Draw each variable against age; `options` go to `charts.reconstruction_chart`."""
        from zanicc_lite.charts import reconstruction_chart

        return reconstruction_chart(self, **options)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        bundle: Any = self.chart()._repr_mimebundle_() or {}  # the data, perhaps with metadata
        return (bundle[0] if isinstance(bundle, tuple) else bundle) | {"text/plain": repr(self)}

    def save(self, folder: PathLike) -> Path:
        """Write the results to `folder`, in place of any earlier ones, and return its path.

        For people there are ``report.html``, ``summary.csv`` and, if the core was read from a
        file, ``taxa.csv``. Histories add ``age_grid.csv``. `load` reads ``draws.parquet``,
        ``samples.parquet`` and ``settings.json``. Other files in the folder are left alone.
        """
        from zanicc_lite.inverse import folders

        return folders.save(self, Path(folder))

    @classmethod
    def load(cls, folder: PathLike) -> "Reconstruction":
        """Read a folder that `save` wrote. A damaged, foreign or newer one is refused."""
        from zanicc_lite.inverse import folders

        return folders.load(Path(folder))


def describe(draws: np.ndarray) -> np.ndarray:
    """Give the `STATISTICS` of draws (n, n_draws, p), with shape (7, n, p)."""
    ordered = np.sort(draws.swapaxes(1, 2), axis=2).astype(np.float64)
    quantiles = np.quantile(ordered, list(QUANTILES.values()), axis=2)
    return np.array([ordered.mean(axis=2), ordered.std(axis=2), *quantiles])
