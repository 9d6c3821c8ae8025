"""The one table of methods, and what passes between `solve` and a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.errors import unknown_name
from edmodel.scope import NEEDS, check_taken, needs_of


@dataclass(frozen=True)
class Progress:
    """How a running solve stands. `work` is a count with its unit, such as "1,200 nodes".

    `cost` is the best objective so far, which is the fuel cost unless emission is priced or minimised.
    """

    seconds: float
    cost: float | None
    lower_bound: float | None
    work: str


@dataclass(frozen=True)
class Request:
    """The checked options of one solve."""

    method: str
    gap: float
    time_limit: float
    seed: int | None = None
    evaluations: int | None = None
    polish: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)
    preset: str | None = None
    solver: str | None = None
    start: Floats | None = None
    certificate: bool = False
    progress: Callable[[Progress], None] | None = None
    enough: Callable[[float | None, float | None], bool] | None = None
    """Given the best objective and the bound, whether to stop as if the gap were reached. Only a hint."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a method hands back. It holds no cost and no feasibility: the evaluation gives those.

    `lower_bound` is on the objective. It must be valid for the problem as stated, and `infeasible` proven.
    A day's `dispatch` is hours × units. `seconds` leaves out compilation.
    The other fields pass to `Result` under the same names.
    """

    seconds: float
    dispatch: ArrayLike | None = None
    lower_bound: float | None = None
    bound_tolerance: float = 0.0
    """How far, relative to the cost, an outside solver's own tolerances may lift its bound."""
    infeasible: bool = False
    interrupted: bool = False
    compiled: bool | None = None
    message: str = ""
    marginal_price: float | None = None
    nodes: int | None = None
    seed: int | None = None
    evaluations: int | None = None
    discounts: tuple[str, ...] = ()
    parameters: Mapping[str, Any] | None = None
    trace: tuple[tuple[float, float], ...] | None = None
    certificate: dict[str, Any] | None = None


@dataclass(frozen=True)
class Method:
    summary: str
    runner: str
    """"module:function", imported on first use so that each method pays only for its own libraries."""
    options: frozenset[str]
    """The fields of `Request` that it takes, beyond gap, time limit and progress."""
    takes: frozenset[str] = frozenset(NEEDS)
    """Which of `NEEDS` it honours. One that loops over the side constraints honours all of theirs."""

    @property
    def stochastic(self) -> bool:
        return "seed" in self.options

    def run(self, problem: Problem, request: Request) -> Outcome:
        module, function = self.runner.split(":")
        outcome: Outcome = getattr(import_module(module), function)(problem, request)
        return outcome


def _algebraic(summary: str) -> Method:
    return Method(summary, "hybrid.algebraic.runner:run", frozenset({"solver"}))


def _metaheuristic(summary: str) -> Method:
    options = frozenset({"seed", "evaluations", "polish", "parameters", "preset"})
    return Method(summary, "hybrid.heuristic.runner:run", options)


METHODS: dict[str, Method] = {
    "exact": Method(
        "Lagrangian branch and bound: proves the optimum",
        "hybrid.exact.driver:run",
        frozenset({"start", "certificate"}),
    ),
    "miqp": _algebraic("Pyomo MIQP: exact without valve points, the convex baseline with them"),
    "milp": _algebraic("Pyomo MILP: adaptive piecewise-linear under-estimate of the full cost"),
    "scip": _algebraic("Pyomo MINLP: the full model on SCIP"),
    "de": _metaheuristic("Differential evolution, rand/1 or rand/2"),
    "sde": _metaheuristic("Stud differential evolution"),
    "de-vns": _metaheuristic("Differential evolution with variable neighbourhood search"),
    "weo": _metaheuristic("Water evaporation optimisation"),
    "mvmo": _metaheuristic("Mean-variance mapping optimisation"),
    "mvmos": _metaheuristic("Swarm mean-variance mapping optimisation"),
    "ssoa": _metaheuristic("Simplified swarm optimisation"),
    "essoa": _metaheuristic("Enhanced simplified swarm optimisation"),
    "gm": _metaheuristic("Gradient method on the Lagrangian"),
    "egssoa": _metaheuristic("Enhanced simplified swarm optimisation with the gradient method"),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise unknown_name("method", str(name), METHODS)
    return METHODS[name]


def check_method_takes(name: str, problem: Problem) -> None:
    """Refuse a problem that the method would solve only in part, and name the methods that take it."""
    needs, takes = needs_of(problem), method_named(name).takes
    if not needs <= takes:
        takers = ", ".join(key for key, other in METHODS.items() if needs <= other.takes)
        check_taken(problem, f"the method {name}", takes, f"choose from {takers}" if takers else "")
