"""`export`: a core's or a region's results as one file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from zanicc_lite.deposit.dataset import Dataset, of_core, of_region
from zanicc_lite.deposit.lipd import lipd_bytes
from zanicc_lite.deposit.tables import csv_bytes, workbook_bytes
from zanicc_lite.errors import InputError
from zanicc_lite.estimates import Estimates
from zanicc_lite.regions import folders as region_folders
from zanicc_lite.regions.region import Region
from zanicc_lite.report import folders
from zanicc_lite.support.files import PathLike, as_path
from zanicc_lite.support.outputs import claim, was_written, write_output


def export(
    result: Estimates | Region | PathLike, path: PathLike, *, archive: str = "Other"
) -> Path:
    """Write results as one file, to deposit or to reuse, and return its path.

    Parameters
    ----------
    result : Reconstruction, Composite or path
        A path is a folder from ``reconstruct`` or ``combine``.
    path : path
        Its ending chooses the format. ``.lpd`` is LiPD, with the curves, all the draws, the ages,
        the place, the units and the citations. ``.csv`` and ``.xlsx`` are a short, rounded table.
        A file in the way is refused, unless it is an earlier export that nobody has changed.
    archive : str
        LiPD's ``archiveType``, such as ``"LakeSediment"`` or ``"Peat"``.
    """
    path = as_path(path)
    writers: dict[str, Callable[[Dataset], bytes]] = {
        ".lpd": partial(lipd_bytes, archive=archive),
        ".csv": csv_bytes,
        ".xlsx": workbook_bytes,
    }
    if (ending := path.suffix.lower()) not in writers:
        raise InputError(f"{path}: the name of an export must end in .lpd, .csv or .xlsx.")
    claim(path, was_written)
    if not isinstance(result, Estimates | Region):
        result = (region_folders if region_folders.is_composite(result) else folders).load(result)
    data = of_region(result) if isinstance(result, Region) else of_core(result)
    return write_output(path, writers[ending](data))
