"""What compiled code shares: its tables, the curves, and the policy for Numba."""
