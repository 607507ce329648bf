"""Giving a core calendar ages: by an age model of its dates, or from its radiocarbon ages."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from zanicc_lite.ages.curves import to_calendar
from zanicc_lite.ages.model import check_units, fit_ages
from zanicc_lite.data.published import DataUnavailable
from zanicc_lite.data.radiocarbon import load_curve, load_curves
from zanicc_lite.dates import ATMOSPHERE, AgeModel, Dates
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.convergence import MAX_RHAT
from zanicc_lite.notes import Note, Severity
from zanicc_lite.readers.ages import AGE_NOTES, CALENDAR, RADIOCARBON
from zanicc_lite.readers.dates import read_dates
from zanicc_lite.readers.depths import CENTIMETRES, depth_scale, downwards
from zanicc_lite.readers.formats import Source
from zanicc_lite.readers.table import listed
from zanicc_lite.samples import Core, checked_place

Place = tuple[float, float] | None
FAR_BEYOND = 0.05  # of the dated length; samples that lie further out get a warning
LARGE_SCATTER = 150  # years
# The kinds of note that are about ages, and so lapse when a core gets new ones.
_OF_OLD_AGES = (*AGE_NOTES, "chronology", "drawn_chronologies", "bounds_unused")


def age_model(
    dates: Dates | Source, depths: ArrayLike = (), *, at: Place = None, seed: int = 0
) -> AgeModel:
    """Calibrate a core's dates, and model its age against depth.

    Parameters
    ----------
    dates : Dates, path or frame
        A file or frame is read by `read_dates`.
    depths : array_like, optional
        Depths that the model must reach, in the unit of the dates. It always spans the dates.
    at : (float, float), optional
        The latitude and longitude. South of the equator, the default curve is SHCal20.
    seed : int
        The same seed gives the same chronologies, whatever the number of threads.

    Returns
    -------
    AgeModel
        2,000 chronologies, in calendar years BP. Its `notes` say what to check.
    """
    check_whole("seed", seed, 0)
    dates = dates if isinstance(dates, Dates) else read_dates(dates)
    place = dates.place if at is None else checked_place(at, dates.name)
    depths = np.ravel(np.asarray(depths, float))
    depths = depths[np.isfinite(depths)]
    settled = replace(dates, curve=_curves_at(dates, place))
    model = fit_ages(settled, load_curves(settled.curve), depths, seed=seed)
    notes = [*dates.notes, *_curve_notes(dates, place), *_doubts(model)]
    return replace(model, notes=(*notes, *_beyond_the_dates(dates, depths)))


def dated_by(core: Core, dates: Dates) -> Core:
    """Replace a core's ages by the age model of its `dates`."""
    if core.depth is None:
        raise InputError(
            f"{core.name}: dates need the samples' depths. Add a column headed 'depth', or name "
            "one with --column depth=HEADING."
        )
    known = np.isfinite(core.depth)
    depth = downwards(core.depth, len(core))[known]
    dates = _in_unit(dates, core.depth_unit, depth)
    model = age_model(dates, depth, at=core.place)
    chronologies = np.full((len(model.ages), len(core)), np.nan)
    chronologies[:, known] = model.at(depth).round(1)

    lapsed = core.age_model.notes if core.age_model else ()
    notes = [note for note in core.notes if note.kind not in _OF_OLD_AGES and note not in lapsed]
    notes += model.notes
    if not known.all():
        text = f"Kept without an age, for want of a depth: {np.sum(~known)} of the samples."
        notes.append(Note(text, "undated", Severity.WARNING, n_samples=int(np.sum(~known))))
    return replace(
        core,
        age=np.median(chronologies, axis=0).round(1),
        age_unit=CALENDAR,
        chronologies=chronologies,
        dates=dates,
        age_model=model,
        notes=tuple(notes),
    )


def in_calendar_years(core: Core) -> Core:
    """Give a core calendar ages if it has radiocarbon ones, or only its file's own dates.

    Call this once the core's place is final: if the hemisphere has changed, so does the curve.
    """
    if core.dates is not None and core.age_model is not None:
        is_current = np.array_equal(
            _curves_at(core.dates, core.place or core.dates.place), core.age_model.dates.curve
        )
        if not is_current:
            return dated_by(core, core.dates)
        unsure = "hemisphere" if core.place else ""
        return replace(core, notes=tuple(note for note in core.notes if note.kind != unsure))
    if core.age is not None and core.age_unit != RADIOCARBON:
        return core
    try:
        return _by_own_dates(core)
    except DataUnavailable as error:
        text = f"The ages could not be calibrated. {error}"
        return replace(core, notes=(*core.notes, Note(text, "no_curve", Severity.WARNING)))


def _by_own_dates(core: Core) -> Core:
    """Use the file's own dates if they make an age model, and else the ages as they stand."""
    if core.dates is not None:
        try:
            return dated_by(core, core.dates)
        except DataUnavailable:
            raise
        except InputError as error:
            text = f"The file's own dates were not used. {error}"
            core = replace(core, notes=(*core.notes, Note(text, "own_dates", Severity.WARNING)))
    return core if core.age is None else _as_they_stand(core, core.age)


def _as_they_stand(core: Core, age: np.ndarray) -> Core:
    name = _atmosphere(core.place)
    curve = load_curve(name)
    text = (
        f"The file's radiocarbon ages were calibrated as they stand, with {name}"
        f"{'' if core.place else ', as for a lake north of the equator'}. That is rougher than an "
        "age model, and adds no uncertainty. If you have the dates, give --dates FILE."
    )
    if n_beyond := int(np.sum(age > curve.age.max())):
        text += f" Ages beyond the curve ({n_beyond}) were given the correction at its end."
    note = Note(text, "roughly_calibrated", Severity.WARNING, curve=name)
    return replace(
        core,
        age=to_calendar(age, curve),
        age_unit=CALENDAR,
        chronologies=None if core.chronologies is None else to_calendar(core.chronologies, curve),
        notes=(*(note for note in core.notes if note.kind != "radiocarbon"), note),
    )


def _beyond_the_dates(dates: Dates, depth: np.ndarray) -> list[Note]:
    """Say how many depths lie above the first date or below the last."""
    top, bottom = dates.depth.min(), dates.depth.max()
    beyond = {"above the first": top - depth, "below the last": depth - bottom}
    counts = [f"{np.sum(by > 0):,} {where} date" for where, by in beyond.items() if any(by > 0)]
    if not counts:
        return []
    furthest = np.maximum(*beyond.values())
    text = (
        f"Some ages are extrapolated, and may be far off: {' and '.join(counts)}. The "
        f"dates run from a depth of {top:g} to {f'{bottom:g} {dates.depth_unit}'.strip()}."
    )
    severity = (
        Severity.WARNING if furthest.max() > FAR_BEYOND * (bottom - top) else Severity.CAUTION
    )
    return [Note(text, "extrapolated", severity, n_samples=int(np.sum(furthest > 0)))]


def _in_unit(dates: Dates, unit: str, depth: np.ndarray) -> Dates:
    """Put the dates in the core's `unit` of depth if both are stated, or else check the sizes."""
    if unit not in CENTIMETRES or dates.depth_unit not in CENTIMETRES:
        check_units(dates, depth)
        return replace(dates, depth_unit=unit or dates.depth_unit)
    factor = depth_scale(dates.depth_unit, unit)
    hiatuses = tuple(round(factor * each, 9) for each in dates.hiatuses)
    return replace(dates, depth=(factor * dates.depth).round(9), hiatuses=hiatuses, depth_unit=unit)


def _atmosphere(place: Place) -> str:
    return "SHCal20" if place and place[0] < 0 else "IntCal20"


def _curves_at(dates: Dates, place: Place) -> np.ndarray:
    return np.where(dates.curve == ATMOSPHERE, _atmosphere(place), dates.curve)


def _curve_notes(dates: Dates, place: Place) -> list[Note]:
    """Say which curves were used, and doubt one that may be of the wrong hemisphere."""
    names, counts = np.unique(_curves_at(dates, place), return_counts=True)
    used = ", ".join(f"{name} ({n})" for name, n in zip(names, counts, strict=True))
    notes = [Note(f"Ages are modelled from the dates in {dates.name}, by curve: {used}.", "curves")]
    if place is None and ATMOSPHERE in dates.curve:
        text = "IntCal20 was assumed. South of the equator, give --at LAT LON or --curve SHCal20."
        notes.append(Note(text, "hemisphere", Severity.CAUTION))
    if place and (other := {"IntCal20", "SHCal20"} & set(dates.curve) - {_atmosphere(place)}):
        text = f"The dates ask for {other.pop()}, which is the other hemisphere's curve."
        notes.append(Note(text, "other_hemisphere", Severity.WARNING))
    return notes


def _doubts(model: AgeModel) -> list[Note]:
    """Name the outliers, a large scatter, and chains that disagree."""
    dates = model.dates
    notes = []
    if model.outliers.any():
        named = [
            f"{dates.label[i]} (too {'old' if model.misfit[i] > 0 else 'young'})"
            for i in np.flatnonzero(model.outliers)
        ]
        text = f"The age model does not believe {listed(named)}. Such a date has little weight."
        labels = dates.label[model.outliers].tolist()
        notes.append(Note(text, "outlying_dates", Severity.WARNING, labels=labels))
    elif (scatter := model.typical_scatter) > LARGE_SCATTER:  # an outlier alone would raise it
        text = (
            f"The radiocarbon dates scatter by about {scatter:,} years more than their errors "
            "allow. Look for reworked material, a reservoir or a hiatus."
        )
        notes.append(Note(text, "scattered_dates", Severity.WARNING, years=scatter))
    if model.rhat > MAX_RHAT:
        text = (
            f"The age model's chains disagree (R-hat {model.rhat:.2f}), so its intervals are "
            "rough. Dates that conflict can cause this: remove those that you distrust, or give "
            "--hiatus DEPTH."
        )
        notes.append(Note(text, "ages_unconverged", Severity.WARNING))
    return notes
