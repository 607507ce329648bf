"""The one record of the pipeline: a table of text, with a name, unit and role for each column."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from zanicc_lite.errors import InputError
from zanicc_lite.notes import Note, Severity
from zanicc_lite.readers.cells import Grid, is_empty, measure, missing_codes, number


@dataclass(eq=False)
class Column:
    """One quantity for every sample, as text, with whatever is known of it."""

    name: str
    cells: Sequence[str]
    role: str = ""  # one of `label.ROLES`, once it is labelled
    unit: str = ""
    element: str = ""  # pollen, spore, stomate, ...
    group: str = ""  # a taxon's ecological group, or the chronology that an age belongs to
    context: str = ""  # redeposited, clump, ...
    default: bool = False  # the chronology that the file prefers
    repeat: int = 0  # how many columns before it have the same label
    position: str = ""  # where it is in the file, such as "column B"
    identifier: str = ""  # what a database calls it
    given: bool = False  # whether the user gave its role
    parts_sites: bool = False  # whether it set this site apart from others in the same table

    @cached_property
    def values(self) -> np.ndarray:
        """The cells as numbers, NaN where they are not. A depth or age may bear its unit."""
        values = np.fromiter(map(number, self.cells), np.float64, len(self.cells))
        if self.role in ("depth", "age", "bound") and np.isnan(values).any():
            return np.array([measure(cell)[0] for cell in self.cells])
        return values

    @cached_property
    def is_text(self) -> bool:
        """Whether words outnumber numbers."""
        others = np.flatnonzero(np.isnan(self.values)).tolist()
        return sum(not is_empty(self.cells[i]) for i in others) > len(self.cells) - len(others)

    @property
    def label(self) -> str:
        """The name, with what tells it from the pollen of the same taxon."""
        element = "" if "pollen" in self.element.lower() else self.element
        details = [element, self.context, str(self.repeat + 1) if self.repeat else ""]
        return f"{self.name} ({', '.join(filter(None, details))})" if any(details) else self.name

    @property
    def title(self) -> str:
        """What messages call it."""
        return repr(self.label) if self.name else self.position or "the column without a heading"

    def option(self, role: str, file: str = "", unit: str = "") -> str:
        """Spell the option that gives it `role`, ready to be pasted into a command."""
        heading = self.label if self.name else self.position.rpartition(" ")[2]
        return option("--column", f"{role}={file}{heading}" + (f" ({unit})" if unit else ""))


@dataclass(eq=False)
class Table:
    """The samples of one sheet or site, and the notes that reading them has called for."""

    columns: list[Column] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)  # where each sample is, such as "row 7"
    name: str = ""
    grid: Grid | None = None  # the cells of a plain file, until they are shaped into columns
    from_database: bool = False
    place: tuple[float, float] = (np.nan, np.nan)  # latitude and longitude in the file's header
    site: str = ""  # the lake's name in the file's header
    family: str | None = None  # the R list that it is a member of
    file: str = ""  # how --column points at a second file, such as "ages:"
    zeros: Sequence[str] = ()  # what stands for a count of zero, by the user's word
    dates: "Table | None" = None  # those behind the chronology, in a Tilia or Neotoma file
    fault: str = ""  # why it cannot be used, which matters only if this sheet is chosen
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        """Tell apart the columns that share a label, so that each can be named."""
        seen: Counter[str] = Counter()
        for column in self.columns:
            column.repeat = 0
            label = column.label.casefold()
            column.repeat = seen[label] if column.name else 0
            seen[label] += 1

    def having(self, *roles: str) -> list[Column]:
        """Return the columns with any of `roles`."""
        return [column for column in self.columns if column.role in roles]

    def numeric(self, *roles: str) -> list[Column]:
        """Return the columns of numbers with any of `roles`."""
        return [column for column in self.having(*roles) if not column.is_text]

    def take(self, rows: Sequence[int]) -> Self:
        """Return the samples at `rows`. The two tables share their notes."""
        if list(rows) == list(range(len(self.rows))):
            return self
        columns = [replace(c, cells=[c.cells[i] for i in rows]) for c in self.columns]
        return replace(self, columns=columns, rows=[self.rows[i] for i in rows])

    def rows_at(self, mask: np.ndarray) -> list[str]:
        """Say where in the file the samples in `mask` are."""
        return [self.rows[i] for i in np.flatnonzero(mask)]

    def note(
        self, kind: str, text: str, severity: Severity = Severity.CAUTION, **facts: Any
    ) -> None:
        """Record what was assumed or left out."""
        if text not in self.notes:
            self.notes.append(Note(text, kind, severity, **facts))

    def warn(self, kind: str, text: str, **facts: Any) -> None:
        """Record what the user should check."""
        self.note(kind, text, Severity.WARNING, **facts)

    def refuse(self, column: Column, bad: np.ndarray, why: str) -> None:
        """Raise an error that names the first `bad` cell of `column`, if there is one."""
        if bad.any():
            i = int(bad.argmax())
            raise InputError(f"{self.rows[i]}, {column.title}: {column.cells[i][:40]!r} {why}.")

    def numbers(self, column: Column) -> np.ndarray:
        """Return a column's numbers, with NaN for an empty cell. Any other text is refused."""
        unread = np.isnan(column.values)
        unread[unread] = [not is_empty(column.cells[i]) for i in np.flatnonzero(unread).tolist()]
        self.refuse(column, unread, "is not a number. Correct it")
        return column.values

    def measurements(self, column: Column, in_order: bool = False) -> np.ndarray:
        """Return a column's numbers, with NaN also for a code such as −999."""
        if (codes := missing_codes(self.numbers(column), in_order)).any():
            code = float(column.values[codes][0])
            text = f"In {column.title}, {code:g} was read as a missing value."
            self.note("missing_code", text, code=code)
        return np.where(codes, np.nan, column.values)


def assign(columns: Iterable[Column], role: str) -> None:
    """Give `role` to each of `columns`."""
    for column in columns:
        column.role = role


def amounts_of(columns: Sequence[Column]) -> np.ndarray:
    """Return `columns` as an array (n_samples, n_columns), with 0 for all that is no amount."""
    return np.fmax(np.column_stack([column.values for column in columns]), 0)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of the file before any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def option(flag: str, value: str) -> str:
    """Spell an option, ready to be pasted into a command."""
    if re.fullmatch(r"[\w=.:/+-]*\w", value):
        return f"{flag} {value}"
    return f"{flag} {shlex.quote(value)}" if re.search(r'["$`\\!]', value) else f'{flag} "{value}"'


def row_position(i: int) -> str:
    """Name row `i`, from 0, by its number in a spreadsheet."""
    return f"row {i + 1}"


def column_position(j: int) -> str:
    """Name column `j`, from 0, by its letters in a spreadsheet."""
    return (column_position(j // 26 - 1) if j >= 26 else "column ") + chr(65 + j % 26)


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join the first few `names` for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:80] for name in names[:most]) + rest
