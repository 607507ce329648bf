"""The zones of a core as a table, and the taxa behind the main changes of climate between them."""

import numpy as np
import polars as pl

from zanicc_lite.downcore.abundance import hellinger
from zanicc_lite.downcore.positions import axis_unit, from_the_top
from zanicc_lite.downcore.zones import merges_of
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates

MOST_CHANGES = 3
LEAST_SAMPLES = 10
PENALTIES = np.geomspace(1e-5, 1, 21)  # as shares of the largest squared singular value


def zone_table(result: Estimates) -> pl.DataFrame:
    """See `Reconstruction.zones`."""
    _, rows, _ = from_the_top(result.core)
    samples = result.summary()[rows].with_columns(zone=merges_of(result.core).zones())
    ends = [
        end.alias(f"{name}_{side}")
        for name in ("sample", "depth", "age")
        for side, end in {"top": pl.first(name), "bottom": pl.last(name)}.items()
    ]
    means = [pl.mean(f"{name}_mean") for name in result.variables]
    return samples.group_by("zone", maintain_order=True).agg(
        pl.len().alias("samples"), *ends, *means
    )


def can_explain(result: Estimates) -> bool:
    """Say whether a core has enough samples, and enough variety, for `drivers`."""
    counts = result.core.counts[from_the_top(result.core)[1]]
    return (
        len(counts) >= LEAST_SAMPLES and np.ptp(counts.T / counts.sum(axis=1), axis=1).max() > 1e-9
    )


def drivers(result: Estimates) -> pl.DataFrame:
    """See `Reconstruction.drivers`."""
    core = result.core
    if not can_explain(result):
        raise InputError(
            f"{core.name}: this needs at least {LEAST_SAMPLES} samples that differ. "
            "For a single sample, use pulls."
        )
    against, rows, x = from_the_top(core)
    shares = core.counts[rows] / core.counts[rows].sum(axis=1, keepdims=True)
    climate = result.draws.mean(axis=1, dtype=float)[rows]
    roots = hellinger(core.counts[rows])
    merges = merges_of(core)
    slopes, explained = ridge(roots, climate)
    zones = merges.zones(max(merges.n_zones(), 2))
    tables = []
    for zone in _main_changes(zones, climate):
        before = zones == zone
        after = zones == zone + 1
        place = f"{_rounded((x[before][0] + x[after][-1]) / 2)} {axis_unit(core, against)}".strip()
        name = f"Zone {zone} to zone {zone + 1}" if merges.n_zones() > 1 else "The largest change"
        moved = roots[after].mean(axis=0) - roots[before].mean(axis=0)
        total = climate[after].mean(axis=0) - climate[before].mean(axis=0)
        for k, (variable, unit) in enumerate(zip(result.variables, result.units, strict=True)):
            about = {
                "change": f"{name}, near {against} {place}",
                "variable": variable,
                "unit": unit,
            }
            taxa = {"taxon": core.taxa, "effect": moved * slopes[:, k]}
            taxa |= {"percent_before": 100 * shares[before].mean(axis=0)}
            taxa |= {"percent_after": 100 * shares[after].mean(axis=0)}
            whole = {"total": total[k], "explained": explained[k]}
            tables.append(pl.DataFrame(about | taxa | whole).filter(moved != 0))
    return pl.concat(tables)


def ridge(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Regress each column of `y` on `x`, with the penalty that best predicts a row left out.

    Returns the slopes, (n_columns of x, n_columns of y), and the share of each column's variance
    that those predictions explain.
    """
    y = y - y.mean(axis=0)
    u, sizes, v = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    inverses = sizes / (sizes**2 + PENALTIES[:, None] * sizes[0] ** 2)
    errors = np.empty((len(PENALTIES), y.shape[1]))
    for row, kept in zip(errors, inverses * sizes, strict=True):
        leverage = 1 / len(y) + u**2 @ kept
        row[:] = np.mean(((y - u * kept @ (u.T @ y)) / (1 - leverage[:, None])) ** 2, axis=0)
    slopes = v.T @ (inverses[errors.argmin(axis=0)].T * (u.T @ y))
    return slopes, (1 - errors.min(axis=0) / np.maximum(y.var(axis=0), 1e-300)).clip(0)


def _main_changes(zones: np.ndarray, climate: np.ndarray) -> np.ndarray:
    """Find the zones above which the climate changes most, in standard deviations, oldest first."""
    means = np.array([climate[zones == zone].mean(axis=0) for zone in np.unique(zones)])
    sizes = np.linalg.norm(np.diff(means, axis=0) / (climate.std(axis=0) + 1e-300), axis=1)
    return np.sort(np.argsort(-sizes, kind="stable")[:MOST_CHANGES]) + 1


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"
