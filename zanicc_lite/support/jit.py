"""How our loops are compiled, and an exp and a log that those loops can vectorise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import float32, int32

from zanicc_lite.support.kernel_cache import cached_njit

LOG_2 = np.float32(np.log(2))
SQRT_HALF_BITS = 0x3F3504F3  # √½ in single precision, whose last 23 bits are the mantissa


def _compiler(
    *, fastmath: bool = False, makes_arrays: bool = True
) -> Callable[[Callable[..., Any]], Any]:
    """Make a decorator whose functions release the interpreter lock, and are cached if possible.

    A kernel that calls another takes in a copy of it. Otherwise a first run would call the
    original and later runs the cached caller's copy, which may add its numbers in another order.
    """
    options: dict[str, Any] = {"fastmath": fastmath, "forceinline": True, "nogil": True}
    options["error_model"] = "numpy"  # a division by zero gives infinity, with no check
    options["_nrt"] = makes_arrays  # whether numba counts the references to each array
    return partial(cached_njit, options=options)


kernel = _compiler()  # does its arithmetic exactly as written
fast_kernel = _compiler(fastmath=True)  # may reorder sums to vectorise them; needs finite numbers
# A kernel that makes no array need not count references to them. numba has no public switch for
# that, but a fit takes a fifth longer without `_nrt`. The draws are the same either way.
lean_kernel = _compiler(makes_arrays=False)
fast_lean_kernel = _compiler(fastmath=True, makes_arrays=False)


@fast_kernel
def fast_log(x: np.float32) -> np.float32:
    """Give log x for x > 1e-37: write x = 2ⁿ m with m near 1, and sum a series for log m."""
    bits = np.float32(x).view(np.int32)
    n = int32(bits - SQRT_HALF_BITS) >> 23
    m = np.int32(bits - (n << 23)).view(np.float32)
    s = (m - float32(1)) / (m + float32(1))
    q = s * s
    series = float32(2) + q * (float32(2 / 3) + q * (float32(2 / 5) + q * float32(2 / 7)))
    return float32(int32(n)) * LOG_2 + s * series


@fast_kernel
def fast_exp(x: np.float32) -> np.float32:
    """Give exp max(x, −80) for x < 80: write x = n log 2 + r, and sum a series for exp r."""
    x = max(x, float32(-80))
    n = np.floor(x / LOG_2 + float32(0.5))
    r = x - n * LOG_2
    tail = float32(1 / 6) + r * (float32(1 / 24) + r * (float32(1 / 120) + r * float32(1 / 720)))
    series = float32(1) + r * (float32(1) + r * (float32(1 / 2) + r * tail))
    return series * np.int32((np.int32(n) + 127) << 23).view(np.float32)
