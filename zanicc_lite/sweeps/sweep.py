"""Running a notebook over a grid of parameters, on this machine or on a Dask cluster."""

import codecs
import sys
import uuid
from collections.abc import Generator, Iterator
from concurrent import futures
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import polars as pl

from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.support.export import csv_text, parquet_bytes
from zanicc_lite.support.files import PathLike, as_path, same_file, writing
from zanicc_lite.support.outputs import claim, table_with, write_output
from zanicc_lite.support.parallel import n_threads, progress_bar
from zanicc_lite.sweeps.runs import Outcome, execute, stop
from zanicc_lite.sweeps.specs import Run, Spec, read_spec

STAMP = b"# A copy, which zanicc-lite replaces at each sweep.\n"
ANY_KEY = "[0-9a-f]" * 16
LAST_COLUMNS = ["run_seconds", "version"]
CONNECT_SECONDS = 10


@dataclass(frozen=True, eq=False)
class SweepReport:
    """What a sweep did. Printing it gives a summary.

    Attributes
    ----------
    tables : dict of polars.DataFrame
        The results of all finished runs. A notebook's only table has the key ``""``.
    files : tuple of pathlib.Path
        Where those tables were written.
    ran, skipped : int
        How many runs finished now, and how many were done already.
    failed : dict of str
        The reason for each run that failed, by its place in the grid.
    """

    tables: dict[str, pl.DataFrame]
    files: tuple[Path, ...]
    ran: int
    skipped: int
    failed: dict[str, str]

    def __str__(self) -> str:
        lines = [f"Runs: {self.ran} done, {self.skipped} done before, {len(self.failed)} failed."]
        lines += [f"Failed: {label}: {reason}" for label, reason in self.failed.items()]
        lines += [f"Wrote {path}" for path in self.files]
        if self.failed:
            lines.append("Sweep again to retry only the failed runs.")
        return "\n".join(lines)


def sweep(
    spec: PathLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SweepReport:
    """Run a notebook with papermill at every point of a grid, and collect the results.

    A run is skipped if it is done already with the same code, parameters and input files. A run
    that fails or is killed is listed in the report, and the others go on. Ctrl-C stops every run
    at once, and the same call carries on from those that were done.

    Parameters
    ----------
    spec : path
        A TOML file. ``notebook`` names a notebook that has a ``parameters`` cell and leaves a
        polars table, or a dict of them, in a variable ``result``. ``[parameters]`` gives values
        for every run, and ``[grid]`` lists of values to combine. ``table`` may name a .csv or
        .parquet file for the collected table, which is written there once every run is done.
        ``inputs`` may list the files, folders or patterns that the runs read. All these paths are
        relative to the TOML file. A file that a parameter names is an input without being listed.
    out : path, optional
        Folder for each run's Parquet result and executed notebook, and for the collected table
        if it has no other place yet. The default is ``runs/`` plus the name of `spec`.
    workers : int, optional
        Most runs at a time on this machine. The default, and the limit, is one per core.
    scheduler : str, optional
        Address of a Dask scheduler. Its workers need this package but no shared disk.
    progress : bool
        Whether to show a progress bar.
    """
    _check_resources(workers, scheduler)
    spec = as_path(spec)
    plan = read_spec(spec)
    folder = Path("runs", spec.stem) if out is None else as_path(out)
    spare = folder / f"{spec.stem}.csv"
    _claim_tables(plan, folder, plan.table or spare)
    _copy_spec(spec, folder)
    todo = [run for run in plan.runs if _read(folder / f"{run.key}.parquet") is None]
    failed = {}
    n_done = len(plan.runs) - len(todo)
    try:
        with (
            closing(_outcomes(plan.notebook, todo, workers, scheduler)) as outcomes,
            progress_bar(len(todo), spec.stem if progress else None) as bar,
        ):
            for run, outcome in outcomes if todo else ():
                if reason := _keep(run, outcome, folder):
                    failed[run.label] = reason
                else:
                    n_done += 1
                bar.update()
    except KeyboardInterrupt:
        print(
            f"Stopped. {n_done} of {len(plan.runs)} runs are done, and kept in {folder}. "
            "To resume, run the same sweep again.",
            file=sys.stderr,
        )
        raise
    tables = _collect(plan.runs, folder)
    target = plan.table if plan.table and not failed else spare
    files = tuple(_write_table(table, name, target, plan.inputs) for name, table in tables.items())
    return SweepReport(tables, files, len(todo) - len(failed), len(plan.runs) - len(todo), failed)


def _check_resources(workers: int | None, scheduler: str | None) -> None:
    if workers is not None:
        check_whole("workers", workers, 1)
        if scheduler is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own.")
    extra = "sweep" if scheduler is None else "cluster"
    needs = ["papermill", "jupytext", "ipykernel"]
    if scheduler is not None:
        needs.append("distributed")
    if missing := [name for name in needs if find_spec(name) is None]:
        raise InputError(f"This needs {missing[0]}. Run: pip install 'zanicc-lite[{extra}]'")


def _claim_tables(plan: Spec, folder: Path, target: Path) -> None:
    """Refuse now any table in the way. Runs that are stored tell the names of further tables."""
    claim(target, table_with(*LAST_COLUMNS), plan.inputs)
    earlier = sorted(folder.glob(f"{ANY_KEY}.parquet"), key=lambda path: path.stat().st_mtime)
    if earlier and (result := _read(earlier[-1])) is not None:
        for name, table in _parted(result).items():
            claim(_table_path(table, name, target), table_with(*LAST_COLUMNS), plan.inputs)


def _copy_spec(spec: Path, folder: Path) -> None:
    """Keep a copy of the specification beside its runs."""

    def is_copy(path: Path) -> bool:
        return path.read_bytes().startswith(STAMP)

    with writing(folder):
        copy = folder / "spec.toml"
        text = spec.read_bytes().removeprefix(codecs.BOM_UTF8)
        has_runs = any(folder.glob(f"{ANY_KEY}.*"))
        # Without the stamp, it may be an older release's copy or the user's own. Leave it be.
        unsure = copy.is_file() and not is_copy(copy)
        if same_file(copy, spec) or (unsure and (has_runs or copy.read_bytes() == text)):
            copy = folder / "spec.copy.toml"
    claim(copy, is_copy, [spec], allow_edited=True)
    write_output(copy, STAMP + text.removeprefix(STAMP))


def _outcomes(
    notebook: str, runs: list[Run], workers: int | None, scheduler: str | None
) -> Generator[tuple[Run, Outcome], None, None]:
    """Yield runs as they finish. This machine's cores are shared out among the runs at work."""
    sweep_id = uuid.uuid4().hex
    if scheduler is None:
        workers = min(workers or n_threads(), n_threads(), len(runs))
        threads = n_threads() // workers
        place = _this_machine(workers, sweep_id)
    else:
        threads = 1
        place = _cluster(scheduler, sweep_id)
    with place as pool:
        waiting = {pool.submit(execute, notebook, r.parameters, threads, sweep_id): r for r in runs}
        while waiting:
            # Once polars is imported, Ctrl-C no longer ends a wait, so each one must be short.
            done, _ = futures.wait(waiting, timeout=0.2, return_when=futures.FIRST_COMPLETED)
            for future in done:
                try:
                    outcome = future.result()
                except Exception as error:  # the run killed every worker that tried it, say
                    outcome = Outcome(error=f"{type(error).__name__}: {error}")
                yield waiting.pop(future), outcome


@contextmanager
def _this_machine(workers: int, sweep_id: str) -> Iterator[futures.Executor]:
    pool = futures.ThreadPoolExecutor(workers)  # its threads only wait on kernels
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop(sweep_id)


@contextmanager
def _cluster(address: str, sweep_id: str) -> Iterator[futures.Executor]:
    """Connect to a Dask scheduler, which gives the runs of a lost worker to another."""
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        pool = client.get_executor(pure=False)
        try:
            yield pool
        finally:
            with suppress(OSError):
                pool.shutdown(wait=False)  # which cancels the runs that have not finished
                client.run(stop, sweep_id, on_error="ignore")


def _keep(run: Run, outcome: Outcome, folder: Path) -> str:
    """Store what a run sent back, and return the reason if it failed."""
    notebook = folder / f"{run.key}.ipynb"
    result = folder / f"{run.key}.parquet"
    with writing(folder):
        result.unlink(missing_ok=True)  # it is damaged, or the run would have been skipped
    if outcome.notebook:
        write_output(notebook, outcome.notebook)
    if outcome.error:
        return f"{outcome.error} (see {notebook})" if outcome.notebook else outcome.error
    write_output(result, outcome.result)
    return ""


def _read(result: Path) -> pl.DataFrame | None:
    """Read a run's result. A missing or damaged file means that the run is still to do."""
    try:
        table = pl.read_parquet(result.read_bytes())
    except (OSError, pl.exceptions.PolarsError):
        return None
    return table if {"_table", *LAST_COLUMNS} <= set(table.columns) else None


def _collect(runs: list[Run], folder: Path) -> dict[str, pl.DataFrame]:
    """Stack the finished runs in the order of the grid, and part the tables that each holds."""
    stored = (_read(folder / f"{run.key}.parquet") for run in runs)
    results = [result for result in stored if result is not None]
    return _parted(pl.concat(results, how="diagonal_relaxed")) if results else {}


def _parted(stacked: pl.DataFrame) -> dict[str, pl.DataFrame]:
    stacked = stacked.select(pl.exclude(LAST_COLUMNS), *LAST_COLUMNS)
    parts = stacked.partition_by("_table", include_key=False, as_dict=True)
    return {
        name: part.select(column.name for column in part if column.null_count() < len(part))
        for (name,), part in parts.items()
    }


def _table_path(table: pl.DataFrame, name: str, target: Path) -> Path:
    path = target.with_stem(f"{target.stem}_{name}") if name else target
    if any(dtype.is_nested() for dtype in table.dtypes):  # CSV cannot hold lists
        return path.with_suffix(".parquet")
    return path


def _write_table(table: pl.DataFrame, name: str, target: Path, inputs: list[Path]) -> Path:
    path = _table_path(table, name, target)
    # In a first sweep, its name has only now become known.
    claim(path, table_with(*LAST_COLUMNS), inputs, allow_edited=True)
    content = csv_text(table).encode() if path.suffix == ".csv" else parquet_bytes(table)
    return write_output(path, content)
