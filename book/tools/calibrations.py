"""Rebuild a bundled calibration: ``python book/tools/calibrations.py NAME``.

If it is interrupted during the fit, the same command resumes.
"""

import argparse
from pathlib import Path

import zanicc_lite as zl
from zanicc_lite import studies
from zanicc_lite.data.taxa import MINOR_HERBS
from zanicc_lite.forward.calibration import BUNDLED
from zanicc_lite.support.files import atomic

DATA = Path(zl.__file__).parent / "data"


def of_smpds(region: str, checkpoint: Path) -> zl.Calibration:
    """Pool many short chains, since chains differ most on samples unlike any modern one."""
    modern = zl.load_smpds(region)
    fitted = zl.fit(
        modern,
        nuisance=["longitude", "latitude"],
        log=["precip"],
        patchy=MINOR_HERBS,
        iterations=1800,
        burn_in=1000,
        keep=64,
        chains=8,
        n_trees=50,
        checkpoint=checkpoint,
    )
    return studies.tune(fitted, modern, block_degrees=5, iterations=800)


def paper(checkpoint: Path) -> zl.Calibration:
    """Fit the paper's data at its settings, but for much longer, so that its chains come closer."""
    modern = zl.load_modern()
    fitted = zl.fit(modern, iterations=50_000, burn_in=27_500, checkpoint=checkpoint)
    return studies.tune(fitted, modern)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=BUNDLED)
    name = parser.parse_args().name
    checkpoint = Path(f"{name}.checkpoint")
    rebuilt = paper(checkpoint) if name == "paper" else of_smpds(name, checkpoint)
    with atomic(DATA / BUNDLED[name]) as scratch:  # git keeps the earlier file, so we need not
        rebuilt.save(scratch)
    checkpoint.unlink()
