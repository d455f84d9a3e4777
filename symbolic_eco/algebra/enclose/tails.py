"""An expression as one unknown runs to 0 or to infinity, written so that what cancels there has cancelled.

No bound keeps 1 - exp(-x) away from zero near x = 0. By Taylor's theorem it is x times a number near 1.
"""

import math
from contextlib import suppress

import numpy as np
import sympy as sp
from flint import arb, ctx

from symbolic_eco.algebra.effort import within
from symbolic_eco.algebra.enclose.intervals import Floats, Interval, between, columns
from symbolic_eco.algebra.enclose.kernels import KernelRing
from symbolic_eco.algebra.enclose.tape import Tape
from symbolic_eco.algebra.enclose.terms import Sums, terms_of
from symbolic_eco.algebra.enclose.zero import Balls
from symbolic_eco.algebra.solve.solution import CannotSolve

_SMALL = sp.Rational(1, 4)
_HIGHEST_ORDER = 5
_STEPS = 300_000
_ELSEWHERE = 1.37  # the other unknowns, while a form is chosen


class Tail:
    """One end of one unknown: ``side`` is the unknown's sign there, and ``outward`` says whether it is infinite.

    Sample points only choose the form. It holds wherever the quantities that were taken as small are so.
    """

    def __init__(self, unknowns: tuple[sp.Symbol, ...], at: int, side: int, outward: bool, order: int) -> None:
        self.at, self.side, self.outward, self.order = at, side, outward, order
        self._first, self._size = unknowns[at], sp.Symbol("size", positive=True)
        self._unknowns = (*unknowns[:at], self._size, *unknowns[at + 1 :])
        self._remainders: dict[sp.Symbol, Interval] = {}
        self._small: list[sp.Expr] = []
        self._expanded: dict[sp.Expr, sp.Expr] = {}

    @classmethod
    def of(
        cls, expression: sp.Expr, unknowns: tuple[sp.Symbol, ...], at: int, side: int, outward: bool
    ) -> "Tail | None":
        """The form of lowest order that shows the expression's sign at that end, if one does."""
        end = sorted((side * 1e40, side * np.inf) if outward else (0.0, 1e-40))
        probe = columns([between(*(end if u is unknowns[at] else [_ELSEWHERE] * 2)) for u in unknowns], 1)

        def work() -> "Tail | None":
            for order in range(1, _HIGHEST_ORDER + 1):
                tail = cls(unknowns, at, side, outward, order)
                if tail._write(expression) and tail.signs(probe)[0]:
                    return tail
                if not tail._remainders:
                    break
            return None

        with ctx.workprec(1024), suppress(ArithmeticError, CannotSolve):
            return within(_STEPS, work, None)
        return None

    def signs(self, boxes: Interval) -> Floats:
        """The expression's sign on each box, or 0 where this form does not show it."""
        sizes = boxes[:, self.at] if self.side > 0 else -boxes[:, self.at]
        near = np.flatnonzero(sizes.low > 2 if self.outward else sizes.high < 0.5)
        signs = np.zeros(len(boxes))
        if len(near):
            parts = [sizes[near] if at == self.at else boxes[near, at] for at in range(len(self._unknowns))]
            (sign, *margins), smooth = self.sums.signs(columns([*parts, *self._remainders.values()], len(near)))
            signs[near] = sign * (smooth & np.all([margin > 0 for margin in margins], axis=0))
        return signs

    def _write(self, expression: sp.Expr) -> bool:
        terms = self._terms(self._expand(expression.xreplace({self._first: self.side * self._size})))
        if not terms:
            return False
        # Exponentials are compared through their exponents, as one exponential in each term.
        split = [sp.sift(sp.Mul.make_args(t), lambda f: isinstance(f, sp.exp), binary=True) for t in terms]
        exponents = [sp.Add(*(power.exp for power in powers)) for powers, _ in split]
        highest = max(dict.fromkeys(exponents), key=lambda exponent: self._sample(exponent).mid())
        terms = [sp.Mul(*rest) * sp.exp(e - highest) for (_, rest), e in zip(split, exponents, strict=True)]
        margins = [_SMALL + side * small for small in self._small for side in (1, -1)]
        sums = [terms_of(total) for total in (sp.Add(*terms), *margins)]
        if all(sums):
            self.sums = Sums(sums, (*self._unknowns, *self._remainders))
        return all(sums)

    def _sample(self, expression: sp.Expr, bits: int = 200) -> arb:
        symbols, size = (*self._unknowns, *self._remainders), arb(2) ** (bits if self.outward else -bits)
        return Balls(symbols, [size if s is self._size else arb(_ELSEWHERE) for s in symbols]).value(expression)

    def _is_small(self, term: sp.Expr) -> bool:
        return bool(abs(self._sample(term)) < 0.9 * abs(self._sample(term, 100)))

    def _terms(self, expression: sp.Expr) -> list[sp.Expr]:
        ring = KernelRing([expression], (*self._unknowns, *self._remainders))
        numerator, denominator = map(ring.expression, ring.fraction(expression))
        return [
            constant * sp.Mul(*(f ** sp.Rational(e) for f, e in powers.items())) / denominator
            for constant, powers in terms_of(numerator)
        ]

    def _expand(self, node: sp.Expr) -> sp.Expr:
        if node not in self._expanded:
            self._expanded[node] = self._rewrite(node) if node.args and node.has(self._size) else node
        return self._expanded[node]

    def _rewrite(self, node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            return node.func(*map(self._expand, node.args))
        x = sp.Symbol("x", real=True)
        if node.is_Pow and not node.exp.is_number:
            return self._expand(sp.exp(node.exp * sp.log(node.base), evaluate=False))
        terms = self._terms(self._expand(node.args[0]))
        if node.is_Pow or isinstance(node, sp.log):
            leading = max(terms, key=lambda term: abs(self._sample(term)).mid(), default=sp.S.Zero)
            rest = [term / leading for term in terms if term is not leading]
            is_nonzero = leading.is_positive or (node.is_Pow and node.exp.is_Integer and leading.is_negative)
            if not is_nonzero or not all(map(self._is_small, rest)):
                return node
            if node.is_Pow:
                return leading**node.exp * self._taylor((1 + x) ** node.exp, x, rest)
            return sp.log(leading) + self._taylor(sp.log(1 + x), x, rest)
        small, large = sp.sift(terms, self._is_small, binary=True)
        if isinstance(node, sp.exp):
            return sp.Mul(*map(sp.exp, large)) * self._taylor(sp.exp(x), x, small)
        return self._taylor(node.func(sp.Add(*large) + x), x, small) if sp.Add(*large).is_number else node

    def _taylor(self, function: sp.Expr, x: sp.Symbol, terms: list[sp.Expr]) -> sp.Expr:
        """The function at the sum of the terms. Lagrange's remainder is one more unknown, within fixed bounds."""
        if not terms:
            return function.xreplace({x: sp.S.Zero})
        self._small.append(small := sp.Add(*terms))
        total = sp.S.Zero
        for order in range(self.order):
            total += function.xreplace({x: sp.S.Zero}) * small**order / math.factorial(order)
            function = function.diff(x)
        remainder = sp.Symbol(f"remainder{len(self._remainders)}", real=True)
        self._remainders[remainder] = Tape([function], [x]).values(between(-float(_SMALL), float(_SMALL))[None])[0][0]
        return total + remainder * small**self.order / math.factorial(self.order)
