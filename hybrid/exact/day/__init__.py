"""The exact solver for days: branch and price. docs/days.md gives the argument in full.

Ramps and daily constraints are all that join the hours. Lagrangian relaxation moves them into the objective,
and the day falls apart into single hours, which `exact.hour` bounds. Read in this order:

bands.py               the ramps as a family of valid inequalities, which is ours
hourly_lagrangian.py   the bound at given multipliers, and why it is valid
column_generation.py   the search for good multipliers, by `simplex.py` on small days, else by `bundle.py`
tree.py                branch and bound over `boxes.py`, with two rules for branching, and `symmetry.py`
segments.py            a tree for each run of hours, where the ramps between them hardly matter
unit_lagrangian.py     a second bound, for large fleets: relax the balances, and keep each unit's ramps
search.py              what runs when; `incumbent.py` finds schedules, and `proof.py` writes the certificate

Only the first two, `boxes.py`, `symmetry.py`, `segments.py`, `unit_lagrangian.py` and `grids.py` bear on a
bound's validity. The other modules, and every threshold in `tuning.py`, affect only speed.
"""
