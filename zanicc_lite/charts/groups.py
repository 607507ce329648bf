"""The groups in which a pollen diagram sets out its taxa."""

from collections.abc import Sequence

import numpy as np

from zanicc_lite.data.taxa import HERBS, SOUTHERN_HERBS, WORLD_TAXA, Matcher

WOODY = "Trees and shrubs"
HERBACEOUS = "Herbs"
OTHER = "Other taxa"
GROUPS = {WOODY: "#00694B", HERBACEOUS: "#E8B84A", OTHER: "#8FA6C4"}  # unlike in greyscale too


def groups_of(taxa: Sequence[str]) -> np.ndarray:
    """Group each taxon as the taxon of `world` that it belongs to. Heaths count as shrubs."""
    matcher = Matcher(WORLD_TAXA)
    found = [matcher.match(name).taxon for name in taxa]
    herbs = HERBS + SOUTHERN_HERBS
    return np.array([HERBACEOUS if each in herbs else WOODY if each else OTHER for each in found])
