"""Studies: several methods, many seeded runs, and their statistics against the proven bound."""

from hybrid.comparison.study import compare
from hybrid.comparison.summary import Comparison

__all__ = ["Comparison", "compare"]
