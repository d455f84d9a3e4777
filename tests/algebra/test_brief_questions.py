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


def test_a_counterexample_between_exponentials_is_found_without_sympys_solver(monkeypatch):
    monkeypatch.setattr(sp, "solve", None)  # it counts no steps, and how long it takes depends on the hash seed
    x = sp.Symbol("x", real=True)
    verdict = se.verify(sp.Ne(sp.exp(2 * x) + sp.exp(x), 6), timeout=None)
    assert verdict.counterexample == {x: sp.log(2)}


def test_a_search_for_a_lyapunov_function_counts_the_work_of_multiplying_out():
    m = se.Model.parse("""
        dx/dt = x*(1 - x)*((R - T)*x*(1 - n) + (S - P)*(1 - x)*(1 - n) - n)/eps
        dn/dt = n*(1 - n)*(th*x - (1 - x))
        assume x <= 1
        assume n <= 1
    """)
    [inside] = [point for point in se.equilibria(m, timeout=None) if point["x"] == 1 / (1 + m["th"])]
    assert "steps of work" in se.find_lyapunov(m, at=inside, steps=10**6, timeout=None).verdict.reason
