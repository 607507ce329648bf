"""The four methods of reconstruction, each as a record of its options."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.marginal.posterior import (
    UNTUNED,
    check_tempering,
    sample_marginal,
    tuned_tempering,
)
from zanicc_lite.marginal.priors import SHARED, Prior, prior_name
from zanicc_lite.notes import (
    Note,
    Severity,
)
from zanicc_lite.records import Run
from zanicc_lite.samplers.ess import ETA, LATENT_DRAWS, ess
from zanicc_lite.samplers.sir import PROPOSALS, sir

Sampled = tuple[np.ndarray, dict[str, np.ndarray]]  # the draws, and a diagnostic for each sample
Options = tuple[Run, tuple[Note, ...]]  # a record of the options alone, and notes on them
ENOUGH_STEPS = 4000  # on the authors' holdout, 1,000 slice steps gave a joint coverage under 0.9


class Effort(NamedTuple):
    """What every sampler is told."""

    draws: int
    seed: int
    progress: bool


@dataclass(frozen=True)
class Method(ABC):
    """A sampler. Its fields are its options, which `reconstruct` describes."""

    one_pass: ClassVar[bool] = True  # whether several cores can go through it together

    @property
    def prior_name(self) -> str | None:
        """The prior that was chosen, or None for the default. The paper's samplers have none."""
        return ""

    @abstractmethod
    def sample(self, counts: np.ndarray, calibration: Calibration, effort: Effort) -> Sampled:
        """Draw the climate of each row of `counts`, shape (n_samples, n_taxa)."""

    def record(self, calibration: Calibration, draws: int) -> Options:
        """Give the options as they will be used, and any warnings about them."""
        check_plain(calibration.nuisance + calibration.logged)
        return Run(**vars(self)), ()


@dataclass(frozen=True)
class Marginal(Method):
    """The cut posterior with the random effects integrated out."""

    prior: Prior | None = None  # None lets each core have its default
    tempering: float | None = None
    not_counted: Sequence[str] = ()

    @property
    def prior_name(self) -> str | None:
        """The prior that was chosen, or None for the default."""
        return None if self.prior is None else prior_name(self.prior)

    @property
    def base_prior(self) -> Prior:
        """The prior under which each sample is drawn, before any sharing of a place."""
        return "modern" if self.prior_name in (None, *SHARED) else self.prior

    def sample(self, counts: np.ndarray, calibration: Calibration, effort: Effort) -> Sampled:
        """Run `sample_marginal`, on counts in which the taxa not counted are already NaN."""
        prior = self.base_prior
        return sample_marginal(
            counts, calibration, **effort._asdict(), prior=prior, tempering=self.tempering
        )

    def record(self, calibration: Calibration, draws: int) -> Options:
        """Settle the tempering. Each core records its own prior and unused taxa."""
        tempering, notes = choose_tempering(calibration, self.tempering)
        return Run(tempering=tempering), notes


@dataclass(frozen=True)
class SIR(Method):
    """Algorithm 4."""

    proposals: int = PROPOSALS
    latent_draws: int = 1
    unbiased: bool = True

    def __post_init__(self) -> None:
        _check_estimate(self.latent_draws, self.unbiased)

    def sample(self, counts: np.ndarray, calibration: Calibration, effort: Effort) -> Sampled:
        """Run `sir`."""
        return sir(counts, calibration, **effort._asdict(), **vars(self))


@dataclass(frozen=True)
class ESS(Method):
    """Algorithm 5."""

    one_pass: ClassVar[bool] = False
    latent_draws: int = LATENT_DRAWS
    unbiased: bool = True
    prior_inflation: float = 1.0

    def __post_init__(self) -> None:
        _check_estimate(self.latent_draws, self.unbiased)

    def sample(self, counts: np.ndarray, calibration: Calibration, effort: Effort) -> Sampled:
        """Run `ess`."""
        return ess(counts, calibration, **effort._asdict(), **vars(self))

    def record(self, calibration: Calibration, draws: int) -> Options:
        """Warn if the chain would be too short to trust."""
        run, _ = super().record(calibration, draws)
        return run, short_chain_notes(type(self).__name__.lower(), draws)


@dataclass(frozen=True)
class CESS(ESS):
    """Algorithm 5, held softly inside the hull."""

    eta: float = ETA


METHODS: dict[str, type[Method]] = {"marginal": Marginal, "sir": SIR, "ess": ESS, "cess": CESS}


def choose_method(name: str, options: Mapping[str, Any]) -> Method:
    """Make the method called `name`. None means an option's default; another's is refused."""
    check_choice("method", name, METHODS)
    users: dict[str, list[str]] = {}
    for each, method in METHODS.items():
        for field in fields(method):
            users.setdefault(field.name, []).append(each)
    for option, value in options.items():
        check_choice("option", option, users)
        if value is not None and name not in users[option]:
            raise InputError(
                f"Method {name!r} has no use for {option}. Leave it out, or choose method "
                f"{' or '.join(map(repr, users[option]))}."
            )
    return METHODS[name](**{key: value for key, value in options.items() if value is not None})


def check_plain(special: Sequence[str]) -> None:
    """Refuse the paper's samplers if any inputs are integrated out or on the log scale."""
    if special:
        raise InputError(
            "The paper's samplers (sir, ess and cess) have no prior for nuisance inputs or for "
            f"variables on the log scale, and here there are some: {', '.join(special)}. Use the "
            "method marginal, or a calibration without them, such as paper."
        )


def choose_tempering(
    calibration: Calibration, tempering: float | None
) -> tuple[float, tuple[Note, ...]]:
    """Settle the power of the likelihood, with a note if nobody has chosen it."""
    if tempering is None:
        tempering = tuned_tempering(calibration)
    if tempering is None:
        text = (
            f"This calibration has not been tuned, so the tempering is {UNTUNED}. To choose it by "
            "spatial cross-validation, run: zanicc-lite tune CALIBRATION TABLE"
        )
        return UNTUNED, (Note(text, "untuned", Severity.WARNING),)
    return check_tempering(tempering), ()


def short_chain_notes(method: str, draws: int) -> tuple[Note, ...]:
    """Warn if `method` is a slice sampler whose chain would be too short to trust."""
    if method not in ("ess", "cess") or draws >= ENOUGH_STEPS:
        return ()
    text = (
        f"The draws of {method} form a Markov chain, and {draws:,} of them can give regions that "
        "are too narrow. The paper takes 5,000: --draws 5000."
    )
    return (Note(text, "short_chain", Severity.WARNING),)


def _check_estimate(latent_draws: int, unbiased: bool) -> None:
    check_whole("latent_draws", latent_draws, 1, 1_000_000)
    if not isinstance(unbiased, bool | np.bool_):
        raise InputError(f"unbiased must be True or False, not {unbiased!r}.")
