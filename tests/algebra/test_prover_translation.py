"""Sampling would hide a faulty proof, by refuting first. So the two halves of the prover are tested apart here."""

import random

import pytest
import sympy as sp
from flint import arb

from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.roots import RealRoot, RealRootCount
from symbolic_eco.proof.prover.calculus import follows_by_calculus
from symbolic_eco.proof.prover.decide import QUICK
from symbolic_eco.proof.prover.domains import is_defined
from symbolic_eco.proof.prover.question import Question
from symbolic_eco.proof.prover.search import Searcher

x, z, u, n = (
    sp.Symbol("x", positive=True),
    sp.Symbol("z", nonnegative=True),
    sp.Symbol("u"),
    sp.Symbol("n", integer=True),
)
VALUES = {
    x: ["1", "2", "1/2", "1/4"],
    z: ["0", "0", "1", "3"],
    u: ["0", "1", "-1", "-2", "1/2", "-1/4"],
    n: ["0", "-1", "2"],
}
SMOOTH = [
    *[lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b] * 2,
    lambda a, b: a / b,
    lambda a, b: a**2 - b,
    lambda a, b: a**b,
    lambda a, b: sp.sqrt(a),
    lambda a, b: a ** sp.Rational(-2, 3),
    lambda a, b: a ** sp.Rational(14, 13),
    lambda a, b: sp.exp(a),
    lambda a, b: sp.log(a),
    lambda a, b: sp.tanh(a),
    lambda a, b: sp.LambertW(a),
]
ROUGH = [
    lambda a, b: sp.LambertW(a, -1),
    lambda a, b: sp.Abs(a),
    lambda a, b: sp.sign(a),
    lambda a, b: sp.floor(a),
    lambda a, b: sp.sin(a) + sp.cos(b),
    sp.Min,
    sp.Max,
    lambda a, b: sp.Piecewise((a, b > 0), (b, True)),
    lambda a, b: RealRoot(1, a, 0, b, 1),
    lambda a, b: RealRoot(0, a, b, -1),
    lambda a, b: RealRootCount(a, 0, b, 1),
]


def expression(draw, operations, depth):
    if depth == 0 or draw.random() < 0.15:
        return sp.S(draw.choice([x, x, z, z, u, u, n, 1, 2, -1, sp.S.Half]))
    while True:
        parts = [expression(draw, operations, depth - 1) for _ in range(2)]
        try:
            made = draw.choice(operations)(*parts)
        except (TypeError, ValueError):  # SymPy refuses to order complex numbers
            continue
        if not made.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo, sp.re, sp.AccumBounds):
            return made


def point_of(draw):
    return Point({symbol: sp.Rational(draw.choice(values)) for symbol, values in VALUES.items()})


def check_that_a_point_is_never_denied(seed):
    draw = random.Random(seed)
    point, holds, fails = point_of(draw), [], []
    for _ in range(draw.randint(1, 3)):
        sides = [expression(draw, SMOOTH + ROUGH, draw.randint(depth, 3 * depth + 1) % 4) for depth in (1, 0)]
        atom = sp.Rel(*sides, draw.choice([">", ">=", "<", "<=", "==", "!="]), evaluate=False)
        try:
            (holds if point.holds(atom, undefined_is_false=True) else fails).append(atom)
        except NoValue:
            continue
    for symbol, value in point.values.items():  # the tighter the region, the likelier a false axiom empties it
        width = draw.choice([0, 0, sp.Rational(1, 100)])
        holds += [sp.Ge(symbol, value - width), sp.Le(symbol, value + width)] * (draw.random() < 0.8)
    question = Question(tuple(holds), tuple(fails))
    assert Searcher(list(VALUES)).decide(question, QUICK).exists is not False, (question, point.values)


def check_a_value_against_sympy(seed):
    draw = random.Random(seed)
    point, made = point_of(draw), expression(draw, SMOOTH + ROUGH, 2)
    try:
        value = point.number(made)
    except NoValue:
        return 0
    tolerance = 1e-12 + float(arb(value).rad())
    assert float(value) == pytest.approx(complex(made.xreplace(point.values).evalf(30)), abs=tolerance), (
        made,
        point.values,
    )
    return 1


def check_a_proof_by_calculus(seed):
    """A function is compared with its own value at a point, where a false proof is nearest."""
    draw = random.Random(seed)
    made, symbol = expression(draw, SMOOTH, 2), draw.choice([x, z, u])
    claim = sp.Rel(
        made, made.xreplace({symbol: sp.S(draw.randint(0, 1))}), draw.choice([">", ">=", "<="]), evaluate=False
    )
    holds = draw.choice([(), (symbol > 1,), (symbol < 1,), (sp.Ne(symbol, 1),)])
    holds += (is_defined(*claim.args),)
    if not follows_by_calculus(claim, holds):
        return 0
    assert not Searcher(list(VALUES)).sample(Question(holds, (claim,)), 300).exists, (claim, holds)
    return 1


@pytest.mark.parametrize("count", [100, pytest.param(5000, marks=pytest.mark.long)])
def test_a_region_with_a_point_is_never_called_empty(count):
    for seed in range(count):
        check_that_a_point_is_never_denied(seed)


@pytest.mark.parametrize("count", [100, pytest.param(5000, marks=pytest.mark.long)])
def test_values_agree_with_sympy(count):
    assert sum(map(check_a_value_against_sympy, range(count))) > count / 2


@pytest.mark.long
def test_proofs_by_calculus_survive_sampling():
    assert sum(map(check_a_proof_by_calculus, range(1000))) > 10
