"""Making altair charts without altair's copying and checking, which are ten times as slow.

altair's object for a mark or a channel has a slot for every possible option, and altair copies
them all whenever charts are joined. What is made here is still an ordinary altair chart.
"""

from functools import cache
from typing import Any, Self

import altair as alt
import numpy as np

KINDS = {"layer": alt.LayerChart, "concat": alt.ConcatChart, "vconcat": alt.VConcatChart}
_parsed = cache(alt.parse_shorthand)


class Chart(alt.Chart):
    """An altair chart that holds its mark and its channels as plain dicts."""

    def encode(self, *args: Any, **channels: Any) -> Self:  # type: ignore[override]
        """Map columns to channels, as altair does. Each column needs its type, as in ``"x:Q"``."""
        chart = super().encode(*args) if args else self.copy(deep=False)
        chart.mark = _plain(chart.mark)
        earlier = _plain(chart.encoding) if chart.encoding is not alt.Undefined else {}
        added = {name: _channel(given) for name, given in channels.items()}
        for name in {"x2", "y2"}.intersection(added):  # these take the type of x and y
            added[name] = {key: value for key, value in added[name].items() if key != "type"}
        chart.encoding = alt.FacetedEncoding(**earlier | added)
        return chart


def joined(kind: str, parts: list[Any], **properties: Any) -> Any:
    """Join charts that have no controls, as a ``"layer"``, a ``"concat"`` or a ``"vconcat"``."""
    chart = KINDS[kind](**properties)
    chart[kind] = parts
    return chart


def to_spec(chart: Any) -> dict[str, Any]:
    """Give the Vega-Lite spec of one of our charts, with each of its tables written once."""
    names: dict[str, str] = {}  # of the tables, by their text

    def written(view: Any) -> dict[str, Any]:
        spec = {
            key: list(map(written, part)) if key in KINDS else _plain(part)
            for key, part in _options(view).items()
        }
        match spec.get("data"):
            case {"values": str(table), **rest}:
                spec["data"] = rest | {"name": names.setdefault(table, f"table{len(names)}")}
        return spec

    spec = written(chart)
    return spec | {"datasets": {name: table for table, name in names.items()}}


def _channel(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return list(map(_channel, given))
    return _parsed(given).copy() if isinstance(given, str) else _plain(given)


def _plain(part: Any) -> Any:
    """Turn altair's and NumPy's objects into what JSON can hold."""
    if isinstance(part, str | int):
        return part
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items() if value is not alt.Undefined}
    if isinstance(part, list | tuple):
        return list(map(_plain, part))
    if isinstance(part, alt.FacetedEncoding | alt.MarkDef):
        return _plain(_options(part))
    if isinstance(part, alt.SchemaBase):
        return part.to_dict(validate=False)
    return part.item() if isinstance(part, np.generic) else part


def _options(part: alt.SchemaBase) -> dict[str, Any]:
    kind: Any = type(part)
    values = {name: getattr(part, name, alt.Undefined) for name in _option_names(kind)}
    return {name: value for name, value in values.items() if value is not alt.Undefined}


@cache
def _option_names(kind: Any) -> list[str]:
    """List what Vega-Lite's schema allows in one of altair's classes."""
    return [name for name in kind.resolve_references()["properties"] if name != "$schema"]
