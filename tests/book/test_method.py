"""The page that states the method must state the package's own constants."""

import re
from importlib import import_module
from pathlib import Path

from zanicc_lite.marginal.core_prior import RESPONSES

PAGE = (Path(__file__).parents[2] / "book" / "method.md").read_text(encoding="utf-8")


def test_each_constant_has_the_value_that_the_page_gives():
    listed = re.findall(r"^\| `(\w+)\.([A-Z_]+)` \| ([\d.]+) \|", PAGE, re.MULTILINE)
    assert len(listed) > 20
    for module, name, value in listed:
        assert getattr(import_module(f"zanicc_lite.marginal.{module}"), name) == float(value), name


def test_so_has_each_constant_of_the_age_model():
    listed = re.findall(r"^\| `(ages\.\w+)\.([A-Z_]+)` \| ([\d.]+) \|", PAGE, re.MULTILINE)
    assert len(listed) > 10
    for module, name, value in listed:
        assert getattr(import_module(f"zanicc_lite.{module}"), name) == float(value), name


def test_the_core_prior_has_the_responses_that_the_page_gives():
    rows = [re.search(rf"^\| \${symbol}\$ \|(.*)\|$", PAGE, re.MULTILINE)[1] for symbol in "ks"]
    columns = zip(*(map(float, row.split("|")) for row in rows), strict=True)
    assert list(columns) == [response[:2] for response in RESPONSES.values()]
