"""The plots of the command line, as Matplotlib figures. Pyplot does not know them, so none needs closing."""

from matplotlib.figure import Figure

from edmodel import InputError, Problem
from edmodel.errors import unknown_name
from edmodel.evaluation import checked_dispatch
from hybrid.analysis.comparison.findings import Findings
from hybrid.analysis.fronts import Front
from hybrid.analysis.sweeping import Sweep
from hybrid.reports import day_plot, dispatch_plot, front_plot, study_plots, sweep_plot
from hybrid.result import Result


def plot_dispatch(problem: Problem, result: Result) -> Figure:
    """One hour's outputs and cost curves, or a day's schedule: what `edhybrid solve --plot` draws."""
    _check("plot_dispatch", (problem, Problem), (result, Result))
    if result.dispatch is None:
        raise InputError(f"there is no dispatch to plot: the result is {result.status}")
    checked_dispatch(problem, result.dispatch)
    return (day_plot.plot_day if problem.is_day else dispatch_plot.plot_dispatch)(problem, result)


def plot_sweep(problem: Problem, sweep: Sweep) -> Figure:
    """The optimal cost against demand: what `edhybrid sweep --plot` draws."""
    _check("plot_sweep", (problem, Problem), (sweep, Sweep))
    return sweep_plot.plot_sweep(problem, sweep)


def plot_front(problem: Problem, front: Front) -> Figure:
    """Cost against emission: what `edhybrid front --plot` draws."""
    _check("plot_front", (problem, Problem), (front, Front))
    if not front.results:
        raise InputError("the front has no point to plot")
    return front_plot.plot_front(problem, front)


def plot_convergence(study: Findings, system: str | None = None) -> Figure:
    """How each method's gap falls with the evaluations. A study of several systems needs one's name."""
    return study_plots.draw_convergence(study, _system_of("plot_convergence", study, system))


def plot_distribution(study: Findings, system: str | None = None) -> Figure:
    """Where each method's runs ended. A study of several systems needs one's name."""
    return study_plots.draw_distribution(study, _system_of("plot_distribution", study, system))


def _system_of(function: str, study: Findings, name: str | None) -> str:
    if not isinstance(study, Findings):
        raise InputError(f"{function} needs a Comparison, not {study!r:.40}")
    if name is None and len(study.systems) > 1:
        raise InputError(f"this study has several systems; name one of {', '.join(study.systems)}")
    name = next(iter(study.systems)) if name is None else name
    if name not in study.systems:
        raise unknown_name("system", name, study.systems)
    if all(own.best is None for own in study.systems[name].methods.values()):
        raise InputError(f"there is nothing to plot: no run found a feasible dispatch of {name}")
    return name


def _check(function: str, *arguments: tuple[object, type]) -> None:
    for argument, kind in arguments:
        if not isinstance(argument, kind):
            raise InputError(f"{function} needs a {kind.__name__}, not {argument!r:.40}")
