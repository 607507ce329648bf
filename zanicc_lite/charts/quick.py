"""Making altair charts without most of altair's checking and copying, which is ten times as slow.

altair's object for a mark or a channel has a slot for every possible option. It checks each channel
against its schema, and copies every slot whenever charts are joined. What is made here is still an
ordinary altair chart.
"""

from typing import Any, Self

import altair as alt

KINDS = {"layer": alt.LayerChart, "concat": alt.ConcatChart, "vconcat": alt.VConcatChart}


class Chart(alt.Chart):
    """An altair chart that holds its mark and its channels as plain dicts."""

    def encode(self, *args: Any, **channels: Any) -> Self:  # type: ignore[override]
        """Map columns to channels, as altair does. Each column needs its type, as in ``"x:Q"``."""
        chart = super().encode(*args) if args else self.copy(deep=False)
        chart.mark = _plain(chart.mark)
        earlier = {} if chart.encoding is alt.Undefined else _plain(chart.encoding)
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
    """Give the Vega-Lite spec of one of our charts, unchecked, and without the session's theme."""
    spec = chart.to_dict(validate=False)
    return {key: part for key, part in spec.items() if key not in ("config", "usermeta")}


def _channel(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return list(map(_channel, given))
    return alt.parse_shorthand(given) if isinstance(given, str) else _plain(given)


def _plain(part: Any) -> Any:
    return part.to_dict(validate=False) if isinstance(part, alt.SchemaBase) else part
