"""What runs when: a first bound and schedule, then the tree, annealing and the units' Lagrangian in turns.

Turns go by counted work and never by the clock, so a solve is the same on every run up to where it stops.
"""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.compiled.problem import compiled_problem, sizes_of
from edmodel.compiled.schedules import ALLOWED_MISS, objective_of, within_ramps
from edmodel.compiled.uncompiled.policy import end_attempt
from edmodel.problem import arrays_of
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import no_multipliers, ramp_multipliers
from hybrid.exact.day.boxes import whole_box
from hybrid.exact.day.columns import cold_start
from hybrid.exact.day.hourly_lagrangian import HourlyLagrangian
from hybrid.exact.day.incumbent import Incumbent
from hybrid.exact.day.nodes import SharedState
from hybrid.exact.day.proof import loss_keys, segments_step, tree_steps, unit_lagrangian_step
from hybrid.exact.day.segments import Decomposition
from hybrid.exact.day.symmetry import groups_of
from hybrid.exact.day.threads import Threads
from hybrid.exact.day.tree import Tree
from hybrid.exact.day.unit_lagrangian import UnitLagrangian
from hybrid.local.day.descent import balance_by_penalties, repair_schedule
from hybrid.local.day.slp import MOST_OUTPUTS_FOR_SLP, solve_slp, violation_of
from hybrid.running.turns import Steps, mapped, take_turns


def has_convex_costs(problem: Problem) -> bool:
    spans = arrays_of(problem).free_spans
    return (
        len(spans.lo) == len(problem.units)
        and not spans.amplitude.any()
        and bool((spans.quadratic >= 0).all())
    )


class DaySearch:
    """The `Search` of exact/driver.py."""

    seconds_between_reports = 0.05

    def __init__(
        self,
        problem: Problem,
        gap: float,
        *,
        start: Floats | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """No unit may be stuck. `check` is called within long steps, and may raise to end the search."""
        day = compiled_problem(problem)
        self.box, self._start, self._gap = whole_box(day, groups_of(problem)), start, min(gap, 0.5)
        self.day = day = day._replace(floor=self.box.lo, ceiling=self.box.hi)
        size = sizes_of(day).objective
        self.infeasible_bound = 4.0 * size or 1.0
        """No schedule's objective is this high, so a bound that reaches it proves that there is none."""
        self.rounding_margin = 1e-12 * size
        # An objective near zero is measured against 1, or less if all terms are small.
        self._least_scale = min(1.0, 1e-3 * size or 1.0)
        self._is_convex = has_convex_costs(problem)
        self._is_small = day.floor.size <= tuning.SMALL_OUTPUTS
        self._is_medium = (
            day.floor.size <= tuning.MEDIUM_OUTPUTS and len(problem.units) <= tuning.MEDIUM_UNITS
        )
        hour_work = (
            tuning.FIRST_HOUR_WORK if self._is_small or self._is_medium else tuning.FIRST_LARGE_HOUR_WORK
        )
        self.incumbent, lagrangian = Incumbent(day, self.box.groups), HourlyLagrangian(day, problem)
        self.shared = SharedState(day, lagrangian, self.incumbent, self._cutoff, hour_work)
        self._threads = Threads()
        self.tree = Tree(self.shared, self.box, self._threads)
        self.decomposition = Decomposition(self.shared, self.box, self._threads)
        self.unit_lagrangian = UnitLagrangian(day, problem, lagrangian.diagonals, check)

    def _cutoff(self, objective: float) -> float:
        """A tenth of the gap is kept back for rounding."""
        if objective == math.inf:
            return self.infeasible_bound
        return objective - max(0.9 * self._gap * max(abs(objective), self._least_scale), self.rounding_margin)

    @property
    def objective(self) -> float:
        return self.incumbent.objective

    @property
    def outputs(self) -> Floats | None:
        return self.incumbent.schedule

    @property
    def bound(self) -> float:
        return min(max(self._hourly_bound, self.unit_lagrangian.bound), self.objective, self.infeasible_bound)

    @property
    def _hourly_bound(self) -> float:
        return max(self.tree.bound, self.decomposition.bound)

    @property
    def closed(self) -> bool:
        return self.bound >= self.shared.cutoff()

    @property
    def infeasible(self) -> bool:
        return self.outputs is None and self.closed

    @property
    def nodes(self) -> int:
        return self.tree.nodes + self.decomposition.nodes

    @property
    def proof_is_full(self) -> bool:
        if self.tree.bound >= self.bound:
            return self.shared.proof_size > tuning.LARGEST_PROOF
        return self.decomposition.bound >= self.bound and self.decomposition.proof_size > tuning.LARGEST_PROOF

    def proof(self, claim: float) -> dict[str, Any]:
        keys = loss_keys(self.shared.lagrangian.diagonals)
        if self._hourly_bound < claim:
            return keys | {"steps": [unit_lagrangian_step(self.day, self.unit_lagrangian)]}
        if groups := self.box.groups.of_several():
            keys |= {"format": 3, "sorted": [group.tolist() for group in groups]}
        if self.tree.bound < claim:
            return keys | {"format": 3, "steps": [segments_step(self.decomposition)]}
        return keys | {
            "steps": tree_steps(self.shared, self.tree.root, self.box, claim, self.shared.proof_size)
        }

    def steps(self) -> Steps[None]:
        day, incumbent, root = self.day, self.incumbent, self.tree.root
        if self._start is not None:
            incumbent.offer(self._start)
        unjoined = yield from self.shared.raise_bound(root, self.box, no_multipliers(day))
        yield 0
        if unjoined.infeasible_hour is not None:
            return
        incumbent.offer(unjoined.dispatches)
        # Where the hours' own optima obey the ramps, only their searches need more work.
        is_easy = self._is_small or objective_of(day, unjoined.dispatches) < math.inf
        if self._start is not None:
            yield from incumbent.improve(self._start)
        if self._is_convex and day.floor.size <= MOST_OUTPUTS_FOR_SLP:
            # A local optimum is then mostly the optimum, and its multipliers prove it.
            incumbent.offer_local_optimum((yield from solve_slp(day, unjoined.dispatches)))
            yield from self._price_local_optimum()
        if self._is_small:
            yield from incumbent.improve(unjoined.dispatches)
        elif not is_easy:
            yield from self._first_schedule(unjoined.dispatches)
            yield from self.unit_lagrangian.maximise(tuning.SMOOTHING_STAGES[: tuning.QUICK_STAGES])
            yield 0
            yield from self._lagrangian_heuristic()
        if incumbent.schedule is None:
            yield from self._phase_one(within_ramps(day, unjoined.dispatches))
        yield from self._price_local_optimum()

        if not self.closed:
            end_attempt()  # Only the root of a small day is solved uncompiled.
        shares = tuning.MEDIUM_SHARES if self._is_medium else tuning.LARGE_SHARES
        tasks = (self._branch_and_price(), self._annealing(), self._refine_unit_lagrangian(is_easy))
        yield from take_turns(*zip(tasks, tuning.SMALL_SHARES if is_easy else shares, strict=True))

    def _branch_and_price(self) -> Steps[None]:
        evidence = self.tree.root.evidence
        start = cold_start(self.day, no_multipliers(self.day) if evidence is None else evidence.multipliers)
        with closing(self._threads):
            if (root := (yield from self.tree.explore_root(start))) is not None:
                yield from self.tree.explore_rest(tuning.WORK_BEFORE_SEGMENTS)
                if self.tree.is_open:
                    yield from self.decomposition.search(root)
            yield from self.tree.explore_rest()

    def _price_local_optimum(self) -> Steps[None]:
        if (local := self.incumbent.local_optimum) is not None:
            multipliers = ramp_multipliers(
                self.day, self.box.groups.averaged(local.ramp_prices), local.daily_prices
            )
            yield from self.shared.raise_bound(self.tree.root, self.box, multipliers)
        yield 0

    def _first_schedule(self, wanted: Floats) -> Steps[None]:
        """Found quickly, and not optimised. Tight ramps need SLP, which moves all units at once."""
        schedule = yield from self._balanced(wanted, first_weight=1e5, growth=3.0)
        if (
            not self.incumbent.offer(schedule)
            and self.outputs is None
            and schedule.size <= tuning.MOST_OUTPUTS_TO_REPAIR
        ):
            self.incumbent.offer((yield from repair_schedule(self.day, self.incumbent.workspace, schedule)))
        yield 0

    def _annealing(self) -> Steps[None]:
        """Its work counts for more, the longer it is since the incumbent improved."""
        objective, fruitless = math.inf, 0

        def counted(work: int) -> int:
            nonlocal objective, fruitless
            fruitless = 0 if self.objective < objective else fruitless + work
            objective = self.objective
            return work * (1 + fruitless // (tuning.ANNEALING_PATIENCE * self.day.floor.size))

        return mapped(self.incumbent.anneal(), counted)

    def _refine_unit_lagrangian(self, is_easy: bool) -> Steps[None]:
        if is_easy:
            yield tuning.UNIT_LAGRANGIAN_DELAY
        done = 0 if self.unit_lagrangian.evidence is None else tuning.QUICK_STAGES
        for stage in tuning.SMOOTHING_STAGES[done:]:
            if is_easy and done and self.unit_lagrangian.bound < self._hourly_bound:
                return  # It will not catch up.
            yield from self.unit_lagrangian.maximise([stage])
            done += 1
        for _ in range(1 if is_easy else 3):
            yield from self._lagrangian_heuristic()

    def _lagrangian_heuristic(self) -> Steps[None]:
        """A schedule from the units' mean paths and their multipliers."""
        incumbent, mean = self.incumbent, self.unit_lagrangian.mean
        # A slowly growing penalty gives a better schedule, where there is time for it.
        growth = 1.3 if mean.size <= MOST_OUTPUTS_FOR_SLP and incumbent.schedule is not None else 3.0
        schedule = yield from self._balanced(mean, first_weight=0.1 / mean.shape[1], growth=growth)
        if not incumbent.daily_prices.any():
            incumbent.daily_prices = self.unit_lagrangian.prices.of_daily
        yield from incumbent.improve(schedule)

    def _balanced(self, wanted: Floats, *, first_weight: float, growth: float) -> Steps[Floats]:
        schedule, prices = within_ramps(self.day, wanted), self.unit_lagrangian.prices
        yield from balance_by_penalties(
            self.day, self.incumbent.workspace, schedule, prices, first_weight=first_weight, growth=growth
        )
        return schedule

    def _phase_one(self, start: Floats) -> Steps[None]:
        """Minimising the violation, with zones left out, gives a better start or a proof of infeasibility."""
        day = self.day
        nearest = yield from solve_slp(day, start, cost_free=True)
        if (violation := violation_of(day, nearest.schedule)) > ALLOWED_MISS:
            ray = ramp_multipliers(day, self.box.groups.averaged(nearest.ramp_prices), nearest.daily_prices)
            yield from self.shared.refute(self.tree.root, self.box, ray, day.typical_price * violation)
            yield 0
        yield from self.incumbent.improve(nearest.schedule)
