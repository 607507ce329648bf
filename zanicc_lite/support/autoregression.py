"""Series in which neighbours are alike."""

import numpy as np


def autoregress(shocks: np.ndarray, memory: float | np.ndarray) -> np.ndarray:
    """Turn standard normal `shocks`, in place, into AR(1) series of unit variance down the rows.

    `memory` is the correlation of neighbouring rows: one number, or an entry for each step.
    """
    for i in range(1, len(shocks)):
        kept = memory[i - 1] if isinstance(memory, np.ndarray) else memory
        shocks[i] = kept * shocks[i - 1] + np.sqrt(1 - kept**2) * shocks[i]
    return shocks
