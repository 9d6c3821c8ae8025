"""Replays a day's certificate, trusting none of it. docs/days.md gives the argument."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from edmodel import Problem
from hybrid.certificates.day_curves import Fill, HourCurve
from hybrid.certificates.day_paths import least_path
from hybrid.certificates.day_shape import steps_of
from hybrid.certificates.day_units import Path, down, units_of, up, whole_day
from hybrid.certificates.replay import EVERYWHERE, Range, Rejected, Replay, Terms, precise
from hybrid.certificates.sides import UnitSides, side_limits
from hybrid.certificates.spans import hourly_reserves

Box = list[Path]


def check_day(problem: Problem, certificate: dict[str, Any]) -> None:
    """Raise Rejected unless the steps prove the claim. The certificate's shape must be right."""
    try:
        # An overflow or a NaN could hide a cheap output from a minimum, so none is let pass.
        with precise(), np.errstate(over="raise", invalid="raise"):
            _DayChecker(problem, certificate).replay()
    except (FloatingPointError, OverflowError):
        raise Rejected("its numbers are too large to check") from None


class _DayChecker:
    def __init__(self, problem: Problem, certificate: dict[str, Any]) -> None:
        self.problem, self.certificate, self.units = problem, certificate, units_of(problem)
        self.reserves = hourly_reserves(problem)

    def replay(self) -> None:
        """Depth first. A split goes on with its lower half, and every other step closes the current box."""
        steps, claim = self.certificate["steps"], self.certificate["lower_bound"]
        waiting: list[Box | None] = [root := whole_day(self.problem, self.units)]
        if claim is None and root is not None:
            # No schedule at all is claimed by claiming more than any could cost.
            claim = sum(self.dearest(root, hour) for hour in range(self.problem.hours))
        for number, step in enumerate(steps, start=1):
            if not waiting:
                raise Rejected(f"the tree ends at step {number - 1}, but more steps follow")
            box = waiting.pop()
            try:
                if step["step"] == "split":
                    waiting += self.halves(box, step)
                elif box is not None and not self.bound(box, step) >= claim:
                    raise Rejected("its bound is below the claim")
            except Rejected as fault:
                raise Rejected(f"step {number} fails: {fault}") from None
        if waiting:
            raise Rejected("the leaves do not cover every schedule")

    def halves(self, box: Box | None, step: dict[str, Any]) -> list[Box | None]:
        """The upper and the lower. Both hold the dividing place, so nothing is lost."""
        if box is None:
            return [None, None]
        hour, unit, place = (
            step["hour"],
            step["unit"],
            (step["span"], math.inf if step["at"] is None else step["at"]),
        )
        lowest, highest = box[unit][hour]
        found: list[Box | None] = []
        for places in ((max(lowest, place), highest), (lowest, min(highest, place))):
            path = self.units[unit].carried((*box[unit][:hour], places, *box[unit][hour + 1 :]))
            found.append(None if path is None else [*box[:unit], path, *box[unit + 1 :]])
        return found

    def bound(self, box: Box, step: dict[str, Any]) -> arb:
        if step["step"] == "leaf":
            raise Rejected("its box is not empty")
        sides, total = self.priced(step.get("cap_multiplier", 0.0))
        if step["step"] == "void":
            self.prove_hour(box, step["hour"], sides, {}, step["steps"], self.dearest(box, step["hour"]))
            return arb.pos_inf()
        if step["step"] == "paths":
            return total + self.along_paths(box, sides, step)
        fills = self.fills(step["bands"])
        for hour, proof in enumerate(step["hours"]):
            try:
                steps = steps_of(proof, len(self.units))
            except ValueError as fault:
                raise Rejected(f"the packed steps of hour {hour + 1} are malformed: {fault}") from None
            self.prove_hour(box, hour, sides, fills[hour], steps, arb(proof["bound"]))
            total += proof["bound"]
        return total

    def dearest(self, box: Box, hour: int) -> arb:
        """More than the hour's objective can be."""
        known = {(id(unit), path[hour]): unit for unit, path in zip(self.units, box, strict=True)}
        sizes = {key: unit.dearest(key[1]) for key, unit in known.items()}
        total = sum(sizes[id(unit), path[hour]] for unit, path in zip(self.units, box, strict=True))
        return arb(1.25 * total if total > 0 else 2.0**-20).upper()

    def priced(self, multiplier: float) -> tuple[list[UnitSides], arb]:
        """Adding multiplier·(emission − cap) raises no schedule's objective. The units, and the constant."""
        sides = [unit.sides for unit in self.units]
        if multiplier == 0:
            return sides, arb(0)
        if self.problem.emission_cap is None:
            raise Rejected("it prices a cap that the problem does not have")
        price, cap = sides[0].price + multiplier, side_limits(self.problem.emission_cap, None, None)[0]
        return [own._replace(price=price) for own in sides], (sides[0].price - arb(price)) * cap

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

    def hour_limits(self, hour: int) -> list[arb]:
        return side_limits(None, *(None if asked is None else asked[hour] for asked in self.reserves))

    def prove_hour(
        self,
        box: Box,
        hour: int,
        sides: list[UnitSides],
        fills: dict[int, list[Fill]],
        steps: list[dict[str, Any]],
        claim: arb,
    ) -> None:
        cuts = defaultdict(set)
        for step in steps:
            if step.get("at") is not None:
                cuts[step["unit"]].add((step["span"], step["at"]))
        # An ordering carries places from one unit to another.
        ordered = {step[key] for step in steps if step["step"] == "order" for key in ("upper", "lower")}
        carried = {place for unit in ordered for place in cuts[unit]}
        for index in ordered:
            cuts[index] = carried
        keys = [(id(unit), box[index][hour], *fills.get(index, ())) for index, unit in enumerate(self.units)]
        alike, known = defaultdict(list), {}
        for index, key in enumerate(keys):
            alike[key].append(index)
        for key, (index, *others) in alike.items():
            own = cuts[index].union(*(cuts[other] for other in others))
            known[key] = HourCurve(
                self.units[index], sides[index], box[index][hour], fills.get(index, []), own
            )
        curves = [known[key] for key in keys]
        replay = Replay(curves, self.problem.demands[hour], self.problem.losses, self.hour_limits(hour))
        try:
            replay.check({**self.certificate, "steps": steps}, claim)
        except Rejected as fault:
            raise Rejected(f"in hour {hour + 1}, {fault}") from None

    def along_paths(self, box: Box, sides: list[UnitSides], step: dict[str, Any]) -> arb:
        """Each hour's Lagrangian without its units' minima, and then each unit's cheapest path instead."""
        reaches = [max(abs(place[1]) for places in path for place in places) for path in box]
        replay = Replay([_NoCost(reach) for reach in reaches], 0.0, self.problem.losses)
        total, terms = arb(0), []
        for hour, price in enumerate(step["hours"]):
            replay.demand, replay.limits = self.problem.demands[hour], self.hour_limits(hour)
            relaxation = replay.relax([EVERYWHERE] * len(box), price, self.certificate)
            total += relaxation.bound
            terms.append(relaxation.terms)
        known: dict[object, arb] = {}
        for index, (unit, path, grid) in enumerate(zip(self.units, box, step["grid_of"], strict=True)):
            key = (id(unit), path, grid) if self.problem.losses is None else index
            if key not in known:
                own = [hourly[index] for hourly in terms]
                known[key] = least_path(unit, sides[index], path, step["grids"][grid], own)
            total += known[key]
        return total


class _NoCost(NamedTuple):
    """Stands in for a unit whose minimum is added later."""

    size: float

    def least(self, places: Range, terms: Terms) -> arb:
        return arb(0)

    def is_empty(self, places: Range) -> bool:
        return False

    def reach(self, places: Range) -> float:
        return self.size

    def may_run_above(self, lower: "_NoCost") -> bool:
        return False
