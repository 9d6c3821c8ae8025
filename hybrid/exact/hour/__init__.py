"""The exact solver: a Lagrangian branch and bound. docs/exact-solver.md gives the argument."""
