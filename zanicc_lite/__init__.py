"""Past climate from fossil pollen, after Menezes, Parnell, Huntley and Murphy."""

from zanicc_lite.calibrate import fit
from zanicc_lite.data.published import load_glendalough, load_modern, load_monticchio
from zanicc_lite.errors import InputError
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.distribution import draw_counts
from zanicc_lite.samples import Core, ModernSet
from zanicc_lite.version import __version__

__all__ = [
    "Calibration",
    "Core",
    "InputError",
    "ModernSet",
    "__version__",
    "draw_counts",
    "fit",
    "load_glendalough",
    "load_modern",
    "load_monticchio",
]
