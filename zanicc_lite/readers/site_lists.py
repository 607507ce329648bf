"""A list of sites: the place of each core of a batch, and perhaps its climate today."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zanicc_lite.data.taxa import key_of, words_of
from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import Grid, is_empty, number
from zanicc_lite.readers.formats import Source, name_of, read_grid
from zanicc_lite.readers.places import written_degrees
from zanicc_lite.readers.raw import naming
from zanicc_lite.readers.table import listed, row_place
from zanicc_lite.samples import Core, checked_place

SPELLINGS = {"lat": "latitude", "lon": "longitude", "long": "longitude", "site": "name"}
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
    with naming(name_of(source)):
        grid = read_grid(source)
        top, headings = _find_headings(grid, variables)
        sites: dict[str, Site] = {}
        for i in range(top + 1, len(grid)):
            if not any(grid[i]):
                continue
            if any(grid[i][len(headings) :]):
                raise InputError(f"{row_place(i)} has more cells than there are headings.")
            row = dict(zip(headings, grid[i], strict=False))
            core = row.get("core", "").removeprefix("'")
            if not core or core in sites:
                problem = f"lists {core!r} again" if core else "names no core"
                raise InputError(f"{row_place(i)} {problem}. Give each core one row.")
            sites[core] = _site(row, variables, row_place(i))
    unused = [name for name in headings if name and name not in (*NEEDED, "name", *variables)]
    return SiteList(name_of(source), sites, unused)


def _find_headings(grid: Grid, variables: Sequence[str]) -> tuple[int, list[str]]:
    """Find the row of headings, under any title, and give each heading its standard name."""
    for top, row in enumerate(grid):
        headings = [_standard(cell, variables) for cell in row]
        if not set(NEEDED) <= set(headings):
            continue
        if twice := [name for name in (*NEEDED, *variables) if headings.count(name) > 1]:
            raise InputError(f"two columns give the {twice[0]}. Remove one.")
        return top, headings
    raise InputError("a list of sites needs the columns 'core', 'latitude' and 'longitude'.")


def _standard(heading: str, variables: Sequence[str]) -> str:
    """Drop a heading's case, and any unit in brackets. Degrees west or south are refused."""
    bare = key_of(heading.split("(")[0].split("[")[0])
    bare = SPELLINGS.get(bare, bare)
    if bare in NEEDED[1:] and {"w", "west", "s", "south"} & set(words_of(heading)):
        raise InputError(f"give {heading!r} in degrees north or east, with a minus for the rest.")
    for name in (*variables, *NEEDED, "name"):
        if key_of(name) in (bare, key_of(heading)):
            return name
    return heading


def _site(row: dict[str, str], variables: Sequence[str], where: str) -> Site:
    written = [row.get(name, "") for name in NEEDED[1:]]
    degrees = [written_degrees(cell) if np.isnan(number(cell)) else cell for cell in written]
    if np.isnan(np.array(degrees, dtype=float)).any():
        raise InputError(f"{where}: {written} is no latitude and longitude. Give both in degrees.")
    today = {}
    for name in variables:
        cell = row.get(name, "")
        if is_empty(cell):
            continue
        if np.isnan(number(cell)):
            raise InputError(f"{where}: {name} is {cell!r}. Give a bare number, or a blank.")
        today[name] = number(cell)
    place = checked_place(tuple(map(float, degrees)), where)
    return Site(place, today, row.get("name", ""))
