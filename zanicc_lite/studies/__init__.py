"""The paper's experiments: scores, simulators, rival methods, validation and sweeps."""

from zanicc_lite.studies.scores import energy_score, hdr_level, score
from zanicc_lite.studies.statistics import taxon_statistics

__all__ = ["energy_score", "hdr_level", "score", "taxon_statistics"]
