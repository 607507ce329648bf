"""From pollen files to results folders: all that ``zanicc-lite reconstruct`` does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from zanicc_lite.downcore.anomalies import check_reference
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.readers.cores import read_cores
from zanicc_lite.readers.modern import read_modern
from zanicc_lite.reconstruction.comparison import compare, modern_for
from zanicc_lite.reconstruction.default_folders import default_folders
from zanicc_lite.reconstruction.reconstruct import Plan
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.reconstruction.site import Located
from zanicc_lite.records import Period
from zanicc_lite.report import folders
from zanicc_lite.samples import Core, ModernSet
from zanicc_lite.support.files import Inputs, same_file
from zanicc_lite.support.parallel import progress_bar
from zanicc_lite.support.swaps import RECORD

Say = Callable[[str], None]


@dataclass(frozen=True)
class Extras:
    """What a folder is to hold besides the draws."""

    reference: Period | None = None
    compare: bool = False
    significance: bool = False
    modern: Path | None = None  # the calibration's table, for those two
    figures: bool = True


class Batch(NamedTuple):
    """The results by their folders, and the labels of the cores that failed."""

    saved: dict[Path, Reconstruction]
    failed: list[str]


def reconstruct_files(
    files: Sequence[Path],
    out: Path | None,
    plan: Plan,
    reading: Mapping[str, Any],
    extras: Extras,
    *,
    inputs: Inputs = (),
    say: Say = print,
) -> Batch:
    """Read, reconstruct and save each core. Whatever can be refused is refused before the work.

    Parameters
    ----------
    files : sequence of Path
    out : Path, optional
        The folder to write. By default it is named after the core.
    plan : Plan
        The calibration, and the options of `reconstruct`.
    reading : dict
        The options of `read_cores`.
    extras : Extras
    inputs : sequence of path
        Further files that the run rests on, and must not replace.
    say : callable
        Takes each message that cannot wait for the end, such as why one core of several failed.
    """
    from zanicc_lite.report.drawing import add_figures  # altair is slow to import

    read = read_cores(files, calibration=plan.calibration, **reading)
    plan.locator.check_number(len(read))
    in_batch = len(read) > 1
    if not in_batch and out and (own := _own_folder_in(out, *read.values())):
        say(f"{out} holds a batch, so this core goes in place of its earlier results, in {own}.")
        out, in_batch = own, True
    if len(read) == 1 and out and plan.locator.sites and out.name in plan.locator.sites.sites:
        read = dict.fromkeys([out.name], *read.values())  # a single core's folder is `out` itself
    located = _admitted(read, plan, extras.reference, say)
    if out is None:
        cores = {label: site.core for label, site in located.items()}
        places = default_folders(files, reading.get("sheet"), cores, several=len(read) > 1)
    else:
        places = {label: out / label if len(read) > 1 else out for label in located}
    inputs = [*files, *inputs, extras.modern, *(x for x in reading.values() if isinstance(x, Path))]
    for label, folder in places.items():
        _prepare(folder, located[label].core, plan.time, extras, inputs, say)
    modern = _modern_samples(extras, plan.calibration)

    results = plan.run(list(located.values()))
    saved = {}
    undrawn = []
    with progress_bar(len(results), "Writing" if len(results) > 1 else None) as bar:
        for folder, result in zip(places.values(), results, strict=True):
            result = _completed(result, reading, extras, modern, plan.effort.seed)
            if in_batch:
                result = replace(result, run=result.run.replace(batch_size=len(located)))
            undrawn.append(folders.save_results(result, folder, extras.figures, inputs=inputs))
            saved[undrawn[-1].folder] = result
            bar.update()
    add_figures(undrawn)
    return Batch(saved, failed=[label for label in read if label not in located])


def _own_folder_in(batch: Path, core: Core | InputError) -> Path | None:
    """Find a core's earlier results among those of a batch."""
    inside = sorted(path.parent for path in batch.glob(f"*/{RECORD}"))
    if isinstance(core, InputError) or (batch / RECORD).exists() or len(inside) < 2:
        return None
    own = [folder for folder in inside if _stored_name(folder) == core.name]
    return own[0] if len(own) == 1 else None


def _stored_name(folder: Path) -> str | None:
    try:
        return folders.load(folder).core.name
    except InputError:
        return None


def _admitted(
    read: Mapping[str, Core | InputError], plan: Plan, reference: Period | None, say: Say
) -> dict[str, Located]:
    """Report the cores that cannot be reconstructed, and return the rest."""
    located = {}
    for label, core in read.items():
        try:
            site = plan.admit(core, label)
            if reference:
                check_reference(site.core, reference, plan.time)
            located[label] = site
        except InputError as error:
            if len(read) == 1:
                raise
            say(f"Error: {error}")
    if not located:
        raise InputError("None of the cores can be reconstructed.")
    return located


def _prepare(
    folder: Path, core: Core, time: bool, extras: Extras, inputs: list[Any], say: Say
) -> None:
    """Refuse a folder in which anything would be lost, and say what becomes of its taxa.csv."""
    _, mapping = folders.prepare(
        folder,
        time=time,
        figures=extras.figures,
        inputs=inputs,
        tested=extras.significance,
        dated=core.age_model is not None,
    )
    if mapping != folders.TAXA:
        say(f"Your {folder / folders.TAXA} is kept. This run's mapping goes to {mapping}.")
        if not any(same_file(folder / folders.TAXA, given) for given in inputs):
            say(f"Its choices are not used. To use them, add --taxa {folder / folders.TAXA}")


def _modern_samples(extras: Extras, calibration: Calibration) -> ModernSet | None:
    """Load the modern samples, if they are needed."""
    table = extras.modern
    if extras.compare or extras.significance:
        given = None if table is None else read_modern(table, climate=calibration.variables)
        return modern_for(calibration.origin, calibration.taxa, calibration.variables, given)
    if table is not None:
        raise InputError("--modern is for --compare or --significance. Add one, or leave it out.")
    return None


def _completed(
    result: Reconstruction,
    reading: Mapping[str, Any],
    extras: Extras,
    modern: ModernSet | None,
    seed: int,
) -> Reconstruction:
    """Record how the core was read, for the methods to tell, and add the extras."""
    given = {key: x.name if isinstance(x, Path) else x for key, x in reading.items() if x}
    result = replace(result, run=result.run.replace(reading=given)).relative_to(extras.reference)
    if extras.compare:
        result = compare(result, modern)
    return result.with_significance(modern, seed=seed) if extras.significance else result
