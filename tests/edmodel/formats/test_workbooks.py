import datetime
import io
import zipfile

import openpyxl
import pytest

import edmodel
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
    assert "sheet 'Data', row 2, column 8 ('UR'): 'a formula with no saved value'" in refusal(content)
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
