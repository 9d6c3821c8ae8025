"""Tables of units as people keep them, read in three steps. Start at `reader`.

1. `blocks` finds the rectangles of figures in a file, and lays out those that hold the units.
2. `roles` gives each column its role, or asks the user for it.
3. `building` makes the units and the problem.

All three share `headings`, which knows what a heading says.
"""
