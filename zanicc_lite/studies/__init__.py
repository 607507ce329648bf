"""Judging methods: scores, baselines, validation, the tests on the past, and sweeps."""

from zanicc_lite.calibration.baselines import Baseline
from zanicc_lite.calibration.scores import energy_score, score
from zanicc_lite.calibration.tune import tune, tuning_table
from zanicc_lite.reconstruction.comparison import compare
from zanicc_lite.studies.details import Validation
from zanicc_lite.studies.own_methods import from_regressor
from zanicc_lite.studies.past_scores import score_past
from zanicc_lite.studies.simulate_core import simulate_core
from zanicc_lite.studies.validation import validate
from zanicc_lite.sweeps.sweep import SweepReport, sweep

__all__ = [
    "Baseline",
    "SweepReport",
    "Validation",
    "compare",
    "energy_score",
    "from_regressor",
    "score",
    "score_past",
    "simulate_core",
    "sweep",
    "tune",
    "tuning_table",
    "validate",
]
