"""From a system to its zeros: each smooth case is tried in a few ways, until one is complete."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.enclose.branch import REWRITTEN, Branch, smooth_cases
from symbolic_eco.algebra.enclose.findings import Findings
from symbolic_eco.algebra.enclose.isolation import isolate
from symbolic_eco.algebra.enclose.reduction import Reach, reduced
from symbolic_eco.algebra.enclose.tape import FUNCTIONS
from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.exponents import held, is_long
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.solve.solution import CannotSolve, Gap, Requirement, Solution

_STEPS = 12 * MILLION
_STEPS_FOR_AN_ATTEMPT = {Reach.EUCLID: 2 * MILLION, Reach.LINEAR: 3 * MILLION, Reach.SAFE: 4 * MILLION}
_TOO_LONG = "the equations are too large to search numerically"


def enclose_zeros(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], requirements: Sequence[Requirement] = ()
) -> Iterator[Solution | Gap]:
    """The real zeros of equations that hold no symbols but the unknowns, in rising order, and then any ``Gap``.

    A positive unknown ranges over (0, oo), any other over the reals; where an expression is undefined there is no
    zero. Each solution is proved to exist and to meet the requirements. Its values are rationals, short closed forms
    or ``Enclosed``. With no ``Gap``, it is proved that the whole domain holds no other.
    """
    own = {u: sp.Symbol(f"u{at}", real=True, positive=u.is_positive or None) for at, u in enumerate(unknowns)}
    given = [sp.sympify(e, strict=True) for e in (*equations, *(need.expression for need in requirements))]
    if others := sp.Tuple(*given).free_symbols - set(own):
        raise ValueError(f"Zeros are enclosed only with numbers for {', '.join(sorted(map(str, others)))}.")
    found = Findings(unknowns)

    def work() -> bool:
        written = [_in_known_functions(exact(expression).xreplace(own)) for expression in given]
        needs = (Requirement(e, n.relation) for e, n in zip(written[len(equations) :], requirements, strict=True))
        symbols = tuple(own.values())
        for case in smooth_cases(Branch(tuple(written[: len(equations)]), symbols, tuple(needs))):
            _solve(case, found)
        return True

    try:
        if not within(_STEPS, work, False):
            found.failures.append(_TOO_LONG)
    except CannotSolve as error:
        found.failures.append(str(error))
    for values in sorted(found.zeros, key=lambda values: [float(value) for value in values]):
        yield Solution(dict(zip(unknowns, values, strict=True)))
    if not found.is_complete:
        yield Gap(found.reason())


def _in_known_functions(expression: sp.Expr) -> sp.Expr:
    expression = expression.replace(lambda e: e.is_Pow and is_long(e.exp), lambda e: e.base ** held(e.exp))
    nodes = expression.atoms(sp.Function, sp.Sum, sp.Product, sp.Derivative, sp.Integral)
    for node in sorted(nodes, key=sp.default_sort_key):
        if not node.is_number and not isinstance(node, FUNCTIONS + KINKED + REWRITTEN):
            raise CannotSolve(f"the equations hold {node.func.__name__}, which cannot be bounded numerically")
    return expression


def _solve(case: Branch, found: Findings) -> None:
    attempts: list[Findings] = []
    searched: dict[Branch, Findings] = {}  # different reaches often end in the same branch
    try:
        for reach in sorted(Reach, reverse=True):
            attempts.append(_attempt(case, reach, searched))
            if attempts[-1].is_complete:
                break
    finally:  # the best so far is kept even when the steps run out
        found.add(max(attempts, key=Findings.merit, default=Findings(case.unknowns)))


def _attempt(case: Branch, reach: Reach, searched: dict[Branch, Findings]) -> Findings:
    found = Findings(case.unknowns)

    def work() -> bool:
        for branch in reduced(case, reach):
            own = searched.get(branch, Findings(case.unknowns))
            try:
                if branch not in searched:
                    isolate(branch, own)
            finally:
                found.add(own)
            searched[branch] = own
        return True

    try:
        with np.errstate(all="ignore"):
            if not within(_STEPS_FOR_AN_ATTEMPT[reach], work, False):
                found.failures.append(_TOO_LONG)
    except ArithmeticError:
        found.failures.append("the equations hold a constant whose value could not be bounded")
    except CannotSolve as error:
        found.failures.append(str(error))
    return found
