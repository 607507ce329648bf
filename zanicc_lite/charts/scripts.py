"""The JavaScript that draws charts in a page with no network."""

import html
import json
import warnings
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from zanicc_lite.charts.printing import run_press
from zanicc_lite.charts.screen import for_screen
from zanicc_lite.errors import InputError
from zanicc_lite.support.files import atomic

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = ("point.js", "zoom.js", "place.js", "draw.js")  # they share one scope


@cache
def chart_script() -> str:
    """Return Vega, Vega-Lite and our own scripts and styles as one script."""
    ours = [(ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS]
    style = script_json((ASSETS / "chart.css").read_text(encoding="utf-8"))
    ours.append(f'document.head.append(element("style", {{ textContent: {style} }}));')
    scopes = [f"(() => {{\n{code}\n}})();\n" for code in (_vega(), "\n".join(ours))]
    return "var VEGA_DEBUG = false;\n" + "".join(scopes)


def _vega() -> str:
    """Bundle the Vega libraries. That takes seconds, so the result is kept if it can be."""
    with warnings.catch_warnings(action="ignore"):  # in Jupyter, of progress bars that it lacks
        import pooch

    kept = pooch.os_cache("zanicc_lite") / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError):
        return kept.read_text(encoding="utf-8")
    bundle = run_press("libraries", seconds=120)["js"].decode()  # unsaved results may be waiting
    with suppress(InputError), atomic(kept) as scratch:
        scratch.write_text(bundle, encoding="utf-8")
    return bundle


def chart_html(spec: dict[str, Any], alt_text: str) -> str:
    """Wrap a Vega-Lite spec in the element that ``draw.js`` looks for."""
    data = script_json({key: value for key, value in for_screen(spec).items() if key != "$schema"})
    return (
        f'<div class="chart" data-alt="{html.escape(alt_text)}">'
        f'<script type="application/json">{data}</script><div></div></div>'
    )


def script_json(value: object) -> str:
    """Write JSON that no text inside it can turn into markup."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
