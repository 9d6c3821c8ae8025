import zipfile

import pytest

import edmodel
from tests.edmodel.formats.fleets import PLAIN
from tests.edmodel.formats.test_workbooks import edited, workbook


def test_too_many_units(refusal):
    row = "76,258,319,8.45,0.0011\n"
    assert "100,000 units" in refusal("Pmin,Pmax,a,b,c\n" + row * 100_002)
    assert "100,000 units" in refusal("Pmin" + ",1" * 200_000)
    assert "limit of 100,000" in refusal('{"units": [' + '{"pmin": 0},' * 100_001, "big.json")
    assert "limit of 100,000" in refusal(PLAIN, copies=10**12)


def test_a_long_sheet_is_judged_by_its_first_rows(refusal):
    rows = b"<row><c><v>0</v></c><c><v>9</v></c><c><v>1</v></c></row>" * 101_000
    # The damage at the end shows that the sheet was not read that far.
    content = edited(workbook(Data=[["Pmin", "Pmax", "Linear"]]), b"</sheetData>", rows + b"</sheetData><")
    assert "100,000 units" in refusal(content)


def test_too_many_units_with_losses(refusal, write):
    assert "2,000 with losses" in refusal(
        '{"losses": {"B": []}, "units": [' + '{"pmin": 0},' * 2001, "big.json"
    )
    assert "2,000 with losses" in refusal("Pmin,Pmax,linear\n" + "0,9,1\n" * 2001, losses=write("0", "b.txt"))
    assert "2,000 units with losses" in refusal(PLAIN, losses=write("0 " * 5000, "b.txt"))


def test_too_many_valve_points(refusal):
    message = refusal(
        "Pmin,Pmax,a,b,c,e,f\n76,258,319,8.45,0.0011,150,0.07\n76,258,319,8.45,0.0011,150,1e9\n"
    )
    assert "20,000,000" in message


def test_too_large_a_file(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(200_000_001)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in range(201):
            archive.writestr(f"{part}.xml", bytes(1_000_000))
    for name in ("big.csv", "big.xlsx"):
        with pytest.raises(edmodel.InputError, match="200 MB"):
            edmodel.load(tmp_path / name)
