"""Delimited text: CSV, TSV and their kin."""

import csv
import io
import re

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import Grid, check_limit, is_value, tidy


def split(text: str) -> Grid:
    """Split delimited text into rows of cells, finding its separator and decimal mark."""
    separator = _separator(text)
    n_separators = 0 if separator == " " else text.count(separator)  # spaces may only pad
    check_limit("cells", text.count("\n") + n_separators)
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"cannot split it into cells ({error}). Check its quotes.") from None
    for i, row in enumerate(rows):
        if any(cell.count("\n") and cell.count(separator) >= max(len(row), 2) for cell in row):
            raise InputError(f"row {i + 1} opens a quote that it does not close. Close it.")
    return tidy(rows, likely={",": ".", " ": ".", ";": ""}.get(separator, "?"))


def _separator(text: str) -> str:
    """Take the first separator that sets apart about as many numbers as any other."""
    lines = text.strip().split("\n")
    sample = "\n".join(line[:2000] for line in lines[:: len(lines) // 100 + 1]).replace('"', "")
    commas = [line for line in sample.split("\n") if "," in line]
    is_list = all(re.fullmatch(r"-?\d+,\d+", line.strip()) for line in commas)
    if commas and is_list and (len(commas) <= sample.count("\n") or re.search(r",0\d", sample)):
        return "\t"  # one column, with decimal commas
    marks = [mark for mark in "\t;,|" if mark in sample]
    reach = {mark: sum(mark in line for line in sample.split("\n")) for mark in marks}
    found = {mark: _numbers(sample, mark) for mark in [*marks, "\x1f", " "]}  # \x1f: none
    is_prose = 2 * max(found.values()) < len(re.findall(r"[^\s;,|]+", sample))
    if is_prose and 2 * max(reach.values(), default=0) > sample.count("\n"):  # as in a mapping
        return max(marks, key=lambda mark: (reach[mark], found[mark]))
    return next(mark for mark, n in found.items() if n >= 0.7 * max(found.values()))


def _numbers(text: str, separator: str) -> int:
    cells = [cell.strip() for cell in re.split(f"[\n{separator}]", text)]
    return sum(is_value(cell.replace(",", ".", 1)) and cell[-1] != "," for cell in cells)
