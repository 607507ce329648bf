import numpy as np
import pytest

from zanicc_lite.ages.curves import IDENTITY, YEARS, Curve


@pytest.fixture(scope="session")
def curves():
    """Invented curves: the northern one has wiggles, and the marine one is straight."""
    error = np.full(len(YEARS), 15.0)
    return {
        "IntCal20": Curve(100 + 0.9 * YEARS + 60 * np.sin(YEARS / 45), error),
        "Marine20": Curve(500 + 0.9 * YEARS, error),
        "calendar": IDENTITY,
    }
