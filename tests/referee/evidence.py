"""What the referee's numbers say about one model at values, in the terms that other analyses use."""

import numpy as np
import sympy as sp
from scipy.optimize import root

from symbolic_eco.referee.formulas import Unclear


class Evidence:
    def __init__(self, referee, model):
        if model.parameters:
            raise Unclear("not at values")
        self.referee, self.model, self.trials = referee, model, referee.trials(model)
        self.system, self.states = self.trials.system, self.trials.system.states
        self.points = [point for row in self.trials.equilibria({})[:40] if (point := self.trials.confirmed(row, {}))]

    def present(self, point):
        return self.system.present(self.system.row(point))

    def growth(self, point, among=None):
        """Negative where those states are stable, and zero where that is not clear."""
        among = self.states if among is None else among
        return self.system.growth_at(point, among)[0] if among else -1.0

    def stable(self, absent=()):
        """The equilibria that are stable while these states are held at zero."""
        others = set(self.states) - set(absent)
        return [p for p in self.points if self.present(p) <= others and self.growth(p, others) < 0]

    def home(self, resident, absent):
        """The one stable state of a resident, or of no resident, without these."""
        homes = [point for point in self.stable(absent) if resident is None or resident in self.present(point)]
        if len(homes) != 1:
            raise Unclear("no single home")
        return homes[0]

    def per_capita(self, state, row):
        """In a map, the log of the growth factor."""
        row, at = np.array(row, float), self.states.index(state)
        row[at] = row[at] or 1e-40
        rate = self.system.steps.at(row.tolist())[at] / row[at]
        return np.log(rate) if self.model.discrete else rate

    def rate(self, state, point):
        return self.per_capita(state, self.system.row(point))

    def rates_when_rare(self, pair, absent):
        """For each of two species: its growth with neither present, and with the other settled."""
        empty = self.home(None, {*pair, *absent})
        return [(self.rate(a, empty), self.rate(a, self.home(b, {a, *absent}))) for a, b in (pair, pair[::-1])]

    def held(self, state, density):
        """The model in which one state is kept at a density."""
        symbol, level = self.model.state(state), sp.Rational(density)
        rates = {**self.model.rates, symbol: level if self.model.discrete else level - symbol}
        return Evidence(self.referee, self.model.replace(rates=rates, definitions={}))

    def zero_growth_density(self, invader, resident, absent):
        """The resident's density at which the invader just fails, with the environment following the resident."""
        home = self.home(resident, {invader, *absent})
        row, movers = self.system.row(home), sorted(self.present(home) - {resident})
        places = [self.states.index(name) for name in (resident, *movers)]

        def growth(densities):
            row[places] = densities
            return [self.per_capita(name, row) for name in (invader, *movers)]

        found = root(growth, row[places], tol=1e-12)
        if not np.abs(found.fun).max() < 1e-9:
            raise Unclear("the isocline was not reached")
        return found.x[0], float(home[resident])

    def overlap_and_ratio(self, pair, absent):
        """Chesson's measures, from where the zero-growth isoclines meet the axes."""
        (across_1, own_2), (across_2, own_1) = (self.zero_growth_density(*p, absent) for p in (pair, pair[::-1]))
        first, second = own_2 / across_1, own_1 / across_2
        return np.sqrt(first * second), np.sqrt(second / first)


def compared(what, said, found, tolerance=1e-6):
    """None if two numbers or arrays agree, and otherwise a sentence."""
    said, found = np.array(said, complex), np.array(found, complex)
    if not np.isfinite(found).all():
        raise Unclear("no value")
    if np.allclose(said, found, rtol=tolerance, atol=tolerance * 1e-2):
        return None
    return f"{what} is said to be {np.real_if_close(said).tolist()}, but it is {np.real_if_close(found).tolist()}."
