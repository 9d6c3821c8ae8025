"""The picture of a sweep: the optimal cost against demand, and the cost of each further step."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.files import PathLike
from hybrid.analysis.sweeping import Sweep
from hybrid.reports.optimality import qualified
from hybrid.reports.style import BLUE, GREY, ORANGE, RED, finished, plain, styled_figure
from hybrid.reports.sweep_text import sweep_title, tally_text
from hybrid.wording.quantities import objective_of

_MOST_DOTS = 120


def plot_sweep(problem: Problem, sweep: Sweep, path: PathLike | None = None) -> Figure:
    demands = np.array(sweep.demands)
    statuses = np.array([result.status for result in sweep.results])
    costs = np.array([result.objective for result in sweep.results], dtype=np.float64)
    bounds = np.array([result.lower_bound for result in sweep.results], dtype=np.float64)
    objective = objective_of(problem)
    proven = np.where(statuses == "optimal", costs, np.nan)
    half_step = (demands[1] - demands[0]) / 2 if len(demands) > 1 else 0.5

    with styled_figure(8, 6) as figure:
        curve, slope = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        tally = tally_text(sweep.results, "demand", interrupted=sweep.interrupted)
        curve.set(title=f"{plain(sweep_title(problem), 110)}\n{tally}", ylabel=plain(objective.axis_label))
        _draw_proven(curve, demands, proven, qualified("proven optimum", sweep.results))
        _draw_unproven(curve, demands, statuses, costs, bounds)
        # From the proven costs alone: the difference of two open costs could have any error.
        slope.stairs(np.diff(proven) / np.diff(demands), demands, baseline=None, color=BLUE, linewidth=1.1)
        step = (
            "Emission of the step, per MW" if problem.minimize == "emission" else "Cost of the step ($/MWh)"
        )
        slope.set(xlabel="Demand (MW)", ylabel=step)
        for axes in (curve, slope):
            if sweep.infeasible_ranges:
                axes.broken_barh(
                    [
                        (first - half_step, last - first + 2 * half_step)
                        for first, last in sweep.infeasible_ranges
                    ],
                    (0, 1),
                    transform=axes.get_xaxis_transform(),
                    color=RED,
                    alpha=0.18,
                    label="infeasible",
                )
            if not axes.dataLim.y0 <= axes.dataLim.y1 or np.isnan(costs).all():
                axes.set_yticks([])
        curve.set_xlim(demands[0] - half_step, demands[-1] + half_step)
        figure.legend(*curve.get_legend_handles_labels(), loc="outside lower center", ncols=5)
        return finished(figure, path)


def _draw_proven(axes: Axes, demands: Floats, proven: Floats, label: str) -> None:
    known = np.pad(~np.isnan(proven), 1)
    if known.any():
        # A point between two holes has no line to show it, so it gets a dot however dense the sweep is.
        dotted = known[1:-1] & (~(known[:-2] | known[2:]) | (len(demands) <= _MOST_DOTS))
        dots = np.flatnonzero(dotted).tolist()
        axes.plot(demands, proven, "o-", color=BLUE, markersize=3, markevery=dots, label=label)


def _draw_unproven(
    axes: Axes, demands: Floats, statuses: NDArray[np.str_], costs: Floats, bounds: Floats
) -> None:
    found, unknown = statuses == "feasible", statuses == "unknown"
    bounded = (found | unknown) & ~np.isnan(bounds)
    if found.any():
        axes.plot(demands[found], costs[found], "o", color=ORANGE, fillstyle="none", label="cost, not proven")
    if bounded.any():
        axes.plot(demands[bounded], bounds[bounded], "_", color=ORANGE, label="lower bound")
    if unknown.any():
        floor = np.full(unknown.sum(), 0.02)
        axes.plot(
            demands[unknown],
            floor,
            "x",
            color=GREY,
            transform=axes.get_xaxis_transform(),
            label="no dispatch found",
        )
