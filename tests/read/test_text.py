import re
import warnings

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import same

import symbolic_eco as se

parse = se.Model.parse
N, P = sp.symbols("N P", nonnegative=True)
r, K, a, h, e, m = sp.symbols("r K a h e m", positive=True)
LOGISTIC = se.Model({N: r * N * (1 - N / K)})
RICKER = se.Model({N: N * sp.exp(r * (1 - N / K))}, discrete=True)


def assert_same_model(model, expected):
    assert (model.states, model.discrete) == (expected.states, expected.discrete)
    assert all(same(model.rates[state], expected.rates[state]) for state in model.states)


def names(symbols):
    return set(map(str, symbols))


@pytest.mark.parametrize(
    "text",
    [
        "dN/dt = r*N*(1 - N/K)",
        "dN/dt=r*N-r*N^2/K",
        "d N / d t = r*N - r*N**2/K",
        "d/dt N = r*N - r*N²/K",
        "d(N)/dt = r*N*(1 - N*K⁻¹)",
        "d/dt(N) = r*N*(1 - N*K^-1)",
        "dN(t)/dt = r*N(t)*(1 - N(t)/K)",
        "N' = r N (1 - N/K)",
        "N′(t) = r N(t)(1 - N(t)/K)",
        "1/N dN/dt = r(1 - N/K)",
        "1/N * dN/dt = r*(1 - N/K)",
        "(1/N)(dN/dt) = r*[1 - N/K]",
        "(dN/dt)/N = r*(1 - N/K)",
        "dN/(N dt) = r*(1 - N/K)",
        "Ṅ = r*N*(1 - N/K)",
        "N\u0307 = r*N*(1 - N/K)",
        "N'/N = r*(1 - N/K)",
        "d log(N)/dt = r*(1 - N/K)",
        "dN/dt * delta = delta*r*N*(1 - N/K)",
        "K dN/dt = r*N*(K - N)",
        "dN/dτ = r*N*(1 - N/K)",
        "dN/dt = r·N×(1 − N/K)",
        "dN/dt\u00a0=\t𝑟*𝑁*(1 – N/K)\u200b",
        "dN/dt = r*(2N - N - N^2/K)",
        "dN/dt = r*N*(1.0 - N/K);",
        "dN/dt = r*N -   # births\n\n  r*N^2/K",
        "dN/dt = r*N\n  - r*N^2/K",
        "dN/dt = r*N \\\n  (1 - N/K)",
        "dN/dt = r*N ...\n  *(1 - N/K)",
        "dN/dt = r*N*(1 -\nN\n/K)",
        "\ufeff# logistic\r\ndN/dt = r*N*(1 - N/K)\r\n",
        "g = r*(1 - N/K)\rdN/dt = g*N",
        "dN/dt = g(N)*N\ng(N) = r*(1 - N/K)",
        "dN/dt = r*N*rest(N, K)\nrest(x, top) = 1 - x/top",
    ],
)
def test_ways_of_typing_logistic_growth(text):
    assert_same_model(parse(text), LOGISTIC)


@pytest.mark.parametrize(
    "text",
    [
        "N(t+1) = N(t)*exp(r*(1 - N(t)/K))",
        "N(t + 1) = N*Exp(r*(1 - N/K))",
        "N[t+1] = N[t]*exp(r*(1 - N[t]/K))",
        "N_{t+1} = N_t*exp(r*(1 - N_{t}/K))",
        "N(t+1)/N(t) = exp(r(1 - N/K))",
        "N(n+1) = N(n) exp(r*(1 - N(n)/K))",
    ],
)
def test_ways_of_typing_a_map(text):
    assert_same_model(parse(text), RICKER)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("-N^2", -(N**2)),
        ("2^3^2*N", 512 * N),
        ("a/h/m*N", a * N / (h * m)),
        ("a - h - N", a - h - N),
        ("a*-N", -a * N),
        ("0.1*N", N / 10),
        ("1e3*N + 2E-1", 1000 * N + sp.Rational(1, 5)),
        ("2e*N - 2e - 3", 2 * e * N - 2 * e - 3),
        ("a(1 - N)^2", a * (1 - N) ** 2),
        ("N^2 a", a * N**2),
        ("ln(N) + log10(N)", sp.log(N) + sp.log(N) / sp.log(10)),
        ("|1 - N| + min(1,5, N)", abs(1 - N) + sp.Min(1, N)),
        ("ifelse(N > K, a, N > 1, h, 0)", sp.Piecewise((a, N > K), (h, N > 1), (0, True))),
    ],
)
def test_arithmetic(right, expected):
    assert parse(f"dN/dt = {right}").rates[N] == expected


def test_definitions_values_signs_and_assumptions():
    model = parse(
        "title: 100% of #1\nsource: A book\nf = a*N/(1 + a*h*N)\ndN/dt = r*N*(1 - N/K) - f*P\ndP/dt = e*f*P - m*P\n"
        "assume 0 < h < 1, e > m*h\nK = 10, a = e = 1/3\nreal r\nnonnegative m\nr = -2\nlatex K = K^*"
    )
    assert (model.name, model.description) == ("100% of #1", "Source: A book")
    assert names(model.definitions) == {"f"}
    assert model.values == {K: 10, a: sp.Rational(1, 3), e: sp.Rational(1, 3), model["r"]: -2}
    assert (model["r"].is_positive, model["m"].is_positive, model["m"].is_nonnegative) == (None, None, True)
    assert set(model.assumptions) == {h < 1, e > model["m"] * h}
    assert model.notation.latex == {"K": "K^*"}


def test_every_name_is_the_users_own():
    model = parse("dS/dt = lambda - beta*S*I - mu*S\ndE/dt = beta*S*I - gamma*E\ndI/dt = gamma*E - N*I")
    assert names(model.parameters) == {"lambda", "beta", "mu", "gamma", "N"}
    assert len(se.equilibria(model)) == 2
    words = ["Nmax", "crabs", "Rnorm", "if", "pi", "α", "index", "real", "source", "sum", "Sin", "d", "dt"]
    model = parse(f"dprey/dt = prey*{'*'.join(words)}\nindex = 2\nreal = 3\nsource = 4")
    assert names(model.parameters) == set(words)
    assert names(parse("dN₁/dt = alpha_{12}*N_1").parameters) == {"alpha_12"}


def test_time_and_pi():
    with pytest.warns(se.ReadingWarning, match="pi is a parameter"):
        forced = parse("dN/dt = r(t)*N - pi*N\nr(t) = 1 + sin(2*pi*t)")
    assert forced.rates[N] == N * (1 + sp.sin(2 * sp.pi * forced.time)) - forced["pi"] * N
    assert not parse("dN/dt = sin(pi*N)\npositive pi").rates[N].has(sp.pi)
    assert parse("dN/dt = t*N\nt = 2").time is None


def test_indexed_families():
    model = parse(
        "index i, j = 1..n\nxi[i] = 1/(g[i] - 1)\nreal r\nassume g[i] > 1\nr = [1, -2]\ng = 3\n"
        "dx[i]/dt = x[i]*(r[i] - xi[i]*x[i] - sum(x[j], j != i) - sum(b*x[j], j < i))"
    )
    expected = parse(
        "dx_1/dt = x_1*(r_1 - x_1/(g_1 - 1) - x_2)\ndx_2/dt = x_2*(r_2 - x_2/(g_2 - 1) - x_1 - b*x_1)\nreal r_1, r_2"
    )
    pair = model.expand(n=2)
    assert_same_model(pair, expected)
    assert {str(key): value for key, value in pair.values.items()} == {"r_1": 1, "r_2": -2, "g_1": 3, "g_2": 3}


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ("", 1, 1, "no rate of change"),
        ("dN/dt = r*N*(1 - N/K\ndP/dt = P", 1, 13, "never closed"),
        ("dN/dt = r*N)", 1, 12, "closes no bracket"),
        ("dN/dt = r*(N]", 1, 11, "is met by"),
        ("dN/dt = r*N +", 1, 13, "stops after"),
        ("dN/dt = r*/N", 1, 11, "cannot follow"),
        ("dN/dt = 1/2N", 1, 11, "two ways"),
        ("dN/dt = a/b(1 + N)", 1, 11, "two ways"),
        ("dN/dt = a^2N", 1, 12, "exponent"),
        ("dN/dt = a^r(1 - N)", 1, 11, "exponent"),
        ("dN/dt = N 2", 1, 11, "no sign"),
        ("dN/dt = f(N)", 1, 9, "looks like a function"),
        ("dN/dt = erf(1 - N)", 1, 9, "looks like a function"),
        ("dN/dt = rN(1 - N/K)", 1, 9, "looks like a function"),
        ("dN/dt = r(t)*N", 1, 9, "changes with time, and has no formula"),
        ("dN/dt = log N", 1, 9, "in brackets"),
        ("dN/dt = log(N, 2)", 1, 9, "takes 1"),
        ("dN/dt = N*(1 - N(t - tau))", 1, 16, "delays"),
        ("dN/dt = N*e^(-m*N)", 1, 11, "exp"),
        ("dN/dt = 0,5*N", 1, 10, "decimal comma"),
        ("dN/dt = N(1 - 0,5*N)", 1, 16, "decimal comma"),
        ("dN/dt = r*N\nr = 1,5", 2, 6, "decimal comma"),
        ("dN/dt = N\ndN/dt = -N", 2, 1, "on line 1"),
        ("dN/dt = r*N\nr = 1\nr = 2", 3, 1, "on line 2"),
        ("dN/dt = r*N\nN = 5", 2, 1, "starting values"),
        ("dN/dt = r*N\nN(0) = 5", 2, 1, "starting values"),
        ("dN/dt = N\nP(t+1) = P", 2, 1, "mixes"),
        ("dN/dt = N\ndP/dx = P", 2, 1, "Time is t"),
        ("N'' = -N", 1, 1, "first derivative"),
        ("dN/dt = N\ndP/dt = P - dN/dt", 2, 16, "belongs on the left"),
        ("dN/dt = N*(1 - N/K)\nk = 10", 2, 1, "Did you mean 'K'"),
        ("dN1/dt = r*N_1", 1, 12, "look like one name"),
        ("dN/dt = α*N - alpha", 1, 15, "look like one name"),
        ("dN/dt = rN - aNP\ndP/dt = P", 1, 9, r"write r\*N"),
        ("dN/dt = N - P\ndP = N", 2, 1, "dP/dt"),
        ("dN/dt = f\nf = g\ng = f + 1", 2, 1, "defined by itself"),
        ("dN/dt = s*N\ns = -1", 2, 5, "real s"),
        ("dN/dt = s*N\nassume s < 0", 2, 8, "real s"),
        ("dN/dt = s*N\nassume s < 1\ns = 2", 2, 8, "break the assumption"),
        ("dN/dt = s*N\ns < 1", 2, 1, "assume"),
        ("dN/dt = N\nlatex N = \\input{x}", 2, 1, "not among"),
        ("dN/dt = r*N\nr = 0.5 per day", 2, 9, "without units"),
        ("dN/dt = 1 - N/K\nK = inf", 2, 5, "finite"),
        ("dN/dt = r*N\nr = 1_000", 2, 6, "separators"),
        ("dN/dt = sqrt(-1)*N", 1, 9, "not a real number"),
        ("dN/dt = N\npositive N", 2, 10, "is a state"),
        ("dN/dt = N/(a - a)", 1, 12, "divides by zero"),
        ("Logistic growth\ndN/dt = N", 1, 1, "not an equation"),
        ("dN[j]/dt = N[j]", 1, 4, "index j"),
        ("index j = 1..n\ndN[j]/dt = r*N", 2, 14, "subscript"),
        ("index j = 1..n\ndN[j]/dt = sum(N[j])", 2, 12, "needs its index"),
        ("d(N*P)/dt = N", 1, 1, "one state"),
        ("dN/dt = N\ndelta/depth = 2", 2, 1, "left side"),
        (r"\frac{dN}{dt} = rN", 1, 1, "from_latex"),
        ("dN/dt = __import__('os').getcwd()", 1, 25, "no meaning"),
    ],
)
def test_errors_give_the_place_and_the_mend(text, line, column, message):
    with pytest.raises(se.ParseError, match=message) as caught:
        parse(text)
    assert (caught.value.line, caught.value.column) == (line, column)
    assert str(caught.value).endswith("\n    " + " " * (column - 1) + "^")


def test_a_name_that_may_be_a_product_is_pointed_out():
    with pytest.warns(se.ReadingWarning, match=r"write r\*N") as caught:
        parse("dN/dt = rN*(1 - N/K)")
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parse("dN/dt = rN*(1 - N/K)\npositive rN")
        parse("dN/dt = rN*N*(1 - N/KN)")


DOUBLING = "\n".join(f"f{n + 1} = f{n}*(1 + f{n})" for n in range(40))


@pytest.mark.parametrize(
    "text",
    [
        "dN/dt = 9^9^9*N",
        "dN/dt = N^1001",
        "dN/dt = (N^1000)^1000",
        "dN/dt = ((9^999)^999)^999*N",
        "dN/dt = 1e999999999*N",
        "dN/dt = 9^(N + 9^9)",
        "dN/dt = exp(exp(exp(exp(9))))*N",
        "dN/dt = exp(N + 9^9*log(9))",
        "dN/dt = " + "9^999*" * 1000 + "N",
        "dN/dt = N*a^a^a\na = 9",
        "dN/dt = N*c\nc = 9^b\nb = 9^a\na = N - N + 9",
        "dN/dt = N*d\nd = (c + 1)^a\nc = (b + 1)^a\nb = (a + 1)^a\na = 999",
        "dN/dt = N\nassume 9^9^9 > 1",
        "dN/dt = " + "(" * 5000 + "N" + ")" * 5000,
        "dN/dt = " + "-" * 5000 + "N",
        "dN/dt = " + "N^" * 5000 + "N",
        "dN/dt = f40\nf0 = N\n" + DOUBLING,
        "dN/dt = f500\nf0 = N\n" + "\n".join(f"f{n + 1} = exp(-f{n})" for n in range(500)),
        "dN/dt = f(N)\nf(x) = f(x)",
        "dN/dt = " + "f(" * 30 + "N" + ")" * 30 + "\nf(x) = x*(1 - x)",
        "dN/dt = N" + " " * 200_000,
        "\n".join(f"dN{n}/dt = 1" for n in range(201)),
    ],
    ids=lambda text: text[:30],
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(se.LimitError, match=r"limit|too many"):
        parse(text)


def test_input_just_inside_the_limits_is_read():
    assert parse("dN/dt = a^s*N; a = 12; s = 0.123456789").values
    assert parse("dN/dt = N^1000").rates[N] == N**1000
    assert parse("dN/dt = " + "(" * 40 + "N" + ")" * 40).rates[N] == N
    assert parse("dN/dt = " + " + ".join(["N"] * 2000)).rates[N] == 2000 * N


WORDS = re.findall(r"\S+|\n", "N P r t j 2 0 0.5 + - * / ^ ( ) [ ] | , = < != ' ; .. and exp( sum( min( f( dN/dt \n")


@given(st.lists(st.sampled_from(WORDS), max_size=10), st.sampled_from(["", "dN/dt = ", "dN/dt = N\nassume "]))
def test_any_text_gives_a_model_or_an_error_of_ours(words, start):
    try:
        assert parse(start + " ".join(words)).states
    except se.ModelError as error:
        assert str(error)
