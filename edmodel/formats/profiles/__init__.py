"""Hourly demands in a file. `series` finds the rows and columns that may be them, and `reader` reads one."""
