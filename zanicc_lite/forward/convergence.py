"""Do the chains agree? Trees are not identified, so we ask it of θ and ζ at fixed climates."""

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from zanicc_lite.errors import InputError
from zanicc_lite.trees.bins import bin_centres

if TYPE_CHECKING:
    from zanicc_lite.forward.calibration import Calibration

N_CLIMATES = 10
MIN_DRAWS = 8  # in each chain
MAX_RHAT = 1.1
TOLERATED = 0.1  # the share above MAX_RHAT that a few dozen independent draws can give by chance


def fixed_climates(calibration: "Calibration") -> np.ndarray:
    """Pick cell centres, shape (N_CLIMATES, p), at even steps through the modern samples."""
    reached = np.cumsum(calibration.cell_counts) / calibration.cell_counts.sum()
    cells = calibration.cells[np.searchsorted(reached, (np.arange(N_CLIMATES) + 0.5) / N_CLIMATES)]
    return bin_centres(cells, calibration.edges)


def table(calibration: "Calibration") -> pl.DataFrame:
    """Tabulate rank-normalised split R-hat and bulk effective size (Vehtari et al. 2021)."""
    from arviz_stats.base import array_stats  # slow to import

    climate, taxa = fixed_climates(calibration), calibration.taxa
    where = pl.DataFrame(
        climate.repeat(len(taxa), axis=0), list(calibration.variables), orient="row"
    )
    parts = []
    for name, draws in _by_chain(calibration, climate).items():
        if len(draws) == 1:
            draws = np.concatenate(np.split(draws[:, draws.shape[1] % 2 :], 2, axis=1))
        part = {
            "parameter": name,
            "taxon": taxa * len(climate),
            "mean": draws.mean(axis=(0, 1)).ravel(),
            "rhat": array_stats.rhat(draws, chain_axis=0, draw_axis=1).ravel(),
            "ess": array_stats.ess(draws, chain_axis=0, draw_axis=1).ravel(),
        }
        parts.append(pl.DataFrame(part).with_columns(climate=where.to_struct()))
    return pl.concat(parts)


def note(calibration: "Calibration") -> str:
    """Summarise `table` in a few sentences."""
    if calibration.n_draws < MIN_DRAWS * calibration.n_chains:
        return f"Convergence was not checked: keep at least {MIN_DRAWS} draws for each chain."
    found, lines = table(calibration).fill_nan(None), []
    for (name,), part in found.group_by("parameter", maintain_order=True):
        rhat, ess = part["rhat"].drop_nulls().to_numpy(), part["ess"].drop_nulls().to_numpy()
        lines.append(
            f"{name}: R-hat {np.median(rhat):.2f} (worst {rhat.max():.2f}), "
            f"effective size {np.median(ess):.0f} of {calibration.n_draws} draws."
        )
    high = np.mean(found["rhat"].to_numpy() > MAX_RHAT)
    who = "chains" if calibration.n_chains > 1 else "halves of the chain"
    verdict = f"The {who} {'disagree' if high > TOLERATED else 'agree'}: "
    verdict += f"R-hat exceeds {MAX_RHAT} for {high:.0%} of the values checked."
    if high > TOLERATED:
        verdict += (
            "\nOne chain alone would understate the uncertainty; pool several, or run longer."
        )
    return "\n".join([f"Medians over every taxon at {N_CLIMATES} fixed climates.", *lines, verdict])


def to_arviz(calibration: "Calibration", climate: np.ndarray | None) -> Any:
    """Export θ and ζ at `climate`, and the covariance, as ArviZ's posterior group."""
    try:
        import arviz
    except ImportError:
        raise InputError("This export needs ArviZ. Install it: pip install arviz") from None

    climate = fixed_climates(calibration) if climate is None else climate
    posterior, taxa = _by_chain(calibration, climate), list(calibration.taxa)
    dims = {name: ["climate", "taxon"] for name in posterior} | {"covariance": ["taxon", "other"]}
    posterior["covariance"] = np.array(np.split(calibration.covariance, calibration.n_chains))
    coords = {
        "climate": [", ".join(f"{value:g}" for value in row) for row in climate],
        "taxon": taxa,
        "other": taxa,
    }
    groups = posterior if arviz.__version__.startswith("0.") else {"posterior": posterior}
    return arviz.from_dict(groups, coords=coords, dims=dims)


def _by_chain(calibration: "Calibration", climate: np.ndarray) -> dict[str, np.ndarray]:
    draws = {"theta": calibration.theta(climate), "zeta": calibration.zeta(climate)}
    return {name: np.array(np.split(d, calibration.n_chains)) for name, d in draws.items()}
