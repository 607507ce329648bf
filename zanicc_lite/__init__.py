"""Past climate from fossil pollen, after Menezes, Parnell, Huntley and Murphy."""

from zanicc_lite.errors import InputError
from zanicc_lite.samples import Core, ModernSet
from zanicc_lite.version import __version__

__all__ = ["Core", "InputError", "ModernSet", "__version__"]
