"""An indexed model and the same model written out get the same answers, with the same care."""

import pytest
import sympy as sp
from sympy.logic.boolalg import Boolean

import symbolic_eco as se


def indexed(text: str) -> se.Model:
    return se.Model.parse(f"index i, j = 1..n; {text}")


def holds(condition: Boolean, values: dict[str, float]) -> bool:
    named = (atom for atom in condition.atoms(sp.Symbol, sp.Indexed) if str(atom) in values)
    return bool(condition.xreplace({atom: sp.nsimplify(values[str(atom)]) for atom in named}))


def test_any_equilibrium_gives_the_value_of_an_expression():
    family = indexed("dN[i]/dt = N[i]*(K[i] - N[i])")
    pair = family.expand(n=2)
    assert se.equilibrium(family).at(family["N[1]"] + family["N[2]"]) == family["K[1]"] + family["K[2]"]
    assert se.equilibrium(pair).at(pair["N_1"] + pair["N_2"]) == pair["K_1"] + pair["K_2"]


def test_the_value_is_that_of_the_branch_and_may_use_a_definition():
    m = se.Model.parse("intake = min(R, 2*K); dR/dt = R*(K - R); dN/dt = N*(intake - N)")
    assert se.equilibrium(m).at(3 * m["intake"]) == 3 * m["K"]


def test_a_pole_at_zero_is_an_inflow():
    found = se.equilibria(se.Model.parse("dN/dt = N*(1 - N + 6/N)"))
    assert [point["N"] for point in found] == [3]
    assert not found.undefined
    family = indexed("dN[i]/dt = N[i]*(h[i]/N[i] - m[i])")
    assert se.equilibrium(family, [])["N[1]"] == family["h[1]"] / family["m[1]"]
    with pytest.raises(se.AnalysisError, match="inflow"):
        se.invasion_rate(family, "N[1]", [])


def test_a_members_log_growth_factor_needs_a_positive_factor():
    m = indexed("N[i](t+1) = N[i]*(r[i] - sum(a[i,j]*N[j], j))")
    valid_if = se.invasion_rate(m, "N[1]", ["N[2]"]).valid_if
    # The resident rests at 1, so the invader's factor is 2 - a[1, 2].
    values = {"r[1]": 2, "r[2]": 2, "a[2, 2]": 1}
    assert holds(valid_if, {**values, "a[1, 2]": 1.5})
    assert not holds(valid_if, {**values, "a[1, 2]": 2.5})


def test_densities_given_for_a_family_are_not_passed_over():
    with pytest.raises(se.AnalysisError, match="equilibrium"):
        se.invasion_rate(se.load("macarthur-indexed"), "N[1]", {"R": 1})


def test_a_limit_on_an_eliminated_state_is_kept():
    m = indexed("dN[i]/dt = N[i]*(c[i]*R - m[i]); dR/dt = R*(r - R - sum(c[i]*N[i], i)); assume R <= 1")
    for reduced in se.reduce(m, "N").expand(n=1), se.reduce(m.expand(n=1), "N_1"):
        allowed = [holds(reduced.holds_if, {"r": 3, "c_1": 1, "N_1": density}) for density in (1, 2.5, 4)]
        assert allowed == [False, True, False]


def test_members_of_a_reduced_model_carry_its_caution():
    reduced = se.reduce(se.load("macarthur-indexed"), "N")
    assert any("reduced" in note for note in se.niche(reduced, "N[1]", "N[2]").notes)


def test_members_whose_predator_starves_are_judged_by_invasion():
    m = indexed("dN[i]/dt = N[i]*(1 - N[i] - a[i]*sum(N[j], j) - P); dP/dt = P*(sum(N[i], i) - 2 - P)")
    found = se.outcomes(m, "N[1]", "N[2]")
    assert found.valid_if is sp.true
    # Alone, a member rests at 1/(1 + a), which is too few for the predator.
    for a, outcome in ((3, "N[1] wins"), (1.5, "coexistence")):
        assert [name for name in found if holds(found[name], {"a[1]": 1, "a[2]": a})] == [outcome]


def test_members_that_may_help_each_other_are_warned_of():
    m = indexed("dN[i]/dt = N[i]*(r[i] - b[i]*N[i] + sum(a[i,j]*N[j], j))")
    assert any("helps" in note for note in se.outcomes(m, "N[1]", "N[2]").notes)


def test_which_must_be_a_number():
    with pytest.raises(se.AnalysisError, match="which=0"):
        se.reduce(se.Model.parse("dN/dt = N*(R - 1); dR/dt = R*(2 - R - N)"), "N", which="first")
