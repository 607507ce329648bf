"""The benchmarks. Each case prepares some work, compiles it, and returns it to be timed.

`run.py` runs this file in one process for today's package and in another for the last release. So
a case may use only what both of them have, under the names that the release knows.
"""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import zanicc_lite as zl
from zanicc_lite.data.epd import epd_cores, epd_sites
from zanicc_lite.data.published import holdout_rows
from zanicc_lite.forward.fitting import Settings, sample_posterior
from zanicc_lite.support.parallel import n_threads

Work = Callable[[], object]
NORTHERN = "--calibration", "northern"
SCRATCH = TemporaryDirectory()  # which goes when the process ends


@dataclass(frozen=True)
class Case:
    """A row of the table. Its time is that of the work, divided by its number of `iterations`."""

    title: str
    prepare: Callable[[], Work]
    repeats: int = 3
    iterations: int = 1
    against: str | None = "release"  # or the name of another case, or None for no comparison


def sampling(modern: zl.ModernSet, iterations: int, chains: int = 1) -> Work:
    """Run the forward module's sampler, with nothing before or after it."""
    sample_posterior(modern.take(np.arange(0, len(modern), 10)), Settings(2, chains=1, n_trees=2))
    return partial(sample_posterior, modern, Settings(iterations, keep=1, chains=chains))


def more_rows() -> zl.ModernSet:
    """Make ten times the paper's rows, with their climates spread over new cells."""
    modern = zl.load_modern()
    large = modern.take(np.arange(10 * len(modern)) % len(modern))
    jitter = np.random.default_rng(0).normal(0, 0.05, large.climate.shape) * modern.climate.std(0)
    return replace(large, climate=large.climate + jitter)


def many_taxa(n_taxa: int) -> zl.ModernSet:
    """Invent 167 lakes along one gradient, on which each taxon has its own optimum."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(167, 1))
    log_abundance = rng.normal(size=(167, n_taxa)) - (x - rng.normal(size=n_taxa)) ** 2
    abundance = np.exp(log_abundance + 2 * rng.normal(size=n_taxa))
    counts = rng.multinomial(500, abundance / abundance.sum(axis=1, keepdims=True))
    return zl.ModernSet(counts, [f"taxon {j}" for j in range(n_taxa)], x, ["pH"])


def bartz(steps: int) -> Work:
    """Update as many trees as we have, on the same rows, in the fastest of three layouts."""
    import jax

    jax.config.update("jax_num_cpu_devices", n_threads())  # lets bartz spread chains over the cores
    import bartz

    def advance(state: list, n: int) -> None:
        for k in range(n):
            state[0] = jax.block_until_ready(bartz.mcmcstep.step(jax.random.key(k), state[0]))

    modern = zl.load_modern()
    x = modern.climate.T.astype("f4")
    y = np.log(modern.counts[:, 1] + 0.5).astype("f4")
    ways = []
    for n_trees, n_chains, turns in (5600, None, 1), (100, 56, 1), (100, None, 56):
        layout = {"num_trees": n_trees, "num_chains": n_chains}
        state = [bartz.Bart(x, y, **layout, n_burn=10, n_save=1, printevery=None)._mcmc_state]
        advance(state, 2)
        ways.append(partial(advance, state, turns * steps))
    return min(ways, key=seconds)


def reconstructing(core: zl.Core, **options: object) -> Work:
    """Run `reconstruct` with the paper's calibration, trust diagnostics included."""
    zl.reconstruct(core.take(np.arange(30)), "paper", **options | {"draws": 10}, progress=False)
    return partial(zl.reconstruct, core, "paper", **options, progress=False)


def held_out() -> zl.Core:
    """Give the 1,000 samples of the paper's Table 3."""
    held = zl.load_modern().take(holdout_rows())
    return zl.Core(held.counts, held.taxa)


def europe(step: int) -> Work:
    """Reconstruct every `step`th core of the EPD, and join its histories, as for the map."""
    model = zl.Calibration.bundled("northern")
    found = epd_cores(epd_sites()["core"][::step], model.taxa)
    cores = [core for _, core in found if isinstance(core, zl.Core) and np.ptp(core.age) > 0]
    work = partial(zl.reconstruct, calibration=model, time=True, draws=120, progress=False)
    work(cores[:1])
    return partial(work, cores)


def command(*arguments: object, **environment: str) -> None:
    """Run the command line from start to exit, into a fresh folder."""
    with TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "zanicc_lite", *arguments, "--out", Path(folder) / "out"]
        subprocess.run(
            list(map(str, words)), env=os.environ | environment, check=True, capture_output=True
        )


def compiled_command(*arguments: object) -> Work:
    """Compile what a command will need, by a small reconstruction, and return the command."""
    core = zl.load_monticchio().take(np.arange(30))
    zl.reconstruct(core, "northern", time=True, draws=64, progress=False)
    return partial(command, *arguments)


def monticchio() -> Work:
    """Run the README's command, with the calibration that both releases have."""
    options = *NORTHERN, "--time", "--reference", 0, 2000
    return compiled_command("reconstruct", monticchio_file(), *options)


def monticchio_file() -> Path:
    """Write Monticchio as a plain table, which any release reads in the same way."""
    core = zl.load_monticchio()
    path = Path(SCRATCH.name) / "monticchio.csv"
    header = ",".join(["age_cal_bp", *core.taxa])
    np.savetxt(path, np.c_[core.age, core.counts], "%g", ",", header=header, comments="")
    return path


def britain(*options: str) -> Work:
    """Reconstruct the British cores of Woodbridge et al. (2014), kept beside the published data."""
    cores = Path(os.environ["ZANICC_LITE_DATA"]).parent / "cores"
    workbook = cores / "epd_woodbridge_2014_britain.xlsx"
    return compiled_command("reconstruct", workbook, "--sheet", "all", *NORTHERN, *options)


def short_fit() -> Work:
    """Fit for two iterations, which leaves little but what comes before and after the sampler."""
    modern = zl.load_modern()
    zl.fit(modern.take(np.arange(0, len(modern), 100)), iterations=2, progress=False)
    return partial(zl.fit, modern, iterations=2)


def first_use(*arguments: object) -> None:
    """Run a command with nothing compiled."""
    with TemporaryDirectory() as cache:
        command(*arguments, NUMBA_CACHE_DIR=cache)


CASES = {
    "fit": Case(
        "One iteration of one chain: 7,832 samples, 28 taxa, 100 + 100 trees",
        lambda: sampling(zl.load_modern(), 200),
        repeats=5,
        iterations=200,
    ),
    "peer": Case(
        "The same, against bartz updating 5,600 trees",
        lambda: sampling(zl.load_modern(), 200),
        repeats=7,
        iterations=200,
        against="bartz",
    ),
    "chains": Case(
        "One iteration, when four chains run",
        lambda: sampling(zl.load_modern(), 100, chains=4),
        iterations=400,
    ),
    "more_rows": Case(
        "One iteration, ten times the samples", lambda: sampling(more_rows(), 20), iterations=20
    ),
    "taxa_70": Case(
        "One iteration, 167 samples of 70 taxa", lambda: sampling(many_taxa(70), 30), iterations=30
    ),
    "taxa_280": Case(
        "One iteration, 167 samples of 280 taxa", lambda: sampling(many_taxa(280), 8), iterations=8
    ),
    "short_fit": Case("A whole fit of two iterations", short_fit),
    "sir": Case(
        "SIR, Monticchio's 924 samples, K = 4,000, R = 500",
        lambda: reconstructing(zl.load_monticchio(), method="sir", draws=500),
    ),
    "ess": Case(
        "ESS, 1,000 samples, R = 100, T = 100",
        lambda: reconstructing(held_out(), method="ess", draws=100),
    ),
    "marginal": Case("Marginal, Monticchio", lambda: reconstructing(zl.load_monticchio())),
    "monticchio": Case(
        "Command: Monticchio, northern --time --reference 0 2000, with report and figure files",
        monticchio,
        repeats=5,
    ),
    "default": Case(
        "Command: Monticchio with no options, so with world, the report and figure files",
        lambda: compiled_command("reconstruct", monticchio_file()),
        against=None,
    ),
    "britain": Case(
        "Command: 41 British cores, northern, from workbook to reports, without figure files",
        partial(britain, "--no-figures"),
    ),
    "europe": Case("Every 20th core of the EPD, northern, 120 histories", partial(europe, 20)),
    "first_use": Case(
        "Command: fit of two iterations, with nothing compiled",
        lambda: partial(first_use, "fit", "--iterations", 2),
        repeats=1,
        against=None,
    ),
}
OTHERS = {  # which run only by name, or beside a case above
    "bartz": Case("bartz updating 5,600 trees", partial(bartz, 10), iterations=10, against=None),
    "britain_figures": Case("The 41 British cores, with figure files", britain, repeats=1),
    "all_europe": Case("The whole EPD, northern, 120 histories", partial(europe, 1), repeats=1),
}


def seconds(work: Work) -> float:
    """Time some work by the wall clock."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def serve(case: Case) -> None:
    """Prepare a case, and then time it once for each line of input."""
    work = case.prepare()
    print(json.dumps(zl.__file__), flush=True)
    for _ in sys.stdin:
        spent = seconds(work) / case.iterations
        who = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
        peak = max(resource.getrusage(one).ru_maxrss for one in who)
        gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
        print(json.dumps([spent, gigabytes]), flush=True)


if __name__ == "__main__":
    serve((CASES | OTHERS)[sys.argv[1]])
