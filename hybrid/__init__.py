"""Solvers for economic dispatch, and what is built on them.

The names listed here are the public interface. Modules that they come from may change.
"""

from hybrid.methods import Progress
from hybrid.result import Result
from hybrid.solving import solve

__all__ = ["Progress", "Result", "solve"]
