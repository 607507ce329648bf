"""`reconstruct`: from a core and a calibration to past climate, by any of the methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, Self, overload

import polars as pl

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.downcore.dating import check_ages, check_years
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.notes import (
    Note,
)
from zanicc_lite.readers.ages import RADIOCARBON
from zanicc_lite.readers.calendar_ages import in_calendar_years
from zanicc_lite.readers.site_lists import SiteList
from zanicc_lite.reconstruction.annual import with_annual_temperature
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.reconstruction.methods import Effort, Method, choose_method
from zanicc_lite.reconstruction.per_sample import reconstruct_per_sample
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.reconstruction.site import Located, Locator
from zanicc_lite.samples import Core
from zanicc_lite.support.files import PathLike
from zanicc_lite.support.parallel import thread_map

MAX_VALUES = 400_000_000  # samples × draws × variables: a few gigabytes
MOST_DRAWS = 1_000_000
NO_CORE = "core must be a Core or a list of them. Make one with read_core(file)."


@overload
def reconstruct(
    core: Core, calibration: CalibrationLike = ..., **options: Any
) -> Reconstruction: ...
@overload
def reconstruct(
    core: Sequence[Core], calibration: CalibrationLike = ..., **options: Any
) -> list[Reconstruction]: ...
@overload
def reconstruct(
    core: Mapping[str, Any], calibration: CalibrationLike = ..., **options: Any
) -> dict[str, Reconstruction]: ...
def reconstruct(
    core: Core | Sequence[Core] | Mapping[str, Any],
    calibration: CalibrationLike = None,
    *,
    method: str = "marginal",
    draws: int = 1000,
    time: bool = False,
    error_share: float | None = None,
    site_share: float | None = None,
    error_years: float | None = None,
    keep_radiocarbon: bool = False,
    at: tuple[float, float] | None = None,
    name: str | None = None,
    today: Mapping[str, float] | None = None,
    sites: PathLike | pl.DataFrame | SiteList | None = None,
    seed: int = 0,
    progress: bool = True,
    **options: Any,
) -> Reconstruction | list[Reconstruction] | dict[str, Reconstruction]:
    """Draw the climate of each fossil sample from the cut posterior.

    Parameters
    ----------
    core : Core, or a list or dict of them
        Taxa are matched to the calibration's by name. A list is quicker than a loop, because
        the cores share the evaluation of the trees, and each gets the result it would alone.
    calibration : Calibration, {"world", "northern", "paper"} or path, optional
        A bundled calibration by its name, or your own. The default is ``"world"``, or
        ``"paper"`` for the paper's samplers.
    method : {"marginal", "sir", "ess", "cess"}
        ``"marginal"`` integrates the random effects out, and is the most accurate. The others
        are the paper's samplers: Algorithm 4, and Algorithm 5 without and with the hull.
    draws : int
        Draws for each sample, the paper's R.
    time : bool
        Whether to join the draws into whole histories, which needs ages. Errors then persist
        from sample to sample. No sample's own distribution changes.
    error_share : float, default 0.95
        With `time`: the share of the variance of the error that persists between samples.
    site_share : float, default 0.85
        With `time`: the part of that which belongs to the site, and lasts as long as its
        vegetation.
    error_years : float, default 3000
        With `time`: the time scale on which the rest fades.
    keep_radiocarbon : bool
        Whether to leave ages in radiocarbon years. By default the result's core has calendar
        ages, from the file's own dates if it has any, and else from its ages as they stand.
    at : (float, float), optional
        The lake's latitude and longitude, in place of any that its file gave.
    name : str, optional
        The lake's name, for the report.
    today : dict, optional
        The lake's climate today, such as ``{"mtwa": 17.2}``. ``prior="site"`` is centred on it.
    sites : path or frame, optional
        The same for several cores: a table with the columns ``core``, ``latitude``, ``longitude``
        and, if you wish, ``name`` and each variable. A core is found by its key in a dict, such as
        `read_cores` gives, or else by the name of its file or sheet.
    seed : int
        The same seed gives the same draws, whatever the number of threads.
    progress : bool
        Whether to show progress bars.
    **options
        See below. None means the default. An option of another method is refused.

    Other Parameters
    ----------------
    prior : {"core", "site", "modern", "uniform"}, callable or distribution
        For marginal. ``"core"`` lets the samples share a place, and ``"site"`` centres that on
        `today`. The default is ``"core"`` for a sequence of depths or ages, if the calibration's
        variables are those of a bundled one, and otherwise ``"modern"``, which takes each sample
        alone. A function takes climates, shape (n, p), and gives their densities.
    tempering : float
        For marginal: the power of the likelihood, up to 1. The default is the calibration's.
    not_counted : sequence of str
        For marginal: taxa that the analyst did not look for, whose zeros say nothing.
    proposals : int, default 4000
        For sir: K, the number of climates drawn on the hull.
    latent_draws : int
        For sir (default 1), ess and cess (100): T, the draws in each likelihood estimate.
    unbiased : bool, default True
        For sir, ess and cess. False gives Algorithm 1 as printed, which made the paper's tables.
    prior_inflation : float, default 1
        For ess and cess: the prior's covariance, as a multiple of that of the modern climates.
    eta : float, default 50
        For cess: the sharpness of the hull's edge, per standard deviation of modern climate.

    Returns
    -------
    Reconstruction, or a list or dict of them if `core` was one
    """
    plan = Plan.of(
        calibration,
        method=method,
        effort=Effort(draws, seed, progress),
        time=time,
        keep_radiocarbon=keep_radiocarbon,
        persistence=Persistence(error_share, site_share, error_years),
        site={"at": at, "name": name, "today": today, "sites": sites},
        options=options,
    )
    if isinstance(core, Mapping):
        labelled = [(str(label), each) for label, each in core.items()]
    else:
        labelled = [("", each) for each in (core if isinstance(core, list | tuple) else [core])]
    if not labelled:
        raise InputError(NO_CORE)
    plan.locator.check_number(len(labelled))
    results = plan.run([plan.admit(each, label) for label, each in labelled])
    if isinstance(core, Mapping):
        return dict(zip(core, results, strict=True))
    return results[0] if isinstance(core, Core) else results


class Persistence(NamedTuple):
    """The options for the errors of histories. None means the default."""

    error_share: float | None = None
    site_share: float | None = None
    error_years: float | None = None


@dataclass(frozen=True)
class Plan:
    """The options of `reconstruct`, checked once for any number of cores."""

    calibration: Calibration
    method: str
    sampler: Method
    effort: Effort
    time: bool
    persistence: Persistence
    locator: Locator
    keep_radiocarbon: bool

    @classmethod
    def of(
        cls,
        calibration: CalibrationLike,
        *,
        method: str,
        effort: Effort,
        time: bool,
        persistence: Persistence,
        site: Mapping[str, Any],
        options: Mapping[str, Any],
        keep_radiocarbon: bool = False,
    ) -> Self:
        """Check the options. Those of the `site` go to `Locator`, and the rest to the method."""
        calibration = as_calibration(calibration, method)
        if taken := {"sample", "draw", "age"} & {*calibration.variables, *calibration.nuisance}:
            raise InputError(
                f"A climate variable cannot be called {taken.pop()!r}. Rename it and refit."
            )
        check_whole("seed", effort.seed, 0)
        check_whole("draws", effort.draws, 2, MOST_DRAWS)
        _check_time(time, *persistence)
        sampler = choose_method(method, options)
        locator = Locator.of(calibration, sampler.prior_name, **site)
        effort = effort._replace(draws=int(effort.draws), seed=int(effort.seed))
        return cls(
            calibration, method, sampler, effort, time, persistence, locator, keep_radiocarbon
        )

    def admit(self, core: Core | InputError, label: str = "") -> Located:
        """Settle a core's site, prior and ages, or refuse it. A site list may know its `label`."""
        if isinstance(core, InputError):  # as `read_cores` gives for a file that it cannot read
            raise core
        if not isinstance(core, Core):
            raise InputError(NO_CORE)
        located = self.locator.locate(core.matched_to(self.calibration), label)
        if not (self.keep_radiocarbon and core.age_unit == RADIOCARBON):
            located = located._replace(core=in_calendar_years(located.core))
        if self.time:
            check_ages(located.core)
        return located

    def run(self, located: list[Located]) -> list[Reconstruction]:
        """Reconstruct the cores that were admitted."""
        draws, seed, progress = self.effort
        size = sum(len(site.core) for site in located) * len(self.calibration.edges)
        check_whole("draws", draws, 2, min(MOST_DRAWS, MAX_VALUES // size))
        results = reconstruct_per_sample(
            located, self.calibration, self.method, self.sampler, self.effort
        )
        if self.time:
            shown = progress and len(located) == 1
            join = partial(draw_histories, **self.persistence._asdict(), seed=seed, progress=shown)
            results = list(thread_map(join, results, "Joining histories" if progress else None))
        else:
            results = [with_annual_temperature(result, seed) for result in results]
        return [_finished(result, site) for result, site in zip(results, located, strict=True)]


def _finished(result: Reconstruction, site: Located) -> Reconstruction:
    """Note an ensemble that went unused, and set the result against today's climate."""
    if result.core.chronologies is not None and not result.run.time:
        text = "Only one age for each sample is used without --time, and not the chronologies."
        result = replace(result, notes=(*result.notes, Note(text, "ensemble_unused")))
    return result.relative_to(today=site.today) if site.today else result


def _check_time(time: bool, share: Any, site: Any, years: Any) -> None:
    """Refuse, before any sampling, what would stop the histories or be ignored without them."""
    if not time and any(value is not None for value in (share, site, years)):
        raise InputError(
            "error_share, site_share and error_years apply to histories. Add --time (time=True)."
        )
    for name, value in {"error_share": share, "site_share": site}.items():
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise InputError(f"{name} must be from 0 to 1, not {value!r}.")
    if None not in (share, site) and site > share:
        raise InputError(f"site_share is part of error_share, so it can be at most {share:g}.")
    if years is not None:
        check_years("error_years", years)
