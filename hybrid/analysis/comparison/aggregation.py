"""Aggregating a study's records into statistics for each system and method."""

import math
import statistics
import sys
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edmodel import InputWarning
from edmodel.arrays import Floats
from hybrid.analysis.comparison.findings import TIE, Findings, MethodSummary, Run, SystemSummary
from hybrid.analysis.comparison.methods import BuiltInMethod
from hybrid.analysis.comparison.plan import Plan, Task
from hybrid.analysis.comparison.ranking import friedman_test, pairwise_tests
from hybrid.analysis.comparison.records import BoundRecord, Record, RunRecord
from hybrid.result import relative_gap

# Points kept of each convergence curve. More draw a finer curve, and take more memory.
_CHECKPOINTS = 150


class Aggregator:
    """Gathers records as they come. Of each trace it keeps a fixed sample and the end, to save memory."""

    def __init__(self, plan: Plan) -> None:
        self.bounds: dict[str, BoundRecord] = {}
        self.runs: dict[Task, Run] = {}
        self._trace_tails: dict[Task, Floats] = {}
        self._plan = plan
        self._tasks = frozenset(plan.tasks())
        self._parameters: dict[tuple[str, str], Mapping[str, Any]] = {}
        self._versions: dict[str, set[str]] = {}
        self._checkpoints = np.unique(
            np.geomspace(min(10, plan.evaluations), plan.evaluations, _CHECKPOINTS).round()
        )

    def add(self, record: Record) -> None:
        """Take a record. A run whose system has no bound yet is left out, and so is done again."""
        if isinstance(record, BoundRecord):
            self.bounds.setdefault(record.system, record)
            return
        task = Task(record.system, record.method, record.run, record.seed)
        if task not in self._tasks or task in self.runs or record.system not in self.bounds:
            return
        self._keep(task, record)
        if record.parameters is not None:
            spec = self._plan.methods[record.method]
            # A record does not name the parameters that a later release added.
            given = spec.settings if isinstance(spec, BuiltInMethod) else {}
            added_later = {name: value for name, value in given.items() if name not in record.parameters}
            self._parameters[record.system, record.method] = record.parameters | added_later
        for package, version in record.versions.items():
            self._versions.setdefault(package, set()).add(version)

    def _keep(self, task: Task, record: RunRecord) -> None:
        """Keep the run unjudged, since the best known can still fall."""
        trace = np.array(record.trace, dtype=np.float64).reshape(-1, 2)
        spent, costs = trace.T
        convergence = None
        if record.seed is not None:
            convergence = np.append(np.inf, costs)[np.searchsorted(spent, self._checkpoints, side="right")]
        if record.objective is not None:
            # Success is judged against no more than the run's own end, so no earlier entry can be the first.
            self._trace_tails[task] = trace[self._within(costs, record.objective)]
        self.runs[task] = Run(
            system=sys.intern(record.system),
            method=sys.intern(record.method),
            run=record.run,
            seed=record.seed,
            status=record.status,
            cost=record.cost,
            emission=record.emission,
            objective=record.objective,
            gap=None,
            distance=None,
            success=False,
            evaluations=record.evaluations,
            evaluations_to_success=None,
            seconds=record.seconds,
            message=sys.intern(record.message),
            traceback=sys.intern(record.traceback),
            dispatch=None if record.dispatch is None else np.array(record.dispatch),
            convergence=convergence,
        )

    def _within(self, costs: Floats, target: float) -> NDArray[np.bool_]:
        return costs - target <= self._plan.tolerance * np.maximum(1.0, np.abs(costs))

    def _judged(self, task: Task, bound_record: BoundRecord, best: float | None) -> Run:
        run, bound = self.runs[task], bound_record.lower_bound
        if run.objective is None or best is None:
            return run
        target = bound if bound_record.status == "optimal" and bound is not None else best
        success = relative_gap(run.objective, target) <= self._plan.tolerance
        reached = None
        if success:
            spent, costs = self._trace_tails[task].T
            within = spent[self._within(costs, target)]
            reached = float(within[0]) if len(within) else run.evaluations
        gap = None if bound is None else max(0.0, relative_gap(run.objective, bound))
        distance = relative_gap(run.objective, best)
        return replace(run, gap=gap, distance=distance, success=success, evaluations_to_success=reached)

    def findings(self) -> Findings:
        plan = self._plan
        tasks: dict[str, list[Task]] = {system: [] for system in plan.systems}
        for task in plan.tasks():
            tasks[task.system].append(task)
        systems: dict[str, SystemSummary] = {}
        runs: list[Run] = []
        for name, system_tasks in tasks.items():
            answers: list[BoundRecord | Run] = [
                self.bounds[name],
                *(self.runs[task] for task in system_tasks),
            ]
            best = min(answers, key=lambda answer: math.inf if answer.objective is None else answer.objective)
            bound_record = _checked_bound(self.bounds[name], best.objective)
            by_method: dict[str, list[Run]] = {method: [] for method in plan.methods}
            for task in system_tasks:
                by_method[task.method].append(self._judged(task, bound_record, best.objective))
            systems[name] = self._system_summary(bound_record, best, by_method)
            runs += chain.from_iterable(by_method.values())
        costs = [
            {name: own.objectives for name, own in system.methods.items()} for system in systems.values()
        ]
        versions = {package: tuple(sorted(seen)) for package, seen in self._versions.items()}
        if mixed := [
            f"{package} {' and '.join(seen)}" for package, seen in versions.items() if len(seen) > 1
        ]:
            message = f"the runs were made with {'; '.join(mixed)}, so a repeat may differ"
            warnings.warn(message, InputWarning, stacklevel=3)
        return Findings(
            seed=plan.seed,
            evaluations=plan.evaluations,
            tolerance=plan.tolerance,
            time_limit=plan.description["time_limit"],
            bound_time_limit=plan.description["bound_time_limit"],
            systems=systems,
            friedman=friedman_test(costs) if len(systems) > 1 and len(plan.methods) > 1 else None,
            versions=versions,
            runs=tuple(runs),
            checkpoints=self._checkpoints,
        )

    def _system_summary(
        self, bound_record: BoundRecord, best: BoundRecord | Run, runs: Mapping[str, Sequence[Run]]
    ) -> SystemSummary:
        problem, bound = self._plan.systems[bound_record.system], bound_record.lower_bound
        methods = {
            key: _method_summary(
                own, self._parameters.get((bound_record.system, key)), self._plan.methods[key].discounts
            )
            for key, own in runs.items()
        }
        return SystemSummary(
            problem=problem,
            units=len(problem.units),
            demand=problem.demand,
            features=problem.features,
            valve_origin=problem.valve_origin,
            status=bound_record.status,
            lower_bound=bound if bound is None or best.objective is None else min(bound, best.objective),
            best_cost=best.cost,
            best_objective=best.objective,
            success_against="bound" if bound_record.status == "optimal" else "best known",
            message=bound_record.message,
            methods=methods,
            pairwise=pairwise_tests({key: own.objectives for key, own in methods.items()}),
            left_out=problem.left_out,
        )


def _checked_bound(bound_record: BoundRecord, best: float | None) -> BoundRecord:
    """A feasible cost below a bound shows a fault in the solver, and then no gap to that bound stands."""
    bound = math.inf if bound_record.status == "infeasible" else bound_record.lower_bound
    if best is None or bound is None or relative_gap(best, bound) >= -TIE:
        return bound_record
    message = f"{bound_record.system}: the cost {best!r} is below the bound {bound!r}, which is discarded"
    warnings.warn(message, InputWarning, stacklevel=4)
    return replace(bound_record, status="unknown", lower_bound=None, message=message)


def _method_summary(
    runs: Sequence[Run], parameters: Mapping[str, Any] | None, discounts: tuple[str, ...]
) -> MethodSummary:
    costs = [run.objective for run in runs if run.objective is not None]
    gaps = [run.gap for run in runs if run.gap is not None]
    distances = [run.distance for run in runs if run.distance is not None]
    reached = [run.evaluations_to_success for run in runs if run.evaluations_to_success is not None]
    spent = [run.evaluations for run in runs if run.evaluations is not None]
    seconds = [run.seconds for run in runs if run.seconds is not None]
    return MethodSummary(
        runs=len(runs),
        feasible=len(costs),
        infeasible=sum(run.status == "infeasible" for run in runs),
        failed=sum(run.status == "failed" for run in runs),
        seeds=tuple(run.seed for run in runs),
        costs=tuple(run.cost for run in runs),
        emissions=tuple(run.emission for run in runs),
        objectives=tuple(run.objective for run in runs),
        best=min(costs, default=None),
        mean=statistics.mean(costs) if costs else None,
        median=statistics.median(costs) if costs else None,
        worst=max(costs, default=None),
        std=statistics.stdev(costs) if len(costs) > 1 else 0.0 if costs else None,
        best_gap=min(gaps, default=None),
        mean_gap=statistics.mean(gaps) if gaps else None,
        worst_gap=max(gaps, default=None),
        best_distance=min(distances, default=None),
        mean_distance=statistics.mean(distances) if distances else None,
        worst_distance=max(distances, default=None),
        success_rate=sum(run.success for run in runs) / len(runs),
        evaluations_to_success=statistics.median(reached) if reached else None,
        evaluations=statistics.fmean(spent) if spent else None,
        seconds=statistics.fmean(seconds) if seconds else None,
        parameters=parameters,
        discounts=discounts,
        messages=dict(Counter(run.message for run in runs if run.message)),
    )
