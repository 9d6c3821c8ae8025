"""Tables of units as people keep them, from a file's blocks. Start at `reader`.

`roles` gives each column its role, or asks the user for it. `building` makes the units and the problem.
`leftovers` refuses or names what was not read.
"""
