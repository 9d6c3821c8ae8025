"""The thresholds of the one-hour polish, and what each trades. Changing one changes seeded runs' results."""

# --- When to stop

ROUNDING = 1e-14
"""Savings below this share of the cost are rounding errors."""
LEAST_SAVING = 100
"""A set of moves must save this many rounding errors, or identical units could swap places for ever."""

# --- Pairwise descent. Tighter figures end nearer the smooth optimum, for more evaluations.

MOST_SWEEPS = 500
MOST_HALVINGS = 12
EQUAL_INCREMENTAL_COSTS = 1e-8
"""Two that differ by this share are equal."""
LEAST_DELIVERY = 1e-9
"""A unit whose next MW is lost but for this share is not moved."""
AT_BREAKPOINT = 1e-9
"""MW. A unit that is this near its next breakpoint has no trade left to make."""

# --- Each unit's options. More of them reach further from a local optimum, and each costs an evaluation.

REACH = 3
"""Valve points, and spans, to each side of the present output."""
MOST_OPTIONS = 48
NEWTON_STEPS = 3
SAME_OUTPUT = 1e-7
"""MW within which two options are one."""
MOST_PRICINGS = 6
"""Each adds the options that suit the latest price."""
PRICE_TOLERANCE = 1e-11
"""The bisection for the price ends at this share of it."""

# --- Enumeration. Larger figures try more sets of moves, and leave less of the budget for descents.

MOST_MOVES = 8
"""In one set."""
MOST_LISTED_MOVES = 400
MOST_SLACK_UNITS = 500
ENUMERATION_WORK = 20_000
"""Evaluations of single units for one round's sets."""
SHORTLIST = 6
"""Sets that get a pairwise descent."""
MOST_SWITCHES = 6
"""Single changes of span that get one too."""
GAP_FACTOR = 1.2
"""A set's reduced cost may be this many times the point's, since the descent from it can still save."""
SAME_REDUCED_COST = 1e-9
"""Two sets whose reduced costs differ by this share are taken for one."""
REDUCED_COST_BITS, POWER_DECIMALS = 28, 10
"""Moves are rounded to these, so that those of identical units are equal, wherever the units started."""
