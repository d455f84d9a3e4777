"""Equations as polynomials in the unknowns and in their kernels: the exponentials, powers and other functions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import starmap

import sympy as sp
from flint import fmpq

from symbolic_eco.algebra.constants import Point, Pole, TooClose
from symbolic_eco.algebra.effort import remembered, spend
from symbolic_eco.algebra.exponents import held
from symbolic_eco.algebra.polynomials import (
    Polynomial,
    Ratio,
    Ring,
    add,
    as_rational,
    factors_of,
    lowest_terms,
    power,
    times,
)

_HIGHEST_SHARED_POWER = 12
_HIGHEST_WHOLE_POWER = 60


class KernelRing:
    """Each kernel and irrational constant is one more symbol, shared by its whole powers.

    Unlike ``Ring`` it takes any exponent, such as 0.83721, and writes each kernel's argument in one way. It raises
    ``NoValue`` or ``ZeroDivisionError`` for an expression that is nowhere defined.
    """

    def __init__(self, expressions: Iterable[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self.unknowns = tuple(unknowns)
        self._symbols: dict[sp.Expr, sp.Symbol] = {}
        self._hidden: dict[sp.Expr, sp.Expr] = {}
        self._families: dict[tuple[sp.Expr, sp.Expr], dict[sp.Rational, sp.Symbol]] = defaultdict(dict)
        hidden = {leaf: self._hide(leaf) for leaf in _leaves(expressions)}
        shared: dict[sp.Symbol, sp.Expr] = {}
        for (base, unit), members in self._families.items():
            for multiple, (step, count, whole) in _shared(list(members), unit == 1).items():
                shared[members[multiple]] = self._symbol(base ** held(step * unit), True) ** count
                if whole:
                    shared[members[multiple]] *= self._hidden.get(base, base) ** whole
        while any(value.has(*shared) for value in shared.values()):  # a base may hold powers too
            shared = {symbol: value.xreplace(shared) for symbol, value in shared.items()}
        self._written = {expression: form.xreplace(shared) for expression, form in hidden.items()}
        self.ring = Ring(self._written.values(), first=self.unknowns)
        self._ratios: dict[sp.Expr, Ratio] = {}
        self._expressions: dict[str, sp.Expr] = {}
        shown = {symbol: node for node, symbol in self._symbols.items()}
        self.generators = [shown.get(generator, generator) for generator in self.ring.generators]
        self.kernels = [at for at, g in enumerate(self.generators) if at >= len(self.unknowns) and not g.is_number]

    def fraction(self, node: sp.Expr) -> Ratio:
        """Numerator and denominator in lowest terms, of one of the expressions that the ring was made for."""
        if node.is_Rational or not _is_arithmetic(node):
            return self.ring.fraction(self._written.get(node, node))
        if node not in self._ratios:
            if node.is_Pow:
                top, bottom = self.fraction(node.base)[:: 1 if node.exp.p > 0 else -1]
                ratio = power(top, abs(node.exp.p)), power(bottom, abs(node.exp.p))
            else:
                ratio = reduce(add if node.is_Add else _product, map(self.fraction, node.args))
            self._ratios[node] = ratio if ratio[1].is_one() else lowest_terms(*ratio)
        return self._ratios[node]

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        if all(at < len(self.unknowns) for at in self.ring.used(polynomial)):
            return self.ring.expression(polynomial)
        if (key := polynomial.str()) not in self._expressions:
            spend(200 * len(polynomial))
            self._expressions[key] = sp.Add(*starmap(self._term, polynomial.terms()))
        return self._expressions[key]

    def _term(self, powers: Sequence[int], coefficient: fmpq) -> sp.Expr:
        factors = (g ** int(n) for g, n in zip(self.generators, powers, strict=True) if n)
        return sp.Mul(as_rational(coefficient), *factors)

    def factored(self, numerator: Polynomial, denominator: Polynomial) -> sp.Expr:
        (top, above), (bottom, below) = factors_of(numerator), factors_of(denominator)
        factors = [self.expression(f) ** k for f, k in [*above, *((f, -k) for f, k in below)]]
        return sp.Mul(as_rational(top / bottom), *factors)

    def sign(self, polynomial: Polynomial) -> int | None:
        """Its sign, if that is plainly the same for all values of the unknowns."""
        if (sign := self.ring.sign(polynomial)) is not None or self.unknowns_in(polynomial):
            return sign
        return _sign(self.expression(polynomial))

    def kernels_in(self, polynomial: Polynomial) -> list[int]:
        return [at for at in self.ring.used(polynomial) if at in self.kernels]

    def unknowns_in(self, polynomial: Polynomial) -> set[sp.Symbol]:
        return {unknown for at in self.ring.used(polynomial) for unknown in self.generators[at].free_symbols}

    def _symbol(self, node: sp.Expr, positive: bool) -> sp.Symbol:
        if node not in self._symbols:
            self._symbols[node] = sp.Symbol(f"kernel{len(self._symbols)}", real=True, positive=positive or None)
        return self._symbols[node]

    def _hide(self, node: sp.Expr) -> sp.Expr:
        if node.is_Rational or node.is_Symbol:
            return node
        if node not in self._hidden:
            spend(40)
            self._hidden[node] = self._without_kernels(node)
        return self._hidden[node]

    def _without_kernels(self, node: sp.Expr) -> sp.Expr:
        if _is_arithmetic(node):
            parts = [self._hide(part) for part in node.args]
            return node if all(new is old for new, old in zip(parts, node.args, strict=True)) else node.func(*parts)
        if isinstance(node, sp.AccumBounds):  # SymPy's atan(1/0)
            raise Pole(node)
        if node.is_number:
            if (number := as_fraction_if_rational(node)).is_Rational:
                return number
            sign = _sign(node)
            return self._symbol(node, False) if sign is None else sign * self._symbol(sign * node, True)
        if node.is_Pow and node.exp.is_Integer:
            return self._symbol(node, bool(node.is_positive))
        if isinstance(node, sp.exp | sp.Pow):
            return self._power(lowest_form(node.base), lowest_form(node.exp))
        argument = lowest_form(node.args[0])
        if isinstance(node, sp.log):
            return sp.Add(*(self._hide(k) * self._function(sp.log(base)) for base, k in _positive_powers(argument)))
        return self._function(node.func(argument, *node.args[1:]))

    def _function(self, node: sp.Expr) -> sp.Expr:
        sign, rest = node.as_coeff_Mul()  # SymPy takes a minus out of an odd function
        if node.is_number or not isinstance(rest, sp.Function):
            return self._hide(node)
        return sign * self._symbol(rest, bool(rest.is_positive))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        constant, varying = exponent.as_independent(*exponent.free_symbols, as_Add=True)
        if base.is_number and not varying:
            return self._hide(base ** held(constant))
        if not varying and (powers := _positive_powers(base)) != [(base, 1)]:
            return sp.Mul(*(self._power(inner, lowest_form(n * exponent)) for inner, n in powers))
        if isinstance(base, sp.exp) or (base is not sp.E and varying.has(sp.log)):
            return self._power(sp.E, lowest_form(sp.log(base) * exponent))
        if base is sp.E and varying.has(sp.log) and not (plain := sp.exp(varying)).has(sp.log):
            return self._hide(sp.exp(constant) * plain)
        if not varying and not constant.is_Integer:
            self._hide(base)  # its whole powers may be needed
        result = sp.S.One
        for part in (part for part in (*constant.as_coeff_Add(), varying) if part):
            multiple, unit = part.as_content_primitive()
            if unit.could_extract_minus_sign():
                multiple, unit = -multiple, -unit
            if part.is_Integer or (base.is_number and part.is_number):
                result *= self._hide(base ** held(part))
            else:
                family = self._families[base, unit]
                name = f"power{list(self._families).index((base, unit))}_{len(family)}"
                result *= family.setdefault(multiple, sp.Symbol(name, positive=True))
        return result


def _product(left: Ratio, right: Ratio) -> Ratio:
    return times(left[0], right[0]), times(left[1], right[1])


def _is_arithmetic(node: sp.Expr) -> bool:
    if node.is_Pow and node.exp.is_Integer:
        return abs(node.exp.p) <= _HIGHEST_WHOLE_POWER or node.base.is_Symbol
    return bool(node.is_Add or node.is_Mul)


def _leaves(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """What the expressions are built from by arithmetic, but for fractions."""
    nodes = list(expressions)
    seen = set(nodes)
    for node in nodes:
        for part in node.args if _is_arithmetic(node) else ():
            if part not in seen and not part.is_Rational:
                seen.add(part)
                nodes.append(part)
    return [node for node in nodes if not _is_arithmetic(node)]


@remembered
def _sign(constant: sp.Expr) -> int | None:
    try:
        return Point({}).sign(constant)
    except TooClose:
        return None


def as_fraction_if_rational(expression: sp.Expr) -> sp.Expr:
    """This opens a `LongExponent`."""
    if expression.is_Rational or not expression.is_number:
        return expression
    number = Point({}).number(expression)
    return as_rational(number) if isinstance(number, fmpq) else expression


@remembered
def lowest_form(expression: sp.Expr) -> sp.Expr:
    """In lowest terms and factored."""
    if expression.is_Atom or expression.is_number:
        return as_fraction_if_rational(expression)
    ring = KernelRing([expression], sorted(expression.free_symbols, key=str))
    return ring.factored(*ring.fraction(expression))


def _positive_powers(product: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """A positive product as powers of positive bases. (k + x)/k stays whole, being a function of x/k."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(product)]
    is_tangled = any(base.is_Add and len(base.free_symbols) > 1 for base, _ in powers)
    may_part = not is_tangled or len(powers) == 1
    apart = [(b, e) for b, e in powers if (b.is_positive or not e.is_integer) and (b.is_number or may_part)]
    rest = sp.Mul(*(base**exponent for base, exponent in powers if (base, exponent) not in apart))
    return apart + [(rest, sp.S.One)] * (rest != 1)


def _shared(multiples: list[sp.Rational], up_to_whole: bool) -> dict[sp.Rational, tuple[sp.Rational, int, int]]:
    """Each multiple as ``step * times + whole``, with few different steps."""
    if not multiples:
        return {}
    common = sp.Rational(math.gcd(*(m.p for m in multiples)), math.lcm(*(m.q for m in multiples)))
    steps = [common] * (not up_to_whole) + sorted(map(abs, multiples))
    counts = sorted(range(-_HIGHEST_SHARED_POWER, _HIGHEST_SHARED_POWER + 1), key=lambda n: (abs(n), -n))

    def written(step: sp.Rational) -> dict[sp.Rational, tuple[sp.Rational, int, int]]:
        found = {}
        for multiple in multiples:
            rests = ((n, multiple - n * step) for n in counts if n)
            if match := next(((n, int(r)) for n, r in rests if r == 0 or (up_to_whole and r.is_Integer)), None):
                found[multiple] = (step, *match)
        return found

    best = max(map(written, steps), key=len)
    return best | _shared([multiple for multiple in multiples if multiple not in best], up_to_whole)
