"""Tables without pmin, PyPSA's generators, fuel prices, emissions, and formats that we cannot model."""

import pytest

import edmodel
from edmodel import Emission
from tests.edmodel.formats.fleets import BODY, SMOOTH, rows, unnamed


def test_no_pmin_means_zero_and_says_so(write, refusal):
    with pytest.warns(edmodel.InputWarning, match="down to 0 MW"):
        problem = edmodel.load(write("Pmax,a,b,c\n" + rows("{hi},{k},{b},{q}")), demand=500)
    assert [(unit.pmin, unit.pmax) for unit in problem.units] == [(0, 258), (0, 291), (0, 342)]
    assert "--columns ?,pmax," in refusal("Floor,Pmax,a,b,c\n" + rows("{lo},{hi},{k},{b},{q}"))


GENERATORS = (
    "name,bus,p_nom,p_min_pu,p_max_pu,marginal_cost,marginal_cost_quadratic,ramp_limit_up,efficiency,{}\n"
    "coal,N,210,0.3,,7.35,0.003,0.1,0.4,{}\nwind,S,400,,0.9,,,,1,\n"
)


def test_pypsa(read):
    coal, wind = read(GENERATORS.format("p_nom_min", 50), demand=[300, 400]).units
    assert (coal.pmin, coal.pmax, coal.ramp_up, coal.ramp_down) == (63, 210, 21, None)
    assert (coal.segments[0].linear, coal.segments[0].quadratic) == (7.35, 0.003)
    assert (wind.pmin, wind.pmax, wind.ramp_up, wind.segments[0].linear) == (0, 360, None, 0)
    assert [unit.name for unit in read(GENERATORS.format("active", False)).units] == ["wind"]


@pytest.mark.parametrize(("name", "value"), [("p_nom_extendable", True), ("sign", -1), ("e_sum_max", 900)])
def test_what_pypsa_would_solve_differently_is_refused(read, refusal, name, value):
    text = GENERATORS.format(name, value)
    assert read(text, columns=refusal(text).split()[-1]).units[0].pmin == 63


@pytest.mark.parametrize("columns", [None, "pmin,pmax,linear,constant,fuel_price"])
@pytest.mark.parametrize(
    "headings",
    [
        "Inc. heat rate (MBtu/MWh),No-load cost ($/h),Fuel cost ($/MBtu)",
        "inc_heat_rate,no_load_cost,fuel_price",
    ],
)
def test_a_price_multiplies_heat_and_not_money(read, headings, columns):
    segment = read(f"Pmin,Pmax,{headings}\n40,210,7.35,312,2.4\n", columns=columns).units[0].segments[0]
    assert (segment.constant, segment.linear) == (312, 17.64)


@pytest.mark.parametrize(
    ("headings", "figures", "columns", "words"),
    [
        ("marginal_cost,fuel_cost", "7.35,2.4", None, "multiplies the costs"),
        ("Cost function,Fuel price", "312+7P,2.4", None, "multiplies the costs"),
        ("Linear ($/MWh),Fuel price", "7.35,2.4", "pmin,pmax,linear,fuel_price", "in money already"),
        ("Inc. heat rate (GJ/MWh),Fuel price ($/MBtu)", "7.35,2.4", None, "measure heat differently"),
        ("Inc. heat rate,Fuel price", "7350,2.4", None, "Btu/kWh"),
    ],
)
def test_doubtful_prices(refusal, headings, figures, columns, words):
    assert words in refusal(f"Pmin,Pmax,{headings}\n40,210,{figures}\n", columns=columns)


def emitting(headings, figures):
    return f"Unit,Pmin,Pmax,a,b,c,{headings}\n" + BODY.replace("\n", f",{figures}\n")


@pytest.mark.parametrize(
    ("headings", "figures", "emission", "unit"),
    [
        ("α,β,γ", "90,-1.9,0.02", Emission(90, -1.9, 0.02), None),
        (
            "alpha,beta,gamma,eta,delta",
            "0.02,-1.9,90,0.45,0.021",
            Emission(90, -1.9, 0.02, 0.45, 0.021),
            None,
        ),
        ("α,β,γ,λ,ξ", "90,-1.9,0.02,0.021,0.45", Emission(90, -1.9, 0.02, 0.45, 0.021), None),
        ("d (lb/MW²h),e (lb/MWh),f (lb/h)", "1.2,1.9,1.5", Emission(1.5, 1.9, 1.2), "lb/h"),
        ("Emission a,Emission b,Emission c", "0.02,1.9,90", Emission(90, 1.9, 0.02), None),
        ("CO2 (t/MWh),CO2 price", "0.9,80", Emission(0, 0.9), "t/h"),
        ("emission_linear,emission_constant", "0.9,4", Emission(4, 0.9), None),
    ],
)
def test_emission_columns(read, headings, figures, emission, unit):
    problem = read(emitting(headings, figures), emission_price=1)
    assert ([each.emission for each in problem.units], problem.emission_unit) == ([emission] * 3, unit)


@pytest.mark.parametrize("name", ["sinha-40", "basu-10", "abido-6", "panigrahi-5"])
@pytest.mark.parametrize("letters", ["α,β,γ,ζ,λ", "gamma,beta,alpha,eta,delta"])
def test_published_emissions_are_read_under_either_convention(read, name, letters):
    units = edmodel.load(name).units
    lines = [
        f"{unit.pmin},{unit.pmax},1,{curve.constant},{curve.linear},{curve.quadratic},{curve.exp_amplitude},{curve.exp_rate}\n"
        for unit in units
        if (curve := unit.emission)
    ]
    problem = read(f"Pmin,Pmax,Linear,{letters}\n" + "".join(lines), minimize="emission")
    assert [unit.emission for unit in problem.units] == [unit.emission for unit in units]


@pytest.mark.parametrize(
    ("headings", "figures", "words"),
    [
        ("α,β,γ", "4.091,-5.554,6.49", "quadratic emission term"),
        ("α,β,γ,ζ,λ", "90,-1.9,0.02,2e-4,2.857", "per unit"),
        ("α,β,γ,ω,μ", "90,-1.9,0.02,0.45,0.02", "emission terms"),
        ("α,β,γ", "90,-19,0.02", "not credible"),
        ("α,β,γ (×10^-2)", "90,-1.9,2", "scale factor"),
        ("α,β,γ", "90,x1,0.02", "column 8"),
        ("emission_constant,emission_linear", "90,", "a number is missing"),
        ("NOx (kg/MWh),SO2 (kg/MWh)", "1,2", "emission terms"),
        ("emission_linear,emission_exp_amplitude,emission_exp_rate", "1,1,9", "overflows"),
        ("emission_linear,emission_exp_rate", "1,0.01", "needs both"),
    ],
)
def test_doubtful_emissions_stop_only_a_solve_that_uses_them(write, refusal, headings, figures, words):
    text = emitting(headings, figures)
    with pytest.warns(edmodel.InputWarning) as caught:
        assert unnamed(edmodel.load(write(text), demand=500)) == SMOOTH
    assert "emissions were not read" in str(caught[0].message)
    for options in ({"emission_price": 2}, {"emission_cap": 900}, {"minimize": "emission"}):
        assert words in refusal(text, **options)


def test_the_user_settles_the_order_of_emission_terms(read, refusal):
    text = emitting("α,β,γ", "4,5,6")
    columns = refusal(text, minimize="emission").split()[-1]
    filled = columns.replace("?,?,?", "emission_quadratic,emission_linear,emission_constant")
    assert read(text, columns=filled, minimize="emission").units[0].emission == Emission(6, 5, 4)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"time_periods": 1, "thermal_generators": {}}', "pglib-uc instance, which is unit commitment"),
        ('{"Parameters": {}, "Buses": {}, "Generators": {}}', "UnitCommitment.jl"),
        ('{"_module": "pandapower.auxiliary", "_object": {}}', "to_mpc"),
        ("0, 100.0, 33\n1,'A',138\n0 / END OF BUS DATA", "PSS/E"),
        (b"\x89HDF\r\n", "export_to_csv_folder"),
    ],
)
def test_other_formats_are_named(refusal, content, words):
    assert words in refusal(content)
