"""What a brief question may hand to Z3, and the one rule for the sign of a surd."""

import itertools

import sympy as sp

import symbolic_eco as se
from symbolic_eco.algebra.signs import surd_cases
from symbolic_eco.proof.prover import z3_solver


def test_a_brief_question_keeps_a_bulky_polynomial_from_z3(monkeypatch):
    asked = []
    monkeypatch.setattr(z3_solver, "solve", lambda *arguments: asked.append(arguments) or z3_solver.Answer())
    x = sp.symbols("x:7", real=True)

    def needle(degree):
        return sp.Eq(
            sp.expand((sum(x) + 1) ** degree) - sp.prod(v**2 for v in x[:2]) - sum(v**2 for v in x), sp.Rational(1, 97)
        )

    assert se.satisfiable(needle(4), timeout=None, steps=10**7) is None
    assert not asked
    se.satisfiable(needle(4), timeout=None)
    assert asked
    asked.clear()
    se.satisfiable(needle(2), timeout=None, steps=10**7)
    assert asked


def test_the_cases_of_a_surd_give_its_sign():
    for u, v, root in itertools.product(range(-4, 5), range(-3, 4), range(3)):
        cases, value = surd_cases(u, v, u**2 - (v * root) ** 2), u + v * root
        assert any(lead > 0 and margin > 0 for lead, margin in cases) == (value > 0)
        assert any(lead >= 0 and margin > 0 for lead, margin in cases) == (value > 0)
        assert any(lead >= 0 and margin >= 0 for lead, margin in cases) == (value >= 0)
