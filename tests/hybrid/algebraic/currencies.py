from dataclasses import replace


def in_currency(problem, rate):
    """The problem with every cost times `rate`."""

    def converted(segment):
        fields = ("constant", "linear", "quadratic", "valve_amplitude")
        return replace(segment, **{name: rate * getattr(segment, name) for name in fields})

    units = [replace(unit, segments=[converted(part) for part in unit.segments]) for unit in problem.units]
    return replace(problem, units=units, emission_price=rate * problem.emission_price)
