"""Side constraints and priced emission in the search. Numba compiles this only for a task that has them.

Each constraint says Σ termᵢ(Pᵢ) ≤ limit with convex terms. It gets a multiplier μ ≥ 0, and μ·termᵢ joins the
unit's curve. Priced emission is such a term whose multiplier is given. Start at `column_generation.py`.
"""
