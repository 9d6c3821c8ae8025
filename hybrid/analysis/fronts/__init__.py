"""The Pareto front of cost and emission, with a bound at each point."""

from hybrid.analysis.fronts.curve import Front
from hybrid.analysis.fronts.overlay import Overlay, OwnPoint
from hybrid.analysis.fronts.tracing import front

__all__ = ["Front", "Overlay", "OwnPoint", "front"]
