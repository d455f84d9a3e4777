"""Python functions as equations or algorithms, through latexify, with the names set as everywhere else."""

import ast
import inspect
import keyword
import re
import textwrap
from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_eco.errors import MissingToolError, ModelError
from symbolic_eco.show.document import Notation
from symbolic_eco.show.printing import as_latex
from symbolic_eco.show.printing.escape import escape_text

_LIBRARIES = {"np", "numpy", "math", "sp", "sympy", "scipy", "special", "jnp"}
_CONVERSIONS = {"asarray", "asanyarray", "float", "float64"}
_RENAMED = {"minimum": "min", "fmin": "min", "maximum": "max", "fmax": "max", "absolute": "abs", "log": "ln"}
_RENAMED |= {"logical_not": "not", "_lambert_w": "W"}
_MOST_COLUMNS = 10  # of amsmath's matrices
_OPERATOR_NAMES = {"min", "max", "ln", "tanh", "sinh", "cosh"}
# latexify leaves these without brackets, so that sin(x)*y would read as the sine of x y.
_BRACKETED = re.compile(r"exp|log2|log10|(?:a|arc)?(?:sin|cos|tan|cot|sec|csc)h?")


def function_latex(function: Callable[..., Any], notation: Notation, algorithm: bool) -> str:
    """One function, whose source is read and never run."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, TypeError, SyntaxError):
        tree = ast.Module([], [])
    is_lambda = getattr(function, "__name__", "") == "<lambda>"  # its source is the whole statement around it
    if is_lambda or not tree.body or not isinstance(tree.body[0], ast.FunctionDef):
        raise ModelError(f"The source of {function!r} cannot be read. Define it with def, in a file or a notebook.")
    return _typeset(tree.body[0], notation, algorithm)


def source_latex(source: str, notation: Notation) -> str:
    """Each public function in Python source, as an algorithm."""
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        statements = []
    functions = [node for node in statements if isinstance(node, ast.FunctionDef)]
    if not functions:
        raise ModelError(
            "latex takes text only if it is Python source that defines a function. Read a model with Model.parse, "
            "or a formula with read_claim, and pass that."
        )
    public = [node for node in functions if not node.name.startswith("_")] or functions
    return "\n\n".join(_typeset(node, notation, algorithm=True) for node in public)


def _typeset(function: ast.FunctionDef, notation: Notation, algorithm: bool) -> str:
    try:
        from latexify import codegen, exceptions, transformers
    except ImportError as error:
        raise MissingToolError(
            "Printing Python functions needs latexify-py (pip install latexify-py), which runs on Python 3.13 and "
            "earlier. latex(Model.from_function(f)) works without it."
        ) from error
    try:
        tree = _AsMathematics().visit(transformers.AugAssignReplacer().visit(function))
        tree.body = tree.body if algorithm else _with_else(tree.body)
        text = (codegen.AlgorithmicCodegen() if algorithm else codegen.FunctionCodegen()).visit(tree)
    except exceptions.LatexifyError as error:
        hint = "Simplify the function." if algorithm else "Try algorithm=True."
        raise ModelError(f"latexify cannot print {function.name}: {error}. {hint}") from error
    return _mended(text, tree, notation, algorithm)


def _with_else(body: list[ast.stmt]) -> list[ast.stmt]:
    """latexify makes cases only of if and else, so what follows an early return becomes its else."""
    for at, statement in enumerate(body[:-1]):
        last = statement
        while isinstance(last, ast.If) and isinstance(last.body[-1], ast.Return):
            if not last.orelse:
                last.orelse = _with_else(body[at + 1 :])
                return body[: at + 1]
            last = last.orelse[-1]
    return body


def _mended(text: str, function: ast.FunctionDef, notation: Notation, algorithm: bool) -> str:
    def spelled(name: str) -> str:
        if name in _OPERATOR_NAMES:
            return f"\\{name}"
        # lambda_ is how Python has to spell lambda.
        is_escaped = name.endswith("_") and keyword.iskeyword(name[:-1])
        return as_latex(sp.Symbol(name[:-1] if is_escaped else name), notation)

    def mend(found: re.Match[str]) -> str:
        latex = spelled((found[1] or found[2]).replace("\\_", "_"))
        follower = text[found.end() : found.end() + 1]
        return f"{{{latex}}}" if follower in ("^", "_") and follower in latex else latex

    heading = ""
    if algorithm:
        text = text[text.index("$}\n") + 3 :]
        arguments = ", ".join(spelled(argument.arg) for argument in function.args.args)
        heading = f"\\begin{{algorithmic}}\n    \\Function{{{escape_text(function.name)}}}{{${arguments}$}}\n"
    text = text.replace(r"\mathopen{}", "").replace(r"\mathclose{}", "").replace(r"\mathbin{\%}", r"\bmod")
    kept = r"\\(?:begin|end)\{\w+\}(?:\{l+\})?|\\mathrm\{(?:if|otherwise)\}"
    names = re.compile(rf"{kept}|\\mathrm\{{((?:\w|\\_)+)\}}|\\[A-Za-z]+|(?<![\d.])([^\W\d_])")
    mended = names.sub(lambda found: mend(found) if found[1] or found[2] else found[0], text)
    # latexify puts a dot beside every name of two characters, which a symbol with a subscript does not need.
    dots = r"((?<![_^{])\\mathrm\{[^{}]*\})? \\cdot (?![\d.+-]|\\mathrm)"
    return heading + re.sub(dots, lambda found: found[0] if found[1] else " ", mended)


class _AsMathematics(ast.NodeTransformer):
    """Takes out what serves only the computer, and refuses what latexify would drop or pass on unescaped."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        arguments = [*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs]
        node.args = ast.arguments([], [ast.arg(argument.arg) for argument in arguments], None, [], [], None, [])
        node.decorator_list, node.returns = [], None
        return self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Import(self, node: ast.AST) -> None:
        return None

    visit_ImportFrom = visit_Import

    def visit_With(self, node: ast.With) -> Any:
        if not all("errstate" in ast.unparse(item) for item in node.items):
            return node
        node.items = []
        self.generic_visit(node)
        return node.body

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        self.generic_visit(node)
        return None if ast.unparse(node.targets[0]) == ast.unparse(node.value) else node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        """A list of rates stands in a column, and a list of lists is a matrix."""
        self.generic_visit(node)
        if not isinstance(node.value, ast.List | ast.Tuple) or not node.value.elts:
            return node
        rows = [row if isinstance(row, ast.List) else ast.List([row]) for row in node.value.elts]
        if len({len(row.elts) for row in rows}) > 1 or not 0 < len(rows[0].elts) <= _MOST_COLUMNS:
            return node
        return ast.Return(ast.Call(ast.Name("array"), [ast.List([*rows])], []))

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        joins_conditions = all(isinstance(side, ast.Compare | ast.BoolOp) for side in (node.left, node.right))
        if joins_conditions and isinstance(node.op, ast.BitAnd | ast.BitOr):
            return ast.BoolOp(ast.And() if isinstance(node.op, ast.BitAnd) else ast.Or(), [node.left, node.right])
        if isinstance(node.op, ast.Mult | ast.Add | ast.Sub | ast.Mod) and isinstance(node.right, ast.UnaryOp):
            node.right = ast.Tuple([node.right])
        return ast.Tuple([node]) if isinstance(node.op, ast.Mod) else node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if isinstance(node.value, str | bytes):
            raise ModelError(f"Line {node.lineno} of the function holds text, which is not mathematics. Take it out.")
        if isinstance(node.value, float) and "e" in repr(node.value):
            digits, exponent = repr(node.value).split("e")
            power = ast.BinOp(ast.Constant(10), ast.Pow(), ast.Constant(int(exponent)))
            return ast.BinOp(self.visit(ast.Constant(float(digits))), ast.Mult(), power)
        return ast.Constant(int(node.value)) if isinstance(node.value, float) and node.value.is_integer() else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if not (isinstance(node.value, ast.Name) and node.value.id.strip("_") in _LIBRARIES):
            return node
        # The constant must not look like a parameter named e.
        return _call("exp", ast.Constant(1)) if node.attr in ("e", "E") else ast.Name(node.attr)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        node.keywords = [option for option in node.keywords if option.arg != "dtype"]
        self.generic_visit(node)
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name in _CONVERSIONS and node.args:
            return node.args[0]
        if name == "_rows":
            return ast.List(node.args)
        if name == "_special" and node.args:
            return ast.Call(node.args[0], node.args[1:], [])
        if name == "where" and len(node.args) == 3:
            return ast.IfExp(*node.args)
        if not node.keywords and (usual := _in_usual_notation(name, node.args)):
            return usual
        named = [ast.Compare(ast.Name(k.arg), [ast.Eq()], [k.value]) if k.arg else k.value for k in node.keywords]
        return ast.Call(ast.Name(_RENAMED[name]) if name in _RENAMED else node.func, [*node.args, *named], [])


def _in_usual_notation(name: str, arguments: list[ast.expr]) -> ast.expr | None:
    match name, arguments:
        case "power", [base, exponent]:
            return ast.BinOp(base, ast.Pow(), exponent)
        case "square", [base]:
            return ast.BinOp(base, ast.Pow(), ast.Constant(2))
        case "log", [x, base]:
            return ast.BinOp(_call("ln", x), ast.Div(), _call("ln", base))
        case "log1p", [x]:
            return _call("ln", ast.BinOp(ast.Constant(1), ast.Add(), x))
        case "expm1", [x]:
            return ast.BinOp(_call("exp", x), ast.Sub(), ast.Constant(1))
        case _, [x] if _BRACKETED.fullmatch(name):
            return _call(name, x)
    return None


def _call(name: str, argument: ast.expr) -> ast.Call:
    # A tuple of one is printed as a bracket.
    return ast.Call(ast.Name(name), [ast.Tuple([argument]) if _BRACKETED.fullmatch(name) else argument], [])
