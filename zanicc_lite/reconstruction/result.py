"""A reconstruction: the draws for a core, with the ways to question, draw and store them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import polars as pl

from zanicc_lite.downcore import anomalies, periods
from zanicc_lite.downcore.periods import Timeline
from zanicc_lite.estimates import Estimates
from zanicc_lite.reconstruction.significance import with_significance
from zanicc_lite.records import Period
from zanicc_lite.regions import differences
from zanicc_lite.regions.composite import Composite
from zanicc_lite.regions.folders import is_composite
from zanicc_lite.report import folders
from zanicc_lite.samples import ModernSet
from zanicc_lite.support.files import PathLike

if TYPE_CHECKING:
    import altair as alt


class Reconstruction(Estimates):
    """What `reconstruct` returns. In a notebook it shows as a chart.

    Attributes
    ----------
    core : Core
        The samples, with their taxa in the calibration's order.
    draws : ndarray, shape (n_samples, n_draws, n_variables)
        Climate in natural units. With ``time=True``, ``draws[:, r]`` is one whole history.
    variables, units : tuple of str
        The name and unit of each climate variable. With `world` and `northern` the last is
        ``tann``, which is derived from the others; `fitted` leaves it out.
    diagnostics : polars.DataFrame
        A row per sample. The columns depend on the method.
    notes : tuple of str
        Warnings about the reconstruction. Those about reading the core are in ``core.notes``.
    hull_points : ndarray, shape (n_points, n_variables), optional
        The corners of the hull of the calibration's climates.
    nuisance : dict of ndarray, each of shape (n_samples, n_draws)
        The inputs that were integrated out, as they went with each draw. For `world` and
        `northern`, ``longitude`` and ``latitude`` say where a sample's analogues lie.
    baseline : ndarray, shape (n_draws, n_variables), optional
        Each history's mean over the reference period, once `relative_to` has set one.
    """

    def relative_to(
        self, reference: Period | None = None, *, today: Mapping[str, float] | None = None
    ) -> Self:
        """Return the reconstruction with a reference period, today's climate, or both.

        The draws stay as they are. The summary, the report and the figures gain `anomalies` with
        a period, and `anchored` curves with both. Any doubts about either are added to `notes`.

        Parameters
        ----------
        reference : (float, float), optional
            Two ages in years BP. This needs histories, from ``time=True``.
        today : dict, optional
            The site's present climate for some or all of the variables, such as ``{"mtwa": 17}``.
        """
        return anomalies.relative_to(self, reference, today)

    def with_significance(self, modern: ModernSet | None = None, *, seed: int = 0) -> Self:
        """Return the reconstruction with the test of `significance`, for its report and methods.

        The verdict joins the `notes`, and `save` also writes ``significance.csv``. A core that is
        too short for the test gets a note that says so.

        Parameters
        ----------
        modern : ModernSet, optional
            The samples that the calibration was fitted to. The published sets are found without it.
        seed : int
        """
        return with_significance(self, modern, seed)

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
            core covers; the mean leaves out the rest. A period that rests on very few samples, or
            that looks as if it were in ka or years CE, is warned of or refused.

        Warns
        -----
        UserWarning
            Of each doubt that the result carries, such as radiocarbon ages or a site outside the
            calibration's region, and if many of the period's samples are flagged. The other
            questions about periods do the same.
        """
        return periods.period_mean(Timeline(self), period)

    def period_difference(self, period: Period, reference: Period) -> pl.DataFrame:
        """Give the mean climate of `period` minus that of `reference`. This needs histories.

        Returns
        -------
        polars.DataFrame
            As for `period_mean`, with ``probability_higher``, the chance that the difference is
            above 0. ``covered`` is for the period that is covered less.
        """
        return periods.period_difference(Timeline(self), period, reference)

    def site_difference(
        self, other: Estimates, period: Period, *, minus: Period | None = None
    ) -> pl.DataFrame:
        """Give the mean climate of `period` here, minus that at another site. This needs histories.

        Neighbours share part of their error, and that part cancels. If a core has no place, the
        errors are taken to be unrelated, with a warning.

        Parameters
        ----------
        other : Reconstruction
            From the same calibration.
        period : (float, float)
        minus : (float, float), optional
            A period to subtract at each site first, to ask which of them changed more.

        Returns
        -------
        polars.DataFrame
            As for `period_difference`, with ``shared_error``, the correlation of the two errors.
        """
        return differences.site_difference(self, other, period, minus)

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
        return periods.largest_change(Timeline(self), window, span)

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
        return periods.age_grid(self, step)

    def zones(self) -> pl.DataFrame:
        """List the pollen zones that CONISS and the broken stick find, from the top down.

        Returns
        -------
        polars.DataFrame
            ``zone``, counted from the bottom; its number of ``samples``; the ``sample``, ``depth``
            and ``age`` at its ``_top`` and ``_bottom``; and each variable's ``_mean`` over them.
        """
        from zanicc_lite.downcore.changes import zone_table

        return zone_table(self)

    def drivers(self) -> pl.DataFrame:
        """Share out among the taxa the three largest changes of climate between zones.

        The posterior means are regressed on the square roots of the taxa's shares, so taxa that
        rise and fall together share the credit. `pulls` asks the model itself, about one sample.

        Returns
        -------
        polars.DataFrame
            For each ``change``, ``variable`` and ``taxon``: its ``effect`` in the variable's
            ``unit``, and its ``percent_before`` and ``percent_after``. ``total`` is the whole
            change, and ``explained`` the share of the variance that the regression predicts.
        """
        from zanicc_lite.downcore.changes import drivers

        return drivers(self)

    def methods(self) -> tuple[str, str]:
        """Return the methods as text for a paper, and the works that they cite as BibTeX."""
        from zanicc_lite.report.paragraph import methods

        written, citations = methods(self)
        return written, citations.bibtex()

    def chart(self, **options: Any) -> "alt.TopLevelMixin":
        """Draw each variable against age; `options` go to `charts.reconstruction_chart`."""
        from zanicc_lite.charts import reconstruction_chart  # altair is slow to import

        return reconstruction_chart(self, **options)

    def _report_html(self, compare: Mapping[str, Any] | None) -> str:
        from zanicc_lite.report.page import report_html

        return report_html(self, compare=compare)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        bundle: Any = self.chart()._repr_mimebundle_() or {}  # the data, perhaps with metadata
        return (bundle[0] if isinstance(bundle, tuple) else bundle) | {"text/plain": repr(self)}

    def save(self, folder: PathLike, *, figures: bool = True) -> Path:
        """Write the report, tables, figures and methods to `folder`, and return its path.

        They replace the files of an earlier run that nobody has edited. Any other file that is in
        the way is refused, except ``taxa.csv``: it stays, and ours is then ``taxa_used.csv``.
        With ``figures=False``, the folder ``figures`` is left out, which saves a few seconds.
        """
        return folders.save(self, Path(folder), figures)

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """Read a folder that `save` wrote. A damaged, foreign or newer one is refused.

        A folder from `combine` gives its `Composite`, which answers the same questions of periods.
        """
        if is_composite(folder):
            return cast(Self, Composite.load(folder))
        return cls(**vars(folders.load(Path(folder))))
