"""Every file that a user brings, and the files that we write back.

`opening` tells what an input is, and `sources` gives its blocks of figures, which `blocks` finds in a grid
and `programs` in a program. On those stand the readers: `tables` for units, `profiles`, `loss_file`,
`dispatches` and `points`.
"""
