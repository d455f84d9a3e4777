"""What Lyapunov's theorem asks beside signs: smooth functions, and orbits that stay well inside the domain."""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import is_undefined, size, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import derivative, divide_out
from symbolic_eco.analysis.lyapunov.certificate import Certificate, add_squares
from symbolic_eco.analysis.lyapunov.expansion import Expansion, Variable, summands
from symbolic_eco.analysis.lyapunov.frame import Frame
from symbolic_eco.proof.verdict import Verdict

_LARGEST_FOR_LIMIT = 30  # SymPy's limits count no steps
_SMOOTH = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.tanh, sp.sinh, sp.cosh, sp.atan)
_KINKED = (sp.Min, sp.Max, sp.Abs)


def irregular(frame: Frame, expression: sp.Expr, kinks: bool = False) -> sp.Expr | None:
    """A part that is not shown to be smooth throughout the domain; with ``kinks``, Lipschitz is enough."""
    if expression.is_Atom or not frame.varying(expression):
        return None
    arguments = expression.args
    if isinstance(expression, sp.log):
        regular = _is_above_zero(frame, arguments[0])
    elif isinstance(expression, sp.Integral):
        return _irregular_integral(frame, expression)
    elif expression.is_Pow:
        base, exponent = arguments
        if exponent.is_Integer:
            regular = exponent > 0 or frame.is_nonzero(base)
        else:
            regular = _is_above_zero(frame, base) or (
                base.is_nonnegative and not frame.varying(exponent) and frame.is_positive(exponent - 1, strict=False)
            )
    else:
        regular = isinstance(expression, _SMOOTH) or (kinks and isinstance(expression, _KINKED))
    if not regular:
        return expression
    return next((part for argument in arguments if (part := irregular(frame, argument, kinks)) is not None), None)


def _irregular_integral(frame: Frame, integral: sp.Integral) -> sp.Expr | None:
    if len(integral.limits) > 1 or len(integral.limits[0]) < 3:
        return integral
    bound, start, end = integral.limits[0]
    if end not in frame.centre or frame.varying(start) or set(frame.varying(integral.function)) - {bound}:
        return integral
    if end not in frame.real and not frame.is_positive(start, strict=end not in frame.absent):
        return integral
    return irregular(frame, integral.function.xreplace({bound: end}), kinks=True)


def _is_above_zero(frame: Frame, expression: sp.Expr) -> bool:
    moving = [factor for factor in sp.Mul.make_args(expression) if frame.varying(factor)]
    if all(factor.is_positive for factor in moving):  # then one point tells the sign, and x/x* is 1 there
        return frame.is_positive(tidy(frame.filled(expression.xreplace(frame.centre))))
    return frame.is_positive(expression)


def _on_closure(expression: sp.Expr, edges: Sequence[Variable]) -> tuple[sp.Expr, dict[Variable, sp.Expr]]:
    """The expression with the variables of ``edges`` allowed to be zero."""
    closed = {x: sp.Dummy(x.name, nonnegative=True) for x in edges if x.is_positive}
    return expression.xreplace(closed), closed


def _continuous_on_closure(frame: Frame, expression: sp.Expr, edges: Sequence[Variable]) -> bool:
    """For an expression that is smooth inside the domain: nothing in it blows up as densities go to zero."""
    closed, _ = _on_closure(expression, edges)
    symbols = expression.free_symbols - set(frame.variables)
    divisors = [p.base for p in closed.atoms(sp.Pow) if not p.exp.is_positive] + [
        g.args[0] for g in closed.atoms(sp.log)
    ]
    return not closed.has(sp.Integral) and all(frame.is_nonzero(d) for d in divisors if d.free_symbols - symbols)


def leak(frame: Frame, needs: Sequence[Boolean] = ()) -> Variable | None:
    """A state that is not shown to stay in its range. For a flow, the edges of present states are left to V."""
    for x, rate in frame.rates.items():
        if x in frame.real:
            continue
        if frame.model.discrete:
            stays = frame.is_positive(rate, strict=x not in frame.absent, also=needs)
        else:
            stays = x not in frame.absent or frame.is_positive(
                substituted(rate, {x: sp.S.Zero}), strict=False, also=needs
            )
        if not stays:
            return x
    return None


def properness(
    frame: Frame, function: sp.Expr, gradient: Mapping[Variable, Expansion] | None, needs: Sequence[Boolean]
) -> Verdict:
    """Whether a positive V that never increases keeps each orbit in a compact part of the domain."""
    slopes = {} if gradient is None else {x: e.inner(frame).xreplace(frame.chords) for x, e in gradient.items()}
    if not slopes or any(frame.varying(slope) not in ([], [x]) for x, slope in slopes.items()):
        terms = [(c * part, frame.varying(part)) for c, part in summands(frame, function)]
        slopes = {x: sp.Add(*(t for t, on in terms if on == [x])).diff(x) for x in frame.variables}
        coupled = sp.Add(*(term for term, on in terms if len(on) > 1))
        if coupled != 0:
            if not (_continuous_on_closure(frame, coupled, frame.variables) and _is_convex(frame, function, needs)):
                return Verdict("undecided", "V couples the states, and is not shown to be convex up to the edge.")
            return _edges(frame, slopes, needs)
    for x, slope in slopes.items():
        for side in (1, -1) if x in frame.real else () if _is_bounded(frame, x) else (1,):
            if not _diverges(frame, x, slope, side, needs):
                return Verdict("undecided", f"V is not shown to grow without bound as {x.name} does.")
    return _edges(frame, slopes, needs)


def _is_bounded(frame: Frame, x: Variable) -> bool:
    """By a tie in which it is one of some densities with a fixed sum."""
    for tie in (tie for tie in frame.ties if tie.has(x) and not tie.has(*frame.real)):
        if all((derivative(tie, y) / derivative(tie, x)).is_positive for y in frame.varying(tie)):
            return True
    return False


def _edges(frame: Frame, slopes: Mapping[Variable, sp.Expr], needs: Sequence[Boolean]) -> Verdict:
    finite = [x for x in frame.variables if x.is_positive and not _diverges(frame, x, slopes[x], 0, needs)]
    unguarded = finite
    while unguarded:  # a state that is kept from zero may in turn feed another
        left = [x for x in unguarded if not _repels(frame, x, unguarded, needs)]
        if left == unguarded:
            return Verdict("undecided", f"V is not shown to grow without bound as {left[0].name} goes to zero.")
        unguarded = left
    if finite:
        names = ", ".join(x.name for x in finite)
        return Verdict(
            "proved", f"The rates keep {names} away from zero, and toward every other edge V grows without bound."
        )
    return Verdict("proved", "V grows without bound toward the edge of the domain.")


def _diverges(frame: Frame, x: Variable, slope: sp.Expr, side: int, needs: Sequence[Boolean]) -> bool:
    """Whether the integral of ``slope`` goes to +oo as x goes to ``side`` * oo, or to 0 if ``side`` is 0."""
    far = sp.Dummy(positive=True)
    pull = (x * slope if side else -x * slope).xreplace({x: side * far if side else 1 / far})
    if pull.is_rational_function(far):
        top, bottom = (sp.Poly(part, far) for part in sp.fraction(tidy(pull)))
        leading = top.LC() / bottom.LC()
        return (
            top.degree() >= bottom.degree() and frame.is_positive(leading, also=needs) and frame.is_nonzero(bottom.LC())
        )
    # SymPy's limits take symbols to be in general position, so they are asked only for a sum of simple terms.
    return any(_tends_above_zero(frame, form, far, needs) for form in (pull, sp.expand(pull)))


def _tends_above_zero(frame: Frame, expression: sp.Expr, far: sp.Symbol, needs: Sequence[Boolean]) -> bool:
    settled = []
    for term in sp.Add.make_args(expression):
        coefficient, part = term.as_independent(far, as_Add=False)
        if size(part) > _LARGEST_FOR_LIMIT or not all(symbol.is_positive for symbol in part.free_symbols):
            return False
        spend(3000 * size(part))
        try:
            limit = sp.limit(part, far, sp.oo)
        except (NotImplementedError, ValueError, TypeError, sp.PoleError):
            return False
        if limit in (sp.oo, -sp.oo):
            if not frame.is_positive(coefficient * sp.sign(limit), also=needs):
                return False
            settled.append(sp.oo)
        elif is_undefined(limit) or limit.has(far, sp.AccumBounds, sp.Limit):
            return False
        else:
            settled.append(coefficient * limit)
    return sp.oo in settled or frame.is_positive(sp.Add(*settled), also=needs)


def _repels(frame: Frame, x: Variable, unguarded: Sequence[Variable], needs: Sequence[Boolean]) -> bool:
    """Whether x rises when it is low, whatever the other densities, so that a bounded orbit keeps it from zero."""
    growth = divide_out(frame.rates[x], x)
    rate = frame.rates[x] if growth is None else growth
    if not _continuous_on_closure(frame, rate, unguarded):
        return False
    closed, variables = _on_closure(rate, unguarded)
    at_edge = substituted(closed, {variables[x]: sp.S.Zero})
    if frame.model.discrete:  # one step must not land near the edge either
        floor = 0 if growth is None else 1
        return frame.is_positive(closed, also=needs) and frame.is_positive(at_edge - floor, also=needs)
    return frame.is_positive(at_edge, also=needs)


def _is_convex(frame: Frame, function: sp.Expr, needs: Sequence[Boolean]) -> bool:
    """A convex function with a strict minimum has bounded level sets."""

    def entries() -> Iterator[tuple[tuple[Variable, Variable], sp.Expr]]:
        for at, i in enumerate(frame.variables):
            for j in frame.variables[at:]:
                if (entry := tidy(derivative(derivative(function, i), j))) != 0:
                    yield (i, j), -entry if i == j else -2 * entry

    certificate = Certificate("", needs=list(needs))
    return add_squares(frame, dict(entries()), certificate) and len(certificate.needs) == len(needs)
