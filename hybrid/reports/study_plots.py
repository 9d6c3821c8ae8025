"""A system's two figures: how the gap falls with the evaluations, and where the runs ended."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edmodel.arrays import Floats
from hybrid.analysis.comparison.findings import Findings, Run, SystemSummary
from hybrid.reports.study_tables import DISCOUNTED, is_open, marked
from hybrid.reports.style import GREY, INK, PALETTE, finished, plain, save_figure, styled_figure
from hybrid.wording.quantities import objective_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

GAP_FLOOR = 1e-9
"""Where smaller gaps are drawn: a logarithmic axis has no zero, and the bound is no closer than this."""

DRAWING_MODULES = ("matplotlib.figure", "matplotlib.backends.backend_pdf")

_WIDTH = 6.8
_PRINT_DPI = 300
# Relative. A narrower cost axis would magnify rounding, under labels too long to fit.
_LEAST_SPAN = 1e-5
# A logarithmic axis whose ends differ by a larger factor has no minor ticks.
_WIDEST_WITH_MINOR_TICKS = 100
# More dots than this are drawn as an image, which keeps the file small but blurs when enlarged.
_MOST_VECTOR_DOTS = 500
# Markers tell the lines apart in grey print, and when the colours run out.
_MARKERS = "osD^vP*X<"


def draw_convergence(study: Findings, name: str, stem: Path | None = None) -> "Figure":
    target, measure = _target(study.systems[name])
    methods = _runs_by_method(study, name)
    with styled_figure(_WIDTH, max(3.6, 0.8 + 0.2 * len(methods))) as figure:
        axes = figure.subplots()
        lines, labels = [], _labels(study.systems[name])
        for index, runs in enumerate(methods.values()):
            colour = _colour(index)
            curves = [run.convergence for run in runs if run.convergence is not None]
            if curves:
                # This method picks a run's own value, where interpolating with infinity would give NaN.
                costs = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
                low, median, high = _gaps(costs, target)
                axes.fill_between(study.checkpoints, low, high, color=colour, alpha=0.15, linewidth=0)
                lines += axes.plot(
                    study.checkpoints,
                    median,
                    color=colour,
                    marker=_MARKERS[index % len(_MARKERS)],
                    markersize=4,
                    markevery=slice(-1 - 3 * index % min(15, len(median)), None, -15),
                )
            else:
                level = _gaps(np.array([np.inf if runs[0].objective is None else runs[0].objective]), target)[
                    0
                ]
                dashes = (3 * index, (4, 4))
                lines += axes.plot(study.checkpoints[[0, -1]], [level] * 2, color=colour, linestyle=dashes)
        if study.tolerance >= GAP_FLOOR:
            lines.append(axes.axhline(study.tolerance, color=INK, linestyle=":", linewidth=0.9))
            labels.append("success tolerance")
        discounted = any(own.discounts for own in study.systems[name].methods.values())
        effort = f"Evaluations ({DISCOUNTED} discounted)" if discounted else "Evaluations"
        axes.set(xscale="log", yscale="log", xlabel=effort, ylabel=measure)
        _thin_ticks(axes.xaxis, axes.yaxis)
        axes.set_title(f"{plain(name, 40)}: median and quartiles")
        figure.legend(lines, labels, loc="outside right upper")
        return finished(figure, None) if stem is None else _saved(figure, stem)


def draw_distribution(study: Findings, name: str, stem: Path | None = None) -> "Figure":
    system = study.systems[name]
    (target, measure), objective = _target(system), objective_of(system.problem)
    costs = [
        np.array([cost for cost in own.objectives if cost is not None]) for own in system.methods.values()
    ]
    with styled_figure(_WIDTH, 1.4 + 0.36 * len(costs)) as figure:
        cost_axes, gap_axes = figure.subplots(1, 2, sharey=True)
        _draw_boxes(cost_axes, costs)
        handles = {}
        if system.lower_bound is not None:
            handles["proven bound"] = cost_axes.axvline(
                system.lower_bound, color=GREY, ls="--", linewidth=0.9
            )
        if is_open(system):
            handles["best known"] = cost_axes.axvline(target, color=GREY, linewidth=0.9)
        cost_axes.set_xlabel(plain(objective._replace(name=f"final {objective.name}").axis_label))
        left, right = cost_axes.get_xlim()
        if right - left < (span := _LEAST_SPAN * max(1.0, abs(target))):
            lowest = target if system.lower_bound is None else system.lower_bound
            cost_axes.set_xlim(lowest - 0.05 * span, lowest + span)
        cost_axes.locator_params(axis="x", nbins=3)
        gap_axes.set(xscale="log", xlabel=measure)
        _draw_boxes(gap_axes, [_gaps(own, target) for own in costs])
        if study.tolerance >= GAP_FLOOR:
            handles["success tolerance"] = gap_axes.axvline(study.tolerance, color=INK, ls=":", linewidth=0.9)
        _thin_ticks(gap_axes.xaxis)
        cost_axes.set_yticks(range(len(costs)), _labels(system))
        cost_axes.set_ylim(len(costs) - 0.5, -0.5)
        cost_axes.set_title(f"{plain(name, 40)}: where the runs ended")
        figure.legend(handles.values(), handles.keys(), loc="outside lower right", ncols=3)
        return finished(figure, None) if stem is None else _saved(figure, stem)


def _target(system: SystemSummary) -> tuple[float, str]:
    """What success is judged against, and the name of a run's measure from it."""
    target = system.best_objective if is_open(system) else system.lower_bound
    assert target is not None
    return target, "Distance from the best known" if is_open(system) else "Gap to the proven bound"


def _draw_boxes(axes: "Axes", samples: Sequence[Floats]) -> None:
    axes.grid(axis="y", visible=False)
    for row, values in enumerate(samples):
        if len(values) > 1:
            axes.boxplot(
                [values],
                positions=[row],
                orientation="horizontal",
                widths=0.62,
                whis=(0, 100),
                manage_ticks=False,
                showfliers=False,
                medianprops={"color": INK, "linewidth": 1.4},
                boxprops={"linewidth": 0.7},
                whiskerprops={"linewidth": 0.7},
                capprops={"linewidth": 0.7},
            )
        spread = np.linspace(-0.2, 0.2, len(values)) if len(values) > 1 else np.zeros(len(values))
        size = 2.8 if len(values) > 1 else 5
        axes.plot(
            values,
            row + spread,
            "o",
            color=_colour(row),
            ms=size,
            mew=0,
            alpha=0.8,
            rasterized=len(values) > _MOST_VECTOR_DOTS,
        )


def _thin_ticks(*logarithmic: "Axis") -> None:
    """Over several decades, minor ticks say nothing and take most of the time to draw."""
    for axis in logarithmic:
        low, high = axis.get_view_interval()
        if high > _WIDEST_WITH_MINOR_TICKS * low:
            axis.minorticks_off()


def _labels(system: SystemSummary) -> list[str]:
    return [
        marked(plain(name, 32), own)
        + (f"\n({own.feasible}/{own.runs} feasible)" if own.feasible < own.runs else "")
        for name, own in system.methods.items()
    ]


def _runs_by_method(study: Findings, name: str) -> Mapping[str, Sequence[Run]]:
    runs = [run for run in study.runs if run.system == name]
    return {method: [run for run in runs if run.method == method] for method in study.systems[name].methods}


def _gaps(costs: Floats, bound: float) -> Floats:
    """NaN, which is not drawn, where there is no feasible cost."""
    finite = np.where(np.isfinite(costs), costs, np.nan)
    return np.maximum((finite - bound) / np.maximum(1.0, np.abs(finite)), GAP_FLOOR)


def _colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def _saved(figure: "Figure", stem: Path) -> "Figure":
    from matplotlib import rc_context

    with rc_context({"savefig.dpi": _PRINT_DPI}):
        save_figure(figure, f"{stem}.png")
        figure.set_layout_engine("none")  # The layout is settled, and finding it again doubles the time.
        save_figure(figure, f"{stem}.pdf")
    return figure
