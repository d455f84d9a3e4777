"""What the two grammars share: the rules for sums, products and conditions, and the tree that they build."""

from functools import cache, partialmethod
from importlib.resources import files

from lark import Lark, Token, Transformer, UnexpectedToken
from sympy import oo

from symbolic_eco.algebra.exact import exact
from symbolic_eco.read.source import Source
from symbolic_eco.read.syntax import Node, check_depth


class TreeBuilder(Transformer):
    """Lark calls one method for each rule. Every token's ``start_pos`` is its place in the whole source."""

    def start(self, parts: list[Node]) -> list[Node]:
        return parts

    def _logic(self, word: str, parts: list[Node]) -> Node:
        return Node("logic", parts[0].at, word, tuple(parts))

    iff, implies = partialmethod(_logic, "iff"), partialmethod(_logic, "implies")
    either, both, denial = partialmethod(_logic, "or"), partialmethod(_logic, "and"), partialmethod(_logic, "not")

    def number(self, parts: list) -> Node:
        return Node("constant", place(parts[0]), oo if parts[0] == "∞" else exact(str(parts[0])))

    def compare(self, parts: list) -> Node:
        return Node("compare", parts[0].at, tuple(map(str, parts[1::2])), tuple(parts[::2]))

    def range(self, parts: list[Node]) -> Node:
        return Node("range", parts[0].at, None, tuple(parts))

    def add(self, parts: list) -> Node:
        later = [self.signed(pair) for pair in zip(parts[1::2], parts[2::2], strict=True)]
        return Node("add", parts[0].at, None, (parts[0], *later))

    def signed(self, parts: list | tuple) -> Node:
        sign, term = parts
        return Node("negate", sign.start_pos, None, (term,)) if sign == "-" else term

    def product(self, parts: list) -> Node:
        operators, factors, operator = [], [], "*"
        for part in parts:
            if isinstance(part, Token):
                operator = str(part)
            else:
                operators.append(operator)
                factors.append(part)
                operator = " "
        return Node("product", factors[0].at, tuple(operators), tuple(factors))

    def power(self, parts: list[Node]) -> Node:
        return Node("power", parts[0].at, None, tuple(parts))

    def group(self, parts: list) -> Node:
        return Node("group", parts[0].start_pos, None, (parts[1],))

    def call(self, parts: list) -> Node:
        return Node("call", parts[0].at, None, (parts[0], *parts[2:]))

    def dot(self, parts: list[Node]) -> Node:
        return Node("dot", parts[0].at, None, (parts[0],))


@cache
def parser(grammar: str, builder: type[TreeBuilder]) -> Lark:
    """The parser for one of the grammar files. It is fed tokens one by one, so that each keeps its place."""
    rules = "\n".join((files(__package__) / name).read_text(encoding="utf-8") for name in ("formulas.lark", grammar))
    return Lark(rules, parser="lalr", lexer="basic", transformer=builder(), maybe_placeholders=False)


def token(kind: str, value: object, at: int) -> Token:
    return Token(kind, value, start_pos=at)


def parse_tokens(grammar: Lark, tokens: list[Token], source: Source) -> list[Node]:
    """The formulas that these tokens spell, which commas separate."""
    parsing = grammar.parse_interactive("")
    for position, current in enumerate(tokens):
        try:
            parsing.feed_token(current)
        except UnexpectedToken as error:
            raise source.error(place(current), _unexpected(tokens, position)) from error
    try:
        formulas = parsing.feed_eof(tokens[-1])
    except UnexpectedToken as error:
        message = f"The formula stops after '{tokens[-1]}'. Finish it, or take that out."
        raise source.error(place(tokens[-1]), message) from error
    for formula in formulas:
        check_depth(formula, source)
    return formulas


def place(current: Token) -> int:
    return current.start_pos or 0


def _unexpected(tokens: list[Token], position: int) -> str:
    current = tokens[position]
    if not position:
        return f"A formula cannot start with '{current}'. Take it out, or put a term before it."
    if current.type == "_COMMA":
        return "A comma cannot stand here. If it is a decimal comma, write a point, as in 0.5."
    return f"'{current}' cannot follow '{tokens[position - 1]}'. Look for a missing term or a sign too many."
