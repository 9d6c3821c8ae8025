"""Files with more in them than one table."""

import pytest

import edmodel
from edmodel import Losses
from tests.edmodel.formats.fleets import BODY, PLAIN, RIPPLED, SMOOTH, rows, unnamed
from tests.edmodel.formats.test_workbooks import UNITS, changed, workbook

ROLES = "pmin,pmax,constant,linear,quadratic"
BARE = rows("{lo} {hi} {k} {b} {q}")
LABELLED = rows("g{n} {lo} {hi} {k} {b} {q}")
DOWN = "Pmin,76,57,87\nPmax,258,291,342\na,319,117,122\nb,8.45,8.56,8.26\nc,0.0011,0.00329,0.00197\n"
B = [[1e-4, 1e-5, 0], [1e-5, 2e-4, 0], [0, 0, 3e-4]]
B_ROWS = "".join(",".join(map(str, row)) + "\n" for row in B)
DAY = (410, 420, 430, 440, 450)


def beside(left, right):
    left, right = left.splitlines(), right.splitlines()
    left += ["," * left[0].count(",")] * (len(right) - len(left))
    right += [""] * (len(left) - len(right))
    return "".join(f"{one},{other}\n" for one, other in zip(left, right, strict=True))


HOURS = "Hour,Load\n" + "".join(f"{hour},{demand}\n" for hour, demand in enumerate(DAY, 1))
WITH_HOURS = [
    f"{PLAIN}\n{HOURS}",
    PLAIN + HOURS,
    f"{HOURS}\n{PLAIN}",
    beside(PLAIN, HOURS),
    beside(PLAIN, HOURS).replace("\n2,", "\n\n2,"),
    beside(PLAIN.replace("\n", ",\n"), HOURS),
    beside(HOURS.replace("\n", ",\n"), PLAIN),
    beside(PLAIN, "Demand\n" + "\n".join(map(str, DAY))),
    PLAIN + "Demand,410,420,430,440,450\n",
    DOWN + "\nLoad,410,420,430,440,450\n",
    "Pmin Pmax a b c Load\n" + rows("{lo} {hi} {k} {b} {q} 4{n}0") + "440\n450\n",
    "3\nPmin Pmax a b c\n" + BARE + "\nLoad\n" + "\n".join(map(str, DAY)),
]
AROUND = {
    "a count": "3\n" + BARE,
    "a count and a demand": "3 420\n" + BARE,
    "a long row below": BARE + "400 410 420 430 440 450 460 470\n",
    "two counts": "3\n\n" + BARE + "\n2\n\n400 410\n",
    "a wider matrix": BARE + "\n" + "1 2 3 4 5 6 7 8\n" * 3,
    "a narrower matrix first": "1 2 9\n3 4 9\n\n" + BARE,
    "a column below": BARE + "400\n410\n420\n",
    "a column beside": beside(BARE.replace(" ", ",").replace("\n", ",\n"), "1\n5\n9\n7\n3\n"),
    "words between": BARE + "Lines of the network\n1 2\n2 3\n",
}
MODELS = {
    "ampl table": f"# Plants\nparam n := 3;\nparam: GEN: Pmin Pmax a b c:=\n{LABELLED};\n"
    "param demand := 600;",
    "ampl on one line": f"param : Pmin Pmax a b c := {LABELLED.replace(chr(10), ' ')};param Pd:=600;",
    "ampl vectors": "set G := g1 g2 g3;\nparam Pmax := g1 258 g2 291 g3 342;\nparam load := 600;\n"
    + "param Pmin := g3 87 g2 57 g1 76;\n"
    + "".join(
        f"param {name} := " + rows(f"g{{n}} {{{key}}}") + ";\n"
        for name, key in zip("abc", "kbq", strict=True)
    ),
    "gams table": "$title Three\nScalar load / 600 /;\nTable d(g,*) 'data'\n Pmin Pmax a b c\n"
    f"*g0 1 2 3 4 5\n{LABELLED}"
    "Variable P(g);\nP.up(g) = d(g,'Pmax');\ncost.. z =e= sum(g, d(g,'b')*P(g));\nsolve m using qcp min z;",
    "gams continued": f"Table d(g,*)\n Pmin Pmax\n{rows('g{n} {lo} {hi}')}\n+ a b c\n"
    f"{rows('g{n} {k} {b} {q}')};\n"
    "Scalars n /3/, demand 'in MW' /600/;",
    "gams parameters": "Parameters\n"
    + "".join(
        f" {name}(g) a figure / " + rows(f"g{{n}} {{{key}}}") + "/\n"
        for name, key in zip(["Pmin", "Pmax", *"abc"], ["lo", "hi", *"kbq"], strict=True)
    )
    + ";\nScalar Pd /600/;",
}
WITH_LOSSES = [
    f"{PLAIN}\nB\n{B_ROWS}B0,0.001,0,0\nB00,0.5\n",
    f"{PLAIN}\nLoss coefficients\n{B_ROWS}\n0.001,0,0\n\n0.5\n",
    f"B (x10^-4)\n1,0.1,0\n0.1,2,0\n0,0,3\n\nB0\n0.001,0,0\nB00 = 0.5\n\n{PLAIN}",
    f"{DOWN}\nB matrix\n{B_ROWS}\nB0,0.001,0,0\nB00,0.5\n",
]
JOINED = (
    PLAIN + "\nUnit,P0,UR,DR\n3,100,30,30\n2,100,20,20\n1,100,10,10\n\nUnit,POZ\n2,120-150\n\n"
    "Valve points\nUnit,e,f\n" + rows("{n},{e},{f}")
)


@pytest.mark.parametrize("text", WITH_HOURS)
def test_hourly_demands_beside_the_units(read, refusal, write, text):
    assert unnamed(read(text)) == SMOOTH
    assert "--profile" in refusal(text, demand=None)
    day = read(text, demand=None, profile=write(text))
    assert (unnamed(day), day.demand) == (SMOOTH, DAY)


@pytest.mark.parametrize(
    "columns", ["unit," + ROLES, f"unit,{ROLES},ignore,ignore", f"unit,{ROLES},hour,demand"]
)
def test_hourly_columns_may_be_listed_or_not(read, columns):
    assert unnamed(read(beside(PLAIN, HOURS), columns=columns)) == SMOOTH


@pytest.mark.parametrize("kind", AROUND)
def test_the_block_that_fits_the_columns_is_read(read, refusal, kind):
    assert unnamed(read(AROUND[kind], columns=ROLES)) == SMOOTH
    assert "--columns ?,?,?,?,?" in refusal(AROUND[kind])


def test_a_title_over_a_count_is_the_tables(refusal):
    assert "states a scale" in refusal("All in kW\n3\n" + BARE, columns=ROLES)


def test_a_unit_is_not_taken_for_losses_by_its_name(read):
    assert unnamed(read(PLAIN.replace("\n2,", "\n\nB-1,"))) == SMOOTH


def test_what_was_not_read_is_named(write):
    with pytest.warns(edmodel.InputWarning, match="ignored rows 5 to 7"):
        edmodel.load(write(AROUND["a wider matrix"]), demand=500, columns=ROLES)


@pytest.mark.parametrize(
    ("text", "block"),
    [
        (BARE + "\n" + "1 2 3 4 5\n" * 3, 1),
        ("1 2 3 4 5\n" * 2 + "Second\n" + BARE, "2"),
        (BARE + "1 2 3 4\n", "1-3"),
        ("a;b\n1;2\n" * 9 + BARE + "1;2\n", "19-21"),
        ("x,x,x,x,x,x,x\n" + rows("x,{lo},{hi},{k},{b},{q},y") + "1,2,3,4,5,6,7\n", "B2:F4"),
        (workbook(Data=[[9] * 7, *([*row, 9] for row in UNITS[1:]), [9] * 7]), "b2:f4"),
    ],
    ids=list(range(6)),
)
def test_any_rectangle_can_be_chosen(read, refusal, text, block):
    refusal(text, columns=ROLES)
    assert unnamed(read(text, columns=ROLES, block=block)) == SMOOTH


def test_a_refusal_shows_the_blocks(refusal):
    message = refusal(
        f"Three units\n{PLAIN}\nTwo units\n" + PLAIN.replace("Unit", "Gen").replace("76", "70")[:-26]
    )
    assert "rows 3 to 5, 3 × 6, starting '1 76 258 319 8.45 0.0011' (--block 1)" in message
    assert "rows 9 to 10, 2 × 6, starting '1 70 258 319 8.45 0.0011' (--block 2)" in message
    assert "there is no block '7'" in refusal(PLAIN, block=7)


@pytest.mark.parametrize(
    "rest",
    [
        "\n4,58,317,333,7.52\n5,58,317,333,7.52\n",
        "\nHydro\n4,58,317,333,7.52,0.003\n",
        "G4,x,x,x,x,x\n5,58,317,333,7.52,0.003\n",
    ],
)
def test_what_may_be_more_units_is_never_left_out(refusal, rest):
    assert "row " in refusal(PLAIN + rest)
    assert "row " in refusal(BODY + rest, columns="unit," + ROLES)


@pytest.mark.parametrize("kind", MODELS)
def test_ampl_and_gams(read, kind):
    problem = read(MODELS[kind], demand=None)
    assert (unnamed(problem), problem.demand) == (SMOOTH, 600)


def test_the_labels_of_a_model_need_no_role(read):
    assert unnamed(read(f"param: v w x y z :=\n{LABELLED};", columns=ROLES)) == SMOOTH


def test_a_file_for_a_program_that_reads_numbers_in_turn(read, write):
    text = "3\n420\n" + BARE + B_ROWS.replace(",", " ") + "\n0.001 0 0\n0.5\n"
    problem = read(text, columns=ROLES, losses=write(text, "same.txt"))
    assert (unnamed(problem), problem.losses) == (SMOOTH, Losses(B, [0.001, 0, 0], 0.5))


def test_a_blank_in_a_gams_table_is_zero(read):
    text = "Table d(g,*)\n     Pmin  Pmax     b\ng1     76   258  8.45\ng2          291  8.56;"
    assert [(unit.pmin, unit.pmax) for unit in read(text).units] == [(76, 258), (0, 291)]


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ("gams table", "d(g,'b') = 2 * d(g,'b');"),
        ("gams table", "$include more.gms"),
        ("gams table", "ripple.. v =e= abs(300*sin(0.03*P('g1')));"),
        ("ampl vectors", "let Pmax['g1'] := 100;"),
    ],
)
def test_code_in_a_model_that_may_change_it(refusal, kind, code):
    assert "--block" in refusal(MODELS[kind] + "\n" + code)


def test_further_tables_about_the_same_units_are_joined(read, refusal):
    units = read(JOINED).units
    assert [unit.segments for unit in units] == [unit.segments for unit in RIPPLED]
    assert [(unit.ramp_up, unit.zones) for unit in units] == [(10, ()), (20, ((120, 150),)), (30, ())]
    assert "seems to give zones" in refusal(JOINED.replace("2,120-150", "2,120-150\n2,160-170"))
    assert "seems to give ramps" in refusal(JOINED.replace("3,100,30", "7,100,30"))
    sheets = workbook(Units=UNITS, Zones=[["Unit", "POZ"], ["G2", "120-150"]])
    assert read(sheets).units[1].zones == ((120, 150),)


@pytest.mark.parametrize("text", WITH_LOSSES)
def test_losses_beside_the_units_are_read(read, write, text):
    assert (
        read(text).losses == read(PLAIN, losses=write(text, "b.txt")).losses == Losses(B, [0.001, 0, 0], 0.5)
    )
    assert read(text, without="losses").losses is None


def test_losses_on_other_sheets_are_read(read):
    assert read(workbook(Units=UNITS, Losses=B)).losses == Losses(B)
    assert read(workbook(Units=UNITS, Losses=B), sheet="Units").losses == Losses(B)
    assert read(workbook(B=B, Data=UNITS, B0=[[0.001, 0, 0]], B00=[[0.5]])).losses == Losses(
        B, [0.001, 0, 0], 0.5
    )
    assert read(workbook(Three=UNITS, Two=UNITS[:3], Losses=B), sheet="Two").losses is None


def with_column(heading, cell):
    return PLAIN.replace("c\n", f"c,{heading}\n", 1).replace(BODY, BODY.replace("\n", f",{cell}\n"))


@pytest.mark.parametrize(
    "content",
    [
        with_column("ploss_coeff", 1e-5),
        with_column("Losses (%)", 2),
        with_column("Loss formula", "0.0001P^2"),
        PLAIN + "Losses,3%\n",
        PLAIN + "Transmission loss = 0.05*Pd\n",
        PLAIN + "PL = 0.00003P1^2 + 0.00009P2^2\n",
        with_column("PL", 0.0001),
        PLAIN + B_ROWS,
        PLAIN + "Line loss (MW),20\n",
        "# Transmission losses are 5% of the demand\n" + PLAIN,
        DOWN + "Total line loss,20\n",
        f"{PLAIN}\n{B_ROWS}",
        f"{PLAIN}\nB\n1e-4,0\n0,1e-4\n",
        workbook(Units=UNITS, Sheet2=B),
        workbook(Units=UNITS, Losses=[["Share", 0.03]]),
        workbook(Units=UNITS, Links=[["From", "To", "k"], *([f"G{k}", f"G{k}", 1e-4] for k in (1, 2, 3))]),
        workbook(Units=UNITS, Links=[["Line", "Loss factor"], ["North", 0.02], ["South", 0.03]]),
        PLAIN + "\ni,j,value\n1,1,0.0001\n1,2,0.00001\n2,2,0.0002\n3,3,0.0003\n",
        workbook(Units=UNITS, Notes=[["Losses", "3%"]]),
        MODELS["gams table"] + "\nbalance.. sum(g, P(g)) =e= load + losses;",
    ],
    ids=list(range(20)),
)
def test_losses_that_are_not_read_stop_us(read, refusal, content):
    assert "--without losses" in refusal(content)
    assert unnamed(read(content, without="losses")) == SMOOTH


@pytest.mark.parametrize(
    "text", [with_column("Loss", 0), PLAIN + "Losses,0\n", "Table 2: three units, without losses\n" + PLAIN]
)
def test_no_losses_do_not_stop_us(read, text):
    assert read(text).losses is None


def test_a_column_of_losses_is_read_as_it_is_named(read):
    diagonal = read(with_column("k", 1e-5), columns=f"unit,{ROLES},loss_quadratic")
    assert diagonal.losses.at([100, 200, 300]) == pytest.approx(1.4)
    for text in (with_column("Losses (%)", 2), with_column("Losses", "2%"), with_column("Losses", 0.02)):
        assert read(text, columns=f"unit,{ROLES},loss_linear").losses.at([100, 200, 300]) == pytest.approx(12)


def test_rows_that_state_a_figure_may_be_listed(read):
    text = ",G1,G2,G3\n" + DOWN + "\nTotal demand:,400\nTotal line loss:,20\n"
    assert read(text, columns=ROLES + ",demand,ignore", demand=None).demand == 400
    assert read(text, columns=ROLES, without="losses", demand=None).demand == 400


def test_hidden_rows_and_columns_are_named(write):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["F"].hidden = True

    with pytest.warns(edmodel.InputWarning) as caught:
        assert unnamed(edmodel.load(write(changed(workbook(Data=UNITS), hide)), demand=500)) == SMOOTH
    assert ["hidden rows" in str(caught[0].message), "others: 6;" in str(caught[1].message)] == [True, True]


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("headings", ["", "u,v,w,x,y\n", "Pmin,Pmax,a,b,c\n"])
def test_columns_outrank_another_block_that_is_headed_as_units(read, headings, is_first):
    other = "Unit,Pmin,Pmax,a,b,c,e,f\n1,10,90,5,2,0.01,9,0.1\n2,20,80,6,3,0.02,9,0.1\n"
    own = headings + rows("{lo},{hi},{k},{b},{q}")
    problem = read(
        "\n".join([own, other] if is_first else [other, own]), columns="pmin,pmax,constant,linear,quadratic"
    )
    assert unnamed(problem) == SMOOTH
    assert len(problem.left_out) == 1
