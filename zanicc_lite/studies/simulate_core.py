"""Simulated cores: a climate history with drift and a jump, and the pollen that it leaves."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from zanicc_lite.calibration.error_correlation import ErrorCorrelation, distances
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.distribution import covariance_root
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samples import Core
from zanicc_lite.support.autoregression import autoregress
from zanicc_lite.trees.bins import bin_centres

OLDEST = 20_000  # years BP
JUMP_AGE = 11_700  # years BP
JUMP = 1.5  # in standard deviations of modern climate
DRIFT = 0.2  # in standard deviations of modern climate
DRIFT_YEARS = 5000
VEGETATION_YEARS = 10_000  # how long a simulated lake's departure from its climate lasts


def simulate_core(
    calibration: Calibration | None = None,
    *,
    n_samples: int = 200,
    grains: int = 400,
    autocorrelation: float = 0.0,
    seed: int = 0,
) -> tuple[Core, np.ndarray]:
    """Simulate 20,000 years of climate, and draw pollen counts from a calibration.

    The climate drifts about one modern climate until 11,700 BP. It then jumps to another, about
    1.5 standard deviations away, in which the first variable is higher. Any nuisance inputs, such
    as the place, are those of the two modern sites.

    Parameters
    ----------
    calibration : Calibration, optional
        One of its posterior draws makes the pollen. The default is that for the world.
    n_samples : int
        Samples, unevenly spaced in age, the youngest first.
    grains : int
        Grains counted in each sample.
    autocorrelation : float
        Between the random effects of neighbouring samples, from 0 (the paper's model) to below 1.
    seed : int
        The history that a seed gives does not depend on `grains` or `autocorrelation`.

    Returns
    -------
    core : Core
    climate : ndarray, shape (n_samples, n_variables)
        The truth, in natural units. It lies inside the hull of the modern climates.
    """
    calibration = Calibration.bundled() if calibration is None else calibration
    check_whole("n_samples", n_samples, 2, 100_000)
    check_whole("grains", grains, 1, 10_000_000)
    check_whole("seed", seed, 0)
    if not 0 <= autocorrelation < 1:
        raise InputError(f"autocorrelation must be from 0 to below 1, not {autocorrelation!r}.")
    rng = np.random.default_rng(seed)
    age = (np.arange(n_samples) + rng.uniform(0.1, 0.9, n_samples)) * OLDEST / n_samples
    inputs = calibration.to_natural(_history(calibration, age, rng))

    draw = int(rng.integers(calibration.n_draws))
    log_f, probit = calibration.surfaces(inputs, draw)
    root = covariance_root(calibration.covariance[draw].astype(np.float64))
    log_abundance = log_f + autoregress(rng.standard_normal(log_f.shape), autocorrelation) @ root
    absent = rng.random(probit.shape) < ndtr(probit)
    counts = _counts(log_abundance, probit, absent, grains, rng)
    core = Core(counts, calibration.taxa, age, name="simulated core")
    return core, inputs[:, : len(calibration.variables)]


def simulate_region(
    calibration: Calibration, places: ArrayLike, *, n_samples: int = 30, seed: int = 0
) -> tuple[list[Core], np.ndarray, np.ndarray]:
    """Simulate lakes that all lived through one history of climate, as in `simulate_core`.

    Each lake's vegetation departs from what the climate predicts, in a way that lasts for
    millennia and that it partly shares with its neighbours. The first two cores span the whole
    history, and the others end at random, after 8,000 years or more.

    Parameters
    ----------
    calibration : Calibration
    places : array_like, shape (n_lakes, 2)
        Latitudes and longitudes. Only the distances between them matter to the pollen.
    n_samples : int
        In each core, from 2 to 80.
    seed : int

    Returns
    -------
    cores : list of Core
    age : ndarray, shape (200,)
    climate : ndarray, shape (200, n_variables)
        The truth at each age, in natural units.
    """
    check_whole("n_samples", n_samples, 2, 80)
    check_whole("seed", seed, 0)
    places = np.asarray(places, dtype=float)
    rng = np.random.default_rng(seed)
    age = np.arange(50.0, OLDEST, 100)
    inputs = calibration.to_natural(_history(calibration, age, rng))
    draw = int(rng.integers(calibration.n_draws))
    log_f, probit = calibration.surfaces(inputs, draw)
    root = covariance_root(calibration.covariance[draw].astype(np.float64))

    shape = (len(age), 2, len(calibration.taxa), len(places))
    lasting = autoregress(rng.standard_normal(shape), np.exp(-100 / VEGETATION_YEARS))
    neighbours = np.linalg.cholesky(ErrorCorrelation().among(distances(places, places)))
    departures = np.sqrt(0.9) * lasting @ neighbours.T + np.sqrt(0.1) * rng.standard_normal(shape)
    cores = []
    for k, place in enumerate(places):
        end = len(age) if k < 2 else rng.integers(80, len(age))
        rows = np.linspace(0, end - 1, n_samples).round().astype(int)
        effects, luck = departures[rows, :, :, k].swapaxes(0, 1)
        counts = _counts(log_f[rows] + effects @ root, probit[rows], luck < probit[rows], 400, rng)
        cores.append(
            Core(counts, calibration.taxa, age[rows], name=f"Lake {k + 1}", place=tuple(place))
        )
    return cores, age, inputs[:, : len(calibration.variables)]


def _counts(
    log_abundance: np.ndarray,
    probit: np.ndarray,
    absent: np.ndarray,
    grains: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Count the grains of the taxa that are present."""
    empty = absent.all(axis=1)
    absent[empty, probit[empty].argmin(axis=1)] = False  # every sample holds some pollen
    return rng.multinomial(grains, softmax(np.where(absent, -np.inf, log_abundance), axis=1))


def _history(calibration: Calibration, age: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the inputs on the trees' scale. Nuisance inputs jump too, but do not drift."""
    hull = Hull(calibration.hull_points)
    scale = calibration.scale
    p = len(calibration.variables)
    shares = calibration.cell_counts / calibration.cell_counts.sum()
    sites = bin_centres(rng.choice(calibration.cells, 50, p=shares), calibration.edges)
    miss = np.abs(np.linalg.norm((sites[1:, :p] - sites[0, :p]) / scale, axis=1) - JUMP)
    before, after = sorted([sites[0], sites[1 + miss.argmin()]], key=lambda site: site[0])
    inputs = np.where(age[:, None] > JUMP_AGE, before, after)

    memory = np.exp(-OLDEST / len(age) / DRIFT_YEARS)
    climate = inputs[:, :p] + DRIFT * scale * autoregress(
        rng.standard_normal((len(age), p)), memory
    )
    climate = climate.clip(calibration.edges[:p, 0], calibration.edges[:p, -1])
    while (outside := ~hull.contains(climate)).any():
        climate[outside] += 0.01 * (calibration.centre - climate[outside])
    return np.hstack([climate, inputs[:, p:]])
