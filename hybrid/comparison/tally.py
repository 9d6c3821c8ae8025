"""From records to statistics."""

import statistics
import sys
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edmodel import InputWarning
from edmodel.problem import single_demand
from hybrid.comparison.contenders import BuiltIn
from hybrid.comparison.plan import Plan, Task
from hybrid.comparison.ranking import friedman_test, pairwise_tests
from hybrid.comparison.records import BoundRecord, Record, RunRecord
from hybrid.findings import TIE, Findings, MethodSummary, Run, SystemSummary
from hybrid.result import relative_gap

_MARKS = 150


class Tally:
    """Gathers records as they come. It keeps a fixed sample of each trace, so its memory stays small."""

    def __init__(self, plan: Plan) -> None:
        self.bounds: dict[str, BoundRecord] = {}
        self.runs: dict[Task, Run] = {}
        self._plan = plan
        self._tasks = frozenset(plan.tasks())
        self._parameters: dict[tuple[str, str], Mapping[str, Any]] = {}
        self._versions: dict[str, set[str]] = {}
        self._checkpoints = np.unique(
            np.geomspace(min(10, plan.evaluations), plan.evaluations, _MARKS).round()
        )

    def add(self, record: Record) -> None:
        """Take a record. A run whose system has no bound yet is left out, and so is done again."""
        if isinstance(record, BoundRecord):
            self.bounds.setdefault(record.system, record)
            return
        task = Task(record.system, record.method, record.run, record.seed)
        if task not in self._tasks or task in self.runs or record.system not in self.bounds:
            return
        self.runs[task] = self._run(record, self.bounds[record.system].lower_bound)
        if record.parameters is not None:
            contender = self._plan.contenders[record.method]
            # A record does not name the parameters that are younger than it.
            given = contender.settings if isinstance(contender, BuiltIn) else {}
            younger = {name: value for name, value in given.items() if name not in record.parameters}
            self._parameters[record.system, record.method] = record.parameters | younger
        for package, version in record.versions.items():
            self._versions.setdefault(package, set()).add(version)

    def _run(self, record: RunRecord, bound: float | None) -> Run:
        gap = None if record.cost is None or bound is None else max(0.0, relative_gap(record.cost, bound))
        success = gap is not None and gap <= self._plan.tolerance
        spent, costs = np.array(record.trace, dtype=np.float64).reshape(-1, 2).T
        reached = None
        if success and bound is not None:
            within = spent[costs - bound <= self._plan.tolerance * np.maximum(1.0, np.abs(costs))]
            reached = float(within[0]) if len(within) else record.evaluations
        convergence = None
        if record.seed is not None:
            convergence = np.append(np.inf, costs)[np.searchsorted(spent, self._checkpoints, side="right")]
        return Run(
            system=sys.intern(record.system),
            method=sys.intern(record.method),
            run=record.run,
            seed=record.seed,
            status=record.status,
            cost=record.cost,
            gap=gap,
            success=success,
            evaluations=record.evaluations,
            evaluations_to_success=reached,
            seconds=record.seconds,
            message=sys.intern(record.message),
            traceback=sys.intern(record.traceback),
            dispatch=None if record.dispatch is None else np.array(record.dispatch),
            convergence=convergence,
        )

    def _discard_false_bounds(self) -> None:
        """A feasible cost below a bound shows a fault in the solver, and then no gap to that bound stands."""
        for run in self.runs.values():
            proof = self.bounds[run.system]
            bound = proof.lower_bound
            if run.cost is not None and bound is not None and relative_gap(run.cost, bound) < -TIE:
                message = (
                    f"{run.system}: the cost {run.cost!r} is below the bound {bound!r}, which is discarded"
                )
                warnings.warn(message, InputWarning, stacklevel=4)
                self.bounds[run.system] = replace(proof, status="unknown", lower_bound=None, message=message)
        for task, run in self.runs.items():
            if self.bounds[run.system].lower_bound is None:
                self.runs[task] = replace(run, gap=None, success=False, evaluations_to_success=None)

    def findings(self) -> Findings:
        self._discard_false_bounds()
        plan = self._plan
        grouped: dict[str, dict[str, list[Run]]] = {
            system: {method: [] for method in plan.contenders} for system in plan.systems
        }
        for task in plan.tasks():
            grouped[task.system][task.method].append(self.runs[task])
        systems = {name: self._system(name, methods) for name, methods in grouped.items()}
        costs = [{name: own.costs for name, own in system.methods.items()} for system in systems.values()]
        versions = {package: tuple(sorted(seen)) for package, seen in self._versions.items()}
        if mixed := [f"{package} {' and '.join(seen)}" for package, seen in versions.items() if seen[1:]]:
            message = f"the runs were made with {'; '.join(mixed)}, so a repeat may differ"
            warnings.warn(message, InputWarning, stacklevel=3)
        return Findings(
            seed=plan.seed,
            evaluations=plan.evaluations,
            tolerance=plan.tolerance,
            time_limit=plan.stated_time_limit,
            systems=systems,
            friedman=friedman_test(costs) if len(systems) > 1 and len(plan.contenders) > 1 else None,
            versions=versions,
            runs=tuple(run for methods in grouped.values() for runs in methods.values() for run in runs),
            checkpoints=self._checkpoints,
        )

    def _system(self, name: str, runs: Mapping[str, Sequence[Run]]) -> SystemSummary:
        problem, proof = self._plan.systems[name], self.bounds[name]
        methods = {
            key: _method(own, self._parameters.get((name, key)), self._plan.contenders[key].discounts)
            for key, own in runs.items()
        }
        found = [cost for cost in (proof.cost, *(own.best for own in methods.values())) if cost is not None]
        best, bound = min(found, default=None), proof.lower_bound
        return SystemSummary(
            units=len(problem.units),
            demand=single_demand(problem),
            features=problem.features,
            valve_origin=problem.valve_origin,
            status=proof.status,
            lower_bound=bound if bound is None or best is None else min(bound, best),
            best_cost=best,
            message=proof.message,
            methods=methods,
            pairwise=pairwise_tests({key: own.costs for key, own in methods.items()}),
        )


def _method(
    runs: Sequence[Run], parameters: Mapping[str, Any] | None, discounts: tuple[str, ...]
) -> MethodSummary:
    costs = [run.cost for run in runs if run.cost is not None]
    gaps = [run.gap for run in runs if run.gap is not None]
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
        best=min(costs, default=None),
        mean=statistics.mean(costs) if costs else None,
        median=statistics.median(costs) if costs else None,
        worst=max(costs, default=None),
        std=statistics.stdev(costs) if len(costs) > 1 else 0.0 if costs else None,
        best_gap=min(gaps, default=None),
        mean_gap=statistics.mean(gaps) if gaps else None,
        worst_gap=max(gaps, default=None),
        success_rate=sum(run.success for run in runs) / len(runs),
        evaluations_to_success=statistics.median(reached) if reached else None,
        evaluations=statistics.fmean(spent) if spent else None,
        seconds=statistics.fmean(seconds) if seconds else None,
        parameters=parameters,
        discounts=discounts,
        messages=dict(Counter(run.message for run in runs if run.message)),
    )
