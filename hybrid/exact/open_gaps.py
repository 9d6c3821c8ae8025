"""What to say when a search has nothing left to split, and yet its gap is open."""

# A gap of up to this many rounding margins is put down to them.
_MARGINS = 100.0


def why_open(distance: float, rounding_margin: float) -> str:
    """`distance` is from the bound up to the best objective."""
    if distance <= _MARGINS * rounding_margin:
        return "floating point cannot close the gap any further"
    return "the search found no way to close the gap, but its bound is valid"
