"""A computed Pareto front, and its best compromise by linear fuzzy membership."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hybrid.analysis.fronts.overlay import Overlay
from hybrid.display import Displayed
from hybrid.result import Result


@dataclass(frozen=True, kw_only=True)
class Front(Displayed):
    """The cheapest dispatch under each cap, from least emission to least cost. Every result has a dispatch.

    After Ctrl-C, only the caps that were reached. Without a feasible dispatch there are none.
    """

    caps: tuple[float, ...]
    results: tuple[Result, ...]
    least_emission: Result
    """The solve that found where the front starts. Its bound is on the emission."""
    seconds: float
    against: Overlay | None = None
    interrupted: bool = False

    @property
    def best_compromise(self) -> int | None:
        """The index of the point with the largest sum of linear memberships; the first, if several tie.

        A membership falls from 1 at the least cost or emission among the points to 0 at the greatest.
        """
        if not self.results:
            return None
        values = np.array([(result.cost, result.emission) for result in self.results])
        ranges = np.ptp(values, axis=0)
        memberships = (values.max(axis=0) - values) / np.where(ranges > 0, ranges, 1)
        return int(memberships.sum(axis=1).argmax())

    def to_dict(self) -> dict[str, Any]:
        """What `edhybrid front --json` prints."""
        points = zip(self.caps, self.results, strict=True)
        against = None
        if self.against is not None:
            against = asdict(self.against) | {"points": list(map(asdict, self.against.points))}
        return {
            "points": [{"cap": cap, **result.to_dict()} for cap, result in points],
            "best_compromise": self.best_compromise,
            "least_emission": self.least_emission.to_dict(),
            "against": against,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
        }
