"""MATLAB scripts: what they write out is read, and what code may change is refused."""

import pytest

import edmodel
from edmodel import Losses
from tests.edmodel.formats.fleets import RIPPLED, SMOOTH, rows, unnamed

ROLES = "pmin,pmax,constant,linear,quadratic"
FIGURES = rows("{lo} {hi} {k} {b} {q}")
MATRIX = f"% Pmin Pmax a b c\ndata = [{FIGURES}];\n"
LIMITS = "Pmin = [76 57 87];\nPmax = [258 291 342];\n"
VECTORS = LIMITS + "a = [319 117 122];\nb = [8.45 8.56 8.26];\nc = [0.0011 0.00329 0.00197];\n"
B = [[1e-4, 1e-5, 0], [1e-5, 2e-4, 0], [0, 0, 3e-4]]
SET_B = "B = 1e-4 * [1 0.1 0; 0.1 2 0; 0 0 3];\n"
STRUCT = f"""function m = model()
m.PD = 600;
{"".join("m.plants." + line for line in VECTORS.splitlines(keepends=True))}m.plants.P0 = [200 200 200];
m.plants.UR = [80 50 65];
m.plants.DR = [120 90 100];
m.plants.lowest = max(m.plants.Pmin, m.plants.P0 - m.plants.DR);
m.plants.PZ{{1}} = {{[110 140], [150 180]}};
m.plants.PZ{{2}} = {{[90 110]}};
m.count = numel(m.plants.a);
m.B = [4 0.4 0; 0.4 8 0; 0 0 12] / 40000;
m.B0 = 1e-3 * [-0.4 0.1 0.7];
m.B00 = 0.056;
end
"""

SAME_UNITS = {
    "a solver's code": f"clc; clear all;\nglobal data Pd\n{MATRIX}tic\nfor k = 1:3\n"
    " x(k) = data(k, 1);\nend\n"
    "[x, f] = ga(@cost, 3)\nif f == 2, disp('data = 1'); end\nplot(x); grid on\ndata\nsave out.mat x\n",
    "a legend": "% Column 1: Pmin - least (MW)\n% Column 2: Pmax - most\n"
    f"% Layout: [Pmin, Pmax, a, b, c]\nd = [{FIGURES}]",
    "a sentence": "% How to derive the quadratic and linear cost\n" + MATRIX,
    "a sentence after the headings": MATRIX.replace("\n", "\n% The constant is from Wood\n", 1),
    "named columns": f"d = [{FIGURES}];\nPmin = d(:,1); Pmax = d(:, 2)';\n"
    "a = d(:,3); b = d(:,4); c = d(:,5);",
    "transposed": "% Pmin Pmax a b c\n"
    "d = [76 57 87; 258 291 342; 319 117 122; 8.45 8.56 8.26; .0011 .00329 .00197]';",
    "factors": LIMITS
    + "k = 100;\na = [3.19 1.17 1.22] * k;\nb = [845 856 826]./k;\nc = 10^-5 .* [110 329 197];",
    "a struct array": rows(
        "g({n}).Pmin = {lo}; g({n}).Pmax = {hi}; g({n}).a = {k}; g({n}).b = {b}; g({n}).c = {q};"
    ),
    "struct()": "s = struct('Pmin', [76 57 87], 'Pmax', [258, 291, 342], ...\n 'a', [319 117 122], "
    "'b', [8.45 8.56 8.26], 'c', [0.0011 0.00329 0.00197]);",
    "a cell table": "% Name Pmin Pmax a b c\nd = {" + rows("'G{n}', {lo}, {hi}, {k}, {b}, {q};") + "};",
    "two matrices": f"% Pmin Pmax\nlimits = [{rows('{lo} {hi}')}];\n% a b c\n"
    f"costs = [{rows('{k} {b} {q}')}];",
    "limits beside a matrix": f"% a b c\ncosts = [{rows('{k} {b} {q}')}];\n{LIMITS}",
    "other variables": VECTORS
    + "lb = [76 57 87];\nw = [0.9 0.4];\nc1 = 2;\nP = zeros(1, 3);\nP(1) = 5;\nB0 = zeros(1, n);",
    "another matrix": MATRIX + "lines = [1 2 0.02; 2 3 0.04];\n",
    "code after return": MATRIX + "return\ndata = 2 * data;",
    "a script before": "settings\n" + MATRIX,
}


@pytest.mark.parametrize("kind", SAME_UNITS)
def test_a_script_gives_the_same_units(read, kind):
    problem = read(SAME_UNITS[kind], "units.m")
    assert (unnamed(problem), problem.losses) == (SMOOTH, None)


def test_a_struct_with_everything(read):
    problem = read(STRUCT, demand=None)
    assert problem.demand == 600
    assert problem.losses == Losses(B, [-0.0004, 0.0001, 0.0007], 0.056)
    assert [unit.zones for unit in problem.units] == [((110, 140), (150, 180)), ((90, 110),), ()]
    assert [unit.ramp_window for unit in problem.units] == [(80, 280), (110, 250), (100, 265)]


@pytest.mark.parametrize(
    "zones",
    [
        "POZ = {[110 140; 150 180], [], [90 110]};",
        "zones = {[110, 140, 150, 180]\n []\n [90, 110]};",
        "POZ = {[110 140], [150 180]; [], []; [90 110], []};",
        "POZ = [110 140 150 180; 0 0 0 0; 90 110 NaN NaN];",
        "POZ = cell(3, 1); POZ{3} = [90 110]; POZ{1} = [110 140; 150 180];",
        "poz_lo = [110 150; 0 0; 90 0];\npoz_hi = [140 180; 0 0; 110 0];",
    ],
)
@pytest.mark.parametrize("units", [MATRIX, VECTORS])
def test_zones(read, units, zones):
    assert [unit.zones for unit in read(units + zones).units] == [((110, 140), (150, 180)), (), ((90, 110),)]


def test_ones_and_zeros(read):
    text = VECTORS.replace("[76 57 87]", "10 * ones(1, n)").replace("[0.0011 0.00329 0.00197]", "zeros(3, 1)")
    assert [(unit.pmin, unit.segments[0].quadratic) for unit in read("n = 3;" + text).units] == [(10, 0)] * 3


def test_vectors_add_to_a_matrix_whose_columns_are_listed(read):
    text = f"d = [{FIGURES}];\ne = [150 100 150];\nf = [0.071 0.078 0.049];"
    assert unnamed(read(text, columns=ROLES)) == RIPPLED


@pytest.mark.parametrize(
    "code",
    [
        "data(:, 5) = data(:, 5) / 1000;",
        "data(2, :) = [];",
        "data = sortrows(data);",
        "[n, data] = rescale(data);",
        "for k = 1:3, data(k, 1) = 0; end",
        "if big data(1, 2) = 900; end",
        "data *= 2;",
        "eval('data(1) = 0');",
        "load newer.mat",
        "run('fix.m')",
        "fix_units",
        "Pmax = data(:, 2) * 100;",
        "c = data(:, 5); c = c / 1000;",
        "F = a + abs(300 * sin(0.03 * (Pmin - P)));",
        "POZ = [1 110 140; 3 90 110];",
        "POZ = xlsread('zones.xls');",
        "e = [150 100]; f = [0.07 0.08];",
        "fuel_price = 1.1;",
        "valve_terms = [150 0.07; 100 0.08; 150 0.05];",
    ],
)
def test_what_may_change_the_problem_is_refused_unless_the_block_is_named(refusal, write, code):
    message = refusal(MATRIX + code)
    assert "line 6" in message
    assert "give --block data" in message
    with pytest.warns(edmodel.InputWarning) as caught:
        assert unnamed(edmodel.load(write(MATRIX + code), demand=500, block="data")) == SMOOTH
    assert "line 6" in str(caught[0].message)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VECTORS.replace("[76 57 87]", "0.3 * top"), "pmin cannot be read"),
        (VECTORS.replace("[76 57 87]", "10"), "seems to give pmin"),
        (VECTORS.replace("[76 57 87]", "[76 57]"), "seems to give pmin"),
        (VECTORS.replace("[76 57 87]", "[76 57 87] + 5"), "pmin cannot be read"),
        (VECTORS.replace("[76 57 87]", "1 ./ [76 57 87]"), "pmin cannot be read"),
        (VECTORS.replace("197];", "197]; % x 10^-3"), "states a scale"),
        (VECTORS + "Pmax(2) = 200;", "may change Pmax"),
        (STRUCT.replace("m.count", "m.plants"), "may change m.plants."),
        (f"if small\n{MATRIX}end", "condition"),
        (MATRIX.replace("% Pmin Pmax a b c", "% Pmin Pmax a b c\n% [kW] [kW] - - -"), "not in MW"),
    ],
)
def test_faults_are_named(refusal, text, words):
    assert words in refusal(text)


def test_one_of_several_systems_is_chosen(read, refusal):
    text = f"switch n\ncase 1\n data = [1 2 3 4 5; 6 7 8 9 10];\ncase 2\n data = [{FIGURES}];\nend\nPd = 700;"
    message = refusal(text, columns=ROLES)
    assert "data in line 3, 2 × 5, starting '1 2 3 4 5' (--block 1)" in message
    assert unnamed(read(text, columns=ROLES, block=2)) == SMOOTH
    assert "no demand" in refusal(text, columns=ROLES, block=2, demand=None)


def test_matrices_are_joined_and_turned(read, refusal):
    text = f"limits = [{rows('{lo} {hi}')}];\ncost = [{rows('{k} {b} {q}')}];"
    assert "(--block limits,cost --columns ?,?,?,?,?)" in refusal(text)
    assert unnamed(read(text, block="limits,cost", columns=ROLES)) == SMOOTH
    turned = "d = [76 57 87; 258 291 342; 319 117 122; 8.45 8.56 8.26; .0011 .00329 .00197];"
    assert unnamed(read(turned, block="d.T", columns=ROLES)) == SMOOTH


def test_lines_of_a_damaged_script_can_be_chosen(read, refusal):
    assert "closes no bracket" in refusal(MATRIX + "x = 1);")
    assert unnamed(read(MATRIX + "x = 1);", block="2-4", columns=ROLES)) == SMOOTH


def test_the_demand(read, refusal):
    assert read("% Pd = 700\n" + MATRIX + "Pd = 2 * 300;", demand=None).demand == 600
    assert "line 7" in refusal(MATRIX + "Pd = 600;\nPd = Pd + 20;", demand=None)
    assert "--profile" in refusal(MATRIX + "Pd = [600 650];", demand=None)


@pytest.mark.parametrize(
    ("text", "losses"),
    [
        (SET_B + "PL = P * B * P';\nloss = 0;\nloss = loss + PL;", Losses(B)),
        (SET_B.replace("B", "B1") + "B2 = [1e-3 0 0];\nB3 = 0.5;", Losses(B, [1e-3, 0, 0], 0.5)),
        ("B = diag([1 2 3]) * 1e-4;\nB00 = 0;", Losses([[1e-4, 0, 0], [0, 2e-4, 0], [0, 0, 3e-4]])),
        ("Bii = [1 2 3] * 1e-4;", Losses([[1e-4, 0, 0], [0, 2e-4, 0], [0, 0, 3e-4]])),
        *(
            (SET_B.replace("1e-4", "1e-2") + code, Losses(B))
            for code in ("B = B/100;", "B = 0.01 .* B;", "B /= 100;", "k = 10; B = B ./ k; B = B * 10^-1;")
        ),
        (SET_B.replace("B", "matB"), Losses(B)),
        ("base = 100;\n" + SET_B.replace("1e-4", "1e-2").replace("];", "] / base;"), Losses(B)),
    ],
)
@pytest.mark.parametrize("units", [MATRIX, VECTORS])
def test_losses_are_read(read, units, text, losses):
    assert read(units + text).losses == losses


@pytest.mark.parametrize(
    "text",
    [
        SET_B + "B = B + 1e-5;",
        SET_B + "B = 1 ./ B;",
        SET_B + "B = B * B;",
        SET_B + "B = B / base;",
        SET_B + "if per_unit, B = B / 100; end",
        "matB = [1e-4 0 0 0; 0 1e-4 0 0; 0 0 1e-4 0; 0 0 0 0.5];",
        "K = 1e-3 * [0.1 0 0 2/2; 0 0.1 0 0; 0 0 0.1 0; 2/2 0 0 400];",
        "mat_B = xlsread('b.xls');",
        "pairs = [1 1 1e-4; 1 2 1e-5; 2 2 2e-4; 3 3 3e-4];",
        SET_B + "B0 = k * [1 2 3];",
        SET_B + "extra = [1e-3 0 2e-3];",
        SET_B.replace("B", "K"),
        SET_B.replace("1e-4", "1e-2"),
        "% in p.u.\n" + SET_B,
        "B = [1e-4 0; 0 1e-4];",
        "B = xlsread('b.xls');",
        "loss_percent = 3;",
        "loss_coeff = [1 2 3] * 1e-4;",
        "PL = 0.00003 * P(1)^2;",
    ],
)
@pytest.mark.parametrize("units", [MATRIX, VECTORS])
def test_losses_that_cannot_be_read_stop_us(read, refusal, units, text):
    assert "--without losses" in refusal(units + text)
    assert unnamed(read(units + text, without="losses")) == SMOOTH


def test_a_script_may_be_per_unit_and_its_own_loss_file(read, write):
    assert pytest.approx(Losses(B).B) == read(MATRIX + SET_B.replace("1e-4", "1e-2"), base_mva=100).losses.B
    text = MATRIX + SET_B.replace("B", "K")
    assert read(text, losses=write(text)).losses == Losses(B)
