"""Draw the picture that opens the book and the README: ``python book/tools/headline.py``."""

from pathlib import Path

import vl_convert

import zanicc_lite as zl
from zanicc_lite import charts
from zanicc_lite.support.files import atomic

PERIODS = {"last interglacial": (109_500, 127_200), "LGM": (20_000, 26_000)}

if __name__ == "__main__":
    charts.use_theme()
    past = zl.reconstruct(zl.load_monticchio(), time=True)
    chart = past.fitted().chart(periods=PERIODS, flags=False, histories=0, height=95)
    with atomic(Path(__file__).parents[1] / "_static" / "monticchio.png") as scratch:
        spec = chart.to_dict() | {"background": "white"}
        scratch.write_bytes(vl_convert.vegalite_to_png(spec, scale=2))
