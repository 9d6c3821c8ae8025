"""The trade-off between cost and emission, with a bound at each point."""

from hybrid.fronts.curve import Front
from hybrid.fronts.overlay import Overlay, OwnPoint
from hybrid.fronts.tracing import front

__all__ = ["Front", "Overlay", "OwnPoint", "front"]
