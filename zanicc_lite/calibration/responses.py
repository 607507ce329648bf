"""How each taxon responds to climate, over the climates that modern samples occupy."""

from functools import lru_cache

import numpy as np

from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.trees.bins import bin_centres

STEPS = 31


def occupied_grid(calibration: Calibration) -> np.ndarray:
    """List the nodes of a 31-step grid that are the nearest node to some modern climate.

    Returns
    -------
    ndarray, shape (n_nodes, n_inputs)
        Climates in natural units, and then any nuisance inputs. A variable that was fitted as a
        logarithm has even steps in its logarithm.
    """
    low = calibration.edges[:, 0]
    step = default_steps(calibration)
    climates = bin_centres(calibration.cells, calibration.edges)
    return calibration.to_natural(low + step * np.unique(np.rint((climates - low) / step), axis=0))


def default_steps(calibration: Calibration) -> np.ndarray:
    """Give the step of `occupied_grid` in each input, on the scale that the trees see."""
    return np.ptp(calibration.edges, axis=1) / (STEPS - 1)


def posterior_medians(
    calibration: Calibration, grid: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Find the posterior medians of θ, ζ and ϑ, each (n_nodes, n_taxa), on a grid."""
    nodes = occupied_grid(calibration) if grid is None else grid
    return _medians(calibration, tuple(map(tuple, nodes)))


@lru_cache(maxsize=1)  # a chapter draws several charts of one calibration
def _medians(
    calibration: Calibration, grid: tuple[tuple[float, ...], ...]
) -> dict[str, np.ndarray]:
    return {
        "theta": np.median(calibration.theta(grid), axis=0),
        "zeta": np.median(calibration.zeta(grid), axis=0),
        "vartheta": np.median(calibration.vartheta(grid, seed=0), axis=0),
    }
