"""Calibration: what one radiocarbon date says about its calendar age."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from zanicc_lite.dates import CALENDAR, Dates
from zanicc_lite.support.jit import kernel, lean_kernel

STEP = 5.0  # years between the points of a curve, which is the finest step of those published
YEARS = np.arange(0, 55_000 + STEP, STEP)  # calendar years BP
# Christen and Pérez (2009) doubt the reported variance too, which makes the error a Student's t.
# They give it 6 degrees of freedom. With fewer, a bad date pulls less on its neighbours.
DEGREES = 3.0
# A laboratory's error is that of the carbon it was sent, which may be older or younger than the mud
# around it. So a core's radiocarbon dates share a further error, the scatter, which is log-normal.
SCATTER_MEDIAN = 50.0  # years
SCATTER_SPREAD = 1.0
SMOOTHING = 61  # points of a curve, or 300 years
REACH = 5  # standard errors, beyond which a normal density is as good as 0


class Curve(NamedTuple):
    """The radiocarbon age of a sample from each of the `YEARS`, and its standard error."""

    age: np.ndarray
    error: np.ndarray


Curves = Mapping[str, Curve]
IDENTITY = Curve(YEARS, np.zeros_like(YEARS))  # serves dates that are in calendar years already


def calibrate(age: float, error: float, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Give the calendar years BP that a date allows, and the probability of each.

    This is the usual calibration of a date alone, with a normal error and a flat prior.
    """
    if curve is IDENTITY:
        years = age + error * np.linspace(-REACH, REACH, 201)
        curve = Curve(years, np.zeros_like(years))
    else:
        years = YEARS
    spread = np.hypot(error, curve.error)
    misfit = (age - curve.age) / spread
    density = np.exp(-(misfit**2 - np.min(misfit**2)) / 2) / spread
    first, last = np.flatnonzero(density > density.max() * np.exp(-(REACH**2) / 2))[[0, -1]]
    allowed = slice(first, last + 1)
    return years[allowed], density[allowed] / density[allowed].sum()


def calibrated_quantiles(dates: Dates, curves: Curves, n: int) -> np.ndarray:
    """Calibrate each date alone, and give `n` evenly spread quantiles, shape (n_dates, n)."""
    levels = (np.arange(n) + 0.5) / n
    quantiles = []
    for age, error, name in zip(dates.net_age, dates.net_error, dates.curve, strict=True):
        years, probability = calibrate(age, error, curves[name])
        quantiles.append(np.interp(levels, np.cumsum(probability) - probability / 2, years))
    return np.array(quantiles)


def to_calendar(ages: np.ndarray, curve: Curve) -> np.ndarray:
    """Read the calendar years of radiocarbon `ages` off the curve, and keep their order.

    This is for ages that were interpolated between dates, which know nothing of the wiggles. So we
    smooth those away. An age of 0 or less is the core's top, and is in calendar years already.
    """
    smooth = np.sort(np.convolve(curve.age, np.ones(SMOOTHING) / SMOOTHING, "valid"))
    years = YEARS[SMOOTHING // 2 : -(SMOOTHING // 2)]
    correction = np.interp(ages, np.append(0, smooth), np.append(0, years - smooth))
    return (ages + correction).round(1)


def expected_date(
    dates: Dates, i: int, curves: Curves, years: np.ndarray, scatter: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Say what date `i` should read if its sample is from `years`, and with what standard error."""
    age, curve_error = uncalibrate(np.array(curves[dates.curve[i]]), np.array(years, float))
    variance = dates.net_error[i] ** 2 + curve_error**2 + dates.is_radiocarbon[i] * scatter**2
    return age + dates.offset[i] * dates.is_radiocarbon[i], np.sqrt(variance)


def check_range(dates: Dates, curves: Curves) -> None:
    """Refuse a radiocarbon date that its curve does not reach."""
    for name in sorted(set(dates.curve) - {CALENDAR}):
        curve = curves[name]
        uses_curve = dates.curve == name
        dates.refuse(
            uses_curve & (dates.net_age > curve.age.max()),
            f"is older than {name}, which ends at {curve.age.max():,.0f} radiocarbon years. Remove "
            "it, or mark it as 'calendar' in a column headed 'curve' if it is no radiocarbon date",
        )
        too_young = dates.net_age < np.min(curve.age - REACH * curve.error) - 3 * dates.net_error
        dates.refuse(
            uses_curve & (too_young | (dates.age < 0)),
            f"is younger than {name}, which ends in AD 1950. If it is the core's top or carbon "
            "from the bomb tests, give its calendar age (AD 2020 is -70), and mark it as "
            "'calendar' in a column headed 'curve'",
        )


@lean_kernel
def look_up(curve: np.ndarray, year: float) -> tuple[float, float]:
    """Interpolate a curve, shape (2, n_years). Past its ends, a year adds a radiocarbon year."""
    last = curve.shape[1] - 1
    inside = min(max(year, 0.0), last * STEP)
    i = min(int(inside / STEP), last - 1)
    part = inside / STEP - i
    age = curve[0, i] + part * (curve[0, i + 1] - curve[0, i])
    error = curve[1, i] + part * (curve[1, i + 1] - curve[1, i])
    return age + (year - inside), error


@lean_kernel
def log_likelihood(age: float, variance: float, curve: np.ndarray, year: float) -> float:
    """Give the log density of a date if its sample is from `year`, with heavy tails."""
    expected, curve_error = look_up(curve, year)
    variance += curve_error**2
    misfit_squared = (age - expected) ** 2 / variance
    return -(DEGREES + 1) / 2 * np.log(DEGREES + misfit_squared) - 0.5 * np.log(variance)


@lean_kernel
def log_prior_of_scatter(scatter: float) -> float:
    """Give the log prior density of the log of the scatter."""
    return -0.5 * (np.log(scatter / SCATTER_MEDIAN) / SCATTER_SPREAD) ** 2


@kernel
def uncalibrate(curve: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Give the curve's radiocarbon ages at `years`, and its errors, shape (2, n_years)."""
    found = np.empty((2, len(years)))
    for i, year in enumerate(years):
        found[0, i], found[1, i] = look_up(curve, year)
    return found
