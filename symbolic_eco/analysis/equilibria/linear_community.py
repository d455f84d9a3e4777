"""Models whose per capita rates are all linear: one FLINT matrix serves every set of species."""

import random
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial, reduce

import sympy as sp
from flint import fmpq

from symbolic_eco.algebra.effort import uncounted
from symbolic_eco.algebra.polynomials import Polynomial, Ratio, Ring, TooLarge, lowest_terms
from symbolic_eco.algebra.solve.linear import LinearSystem
from symbolic_eco.analysis.equilibria.presence import State

Support = tuple[int, ...]  # the positions of the states that are present

_WITNESS_TRIES = 1000
_LONG_POLYNOMIAL = 5  # terms


class LinearCommunity:
    """Per capita growth of state i is (sum_j rows[i][j] x_j + rows[i][-1]) / scales[i]."""

    def __init__(self, ring: Ring, rows: list[list[Polynomial]], scales: list[Polynomial]) -> None:
        self.ring, self.rows, self.scales = ring, rows, scales
        self.states = ring.generators[: len(rows)]
        self._system = LinearSystem(rows)
        self._draw = random.Random(0)
        self._points: list[list[fmpq]] = []
        self._terms: dict[tuple[int, ...], sp.Expr] = {}

    @classmethod
    def of(cls, states: Sequence[State], growth: Sequence[sp.Expr]) -> "LinearCommunity | None":
        ring, count = Ring(growth, states), len(states)
        if not all(generator.is_Symbol for generator in ring.generators):
            return None
        rows, scales = [], []
        for numerator, denominator in map(ring.fraction, growth):
            row = [numerator.derivative(at) for at in range(count)]
            if any(max(part.degrees()[:count]) > 0 for part in [*row, denominator]):
                return None
            rows.append([*row, numerator.subs(dict.fromkeys(range(count), 0))])
            scales.append(denominator)
        return cls(ring, rows, scales)

    def solve(self, support: Support) -> "Densities | None":
        """None if the equations are singular, or too many to solve this way."""
        ratios = self._system.solve(support) if support else []
        return None if ratios is None else Densities(self, dict(zip(support, ratios, strict=True)))

    def starves(self, support: Support) -> bool:
        """Whether some species' per capita growth has one sign whatever the densities."""
        return any({self._signs[i][j] for j in (*support, -1)} - {0} in ({1}, {-1}) for i in support)

    @cached_property
    def _signs(self) -> list[list[int | None]]:
        return [[self.ring.sign(entry) for entry in row] for row in self.rows]

    def trial_points(self) -> Iterator[list[fmpq]]:
        """Small rational values for the parameters, the same on each call."""
        for at in range(_WITNESS_TRIES):
            if at == len(self._points):
                picks = self._draw.randbytes(len(self._trial_values))
                self._points.append([v[pick % len(v)] for v, pick in zip(self._trial_values, picks, strict=True)])
            yield self._points[at]

    @cached_property
    def _trial_values(self) -> list[list[fmpq]]:
        sizes = [fmpq(top, bottom) for top in (1, 3, 7, 17) for bottom in (1, 2, 5, 23)]
        opposite = [-size for size in sizes]
        generators = self.ring.generators
        return [sizes if g.is_nonnegative else opposite if g.is_nonpositive else sizes + opposite for g in generators]

    def _factored(self, numerator: Polynomial, denominator: Polynomial) -> sp.Expr:
        return self.ring.factored(*lowest_terms(numerator, denominator))

    def through(self, i: int, j: int, links: Sequence[int]) -> sp.Expr:
        """The effect of column j on i's growth, directly and through each of ``links`` at quasi-equilibrium."""
        for key in [(i, j), *((i, j, link) for link in links)]:
            if key not in self._terms:
                top, bottom = self.rows[i][j], self.scales[i]
                for link in key[2:]:
                    top, bottom = -self.rows[i][link] * self.rows[link][j], bottom * self.rows[link][link]
                self._terms[key] = uncounted(partial(self._factored, top, bottom))
        return sp.Add(self._terms[i, j], *(self._terms[i, j, link] for link in links))


class Densities(Mapping[State, sp.Expr]):
    """An equilibrium kept as FLINT ratios until it is read: building SymPy objects costs more than solving."""

    def __init__(self, community: LinearCommunity, ratios: Mapping[int, Ratio]) -> None:
        self.community, self.ratios = community, ratios
        self._read = {state: sp.S.Zero for at, state in enumerate(community.states) if at not in ratios}

    def __getitem__(self, state: State) -> sp.Expr:
        if state not in self._read:
            at = self.community.ring.position[state]
            self._read[state] = uncounted(
                lambda: self._by_feedback(at) if self._links else self._factored(*self.ratios[at])
            )
        return self._read[state]

    def __iter__(self) -> Iterator[State]:
        return iter(self.community.states)

    def __len__(self) -> int:
        return len(self.community.states)

    def __repr__(self) -> str:
        return repr(dict(self))

    @property
    def terms(self) -> int:
        """A measure of how much work it is to read the densities."""
        return 0 if self._links else sum(len(part) for ratio in self.ratios.values() for part in ratio)

    def signs(self) -> list[int]:
        """For each state present, 1 or -1 where the form of its density shows that sign, and else 0."""
        sign = self.community.ring.sign
        return [(sign(numerator) or 0) * (sign(denominator) or 0) for numerator, denominator in self.ratios.values()]

    def has_witness(self) -> bool:
        """Whether a quick search finds feasible parameters, which saves asking the prover if there are any."""
        determinant = next(iter(self.ratios.values()))[1]
        for point in self.community.trial_points():
            scale = determinant(*point)
            if all(numerator(*point) * scale > 0 for numerator, _ in self.ratios.values()):
                return True
        return False

    @property
    def is_web(self) -> bool:
        """Whether the densities are written as feedback through resources, predators and the like."""
        return bool(self._links)

    def is_isolated_where_defined(self) -> bool:
        """Whether the formulas divide by the whole determinant, so that they have no value where it is zero."""
        common = reduce(lambda left, right: left.gcd(right), (part for ratio in self.ratios.values() for part in ratio))
        return bool(self.community.ring.sign(common))

    def growth_of(self, state: State) -> sp.Expr | None:
        """An absent state's per capita growth as r_i - sum_j b_ij N_j, if the densities are written by feedback."""
        if not self._links:
            return None
        community, at = self.community, self.community.ring.position[state]
        losses = (-community.through(at, j, self._links) * self[community.states[j]] for j in self._core)
        return community.through(at, -1, self._links) - sp.Add(*losses)

    def _factored(self, numerator: Polynomial, denominator: Polynomial) -> sp.Expr:
        ring = self.community.ring
        try:
            return ring.factored(*lowest_terms(numerator, denominator))
        except TooLarge:
            return ring.expression(numerator) / ring.expression(denominator)

    @cached_property
    def _links(self) -> list[int]:
        """Resources, predators and the like: they limit themselves and touch only one or two other species.

        Over a common denominator such a web fills pages. As a sum of one term for each link, it reads like the paper.
        """
        rows = self.community.rows
        links: list[int] = []
        if all(len(part) < _LONG_POLYNOMIAL for ratio in self.ratios.values() for part in ratio):
            return []
        for at in sorted(self.ratios, key=lambda at: sum(not rows[at][j].is_zero() for j in self.ratios)):
            if self.community.ring.sign(rows[at][at]) and all(rows[at][j] == 0 == rows[j][at] for j in links):
                links.append(at)
        return links if len(links) >= 2 and len(self.ratios) - len(links) in (1, 2) else []

    @cached_property
    def _core(self) -> list[int]:
        return [at for at in self.ratios if at not in self._links]

    def _by_feedback(self, at: int) -> sp.Expr:
        community, links = self.community, self._links
        if at in links:
            row, ring = community.rows[at], community.ring
            own = ring.factored(-row[at])
            return (
                sp.Add(ring.factored(row[-1]), *(ring.factored(row[j]) * self[community.states[j]] for j in self._core))
                / own
            )

        def r(i: int) -> sp.Expr:
            return community.through(i, -1, links)

        def b(i: int, j: int) -> sp.Expr:
            return -community.through(i, j, links)

        if len(self._core) == 1:
            return r(at) / b(at, at)
        (other,) = set(self._core) - {at}
        return (r(at) * b(other, other) - b(at, other) * r(other)) / (
            b(at, at) * b(other, other) - b(at, other) * b(other, at)
        )
