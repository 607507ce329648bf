"""The two published cores of the book, read just as a user's core is."""

from dataclasses import replace

import numpy as np

from zanicc_lite.data.published import fetch
from zanicc_lite.readers.cores import read_core
from zanicc_lite.samples import Core


def load_monticchio() -> Core:
    """Load the 924 samples of Lago Grande di Monticchio, southern Italy.

    Credit: Allen et al. (1999, 2000) and Brauer et al. (2007).

    Returns
    -------
    Core
        Counts of the modern set's 28 taxa, with ages in calendar years BP.
    """
    pollen, ages = fetch("Monticchio_pollen.txt", "Monticchio_chron.txt")
    core = read_core(pollen, calibration="paper", ages=ages, age_unit="yr")
    return replace(core, name="Monticchio")


def load_glendalough() -> Core:
    """Load the 150 samples of Glendalough, Ireland.

    Credit: Haslett et al. (2006) and Parnell et al. (2015).

    Returns
    -------
    Core
        Counts of the modern set's 28 taxa, with depths in cm and 2,000 chronologies in
        calendar years BP.
    """
    pollen, depths, ages = fetch(
        "Glendalough_pollen.txt", "Glendalough_pollen_depths.txt", "Glendalough_chron.txt"
    )
    core = read_core(pollen, calibration="paper", ages=ages, age_unit="ka")
    return replace(core, depth=np.loadtxt(depths), depth_unit="cm", name="Glendalough")
