"""The local solver that finishes a metaheuristic's work, or improves a dispatch of the user's own."""

from hybrid.local.polishing import polish_dispatch

__all__ = ["polish_dispatch"]
