"""`combine`: from the results of several cores to the anomalies of their region."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from zanicc_lite.downcore.doubts import doubts_of, listed, short_names
from zanicc_lite.downcore.periods import checked_period
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.estimates import Estimates
from zanicc_lite.notes import Note, Severity, gravest_first
from zanicc_lite.readers.site_lists import other_names
from zanicc_lite.records import Period
from zanicc_lite.regions.composite import Composite
from zanicc_lite.regions.compositing import composite
from zanicc_lite.regions.folders import is_composite
from zanicc_lite.regions.places import Sites, as_site_list, named, placed
from zanicc_lite.report import folders
from zanicc_lite.report.age_folders import is_age_model
from zanicc_lite.support.files import PathLike, as_path
from zanicc_lite.support.swaps import RECORD

MOST_CORES = 2000


def combine(
    results: PathLike | Iterable[Estimates | PathLike],
    reference: Period,
    *,
    sites: Sites = None,
    leave_out: str | Iterable[str] = (),
    step: float | None = None,
    min_cores: int | None = None,
    name: str = "",
    seed: int = 0,
    progress: bool = True,
) -> Composite:
    """Stack the histories of several cores into the anomalies of their region.

    Each history is averaged onto a grid of ages, on its own chronology. Close neighbours share one
    vote, and part of their error. A core counts for less where it strays from the rest, or jumps
    alone. If the cores differ by more than their errors explain, the intervals widen to match. A
    core that lacks the reference period is aligned by its overlap with the rest, or left out, and
    the notes name it.

    The cores' own warnings join the notes, and the gravest are also given as Python warnings. A
    core from outside the calibration's region is left out, unless all of them are.

    Parameters
    ----------
    results : path, or list of Reconstruction or path
        Histories, from ``time=True`` and one calibration. A path is a results folder, or the
        folder of a batch.
    reference : (float, float)
        The period, in years BP, from which anomalies are taken.
    sites : path, frame or dict, optional
        A table with the columns ``core``, ``latitude`` and ``longitude``, or a dict from each
        core's name to its (latitude, longitude). It overrules the places that the results hold.
    leave_out : list of str
        Cores to do without, by the name of their folder, file, sheet or lake.
    step : float, optional
        Years between the ages of the grid. The default is near the usual spacing of the samples.
    min_cores : int, optional
        The region is drawn only at ages with this many cores. The default is 5, or half of the
        most at any age if that is fewer.
    name : str
        What the report calls the region.
    seed : int
    progress : bool

    Returns
    -------
    Composite
        With as many draws as the core that has most, up to 1,000.
    """
    checked_period(reference)
    check_whole("seed", seed, 0)
    site_list = as_site_list(sites)
    found, notes = _gathered(results)
    found = named(found, site_list)
    unwanted = _unwanted(leave_out, found)
    wanted = {label: result for label, result in found.items() if label not in unwanted}
    found, slips = placed(wanted, site_list, left_out=unwanted)
    notes += slips + _leave_out_foreign(found)
    if unwanted:
        text = f"These cores were left out by choice: {', '.join(unwanted)}."
        notes.append(Note(text, "left_out_by_choice", Severity.CAUTION, cores=list(unwanted)))
    region = composite(found, reference, step, min_cores, str(name), seed, progress)
    region = replace(region, notes=(*region.notes, *notes))
    for note in gravest_first(region.notes, Severity.GRAVE):
        warnings.warn(note, stacklevel=2)
    return Composite(**vars(region))


def _unwanted(names: str | Iterable[str], results: Mapping[str, Estimates]) -> dict[str, Estimates]:
    """Find the one core that each name means."""
    short = short_names(list(results))
    known = {label: [label, short[label], *other_names(r.core)] for label, r in results.items()}
    unwanted = {}
    for name in [names] if isinstance(names, str) else map(str, names):
        alike = [label for label in known if name.casefold() in map(str.casefold, known[label])]
        meant = [name] if name in results else alike
        if len(meant) != 1:
            problem = "Several cores are" if meant else "No core is"
            choices = listed(meant or list(short.values()), 50)
            raise InputError(f"{problem} called {name!r}. To leave one out, name it: {choices}.")
        unwanted[meant[0]] = results[meant[0]]
    if len(unwanted) == len(results):
        raise InputError("That leaves out every core. Keep at least one.")
    return unwanted


def _leave_out_foreign(results: dict[str, Estimates]) -> list[Note]:
    """Remove the cores that are marked "do not use", unless none would remain, and name them."""
    marked = {label: doubt for label, each in results.items() if (doubt := _do_not_use(each))}
    if len(marked) == len(results):
        return []
    for label in marked:
        del results[label]
    return [
        Note(f"{label} was left out. {doubt}", "unusable", Severity.GRAVE, core=label)
        for label, doubt in marked.items()
    ]


def _do_not_use(result: Estimates) -> Note | None:
    """Find the note that puts a core outside the calibration's region.

    Strange pollen does so only if the core's place is not known to be inside.
    """
    doubts = {note.kind: note for note in doubts_of(result)}
    if result.core.place and "far_from_samples" not in doubts:
        return doubts.get("outside_region")
    return doubts.get("outside_region") or doubts.get("foreign_flora")


def _gathered(given: Any) -> tuple[dict[str, Estimates], list[Note]]:
    """Load every result under a name of its own, and leave out any that is there twice."""
    if isinstance(given, str | os.PathLike | Estimates | Composite):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError("combine needs a list of reconstructions or of folders, or one folder.")
    if isinstance(given, Mapping):
        given = given.values()
    given = list(given)
    groups = [_expanded(item, alone=len(given) == 1) for item in given]
    items = [each for group in groups for each in group]
    check_whole("The number of cores", len(items), 1, MOST_CORES)
    found: dict[str, Estimates] = {}
    notes = []
    names = labels_of(items)
    for label, item in zip(names, items, strict=True):
        result = _slimmed(label, item if isinstance(item, Estimates) else folders.load(item))
        if twin := next((name for name, other in found.items() if _same(result, other)), None):
            text = f"{label} holds the same samples as {twin}, so it was left out."
            notes.append(Note(text, "given_twice", Severity.WARNING, core=label))
        else:
            found[label] = result
    labels = iter(names)
    for item, group in zip(given, groups, strict=True):
        batch = [label for label in islice(labels, len(group)) if label in found]
        notes += _doubts_of_batch(item, {label: found[label].run.batch_size for label in batch})
    return found, notes


def _doubts_of_batch(folder: PathLike, sizes: Mapping[str, int | None]) -> list[Note]:
    """Warn if the results in one folder come from several runs, given the size of each one's."""
    runs: dict[int | None, list[str]] = {}
    for label, short in short_names(list(sizes)).items():
        runs.setdefault(sizes[label], []).append(short)
    if len(runs) < 2 and all(size is None or len(sizes) <= size for size in runs):
        return []
    groups = "; ".join(listed(names, 5) for names in sorted(runs.values(), key=len))
    text = (
        f"The {len(sizes)} cores in {as_path(folder).resolve().name} come from several runs of "
        f"reconstruct ({groups}), and all were combined. If some are left over from an earlier "
        "run, name them with --leave-out, or give only the folders that you want."
    )
    return [Note(text, "several_runs", Severity.WARNING, cores=list(sizes))]


def _expanded(item: Any, alone: bool) -> Sequence[Estimates | Path]:
    """List a result or its folder, or else the folders of a batch."""
    if isinstance(item, Composite):
        raise InputError("A composite cannot be combined again. Give the results of its cores.")
    if isinstance(item, Estimates):
        return [item]
    if not isinstance(item, str | os.PathLike):
        raise InputError(
            f"combine needs reconstructions or their folders, not a {type(item).__name__}."
        )
    folder = as_path(item)
    # A folder that has lost its record still has its draws, and must not be passed over in silence.
    inside = {
        path.parent for name in (RECORD, "draws.parquet") for path in folder.glob(f"*/{name}")
    }
    cores = sorted(each for each in inside if not (is_composite(each) or is_age_model(each)))
    if (folder / RECORD).exists() and not is_composite(folder):
        if cores and alone:
            raise InputError(
                f"{folder} holds one core's results, and also the folders of {len(cores)} more. "
                f"Name the folders that you mean: {folder / '*'}/ for those inside it, and "
                f"{folder} as well if you want its own core."
            )
        return [folder]
    if not cores:
        raise InputError(
            f"{folder} holds no results of cores. Give the folder that `reconstruct --time` wrote, "
            "for one core or for a batch."
        )
    return cores


def labels_of(items: Sequence[Estimates | Path]) -> list[str]:
    """Name each result by its folder or its core, and tell apart any that share a name."""
    names = [
        item.core.title if isinstance(item, Estimates) else item.resolve().name for item in items
    ]
    times = Counter(names)
    return [name if times[name] == 1 else f"{name} ({k})" for k, name in enumerate(names, 1)]


def _slimmed(label: str, result: Estimates) -> Estimates:
    """Keep only what a composite needs, so that many cores fit in memory."""
    if not result.run.time:
        raise InputError(
            f"{label}: a composite needs whole histories. Reconstruct the core with --time "
            "(in Python, time=True)."
        )
    return replace(result, draws=result.draws.astype(np.float32), nuisance={}, baseline=None)


def _same(one: Estimates, other: Estimates) -> bool:
    """Say whether two results have the same name, place, ages and draws."""
    if (one.core.name, one.core.place) != (other.core.name, other.core.place):
        return False
    return np.array_equal(one.draws, other.draws) and np.array_equal(one.ages, other.ages, True)
