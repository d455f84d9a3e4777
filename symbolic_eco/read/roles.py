"""The part that each name plays in a model, and the symbol that follows from it."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_eco.read.brackets import Brackets
from symbolic_eco.read.expressions import with_constant_pi
from symbolic_eco.read.left_sides import Equation, read_equation, without_last_subscript
from symbolic_eco.read.source import Source
from symbolic_eco.read.syntax import Node, Statements


class Roles:
    """The equations sorted into dynamics, definitions and default values, with every bracket's meaning settled.

    Attributes
    ----------
    used
        Each name of the formulas with its first use, in the order typed.
    declared
        The names that have a value, a formula, a sign or a range of their own.
    """

    def __init__(self, statements: Statements, source: Source, is_latex: bool) -> None:
        self.statements, self.source, self.is_latex = statements, source, is_latex
        equations = [read_equation(left, right, source) for left, right in statements.equations]
        dynamics = [each for each in equations if each.kind in ("rate", "step")]
        self._check_equations(equations, dynamics)
        self.states = frozenset(each.subject.value for each in dynamics)
        self.signs = self._signs()
        self.declared = {each.subject.value for each in equations} | set(self.signs)
        self.declared |= {name.value for name, _ in statements.indices}
        self._clock = next((each.time for each in dynamics if each.time), "t")
        self.time = None if self._clock in self.declared else self._clock
        self._is_map = dynamics[0].kind == "step"

        named = [each for each in equations if each.kind == "name"]
        self.values = [each for each in named if not any(node.is_symbol for node in each.right.walk())]
        formulas = [e for e in equations if self._is_definition(e) and not any(e is value for value in self.values)]
        self._defined = frozenset(each.subject.value for each in formulas)
        self._brackets = self._read_brackets(equations)
        self.dynamics, self.definitions, self.values = (
            [replace(each, right=self._settle(each.right)) for each in part]
            for part in (dynamics, formulas, self.values)
        )
        self.assumptions = [self._settle(node) for node in statements.assumptions]

        roots = [side for each in [*self.dynamics, *self.definitions] for side in (each.subject, each.right)]
        roots += [*self.assumptions, *(side for pair in statements.indices for side in pair)]
        nodes = [node for root in roots for node in root.walk()]
        self.used: dict[str, Node] = {}
        for node in sorted((node for node in nodes if node.is_symbol), key=lambda node: node.at):
            self.used.setdefault(node.value, node)
        self.families = {node.value for node in nodes if node.kind == "member"}
        self._whole = whole_numbers(nodes) | {name.value for name, _ in statements.indices}
        ranges = [*statements.indices, *(n.args for n in nodes if n.kind == "compare" and n.args[-1].kind == "range")]
        self._may_be_zero = {name.value for name, *_, span in ranges if not _starts_above_zero(span)}

    def symbol(self, node: Node) -> sp.Expr:
        """The Symbol of a name, or the IndexedBase of a member."""
        name = node.value
        if name in self.families and node.kind == "name":
            raise self.source.error(node.at, f"{name} has a subscript elsewhere and none here. Give it one.")
        if name in self._whole and node.kind == "name":
            return sp.Symbol(name, integer=True, positive=None if name in self._may_be_zero else True)
        if name in self._defined or name == self.time:
            sign = "real"
        else:
            sign = self.signs.get(name, "nonnegative" if name in self.states else "positive")
        return (sp.IndexedBase if node.kind == "member" else sp.Symbol)(name, **{sign: True})

    def _check_equations(self, equations: list[Equation], dynamics: list[Equation]) -> None:
        if not dynamics:
            at = equations[0].subject.at if equations else 0
            raise self.source.error(at, "There is no rate of change. Write one as dN/dt = ..., or as N(t+1) = ...")
        time = next((each.time for each in dynamics if each.time), None)
        for each in dynamics:
            if each.kind != dynamics[0].kind:
                message = "A model is either a map or differential equations, and this one mixes them. Keep to one."
                raise self.source.error(each.subject.at, message)
            if any(part.kind != "name" for part in each.subject.args):
                message = "An equation is for a whole family, as in N[j]. Name single species like N1 or N_1."
                raise self.source.error(each.subject.at, message)
            if each.time not in (None, time):
                raise self.source.error(each.subject.at, f"Time is {time} above and {each.time} here. Use one name.")
        seen: dict[Any, Equation] = {}
        for each in [*dynamics, *equations]:
            name, subscripts = each.subject.value, each.subject.args
            is_one_value = each.kind == "name" and subscripts and all(part.kind == "constant" for part in subscripts)
            first = seen.setdefault(each.subject if is_one_value else name, each)
            if first is not each:
                is_start = first.kind in ("rate", "step") and each.kind == "name"
                mend = "Keep one, or rename the other." + " Pass starting values to simulate." * is_start
                message = f"{name} has an equation already, on line {self.source.line(first.subject.at)}. {mend}"
                raise self.source.error(each.subject.at, message)

    def _signs(self) -> dict[str, str]:
        signs: dict[str, str] = {}
        for name, sign in self.statements.signs:
            if signs.setdefault(name.value, sign) != sign:
                raise self.source.error(name.at, f"{name.value} is declared {signs[name.value]} already. Keep one.")
            if name.value in self.states and sign not in ("nonnegative", "real"):
                message = f"{name.value} is a state, and a state is non-negative or real. Take this out."
                raise self.source.error(name.at, message)
        return signs

    def _is_definition(self, equation: Equation) -> bool:
        """A function of the states themselves, such as g(R, C), keeps its name. Any other is written out."""
        if equation.kind == "function":
            return all(name.value in self.states or name.value == self._clock for name in equation.parameters)
        return equation.kind == "name"

    def _read_brackets(self, equations: list[Equation]) -> Brackets:
        nodes = list(self.statements.nodes())
        called = {id(node.args[0]) for node in nodes if node.kind == "call"}
        quantities = frozenset(node.value for node in nodes if node.is_symbol and id(node) not in called)
        functions = {e.subject.value: (e.parameters, e.right) for e in equations if e.kind == "function"}
        known = quantities | set(self.signs)
        return Brackets(self.source, self.is_latex, self._clock, self.states, known, functions, self._defined)

    def _settle(self, node: Node) -> Node:
        node = self._brackets.settle(self._without_time(node) if self._is_map else node)
        return node if {"pi", "π"} & self.declared else with_constant_pi(node)

    def _without_time(self, node: Node) -> Node:
        """In a map, ``N[t]`` and ``N_t`` are the state ``N``."""
        if node.kind == "member" and node.value in self.states and node.args[-1].is_name(self._clock):
            return without_last_subscript(node)
        if node.kind == "name" and node.value.removesuffix(f"_{self._clock}") in self.states - {node.value}:
            return replace(node, value=node.value.removesuffix(f"_{self._clock}"))
        return replace(node, args=tuple(map(self._without_time, node.args)))


def whole_numbers(nodes: list[Node]) -> set[str]:
    """The indices that sums give a range, and the sizes at which ranges end."""
    counted = [part for node in nodes if node.kind == "range" for part in node.walk()]
    counted += [node.args[0] for node in nodes if node.kind == "compare" and node.args[-1].kind == "range"]
    return {node.value for node in counted if node.kind == "name"}


def _starts_above_zero(span: Node) -> bool:
    first = span.args[0]
    return bool(first.value > 0) if first.kind == "constant" else first.kind == "name"
