"""Draw the book's figures as SVG files for slides, from what the chapters have stored."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import vl_convert
from course_index import Book, Page, note_of
from course_myst import unknown

from zanicc_lite.errors import InputError
from zanicc_lite.teaching.book import VEGA_LITE


class Figure(NamedTuple):
    """A figure of the book. Its `data` are keyed by media type, as in a notebook's output."""

    page: Page
    number: str
    name: str
    caption: str
    data: dict[str, Any]
    metadata: dict[str, Any]

    @property
    def file(self) -> str:
        """A name that sorts with the chapter, such as ``03_figure_3.2_cut-lag.svg``."""
        chapter = Path(self.page.path).stem.partition("_")[0]
        return f"{chapter}_{self.number.lower().replace(' ', '_')}_{self.name}.svg"


def figures(book: Book) -> Iterator[Figure]:
    """Yield every figure, in the order of the book."""
    for page in book.pages.values():
        for cell in page.cells:
            for block in (block for block in cell.blocks if block.kind == "figure"):
                picture = book.root / Path(page.path).parent / block.argument
                data = {
                    f"image/{picture.suffix[1:]}": base64.b64encode(picture.read_bytes()).decode()
                }
                yield Figure(page, block.number, picture.stem, block.body, data, {})
            for number, output in cell.shown:
                if (note := note_of(output))["kind"] == "figure":
                    name = note["name"]
                    caption = note["caption"]
                    yield Figure(page, number, name, caption, output.data, output.metadata)


def add_picture(figure: Figure, drawing: str) -> None:
    """Store a picture beside a chart, for JupyterLab to show until the notebook is trusted."""
    if "image/png" not in figure.data:
        png = vl_convert.svg_to_png(drawing, scale=1.5)
        figure.data["image/png"] = base64.b64encode(png).decode()
        figure.metadata["image/png"] = {"width": round(int.from_bytes(png[16:20]) / 1.5)}


def svg(figure: Figure) -> str:
    """Draw a chart with its controls as they start, or wrap a stored picture."""
    if VEGA_LITE in figure.data:
        spec = figure.data[VEGA_LITE] | {"background": "white"}
        try:
            return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        except ValueError as error:
            reason = str(error).strip().splitlines()[:2]
            raise InputError(f"it cannot be drawn. {' '.join(reason)} Mend the chart.") from None
    if "image/png" not in figure.data:
        raise unknown(f"figures of the type {min(figure.data)}")
    png = "".join(figure.data["image/png"].split())
    header = base64.b64decode(png[:32])
    width = int.from_bytes(header[16:20])
    height = int.from_bytes(header[20:24])
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width // 2}" height="{height // 2}" viewBox="0 0 {width} {height}">'
        f'<image width="{width}" height="{height}" xlink:href="data:image/png;base64,{png}"/></svg>'
    )
