"""The sites of the tests on the past: their cores, their periods and their references."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.calibration.error_correlation import distances
from zanicc_lite.data.continents import TROPIC
from zanicc_lite.data.databases import database_cores
from zanicc_lite.data.epd import epd_cores, epd_sites
from zanicc_lite.data.neotoma import neotoma_table
from zanicc_lite.errors import InputError
from zanicc_lite.samples import Core
from zanicc_lite.studies.past import Change

LISTS = Path(__file__).parents[1] / "data" / "past"
LEAST_GRAINS = 150

# Each pair of periods is then and now, in years BP.
ICE_AGE = (19_000, 23_000), (0, 4000)
ICE_AGE_IN_RADIOCARBON = (15_800, 19_100), (0, 3700)
YOUNGER_DRYAS = (11_900, 12_700), (9500, 11_000)
MIDDLE_HOLOCENE = (6000, 9000), (0, 2000)

# The standard deviation allowed to each reference, in °C.
YEAR_ERROR = 1.5
SUMMER_ERROR = 2.3  # that between the runs of PMIP4
# What chironomids find of the summer, with its standard deviation.
YOUNGER_DRYAS_SUMMER = -3.0, 2.0  # six records, from −6 to 0
ALPINE_SUMMER = 1.0, 0.7  # two records


class Lists(NamedTuple):
    """The sites of the tests. A core from Neotoma is named ``source: core``."""

    changes: Sequence[Change] = ()
    twins: Sequence[tuple[str, str]] = ()
    chironomids: Sequence[tuple[str, str, str]] = ()  # a core, a LiPD file and a series in it

    def cores(self) -> list[str]:
        """Name every core once."""
        names = {core for change in self.changes for core in change.cores}
        names |= {core for pair in self.twins for core in pair}
        return sorted(names | {core for core, _, _ in self.chironomids})


def shared_lists() -> Lists:
    """Read the lists of sites that come with the package."""
    european = epd_sites()
    sites = listed("world").to_dicts()
    changes = [change for site in sites for change in _glacial_changes(site, european)]
    for core in listed("younger_dryas")["core"]:
        changes.append(
            Change("younger dryas", core, [core], "summer", *YOUNGER_DRYAS, *YOUNGER_DRYAS_SUMMER)
        )
    for core in listed("alps")["core"]:
        changes.append(Change("alps", core, [core], "summer", *MIDDLE_HOLOCENE, *ALPINE_SUMMER))
    twins = listed("twins")["core", "twin"].rows()
    return Lists(changes, twins, listed("chironomids")["core", "file", "tsid"].rows())


def other_twins(most_km: float = 80, most_metres: float = 300) -> list[tuple[str, str]]:
    """Pair European lakes that no test uses, each with its nearest free neighbour.

    They lie a little further apart than the tests' twins. Settings may be chosen on them.
    """
    sites = epd_sites()
    tested = sites.filter(pl.col("core").is_in(shared_lists().cores()))["site"].to_list()
    lakes = sites.drop_nulls("elevation").filter(
        ~pl.col("site").is_in(tested),
        pl.col("site_type").str.contains("lake|lacustrine"),
        (pl.col("youngest") < 4000) & (pl.col("oldest") > 8000) & (pl.col("samples") > 30),
    )
    places = lakes["latitude", "longitude"].to_numpy()
    km = distances(places, places)
    heights = lakes["elevation"].to_numpy()
    near = np.triu((km < most_km) & (np.abs(heights[:, None] - heights) < most_metres), 1)

    pairs = []
    taken: set[str] = set()
    for both in np.argwhere(near)[np.argsort(km[near], kind="stable")]:
        if len(free := set(lakes["site"][both]) - taken) == 2:
            one, other = lakes["core"][both]
            pairs.append((one, other))
            taken |= free
    return pairs


def listed(name: str) -> pl.DataFrame:
    """Read one list. The README beside them says what each holds."""
    return pl.read_csv(LISTS / f"{name}.csv")


def load_cores(names: Sequence[str], taxa: Sequence[str]) -> dict[str, Core]:
    """Load the cores that have enough pollen. The number of sites in the scores shows any loss."""
    found = dict(epd_cores([name for name in names if ": " not in name], taxa, LEAST_GRAINS))
    for source, _, core in (name.partition(": ") for name in names if ": " in name):
        [(_, loaded)] = database_cores(neotoma_table(source), [core], taxa, LEAST_GRAINS)
        found[f"{source}: {core}"] = loaded
    cores = {
        name: core
        for name, core in found.items()
        if isinstance(core, Core) and np.ptp(np.array(core.age)) > 0
    }
    if not cores:
        raise InputError("The cores of the tests have none of this calibration's taxa.")
    return cores


def _glacial_changes(site: dict[str, Any], european: pl.DataFrame) -> Iterator[Change]:
    name = site["site"]
    if site["source"] == "epd":
        cores = european.filter(site=name)["core"].to_list()
    elif site["source"] == "compiled":
        cores = [f"compiled: {name}"]
    else:
        cores = [f"{site['source']}: {site['dataset']}/{site['chronology']}"]
    periods = ICE_AGE_IN_RADIOCARBON if site["radiocarbon"] else ICE_AGE
    year = (site["lgmda"] + site["pmip_annual"]) / 2
    if site["latitude"] < TROPIC:
        yield Change("glacial tropics", name, cores, "year", *periods, year, YEAR_ERROR)
    else:
        summer = site["pmip_summer"]
        yield Change("glacial", name, cores, "year", *periods, year, YEAR_ERROR)
        yield Change("glacial summer", name, cores, "summer", *periods, summer, SUMMER_ERROR)
