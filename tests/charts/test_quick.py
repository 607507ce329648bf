import csv
import io
import json
import re

import numpy as np
import polars as pl
import pytest
import vl_convert

from zanicc_lite import charts
from zanicc_lite.charts.joint import picker_chart
from zanicc_lite.charts.quick import to_spec
from zanicc_lite.charts.theme import inline

MAKERS = {
    "curves": lambda result: charts.reconstruction_chart(result, periods={"cold": (300, 900)}),
    "diagram": lambda result: charts.pollen_diagram(result.core),
    "diagram with climate": charts.pollen_diagram,
    "picker": picker_chart,
    "drivers": lambda result: charts.drivers_chart(result.drivers()),
}


def with_tables_in_place(spec):
    tables = spec["datasets"]

    def filled(part):
        if isinstance(part, list):
            return list(map(filled, part))
        if not isinstance(part, dict):
            return part
        if part.get("name") in tables:
            return {key: x for key, x in part.items() if key != "name"} | {
                "values": tables[part["name"]]
            }
        return {key: filled(x) for key, x in part.items()}

    return filled(
        {key: x for key, x in spec.items() if key not in ("datasets", "$schema", "config")}
    )


@pytest.mark.parametrize("name", MAKERS)
def test_the_quick_spec_is_the_one_that_altair_checks_and_writes(made_up, name):
    chart = MAKERS[name](made_up(flags={"poor_fit": np.arange(40) % 7 == 0}))
    quick = json.loads(json.dumps(to_spec(chart)))
    assert with_tables_in_place(quick) == with_tables_in_place(chart.to_dict())
    assert len(set(quick["datasets"].values())) == len(quick["datasets"]) > 0


@pytest.mark.slow
def test_the_curves_of_two_cores_can_be_joined_and_both_still_zoom(made_up):
    one, other = (charts.reconstruction_chart(made_up(n=n)) for n in (10, 20))
    spec = (one & other).to_dict()
    zoomed = {view for param in spec["params"] for view in param["views"]}
    named = set(re.findall(r'"name": "(curve_\w+)"', json.dumps(spec)))
    assert len(named) == 4
    assert named <= zoomed
    assert vl_convert.vegalite_to_svg(spec).count("mark-area") == 8


def test_a_packed_table_keeps_awkward_text_and_leaves_unknown_numbers_empty():
    names = ['Pinus, "stone"', "two\nlines", "Ω"]
    frame = pl.DataFrame({"name": names, "x": [1 / 3, np.nan, None], "far": [True, None, False]})
    packed = inline(frame, digits=3)
    _, *rows = csv.reader(io.StringIO(packed["values"]))
    assert rows == [[names[0], "0.333", "true"], [names[1], "", ""], [names[2], "", "false"]]
    assert packed["format"]["parse"] == {"x": "number", "far": "boolean"}
