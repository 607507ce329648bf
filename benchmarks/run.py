"""Time the package beside the last release and bartz, for the table in book/benchmarks.md.

With no case named it runs them all, and writes the table. Named cases are only printed, so that
the table always comes from one run on one machine. Run nothing beside it. It needs Linux or macOS,
the published data, and `pip install bartz`.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import polars as pl
from cases import CASES, OTHERS
from llvmlite.binding import get_host_cpu_name

from zanicc_lite.support.files import atomic
from zanicc_lite.support.parallel import n_threads

ROOT = Path(__file__).resolve().parents[1]
TABLE = ROOT / "book" / "tables" / "benchmarks.csv"
LAST_RELEASE = "eb99f8b"


def unpack_release() -> Path:
    """Take the last release out of the history. It stays in `_build`, with its compiled code."""
    folder = ROOT / "_build" / LAST_RELEASE
    if not (folder / "zanicc_lite").exists():
        archive = subprocess.check_output(["git", "archive", LAST_RELEASE, "zanicc_lite"], cwd=ROOT)
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


@contextmanager
def worker(name: str, package: Path) -> Iterator[subprocess.Popen]:
    """Prepare a case in a process of its own, which imports the `zanicc_lite` in `package`."""
    path = os.pathsep.join([str(package), os.environ.get("PYTHONPATH", "")])
    with subprocess.Popen(
        [sys.executable, ROOT / "benchmarks" / "cases.py", name],
        cwd=package,
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        if Path(answer(process)).parents[1] != package:
            sys.exit(f"The case {name!r} did not import the package in {package}.")
        yield process


def answer(process: subprocess.Popen) -> object:
    """Read a worker's next line."""
    line = process.stdout.readline()
    if not line:
        sys.exit(
            f"The case {process.args[-1]!r} failed, as shown above. The table stays as it was."
        )
    return json.loads(line)


def time_once(process: subprocess.Popen) -> object:
    """Have a worker do its work, and give its seconds and its peak memory."""
    print(file=process.stdin, flush=True)
    return answer(process)


def measure(name: str, release: Path, repeats: int | None) -> dict[str, str]:
    """Time a case and its rival in turn, so that both meet the same load, and make their row."""
    case = (CASES | OTHERS)[name]
    sides = [(name, ROOT)]
    if case.against == "release":
        sides.append((name, release))
    elif case.against:
        sides.append((case.against, ROOT))
    with ExitStack() as stack:
        workers = [stack.enter_context(worker(*side)) for side in sides]
        turns = [[time_once(each) for each in workers] for _ in range(repeats or case.repeats)]
    seconds, gigabytes = np.transpose(turns)  # each is (side, turn)
    row = {"Work": case.title, "Timings": str(len(turns))}
    row["Time"] = describe(seconds[0], gigabytes[0])
    if case.against:
        row["Beside it"] = f"{case.against}: {describe(seconds[1], gigabytes[1])}"
        row["Times as fast"] = f"{np.median(seconds[1] / seconds[0]):.2f}"
    else:
        row |= {"Beside it": "", "Times as fast": ""}
    return row


def describe(seconds: np.ndarray, gigabytes: np.ndarray) -> str:
    """Give the median time and the peak memory."""
    median = np.median(seconds)
    time = f"{1000 * median:.1f} ms" if median < 1 else f"{median:.1f} s"
    return f"{time}, {gigabytes.max():.2f} GB"


def main() -> None:
    """Run the cases that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(CASES | OTHERS)}")
    parser.add_argument(
        "--release", type=Path, help=f"a checkout to use in place of {LAST_RELEASE}"
    )
    parser.add_argument("--repeats", type=int, help="timings of each case, in place of its own")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES | OTHERS):
        parser.error(f"there is no case {unknown.pop()!r}")
    release = (options.release or unpack_release()).resolve()
    for package in ROOT, release:  # as installing would, or each command would compile it afresh
        compileall.compile_dir(package / "zanicc_lite", quiet=1)
    rows = []
    for name in options.cases or CASES:
        rows.append(measure(name, release, options.repeats))
        print(*rows[-1].values(), sep=" | ", flush=True)
    if not options.cases:
        machine = f"All on {n_threads()} threads of one {get_host_cpu_name()} processor"
        with atomic(TABLE) as scratch:
            pl.DataFrame([*rows, {"Work": machine}]).write_csv(scratch)


if __name__ == "__main__":
    main()
