"""The paper's two simulated worlds: section 3 (`simulate_surfaces`) and Appendix B."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import softmax

from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samples import Core, ModernSet

MAX_SURFACE_SAMPLES = 10_000  # the Gaussian process needs a matrix of this size squared

# Mean modern counts of the 28 taxa, from Table 1 of Menezes et al.
MODERN_ABUNDANCE = (
    *(10.81, 69.92, 38.35, 140.03, 2.27, 1.72, 3.03, 39.33, 7.31, 51.24, 1.15, 14.90, 13.21),
    *(103.08, 17.51, 1.60, 10.28, 4.68, 1.12, 87.09, 225.28, 4.80, 2.02, 77.80, 19.77, 18.10),
    *(1.54, 9.52),
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated samples, with the truth behind them.

    Attributes
    ----------
    modern : ModernSet
        The samples to fit to.
    core : Core
        The samples to reconstruct.
    truth : numpy.ndarray, shape (n_fossil, n_variables)
        The climate of each sample of `core`.
    alpha, zeta : numpy.ndarray, shape (n_modern, n_taxa)
        The true abundance and chance of a structural zero at each modern sample.
    """

    modern: ModernSet
    core: Core
    truth: np.ndarray
    alpha: np.ndarray
    zeta: np.ndarray

    @property
    def theta(self) -> np.ndarray:
        """The true composition at each modern sample: `alpha` as proportions."""
        return self.alpha / self.alpha.sum(axis=1, keepdims=True)


def simulate_surfaces(
    n_variables: int = 2,
    *,
    n_modern: int = 1000,
    n_fossil: int = 100,
    hull_points: ArrayLike | None = None,
    abundance: Sequence[float] = MODERN_ABUNDANCE,
    length_scale: float = 5.0,
    kernel_power: float = 1.0,
    n_factors: int = 21,
    loadings: tuple[float, float] = (0.0, 1.0),
    variances: tuple[float, float] = (0.3, 0.4),
    zero_powers: tuple[float, float] = (0.01, 0.2),
    totals: tuple[int, int] = (1000, 2000),
    seed: int = 0,
) -> Simulation:
    """Simulate ZANIM-LN counts over random response surfaces, as in the paper's section 3.

    The defaults are the printed recipe. The authors' scripts differ in having
    ``kernel_power=2`` and ``n_modern=900``.

    Parameters
    ----------
    n_variables : int
        How many columns of `hull_points` to use.
    n_modern, n_fossil : int
        Numbers of samples, at most 10,000 together.
    hull_points : array_like, shape (n_points, at least n_variables), optional
        Climates are uniform on the convex hull of these. By default they are the modern GDD5,
        MTCO and AET/PET, standardised, as the paper's calibration records them.
    abundance : sequence of float
        A typical count for each taxon. Its log is the mean of the taxon's surface.
    length_scale, kernel_power : float
        Surfaces are Gaussian processes with correlation exp(−distance^power / length_scale).
    n_factors : int
        Columns of Γ, in the random effects' covariance Γ Γᵀ + diag(ψ).
    loadings, variances : (float, float)
        Γ is uniform on the first range, and ψ is evenly spaced over the second.
    zero_powers : (float, float)
        Range of the uniform ρ, in ζ = 1 − θ^ρ.
    totals : (int, int)
        Range of the uniform number of grains in a sample.
    seed : int
        The climates, θ and ζ that a seed gives do not depend on `totals`.
    """
    _check_sizes(n_modern, n_fossil, seed)
    check_whole("n_modern + n_fossil", n_modern + n_fossil, 2, MAX_SURFACE_SAMPLES)
    check_whole("n_factors", n_factors, 0)
    check_whole("The lower of totals", totals[0], 1, totals[1])
    _check_positive(abundance=abundance, length_scale=length_scale, kernel_power=kernel_power)
    _check_positive(or_zero=True, variances=variances, zero_powers=zero_powers)
    if kernel_power > 2:
        raise InputError("kernel_power must be at most 2, or the kernel is no covariance.")
    rng = np.random.default_rng(seed)
    n = n_modern + n_fossil
    d = len(abundance)
    climate = _hull(hull_points, n_variables).sample(n, rng)
    correlation = np.exp(-(cdist(climate, climate) ** kernel_power) / length_scale)
    surfaces = np.linalg.cholesky(correlation + 1e-6 * np.eye(n)) @ rng.standard_normal((n, d))
    theta = softmax(np.log(abundance) + surfaces, axis=1)
    zeta = 1 - theta ** rng.uniform(*zero_powers, d)
    effects = rng.standard_normal((n, n_factors)) @ rng.uniform(*loadings, (n_factors, d))
    effects += rng.standard_normal((n, d)) * np.sqrt(np.linspace(*variances, d))
    vartheta = _switch_off(np.log(theta) + effects, zeta, rng)
    counts = rng.multinomial(rng.integers(*totals, n, endpoint=True), vartheta)
    variables = tuple(f"x{k + 1}" for k in range(n_variables))
    return _split(counts, climate, theta, zeta, n_modern, variables, units=())


def simulate_gradient(
    *,
    n_modern: int = 1000,
    n_fossil: int = 100,
    mean: float = -9.0022,
    sd: float = 12.4011,
    heights: Sequence[float] = (4.3, 1.1, 3.2, 4.8),
    optima: Sequence[float] = (-6.0, -5.0, -2.0, 3.0),
    tolerances: Sequence[float] = (20.0, 15.0, 12.0, 10.0),
    zero_powers: Sequence[float] = (0.3, 0.1, 0.4, 0.2),
    concentration: float = 1.0,
    mean_total: float = 1000.0,
    seed: int = 0,
) -> Simulation:
    """Simulate zero-and-N-inflated Dirichlet-multinomial counts along MTCO, as in Appendix B.

    The defaults are the printed recipe, with the square restored to its response curve. The
    authors' scripts differ in having ``concentration=99`` and ``n_modern=900``.

    Parameters
    ----------
    n_modern, n_fossil : int
        Numbers of samples.
    mean, sd : float
        Of the normal distribution of MTCO, in °C.
    heights, optima, tolerances : sequence of float
        Each taxon's a, b and c, in α = a exp(−(x − b)² / c²).
    zero_powers : sequence of float
        Each taxon's ρ, in ζ = 1 − θ^ρ. Zero gives a taxon no structural zeros.
    concentration : float
        Multiplies every α. The larger it is, the less the counts are overdispersed.
    mean_total : float
        Mean of the Poisson number of grains in a sample. A total of 0 is raised to 1.
    seed : int
        Seed of the random numbers.
    """
    _check_sizes(n_modern, n_fossil, seed)
    _check_positive(sd=sd, heights=heights, tolerances=tolerances)
    _check_positive(concentration=concentration, mean_total=mean_total)
    _check_positive(or_zero=True, zero_powers=zero_powers)
    if not len(heights) == len(optima) == len(tolerances) == len(zero_powers):
        raise InputError("Give heights, optima, tolerances and zero_powers one value per taxon.")
    rng = np.random.default_rng(seed)
    climate = rng.normal(mean, sd, (n_modern + n_fossil, 1))
    log_alpha = np.log(heights) - ((climate - np.array(optima)) / tolerances) ** 2
    theta = softmax(log_alpha, axis=1)
    zeta = 1 - theta ** np.array(zero_powers)
    # Gamma(α) is Gamma(α + 1) U^(1/α), whose log does not underflow far from the optimum.
    alpha = concentration * np.exp(np.maximum(log_alpha, -600))
    log_gamma = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
    vartheta = _switch_off(log_gamma, zeta, rng)
    counts = rng.multinomial(np.maximum(rng.poisson(mean_total, len(climate)), 1), vartheta)
    return _split(counts, climate, alpha, zeta, n_modern, ("mtco",), units=("°C",))


def _switch_off(log_weight: np.ndarray, zeta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the structural zeros and normalise the rest. A sample with no taxon is redrawn."""
    absent = np.ones(zeta.shape, dtype=bool)
    for _ in range(10_000):
        empty = absent.all(axis=1)
        if not empty.any():
            return softmax(np.where(absent, -np.inf, log_weight), axis=1)
        absent[empty] = rng.random(zeta[empty].shape) < zeta[empty]
    raise InputError("Every taxon is nearly always absent. Lower zero_powers.")


def _hull(points: ArrayLike | None, n_variables: int) -> Hull:
    if points is None:
        bundled = Calibration.bundled("paper")
        points = (bundled.hull_points - bundled.centre) / bundled.scale
    points = np.atleast_2d(np.asarray(points, dtype=np.float64))
    check_whole("n_variables", n_variables, 1, points.shape[1])
    return Hull(points[:, :n_variables])


def _split(
    counts: np.ndarray,
    climate: np.ndarray,
    alpha: np.ndarray,
    zeta: np.ndarray,
    n: int,
    variables: tuple[str, ...],
    units: tuple[str, ...],
) -> Simulation:
    taxa = tuple(f"taxon {j + 1}" for j in range(counts.shape[1]))
    modern = ModernSet(counts[:n], taxa, climate[:n], variables, units, name="simulated samples")
    core = Core(counts[n:], taxa, name="simulated core")
    return Simulation(modern, core, climate[n:], alpha[:n], zeta[:n])


def _check_sizes(n_modern: int, n_fossil: int, seed: int) -> None:
    check_whole("n_modern", n_modern, 1)
    check_whole("n_fossil", n_fossil, 1)
    check_whole("seed", seed, 0)


def _check_positive(*, or_zero: bool = False, **constants: ArrayLike) -> None:
    for name, value in constants.items():
        value = np.asarray(value, dtype=np.float64)
        if not np.all(np.isfinite(value) & (value >= 0 if or_zero else value > 0)):
            allowed = "positive or zero" if or_zero else "positive"
            raise InputError(f"{name} must be {allowed}, not {value}.")
