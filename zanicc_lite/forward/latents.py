"""The updates of the latent variables, and of the forests that they make Gaussian.

Write η = F(x) + u for a sample's log abundances, where F is the log of the count forests. If each
count is Poisson(z exp η) and the level of u has a flat prior, then integrating the level out gives
the multinomial exactly. So u is Gaussian with a singular precision Q, and given η the count
forest is an ordinary regression. The zero forest becomes one through probit latents.

Latent values that were merely imputed would hold a rare taxon's forests almost still. So each
forest is updated with those latents either moving along with it or summed out.

The long loops work out both sides of a choice and then select one, as in `a if seen else b`. A
processor does that for many samples at a time, but stalls at a branch that it cannot foresee.
"""

from typing import NamedTuple

import numpy as np

from zanicc_lite.forward.noise import draw_noise, normal_above
from zanicc_lite.support.jit import fast_exp, fast_kernel, kernel
from zanicc_lite.trees.backfit import backfit
from zanicc_lite.trees.bins import Cells
from zanicc_lite.trees.leaves import LeafPrior
from zanicc_lite.trees.sums import EXPOSURE, ONE, RESIDUAL, WEIGHT
from zanicc_lite.trees.tree import ZERO, Forests

HUGE = np.float32(40)  # exponents stop here, so that products stay finite
BULK_TRIES = 3  # of plain noise for a probit latent, before we draw it from a truncated normal


class Latents(NamedTuple):
    """What belongs to each taxon in each sample. Every array has shape (n_taxa, n_samples)."""

    counts: np.ndarray  # float32
    log_counts: np.ndarray  # float32, 0 for a count of 0
    u: np.ndarray  # float32, the random effect plus the sample's level
    z: np.ndarray  # bool, False for a structural zero


@kernel
def update_effects(
    rows: slice,
    latents: Latents,
    log_f: np.ndarray,
    precision: np.ndarray,
    cells: Cells,
    rng: np.random.Generator,
) -> None:
    """In each of `rows`, update every taxon's random effect in turn, and so its η."""
    for j in range(len(precision)):
        expected = _conditional_mean(latents.u, precision, j, rows)
        here = _by_row(log_f[j], cells.of_row[rows])
        _update_eta(latents, j, rows, here, expected, np.float32(precision[j, j]), rng)


@kernel
def update_abundance(
    taxa: np.ndarray,
    latents: Latents,
    forests: Forests,
    precision: np.ndarray,
    cells: Cells,
    data: np.ndarray,
    prior: LeafPrior,
    rng: np.random.Generator,
) -> None:
    """For each of `taxa`, update the count forest.

    The forest moves with η fixed where the taxon was seen, and with u fixed where it was not.
    """
    for j in taxa:
        y = latents.counts[j]
        u = latents.u[j]
        expected = _conditional_mean(latents.u, precision, j, slice(None))
        before = _by_row(forests.fit[j], cells.of_row)
        _count_data(y, latents.z[j], u - expected, _rate(before, u), cells.of_row, data)
        _average(data, precision[j, j])
        backfit(forests, j, cells, data, prior, rng)
        after = _by_row(forests.fit[j], cells.of_row)
        for i in range(len(u)):
            rise = after[i] - before[i]
            u[i] -= rise if y[i] > 0 else ZERO


@kernel
def _count_data(
    y: np.ndarray,
    z: np.ndarray,
    residual: np.ndarray,
    rate: np.ndarray,
    of_row: np.ndarray,
    data: np.ndarray,
) -> None:
    """Add up by cell the residuals where a taxon was seen, and its rates where it was missed."""
    _clear(data)
    for i in range(len(y)):
        c = of_row[i]
        seen = ONE if y[i] > 0 else ZERO
        present = ONE if z[i] else ZERO
        data[RESIDUAL, c] += seen * residual[i]
        data[WEIGHT, c] += seen
        data[EXPOSURE, c] += (present - seen) * rate[i]


@kernel
def update_presence(
    taxa: np.ndarray,
    latents: Latents,
    forests: Forests,
    log_f: np.ndarray,
    cells: Cells,
    data: np.ndarray,
    prior: LeafPrior,
    rng: np.random.Generator,
) -> None:
    """For each of `taxa`, update the zero forest, through probit latents (Albert and Chib 1993).

    A sample tells of ζ only if the taxon would have been seen with z = 1. We draw which samples
    those are, fit the forest to them alone, and then give the rest a fresh z.
    """
    for j in taxa:
        z = latents.z[j]
        fit = forests.fit[j]
        rate = _rate(_by_row(log_f[j], cells.of_row), latents.u[j])
        noise, wait = draw_noise(len(z), rng)
        informative = _is_informative(latents.counts[j], z, rate, wait)
        _probit_residuals(z, _where(informative), fit, cells.of_row, data, rng)
        backfit(forests, j, cells, data, prior, rng)
        probit = _by_row(fit, cells.of_row)
        for i in range(len(z)):
            fresh = noise[i] > probit[i]  # True with probability 1 − ζ
            old = z[i]
            z[i] = old if informative[i] else fresh


@kernel
def _is_informative(y: np.ndarray, z: np.ndarray, rate: np.ndarray, wait: np.ndarray) -> np.ndarray:
    """Find where the taxon was seen, or is absent but would have been seen if it were present.

    That has the chance 1 − exp(−rate), with which an exponential `wait` is less than the rate.
    """
    informative = np.empty_like(z)
    for i in range(len(z)):
        informative[i] = (y[i] > 0) | (~z[i] & (wait[i] < rate[i]))
    return informative


@kernel
def _probit_residuals(
    z: np.ndarray,
    rows: np.ndarray,
    probit: np.ndarray,
    of_row: np.ndarray,
    data: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Fill `data` from the probit latents of `rows`, each the probit less some normal noise.

    The noise must exceed the probit exactly where z is True. Plain noise mostly does, and is cheap
    in bulk, so we try that first. The last loop alone would be as right, but slower.
    """
    _clear(data)
    for i in rows:
        data[WEIGHT, of_row[i]] += ONE
    for _ in range(BULK_TRIES):
        noise, _unused = draw_noise(len(rows), rng)
        n_left = np.uint64(0)
        for k in range(len(rows)):
            i = rows[k]
            suits = (noise[k] > probit[of_row[i]]) == z[i]
            data[RESIDUAL, of_row[i]] -= noise[k] if suits else ZERO
            rows[n_left] = i  # as in `_where`
            n_left += np.uint64(0) if suits else np.uint64(1)
        rows = rows[:n_left]
    for i in rows:
        c = of_row[i]
        side = 1.0 if z[i] else -1.0
        data[RESIDUAL, c] -= side * normal_above(side * probit[c], rng)
    _average(data, 1.0)


@kernel
def _where(mask: np.ndarray) -> np.ndarray:
    """Give `np.flatnonzero(mask)`, without a branch."""
    rows = np.empty(len(mask), np.uint32)
    n_found = np.uint64(0)
    for i in range(len(mask)):
        rows[n_found] = i  # the next row overwrites this, unless we step past it
        n_found += np.uint64(1) if mask[i] else np.uint64(0)
    return rows[:n_found]


@kernel
def _clear(data: np.ndarray) -> None:
    """Do `data[:] = 0`, several times as fast as numba does."""
    for row in data:
        for c in range(len(row)):
            row[c] = 0


@kernel
def _average(data: np.ndarray, precision: float) -> None:
    """Turn each cell's sum and count of residuals into their mean and its precision."""
    for c in range(data.shape[1]):
        data[RESIDUAL, c] /= max(data[WEIGHT, c], ONE)
        data[WEIGHT, c] *= precision


@kernel
def _rate(log_f: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Give exp η, the count that each sample expects if the taxon is present."""
    rate = np.empty_like(u)
    for i in range(len(u)):
        rate[i] = fast_exp(min(log_f[i] + u[i], HUGE))
    return rate


@kernel
def _conditional_mean(u: np.ndarray, precision: np.ndarray, j: int, rows: slice) -> np.ndarray:
    """Return the prior mean of taxon j's effect in each of `rows`, given the other taxa's."""
    slopes = (-precision[j] / precision[j, j]).astype(np.float32)
    slopes[j] = 0
    return _weighted_sum(u, slopes, rows)


@fast_kernel
def _weighted_sum(u: np.ndarray, slopes: np.ndarray, rows: slice) -> np.ndarray:
    """Give `slopes @ u[:, rows]`. Taking four taxa in each pass halves the time."""
    total = np.zeros_like(u[0, rows])
    in_fours = len(u) - len(u) % 4
    for k in range(0, in_fours, 4):
        a, b, c, d = slopes[k : k + 4]
        first = u[k, rows]
        second = u[k + 1, rows]
        third = u[k + 2, rows]
        fourth = u[k + 3, rows]
        for i in range(len(total)):
            total[i] += a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
    for k in range(in_fours, len(u)):
        total += slopes[k] * u[k, rows]
    return total


@kernel
def _by_row(values: np.ndarray, of_row: np.ndarray) -> np.ndarray:
    """Give each row the value of its cell."""
    out = np.empty(len(of_row), dtype=np.float32)
    for i in range(len(out)):
        out[i] = values[of_row[i]]
    return out


@kernel
def _update_eta(
    latents: Latents,
    j: int,
    rows: slice,
    log_f: np.ndarray,
    expected: np.ndarray,
    q: np.float32,
    rng: np.random.Generator,
) -> None:
    """Make a Metropolis–Hastings step for taxon j's η in each of `rows`.

    The prior of η is normal, about `log_f` + `expected` with precision `q`. The noise is drawn
    first, so that the main loop vectorises.
    """
    counts = latents.counts[j, rows]
    log_counts = latents.log_counts[j, rows]
    u = latents.u[j, rows]
    z = latents.z[j, rows]
    noise, slack = draw_noise(len(u), rng)
    for i in range(len(u)):
        y = counts[i]
        eta = log_f[i] + u[i]
        centre = log_f[i] + expected[i]
        mode, curvature = _eta_proposal(y, log_counts[i], centre, q)
        step = mode - eta + noise[i] / np.sqrt(curvature)
        growth = fast_exp(min(eta, HUGE)) * _expm1(min(step, HUGE))  # of the Poisson mean
        log_likelihood = y * step - (growth if z[i] else ZERO)
        middle = eta + step * np.float32(0.5)  # a normal's log ratio is step × its slope midway
        log_prior = q * step * (centre - middle)
        log_proposal = curvature * step * (mode - middle)
        u[i] += step if log_likelihood + log_prior - log_proposal > -slack[i] else ZERO


@kernel
def _eta_proposal(
    y: np.float32, log_y: np.float32, centre: np.float32, q: np.float32
) -> tuple[np.float32, np.float32]:
    """Give the mode and precision of a normal near η's posterior. If y = 0, it is the prior."""
    mode = (y * log_y + q * centre) / (y + q)  # a count y is like log y seen with precision y
    rate = fast_exp(min(mode, HUGE))
    rate = rate if y > 0 else ZERO
    mode += (y - rate - q * (mode - centre)) / (rate + q)  # one Newton step
    return mode, min(rate, y) + q  # the wider of two guesses, since the left tail is heavy


@fast_kernel
def _expm1(x: np.float32) -> np.float32:
    """Give exp x − 1 to five digits even near 0, where a large count would magnify any error."""
    series = x + x * x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24)))
    return series if abs(x) < np.float32(0.1) else fast_exp(x) - ONE
