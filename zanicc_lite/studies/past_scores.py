"""Running the tests on the past for a calibration, and for the usual methods beside it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from zanicc_lite.calibration.baselines import check_forest
from zanicc_lite.calibration.folds import block_folds
from zanicc_lite.data.bundled import CalibrationLike, as_calibration
from zanicc_lite.data.published import FILES, fetch
from zanicc_lite.data.smpds import load_smpds
from zanicc_lite.data.taxa import WORLD_TAXA
from zanicc_lite.errors import InputError, check_choice, check_whole
from zanicc_lite.estimates import Estimates
from zanicc_lite.forward.calibration import Calibration
from zanicc_lite.forward.inputs import Roles
from zanicc_lite.readers.formats import load
from zanicc_lite.reconstruction.reconstruct import reconstruct
from zanicc_lite.samples import Core
from zanicc_lite.studies import past, validation
from zanicc_lite.studies.own_methods import Method, Methods, named_methods
from zanicc_lite.studies.past_sites import Lists, listed, load_cores, shared_lists
from zanicc_lite.support.parallel import progress_bar

OURS = ("histories", "samples alone")
METHODS = (*OURS, "mat", "wapls", "forest", "no change")
ATLANTIC = -30  # degrees east


class PastScores(NamedTuple):
    """What `score_past` found."""

    scores: pl.DataFrame
    cases: pl.DataFrame


def score_past(
    calibration: CalibrationLike = "world",
    *,
    methods: Methods = METHODS,
    prior: str | None = None,
    summer: str = "mtwa",
    winter: str = "mtco",
    draws: int = 500,
    seed: int = 0,
    progress: bool = True,
) -> PastScores:
    """Test reconstructions of fossil cores against what is known of the past in other ways.

    The cores and chironomid records are downloaded on first use.

    Parameters
    ----------
    calibration : Calibration, {"world", "northern", "paper"} or path
    methods : sequence, or dict by name
        Any of "histories" and "samples alone", which use the calibration; "mat", "wapls" and
        "forest", which learn from the samples of `world`; and "no change". A method
        of your own is given as for `validate`. It learns ``mtwa``, ``mtco`` and ``precip`` from
        those data too, and gets the counts of all the cores at once. Each sample's draws are then
        shuffled, so the samples count as independent.
    prior : {"core", "site", "modern", "uniform"}, optional
        For the two methods that use the calibration, as in `reconstruct`. The package has today's
        climate at the twins, the chironomids' lakes and a few more. Other cores go without it.
    summer, winter : str
        The calibration's names for the mean temperatures of the warmest and coldest months, in
        °C. If it has ``gdd5`` and no `summer`, that is solved for, taking the year as a sine wave.
    draws, seed : int
    progress : bool

    Returns
    -------
    scores : polars.DataFrame
        For each ``method``, ``test`` and ``measure``, its ``value``, with ``low`` and ``high``,
        a 95% interval from resampling the sites.
    cases : polars.DataFrame
        Every ``estimate`` in °C, with its ``site``, its age in ``ka`` and its ``reference``.
    """
    model = as_calibration(calibration)
    named = named_methods(methods, METHODS)
    _check(model, list(named.values()), summer, winter, draws, seed)
    lists = shared_lists()
    options: dict[str, Any] = {"draws": draws, "seed": seed, "progress": progress, "prior": prior}
    scores = []
    cases = []
    with progress_bar(len(named), "Testing on the past" if progress else None) as bar:
        for name, method in named.items():
            cores = load_cores(lists.cores(), model.taxa if method in OURS else WORLD_TAXA)
            if method in OURS:
                if prior == "site":
                    options["sites"] = _todays_climates(cores, model, mtwa=summer, mtco=winter)
                results = reconstruct(cores, model, time=method == "histories", **options)
                found = [as_record(each, summer, winter) for each in results.values()]
            else:
                found = list(_by_other_method(list(cores.values()), name, method, draws, seed))
            mine = run_tests(lists, dict(zip(cores, found, strict=True)), seed)
            label = pl.lit(name).alias("method")
            cases.append(mine.select(label, pl.all()))
            scores.append(past.summarise(mine, seed).select(label, pl.all()))
            bar.update()
    return PastScores(pl.concat(scores), pl.concat(cases))


def _todays_climates(cores: dict[str, Core], model: Calibration, **seasons: str) -> pl.DataFrame:
    """List each core's place, and its present climate where the package has it."""
    places = [(name, *(core.place or ())) for name, core in cores.items()]
    sites = pl.DataFrame(places, ["core", "latitude", "longitude"], orient="row")
    today = listed("today").rename(seasons)
    known = [name for name in model.variables if name in today.columns]
    return sites.join(today.select("core", *known), "core", how="left")


def as_record(result: Estimates, summer: str = "mtwa", winter: str = "mtco") -> past.Record:
    """Take the seasons from a reconstruction. A missing summer is solved for from ``gdd5``."""
    climate = dict(zip(result.variables, np.moveaxis(result.draws, 2, 0), strict=True))
    if summer not in climate:
        climate[summer] = warmest_month(climate["gdd5"], climate[winter])
    return past.Record(np.array(result.core.age), climate[summer], climate[winter])


def run_tests(lists: Lists, records: dict[str, past.Record], seed: int) -> pl.DataFrame:
    """List the cases of all the tests. A core that is not among the `records` is passed over."""
    rng = np.random.default_rng(seed)
    cases: list[past.Case] = []
    for change in lists.changes:
        if found := [records[core] for core in change.cores if core in records]:
            cases += past.change_case(change, found, rng)
    for one, other in lists.twins:
        if one in records and other in records:
            cases += past.twin_cases(f"{one} and {other}", records[one], records[other], rng)
    for core, file, series in lists.chironomids:
        if core in records:
            cases += past.chironomid_cases(
                core, records[core], *chironomid_record(file, series), rng
            )
    return pl.DataFrame(cases, schema=past.Case._fields, orient="row")


def chironomid_record(file: str, series: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the ages (years BP) and July temperatures (°C) of one series in a LiPD file."""
    check_choice("chironomid record", f"chironomids/{file}", FILES)
    for table in load(fetch(f"chironomids/{file}")[0]):
        columns = {key: c for c in table.columns for key in (c.identifier, c.name)}
        if series in columns:
            age, july = columns["age"].values, columns[series].values
            known = np.isfinite(age + july)
            return age[known], july[known]
    raise InputError(f"{file} has no series {series!r}.")


def warmest_month(gdd5: np.ndarray, coldest: np.ndarray) -> np.ndarray:
    """Find the peak (°C) of a sine-wave year with this trough and these degree days above 5 °C."""
    low = np.maximum(coldest, 5.0)
    high = np.full(gdd5.shape, 60.0)
    for _ in range(20):  # bisection
        peak = (low + high) / 2
        mean = (peak + coldest) / 2 - 5
        swing = np.maximum((peak - coldest) / 2, 1e-9)
        angle = np.arccos(np.clip(-mean / swing, -1, 1))  # half of the growing season
        too_warm = 365 / np.pi * (mean * angle + swing * np.sin(angle)) > gdd5
        low = np.where(too_warm, low, peak)
        high = np.where(too_warm, peak, high)
    return (low + high) / 2


def _by_other_method(
    cores: list[Core], name: str, method: Method, draws: int, seed: int
) -> Iterator[past.Record]:
    counts = np.vstack([core.counts for core in cores])
    climate = np.zeros((len(counts), draws, 2))
    if method != "no change":
        modern = load_smpds("world")
        if method == "wapls":  # one optimum for each taxon cannot serve two continents
            modern = modern.take(np.array(modern.lon_lat)[:, 0] > ATLANTIC)
        folds = block_folds(modern, degrees=5)
        roles = Roles(logged=("precip",)) if isinstance(method, str) else Roles()
        training = validation.Training(modern, folds, None, roles)
        what = f"The method {name}, on the fossil cores,"
        climate, _ = validation.predict(method, training, counts, draws, seed, what=what)
        climate = np.array(
            [np.random.default_rng([seed, i]).permutation(x) for i, x in enumerate(climate)]
        )
    parts = np.split(climate, np.cumsum([len(core) for core in cores])[:-1])
    for core, part in zip(cores, parts, strict=True):
        yield past.Record(np.array(core.age), part[..., 0], part[..., 1])


def _check(
    model: Calibration, methods: list[Method], summer: str, winter: str, draws: int, seed: int
) -> None:
    if "forest" in methods:
        check_forest()
    check_whole("draws", draws, 40, 5000)
    check_whole("seed", seed, 0)
    solvable = summer == "mtwa" and "gdd5" in model.variables
    if winter not in model.variables or not (summer in model.variables or solvable):
        raise InputError(
            f"The tests need summer and winter temperature, as {summer} and {winter}, and this "
            f"calibration has {', '.join(model.variables)}. Name them with --summer and --winter."
        )
