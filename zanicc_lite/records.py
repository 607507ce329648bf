"""How a calibration and a reconstruction were made, as typed records.

Their fields are the keys of the stored files. A field that an older file lacks keeps its default,
and a field at its default is not stored.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Self

import msgspec

from zanicc_lite.origins import Origin

Period = tuple[float, float]  # two ages in years BP


class Record(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A record that can be stored as JSON."""

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `to_plain`. A value of the wrong type raises a ValueError."""
        return msgspec.convert(stored, cls)

    def to_plain(self) -> dict[str, Any]:
        """Give the record as dicts, lists, strings and numbers."""
        return json.loads(json.dumps(msgspec.to_builtins(self, enc_hook=lambda x: x.tolist())))

    def replace(self, **changes: Any) -> Self:
        """Give a copy with some fields changed."""
        return msgspec.structs.replace(self, **changes)


class Accuracy(Record, frozen=True):
    """The errors of one variable on held-out modern samples, in its natural units."""

    rmse: float
    bias: float
    coverage: float  # of 95% intervals


class Validation(Record, frozen=True):
    """The errors of a calibration when it was tuned."""

    scheme: str
    n_samples: int
    variables: dict[str, Accuracy]


class CrossValidation(Record, frozen=True):
    """The arguments of `tune`."""

    split: str
    folds: int
    iterations: int
    seed: int
    block_degrees: float | None = None


class Correlogram(Record, frozen=True):
    """How the errors of two sites correlate: by `share` side by side, less by e every `km`."""

    share: float
    km: float


class Fit(Record, frozen=True, kw_only=True):
    """The arguments of `fit`, and what `tune` found."""

    iterations: int | None = None
    burn_in: int | None = None
    keep: int | None = None
    chains: int | None = None
    n_trees: int | None = None
    seed: int | None = None
    n_samples: int | None = None
    tuning: CrossValidation | None = None
    validation: Validation | None = None
    error_correlation: dict[str, Correlogram] = msgspec.field(default={}, name="sharing")
    data: str | None = None  # how a file from before `Origin` named its data set

    @property
    def accuracy(self) -> dict[str, Accuracy]:
        """Each variable's errors, if the calibration was tuned."""
        return self.validation.variables if self.validation else {}


class CalibrationRecord(Fit, frozen=True, kw_only=True):
    """What a result keeps of its calibration."""

    n_draws: int | None = None
    credit: str | None = None
    stored_origin: Origin | None = msgspec.field(default=None, name="origin")
    nuisance: Sequence[str] = ()
    logged: Sequence[str] = ()
    patchy: Sequence[str] = ()
    tempering: float | None = None

    @property
    def origin(self) -> Origin:
        """Where the modern samples came from."""
        return self.stored_origin or Origin.from_record({"data": self.data, "credit": self.credit})


class LocalValidation(Record, frozen=True):
    """The errors of the modern sites within `km` of a core. Too few sites give no variables."""

    km: int
    n_samples: int
    nearest: int  # km
    variables: dict[str, Accuracy]


class Analogues(Record, frozen=True):
    """Where the modern analogues of one pollen zone lie, as squares of the map."""

    against: str  # the axis of `span`
    unit: str
    span: list[float]
    distance: float  # the median squared chord distance
    lat: list[float]
    lon: list[float]
    share: list[float]  # per cent


class Comparison(Record, frozen=True):
    """The settings that modern analogues and WA-PLS chose."""

    n_samples: int
    n_taxa: int
    analogues: int
    components: list[int]
    far: float  # the distance beyond which a sample has no analogue
    scheme: str


class Significance(Record, frozen=True):
    """A test against random variables."""

    n_random: int
    spatial: bool
    variables: list[dict[str, Any]]  # the rows of its table
    shuffled: bool = False


class Run(Record, frozen=True, kw_only=True):
    """How a reconstruction was made. `reconstruct` describes the options."""

    method: str | None = None
    draws: int | None = None
    seed: int | None = None
    calibration: CalibrationRecord = CalibrationRecord()
    reading: dict[str, Any] | None = None  # the options with which the command line read the core
    batch_size: int | None = None  # the cores of the run, if it wrote into the folder of a batch
    unused_taxa: dict[str, list[str]] = {}  # by `WHY_UNUSED`
    derived: Sequence[str] = ()  # the variables that follow from those of the calibration

    # The marginal method.
    prior: str | None = None
    tempering: float | None = None
    prior_centre: dict[str, float] = {}
    prior_responses: dict[str, list[float]] = {}  # change per degree, and own spread
    site_prior: dict[str, Any] | None = None  # only in results that an earlier release stored

    # The paper's samplers.
    proposals: int | None = None
    latent_draws: int | None = None
    unbiased: bool | None = None
    prior_inflation: float | None = None
    eta: float | None = None

    # Histories.
    time: bool = False
    smoothed: bool = True  # as earlier releases' were
    error_share: float | None = None
    site_share: float | None = None
    error_years: float | None = None

    # What the draws were then set against.
    reference: Period | None = None
    today: dict[str, float] = {}
    analogues: Sequence[Analogues] = ()
    local_validation: LocalValidation | None = None
    comparison: Comparison | None = None
    significance: Significance | None = None

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `to_plain`."""
        unused = {why: stored[why] for why in WHY_UNUSED if why in stored}
        return super().from_plain({**stored, "unused_taxa": unused})

    def to_plain(self) -> dict[str, Any]:
        """Give the record as it is stored, with a key for each reason why taxa were unused."""
        plain: dict[str, Any] = super().to_plain() | {"time": self.time}
        unused = plain.pop("unused_taxa", {})
        return plain | unused


WHY_UNUSED = (
    "not_counted",  # the user said so
    "never_looked_for",  # the core was cut down to the paper's taxa
    "in_mixed_types",  # the file lumps them with others, or plainly omits them
    "misleading",  # the calibration ignores them
)
