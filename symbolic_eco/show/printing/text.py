"""Expressions as plain text, in the syntax of model files."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symbolic_eco.show.document import AtTime, Hat, PerCapitaRate, Rate, Response
from symbolic_eco.show.printing.writer import Binding, Writer, Written

_FUNCTIONS = {
    "Abs": "abs",
    "Mod": "mod",
    "ceiling": "ceil",
    "Min": "min",
    "Max": "max",
    "KroneckerDelta": "kronecker",
    "LambertW": "lambertw",
    "Determinant": "det",
}
_SIGNS = {"==": "=", "~": "≈"}
_CONSTANTS = {sp.E: "exp(1)", sp.oo: "infinity", sp.nan: "undefined", sp.zoo: "undefined", sp.I: "i"}


class TextWriter(Writer):
    def name(self, node: sp.Basic) -> Written:
        if isinstance(node, sp.Indexed):
            indices = ",".join(self.write(index).replace(" ", "") for index in node.indices)
            return f"{node.base.name}[{indices}]", Binding.ATOM
        return node.name, Binding.ATOM

    def word(self, text: str) -> str:
        return text

    def integer(self, number: int) -> Written:
        return str(number), Binding.ATOM

    def decimal(self, digits: str, exponent: int) -> Written:
        return (f"{digits}e{exponent}" if exponent else digits), Binding.ATOM

    def operator(self, sign: str) -> str:
        return f" {_SIGNS.get(sign, sign)} "

    def bracket(self, text: str) -> str:
        return f"({text})"

    def listing(self, items: Sequence[str]) -> str:
        return ", ".join(items)

    def quotient(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> Written:
        if len(above) == 1 and not below:
            return self.visit(above[0])
        top = "*".join(self.at_least(Binding.PRODUCT, factor) for factor in above) or "1"
        if len(below) == 1:
            return f"{top}/{self.at_least(Binding.POWER, below[0])}", Binding.PRODUCT
        bottom = "*".join(self.at_least(Binding.PRODUCT, factor) for factor in below)
        return (f"{top}/({bottom})" if below else top), Binding.PRODUCT

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Written:
        return f"{self.at_least(Binding.ATOM, base)}^{self.at_least(Binding.ATOM, exponent)}", Binding.POWER

    def root(self, radicand: sp.Expr) -> Written:
        return f"sqrt({self.write(radicand)})", Binding.ATOM

    def matrix(self, rows: Sequence[Sequence[sp.Basic]]) -> str:
        return "[" + ", ".join("[" + ", ".join(map(self.entry, row)) + "]" for row in rows) + "]"

    def polynomial_root(self, number: int | None, polynomial: str, variable: str) -> str:
        return f"real_roots({polynomial}, {variable})" if number is None else f"root_{number}({polynomial}, {variable})"

    def series(self, kind: str, term: sp.Expr, index: Any, first: Any, last: Any, skipped: list[Any]) -> Written:
        name = self.write(index)
        is_whole = self.is_whole_range(term, index, first, last)
        scope = [] if is_whole else [f"{name} = {self.write(first)}..{self.write(last)}"]
        scope += [f"{name} != {self.write(other)}" for other in skipped]
        return f"{kind}({self.write(term)}, {', '.join(scope) or name})", Binding.ATOM

    def function(self, node: sp.Basic) -> Written:
        if not node.args:
            return _CONSTANTS.get(node, str(node)), Binding.ATOM
        if isinstance(node, Hat):
            name, opening, indices = self.at_least(Binding.ATOM, node.args[0]).partition("[")
            return f"{name}_hat{opening}{indices}", Binding.ATOM
        if isinstance(node, AtTime):
            time = self.write(node.args[1])
            return f"{self.write(node.args[0])}({time.replace(' ', '')})", Binding.ATOM
        if isinstance(node, Response):
            return f"J({self.arguments(node)})", Binding.ATOM
        if isinstance(node, Rate | PerCapitaRate):
            state, time = (self.at_least(Binding.ATOM, argument) for argument in node.args)
            return (f"1/{state} " if isinstance(node, PerCapitaRate) else "") + f"d{state}/d{time}", Binding.PRODUCT
        if isinstance(node, sp.Piecewise):
            cases = [part for value, condition in node.args for part in (condition, value) if part is not sp.true]
            return f"ifelse({self.listing([self.write(part) for part in cases])})", Binding.ATOM
        name = type(node).__name__
        return f"{_FUNCTIONS.get(name, name)}({self.arguments(node)})", Binding.ATOM

    def foreign(self, node: sp.Basic) -> str:
        if isinstance(node, sp.Limit):
            function, variable, point, sides = node.args
            side = "" if point.is_infinite or len(str(sides)) > 1 else str(sides)
            return f"limit({self.listing([self.write(part) for part in (function, variable, point)])}{side})"
        return str(node)
