"""Give the columns their roles. Start at `columns`.

A column whose role is unclear is marked with `Table.doubt`, and one refusal asks about them all.
"""
