"""Stochastic search: one file an algorithm, over shared repair, budget and trace code.

The names listed here are the public interface, for users' own algorithms. Run the built-in ones with
`hybrid.solve`.
"""

from metaheuristics.objective import BudgetExhausted, Objective

__all__ = ["BudgetExhausted", "Objective"]
