"""Algorithm 5: elliptical slice sampling (ESS), free or constrained (cESS), in the naive cut."""

from collections.abc import Callable
from functools import partial

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.likelihood import (
    RowLikelihood,
    count_chains,
    estimate_rows,
    parameter_draws,
)
from zanicc_lite.samplers.monte_carlo_error import rhat_of_climates
from zanicc_lite.support.parallel import progress_bar, thread_map

Likelihood = Callable[[int, np.random.Generator], RowLikelihood]
MAX_SHRINKS = 60  # by then the bracket is some 1e-13 of the ellipse, and the point stays put
PRIOR_STEPS = 20  # slice steps without the pollen, which take the starting points to the prior
GROUP = 512  # the most samples that advance together on one thread
LEG = 50  # steps between reports of progress
LATENT_DRAWS = 100  # the paper's T
ETA = 50.0  # the sharpness of the hull's edge: the paper's η, and the book's κ


def slice_step(
    x: np.ndarray, nu: np.ndarray, log_likelihood: RowLikelihood, rng: np.random.Generator
) -> np.ndarray:
    """Move each row of `x` by one elliptical slice step (Murray, Adams and MacKay 2010).

    The prior is normal with mean zero, and `nu` holds a draw from it for each row. A rejected
    angle becomes the end of the bracket on its own side, so the bracket closes on the current
    point, which is always acceptable.
    """
    x = x.copy()
    rows = np.arange(len(x))  # those that have yet to move
    threshold = log_likelihood(rows, x) - rng.exponential(size=len(x))
    angle = rng.uniform(0, 2 * np.pi, size=len(x))
    low = angle - 2 * np.pi
    high = angle
    for _ in range(MAX_SHRINKS):
        proposal = x[rows] * np.cos(angle)[:, None] + nu[rows] * np.sin(angle)[:, None]
        accept = log_likelihood(rows, proposal) > threshold[rows]
        x[rows[accept]] = proposal[accept]
        if accept.all():
            break
        rows = rows[~accept]
        low = np.where(angle < 0, angle, low)[~accept]
        high = np.where(angle < 0, high, angle)[~accept]
        angle = low + (high - low) * rng.random(len(rows))
    return x


def soft_hull(hull: Hull | None, x: np.ndarray, eta: float) -> np.ndarray:
    """Give the log of the smooth indicator ∏ 1 / (1 + exp(κ (a·x − b))) at each row of `x`."""
    if hull is None:
        return np.zeros(len(x))
    beyond = (eta * (x @ hull.normals.T - hull.offsets)).astype(np.float32)
    # This is log(1 + exp(beyond)), arranged so that exp can neither overflow nor underflow.
    penalty = np.maximum(beyond, 0) + np.log1p(np.exp(-np.minimum(abs(beyond), 30)))
    return -penalty.sum(axis=1)


def naive_cut(
    likelihood: Likelihood,
    n_samples: int,
    n_parameter_draws: int,
    mean: np.ndarray,
    covariance: np.ndarray,
    *,
    draws: int,
    seed: int = 0,
    progress: bool = True,
    hull_points: np.ndarray | None = None,
    eta: float = ETA,
    prior_inflation: float = 1.0,
) -> np.ndarray:
    """Algorithm 5: one slice step for each posterior draw, for any forward model.

    With one parameter draw and an exact likelihood, each chain targets its sample's posterior
    exactly. With several it is the naive cut: the target moves at every step and the chain lags
    behind, so it only approximates the cut posterior. Chains start from the prior and, as in
    the paper, no draw is discarded.

    Parameters
    ----------
    likelihood : callable
        ``likelihood(draw, rng)`` returns a function of sample numbers, shape (m,), and their
        climates, shape (m, p), that gives m log-likelihoods and is not itself random.
    n_samples, n_parameter_draws : int
    mean, covariance : ndarray, shapes (p,) and (p, p)
        Of the modern climates, in natural units.
    draws, seed, progress
        The length of each chain, its seed, and whether to show a progress bar.
    hull_points : ndarray, shape (n_points, p), optional
        If given, the prior is cut off softly at their hull, which makes this cESS.
    eta : float
        The sharpness of that edge, per standard deviation of modern climate.
    prior_inflation : float
        The prior's covariance, as a multiple of `covariance`.

    Returns
    -------
    ndarray, shape (n_samples, draws, p)
    """
    for name, value in {"eta": eta, "prior_inflation": prior_inflation}.items():
        if not (isinstance(value, int | float | np.number) and 0 < value <= 1e6):
            raise InputError(f"{name} must be a positive number up to a million, not {value!r}.")
    scale = np.sqrt(np.diag(covariance))  # the chains run on the standardised scale
    root = np.linalg.cholesky(prior_inflation * covariance / np.outer(scale, scale))
    hull = None if hull_points is None else Hull((hull_points - mean) / scale)
    stored = parameter_draws(n_parameter_draws, draws)
    groups = np.array_split(np.arange(n_samples), -(-n_samples // GROUP))
    rngs = np.random.default_rng(seed).spawn(len(groups))
    states = [np.zeros((len(group), len(mean))) for group in groups]
    result = np.empty((n_samples, draws, len(mean)), dtype=np.float32)

    def target(g: int, pollen: RowLikelihood | None, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
        edge = soft_hull(hull, x, eta)
        return edge if pollen is None else edge + pollen(groups[g][rows], mean + scale * x)

    def advance(steps: range, g: int) -> None:
        """Move group `g`. Steps before 0 see no pollen, and step 0 overwrites what they store."""
        for r in steps:
            pollen = likelihood(int(stored[r]), rngs[g]) if r >= 0 else None
            nu = rngs[g].standard_normal(states[g].shape) @ root.T
            states[g] = slice_step(states[g], nu, partial(target, g, pollen), rngs[g])
            result[groups[g], max(r, 0)] = mean + scale * states[g]

    with progress_bar(PRIOR_STEPS + draws, "Slice sampling" if progress else None) as bar:
        for start in range(-PRIOR_STEPS, draws, LEG):
            steps = range(start, min(start + LEG, draws))
            list(thread_map(partial(advance, steps), range(len(groups))))
            bar.update(len(steps))
    return result


def ess(
    counts: np.ndarray,
    calibration: Calibration,
    *,
    draws: int,
    seed: int = 0,
    progress: bool = True,
    latent_draws: int = LATENT_DRAWS,
    unbiased: bool = True,
    prior_inflation: float = 1.0,
    eta: float | None = None,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Run Algorithm 5 on ZANIM-LN-BART: ESS, or cESS if `eta` is given.

    As in the paper, each step estimates the likelihood afresh, at the current point too. We
    hold the latent draws fixed within a step, so that it is an exact slice step for the prior
    times that estimate, and ends. From step to step the latent draws are cut just as the
    parameters are, so the chain is exact only as T grows. Keeping the old estimate instead
    (a pseudo-marginal chain) would be exact for fixed parameters, but with hundreds of grains
    the estimate is so noisy that such a chain sticks at its luckiest latent draw.

    Arguments are those of `sir` and `naive_cut`. The diagnostics are ``autocorrelation``, the
    largest over the variables at lag 1, ``outside_hull``, the share of draws there, and ``rhat``.
    """
    counts = np.ascontiguousarray(counts, dtype=np.float32)
    climate = naive_cut(
        lambda draw, rng: estimate_rows(counts, calibration, draw, latent_draws, unbiased, rng),
        len(counts),
        calibration.n_draws,
        calibration.centre,
        calibration.climate_covariance,
        draws=draws,
        seed=seed,
        progress=progress,
        hull_points=None if eta is None else calibration.hull_points,
        eta=1.0 if eta is None else eta,
        prior_inflation=prior_inflation,
    )
    return climate, {
        "autocorrelation": np.array([_autocorrelation(chain) for chain in climate]),
        "outside_hull": 1 - Hull(calibration.hull_points).contains(climate).mean(axis=1),
        "rhat": rhat_of_climates(climate, count_chains(calibration)),
    }


cess = partial(ess, eta=ETA)


def _autocorrelation(chain: np.ndarray) -> float:
    """Give the largest lag-1 autocorrelation of the columns; 1 if the chain never moved."""
    variance = chain.var(axis=0, dtype=np.float64)
    jumps = np.mean(np.diff(chain, axis=0).astype(np.float64) ** 2, axis=0)
    return float(1 - np.min(jumps / np.maximum(2 * variance, np.finfo(float).tiny)))
