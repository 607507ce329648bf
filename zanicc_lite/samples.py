"""The two kinds of data: modern samples, whose climate is known, and a fossil core."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from zanicc_lite.dates import AgeModel, Dates
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.notes import (
    Note,
    as_notes,
)
from zanicc_lite.origins import Origin
from zanicc_lite.proxies import Proxy, proxy_named

MAX_VARIABLES = 5
MAX_COUNT = 1e7


@dataclass(frozen=True, eq=False, repr=False)
class ModernSet:
    """Modern samples with their climate: what a calibration is fitted to.

    Parameters
    ----------
    counts : array_like, shape (n_samples, n_taxa)
        Grains counted. Half grains are allowed. A frame's columns are matched by name, here and
        in `climate`.
    taxa : sequence of str
        A name for each column of `counts`.
    climate : array_like, shape (n_samples, n_variables)
        Climate in natural units, for one to five variables.
    variables : sequence of str
        A name for each column of `climate`.
    units : sequence of str, optional
        A unit for each variable; empty where there is none.
    lon_lat : array_like, shape (n_samples, 2), optional
        Degrees east and north, which spatial cross-validation needs.
    name : str
        The file or data set, as messages should call it.
    credit : str
        Who collected the data. It is stored with the calibration.
    notes : sequence of str
        What a reader took, left out or converted.
    origin : Origin
        Which published set these samples are from, if any. A calibration keeps it.
    """

    counts: np.ndarray
    taxa: tuple[str, ...]
    climate: np.ndarray
    variables: tuple[str, ...]
    units: tuple[str, ...] = ()
    lon_lat: np.ndarray | None = None
    name: str = "modern samples"
    credit: str = ""
    notes: tuple[Note, ...] = ()
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        taxa = tuple(self.taxa)
        variables = tuple(self.variables)
        counts = _checked_counts(self.counts, taxa, self.name, self.origin.words.units)
        climate = _checked_table(self.climate, variables, self.name)
        units = tuple(self.units) or ("",) * len(variables)
        if len(climate) != len(counts) or len(units) != len(variables):
            raise InputError(f"{self.name}: give one climate per sample and one unit per variable.")
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"{self.name}: choose at most {MAX_VARIABLES} climate variables.")
        _settle(self, counts=counts, taxa=taxa, climate=climate, variables=variables, units=units)
        _settle(self, lon_lat=_east_then_north(self.lon_lat, self.name))
        _settle(self, lon_lat=_per_sample(self, "lon_lat", 2), notes=as_notes(self.notes))

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        size = f"{len(self)} samples, {len(self.taxa)} taxa"
        return f"ModernSet({self.name!r}: {size}, climate {', '.join(self.variables)})"

    def take(self, rows: ArrayLike | slice) -> Self:
        """Return the samples at `rows`, given as positions from 0, a slice or a mask."""
        rows = positions(rows, len(self))
        lon_lat = None if self.lon_lat is None else self.lon_lat[rows]
        return replace(self, counts=self.counts[rows], climate=self.climate[rows], lon_lat=lon_lat)

    def select(self, variables: Sequence[str]) -> Self:
        """Return the samples with only the climate `variables`, in that order."""
        for variable in variables:
            check_choice("climate variable", variable, self.variables)
        columns = [self.variables.index(variable) for variable in variables]
        climate = self.climate[:, columns]
        units = tuple(self.units[k] for k in columns)
        return replace(self, climate=climate, variables=tuple(variables), units=units)


@dataclass(frozen=True, eq=False, repr=False)
class Core:
    """Fossil samples, in the order of their file.

    Parameters
    ----------
    counts : array_like, shape (n_samples, n_taxa)
        Grains counted. Half grains are allowed. A frame's columns are matched by name.
    taxa : sequence of str
        A name for each column of `counts`.
    age : array_like, shape (n_samples,), optional
        In `age_unit`, which is mostly years before 1950 (BP); NaN for an undated sample.
    depth : array_like, shape (n_samples,), optional
        Depth in `depth_unit`; NaN where it is unknown.
    age_unit : str
        ``"cal yr BP"`` for calendar years, ``"14C yr BP"`` for radiocarbon years, and
        ``"yr"`` if the source does not say from when they count.
    depth_unit : str
        Empty if the source does not say.
    chronologies : array_like, shape (n_chronologies, n_samples), optional
        An ensemble of ages in calendar years BP, of which `age` is the median.
    name : str
        The file or site, as messages and reports should call it.
    mapping : polars.DataFrame, optional
        Every taxon name in the source, with its total, where it went and why.
    notes : sequence of str
        Warnings from reading the core, which its report repeats.
    roles : dict
        The headings of the source, under the role that the reader gave to each.
    place : (float, float), optional
        The site's latitude and longitude, in degrees north and east.
    site : str
        The lake's name, if it is known. Reports then use it in place of `name`.
    not_counted : sequence of str
        Taxa whose counts are unknown, because the source lumps them or plainly omits some.
    farming : array_like, shape (n_samples,), optional
        The share of cereals and their weeds in the source, most of which `counts` leaves out.
    proxy : str
        The kind of fossil. Reading or reconstructing the core gives it that of the calibration.
    dates : Dates, optional
        Those that were given for the core, or that its Tilia or Neotoma file holds.
    age_model : AgeModel, optional
        The model of those dates, if `age` and `chronologies` come from it.
    """

    counts: np.ndarray
    taxa: tuple[str, ...]
    age: np.ndarray | None = None
    depth: np.ndarray | None = None
    age_unit: str = "cal yr BP"
    depth_unit: str = ""
    chronologies: np.ndarray | None = None
    name: str = "core"
    mapping: pl.DataFrame | None = None
    notes: tuple[Note, ...] = ()
    roles: dict[str, tuple[str, ...]] = field(default_factory=dict)
    place: tuple[float, float] | None = None
    site: str = ""
    not_counted: tuple[str, ...] = ()
    farming: np.ndarray | None = None
    proxy: str = "pollen"
    dates: Dates | None = None
    age_model: AgeModel | None = None
    # If the file was read with no calibration named, this reads it for another than the default.
    reread: Callable[..., "Core"] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        taxa = tuple(self.taxa)
        counts = _checked_counts(self.counts, taxa, self.name, self.words.units)
        _settle(self, counts=counts, taxa=taxa)
        _settle(self, age=_per_sample(self, "age"), depth=_per_sample(self, "depth"))
        _settle(self, notes=as_notes(self.notes))
        _settle(self, not_counted=tuple(self.not_counted), farming=_per_sample(self, "farming"))
        _settle(self, proxy=proxy_named(self.proxy).name)
        if self.place is not None:
            _settle(self, place=checked_place(self.place, self.name))
        if self.chronologies is not None:
            ages = _numbers(self.chronologies, f"{self.name}: chronologies")
            if ages.size == 0 or ages.shape[1:] != (len(self),):
                raise InputError(
                    f"{self.name}: chronologies need a column for each of the {len(self)} "
                    f"samples, not shape {ages.shape}."
                )
            _settle(self, chronologies=ages)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def words(self) -> Proxy:
        """The words that go with the `proxy`."""
        return proxy_named(self.proxy)

    @property
    def title(self) -> str:
        """What a report calls the core: its lake's name, or failing that its own."""
        return self.site or self.name

    def __repr__(self) -> str:
        return f"Core({self.name!r}: {len(self)} samples, {len(self.taxa)} taxa)"

    def take(self, rows: ArrayLike | slice) -> Self:
        """Return the samples at `rows`, given as positions from 0, a slice or a mask."""
        rows = positions(rows, len(self))
        part = replace(
            self,
            counts=self.counts[rows],
            age=None if self.age is None else self.age[rows],
            depth=None if self.depth is None else self.depth[rows],
            farming=None if self.farming is None else self.farming[rows],
            chronologies=None if self.chronologies is None else self.chronologies[:, rows],
        )
        return part.read_by(partial(_part_again, self, rows)) if self.reread else part

    def read_by(self, reread: Callable[..., "Core"]) -> Self:
        """Remember how to read the core again, as in ``reread(calibration=other)``."""
        _settle(self, reread=reread)
        return self

    def matched_to(self, calibration: Any) -> "Core":
        """Read the core again if it was read for the default, and `calibration` has other taxa."""
        if self.reread is None or self.taxa == calibration.taxa:
            return self
        return self.reread(calibration=calibration)


def _part_again(whole: Core, rows: np.ndarray, calibration: Any) -> Core:
    again = whole.matched_to(calibration)
    if len(again) != len(whole):
        raise InputError(f"{whole.name}: give read_core the calibration that you mean to use.")
    return again.take(rows)


def checked_place(place: Any, name: str) -> tuple[float, float]:
    """Return a latitude and a longitude from −180 to 180, or refuse them."""
    try:
        latitude, longitude = (float(degrees) for degrees in place)
    except (TypeError, ValueError):
        latitude = longitude = np.nan
    if isinstance(place, str) or not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(
            f"{name}: a place is a latitude and then a longitude, in decimal degrees north and "
            f"east, such as 53.0 -6.3. It cannot be {place!r}."
        )
    return latitude, longitude - 360 if longitude > 180 else longitude


def transform(
    function: np.ufunc, climate: np.ndarray, variables: Sequence[str], chosen: Sequence[str]
) -> np.ndarray:
    """Apply `function` to the `chosen` variables, which lie along the last axis of `climate`."""
    if not chosen:
        return climate
    result = np.array(climate, dtype=float)
    columns = [variables.index(name) for name in chosen]
    result[..., columns] = function(result[..., columns])
    return result


def by_name(values: Any, names: Sequence[str], what: str) -> Any:
    """Put the columns of a polars or pandas frame in the order of `names`. Leave an array be."""
    labels = list(getattr(values, "columns", ()))
    if not any(isinstance(label, str) for label in labels):
        return values
    if Counter(labels) != Counter(names):
        raise InputError(
            f"{what}: the frame's columns are {', '.join(map(str, labels))}, but need to be "
            f"{', '.join(names)}. Rename or select them, or pass frame.to_numpy() to go by order."
        )
    return values[list(names)]


def positions(rows: ArrayLike | slice, n: int) -> np.ndarray:
    """Turn a position, several, a slice or a mask into positions among `n` samples."""
    try:
        found = np.arange(n)[rows if isinstance(rows, slice) else np.atleast_1d(rows)]
    except (IndexError, TypeError, ValueError):
        found = np.empty(0, dtype=int)
    if found.ndim != 1 or not len(found):
        raise InputError(
            f"Choose one or more of the {n} samples, by positions from 0 to {n - 1}, "
            f"a slice, or a mask of length {n}."
        )
    return found


def _east_then_north(lon_lat: Any, name: str) -> Any:
    """Put a frame of coordinates in order, by headings that start with lon and lat."""
    labels = {str(label).lower()[:3]: label for label in getattr(lon_lat, "columns", ())}
    east = labels.get("lon", labels.get("x"))
    north = labels.get("lat", labels.get("y"))
    return by_name(lon_lat, [east or "longitude", north or "latitude"], f"{name}, lon_lat")


def _settle(samples: ModernSet | Core, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(samples, name, value)


def _numbers(values: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold only numbers: {error}.") from None


def _per_sample(samples: ModernSet | Core, field: str, *trailing: int) -> np.ndarray | None:
    if getattr(samples, field) is None:
        return None
    values = _numbers(getattr(samples, field), f"{samples.name}: {field}")
    if values.shape != (shape := (len(samples), *trailing)):
        raise InputError(f"{samples.name}: {field} needs shape {shape}, not {values.shape}.")
    return values


def _checked_table(values: ArrayLike, columns: tuple[str, ...], name: str) -> np.ndarray:
    table = _numbers(by_name(values, columns, name), name)
    if table.ndim != 2 or table.size == 0 or table.shape[1] != len(columns):
        raise InputError(
            f"{name}: need a row per sample and {len(columns)} columns, not shape {table.shape}."
        )
    if twice := [column for column, n in Counter(columns).items() if n > 1]:
        raise InputError(f"{name}: column {twice[0]!r} appears twice. Rename or remove one.")
    _refuse(~np.isfinite(table), table, columns, name, "is not a number. Fill it in")
    return table


def _checked_counts(values: ArrayLike, taxa: tuple[str, ...], name: str, units: str) -> np.ndarray:
    counts = _checked_table(values, taxa, name)
    _refuse(counts < 0, counts, taxa, name, "is a negative count. Correct it")
    _refuse(counts > MAX_COUNT, counts, taxa, name, "is too large to be a count. Correct it")
    if len(empty := np.flatnonzero(counts.sum(axis=1) == 0)):
        raise InputError(f"{name}, sample {empty[0] + 1}: no {units}. Remove the sample.")
    return counts


def _refuse(
    bad: np.ndarray, table: np.ndarray, columns: tuple[str, ...], name: str, why: str
) -> None:
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise InputError(f"{name}, sample {i + 1}, column {columns[j]!r}: {table[i, j]:g} {why}.")
