import re

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import symbolic_eco as se
from symbolic_eco.show.display import Displayable
from symbolic_eco.show.document import Equations, Hat, Notation, Paragraph, Steps, Table
from symbolic_eco.show.printing import as_latex, as_text
from symbolic_eco.show.printing.abbreviate import abbreviated, size
from symbolic_eco.show.printing.names import check_latex
from symbolic_eco.show.printing.rounding import rounded

a, b, c, r, K, N, K1, K2, alpha, beta = sp.symbols("a b c r K N K1 K2 alpha beta", positive=True)
j, k, l, n = sp.symbols("j k l n", integer=True, positive=True)
C, R, rR = map(sp.IndexedBase, ["c", "R", "rR"])
x = sp.Symbol("x")

CASES = [
    (r * N * (1 - N / K), "r*N*(1 - N/K)", r"r N \left(1 - \frac{N}{K}\right)"),
    (
        sp.factor((K1 - alpha * K2) / (1 - alpha * beta)),
        "(K1 - alpha*K2)/(1 - alpha*beta)",
        r"\frac{K_{1} - \alpha K_{2}}{1 - \alpha \beta}",
    ),
    (r * N * (K - N) / K, "r*N*(K - N)/K", r"r N \frac{K - N}{K}"),
    (-c * (a + b), "-c*(a + b)", r"-c \left(a + b\right)"),
    (sp.sqrt(alpha * beta), "sqrt(alpha*beta)", r"\sqrt{\alpha \beta}"),
    (a ** sp.Rational(3, 2), "a^(3/2)", "a^{3/2}"),
    (sp.Rational("64.2") * a + sp.Rational(1, 3), "1/3 + 64.2*a", r"\frac{1}{3} + 64.2 a"),
    (sp.Float(1.5e-9), "1.5e-9", r"1.5 \times 10^{-9}"),
    (sp.And(c > b, a < b), "a < b < c", "a < b < c"),
    (sp.And(a > 1, b > 1) | (c <= 1), "c <= 1 or (a > 1 and b > 1)", None),
    (sp.Sum(C[j, l] * R[l], (l, 1, n)), "sum(c[j,l]*R[l], l)", r"\sum_{l=1}^{n} c_{jl} R_{l}"),
    (sp.Sum((1 - sp.KroneckerDelta(j, k)) * R[k], (k, 1, n)), "sum(R[k], k != j)", r"\sum_{k \neq j} R_{k}"),
    (sp.Sum(R[k], (k, 1, n)) ** 2, "sum(R[k], k)^2", r"\left(\sum_{k=1}^{n} R_{k}\right)^{2}"),
    (rR[l] ** 2, "rR[l]^2", r"\left(r^{R}_{l}\right)^{2}"),
    (Hat(sp.Symbol("N_1")), "N_1_hat", r"\hat{N}_{1}"),
    (sp.KroneckerDelta(j, k), "kronecker(j, k)", r"\delta_{jk}"),
    (sp.LambertW(-a, -1), "lambertw(-a, -1)", r"\operatorname{W}_{-1}\left(-a\right)"),
    (sp.Min(a, b * N), "min(a, b*N)", r"\min\left(a, b N\right)"),
    (sp.Piecewise((a, N > 1), (0, True)), "ifelse(N > 1, a, 0)", None),
    (se.RealRoot(0, a, 0, -b, 1), "root_1(a*x^3 - b*x + 1, x)", None),
    (sp.CRootOf(x**3 - x - 1, 0), "root_1(x^3 - x - 1, x)", None),
    (sp.Symbol("e") * sp.E, "exp(1)*e", r"\exp(1) e"),
    (Steps(a, sp.sqrt(2), sp.sqrt(2).evalf(3)), "a = sqrt(2) ≈ 1.41", r"a = \sqrt{2} \approx 1.41"),
]


@pytest.mark.parametrize(("expression", "text", "latex"), CASES, ids=[case[1] for case in CASES])
def test_expressions_print_as_an_author_writes_them(expression, text, latex):
    assert as_text(expression) == text
    assert latex is None or as_latex(expression) == latex


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        *((word, rf"\mathrm{{{word}}}") for word in ["prey", "Nmax", "crabs", "Rnorm", "pH"]),
        ("alpha_12", r"\alpha_{12}"),
        ("alpha_{12}", r"\alpha_{12}"),
        ("alpha_ij", r"\alpha_{ij}"),
        ("α", r"\alpha"),
        ("lambda", r"\lambda"),
        ("c_1_2", "c_{1,2}"),
        ("K_max", r"K_{\mathrm{max}}"),
        ("alphaR_1", r"\alpha^{R}_{1}"),
        ("N_star", "N^{*}"),
        ("_x", r"\mathrm{\_x}"),
    ],
)
def test_names(name, latex):
    assert as_latex(sp.Symbol(name)) == latex


def test_two_names_never_look_alike():
    names = ("N1", "N_1", "alpha", "α")
    assert len({as_latex(sp.Symbol(name), Notation(names)) for name in names}) == len(names)


@pytest.mark.parametrize(
    "source",
    [r"\input{notes}", r"\write18{x}", r"\csname input\endcsname", "^^5cinput", "x$", "x}{", "x%", "x_", "a\\\\b", ""],
)
def test_latex_set_by_hand_can_only_draw_a_symbol(source):
    with pytest.raises(se.ModelError, match="The LaTeX for r"):
        check_latex("r", source)


def combine(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] - p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: -p[0] * p[1]),
        pairs.map(lambda p: p[0] / p[1]),
        st.tuples(parts, st.sampled_from([2, 3, -1, -2, sp.S.Half, -sp.S.Half, a])).map(lambda p: p[0] ** p[1]),
    )


NUMBERS = [sp.Rational(text) for text in ["1", "2", "-3", "1/2", "0.1", "-2.4", "2/3"]]
EXPRESSIONS = st.recursive(st.sampled_from([a, b, K, N, 1 - a, K - N, b - 2 * K, *NUMBERS]), combine, max_leaves=9)


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_sympy_reads_the_text_as_the_same_number(expression):
    point = {a: sp.Rational(7, 10), b: sp.Rational(31, 7), K: sp.Rational(13, 11), N: sp.Rational(5, 17)}
    expected = expression.subs(point).evalf(30)
    assume(expected.is_finite and not expression.has(sp.I))
    text = as_text(expression, Notation(("N", "b", "K", "a"), frozenset("N")))
    read = sp.sympify(text, locals={str(symbol): symbol for symbol in point}, rational=True)
    assert complex(read.subs(point).evalf(30)) == pytest.approx(complex(expected), rel=1e-12)


class Shown(Displayable):
    def __init__(self, *blocks):
        self.blocks = blocks

    def describe(self):
        return self.blocks


A = sp.Matrix(3, 3, lambda row, column: sp.Symbol(f"a_{row}{column}"))
SOLUTION = (A.adjugate() * sp.Matrix([a, b, c])).expand() / A.det()


def test_named_parts_stand_for_what_they_replace():
    long, where, named = abbreviated([Equations(list(zip("xyz", SOLUTION, strict=True)))], Notation())
    assert where == Paragraph("where")
    for (_, short), original in zip(long.rows, SOLUTION, strict=True):
        assert size(short) < size(original)
        assert sp.cancel(short.subs(named.rows) - original) == 0


def test_wide_matrices_and_tables_stay_within_100_columns():
    table = Table(["one", "two", "three"], [list(SOLUTION), [("if ", SOLUTION[0] > 1), "text " * 40, ""]])
    text = repr(Shown(Equations([(sp.Symbol("J"), A**3)]), table))
    assert max(map(len, text.splitlines())) <= 100
    assert len(re.findall(r"J\[\d,\d\] = ", text)) == 9


def test_control_characters_do_not_reach_the_terminal():
    assert "\x1b" not in repr(Shown(Paragraph("red\x1b[31m", sp.Symbol("x\x1b[2J"))))


def test_a_notebook_gets_markdown_and_latex():
    model = se.load("rosenzweig-macarthur")
    for output in (model._repr_markdown_(), model._repr_latex_()):
        assert r"\frac{dN}{dt} &= r N \left(1 - \frac{N}{K}\right) - f P" in output


def test_rounding_keeps_what_is_short():
    assert as_text(rounded(sp.Rational(321, 5) * a + sp.Rational(5, 321) * b + c / 2, 3)) == "64.2*a + 0.0156*b + 0.5*c"


def test_a_model_states_what_its_results_rest_on():
    text = "real s\nf = a*N\nN(t+1) = N*exp(s*(1 - N/K) - f)\nassume a < K\nK = 10.5\nh = 2"
    shown = repr(se.Model.parse(text.replace("a*N", "h*a*N")).subs({"h": 3}))
    for phrase in ["N(t+1) = N(t)*exp(s*(1 - N(t)/K) - f)", "Positive: a, K", "Any real number: s", "a < K"]:
        assert phrase in shown
    assert "Fixed: h = 3" in shown
    assert "Default values: K = 10.5" in shown


def test_a_double_sum_leaves_a_member_out_of_the_inner_sum():
    p, q, size = sp.symbols("p q n", integer=True, positive=True)
    u = sp.IndexedBase("u")
    written = as_latex(sp.Sum((1 - sp.KroneckerDelta(p, q)) * u[p] * u[q], (q, 1, size), (p, 1, size)))
    assert written.replace(" ", "").startswith(r"\sum_{p=1}^{n}\sum_{q\ne")
