"""The radiocarbon calibration curves, and published dates on which to try the age model.

Credit: IntCal20 is by Reimer et al. (2020), SHCal20 by Hogg et al. (2020) and Marine20 by Heaton
et al. (2020). For the EPD's dates and age models, see ``epd.py``.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from zanicc_lite.ages.curves import IDENTITY, YEARS, Curve
from zanicc_lite.data.published import fetch, r_columns
from zanicc_lite.dates import CALENDAR, CURVES, Dates
from zanicc_lite.errors import InputError, check_choice


def load_curve(name: str) -> Curve:
    """Load ``"IntCal20"``, ``"SHCal20"`` or ``"Marine20"``, downloading it the first time."""
    check_choice("curve", name, CURVES)
    if name == CALENDAR:
        return IDENTITY
    (path,) = fetch(f"radiocarbon/{name.lower()}.14c")
    oldest_first = np.loadtxt(path, delimiter=",", usecols=(0, 1, 2), encoding="utf-8")
    years, age, error = oldest_first[::-1].T
    return Curve(np.interp(YEARS, years, age), np.interp(YEARS, years, error))


def load_curves(names: Iterable[str]) -> dict[str, Curve]:
    """Load each of the named curves once."""
    return {name: load_curve(name) for name in sorted(set(map(str, names)))}


def epd_dates() -> Iterator[tuple[Dates, pl.DataFrame]]:
    """Yield the dates that Bacon was given for each core of the EPD, and what it made of them.

    The frame has each sample's ``depth``, and Bacon's ``median``, ``lower`` (5%) and ``upper``
    (95%). We leave out a core if it is marine, or if one of its dates is incomplete.
    """
    names = ("date_info", "entity", "sample", "age_model")
    info, entity, sample, model = fetch(*(f"epd/{name}.rda" for name in names))
    numbers = ("depth", "age_c14", "age_calib", "error")
    used = (
        r_columns(info, "ID_ENTITY", "date_type", "age_used", *numbers)
        .filter(age_used="yes")
        .with_columns(pl.when(pl.col(name) > -100_000).then(name) for name in numbers)  # else codes
        .partition_by("ID_ENTITY", as_dict=True)
    )
    bacon = (
        r_columns(model, "ID_SAMPLE", "median", "UNCERT_5", "UNCERT_95")
        .join(r_columns(sample, "ID_SAMPLE", "ID_ENTITY", "depth"), "ID_SAMPLE")
        .with_columns(lower=pl.col("median") - pl.col("UNCERT_5"))
        .with_columns(upper=pl.col("median") + pl.col("UNCERT_95"))
        .drop_nulls()
        .sort("depth", "ID_SAMPLE")
        .partition_by("ID_ENTITY", as_dict=True)
    )
    for key, name, site_type in r_columns(entity, "ID_ENTITY", "entity_name", "site_type").rows():
        if (key,) not in used or (key,) not in bacon or "marine" in site_type:
            continue
        hiatuses = used[key,].filter(date_type="Hiatus")["depth"].drop_nulls()
        rows = used[key,].filter(pl.col("date_type") != "Hiatus")
        is_radiocarbon = rows["date_type"].is_in(["Radiocarbon date", "AMS"]).to_numpy()
        try:
            dates = Dates(
                rows["depth"].to_numpy(),
                np.where(is_radiocarbon, rows["age_c14"], rows["age_calib"]),
                rows["error"].to_numpy(),
                np.where(is_radiocarbon, "IntCal20", CALENDAR),
                hiatuses=tuple(hiatuses),
                name=name,
            )
        except InputError:
            continue
        yield dates, bacon[key,].select("depth", "median", "lower", "upper")
