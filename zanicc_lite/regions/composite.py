"""A composite: the draws for a region, with the ways to question, draw and store them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from zanicc_lite.downcore import periods
from zanicc_lite.errors import InputError
from zanicc_lite.records import Period
from zanicc_lite.regions import compositing, differences, folders
from zanicc_lite.regions.region import GridTimeline, Region
from zanicc_lite.support.files import PathLike

if TYPE_CHECKING:
    import altair as alt


class Composite(Region):
    """What `combine` returns: a region's anomalies on a grid of ages. It shows as a chart.

    It answers questions about periods as a `Reconstruction` with histories does.

    Attributes
    ----------
    name : str
    age, n_cores : ndarray, shape (n_ages,)
        The grid, in `age_unit`, and the number of cores at each age.
    draws : ndarray, shape (n_ages, n_draws, n_variables)
        ``draws[:, r]`` is one whole history. An age that no core covers has no row.
    variables, units : tuple of str
        Such as ``mtwa_anomaly``. A variable that was modelled on the log scale is a ratio, and so
        is any comparison of two of its periods.
    core_curves : polars.DataFrame
        Each ``core``'s posterior mean at each ``age``, as it was aligned with the rest.
    notes : tuple of str
        Warnings, which name any core that was left out or aligned by its overlap.
    """

    def __repr__(self) -> str:
        size = f"{len(self.stacking.cores)} cores, {len(self)} ages, {self.draws.shape[1]} draws"
        return f"Composite({size} of {', '.join(self.variables)})"

    def anomalies(self) -> Self:
        """Return the composite itself, which holds nothing but anomalies."""
        return self

    def relative_to(self, reference: Period) -> Self:
        """Return the anomalies from another period, in years BP."""
        return type(self)(**vars(compositing.rebased(self, reference)))

    def period_mean(self, period: Period) -> pl.DataFrame:
        """Give the mean anomaly of a period. See `Reconstruction.period_mean`."""
        return periods.period_mean(GridTimeline(self), period)

    def period_difference(self, period: Period, reference: Period) -> pl.DataFrame:
        """Give one period's mean less another's. See `Reconstruction.period_difference`."""
        return periods.period_difference(GridTimeline(self), period, reference)

    def largest_change(self, window: Period, *, span: float | None = None) -> pl.DataFrame:
        """Date the largest change among the drawn ages. See `Reconstruction.largest_change`."""
        young, old = periods.checked_period(window)
        inside = (young <= self.age) & (self.age <= old)
        if inside.any() and self.n_cores[inside].max() < self.min_cores:
            raise InputError(
                f"From {young:,g} to {old:,g} years BP there are under {self.min_cores} cores, too "
                "few to date a change in the region. Ask their own folders, or combine them again "
                "with a lower --min-cores."
            )
        return periods.largest_change(GridTimeline(self.supported()), window, span)

    def site_difference(
        self, other: Region, period: Period, *, minus: Period | None = None
    ) -> pl.DataFrame:
        """Give this region's anomaly less another's. See `Reconstruction.site_difference`."""
        return differences.site_difference(self, other, period, minus)

    def methods(self) -> tuple[str, str]:
        """Return the methods as text for a paper, and the works that they cite as BibTeX."""
        from zanicc_lite.regions.page import methods

        written, citations = methods(self)
        return written, citations.bibtex()

    def chart(self, **options: Any) -> "alt.TopLevelMixin":
        """Draw the anomalies and the number of cores; `options` go to `charts.ribbon_chart`."""
        from zanicc_lite.regions.charts import composite_chart  # altair is slow to import

        return composite_chart(self, **options)

    def _report_html(self, compare: object) -> str:
        from zanicc_lite.regions.page import report_html

        return report_html(self)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        bundle: Any = self.chart()._repr_mimebundle_() or {}  # the data, perhaps with metadata
        return (bundle[0] if isinstance(bundle, tuple) else bundle) | {"text/plain": repr(self)}

    def save(self, folder: PathLike, *, figures: bool = True) -> Path:
        """Write the report, tables, figures and methods. See `Reconstruction.save`."""
        return folders.save(self, folder, figures)

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """Read a folder that `save` wrote. A damaged, foreign or newer one is refused."""
        return cls(**vars(folders.load(folder)))
