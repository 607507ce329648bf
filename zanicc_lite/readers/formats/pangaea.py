"""PANGAEA's tab-delimited files."""

import re

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import number
from zanicc_lite.readers.formats.databases import described_table
from zanicc_lite.readers.formats.text import split
from zanicc_lite.readers.headings import database_role, role_of
from zanicc_lite.readers.places import middle_of
from zanicc_lite.readers.table import Table

_LAKE = r"\b(lake|lago?|lac|laguna|loch|lough|pond|bog|mire|fen)\b|(see|maar|moor)\b"


def read_pangaea(text: str) -> Table:
    """Read a PANGAEA table, whose short headings are spelt out in its list of parameters."""
    parts = re.split(r'^"?\*/.*\n', text, maxsplit=1, flags=re.MULTILINE)
    block = re.search(r'(?im)^"?Parameter\(s\):(.*\n(?:(?:"")?[ \t,;].*\n)*+)', parts[0])
    if len(parts) < 2 or not block:
        raise InputError("its PANGAEA header is incomplete. Download it again, tab-delimited.")
    parameters = list(filter(None, (line.strip(' \t,;"') for line in block[1].split("\n"))))
    rows = split(parts[1])
    top = next((i for i, row in enumerate(rows) if any(row)), 0)
    if not parameters or sum(map(bool, rows[top] if rows else ())) != len(parameters):
        raise InputError(
            f"its {len(parameters)} parameters do not fit its columns. Download it again."
        )
    first = parts[0].count("\n") + top + 2  # so rows keep their numbers
    table = described_table(list(map(_parameter, parameters)), rows[top + 1 :], first)
    events = r"LATITUDE(?: START)?: (-?[\d.]+) \* [A-Z -]*LONGITUDE[A-Z ]*: (-?[\d.]+)"
    table.place = middle_of([[number(x), number(y)] for y, x in re.findall(events, parts[0])])
    table.site = _site(parts[0])
    return table


def _site(header: str) -> str:
    """Name the site of a single event: by its location if that is a lake, or else by its label."""
    event = re.search(r'(?m)^"?Event\(s\):[\s,;"]*(.*)\n(?![ \t,;])', header)
    if not event:
        return ""
    label, *details = event[1].split(" * ")
    location = next((d[10:].partition(",")[0] for d in details if d.startswith("LOCATION: ")), "")
    if re.search(_LAKE, location, re.IGNORECASE):
        return location.strip()
    other_name = re.search(r"\((.+)\)", label)
    return (other_name[1] if other_name else label).replace("_", " ").strip()


def _parameter(line: str) -> list[str]:
    """Return the name and unit in ``Name [unit] (short name) * PI: ... * COMMENT: ...``."""
    head, _, rest = line.partition(" * ")
    name, unit = re.split(r" \[|\] \(|\]$", head + " [", maxsplit=2)[:2]
    name = name if unit else name.partition(" (")[0]
    comment = rest.partition("COMMENT: ")[2].strip()
    role = role_of(name, unit)
    if role == "age":
        said = re.findall("^(?:min|max|old|young|lower|upper)", comment.lower())
        said += re.findall(
            r"uncal|(?:14c|radiocarbon) (?:y|ka|age)|(?<=: )14c$|calib|calendar|\bcal\b",
            rest.lower(),
        )
        return [f"{name} [{unit}]", " ".join(said) or "radiocarbon" * ("dated" in name.lower())]
    if role == "other" or (role == "taxon" and database_role(name, unit) == "other"):
        return [f"{name} [{unit}]" if unit else name, unit]
    if role == "taxon" and 0 < len(comment) <= 40 and not re.search("sum|total|%|count", comment):
        name = f"{name} ({comment})"  # such as the kind of oak
    return [name or "?", unit]
