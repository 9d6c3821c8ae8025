"""A program's own cost and constraints: we solve the same problem, or stop, or say what was left out."""

import logging

import pytest

from tests.edmodel.formats.fleets import RIPPLED, SMOOTH, rows, unnamed
from tests.edmodel.formats.test_blocks import MODELS
from tests.edmodel.formats.test_python import ARRAYS
from tests.edmodel.formats.test_scripts import MATRIX, SET_B, VECTORS

VALVES = "e = [150, 100, 150]\nf = [0.071, 0.078, 0.049]\n"
GAMS, AMPL = MODELS["gams table"] + "\n", MODELS["ampl table"] + "\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VECTORS + "F = sum(a + b.*P + 0.5*c.*P.^2);", "by 0.5"),
        (VECTORS + "F(i) = c(i)/2*P(i)*P(i) + b(i)*P(i) + a(i);", "by 0.5"),
        (VECTORS + "F = @(x) x'*diag(c)*x/2 + b*x;", "by 0.5"),
        (VECTORS + "F = a + P.*(b + (1/2)*c.*P);", "by 0.5"),
        (VECTORS + "F = 0.5.*c.*P1.^2 + b.*P1;", "by 0.5"),
        (VECTORS + "half = 1/2;\nF = half*c.*P.^2 + b.*P;", "by 0.5"),
        (VECTORS + "h = c/2;\nF = h.*P.^2 + b.*P;", "by 0.5"),
        (VECTORS + "F = a + b.*P + 1e-3*c.*P.^2;", "by 0.001"),
        (VECTORS + "F = a + b.*P + c.*P.^2 + 1e-6*P.^3;", "cubic"),
        (MATRIX + "F = data(:,5).*P.^2/2 + ...\n data(:,4).*P;", "by 0.5"),
        (ARRAYS + "def cost(p):\n    return np.sum(0.5 * c * np.square(p) + b * p + a)", "by 0.5"),
        (ARRAYS + "F = sum(q * p**2 / 2 + m * p for q, m, p in zip(c, b, P))", "by 0.5"),
        (GAMS + "obj.. z =e= sum(g, 0.5*d(g,'c')*sqr(P(g)) + d(g,'b')*P(g));", "by 0.5"),
        (AMPL + "minimize z: sum {g in GEN} (c[g]/2*P[g]^2 + b[g]*P[g]);", "by 0.5"),
        (VECTORS + VALVES + "F = a + b.*P + c.*P.^2 + e.*sin(f.*(Pmin - P));", "absolute value"),
        (VECTORS + VALVES + "V = abs(e).*sin(f.*(Pmin - P));", "absolute value"),
        (VECTORS + VALVES + "F = abs(c.*P.^2 + e.*sin(f.*(Pmin - P)));", "absolute value"),
        (VECTORS + "F = c.*P.^2 + 300*sin(0.03*(50 - P));", "absolute value"),
        (VECTORS + VALVES + "F = c.*P.^2 + abs(e.*sin(f.*P));", "does not start at Pmin"),
        (VECTORS + VALVES + "V = abs(e.*sind(f.*(Pmin - P)));", "degrees"),
        (ARRAYS + VALVES + "def ripple(p):\n    return e * np.sin(f * (pmin - p))", "absolute value"),
        (
            VECTORS + "x = quadprog(diag(c), b, [], [], ones(1, 3), 500, Pmin, Pmax);",
            "by 0.5, since quadprog",
        ),
        (VECTORS + "H = diag(c);\n[x, ~] = quadprog(H, b');", "by 0.5, since quadprog"),
        (MATRIX + "H = diag(data(:,5));\nf = data(:,4);\nx = quadprog(H, f);", "by 0.5"),
        (ARRAYS + "x = solvers.qp(matrix(np.diag(c)), matrix(b))", "by 0.5, since qp"),
        (VECTORS + "cost = 0.5*k2*t^2 + k1*t;", "by 0.5"),
        (VECTORS + "y = 0.5*k2*P^2 + k1*P;", "by 0.5"),
    ],
    ids=range(27),
)
def test_another_cost_stops_us(refusal, text, words):
    message = refusal(text)
    assert words in message
    assert "constant + linear·P + quadratic·P²" in message


@pytest.mark.parametrize(
    "code",
    [
        "F = sum(a + b.*P + c.*P.^2 + abs(e.*sin(f.*(Pmin - P))));",
        "V = e.*abs(sin(f.*(P - Pmin)));",
        "s = e.*sin(f.*(Pmin - P));\nF = c.*P.^2 + abs(s);",
        "H = 2*diag(c);\nF = 0.5*x'*H*x + b*x;",
        "F = 0.5*(a + b.*P + c.*P.^2) + 0.5*E;",
        "P = (lambda - b)./(2*c);\ndual = -(lambda - b).^2./(4*c);",
        "w = 0.5;\nF = w*(c.*P.^2 + b.*P) + w*q*x^2;\nP = 100*Pmin;",
        "penalty = 0.5*rho*(sum(P) - 500)^2 + mu*sum(P);",
        "X = X + r1*sin(r2)*abs(r3*best - X);\nsigma = gamma(1+q)*sin(pi*q/2);",
        "% F = 0.5*c*P^2 + b*P\ndisp('0.5*c*P^2 + b*P');",
        "h = v*t - 0.5*g*t^2;\ns = 0.5*a*t^2;\nE = 0.5*m*w^2 + k*w;",
        "x = quadprog(2*diag(c), b);",
        "H = diag(c);\nH = 2*H;\nx = quadprog(H, b);",
        "H = diag(c);\nH = H + H';\nx = quadprog(H, b);",
        "for i = 1:3\nH(i,i) = 2*c(i);\nend\nx = quadprog(H, b);\ny = quadprog(Q, r);",
        SET_B + "PL = P*B*P'/2 + w*P';",
    ],
)
def test_the_same_cost_is_read(read, code):
    assert unnamed(read(VECTORS + VALVES + code)) == RIPPLED


def test_the_lines_are_shown_and_a_dropped_sine_does_not_matter(read, caplog):
    with caplog.at_level(logging.INFO, "edhybrid"):
        problem = read(VECTORS + VALVES + "F = c.*P.^2 + e.*sin(f.*(Pmin - P));", without="valve-points")
    assert unnamed(problem) == SMOOTH
    assert "line 8, which is not run: 'F = c.*P.^2 + e.*sin(f.*(Pmin - P))'" in caplog.text


@pytest.mark.parametrize(
    ("label", "names"),
    [
        ("g3*g5", "g3 g4 g5"),
        ("(g3,g4)", "g3 g4"),
        ("(g3, u08 * u10)", "g3 u08 u09 u10"),
        ("3*4", "3 4"),
        ("'g3*g5'", "g3*g5"),
    ],
)
@pytest.mark.parametrize("kind", ["gams table", "gams continued", "gams parameters"])
def test_gams_labels_stand_for_several_units(read, kind, label, names):
    problem = read(MODELS[kind].replace("g3 ", f"{label} "))
    assert [unit.name for unit in problem.units] == ["g1", "g2", *names.split()]
    assert unnamed(problem) == SMOOTH[:2] + SMOOTH[2:] * len(names.split())


@pytest.mark.parametrize("label", ["g5*g3", "g3*h5", "g3*g999999999"])
def test_unclear_labels_are_refused(refusal, label):
    refusal(GAMS.replace("g3 ", f"{label} "))


@pytest.mark.parametrize(
    "text",
    [
        GAMS + "P.up('g3') = 115;",
        GAMS + "P.fx('g1') = d('g1','Pmin');",
        GAMS + "P.up(g) = 0.9*d(g,'Pmax');",
        GAMS + "P.lo(g)$(ord(g) > 1) = 100;",
        GAMS + "P.up(g) = d(g,'Pmin');",
        GAMS + "top(g) = 0.9*d(g,'Pmax');\nP.up(g) = top(g);",
        GAMS.replace("P(g)", "Q(g)").replace("P.up", "Q.up") + "loop(g, Q.UP(g) = 100);",
        AMPL + "let Pmax['g3'] := 115;",
        AMPL + "let {g in GEN} b[g] := 2 * b[g];",
        AMPL + "let GEN := GEN diff {'g3'};",
        AMPL + "fix P['g3'] := 100;",
    ],
    ids=range(11),
)
def test_changed_limits_stop_us(refusal, text):
    assert "may change" in refusal(text)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (GAMS + "P.lo(g) = d(g,'Pmin'); P.l(g) = 100; z.lo = 0;", 0),
        (GAMS + "top(g).. P(g) =l= d(g,'Pmax');", 0),
        (AMPL + "let P['g1'] := 100;", 0),
        (AMPL + "var P {g in GEN} >= Pmin[g], <= Pmax[g]; var z >= 0; display P['g1'];", 0),
        (AMPL + "var P {g in GEN} >= Pmin[g], <= 0.9 * Pmax[g];", 1),
        (GAMS + "tie.. P('g1') + P('g2') =l= 300;", 1),
        (GAMS + "flow.up(n) = 80;", 1),
        (AMPL + "subject to tie: P['g1'] <= 0.3 * demand;", 1),
    ],
    ids=range(8),
)
def test_other_constraints_are_left_out_by_name(read, text, count):
    assert ["the constraints in line" in what for what in read(text).left_out] == [True] * count


def test_a_gams_list_of_losses_stops_us(refusal):
    pairs = rows("g{n}.g{n} 0.0001")
    assert "--without losses" in refusal(f"{GAMS}Parameter k(g,h) / {pairs} /;")
