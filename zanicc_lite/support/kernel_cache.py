"""Keeping compiled kernels, so that an edit to anything that a kernel uses still reaches it.

A compiled kernel holds a copy of each kernel that it calls, and of each constant that it reads.
numba's cache watches only the kernel's own file, so it would miss an edit to those in other files.
But it files each function under its qualified name. So we end that name with a digest of the
kernel's file, and of the kernels, constants and records that the file has imported.
"""

import hashlib
import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit
from numba.extending import is_jitted


def cached_njit(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile `function` at its first call, and keep the code for later runs if possible."""
    try:
        function.__qualname__ += "_" + _digest(function, options)
        return njit(cache=True, **options)(function)
    except (OSError, RuntimeError):  # it is in a notebook's cell, or there is nowhere to write
        return njit(**options)(function)


def _digest(function: Callable[..., Any], options: dict[str, Any]) -> str:
    source = Path(inspect.getfile(function)).read_text(encoding="utf-8")
    attributes = set(re.findall(r"\.(\w+)", source))
    parts: list[object] = [source, options]
    for name, value in function.__globals__.items():
        if isinstance(value, ModuleType):  # of which the file uses only some, as in `np.pi`
            used = sorted(attributes & vars(value).keys())
            value = tuple(vars(value)[attribute] for attribute in used)
        if not name.startswith("__"):
            parts += _describe(value)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _describe(value: Any) -> Iterator[object]:
    """Yield whatever a kernel would copy from `value`."""
    if is_jitted(value):
        yield value.py_func.__qualname__  # which ends with its own digest
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, int | float | complex | str | np.generic | np.dtype):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _describe(item)
    elif isinstance(value, type):
        yield value.__name__
        if fields := getattr(value, "_fields", ()):  # a named tuple, which may hold others
            yield fields
            yield from _describe(tuple(inspect.get_annotations(value).values()))
