"""The result of a solve: a method's outcome, judged by the one evaluation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from edmodel import Problem, evaluate
from edmodel.evaluation import ByHour
from edmodel.side_levels import binding_levels, names_of
from hybrid.display import Displayed
from hybrid.methods import Outcome

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

# A dispatch may miss the balance within the tolerance, and so cost this much less than a true bound.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Result(Displayed):
    """`dispatch` is in MW, in the order of the units. Fields that do not apply are None.

    `cost` is the fuel cost. `lower_bound` and `gap` refer to `objective`, which is the cost unless emission
    is priced or minimised. For a day these are totals, and `dispatch`, `fuels`, `losses`, `mismatch` and
    `stored` have an item for each hour.
    """

    status: Status
    method: str
    seconds: float
    cost: float | None = None
    emission: float | None = None
    objective: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    dispatch: tuple[Any, ...] | None = None
    fuels: tuple[Any, ...] | None = None
    losses: ByHour | None = None
    mismatch: ByHour | None = None
    stored: ByHour | None = None
    """The MWh in each store after the hour, in the order of their units."""
    binding: tuple[str, ...] | None = None
    """The names of the problem's `constraints` that bind; for a day, in any hour or over the day."""
    message: str = ""
    left_out: tuple[str, ...] = ()
    """What the system's files hold that could bear on the answer. The status does not cover it."""
    interrupted: bool = False
    compiled: bool | None = None
    """False if the work was too small to compile for: `seconds` is then no measure of the method's speed."""
    marginal_price: float | None = None
    nodes: int | None = None
    seed: int | None = None
    evaluations: int | None = None
    discounts: tuple[str, ...] = ()
    """Work that `evaluations` counts at less than a whole evaluation, in words."""
    parameters: Mapping[str, Any] | None = None
    trace: tuple[tuple[float, float], ...] | None = field(default=None, repr=False)
    """Pairs of evaluations spent and best feasible cost, one for each improvement."""
    certificate: dict[str, Any] | None = field(default=None, repr=False)
    gap_asked: float = field(default=0.0, repr=False, compare=False)
    """The gap within which the status is "optimal"."""

    def __post_init__(self) -> None:
        if self.objective is None:
            object.__setattr__(self, "objective", self.cost)

    def to_dict(self) -> dict[str, Any]:
        """What `edhybrid solve --json` prints: every field but `certificate` and `gap_asked`."""
        left_out = ("certificate", "gap_asked")
        return {own.name: _plain(getattr(self, own.name)) for own in fields(self) if own.name not in left_out}


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return dict(value) if isinstance(value, Mapping) else value


def relative_gap(cost: float, lower_bound: float) -> float:
    return (cost - lower_bound) / max(1.0, abs(cost))


def judge(problem: Problem, outcome: Outcome, *, method: str, gap: float) -> Result:
    """Evaluate a method's dispatch, and give the status that its objective and bound support."""
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    notes = [outcome.message] if outcome.message else []
    bound = outcome.lower_bound
    bound = float(bound) if bound is not None and math.isfinite(bound) and not outcome.infeasible else None
    found: dict[str, Any] = {}
    if outcome.dispatch is not None:
        evaluation = evaluate(problem, outcome.dispatch)
        if evaluation.feasible:
            status, objective = "feasible", evaluation.objective
            shape = (problem.hours, -1) if problem.is_day else -1
            outputs: Any = np.asarray(outcome.dispatch, np.float64).reshape(shape).tolist()
            found = {
                "cost": evaluation.cost,
                "emission": evaluation.emission,
                "objective": objective,
                "dispatch": tuple(map(tuple, outputs) if problem.is_day else outputs),
                "fuels": evaluation.fuels,
                "losses": evaluation.losses,
                "mismatch": evaluation.mismatch,
                "stored": evaluation.stored,
                "binding": names_of(binding_levels(problem, outputs)) if problem.constraints else None,
                "marginal_price": outcome.marginal_price,
            }
            if bound is not None and relative_gap(objective, bound) < -max(
                _ROUNDING, outcome.bound_tolerance
            ):
                notes.append(f"the method's bound {bound!r} is above a feasible cost, so it was discarded")
                bound = None
            if bound is not None:
                bound = min(bound, objective)
                found["gap"] = relative_gap(objective, bound)
                status = "optimal" if found["gap"] <= gap else "feasible"
        else:
            notes.append(f"the method's dispatch is not feasible: {evaluation.violations[0].message}")
    return Result(
        status=status,
        method=method,
        seconds=outcome.seconds,
        lower_bound=bound,
        message="; ".join(notes),
        left_out=problem.left_out,
        interrupted=outcome.interrupted,
        compiled=outcome.compiled,
        nodes=outcome.nodes,
        seed=outcome.seed,
        evaluations=outcome.evaluations,
        discounts=outcome.discounts,
        parameters=outcome.parameters,
        trace=outcome.trace,
        certificate=outcome.certificate,
        gap_asked=gap,
        **found,
    )._about(problem)
