"""The SPECIAL Modern Pollen Data Set, version 2: the samples of `world` and of `northern`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from zanicc_lite.data import core_tops as tops
from zanicc_lite.data.climatology import with_gridded_climate
from zanicc_lite.data.continents import TROPIC, Region, as_box, in_region
from zanicc_lite.data.published import fetch, r_columns
from zanicc_lite.data.taxa import HERBS, NORTHERN_TAXA, WORLD_TAXA, Matcher
from zanicc_lite.data.variables import SEASONS, annual_temperature
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.notes import as_notes
from zanicc_lite.origins import SMPDS, SMPDS_CREDIT, TOPS_CREDIT, WORLD, Origin
from zanicc_lite.samples import ModernSet

UNITS = {"mtwa": "°C", "mtco": "°C", "tann": "°C", "precip": "mm", "gdd0": "°C days", "mi": ""}
USUAL = ("mtwa", "mtco", "precip")
HIDDEN = {"Ambrosia": "Asteraceae", "Acalypha": "Euphorbiaceae"}  # in these, at the coarsest level
PERCENT_GRAINS = 300
LEAST_GRAINS = 90
MOST_GRAINS = 1000
LEAST_SAMPLES = 20
SQUARE = 0.25  # degrees
LAYER = 300  # metres
LOWEST = -50  # metres
SUMMER_OFF = 6  # °C
WINTER_OFF = 8  # °C
RAIN_OFF = 3  # times


def load_smpds(
    region: Region = "northern", variables: Sequence[str] = USUAL, *, core_tops: bool = True
) -> ModernSet:
    """Load the modern samples of a bundled calibration or of any region, cleaned and thinned.

    Credit: Villegas-Diaz and Harrison (2022), and the analysts named in their data set.

    Parameters
    ----------
    region : str, or (south, north, west, east) in degrees
        ``"northern"``, ``"world"``, ``"eurasia"``, ``"north-america"``, ``"africa"``,
        ``"south-america"``, ``"south-asia"`` or ``"australasia"``. The last four end at 23° N.
        A region north of that has the taxa of `northern`, and any other has those of `world`,
        less any that it lacks.
    variables : sequence of str
        Up to five of ``mtwa``, ``mtco`` and ``tann`` (the mean temperatures of the warmest month,
        the coldest month and the year, °C), ``precip`` (mm a year), ``gdd0`` (growing degree days
        above 0 °C) and ``mi`` (precipitation over potential evapotranspiration).
    core_tops : bool
        Add the tops of Neotoma's African and Latin American cores south of 23° N. The first time,
        this takes two minutes and 3 GB. They have no ``gdd0`` or ``mi``.

    Returns
    -------
    ModernSet
        With coordinates. Its `notes` state each rule, with what it left.
    """
    variables = (variables,) if isinstance(variables, str) else tuple(variables)
    for variable in variables:
        check_choice("variable of SMPDS", variable, UNITS)
    northern = as_box(region).south >= TROPIC
    taxa = NORTHERN_TAXA if northern else WORLD_TAXA
    sites = _smpds_samples(taxa)
    notes = [f"SMPDS v2 has {len(sites):,} samples."]
    if core_tops and not northern:
        added = _top_samples(taxa)
        notes.append(f"Add {len(added):,} tops of cores from Neotoma, with the grid's climate.")
        sites = pl.concat([sites, added], how="diagonal_relaxed")

    sites = sites.filter(in_region(region, sites["longitude", "latitude"].to_numpy()))
    notes.append(f"Keep those in the region ({_in_words(region)}): {len(sites):,} remain.")
    sites = sites.with_columns(grains=pl.sum_horizontal(taxa))
    for rule, kept in _rules(variables).items():
        sites = sites.filter(kept)
        notes.append(f"{rule}: {len(sites):,} remain.")
    if len(sites) < LEAST_SAMPLES:
        raise InputError(
            f"SMPDS has {len(sites)} usable samples in the region ({_in_words(region)}), and a fit "
            f"needs at least {LEAST_SAMPLES}. Give a larger one."
        )

    sites = sites.sort("sample")
    taxa = tuple(taxon for taxon in taxa if sites[taxon].sum() > 0)
    return ModernSet(
        sites[list(taxa)].to_numpy(),
        taxa,
        sites[list(variables)].to_numpy(),
        variables,
        tuple(UNITS[variable] for variable in variables),
        sites["longitude", "latitude"].to_numpy(),
        name="SMPDS v2",
        credit=SMPDS_CREDIT + TOPS_CREDIT * sites["source"].eq("tops").any(),
        origin=_origin(region),
        notes=as_notes(notes),
    )


def _origin(region: Region) -> Origin:
    if isinstance(region, str) and region in ("northern", "world"):
        return SMPDS if region == "northern" else WORLD
    box = as_box(region)
    part = region if isinstance(region, str) else ",".join(map(str, box))
    return replace(WORLD, region=_in_words(region), southern_limit=box.south, part=part)


def _in_words(region: Region) -> str:
    if isinstance(region, str) and "," not in region:
        special = {"northern": f"north of {TROPIC:g}° N", "world": "the world"}
        return special.get(region, region.replace("-", " ").title())
    return "latitudes {:g} to {:g} and longitudes {:g} to {:g}".format(*as_box(region))


def _rules(variables: Sequence[str]) -> dict[str, pl.Expr]:
    """Say which samples to keep, and why. The rules apply in order."""
    kind = pl.concat_str("site_type", "entity_type")
    square = [(pl.col(name) / SQUARE).floor() for name in ("longitude", "latitude")]
    layer = (pl.col("elevation").fill_null(0) / LAYER).floor()
    is_top = pl.col("source") == "tops"  # the African samples of SMPDS have lost their Podocarpus
    like_a_core = pl.col("site_type").str.contains("lake|bog")
    best = pl.col("sample").sort_by(is_top, like_a_core, "counted", "grains", "sample").last()
    return {
        "Leave out marine samples, whose pollen comes from afar": ~kind.str.contains("marine"),
        "Leave out those with no climate": pl.all_horizontal(
            pl.col(*{*USUAL, *variables}).is_not_null()
        ),
        **climate_rules(),
        f"Keep those with {LEAST_GRAINS} grains or more of our taxa, taking percentages and "
        f"proportions as {PERCENT_GRAINS} grains and larger counts as at most {MOST_GRAINS:,}": (
            pl.col("grains") >= LEAST_GRAINS
        ),
        # Where the same sample is in the set twice, its grass is here called Polemonium, its
        # beech Falcaria and its juniper Knautia.
        "Leave out those from SMPDS v1 with no grass, most of which have their names out of step "
        "with their counts or list trees only": (pl.col("source") != "SMPDSv1")
        | (pl.col("Poaceae") > 0),
        "Leave out others with no herbs, as counts of trees only": pl.sum_horizontal(HERBS) > 0,
        f"Keep one for each {SQUARE:g}° square and {LAYER} m of height, preferring an added top, "
        "then a lake or bog, then a true count, then the most grains": pl.col("sample")
        == best.over(*(key.alias(f"key {k}") for k, key in enumerate([*square, layer]))),
    }


def climate_rules() -> dict[str, pl.Expr]:
    """Say which climates to believe. They are modelled, and a few regressions have gone wrong."""
    summer, winter = ((pl.col(name) - pl.col(f"grid_{name}")).abs() for name in SEASONS)
    least_rain = pl.col("grid_precip") / RAIN_OFF
    most_rain = pl.col("grid_wettest") * RAIN_OFF
    return {
        f"Leave out those below {LOWEST} m, as most are sea floors": (
            pl.col("elevation").fill_null(0) >= LOWEST
        ),
        f"Leave out those over {SUMMER_OFF} °C from the grid's summer, or {WINTER_OFF} °C from its "
        "winter": (summer <= SUMMER_OFF) & (winter <= WINTER_OFF),
        f"Leave out those with under 1/{RAIN_OFF} of the grid's rain, or over {RAIN_OFF} times "
        "that of the wettest cell nearby": pl.col("precip").is_between(least_rain, most_rain),
    }


def _smpds_samples(taxa: Sequence[str]) -> pl.DataFrame:
    """Give each sample's site, its climate and the grid's, and its whole grains of each taxon."""
    files = (f"smpds/{name}.rda" for name in ("entity", "climate", "pollen_count", "taxon_name"))
    entity, climate, pollen, names = fetch(*files)
    place = "longitude", "latitude", "elevation"
    sites = r_columns(entity, "ID_SAMPLE", "source", "site_type", "entity_type", *place)
    climates = r_columns(climate, "ID_SAMPLE", "mtwa", "mtco", "mat", "map", "gdd0", "mi")
    sites = sites.join(climates, on="ID_SAMPLE")
    sites = sites.rename({"ID_SAMPLE": "sample", "mat": "tann", "map": "precip"})
    long = r_columns(pollen, "ID_SAMPLE", "ID_TAXON", "amalgamation_level", "count")
    long = long.join(r_columns(names, "ID_TAXON", "taxon_name"), "ID_TAXON", maintain_order="left")
    long = long.rename({"ID_SAMPLE": "sample", "taxon_name": "name"})
    return with_gridded_climate(sites).join(_counts(_once(long, taxa), taxa), "sample", how="left")


def _once(long: pl.DataFrame, taxa: Sequence[str]) -> pl.DataFrame:
    """List each grain once, under a name that is fine enough for the `taxa`."""
    # Every sample is there three times. Level 2 has the coarsest names, but hides a few of our
    # taxa in their families, so those are taken from level 1.
    coarse = long.filter(amalgamation_level=2)
    hidden = long.filter(pl.col("name").is_in(set(HIDDEN) & set(taxa)), amalgamation_level=1)
    from_family = hidden.with_columns(pl.col("name").replace(HIDDEN), -pl.col("count"))
    return pl.concat([coarse, hidden, from_family])


def _top_samples(taxa: Sequence[str]) -> pl.DataFrame:
    """Give the tops of cores in the form of `_smpds_samples`, numbered below zero."""
    sites, pollen = tops.core_tops()
    sites = with_gridded_climate(sites).join(_counts(pollen, taxa), on="sample")
    return sites.with_columns(
        -pl.col("sample"),
        source=pl.lit("tops"),
        site_type=pl.lit("lake or bog"),
        entity_type=pl.lit("core top"),
        mtwa="grid_mtwa",
        mtco="grid_mtco",
        precip="grid_precip",
        tann=annual_temperature(sites["grid_mtwa"].to_numpy(), sites["grid_mtco"].to_numpy()),
    )


def _counts(long: pl.DataFrame, taxa: Sequence[str]) -> pl.DataFrame:
    """Add up each ``sample``'s ``count`` of each ``name`` into whole grains of the `taxa`."""
    samples, row = np.unique(long["sample"], return_inverse=True)
    amount = long["count"].to_numpy()
    matcher = Matcher(taxa)
    goes_to = {name: matcher.match(name).taxon for name in long["name"].unique()}
    taxon = long["name"].replace_strict(goes_to).fill_null("")
    counts = {name: np.bincount(row, amount * (taxon == name).to_numpy()).clip(0) for name in taxa}

    total = np.bincount(row, amount)
    fractional = np.bincount(row, amount % 1 != 0)
    shares = (abs(total - 100) <= 2) | ((total < 150) & (fractional > 0.3 * np.bincount(row)))
    factor = np.where(shares, PERCENT_GRAINS, np.minimum(total, MOST_GRAINS)) / total
    grains = {name: np.rint(values * factor) for name, values in counts.items()}
    return pl.DataFrame({"sample": samples, "counted": ~shares} | grains)
