"""Numbers and lists as they are written in the report, its captions and its methods."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from zanicc_lite.data.variables import label, with_season
from zanicc_lite.report.citations import ASSETS


def text(value: object) -> str:
    """Write any value for people, with numbers rounded."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}").replace("-", "−")
    if isinstance(value, list | tuple):
        return ", ".join(map(text, value)) or "none"
    if isinstance(value, dict):
        return "; ".join(f"{name}: {text(part)}" for name, part in value.items())
    return "" if value is None else str(value)


def rounded(value: float, like: float, sign: str = "") -> str:
    """Write `value` to as many decimals as give `like` two significant figures."""
    places = max(0, 1 - int(f"{like:.1e}".partition("e")[2] or 0))
    return f"{value:{sign if round(value, places) else ''}z,.{places}f}".replace("-", "−")


def short_name(variable: str) -> str:
    """Name a variable within a sentence."""
    return name if (name := label(variable)).isupper() or name == variable else name.lower()


def series(items: Sequence[str], last: str = "and") -> str:
    """Join ``["a", "b", "c"]`` as ``"a, b and c"``."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(n: int, one: str, several: str = "") -> str:
    """Write a number with its noun, as in ``"1 sample"`` or ``"2 samples"``."""
    return f"{text(n)} {one if n == 1 else several or one + 's'}"


def percent(share: float, places: int = 0) -> str:
    """Write a share as a percentage."""
    return f"{share:.{places}%}"


def with_options(note: str) -> Markup:
    """Escape a note for a page, and mark its options as code, which no line's end can split."""
    return Markup(re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"<code>\g<0></code>", str(escape(note))))


def with_contents(page: str) -> Markup:
    """Give each second-level heading of a page an anchor, and list them in its empty ``nav``."""
    links: list[str] = []

    def anchored(heading: re.Match[str]) -> str:
        anchor = "section-" + "-".join(re.findall(r"[a-z0-9]+", heading[1].lower()))
        links.append(f'<a href="#{anchor}">{heading[1]}</a>')
        return f'<h2 id="{anchor}">{heading[1]}</h2>'

    page = re.sub(r"<h2>(.*?)</h2>", anchored, str(page))
    return Markup(
        page.replace("<nav></nav>", f'<nav aria-label="Contents">{" ".join(links)}</nav>')
    )


def fill(template: str, **values: Any) -> str:
    """Fill in a file of ``assets``, or one named from the package down. A page escapes values."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader([ASSETS, ASSETS.parents[1]])
    environment = jinja2.Environment(loader=loader, autoescape=jinja2.select_autoescape())
    filters = text, series, counted, percent, short_name, with_season, with_options, with_contents
    environment.filters |= {each.__name__: each for each in filters}
    return environment
