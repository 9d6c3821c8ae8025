import pytest

from edmodel import InputError
from edmodel.formats.numerals import decimal_mark, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "0,001": 0.001,
        "−.3975E0": -0.3975,
        "– 5": -5,
        "1.2D-03": 0.0012,
        "1,2×10⁻³": 0.0012,
        "1.2 x 10-3": 0.0012,
        "1.2*10^(-3)": 0.0012,
        "1\u202f200,5": 1200.5,
        "1'200": 1200,
        "1,21,412.5": 121412.5,
        "1.234.567": 1234567,
        "1.234": 1.234,
        "76 MW": 76,
        "１２": 12,
    }.items(),
)
def test_numbers_as_typed(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1_0", "0x10", "5%", "(5)", "1/2", "1 2", "1.2.3", "--1", "1,234", "10²"]
)
def test_what_is_no_clear_number(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_the_other_cells_settle_an_ambiguous_one():
    assert parse_number("1,234", decimal_mark(["1,234", "0,5"])) == 1.234
    assert parse_number("1,234", decimal_mark(["1,234", "0.5"])) == 1234
    with pytest.raises(InputError, match="may be"):
        parse_number("1.234", decimal_mark(["0,5", "0.5"]))
