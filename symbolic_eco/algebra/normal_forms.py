"""The leading nonlinear coefficient at a bifurcation, whose sign gives its direction.

Each comes from the flow or map on the centre manifold, by projection on the critical eigenvectors.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add

import sympy as sp
from flint import ctx

from symbolic_eco.algebra.fields import BITS, Complexes, Element, Field, Singular, field_for, null_vector, solved
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.solve.cases import KINKED, substituted
from symbolic_eco.algebra.symbols import Gradients

Vector = Sequence[Element]


class Expansion:
    """The derivatives of a flow or a map at a point, up to ``order``. ``Singular`` if they have no value."""

    def __init__(self, rates: Mapping[sp.Symbol, sp.Expr], point: Mapping[sp.Symbol, sp.Expr], order: int) -> None:
        self.size, states = len(rates), list(rates)
        gradient = Gradients(states)
        layer: dict[tuple[int, ...], sp.Expr] = {(row,): rate for row, rate in enumerate(rates.values())}
        self.derivatives: dict[tuple[int, ...], sp.Expr] = {}  # under the row, and then the states
        for _ in range(order):
            layer = {(*key, states.index(by)): slope for key, e in layer.items() for by, slope in gradient(e).items()}
            self.derivatives |= {key: value for key, e in layer.items() if (value := substituted(e, point)) != 0}
        values = sp.Tuple(*self.derivatives.values())
        if is_undefined(values) or values.has(*KINKED) or any(power.base == 0 for power in values.atoms(sp.Pow)):
            raise Singular

    def crossing(self, edge: int, inward: Sequence[Sequence[sp.Expr]]) -> list[sp.Expr]:
        """Where an eigenvalue is ``edge``: the quadratic coefficient, with each of ``inward`` as the coordinate."""
        with ctx.workprec(BITS):
            local = _Local(self, field_for([*self.derivatives.values(), *(e for row in inward for e in row)]))
            q, p = local.eigenvectors(local.number(edge))
            bending = _dot(p, local.form(q, q))
            return [local.field.lower(bending / _dot(list(map(local.field.lift, row)), q)) for row in inward]

    def flip(self) -> sp.Expr:
        """Negative where the two-cycle is born stable."""
        with ctx.workprec(BITS):
            local = _Local(self, field_for(self.derivatives.values()))
            q, p = local.eigenvectors(local.number(-1))
            shift = local.resolved(local.number(1), local.form(q, q))
            return local.field.lower(-(_dot(p, local.form(q, q, q)) + local.number(3) * _dot(p, local.form(q, shift))))

    def rotation(self, omega_squared: sp.Expr, discrete: bool) -> sp.Expr:
        """Negative where the cycle is born stable: a multiple of the first Lyapunov coefficient.

        The eigenvalues are ±iω, or in a map (1 + iω)/(1 - iω) and its conjugate.
        """
        with ctx.workprec(BITS):
            field = Complexes(field_for([*self.derivatives.values(), omega_squared]), omega_squared)
            local, w = _Local(self, field), field.i_omega
            one, two = local.number(1), local.number(2)
            root = (one + w) / (one - w) if discrete else w
            q, p = local.eigenvectors(root)
            back = [entry.conjugate() for entry in q]
            mean = local.resolved(local.number(int(discrete)), local.form(q, back))
            doubled = local.resolved(root * root if discrete else root + root, local.form(q, q))
            cubic = _dot(p, local.form(q, q, back)) + two * _dot(p, local.form(q, mean))
            cubic += _dot(p, local.form(back, doubled))
            return field.lower(cubic / root if discrete else cubic)


class _Local:
    """An expansion in one field."""

    def __init__(self, expansion: Expansion, field: Field) -> None:
        self.field, self.places = field, range(expansion.size)
        self.derivatives = {key: field.lift(value) for key, value in expansion.derivatives.items()}

    def number(self, value: int) -> Element:
        return self.field.lift(sp.Integer(value))

    def shifted(self, root: Element) -> list[list[Element]]:
        """root I - J."""
        zero, places = self.number(0), self.places
        return [[(root if i == j else zero) - self.derivatives.get((i, j), zero) for j in places] for i in places]

    def resolved(self, root: Element, vector: Vector) -> Vector:
        return solved(self.field, self.shifted(root), vector)

    def eigenvectors(self, root: Element) -> tuple[Vector, Vector]:
        """The right one and the left one, whose product is 1."""
        matrix = self.shifted(root)
        right, left = null_vector(self.field, matrix), null_vector(self.field, list(zip(*matrix, strict=True)))
        if not self.field.merit(product := _dot(left, right)):
            raise Singular
        return right, [entry / product for entry in left]

    def form(self, *vectors: Vector) -> Vector:
        """The second or third derivative, applied to these."""
        totals = [self.number(0) for _ in self.places]
        for (row, *states), term in self.derivatives.items():
            if len(states) == len(vectors):
                for vector, at in zip(vectors, states, strict=True):
                    term = term * vector[at]
                totals[row] += term
        return totals


def _dot(first: Vector, second: Vector) -> Element:
    return reduce(add, (a * b for a, b in zip(first, second, strict=True)))
