import datetime
import io
import zipfile

import openpyxl
import pytest

import edmodel
from edmodel.formats.workbook import Workbook
from tests.edmodel.formats.fleets import FIGURES, SMOOTH, unnamed

UNITS = [["Unit", "Pmin", "Pmax", "a", "b", "c"], *([f"G{n}", *row[:5]] for n, row in enumerate(FIGURES, 1))]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def edited(content, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(buffer, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        UNITS,
        [["Our units"], [], *([None, *row] for row in UNITS)],
        list(zip(*UNITS, strict=True)),
        [[str(cell).replace(".", ",") for cell in row] for row in UNITS],
        [[*UNITS[0], "e", "f", "Notes"], *UNITS[1:]],
    ],
)
def test_layouts(read, rows):
    assert unnamed(read(workbook(Data=rows, Empty=[]), "units.xlsx")) == SMOOTH


def test_choosing_a_sheet(read, refusal, write):
    content = workbook(Old=UNITS[:2], New=UNITS)
    assert "--sheet: 'Old', 'New'" in refusal(content)
    assert "did you mean 'New'" in refusal(content, sheet="Nev")
    for sheet in ("New", "new", "2", 2):
        assert unnamed(read(content, sheet=sheet)) == SMOOTH
    with pytest.warns(edmodel.InputWarning, match="not read: 'Notes'"):
        assert unnamed(edmodel.load(write(workbook(Notes=[["Hello"]], Data=UNITS)), demand=1)) == SMOOTH


def test_losses_on_another_sheet(read, write):
    matrix = [[1e-5, 0, 0], [0, 2e-5, 0], [0, 0, 3e-5]]
    content = workbook(Units=UNITS, Losses=matrix)
    assert read(content, losses=write(content, "book.xlsx")).losses == edmodel.Losses(matrix)


def test_a_formula_gives_its_saved_value_and_never_a_blank(read, refusal):
    content = workbook(Data=[[*UNITS[0], "P0", "UR"], [*UNITS[1], 100, "=25*2"]])
    assert "sheet 'Data', row 2, column 8 ('UR'): it is a formula with no saved value" in refusal(content)
    assert read(edited(content, b"</f><v />", b"</f><v>50</v>")).units[0].ramp_up == 50


def test_a_zone_that_became_a_date_is_refused(refusal):
    assert "zones" in refusal(workbook(Data=[[*UNITS[0], "POZ"], [*UNITS[1], datetime.date(2026, 10, 12)]]))


def test_a_number_is_not_taken_for_thousands_among_decimal_commas(read):
    assert (
        read(workbook(Data=[UNITS[0], ["G", 76, 258, 319, 8.125, "0,0011"]])).units[0].segments[0].linear
        == 8.125
    )


def test_a_wrong_stated_size_cuts_nothing_off(read):
    assert unnamed(read(edited(workbook(Data=UNITS), b'ref="A1:F4"', b'ref="A1:F2"'))) == SMOOTH


def test_damaged_workbooks(refusal):
    content = workbook(Data=UNITS)
    assert "damaged" in refusal(content[:-200])
    assert "damaged" in refusal(edited(content, b"</sheetData>", b"</sheet>"))
    assert "entities" in refusal(edited(content, b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet'))
    assert "empty" in refusal(workbook(Data=[]))


def changed(content, change):
    book = openpyxl.load_workbook(io.BytesIO(content))
    change(book.worksheets[0])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def merged(rows, *areas):
    return changed(workbook(Data=rows), lambda sheet: [sheet.merge_cells(area) for area in areas])


def test_a_zero_that_stands_in_for_a_formula_is_refused(read, refusal):
    content = workbook(Data=[[*UNITS[0], "Check"], [*UNITS[1][:5], "=1.1/1000", "=1+1"]])
    zeros = edited(content, b"</f><v />", b"</f><v>0</v>")
    assert "recalculate" in refusal(zeros)
    passed_on = edited(zeros, b'fullCalcOnLoad="1"', b"")
    assert "recalculate" in refusal(passed_on)
    calculated = edited(passed_on, b"1+1</f><v>0", b"1+1</f><v>2")
    assert read(calculated).units[0].segments[0].quadratic == 0


def test_a_merged_cell_holds_for_every_unit_that_it_covers(read):
    extras = [["e", "f", "POZ", "P0", "UR", "DR"], [150, 0.07, "120-150", 99, 50], [], [90, 0.04]]
    rows = [[*row, *extra] for row, extra in zip(UNITS, extras, strict=True)]
    across = merged(rows, "G2:G3", "H2:H3", "I2:I3", "J2:J3", "K2:L3")
    padded = [row + [None] * (12 - len(row)) for row in rows]
    down = merged(list(zip(*padded, strict=True)), "B7:C7", "B8:C8", "B9:C9", "B10:C10", "B11:C12")
    for content in (across, down):
        units = read(content).units
        assert [unit.segments[0].valve_amplitude for unit in units] == [150, 150, 90]
        assert [unit.zones for unit in units] == [((120, 150),), ((120, 150),), ()]
        assert [unit.ramp_down for unit in units] == [50, 50, None]


def test_merged_headings_and_titles_are_not_repeated(read):
    rows = [[2024], ["Unit", "Pmin", "Pmax", "Cost coefficients"], [None, None, None, *"abc"], *UNITS[1:]]
    assert unnamed(read(merged(rows, "A1:F1", "A2:A3", "B2:B3", "C2:C3", "D2:F2"))) == SMOOTH


def test_figures_as_typed_keep_their_exponent_and_gain_no_digit():
    def with_exponent(sheet):
        sheet["A1"].number_format = "0.0000E+00"

    book = Workbook(changed(workbook(Data=[[121410, 121410, 1.234, "x"]]), with_exponent))
    assert next(book.rows("Data", as_typed=True)).cells == ["1.2141E+5", "121410", "1.234", "x"]
