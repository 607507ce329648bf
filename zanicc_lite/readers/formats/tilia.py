"""Tilia's XML files."""

import math
from typing import Any

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cells import Grid, check_limit, is_number, number, tidy
from zanicc_lite.readers.formats.controls import Control, controls_table
from zanicc_lite.readers.formats.databases import LABELS, labelled_table
from zanicc_lite.readers.places import middle_of
from zanicc_lite.readers.table import Table


def read_tilia(root: Any) -> Table:
    """Read the Data sheet of a Tilia file, with the units that its age models give."""
    sheets = root.findall("SpreadSheetBook/SpreadSheet")
    if not sheets:
        raise InputError("this XML or HTML is not a Tilia spreadsheet. Save the counts as CSV.")
    grid = _grid(next((s for s in sheets if s.get("name", "").lower() == "data"), sheets[0]))
    # Without some of the label columns, the depths in the first row start sooner.
    first = next((j for j in range(2, 7) if is_number(grid[0][j])), 7)
    for row in grid:
        row[first:first] = [""] * (7 - first)
    grid[1][:7] = LABELS
    preferred = ""
    rows = {row[0].lower(): row for row in grid[2:]}
    for model in root.iter("AgeModel"):
        if (code := f"#chron{model.findtext('ChronNumber', '').strip()}") in rows:
            rows[code][3] = model.findtext("AgeUnits", "").strip() or rows[code][3]
            if model.findtext("Default", "").strip().lower() == "true":
                preferred = code
    site = root.findtext("Site/SiteName", "").strip()
    sheet = Table(name=site, grid=grid, place=_place(root), site=site, dates=_dates(root))
    return labelled_table(sheet, preferred) or sheet


def _dates(root: Any) -> Table | None:
    """Read the controls of the default age model, or of the first; or else all that was dated."""
    measured = {
        sample.get("ID"): _texts(
            sample, "Depth", "LabNumber", "Age", "ErrorOlder", "AgeUnits", "GreaterThan"
        )
        for sample in root.iter("GeochronSample")
    }
    models = [model for model in root.iter("AgeModel") if model.find(".//ChronControl") is not None]
    if not models:
        return controls_table(
            Control("date", depth, "", "", "", "", *rest) for depth, *rest in measured.values()
        )
    model = max(models, key=lambda each: each.findtext("Default", "").strip().lower() == "true")
    controls = []
    for control in model.iter("ChronControl"):
        own = _texts(control, "ControlType", "Depth", "Age", "AgeLimitOlder", "AgeLimitYounger")
        links = [measured.get(link.get("ID"), [])[1:] for link in control.iter("GeochronLink")]
        controls += [Control(*own, *_texts(model, "AgeUnits"), *link) for link in links or [[]]]
    return controls_table(controls)


def _texts(node: Any, *tags: str) -> list[str]:
    return [node.findtext(tag, "").strip().replace(",", ".") for tag in tags]


def _place(root: Any) -> tuple[float, float]:
    """Find the middle of the box that bounds the site. One corner is enough."""
    corners = [
        [number(root.findtext(f"Site/{tag}", "").strip().replace(",", ".")) for tag in tags]
        for tags in (("LongEast", "LatNorth"), ("LongWest", "LatSouth"))
    ]
    return middle_of([corner for corner in corners if math.isfinite(sum(corner))])


def _grid(sheet: Any) -> Grid:
    """Gather the cells, which are stored column by column, without their synonyms or comments."""
    try:
        filled = {
            (int(cell.get("row")), int(column.get("ID"))): _content(cell)
            for column in sheet.iter("Col")
            for cell in column.iter("cell")
        }
        height, width = map(max, zip(*filled, strict=True))
    except (TypeError, ValueError):
        raise InputError("its spreadsheet is empty or damaged. Save it again from Tilia.") from None
    height = max(height, 2)
    width = max(width, 7)
    check_limit("cells", height * width)
    rows = [[filled.get((i + 1, j + 1), "") for j in range(width)] for i in range(height)]
    return tidy(rows)


def _content(cell: Any) -> str:
    parts = [part for part in cell if part.tag.lower() in ("value", "text")]
    return "".join(parts[0].itertext()) if parts else cell.text or ""
