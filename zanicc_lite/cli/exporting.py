"""The command that writes results as one file: export."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import zanicc_lite as zl


def export(
    folder: Annotated[Path, Argument(help="A folder from `reconstruct` or `combine`.")],
    *,
    out: Annotated[Path, Option(help="The file to write: .lpd, .csv or .xlsx.")],
    archive: Annotated[str, Option(help="For LiPD: LakeSediment, Peat and so on.")] = "Other",
) -> None:
    """Write results as LiPD to deposit, or as a short table."""
    print(f"Wrote {zl.export(folder, out, archive=archive)}")
