"""Climate down a core: the median with its 50% and 95% intervals."""

import textwrap
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from zanicc_lite.charts.downcore import axis_title, unplaced, x_axis
from zanicc_lite.charts.quick import Chart, joined
from zanicc_lite.charts.theme import COLOURS, GREY, INK, RED, WIDTH, ZOOM, Channel, inline, quantity
from zanicc_lite.data.variables import label, with_season
from zanicc_lite.downcore.dating import runs
from zanicc_lite.downcore.positions import positions
from zanicc_lite.errors import InputError, check_choice
from zanicc_lite.estimates import QUANTILES, STATISTICS, Estimates, describe
from zanicc_lite.notes import FLAGS

BANDS = {"95% interval": ("q025", "q975"), "50% interval": ("q25", "q75")}
SHADES = {
    "95% interval": "rgba(40, 140, 210, 0.25)",
    "50% interval": "rgba(40, 140, 210, 0.6)",
    "median": INK,
}
DASHES: list[list[float]] = [[1, 0], [5, 2], [1.5, 1.5], [7, 2, 1.5, 2]]
PRINT_COLOURS = ["#C44E00", "#8A4FBF", "#00805C"]  # darker than the inner band, in greyscale too
LEVEL_DASH = [6, 3]


def reconstruction_chart(
    reconstruction: Estimates,
    *,
    variables: Sequence[str] | None = None,
    against: str | None = None,
    compare: Mapping[str, Any] | None = None,
    histories: int | None = None,
    flags: bool = True,
    **options: Any,
) -> alt.VConcatChart:
    """Draw each climate variable down the core, leaving gaps in the chronology open.

    Today's climate is drawn as a level, if `Reconstruction.relative_to` was given it.

    Parameters
    ----------
    reconstruction : Estimates
    variables : sequence of str, optional
        Those to draw; all by default.
    against : {"age", "depth", "sample"}, optional
        By default the first that the core has. A heading counts any samples left unplaced.
    compare : dict, optional
        Lines to lay over the ribbons, by label. Each is an array (n_samples, n_variables),
        another `Reconstruction` (its median), or a frame as for `ribbon_chart`.
    histories : int, optional
        How many single draws to show: by default three if they are whole histories, else none.
    flags : bool
        Mark the samples that the trust diagnostics flag.
    **options
        `window`, `periods`, `height`, `width` and `dashed`, as for `ribbon_chart`.
    """
    core = reconstruction.core
    names = reconstruction.variables
    against, x = positions(core, against)
    for name in variables or ():
        check_choice("variable", name, names)
    if histories is None:
        histories = 3 if reconstruction.run.time else 0
    single = reconstruction.draws[:, :histories].swapaxes(0, 1)
    word = "history" if reconstruction.run.time else "draw"
    lines = {**(compare or {}), **{f"{word} {r + 1}": draw for r, draw in enumerate(single)}}
    if reconstruction.today:
        lines = {"today": pl.DataFrame(reconstruction.today)} | lines
    summary = replace(reconstruction, baseline=None).summary().with_columns(pl.Series(against, x))
    return ribbon_chart(
        summary if flags else summary.drop(list(FLAGS), strict=False),
        variables or names,
        [reconstruction.units[names.index(name)] for name in variables or names],
        against=against,
        title=axis_title(core, against),
        compare={key: _as_frame(line, against, x, reconstruction) for key, line in lines.items()},
        **options,
    )


def ribbon_chart(
    summary: pl.DataFrame,
    variables: Sequence[str],
    units: Sequence[str],
    *,
    against: str = "age",
    title: str = "Age (cal yr BP)",
    compare: Mapping[str, pl.DataFrame] | None = None,
    window: tuple[float, float] | None = None,
    periods: Mapping[str, tuple[float, float]] | None = None,
    height: int = 140,
    width: int = WIDTH,
    dashed: bool = False,
) -> alt.VConcatChart:
    """Draw ribbons from a table laid out like `Reconstruction.summary`.

    Pinch or Ctrl-scroll to zoom, then drag to pan, and double-click to go back.

    Parameters
    ----------
    summary : polars.DataFrame
        The column `against`, and ``_q025``, ``_q25``, ``_median``, ``_q75`` and ``_q975`` of
        each variable.
    variables, units : sequence of str
    against, title : str
        The column along the x axis, and that axis's title.
    compare : dict of polars.DataFrame, optional
        Lines by label, each with the column `against` and any of the variables. Without that
        column, the first row is drawn as a level.
    window : (float, float), optional
        The stretch of the axis to show.
    periods : dict of (float, float), optional
        Stretches to shade, by label.
    height, width : int
        Of each panel, in pixels.
    dashed : bool
        Give the lines darker colours and their own dashes, so that they show in greyscale.
    """
    heading = unplaced(summary[against].cast(pl.Float64).to_numpy(), against)
    summary = _placed(summary, against, window)
    ends = sorted(window or summary[against].gather([0, -1]))
    x = x_axis(against, title, domain=ends)
    lines = {key: _placed(line, against, window) for key, line in (compare or {}).items()}
    raised = [flag for flag in FLAGS if flag in summary and summary[flag].any()]
    track = _track(summary, against).hstack(summary.select(pl.col("^sample$"), *_named(raised)))
    styles = {
        key: LEVEL_DASH if against not in line else DASHES[k % len(DASHES) if dashed else 0]
        for k, (key, line) in enumerate(lines.items())
    }
    key = _key(styles, PRINT_COLOURS if dashed else COLOURS[1:])
    panels: list[Any] = []
    for variable, unit in zip(variables, units, strict=True):
        quantiles = {name: summary[f"{variable}_{name}"].round_sig_figs(4) for name in QUANTILES}
        table = track.with_columns(**quantiles)
        shown = [name for name, line in lines.items() if variable in line]
        values = {name: _read_off(lines[name], against, variable, track["x"]) for name in shown}
        layers = _ribbons(table, _wrapped(with_season(variable, unit), height), x, key)
        layers.append(_tooltips(table, values, x, label(variable), unit))
        others = [_line(lines[name], name, against, variable, x, styles[name]) for name in shown]
        layers[len(BANDS) : len(BANDS)] = others  # over the bands and under the median
        layers += _periods(periods, x, named=not panels) if periods else []
        panels.append(joined("layer", layers, width=width, height=height))
    zoom = _zoom([panel.layer[0] for panel in panels])
    if raised:
        ticks = _flags(summary.with_columns(x=against), raised, x)
        layers = [ticks, readout(track, x, {"flags": "Flags"})]
        panels.append(joined("layer", layers, width=width, height=26 * len(raised)))
    for panel in panels[:-1]:
        untitle_x(panel)
    shared = {"scale": {"x": "shared"}}
    return joined("vconcat", panels, params=[zoom], spacing=8, resolve=shared, **heading)


def untitle_x(panel: Any) -> Channel:
    """Take the title off a panel's x axis, and return that axis as it was, for a panel below."""
    encoding = panel.layer[0].encoding
    x = encoding["x"]
    encoding["x"] = x | {"axis": {"title": None}}
    return x


def readout(table: pl.DataFrame, x: Channel, titles: Mapping[str, str]) -> alt.Chart:
    """Lay an unseen rule over each row's ``x``, whose tooltip gives the columns in `titles`."""
    tips = [alt.Tooltip("x:Q", format=",.6~r", title=x["title"])]
    tips += [alt.Tooltip("sample:Q", title="Sample")] if "sample" in table else []
    tips += [alt.Tooltip(f"{column}:N", title=title) for column, title in titles.items()]
    rules = Chart(inline(table)).mark_rule(aria=False, strokeWidth=6, opacity=0)
    return rules.encode(x=x, tooltip=tips)


def _zoom(layers: list[Any]) -> alt.TopLevelSelectionParameter:
    """Name the `layers`, and make the control that pans and zooms them together."""
    for k, layer in enumerate(layers):  # by their data, so that two charts can be joined
        layer.name = f"curve_{zlib.crc32(layer.data['values'].encode()):x}_{k}"
    select: Any = {"type": "interval", "encodings": ["x"], "zoom": "wheel![event.ctrlKey]"}
    views = [layer.name for layer in layers]
    return alt.TopLevelSelectionParameter(name=ZOOM, select=select, bind="scales", views=views)


def _as_frame(line: Any, against: str, x: np.ndarray, beside: Estimates) -> pl.DataFrame:
    if isinstance(line, pl.DataFrame):
        return line
    variables = beside.variables
    if isinstance(line, Estimates):
        x = positions(line.core, against)[1]
        variables = line.variables
        line = describe(line.draws)[STATISTICS.index("median")]
    elif np.shape(line)[1:] == (len(beside.fitted().variables),):
        variables = beside.fitted().variables
    if np.shape(line) != (shape := (len(x), len(variables))):
        raise InputError(f"A line to compare needs shape {shape}, not {np.shape(line)}.")
    return pl.DataFrame({against: x} | dict(zip(variables, np.transpose(line), strict=True)))


def _placed(frame: pl.DataFrame, against: str, window: tuple[float, float] | None) -> pl.DataFrame:
    """Sort the rows that have a place in the window."""
    if against not in frame:
        return frame.head(1)
    low, high = sorted(window or (-np.inf, np.inf))
    frame = frame.filter(pl.col(against).is_between(low, high)).sort(against, maintain_order=True)
    if frame.is_empty():
        raise InputError(f"Nothing to draw: no {against} lies from {low:g} to {high:g}.")
    return frame


def _track(frame: pl.DataFrame, against: str) -> pl.DataFrame:
    return pl.DataFrame({"x": frame[against], "run": runs(frame[against].to_numpy())})


def _named(raised: list[str]) -> list[pl.Expr]:
    """Make a column that names each sample's flags, if any sample has one."""
    if not raised:
        return []
    names = [pl.when(flag).then(pl.lit(flag.replace("_", " "))) for flag in raised]
    return [
        pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", "none").alias("flags")
    ]


def _key(dashes: Mapping[str, Sequence[float]], palette: list[str]) -> alt.Color:
    """Make one legend, with a square for each band and a stroke for each line."""
    colours = [*SHADES.values(), *palette * len(dashes)][: len(SHADES) + len(dashes)]
    is_band = f"datum.index < {len(BANDS)}"
    legend = alt.Legend(
        symbolType=alt.expr(f"{is_band} ? 'square' : 'stroke'"),
        symbolSize=alt.expr(f"{is_band} ? 120 : 330"),
        symbolStrokeWidth=alt.expr(f"{is_band} ? 0 : 1.8"),
        symbolStrokeColor=alt.expr(f"{colours}[datum.index]"),
        symbolDash=alt.expr(f"{[DASHES[0]] * len(SHADES) + [*dashes.values()]}[datum.index]"),
        symbolOpacity=1,
        labelOffset=7,
    )
    scale = alt.Scale(domain=[*SHADES, *dashes], range=colours)
    return alt.Color("key:N", title=None, scale=scale, legend=legend)


def _wrapped(title: str, height: int) -> str | list[str]:
    """Break a title that is longer than its axis."""
    return title if 6 * len(title) <= height else textwrap.wrap(title, max(height // 6, 14))


def _ribbons(table: pl.DataFrame, title: Any, x: Channel, key: alt.Color) -> list[alt.Chart]:
    aligned = {"axis": {"minExtent": 38}}
    bands = [
        {
            "y": quantity(low, title, zero=False, nice=False, padding=6) | aligned,
            "y2": f"{high}:Q",
            "color": alt.ColorDatum(name),
        }
        for name, (low, high) in BANDS.items()
    ]
    median = {"y": alt.Y("median:Q", title=title), "color": alt.ColorDatum("median")}
    base = Chart(inline(table)).encode(x=x, detail="run:N")
    layers = [base.mark_area(aria=False, opacity=1).encode(**band) for band in bands]
    layers[0] = layers[0].transform_calculate(key="'95% interval'").encode(color=key)
    thin = 1 if len(table) < 400 else 0.7  # or a crowded line hides the inner band
    layers.append(base.mark_line(aria=False, strokeWidth=thin, strokeJoin="round").encode(**median))
    if len(alone := table.filter(pl.col("x").n_unique().over("run") == 1)):  # too short for an area
        single = Chart(inline(alone)).encode(x=x)
        layers += [single.mark_rule(aria=False, strokeWidth=5).encode(**band) for band in bands]
        layers.append(single.mark_circle(aria=False, opacity=1).encode(**median))
    return layers


def _read_off(line: pl.DataFrame, against: str, variable: str, x: pl.Series) -> np.ndarray:
    """Give a line's value at each of `x`, or NaN where it is not drawn."""
    values = line[variable].cast(pl.Float64).to_numpy()
    if against not in line:
        return np.full(len(x), values[0])
    own = line[against].to_numpy()
    if np.array_equal(own, x):  # samples may share a place
        return values
    in_gap = np.interp(x, own, runs(own)) % 1 > 0
    return np.where(in_gap, np.nan, np.interp(x, own, values, left=np.nan, right=np.nan))


def _tooltips(
    table: pl.DataFrame, lines: Mapping[str, np.ndarray], x: Channel, name: str, unit: str
) -> alt.Chart:
    """Tell each sample's median and intervals, the value of each of the `lines`, and its flags."""
    number = "format(datum.{}, abs(datum.median) < 1000 ? ',.3~r' : ',.0f')".format
    texts = {f"Median {name}": number("median")}
    texts |= {band: f"{number(a)} + ' to ' + {number(b)}" for band, (a, b) in BANDS.items()}
    for k, (key, values) in enumerate(lines.items()):
        table = table.with_columns(pl.Series(f"line{k}", values).round_sig_figs(4))
        texts[key] = f"isValid(datum.line{k}) ? {number(f'line{k}')} : 'none here'"
    titles = {f"text{k}": label(title, unit) for k, title in enumerate(texts)}
    worked_out: dict[str, Any] = dict(zip(titles, texts.values(), strict=True))
    titles |= {"flags": "Flags"} if "flags" in table else {}
    return readout(table.drop_nulls("median"), x, titles).transform_calculate(**worked_out)


def _line(
    line: pl.DataFrame, name: str, against: str, variable: str, x: Channel, dash: Sequence[float]
) -> alt.Chart:
    encoding = {"y": "y:Q", "color": alt.ColorDatum(name)}
    if against not in line:
        level = Chart(inline(pl.DataFrame({"y": line[variable]})))
        return level.mark_rule(aria=False, strokeDash=dash, strokeWidth=1.6).encode(**encoding)
    table = _track(line, against).with_columns(y=line[variable].round_sig_figs(4))
    low, high = x["scale"]["domain"]
    overhangs = not table["x"].is_between(low, high).all()
    style: dict[str, Any] = {
        "strokeWidth": 1.1,
        "strokeDash": dash,
        "clip": overhangs or alt.Undefined,
    }
    chart = Chart(inline(table)).mark_line(aria=False, **style)
    return chart.encode(x=x, detail="run:N", **encoding)


def _periods(
    periods: Mapping[str, tuple[float, float]], x: Channel, named: bool
) -> list[alt.Chart]:
    rows = [{"name": name, "x": max(ends), "end": min(ends)} for name, ends in periods.items()]
    base = Chart({"values": rows}).encode(x=x)
    shade = base.mark_rect(aria=False, color=GREY, fillOpacity=0.18, clip=True).encode(x2="end:Q")
    near_the_end = "scale('x', datum.x) > abs(span(range('x'))) - 7 * length(datum.name)"
    align, shift = (alt.expr(f"{near_the_end} ? {pair}") for pair in ("'right' : 'left'", "-3 : 3"))
    names = base.mark_text(aria=False, align=align, dx=shift, y=8, color=INK).encode(text="name:N")
    return [shade, names] if named else [shade]


def _flags(summary: pl.DataFrame, raised: list[str], x: Channel) -> alt.Chart:
    rows = summary.unpivot(raised, index="x", variable_name="flag").filter("value")
    rows = rows.select("x", pl.col("flag").str.replace("_", " "))
    above = alt.Axis(labelAlign="left", labelPadding=0, labelOffset=-11, ticks=False, domain=False)
    ticks = Chart(inline(rows))
    style: dict[str, Any] = {"size": 8, "thickness": 3 if len(summary) < 150 else 1, "clip": True}
    return ticks.mark_tick(aria=False, color=RED, opacity=1, **style).encode(
        x=x | {"axis": {"grid": False}}, y=alt.Y("flag:N", title=None, axis=above)
    )
