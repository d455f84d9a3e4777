"""One context answers for models of fixed size and for indexed ones."""

import pytest
import sympy as sp

import symbolic_eco as se

COMPETITORS = """
index j, k = 1..n
dN[j]/dt = N[j]*(r[j] - sum(a[j,k]*N[k], k))
"""


class SelfLimitation(se.Analysis):
    title = "Self-limitation"

    def derive(self, context):
        slopes = {state: context.derivative(context.model.per_capita(state), state) for state in context.model.states}
        return {str(state): context.simplify(-slope > 0) for state, slope in slopes.items()}


@pytest.mark.parametrize(("name", "signs"), [("gotelli", [1, 1]), ("macarthur-indexed", [0, 1])])
def test_an_analysis_is_written_once(name, signs):
    m = se.load(name)
    context = se.Context(m)
    assert [context.sign(-context.derivative(m.per_capita(state), state)) for state in m.states] == signs
    assert list(SelfLimitation(m).quantities().values()) == [bool(sign) for sign in signs]
    assert [str(size) for size in context.sizes] == (["n", "L"] if m.is_indexed else [])


def test_a_derivative_by_a_member_agrees_with_the_model_written_out():
    m = se.Model.parse(COMPETITORS)
    slope, small = se.Context(m).derivative(m.per_capita("N[1]"), "N[2]"), m.expand(n=3)
    assert slope == -m["a[1,2]"]
    assert small.per_capita("N_1").diff(small["N_2"]) == -small["a_1_2"]


def test_a_fact_about_a_named_member_is_not_about_every_member():
    m = se.Model.parse(COMPETITORS)
    r, j, k, n = (m[name] for name in "rjkn")
    surplus = sp.Sum(r[k] - 1, (k, 1, n))
    every = se.Context(m, r[j] > 1)
    assert every.sign(surplus) == 1 and every.holds(r[k] > 1) and every.can_hold(r[k] < 1) is False
    assert every.simplify((surplus > 0) & (r[k] > 2)) == (r[k] > 2)
    one = every.about("N[j]")
    assert one.members == (m["N[j]"],) and every.members == ()
    assert one.holds(r[j] > 1) and one.sign(surplus) is None and not one.holds(r[k] > 1)
    assert one.can_hold(r[k] < 1) is True


def test_the_assumptions_of_the_model_stay_about_every_member():
    m = se.Model.parse(COMPETITORS + "assume r[j] > 1")
    context = se.Context(m).about("N[j]")
    assert context.holds(m["r[k]"] > 1) and context.holds(m["r[i]"] > 1)
    assert context.can_hold(m["r[k]"] < 1) is False


def test_the_last_member_is_not_every_member():
    m = se.Model.parse(COMPETITORS)
    r, n = m["r"], m["n"]
    context = se.Context(m, r[n] > 1)
    assert context.holds(r[n] > 1) and not context.holds(r[1] > 1)


def test_a_result_lends_its_conditions_and_its_members():
    m = se.Model.parse(COMPETITORS)
    found = se.invasion_rate(m, "N[j]", ["N[k]"])
    context = se.Context(m).given(found)
    assert set(context.members) == {m["N[j]"], m["N[k]"]}
    assert sp.And(*context.facts) == found.valid_if


def test_an_expression_comes_back_short():
    m = se.Model.parse(COMPETITORS)
    r, j, k, n = (m[name] for name in "rjkn")
    nothing = sp.Sum(2 * r[k], (k, 1, n)) - 2 * sp.Sum(r[j], (j, 1, n))
    assert se.Context(m).simplify(nothing) == 0 and se.Context(m).sign(nothing) == 0
    fixed = se.load("gotelli")
    K = fixed["K1"]
    assert se.Context(fixed).simplify((K**2 - 1) / (K + 1)) == K - 1


def test_a_comparison_that_may_have_no_value_is_not_simplified_to_true():
    m = se.Model.parse(COMPETITORS)
    r, k, n = (m[name] for name in "rkn")
    total = sp.Sum(r[k] - 1, (k, 1, n))
    assert se.Context(m).simplify(sp.Gt(1 + sp.sqrt(total), 0, evaluate=False)) is not sp.true


def test_a_map_whose_exponent_has_two_parameters_is_proved_stable():
    m = se.Model.parse("N(t+1) = N*exp(r - a*N)")
    found = se.find_lyapunov(m, timeout=None)
    assert found.globally_stable and found.condition == (m["r"] < 2)


def test_a_member_that_a_result_names_is_single_in_every_condition_beside_it():
    m = se.Model.parse("index i, j, k = 1..n\nN[i](t+1) = lam[i]*N[i]/(1 + sum(a[i,j]*N[j], j))")
    alone, against = se.invasion_rate(m, "N[j]", []), se.invasion_rate(m, "N[j]", ["N[k]"])
    lam, i, j, k = (m[name] for name in ("lam", "i", "j", "k"))
    for given, follows, does_not in [([alone, alone.invades], j, k), ([against, lam[k] > 2], k, j)]:
        for index, status in ((follows, "proved"), (does_not, "refuted")):
            assert se.verify(lam[index] > 1, given=given, timeout=None).status == status
            assert se.Context(m, *given).holds(lam[index] > 1) == (status == "proved")
    assert se.verify("lam[j] > 1", given=[against, "lam[k] > 2"], timeout=None).status == "refuted"
    assert se.verify(lam[j] > 1, given=[against, lam[i] > 2], timeout=None).status == "proved"
    assumed = m.replace(assume=[lam[k] > 2])
    assert se.verify(lam[j] > 1, given=se.invasion_rate(assumed, "N[j]", ["N[k]"]), timeout=None).status == "proved"
