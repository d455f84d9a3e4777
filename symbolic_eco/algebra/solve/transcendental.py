"""Steps that bring a system with exp, log or powers of its unknowns closer to a polynomial one.

A step looks at irreducible equations. If it applies, it returns systems that together have the same solutions.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symbolic_eco.algebra.polynomials import Polynomial, coefficients_in, is_radical, substituted
from symbolic_eco.algebra.signs import tidy, vanishes
from symbolic_eco.algebra.solve.equations import EquationRing
from symbolic_eco.algebra.solve.solution import Requirement
from symbolic_eco.algebra.solve.univariate import real_roots


@dataclass(frozen=True)
class Rewrite:
    """A system to solve in place of another.

    ``eliminated`` gives unknowns in terms of the rest, ``added`` are new unknowns, and a solution is not one
    if it makes something in ``divisors`` zero.
    """

    equations: Sequence[sp.Expr]
    requirements: Sequence[Requirement] = ()
    eliminated: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    added: Sequence[sp.Symbol] = ()
    divisors: Sequence[sp.Expr] = ()


Step = Callable[[EquationRing, list[Polynomial]], list[Rewrite] | None]


def _others(ring: EquationRing, equations: list[Polynomial], without: Polynomial) -> list[sp.Expr]:
    return [ring.expression(equation) for equation in equations if equation is not without]


def _is_positive(generator: sp.Expr) -> bool:
    return bool(generator.is_positive) or isinstance(generator, sp.exp | sp.Pow)


def _solve_lone_variable(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """An equation in one unknown, or in one kernel: find the roots, and undo the kernel."""
    for equation in equations:
        at, *more = ring.variables_of(equation)
        node, rest = ring.generators[at], _others(ring, equations, equation)
        if more or not (node.is_Symbol or _undone(ring, node, sp.Dummy()) is not None):
            continue
        rewrites = []
        for root, needs in real_roots(ring.coefficients(equation, at), only_positive=_is_positive(node)):
            if node.is_Symbol:
                rewrites.append(Rewrite(rest, needs, {node: root}))
            elif root != 0 or not _is_positive(node):
                in_range = [Requirement(root)] if _is_positive(node) else []
                rewrites.append(Rewrite([_undone(ring, node, root), *rest], [*needs, *in_range]))
            elif node.is_Pow:
                rewrites.append(Rewrite([node.base, *rest], [Requirement(node.exp)]))
        return rewrites
    return None


def _undone(ring: EquationRing, kernel: sp.Expr, value: sp.Expr) -> sp.Expr | None:
    """What is zero where the kernel has this value."""
    if isinstance(kernel, sp.log):
        return kernel.args[0] - _exp(value)
    if not isinstance(kernel, sp.exp | sp.Pow):
        return None
    if not kernel.base.has(*ring.unknowns):
        return kernel.exp * sp.log(kernel.base) - sp.log(value)
    return None if kernel.exp.has(*ring.unknowns) else kernel.base - value ** (1 / kernel.exp)


def _exp(exponent: sp.Expr) -> sp.Expr:
    """exp(log(c)/b) as c**(1/b)."""
    factors = []
    for term in sp.Add.make_args(sp.expand_mul(exponent) if exponent.has(sp.log) else exponent):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        factors.append(logs[0].args[0] ** (term / logs[0]) if len(logs) == 1 else sp.exp(term))
    return sp.Mul(*factors)


def _eliminate_linear_unknown(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """An equation that is linear in an unknown which none of its own kernels holds."""
    options = []
    for equation in equations:
        kernels = [ring.generators[at] for at in ring.variables_of(equation) if at in ring.kernels]
        for at, unknown in enumerate(ring.unknowns):
            if equation.degrees()[at] == 1 and not any(kernel.has(unknown) for kernel in kernels):
                rest, leading = coefficients_in(equation, at)
                buried = sum(ring.generators[kernel].has(unknown) for kernel in ring.kernels)
                options.append(((len(kernels), buried, len(leading), len(equation)), equation, unknown, rest, leading))
    if not options:
        return None
    _, equation, unknown, rest, leading = min(options, key=lambda option: option[0])
    others, divisor = _others(ring, equations, equation), ring.expression(leading)
    rewrites = [Rewrite(others, eliminated={unknown: ring.factored(-rest, leading)}, divisors=[divisor])]
    if ring.vanishing_factors(leading):
        rewrites.append(Rewrite([divisor, ring.expression(rest), *others]))
    return rewrites


def _name_radical(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """A root of an expression becomes an unknown of its own."""
    held = [at for equation in equations for at in ring.variables_of(equation) if is_radical(ring.generators[at])]
    if not held:
        return None
    at, root = held[0], sp.Dummy("root", positive=True)
    radical = ring.generators[at]

    def system(value: sp.Expr) -> list[sp.Expr]:
        expanded = (enumerate(ring.coefficients(equation, at)) for equation in equations)
        return [value**radical.exp.q - radical.base, *(sp.Add(*(c * value**n for n, c in e)) for e in expanded)]

    return [Rewrite(system(root), added=[root]), Rewrite(system(sp.S.Zero))]


def _name_square(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """An unknown that occurs only squared, as a trait does in a Gaussian, gives way to its square."""
    written = list(map(ring.expression, equations))
    for unknown in ring.unknowns:
        square = sp.Dummy("square", positive=True)
        powers = sp.Tuple(*written).atoms(sp.Pow)
        even = {p: square ** (p.exp / 2) for p in powers if p.base == unknown and p.exp.is_even}
        named = [equation.xreplace(even) for equation in written]
        if even and not sp.Tuple(*named).has(unknown):
            signs = (1,) if unknown.is_positive else (1, -1)
            zero = [] if unknown.is_positive else [Rewrite(written, eliminated={unknown: sp.S.Zero})]
            return [*(Rewrite(named, eliminated={unknown: s * sp.sqrt(square)}, added=[square]) for s in signs), *zero]
    return None


def _name_logarithm(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """An unknown inside the log of a product, as in Gompertz's growth, gives way to its own log."""
    written = list(map(ring.expression, equations))
    for unknown in (unknown for unknown in ring.unknowns if unknown.is_positive):
        logarithm = sp.Dummy("log", real=True)
        kernels = [ring.generators[at] for at in ring.kernels if ring.generators[at].has(unknown)]
        opened = {node: sp.expand_log(node.xreplace({unknown: sp.exp(logarithm)})) for node in kernels}
        if kernels and all(isinstance(node, sp.log) and not opened[node].has(sp.exp) for node in kernels):
            named = [equation.xreplace(opened) for equation in written]
            return [Rewrite(named, eliminated={unknown: sp.exp(logarithm)}, added=[logarithm])]
    return None


def _take_logs(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """An equation between two products of unknowns, powers and exponentials."""
    for equation in equations:
        variables = ring.variables_of(equation)
        nodes = [ring.generators[at] for at in variables]
        has_logs = all(node.is_positive or isinstance(node, sp.exp) for node in nodes)
        if all(node.is_Symbol for node in nodes) or not has_logs:
            continue
        monomials = sorted({tuple(exponents[at] for at in variables) for exponents in equation.monoms()})
        if len(monomials) == 2:
            first, second = (_coefficient(equation, variables, monomial) for monomial in monomials)
            ratio = ring.factored(-second, first)
            total = sp.Add(*(int(a - b) * _log(node) for node, a, b in zip(nodes, *monomials, strict=True)))
            return [Rewrite([total - sp.log(ratio), *_others(ring, equations, equation)], [Requirement(ratio)])]
    return None


def _coefficient(polynomial: Polynomial, variables: list[int], exponents: tuple[int, ...]) -> Polynomial:
    for at, exponent in zip(variables, exponents, strict=True):
        polynomial = coefficients_in(polynomial, at)[int(exponent)]
    return polynomial


def _log(node: sp.Expr) -> sp.Expr:
    base, exponent = node.as_base_exp()
    return exponent * sp.expand_log(sp.log(base))


def _cancel_kernel(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """Use one equation to remove a kernel from the others, if that leaves fewer variables in them."""
    for pivot in equations:
        for at in ring.variables_of(pivot):
            rest, *leading = coefficients_in(pivot, at)
            if at not in ring.kernels or len(leading) != 1 or ring.vanishing_factors(leading[0]):
                continue
            others = [equation for equation in equations if equation is not pivot]
            changed = [substituted(other, {at: (-rest, leading[0])})[0] for other in others]
            if _weight(ring, changed) < _weight(ring, others):
                return [Rewrite([ring.expression(equation) for equation in [pivot, *changed]])]
    return None


def _weight(ring: EquationRing, equations: list[Polynomial]) -> int:
    return sum(at in ring.kernels for equation in equations for at in ring.variables_of(equation))


def _lambert(ring: EquationRing, equations: list[Polynomial]) -> list[Rewrite] | None:
    """An equation that is linear in x and in one exp or log of something linear in x."""
    for equation in equations:
        nodes = [ring.generators[at] for at in ring.variables_of(equation)]
        if len(nodes) != 2 or not nodes[0].is_Symbol or not isinstance(nodes[1], sp.exp | sp.log):
            continue
        (x, kernel), (at_x, at_kernel) = nodes, ring.variables_of(equation)
        linear, *by_kernel = coefficients_in(equation, at_kernel)
        *between, weight = by_kernel
        if isinstance(kernel, sp.exp) and all(part.is_zero() for part in between):
            kernel, between = kernel ** len(by_kernel), []
        if isinstance(kernel, sp.exp) and ring.variables_of(weight):  # divide through by the exponential
            linear, weight, kernel = weight, linear, 1 / kernel
        weights = weight, linear.derivative(at_x)
        slope, offset = tidy(kernel.args[0].diff(x)), kernel.args[0].xreplace({x: sp.S.Zero})
        if between or any(map(ring.variables_of, weights)) or sp.Tuple(slope, offset).has(*ring.unknowns):
            continue
        a, b, c = (ring.factored(part) for part in (*weights, linear.subs({at_x: 0})))
        # With v the argument of exp, or the value of log, the equation is p*exp(v) + q*v + r = 0.
        is_exp = isinstance(kernel, sp.exp)
        p, q = (a, b / slope) if is_exp else (b / slope, a)
        shift = tidy((c - b * offset / slope) / q)
        at_zero = offset if is_exp else sp.log(offset)
        zero_solves = x.is_positive and (is_exp or offset != 0) and vanishes(a * kernel.xreplace({x: sp.S.Zero}) + c)
        rewrites = []
        for w, needs in _lambert_branches(tidy(p / q) * _exp(-shift), -shift - at_zero if zero_solves else None):
            argument = -shift - w if is_exp else q * w / p
            rewrites.append(Rewrite(_others(ring, equations, equation), needs, {x: tidy((argument - offset) / slope)}))
        return rewrites
    return None


def _lambert_branches(z: sp.Expr, trivial: sp.Expr | None) -> list[tuple[sp.Expr, list[Requirement]]]:
    """The real w with w*exp(w) = z, other than ``trivial``, which is the w of the solution x = 0."""
    principal, lower = sp.LambertW(z), sp.LambertW(z, -1)
    if trivial is not None:
        return [(principal, [Requirement(-1 - trivial)]), (lower, [Requirement(1 + trivial), Requirement(-trivial)])]
    margin = z + sp.exp(-1)
    return [(principal, [Requirement(margin, ">=")]), (lower, [Requirement(-z), Requirement(margin)])]


STEPS: tuple[Step, ...] = (
    _solve_lone_variable,
    _eliminate_linear_unknown,
    _name_radical,
    _cancel_kernel,
    _take_logs,
    _lambert,
    _name_square,
    _name_logarithm,
)
