"""Lower SymPy expressions to a program, computing each common subexpression once.

A condition is lowered twice over, as "surely holds" and "surely fails". At NaN neither is true, so that negation and
Piecewise cannot turn a missing value into an answer.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import groupby

import sympy as sp
from sympy.logic.boolalg import BooleanFunction

from symbolic_eco.algebra.roots import RealRoot, RealRootCount
from symbolic_eco.algebra.walking import distinct_nodes
from symbolic_eco.errors import ModelError
from symbolic_eco.numeric.kernels.conjugates import with_stable_roots
from symbolic_eco.numeric.kernels.operations import OPERATIONS
from symbolic_eco.numeric.kernels.program import BITS, NUMBER, ROOTS, TRUTH, Builder, Program, Step, extract
from symbolic_eco.numeric.quantities import is_condition

_MAX_MULTIPLIED_POWER = 32
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_RULES: dict[type, Callable[..., sp.Expr]] = {
    sp.Heaviside: lambda x, at_zero=sp.S.Half: sp.Piecewise((0, x < 0), (1, x > 0), (at_zero, True)),
    sp.DiracDelta: lambda x, *_: sp.Piecewise((0, sp.Ne(x, 0))),
    sp.KroneckerDelta: lambda i, j, *_: sp.Piecewise((1, sp.Eq(i, j)), (0, True)),
    sp.cot: lambda x: sp.Pow(sp.tan(x), -1, evaluate=False),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.coth: lambda x: 1 / sp.tanh(x),
    sp.sech: lambda x: 1 / sp.cosh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.factorial: lambda x: sp.gamma(x + 1),
    sp.frac: lambda x: x - sp.floor(x),
    # Every value here is real or NaN.
    sp.re: lambda x: x,
    sp.conjugate: lambda x: x,
    sp.im: lambda x: sp.Mul(0, x, evaluate=False),
    sp.UnevaluatedExpr: lambda x: x,
}


def lower(
    outputs: Sequence[tuple[sp.Basic, sp.Basic]],
    inputs: Mapping[str, int],
    pack_conditions: bool = False,
    keep_powers: bool = False,
) -> Program:
    """The program for these (value, condition under which it is valid) pairs.

    ``inputs`` gives the names in the order of the program's inputs, each with the axes it changes along. With
    ``pack_conditions``, the numbers come first and the conditions follow, eight to a byte. ``keep_powers`` leaves
    x^5 a power, which reads better than the quicker products.
    """
    parts = with_stable_roots([part for pair in outputs for part in pair])
    builder = _Lowering(inputs, _count_uses(parts), 2 if keep_powers else _MAX_MULTIPLIED_POWER)
    values = list(map(builder.guarded, parts[::2], parts[1::2]))
    if pack_conditions:
        truths = [at for at in values if builder.steps[at].kind == TRUTH]
        values = [at for at in values if builder.steps[at].kind != TRUTH]
        values += [builder.step("pack", *truths[at : at + 8], kind=BITS) for at in range(0, len(truths), 8)]
    return extract(builder.steps, values)


def _count_uses(expressions: Iterable[sp.Basic]) -> Counter[tuple[bool, sp.Expr]]:
    """In how many different sums or products each term or factor stands."""
    nodes = (node for node in distinct_nodes(expressions) if node.is_Add or node.is_Mul)
    return Counter((node.is_Add, part) for node in nodes for part in node.args)


class _Lowering(Builder):
    def __init__(self, inputs: Mapping[str, int], uses: Counter[tuple[bool, sp.Expr]], highest_product: int) -> None:
        super().__init__(Step("input", (), position, NUMBER, axes) for position, axes in enumerate(inputs.values()))
        self._inputs = {name: position for position, name in enumerate(inputs)}
        self._uses, self._highest_product = uses, highest_product
        self._known: dict[sp.Basic | tuple[sp.Basic, bool], int] = {}

    def guarded(self, value: sp.Basic, valid_if: sp.Basic) -> int:
        if is_condition(value):
            return self.joined("and", [self.surely(value, True), self.surely(valid_if, True)])
        return self.where(self.surely(valid_if, True), self.number(value), self.constant(math.nan))

    def number(self, node: sp.Basic) -> int:
        if node not in self._known:
            self._known[node] = self._number(node)
        return self._known[node]

    def _number(self, node: sp.Basic) -> int:
        if node.is_Symbol:
            at = self._inputs[str(node)]
            self.steps[at] = self.steps[at]._replace(source=node)
            return at
        if is_condition(node):
            return self._piecewise([(sp.S.One, node), (sp.S.Zero, sp.true)])
        if (value := _constant_value(node)) is not None:
            is_exact = value != value or (node.is_Integer and abs(value) < 2**53)
            return self.constant(value, None if is_exact else node)
        if node.is_Add:
            return self._sum(node.args)
        if node.is_Mul and node.args[0] is sp.S.NegativeOne:
            return self.step("negative", self._product(node.args[1:]))
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow:
            return self._product([node]) if _is_reciprocal(node) else self._power(*node.args)
        if isinstance(node, sp.Piecewise):
            return self._piecewise([pair.args for pair in node.args])
        if isinstance(node, sp.Min | sp.Max):
            return self.chain(type(node).__name__, map(self.number, node.args))
        return self._function(node)

    def _function(self, node: sp.Basic) -> int:
        if isinstance(node, RealRoot | RealRootCount):
            row, coefficients = (node.index + 1, node.args[1:]) if isinstance(node, RealRoot) else (0, node.args)
            if row >= len(coefficients):
                return self.constant(math.nan)
            return self.step("pick", self.step("roots", *map(self.number, coefficients), kind=ROOTS), detail=row)
        if isinstance(node, sp.LambertW) and node.args[1:] in ((), (0,), (-1,)):
            branch = "lower_lambert" if node.args[1:] == (-1,) else "upper_lambert"
            return self.step(branch, self.number(node.args[0]))
        if (simpler := _in_simpler_terms(node)) is not None:
            return self.number(simpler)
        name = type(node).__name__
        if name in OPERATIONS and type(node) is getattr(sp, name, None):
            return self.step(name, *map(self.number, node.args))
        raise ModelError(
            f"{str(node)[:80]} cannot be compiled: there is no numerical form of {name}. Substitute an explicit "
            "formula for it first, as with m.subs."
        )

    def _sum(self, terms: Sequence[sp.Expr]) -> int:
        parts = []
        for term in terms:
            negated = term.is_Mul and term.args[0].is_Number and term.args[0].is_negative
            value = self._product([-term.args[0], *term.args[1:]]) if negated else self.number(term)
            parts.append((value, bool(negated), self._uses[True, term]))
        value, negated = self._fold(parts, "add", "subtract")
        return self.step("negative", value) if negated else value

    def _product(self, factors: Sequence[sp.Expr]) -> int:
        parts = []
        for factor in factors:
            uses = self._uses[False, factor]
            if _is_reciprocal(factor):
                parts.append((self._power(factor.base, -factor.exp), True, uses))
            elif factor.is_Rational and factor.p == 1 and 1 < factor.q < 2**53 and factor.q.bit_count() > 1:
                parts.append((self.constant(float(factor.q)), True, uses))  # x/10 is exact where x*0.1 is not
            elif factor is not sp.S.One:
                parts.append((self.number(factor), False, uses))
        if not parts:
            return self.constant(1.0)
        value, inverted = self._fold(parts, "multiply", "divide")
        return self.step("divide", self.constant(1.0), value) if inverted else value

    def _fold(self, parts: list[tuple[int, bool, int]], forward: str, backward: str) -> tuple[int, bool]:
        """Combine (value, inverted, uses) parts, the most used first, so that shared runs of them are found again."""

        def combine(left: tuple[int, bool], right: tuple[int, bool]) -> tuple[int, bool]:
            if left[1] == right[1]:
                return self.step(forward, left[0], right[0]), left[1]
            plain, inverted = (right, left) if left[1] else (left, right)
            return self.step(backward, plain[0], inverted[0]), False

        parts.sort(key=lambda part: (self.reach(part[0]), -part[2], not part[1], part[0]))
        totals = []
        for _, same_axes in groupby(parts, key=lambda part: self.reach(part[0])):
            runs = groupby(same_axes, key=lambda part: part[1:])
            totals.append(reduce(combine, [reduce(combine, [part[:2] for part in run]) for _, run in runs]))
        return reduce(combine, totals)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if exponent.is_Rational and exponent.q <= 2 and 0 < exponent.p <= self._highest_product:
            value = self.number(base)
            return self._whole_power(value if exponent.q == 1 else self.step("sqrt", value), exponent.p)
        return self.step("power", self.number(base), self.number(exponent))

    def _whole_power(self, value: int, exponent: int) -> int:
        if exponent == 1:
            return value
        even = self.step("square", self._whole_power(value, exponent // 2))
        return self.step("multiply", even, value) if exponent % 2 else even

    def _piecewise(self, pieces: Sequence[Sequence[sp.Basic]]) -> int:
        missing = result = self.constant(math.nan)
        for value, condition in reversed(pieces):
            otherwise = self.where(self.surely(condition, False), result, missing)
            result = self.where(self.surely(condition, True), self.number(value), otherwise)
        return result

    def surely(self, condition: sp.Basic, holds: bool) -> int:
        key = condition, holds
        if key not in self._known:
            self._known[key] = self._surely(condition, holds)
        return self._known[key]

    def _surely(self, condition: sp.Basic, holds: bool) -> int:
        if condition is sp.true or condition is sp.false:
            return self.constant(bool(condition) == holds)
        if condition.is_Relational:
            relation = condition.rel_op if holds else _OPPOSITE[condition.rel_op]
            return self._compare(relation, self.number(condition.lhs), self.number(condition.rhs))
        if isinstance(condition, sp.Not):
            return self.surely(condition.args[0], not holds)
        if isinstance(condition, sp.And | sp.Or):
            operation = "and" if isinstance(condition, sp.And) == holds else "or"
            return self.joined(operation, [self.surely(part, holds) for part in condition.args])
        if isinstance(condition, BooleanFunction):
            return self.surely(condition.to_nnf(simplify=False), holds)
        if condition.is_Symbol or isinstance(condition, sp.Piecewise):
            value = self.number(condition) if condition.is_Symbol else self._piecewise([p.args for p in condition.args])
            return self._compare("!=" if holds else "==", value, self.constant(0.0))
        raise ModelError(f"{str(condition)[:80]} cannot be compiled as a condition. Write it with <, >, & and |.")

    def _compare(self, relation: str, left: int, right: int) -> int:
        if relation == "!=":
            return self.joined("or", [self._compare("<", left, right), self._compare(">", left, right)])
        if relation in (">", ">="):
            left, right = right, left
        operation = "equal" if relation == "==" else "less_equal" if "=" in relation else "less"
        return self.step(operation, left, right, kind=TRUTH)


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.is_negative)


def _constant_value(node: sp.Basic) -> float | None:
    """The nearest double to an expression without symbols; NaN if it is not real. None if it must be computed."""
    if node.is_Rational:
        try:
            return node.p / node.q
        except OverflowError:
            return math.inf if node.p > 0 else -math.inf
    if not node.is_number or node.has(RealRoot, RealRootCount):
        return None
    rounded = node.evalf(25)
    if rounded.is_Number:
        return float(rounded)
    real, imaginary = rounded.as_real_imag()
    if not (real.is_Number and imaginary.is_Number):
        return None
    if real is sp.nan:
        return math.nan
    if abs(imaginary) <= 1e-20 * abs(real):
        return float(real)
    raise ModelError(
        f"{str(node)[:80]} is a complex number, and compiled functions are real. Compile the real and imaginary parts "
        "apart; for eigenvalues, compile the Jacobian and call numpy.linalg.eigvals."
    )


def _in_simpler_terms(node: sp.Basic) -> sp.Expr | None:
    """An equal expression that is nearer to the elementary operations, or None."""
    if type(node) in _RULES:
        return _RULES[type(node)](*node.args)
    if isinstance(node, sp.Derivative | sp.Subs | sp.Sum | sp.Product):
        real = {symbol: sp.Symbol(str(symbol), real=True) for symbol in node.free_symbols if not symbol.is_real}
        done = node.xreplace(real).doit()
        return None if done.has(type(node)) else done
    return None
