"""Certificates that an expression is never positive: it is minus a sum of terms whose signs one can see."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import networkx as nx
import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import Implicit
from symbolic_eco.algebra.effort import MILLION
from symbolic_eco.algebra.signs import positive, tidy
from symbolic_eco.analysis.lyapunov.expansion import Form, Variable, collected, totals
from symbolic_eco.analysis.lyapunov.frame import Frame

_MOST_TO_OFFSET = 4
_PROVER_STEPS = 6 * MILLION

Matrix = dict[Variable, dict[Variable, sp.Expr]]


@dataclass
class Certificate:
    """Under ``needs`` the expression is at most ``-sum(terms)``, and is zero only where every one of ``zeros`` is."""

    method: str
    terms: list[sp.Expr] = field(default_factory=list)
    zeros: list[sp.Expr] = field(default_factory=list)
    needs: list[Boolean] = field(default_factory=list)

    @property
    def expression(self) -> sp.Expr:
        return sp.Add(*(-term for term in self.terms))

    def add(self, frame: Frame, coefficient: sp.Expr, part: sp.Expr, *zeros: sp.Expr) -> bool:
        """Take in ``coefficient * part``, where ``part`` is non-negative and vanishes only with all of ``zeros``."""
        if frame.is_positive(coefficient, also=self.needs):
            self.zeros += zeros
        elif frame.is_positive(coefficient, strict=False, also=self.needs):
            self.zeros += [coefficient * zero for zero in zeros]
        elif self.require(frame, coefficient):
            self.zeros += zeros
        else:
            return False
        self.terms.append(frame.oriented(coefficient, self.needs) * part)
        return True

    def require(self, frame: Frame, expression: sp.Expr) -> bool:
        """Add a condition that makes the expression positive, if there is one that can be met."""
        condition = frame.requirement(expression, self.needs)
        if condition is not sp.true and condition is not sp.false:
            self.needs.append(condition)
        return condition is not sp.false


def by_squares(frame: Frame, form: Form) -> Iterator[Certificate]:
    """The ways found to write a form as minus squares, and minus multiples of the absent densities."""
    for arrangement in _arrangements(frame, form):
        certificate = Certificate(
            "It is minus a sum of squares and of densities, each with a non-negative coefficient."
        )
        linear, products, matrix = arrangement
        if (
            all(x in frame.absent for x in linear)
            and add_squares(frame, matrix, certificate)
            and all(certificate.add(frame, -c, part, part) for part, c in (linear | products).items())
        ):
            yield certificate


def add_squares(frame: Frame, quadratic: Mapping[tuple[Variable, Variable], sp.Expr], certificate: Certificate) -> bool:
    """Write a quadratic form as minus a sum of squares, which shows that it is negative semidefinite."""
    return all(_complete_squares(frame, block, certificate) for block in _blocks(frame, quadratic))


def _arrangements(frame: Frame, form: Form) -> Iterator[tuple[dict, dict, dict]]:
    """An absent density has a sign, so a cross term that holds one may stay out of the squares."""
    yield form.linear, {}, form.quadratic
    among_absent = {pair: c for pair, c in form.quadratic.items() if pair[0] != pair[1] and {*pair} <= {*frame.absent}}
    harmless = {pair: c for pair, c in among_absent.items() if frame.is_positive(-c, strict=False)}
    if harmless:
        rest = {pair: c for pair, c in form.quadratic.items() if pair not in harmless}
        yield form.linear, {i * j: c for (i, j), c in harmless.items()}, rest
    linear, rest = defaultdict(list, {x: [c] for x, c in form.linear.items()}), {}
    for (i, j), coefficient in form.quadratic.items():
        if i in frame.absent or j in frame.absent:
            absent, other = (i, j) if i in frame.absent else (j, i)
            linear[absent].append(coefficient * (other - frame.centre[other]))
        else:
            rest[i, j] = coefficient
    if rest != form.quadratic:
        yield totals(frame, linear), {}, rest
    for resident in residents_to_offset(frame) if form.linear and {*form.linear} <= {*frame.absent} else ():
        yield _offset_by_decline(frame, form, resident)


def residents_to_offset(frame: Frame) -> list[Variable]:
    """For ``_offset_by_decline``. Each costs a factorisation, so large communities do without."""
    present = [x for x in frame.variables if x.is_positive]
    return present if frame.absent and len(frame.variables) <= _MOST_TO_OFFSET else []


def _offset_by_decline(frame: Frame, form: Form, resident: Variable) -> tuple[dict, dict, dict]:
    """c y = c y x/x* - c y u/x*: a failed invader's decline can offset its cross term with a resident."""
    centre, quadratic = frame.centre[resident], defaultdict(list, {pair: [c] for pair, c in form.quadratic.items()})
    for invader, coefficient in form.linear.items():
        quadratic[tuple(x for x in frame.variables if x in (invader, resident))].append(-coefficient / centre)
    return {}, {y * resident: tidy(c / centre) for y, c in form.linear.items()}, totals(frame, quadratic)


def _blocks(frame: Frame, quadratic: Mapping[tuple[Variable, Variable], sp.Expr]) -> Iterator[Matrix]:
    """The diagonal blocks of the symmetric Q for which the form is -u'Qu."""
    entries = {}
    for (i, j), coefficient in quadratic.items():
        entries[i, j] = entries[j, i] = -coefficient if i == j else -coefficient / 2
    for component in nx.connected_components(nx.from_edgelist(quadratic)):
        members = [x for x in frame.variables if x in component]
        yield {i: {j: entries.get((i, j), sp.S.Zero) for j in members} for i in members}


def _complete_squares(frame: Frame, block: Matrix, certificate: Certificate) -> bool:
    """Lagrange's reduction, which is an exact LDL' factorisation."""
    if _diagonal_plus_rank_one(frame, block, certificate):
        return True
    minor = sp.S.One
    while block := {i: row for i, row in block.items() if not all(frame.is_zero(row[j]) for j in block)}:
        known = next((x for x in block if frame.is_positive(block[x][x], also=certificate.needs)), None)
        x = next(iter(block)) if known is None else known
        row = block.pop(x)
        pivot = row[x]
        if not block:
            deviation = x - frame.centre[x]
            return certificate.add(frame, pivot, deviation**2, deviation)
        if known is None and not certificate.require(frame, tidy(pivot * minor)):
            return False
        minor = minor if frame.varying(pivot) else tidy(minor * pivot)  # its sign reads better than the pivot's
        ratios = {j: tidy(row[j] / pivot) for j in block}
        base = sp.Add(x - frame.centre[x], *(ratio * (j - frame.centre[j]) for j, ratio in ratios.items()))
        certificate.terms.append(frame.oriented(pivot, certificate.needs) * base**2)
        certificate.zeros.append(base)
        block = {i: {j: tidy(block[i][j] - row[i] * ratios[j]) for j in block} for i in block}
    return True


def _diagonal_plus_rank_one(frame: Frame, block: Matrix, certificate: Certificate) -> bool:
    """c (sum_i u_i)^2 + sum_i d_i u_i^2, which is far shorter than the factorisation."""
    shared = {entry for i, row in block.items() for j, entry in row.items() if i != j}
    if len(block) < 3 or len(shared) > 1:
        return False
    (common,) = shared
    excess = {x - frame.centre[x]: tidy(row[x] - common) for x, row in block.items()}
    parts = {sp.Add(*excess): common, **excess}
    if not all(frame.is_positive(coefficient, also=certificate.needs) for coefficient in parts.values()):
        return False
    return all(certificate.add(frame, coefficient, base**2, base) for base, coefficient in parts.items())


def monomials(frame: Frame, expression: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    """The coefficient of each product of whole powers of the variables; None if there is any other varying part."""
    found: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for part, coefficient in collected(frame, expression).items():
        for monomial, inner in collected(frame, sp.expand_mul(part)).items():
            if monomial != 1 and not all(
                x in frame.centre and n.is_Integer for x, n in monomial.as_powers_dict().items()
            ):
                return None
            found[monomial].append(coefficient * inner)
    return totals(frame, found)


def by_means(frame: Frame, expression: sp.Expr) -> Iterator[Certificate]:
    """The inequality of arithmetic and geometric means, as for epidemic models.

    With y_m a monomial over its value at the equilibrium, sum_m c_m (1 - y_m) is -sum_m c_m (y_m - 1 - log y_m)
    whenever the logarithms cancel.
    """
    if frame.real or (coefficients := monomials(frame, expression)) is None:
        return
    certificate = Certificate(
        "The arithmetic mean is at least the geometric mean: each y - 1 - log(y) is non-negative."
    )
    constant = coefficients.pop(sp.S.One, sp.S.Zero)
    sizes = {m: tidy(-c * m.xreplace(frame.centre)) for m, c in coefficients.items() if not m.has(*frame.absent)}
    logarithms = [sp.Add(*(share * m.as_powers_dict()[x] for m, share in sizes.items())) for x in frame.variables]
    if not all(map(frame.is_zero, [constant - sp.Add(*sizes.values()), *logarithms])):
        return
    if not sizes:
        certificate.method = "It is minus a sum of products of densities, each with a non-negative coefficient."
    for monomial, coefficient in coefficients.items():
        if monomial in sizes:
            ratio = monomial / monomial.xreplace(frame.centre)
            added = certificate.add(frame, sizes[monomial], ratio - 1 - sp.log(ratio), ratio - 1)
        else:
            added = certificate.add(frame, -coefficient, monomial, monomial)
        if not added:
            return
    yield certificate


def by_prover(frame: Frame, expression: sp.Expr, needs: Sequence[Boolean] = ()) -> Iterator[Certificate]:
    """No visible form, but a proof of the sign, and if possible that it is strict away from the equilibrium."""
    bounded, bounds = _without_exponentials(frame, frame.filled(expression))
    # It is zero at the equilibrium, which no enclosure shows; and in several variables, roots of high degree stall Z3.
    if bounded.has(Implicit) or (bounded.has(sp.CRootOf) and len(frame.variables) > 1):
        return
    can_hold = partial(frame.context.given(*needs, *bounds).can_hold, steps=_PROVER_STEPS)
    deviations = [x - centre for x, centre in frame.centre.items()]
    elsewhere = sp.Or(*(sp.Ne(frame.filled(deviation), 0) for deviation in deviations))
    if can_hold(positive(bounded)) is False:
        factored = tidy(expression)
        zeros = deviations if can_hold(positive(bounded, strict=False) & elsewhere) is False else [factored]
        yield Certificate("The prover settles its sign by exact reasoning.", [-factored], zeros, list(needs))


def _without_exponentials(frame: Frame, expression: sp.Expr) -> tuple[sp.Expr, list[Boolean]]:
    """For a map such as Ricker's: a symbol stands for exp(z), and keeps its tangent and Padé bounds."""
    powers = [power for power in sp.ordered(expression.atoms(sp.exp)) if frame.model.discrete and frame.varying(power)]
    if len(powers) != 1:
        return expression, []
    z, value = powers[0].exp, sp.Dummy(positive=True)
    gap = z * (value + 1) - 2 * (value - 1)
    tangents = (value > 1 + z) & (value * (1 - z) < 1)
    cases = (z > 0) & (gap > 0) & tangents, (z < 0) & (gap < 0) & tangents, sp.Eq(z, 0) & sp.Eq(value, 1)
    return expression.xreplace({powers[0]: value}), [sp.Or(*cases)]
