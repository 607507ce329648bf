"""Priors on past climate. Each lives on the hull of the modern climates."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.samplers.hull import Hull
from zanicc_lite.samplers.importance import systematic
from zanicc_lite.support.parallel import n_threads, thread_map
from zanicc_lite.trees.bins import bin_centres, to_bins

Prior = str | Callable[[np.ndarray], np.ndarray] | Any  # or anything with a `pdf`
SHARED = ("core", "site")  # these start from the modern prior, and `core_prior` does the rest
PRIORS = (*SHARED, "modern", "uniform")

# The model.
UNIFORM_SHARE = 0.1  # of the modern prior, so that no climate in the hull is ruled out
SMOOTHING = 0.5  # the modern prior's mean kernel width, as a share of Scott's rule
NEIGHBOURS = 5  # modern cells from which a climate may take its nuisance inputs

# The effort.
BATCH = 16_384  # points that a thread draws at a time
RETRIES = 30  # tries at a point inside the hull
POOL = 200_000  # uniform points from which a user's prior is first resampled
LEAST_SIZE = 10  # the effective number of those that it must give weight to
STEPS = 10  # Metropolis steps that then part the copies


class ClimatePrior:
    """A prior that can be drawn from, for the climate variables of one calibration.

    Parameters
    ----------
    calibration : Calibration
    prior : {"modern", "uniform"}, callable or distribution
        ``"uniform"`` is the paper's prior. ``"modern"`` puts 90% of its mass near the climates of
        the modern samples, and the rest uniformly. A function takes climates of shape (n, p) in
        natural units and returns their n densities, up to a constant. A frozen SciPy
        distribution also serves. Nuisance inputs always come from modern samples of like climate.
    uniform_share, smoothing : float
        Of the modern prior: the share that is uniform, and its mean step in Scott's bandwidths.
    """

    def __init__(
        self,
        calibration: Calibration,
        prior: Prior,
        uniform_share: float = UNIFORM_SHARE,
        smoothing: float = SMOOTHING,
    ) -> None:
        self.uniform_share = uniform_share
        self.smoothing = smoothing
        self.calibration = calibration
        self.name = prior_name(prior)
        if self.name in SHARED:
            raise InputError(f"The prior {prior!r} needs a whole core. Use it through reconstruct.")
        self.hull = Hull(calibration.hull_points)
        self.limits = physical_limits(calibration)
        self.p = len(calibration.variables)
        self._prior: Any = prior

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Draw `n` climates, each followed by its nuisance inputs: shape (n, n_inputs)."""
        if self.name == "modern":
            n_uniform = round(self.uniform_share * n)
            x = np.vstack([self._modern(n - n_uniform, rng), self._uniform(n_uniform, rng)])
        elif self.name == "uniform":
            x = self._uniform(n, rng)
        else:
            x = self._placed(self._from_density(n, rng), rng)
        return self.calibration.to_natural(x)

    def scatter(self, climates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Move each climate to a new place in its cell, leaving any posterior unchanged.

        The trees, and so the likelihood, are constant within a cell of bins. So are the modern and
        the uniform prior. Under any other, the move is accepted by the Metropolis rule.
        """
        x = self.calibration.to_model(climates)
        cells = to_bins(x, self.calibration.edges).T
        at_a_limit = (x == self.limits[0]) | (x == self.limits[1])
        moved = np.where(at_a_limit, x, self._within(cells, rng))
        accept = self.hull.contains(moved[:, : self.p])
        if self.name not in ("modern", "uniform"):
            accept &= rng.random(len(x)) * self._height(x) < self._height(moved)
        return self.calibration.to_natural(np.where(accept[:, None], moved, x))

    def density(self, climates: np.ndarray) -> np.ndarray:
        """Evaluate the user's prior, and refuse an answer that is no density."""
        function = getattr(self._prior, "pdf", self._prior)
        values = np.asarray(function(climates), dtype=np.float64).ravel()
        if len(values) != len(climates) or not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(
                "The prior must return one finite density of 0 or more (not its log) for each row "
                f"of a table with the columns {', '.join(self.calibration.variables)}."
            )
        return values

    def _height(self, x: np.ndarray) -> np.ndarray:
        """Give the density on the model's scale. For a user's, a log brings a Jacobian."""
        model = self.calibration
        logs = x[:, [model.variables.index(name) for name in model.logged]]
        return self.density(model.to_natural(x[:, : self.p])) * np.exp(logs.sum(axis=1))

    def _uniform(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self._placed(self.hull.sample(n, rng), rng)

    def _placed(self, climates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Give each climate the nuisance inputs of one of the modern cells most like it."""
        model = self.calibration
        if not model.nuisance:
            return climates
        n_nearest = min(NEIGHBOURS, len(self._sites))
        tree = KDTree(self._sites[:, : self.p] / model.scale)
        _, nearest = tree.query(
            climates / model.scale, range(1, n_nearest + 1), workers=n_threads()
        )
        chosen = nearest[np.arange(len(climates)), rng.integers(n_nearest, size=len(climates))]
        return np.hstack([climates, self._sites[chosen, self.p :]])

    @cached_property
    def _sites(self) -> np.ndarray:
        return bin_centres(self.calibration.cells, self.calibration.edges)

    def _modern(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Draw from the histogram of modern climates, smoothed by moving whole bins."""
        chosen = systematic(self.calibration.cell_counts, n, rng.random())
        batches = np.array_split(chosen, 1 + n // BATCH)
        tasks = list(zip(batches, rng.spawn(len(batches)), strict=True))
        return np.vstack(list(thread_map(lambda task: self._near_cells(*task), tasks)))

    def _near_cells(self, chosen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a point near each of the `chosen` modern cells.

        The kernel's width is exponential, which keeps the peaks and still fills the gaps. A
        climate at a physical limit stays exactly there, and nuisance inputs stay in their bins.
        """
        model = self.calibration
        cells = model.cells[chosen].astype(np.int64)
        last_bin = model.edges.shape[1] - 2
        scott = model.scale * model.cell_counts.sum() ** (-1 / (cells.shape[1] + 4))
        bin_width = np.diff(model.edges).mean(axis=1)
        mean_width = self.smoothing * np.pad(scott, (0, len(model.nuisance))) / bin_width
        limit = np.select([cells == 0, cells == last_bin], list(self.limits), np.nan)

        points = self._sites[chosen]
        rows = np.arange(len(chosen))
        for _ in range(RETRIES):
            width = mean_width * rng.exponential(size=(len(rows), 1))
            near = np.rint(rng.normal(cells[rows], width)).astype(np.int64)
            near = np.where((near >= 0) & (near <= last_bin), near, cells[rows])
            trial = np.where(np.isnan(limit[rows]), self._within(near, rng), limit[rows])
            inside = self.hull.contains(trial[:, : self.p])
            points[rows[inside]] = trial[inside]
            rows = rows[~inside]
            if len(rows) == 0:
                return points
        points[rows, : self.p] = self.hull.sample(len(rows), rng)  # those that never landed inside
        return points

    def _from_density(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Resample uniform points by the density, then part the copies by Metropolis steps."""
        pool = self.hull.sample(POOL, rng)
        weights = self._height(pool)
        if not weights.any() or 1 / np.sum((weights / weights.sum()) ** 2) < LEAST_SIZE:
            raise InputError(
                "The prior has almost no mass among the modern climates. Widen it, and check that "
                f"it takes {', '.join(self.calibration.variables)} in that order and natural units."
            )
        points = pool[rng.permutation(systematic(weights, n, rng.random()))]
        height = self._height(points)
        for _ in range(STEPS):
            step = (rng.permutation(points) - rng.permutation(points)) / 2  # of the prior's shape
            trial = np.where(self.hull.contains(points + step)[:, None], points + step, points)
            trial_height = self._height(trial)
            accept = rng.random(n) * height < trial_height
            points[accept] = trial[accept]
            height[accept] = trial_height[accept]
        return points

    def _within(self, cells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a point uniformly in each cell."""
        edges = self.calibration.edges
        inputs = np.arange(cells.shape[1])
        low = edges[inputs, cells]
        return low + (edges[inputs, cells + 1] - low) * rng.random(cells.shape)


def physical_limits(calibration: Calibration) -> np.ndarray:
    """Find the ends of each variable's range at which modern samples pile up, as AET/PET at 1.

    Such an end holds a tenth of the samples, and five times as many as the next bin. The result
    has shape (2, n_inputs), for the low ends and the high, with NaN for an ordinary end.
    """
    weights = calibration.cell_counts
    n_bins = calibration.edges.shape[1] - 1
    tally = np.array([np.bincount(bins, weights, n_bins) for bins in calibration.cells.T])
    at_end = tally[:, [0, -1]]
    beside_end = tally[:, [1, -2]]
    piled = (at_end > 0.1 * weights.sum()) & (at_end > 5 * beside_end)
    return np.where(piled, calibration.edges[:, [0, -1]], np.nan).T


def prior_name(prior: Prior) -> str:
    """Check a prior, and name it for a record of the settings."""
    if isinstance(prior, str):
        check_choice("prior", prior, PRIORS)
        return prior
    if not callable(getattr(prior, "pdf", prior)):
        raise InputError(
            f"The prior must be one of {', '.join(PRIORS)}, or a density function, not {prior!r}."
        )
    return f"custom ({getattr(prior, '__name__', type(prior).__name__)})"
