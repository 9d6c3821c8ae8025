"""Constraint handling by repair, which all the algorithms share. No step of it looks at a cost.

`hour.py` repairs one hour and `day.py` a whole candidate, with the feasible schedules of `anchors.py`.
Running sums narrow the `windows.py`, and linear constraints are met by `projection.py` and `daily_sums.py`.
"""
