"""The thresholds of the hour's solver, and what each one trades. No bound's validity depends on any of them.

Work is counted in responses, so that a solve is deterministic. A box's gap is the distance from its bound to
the cutoff. The tolerance is how far below the incumbent the final bound may be.
"""

# --- Taking turns

NANOSECONDS_A_RESPONSE = 30
WORK_A_TURN = 1_000_000
"""Of the tree, between returns to Python. Less stops sooner when asked to, and spends more time in Python."""
RESTRICTED_DELAY, CONVOLUTION_DELAY, COUNTS_DELAY = 10_000_000, 30_000_000, 0
"""The tree's work before each of these starts, and at least one turn. Most problems are proven by then."""
RESTRICTED_SHARE, CONVOLUTION_SHARE, COUNTS_SHARE = 1, 3, 2
"""Their work from then on, for each unit of the tree's."""
MOST_RESTRICTED_WORK, MOST_CONVOLUTION_WORK, MOST_COUNTS_WORK = 300_000_000, 600_000_000, 1_500_000_000
"""After ten to thirty seconds they leave all the time to the tree."""
ALIKE = 0.01
"""Figures within this share make units near-twins. More gives larger groups, whose members differ more."""

# --- Memory

LONGEST_TRAIL = 4_000_000
"""Undo records of 40 bytes. Past it the search goes on without tightening and ordering."""
MOST_PROOF_STEPS = 1_500_000
"""It also keeps the file below the size that `verify` opens."""
MOST_OPEN_PIECES = 3_000_000
"""Of the search on counts, at 72 bytes each."""

# --- Iterative deepening

FIRST_INCREMENT = 0.2
"""A share of the root's gap, over the root of the number of units. Too low costs a cheap round, and too high
a long search among poor dispatches."""
NODE_GROWTH, LEAST_GROWTH, MOST_GROWTH = 4.0, 1.1, 16.0
"""Each round should have this many times the nodes. The increment grows by a factor in this range."""
LAST_ROUND = 1.3
"""A threshold is dropped if this many increments reach the incumbent: the round would only be run again."""

# --- One node

MOST_PRICES = 400
PRICE_TOLERANCE = 0.01
"""Multipliers are good enough once the bound can gain only this share of the tolerance."""
NEGLIGIBLE = 0.05
"""A share of the tolerance. Errors of the relaxation below it are worth neither a split nor a repair."""
MOST_TANGENTS, TANGENTS_BEFORE_BRANCHING = 30, 4
"""Linearisations of the losses: in all, and where a unit is inside a jump. More give fewer, slower nodes."""
TAILING_OFF = 0.3
"""They also end once they can gain only this share of the box's gap."""
MOST_DESCENTS, MOST_DESCENT_WORK = 3, 20_000_000
"""Local descents in a node, and units looked at in one. They find the best tangent point, at a high cost."""
MOST_NODE_WORK, MOST_NODE_WORK_WITH_SIDES = 8_000_000, 30_000_000
"""They keep a node of the largest system within a second, or a few with side constraints."""
SPLIT_CLEARANCE = 0.1
"""A split stays this share of a jump from both of its ends, so that both halves shrink."""
WORTH_CUTTING = 1.25
"""An end of a range is moved only if it is this many times dearer than it may be. Small cuts do not pay."""
MOST_CUT_CHORDS, MOST_CUT_TANGENTS = 6, 3
"""Under-estimates tried for one cut. More cut deeper."""
CONCAVE_SWEEPS = 4
"""Of the coordinate descent for the tangent point, where losses make units concave."""
CHAINS_TRIED = 8
"""How many of the latest chains a unit may try to join. More order more units, in quadratic time."""
LARGEST_FOR_EIGENVALUES = 1_200
"""Units. Beyond it the eigenvalues of B would overrun a time limit, and weaker estimates serve."""

# --- Side constraints

FEW_ROWS = 4
"""Up to this many are in the search from the start. Adding them when broken would cost more in restarts."""
ROWS_ADDED, ROW_GROWTH = 8, 0.5
"""Otherwise the most broken join: this many, or this share of those held. More give fewer restarts."""
MOST_PASSES = 300
"""Of column generation, in one box."""
SPARE_COLUMNS = 4
"""For each unit, beyond one a row. At least two are needed, and more save passes but slow the master."""
FIRST_RADIUS, RADIUS_GROWTH = 0.1, 8.0
"""Of the trust region, as a share of a multiplier's size. A small one is steadier, but takes more passes."""
EARLY_BRANCHING, EARLY_BRANCHING_AT_ROOT = 0.2, 0.01
"""Passes end once they can gain only this share of what a split might. The root's bound scales all rounds."""
PARTIAL_PRICING = 16
"""The master takes the best column of this many units. More give fewer pivots, each of them slower."""
MOST_PIVOTS = 30
"""For each unit and row, in one solve of the master. It ends any cycling."""
ROWS_AN_UPDATE = 3
"""Between inversions the basis has one update for this many rows. Updates are faster, but gather rounding."""
MOST_NEWTON_STEPS = 20

# --- The search on counts

MOST_COUNT_PRICES = 60
WORTH_NARROWING = 0.02
"""Narrowing a box by less than this share does not repay its place in the proof."""
PYTHON_WORK_A_PRICE, PYTHON_WORK_A_NODE = 1_000, 6_000

# --- Explaining an infeasible problem

MOST_EXPLAINING_WORK, MOST_FILTER_WORK = 3_000_000, 10_000_000
"""For each search that looks for the cause, and for the deletion filter. More can name fewer constraints."""
