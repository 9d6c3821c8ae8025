"""Replays the branch-and-bound tree of one hour, trusting no step. docs/certificates.md gives the argument.

A place on a unit's curve is (span, output), and places are compared in that order. A box gives each unit
a lowest and a highest place. Every step must leave out only dispatches that cost at least the claim.
"""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, Protocol, TypeVar

Place = tuple[int, float]
Range = tuple[Place, Place]
Step = Mapping[str, Any]
Bound = TypeVar("Bound")

EVERYWHERE: Range = ((0, -math.inf), (sys.maxsize, math.inf))
BAD_CUT = "step {} cuts off outputs that may cost less than the claim"
BAD_LEAF = "the bound of the leaf at step {} is below the claim"


class Rejected(Exception):
    """The certificate does not prove its claim."""


class Bounds(Protocol[Bound]):
    """Does the arithmetic of the steps. A cut or a leaf gets the bound of its box, or of one around it."""

    def price(self, box: list[Range], step: Step) -> Bound:
        """The Lagrangian bound of the box at the step's multipliers."""

    def cut(
        self, number: int, bound: Bound | None, unit: int, whole: Range, kept: Range, dropped: Range
    ) -> None:
        """To confirm: with the unit at a dropped place, no dispatch of the box costs less than the claim."""

    def leaf(self, number: int, bound: Bound | None, box: list[Range]) -> None:
        """To confirm: no dispatch of the box costs less than the claim."""


def replay(steps: Sequence[Step], box: list[Range], bounds: Bounds[Bound]) -> None:
    """Raise Rejected unless the cuts and leaves cover the box. The caller also calls `check_orders`."""
    box = box.copy()
    bound: Bound | None = None
    waiting: list[tuple[list[Range], Bound | None]] = []
    for number, step in enumerate(steps, start=1):
        kind = step["step"]
        if kind == "cut":
            whole = box[unit := step["unit"]]
            box[unit], dropped = _halves(whole, step)
            bounds.cut(number, bound, unit, whole, box[unit], dropped)
        elif kind == "price":
            bound = bounds.price(box, step)
        elif kind == "split":
            other = box.copy()
            box[step["unit"]], other[step["unit"]] = _halves(box[step["unit"]], step)
            waiting.append((other, bound))
        elif kind == "order":
            upper, lower = step["upper"], step["lower"]
            box[upper] = max(box[upper][0], box[lower][0]), box[upper][1]
            box[lower] = box[lower][0], min(box[lower][1], box[upper][1])
        else:
            bounds.leaf(number, bound, box)
            if not waiting:
                if number < len(steps):
                    raise Rejected(f"the tree ends at step {number}, but more steps follow")
                return
            box, bound = waiting.pop()
    raise Rejected("the leaves do not cover every dispatch")


def place_of(step: Step) -> Place:
    return step["span"], math.inf if step["at"] is None else step["at"]


def _halves(places: Range, step: Step) -> tuple[Range, Range]:
    """The half that the step keeps, and the other. Both hold the dividing place, so nothing is lost."""
    place, (lowest, highest) = place_of(step), places
    below = lowest, place if place < highest else highest
    above = place if place > lowest else lowest, highest
    return (below, above) if step["keep"] == "below" else (above, below)


def check_orders(steps: Sequence[Step], may_run_above: Callable[[int, int], bool]) -> None:
    """Symmetry breaking. Exchanges within justified pairs cost nothing, and end if there is no cycle."""
    graph: TopologicalSorter[int] = TopologicalSorter()
    for upper, lower in sorted({(step["upper"], step["lower"]) for step in steps if step["step"] == "order"}):
        if not may_run_above(upper, lower):
            raise Rejected(f"nothing shows that unit {upper + 1} need run no lower than unit {lower + 1}")
        graph.add(upper, lower)
    try:
        graph.prepare()
    except CycleError:
        raise Rejected("the orderings form a cycle") from None


def side_multipliers(step: Step, count: int) -> dict[int, float]:
    """Those of a price that are not zero, by the numbers of their side constraints."""
    given = step.get("sides", [])
    if isinstance(given, dict):
        found = {int(key): multiplier for key, multiplier in given.items()}
        fits = all(index < count for index in found)
    else:
        found, fits = dict(enumerate(given)), len(given) == count
    if not fits or (found and min(found.values()) < 0):
        raise Rejected("a price needs one multiplier of at least 0 for each side constraint")
    return {index: multiplier for index, multiplier in found.items() if multiplier}
