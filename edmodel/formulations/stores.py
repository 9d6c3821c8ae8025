"""The rows and columns of stores of energy, whose side constraints are running sums with a concave term.

One variable an hour, `stored`, carries the running sum, so the rows stay sparse. Its limits are both of the
store's side constraints. With losses, the level's change has a kink at an output of zero. There the output is
split into `charging` and `discharging`, and the binary `is_charging` allows only one of them: otherwise a
full store could burn a surplus by doing both.
"""

import math

from edmodel.arrays import Floats
from edmodel.formulations.layout import Layout
from edmodel.formulations.parts import Parts
from edmodel.formulations.rows import Row
from edmodel.problem import Problem, stores_of
from edmodel.resources import Storage


def add_stores(parts: Parts, problem: Problem, layout: Layout, floors: Floats, ceilings: Floats) -> None:
    """`floors` and `ceilings` are each slot's least and greatest output."""
    stores = {slot: store for unit, store in stores_of(problem).items() for slot in layout.slots_of(unit)}
    if not stores:
        return
    lossy = {
        slot: store
        for slot, store in stores.items()
        if floors[slot] < 0 < ceilings[slot] and store.charge_efficiency * store.discharge_efficiency < 1
    }
    gains = _split_outputs(parts, layout, lossy, floors, ceilings)
    last = layout.hours - 1
    least = [own.least_final if slot % layout.hours == last else own.minimum for slot, own in stores.items()]
    stored = parts.add_variable("stored", list(stores), least, [own.capacity for own in stores.values()])
    rows = parts.linear_rows["store_balance"] = {}
    for slot, store in stores.items():
        slope = store.charge_efficiency if floors[slot] < 0 else 1 / store.discharge_efficiency
        linear = {column: -weight for column, weight in gains.get(slot, {slot: -slope}).items()}
        linear[stored[slot]], start = 1.0, store.initial
        if slot % layout.hours:
            linear[stored[slot - 1]], start = -1.0, 0.0
        rows[layout.keys[slot]] = Row("store_balance", linear, start, start)


def _split_outputs(
    parts: Parts, layout: Layout, stores: dict[int, Storage], floors: Floats, ceilings: Floats
) -> dict[int, dict[int, float]]:
    """For each of these slots, the rise of its level as weights on columns."""
    if not stores:
        return {}
    # No hour moves more than the store can hold. That keeps the big-M small where the power is unlimited.
    most_in, most_out = {}, {}
    for slot, store in stores.items():
        usable = math.nextafter(store.capacity - store.minimum, math.inf)
        most_in[slot] = min(-floors.item(slot), usable / store.charge_efficiency)
        most_out[slot] = min(ceilings.item(slot), usable * store.discharge_efficiency)
    slots = list(stores)
    charging = parts.add_variable("charging", slots, 0.0, list(most_in.values()))
    discharging = parts.add_variable("discharging", slots, 0.0, list(most_out.values()))
    is_charging = parts.add_variable("is_charging", slots, 0.0, 1.0)
    parts.charging_switches = {column: slot for slot, column in is_charging.items()}
    for slot in slots:
        into, out_of, switch = charging[slot], discharging[slot], is_charging[slot]
        for row in (
            Row("net_discharge", {slot: 1.0, into: 1.0, out_of: -1.0}, 0.0, 0.0),
            Row("charging_allowed", {into: 1.0, switch: -most_in[slot]}, upper=0.0),
            Row("discharging_allowed", {out_of: 1.0, switch: most_out[slot]}, upper=most_out[slot]),
        ):
            parts.linear_rows.setdefault(row.name, {})[layout.keys[slot]] = row
    return {
        slot: {charging[slot]: store.charge_efficiency, discharging[slot]: -1 / store.discharge_efficiency}
        for slot, store in stores.items()
    }
