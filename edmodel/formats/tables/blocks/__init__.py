"""Step 1: find the blocks.

`sources` opens a file, and `grids`, `scripts` or `models` finds its blocks. `choosing` picks those that hold
the units, `layout` tells their headings from their records, and `joining` sets several side by side.
"""
