"""What a verdict may take for granted: the domain, single members, and only assumptions that something meets."""

import pytest
import sympy as sp

import symbolic_eco as se


@pytest.mark.parametrize(
    ("equations", "claim", "status"),
    [
        ("dx/dt = -x; real x", "x >= 0", "refuted"),
        ("dx/dt = -x; dy/dt = x^2 - y; real x", "x^2 + y >= 0", "proved"),
        ("dp/dt = p*(1 - p); assume p <= 1", "p*(1 - p) >= 0", "proved"),
        ("dp/dt = p*(1 - p); assume p <= 1", "p < 1", "refuted"),
        ("dS/dt = I - S*I; dI/dt = S*I - I; assume S + I = N", "4*S*I <= N^2", "proved"),
        ("dS/dt = I - S*I; dI/dt = S*I - I; assume S + I = N", "5*S*I <= N^2", "refuted"),
    ],
)
def test_states_range_over_the_domain(equations, claim, status):
    m = se.Model.parse(equations)
    verdict = se.verify(claim, given=m)
    assert verdict.status == status
    if status == "refuted":
        assert all(rule.subs(verdict.counterexample) is sp.true for rule in m.domain.conditions)


def test_a_residents_condition_is_about_that_member_alone():
    m = se.Model.parse("index i, j, k = 1..n; N[i](t+1) = lam[i]*N[i]/(1 + sum(a[i,j]*N[j], j))")
    rate = se.invasion_rate(m, "N[j]", ["N[k]"])
    claims = {"lam[k] > 1": "proved", "lam[j] > 1": "refuted", "lam[1] > 1": "refuted", "sum(lam[i], i) > n": "refuted"}
    assert {claim: se.verify(claim, given=rate).status for claim in claims} == claims
    assert se.verify("lam[j] > 1", given=[m, "lam[k] > 1"]).status == "proved"  # typed, it is about every member


def test_assumptions_that_nothing_is_found_to_meet_prove_nothing():
    x, y = sp.symbols("x y", positive=True)
    never = sp.erf(x) > 1
    assert se.verify(x * sp.erf(x) > x, given=never).status == "undecided"
    assert se.verify(sp.Implies(never, x * sp.erf(x) > x)).status == "proved"
    assert se.verify(x + y > 1, given=[never, y > 1]).status == "proved"
    f = sp.Function("f")
    assert se.verify(x * f(x) > x, given=f(x) > 1).status == "proved"


def test_the_same_holds_for_families():
    m = se.Model.parse("index i = 1..n; dx[i]/dt = r[i] - x[i]")
    assert se.verify("sum(r[i], i) > 5", given=[m, "r[i] < 1", "sum(r[i], i) > 10"]).status == "proved"
    assert se.verify("sum(r[i], i) > 5", given=[m, "r[i] < 1", "sum(r[i], i) > 10 + n"]).status == "undecided"


def test_a_float_is_not_rounded_into_an_identity():
    u = sp.Symbol("u")
    assert se.verify(sp.Eq(1.000000000000002 * u, u)).status == "refuted"


def test_a_long_exponent_is_its_own_number():
    m = se.Model.parse("dN/dt = N*(1 - N^0.83721)")
    slope = m.rates[m["N"]].diff(m["N"]).subs(m["N"], 1)
    assert se.verify(sp.Eq(slope, -sp.Rational("0.83721"), evaluate=False)).status == "proved"
    assert se.verify("N^0.83721 < N", given=[m, "N > 1"]).status == "proved"
    assert se.verify("N^0.83721 < N", given=m).status == "refuted"


def test_a_density_known_only_by_its_enclosure():
    m = se.Model.parse("dN/dt = N*(1 - N^2 - exp(N)/2)")
    rest, u = se.equilibrium(m)["N"], sp.Symbol("u", positive=True)
    below = sp.Rational(str(sp.nsolve(1 - u**2 - sp.exp(u) / 2, u, 0.4, prec=60))[:42])
    assert se.verify(u * rest < u / 2).status == "proved"
    assert se.verify(u > rest, given=u > below).status != "proved"
    assert se.verify(sp.Eq(u * rest, u * below, evaluate=False)).status == "refuted"
    assert se.verify((u - rest) ** 2 > 0).status != "proved"


x, a = sp.IndexedBase("x"), sp.IndexedBase("a")
i, j, n = sp.symbols("i j n", integer=True, positive=True)


@pytest.mark.parametrize("variable", [x[2], x[i], x[j], sp.Symbol("s")])
@pytest.mark.parametrize(
    "expression",
    [
        sp.Product(x[i], (i, 1, 3)),
        x[1] / sp.Product(1 + sp.Symbol("s") * x[i] ** 2, (i, 1, n)),
        sp.Sum(x[j] * sp.Product(x[i] + a[j], (i, 1, n)), (j, 1, n)),
        sp.Product(sp.Sum(a[i] * x[j], (j, 1, n)) + x[i], (i, 1, n)),
        sp.Product(x[i] + x[j], (i, 1, 3), (j, 1, 2)),
    ],
)
def test_the_derivative_of_a_product_is_that_of_its_factors_written_out(expression, variable):
    point = {x[1]: 2, x[2]: 0, x[3]: 5, a[1]: 7, a[2]: 3, a[3]: 11, sp.Symbol("s"): 2}
    second = {i: 2, j: 2}
    expected = expression.subs(n, 3).doit().diff(variable.subs(second))
    found = se.differentiate(expression, variable).subs(n, 3).subs(second).doit().doit()
    assert found.subs(point) == expected.subs(point)
