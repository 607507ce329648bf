"""How nbval treats the chapters: which it skips, and how close their outputs must be."""

import os
import re

import pytest
from nbval.plugin import IPyNbCell

from zanicc_lite.teaching.book import VEGA_LITE

collect_ignore = ["sweeps"]
NUMBER = re.compile(r"([-−]?\d+(?:,\d{3})*(?:\.\d+)?)")
# Charts are too detailed to be the same on every processor; the rest repeats the plain text.
NOT_COMPARED = (VEGA_LITE, "text/html", "text/markdown", "stderr")


class Numbers(str):
    """Text that equals any other with the same words and nearly the same numbers.

    A decimal may be off by one in its last digit, as rounding can cause. With a tolerance,
    any number may be off by that fraction of itself, or by two in its last digit.
    """

    tolerance = 0.0

    def __ne__(self, other):
        """Compare as nbval does, by ``stored != fresh``."""
        ours, theirs = (NUMBER.split(" ".join(text.split())) for text in (self, other))
        return ours[::2] != theirs[::2] or not all(map(self.close, ours[1::2], theirs[1::2]))

    def close(self, stored, fresh):
        a, b = (float(text.replace(",", "").replace("−", "-")) for text in (stored, fresh))
        last_digit = 10.0 ** -len(stored.partition(".")[2])
        slack = 2 if self.tolerance else int("." in stored)
        return abs(a - b) <= max(1.001 * slack * last_digit, self.tolerance * abs(a))


def pytest_collection_modifyitems(items):
    no_data = pytest.mark.skip("needs the published data: set ZANICC_LITE_DATA to their folder")
    for item in items:
        if isinstance(item, IPyNbCell):
            if item.parent.nb.metadata.book.needs_data and not os.environ.get("ZANICC_LITE_DATA"):
                item.add_marker(no_data)
            item.parent.skip_compare = tuple({*item.parent.skip_compare, *NOT_COMPARED})
            item.sanitize = _as_numbers(item.cell.metadata.get("tolerance", 0.0))


def _as_numbers(tolerance):
    def convert(output):
        text = Numbers(output)
        text.tolerance = tolerance
        return text

    return convert
