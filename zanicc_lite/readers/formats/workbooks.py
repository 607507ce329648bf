"""Workbooks. A cell with an error, or a formula without a result, must never pass for a blank."""

import io
import re
import zipfile
from typing import Any

from zanicc_lite.readers.cells import Grid, check_limit, tidy
from zanicc_lite.readers.formats.raw import decode, parse_xml
from zanicc_lite.readers.table import Table

NO_RESULT = "#Formula without a stored value!"


def _sheets(grids: dict[str, Grid]) -> list[Table]:
    check_limit("cells", sum(len(row) for grid in grids.values() for row in grid))
    return [Table(name=name, grid=tidy(grid)) for name, grid in grids.items()]


def read_xls(data: bytes) -> list[Table]:
    """Read each sheet of a workbook in Excel's old format."""
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        return f"{cell.value:.15g}" if isinstance(cell.value, float) else str(cell.value)

    sheets = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True
    ).sheets()
    check_limit("cells", sum(sheet.nrows * sheet.ncols for sheet in sheets))
    return _sheets({s.name: _padded([[*map(text, row)] for row in s.get_rows()]) for s in sheets})


def read_xlsx(data: bytes, archive: zipfile.ZipFile) -> list[Table]:
    """Read each sheet of an Excel workbook, which comes with its opened `archive`."""
    import fastexcel

    parts = {name: archive.read(name) for name in archive.namelist()}
    never_calculated = b'fullCalcOnLoad="1"' in parts["xl/workbook.xml"]
    sheets = {name: xml for name, xml in parts.items() if "worksheets/" in name}
    for xml in sheets.values():
        _check_spread(xml)
    shown = {name: _with_faults_as_text(xml, never_calculated) for name, xml in sheets.items()}
    if shown != sheets:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
            for name, content in (parts | shown).items():
                copy.writestr(name, content)
        data = packed.getvalue()
    book = fastexcel.read_excel(data)
    grids = {}
    for name in book.sheet_names:
        frame = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
        grids[name] = [list(row) for row in frame.fill_null("").rows()]
    return _sheets(grids)


def _check_spread(xml: bytes) -> None:
    """Refuse a small sheet whose filled cells spread over a vast table."""
    check_limit("cells", xml.count(b"</c>"))
    filled = re.findall(rb'c [^<>]{0,99}?\br="([A-Z]{1,3})(\d{1,9})"[^<>/]{0,99}>', xml)
    height = max((int(row) for _, row in filled), default=0)
    last = max({column.rjust(3) for column, _ in filled}, default=b"").strip()
    width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
    check_limit("cells", height * width)


def _with_faults_as_text(xml: bytes, never_calculated: bool) -> bytes:
    """Spell out the cells that fastexcel would give as blanks. Some programs store 0 for none."""
    result = b"0?" if never_calculated else b""
    formula = rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*>(?:[^<]*</f>)?'
    formula += rb"(?:<v ?/>|<v>%b</v>)?</c>" % result
    if b"<f" in xml:
        xml = re.sub(formula, rb'<c \1 t="str"><v>%b</v></c>' % NO_RESULT.encode(), xml)
    return xml.replace(b' t="e"', b' t="str"')


def read_ods(archive: zipfile.ZipFile) -> list[Table]:
    """Read each sheet of an OpenDocument file, whose repeats fastexcel would expand without end."""
    grids = {}
    size = 0
    for table in parse_xml(decode(archive.read("content.xml"))).iter("table"):
        grid = grids[_attributes(table).get("name", "")] = _padded(_grid(table))
        check_limit("cells", size := size + sum(map(len, grid)))
    return _sheets(grids)


def _padded(grid: Grid) -> Grid:
    width = max(map(len, grid), default=0)
    return [row + [""] * (width - len(row)) for row in grid]


def _grid(table: Any) -> Grid:
    grid: Grid = []
    height = width = 0
    for element in table.iter("table-row"):
        row = _row(element)
        times = int(_attributes(element).get("number-rows-repeated", 1))
        if row:  # a sheet ends in a million empty rows, which are never made
            width = max(width, len(row))
            check_limit("cells", (height + times) * width)
            grid += [[]] * (height - len(grid)) + [row] * times
        height += max(times, 0)
    return grid


def _row(element: Any) -> list[str]:
    row: list[str] = []
    width = 0
    for cell in element:
        about = _attributes(cell)
        times = max(int(about.get("number-columns-repeated", 1)), 0)
        text = " ".join(_text(paragraph) for paragraph in cell.findall("p"))
        if about.get("value-type") != "error":  # the text may be rounded for display
            text = about.get("value", text)
        if "formula" in about and not (text or len(cell)):
            text = NO_RESULT
        if text:
            check_limit("cells", width + times)
            row += [""] * (width - len(row)) + [text] * times
        width += times
    return row


def _text(element: Any) -> str:
    inner = "".join(_text(child) + (child.tail or "") for child in element)
    return " " if element.tag in ("s", "tab", "line-break") else (element.text or "") + inner


def _attributes(element: Any) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}
