"""Tables of units as people keep them.

`layout` finds the headings and the data, `columns` gives each column a role, `letters` decides what a, b
and c stand for, `fleet` builds the units, and `reader` the problem.
"""
