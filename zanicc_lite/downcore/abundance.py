"""Which taxa are common in a core, and their percentages."""

import numpy as np

from zanicc_lite.errors import check_whole
from zanicc_lite.samples import Core

TRACE = 1  # per cent: a taxon that never reaches this has no place in a succession


def percentages(counts: np.ndarray) -> np.ndarray:
    """Turn counts, (n_samples, n_taxa), into percentages of each sample."""
    return 100 * counts / counts.sum(axis=1, keepdims=True)


def hellinger(counts: np.ndarray) -> np.ndarray:
    """Take the square roots of each sample's proportions: the Hellinger transformation."""
    return np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300))


def in_succession(percent: np.ndarray, groups: np.ndarray, n_taxa: int) -> np.ndarray:
    """Pick the most abundant taxa, and order each group by when they were common, oldest first.

    `percent` runs from the top of the core down, and `groups` numbers the group of each taxon.
    """
    size = np.mean(percent**2, axis=0)
    chosen = np.argsort(-size, kind="stable")
    chosen = chosen[percent.max(axis=0)[chosen] >= min(TRACE, percent.max())][:n_taxa]
    centre = np.arange(len(percent)) @ percent[:, chosen] / percent[:, chosen].sum(axis=0)
    return chosen[np.lexsort((-centre, groups[chosen]))]


def commonest(core: Core, n_taxa: int) -> tuple[list[str], np.ndarray]:
    """Give the names and percentages of the commonest taxa, and of all the others together.

    Those that rise and fall with the very commonest come first.
    """
    percent = percentages(core.counts)
    present = np.count_nonzero(percent.any(axis=0))
    chosen = np.argsort(-percent.mean(axis=0), kind="stable")[: min(n_taxa, present)]
    centred = percent[:, chosen] - percent[:, chosen].mean(axis=0)
    likeness = centred[:, 0] @ centred / (np.linalg.norm(centred, axis=0) + 1e-9)
    chosen = chosen[np.argsort(-likeness, kind="stable")]
    names = [core.taxa[j] for j in chosen]
    bands = percent[:, chosen]
    if present <= n_taxa:
        return names, bands
    return [*names, "all others"], np.column_stack([bands, 100 - bands.sum(axis=1)])


def binned(
    x: np.ndarray, run: np.ndarray, percent: np.ndarray, bins: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Average sorted samples in `bins` equal stretches of the core, but never across a gap."""
    check_whole("bins", bins, 1)
    stretch = np.digitize(x, np.linspace(x[0], x[-1], bins + 1)[1:-1])
    _, starts, sizes = np.unique(stretch + run, return_index=True, return_counts=True)
    means = np.add.reduceat(np.column_stack([x, percent]), starts) / sizes[:, None]
    return means[:, 0], run[starts], means[:, 1:]
