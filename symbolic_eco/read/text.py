"""Model text read into statements."""

from lark import Token

from symbolic_eco.read.parsing import TreeBuilder, parse_tokens, parser, place
from symbolic_eco.read.source import Source
from symbolic_eco.read.syntax import Node, Statements
from symbolic_eco.read.text_tokens import OPENING, plain_name, statement_tokens
from symbolic_eco.show.printing.names import check_latex


class _TextTree(TreeBuilder):
    def symbol(self, parts: list) -> Node:
        return Node("member" if parts[1:] else "name", place(parts[0]), str(parts[0]), tuple(parts[2:]))

    def dot_at(self, parts: list) -> Node:
        return self.dot([self.call(parts)])

    def square(self, parts: list) -> Node:
        return Node("array" if parts[2:] else "group", place(parts[0]), None, tuple(parts[1:]))

    def function(self, parts: list) -> Node:
        return Node("function", place(parts[0]), str(parts[0]), tuple(parts[2:]))


def parse_formulas(tokens: list[Token], source: Source) -> list[Node]:
    in_list = [False]  # for each open bracket: does it hold subscripts, entries or a function's arguments?
    for before, current, after in zip([tokens[0], *tokens], tokens, tokens[1:], strict=False):
        is_in_number = before.type == after.type == "NUMBER"
        if current.type in OPENING:
            in_list.append(current == "[" or before.type in ("FUNCTION", "NAME"))
        elif current.type == "_CLOSE":
            in_list.pop()
        elif current == "," and not in_list[-1] and is_in_number and place(after) == place(current) + 1:
            raise source.error(place(current), "If this is a decimal comma, write a point, as in 0.5 or 1000.")
    return parse_tokens(parser("text.lark", _TextTree), tokens, source)


def read_statements(source: Source, found: Statements, start: int = 0, end: int | None = None) -> Statements:
    """Add to ``found`` what the text between two places says."""
    for tokens in statement_tokens(source, start, len(source.text) if end is None else end):
        first = tokens[0]
        if tokens[-1].type == "_COMMA" and len(tokens) > 1:
            tokens.pop()
        if first.type == "PROSE":
            _read_prose(first, found, source)
        elif first.type != "KEYWORD":
            for formula in parse_formulas(tokens, source):
                found.equations += _equations(formula, source)
        elif len(tokens) == 1:
            raise source.error(place(first), f"Nothing follows '{first}'. Finish the line, or take it out.")
        elif first == "assume":
            found.assumptions += parse_formulas(tokens[1:], source)
        elif first in ("function", "functions"):
            names = parse_formulas(tokens[1:], source)
            found.functions += [_declared(name.args[0] if name.kind == "call" else name, source) for name in names]
        elif first in ("vector", "matrix"):
            names = parse_formulas(tokens[1:], source)
            found.arrays += [(_declared(name, source), 1 + (first == "matrix")) for name in names]
        elif first == "index":
            found.indices += _indices(parse_formulas(tokens[1:], source), source)
        else:
            found.signs += [(_declared(name, source), str(first)) for name in parse_formulas(tokens[1:], source)]
    return found


def _read_prose(line: Token, found: Statements, source: Source) -> None:
    if line.lower().startswith("latex"):
        name, _, latex = line[len("latex") :].partition("=")
        with source.blaming(place(line)):
            check_latex(name.strip(), latex)
        found.latex.append((Node("name", place(line), plain_name(name.strip())), latex.strip()))
        return
    keyword, _, text = (part.strip() for part in line.partition(":"))
    if keyword.lower() == "title":
        found.title = f"{found.title} {text}".strip()
    else:
        found.notes.append(f"Source: {text}" if keyword.lower() == "source" else text)


def _equations(formula: Node, source: Source) -> list[tuple[Node, Node]]:
    if formula.kind == "compare" and set(formula.value) == {"="}:
        *left_sides, right = formula.args
        if len(left_sides) > 1 and not all(side.is_symbol for side in left_sides):
            raise source.error(right.at, "This line has a second '='. Put each equation on a line of its own.")
        return [(left, right) for left in left_sides]
    if formula.kind in ("compare", "logic"):
        raise source.error(formula.at, "A condition needs the word assume before it, as in: assume e > m*h")
    raise source.error(
        formula.at,
        "This is not an equation. Write one like dN/dt = r*N, start a comment with #, or, to continue the line "
        "above, start with + or *.",
    )


def _indices(formulas: list[Node], source: Source) -> list[tuple[Node, Node]]:
    found, waiting = [], []
    for formula in formulas:
        has_range = formula.kind == "compare" and formula.value == ("=",) and formula.args[1].kind == "range"
        waiting.append(formula.args[0] if has_range else formula)
        if waiting[-1].kind != "name":
            break
        if has_range:
            found += [(name, formula.args[1]) for name in waiting]
            waiting = []
    if waiting:
        raise source.error(waiting[-1].at, "An index needs a name and a range, as in: index j, k = 1..n")
    return found


def _declared(name: Node, source: Source) -> Node:
    if not name.is_symbol:
        raise source.error(name.at, "Only names can be declared, with commas between them, as in: real s, q")
    return name
