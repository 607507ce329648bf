"""`reconstruct`: from a core and a calibration to past climate, by any of the methods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, overload

import polars as pl

from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.downcore.dating import check_ages, check_years
from zanicc_lite.errors import InputError, check_whole
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.notes import (
    Note,
)
from zanicc_lite.readers.site_lists import SiteList
from zanicc_lite.reconstruction.histories import draw_histories
from zanicc_lite.reconstruction.methods import Effort, choose_method
from zanicc_lite.reconstruction.per_sample import reconstruct_per_sample
from zanicc_lite.reconstruction.result import Reconstruction
from zanicc_lite.reconstruction.site import Located, Locator
from zanicc_lite.samples import Core
from zanicc_lite.support.files import PathLike
from zanicc_lite.support.parallel import thread_map

MAX_VALUES = 400_000_000  # samples × draws × variables: a few gigabytes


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
    calibration : Calibration, {"northern", "paper"} or path, optional
        A bundled calibration by its name, or your own. The default is ``"northern"``, or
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
    calibration = as_calibration(calibration, method)
    labelled = _checked_cores(core, calibration, draws, seed)
    _check_time([each for _, each in labelled], time, error_share, site_share, error_years)
    sampler = choose_method(method, options)
    site_options = {"at": at, "name": name, "today": today, "sites": sites}
    prior = sampler.prior_name
    locator = Locator.of(calibration, len(labelled), prior, **site_options)
    located = [locator.locate(each, label) for label, each in labelled]

    effort = Effort(int(draws), int(seed), progress)
    results = reconstruct_per_sample(located, calibration, method, sampler, effort)
    if time:

        def join(alone: Reconstruction) -> Reconstruction:
            shown = progress and len(located) == 1
            return draw_histories(
                alone, error_share, error_years, seed, shown, site_share=site_share
            )

        results = list(thread_map(join, results, "Joining histories" if progress else None))
    results = [_finished(result, site) for result, site in zip(results, located, strict=True)]

    if isinstance(core, Mapping):
        return dict(zip(core, results, strict=True))
    return results[0] if isinstance(core, Core) else results


def _finished(result: Reconstruction, site: Located) -> Reconstruction:
    """Note an ensemble that went unused, and set the result against today's climate."""
    if result.core.chronologies is not None and not result.settings["time"]:
        text = "Only one age for each sample is used without --time, and not the chronologies."
        result = replace(result, notes=(*result.notes, Note(text, "ensemble_unused")))
    return result.relative_to(today=site.today) if site.today else result


def _checked_cores(
    core: Any, calibration: Calibration, draws: int, seed: int
) -> list[tuple[str, Core]]:
    """List the cores, each with its key if they came in a dict."""
    if isinstance(core, Mapping):
        labelled = [(str(label), each) for label, each in core.items()]
    else:
        labelled = [("", each) for each in (core if isinstance(core, list | tuple) else [core])]
    cores = [each for _, each in labelled]
    for each in cores:
        if isinstance(each, InputError):  # as `read_cores` gives for a file that it cannot read
            raise each
    if not cores or not all(isinstance(each, Core) for each in cores):
        raise InputError("core must be a Core or a list of them. Make one with read_core(file).")
    if taken := {"sample", "draw", "age"}.intersection(
        calibration.variables + calibration.nuisance
    ):
        raise InputError(
            f"A climate variable cannot be called {taken.pop()!r}. Rename it and refit."
        )
    check_whole("seed", seed, 0)
    size = sum(map(len, cores)) * len(calibration.edges)
    check_whole("draws", draws, 2, min(1_000_000, MAX_VALUES // size))
    return [(label, each.matched_to(calibration)) for label, each in labelled]


def _check_time(cores: list[Core], time: bool, share: Any, site: Any, years: Any) -> None:
    """Refuse, before any sampling, what would stop the histories or be ignored without them."""
    if not time and any(value is not None for value in (share, site, years)):
        raise InputError(
            "error_share, site_share and error_years apply to histories. Add --time (time=True)."
        )
    for core in cores if time else ():
        check_ages(core)
    for name, value in {"error_share": share, "site_share": site}.items():
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise InputError(f"{name} must be from 0 to 1, not {value!r}.")
    if None not in (share, site) and site > share:
        raise InputError(f"site_share is part of error_share, so it can be at most {share:g}.")
    if years is not None:
        check_years("error_years", years)
