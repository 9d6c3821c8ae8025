"""A day in six hours with sun, a battery, a link to a market and a limit on fuel. The figures are made up."""

import hybrid
from edmodel import Constraint, Problem, Storage, Unit

coal = Unit.single_fuel(
    50, 300, linear=18, quadratic=0.02, valve_amplitude=100, valve_frequency=0.04, name="coal"
)
gas = Unit.single_fuel(0, 150, linear=24, quadratic=0.03, name="gas")
sun = Unit.single_fuel(0, 300, hourly_pmax=[0, 120, 300, 280, 60, 0], name="sun")
store = Storage(capacity=120, initial=30, charge_efficiency=0.95, discharge_efficiency=0.95)
battery = Unit.single_fuel(-60, 60, storage=store, name="battery")
market = Unit.single_fuel(-40, 40, hourly_price=[20, 15, -2, 4, 45, 35], name="market")
fuel_stock = Constraint([0, 1, 0, 0, 0], max=100, over="day", name="gas stock")

problem = Problem([coal, gas, sun, battery, market], [180, 220, 240, 230, 400, 380], constraints=[fuel_stock])
result = hybrid.solve(problem, gap=1e-6)

print(f"{result.status}: {result.cost:.2f} $; limits that bind: {', '.join(result.binding) or 'none'}")
print("hour", *(f"{unit.name:>8}" for unit in problem.units), "  stored")
for hour, (outputs, stored) in enumerate(zip(result.dispatch, result.stored, strict=True), 1):
    print(f"{hour:4}", *(f"{figure:z8.1f}" for figure in (*outputs, *stored)))
