"""Small tables that stand in for thousands of draws: for sweeps to store and chapters to show."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from zanicc_lite.calibration.scores import hdr_level

LEVELS = np.arange(1, 20) / 20


def coverage_curves(draws: np.ndarray, truth: np.ndarray, variables: Sequence[str]) -> pl.DataFrame:
    """Find how often regions of each ``nominal`` probability were ``observed`` to hold the truth.

    The ``region`` is a variable's central interval, or the ``joint`` highest-density region.
    `draws` has shape (n_samples, n_draws, p) and `truth` (n_samples, p).
    """
    rank = (draws < truth[:, None]).mean(axis=1)
    needed = {"joint": hdr_level(draws, truth)}
    needed |= {name: np.abs(2 * rank[:, k] - 1) for k, name in enumerate(variables)}
    rows = [(name, at, np.mean(level <= at)) for name, level in needed.items() for at in LEVELS]
    return pl.DataFrame(rows, schema=["region", "nominal", "observed"], orient="row")


def binned_estimates(
    draws: np.ndarray, truth: np.ndarray, variables: Sequence[str], bins: int = 10
) -> pl.DataFrame:
    """Group samples into equal ranges of each true ``variable``, and summarise their medians.

    Each group of at least five has its ``samples``, mean ``truth``, and the ``low`` (10%),
    ``middle`` and ``high`` (90%) quantiles of its samples' posterior medians.
    """
    medians = np.median(draws, axis=1)
    rows = []
    for k, name in enumerate(variables):
        group = np.digitize(truth[:, k], np.histogram_bin_edges(truth[:, k], bins)[1:-1])
        for inside in (group == g for g in range(bins) if np.sum(group == g) >= 5):
            spread = np.quantile(medians[inside, k], [0.1, 0.5, 0.9])
            rows.append((name, int(inside.sum()), truth[inside, k].mean(), *spread))
    columns = ["variable", "samples", "truth", "low", "middle", "high"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def over_replicates(runs: pl.DataFrame, by: Sequence[str], measures: Sequence[str]) -> pl.DataFrame:
    """Average each measure within the groups `by`, and add its standard error as ``{name}_se``."""
    values = pl.col(measures)
    errors = (values.std() / pl.len().sqrt()).name.suffix("_se")
    return runs.group_by(by, maintain_order=True).agg(values.mean(), errors)


def plus_minus(measure: str, digits: int = 2) -> pl.Expr:
    """Write a column and its ``_se`` column together, as in ``0.69 ± 0.02``."""
    return pl.struct(mean=measure, se=f"{measure}_se").map_elements(
        lambda row: f"{row['mean']:z.{digits}f} ± {row['se']:.{digits}f}".replace("-", "−"),
        return_dtype=pl.String,
    )
