"""Propose, weigh and resample: the loop that SIR and the marginal method share.

The weights of a sample are normalised within one posterior draw of the forward model. So no
fossil can favour one draw over another, and that is the cut.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from zanicc_lite.support.jit import fast_exp, fast_kernel
from zanicc_lite.support.parallel import thread_map

NEARLY_ONE = np.float64(0.999999)  # in single precision, weights can sum to just short of one
STRIDE = 128  # weights that are summed at a time, when a pick may lie far ahead
NEGLIGIBLE = np.float32(-40)  # smaller log-weights are as good as this, and slow to work with


class Weighed(NamedTuple):
    """Some samples' weights on the proposals, and which of their draws to pick by them."""

    rows: slice
    draws: slice
    proposals: np.ndarray  # (n_proposals, n_variables)
    log_weights: np.ndarray  # (n_rows, n_proposals) float32; it is overwritten
    chosen: np.ndarray | None = None  # the proposal behind each weight, if only some were weighed


def importance_resample(
    weigh: Callable[[int], Iterator[Weighed]],
    n_model_draws: int,
    uniforms: np.ndarray,
    result: np.ndarray,
    label: str | None,
) -> np.ndarray:
    """Fill `result`, shape (n_samples, n_draws, n_variables), with resampled proposals.

    ``weigh(m)`` does the weighing under the m-th posterior draw. `uniforms`, shape
    (n_samples, n_draws), decide the picks, and must rise within each slice of draws.
    Returns the effective number of proposals behind each draw, with the shape of `uniforms`.
    """
    sizes = np.empty(uniforms.shape, np.float32)

    def work(m: int) -> None:
        for rows, draws, proposals, weights, chosen in weigh(m):
            sizes[rows, draws] = normalise(weights)[:, None]
            targets = uniforms[rows, draws] * NEARLY_ONE
            picks = pick(weights, targets)
            if chosen is not None:
                picks = np.take_along_axis(chosen, picks, axis=1)
            result[rows, draws] = proposals.take(picks, axis=0)

    list(thread_map(work, range(n_model_draws), label))
    return sizes


def normalise(weights: np.ndarray) -> np.ndarray:
    """Turn each row of log-weights into weights that sum to one, in place; return 1 / Σw²."""
    return _normalise(weights, weights.max(axis=1))


@fast_kernel
def _normalise(weights: np.ndarray, tops: np.ndarray) -> np.ndarray:
    sizes = np.empty(len(weights))
    for i in range(len(weights)):
        row = weights[i]
        top = tops[i]
        total = np.float32(0)
        squares = np.float32(0)
        for k in range(len(row)):
            row[k] = fast_exp(max(row[k] - top, NEGLIGIBLE))
            total += row[k]
            squares += row[k] * row[k]
        for k in range(len(row)):
            row[k] *= np.float32(1) / total
        sizes[i] = total * total / squares
    return sizes


@fast_kernel
def pick(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Find where the running sum of each row of `weights` passes each of its rising `uniforms`."""
    picks = np.empty(uniforms.shape, np.int64)
    last = weights.shape[1] - 1
    for i in range(len(weights)):
        row = weights[i]
        k = 0
        below = 0.0  # the sum of the weights before position k
        if uniforms.shape[1] == 1:
            k, below = _skip_ahead(row, uniforms[i, 0])
        for r in range(uniforms.shape[1]):
            while k < last and below + row[k] <= uniforms[i, r]:
                below += row[k]
                k += 1
            picks[i, r] = k
    return picks


@fast_kernel
def _skip_ahead(weights: np.ndarray, target: float) -> tuple[int, float]:
    """Pass over whole strides whose sum stays within `target`. Such sums vectorise."""
    k = 0
    below = 0.0
    while k + STRIDE < len(weights):
        stride = weights[k : k + STRIDE]
        mass = np.float32(0)
        for b in range(STRIDE):
            mass += stride[b]
        if below + mass > target:
            break
        below += float(mass)
        k += STRIDE
    return k, below


def systematic(weights: np.ndarray, n: int, offset: float) -> np.ndarray:
    """Pick `n` positions in proportion to `weights`, evenly spaced from `offset` in [0, 1)."""
    return pick(weights[None] / weights.sum(), (offset + np.arange(n)[None]) / n)[0]
