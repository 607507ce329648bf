"""One Markov chain for the ZANIM-LN-BART model of section 2.2.

A Gibbs sampler may visit its unknowns in any fixed order, and take its random numbers from any
independent streams. Our choices of both are arbitrary, but they decide which draws a seed gives.
"""

import numpy as np
from scipy.linalg import helmert
from scipy.special import polygamma

from zanicc_lite.forward.factors import initial_factors, update_factors
from zanicc_lite.forward.latents import Latents, update_abundance, update_effects, update_presence
from zanicc_lite.trees.bins import Cells
from zanicc_lite.trees.boxes import Boxes, to_boxes
from zanicc_lite.trees.leaves import log_gamma_prior, normal_prior, update_shape
from zanicc_lite.trees.sums import cell_data
from zanicc_lite.trees.tree import plant, stumps

WIDE_SHAPE = 0.9  # of the count leaves' prior, for a σ about twice what the paper's data support


class Chain:
    """The state of the sampler for `counts`, shape (n_samples, n_taxa), in the given `cells`."""

    def __init__(
        self, counts: np.ndarray, cells: Cells, n_trees: int, rng: np.random.Generator
    ) -> None:
        y = np.ascontiguousarray(counts.T, dtype=np.float32)
        eta = np.log(y + 0.5)  # we start with the counts explained by the random effects alone
        level = eta.mean(axis=1) - eta.mean()
        self.cells = cells
        z = np.ones(y.shape, dtype=bool)
        log_y = np.log(np.where(y > 0, y, 1))
        self.latents = Latents(y, log_y, eta - level[:, None], z)
        self.count_forests = plant(stumps(level, n_trees), cells)
        self.zero_forests = plant(stumps(np.zeros(len(y)), n_trees), cells)
        self.shape = 2 * n_trees / 3.5**2 + 0.5  # of the count leaves, for σ near 3.5 / √(2M)
        self.zero_prior = normal_prior(1 / n_trees)  # so a forest is standard normal, and ζ uniform
        self.basis = helmert(len(y))  # Bᵀ: orthonormal rows that sum to zero
        self.factors = initial_factors(len(y) - 1)
        self.count_rng, self.zero_rng = rng.spawn(2)
        self.iteration = 0
        self.kept_boxes: list[Boxes] = []
        self.kept_covariances: list[np.ndarray] = []
        self.kept_sigmas: list[float] = []

    def step(self) -> None:
        """Make one iteration of the Gibbs sampler."""
        self.update_effects()  # u, the random effects of each sample
        self.update_taxa()  # each taxon's count forest, its zero forest and its switches z
        self.update_leaf_spread()  # σ, the prior spread of the count forests' leaves
        self.update_covariance()  # Σ_U, the covariance of the random effects
        self.iteration += 1

    def update_effects(self) -> None:
        """Update the random effects of the first half of the samples, and then of the second."""
        given = self.latents, self.count_forests.fit, self.precision(), self.cells
        middle = len(self.cells.of_row) // 2
        update_effects(slice(None, middle), *given, self.count_rng)
        update_effects(slice(middle, None), *given, self.zero_rng)

    def update_taxa(self) -> None:
        """Update the abundance and the presence of every taxon, once each."""
        precision = self.precision()
        even = np.arange(0, len(precision), 2)
        odd = np.arange(1, len(precision), 2)
        self._update_abundance(even, precision)
        self._update_presence(odd)
        self._update_abundance(odd, precision)
        self._update_presence(even)

    def update_leaf_spread(self) -> None:
        """Draw the shape of the count leaves' log-gamma prior, which sets σ."""
        self.shape = update_shape(self.count_forests.trees, self.shape, self.count_rng)

    def update_covariance(self) -> None:
        """Draw the factor model, given the random effects."""
        v = (self.basis.astype(np.float32) @ self.latents.u).T
        self.factors = update_factors(self.factors, v, self.count_rng)

    def widen_leaves(self) -> None:
        """Set σ high: 1.4 for up to 100 trees, and less for more. This is only for the burn-in.

        Large data sets call for some large steps that nearly cancel. Under a small σ the trees find
        these very slowly, and σ creeps up as they do. Under a large σ they find them sooner.
        """
        n_trees = self.count_forests.trees.shape[1]
        self.shape = WIDE_SHAPE * max(1, n_trees / 100)

    def replant(self) -> None:
        """Recompute the forests' running sums from their trees, as single precision drifts."""
        self.count_forests = plant(self.count_forests.trees, self.cells)
        self.zero_forests = plant(self.zero_forests.trees, self.cells)

    def keep(self) -> None:
        """Store the present draw: the count forests, the zero forests, Σ_U and σ."""
        both = self.count_forests, self.zero_forests
        self.kept_boxes += [to_boxes(forests.trees, len(self.cells.bins)) for forests in both]
        self.kept_covariances.append(self.covariance())
        self.kept_sigmas.append(float(np.sqrt(polygamma(1, self.shape))))

    def covariance(self) -> np.ndarray:
        """Return Σ_U, the covariance of the random effects, shape (n_taxa, n_taxa)."""
        return self.basis.T @ self.factors.covariance() @ self.basis

    def precision(self) -> np.ndarray:
        """Return Q, the singular precision of the random effects plus the level."""
        return self.basis.T @ np.linalg.solve(self.factors.covariance(), self.basis)

    def _update_abundance(self, taxa: np.ndarray, precision: np.ndarray) -> None:
        data = cell_data(self.cells, exposure=True)
        prior = log_gamma_prior(self.shape)
        update_abundance(
            taxa,
            self.latents,
            self.count_forests,
            precision,
            self.cells,
            data,
            prior,
            self.count_rng,
        )

    def _update_presence(self, taxa: np.ndarray) -> None:
        data = cell_data(self.cells, exposure=False)
        log_f = self.count_forests.fit
        prior = self.zero_prior
        update_presence(
            taxa, self.latents, self.zero_forests, log_f, self.cells, data, prior, self.zero_rng
        )
