"""Every use of vl-convert. This file is a script, which `printing.run_press` runs.

vl-convert has a process to itself because it can kill the one that it is in, as it does under
``ulimit -v``. The script imports nothing of ours, so it starts at once. It reads the name of a task
and its argument as JSON, and writes the task's files as a zip archive.
"""

import io
import json
import os
import re
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import vl_convert

FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.fonts", "~/.local/share/fonts")
DOTS_PER_INCH = 300
LARGEST_PIXEL = 0.3  # mm: a small chart gains margins, so that its type stays near 10 points


def figures(jobs: list[dict[str, Any]]) -> dict[str, bytes]:
    """Draw each job's ``spec`` once, ``mm`` wide, as ``name`` in each of its ``formats``."""
    files: dict[str, bytes] = {}
    for job in jobs:
        svg = _on_paper(vl_convert.vegalite_to_svg(job["spec"]), job["mm"])
        files |= {f"{job['name']}.{kind}": _converted(svg, kind) for kind in job["formats"]}
    return files


def picture(spec: dict[str, Any]) -> dict[str, bytes]:
    """Draw a spec for a screen, with two dots to a pixel."""
    return {"png": vl_convert.vegalite_to_png(spec, scale=2)}


def libraries(_: None) -> dict[str, bytes]:
    """Bundle Vega, Vega-Lite and Vega-Embed, for a page with no network."""
    return {"js": vl_convert.javascript_bundle().encode()}  # type: ignore[call-arg]


def _on_paper(svg: str, mm: float) -> str:
    """Make a drawing black on white, and give it its printed size."""
    root, body = svg.replace('="currentColor"', '="#000"').split(">", 1)
    drawn, height = (float(size) for size in re.findall(r' (?:width|height)="([\d.]+)"', root))
    width = max(drawn, mm / LARGEST_PIXEL)
    size = f'width="{mm}mm" height="{mm * height / width:.2f}mm"'
    box = f'viewBox="{(drawn - width) / 2:g} 0 {width:g} {height:g}"'
    paper = f'<rect x="{(drawn - width) / 2:g}" width="{width:g}" height="{height:g}" fill="#fff"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {box}>{paper}{body}'


def _converted(svg: str, kind: str) -> bytes:
    if kind == "svg":
        return svg.encode()
    in_points = re.sub(r'"([\d.]+)mm"', lambda m: f'"{float(m[1]) / 25.4 * 72}"', svg, count=2)
    if kind == "pdf":
        return vl_convert.svg_to_pdf(in_points)
    return vl_convert.svg_to_png(in_points, ppi=DOTS_PER_INCH)


def _prefer_the_font_in_memory() -> None:
    """Load Linux's fonts after the one that vl-convert carries, for the letters that it lacks.

    A font on disk is opened afresh for every label, which adds a third to the time of a figure.
    """
    os.environ["FONTCONFIG_FILE"] = str(Path(__file__).parent / "assets" / "fonts.conf")
    for folder in filter(os.path.isdir, map(os.path.expanduser, FONT_FOLDERS)):
        vl_convert.register_font_directory(folder)


def _main() -> None:
    tasks: dict[str, Callable[[Any], dict[str, bytes]]]
    tasks = {"figures": figures, "picture": picture, "libraries": libraries}
    task, argument = json.load(sys.stdin.buffer)
    _prefer_the_font_in_memory()
    try:
        files = tasks[task](argument)
    except ValueError as error:  # its first two lines say what is wrong with the spec
        sys.exit(" ".join(str(error).splitlines()[:2]))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    _main()
