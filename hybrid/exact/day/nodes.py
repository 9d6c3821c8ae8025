"""The nodes of the tree, and what given multipliers prove of one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from edmodel.compiled.problem import CompiledProblem
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import Multipliers, no_multipliers
from hybrid.exact.day.boxes import Box, Split
from hybrid.exact.day.hourly_lagrangian import DualValue, Effort, HourlyLagrangian, HourValue
from hybrid.exact.day.incumbent import Incumbent
from hybrid.running.turns import Steps


class Evidence(NamedTuple):
    """What gave a bound, so that its proof can be written later."""

    multipliers: Multipliers
    efforts: tuple[Effort, ...]
    """For each hour, up to an infeasible one."""
    infeasible_hour: int | None = None


@dataclass(eq=False)
class Node:
    bound: float
    depth: int = 0
    evidence: Evidence | None = None
    """None while the bound is the parent's, or if the box is empty."""
    proof_size: int = 0
    split: Split | None = None
    halves: list["Node"] = field(default_factory=list)


@dataclass
class SharedState:
    """What all nodes work with."""

    day: CompiledProblem
    lagrangian: HourlyLagrangian
    incumbent: Incumbent
    cutoff_for: Callable[[float], float]
    hour_work: int
    """The limit for one hour's search."""
    proof_size: int = 0

    def cutoff(self) -> float:
        """Nodes whose bound reaches it are closed."""
        return self.cutoff_for(self.incumbent.objective)

    def closes(self, node: Node) -> bool:
        return node.bound >= self.cutoff()

    def raise_bound(
        self,
        node: Node,
        box: Box,
        multipliers: Multipliers,
        gain: float = 0.0,
        known: Sequence[HourValue] = (),
    ) -> Steps[DualValue]:
        """Evaluate the Lagrangian. The more its bound might `gain`, the less exactly the hours are solved."""
        day, hours, best = self.day, len(self.day.demands), self.incumbent.objective
        allowed_gap = best - self.cutoff() if best < math.inf else 0.0
        gain = min(gain, tuning.LARGEST_GAIN * day.typical_price * day.typical_range * hours)
        tolerance = max(tuning.HOUR_TOLERANCE_OF_GAP * allowed_gap, tuning.HOUR_TOLERANCE_OF_GAIN * gain, 0.0)
        effort, multipliers = (
            Effort(tolerance / hours, self.hour_work),
            multipliers.above(1e-9 * day.typical_price),
        )
        value = yield from self.lagrangian.evaluate(box, multipliers, effort, known)
        if value.bound > node.bound:
            needed = multipliers if value.infeasible_hour is None else no_multipliers(day)
            size = _packed_size(day, sum(own.nodes for own in value.hours), len(needed.bands))
            self.proof_size += size - node.proof_size
            node.bound, node.proof_size = value.bound, size
            node.evidence = Evidence(needed, tuple(own.effort for own in value.hours), value.infeasible_hour)
        return value

    def refute(self, node: Node, box: Box, ray: Multipliers, slope: float) -> Steps[None]:
        """Farkas pricing. If the box is infeasible, its bound grows by about `slope` along the ray."""
        factor = 4.0 * (self.cutoff() - node.bound) / slope
        # The large multipliers alone are tried first: they name the fewest hours.
        for least in (0.05 * ray.of_bands.max(initial=0.0), 0.0):
            if not self.closes(node):
                yield from self.raise_bound(node, box, ray.above(least).times(factor), math.inf)


def _packed_size(day: CompiledProblem, nodes: int, bands: int) -> int:
    """A little more than the bytes in a certificate. With losses, each node has a tangent point."""
    return 150 * (bands + len(day.demands)) + nodes * (60 + 2 * len(day.ramp_up) + 12 * len(day.loss_matrix))
