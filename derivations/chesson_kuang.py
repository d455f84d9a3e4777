"""Chesson and Kuang 2008, "The interaction between predation and competition", doi:10.1038/nature07248.

Claims are for any number L of resources and M of predators, except in the worked examples. Species j invades, and
species k is the resident.
"""

from dataclasses import dataclass
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from sympy import Eq, Equivalent, Implies, IndexedBase, Limit, Ne, Sum, Symbol, oo, sqrt, symbols

import symbolic_eco as se

MODEL = r"""
title: Three trophic levels
index j, k = 1..n
index l = 1..L
index m = 1..M
dN[j]/dt = N[j]*(sum(c[j,l]*v[l]*R[l], l) - sum(a[j,m]*P[m], m) - mu[j])
dR[l]/dt = R[l]*(rR[l]*(1 - alphaR[l]*R[l]) - sum(N[j]*c[j,l], j))
dP[m]/dt = P[m]*(rP[m]*(1 - alphaP[m]*P[m]) + sum(w*N[j]*a[j,m], j))
latex rR = r^{R}
latex alphaR = \alpha^{R}
latex rP = r^{P}
latex alphaP = \alpha^{P}
"""
NO_OTHER_PREY = MODEL.replace("rP[m]*(1 - alphaP[m]*P[m])", "-d[m]").partition("latex rP")[0]
J, K = "N[j]", "N[k]"

# Our form of (4), which betweenness() proves.
rhoR, rhoP, qj, qk = symbols("rho^R rho^P q_j q_k", positive=True)
OVERLAP = (rhoR + rhoP * qj * qk) / sqrt((1 + qj**2) * (1 + qk**2))

# The paper gives only the overlaps behind Figure 3, 0.33 and 0.31. These rates are our choice, made to match them.
EATING, EATEN = np.array([3, 10, 4, 1, 1]) / 10, np.array([1, 8, 2, 1, 1]) / 10
PANELS = {
    "a": {"c": [EATING, EATING[::-1]], "a": [EATEN, EATEN[::-1]]},
    "b": {"c": [EATING, EATING[::-1]], "a": [EATEN, EATEN]},
    "c": {"c": [EATING, EATING], "a": [EATEN, EATEN[::-1]]},
    "d": {"c": [EATING, EATING / 4], "a": [EATEN / 4, EATEN]},
    "e": {"c": [EATING, EATING / 4], "a": [EATEN, EATEN / 4]},
}
UNITS = {"v": 1, "w": 1, "rR": 1, "alphaR": 1, "rP": 1, "alphaP": 1}
# Ours too. The two species differ mainly in their use of resource 1, which regenerates slowly.
OVEREATEN = {**UNITS, "c": [[4, 4], [1, 4]], "a": [[1], [1]], "mu": [0.5, 1], "rR": [1, 10]}


@dataclass
class Box1:
    """Equations (4) to (6) as the paper states them. They are typed in, and owe nothing to the model's rates."""

    model: se.Model
    resources: bool = True
    predators: bool = True
    value: str = "v[l]"

    def total(self, of_resources, of_predators, sign=1, **where):
        read = partial(se.read_claim, model=self.model, where=where)
        below = read(f"sum({of_resources}, l)") if self.resources else 0
        above = read(f"sum({of_predators}, m)") if self.predators else 0
        return below + sign * above

    def feedback(self, j, k):
        return self.total(f"c[{j},l]*{self.value}*c[{k},l]/(rR[l]*alphaR[l])", f"a[{j},m]*w*a[{k},m]/(rP[m]*alphaP[m])")

    def rho(self, j, k):
        return self.feedback(j, k) / sqrt(self.feedback(j, j) * self.feedback(k, k))

    def s(self, j):
        return sqrt(self.feedback(j, j))

    def kappa(self, j):
        gains = self.total(f"c[{j},l]*{self.value}/alphaR[l]", f"a[{j},m]/alphaP[m]", sign=-1)
        return (gains - se.read_claim(f"mu[{j}]", self.model)) / self.s(j)


def reading(text, **where):
    """A claim about numbers. As text it is shown in full, where SymPy would reduce it to "true"."""
    return se.read_claim(text, where=where)


def algebra(ledger, m):
    """Box 1 and the Lotka-Volterra form."""
    j, k, n, N = (m[name] for name in ["j", "k", "n", "N"])
    equal, paper = partial(ledger.equal, given=m), Box1(m)
    rho, s, kappa = paper.rho(j, k), paper.s, paper.kappa

    ledger.section("Niche overlap and fitness")
    ledger.note("Equations (3) define the model. Below, j is the invader and k the resident.")
    ledger.show(m)
    pair = se.niche(m, J, K)
    ledger.show(pair)
    equal("(4) niche overlap", pair.rho, rho)
    equal("(5) sensitivity", pair.s[J], s(j))
    equal("(6) fitness", pair.kappa[J], kappa(j))
    equal("(7) intraspecific coefficient", pair.alpha[J, J], s(j) / kappa(j))
    equal("(7) interspecific coefficient", pair.alpha[J, K], rho * s(k) / kappa(j))
    equal(
        "(7) as transcribed, with the invader's s",
        pair.alpha[J, K],
        rho * s(j) / kappa(j),
        expected="refuted",
        note="The subscripts are garbled in our copy. The supplement has the form proved above.",
    )
    equal("(1) the ratio of the coefficients", pair.alpha[J, K] / pair.alpha[K, K], kappa(k) / kappa(j) * rho)
    crowding = Sum(rho * s(k) / kappa(j) * N[k], (k, 1, n))
    equal("(S1) for any number of species", se.reduce(m, keep="N").per_capita(J), kappa(j) * s(j) * (1 - crowding))


def coexistence(ledger, m):
    paper, pair = Box1(m), se.niche(m, J, K)
    rho, ratio = paper.rho("j", "k"), paper.kappa("j") / paper.kappa("k")
    equal = partial(ledger.equal, given=pair)

    ledger.section("Invasion and coexistence")
    ledger.note(
        "These come from the full model, with no fast variables. Each species grows alone and keeps all its resources."
    )
    resident = se.equilibrium(m, [K, "R", "P"])
    invasion = se.invasion_rate(m, J, resident)
    equal("(S1) the resident's density", resident[K], paper.kappa("k") / paper.s("k"))
    equal("(S1) the invasion rate", invasion.rate, paper.kappa("j") * paper.s("j") * (1 - rho / ratio))
    equal("(1) above one means exclusion", invasion.rate < 0, rho / ratio > 1)
    equal("(2) coexistence", se.outcomes(m, J, K)["coexistence"], (rho < ratio) & (ratio < 1 / rho))
    ledger.figure(se.plot.wedge, "Figure 2. Two species coexist inside the wedge of condition (2).")


def complete_overlap(ledger, m):
    ledger.section("Complete overlap")
    pair = se.niche(m, J, K)
    ledger.claim("(4) rho is at most 1", pair.rho <= 1, given=m)
    squares = "v[l]*(c[k,l] - x*c[j,l])^2/(rR[l]*alphaR[l])", "w*(a[k,m] - x*a[j,m])^2/(rP[m]*alphaP[m])"
    ledger.equal(
        "(4) rho = 1 only if all rates are in one proportion",
        pair.s[K] ** 2 * (1 - pair.rho**2),
        Box1(m).total(*squares, x=pair.rho * pair.s[K] / pair.s[J]),
        given=m,
    )
    first, second = IndexedBase("y", real=True), IndexedBase("z", real=True)
    squared = Box1(m).total("v[l]*y[l]^2/(rR[l]*alphaR[l])", "w*z[m]^2/(rP[m]*alphaP[m])", y=first, z=second)
    ledger.claim(
        "(4) such a sum is zero only if each of its terms is",
        Implies(Eq(squared, 0), Eq(first[m["l"]], 0) & Eq(second[m["m"]], 0)),
        given=m,
        note="Here y and z stand for what is squared, so each rate of k is the same multiple of j's.",
    )
    ledger.note("Conversely, let c[j,l] = u[j] f[l] and a[j,m] = u[j] g[m], so that species differ only in activity u.")
    u, f, g = (IndexedBase(name, positive=True) for name in "ufg")
    alike = m.subs({"c": u[m["j"]] * f[m["l"]], "a": u[m["j"]] * g[m["m"]]})
    pair, invasion = se.niche(alike, J, K), se.invasion_rate(alike, J, [K, "R", "P"])
    ledger.equal("(4) rho = 1 if they are", pair.rho, 1, given=alike)
    ledger.equal(
        "(1) then only the fitter species invades", invasion.invades, pair.kappa[J] > pair.kappa[K], given=alike
    )


def with_intensity(m):
    """The model with each 1/rP multiplied by p and each 1/rR by 1 - p, as along the axis of Figure 4."""
    p = Symbol("p", positive=True)
    return m.subs({"rP": m["rP"][m["m"]] / p, "rR": m["rR"][m["l"]] / (1 - p)})


def two_overlaps(ledger, m):
    ledger.section("Resource overlap and predator overlap")
    levels = se.niche(m, J, K, through="R"), se.niche(m, J, K, through="P")
    stated = Box1(m, predators=False).rho("j", "k"), Box1(m, resources=False).rho("j", "k")
    scaled = with_intensity(m)
    p, rho = scaled["p"], se.niche(scaled, J, K).rho
    ledger.note("Multiply each 1/rP by p, and each 1/rR by 1 - p. The overlap is then:")
    ledger.define("rho", rho)
    for name, level, overlap, end in zip(("R", "P"), levels, stated, (0, 1), strict=True):
        ledger.equal(f"(4) rho^{name} counts one level's feedback", level.rho, overlap, given=m)
        ledger.equal(f"(4) rho^{name} is the limit at p = {end}", Limit(rho, p, end, "+-"[end]), overlap, given=m)


def betweenness(ledger, m):
    ledger.section("Does overlap lie between the two?")
    pair, resources, predators = (se.niche(m, J, K, through=level) for level in (None, "R", "P"))
    meaning = {rhoR: resources.rho, rhoP: predators.rho}
    meaning |= {qj: predators.s[J] / resources.s[J], qk: predators.s[K] / resources.s[K]}
    ledger.note("Let q be a species' sensitivity to predators over its sensitivity to resources.")
    ledger.define(qj, meaning[qj])
    ledger.note("Four positive numbers then fix the overlap, so a claim about them is for any L and M.")
    rho = ledger.define("rho", OVERLAP)
    ledger.equal("(4) in terms of rho^R, rho^P and q", pair.rho, rho.subs(meaning), given=m)

    ledger.claim("Figure 3: rho never exceeds both", (rho <= rhoR) | (rho <= rhoP))
    ledger.claim(
        "Figure 3: rho is never below both",
        (pair.rho >= resources.rho) | (pair.rho >= predators.rho),
        given=m,
        expected="refuted",
        note="The paper says this of its panels a to c only, and panel d is its own exception.",
    )


def when_between(ledger):
    claim, rho = ledger.claim, OVERLAP
    root = sqrt((1 + qj**2) * (1 + qk**2))
    TR = ledger.define(
        Symbol("T_R"), root - qj * qk, note="One overlap must exceed the other by a large enough factor:"
    )
    TP = ledger.define(Symbol("T_P"), (root - 1) / (qj * qk))
    top = ledger.define(Symbol("T"), (qj / qk + qk / qj) / 2)
    between = ((rhoR <= rho) & (rho <= rhoP)) | ((rhoP <= rho) & (rho <= rhoR))
    ledger.equal("Figure 3: exactly when rho is between", between, (rhoR >= TR * rhoP) | (rhoP >= TP * rhoR))
    claim("Figure 3: always between if q_j = q_k", Implies(Eq(qj, qk), between))
    claim("Figure 4: both factors lie between 1 and T", [TR >= 1, top >= TR, TP >= 1, top >= TP])
    ledger.note(
        "Intensity multiplies q_j and q_k by the root of t, which runs from 0 to infinity and leaves T as it is."
    )
    t = Symbol("t", positive=True)
    along = {qj: qj * sqrt(t), qk: qk * sqrt(t)}
    ends = [Limit(TP.subs(along), t, 0), Limit(TR.subs(along), t, oo)]
    ledger.equal("Figure 4: each tends to T at one end of the axis", ends, [top, top])
    apart = (rhoR >= top * rhoP) | (rhoP >= top * rhoR)
    claim("Figure 4: overlaps T times apart keep rho between at every intensity", Implies(apart, between))
    below = [
        Implies((rhoR <= rhoP) & (rhoP < top * rhoR), Limit((rho.subs(along) - rhoR) / t, t, 0) < 0),
        Implies((rhoP <= rhoR) & (rhoR < top * rhoP), Limit((rho.subs(along) - rhoP) * t, t, oo) < 0),
    ]
    claim("Figure 4: closer ones leave it below both near one end", below)


def partitioning(ledger):
    claim = ledger.claim
    ledger.section("Partitioning at one level, or at none")
    ledger.note("Predation intensity multiplies each q by the root of t = p/(1 - p). Slopes are with respect to t.")
    t = Symbol("t", positive=True)
    slope = se.differentiate(OVERLAP.subs({qj: qj * sqrt(t), qk: qk * sqrt(t)}), t)
    claim("Figure 4b: rho rises with predation, if q_j = q_k", slope.subs({rhoP: 1, qk: qj}) > 0, given=rhoR < 1)
    claim("Figure 4c: rho falls with predation, if q_j = q_k", slope.subs({rhoR: 1, qk: qj}) < 0, given=rhoP < 1)
    claim(
        "Figure 4b: it rises whatever q is",
        slope.subs(rhoP, 1) >= 0,
        given=rhoR < 1,
        expected="refuted",
        note="With a trade-off as well, rho can dip before it rises. Our curve b has none.",
    )
    rho, least = OVERLAP.subs({rhoR: 1, rhoP: 1}), 2 * sqrt(qj * qk) / (qj + qk)
    ledger.equal("Figure 4d: unpartitioned, rho < 1 exactly with a trade-off", rho < 1, Ne(qj, qk))
    lowest = [rho >= least, Equivalent(Eq(rho, least), Eq(qj * qk, 1))]
    claim("Figure 4d: rho is least where q_j q_k = 1", lowest, given=Ne(qj, qk))


def niches(ledger, m):
    ledger.section("Figures 3 and 4")
    ledger.note("The paper does not give its rates. Ours, for five resources and five predators, match its overlaps.")
    levels = [se.niche(m, J, K, through=level).rho for level in ("R", "P")]
    scaled = with_intensity(m)
    p, rho, curves = scaled["p"], se.niche(scaled, J, K).rho, {}
    stated = {"a": "0.325 < R < 0.335, 0.305 < P < 0.315", "b": "0.325 < R < 0.335, P = 1"}
    stated |= {"c": "R = 1, 0.305 < P < 0.315", "d": "R = 1, P = 1", "e": "R = 1, P = 1"}
    for panel, rates in PANELS.items():
        at = partial(se.write_out, j=1, k=2, **UNITS, **rates)
        R, P = (at(level, m) for level in levels)
        curves[panel] = at(rho, scaled)
        label = "Figure 4e" if panel == "e" else f"Figure 3{panel}"
        ledger.claim(f"{label}: our rates give the stated overlaps", reading(stated[panel], R=R, P=P))
        if panel in "abc":
            inside = (min(R, P) < curves[panel]) & (curves[panel] < max(R, P))
            ledger.claim(f"{label}: rho is intermediate at every intensity", inside, given=p < 1)
    ledger.claim("Figure 3d: rho < 1 wherever both levels act", curves["d"] < 1, given=p < 1)
    ledger.equal("Figure 4e: rho = 1 at every intensity", curves["e"], 1, given=p < 1)
    ledger.figure(draw_niches, "Figure 3. The niches of species 1 (circles) and 2 (diamonds), at rates of our choice.")
    ledger.figure(
        partial(draw_overlaps, curves),
        "Figure 4. Niche overlap for the panels of Figure 3. Curve e is d without the trade-off.",
    )


def draw_niches():
    figure, grid = plt.subplots(4, 2, figsize=(6, 6.4), sharex=True, sharey=True, layout="constrained")
    for row, panel in zip(grid, "abcd", strict=True):
        for ax, family, label in zip(row, "ca", ("consumption $c_{jl}$", "attack $a_{jm}$"), strict=True):
            first, second = PANELS[panel][family]
            ax.plot(range(1, 6), first, "o-", color="#0072B2", markersize=9)
            ax.plot(range(1, 6), second, "D--", color="#E69F00", markersize=5)
            ax.set(ylabel=label, ylim=(0, 1.1), xticks=range(1, 6))
        row[0].set_title(panel, loc="left", fontweight="bold")
    grid[-1, 0].set_xlabel("resource $l$")
    grid[-1, 1].set_xlabel("predator $m$")
    return figure


def draw_overlaps(curves):
    _, ax = plt.subplots(figsize=(5.6, 3.8), layout="constrained")
    p = np.linspace(0, 1, 401)
    for panel, curve in curves.items():
        rho = np.broadcast_to(se.lambdify(curve)(p=p) if curve.free_symbols else float(curve), p.shape)
        ax.plot(p, rho, color="black")
        ax.annotate(panel, (p[120], rho[120]), xytext=(0, 5), textcoords="offset points", fontweight="bold")
    ax.set(xlabel="relative predation intensity $p$", ylabel=r"niche overlap $\rho$", xlim=(0, 1), ylim=(0, 1.1))
    return ax


def no_other_prey(ledger, m):
    a, d, paper = m["a"], m["d"], Box1(m, predators=False)
    ledger.section("Predators without alternative prey")
    ledger.show(m)
    ledger.note("Species 1 supports predator 1, and species 2 predator 2. Delta is the fall in density that it causes.")
    homes = {j: se.equilibrium(m, [f"N[{j}]", "R", f"P[{j}]"]) for j in (1, 2)}
    delta = {j: 1 - homes[j][f"N[{j}]"] / se.equilibrium(m, [f"N[{j}]", "R"])[f"N[{j}]"] for j in (1, 2)}
    ledger.define("Delta_2", delta[2])

    def theta(i, j):
        return (a[i, j] / paper.s(i)) / (a[j, j] / paper.s(j))

    def rho(i, j):
        return paper.rho(i, j) * (1 - delta[j]) + theta(i, j) * delta[j]

    ledger.define("theta_12", theta(1, 2), note="(S2) divides each attack rate by s, and theta compares two of them:")
    first, second = se.invasion_rate(m, "N[1]", homes[2]), se.invasion_rate(m, "N[2]", homes[1])
    equal = partial(ledger.equal, given=m)
    overlap = (paper.kappa(1) - first.rate / paper.s(1)) / paper.kappa(2)
    ledger.note(
        "The overlap that species 1 meets is the rho_1 for which it invades at the rate s_1 (kappa_1 - rho_1 kappa_2)."
    )
    equal("(S2), (S4) with the resident's Delta", overlap, rho(1, 2))
    as_transcribed = paper.rho(1, 2) * (1 - delta[1]) + theta(1, 1) * delta[1]
    equal("(S4) as transcribed, with the invader's subscript throughout", overlap, as_transcribed, expected="refuted")
    ratio = paper.kappa(1) / paper.kappa(2)
    fed = [m, paper.kappa(1) > 0, paper.kappa(2) > 0]
    equal("(S3) on the left: species 1 invades", first.invades, rho(1, 2) < ratio, given=fed)
    equal(
        "(S3) on the right: species 2 invades",
        second.invades,
        rho(2, 1) < 1 / ratio,
        given=fed,
    )
    ledger.claim("(S3) rho_2 is positive, so both sides may be inverted", rho(2, 1) > 0, given=homes[1])
    ledger.claim("(S4) Delta is a fraction", (delta[2] > 0) & (delta[2] < 1), given=homes[2])
    needs = Symbol("d_2", positive=True)
    equal(
        "(S4) rho_1 tends to theta as the predator's needs vanish",
        Limit(overlap.subs(d[2], needs), needs, 0),
        theta(1, 2),
    )
    shared = se.invasion_rate(m, "N[2]", ["N[1]", "R", "P[2]"])
    reverse = (paper.kappa(2) - shared.rate / paper.s(2)) / paper.kappa(1)
    equal("(S3) is then empty if one predator serves both", (overlap * reverse).subs(d[2], 0), 1)
    rival = se.invasion_rate(m, "P[1]", homes[2])
    equal("(S2) and after: the predator that needs least prey prevails", rival.invades, d[1] / a[2, 1] < d[2] / a[2, 2])


def lost_resources(ledger, m):
    ledger.section("Resources that go extinct")
    paper, R = Box1(m), m["R"][m["l"]]
    rR, c = m["rR"][m["l"]], m["c"][m["k"], m["l"]]
    everything = se.equilibrium(m, [K, "R", "P"])
    ledger.equal(
        "(3) a resource persists beside k", everything[R] > 0, c * paper.kappa("k") / paper.s("k") < rR, given=m
    )

    ledger.note(
        "Now let S[l] be 1 for the resources that persist beside k and 0 for the rest, and sum over those alone."
    )
    state = se.equilibrium(m, [K, "P"], classes={"S": ["R"], "E": []})
    left, equal = Box1(state.model, value="S[l]*v[l]"), partial(ledger.equal, given=state.model)
    rho, kappa, s = left.rho("j", "k"), left.kappa, left.s
    equal("(3) the growth rate of a lost resource", state.at(m.per_capita(R), within="E"), rR - c * kappa("k") / s("k"))
    rate = se.invasion_rate(m, J, state).rate
    equal("(S1) the invasion rate, with rho of the resident's state", rate, s("j") * (kappa("j") - rho * kappa("k")))
    equal(
        "(1) above one means exclusion, if both kappas are positive",
        rate < 0,
        kappa("k") / kappa("j") * rho > 1,
        given=[state.model, kappa("j") > 0, kappa("k") > 0],
    )


def wrong_prediction(ledger, m):
    ledger.section("Where a constant overlap misleads")
    paper, web = Box1(m), m.subs(OVEREATEN)
    ledger.show(web)
    rho, ratio = (se.write_out(x, m, **OVEREATEN) for x in (paper.rho(1, 2), paper.kappa(1) / paper.kappa(2)))
    ledger.claim("(2) with every resource counted predicts coexistence", reading("x < y < 1/x", x=rho, y=ratio))
    end = se.equilibrium(web, ["N_1", "R_2", "P_1"])
    resource, rival = (se.invasion_rate(web, name, end).rate for name in ("R_1", "N_2"))
    ledger.claim("(3) but species 1 eats resource 1 to extinction", reading("rate < 0", rate=resource))
    ledger.claim("(2) is then wrong: species 2 cannot invade", reading("rate < 0", rate=rival))
    beside_1, beside_2 = se.niche(web, "N_1", "N_2", absent="R_1"), se.niche(web, "N_1", "N_2")
    ledger.equal("(4) rho beside species 1, and beside species 2", [beside_1.rho, beside_2.rho], [1, rho])
    ledger.claim("(1) beside species 1 predicts rightly", reading("x > 1", x=beside_1.fitness_ratio * beside_1.rho))

    starts = np.random.default_rng(0).uniform(0.05, 2, (10, len(web.states)))
    runs = [se.simulate(web, dict(zip(web.states, start, strict=True)), 300) for start in starts]
    ledger.numerical(
        "(3) simulation ends without species 2 and resource 1",
        [[run[state][-1] for state in web.states] for run in runs],
        [[float(end[state]) for state in web.states]] * len(runs),
        atol=1e-6,
        samples="simulations from 10 random starts, since a trajectory has no closed form",
    )
    before = se.equilibrium(web, ["N_2", "R_1", "R_2", "P_1"])
    start = {state: before[state] for state in web.states} | {web["N_1"]: 0.01}
    caption = "Species 1 arrives, eats resource 1 to extinction and excludes species 2, although (2) holds."
    ledger.figure(partial(se.plot.time_series, web, start, 25), caption)

    hungry = m.subs({**OVEREATEN, "mu": [0.5, 3.5]})
    rate = se.invasion_rate(hungry, "N_2", ["N_1", "R_2", "P_1"]).rate
    left = {**OVEREATEN, "mu": [0.5, 3.5], "v": [0, 1]}
    first = se.write_out(paper.kappa(1) / paper.kappa(2) * paper.rho(1, 2), m, **left)
    ledger.claim(
        "(1) misses exclusion if the invader's kappa is negative",
        reading("first < 0, rate < 0", first=first, rate=rate),
        note="With mu_2 = 7/2, species 2 cannot grow on what species 1 leaves. Use kappa_j < rho kappa_k instead.",
    )


def derive():
    ledger, m = se.Derivation("Chesson and Kuang: predation and competition"), se.Model.parse(MODEL)
    algebra(ledger, m)
    coexistence(ledger, m)
    complete_overlap(ledger, m)
    two_overlaps(ledger, m)
    betweenness(ledger, m)
    when_between(ledger)
    partitioning(ledger)
    niches(ledger, m)
    no_other_prey(ledger, se.Model.parse(NO_OTHER_PREY))
    lost_resources(ledger, m)
    wrong_prediction(ledger, m)
    return ledger


if __name__ == "__main__":
    print(derive())
