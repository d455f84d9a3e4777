"""The root finder and Lambert's W, which are written once in plain Python, in the words of another language."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from symbolic_eco.numeric.kernels import point_functions
from symbolic_eco.write.export.expressions import Spelling

_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.And: "&&", ast.Or: "||"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
_CALLS = {"abs": "Abs", "max": "Max"}
_C_TYPES = {"float": "double ", "int": "int ", "list[float]": "double *"}


def as_python(name: str) -> str:
    """The function with its constants filled in, and with an underscore so that no user's name can hide it."""
    source = inspect.getsource(getattr(point_functions, name))
    source = re.sub(r"\b(lambert_w|close_in|real_roots)\(", r"_\1(", source)
    return re.sub(
        r"\b(ROUNDING|MAX_STEPS|TINY)\b", lambda found: repr(getattr(point_functions, found[0])), source
    ).rstrip()


def translated(name: str, spelling: Spelling) -> str:
    """Values that are assigned together are assigned in turn, so none may read one that comes before it."""
    function: Any = ast.parse(as_python(name)).body[0]
    arguments = {argument.arg: ast.unparse(argument.annotation) for argument in function.args.args}
    nodes = list(ast.walk(function))
    pairs = [pair for node in nodes if isinstance(node, ast.Assign) for pair in _assigned(node)]
    whole = {name for name, kind in arguments.items() if kind == "int"}
    whole |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.For)}
    kinds: dict[str, list[str]] = {"int": [], "double": []}
    known = {*arguments, *whole}
    for target, value in sorted(pairs, key=lambda pair: pair[0].lineno):
        if isinstance(target, ast.Name) and target.id not in known:  # its first value gives it its type
            is_whole = all(word.isdigit() or word in whole for word in re.split(r" [-+*] ", ast.unparse(value)))
            kinds["int" if is_whole else "double"].append(target.id)
            known.add(target.id)
            whole |= {target.id} if is_whole else set()
    lines = [spelling["declare"].format(kind, ", ".join(names)) for kind, names in kinds.items() if names]
    lines += _statements(function.body[1:], spelling, lambda node: _expression(node, spelling))
    head = spelling["define"].format(
        name=name,
        kind=_C_TYPES[ast.unparse(function.returns)],
        names=", ".join(arguments),
        typed=", ".join(_C_TYPES[kind] + argument for argument, kind in arguments.items()),
    )
    remarks = map(spelling["comment"].format, textwrap.wrap(ast.get_docstring(function) or "", 94))
    return "\n".join([*remarks, head, *(f"    {line}" for line in lines if line), "}"])


def _assigned(node: ast.Assign) -> Iterator[tuple[Any, Any]]:
    return zip(*(getattr(side, "elts", [side]) for side in (node.targets[0], node.value)), strict=True)


def _statements(nodes: list[Any], spelling: Spelling, text: Callable[[Any], str]) -> Iterator[str]:
    def block(head: str, body: list[Any]) -> list[str]:
        return [f"{head} {{", *(f"    {line}" for line in _statements(body, spelling, text))]

    for node in nodes:
        if isinstance(node, ast.Assign):
            yield from (spelling["assign"].format(text(target), text(value)) for target, value in _assigned(node))
        elif isinstance(node, ast.If):
            yield from block(f"if ({text(node.test)})", node.body)
            yield from [*(block("} else", node.orelse) if node.orelse else []), "}"]
        elif isinstance(node, ast.For) and isinstance(node.iter, ast.Call):
            ends = ["0", *map(text, node.iter.args)][-2:]
            yield from [*block(spelling["for"].format(text(node.target), *ends), node.body), "}"]
        else:
            yield spelling["return"].format(text(node.value))


def _expression(node: Any, spelling: Spelling) -> str:
    def text(part: Any) -> str:
        return _expression(part, spelling)

    def inner(part: Any) -> str:
        return f"({text(part)})" if isinstance(part, ast.BinOp | ast.BoolOp | ast.UnaryOp) else text(part)

    match node:
        case ast.BinOp(left, ast.Pow(), right):
            return spelling["power"].format(inner(left), inner(right))
        case ast.BinOp(left, operator, right):
            return f"{inner(left)} {_OPERATORS[type(operator)]} {inner(right)}"
        case ast.BoolOp(operator, parts):
            return f" {_OPERATORS[type(operator)]} ".join(map(inner, parts))
        case ast.Compare(left, [operator], [right]):
            return spelling["test"].format(f"{text(left)} {_OPERATORS[type(operator)]} {text(right)}")
        case ast.UnaryOp(operator, operand):
            return f"!({text(operand)})" if isinstance(operator, ast.Not) else f"-{inner(operand)}"
        case ast.IfExp(test, chosen, otherwise):
            return spelling["choose"].format(text(test), text(chosen), text(otherwise))
        case ast.Subscript(array, index):
            return spelling["element"].format(text(array), text(index))
        case ast.Call(function, arguments):
            name = ast.unparse(function).removeprefix("math.")
            return spelling[_CALLS.get(name, name)].format(*map(text, arguments))
        case ast.Attribute(_, name):
            return spelling[name]
        case ast.Name("_"):
            return "attempt"
        case ast.Name() | ast.Constant():
            return ast.unparse(node)
    raise NotImplementedError(ast.unparse(node))
