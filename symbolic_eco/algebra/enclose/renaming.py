"""Changes of unknowns that leave a kernel with one unknown, as u = a*P does exp(-a*P), or leave no kernel."""

import math
from dataclasses import replace
from itertools import chain

import sympy as sp

from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.kernels import as_fraction_if_rational, lowest_form
from symbolic_eco.algebra.enclose.lowest_terms import LowestTerms
from symbolic_eco.algebra.exponents import held
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.solve.solution import Requirement

_MOST_NEW_UNKNOWNS = 8
_HIGHEST_ROOT = 6


def renamed(system: LowestTerms, bold: bool) -> list[Branch] | None:
    """Take a kernel, or its argument, as an unknown in place of one that it holds."""
    if system.branch.introduced >= _MOST_NEW_UNKNOWNS:
        return None
    kernels, unknowns = [system.ring.generators[at] for at in system.kernels], system.branch.unknowns
    bare = {u: any(equation.degrees()[at] > 0 for equation in system.equations) for at, u in enumerate(unknowns)}
    own = {u: _innermost(kernels, u) for u in sorted(unknowns, key=bare.__getitem__)}
    bare = {u: bare[u] or not set(own[u]) >= {k for k in kernels if k.has(u)} for u in own}
    candidates = [unknown for unknown in own if own[unknown]]
    changes = chain(
        (_kernel_as_unknown(system.branch, unknown, own[unknown], bare[unknown]) for unknown in candidates),
        (_argument_as_unknown(system.branch, unknown, own[unknown], False) for unknown in candidates),
        (_argument_as_unknown(system.branch, unknown, own[unknown], True) for unknown in candidates if bold),
    )
    return next(filter(None, changes), None)


def _kernel_as_unknown(branch: Branch, unknown: sp.Symbol, own: list[sp.Expr], bare: bool) -> list[Branch] | None:
    new = branch.fresh(positive=True)
    if unknown.is_positive and all(k.is_Pow and k.base == unknown and k.exp.is_number for k in own):
        if (root := math.lcm(*(k.exp.q if k.exp.is_Rational else 0 for k in own))) in range(2, _HIGHEST_ROOT + 1):
            return [branch.without(unknown, new**root, new)]
        if len(own) == 1 and not bare:
            return [branch.without(unknown, new ** held(as_fraction_if_rational(1 / own[0].exp)), new)]
    if own == [sp.log(unknown)] and not bare:
        new = branch.fresh(positive=False)
        return [branch.without(unknown, sp.exp(new), new)]
    return None


def _argument_as_unknown(branch: Branch, unknown: sp.Symbol, own: list[sp.Expr], risky: bool) -> list[Branch] | None:
    parts = ([k.exp * sp.log(k.base)] if k.is_Pow and not k.base.has(unknown) else k.args for k in own)
    arguments = {_core(part, unknown) for part in chain(*parts) if part.has(unknown)}
    if len(arguments) != 1 or len((argument := arguments.pop()).free_symbols) < 2:
        return None
    slope = lowest_form(argument.diff(unknown))
    if slope.has(unknown) or slope == 0 or not (risky or slope.is_positive or slope.is_negative):
        return None
    new = branch.fresh(bool(argument.is_positive))
    value = lowest_form((new - argument.xreplace({unknown: sp.S.Zero})) / slope)
    if is_undefined(value):
        return None
    usual = branch.requiring(Requirement(slope, "!=")).without(unknown, value, new)
    if not risky:
        return [usual]
    flat = replace(branch, introduced=_MOST_NEW_UNKNOWNS)  # so that this step is not taken again
    return [usual, flat.solving(slope, *flat.equations)]


def _innermost(kernels: list[sp.Expr], unknown: sp.Symbol) -> list[sp.Expr]:
    """The kernels that hold the unknown, and hold no other that does."""
    nodes = (node for kernel in kernels for node in sp.postorder_traversal(kernel))
    curved = (n for n in nodes if isinstance(n, sp.Function) or (n.is_Pow and not n.exp.is_Integer))
    own = list(dict.fromkeys(node for node in curved if node.has(unknown)))
    return [node for node in own if not any(other is not node and node.has(other) for other in own)]


def _core(argument: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The part of an argument that the rest is a function of: x - y in -(x - y)**2/2, and P/k in (k + 2*P)/k."""
    while True:
        varying = [part for part in argument.args if not part.is_number]
        if len(varying) == 1:
            argument = varying[0]
        elif argument.is_Mul and (spread := sp.expand_mul(argument)).is_Add and spread.as_coeff_Add()[0]:
            argument = spread
        elif argument.is_Mul and argument.is_nonzero and not sp.numer(argument).has(unknown):
            return 1 / sp.Mul(*varying)
        else:
            core = (sp.Mul(*varying) if argument.is_Mul else argument).as_content_primitive()[1]
            return -core if core.could_extract_minus_sign() else core
