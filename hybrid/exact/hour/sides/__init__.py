"""Emissions and reserves in the search. Numba compiles this only for a task that has them.

A cap and a reserve both say Σ gᵢ(Pᵢ) ≤ limit with convex gᵢ. Each gets a multiplier μ ≥ 0, and μ·gᵢ joins
the unit's curve. A price on emission is such a term whose multiplier is given.
"""
