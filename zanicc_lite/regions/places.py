"""Giving finished results the places that a list of sites has for them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from zanicc_lite.calibration.coverage import ORDER, doubts_of_place
from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.data.variables import in_degrees
from zanicc_lite.downcore.doubts import listed
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.notes import Note, Severity
from zanicc_lite.readers.formats import Source
from zanicc_lite.readers.site_lists import Site, SiteList, other_names, read_sites
from zanicc_lite.samples import checked_place

Result = TypeVar("Result", bound=Estimates)
Sites = Source | Mapping[str, tuple[float, float]] | None
Place = tuple[float, float]
OF_THE_PLACE = ("outside_region", "far_from_samples")  # kinds of note
FITTED_TO = {  # these know where the samples of a published set, or of a part of it, lie
    ("smpds", "world"): "world",
    ("smpds", ""): "northern",
    ("paper", ""): "paper",
}
SAME_LAKE = 50  # km
STRAY = 500  # km from every other core


def as_site_list(sites: Sites) -> SiteList | None:
    """Read a table of sites, or take a dict of places."""
    if sites is None:
        return None
    if not isinstance(sites, Mapping):
        return read_sites(sites)
    rows = {str(core): Site(checked_place(place, core), {}, "") for core, place in sites.items()}
    return SiteList("sites", rows, [])


def named(results: Mapping[str, Result], sites: SiteList | None) -> dict[str, Result]:
    """Give each result any name that the list has for its lake."""
    found = dict(results)
    for label, result in results.items():
        if (row := _row(sites, label, result)) and row.name:
            found[label] = replace(result, core=replace(result.core, site=row.name))
    return found


def _row(sites: SiteList | None, label: str, result: Estimates) -> Site | None:
    with suppress(InputError):
        return sites.find(label, *other_names(result.core)) if sites else None
    return None


def placed(
    results: Mapping[str, Result],
    sites: SiteList | None,
    left_out: Mapping[str, Result] | None = None,
) -> tuple[dict[str, Result], list[Note]]:
    """Give each result its place from the list, and note what looks like a slip in it.

    A result may go by its label, file, sheet or lake. One that has a place needs no row. The
    rows of cores that were `left_out` are not taken for slips.
    """
    found = dict(results)
    if sites is None:
        return found, _strays(found)
    used = [_row(sites, label, result) for label, result in (left_out or {}).items()]
    lacking = []
    for label, result in results.items():
        try:
            row = sites.find(label, *other_names(result.core))
        except InputError:
            if result.core.place is None:
                raise
            lacking.append(label)
        else:
            used.append(row)
            found[label] = _moved(result, row.place, sites.source)
    spare = [name for name, row in sites.sites.items() if not any(row is each for each in used)]
    return found, _unmatched(lacking, spare, sites.source) + _strays(found)


def _moved(result: Result, place: Place, source: str) -> Result:
    """Put the doubts of a new place in place of those of the old."""
    core = result.core
    if place == core.place:
        return result
    notes = [note for note in result.notes if note.kind not in OF_THE_PLACE]
    if name := FITTED_TO.get((result.origin.dataset, result.origin.part)):
        for doubt in doubts_of_place(place, Calibration.bundled(name)):
            notes.append(Note(f"{doubt} {ORDER}", doubt.kind, doubt.severity, **doubt.facts))
    if core.place and (km := _km(place, [core.place])) > SAME_LAKE:
        text = (
            f"{source} moves it by {km:,.0f} km, from {in_degrees(core.place)} to "
            f"{in_degrees(place)}. {ORDER}"
        )
        notes.append(Note(text, "moved", Severity.WARNING, km=round(km)))
    read = tuple(note for note in core.notes if note.kind not in OF_THE_PLACE)
    return replace(result, core=replace(core, place=place, notes=read), notes=tuple(notes))


def _unmatched(lacking: list[str], spare: list[str], source: str) -> list[Note]:
    """Note the rows that name no core. If a core has no row as well, one is probably misspelt."""
    if not spare:
        return []
    text = f"These rows of {source} name none of the cores: {listed(spare)}."
    if not lacking:
        return [Note(text, "spare_rows", Severity.CAUTION, rows=spare)]
    text += (
        f" These cores have no row, and keep the places in their results: {listed(lacking)}. "
        "Check the spelling."
    )
    return [Note(text, "no_row", Severity.WARNING, rows=spare, cores=lacking)]


def _strays(results: Mapping[str, Estimates]) -> list[Note]:
    """Warn of a core that lies far from the rest, and would not with its two numbers swapped."""
    places = {label: result.core.place for label, result in results.items() if result.core.place}
    notes = []
    for label, place in places.items():
        others = [each for other, each in places.items() if other != label]
        if not others or abs(place[1]) > 90:
            continue
        if _km(place[::-1], others) < STRAY < (km := _km(place, others)):
            text = (
                f"{label} lies {km:,.0f} km from the nearest other core, but would be near it if "
                f"its latitude and longitude were swapped. {ORDER}"
            )
            notes.append(Note(text, "swapped", Severity.WARNING, core=label))
    return notes


def _km(place: Place, others: list[Place]) -> float:
    return float(distances(np.array([place]), np.array(others)).min())
