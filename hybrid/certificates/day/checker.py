"""Replays the branch-and-bound tree of a day, trusting no step. docs/days.md gives the argument.

A leaf has one of three Lagrangian bounds. `hours` dualises all that joins the hours, and leaves a tree for
each hour. `paths` dualises all that joins the units, and leaves a cheapest path for each unit. `segments`
dualises the ramps between runs of hours, and leaves a tree like this one for each run.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from edmodel import Problem
from hybrid.certificates.arithmetic import down, exact, precise, rounded, up
from hybrid.certificates.curves import Curve
from hybrid.certificates.day.hours import Fill, Hour, check_tree
from hybrid.certificates.day.lagrangian import dualised
from hybrid.certificates.day.shape import steps_of
from hybrid.certificates.day.units import Ranges, units_of, whole_day
from hybrid.certificates.day.workers import run_checks
from hybrid.certificates.losses import SplitLosses
from hybrid.certificates.replay import EVERYWHERE, Range, Rejected, Step, place_of
from hybrid.certificates.sides import side_constraints

Box = list[Ranges]
Multipliers = list[tuple[int, fmpq]]
"""Those that are not zero, each with the number of its side constraint."""

_STEPS_A_WORKER = 40_000
"""Fewer are checked in less time than a worker takes to start."""
_CHARACTERS_A_PACKED_STEP = 20
_LEAST_CLAIM = 1e-250
"""Of those above zero. The margins are shares of the terms, so they miss underflow if all terms are tiny."""


def check_day(problem: Problem, certificate: dict[str, Any], progress: Callable[[float], None]) -> None:
    """Raise Rejected unless the steps prove the claim. The certificate's shape must be right."""
    if 0 < (certificate["lower_bound"] or 0) < _LEAST_CLAIM:
        raise Rejected("its claim is too near zero to check")
    with _checking():
        proofs = _Day(problem, certificate).replay()
    steps = [0, *accumulate(proof.size for proof in proofs)]
    checks = [proof.check for proof in proofs]
    run_checks(checks, steps[-1] // _STEPS_A_WORKER, lambda passed: progress(steps[passed] / steps[-1]))


@contextmanager
def _checking(where: str = "") -> Iterator[None]:
    """An overflow or a NaN could hide a cheap output from a minimum, so none is let pass."""
    try:
        with precise(), np.errstate(all="raise", under="ignore"):
            yield
    except (FloatingPointError, OverflowError):
        raise Rejected(f"{where}its numbers are too large to check") from None
    except Rejected as fault:
        raise Rejected(f"{where}{fault}") from None


class _HourProof(NamedTuple):
    """A part of the certificate that is checked on its own."""

    where: str
    hour: Hour
    given: Step
    """It has `steps` or `packed`."""
    claim: float

    @property
    def size(self) -> int:
        """About how many steps it has."""
        return (
            1
            + len(self.given.get("steps", ()))
            + len(self.given.get("packed", "")) // _CHARACTERS_A_PACKED_STEP
        )

    def after(self, where: str) -> "_HourProof":
        return self._replace(where=where + self.where)

    def check(self) -> None:
        with _checking(self.where):
            check_tree(self.hour, steps_of(self.given, len(self.hour.box)), self.claim)


class _Goal(NamedTuple):
    """What a tree must prove: of the whole day, or of a segment with some terms added."""

    bound: float
    first_hour: int = 0
    fills: Mapping[int, dict[int, list[Fill]]] = {}


class _Day:
    def __init__(self, problem: Problem, certificate: dict[str, Any]) -> None:
        self.problem, self.certificate, self.sides = problem, certificate, side_constraints(problem)
        self.units, self.losses = (
            units_of(problem, self.sides),
            None if problem.losses is None else SplitLosses(problem.losses, certificate),
        )
        self.hourly = [k for k, side in enumerate(self.sides) if side.scope == "hour"]
        limits = [[rounded(self.sides[k].limits[hour]) for k in self.hourly] for hour in range(problem.hours)]
        self.limits = np.array(limits)

    def replay(self) -> list[_HourProof]:
        """Checks all but the hours' own trees, which it returns."""
        claim, root = self.certificate["lower_bound"], whole_day(self.problem, self.units)
        self.check_sorted(root)
        if claim is None and root is not None:
            # No schedule at all is claimed by claiming more than any could cost.
            claim = math.fsum(self.above_objective(root, hour, hour) for hour in range(self.problem.hours))
        return self.replay_tree(self.certificate["steps"], root, _Goal(claim))

    def replay_tree(self, steps: list[Step], root: Box | None, goal: _Goal) -> list[_HourProof]:
        """Each step but a split closes a box."""
        waiting, proofs = [root], []
        for number, step in enumerate(steps, start=1):
            if not waiting:
                raise Rejected(f"the tree ends at step {number - 1}, but more steps follow")
            box = waiting.pop()
            with _checking(where := f"step {number} fails: "):
                if step["step"] == "split":
                    waiting += self.halves(box, step)
                elif box is not None:
                    proofs += [own.after(where) for own in self.close(box, step, goal)]
        if waiting:
            raise Rejected("the leaves do not cover every schedule")
        return proofs

    def check_sorted(self, root: Box | None) -> None:
        """Some optimum runs each group of identical units in order, in every hour.

        Sorting an hour changes no cost or sum. If no output moves by more than a ramp, nor does the k-th
        largest.
        """
        for group in self.certificate.get("sorted", ()) if root else ():
            if self.losses is not None or len({(id(self.units[k]), root and root[k]) for k in group}) > 1:
                raise Rejected("units that are `sorted` must be identical, and have no losses")

    def halves(self, box: Box | None, step: Step) -> list[Box | None]:
        """The upper and the lower. Both hold the dividing place, so nothing is lost."""
        unit, place = step["unit"], place_of(step)
        group = next((own for own in self.certificate.get("sorted", ()) if unit in own), [unit])
        upper = self.narrowed(box, step["hour"], group[: group.index(unit) + 1], (place, EVERYWHERE[1]))
        return [upper, self.narrowed(box, step["hour"], group[group.index(unit) :], (EVERYWHERE[0], place))]

    def narrowed(self, box: Box | None, hour: int, units: list[int], places: Range) -> Box | None:
        for unit in units:
            if box is not None:
                lowest, highest = box[unit][hour]
                kept = max(lowest, places[0]), min(highest, places[1])
                ranges = self.units[unit].propagated((*box[unit][:hour], kept, *box[unit][hour + 1 :]))
                box = None if ranges is None else [*box[:unit], ranges, *box[unit + 1 :]]
        return box

    def close(self, box: Box, step: Step, goal: _Goal) -> list[_HourProof]:
        """The proofs of hours on which it still depends that the box reaches the goal."""
        if step["step"] == "leaf":
            raise Rejected("its box is not empty")
        if step["step"] == "void":
            index, hour = step["hour"], goal.first_hour + step["hour"]
            bound = self.above_objective(box, index, hour)
            return [_HourProof(f"in hour {hour + 1}, ", self.hour(box, index, hour, [], {}), step, bound)]
        (daily, total), proofs = self.daily_multipliers(step), []
        if step["step"] == "paths":
            if math.inf in (summands := self.along_paths(box, daily, step)):
                return []  # A unit has no path at all.
        elif step["step"] == "segments":
            proofs, summands = self.in_segments(box, step), [own["bound"] for own in step["segments"]]
        else:
            fills, summands = self.fills(step["bands"]), [own["bound"] for own in step["hours"]]
            for index, given in enumerate(step["hours"]):
                hour = goal.first_hour + index
                for unit, shared in goal.fills.get(hour, {}).items():
                    fills[index][unit] += shared
                own = self.hour(box, index, hour, daily[hour], fills[index])
                proofs.append(_HourProof(f"in hour {hour + 1}, ", own, given, given["bound"]))
        if total + sum(map(exact, summands)) < exact(goal.bound):
            raise Rejected("its bound is below the claim")
        return proofs

    def in_segments(self, box: Box, step: Step) -> list[_HourProof]:
        """Each hour is in one segment, so each term of the bands is added in every leaf of one tree."""
        fills, first, proofs = self.fills(step["bands"]), 0, []
        for number, segment in enumerate(step["segments"], start=1):
            root = [ranges[first : first + segment["length"]] for ranges in box]
            with _checking(where := f"in segment {number}, "):
                found = self.replay_tree(segment["steps"], root, _Goal(segment["bound"], first, fills))
            proofs += [own.after(where) for own in found]
            first += segment["length"]
        return proofs

    def hour(self, box: Box, index: int, hour: int, daily: Multipliers, fills: dict[int, list[Fill]]) -> Hour:
        """`index` is the hour's place in the box, which may be a segment's."""
        curves, places = [unit.curves[hour] for unit in self.units], [ranges[index] for ranges in box]
        demand, limits = self.problem.demands[hour], self.limits[hour]
        return Hour(curves, places, demand, self.losses, limits, self.hourly, daily, fills)

    def above_objective(self, box: Box, index: int, hour: int) -> float:
        """More than the hour's objective can be."""
        known = {
            (id(unit), ranges[index]): unit.curves[hour] for unit, ranges in zip(self.units, box, strict=True)
        }
        sizes = {key: float(curve.largest_objective(key[1])) for key, curve in known.items()}
        total = math.fsum(
            sizes[id(unit), ranges[index]] for unit, ranges in zip(self.units, box, strict=True)
        )
        return 1.25 * total if total > 0 else 2.0**-20

    def daily_multipliers(self, step: Step) -> tuple[list[Multipliers], fmpq]:
        """Adding μ·(Σ terms − limit) raises no schedule's objective. Each hour's share, and the constant."""
        # A constraint's last limit is on the sum up to the last hour, and any others on those before it.
        rows = [
            (k, last_hour, limit)
            for k, side in enumerate(self.sides)
            if side.scope != "hour"
            for last_hour, limit in enumerate(side.limits, start=self.problem.hours - len(side.limits))
        ]
        single = step.get("cap_multiplier")
        given = step.get("daily", [single] if single else [0.0] * len(rows))
        if len(given) != len(rows):
            raise Rejected(
                f"it prices {len(given)} of the limits on sums over hours, and there are {len(rows)}"
            )
        by_last_hour, constant = defaultdict(list), fmpq(0)
        for (k, last_hour, limit), multiplier in zip(rows, map(exact, given), strict=True):
            if multiplier:
                by_last_hour[last_hour].append((k, multiplier))
                constant -= multiplier * limit
        # An hour's terms count in every sum that ends then or later.
        sums: dict[int, fmpq] = defaultdict(fmpq)
        shares = []
        for hour in reversed(range(self.problem.hours)):
            for k, multiplier in by_last_hour[hour]:
                sums[k] += multiplier
            shares.append(list(sums.items()))
        return shares[::-1], constant

    def fills(self, bands: list[dict[str, Any]]) -> dict[int, dict[int, list[Fill]]]:
        """By hour and unit: terms that sum to at most zero for every schedule within the ramps."""
        fills: dict[int, dict[int, list[Fill]]] = defaultdict(lambda: defaultdict(list))
        for band in bands:
            unit, start, end, multiplier = band["unit"], band["start"], band["end"], band["multiplier"]
            ramp = self.units[unit].ramp_up if band["higher"] > band["lower"] else self.units[unit].ramp_down
            if ramp == math.inf:
                raise Rejected(f"it prices a ramp that unit {unit + 1} does not have")
            # The higher hour's band is rounded inward, which can only lower its term.
            raised = up(start + up(ramp))
            fills[band["higher"]][unit].append(Fill(raised, max(raised, down(end + ramp)), multiplier))
            fills[band["lower"]][unit].append(Fill(start, end, -multiplier))
        return fills

    def along_paths(self, box: Box, daily: list[Multipliers], step: Step) -> list[float]:
        """The summands of the bound: each hour's constant, and each unit's cheapest path."""
        from hybrid.certificates.day.paths import least_path  # It alone needs SciPy.

        reach = np.array([max(abs(place[1]) for places in ranges for place in places) for ranges in box])
        dual = dualised(step["hours"], np.array(self.problem.demands), self.limits, self.losses, reach)
        multipliers = [
            own + [(self.hourly[k], exact(sides[hour])) for k, sides in dual.sides.items() if sides[hour]]
            for hour, own in enumerate(daily)
        ]
        known: dict[object, float] = {}
        summands: list[float] = dual.constant.tolist()
        for index, (unit, ranges, grid) in enumerate(zip(self.units, box, step["grid_of"], strict=True)):
            key = (id(unit), ranges, grid) if self.losses is None else index
            if key not in known:
                terms = map(Curve.added, unit.curves, multipliers)
                added = list(zip(dual.linear[:, index], dual.quadratic[:, index], terms, strict=True))
                known[key] = least_path(unit, ranges, step["grids"][grid], added)
            summands.append(known[key])
        return summands
