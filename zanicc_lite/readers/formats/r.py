"""Data frames, and R's ``.rds`` and ``.rda`` files, which are parsed and never run."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import Grid, check_limit, number, tidy
from zanicc_lite.readers.headings import role_of
from zanicc_lite.readers.table import Table, listed

Found = tuple[Any, Table]  # a pandas frame, and its sheet without the grid


def frame_grid(frame: Any) -> Grid:
    """Return the headings and cells of a polars or pandas frame, with NA where one is missing."""
    check_limit("cells", math.prod(frame.shape))
    if hasattr(frame, "iter_rows"):
        rows = frame.iter_rows()
    else:
        only_counts = any(list(frame.index) == [*range(i, len(frame) + i)] for i in (0, 1))
        if any(frame.index.names) or not only_counts:
            frame = frame.reset_index(allow_duplicates=True)
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    body = [["NA" if value is None else str(value) for value in row] for row in rows]
    return tidy([list(map(str, frame.columns)), *body])


def read_r(data: bytes) -> list[Table]:
    """Read each data frame, matrix or vector of numbers, wherever in a list it lies."""
    import rdata

    def sequence(state: Any) -> Any:  # R stores 1:n as three numbers, however large n is
        check_limit("cells", int(state.value[0]))
        return usual[b"compact_realseq"](state)

    usual = rdata.parser.DEFAULT_ALTREP_MAP
    compact = {**usual, b"compact_realseq": sequence}
    compact[b"compact_intseq"] = lambda state: sequence(state) and usual[b"compact_intseq"](state)
    skipped: list[str] = []
    with warnings.catch_warnings(action="ignore"):  # of tibbles, which are read as plain frames
        parsed = rdata.parser.parse_data(data, altrep_constructor_dict=compact)
        content = _converted(parsed, parsed.object, "", skipped)
        found = list(_members(content if isinstance(content, dict | list) else {"": content}, ""))
    check_limit("cells", sum(frame.size for frame, _ in found))
    if not found:
        raise InputError("this R file holds no data frame or matrix. Save one with saveRDS().")
    for _, sheet in found if skipped else ():
        sheet.note("r_objects", f"Passed over R objects that we cannot read: {listed(skipped)}.")
    return [replace(sheet, grid=frame_grid(frame)) for frame, sheet in found]


def _converted(parsed: Any, node: Any, name: str, skipped: list[str]) -> Any:
    """Convert an R object or, failing that, each of its members, so that one cannot spoil all."""
    import rdata

    def convert(part: Any) -> Any:
        return rdata.conversion.convert(replace(parsed, object=part))

    with suppress(Exception):  # rdata has no error of its own for what it does not support
        return convert(node)
    members = {}
    while node.info.type.name == "LIST":  # a workspace is a chain of pairs
        members[str(convert(node.tag))], node = node.value
    if node.info.type.name == "VEC":
        attributes = _converted(parsed, node.attributes, name, []) if node.attributes else {}
        members = dict(zip(attributes.get("names", count(1)), node.value, strict=False))
    if not members:
        skipped.append(name)
    return {key: _converted(parsed, x, _path(name, key), skipped) for key, x in members.items()}


def _members(items: dict[str, Any] | list[Any], family: str) -> Iterator[Found]:
    """Yield the tables of a list. Its vectors of one length make one table, as their columns."""
    import pandas as pd

    pairs = items.items() if isinstance(items, dict) else enumerate(items, 1)
    frames: dict[Any, tuple[str, Any]] = {}
    for key, value in pairs:
        if isinstance(value, dict | list):
            yield from _members(value, _path(family, key))
        elif isinstance(value, pd.DataFrame) and _nested(value):
            yield from _sites(value, _path(family, key))
        elif (frame := _frame(value)) is None:
            continue
        elif value.ndim == 2:
            frames[key] = str(key), frame
        else:
            column = frame.set_axis([key if key and isinstance(key, str) else "V1"], axis=1)
            name, earlier = frames.get(rows := tuple(frame.index), ("", None))
            frames[rows] = f"{name}+{key}".lstrip("+"), pd.concat([earlier, column], axis=1)
    for name, frame in frames.values():
        yield frame, Table(name=_path(family, name), family=family)


def _path(family: str, key: object) -> str:
    return f"{family}.{key}" if family else str(key)


def _frame(value: Any) -> Any:
    """Return a data frame, a matrix or a vector of numbers as a frame, and else None."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return value
    if hasattr(value, "to_pandas") and value.ndim in (1, 2):  # it has names
        return pd.DataFrame(value.to_pandas()).rename_axis(index=None).rename(columns=_heading)
    if isinstance(value, np.ndarray) and value.ndim in (1, 2) and value.dtype.kind in "iuf":
        return pd.DataFrame(value).rename(columns=_heading)
    return None


def _heading(label: Any) -> str:
    return str(label) if isinstance(label, str) else f"V{label + 1}"


def _nested(frame: Any) -> list[Any]:
    """List the columns whose cells are tables, the widest tables first."""
    widths = {
        name: max((cell.shape[1] for cell in cells if hasattr(cell, "columns")), default=0)
        for name, cells in frame.select_dtypes(object).items()
    }
    return sorted(filter(widths.get, widths), key=lambda name: -widths[name])


def _sites(frame: Any, path: str) -> Iterator[Found]:
    """Yield the tables of a nested frame, which has a row for each site."""
    nested = _nested(frame)
    rows = frame.to_dict("records")
    plain = [
        {k: str(x).removesuffix(".0") for k, x in row.items() if np.isscalar(x)} for row in rows
    ]
    for column in nested:
        for i, (row, cells) in enumerate(zip(rows, plain, strict=True), 1):
            if not hasattr(row[column], "columns"):
                continue
            family = _path(path, next(iter(cells.values()), i))
            roles = {role_of(str(heading)): cell for heading, cell in cells.items()}
            place = number(roles.get("latitude", "")), number(roles.get("longitude", ""))
            yield row[column], Table(name=_path(family, column), place=place, family=family)
