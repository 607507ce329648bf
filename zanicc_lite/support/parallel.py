"""Spreading independent tasks over the cores, with a progress bar.

Every task brings its own random generator, so results never depend on the number of threads.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Task = TypeVar("Task")
Result = TypeVar("Result")


def n_threads() -> int:
    """Count the threads to use: the cores we may run on, or ``NUMBA_NUM_THREADS``."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def progress_bar(total: int, label: str | None) -> tqdm:
    """Make a text bar that appears after a second of work, or never if `label` is None."""
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        total=total,
        desc=label,
        disable=label is None,
        delay=1,
        leave=False,
        mininterval=0.5 if watched else 10,  # a log file wants few lines
    )


def thread_map(
    work: Callable[[Task], Result], tasks: Sequence[Task], label: str | None = None
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task in order, holding only a few results at a time.

    The work should release the interpreter lock, as NumPy and ``nogil`` kernels do.
    """
    running: deque[Future[Result]] = deque()
    with (
        _libraries().limit(limits=1),
        ThreadPoolExecutor(n_threads()) as pool,
        progress_bar(len(tasks), label) as bar,
    ):
        for k in range(len(tasks)):
            ahead = tasks[k + len(running) : k + n_threads() + 1]
            running.extend(pool.submit(work, task) for task in ahead)
            yield running.popleft().result()
            bar.update()


@cache
def _libraries() -> ThreadpoolController:
    """Find the numerical libraries that have threads of their own, which would crowd ours."""
    return ThreadpoolController()
