"""A validation sample by sample, and how sure we can be that one method beats another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import stdtrit

from zanicc_lite.calibration.scores import LEVEL, energy_score
from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.samples import ModernSet, transform

RESAMPLES = 2000
LEAST_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class Validation:
    """What ``validate(..., details=True)`` found.

    Attributes
    ----------
    scores : polars.DataFrame
        A row for each method, as `validate` returns by default.
    samples : polars.DataFrame
        A row for each ``method``, held-out ``sample`` (its row in the modern set, from 1) and
        ``variable``. It has the sample's ``fold``, ``block``, ``longitude`` and ``latitude``.
        In the variable's ``unit``, it has the ``truth``, the ``prediction`` (the mean of the
        draws), its ``residual`` (prediction less truth), the ``median``, the ``low`` and ``high``
        ends of the 95% interval, and the ``crps``. ``covered`` says whether that interval holds
        the truth, and ``level`` is the probability of the narrowest central interval that does.
        The ``energy_score`` is of all variables together.
    """

    scores: pl.DataFrame
    samples: pl.DataFrame

    def differences(self, reference: str | None = None, *, seed: int = 0) -> pl.DataFrame:
        """Subtract the scores of one method, by default the first, from those of each other.

        Neighbouring sites share their errors, so whole blocks of the map are resampled, the same
        ones for both methods (a paired block bootstrap). Single samples are resampled if they have
        no coordinates, or if the split was not by blocks and they lie in fewer than ten.

        Returns
        -------
        polars.DataFrame
            For each ``method`` and ``measure``, its ``difference`` from the ``reference``, which
            is below zero if the method is better. ``low`` and ``high`` are the ends of a 95%
            interval, which rests on ``n_blocks`` blocks.
        """
        methods = self.scores["method"].to_list()
        if len(methods) < 2:
            raise InputError("A difference needs two methods. Validate them in one call.")
        reference = methods[0] if reference is None else reference
        check_choice("method", reference, methods)
        check_whole("seed", seed, 0)
        n_blocks = self.samples["block"].n_unique()
        rng = np.random.default_rng(seed)
        resampled = rng.multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), RESAMPLES)
        times = np.vstack([np.ones(n_blocks), resampled])  # the first row is the data as they are
        theirs = _measures(self.samples.filter(method=reference), times)
        # With few blocks the resamples vary too little, and Student's t makes up for that.
        reach = stdtrit(n_blocks - 1, (1 + LEVEL) / 2) * np.sqrt(n_blocks / (n_blocks - 1))
        rows = []
        for method in (name for name in methods if name != reference):
            for measure, values in _measures(self.samples.filter(method=method), times).items():
                gaps = values - theirs[measure]
                margin = reach * gaps[1:].std()
                ends = gaps[0] - margin, gaps[0] + margin
                rows.append((method, reference, measure, gaps[0], *ends, n_blocks))
        columns = ["method", "reference", "measure", "difference", "low", "high", "n_blocks"]
        return pl.DataFrame(rows, schema=columns, orient="row")


def held_out_sites(
    modern: ModernSet, tests: list[np.ndarray], block_degrees: float, by_blocks: bool
) -> pl.DataFrame:
    """List the samples in the masks `tests`, fold after fold, each with its place and block."""
    rows = np.concatenate([np.flatnonzero(held) for held in tests])
    lon_lat = np.full((len(rows), 2), np.nan) if modern.lon_lat is None else modern.lon_lat[rows]
    block = np.arange(len(rows))
    if np.isfinite(lon_lat).all() and block_degrees > 0:
        squares, on_map = np.unique(np.floor(lon_lat / block_degrees), axis=0, return_inverse=True)
        if by_blocks or len(squares) >= LEAST_BLOCKS:
            block = on_map.ravel()
    columns = {
        "sample": rows + 1,
        "fold": np.repeat(np.arange(len(tests)) + 1, [held.sum() for held in tests]),
        "block": block + 1,
        "longitude": lon_lat[:, 0],
        "latitude": lon_lat[:, 1],
    }
    return pl.DataFrame(columns).fill_nan(None)


def sample_table(
    method: str, draws: np.ndarray, sites: pl.DataFrame, modern: ModernSet, log: Sequence[str]
) -> pl.DataFrame:
    """Give one method's rows of `Validation.samples`, from its `draws` for each of the `sites`."""
    draws = draws.astype(float)  # some samplers give single precision
    rows = sites["sample"].to_numpy() - 1
    modelled = transform(np.log, modern.climate, modern.variables, log)
    modelled_draws = transform(np.log, draws, modern.variables, log)
    energy = energy_score(modelled_draws, modelled[rows], modelled.std(axis=0, ddof=1))
    parts = []
    for k, (variable, unit) in enumerate(zip(modern.variables, modern.units, strict=True)):
        part = sites.select(pl.lit(method).alias("method"), pl.all())
        part = part.with_columns(variable=pl.lit(variable), unit=pl.lit(unit))
        columns = _one_variable(draws[..., k], modern.climate[rows, k]) | {"energy_score": energy}
        parts.append(part.hstack(pl.DataFrame(columns)).sort("sample"))
    return pl.concat(parts)


def _one_variable(draws: np.ndarray, truth: np.ndarray) -> dict[str, np.ndarray]:
    low, median, high = np.quantile(draws, [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], axis=1)
    below = np.mean(draws < truth[:, None], axis=1)
    above = np.mean(draws > truth[:, None], axis=1)
    prediction = draws.mean(axis=1)
    return {
        "truth": truth,
        "prediction": prediction,
        "residual": prediction - truth,
        "median": median,
        "low": low,
        "high": high,
        "covered": (low <= truth) & (truth <= high),
        "level": np.maximum(2 * np.maximum(below, above) - 1, 0),
        "crps": energy_score(draws[..., None], truth[:, None]),
    }


def _measures(samples: pl.DataFrame, times: np.ndarray) -> dict[str, np.ndarray]:
    """Score one method when each block counts as many `times` as a row says."""

    def mean(part: pl.DataFrame, value: pl.Expr) -> np.ndarray:
        blocks = part.group_by("block").agg(total=value.sum(), size=pl.len()).sort("block")
        return times @ blocks["total"].to_numpy() / (times @ blocks["size"].to_numpy())

    found = {"energy_score": mean(samples, pl.col("energy_score"))}
    for (name,), part in samples.group_by("variable", maintain_order=True):
        found[f"{name}_crps"] = mean(part, pl.col("crps"))
        found[f"{name}_rmse"] = np.sqrt(mean(part, pl.col("residual") ** 2))
    return found
