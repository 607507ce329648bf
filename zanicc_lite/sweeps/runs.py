"""One run of a sweep: a notebook goes in and bytes come out, so it can happen on any machine."""

import json
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from zanicc_lite.errors import InputError
from zanicc_lite.support.export import parquet_bytes
from zanicc_lite.version import __version__

THREAD_LIMITS = (
    *("NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"),
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
)
LAST_CELL = """\
from zanicc_lite.sweeps.runs import store_result
store_result(globals().get("result"), {path!r})"""

_kernels: dict[Path, tuple[str, int]] = {}  # for each run at work here, its sweep and process id
_stopped: set[str] = set()


class Outcome(NamedTuple):
    """What a run sends back: its Parquet result or else an error, and the executed notebook."""

    result: bytes = b""
    error: str = ""
    notebook: bytes = b""


def execute(notebook: str, parameters: dict[str, Any], threads: int, sweep_id: str = "") -> Outcome:
    """Run a notebook, given as JSON, in a fresh kernel of this Python with `threads` threads."""
    import nbformat
    import papermill

    with tempfile.TemporaryDirectory() as scratch:
        executed = Path(scratch, "run.ipynb")
        result = Path(scratch, "result.parquet")
        source = nbformat.reads(notebook, as_version=4)
        source.cells.append(nbformat.v4.new_code_cell(LAST_CELL.format(path=str(result))))
        source.nbformat_minor = max(source.nbformat_minor, 5)
        nbformat.write(nbformat.validator.normalize(source)[1], executed)
        start = time.perf_counter()
        table = b""
        error = ""
        try:
            papermill.execute_notebook(
                executed,
                executed,
                parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                kernel_manager_class=_kernel_manager(threads, Path(scratch), sweep_id),
            )
            table = _labelled(result, parameters, time.perf_counter() - start)
        except papermill.PapermillExecutionError as failure:
            error = f"{failure.ename}: {failure.evalue}"
        except Exception as failure:  # the kernel was killed, say; the other runs must go on
            error = f"{type(failure).__name__}: {failure}"
        finally:
            _kernels.pop(Path(scratch), None)
        return Outcome(table, error, executed.read_bytes())


def stop(sweep_id: str) -> None:
    """Kill the kernels that a sweep has in this process, and any that it is just starting.

    Each kernel leads a process group of its own, which Ctrl-C in the terminal does not reach.
    """
    _stopped.add(sweep_id)
    for owner, process in list(_kernels.values()):
        if owner != sweep_id:
            continue
        with suppress(OSError):  # it has just ended
            if sys.platform == "win32":
                os.kill(process, signal.SIGTERM)
            else:
                os.killpg(process, signal.SIGKILL)


def store_result(result: object, path: str) -> None:
    """Stack a notebook's tables into one file, each row with the name of its table."""
    tables: dict[str, Any] = result if isinstance(result, dict) else {"": result}
    if not tables or not all(isinstance(t, pl.DataFrame) and len(t) for t in tables.values()):
        raise InputError("Set `result` to a polars DataFrame with rows, or to a dict of them.")
    if odd := [name for name in tables if name and not str(name).isidentifier()]:
        raise InputError(f"Rename the table {odd[0]!r}, using only letters, digits and _.")
    named = [table.with_columns(_table=pl.lit(name)) for name, table in tables.items()]
    pl.concat(named, how="diagonal_relaxed").write_parquet(path)


def _labelled(result: Path, parameters: dict[str, Any], seconds: float) -> bytes:
    """Add the columns that say where a result came from, and encode it as Parquet."""
    table = pl.read_parquet(result)
    about = parameters | {"run_seconds": round(seconds, 1), "version": __version__}
    if twice := set(about) & set(table.columns):
        raise InputError(f"The sweep adds the column {twice.pop()!r}. Leave it out of `result`.")
    plain = {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in about.items()}
    labelled = pl.DataFrame([plain]).join(table, how="cross", maintain_order="right")
    labelled = labelled.select(*parameters, *table.columns, "run_seconds", "version")
    return parquet_bytes(labelled)


def _kernel_manager(threads: int, scratch: Path, sweep_id: str) -> type:
    """Make kernels that use this interpreter, whichever ones the user has registered."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    class Manager(AsyncKernelManager):
        kernel_spec = KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            env=dict.fromkeys(THREAD_LIMITS, str(threads)),
            language="python",
        )

        def __init__(self, **options: Any) -> None:
            if sys.platform != "win32":  # private sockets: no race between runs for free ports
                options |= {"transport": "ipc", "ip": str(scratch / "kernel")}
            super().__init__(**options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options)
            _kernels[scratch] = (sweep_id, self.provisioner.pid)  # type: ignore[union-attr]
            if sweep_id in _stopped:
                stop(sweep_id)

    return Manager
