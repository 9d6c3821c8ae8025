"""Which column is which."""

import logging
import re

import pytest

import edmodel
import instances
from edmodel.formats.headings import read_heading
from tests.edmodel.formats.fleets import BODY, PLAIN, RIPPLED, SMOOTH, VALVE_BODY, rows, unnamed

SPELLINGS = {
    "pmin": "Pmin|P_min|p.min|P min (MW)|Pi min|Pi,min|Pimin|PGmin|Pg_min|P(min)|$P_{i}^{\\min}$|Pmin [MW]"
    "|Pmin, MW"
    "|Pmin/MW|Pmin MW|pmin_mw|PminMW|min_p_mw|Min|Minimum output|Min. Gen.|Lower limit|LB|MinCapacity"
    "|Pmin in MW|low|Plow|LL|lwr|Pᵐⁱⁿ",
    "pmax": "Pmax|Max Power|upp|P_upp|UL|maxcap|upper|UB|Maximum generation (MW)|"
    "power_output_maximum|PMax MW",
    "constant": "Constant|No-load cost|Fixed cost ($/h)|const|c (constant)|Constant term a",
    "linear": "Linear|Linear coefficient|marginal_cost|lin",
    "quadratic": "Quadratic|quad|Quadratic (a)|marginal_cost_quadratic|a quadratic",
    "a": "a|A|ai|a_i|a(i)|aᵢ|a ($/h)|a($/MW^2h)|a [$/(MW)2h]|a $/h|a$/h|Cost a|coeff_a|a coefficient"
    "|Fuel cost coefficient a",
    "alpha": "α|Alpha|α_i|$\\alpha_i$|𝛼",
    "e": "e|ei|e ($/h)|valve_e",
    "f": "f|fi|f (rad/MW)|f (1/MW)|f (MW^-1)",
    "previous": "P0|Pi0|P_i^0|P⁰|Po|Pi0 (MW)|Initial output|Pprev|previous|P_init",
    "ramp_up": "UR|URi|UR (MW/h)|RU|Ramp up|ramp_up_limit|Up ramp|Ramp-up rate|Up-ramp limit",
    "ramp_down": "DR|DRi|RD|Ramp down|Down ramp rate|RampDn",
    "zones": "POZ|Prohibited zones (MW)|Prohibited operating zones|Zone 1|zones|POZ2|Forbidden zones",
    "zone_lo": "poz1_lo|Zone 2 min|Z1L|pz_start_1|zone_lo|POZ lower",
    "unit": "Unit|Unit No.|Gen|Generator|Units|ID|Unit #|Gen. no.",
    "emission": "a (kg/h)|Emission a|alpha (lb/h)|NOx b|γ (ton/MW²h)",
    "unrelated": "Min up time|MinDown|Qmin|Vmax|Start-up cost|Bus|Initial status|Initial (h)",
    None: "Min cost|Incremental cost|Max starts",
}


@pytest.mark.parametrize("role", SPELLINGS)
def test_spellings(role):
    texts = SPELLINGS[role].split("|")
    assert {text: read_heading(text).role for text in texts} == dict.fromkeys(texts, role)


@pytest.mark.parametrize("name", instances.names())
@pytest.mark.parametrize("letters", ["a,b,c", "c,b,a"])
def test_every_bundled_system_is_read_under_either_convention(read, name, letters):
    system = edmodel.load(name, without=["zones", "ramps", "losses", "emissions", "availability"])
    system = edmodel.Problem([unit for unit in system.units if unit.storage is None], 500)
    lines = [
        f"{number},{part.fuel or ''},{part.lo},{part.hi},{part.constant},{part.linear},{part.quadratic},"
        f"{part.valve_amplitude},{part.valve_frequency}\n"
        for number, unit in enumerate(system.units, 1)
        for part in unit.segments
    ]
    assert unnamed(read(f"Unit,Fuel,Pmin,Pmax,{letters},e,f\n" + "".join(lines))) == unnamed(system)


@pytest.mark.parametrize(
    "letters", ["a,b,c,e,f", "c,b,a,d,e", "α,β,γ,e,f", "gamma,beta,alpha,d,e", "c0,c1,c2,e,f", "a3,a2,a1,e,f"]
)
def test_letters(read, letters):
    assert unnamed(read(f"Unit,Pmin,Pmax,{letters}\n{VALVE_BODY}")) == RIPPLED


def test_greek_letters_are_the_costs_when_the_latin_ones_are_emissions(read):
    text = "Unit,Pmin,Pmax,α,β,γ,a (kg/h),b (kg/MWh),c (kg/MW2h)\n" + BODY.replace("\n", ",90,1.9,0.02\n")
    assert unnamed(read(text, without="emissions")) == SMOOTH


@pytest.mark.parametrize(
    ("text", "constant", "quadratic"),
    [
        ("Pmin,Pmax,a,b,c\n50,200,0.00375,2,0\n20,80,0.0175,1.75,0\n", 0, 0.00375),
        ("Pmin,Pmax,a,b,c\n50,200,0,2,0.00375\n20,80,0,1.75,0.0175\n", 0, 0.00375),
        ("Pmin,Pmax,a,b,c\n50,200,0,20,300\n20,80,0,17,100\n", 300, 0),
        ("Pmin,Pmax,a,b,c\n50,200,0,20,0\n", 0, 0),
        ("Pmin,Pmax,a ($/MW²h),b,c\n76,258,1.5,8.45,1.2\n", 1.2, 1.5),
        ("F = a + bP + cP^2\nPmin,Pmax,a,b,c\n76,258,1.5,8.45,1.2\n", 1.5, 1.2),
        ("Pmin,Pmax,c2,c1,c0\n76,258,1.5,8.45,1.2\n", 1.2, 1.5),
        ("Pmin,Pmax,Marginal cost\n76,258,8.45\n", 0, 0),
    ],
)
def test_what_settles_the_quadratic_term(read, text, constant, quadratic):
    segment = read(text).units[0].segments[0]
    assert (segment.constant, segment.quadratic) == (constant, quadratic)


@pytest.mark.parametrize(
    "text",
    [
        "Pmin,Pmax,a,b,c\n76,258,1.5,8.45,1.2\n",
        "Pmin,Pmax,a,b,c\n0.05,0.5,10,200,100\n0.05,0.6,10,150,120\n",
        "Pmin,Pmax,a,b,c\n0,2,0.5,20,30\n",
        "Pmin,Pmax,a,b,c\n0,10,0,20,5\n",
        PLAIN.replace("117,8.56,0.00329", "0.00329,8.56,117"),
        PLAIN.replace("a,b,c", "b,a,c"),
        PLAIN.replace("a,b,c", "a,c,b"),
        PLAIN.replace("a,b,c", "a ($/MW2h),b ($/MWh),c ($/h)"),
        PLAIN.replace("a,b,c", "c2,c1,c0"),
    ],
)
def test_an_unclear_order_is_refused_with_both_readings(read, refusal, text):
    offers = re.findall(r"\(--columns (\S+)\)", refusal(text))
    first, second = (read(text, columns=offer).units[0].segments[0] for offer in offers)
    assert (first.constant, first.quadratic) == (second.quadratic, second.constant)


@pytest.mark.parametrize(
    ("headings", "extra", "words"),
    [
        ("a,b,c,d", ",1e-6", "cubic"),
        ("a,b,c,d,e,f", ",0.01,-0.3,13", "--columns"),
        ("a,b,c,g,h", ",150,0.07", "--columns"),
        ("a,b,c,e", ",150", "--columns"),
        ("a,b,c,e,f", ",0.07,150", "amplitude"),
        ("alpha,beta,gamma,delta,epsilon", ",150,0.07", "--columns"),
        ("a1,b1,c1,a2,b2,c2", ",300,8,0.001", "its own row"),
        ("c0,c1,c2,c3", ",1e-6", "cubic"),
        ("a,b,c,A,B,C", ",1,2,3", "both read as a"),
        ("a,b,c (x10^-3)", "", "scale factor"),
        ("a,b,c×1000", "", "scale factor"),
        ("a,b,c (1e-3)", "", "scale factor"),
        ("a (k$/h),b,c", "", "scale factor"),
        ("a,b ($/kWh),c", "", "not in MW"),
        ("a,b,c,e,f (deg/MW)", ",150,4", "degrees"),
        ("a,b,c,P0,UR (MW/min),DR", ",100,2,2", "per hour"),
        ("a,b,c,Anfang,UR,DR", ",100,20,20", "previous"),
        ("a,b,c,Valve coefficient 1,Valve coefficient 2", ",150,0.07", "--columns"),
        ("a,b,c,Number of units", ",2", "--columns"),
        ("a,b,c,Status", ",8", "status"),
        ("a,b,c,Fuel cost", ",2500", "multiplies"),
        ("a,b,c,Gaps", ",120-150", "not understood"),
        ("a,b,c,lower1,upper1", ",120,150", "not understood"),
        ("a,b,c,Initial,UR,DR", ",8,50,50", "previous"),
        ("a,b,c,Fuel", ",1.1", "prices or labels"),
        ("a ($/h),b,c,Fuel price", ",1.1", "multiplies"),
        ("a,b,c,e,f,Fuel price", ",150,0.07,1.1", "valve term"),
        ("constant,linear,Quadratisch", "", "quadratic"),
    ],
)
def test_doubtful_columns_are_refused(refusal, headings, extra, words):
    assert words in refusal(f"Unit,Pmin,Pmax,{headings}\n" + BODY.replace("\n", extra + "\n"))


@pytest.mark.parametrize(
    "limit",
    ["Pmin (kW)", "Pmin (p.u.)", "p_min_pu", "Pmin (%)", "Pmin_kW", "Pmin (W)", "Pmin (100 MVA base)"],
)
def test_limits_must_be_in_megawatts(refusal, limit):
    assert "not in MW" in refusal(PLAIN.replace("Pmin", limit))


def test_every_ignored_column_is_named(write):
    text = "Unit,Pmin,Pmax,a,b,c,N,Bus,Min up time,Owner\n" + BODY.replace("\n", ",2,7,3,Us\n")
    with pytest.warns(edmodel.InputWarning) as caught:
        assert list(edmodel.load(write(text), demand=500).units) == SMOOTH
    assert re.findall(r"'(.*?)'", str(caught[-1].message)) == ["N", "Bus", "Min up time", "Owner"]


def test_the_formula_is_reported_as_it_was_read(read, caplog):
    with caplog.at_level(logging.INFO, "edhybrid"):
        read("Pmin,Pmax,a,b,c,d,e\n" + rows("{lo},{hi},{q},{b},{k},{e},{f}"))
    assert "cost = c + b·P + a·P² + |d·sin(e·(Pmin − P))|" in caplog.text
    assert "319 + 8.45·P + 0.0011·P²" in caplog.text
