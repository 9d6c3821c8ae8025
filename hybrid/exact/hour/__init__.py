"""The exact solver for one hour: Lagrangian branch and bound. docs/exact-solver.md gives the argument.

The balance and the side constraints are all that join the units. With multipliers on those, the hour falls
apart into one minimisation a unit, whose answer is the unit's *response*. Read in this order:

task.py                    what is to be solved, as arrays; `records.py` has the search's own tables
dual.py                    the bound of a box, from `places.py` and `minima.py`; `losses.py` keeps it
separable sides/                     the same with side constraints and priced emission, by column generation
nodes.py                   one node: its bound, a dispatch (`primal_recovery.py`), a split (`branching.py`)
tree.py                    iterative deepening over `boxes.py`, with `tightening.py` and `symmetry.py`
tree_search.py             that compiled search as Python sees it; `proof.py` writes its certificate
constraint_generation.py   side constraints join the search when they are broken. Days call this for each hour
search.py                  what runs when: near-twins bring in `restricted_search.py`, `convolution.py`,
`counts/`

A module on which no bound rests says so. The thresholds in `tuning.py` affect only speed.
"""
