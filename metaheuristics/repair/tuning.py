"""The repair's thresholds, and what each trades. Changing one changes the results of seeded runs."""

from edmodel.evaluation import TOLERANCE

BALANCED = 1e-10
"""The mismatch in MW that a repair aims for: too small for a search to profit from."""
ACCEPTABLE = TOLERANCE / 10
"""The violation in MW that is still feasible, where rounding allows no better."""
LARGE_MISMATCH = 1e4
"""Removing this many MW gathers enough rounding error to need a second measurement."""

# Passes over the units before an hour is given up. More of them cross more zones, but fail more slowly.
PASSES = 12
PASSES_BEFORE_BACKTRACKING = 6
PASSES_WITHOUT_ZONES = 2
"""Without zones, a pass that fails has left every unit at the end of its window."""

# For each attempt at an hour that failed: the hours to go back, and the MW to move an hour towards the anchor
# for each MW of violation. Faster growth takes fewer attempts, but keeps less of the candidate.
HOURS_BACK = (0, 0, 1, 1, 2, 3, 4, 6, 10, 24, 100)
OVERSHOOT = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 256.0, 1e3, 1e4, 1e6, 1e9)
DAILY_ATTEMPTS = 10
"""Moves towards the anchor of the daily constraints. The last takes the anchor itself."""

# The search for anchors. More of each finds one for tighter problems, but delays the start of a run.
ROUNDS = 30
ROUNDS_WITHOUT_ZONES = 4
"""The first programmes leave zones to the repair, since choosing their sides takes integer variables."""
NODES = 500
BISECTIONS = 32
NEAR_LEAST = 0.02
"""An anchor's emission is low enough when it could fall by at most this share of its slack."""
STALLED = 0.99
"""A round that leaves this share of the last round's imbalance ends the search."""

MARGIN = 0.25
"""The share of each limit that an anchor tries to leave unused. With more, candidates move less far."""
# With the curves' slopes scaled to at most 1, the balance comes first, then the margin, then the curves.
IMBALANCE_PENALTY = 1e5
MARGIN_REWARD = 10.0
