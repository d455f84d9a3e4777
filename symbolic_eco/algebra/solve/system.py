"""Take a system through its cases and transcendental steps, down to polynomial systems."""

from collections.abc import Iterable, Iterator, Sequence

import sympy as sp

from symbolic_eco.algebra.polynomials import Polynomial, TooLarge
from symbolic_eco.algebra.signs import is_undefined, shortest, vanishes
from symbolic_eco.algebra.solve.cases import KINKED, cases_of, innermost_kink, substituted
from symbolic_eco.algebra.solve.equations import EquationRing
from symbolic_eco.algebra.solve.polynomial import solve_polynomials
from symbolic_eco.algebra.solve.solution import TOO_LARGE, CannotSolve, Gap, Requirement, Solution, where_defined
from symbolic_eco.algebra.solve.transcendental import STEPS, Rewrite
from symbolic_eco.algebra.solve.univariate import is_sole_positive_root

_MAX_STEPS = 60


def solve_positive(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> Iterator[Solution | Gap]:
    """Every real solution of ``equations = 0``, and a ``Gap`` where some may be missing.

    An unknown that is a positive symbol is kept above zero. A solution's requirements include that, and that the
    equations are defined there; nothing is checked about whether they can be met.
    """
    for found in _by_cases_of_parameters(equations, tuple(unknowns)):
        if isinstance(found, Gap):
            yield found
            continue
        values = {unknown: found.values[unknown] for unknown in unknowns}
        signs = [Requirement(v) for u, v in values.items() if u.is_positive and not is_sole_positive_root(v)]
        solution = Solution(values, (*found.requirements, *signs), found.free)
        if not set(found.free) <= set(unknowns):
            yield Gap("a continuum of solutions could not be written in terms of the states")
        elif not any(map(is_undefined, [*values.values(), *(r.expression for r in solution.requirements)])):
            yield solution


def _by_cases_of_parameters(equations: Sequence[sp.Expr], unknowns: tuple[sp.Symbol, ...]) -> Iterable[Solution | Gap]:
    """Max(a - b, 0) is zero for a whole range of parameters, so it is not in general position.

    It stays inside the formulas only if each of its cases has solutions of the same number and dimensions.
    """
    kinks = (node for equation in equations if equation.has(*KINKED) for node in sp.postorder_traversal(equation))
    kink = next((node for node in kinks if isinstance(node, KINKED) and not node.has(*unknowns)), None)
    if kink is None or not kink.free_symbols:
        return _solve(equations, unknowns, 0)

    def shape(results: list[Solution | Gap]) -> list[int]:
        return sorted(-1 if isinstance(result, Gap) else len(result.free) for result in results)

    whole, cases = list(_solve(equations, unknowns, 0)), []
    for value, needs, zeros in cases_of(kink):
        if not zeros:  # an exact tie between parameters is not general position
            found = _by_cases_of_parameters([substituted(e, {kink: value}) for e in equations], unknowns)
            cases.append([one if isinstance(one, Gap) else one.requiring(*needs) for one in found])
    return whole if all(shape(case) == shape(whole) for case in cases) else [one for case in cases for one in case]


def _solve(equations: Sequence[sp.Expr], unknowns: tuple[sp.Symbol, ...], depth: int) -> Iterator[Solution | Gap]:
    try:
        if depth > _MAX_STEPS:
            raise CannotSolve("the equations did not reduce to a form that is solved")
        if (kink := innermost_kink(equations, unknowns)) is not None:
            for value, needs, zeros in cases_of(kink):
                smooth = [*zeros, *(substituted(equation, {kink: value}) for equation in equations)]
                yield from _follow(Rewrite(smooth, needs), unknowns, depth)
        elif not any(map(is_undefined, equations)):
            nodes = dict.fromkeys(node for equation in equations for node in sp.postorder_traversal(equation))
            domain = list(where_defined(node for node in nodes if node.args and node.args[0].has(*unknowns)))
            opened = _open_power(equations, unknowns)
            following = (found for rewrite in opened or () for found in _follow(rewrite, unknowns, depth))
            for found in _solve_smooth(equations, unknowns, depth) if opened is None else following:
                yield found if isinstance(found, Gap) else found.requiring(*domain)
    except CannotSolve as error:
        yield Gap(str(error))
    except TooLarge:
        yield TOO_LARGE


def _open_power(equations: Sequence[sp.Expr], unknowns: tuple[sp.Symbol, ...]) -> list[Rewrite] | None:
    """An equation in one positive sum to a high power, as in Hassell's map, is solved for the sum, not expanded."""
    for equation in equations:
        powers = [p for p in equation.atoms(sp.Pow) if p.base.is_Add and p.exp.is_Integer and abs(p.exp) > 2]
        if len(powers) == 1 and powers[0].base.is_positive and powers[0].has(*unknowns):
            whole = sp.Dummy(positive=True)
            outer = equation.xreplace({powers[0].base: whole})
            roots = [] if outer.has(*unknowns) else list(solve_positive([outer], [whole]))
            if roots and all(isinstance(root, Solution) and not root.free for root in roots):
                rest = [other for other in equations if other is not equation]
                solved = (root for root in roots if isinstance(root, Solution))
                return [Rewrite([powers[0].base - root.values[whole], *rest], root.requirements) for root in solved]
    return None


def _solve_smooth(
    equations: Sequence[sp.Expr], unknowns: tuple[sp.Symbol, ...], depth: int
) -> Iterator[Solution | Gap]:
    equations = [_split_kernels(equation, unknowns) for equation in equations]
    ring = EquationRing(equations, unknowns)
    try:
        numerators = [ring.cleaned(ring.fraction(equation)[0]) for equation in equations]
    except ZeroDivisionError:
        return
    if not any(at in ring.kernels for numerator in numerators for at in ring.used(numerator)):
        yield from solve_polynomials(ring, numerators)
        return
    factored = [ring.vanishing_factors(numerator) for numerator in numerators if not numerator.is_zero()]
    if all(factored):
        for rewrite in _next_systems(ring, factored):
            yield from _follow(rewrite, unknowns, depth)


def _next_systems(ring: EquationRing, factored: list[list[Polynomial]]) -> list[Rewrite]:
    written = [list(map(ring.expression, factors)) for factors in factored]
    for several in written:
        if len(several) > 1:
            rest = [sp.Mul(*factors) for factors in written if factors is not several]
            return [Rewrite([factor, *rest], divisors=several[:at]) for at, factor in enumerate(several)]
    irreducible = [factors[0] for at, factors in enumerate(factored) if factors not in factored[:at]]
    kernels = [ring.generators[at] for at in ring.kernels if any(at in ring.used(e) for e in irreducible)]
    if not kernels:
        return [Rewrite([factors[0] for factors in written])]
    for step in STEPS:
        if (rewrites := step(ring, irreducible)) is not None:
            return rewrites
    names = {unknown: sp.Symbol(unknown.name) for unknown in ring.unknowns}
    listed = ", ".join(str(kernel.xreplace(names)) for kernel in kernels[:3])
    raise CannotSolve(f"no exact method applies to these equations, which hold {listed}")


def _follow(rewrite: Rewrite, unknowns: tuple[sp.Symbol, ...], depth: int) -> Iterator[Solution | Gap]:
    early = [need for need in rewrite.requirements if not need.expression.has(*unknowns, *rewrite.added)]
    if Solution({}, tuple(early)).condition() is sp.false:
        return
    numbers = (value for unknown, value in rewrite.eliminated.items() if unknown.is_positive and value.is_number)
    if any(Requirement(value).condition() is sp.false for value in numbers):
        return
    remaining = (*rewrite.added, *(unknown for unknown in unknowns if unknown not in rewrite.eliminated))
    for found in _solve([substituted(e, rewrite.eliminated) for e in rewrite.equations], remaining, depth + 1):
        if isinstance(found, Gap):
            yield found
            continue
        divisors = [divisor.xreplace(rewrite.eliminated).xreplace(found.values) for divisor in rewrite.divisors]
        if any(is_undefined(shortest(divisor)) or vanishes(divisor) for divisor in divisors):
            continue
        eliminated = {unknown: shortest(value.xreplace(found.values)) for unknown, value in rewrite.eliminated.items()}
        solution = Solution({**found.values, **eliminated}, (*early, *found.requirements), found.free)
        yield solution.requiring(*rewrite.requirements, *(Requirement(new) for new in rewrite.added if new.is_positive))


def _split_kernels(equation: sp.Expr, unknowns: tuple[sp.Symbol, ...]) -> sp.Expr:
    """log(K/N) as log(K) - log(N) and (N/K)**q as N**q/K**q, where several kernels would otherwise hide one."""
    kernels = [node for node in equation.atoms(sp.log, sp.Pow) if not node.is_Pow or not node.exp.is_Rational]
    kernels = [node for node in kernels if node.has(*unknowns)]
    if len(kernels) < 2:
        return equation
    return equation.xreplace({node: sp.expand_power_base(sp.expand_log(node), deep=False) for node in kernels})
