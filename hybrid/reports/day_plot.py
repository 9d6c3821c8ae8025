"""The picture of a day: the outputs stacked under the demand, levels and prices, and where ramps bind."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from edmodel import Problem, Unit
from edmodel.arrays import Floats
from edmodel.files import PathLike
from edmodel.problem import arrays_of, stores_of
from edmodel.side_levels import NEAR
from hybrid.reports import style
from hybrid.reports.dispatch_text import title_lines
from hybrid.reports.hour_rows import Schedule, schedule_of
from hybrid.reports.style import plain
from hybrid.result import Result

MOST_BANDS = 12
"""More units than this share the bands of the stack."""
MOST_ROWS, MOST_COLUMNS = 40, 170
"""Up to this many units and hours, each binding ramp gets a mark. Beyond, they are counted."""

_HUES = np.array([to_rgb(colour) for colour in style.PALETTE[:6]])
_BAND_COLOURS = np.vstack([0.15 + 0.85 * _HUES, 0.6 + 0.4 * _HUES])
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
# Beside units with hourly figures and stores, the others are grey.
_RESOURCE_COLOURS = (style.ORANGE, style.SKY, style.GREEN, style.PURPLE, style.BLUE, "#F0E442")
_GREYS = ("#A6A6A6", "#CDCDCD")
# In inches, for the levels and for the prices.
_PANEL_HEIGHT = 1.4


class _Band(NamedTuple):
    label: str
    units: list[int]
    colour: Any


def plot_day(problem: Problem, result: Result, path: PathLike | None = None) -> Figure:
    assert result.dispatch is not None
    schedule = schedule_of(problem, result.dispatch)
    edges = np.arange(0.5, problem.hours + 1, dtype=np.float64)
    marked = len(problem.units) <= MOST_ROWS and problem.hours <= MOST_COLUMNS
    lower = 1 + 0.17 * max(len(problem.units), 6) if marked else 2.2
    bands = _bands(problem)
    wanted = {_draw_levels: "storage", _draw_prices: "prices"}
    panels = [draw for draw, feature in wanted.items() if feature in problem.features]
    heights = [_PANEL_HEIGHT] * len(panels)
    with style.styled_figure(10 if problem.hours <= 48 else 15, 4.8 + sum(heights) + lower) as figure:
        title = "\n".join(plain(line, 150) for line in title_lines(problem, result))
        figure.suptitle(title, x=0.01, ha="left", fontsize=11)
        stack, *between, ramps = figure.subplots(
            2 + len(panels), sharex=True, height_ratios=(4.2, *heights, lower)
        )
        _draw_stack(stack, problem, schedule, bands, edges)
        for draw, axes in zip(panels, between, strict=True):
            draw(axes, problem, schedule, bands, edges)
            axes.grid(False, axis="x")
            axes.legend(**_BESIDE)
        if marked:
            _draw_ramp_marks(ramps, problem, schedule, edges)
        else:
            _draw_ramp_counts(ramps, schedule, edges)
        ramps.set(xlabel="Hour", xlim=(edges[0], edges[-1]))
        _mark_hours(ramps, problem)
        return style.finished(figure, path)


def _mark_hours(axes: Axes, problem: Problem) -> None:
    step = _tick_hours(problem.hours)
    if not problem.hour_labels:
        axes.xaxis.set_major_locator(MultipleLocator(step))
        return
    labels = [plain(label, 20) for label in problem.hour_labels[::step]]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    are_long = max(map(len, labels)) > 3
    axes.set_xticks(range(1, problem.hours + 1, step), labels, **(slant if are_long else {}))


def _tick_hours(hours: int) -> int:
    """A step that divides a day, or is a number of whole days."""
    return next((step for step in (1, 2, 6, 12) if hours <= 24 * step), 24 * math.ceil(hours / 480))


def _unit_name(problem: Problem, index: int) -> str:
    return plain(problem.units[index].name or "", 20) or f"Unit {index + 1}"


def _bands(problem: Problem) -> list[_Band]:
    """Stores and units with hourly figures come last, on top of the stack, and share no band with others."""
    units = problem.units
    resources = [index for index, unit in enumerate(units) if unit.is_hourly or unit.storage]
    others = sorted(set(range(len(units))) - set(resources))
    colours = _GREYS * MOST_BANDS if resources else _BAND_COLOURS
    groups = zip(_groups(problem, others), colours, strict=False)
    coloured = zip(_resource_groups(problem, resources), _RESOURCE_COLOURS, strict=False)
    return [_Band(label, members, colour) for (label, members), colour in [*groups, *coloured]]


def _groups(problem: Problem, indices: list[int]) -> list[tuple[str, list[int]]]:
    """One for each unit; or else for each set of copies; or else for each run of units."""
    count = len(indices)
    if count <= MOST_BANDS:
        return [(_unit_name(problem, index), [index]) for index in indices]
    copies: dict[Unit, list[int]] = {}
    for index in indices:
        copies.setdefault(problem.units[index], []).append(index)
    if len(copies) <= MOST_BANDS:
        return [(f"{_unit_name(problem, own[0])} × {len(own)}", own) for own in copies.values()]
    runs = [run.tolist() for run in np.array_split(indices, min(10, count // 2))]
    return [(f"Units {run[0] + 1} to {run[-1] + 1}", run) for run in runs]


def _resource_groups(problem: Problem, indices: list[int]) -> list[tuple[str, list[int]]]:
    """One for each unit, or else for each kind."""
    if len(indices) <= len(_RESOURCE_COLOURS):
        return [(_unit_name(problem, index), [index]) for index in indices]
    kinds: dict[str, list[int]] = {"With hourly limits": [], "With prices": [], "Storage": []}
    for index in indices:
        unit = problem.units[index]
        kind = "Storage" if unit.storage else "With prices" if unit.hourly_price else "With hourly limits"
        kinds[kind].append(index)
    return [(f"{kind} ({len(own):,})", own) for kind, own in kinds.items() if own]


def _draw_stack(
    axes: Axes, problem: Problem, schedule: Schedule, bands: Sequence[_Band], edges: Floats
) -> None:
    """What a unit draws from the grid is stacked below zero, and what is curtailed above all the rest."""
    above, below = np.zeros((2, problem.hours))
    handles, labels = [], []
    for label, members, colour in bands:
        power = schedule.outputs[:, members].sum(axis=1)
        base = np.where(power < 0, below, above)
        handles.append(axes.stairs(base + power, edges, baseline=base, fill=True, color=colour))
        labels.append(label)
        above, below = above + np.maximum(power, 0), below + np.minimum(power, 0)
    if (curtailed := schedule.curtailed) is not None:
        hatched: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": style.RED,
            "hatch": "//////",
            "linewidth": 0,
        }
        handles.append(axes.stairs(above + curtailed, edges, baseline=above, fill=True, **hatched))
        labels.append(f"Curtailed: {f'{curtailed.sum():,.1f} MWh' if curtailed.sum() > NEAR else 'none'}")
    handles.append(axes.stairs(problem.demands, edges, baseline=None, color=style.INK, linewidth=1.6))
    labels.append("Demand" if problem.losses is None else "Demand; losses above it")
    axes.legend(handles[::-1], labels[::-1], **_BESIDE)
    axes.set(ylabel="Output (MW)")
    axes.grid(False, axis="x")
    if below.min() < -NEAR:
        axes.axhline(0, color=style.INK, linewidth=0.6)
        axes.set(ylabel="Output (MW); below zero, charging or selling")
        axes.use_sticky_edges = False


def _draw_levels(
    axes: Axes, problem: Problem, schedule: Schedule, bands: Sequence[_Band], edges: Floats
) -> None:
    """A level is at the end of its hour. A dashed line is the capacity."""
    stores = stores_of(problem)
    for label, members, colour in bands:
        if members[0] in stores:
            levels = np.sum([[stores[index].initial, *schedule.stored[index]] for index in members], axis=0)
            capacity = sum(stores[index].capacity for index in members)
            axes.plot(edges, levels, color=colour, linewidth=1.8, label=f"{label}, of {capacity:,.6g} MWh")
            axes.fill_between(edges, levels, color=colour, alpha=0.15, linewidth=0)
            axes.axhline(capacity, color=colour, linestyle="--", linewidth=0.8)
    axes.set(ylabel="Stored (MWh)")


def _draw_prices(axes: Axes, problem: Problem, _: Schedule, bands: Sequence[_Band], edges: Floats) -> None:
    for label, members, colour in bands:
        if lists := [prices for index in members if (prices := problem.units[index].hourly_price)]:
            name = label if len(lists) == 1 else f"{label}: mean"
            axes.stairs(np.mean(lists, axis=0), edges, baseline=None, color=colour, linewidth=1.8, label=name)
    axes.set(ylabel=r"Price (\$/MWh)")


def _draw_ramp_marks(axes: Axes, problem: Problem, schedule: Schedule, edges: Floats) -> None:
    arrays, count = arrays_of(problem), len(problem.units)
    room = arrays.pmax - arrays.pmin
    loading = np.divide(
        schedule.outputs - arrays.pmin, room, out=np.ones_like(schedule.outputs), where=room > 0
    )
    shades = LinearSegmentedColormap.from_list("loading", ["#F7F7F7", style.SKY])
    mesh = axes.pcolormesh(edges, np.arange(count + 1) - 0.5, loading.T, cmap=shades, vmin=0, vmax=1)
    size = 6 if problem.hours <= 72 else 3.5
    for binds, marker, colour, label in [
        (schedule.rising, "^", style.RED, "up by its whole ramp"),
        (schedule.falling, "v", style.INK, "down by its whole ramp"),
    ]:
        hours, units = binds.nonzero()
        axes.plot(hours + 1, units, marker, color=colour, markersize=size, label=label)
    axes.set_yticks(range(count), [_unit_name(problem, index) for index in range(count)], fontsize=8)
    axes.grid(False)
    axes.set_title(_ramp_title(schedule))
    axes.legend(**_BESIDE)
    scale = axes.inset_axes((1.04, 0.2, 0.13, 0.5 / (max(count, 6) * 0.7 + 4)))
    bar = axes.figure.colorbar(mesh, scale, orientation="horizontal", ticks=[0, 1])
    bar.ax.set_xticklabels(["pmin", "pmax"])


def _draw_ramp_counts(axes: Axes, schedule: Schedule, edges: Floats) -> None:
    axes.stairs(
        schedule.rising.mean(axis=1), edges, fill=True, color=style.RED, label="up by their whole ramp"
    )
    axes.stairs(
        -schedule.falling.mean(axis=1), edges, fill=True, color=style.INK, label="down by their whole ramp"
    )
    axes.yaxis.set_major_formatter(lambda share, _: f"{abs(share) * 100:.3g}%")
    axes.set(title=_ramp_title(schedule), ylabel="Share of the units")
    axes.legend(**_BESIDE)


def _ramp_title(schedule: Schedule) -> str:
    count = int((schedule.rising | schedule.falling).sum())
    return f"Where ramps bind: {count:,} of {schedule.outputs.size:,} outputs" if count else "No ramp binds"
