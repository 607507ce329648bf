"""The fitted forward model: posterior draws of Ψ, with a summary of the modern climates."""

from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.forward import convergence
from zanicc_lite.forward.convergence import N_CLIMATES
from zanicc_lite.forward.distribution import draw_counts, draw_vartheta
from zanicc_lite.origins import Origin
from zanicc_lite.records import Fit
from zanicc_lite.samples import by_name, transform
from zanicc_lite.support.archive import read_archive, write_archive
from zanicc_lite.support.files import PathLike
from zanicc_lite.trees.bins import N_CUTS, bin_centres, to_bins
from zanicc_lite.trees.boxes import Boxes, evaluate

BUNDLED = {"world": "world.npz", "northern": "northern.npz", "paper": "calibration.npz"}
TEXTS = ("taxa", "variables", "units", "nuisance", "logged", "patchy")
ARRAYS = (
    "covariance",
    "centre",
    "climate_covariance",
    "hull_points",
    "edges",
    "cells",
    "cell_counts",
)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """How pollen responds to climate: posterior draws of the ZANIM-LN-BART model.

    Get one from `fit`, `Calibration.load` or `Calibration.bundled`. Climates are always in natural
    units, with shape (n, n_variables) and columns in the order of `variables`. If there are
    `nuisance` inputs, their columns follow.

    Attributes
    ----------
    taxa, variables, units : tuple of str
        Names of the taxa and climate variables, and each variable's unit.
    nuisance : tuple of str
        Further inputs to the trees, such as longitude, which a reconstruction integrates out.
    logged : tuple of str
        The variables that the model sees as logs. So do `centre` and `scale`.
    patchy : tuple of str
        Taxa that analysts record unevenly, on which a reconstruction leans less.
    credit : str
        Who collected the modern data.
    origin : Origin
        Which published set they are from, if any, and the region that it covers.
    covariance : numpy.ndarray, shape (n_draws, n_taxa, n_taxa)
        Draws of the covariance of the random effects, chain after chain.
    sigma : numpy.ndarray, shape (n_draws,), or None
        Draws of σ, the prior spread of the count forests' leaves. Some files do not record it.
    centre : numpy.ndarray, shape (n_variables,)
        The mean modern climate.
    """

    taxa: tuple[str, ...]
    variables: tuple[str, ...]
    units: tuple[str, ...]
    credit: str
    fit: Fit
    boxes: Boxes  # for each draw, a count forest per taxon and then a zero forest per taxon
    covariance: np.ndarray
    centre: np.ndarray
    climate_covariance: np.ndarray  # (p, p)
    hull_points: np.ndarray  # (n_vertices, p)
    edges: np.ndarray  # (n_inputs, N_CUTS + 2)
    cells: np.ndarray  # (n_cells, n_inputs): with cell_counts, a histogram of the modern inputs
    cell_counts: np.ndarray
    tuning: dict[str, np.ndarray] = field(default_factory=dict)  # see attachments.py
    nuisance: tuple[str, ...] = ()
    logged: tuple[str, ...] = ()
    patchy: tuple[str, ...] = ()
    sigma: np.ndarray | None = None
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        if self.sigma is not None and np.isnan(self.sigma).any():  # resumed from an old checkpoint
            object.__setattr__(self, "sigma", None)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `fit`, the number of samples, and any errors that `tune` found."""
        return self.fit.to_plain()

    @property
    def n_draws(self) -> int:
        """The number of posterior draws, over all chains."""
        return len(self.covariance)

    @property
    def n_chains(self) -> int:
        """The number of chains."""
        return self.fit.chains or 0

    @property
    def scale(self) -> np.ndarray:
        """The standard deviation of each modern climate variable."""
        return np.sqrt(np.diag(self.climate_covariance))

    def __repr__(self) -> str:
        size = f"{len(self.taxa)} taxa, {self.n_draws} draws"
        return f"Calibration({size}, climate {', '.join(self.variables)})"

    def to_model(self, climate: np.ndarray) -> np.ndarray:
        """Put climates, shape (..., n_variables or more), on the scale that the trees see."""
        return transform(np.log, climate, self.variables, self.logged)

    def to_natural(self, climate: np.ndarray) -> np.ndarray:
        """Undo `to_model`."""
        return transform(np.exp, climate, self.variables, self.logged)

    def spread_climates(self, n: int) -> np.ndarray:
        """Pick `n` climates at even steps through the modern samples, with any nuisance inputs."""
        cells = np.repeat(self.cells, self.cell_counts, axis=0)
        chosen = cells[np.ceil((np.arange(n) + 0.5) / n * len(cells)).astype(int) - 1]
        return self.to_natural(bin_centres(chosen, self.edges))

    def surfaces(self, climate: ArrayLike, draw: int) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate the forests of one posterior draw.

        Parameters
        ----------
        climate : array_like, shape (n, n_variables)
            Climates in natural units.
        draw : int
            Which draw, from 0.

        Returns
        -------
        log_f, probit : numpy.ndarray, shape (n, n_taxa)
            The sums of trees, in single precision: θ is softmax(log_f) and ζ is Φ(probit).
        """
        check_whole("draw", draw, 0, self.n_draws - 1)
        d = len(self.taxa)
        bins = to_bins(self.to_model(self._checked(climate)), self.edges)
        values = evaluate(self.boxes, 2 * d * int(draw), 2 * d, bins)
        return values[:d].T, values[d:].T

    def theta(self, climate: ArrayLike) -> np.ndarray:
        """Return the population composition θ, shape (n_draws, n, n_taxa), at `climate`."""
        return np.array([self._parameters(climate, r)[0] for r in range(self.n_draws)])

    def zeta(self, climate: ArrayLike) -> np.ndarray:
        """Return the chance ζ of a structural zero, shape (n_draws, n, n_taxa), at `climate`."""
        return np.array([self._parameters(climate, r)[1] for r in range(self.n_draws)])

    def vartheta(self, climate: ArrayLike, *, seed: int = 0) -> np.ndarray:
        """Draw the composition ϑ of a new sample, shape (n_draws, n, n_taxa), at `climate`."""
        rng = np.random.default_rng(seed)
        draws = range(self.n_draws)
        return np.array([draw_vartheta(*self._parameters(climate, r), rng) for r in draws])

    def predict_counts(self, climate: ArrayLike, total: ArrayLike, *, seed: int = 0) -> np.ndarray:
        """Draw posterior predictive counts, shape (n_draws, n, n_taxa), of `total` grains each."""
        n = len(self._checked(climate))
        if np.shape(total) not in ((), (n,)):
            raise InputError(f"total must be one number, or one for each of the {n} climates.")
        rng = np.random.default_rng(seed)
        draws = range(self.n_draws)
        return np.array([draw_counts(total, *self._parameters(climate, r), rng) for r in draws])

    def convergence(self) -> convergence.Table:
        """Tabulate R-hat and bulk effective sample size for θ and ζ at ten climates, and σ.

        The climates are spread through the modern samples. A single chain is split in halves.
        The effective size is NaN if a chain, or such a half, has fewer than ten kept draws.
        """
        climate = self.spread_climates(N_CLIMATES)
        draws = self._by_chain(climate)
        return convergence.table(draws, self.taxa, climate, self._inputs, self._sigma_by_chain)

    def convergence_note(self) -> str:
        """Say in plain words whether the chains agree, and whether their burn-in was over."""
        return convergence.note(self.convergence, self.n_draws, self.n_chains, self._sigma_by_chain)

    def to_arviz(self, climate: ArrayLike | None = None) -> Any:
        """Export θ and ζ at `climate` (default: those of `convergence`) and Σ_U to ArviZ."""
        climate = self.spread_climates(N_CLIMATES) if climate is None else self._checked(climate)
        covariance = np.array(np.split(self.covariance, self.n_chains))
        return convergence.to_arviz(self._by_chain(climate), covariance, self.taxa, climate)

    def save(self, path: PathLike) -> None:
        """Write the calibration to `path`, as one versioned file of arrays and JSON."""
        header = {name: getattr(self, name) for name in (*TEXTS, "credit", "settings")}
        header["origin"] = self.origin.to_record()
        arrays = {name: getattr(self, name) for name in ARRAYS}
        if self.sigma is not None:
            arrays["sigma"] = self.sigma
        arrays |= {f"boxes/{name}": array for name, array in self.boxes._asdict().items()}
        arrays |= {f"tuning/{name}": np.asarray(array) for name, array in self.tuning.items()}
        write_archive(path, "calibration", header, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a calibration that `save` or ``zanicc-lite fit`` wrote to `path`."""
        remedy = "Give a file that `zanicc-lite fit` wrote, or copy it again."
        with read_archive(path, "calibration", remedy) as (header, arrays):
            header = dict.fromkeys(TEXTS[3:], ()) | header  # version 1 had none of these
            fields: dict[str, Any] = {name: tuple(map(str, header[name])) for name in TEXTS}
            fields |= {name: arrays[name] for name in ARRAYS} | {"sigma": arrays.get("sigma")}
            fields["tuning"] = {
                name.removeprefix("tuning/"): array
                for name, array in arrays.items()
                if name.startswith("tuning/")
            }
            calibration = cls(
                **fields,
                credit=str(header["credit"]),
                fit=Fit.from_plain(header["settings"]),
                origin=Origin.from_record(header["settings"] | header),
                boxes=Boxes(*(arrays[f"boxes/{name}"] for name in Boxes._fields)),
            )
            calibration._check_arrays()
        return calibration

    @classmethod
    @cache
    def bundled(cls, name: str = "world") -> Self:
        """Return a bundled calibration: ``"world"``, ``"northern"`` or ``"paper"``."""
        check_choice("calibration", name, BUNDLED)
        with resources.as_file(resources.files("zanicc_lite") / "data" / BUNDLED[name]) as path:
            return cls.load(path)

    @property
    def _inputs(self) -> tuple[str, ...]:
        return self.variables + self.nuisance

    @property
    def _sigma_by_chain(self) -> np.ndarray | None:
        return None if self.sigma is None else self.sigma.reshape(self.n_chains, -1)

    def _by_chain(self, climate: np.ndarray) -> dict[str, np.ndarray]:
        draws = {"theta": self.theta(climate), "zeta": self.zeta(climate)}
        return {name: np.array(np.split(d, self.n_chains)) for name, d in draws.items()}

    def _parameters(self, climate: ArrayLike, r: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        log_f, probit = (values.astype(float) for values in self.surfaces(climate, r))
        return special.softmax(log_f, axis=1), special.ndtr(probit), self.covariance[r]

    def _checked(self, climate: ArrayLike) -> np.ndarray:
        p = len(self._inputs)
        need = f"climate must be finite numbers in {p} columns ({', '.join(self._inputs)})"
        climate = by_name(climate, self._inputs, "climate")
        try:
            x = np.asarray(climate, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{need}.") from None
        x = x.reshape(-1, 1) if p == 1 and x.ndim < 2 else np.atleast_2d(x)
        if x.shape[1:] != (p,) or not np.isfinite(x).all():
            raise InputError(f"{need}; got shape {x.shape}.")
        if any(x[:, self.variables.index(name)].min(initial=1) <= 0 for name in self.logged):
            raise InputError(f"{' and '.join(self.logged)} must be above 0, in natural units.")
        return x

    def _check_arrays(self) -> None:
        """Check a file's arrays against each other, since the kernels do not check bounds."""
        d = len(self.taxa)
        p = len(self.variables)
        start, bounds, step = self.boxes
        expected = [
            (start, (2 * d * self.n_draws + 1,), np.int64),
            (bounds, (len(self._inputs), 2, start[-1]), np.uint8),
            (step, (start[-1],), np.float32),
            (self.covariance, (self.n_draws, d, d), float),
            (self.centre, (p,), float),
            (self.climate_covariance, (p, p), float),
            (self.hull_points, (len(self.hull_points), p), float),
            (self.edges, (len(self._inputs), N_CUTS + 2), float),
            (self.cells, (len(self.cell_counts), len(self._inputs)), np.uint8),
        ]
        whole = all(a.shape == s and a.dtype == t and np.isfinite(a).all() for a, s, t in expected)
        whole &= self.sigma is None or self.sigma.shape == (self.n_draws,)
        ordered = start[0] == 0 and np.diff(start).min() > 0 and self.cells.max() <= N_CUTS
        named = len(self.units) == p and set(self.logged) <= set(self.variables)
        if not (whole and ordered and named and 0 < self.n_chains <= self.n_draws):
            raise ValueError("its arrays do not fit together")
