"""The one error that bad input raises, and the checks of plain arguments."""

import difflib
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """Make Jupyter show the message alone."""
        return [f"InputError: {self}"]


def check_whole(name: str, value: object, low: int, high: int | None = None) -> None:
    """Refuse `value` unless it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and low <= int(value) and (high is None or int(value) <= high):
        return
    allowed = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def check_choice(name: str, value: str, choices: Iterable[str]) -> None:
    """Refuse `value` unless it is one of `choices`, and suggest the nearest."""
    choices = list(choices)
    if value not in choices:
        near = difflib.get_close_matches(str(value), choices, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")
