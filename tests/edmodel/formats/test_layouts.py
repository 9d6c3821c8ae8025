"""However a table is laid out or saved, it gives the same units or a message."""

import csv

import pytest

import edmodel
from tests.edmodel.formats.fleets import BODY, PLAIN, RIPPLED, SMOOTH, VALVE_BODY, rows, unnamed

SPACED = rows("{n} {lo} {hi} {k} {b} {q}")
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
DOWN = "Pmin,76,57,87\nPmax,258,291,342\na,319,117,122\nb,8.45,8.56,8.26\nc,0.0011,0.00329,0.00197\n"
MATRIX = rows("  {lo} {hi} {k} {b} {q};")
ROLES = "pmin,pmax,constant,linear,quadratic"

SAME_UNITS = {
    "tabs": PLAIN.replace(",", "\t"),
    "aligning tabs": "Unit\tPmin\tPmax\ta\tb\tc\n"
    + rows("{n}\t\t{lo}\t{hi}\t{k}\t{b}\t{q}").replace("2\t\t", "2\t"),
    "tabs and spaces": "Unit Pmin Pmax a b c\n" + SPACED.replace(" 8", "\t8"),
    "tabs in the data only": "Unit Pmin Pmax a b c\n" + BODY.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.split()),
    "declared separator": "sep=;\n" + EUROPEAN,
    "padding": PLAIN.replace(",", " , "),
    "no-break spaces": PLAIN.replace(",", "\u00a0,"),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "margin": ",,\n" + "".join(f",,{line}\n" for line in PLAIN.split()),
    "empty rows": PLAIN.replace("\n", "\n\n,,,,,\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "short limits": PLAIN.replace("Pmin,Pmax", "low,up"),
    "capitals": PLAIN.upper(),
    "titles": "Table 2: data for 3 units, 1984\nCost data\n\n" + PLAIN,
    "title of two cells": "Exported,2024-03-01\n" + PLAIN,
    "comments": "# from a paper, 2003\n" + PLAIN + "# the end\n",
    "commented headings": "# " + PLAIN,
    "number sign heading": PLAIN.replace("Unit", "#"),
    "number sign names": "Unit,Pmin,Pmax,a,b,c\n" + rows("#{n},{lo},{hi},{k},{b},{q}"),
    "commented unit": PLAIN + "#4,1,2,3,4,5\n",
    "footnote": PLAIN + "\nSource: Wood and Wollenberg, 1984\n",
    "totals": PLAIN + "Total,220,891,,,\n",
    "full totals": PLAIN + "Total,220,891,558,25.27,0.00636\n",
    "repeated headings": PLAIN.replace("\n3,", "\nUnit,Pmin,Pmax,a,b,c\n3,"),
    "pandas index": ",Pmin,Pmax,a,b,c\n" + BODY,
    "R row names": '"Pmin" "Pmax" "a" "b" "c"\n' + rows('"{n}" {lo} {hi} {k} {b} {q}'),
    "row of units": PLAIN.replace("c\n", "c\n-,[MW],[MW],$/h,$/MWh,$/MW^2h\n"),
    "line break in a heading": PLAIN.replace("Pmin", '"Pmin\n(MW)"'),
    "grouped headings": ",Limits,,Cost coefficients,,\nUnit,Min,Max,a,b,c\n" + BODY,
    "merged headings": "Unit,Output,,Cost coefficients,,\n,min,max,a,b,c\n" + BODY,
    "half-merged headings": "Unit,Pmin,Pmax,Cost coefficients,,\n,(MW),(MW),a,b,c\n" + BODY,
    "grouped emissions": ",,,Fuel cost,,,Emission,,\nUnit,Pmin,Pmax,a,b,c,a,b,c\n"
    + BODY.replace("\n", ",1,2,3\n"),
    "spaces": "Unit Pmin Pmax a b c\n" + SPACED,
    "spaces in headings": "Unit No. P min (MW) P max (MW) a ($/h) b ($/MWh) c ($/MW2h)\n" + SPACED,
    "words in headings": "Unit Min Power Max Power Constant Linear Quadratic\n" + SPACED,
    "subscripts from a PDF": "Unit Pi min Pi max ai bi ci\nMW MW $/h $/MWh $/MW2h\n" + SPACED,
    "fixed width": "Unit name   P min   P max   a   b   c\n----------\n"
    + rows("Plant {n}   {lo}   {hi}   {k}   {b}   {q}"),
    "spaces and a title": "Table 2 Data for the 3 unit system\nUnit Pmin Pmax a b c\n" + SPACED,
    "Markdown": "| Unit | Pmin | Pmax | a | b | c |\n|---|--:|--:|--:|--:|--:|\n"
    + rows("| {n} | {lo} | {hi} | {k} | {b} | {q} |"),
    "Markdown with short rules": "Unit | Pmin | Pmax | a | b | c\n:- | -: | :-: | - | -: | -:\n"
    + rows("{n} | {lo} | {hi} | {k} | {b} | {q}"),
    "two rows of headings": "Unit,Pmin,Pmax,Fuel cost coefficients,,,NOx emission,,\n,,,ai,bi,ci,di,ei,fi\n"
    + BODY.replace("\n", ",1,2,3\n"),
    "LaTeX": "\\begin{tabular}{cccccc}\n\\hline\nUnit & $P_i^{\\min}$ & $P_i^{\\max}$ & $a_i$ & $b_i$ & "
    "$c_i$ \\\\ \\hline\n" + rows("{n} & {lo} & {hi} & {k} & ${b}$ & {q} \\\\") + "\\end{tabular}\n",
    "MATLAB": "clear; clc\n% Pmin Pmax a b c\ndata = [\n" + MATRIX + "%  1 2 3 4 5;\n];\n",
    "MATLAB, with settings": "n = 3;\n% Pmin Pmax a b c\ndata = [\n" + MATRIX + "];\n",
    "code fence": f"```csv\n{PLAIN}```\n",
    "dated title": "Cost per unit, 2024/10/01\n" + PLAIN,
    "MATLAB, headings inside": "data = [ ...\n% Pmin Pmax a b c\n" + MATRIX + "];\n",
    "MATLAB vectors": "Pmin = [76 57 87];\nPmax = [258; 291; 342];\na = [319, 117, 122]';\n"
    "b = [8.45 8.56 ...\n 8.26];\nc = [0.0011 0.00329 0.00197]; % $/MW^2h\nPd = 760;\n",
    "in columns": "Unit,1,2,3\n" + DOWN,
    "in columns, unnamed": DOWN,
    "in columns, with a title": "Three units,,,\n,G1,G2,G3\n" + DOWN,
    "in columns, with units": "Item,Unit,G1,G2,G3\nPmin,MW,76,57,87\nPmax,MW,258,291,342\na,$/h,319,117,122\n"
    "b,$/MWh,8.45,8.56,8.26\nc,$/MW2h,0.0011,0.00329,0.00197\n",
    "in columns, spaced": "G1 G2 G3\n" + DOWN.replace(",", " ").replace("Pmin", "P min (MW)"),
    "side by side": "Unit,Pmin,Pmax,a,b,c,Unit,Pmin,Pmax,a,b,c\n"
    "1,76,258,319,8.45,0.0011,3,87,342,122,8.26,0.00197\n2,57,291,117,8.56,0.00329,,,,,,\n",
    "typed numbers": PLAIN.replace("0.0011", "1.1×10⁻³")
    .replace("0.00329", ".329E−2")
    .replace("319", "$319.00"),
    "blank valve terms": "Unit,Pmin,Pmax,a,b,c,e,f\n"
    + BODY.replace("11\n", "11,-,–\n").replace("29\n", "29,,\n"),
    "out of service": "Unit,Pmin,Pmax,a,b,c,Status\n" + BODY.replace("\n", ",1\n") + "4,0,9,300,8,0.001,0\n",
}


@pytest.mark.parametrize("layout", SAME_UNITS)
def test_a_layout_gives_the_same_units(read, layout):
    assert unnamed(read(SAME_UNITS[layout])) == SMOOTH


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    problem = read(PLAIN.replace("\n1,", "\nCôte €,").encode(encoding))
    assert unnamed(problem) == SMOOTH
    assert problem.units[0].name == "Côte €"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (MATRIX, ROLES),
        (f"[{MATRIX}]", ROLES),
        ("x = [" + MATRIX.replace("\n", "") + "];", ROLES.split(",")),
        ("data = np.array([\n" + rows("[{lo}, {hi}, {k}, {b}, {q}],") + "])", ROLES),
        ("0,1,2,3,4\n" + rows("{lo},{hi},{k},{b},{q}"), ROLES),
        ("Nr,Untere,Obere,K,L,Q\n" + BODY, "ignore," + ROLES),
        ("Some units\n" + BODY, "unit, Pmin, Pmax, a, b, c"),
        (PLAIN.replace("a,b,c", "c,b,a"), "-," + ROLES),
        (",G1,G2,G3\n" + DOWN, ROLES),
        (",G1,G2,G3\n" + DOWN.replace("\na,", "\nBase Value,"), ROLES),
        ("Unit,Min,Load,Time,Heat rate,Valve\n" + BODY, "unit," + ROLES),
        (",A,B,C\n" + DOWN.replace("\nc,", "\nPeriod,"), ROLES),
        (f"B = [{MATRIX}];", ROLES),
        (f"% Pmin Pmax\nother = [1 2; 3 4];\nd = [{MATRIX}];", ROLES),
        (PLAIN.replace("a,b,c", "Base cost,Slope,Curve"), "unit," + ROLES),
        ("Unit,Pmin,Pmax,Cost,,\nNr,unten,oben,fest,Anstieg,Bogen\n" + BODY, "unit," + ROLES),
        (DOWN.replace("Pm", "x").replace("\na", "\nk1").replace("\nb", "\nzz").replace("\nc", "\nyy"), ROLES),
    ],
)
def test_listed_columns(read, text, columns):
    assert unnamed(read(text, columns=columns)) == SMOOTH


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("8.56", "8.5x"), "units.csv, row 3, column 5 ('b'): '8.5x' is not a number"),
        (PLAIN.replace("8.56", ""), "row 3, column 5 ('b'): a number is missing"),
        (PLAIN.replace("8.56", "NaN"), "row 3, column 5"),
        (PLAIN.replace("8.56", "1e999"), "too large"),
        (PLAIN.replace("8.56", "=1+1"), "not a number"),
        (PLAIN.replace("57,291", "300,250"), "units.csv, row 3: pmin 300 is above pmax 250"),
        (PLAIN.replace("8.56", "8,56"), "row 3 has 7 cells"),
        (PLAIN.replace("8.56,", ""), "row 3 has 5 cells"),
        (PLAIN.replace("\n2,", '\n"2,'), "quotation mark"),
        (PLAIN.replace("1,76,258,319,8.45,0.0011", "G1,x,x,x,x,x"), "row 2"),
        (PLAIN + "4;58;317;333;7.52;0.00312\n", "row 5"),
        (PLAIN + "G4\n", "row 5"),
        (PLAIN.replace("Pmax", "Pmax (100 MVA base)"), "not in MW"),
        (PLAIN.replace("Pmax", "Pmin"), "edhybrid template"),
        (PLAIN.replace("8.56", "?"), "edhybrid template"),
        (PLAIN + "\nLoss matrix\n1,2,3,4,5,6\n", "keep one table"),
        (PLAIN + "3,87,342,122,8.26,0.00197\n", "overlap"),
        ("Unit,Pmin,Pmax,a,b,c\n", "no rows"),
        ("Unit,Pmin,Pmax,a,b,c\n" + VALVE_BODY, "row 2 has 8 cells"),
        ("Unit,Pmin,Pmax,a,b,c,,\n" + VALVE_BODY, "column 7 has figures but no heading"),
        ("Unit,Pmin,Pmax,a,b,c,e,f\n" + VALVE_BODY.replace("0.078", ""), "half of the valve term"),
        (EUROPEAN.replace("8,56", "8.560"), "may be 8.56 or 8560"),
        ("Unit,1,2,3\n" + DOWN.replace("8.56", "x"), "row 5 ('b'), column 3"),
        (DOWN.replace(",", " ").replace(" 8.56", ""), "2 values"),
        ("1.0e+03 *\nUnit Pmin Pmax a b c\n" + SPACED, "scale"),
        ("% Pmin Pmax a b c\nd = [" + MATRIX + "];\nd(:,5) = d(:,5)/1000;", "line 6"),
        ("% Pmin Pmax a b c\nd = [" + MATRIX + "] * k;", "code"),
        (PLAIN + "Note: c is given ×10^3\n", "row 5"),
        (PLAIN + "Average,73.3,297,186,8.42,0.002\n", "seems to be no unit"),
        (PLAIN.replace("\n3,", "\nTotal,133,549,436,17.01,0.00439\n3,"), "seems to be no unit"),
        (BODY, "--columns"),
        (" \n", "empty"),
        (b"\x00\x01\x02\xff" * 9, "not a text file"),
        (b"\xd0\xcf\x11\xe0", "xlsx"),
    ],
)
def test_faults_are_named(refusal, text, words):
    assert words in refusal(text)


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        (BODY, ROLES, "lists 5 roles, but the table has 6 columns"),
        (BODY, "unit,pmin,pmax,constant,linear,quadratik", "did you mean 'quadratic'"),
        (BODY, "unit,pmin,pmax,constant,linear,linear", "both read as linear"),
        (BODY, "unit,pmin,ignore,constant,linear,quadratic", "no pmax"),
        (BODY.replace("76,258,319,8.45", "a,b,c,d"), "unit," + ROLES, "row 1"),
    ],
)
def test_faults_under_listed_columns(refusal, text, columns, words):
    assert words in refusal(text, columns=columns)


@pytest.mark.parametrize("names", ["G1 G2 G3 G4 G5 G6 G7 G8 G9", "A B C D E F G H I", "1 2 3 4 5 6 7 8 9"])
@pytest.mark.parametrize("separator", [",", " "])
def test_units_names_are_not_taken_for_headings(read, names, separator):
    lines = [["Unit", *names.split()], *([row[0], *row[1:] * 3] for row in csv.reader(DOWN.split()))]
    assert unnamed(read("\n".join(map(separator.join, lines)))) == SMOOTH * 3


def test_valve_terms_survive_a_transposed_table(read):
    assert unnamed(read(DOWN + "e,150,100,150\nf,0.071,0.078,0.049\n")) == RIPPLED


@pytest.mark.parametrize(
    "text",
    [
        "Demand,760\n" + PLAIN,
        "# Load demand = 760 MW\n" + PLAIN,
        PLAIN + "Pd (MW),760,,,,\n",
        DOWN + "Demand,760,,\n",
        "Unit,Pmin,Pmax,a,b,c,Demand\n" + BODY.replace("11\n", "11,760\n"),
    ],
)
def test_a_table_may_state_its_demand(read, text):
    assert read(text, demand=None).demand == 760
    assert read(text, demand=None, copies=2).demand == 1520
    assert read(text, demand=600, copies=2).demand == 600


def test_a_demand_is_never_guessed(refusal):
    assert "--demand" in refusal(PLAIN, demand=None)
    assert "--demand" in refusal("Demand,700\nDemand,800\n" + PLAIN, demand=None)
    assert "--demand" in refusal(
        "Unit,Pmin,Pmax,a,b,c,Load\n" + rows("{n},{lo},{hi},{k},{b},{q},{n}"), demand=None
    )


def test_thousands_separators_are_read_with_a_warning(write):
    with pytest.warns(edmodel.InputWarning, match="read '1.258' as 1258"):
        assert edmodel.load(write(EUROPEAN.replace("258", "1.258")), demand=500).units[0].pmax == 1258


def test_skipped_rows_are_named(write):
    with pytest.warns(edmodel.InputWarning, match="ignored row 5"):
        edmodel.load(write(SAME_UNITS["commented unit"]), demand=500)


def test_rows_that_the_user_chose_are_units_whatever_their_names(read):
    assert unnamed(read(PLAIN.replace("\n3,", "\nMax,"), block="1-4")) == SMOOTH
