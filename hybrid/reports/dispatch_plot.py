"""The picture of a dispatch: each unit's output within its range, and the cost curves."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from edmodel import Problem
from edmodel.files import PathLike
from edmodel.units import limits_in
from hybrid.reports import style
from hybrid.reports.dispatch_text import title_lines
from hybrid.reports.style import plain
from hybrid.reports.unit_rows import UnitRow, unit_rows
from hybrid.reports.unit_shapes import stretches, zones_within_limits
from hybrid.result import Result

MOST_PANELS = 40
"""Up to this many units each get a panel for their cost curve; more share one."""
MOST_BARS = 160
"""A larger system is drawn through a sample of this many units."""

_MOST_NOTCHES = 12
_FUEL_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY)
_BARRED = "#CFCFCF"
_ZONE: dict[str, Any] = {"facecolor": "white", "edgecolor": style.RED, "hatch": "//////", "linewidth": 0.5}
_MARKS = {
    "pmin": ("at a limit", "s"),
    "pmax": ("at a limit", "s"),
    "hourly pmin": ("at a limit", "s"),
    "hourly pmax": ("at a limit", "s"),
    "ramp down": ("at a ramp limit", "v"),
    "ramp up": ("at a ramp limit", "v"),
    "zone edge": ("at a zone edge", "D"),
    "fuel break": ("at a break", "X"),
    "segment break": ("at a break", "X"),
    "constraint": ("held by a constraint", "P"),
    "storage": ("held by its level", "*"),
    "valve point": ("at a valve point", "o"),
}

Paint = dict[str | None, tuple[str, str]]
"""Each fuel's colour and legend entry."""


def _legend_and_marker(holds: Sequence[str]) -> tuple[str, str]:
    """What `_MARKS` does not list is a kind of side constraint."""
    if not holds:
        return "free", "o"
    return _MARKS.get(holds[0], (f"held for {holds[0]}", "P"))


def plot_dispatch(problem: Problem, result: Result, path: PathLike | None = None) -> Figure:
    assert result.dispatch is not None
    everyone = unit_rows(problem, result.dispatch)
    rows = _sample(problem, everyone)
    shown = replace(
        problem, units=[problem.units[row.number - 1] for row in rows], losses=None, constraints=()
    )
    paint = _fuel_paint(shown)
    down = math.ceil(len(rows) / (5 if len(rows) <= 20 else 8))
    across = math.ceil(len(rows) / down)
    width = 9 if len(rows) <= 20 else 12 if len(rows) <= 80 else 15
    curves_height = 0.7 + 1.3 * max(down, 1.6) if len(rows) <= MOST_PANELS else 4

    with style.styled_figure(width, 4 + curves_height) as figure:
        title = "\n".join(plain(line, 150) for line in title_lines(problem, result))
        figure.suptitle(title, x=0.01, ha="left", fontsize=11)
        halves = figure.add_gridspec(2, height_ratios=(3.6, curves_height))
        top, bottom = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        ranges = top.subplots()
        _draw_ranges(ranges, shown, rows, paint)
        if len(rows) < len(everyone):
            ranges.set_xlabel(f"Unit: {len(rows)} of the {len(everyone):,}, spread evenly by pmax")
        _add_legend(ranges)
        if len(rows) <= MOST_PANELS:
            _draw_panels(bottom, (down, across), shown, rows, paint)
        else:
            curves, loading = bottom.subplots(1, 2, width_ratios=(2, 1))
            _draw_curves(curves, shown, range(len(rows)), paint, linewidth=0.7)
            _mark(curves, rows, [row.output for row in rows], [row.cost for row in rows], size=3.5)
            curves.set(title="Cost curves of the units above", xlabel="Output (MW)", ylabel="Cost ($/h)")
            _draw_loading(loading, problem, result.dispatch)
        return style.finished(figure, path)


def _sample(problem: Problem, rows: list[UnitRow]) -> list[UnitRow]:
    if len(rows) <= MOST_BARS:
        return rows
    by_size = np.argsort([unit.pmax for unit in problem.units], kind="stable")
    return [rows[index] for index in by_size[np.linspace(0, len(rows) - 1, MOST_BARS).round().astype(int)]]


def _fuel_paint(problem: Problem) -> Paint:
    uses = Counter(segment.fuel for unit in problem.units for segment in unit.segments)
    if list(uses) == [None]:
        return {None: (style.BLUE, "allowed range")}
    commonest = sorted(
        (fuel for fuel, _ in uses.most_common(len(_FUEL_COLOURS))), key=lambda fuel: fuel or ""
    )
    paint: Paint = dict.fromkeys(uses, (style.GREY, "other fuels"))
    for fuel, colour in zip(commonest, _FUEL_COLOURS, strict=False):
        paint[fuel] = colour, "fuel not named" if fuel is None else f"fuel {plain(fuel, 20)}"
    return paint


def _draw_ranges(axes: Axes, problem: Problem, rows: Sequence[UnitRow], paint: Paint) -> None:
    axes.use_sticky_edges = False
    axes.update_datalim([(0, 0)])
    width = 0.35 if len(rows) <= 6 else 0.65
    barred, unavailable, zones, notches = [], [], [], []
    allowed: dict[tuple[str, str], list[tuple[int, float, float]]] = {}
    for place, unit in enumerate(problem.units):
        lowest, highest = unit.ramp_window
        barred += [(place, lo, hi) for lo, hi in [(unit.pmin, lowest), (highest, unit.pmax)] if lo < hi]
        least, most = limits_in(unit, 0)
        unavailable += [(place, lo, hi) for lo, hi in [(unit.pmin, least), (most, unit.pmax)] if lo < hi]
        zones += [(place, lo, hi) for lo, hi in zones_within_limits(unit)]
        parts = stretches(problem, place, allowed_only=True)
        for part in parts:
            allowed.setdefault(paint[part.fuel], []).append((place, part.lo, part.hi))
        if sum(part.ripples for part in parts) <= _MOST_NOTCHES:
            points = [point for part in parts for point in part.valve_points()]
            notches += [[(place - width / 2, point), (place + width / 2, point)] for point in points]

    def bars(extents: Sequence[tuple[int, float, float]], **look: Any) -> None:
        if extents:
            places, los, his = np.array(extents).T
            axes.bar(places, his - los, width, los, **look)

    for (colour, label), extents in sorted(allowed.items(), key=lambda item: item[0][1]):
        bars(extents, color=colour, alpha=0.55, label=label)
    bars(barred, color=_BARRED, label="beyond its ramp")
    bars(unavailable, color=style.PALE, label="beyond its hourly limit")
    bars(zones, label="prohibited zone", **_ZONE)
    axes.add_collection(LineCollection(notches, colors="white", linewidths=0.9))
    _mark(axes, rows, range(len(rows)), [row.output for row in rows], size=5.5 if len(rows) <= 60 else 3.5)

    stride = 1 if len(rows) <= 40 else 2 if len(rows) <= 80 else 5
    ticked = range(stride - 1, len(rows), stride)
    names = [_name(rows[place]) for place in ticked]
    crowded = max(map(len, names)) * len(names) > 120
    axes.set_xticks(ticked, names, rotation=90 if crowded else 0)
    axes.set(xlim=(-0.7, len(rows) - 0.3), xlabel="Unit", ylabel="Output (MW)")
    axes.grid(False, axis="x")


def _name(row: UnitRow) -> str:
    return plain(row.name or "", 14) or str(row.number)


def _mark(
    axes: Axes, rows: Sequence[UnitRow], xs: Sequence[float], ys: Sequence[float], *, size: float
) -> None:
    """A mark for each unit, shaped by what holds it."""
    groups: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for row, x, y in zip(rows, xs, ys, strict=True):
        groups.setdefault(_legend_and_marker(row.holds), []).append((x, y))
    for (label, marker), points in sorted(groups.items()):
        axes.plot(
            *np.array(points).T,
            marker,
            color=style.INK,
            markerfacecolor="white" if label == "free" else style.INK,
            markersize=size,
            label=label,
            zorder=5,
        )


def _add_legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    across = len(labels) if len(labels) <= 7 else math.ceil(len(labels) / 2)
    axes.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=across,
        columnspacing=1.2,
        handlelength=1.3,
        borderaxespad=0.1,
    )


def _draw_panels(
    figure: SubFigure,
    shape: tuple[int, int],
    problem: Problem,
    rows: Sequence[UnitRow],
    paint: Paint,
) -> None:
    grid = figure.add_gridspec(*shape)
    for place, (unit, row) in enumerate(zip(problem.units, rows, strict=True)):
        axes = figure.add_subplot(grid[place])
        for lo, hi in zones_within_limits(unit):
            axes.axvspan(lo, hi, alpha=0.35, **_ZONE)
        _draw_curves(axes, problem, [place], paint, linewidth=1.3)
        _mark(axes, [row], [row.output], [row.cost], size=4.5)
        axes.set_title(_name(row) if row.name else f"Unit {row.number}", fontsize=8, pad=2)
        axes.tick_params(labelsize=7, length=2, pad=2)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_locator(MaxNLocator(3))
    figure.supxlabel("Output (MW)", fontsize=9)
    figure.supylabel("Cost ($/h)", fontsize=9)


def _draw_curves(
    axes: Axes, problem: Problem, places: Sequence[int], paint: Paint, *, linewidth: float
) -> None:
    """Grey over the units' whole range, and in the fuel's colour where they may run."""
    for allowed_only in (False, True):
        parts = [part for place in places for part in stretches(problem, place, allowed_only=allowed_only)]
        colours = [paint[part.fuel][0] if allowed_only else _BARRED for part in parts]
        lines = [part.cost_line() for part in parts]
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=linewidth))
    axes.margins(0.06, 0.1)


def _draw_loading(axes: Axes, problem: Problem, dispatch: Sequence[float]) -> None:
    pmin, pmax = np.array([(unit.pmin, unit.pmax) for unit in problem.units]).T
    shares = np.divide(np.array(dispatch) - pmin, pmax - pmin, out=np.ones(len(pmin)), where=pmax > pmin)
    falling = np.sort(shares)[::-1]
    edges = np.unique(np.linspace(0, len(falling), 2001).astype(int))
    axes.stairs(falling[edges[:-1]], edges, fill=True, color=style.BLUE, alpha=0.55)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(
        title=f"Loading of all {len(falling):,} units",
        xlabel="Units, most loaded first",
        ylabel="Output, from pmin to pmax",
        xlim=(0, len(falling)),
    )
