"""Running the chains: from a set of modern samples to a calibration."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward import checkpoint as checkpoints
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.chain import Chain
from zanicc_lite.forward.inputs import Roles, model_inputs
from zanicc_lite.records import Fit
from zanicc_lite.samples import ModernSet
from zanicc_lite.support.files import PathLike, as_path
from zanicc_lite.support.parallel import progress_bar, thread_map
from zanicc_lite.trees.bins import Cells, bin_edges, to_cells
from zanicc_lite.trees.boxes import join

SETTLING = 5000  # iterations in which σ falls to its level; a shorter burn-in gets no warm-up
ROUND = 100  # iterations between replantings, and so between chances to checkpoint
CHECKPOINT_SECONDS = 20
MAX_BYTES = 16 * 2**30


@dataclass
class Settings:
    """The size of a fit, which `zanicc_lite.fit` describes. Making one checks and completes it."""

    iterations: int = 10_000
    burn_in: int | None = None
    keep: int = 120
    chains: int = 4
    n_trees: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        check_whole("iterations", n := self.iterations, 1)
        self.burn_in = n // 2 if self.burn_in is None else self.burn_in
        check_whole(f"burn_in, for {n} iterations,", self.burn_in, 0, n - 1)
        check_whole("keep", self.keep, 1)
        check_whole("chains", self.chains, 1, 64)
        check_whole("n_trees", self.n_trees, 1, 2000)
        check_whole("seed", self.seed, 0)
        from_each_chain = min(math.ceil(self.keep / self.chains), n - self.burn_in)
        self.keep = self.chains * from_each_chain


def sample_posterior(
    modern: ModernSet,
    size: Settings,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    roles: Roles = Roles(),  # noqa: B008
) -> Calibration:
    """Sample the forward module's posterior, resuming from `checkpoint` if it exists."""
    modern = model_inputs(modern, roles)
    settings: dict[str, Any] = {name: int(value) for name, value in vars(size).items()}
    edges = bin_edges(modern.climate)
    cells = to_cells(modern.climate, edges)
    _check_size(modern, cells, settings)
    counts, cells = sorted_by_cell(modern.counts, cells)
    rngs = np.random.default_rng(size.seed).spawn(size.chains)
    running = [Chain(counts, cells, size.n_trees, rng) for rng in rngs]
    _run(running, checkpoints.describe(modern, settings), checkpoint, progress)

    p = len(modern.variables) - len(roles.nuisance)
    x = modern.climate[:, :p]
    occupied = cells.n_rows > 0
    return Calibration(
        modern.taxa,
        modern.variables[:p],
        modern.units[:p],
        modern.credit,
        Fit(**settings, n_samples=len(modern)),
        boxes=join([boxes for chain in running for boxes in chain.kept_boxes]),
        covariance=np.concatenate([chain.kept_covariances for chain in running]),
        centre=x.mean(axis=0),
        climate_covariance=np.atleast_2d(np.cov(x.T)),
        hull_points=_corners(x),
        edges=edges,
        cells=np.ascontiguousarray(cells.bins.T[occupied]),
        cell_counts=cells.n_rows[occupied].astype(np.int64),
        **roles._asdict(),
        origin=modern.origin,
        sigma=np.concatenate([chain.kept_sigmas for chain in running]),
    )


def sorted_by_cell(counts: np.ndarray, cells: Cells) -> tuple[np.ndarray, Cells]:
    """Give the counts and their cells, in an order in which neighbours in memory share a cell."""
    order = np.argsort(cells.of_row, kind="stable")
    return counts[order], cells._replace(of_row=cells.of_row[order])


def _corners(x: np.ndarray) -> np.ndarray:
    """Find the vertices of the convex hull of the climates `x`, shape (n, p)."""
    if x.shape[1] == 1:
        return np.array([x.min(axis=0), x.max(axis=0)])
    return x[ConvexHull(x / x.std(axis=0)).vertices]


def _run(chains: list[Chain], fit: dict[str, Any], path: PathLike | None, progress: bool) -> None:
    """Advance all the chains in rounds, keeping evenly spaced draws after the burn-in."""
    last = fit["iterations"]
    each = fit["keep"] // len(chains)
    kept_at = {last - k * (last - fit["burn_in"]) // each for k in range(each)}
    warm_up = _warm_up(fit["burn_in"])

    def advance(chain: Chain) -> int:
        chain.replant()
        steps = min(ROUND, last - chain.iteration)
        for _ in range(steps):
            if chain.iteration < warm_up:
                chain.widen_leaves()
            chain.step()
            if chain.iteration in kept_at:
                chain.keep()
        return steps

    if path is not None and as_path(path).exists():
        checkpoints.restore(path, fit, chains)
    saved_at = -np.inf
    with progress_bar(last * len(chains), "Fitting" if progress else None) as bar:
        bar.n = bar.initial = bar.last_print_n = chains[0].iteration * len(chains)
        while chains[0].iteration < last:
            for steps in thread_map(advance, chains):
                bar.update(steps)
            due = time.monotonic() - saved_at > CHECKPOINT_SECONDS or chains[0].iteration == last
            if path is not None and due:
                checkpoints.save(path, fit, chains)
                saved_at = time.monotonic()


def _warm_up(burn_in: int) -> int:
    """Count the iterations at the start for which σ is held high."""
    return max(burn_in - SETTLING, burn_in // 2) if burn_in >= SETTLING else 0


def _check_size(modern: ModernSet, cells: Cells, settings: dict[str, Any]) -> None:
    n, d = modern.counts.shape
    trees = 2 * d * settings["n_trees"]
    chain_bytes = 500 * trees + 8 * d * len(cells.n_rows) + 20 * n * d  # trees, fits and latents
    draw_bytes = 40 * trees + 16 * d * d  # the boxes, and the covariance
    size = settings["chains"] * chain_bytes + settings["keep"] * draw_bytes
    if size > MAX_BYTES:
        raise InputError(
            f"{modern.name}: this fit would need about {size / 2**30:.0f} GiB, and the limit is "
            f"{MAX_BYTES >> 30}. Use fewer chains, trees or taxa, or keep fewer draws."
        )
