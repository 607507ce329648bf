"""Reading a sweep's TOML specification, and checking it against its notebook."""

import ast
import hashlib
import itertools
import json
import math
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.support.files import as_path
from zanicc_lite.sweeps import inputs

MAX_RUNS = 100_000
ENTRIES = {"notebook": str, "table": str, "inputs": list, "parameters": dict, "grid": dict}
FORMS = {str: '{} = "a file name"', list: '{} = ["a file name"]', dict: "a [{}] section"}


@dataclass(frozen=True)
class Run:
    """One execution of the notebook. Its `key` changes with the code, parameters or inputs."""

    label: str
    key: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Spec:
    """A checked sweep: the notebook as JSON, the runs, where the table goes, and what is read."""

    notebook: str
    runs: list[Run]
    table: Path | None
    inputs: list[Path]


def read_spec(path: Path) -> Spec:
    """Read a specification, refusing any parameter that its notebook does not have."""
    try:
        entries = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        return _checked(entries, path.parent)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not a sweep specification in UTF-8 TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _checked(entries: dict[str, Any], folder: Path) -> Spec:
    for name, value in entries.items():
        check_choice("entry", name, ENTRIES)
        if not isinstance(value, ENTRIES[name]):
            raise InputError(f"Write {name} as {FORMS[ENTRIES[name]].format(name)}.")
    if "notebook" not in entries:
        raise InputError('Name the notebook to run, as notebook = "study.py".')
    table = folder / as_path(entries["table"]) if "table" in entries else None
    if table and table.suffix not in (".csv", ".parquet"):
        raise InputError("The table's name must end in .csv or .parquet.")
    source = folder / as_path(entries["notebook"])
    notebook = _read_notebook(source)
    defaults = _defaults(notebook)
    fixed = entries.get("parameters", {})
    grid = entries.get("grid", {})
    _check_parameters(fixed, grid, defaults)
    if "seed" not in fixed | grid and defaults.get("seed") is not None:
        fixed["seed"] = defaults["seed"]
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    shared = inputs.declared_files(entries.get("inputs", []), folder)
    shared += inputs.imported_files("\n".join(code))
    runs = _runs(code, shared, defaults, fixed, grid)
    named = inputs.named_files([defaults | fixed, grid])
    return Spec(json.dumps(notebook), runs, table, [source, *shared, *named])


def _check_parameters(fixed: dict, grid: dict, defaults: dict) -> None:
    for name, value in (fixed | grid).items():
        check_choice("parameter", name, defaults)
        try:
            json.dumps(value)
        except TypeError:
            raise InputError(f"Put the date or time given for {name} in quotes.") from None
    for name, values in grid.items():
        if name in fixed:
            raise InputError(f"{name} is under both [parameters] and [grid]. Keep one.")
        if not isinstance(values, list) or not values:
            raise InputError(f"Under [grid], give {name} a list of values, such as [1, 2].")
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"Under [grid], {name} has the same value twice. Remove one.")
    if (size := math.prod(map(len, grid.values()))) > MAX_RUNS:
        raise InputError(f"The grid has {size:,} runs, and the limit is {MAX_RUNS:,}. Split it.")


def _runs(
    code: list[str], shared: list[Path], defaults: dict, fixed: dict, grid: dict
) -> list[Run]:
    """List the runs. Each depends on the `shared` files, and on those that its parameters name."""
    checksum = cache(inputs.checksum)
    common = _key(code, [(file.name, checksum(file)) for file in inputs.package_files() + shared])
    runs = []
    for row in itertools.product(*grid.values()):
        point = dict(zip(grid, row, strict=True))
        label = ", ".join(f"{name}={value}" for name, value in point.items()) or "the only run"
        named = inputs.named_files(defaults | fixed | point)
        key = _key(common, point | fixed, [checksum(file) for file in named])
        runs.append(Run(label, key, point | fixed))
    return runs


def _key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def _read_notebook(path: Path) -> Any:
    import jupytext

    try:
        return jupytext.reads(path.read_text(encoding="utf-8-sig"), fmt=path.suffix)
    except OSError as error:
        raise InputError(f"Cannot read the notebook {path}: {error.strerror}.") from None
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is not a .ipynb or percent-format notebook: {error}") from None


def _defaults(notebook: Any) -> dict[str, Any]:
    """Map each name set in the parameters cell to its value, or to None if that is computed."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    if len(cells) != 1:
        raise InputError('Give the notebook one cell tagged "parameters", with their defaults.')
    try:
        tree = ast.parse(cells[0].source)
    except SyntaxError as error:
        raise InputError(f"The notebook's parameters cell is not plain Python: {error}.") from None
    defaults: dict[str, Any] = {}
    for line in tree.body:
        for node in ast.walk(line):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defaults[node.id] = None
                with suppress(ValueError, AttributeError):
                    value = ast.literal_eval(line.value)  # type: ignore[attr-defined]
                    is_unpacked = node not in ast.iter_child_nodes(line)  # as in `a, b = 1, 2`
                    defaults[node.id] = None if is_unpacked else value
    return defaults
