from itertools import product

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symbolic_eco.proof.conditions import satisfiable, simplify_condition

K1, K2, a, b = sp.symbols("K1 K2 a b", positive=True)
u = sp.Symbol("u")
FEASIBLE = ((K1 - a * K2) * (1 - a * b) > 0) & ((K2 - b * K1) * (1 - a * b) > 0)


@pytest.mark.parametrize(
    ("condition", "assumptions", "expected"),
    [
        (FEASIBLE & (a * b < 1), [], (a * K2 < K1) & (b * K1 < K2)),
        (FEASIBLE, [a * b > 1], (a * K2 > K1) & (b * K1 > K2)),
        ((a > 2) & (a > 1), [], a > 2),
        ((a > 2) | (a > 1), [], a > 1),
        (((a > 1) & (b > 1)) | ((a < 2) & (b > 1)), [], b > 1),
        ((a > 1) | (a < 2), [], sp.true),
        ((a > b) & (a**2 < b**2), [], sp.false),
        (sp.exp(a) > 1 + b, [a > b], sp.true),
        ((a - 1) * (b - 1) >= 0, [a >= 1], (a - 1) * (b - 1) >= 0),
        (1 / u**2 > 0, [], 1 / u**2 > 0),
    ],
)
def test_simplified_forms(condition, assumptions, expected):
    def canonical(formula):
        return formula.replace(lambda node: node.is_Relational, lambda node: node.canonical)

    assert canonical(simplify_condition(condition, assumptions)) == canonical(expected)


def test_without_time_nothing_is_claimed():
    assert simplify_condition(FEASIBLE & (a * b < 1), timeout=0) == FEASIBLE & (a * b < 1)
    assert satisfiable(FEASIBLE, timeout=0) is None


def test_satisfiable():
    assert satisfiable(FEASIBLE & (a * b > 1)) is True
    assert satisfiable((a * K2 < K1) & (b * K1 < K2), [a * b > 1]) is False
    assert satisfiable((u**2 >= 2) & (u**2 <= 2)) is True
    assert satisfiable(sp.sqrt(u) > u, [u < 0]) is False
    assert satisfiable(sp.Function("f")(u) > 0) is None


factors = st.sampled_from([a - 1, b - 1, a - b, a * b - 1, u, u - a, a + u**2])
atoms = st.builds(
    lambda parts, op: sp.Rel(sp.Mul(*parts), 0, op),
    st.lists(factors, min_size=1, max_size=3),
    st.sampled_from([">", "<", ">=", "<=", "==", "!="]),
)
conditions = st.recursive(atoms, lambda c: st.builds(sp.And, c, c) | st.builds(sp.Or, c, c), max_leaves=4)


@given(conditions, atoms)
def test_simplifying_changes_no_truth_value(condition, assumption):
    shorter = simplify_condition(condition, [assumption])
    sizes = [sp.S.Half, sp.S.One, sp.S(2)]
    for values in product(sizes, sizes, [sp.S(-1), sp.S.Zero, sp.S.One]):
        point = dict(zip((a, b, u), values, strict=True))
        if assumption.xreplace(point):
            assert shorter.xreplace(point) == condition.xreplace(point)
