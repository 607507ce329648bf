"""Past climate from fossil pollen, after Menezes, Parnell, Huntley and Murphy."""

from zanicc_lite.calibration.fit import fit
from zanicc_lite.data.published import load_modern
from zanicc_lite.data.smpds import load_smpds
from zanicc_lite.dates import AgeModel, Dates
from zanicc_lite.deposit.export import export
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.distribution import draw_counts
from zanicc_lite.readers.calendar_ages import age_model
from zanicc_lite.readers.cores import read_core, read_cores
from zanicc_lite.readers.dates import read_dates
from zanicc_lite.readers.examples import load_glendalough, load_monticchio
from zanicc_lite.readers.modern import read_modern
from zanicc_lite.reconstruction.likelihood import log_likelihood
from zanicc_lite.reconstruction.pulls import pulls
from zanicc_lite.reconstruction.reconstruct import reconstruct
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.reconstruction.significance import significance
from zanicc_lite.regions.combine import combine
from zanicc_lite.regions.composite import Composite
from zanicc_lite.samples import Core, ModernSet
from zanicc_lite.version import __version__

__all__ = [
    "AgeModel",
    "Calibration",
    "Composite",
    "Core",
    "Dates",
    "InputError",
    "ModernSet",
    "Reconstruction",
    "__version__",
    "age_model",
    "combine",
    "draw_counts",
    "export",
    "fit",
    "load_glendalough",
    "load_modern",
    "load_monticchio",
    "load_smpds",
    "log_likelihood",
    "pulls",
    "read_core",
    "read_cores",
    "read_dates",
    "read_modern",
    "reconstruct",
    "significance",
]
