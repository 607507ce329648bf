"""Pollen that tells of steppe or of farming, either of which can mislead a reconstruction."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from zanicc_lite.data.taxa import NORTHERN_TAXA, Matcher

STEPPE_TAXA = ("Artemisia", "Amaranthaceae", "Ephedra")
STEPPE_SHARE = 0.1  # of the calibration's taxa
FARMED_SHARE = 0.02  # of the terrestrial pollen
ALSO_WILD = 0.25  # what a grain counts for if its plant is common without people too
FIRST_FARMS = 11_700  # years BP

_NORTHERN = Matcher(NORTHERN_TAXA)
_CEREAL = re.compile(r"(?<!non)(?<!non[- ])\b(cereal\w*|secale|triticum|hordeum|avena|zea)\b")


def steppe_shares(counts: np.ndarray, taxa: Sequence[str]) -> np.ndarray | None:
    """Give each sample's share of steppe plants, or None if the `taxa` include none."""
    of_steppe = [_northern_taxon(name) in STEPPE_TAXA for name in taxa]
    if not any(of_steppe):
        return None
    return counts[:, of_steppe].sum(axis=1) / counts.sum(axis=1)


def farming_shares(amounts: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Give each sample's share of cereals and their weeds. The columns are its terrestrial taxa.

    Plants that are also wild can at most double the sure signs, and so say nothing alone.
    """
    weights = np.array([farming_weight(name) for name in names])
    sure = amounts @ (weights == 1)
    totals = amounts.sum(axis=1)
    return np.minimum(amounts @ weights, 2 * sure) / np.where(totals > 0, totals, 1)


@lru_cache(maxsize=1 << 14)
def farming_weight(name: str) -> float:
    """Say how surely a grain with this name tells of farming, from 0 to 1."""
    taxon = _northern_taxon(name)
    text = re.sub(r"[._]", " ", name.lower())
    if taxon is None and _CEREAL.search(text):
        return 1.0
    if taxon == "Plantago" and "lanc" in text:
        return 1.0
    if text.strip() == "plantago":
        return ALSO_WILD
    if taxon == "Olea" or (taxon == "Rumex" and not text.startswith("oxyria")):
        return ALSO_WILD
    return 0.0


def _northern_taxon(name: str) -> str | None:
    return _NORTHERN.match(name).taxon
