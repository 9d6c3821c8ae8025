"""The local solver for one hour without side constraints. Start at `solver.py`.

A *span* is an interval of allowed outputs on one fuel. A *breakpoint* is a valve point or an end of a span.
"""
