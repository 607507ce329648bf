"""The pollen diagram of a paper: taxa side by side, with the top of the core at the top."""

from dataclasses import dataclass, field
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.charts.downcore import axis_title, unplaced
from zanicc_lite.charts.groups import GROUPS, OTHER, groups_of
from zanicc_lite.charts.quick import Chart, joined
from zanicc_lite.charts.ribbons import BANDS, LEVEL_DASH, PRINT_COLOURS, SHADES
from zanicc_lite.charts.taxa import MOST_SAMPLES
from zanicc_lite.charts.theme import GREY, INK, inline, quantity
from zanicc_lite.data.variables import with_season
from zanicc_lite.downcore.abundance import binned, in_succession, percentages
from zanicc_lite.downcore.dating import runs
from zanicc_lite.downcore.positions import from_the_top, positions
from zanicc_lite.downcore.zones import Merges, merges_of
from zanicc_lite.errors import check_whole
from zanicc_lite.estimates import QUANTILES, Estimates, describe
from zanicc_lite.samples import Core

# Sizes in pixels: of the whole diagram, and then the widths of its columns.
WIDTH = 670
HEIGHT = 480
SECOND_AXIS = 58
SUMMARY = 44
CLIMATE = 66
ZONES = 22
TREE = 40
LEAST = 14  # the narrowest column of a taxon
GAP = 12  # between columns

EXAGGERATION = 5  # times
RARE = 3  # the mean percentage under which a taxon is exaggerated
MOST_BRANCHES = 150


def pollen_diagram(source: Core | Estimates, *, n_taxa: int | None = None) -> alt.LayerChart:
    """Draw a pollen diagram with age and depth, groups of taxa, their sums and CONISS zones.

    Parameters
    ----------
    source : Core or Reconstruction
        A reconstruction's climate stands beside the pollen, in place of the dendrogram.
    n_taxa : int, optional
        How many of the most abundant taxa to draw: by default 20, or 10 beside the climate.
        None is drawn that never reaches 1%. The sums and the zones use them all.
    """
    core = source if isinstance(source, Core) else source.core
    if n_taxa is None:
        n_taxa = 20 if source is core else 10
    check_whole("n_taxa", n_taxa, 1)
    against, rows, y = from_the_top(core)
    percent = percentages(core.counts[rows])
    sheet = Sheet(y, axis_title(core, against))
    groups = groups_of(core.taxa) if core.words.is_pollen else np.full(len(core.taxa), OTHER)
    merges = merges_of(core)

    _second_axis(sheet, core, against, rows)
    beside = TREE if isinstance(source, Core) else len(source.variables) * (CLIMATE + GAP)
    room = WIDTH - sheet.left - SUMMARY - 2 * GAP - ZONES - beside
    ranks = np.array([list(GROUPS).index(group) for group in groups])
    scale_note = _taxa(
        sheet, percent, core.taxa, groups, in_succession(percent, ranks, n_taxa), room
    )
    if core.words.is_pollen:
        _summary(sheet, percent, groups)
    else:  # one colour, and no key
        for layer in sheet.layers:
            layer.encoding.fill = alt.Undefined
    if not isinstance(source, Core):
        _climate(sheet, source.take(rows))
    _zones(sheet, merges.zones())
    if source is core:
        _dendrogram(sheet, merges)
    footer = f"{core.words.name.capitalize()} (%), {scale_note}"
    return sheet.chart(footer, unplaced(positions(core, against)[1], against))


@dataclass
class Sheet:
    """Columns that are laid out from left to right, in pixels, on one vertical axis."""

    y: np.ndarray  # each sample's place on that axis, in order
    title: str
    left: float = 6  # where the next column starts
    layers: list[alt.Chart] = field(default_factory=list)
    headings: list[tuple[float, str, bool]] = field(default_factory=list)  # x, text, in italics
    ticks: list[tuple[float, str]] = field(default_factory=list)

    @property
    def ends(self) -> list[float]:
        """The top and the bottom of the axis."""
        spare = 1 if self.y[0] == self.y[-1] else 0
        return [float(self.y[0] - spare), float(self.y[-1] + spare)]

    def pixels(self, y: np.ndarray) -> np.ndarray:
        """Say how far down the page each place lies."""
        return np.interp(y, self.ends, [0, HEIGHT])

    def column(self, width: float, heading: str, italic: bool = False, gap: float = GAP) -> float:
        """Set a column aside, and return its left edge."""
        self.headings.append((self.left + (width / 3 if width == CLIMATE else 4), heading, italic))
        left = self.left
        self.left = self.left + width + gap
        return left

    def curves(self, low: np.ndarray, high: np.ndarray, **labels: Any) -> pl.DataFrame:
        """Tabulate the shapes between each column of `low` and of `high`, (n_samples, n)."""
        y = self.y
        run = runs(self.y)
        both = np.hstack(np.broadcast_arrays(high, low))
        if len(y) > MOST_SAMPLES:
            y, run, both = binned(y, run, both, MOST_SAMPLES // 2)
        alone = np.bincount(run)[run] == 1  # a sample between two gaps is drawn as a thin bar
        rows = np.repeat(np.arange(len(y)), np.where(alone, 2, 1))
        y = y[rows]
        y[alone[rows]] += np.resize([-1, 1], 2 * alone.sum()) * np.ptp(self.ends) / HEIGHT
        x, x2 = np.split(both[rows].T.round(1), 2)
        n = high.shape[1]
        shape = np.arange(n)[:, None] * (run[-1] + 1) + run[rows]
        columns = {"x": x.ravel(), "x2": x2.ravel(), "y": np.tile(y, n), "shape": shape.ravel()}
        return pl.DataFrame(columns | {k: np.repeat(v, len(y)) for k, v in labels.items()})

    def draw(self, table: Any, kind: str, **style: Any) -> None:
        """Add a layer of marks, from a table whose columns are named after their channels."""
        table = pl.DataFrame(table)
        if table.is_empty():
            return
        y = quantity("y", self.title, domain=self.ends, reverse=True, nice=False, zero=False)
        channels: dict[str, dict[str, Any]] = {
            "x": {"x": quantity("x") | {"scale": None, "axis": None}},
            "y": {"y": y | {"axis": {"grid": False, "tickCount": 8}, "stack": None}},
            "x2": {"x2": "x2:Q"},
            "y2": {"y2": "y2:Q"},
            "text": {"text": "text:N"},
            "shape": {"detail": "shape:N"},
            "group": {"fill": alt.Fill("group:O", title=None)},
        }
        encoding = {key: value for name in table.columns for key, value in channels[name].items()}
        mark: Any = {"type": kind, "aria": False} | style
        self.layers.append(Chart(inline(table), mark=mark).encode(**encoding))

    def chart(self, footer: str, heading: dict[str, Any]) -> alt.LayerChart:
        """Add the headings above the columns and the scales below them, and join the layers."""
        slanted = {"y": -6, "angle": 300, "align": "left", "limit": 130, "fontSize": 12}
        for italic, style in {False: "normal", True: "italic"}.items():
            rows = [{"x": x, "text": text} for x, text, kind in self.headings if kind == italic]
            self.draw(rows, "text", fontStyle=style, **slanted)
        self.draw(
            {"x": np.array([x for x, _ in self.ticks])}, "rule", y=HEIGHT, y2=HEIGHT + 4, size=0.7
        )
        labelled = [tick for tick in self.ticks if tick[1]] or [(0.0, " ")]
        x, texts = map(np.array, zip(*labelled, strict=True))
        clear = _apart(x, 5.8 * np.char.str_len(texts))
        self.draw({"x": x[clear], "text": texts[clear]}, "text", y=HEIGHT + 12, fontSize=10.5)
        self.draw({"x": [self.left / 2], "text": [footer]}, "text", y=HEIGHT + 31, fontSize=12)
        return joined("layer", self.layers, width=round(self.left), height=HEIGHT, **heading)


def round_values(low: float, high: float, most: int) -> np.ndarray:
    """Choose at most `most` evenly spaced round numbers from `low` to `high`."""
    steps = np.array([1, 2, 5, 10, 20]) * 10 ** np.floor(np.log10((high - low) / (most + 1)))
    options = (step * np.arange(np.ceil(low / step), high // step + 1) + 0.0 for step in steps)
    return next(values for values in options if len(values) <= most)


def _apart(places: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Mark the labels along a scale that can stay, as they do not run into one before them."""
    clear = np.zeros(len(places), dtype=bool)
    end = -np.inf
    for k, (place, size) in enumerate(zip(places, sizes, strict=True)):
        if place - size / 2 > end + 2:
            clear[k] = True
            end = place + size / 2
    return clear


def _number(value: float) -> str:
    return f"{value:,g}".replace("-", "−")


def _second_axis(sheet: Sheet, core: Core, against: str, rows: np.ndarray) -> None:
    """Mark round depths at their ages, or round ages at their depths."""
    other, values = ("depth", core.depth) if against == "age" else ("age", core.age)
    if values is None or against == "sample":
        return
    known = np.isfinite(values[rows])
    values = np.maximum.accumulate(values[rows][known])
    y = sheet.y[known]
    if len(values) == 0 or values[0] == values[-1]:
        return
    marks = round_values(values[0], values[-1], 14)
    places = np.interp(marks, values, y)
    clear = _apart(sheet.pixels(places), np.full(len(places), 11))
    x = sheet.column(SECOND_AXIS - GAP, "") + SECOND_AXIS - GAP
    sheet.headings.append((x - 14, axis_title(core, other), False))
    sheet.draw({"x": [x], "y": [y[0]], "y2": [y[-1]]}, "rule", color=GREY)
    sheet.draw({"x": x, "x2": x - 5, "y": places}, "rule", color=GREY)
    labels = {"x": x - 7, "y": places[clear], "text": list(map(_number, marks[clear]))}
    sheet.draw(labels, "text", align="right", fontSize=12)


def _taxa(
    sheet: Sheet,
    percent: np.ndarray,
    taxa: tuple[str, ...],
    groups: np.ndarray,
    chosen: np.ndarray,
    room: float,
) -> str:
    """Draw the chosen taxa on the widest scale that fits, and say how to read that scale."""
    percent = percent[:, chosen]
    groups = groups[chosen]
    scales = np.geomspace(0.2, 4, 200)[:, None]  # pixels for each per cent
    options = np.maximum(scales * percent.max(axis=0), LEAST)
    best = max(np.sum(options.sum(axis=1) <= room - 4 * len(chosen) - GAP) - 1, 0)
    scale = scales[best, 0]
    widths = options[best]
    edges = []
    tick = 10 if scale > 0.6 else 20
    steps = (20, 40, 60) if percent.max(initial=0) >= 20 else (10, 20)
    labelled = next((step for step in steps if step * scale > 15), 100)
    for j, width, last in zip(chosen, widths, [*(groups[1:] != groups[:-1]), True], strict=True):
        genus = not taxa[j].endswith(("eae", "ales"))
        edges.append(sheet.column(width, taxa[j], genus, GAP if last else 4))
        for value in range(0, int(width / scale) + 1, tick):
            named = value and value % labelled == 0
            sheet.ticks.append((edges[-1] + value * scale, str(value) if named else ""))
    left = np.array(edges)
    rare = percent.mean(axis=0) < np.minimum(RARE, widths / scale / 3)  # and has room to grow
    larger = left + np.minimum(EXAGGERATION * scale * percent, widths)
    if rare.any():
        pale = sheet.curves(left[rare], larger[:, rare], group=groups[rare])
        sheet.draw(pale, "area", orient="horizontal", fillOpacity=0.3)
    sheet.draw(
        sheet.curves(left, left + scale * percent, group=groups), "area", orient="horizontal"
    )
    sheet.draw({"x": left}, "rule", y=0, y2=HEIGHT, strokeWidth=0.5)
    exaggerated = f" Pale curves are exaggerated ×{EXAGGERATION}." if rare.any() else ""
    return f"with a tick every {tick}%.{exaggerated}"


def _summary(sheet: Sheet, percent: np.ndarray, groups: np.ndarray) -> None:
    """Stack the sums of the groups, and give the groups their colours and their key."""
    names = [name for name in GROUPS if percent[:, groups == name].any()]
    sums = np.column_stack([percent[:, groups == name].sum(axis=1) for name in names])
    left = sheet.column(SUMMARY, "Sums")
    edges = left + SUMMARY / 100 * np.pad(sums, ((0, 0), (1, 0))).cumsum(axis=1)
    sheet.draw(sheet.curves(edges[:, :-1], edges[:, 1:], group=names), "area", orient="horizontal")
    colours = alt.Scale(domain=names, range=[GROUPS[name] for name in names])
    key = alt.Legend(
        orient="none", legendY=HEIGHT + 42, direction="horizontal", symbolType="square"
    )
    fill = alt.Fill("group:O", title=None, scale=colours, legend=key)
    sheet.layers[-1] = sheet.layers[-1].encode(fill=fill)
    sheet.ticks += [(left + SUMMARY * value / 100, str(value or "")) for value in (0, 50, 100)]


def _climate(sheet: Sheet, climate: Estimates) -> None:
    """Draw each variable's median and intervals, and today's value if it is known."""
    quantiles = describe(climate.draws)[-len(QUANTILES) :]
    for k, (name, unit) in enumerate(zip(climate.variables, climate.units, strict=True)):
        left = sheet.column(CLIMATE, with_season(name, unit))
        today = [climate.today[name]] if name in climate.today else []
        shown = np.append(quantiles[..., k], today)
        limits = (np.nanmin(shown), np.nanmax(shown) + 1e-9)
        edges = (left, left + CLIMATE)
        x = dict(zip(QUANTILES, np.interp(quantiles[..., [k]], limits, edges), strict=True))
        marks = round_values(*limits, 4)
        places = np.interp(marks, limits, edges)
        sheet.ticks += zip(places, map(_number, marks), strict=True)
        sheet.draw({"x": places}, "rule", y=0, y2=HEIGHT, color=GREY, strokeOpacity=0.35)
        for band, (low, high) in BANDS.items():
            shape = sheet.curves(x[low], x[high])
            sheet.draw(shape, "area", orient="horizontal", color=SHADES[band])
        median = sheet.curves(x["median"], x["median"]).drop("x2")
        sheet.draw(median, "line", orient="horizontal", color=INK, size=0.7, strokeJoin="round")
        level = {"x": np.interp(today, limits, edges)}
        sheet.draw(
            level, "rule", y=0, y2=HEIGHT, color=PRINT_COLOURS[0], strokeDash=LEVEL_DASH, size=1.5
        )


def _zones(sheet: Sheet, zones: np.ndarray) -> None:
    """Rule the boundaries across the diagram, and number each zone that has room for it."""
    cuts = np.flatnonzero(np.diff(zones))
    limits = np.r_[sheet.ends[0], (sheet.y[cuts] + sheet.y[cuts + 1]) / 2, sheet.ends[1]]
    left = sheet.column(ZONES, "Zone", gap=0)
    start = min(x for x, _ in sheet.ticks)
    lines = {"x": start, "x2": left + ZONES, "y": limits}
    sheet.draw(pl.DataFrame(lines)[1:-1], "rule", strokeWidth=0.4, strokeDash=[3, 2])
    sheet.draw(pl.DataFrame(lines)[[0, -1]], "rule", strokeWidth=0.6)
    names = {"x": left + 7, "y": (limits[1:] + limits[:-1]) / 2, "text": np.unique(zones)[::-1]}
    sheet.draw(pl.DataFrame(names).filter(np.diff(sheet.pixels(limits)) > 9), "text", fontSize=11)


def _dendrogram(sheet: Sheet, merges: Merges) -> None:
    """Draw the last merges, each as far out as the total sum of squares that it leaves."""
    if not (total := merges.increase.sum()) > 1e-9:
        return
    left = sheet.column(TREE, "CONISS", gap=0)
    heights = left + TREE * np.cumsum(merges.increase[::-1])[::-1] / total
    nodes: dict[tuple[int, int], tuple[float, float]] = {}  # the x and y of each cluster
    lines = []
    for x, start, cut, end in list(zip(heights, *merges[:3], strict=True))[:MOST_BRANCHES][::-1]:
        parts = (start, cut), (cut, end)
        a, b = (nodes.get(part) or (left, sheet.y[slice(*part)].mean()) for part in parts)
        nodes[start, end] = x, (a[1] + b[1]) / 2
        lines += [(*a, x, a[1]), (*b, x, b[1]), (x, a[1], x, b[1])]
    sheet.draw(pl.DataFrame(lines, ["x", "y", "x2", "y2"], orient="row"), "rule", strokeWidth=0.5)
