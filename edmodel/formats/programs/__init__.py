"""The figures that a program writes out or saves, as a block for each variable. Nothing is ever run.

`scripts` reads MATLAB and `python` reads Python, and both keep their variables in `variables`. `models` reads
GAMS and AMPL, and `workspaces` what a program saved. `formulas` compares a program's own cost with ours.
"""
