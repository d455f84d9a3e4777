"""One case of a system, and the split of a system into cases in which every function is smooth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.solve.cases import KINKED, Case, cases_of
from symbolic_eco.algebra.solve.solution import CannotSolve, Requirement, where_defined

REWRITTEN = (sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)

Definitions = tuple[tuple[sp.Symbol, sp.Expr], ...]  # each may hold those after it


@dataclass(frozen=True)
class Branch:
    """The zeros of ``equations`` that meet ``requirements``. ``definitions`` give the unknowns that are gone."""

    equations: tuple[sp.Expr, ...]
    unknowns: tuple[sp.Symbol, ...]
    requirements: tuple[Requirement, ...]
    definitions: Definitions = ()
    first: "Branch | None" = None  # before anything was multiplied out, and so with tighter bounds
    introduced: int = 0

    def requiring(self, *requirements: Requirement) -> "Branch":
        return replace(self, requirements=tuple(dict.fromkeys((*self.requirements, *requirements))))

    def solving(self, *equations: sp.Expr) -> "Branch":
        return replace(self, equations=equations)

    def at(self, values: Mapping[sp.Expr, sp.Expr]) -> "Branch":
        equations = tuple(equation.xreplace(values) for equation in self.equations)
        return replace(self, equations=equations, requirements=tuple(need.at(values) for need in self.requirements))

    def without(self, unknown: sp.Symbol, value: sp.Expr, *added: sp.Symbol) -> "Branch":
        """With ``value``, which may hold the added unknowns, in place of one."""
        branch = replace(
            self.requiring(Requirement(unknown)) if unknown.is_positive else self,
            unknowns=(*(other for other in self.unknowns if other != unknown), *added),
            definitions=(*self.definitions, (unknown, value)),
            introduced=self.introduced + len(added),
        )
        return branch.at({unknown: value})

    def around(self, unknown: sp.Symbol, value: sp.Expr) -> list["Branch"]:
        """The cases in which an unknown is at, above and below a value."""
        size = self.fresh(positive=True)
        below = value / (1 + size) if unknown.is_positive else value - size
        return [self.without(unknown, value), *(self.without(unknown, side, size) for side in (value + size, below))]

    def fresh(self, positive: bool) -> sp.Symbol:
        return sp.Symbol(f"v{self.introduced}", real=True, positive=positive or None)

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return (*self.equations, *(need.expression for need in self.requirements))


def smooth_cases(branch: Branch) -> Iterator[Branch]:
    """Cases that do not overlap, each of which requires that its expressions are defined."""
    spend(2000)
    nodes = list(dict.fromkeys(node for expression in branch.expressions for node in _reached(expression)))
    branch = branch.requiring(*where_defined(nodes, zero_apart=True))
    roots = (n for n in nodes if n.is_Pow and not n.exp.is_integer and not n.base.is_positive)
    open_roots = (root for root in roots if Requirement(root.base) not in branch.requirements)
    # Piecewise goes first, since its other pieces need not be defined.
    node = min((n for n in nodes if isinstance(n, KINKED)), key=lambda n: not n.is_Piecewise, default=None)
    if node is None and (node := next(open_roots, None)) is None:
        # Only now that the domain is noted, since SymPy would write tanh(log(x)) without the logarithm.
        if (node := next((n for n in nodes if isinstance(n, REWRITTEN)), None)) is None:
            yield replace(branch, first=branch)
        else:
            yield from smooth_cases(branch.at({node: _rewritten(node)}))
        return
    for value, needs, zeros in _cases_of_power(node) if node.is_Pow else cases_of(node):
        if any(_contradicts(need, other) for need in needs for other in branch.requirements):
            continue
        try:
            case = branch.at({node: value}).requiring(*needs)
        except (TypeError, ValueError) as error:  # SymPy refuses to compare what has no real value
            if node.is_Piecewise:
                raise CannotSolve("a condition in the equations is undefined in one of their cases") from error
            continue
        yield from smooth_cases(case.solving(*zeros, *case.equations))


def _rewritten(node: sp.Function) -> sp.Expr:
    if isinstance(node, sp.tan | sp.cot):
        return (sp.sin(node.args[0]) / sp.cos(node.args[0])) ** (1 if isinstance(node, sp.tan) else -1)
    return node.rewrite(sp.exp, deep=False)


def _contradicts(one: Requirement, other: Requirement) -> bool:
    return {one.relation, other.relation} in ({">"}, {">", ">="}) and one.expression == -other.expression


def _cases_of_power(power: sp.Pow) -> Iterator[Case]:
    yield power, (Requirement(power.base),), ()
    yield sp.S.Zero, (Requirement(power.exp),), (power.base,)
    if not power.exp.is_nonzero:
        yield sp.S.One, (), (power.base, power.exp)


def _reached(node: sp.Expr) -> Iterator[sp.Expr]:
    """The parts that vary and are always evaluated, from the outside in."""
    if not node.is_number:
        yield node
        for part in () if isinstance(node, sp.Piecewise) else node.args:
            yield from _reached(part)
