"""The command line: arguments in, one library call, messages out."""

import atexit
import gc
import io
import sys

import typer

from zanicc_lite.cli import (
    calibrating,
    combining,
    dating,
    experiments,
    exporting,
    inspecting,
    past,
    reconstructing,
)
from zanicc_lite.cli.common import say
from zanicc_lite.errors import InputError
from zanicc_lite.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    reconstructing.demo,
    reconstructing.reconstruct,
    dating.ages,
    inspecting.counts,
    inspecting.pulls,
    combining.combine,
    reconstructing.draw,
    experiments.ask,
    exporting.export,
    calibrating.calibrations,
    calibrating.fit,
    calibrating.tune,
    calibrating.validate,
    past.past,
    experiments.sweep,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Reconstruct past climate from fossil pollen."""
    if version:
        print(f"zanicc-lite {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input ends it with a message and exit status 1."""
    for stream in sys.stdout, sys.stderr:  # a pipe on Windows cannot carry every taxon name
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8")
    atexit.register(gc.freeze)  # or Python spends half a second on rubbish as it exits
    try:
        try:
            app(arguments, prog_name="zanicc-lite")
        finally:
            sys.stdout.flush()
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(1)
    except OSError as error:  # our own files raise InputError, so this is usually standard output
        if not isinstance(error, BrokenPipeError):
            action = f"use {error.filename}" if error.filename else "write the output"
            say(f"Error: Cannot {action}: {error.strerror or error}. Choose another place.")
        sys.stdout = io.StringIO()  # or Python would try to flush it again as it exits
        sys.exit(1)
