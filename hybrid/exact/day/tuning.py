"""The thresholds of the day solver, and what each one trades. No bound's validity depends on any of them.

Work is in about nanoseconds. Outputs are hours × units. A box's gap is the distance from its bound to the
cutoff.
"""

# --- Which methods a day gets

MOST_OUTPUTS_FOR_SIMPLEX = 40
"""The simplex master reaches huge multipliers. With more rows they oscillate, and the bundle method wins."""
SMALL_OUTPUTS = 500
"""Up to this many, the tree has a first schedule and bound soon enough by itself."""
MEDIUM_OUTPUTS, MEDIUM_UNITS = 2_000, 30
"""Up to both, the tree soon overtakes the units' Lagrangian. Beyond, that and annealing do best."""
MOST_OUTPUTS_TO_REPAIR = 3_000
"""Up to this many, SLP gives a first schedule sooner than the units' Lagrangian does."""
SMALL_SHARES, MEDIUM_SHARES, LARGE_SHARES = (1.0, 0.1, 0.03), (1.0, 0.3, 0.1), (0.1, 1.0, 1.0)
"""Shares of the work for the tree, for annealing and for the units' Lagrangian."""
UNIT_LAGRANGIAN_DELAY = 50_000_000
"""Most small days are proven before it is worth starting."""
ANNEALING_PATIENCE = 200_000
"""Work an output without a better schedule, after which annealing's share falls to a half, then a third..."""

# --- Solving the hours

FIRST_HOUR_WORK, FIRST_LARGE_HOUR_WORK = 300_000, 3_000
"""Responses for one hour's search. More gives stronger bounds but fewer rounds, so it doubles when needed."""
MOST_UNSEARCHED = 0.3
"""It is needed when unfinished searches hide more than this share of what a round might gain."""
HOUR_TOLERANCE_OF_GAIN, HOUR_TOLERANCE_OF_GAP = 0.01, 0.2
"""The hours' summed tolerance: a share of what a round might gain, or of the gap that the user allows."""
REUSED_TOLERANCE = 2.0
"""An hour that has not changed is searched again only if it must be this many times more exact."""
LARGEST_GAIN = 1e-3
"""What a round might gain counts only up to this share of a typical unit's range of cost, an hour."""

# --- Symmetry

LARGEST_GROUP = 10
"""Of identical units. Larger groups leave less symmetry, but the master's time grows with their square."""

# --- The column pool

SPARE_COLUMNS, MOST_COLUMNS = 16, 200
"""For each hour: beyond those in use, and in all. More make a better master, at a cubic cost."""

# --- The simplex master

FIRST_PENALTY, PENALTY_GROWTH, LAST_PENALTY = 1e2, 30.0, 1e6
"""For breaking a ramp or a daily constraint by a MW, in typical prices. It limits their multipliers."""
CUT_PENALTY = 3.0
"""Likewise for cuts. A low one keeps their multipliers steady, but limits what they add to the bound."""
MOST_SIMPLEX_ROUNDS = 100
TAILING_OFF = 0.3
"""Rounds end once the bound can gain only this share of the gap that would remain."""
ROUNDS_BETWEEN_CUTS = 4
"""Or after this many, if the master's value is below the cutoff, so that the box cannot close."""
MOST_CUTTING_PASSES, LEAST_CUT = 2, 0.02
"""Cuts save nodes but slow each round. One must be violated by this share of the gap, at a typical price."""
NEGLIGIBLE_SHARE = 0.1
"""Of the gap. A split is no use if the mean's errors are less, nor are more rounds if they can gain less."""

# --- The proximal bundle method

FIRST_PROXIMAL_WEIGHT, LEAST_PROXIMAL_WEIGHT, MOST_PROXIMAL_WEIGHT = 0.6, 1e-9, 1e7
"""A higher weight gives shorter steps, which fail less often."""
GOOD_RATIO, VERY_GOOD_RATIO, VERY_BAD_RATIO = 0.4, 0.8, -1.0
"""Of the bound's actual increase to the predicted one."""
SMALL_PREDICTION, TINY_PREDICTION = 0.1, 0.02
"""Shares of the gap. Increases so small are lost in the tolerances, and say nothing against the step."""
MASTER_TOLERANCE, MERGING_TOLERANCE = 0.04, 0.2
"""Shares of the predicted increase that the master and the merging of bands may lose. More is faster."""
MOST_INTERIOR_POINT_STEPS = 30
MOVEMENT_LEFT_OUT = 0.05
"""The share of a step, by its proximal term, that is dropped so that some hours need no new search."""
MOST_SPREAD_TO_IMPROVE = 1.0
"""In typical ranges. The mean of a wider mixture is a poor start for local search."""
MOST_DAILY_ROWS = 100
"""In the master at a time, at a quadratic cost. The others keep their multipliers for that round."""
EARLY_BRANCHING, RECENT_ROUNDS = 0.5, 4
"""A box is split once these last rounds and the predicted increase gain less than this share of its gap."""
EARLY_BRANCHING_AT_ROOT = 0.125
"""That share doubles with each level up to the other: what a node leaves undone, all below it repeat."""
PATIENCE = 20
"""Or once this many rounds gained less than its gap. If it cannot be split, it gets three times as many."""
TOLERATED_VIOLATION = 0.05
"""But not while the mixture breaks the bands by more than this share of its spread: no split mends that."""

# --- Branching

STRONG_BRANCHING_CANDIDATES = 16
"""Each costs two solves of the master, and makes the tree smaller."""
REACH_OF_A_SPLIT = 3
"""A candidate is judged on this many hours to each side. Fewer is faster, but overrates its gain."""
LEAST_CANDIDATE = 0.02
"""A candidate's spread, as a share of the largest."""
CONVEX_SPREAD = 0.01
"""The weight of spread on a convex curve, where the mean is no worse than the mixture."""
SPLIT_CLEARANCE = 0.25
"""Violation branching stays this share of the outputs' range from its ends, so that both halves shrink."""
ROUNDED_DISPATCHES = 30
"""An hour's heaviest dispatches, which rounding may choose from. Its time grows with their square."""

# --- Segments

WORK_BEFORE_SEGMENTS = 10_000_000_000
"""One tree for the whole day gets this much first. Segments waste their work if they must be joined again."""
QUIET_BOUNDARY = 0.1
"""The day is cut where the bands are worth this share of their mean. More cuts more, and must join more."""
SHORTEST_SEGMENT = 4
"""In hours. Shorter ones have smaller trees, but their schedules fit together less often."""
GAP_BEFORE_CORRECTING = 0.5
"""The boundaries' multipliers change once the segments' own gaps are this share of what those lose."""
MOST_CORRECTIONS = 3
"""For one boundary, before its segments are joined. Each prices every leaf again; joining starts afresh."""

# --- Threads

MOST_THREADS = 4
"""They take turns at the Python between the kernels, so more would gain nothing."""
LEAST_WORK_FOR_A_THREAD, MOST_WORK_FOR_A_THREAD = 100_000_000, 20_000_000_000
"""Of a box. Less is mostly Python, and more would keep annealing waiting."""

# --- The units' Lagrangian

SMOOTHING_STAGES = ((64, 1e-2), (64, 2e-3), (160, 4e-4), (160, 1e-4), (640, 2e-5))
"""Grid points a unit, and the smoothing as a share of its range of cost. Finer is stronger, and slower."""
QUICK_STAGES = 2
"""Those that come before a large day's first schedule."""
FEWEST_POINTS, MOST_POINT_HOURS = 16, 2_000_000
"""For one grid, and for all grids times the hours, which limits memory."""
WORK_A_STAGE = 3_000_000_000
DIVERGED = 100.0
"""A multiplier of this many typical prices suggests that its row cannot be met."""

# --- Certificates, in bytes once packed

LARGEST_PLAIN_PROOF = 2_000_000
"""Larger ones are packed. Plain steps, which anyone can read, take about five times the room."""
LARGEST_PROOF = 150_000_000
"""It keeps the file below the size that `verify` opens."""
