"""Plan an indexed expression as steps on arrays. Parts that differ only in the names of their indices share a step."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import sympy as sp

from symbolic_eco.algebra.sums.indices import Index, Range, free_names, is_index, peel, rebuilt
from symbolic_eco.algebra.sums.matrices import Determinant, OfMatrix, Solution
from symbolic_eco.algebra.sums.tables import Table
from symbolic_eco.errors import ModelError
from symbolic_eco.numeric.tensors.matrices import COLUMN, ROW, OnMatrix, Pick
from symbolic_eco.numeric.tensors.nodes import Argument, Block, Contraction, Counting, Formula, Gather, Operand
from symbolic_eco.numeric.tensors.shapes import Shapes

Scope = Mapping[Index, Range]
Value = tuple[int, tuple[Index, ...]]  # a step, and the index along each of its axes
Step = Argument | Block | Contraction | Counting | Formula | Gather | OnMatrix | Pick
_WIDE = 3  # an array with this many indices is not built if it can be avoided
_MAX_TERMS = 64


class Planner:
    def __init__(self, shapes: Shapes, check_digits: bool) -> None:
        self._shapes, self._check_digits = shapes, check_digits
        self._steps: dict[Step, int] = {}
        self.scope = shapes.free

    @property
    def steps(self) -> list[Step]:
        return list(self._steps)

    def _add(self, step: Step, indices: Iterable[Index]) -> Value:
        return self._steps.setdefault(step, len(self._steps)), tuple(indices)

    def argument(self, name: str) -> Value:
        return self._add(Argument(name), ())

    def for_all(self, condition: sp.Basic, but: Iterable[Index]) -> Value:
        """Whether the condition holds for every value of its indices, other than these."""
        return self.formula(
            condition, self.scope, over=self._shapes.in_order(indices_in(condition, self.scope) - {*but})
        )

    def formula(
        self,
        expression: sp.Basic,
        scope: Scope,
        over: Sequence[Index] = (),
        masks: Sequence[Value] | None = None,
    ) -> Value:
        """The value of an expression, reduced over some indices. A result has ``masks`` that say where it is valid."""
        leaves: dict[Value, sp.Symbol] = {}

        def placeholder(value: Value) -> sp.Symbol:
            return leaves.setdefault(value, sp.Symbol(f"x{len(leaves)}"))

        body = self._over_leaves(expression, scope, placeholder)
        if masks is None and not over and body.is_Symbol:
            return next(value for value, symbol in leaves.items() if symbol == body)
        valid_if = sp.And(*map(placeholder, masks or ()))
        # Each index needs an operand that spans it, even if it has cancelled out of the expression.
        for index in self._shapes.in_order({*over, *indices_in(expression, scope)}):
            if not any(index in own for _, own in leaves):
                placeholder(self._add(Counting(scope[index]), [index]))
        kept, operands = _arranged(leaves, over)
        # A sum over an index is rounded already, and a product has no digits to lose.
        is_checked = self._check_digits and not over and not expression.has(sp.Sum) and body.has(sp.Add, sp.log)
        rank, is_result = len(kept) + len(over), masks is not None
        return self._add(Formula(body, valid_if, rank, len(over), is_result, is_checked, operands), kept)

    def _over_leaves(self, node: sp.Basic, scope: Scope, placeholder: Callable[[Value], sp.Symbol]) -> sp.Basic:
        """The expression with a placeholder for each name, member and sum."""
        if is_index(node):
            return placeholder(self._add(Counting(scope[node]), [node]) if node in scope else self.argument(str(node)))
        if isinstance(node, sp.Indexed):
            return placeholder(self._member(node, scope))
        if isinstance(node, OfMatrix):
            return placeholder(self._of_matrix(node, scope))
        if isinstance(node, sp.Eq | sp.Ne) and isinstance(node.lhs, Determinant) and node.rhs == 0:
            # The determinant of a large matrix underflows.
            return node.func(placeholder(self._of_matrix(node.lhs, scope, "regular")), 0, evaluate=False)
        if isinstance(node, sp.IndexedBase):
            raise ModelError(f"{node} is a family, and is used without an index. Give it one.")
        if isinstance(node, sp.Product):
            raise ModelError(f"{node} cannot be compiled for any size. Write it as the exp of a sum of logs.")
        if node.is_number and not isinstance(node, sp.Sum):  # a root, say, whose own variable is no argument
            return node

        def inner(part: sp.Basic) -> sp.Basic:
            return self._over_leaves(part, scope, placeholder)

        if isinstance(node, sp.Sum):
            terms = [
                _gated(sp.Mul.make_args(outside), inner(outside) * placeholder(self._sum(inside, scope)), inner)
                for outside, inside in _separated(node, scope)
            ]
            return sp.Add(*terms)
        if node.is_Relational:
            return node.func(*map(inner, node.args), evaluate=False)
        return _gated(node.args, rebuilt(node, inner), inner) if node.is_Mul else rebuilt(node, inner)

    def _member(self, member: sp.Indexed, scope: Scope) -> Value:
        family = str(member.base)
        firsts = tuple(self._shapes.first(family, position) for position in range(member.rank))
        running = [index for index in member.indices if index in scope]
        if len(set(running)) == len(running) and all(part in scope or part.is_Integer for part in member.indices):
            return self._add(Block(family, tuple(scope.get(part, part) for part in member.indices), firsts), running)
        kept, operands = _arranged([self.formula(part, scope) for part in member.indices], ())
        return self._add(Gather(family, firsts, len(kept), operands), kept)

    def _of_matrix(self, node: OfMatrix, scope: Scope, task: str = "") -> Value:
        matrix, right = node.matrix, node.right if isinstance(node, Solution) else ()
        own = self._shapes.in_order(indices_in(matrix, scope))
        kept = [*own, *self._shapes.in_order(indices_in(sp.Tuple(*right), scope) - {*own})]

        def operand(table: Table, rows: Table) -> Operand:
            step, indices = self.formula(table.entry, {**scope, **table.spans})
            axes = dict(zip(table.spans, (ROW, COLUMN) if rows.spans else (COLUMN,), strict=False))
            return step, tuple(axes[index] if index in axes else kept.index(index) for index in indices)

        operands = [operand(weight, weight) for weight in matrix.weights]
        operands += [operand(t, weight) for weight, row in zip(matrix.weights, matrix.rows, strict=True) for t in row]
        operands += [operand(table, table) for table in right]
        spans = tuple(next(iter(weight.spans.values()), None) for weight in matrix.weights)
        task = task or ("solve" if right else "determinant" if isinstance(node, Determinant) else "least eigenvalue")
        step, _ = self._add(OnMatrix(task, spans, len(own), len(kept), tuple(operands)), kept)
        if not isinstance(node, Solution):
            return step, tuple(kept)
        every, (whole, *picks) = _arranged([(step, tuple(kept)), *(self.formula(i, scope) for i in node.indices)], ())
        return self._add(Pick(spans, node.block, len(every), ((step, (*whole[1], ROW)), *picks)), every)

    def _sum(self, total: sp.Sum, scope: Scope) -> Value:
        summand, index, span = peel(total)
        if indices_in(sp.Tuple(*span), scope):
            return self._partial_sum(summand, index, span, scope)
        scope = {**scope, index: span}
        groups: dict[frozenset[Index], list[sp.Expr]] = {}
        for factor in sp.Mul.make_args(summand):
            groups.setdefault(indices_in(factor, scope), []).append(factor)
        wide = any(len(own) >= _WIDE and not all(f.is_Indexed for f in group) for own, group in groups.items())
        if wide or not all(index in own for own in groups):
            return self.formula(summand, scope, over=[index])
        for own in sorted(groups, key=len):
            larger = [other for other in groups if own < other]
            if larger and len(groups) > 2:
                groups[larger[0]] += groups.pop(own)
        parts = [self.formula(sp.Mul(*group), scope) for _, group in sorted(groups.items(), key=lambda g: -len(g[0]))]
        kept, operands = _arranged(parts, [index])
        return self._add(Contraction(len(kept) + 1, operands), kept)

    def _partial_sum(self, summand: sp.Expr, index: Index, span: Range, scope: Scope) -> Value:
        """A sum over k < i, say: over the whole range, with the other terms switched off."""
        if index in free_names(sp.Tuple(*span)):
            raise ModelError(f"A sum over {index} has {index} in its limits. Sum over another index.")
        others = list(indices_in(sp.Tuple(*span), scope))
        corners = [dict(zip(others, ends, strict=True)) for ends in itertools.product(*(scope[i] for i in others))]
        whole = sp.Min(*(span[0].xreplace(at) for at in corners)), sp.Max(*(span[1].xreplace(at) for at in corners))
        within = sp.And(sp.Le(span[0], index, evaluate=False), sp.Le(index, span[1], evaluate=False))
        return self.formula(sp.Piecewise((summand, within), (0, True)), {**scope, index: whole}, over=[index])


def indices_in(expression: sp.Basic, scope: Scope) -> frozenset[Index]:
    return free_names(expression).intersection(scope)


def _arranged(values: Iterable[Value], last: Sequence[Index]) -> tuple[list[Index], tuple[Operand, ...]]:
    """The indices that are kept, and the values as operands over those and then ``last``."""
    values = list(values)
    # The widest operand sets the order, so that the largest array is read as it lies in memory.
    widest_first = sorted((own for _, own in values), key=len, reverse=True)
    kept = [index for index in dict.fromkeys(itertools.chain(*widest_first)) if index not in last]
    return kept, tuple((step, tuple(map([*kept, *last].index, own))) for step, own in values)


def _gated(factors: Iterable[sp.Expr], product: sp.Expr, convert: Callable[[sp.Basic], sp.Basic]) -> sp.Expr:
    """A term that a delta switches off is absent, even where its other factors divide by zero."""
    for factor in factors:
        deltas = factor.atoms(sp.KroneckerDelta)
        if deltas and factor.xreplace(dict.fromkeys(deltas, sp.pi)).is_number:
            product = sp.Piecewise((0, sp.Eq(convert(factor), 0, evaluate=False)), (product, True), evaluate=False)
    return product


def _separated(total: sp.Sum, scope: Scope) -> list[tuple[sp.Expr, sp.Sum]]:
    """The sum as terms, each a factor that its index is not in, times a sum of a product."""
    summand, index, span = peel(total)
    terms = []
    for term in _terms(summand, {**scope, index: span}):
        outside = [factor for factor in term if index not in free_names(factor)]
        inside = [factor for factor in term if index in free_names(factor)]
        terms.append((sp.Mul(*outside), sp.Sum(sp.Mul(*inside), (index, *span))))
    return terms


def _terms(node: sp.Expr, scope: Scope) -> list[list[sp.Expr]]:
    """Multiply out just enough that no factor has many indices. Powers stay whole: expanding them loses digits."""
    if len(indices_in(node, scope)) >= _WIDE:
        if node.is_Add:
            return [term for part in node.args for term in _terms(part, scope)]
        if isinstance(node, sp.Sum):
            return [[*term, inside] for outside, inside in _separated(node, scope) for term in _terms(outside, scope)]
        if node.is_Mul:
            choices = [_terms(factor, scope) for factor in node.args]
            if math.prod(map(len, choices)) <= _MAX_TERMS:
                return [[factor for part in chosen for factor in part] for chosen in itertools.product(*choices)]
    return [list(sp.Mul.make_args(node))]
