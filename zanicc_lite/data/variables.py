"""The names of climate variables and places, as people write them, and the year's mean."""

from collections.abc import Sequence
from typing import Any

from zanicc_lite.origins import Origin

SEASONS = ("mtwa", "mtco")
ANNUAL_ERROR = 0.76  # °C: the standard deviation about `annual_temperature`
_NAMES = {  # on an axis, and in words
    "gdd5": ("GDD5", "growing degree days above 5 °C"),
    "mtco": ("MTCO", "mean temperature of the coldest month"),
    "mtwa": ("MTWA", "mean temperature of the warmest month"),
    "tann": ("TANN", "mean annual temperature"),
    "gdd0": ("GDD0", "growing degree days above 0 °C"),
    "mi": ("MI", "the ratio of precipitation to potential evapotranspiration"),
    "precip": ("Precipitation", "annual precipitation"),
    "aet_pet": ("AET/PET", "the ratio of actual to potential evapotranspiration"),
}
_SEASONS = {"mtwa": "summer", "mtco": "winter"}


def label(variable: str, unit: str = "") -> str:
    """Title an axis: ``label("mtco", "°C")`` is ``"MTCO (°C)"``."""
    stem, _, kind = variable.rpartition("_")
    if kind in ("anomaly", "anchored"):
        return label(f"{label(stem)} {kind}", unit)
    name = _NAMES[variable][0] if variable in _NAMES else variable
    return f"{name} ({unit})" if unit else name


def with_season(variable: str, unit: str = "") -> str:
    """Do as `label` does, but say what MTWA and MTCO stand for: ``"Winter MTCO (°C)"``."""
    season = _SEASONS.get(variable.removesuffix("_anomaly").removesuffix("_anchored"), "")
    return f"{season.capitalize()} {label(variable, unit)}".strip()


def everyday(variable: str) -> str:
    """Name a variable in a sentence for anybody, as in ``"winter temperature (MTCO)"``."""
    variable = variable.removesuffix("_anomaly")
    if variable in _SEASONS:
        return f"{_SEASONS[variable]} temperature ({label(variable)})"
    return in_words(variable)


def in_words(variable: str, unit: str = "") -> str:
    """Spell a variable out, as in ``"mean temperature of the coldest month (MTCO, °C)"``."""
    if variable not in _NAMES:
        return label(variable, unit)
    short, words = _NAMES[variable]
    details = [part for part in (short if short.isupper() else "", unit) if part]
    return f"{words} ({', '.join(details)})" if details else words


def in_degrees(place: tuple[float, float]) -> str:
    """Write a place as in ``53.01° N, 6.35° W``."""
    latitude, longitude = place
    north = f"{abs(latitude):.2f}° {'S' if latitude < 0 else 'N'}"
    return f"{north}, {abs(longitude):.2f}° {'W' if longitude < 0 else 'E'}"


def annual_temperature(mtwa: Any, mtco: Any) -> Any:
    """Estimate the year's mean from its warmest and coldest months, by a regression on SMPDS."""
    return -0.94 + 0.559 * mtwa + 0.474 * mtco


def derived_variables(variables: Sequence[str], origin: Origin) -> tuple[str, ...]:
    """Name what a reconstruction gives besides the `variables` that were fitted."""
    follows = origin.dataset == "smpds" and set(SEASONS) <= set(variables)
    return ("tann",) if follows and "tann" not in variables else ()
