"""HilleRisLambers and Dieckmann 2003, "Competition and predation in simple food webs", IIASA report IR-03-069."""

from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np
from sympy import Eq, Implies, Rational, Symbol

import symbolic_eco as se

MODEL = """
title: Two consumers that trade off competition against eating each other
g_c = e_cr*alpha_cr*R + e_cd*alpha_cd*D - alpha_dc*D - delta_c
g_d = e_dr*alpha_dr*R + e_dc*alpha_dc*C - alpha_cd*C - delta_d
dR/dt = rho*(K - R) - R*(alpha_cr*C + alpha_dr*D)
dC/dt = g_c*C
dD/dt = g_d*D

alpha_cr = a_max*x_c^s_c
alpha_cd = a_max*(1 - x_c)^s_c
alpha_dr = a_max*x_d^s_d
alpha_dc = a_max*(1 - x_d)^s_d
assume x_c <= 1, x_d <= 1

rho = 0.2
K = 100
e_cr = 0.1
e_dr = 0.1
e_cd = 0.01
e_dc = 0.01
delta_c = 0.05
delta_d = 0.05
a_max = 0.4
"""

ATTACK_RATES = ("alpha_cr", "alpha_cd", "alpha_dr", "alpha_dc")
STATES = {"R": "neither persists", "C": "C wins", "D": "D wins", "C/D": "priority effect", "CD": "coexistence"}
PANELS = {
    "a": {},
    "b": {"K": 200},
    "c": {"e_cr": 0.5},
    "d": {"e_cd": 0.05},
    "e": {"delta_c": 0.1},
    "f": {"e_cr": 0.5, "e_dc": 0.05},
}
STRENGTHS = np.linspace(0.25, 20, 80)


def midpoints(count):
    return (np.arange(count) + 0.5) / count


def algebra(ledger, full):
    """The equilibria and invasion rates, in terms of the four attack rates."""
    m = full.as_parameters(*ATTACK_RATES)
    equal = partial(ledger.equal, given=m)
    ledger.section("Equilibria")
    ledger.note("Equations (2.3) to (2.9) are definitions.")
    ledger.show(full)
    alone, with_c, with_d = (se.equilibrium(m, present) for present in ([], ["C"], ["D"]))
    equal("(2.5): the R equilibrium", alone["R"], m["K"])
    for point, X, x in (with_c, "C", "c"), (with_d, "D", "d"):
        attack = m[f"alpha_{x}r"]
        resource = m[f"delta_{x}"] / (m[f"e_{x}r"] * attack)
        consumer = m["rho"] * (m["K"] - resource) / (attack * resource)
        equal(f"(2.5): the {X}R equilibrium", [point["R"], point[X]], [resource, consumer])
        is_stable = point.feasible & se.invasion_rate(m, {"C": "D", "D": "C"}[X], point).residents_stable
        equal(
            f"Section 2d: {X} invades R just where {X}R is stable",
            se.invasion_rate(m, X, []).invades,
            is_stable,
        )

    ledger.section("Invasion rates")
    stated = {
        "(2.10)": ("C", alone, "e_cr*alpha_cr*K - delta_c"),
        "(2.11)": ("C", with_d, "e_cr*alpha_cr*R + D*(e_cd*alpha_cd - alpha_dc) - delta_c"),
        "(2.12)": ("D", alone, "e_dr*alpha_dr*K - delta_d"),
        "(2.13)": ("D", with_c, "e_dr*alpha_dr*R + C*(e_dc*alpha_dc - alpha_cd) - delta_d"),
    }
    for label, (invader, residents, text) in stated.items():
        paper = se.read_claim(text, m).subs(dict(residents.values))
        equal(label, se.invasion_rate(m, invader, residents).rate, paper)


def three_species(ledger, m):
    claim, equal = partial(ledger.claim, given=m), partial(ledger.equal, given=m)
    for label, X, x in ("(2.1)", "C", "c"), ("(2.2)", "D", "d"):
        as_transcribed = m[f"g_{x}"] - m[X]
        note = "As transcribed it has a minus sign where the product must be: an absent consumer would not stay absent."
        claim(f"{label} as transcribed", Implies(Eq(m[X], 0), Eq(as_transcribed, 0)), expected="refuted", note=note)
        equal(f"{label} as a product", m.per_capita(X), m[f"g_{x}"])

    ledger.section("The three-species equilibria")
    ledger.note("The paper does not write them out. There are two, which differ in the sign of the root.")
    for which in (0, 1):
        point = se.equilibrium(m, which=which)
        if which == 1:
            ledger.show(point)
        rates = [m.per_capita("C"), m.per_capita("D"), m.rates[m["R"]]]
        at_rest = [Eq(rate.subs(dict(point.values)), 0) for rate in rates]
        claim(f"(2.3)-(2.5): three-species equilibrium {which + 1}", at_rest, given=[m, point])


def table_2(ledger, m):
    equal, outcomes = partial(ledger.equal, given=m), se.outcomes(m, "C", "D")
    c_r, d_r, c_dr, d_cr = (
        se.invasion_rate(m, *pair).rate for pair in [("C", []), ("D", []), ("C", ["D"]), ("D", ["C"])]
    )
    ledger.section("Table 2")
    ledger.note(
        "Table 2 is garbled as transcribed, so the five states are taken from the list beside it. An invasion rate "
        "into a consumer counts only where that consumer can live on the resource."
    )
    listed = {
        "R": (c_r <= 0) & (d_r <= 0),
        "C/D": (c_r > 0) & (d_r > 0) & (c_dr < 0) & (d_cr < 0),
        "C": (c_r > 0) & (d_cr < 0) & ((d_r <= 0) | (c_dr > 0)),
        "D": (d_r > 0) & (c_dr < 0) & ((c_r <= 0) | (d_cr > 0)),
        "CD": ((c_r > 0) | (d_r > 0)) & Implies(c_r > 0, d_cr > 0) & Implies(d_r > 0, c_dr > 0),
    }
    for state, condition in listed.items():
        equal(f"Table 2: {state}", outcomes[STATES[state]], condition)


def attack_rates(ledger, m):
    ledger.section("The sum of the attack rates")
    x, s, a_max = m["x_c"], m["s_c"], m["a_max"]
    total, omnivore = m.resolve(m["alpha_cr"] + m["alpha_cd"]), [m, x < 1]
    ledger.equal("(2.6)-(2.7): the sum is a_max at s = 1", total.subs(s, 1), a_max, given=m)
    ledger.claim("(2.6)-(2.7): it is above a_max for s < 1", total > a_max, given=[*omnivore, s < 1])
    ledger.claim("(2.6)-(2.7): it is below a_max for s > 1", total < a_max, given=[*omnivore, s > 1])
    ledger.equal("(2.6)-(2.7): it is 2 a_max at s = 0", total.subs(s, 0), 2 * a_max, given=omnivore)
    ledger.claim("(2.6)-(2.7): it falls as s grows", se.differentiate(total, s) < 0, given=omnivore)
    larger = Symbol("b", positive=True)
    ledger.claim(
        "(2.6)-(2.7): it goes to 0 as s grows without bound",
        total <= 2 * a_max * larger**s,
        given=[*omnivore, x <= larger, 1 - x <= larger],
        note="For an omnivore, b can be taken below 1.",
    )
    slope = se.differentiate(total, x)
    curvature = se.differentiate(slope, x)
    ledger.equal("Figure 2: the sum is level at x = 1/2", slope.subs(x, Rational(1, 2)), 0, given=m)
    ledger.claim("Figure 2: that is its minimum for s > 1", curvature > 0, given=[*omnivore, s > 1])
    ledger.claim("Figure 2: that is its maximum for s < 1", curvature < 0, given=[*omnivore, s < 1])
    at_one = [Eq(m.resolve(m["alpha_cr"]).subs(x, 1), a_max), Eq(m.resolve(m["alpha_cd"]).subs(x, 1), 0)]
    note = "So x measures feeding on the resource, although the prose as transcribed calls it investment in predation."
    ledger.claim("(2.6)-(2.7): x = 1 feeds on the resource alone", at_one, given=m, note=note)


class TraitSpace:
    """The five community states over the two traits."""

    def __init__(self, m):
        outcomes = se.outcomes(m, "C", "D")
        self.model = m
        self.states = se.lambdify({state: outcomes[name] for state, name in STATES.items()}, model=m)
        self.shares = cache(self._shares)

    def sweep(self, axes, panel="a", points=200, what=None, **options):
        traits = {"x_c": midpoints(points), "x_d": midpoints(points)}
        return se.sweep(self.states if what is None else what, {**axes, **traits, **PANELS[panel]}, **options)

    def _shares(self, panel):
        return self.sweep({("s_c", "s_d"): STRENGTHS}, panel, reduce=["x_c", "x_d"])

    def coexistence(self, panel):
        strengths = STRENGTHS[1::2]
        return self.sweep({"s_c": strengths, "s_d": strengths}, panel, 100, reduce=["x_c", "x_d"])

    def figure_3(self):
        figure = plt.figure(figsize=(6.4, 7.6), layout="constrained")
        panels = figure.subplot_mosaic("ab;cd;ee", height_ratios=[1, 1, 1.4])
        for letter, (invader, residents) in zip("abcd", [("C", ""), ("D", ""), ("C", "D"), ("D", "C")], strict=True):
            invasion = se.invasion_rate(self.model, invader, list(residents))
            signs = {"invades": invasion.valid_if & invasion.invades, "fails": invasion.valid_if & ~invasion.invades}
            ax = se.plot.outcome_map(
                self.sweep({("s_c", "s_d"): 5}, what=se.lambdify(signs, model=self.model)), ax=panels[letter]
            )
            ax.set_title(f"({letter}) {invader} into {residents}R")
        se.plot.outcome_map(self.sweep({("s_c", "s_d"): 5}, points=400), ax=panels["e"]).set_title(
            "(e) Community states"
        )
        return one_legend_each(figure, [panels["b"], panels["d"], panels["e"]])

    def figure_4(self):
        strengths = (0.5, 1, 2, 5, 10, 20)
        figure, grid = plt.subplots(6, 6, figsize=(8.6, 7.8), sharex=True, sharey=True, layout="constrained")
        for row, s in zip(grid, strengths, strict=True):
            for ax, panel in zip(row, PANELS, strict=True):
                se.plot.outcome_map(self.sweep({("s_c", "s_d"): s}, panel), ax=ax).set_title(
                    f"({panel}) s = {s}", size=9
                )
                ax.label_outer()
        return one_legend_each(figure, [grid[3, -1]])

    def figure_5(self):
        return self._six_panels(lambda panel, ax: se.plot.outcome_map(self.shares(panel), ax=ax))

    def figure_6(self):
        return self._six_panels(lambda panel, ax: se.plot.outcome_map(self.coexistence(panel), "CD", ax=ax))

    def _six_panels(self, draw):
        figure, grid = plt.subplots(3, 2, figsize=(6.4, 7), sharex=True, sharey=True, layout="constrained")
        for ax, panel in zip(grid.flat, PANELS, strict=True):
            draw(panel, ax).set_title(f"({panel})")
            ax.label_outer()
        return one_legend_each(figure, [grid[0, -1]])


def one_legend_each(figure, keeping):
    for ax in figure.axes:
        if ax not in keeping and ax.get_legend():
            ax.get_legend().remove()
    return figure


def trends(ledger, space):
    ledger.section("Community states over trait space")
    grid = "200 x 200 traits at 80 strengths from 0.25 to 20; the shares have no closed form"
    for panel in PANELS:
        shares = space.shares(panel)
        together, bistable, empty = shares["CD"], shares["C/D"], shares["R"]
        peak = together.argmax()
        ledger.numerical(
            f"Figure 5{panel}: coexistence peaks at an intermediate s",
            [0 < peak < len(STRENGTHS) - 1, together[peak] > 2 * max(together[0], together[-1])],
            samples=grid,
            note=f"The peak is {together[peak]:.1%} of trait space, at s = {STRENGTHS[peak]:g}.",
        )
        fading = [
            bistable[STRENGTHS <= 1].min() > 0.5,
            bistable[-1] < 0.01,
            *(np.diff(bistable[np.isin(STRENGTHS, [2, 5, 10, 20])]) <= 0),
        ]
        ledger.numerical(f"Figure 5{panel}: bistability dominates, then dwindles", fading, samples=grid)
        ledger.numerical(f"Figure 5{panel}: the resource is alone ever more often", np.diff(empty) >= 0, samples=grid)
    for panel in PANELS:
        both = space.coexistence(panel)
        place = np.unravel_index(both["CD"].argmax(), both.shape)
        best = [axis[at] for axis, at in zip(both.axes.values(), place, strict=True)]
        ledger.numerical(
            f"Figure 6{panel}: the peak is at intermediate s_c and s_d",
            [1 < s < 20 for s in best],
            samples="100 x 100 traits at 40 x 40 strengths from 0.5 to 20",
            note=f"It is at s_c = {best[0]:g}, s_d = {best[1]:g}.",
        )
    ledger.figure(
        space.figure_3, "Figure 3. The four invasions at s = 5, blank where the residents cannot live, and the states."
    )
    ledger.figure(
        space.figure_4, "Figure 4. Community states for the six parameter sets (columns) and six strengths (rows)."
    )
    ledger.figure(
        space.figure_5, "Figure 5. The share of trait space in each state, against the strength of the trade-off."
    )
    ledger.figure(space.figure_6, "Figure 6. The share of trait space with coexistence, for unequal strengths.")


def against_simulation(ledger, space):
    """Each consumer arrives, rare, after the other has settled; who is left is compared with the derived state."""
    m, classify = space.model, space.states
    draw, agreed = np.random.default_rng(1), {state: [] for state in STATES}
    expected = {"R": ["", ""], "C": ["C", "C"], "D": ["D", "D"], "C/D": ["C", "D"], "CD": ["CD", "CD"]}
    while min(map(len, agreed.values())) < 6:
        x_c, x_d, s = *draw.uniform(0.02, 0.98, 2), draw.choice([2, 5, 10])
        values = {"x_c": x_c, "x_d": x_d, "s_c": s, "s_d": s}
        (state,) = (name for name, holds in classify(**values).items() if holds)
        if len(agreed[state]) < 6:
            agreed[state].append([survivors(m, values, order) for order in ("CDC", "DCD")] == expected[state])
    for state, results in agreed.items():
        samples = "6 random pairs of traits in this state, at s = 2, 5 or 10, each simulated in both orders of arrival"
        ledger.numerical(f"Table 2: {state} in simulation", results, samples=samples)


def survivors(m, values, arrivals):
    densities = {"R": 100, "C": 0, "D": 0}
    for arrival in arrivals:
        run = se.simulate(m, {**densities, arrival: max(densities[arrival], 1e-9)}, 20_000, values=values, rtol=1e-7)
        densities = {name: run[name][-1] if run[name][-1] > 1e-10 else 0 for name in densities}
    return "".join(name for name in "CD" if densities[name])


class ThreeSpecies:
    """Where a three-species equilibrium exists, whether it is stable, and whether invasion protects it."""

    KINDS = ("protected, stable", "protected, unstable", "not protected, stable", "not protected, unstable")

    def __init__(self, space, plain):
        m = space.model
        self.space = space
        self.roots = [se.lambdify(se.equilibrium(plain, which=which), backend="numpy") for which in (0, 1)]
        self.attack_rates = se.lambdify({name: m[name] for name in ATTACK_RATES}, model=m)
        self.jacobian = se.lambdify(se.jacobian(plain), model=plain, backend="numpy")

    def classify(self, panel, s, points=100):
        """Over the traits, where each kind is found; and where a protected state has no equilibrium at all."""
        traits = {"x_c": midpoints(points)[:, None], "x_d": midpoints(points), "s_c": s, "s_d": s}
        values = {**self.attack_rates(**traits), **PANELS[panel]}
        protected = self.space.states(**traits, **PANELS[panel])["CD"]
        exists = stable = np.zeros_like(protected)
        for root in self.roots:
            point = root(**values)
            matrices = self.jacobian(**values, **{name: point[name] for name in "RCD"})
            exists = exists | point["feasible"]
            stable = stable | (point["feasible"] & (np.linalg.eigvals(np.nan_to_num(matrices)).real.max(axis=-1) < 0))
        unstable = exists & ~stable
        found = protected & stable, protected & unstable, ~protected & stable, ~protected & unstable
        return dict(zip(self.KINDS, found, strict=True)), protected & ~exists

    def figure(self):
        _, ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
        ax.set_prop_cycle(color=["#0072B2", "#000000", "#E69F00", "#BBBBBB"])
        for kind, where in self.classify("a", 3, 300)[0].items():
            ax.plot(*(midpoints(300)[at] for at in np.nonzero(where)), "s", markersize=0.8, label=kind)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=10, frameon=False)
        ax.set(xlabel="$x_c$", ylabel="$x_d$", xlim=(0, 1), ylim=(0, 1), aspect=1)
        return ax


def exactly(m, panel, s, x_c, x_d):
    """In exact arithmetic: whether the state is CD, and the stability of each three-species equilibrium."""
    defaults = {str(name): value for name, value in m.values.items()}
    m = m.subs({**defaults, **PANELS[panel], "s_c": s, "s_d": s, "x_c": x_c, "x_d": x_d})
    statuses = [se.stability(m, point).status for point in se.equilibria(m) if len(point.present) == 3]
    return se.outcomes(m, "C", "D").outcome == "coexistence", statuses


def beyond_invasion(ledger, three):
    ledger.section("The three-species equilibrium over trait space")
    ledger.note(
        "At large s the attack rates span many orders of magnitude, so some points there are also decided exactly."
    )
    m, draw, traits = three.space.model, np.random.default_rng(2), np.round(midpoints(100), 3)
    for panel in PANELS:
        kinds, missing = zip(*(three.classify(panel, s) for s in (1, 2, 5, 10, 20)), strict=True)
        shares = {kind: np.mean([found[kind] for found in kinds]) for kind in three.KINDS}
        ledger.numerical(
            f"Figure 4{panel}: state CD has a stable three-species equilibrium",
            ~np.ravel(missing) & ~np.ravel([found["protected, unstable"] for found in kinds]),
            samples="100 x 100 traits at s = 1, 2, 5, 10 and 20",
            note="Shares of those points. " + "; ".join(f"{kind}: {share:.2%}" for kind, share in shares.items()) + ".",
        )
    strong = []
    for panel in PANELS:
        for s in (10, 20):
            protected = three.space.states(x_c=traits[:, None], x_d=traits, s_c=s, s_d=s, **PANELS[panel])["CD"]
            points = draw.permutation(np.argwhere(protected))[:2]
            strong += [exactly(m, panel, s, *traits[point]) == (True, ["stable"]) for point in points]
    samples = "two random points of state CD in each parameter set at s = 10 and 20, each decided exactly"
    ledger.numerical("Figure 4: so it does in exact arithmetic", strong, samples=samples)

    x_c, x_d = traits[draw.permutation(np.argwhere(three.classify("a", 2)[0]["not protected, stable"]))[0]]
    is_protected, statuses = exactly(m, "a", 2, x_c, x_d)
    ledger.numerical(
        "Section 2d: a stable three-species equilibrium may be unprotected",
        [not is_protected and "stable" in statuses],
        samples=f"the point s = 2, x_c = {x_c}, x_d = {x_d}, decided exactly by the analyses and not by the prover",
        note="The paper leaves such states out by design.",
    )
    ledger.figure(three.figure, "Where a three-species equilibrium exists, at s = 3 in parameter set (a).")


def derive():
    ledger, m = se.Derivation("HilleRisLambers and Dieckmann: competition and predation"), se.Model.parse(MODEL)
    algebra(ledger, m)
    plain = m.as_parameters(*ATTACK_RATES)
    three_species(ledger, plain)
    table_2(ledger, plain)
    attack_rates(ledger, m)
    space = TraitSpace(m)
    trends(ledger, space)
    against_simulation(ledger, space)
    beyond_invasion(ledger, ThreeSpecies(space, plain))
    return ledger


if __name__ == "__main__":
    print(derive())
