"""Appendix B's rivals: Dirichlet-multinomial models of one climate variable.

Both take counts to be DM(N, α(x)), and so have no structural zeros. DM-BUMMER (Vasko, Toivonen
and Korhola 2000) gives each taxon a Gaussian response curve α. DM-GP (Tipton et al. 2019) gives
log α a low-rank Gaussian-process prior. Curves are functions of standardised climate.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammaln, softmax

from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.samplers.ess import naive_cut
from zanicc_lite.samplers.likelihood import RowLikelihood
from zanicc_lite.samples import Core, ModernSet
from zanicc_lite.teaching.hamiltonian import Energy, hamiltonian, laplace
from zanicc_lite.teaching.simulate import Simulation

KNOTS = 30
LENGTH_SCALES = (0.5, 1.0, 2.0, 4.0)  # in standard deviations of climate
AMPLITUDES = (1.0, 3.0, 9.0)  # prior standard deviations of log α
LOG_ALPHA_RANGE = (-100.0, 20.0)  # keeps the gamma functions finite and precise


class GaussianCurves:
    """α = a exp(−(x − b)² / c²). A priori log a, b and log c are normal, with sd 4, 2 and 1."""

    size = 3

    def __call__(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Give log α, shape (n, d), at climates (n,) for weights (size, d) of unit prior."""
        return 4 * weights[0] - ((x[:, None] - 2 * weights[1]) * np.exp(-weights[2])) ** 2

    def pull_back(self, x: np.ndarray, weights: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Turn a gradient in log α into a gradient in the weights, by the chain rule."""
        offset = x[:, None] - 2 * weights[1]
        precision = np.exp(-2 * weights[2])
        terms = [4 * slope, 4 * precision * offset * slope, 2 * precision * offset**2 * slope]
        return np.sum(terms, axis=1)


class ProcessCurves:
    """log α is a level plus a squared-exponential Gaussian process, interpolated from knots."""

    def __init__(self, x: np.ndarray, length_scale: float, amplitude: float) -> None:
        self.knots = np.linspace(x.min(), x.max(), KNOTS)
        self.length_scale = length_scale
        values, vectors = np.linalg.eigh(self._correlation(self.knots))
        needed = values > 1e-5 * values.max()
        self.loadings = amplitude * vectors[:, needed] / np.sqrt(values[needed])
        self.size = int(needed.sum()) + 1

    def __call__(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Give log α, shape (n, d), at climates (n,) for weights (size, d) of unit prior."""
        return 4 * weights[0] + self._correlation(x) @ (self.loadings @ weights[1:])

    def pull_back(self, x: np.ndarray, weights: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Turn a gradient in log α into a gradient in the weights, by the chain rule."""
        return np.vstack(
            [4 * slope.sum(axis=0), self.loadings.T @ (self._correlation(x).T @ slope)]
        )

    def _correlation(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 / self.length_scale**2 * (x[:, None] - self.knots) ** 2)


Curves = GaussianCurves | ProcessCurves


@dataclass(frozen=True, eq=False, repr=False)
class Rival:
    """A fitted DM-BUMMER or DM-GP model, as `fit_rival` returns it."""

    curves: Curves
    weights: np.ndarray  # (n_draws, curves.size, n_taxa)
    taxa: tuple[str, ...]
    centre: float
    scale: float

    def theta(self, climate: ArrayLike) -> np.ndarray:
        """Give the expected composition, (n_draws, n, n_taxa), at climates of shape (n, 1)."""
        x = self._standardised(climate)
        return softmax([self.curves(x, weights) for weights in self.weights], axis=2)

    def reconstruct(
        self, core: Core, *, draws: int = 1000, seed: int = 0, progress: bool = True
    ) -> np.ndarray:
        """Invert the model by ESS in the naive cut, giving climates (n_samples, draws, 1)."""
        if core.taxa != self.taxa:
            raise InputError(f"{core.name}: give the core the model's taxa, in the same order.")
        check_whole("draws", draws, 1)

        def likelihood(draw: int, rng: np.random.Generator) -> RowLikelihood:
            return lambda rows, climate: dirichlet_multinomial(
                core.counts[rows], self.curves(self._standardised(climate), self.weights[draw])
            )

        prior = np.array([self.centre]), np.array([[self.scale**2]])
        sizes = len(core), len(self.weights)
        return naive_cut(likelihood, *sizes, *prior, draws=draws, seed=seed, progress=progress)

    def _standardised(self, climate: ArrayLike) -> np.ndarray:
        return (np.ravel(np.asarray(climate, dtype=np.float64)) - self.centre) / self.scale


def fit_rival(modern: ModernSet, model: str, *, keep: int = 1000, seed: int = 0) -> Rival:
    """Fit one of Appendix B's rival models by Hamiltonian Monte Carlo.

    Parameters
    ----------
    modern : ModernSet
        Samples with one climate variable.
    model : {"bummer", "gp"}
        Gaussian response curves, or Gaussian-process ones. The process has the length scale
        and amplitude, from a grid of twelve, with the highest marginal likelihood.
    keep : int
        Number of posterior draws.
    seed : int
        Seed of the random numbers.
    """
    check_choice("model", model, ["bummer", "gp"])
    check_whole("keep", keep, 1)
    if len(modern.variables) != 1 or np.ptp(modern.climate) == 0:
        raise InputError(f"{modern.name}: the rival models need one climate variable that varies.")
    centre = float(modern.climate.mean())
    scale = float(modern.climate.std(ddof=1))
    x = (modern.climate[:, 0] - centre) / scale
    d = len(modern.taxa)
    choices: list[Curves] = [GaussianCurves()]
    if model == "gp":
        choices = [ProcessCurves(x, *pair) for pair in product(LENGTH_SCALES, AMPLITUDES)]
    energies: list[Energy] = [partial(_energy, curves, x, modern.counts) for curves in choices]
    guides = [laplace(e, np.zeros(c.size * d)) for e, c in zip(energies, choices, strict=True)]
    best = int(np.argmax([guide.log_evidence for guide in guides]))
    weights = hamiltonian(energies[best], guides[best], keep, np.random.default_rng(seed))
    return Rival(choices[best], weights.reshape(keep, -1, d), modern.taxa, centre, scale)


def oracle(world: Simulation, *, draws: int = 1000, seed: int = 0) -> np.ndarray:
    """Reconstruct a `simulate_gradient` core knowing the true model, which no method can beat.

    The likelihood is a sum over every set of taxa that might be switched on. The modern climates
    are draws from the true prior, so resampling them by likelihood gives the posterior, of shape
    (n_samples, draws, 1).
    """
    check_whole("The number of taxa", len(world.core.taxa), 1, 10)
    counts = world.core.counts
    zeta = world.zeta
    likelihood = np.full((len(counts), len(zeta)), -np.inf)
    for on in map(np.array, product([True, False], repeat=zeta.shape[1])):
        rows = (counts[:, ~on] == 0).all(axis=1)  # the samples that these switches allow
        with np.errstate(divide="ignore"):
            chance = np.log(np.where(on, 1 - zeta, zeta).prod(axis=1) / (1 - zeta.prod(axis=1)))
        given = dirichlet_multinomial(counts[rows][:, None, on], np.log(world.alpha[:, on]))
        likelihood[rows] = np.logaddexp(likelihood[rows], chance + given)
    rng = np.random.default_rng(seed)
    return np.array([rng.choice(world.modern.climate, draws, p=softmax(row)) for row in likelihood])


def dirichlet_multinomial(counts: np.ndarray, log_alpha: np.ndarray) -> np.ndarray:
    """Give the log probability of each row of counts, less the multinomial coefficient."""
    alpha = np.exp(np.clip(log_alpha, *LOG_ALPHA_RANGE))
    total = alpha.sum(axis=-1)
    each = gammaln(counts + alpha) - gammaln(alpha)
    return each.sum(axis=-1) + gammaln(total) - gammaln(counts.sum(axis=-1) + total)


def _energy(
    curves: Curves, x: np.ndarray, counts: np.ndarray, flat: np.ndarray
) -> tuple[float, np.ndarray]:
    """Give minus the log posterior of the flattened weights, and its gradient."""
    weights = flat.reshape(curves.size, -1)
    with np.errstate(all="ignore"):  # a wild trajectory gives NaN, and is rejected
        log_alpha = curves(x, weights)
        alpha = np.exp(np.clip(log_alpha, *LOG_ALPHA_RANGE))
        total = alpha.sum(axis=1, keepdims=True)
        shared = digamma(total) - digamma(counts.sum(axis=1, keepdims=True) + total)
        slope = alpha * (digamma(counts + alpha) - digamma(alpha) + shared)
        height = flat @ flat / 2 - dirichlet_multinomial(counts, log_alpha).sum()
        return height, flat - curves.pull_back(x, weights, slope).ravel()
