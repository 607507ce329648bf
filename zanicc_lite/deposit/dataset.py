"""What is exported of a core or of a region, in one form for both."""

from typing import NamedTuple

import numpy as np

from zanicc_lite.data.variables import in_degrees
from zanicc_lite.downcore.doubts import carried, doubts_of
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import FLAGS
from zanicc_lite.regions.region import Region
from zanicc_lite.report.citations import Citations
from zanicc_lite.support.globe import on_the_globe


class Column(NamedTuple):
    """A value for each row, or the draws of one."""

    name: str
    unit: str
    values: np.ndarray  # (n,) or (n, n_draws); NaN where it is unknown


class Dataset(NamedTuple):
    """The rows of a result, with all that someone else needs to use them."""

    title: str
    proxy: str
    place: tuple[float, float] | None
    axes: list[Column]  # those of sample, depth and age that it has
    chronologies: np.ndarray | None  # (n, n_draws): the ages of each draw, if they are uncertain
    curves: list[Column]  # of draws
    checks: list[Column]  # each row's flags, or its number of cores
    remarks: list[str]  # how to read the rows, and the warnings
    methods: str
    citations: Citations


def of_core(result: Estimates) -> Dataset:
    """Gather a reconstruction, with any anomalies and anchored curves."""
    from zanicc_lite.report.paragraph import methods

    core = result.core
    axes = [Column("sample", "", np.arange(1, len(core) + 1))]
    for name, unit, values in (
        ("depth", core.depth_unit, core.depth),
        ("age", core.age_unit, core.age),
    ):
        if values is not None and np.isfinite(values).any():
            axes.append(Column(name, unit, values))
    parts = [result]
    remarks = [
        "Each draw is one whole history."
        if result.run.time
        else "The draws of different samples are not joined, so do not read one draw as a history."
    ]
    if result.baseline is not None and result.run.reference:
        parts += [result.anomalies(), result.anchored()] if result.today else [result.anomalies()]
        remarks.append(_on_anomalies(result.run.reference, core.age_unit))
    checked = [name for name in FLAGS if name in result.diagnostics]
    raised = result.diagnostics.select(checked).iter_rows(named=True)
    flags = ["; ".join(name for name in row if row[name]) or "none" for row in raised]
    return Dataset(
        core.title,
        core.proxy,
        core.place,
        axes,
        None if core.chronologies is None else result.ages,
        [column for part in parts for column in _curves(part)],
        [Column("flags", "", np.array(flags))] if checked else [],
        [*remarks, *doubts_of(result)],
        *methods(result),
    )


def of_region(region: Region) -> Dataset:
    """Gather a composite. Its place is the middle of its cores'."""
    from zanicc_lite.regions.page import methods  # altair is slow to import

    cores = region.stacking.cores
    titles = region.titles
    places = [each.place for each in cores if each.place]
    named = (titles[c.core] + (f" ({in_degrees(c.place)})" if c.place else "") for c in cores)
    remarks = [
        "Each draw is one whole history.",
        _on_anomalies(region.stacking.reference, region.age_unit),
        f"An age with fewer cores than {region.min_cores} does not speak for the region.",
        f"The cores are {'; '.join(named)}.",
    ]
    return Dataset(
        region.name,
        region.stacking.proxy,
        _middle(places) if places else None,
        [Column("age", region.age_unit, region.age)],
        None,
        _curves(region),
        [Column("cores", "", region.n_cores)],
        [*remarks, *carried(region.notes, region.age_unit)],
        *methods(region),
    )


def _curves(result: Estimates | Region) -> list[Column]:
    return list(map(Column, result.variables, result.units, np.moveaxis(result.draws, 2, 0)))


def _on_anomalies(reference: tuple[float, float], unit: str) -> str:
    return f"Anomalies are from the mean of {reference[0]:,g} to {reference[1]:,g} {unit}."


def _middle(places: list[tuple[float, float]]) -> tuple[float, float]:
    x, y, z = on_the_globe(np.array(places)).mean(axis=0)
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(3)
    return float(latitude), float(longitude)
