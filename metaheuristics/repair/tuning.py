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

LEAST_LINEAR_SHARE = 0.5
"""The least share of the distance to keep for a linear daily constraint. An equality would keep none."""

PROJECTION_SETBACKS = 8
"""Steps that fail or add no row, before the anchor takes over. More keep more of a candidate, slowly."""
NEWTON_STEPS = 6
"""For the losses, on one set of active rows."""
DEPENDENT = 1e-6
"""A gradient this near the span of the others is in it. A smaller figure allows steps that are huge."""
SWEEPS = 3
"""Over the hours, for the linear daily constraints, before the anchor takes over."""
EVEN_SHARES = 2.0
"""An hour takes this many even shares of a daily excess. With more, the first hours move further, but the
last are less often left with too much."""

# The search for anchors. More of each finds one for tighter problems, but delays the start of a run.
ROUNDS = 30
RELAXED_ROUNDS = 4
"""The first programmes leave zones and concave terms to the repair, since integer variables are slow."""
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
