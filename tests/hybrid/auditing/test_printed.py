from decimal import Decimal

import numpy as np
import pytest

from edmodel import InputError
from hybrid.analysis.auditing.printed import Printed, likeliest, output_steps, readings_of


@pytest.mark.parametrize(
    ("cost", "value", "step"),
    [
        ("623.8079", "623.8079", "0.0001"),
        ("623.8090", "623.809", "0.001"),
        ("33113.000", "33113", "1"),
        ("121430", "121430", "1"),
        ("121400.", "121400", "1"),
        ("0.000", "0", "1"),
        ("8,234.07", "8234.07", "0.01"),
        ("121 412.5355", "121412.5355", "0.0001"),
        ("121\u202f412.5355", "121412.5355", "0.0001"),
        ("121'412.53", "121412.53", "0.01"),
        ("1,21,412.53", "121412.53", "0.01"),
        ("1,658,002", "1658002", "1"),
        ("8234,07", "8234.07", "0.01"),
        ("121.412,5355", "121412.5355", "0.0001"),
        ("1.2141e5", "121410", "10"),
        ("1.2140E+05", "121400", "100"),
        ("1.214100e+05", "121410", "10"),
        ("1.2141 × 10^5", "121410", "10"),
        ("1.2141253e5", "121412.53", "0.01"),
        ("$8,234.07", "8234.07", "0.01"),
        (" 8234.07 $/h ", "8234.07", "0.01"),
        ("8234.07 ($/hr)", "8234.07", "0.01"),
        ("Rs. 8234.07/hr", "8234.07", "0.01"),
        ("8234,07 €", "8234.07", "0.01"),
        ("8234.07 USD per hour", "8234.07", "0.01"),
        ("-12.50", "-12.5", "0.1"),
        ("−$12.5", "-12.5", "0.1"),
        (623.809, "623.809", "0.001"),
        (33113.0, "33113", "1"),
        (np.float32(623.81), "623.81", "0.01"),
        (np.float64(623.81), "623.81", "0.01"),
        (121400, "121400", "1"),
        (Decimal("623.8090"), "623.809", "0.001"),
    ],
)
def test_a_cost_stands_for_one_unit_of_its_last_decimal(cost, value, step):
    assert readings_of(cost)[0] == Printed(Decimal(value), Decimal(step))


@pytest.mark.parametrize(
    "cost",
    ["", "cheap", "nan", "inf", "1.2.3,4,5", "12 34", "1e999", "8234.07 8234.08", "8r2", None, True, np.nan],
)
def test_what_is_no_cost_is_refused(cost):
    with pytest.raises(InputError, match="the cost"):
        readings_of(cost)


@pytest.mark.parametrize(
    ("text", "typical", "value"),
    [
        ("17,964", 17963.8, "17964"),
        ("17.964", 17963.8, "17964"),
        ("623,809", 623.8, "623.809"),
        ("623.809", 623.8, "623.809"),
        ("623.809", 17963.8, "623.809"),
        ("17,964", None, "17964"),
        ("-17.964", -17963.8, "-17964"),
    ],
)
def test_the_size_of_the_system_settles_an_ambiguous_separator(text, typical, value):
    assert likeliest(readings_of(text), typical).value == Decimal(value)


@pytest.mark.parametrize(
    ("outputs", "steps"),
    [
        ("110.799825 140 10 0", [1e-6] * 4),
        ("455.0000 230.5328 25.0000", [1e-4] * 3),
        ("218.5900 211.4000 280.6600", [0.01] * 3),
        ("400 400 50", [1] * 3),
        ("400.0 400.0 50.5", [0.1] * 3),
        ("300.00 400.0000 149.7331", [0.01, 1e-4, 1e-4]),
        ("300.0 400.0 149.7331", [0.1, 1e-4, 1e-4]),
        ("400.0 250.2600 149.7331", [0.1, 1e-4, 1e-4]),
        ("439.116 407.9727 119.632", [1e-3, 1e-4, 1e-3]),
        ("628.3190 87.8023 455", [1e-3, 1e-4, 1e-3]),
        ("3.0027e+02 4.0000e+02 4.9733e+01", [0.01, 0.01, 0.001]),
    ],
)
def test_outputs_have_the_precision_of_their_table(outputs, steps):
    row = [Decimal(output) for output in outputs.split()]
    assert output_steps([row], [{400.0}] * len(row)) == [pytest.approx(steps)]


def steps_of(rows):
    return output_steps([[Decimal(output) for output in row] for row in rows], [set()] * len(rows[0]))


def test_a_long_table_in_which_no_fraction_ends_in_zero_has_dropped_them():
    rows = [[f"{100 + hour}.123", f"{200 + hour}.457", "122.45"] for hour in range(24)]
    assert steps_of(rows)[0] == pytest.approx([1e-3] * 3)
    assert steps_of(rows[:5])[0] == pytest.approx([1e-3, 1e-3, 1e-2])
    assert steps_of([*rows, ["100.120", "200.457", "122.45"]])[0] == pytest.approx([1e-3, 1e-3, 1e-2])


def test_a_unit_or_an_hour_with_fewer_decimals_throughout_keeps_its_rounding():
    rows = [
        [f"{100 + hour}.123", f"{200 + hour}.457", f"{hour}.45" if hour < 4 else "5"] for hour in range(24)
    ]
    assert steps_of(rows)[0] == pytest.approx([1e-3, 1e-3, 1e-2])
    rows = [[f"{100 + hour}.123", f"{200 + hour}.457", "5.123"] for hour in range(24)]
    assert steps_of([["100.1", "200.4", "5.1"], *rows])[0] == pytest.approx([0.1] * 3)


@pytest.mark.parametrize("text", ["4200.5", "4,200.5 lb/h", "4200.5 (ton/h)", "4200,5 kg", "4200.5 t/hr"])
def test_an_emission_may_carry_its_unit(text):
    assert readings_of(text, "the emission") == [Printed(Decimal("4200.5"), Decimal("0.1"))]
