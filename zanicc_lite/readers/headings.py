"""What a heading says, by the table in headings.toml."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from zanicc_lite.data.taxa import words_of
from zanicc_lite.readers.table import Column

_PATTERNS = {
    topic: {answer: [re.compile(each) for each in patterns] for answer, patterns in entries.items()}
    for topic, entries in tomllib.loads(
        Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    ).items()
}
_WHOLE = ("whole", "dates")  # the topics whose patterns must match all of a heading
_ABUNDANCE = r"|#|%|nisp.*|mni|percent.*|proportion|fraction|number|counts?|grains|unitless"


@lru_cache(maxsize=1 << 14)
def spelt_out(text: str) -> str:
    """Return the words of a heading in lower case: ``AgeCal_BP`` gives ``age cal bp``."""
    return " ".join(words_of(re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z])", " ", text[:300])))


def bare(name: str) -> str:
    """Return the words of a heading, less any unit in brackets."""
    return spelt_out(re.sub(r"[(\[].*", "", name) or name)


def _look_up(topic: str, text: str) -> str:
    for answer, patterns in _PATTERNS[topic].items():
        if any(p.fullmatch(text) if topic in _WHOLE else p.search(text) for p in patterns):
            return answer
    return ""


def stated(topic: str, column: Column) -> str:
    """Return the scale, origin or kind of years that a column states. Its unit is heard first."""
    texts = (column.unit, f"{column.name} {column.unit}")
    return next(filter(None, (_look_up(topic, spelt_out(text)) for text in texts)), "")


def quantile(name: str) -> float:
    """Return the level in a heading such as 2.5%, or R's X2.5. or q2.5, and 0 for any other."""
    found = re.fullmatch(r"(?i)(\d\d?(?:\.\d+)?) ?%|x(\d\d?(?:\.5)?)\.|q(2\.5|50|97\.5)", name)
    return float(found[found.lastindex or 0]) / 100 if found else 0


@lru_cache(maxsize=1 << 14)
def role_of(name: str, unit: str = "") -> str:
    """Return the role that a heading suggests. What suggests nothing is a taxon."""
    text = f"{name} {unit}"
    if re.search(r"(#|grains|no\.?|[µμum]g) ?/|cm ?\^?[-⁻]|° ?c\b", text.lower()):
        return "other"
    role = _look_up("anywhere", spelt_out(text))
    if level := quantile(name):
        return "age" if level == 0.5 else "bound"
    if role in ("age", "") and re.search(r"±|\+/-", text):
        return "bound"
    if role == "age" and _look_up("whole", bare(name)) == "bound":  # as in "sd", over "yr"
        return "bound"
    return role or _look_up("whole", bare(name)) or ("taxon" if bare(name) else "sample")


def database_role(name: str, unit: str, group: str = "") -> str:
    """Return the role of a database's variable: a taxon only if it is counted, and not weighed."""
    role = role_of(name, unit)
    if group.upper().startswith(("LABO", "CHAR", "LOI")) and role != "sum":
        return "other"
    return role if role in ("sum", "taxon") and re.fullmatch(_ABUNDANCE, unit.lower()) else "other"


def is_percent(column: Column) -> bool:
    """Tell whether the heading, the unit or the cells say that a column is in per cent."""
    text = re.sub(r"(?<=[a-z])(?=P)", " ", f"{column.name} {column.unit}").lower().strip()
    marked = re.search(r"%|(?<![a-z])(per ?cent(age)?s?|perc|pct|prozent)(?![a-z])|[ _.]pc$", text)
    return bool(marked) or "%" in "".join(column.cells)


def role_among_dates(name: str) -> str:
    """Return the role that a heading has only in a table of dates, or nothing."""
    return _look_up("dates", bare(name))
