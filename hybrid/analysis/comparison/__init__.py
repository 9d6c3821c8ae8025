"""Studies: several methods, many seeded runs, and their statistics against the proven bound."""

from hybrid.analysis.comparison.study import Comparison, compare

__all__ = ["Comparison", "compare"]
