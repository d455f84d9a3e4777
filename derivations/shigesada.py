"""Shigesada, Kawasaki and Teramoto, "The Role of Predation in Organizing Biological Communities".

Claims are for any number N of competitors unless a label gives a size. A set of species is a family of zeros and ones,
so the sum of S[i]*e[i] is the sum of e[i] over the set S.
"""

from functools import partial
from itertools import pairwise, product

import matplotlib.pyplot as plt
import numpy as np
from sympy import And, Eq, Equivalent, Implies, IndexedBase, KroneckerDelta, Ne, Rational, Sum, Symbol, log

import symbolic_eco as se

MODEL = """
title: Interfering competitors and their specialist predators
index i, j = 1..N
xi[i] = 1/(gamma[i] - 1)
dx[i]/dt = sigma[i]*(e[i] - sum(x[j], j != i) - gamma[i]*x[i] - y[i])*x[i]
dy[i]/dt = K[i]*(x[i] - d[i])*y[i]
"""
LOTKA_VOLTERRA = """
index i, j = 1..N
mu[i,j] = sigma[i]*(kronecker(i, j)*alpha[i] + (1 - kronecker(i, j))*beta[j])
dX[i]/dt = (epsilon[i] - sum(mu[i,j]*X[j], j))*X[i]
"""

# Who is present where a competitor survives alone, is preyed on, or is extinct.
CLASSES = {"S": ["x"], "P": ["x", "y"], "E": []}
# A competitor's class before an invasion, then after. SP holds the prey of the new predator.
FATES = ["SS", "SP", "SE", "PP", "PS", "PE", "ES", "EE"]

# The paper draws its figures without numbers, so these are our choice.
SPEEDS = {"sigma": 0.5, "K": 1}
TYPE_I = {"e": [20, 19, 18, 17], "gamma": [5, 5, 5, 5], "d": 1, **SPEEDS}
TYPE_II = {"e": [25.5, 24.5, 23.5, 15.9], "gamma": [3, 3, 3, 0.7], "d": [2, 1.5, 1, 10], **SPEEDS}
SIGNS = {"rose": "+", "fell": "\N{MINUS SIGN}", "unchanged": "0", "entered": "new", "died out": "lost"}

i, j, N = (Symbol(name, integer=True, positive=True) for name in "ijN")


def total(term, last=N):
    return Sum(term, (i, 1, last))


def names(m, text):
    return [m[name] for name in text.split()]


def define(ledger, m, name, formula):
    """Show a definition, and return the model in which claims can use it by name."""
    ledger.define(name, formula)
    return m.replace(definitions={**m.definitions, name: formula})


def algebra(ledger, m):
    """The change of units, the equilibria, and who can invade them."""
    x, y, e, d, xi, K = names(m, "x y e d xi K")
    C, original = Symbol("C"), se.Model.parse(LOTKA_VOLTERRA)

    ledger.section("The model and its equilibria")
    ledger.note("(1) and (2) define the competitors' model, (4) changes its units, and (5) ranks the species by e.")
    ledger.show(original)
    ledger.note("(10) adds the predators. A competitor that has none has y = 0.")
    ledger.show(m)
    units = {"x[i]": "beta[i]*X[i]", "e[i]": "epsilon[i]/sigma[i]", "gamma[i]": "alpha[i]/beta[i]"}
    rescaled = se.change_variables(original, units)
    ledger.equal("(3) from (1), (2) and (4)", rescaled.rates[x[i]], m.rates[x[i]].subs(y[i], 0), given=m)

    alone = se.equilibrium(m, ["x"])
    paper = define(ledger, m, C, total(e[i] * xi[i]) / (1 + total(xi[i])))
    ledger.equal("(6) the competitors alone", alone[x[i]], (e[i] - C) * xi[i], given=paper)
    ledger.equal("(7) C is their total density", alone.at(total(x[i])), C, given=paper)

    ledger.section("Equilibria with predators")
    point = se.equilibrium(m, classes=CLASSES)
    S, P, _ = point.classes.values()
    ledger.show(point)
    paper = define(
        ledger, point.model, C, (total(S[i] * e[i] * xi[i]) + total(P[i] * d[i])) / (1 + total(S[i] * xi[i]))
    )
    equal = partial(ledger.equal, given=paper)
    F, H = m.per_capita(x[i]), m.per_capita(y[i])
    equal("(11) a new predator's growth", point.at(H, "S") / K[i], -d[i] + (e[i] - C) * xi[i])
    equal("(12) a competitor in S", point[x[i], "S"], (e[i] - C) * xi[i])
    equal("(12) a competitor in P", point[x[i], "P"], d[i])
    equal("(12) its predator", point[y[i], "P"], e[i] - d[i] / xi[i] - C)
    equal("(13) C is the competitors' total density", point.at(total(x[i])), C)
    equal("(14) a competitor in E declines if e < C", point.at(F, "E") < 0, e[i] < C)
    equal("(14) a lost predator declines if its prey is below d", point.at(H, "S") < 0, (e[i] - C) * xi[i] < d[i])


def criteria(ledger, m):
    x, e, xi, sigma = names(m, "x e xi sigma")
    u, C, Q, s = IndexedBase("u", real=True), Symbol("C"), Symbol("Q"), Symbol("s")
    alone = se.equilibrium(m, ["x"])

    ledger.section("Criteria I and II, for any N")
    ledger.note(
        "The Jacobian is a positive diagonal matrix times a symmetric one, -A. It is therefore stable just where the "
        "quadratic form Q of A is positive definite. That textbook step, and the putting of each row's equal into "
        "the next, are left to the reader. The next section checks the criteria whole at fixed sizes."
    )
    A = se.simplify_sums(-se.differentiate(m.per_capita(x[i]), x[j], m) / sigma[i], m)
    paper = define(ledger, m, Q, total(Sum(u[i] * A * u[j], (j, 1, N))))
    paper = define(ledger, paper, C, total(e[i] * xi[i]) / (1 + total(xi[i])))
    paper = define(ledger, paper, s, total(xi[i], N - 1))
    equal, claim = partial(ledger.equal, given=paper), partial(ledger.claim, given=paper)
    symmetric = 1 + KroneckerDelta(i, j) / xi[i]
    equal("(8), (9) the Jacobian", se.jacobian(m, at=alone)[x[i], x[j]], -sigma[i] * (e[i] - C) * xi[i] * symmetric)
    equal("(8a) Q is a sum of squares", Q, total(u[i] ** 2 / xi[i]) + total(u[i]) ** 2)
    a = IndexedBase("a", positive=True)
    definite = total(u[i] ** 2 / a[i]) >= u[j] ** 2 / a[j]
    claim("(8a) is enough: the first sum is at least any one of its terms", definite, note="Here a is a positive xi.")

    ledger.note("Let the first N - 1 be auto-competitors. Then Q is definite just where its last weight is positive.")
    shifted, weight = u[i] + xi[i] * u[N] / (1 + s), 1 / xi[N] + 1 / (1 + s)
    squares = total(shifted**2 / xi[i], N - 1) + total(shifted, N - 1) ** 2 + weight * u[N] ** 2
    equal("(9a) Q as a sum of squares", Q, squares)
    auto_competitors = [paper, Implies(i < N, xi[i] > 0)]
    claim("(9a) s is not negative", s >= 0, given=auto_competitors)
    claim("(9a) a positive last weight is enough", squares >= weight * u[N] ** 2, given=auto_competitors)
    others = -xi[i] / (1 + paper.resolve(s))
    least = total(others**2 / xi[i], N - 1) + 1 / xi[N] + (total(others, N - 1) + 1) ** 2
    equal(
        "(9a) and is needed: Q takes that value",
        least,
        weight,
        note="Take u[N] = 1, and u[i] = -xi[i]/(1 + s) before it.",
    )
    either = (xi[N] > 0) | (1 + total(xi[i]) < 0)
    equal("(8a), (9a) when the last weight is positive", weight > 0, either, given=[*auto_competitors, s >= 0])

    ledger.note("No other community will do: with two hetero-competitors, Q is negative as one replaces the other.")
    exchange = A.subs(j, i) + A.subs(i, j) - A - A.subs({i: j, j: i}, simultaneous=True)
    claim("(9a) at most one hetero-competitor", Implies((xi[i] < 0) & (xi[j] < 0), exchange < 0), given=[m, Ne(i, j)])
    positive, other_positive = alone[x[i]] > 0, alone[x[j]] > 0
    claim("(8b), (9b) an auto-competitor needs e > C", Implies(xi[i] > 0, Equivalent(positive, e[i] > C)))
    claim("(9b) a hetero-competitor needs e < C", Implies(xi[i] < 0, Equivalent(positive, e[i] < C)))
    claim("(9a) so it has the lowest rank", Implies(positive & other_positive & (xi[i] > 0) & (xi[j] < 0), e[i] > e[j]))


def criteria_at_fixed_sizes(ledger, m):
    x, y, C = m["x[i]"], m["y[i]"], Symbol("C")
    ledger.section("Criteria I and II, against the eigenvalues")
    ledger.note("The species are ranked as in (5), and C is as in (7).")
    for size in 2, 3, 4:
        community = m.replace(rates={x: m.rates[x].subs(y, 0)}).expand(N=size)
        e, xi = ([community[f"{name}_{rank + 1}"] for rank in range(size)] for name in ("e", "xi"))
        paper = community.replace(definitions={**community.definitions, C: np.dot(e, xi) / (1 + sum(xi))})
        above = And(*(each > 0 for each in xi[:-1]))
        first = above & (xi[-1] > 0) & (e[-1] > C)
        second = above & (xi[-1] < 0) & (1 + sum(xi) < 0) & (e[-2] > C) & (e[-1] < C)
        point = se.equilibrium(community)
        stable = point.feasible & se.stability(community, point).condition
        claim = partial(ledger.claim, given=[paper, *(higher > lower for higher, lower in pairwise(e))])
        claim(f"(8), (9) N = {size}: I or II gives a positive, stable state", Implies(first | second, stable))
        claim(f"(8), (9) N = {size}: nothing else does", Implies(stable, first | second))


def volterra(density, rest):
    return density - rest - rest * log(density / rest)


def global_stability(ledger, m):
    x, y, d, gamma, sigma, K = names(m, "x y d gamma sigma K")
    x_hat, y_hat, F_hat, H_hat = (IndexedBase(f"{name}_hat")[i] for name in "xyFH")
    point = se.equilibrium(m, classes=CLASSES)
    S, P, E = (family[i] for family in point.classes.values())

    ledger.section("Global stability")
    ledger.note("The state (12) is taken to meet (14). Every absent predator is counted among the lost ones.")
    paper = define(ledger, point.model, x_hat, point[x[i]])
    paper = define(ledger, paper, y_hat, point[y[i], "P"])
    paper = define(ledger, paper, F_hat, point.at(m.per_capita(x[i]), "E"))
    paper = define(ledger, paper, H_hat, K[i] * (x_hat - d[i]))
    competitors = volterra(x[i], x_hat) / sigma[i]
    rest = total(P * volterra(y[i], y_hat) / K[i]) + total(E * x[i] / sigma[i]) + total((S + E) * y[i] / K[i])
    transcribed = paper.resolve(ledger.define("V", total(S * competitors) + rest))
    check = partial(se.check_lyapunov, m, at=point, given=[gamma[i] > 1, point.uninvadable], timeout=ledger.timeout)
    ledger.record("(15) as transcribed", check(transcribed), expected="refuted")
    completed = paper.resolve(
        ledger.define("V", total((S + P) * competitors) + rest, "The first sum must cover P too:")
    )
    checked = check(completed)
    ledger.record("(15) completed: type I is globally stable", checked)

    gap = x[i] - x_hat
    cross = total(Sum((1 - KroneckerDelta(i, j)) * gap * gap.subs(i, j), (j, 1, N)))
    absent = total(E * F_hat * x[i] / sigma[i]) + total((S + E) * H_hat * y[i] / K[i])
    ledger.equal("(16) from the completed (15)", checked.derivative, absent - cross - total(gamma[i] * gap**2), paper)
    ledger.note(
        "The quadratic terms of (16) are -Q, so in a community of either type dV/dt is zero only where every "
        "competitor is at its equilibrium and the lost predators are gone. The other predators are free there, so "
        "LaSalle's principle is needed: an orbit leaves that set unless they are at their equilibrium too."
    )
    Y = IndexedBase("Y", positive=True)[i]
    drift = point.at(m.rates[x[i]].subs(y[i], Y), "P")
    label = "(16) LaSalle's step: the prey's rate there, with its predator at Y"
    ledger.equal(label, drift, -sigma[i] * d[i] * (Y - y_hat), given=paper)
    small_communities(ledger, m, point, transcribed, completed)


def small_communities(ledger, m, point, transcribed, completed):
    """The same two functions, written out with a predator on the first competitor alone."""
    sets = {"S": [0, 1], "P": [1, 0], "E": [0, 0]}
    values = {"e": [10, 8], "gamma": [2, 2], "d": [1, 5], **SPEEDS}
    pair = m.subs(values)
    rest = se.equilibrium(pair, ["x_1", "x_2", "y_1"])
    before, after = (
        se.check_lyapunov(pair, se.write_out(V, point.model, **sets, **values), at=rest).derivative
        for V in (transcribed, completed)
    )
    example = {pair["x_1"]: 2, pair["x_2"]: Rational(7, 2), pair["y_1"]: 6, pair["y_2"]: 0}
    ledger.note("Take N = 2, e = (10, 8), gamma = (2, 2), sigma = (1/2, 1/2), d = (1, 5) and K = 1.")
    ledger.equal("(15) as transcribed, V rises at x = (2, 7/2), y = (6, 0)", before.subs(example), Rational(3, 2))
    away = (pair["y_1"] > rest["y_1"]) & (pair["x_1"] > 0) & (pair["x_2"] > 0)
    ledger.claim("(16) negative definite, as transcribed", Implies(away, after < 0), given=pair, expected="refuted")

    trio = m.expand(N=3)
    rest = se.equilibrium(trio, ["x_1", "x_2", "x_3", "y_1"])
    V = se.write_out(completed, point.model, S=[0, 1, 1], P=[1, 0, 0], E=[0, 0, 0])
    given = [type_two(trio), rest["x_2"] < trio["d_2"], rest["x_3"] < trio["d_3"]]
    checked = se.check_lyapunov(trio, V, at=rest, given=given, timeout=ledger.timeout)
    ledger.record("(15) completed, N = 3: type II with one predator is globally stable", checked)


def type_two(trio):
    return se.read_claim("xi_1 > 0 and xi_2 > 0 and 1 + xi_1 + xi_2 + xi_3 < 0", trio)


def invasion(ledger, m):
    x, y, e, d, xi = names(m, "x y e d xi")
    before, after = (se.equilibrium(m, classes={fate: CLASSES[fate[when]] for fate in FATES}) for when in (0, 1))
    SS, SP, SE, _, PS, PE, ES, _ = (family[i] for family in before.classes.values())
    C_tilde, C_hat, numerator, denominator = map(Symbol, ["C_tilde", "C_hat", "U", "W"])

    ledger.section("One invasion")
    ledger.note(
        "A tilde marks the state before, and a hat the state after. A competitor's class has a letter for each, so SP "
        "holds the new predator's prey, and PS and PE the prey of the predators that it drives out. A predator that "
        "was lost earlier is taken not to return. The right side of (17) is U/W."
    )
    paper = define(ledger, before.model, C_tilde, before.at(total(x[i])))
    paper = define(ledger, paper, C_hat, after.at(total(x[i])))
    ledger.note("The densities and growth rates in U are written out by (11), (12) and (14).")
    was, now = (e[i] - C_tilde) * xi[i], (e[i] - C_hat) * xi[i]
    terms = total(SE * was) + total(SP * (was - d[i])) - total(ES * was) - total(PS * (now - d[i])) + total(PE * d[i])
    paper = define(ledger, paper, numerator, terms)
    paper = define(ledger, paper, denominator, 1 + total((SS + ES) * xi[i]))
    equal, claim = partial(ledger.equal, given=paper), partial(ledger.claim, given=paper)
    competitor, predator = after[x[i], "SS"] - before[x[i], "SS"], after[y[i], "PP"] - before[y[i], "PP"]
    equal("(17) the change in a competitor", competitor / xi[i], C_tilde - C_hat)
    equal("(17) the change in a predator", predator, C_tilde - C_hat)
    equal("(17) the change in C", C_tilde - C_hat, numerator / denominator)
    counted, is_auto = SS + ES, xi[i] > 0
    claim("(17) W, if it counts no hetero-competitor", denominator > 0, given=[paper, Eq(counted, 0) | is_auto])
    at_most = denominator <= 1 + total(xi[i])
    note = "In type II the right side is negative, by (9a)."
    claim("(17) W, if it counts every hetero-competitor", at_most, given=[paper, Eq(counted, 1) | is_auto], note=note)
    C, C_new = Symbol("C_before", real=True), Symbol("C_after", real=True)
    free = {C_tilde: C, C_hat: C_new}
    meanings = [
        Eq(SE, 0) | (was > 0),
        Eq(SP, 0) | (was > d[i]),
        Eq(ES, 0) | ((e[i] < C_tilde) & is_auto),
        Eq(PS, 0) | (now < d[i]),
    ]
    ledger.claim(
        "(17) U is at least the new predator's part",
        terms.subs(free) >= total(SP * (was - d[i])).subs(free),
        given=[before.model, *(meaning.subs(free) for meaning in meanings)],
        note="That part is positive by (11). The assumptions are (11) and (14) for each class, and that whoever "
        "returns is an auto-competitor.",
    )
    the_sign_of_u(ledger, m)

    ledger.section("The Remark")
    ledger.note("So C falls in cases (1) and (2a), and rises in case (2b).")
    rise, fall = (competitor > 0) & (predator > 0), (competitor < 0) & (predator < 0)
    claim("Remark (1), (2a): auto-competitors and predators rise", Implies((C_hat < C_tilde) & is_auto, rise))
    claim("Remark (2b): auto-competitors and predators fall", Implies((C_hat > C_tilde) & is_auto, fall))
    claim("Remark (2b): the hetero-competitor rises", Implies((C_hat > C_tilde) & (xi[i] < 0), competitor > 0))


def the_sign_of_u(ledger, m):
    x, y, e, xi = names(m, "x y e xi")
    ledger.note(
        "Whoever returns is an auto-competitor, because "
        "the hetero-competitor is never lost. If it were, C would be above its e; but C is the sum of the other "
        "densities, which the next two rows then hold below its e."
    )
    point, alone = se.equilibrium(m, classes=CLASSES), se.equilibrium(m, ["x"])
    lost, bound = (point.at(total(x[i])) > e[N]) & (xi[i] > 0), xi[i] * (e[i] - e[N])
    bounded = [
        Implies(lost, point[x[i], "S"] < bound),
        Implies(lost & (point[y[i], "P"] > 0), point[x[i], "P"] < bound),
    ]
    ledger.claim("(17) a bound on each auto-competitor", bounded, given=point.model)
    second = (1 + total(xi[i]) < 0) & (alone.at(total(x[i])) > e[N])
    ledger.claim("(17) in type II the bounds sum to less than its e", Implies(second, total(bound) < e[N]), given=m)


def between_predators(ledger, m):
    y, d, xi = names(m, "y d xi")
    point = se.equilibrium(m, classes=CLASSES)
    S, P, _ = point.classes.values()
    ledger.note("A predator j that does better holds its prey at a lower d. The effect on another has the sign of W.")
    effect = -se.differentiate(point[y[i], "P"], d[j], point.model)
    ledger.equal(
        "Remark: one predator's effect on another",
        effect,
        P[j] / (1 + total(S[i] * xi[i])),
        given=[point.model, Ne(i, j)],
    )

    trio = m.expand(N=3)
    for case, condition, predators, relation in (
        ("(1)", "xi_1 > 0, xi_2 > 0, xi_3 > 0", ["y_1", "y_2"], "mutualism"),
        ("(2a)", type_two(trio), ["y_1", "y_3"], "mutualism"),
        ("(2b)", type_two(trio), ["y_1", "y_2"], "competition"),
    ):
        effects = se.indirect_effects(trio, se.equilibrium(trio, ["x_1", "x_2", "x_3", *predators]))
        both = [effects[one, other] for one, other in (predators, predators[::-1])]
        signs = [effect > 0 if relation == "mutualism" else effect < 0 for effect in both]
        ledger.claim(f"Remark {case}, N = 3: indirect {relation}", signs, given=[trio, condition])


def random_community(random, size, has_hetero):
    """Parameters of type I or II, made from a positive equilibrium so that none has to be rejected."""
    gamma = [1 + Rational(int(k), 2) for k in random.integers(1, 9, size)]
    if has_hetero:
        threshold = 1 - 1 / (1 + sum(1 / (each - 1) for each in gamma[:-1]))
        gamma[-1] = threshold + (1 - threshold) * Rational(int(random.integers(1, 10)), 10)
    x = [Rational(int(k), 97) for k in random.integers(100, 1000, size)]
    e = [sum(x) + (g - 1) * density for g, density in zip(gamma, x, strict=True)]
    d = [density * Rational(int(random.integers(10, 100)), 101) for density in x]
    return {"e": e, "gamma": gamma, "d": d, **SPEEDS}


def follows_remark(step, hetero):
    """Whether the predators and the competitors free of them, before and after, moved as the Remark says."""
    preyed_on = {name.replace("y", "x") for name in step.before.present | step.after.present if name[0] == "y"}
    stayed = (step.before.present & step.after.present) - preyed_on
    if hetero in stayed:
        return hetero in step.rose and stayed - {hetero} <= step.fell
    return stayed <= step.rose


def assemblies(ledger, m):
    random, steps, agrees = np.random.default_rng(1988), [], []
    for size, has_hetero in product((2, 3, 4), (False, True, True)):
        community = m.subs(random_community(random, size, has_hetero))
        assembly = se.assemble(community, [f"y_{k + 1}" for k in random.permutation(size)], timeout=ledger.timeout)
        invasions = [step for step in assembly if step.status != "repelled"]
        steps += invasions
        agrees += [follows_remark(step, f"x_{size}" if has_hetero else None) for step in invasions]
    samples = "each an invasion, solved exactly, of one of 9 random communities with N = 2 to 4"
    unique = [step.is_global and step.arrivals[0] in step.entered for step in steps]
    why = "; the library has no proof that a set with given properties exists at every size"
    ledger.numerical("(14) such sets exist, and P holds the new predator", unique, samples=samples + why)
    ledger.numerical(
        "Remark: whole assemblies", agrees, samples=samples + ", as a check on the joining of the rows above"
    )


def examples(ledger, m):
    residents = ["x_1", "x_2", "x_3", "x_4"]
    first = se.assemble(m.subs(TYPE_I), [], residents, timeout=ledger.timeout)
    second = se.assemble(m.subs(TYPE_II), ["y_1", "y_2", "y_4"], residents, timeout=ledger.timeout)
    ledger.section("An example of type II, and the figures")
    ledger.note(f"Let e = {TYPE_II['e']}, gamma = {TYPE_II['gamma']} and d = {TYPE_II['d']}.")
    ledger.show(second)
    types = {"Type I": (first.start, TYPE_I), "Type II": (second.start, TYPE_II)}
    caption = "Figure 1. The two stable structures. The hetero-competitor is the filled circle."
    ledger.figure(partial(food_webs, types, 1.3), caption)
    changes = {"(a) The hetero-competitor is preyed on": (second[2], TYPE_II), "(b) It is not": (second[1], TYPE_II)}
    caption = "Figure 2. The changes that the arrival of a predator (grey square) brings, from the example of type II."
    ledger.figure(partial(food_webs, changes, 2.2), caption)


def food_webs(panels, height):
    """The community after each step: competitors by rank, their predators above, and how each has changed."""
    figure, axes = plt.subplots(
        1, len(panels), figsize=(6.4, height), layout="constrained", gridspec_kw={"wspace": 0.15}
    )
    for ax, (title, (step, values)) in zip(axes, panels.items(), strict=True):
        for name, change in step.changes.items():
            rank, is_predator = int(name[2:]), name.startswith("y")
            if is_predator:
                ax.plot([rank, rank], [0, 1], color="black", linewidth=1)
                marker, fill = "s", "silver" if name in step.arrivals else "white"
            else:
                marker, fill = "o", "white" if values["gamma"][rank - 1] > 1 else "black"
            ax.scatter(rank, int(is_predator), s=330, marker=marker, color=fill, edgecolor="black", zorder=3)
            sign = SIGNS[change] if step.before else ""
            ax.annotate(sign, (rank, is_predator), xytext=(14, 0), textcoords="offset points", va="center", size=13)
        ax.set(
            title=title,
            xlim=(0.5, 4.7),
            ylim=(-0.4, 1.4 if step.before else 0.4),
            xticks=[1, 2, 3, 4],
            xlabel="Rank",
            yticks=[],
        )
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    return figure


def derive():
    title = "Shigesada, Kawasaki and Teramoto: predation and community structure"
    ledger, m = se.Derivation(title, timeout=120), se.Model.parse(MODEL)
    algebra(ledger, m)
    criteria(ledger, m)
    criteria_at_fixed_sizes(ledger, m)
    global_stability(ledger, m)
    invasion(ledger, m)
    between_predators(ledger, m)
    assemblies(ledger, m)
    examples(ledger, m)
    return ledger


if __name__ == "__main__":
    print(derive())
