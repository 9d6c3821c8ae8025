"""The picture of a front: cost against emission, what the bounds rule out, and the user's own points."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edmodel import Problem
from edmodel.files import PathLike
from hybrid.analysis.fronts import Front, Overlay
from hybrid.reports import style
from hybrid.reports.optimality import qualified
from hybrid.reports.style import plain
from hybrid.reports.sweep_text import tally_text
from hybrid.wording.quantities import cost_of, emission_of, problem_text


def plot_front(problem: Problem, front: Front, path: PathLike | None = None) -> Figure:
    """Points are not joined: with valve points, the line between two of them need not be attainable."""
    assert front.best_compromise is not None
    points = np.array([(result.emission, result.cost) for result in front.results])
    proven = np.array([result.status == "optimal" for result in front.results])
    size = 5.5 if len(points) <= 40 else 3
    with style.styled_figure(8, 5.5) as figure:
        axes = figure.subplots()
        if proven.any():
            label = qualified("proven optimum", front.results)
            axes.plot(*points[proven].T, "o", color=style.BLUE, markersize=size, label=label)
        if not proven.all():
            look: dict[str, Any] = {"color": style.ORANGE, "markersize": size}
            axes.plot(*points[~proven].T, "o", fillstyle="none", label="cost, not proven", **look)
            bounds = np.array([result.lower_bound for result in front.results], dtype=np.float64)
            axes.plot(np.array(front.caps)[~proven], bounds[~proven], "_", label="lower bound", **look)
        axes.plot(
            *points[front.best_compromise],
            "*",
            color=style.INK,
            fillstyle="none",
            markersize=16,
            label="best compromise",
        )
        if front.against is not None:
            _draw_overlay(axes, front.against)
        _shade_ruled_out(axes, front)
        tally = tally_text(front.results, "point", interrupted=front.interrupted)
        axes.set(
            title=f"{plain(problem_text(problem), 110)}\n{tally}",
            xlabel=plain(emission_of(problem).axis_label),
            ylabel=plain(cost_of(problem).axis_label),
        )
        axes.legend(loc="best")
        return style.finished(figure, path)


def _draw_overlay(axes: Axes, overlay: Overlay) -> None:
    for impossible, marker, colour, label in [
        (False, "+", style.GREEN, f"yours: hypervolume ratio {overlay.hypervolume_ratio:.4f}"),
        (True, "x", style.RED, "yours, impossible and not scored"),
    ]:
        if own := [
            (point.emission, point.cost) for point in overlay.points if point.impossible == impossible
        ]:
            axes.plot(*np.array(own).T, marker, color=colour, markersize=7, label=label)


def _shade_ruled_out(axes: Axes, front: Front) -> None:
    """Each bound rules out what is cheaper and within its cap."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    least = front.least_emission.lower_bound
    edges = [left, left if least is None else max(left, least), *front.caps]
    floors = [
        top,
        *(bottom if result.lower_bound is None else result.lower_bound for result in front.results),
    ]
    axes.stairs(floors, edges, baseline=bottom, fill=True, color=style.GREY, alpha=0.2, label="ruled out")
    axes.set(xlim=(left, right), ylim=(bottom, top))
