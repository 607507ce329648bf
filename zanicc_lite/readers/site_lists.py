"""A list of sites: the place of each core of a batch, and perhaps its climate today."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zanicc_lite.data.taxa import key_of
from zanicc_lite.errors import InputError
from zanicc_lite.readers import sheets
from zanicc_lite.readers.formats import Source, load, name_of
from zanicc_lite.readers.label import Labeller
from zanicc_lite.readers.places import degrees
from zanicc_lite.readers.shape import shape
from zanicc_lite.readers.table import Table, listed, naming
from zanicc_lite.samples import Core, checked_place

NEEDED = ("core", "latitude", "longitude")


class Site(NamedTuple):
    """One row of the list."""

    place: tuple[float, float]  # degrees north and east
    today: dict[str, float]  # in natural units, for the variables that the row gives
    name: str  # the lake's, or empty


class SiteList(NamedTuple):
    """The rows of a list of sites, under the names of their cores."""

    source: str
    sites: dict[str, Site]
    unused: list[str]  # headings that are neither ours nor a variable of the calibration

    def find(self, *names: str) -> Site:
        """Give the row of the first of a core's `names` that the list has.

        Case and punctuation do not matter, unless they tell two rows apart.
        """
        for name in names:
            if name in self.sites:
                return self.sites[name]
            alike = [core for core in self.sites if key_of(core) == key_of(name)]
            if len(alike) == 1:
                return self.sites[alike[0]]
        raise InputError(
            f"{self.source} has no row for the core {names[0]!r}. Add one with that name in the "
            f"column 'core'. It now lists {listed(list(self.sites))}."
        )


def other_names(core: Core) -> list[str]:
    """List what a list of sites may call a core named as in ``lakes.xlsx, North``."""
    without_ending = re.sub(r"\.\w{2,5}(?=, |$)", "", core.name)
    sheet = without_ending.partition(", ")[2]
    return [name for name in (core.name, without_ending, sheet, core.site) if name]


def read_sites(source: Source, variables: Sequence[str] = ()) -> SiteList:
    """Read a table with the columns ``core``, ``latitude`` and ``longitude``.

    It may also have the lake's ``name``, and today's value of any of the `variables`.
    """
    sought = {"core": "core", "name": "name", "site": "name"}
    labeller = Labeller(names=sought | {name: f"today's {name}" for name in variables})
    with naming(name_of(source)):
        tables = [shape(sheet, labeller, footnotes=False) for sheet in load(source)]
        likely = [table for table in tables if all(map(table.having, NEEDED))]
        if not likely:
            raise InputError(
                "a list of sites needs the columns 'core', 'latitude' and 'longitude'."
            )
        table = sheets.choose(likely[:1], None, "")
        used = [*NEEDED, *(f"today's {name}" for name in variables)]
        if twice := [role for role in used if len(table.having(role)) > 1]:
            raise InputError(f"two columns give the {twice[0]}. Remove one.")
        sites = _sites(table, variables)
    unused = [c.name for c in table.columns if c.name and c.role not in (*used, "name")]
    return SiteList(name_of(source), sites, unused)


def _sites(table: Table, variables: Sequence[str]) -> dict[str, Site]:
    cores, *coordinates = (table.having(role)[0] for role in NEEDED)
    for column in coordinates:
        table.refuse(column, np.isnan(degrees(column)), "is no latitude or longitude in degrees")
    places = np.column_stack([degrees(column) for column in coordinates]).tolist()
    today = {
        name: table.measurements(c) for name in variables for c in table.having(f"today's {name}")
    }
    lakes = next((column.cells for column in table.having("name")), [""] * len(table.rows))
    sites: dict[str, Site] = {}
    for i, row in enumerate(table.rows):
        core = cores.cells[i].removeprefix("'")
        if not core or core in sites:
            problem = f"lists {core!r} again" if core else "names no core"
            raise InputError(f"{row} {problem}. Give each core one row.")
        known = {name: float(values[i]) for name, values in today.items() if np.isfinite(values[i])}
        sites[core] = Site(checked_place(tuple(places[i]), row), known, lakes[i])
    return sites
