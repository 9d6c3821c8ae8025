"""The exact solver: branch and bound on Lagrangian bounds, for an hour or a day."""
