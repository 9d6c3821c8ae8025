"""The finder of tables: the rectangles of figures in a file, each with the text that heads it.

`grids` finds the blocks, and `keys` those that the user names. `layout` tells a block's headings from its
records. `choosing` picks the blocks that hold the units, and `joining` sets several side by side.
"""
