"""Stage 3, label: the user's word wins, then the format's, then known names, then the heading."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from zanicc_lite.data.taxa import key_of
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.readers.cells import measure
from zanicc_lite.readers.headings import bare, role_of
from zanicc_lite.readers.table import Column, Table, assign, column_position, listed

Columns = Mapping[str, str | Sequence[str]] | Sequence[str] | None

# Each role, and what `zanicc-lite counts` calls it.
ROLES = {
    "site": "site",
    "sample": "sample",
    "depth": "depth",
    "age": "age",
    "ensemble": "age (an ensemble)",
    "longitude": "longitude",
    "latitude": "latitude",
    "sum": "sum",
    "names": "taxon (the names)",  # of a long table, as is the next
    "count": "count",
    "taxon": "taxon",
    "outside": "ignore (not terrestrial pollen)",
    "bound": "ignore (bounds or errors)",
    "axis": "ignore (in order, like depths or ages)",
    "subtotal": "ignore (sums of other columns)",
    "derived": "ignore (shares or rates of other columns)",
    "other": "ignore (other measurements)",
    "label": "ignore (labels)",
    "ignore": "ignore",
}
_SOLE = ("age", "depth", "site", "sample", "sum", "longitude", "latitude")
CHOICES = (*_SOLE, "taxon", "count", "ignore", "zero")


@dataclass
class Labeller:
    """Gives columns their roles, and keeps track of the user's headings that no table has had."""

    given: list[tuple[str, str]] = field(default_factory=list)  # roles and headings, by --column
    names: Mapping[str, str] = field(default_factory=dict)  # the role of each name that is sought
    taxon: Callable[[str], str | None] = lambda _: None  # where a name goes in the calibration
    file: str = ""  # "ages:", "dates:" or "climate:", for the second file of a command
    optional: Sequence[str] = ()  # the roles whose headings a file may lack
    found: set[tuple[str, str]] = field(default_factory=set)
    seen: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._sought = {key_of(name): role for name, role in self.names.items() if key_of(name)}
        self._mentioned = {name.casefold() for _, name in self.given if len(name) > 2}  # no letters

    def second(self, file: str) -> Self:
        """Return the same for the command's second file. What either finds counts for both."""
        return replace(self, file=file)

    def sought(self, name: str) -> str:
        """Return the role of a heading that the caller seeks, or nothing."""
        role = self._sought.get(key_of(name)) or self._sought.get(key_of(bare(name)), "")
        return "" if role == "taxon" and name not in self.names else role

    def recognised(self, cells: Iterable[str]) -> int:
        """Count the different quantities that `cells` name. Those asked for weigh most."""
        weights: dict[str, float] = {}
        for cell in cells:
            sought = self.sought(cell)
            if (role := sought or role_of(cell)) in ("age", "depth"):
                weights[role] = 0.5  # alone, it may be a sample called KA1
            elif cell.casefold() in self._mentioned or sought not in ("", "taxon", "bound"):
                weights[cell] = 3
            elif taxon := self.taxon(cell):
                weights[taxon] = 1
        return int(sum(weights.values()))

    def label(self, table: Table) -> Table:
        """Give every column of `table` its role."""
        for column in table.columns:
            if not column.role:
                by_heading = role_of(column.name, column.unit)
                is_unused = by_heading == "label" and column.unit  # as OxCal's unmodelled "mu" is
                column.role = by_heading if is_unused else self.sought(column.name) or by_heading
        for column in table.having("taxon", "label", "sample"):
            if (role := _role_in_cells(column)) and not table.having(role):
                table.columns[table.columns.index(column)] = replace(column, role=role)
        chosen: dict[Column, tuple[str, str]] = {}
        for role, heading in sorted(self.given, key=lambda pair: pair[1].startswith(self.file)):
            named, unit = self._find(table, heading)
            if named and role != "zero":
                if chosen.get(named, (role,))[0] != role:
                    raise InputError(f"--column gives {named.title} two roles. Keep one.")
                chosen[named] = role, unit or named.unit
                self.found.add((role, heading))
        taken = {role for role, _ in chosen.values()}.intersection(_SOLE)
        assign(table.having(*taken), "label")
        for column, (role, unit) in chosen.items():
            table.columns[table.columns.index(column)] = replace(
                column, role=role, unit=unit, given=True
            )
        self.seen += [column.label for column in table.columns if column.name and self.given]
        table.file = self.file
        table.zeros = [text.casefold() for role, text in self.given if role == "zero"]
        return table

    def check_found(self) -> None:
        """Refuse a heading that was in no table."""
        for role, heading in self.given:
            if (role, heading) not in self.found and role not in ("zero", *self.optional):
                raise InputError(
                    f"--column {role}: there is no column {heading!r}. Give a column's letter, "
                    f"or one of: {listed(list(dict.fromkeys(self.seen)), 40)}."
                )

    def _find(self, table: Table, heading: str) -> tuple[Column | None, str]:
        """Return the column that `heading` means, and any unit in brackets that it adds."""
        by_position = heading.startswith(self.file)  # a letter means one file only
        heading = heading.removeprefix(self.file)
        if not self.file and heading.startswith(("ages:", "dates:", "climate:")):
            return None, ""
        if column := _named(table, heading, by_position):
            return column, ""
        split = re.fullmatch(r"(.*?) ?\(([^()]*[^()\d][^()]*)\)", heading[:300])
        return (_named(table, split[1], by_position), split[2]) if split else (None, "")


def _role_in_cells(column: Column) -> str:
    """Know depths or ages under any heading by the unit in their cells, as in ``AD 1450``."""
    cells = [cell for cell in column.cells[:20] if cell]
    roles = {role_of(measure(cell)[1]) if " " in cell else "" for cell in cells}
    return roles.pop() if roles in ({"age"}, {"depth"}) else ""


def _named(table: Table, heading: str, by_position: bool) -> Column | None:
    key = key_of(heading) or None
    positions = {heading, f"column {heading}", f"row {heading}"} - {""}
    if re.fullmatch(r"[1-9]\d{0,4}", heading):
        positions.add(column_position(int(heading) - 1))
    tests = (
        lambda column: column.label == heading,
        lambda column: key_of(column.label) == key,
        lambda column: by_position and column.position in positions,
    )
    return next((column for test in tests for column in table.columns if test(column)), None)


def given_roles(columns: Columns) -> list[tuple[str, str]]:
    """Check a dict from roles to headings, or texts such as ``age=Alter``."""
    if isinstance(columns, Mapping):
        columns = [f"{role}={each}" for role, given in columns.items() for each in _several(given)]
    pairs = []
    for text in map(str, _several(() if columns is None else columns)):
        role, equals, heading = text.partition("=")
        if not equals:
            raise InputError(f"Write --column as ROLE=HEADING, such as age=Alter, not {text!r}.")
        check_choice("role", role.strip().lower(), CHOICES)
        pairs.append((role.strip().lower(), " ".join(heading.split())))
    return pairs


def _several(given: object) -> Iterable[object]:
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
