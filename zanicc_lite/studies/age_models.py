"""Testing the age model on real cores: against Bacon, and on dates that it has not seen."""

import numpy as np
import polars as pl

from zanicc_lite.ages.curves import DEGREES, Curves, calibrated_quantiles, expected_date
from zanicc_lite.ages.model import fit_ages
from zanicc_lite.calibration.scores import energy_score
from zanicc_lite.dates import AgeModel, Dates, interpolate


def join_the_dots(
    dates: Dates, curves: Curves, depths: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw `n` classical chronologies: straight lines through a draw from each calibrated date."""
    years = rng.permuted(calibrated_quantiles(dates, curves, n), axis=1)
    knots = np.unique(dates.depth)
    ages = np.array([years[dates.depth == knot].mean(axis=0) for knot in knots])
    return interpolate(knots, ages.T, depths)


def leave_one_out(dates: Dates, curves: Curves, n: int, seed: int) -> pl.DataFrame:
    """Predict what the laboratory reported for each date, from the others, by both methods.

    Both predictions get the same heavy-tailed noise. Each row says whether the date is
    ``between`` others, whether the 95% and 50% intervals hold it, and the ``crps`` in years.
    """
    rng = np.random.default_rng(seed)
    rows = []
    for i, depth in enumerate(dates.depth[:, None]):
        others = dates.take(np.arange(len(dates)) != i)
        model = fit_ages(others, curves, depth, n, seed)
        methods = {
            "age model": (model.at(depth), model.scatter),
            "linear interpolation": (join_the_dots(others, curves, depth, n, rng), np.zeros(n)),
        }
        noise = rng.standard_t(DEGREES, n)
        for method, (years, scatter) in methods.items():
            expected, error = expected_date(dates, i, curves, years[:, 0], scatter)
            predicted = expected + error * noise
            share_below = np.mean(predicted < dates.age[i])
            row = {
                "method": method,
                "between": bool(others.depth.min() <= depth[0] <= others.depth.max()),
                "in_95": bool(abs(share_below - 0.5) <= 0.475),
                "in_50": bool(abs(share_below - 0.5) <= 0.25),
                "crps": energy_score(predicted[None, :, None], dates.age[[i], None])[0],
            }
            rows.append(row)
    return pl.DataFrame(rows)


def against_bacon(model: AgeModel, bacon: pl.DataFrame) -> dict[str, float]:
    """Compare medians and the widths of 90% intervals, each as its median over the samples."""
    lower, median, upper = np.quantile(model.at(bacon["depth"]), [0.05, 0.5, 0.95], axis=0)
    return {
        "gap": np.median(np.abs(median - bacon["median"].to_numpy())),
        "width": np.median(upper - lower),
        "bacon_width": np.median((bacon["upper"] - bacon["lower"]).to_numpy()),
    }
