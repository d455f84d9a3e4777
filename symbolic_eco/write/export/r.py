"""Vectorised R that needs base R alone. A model's functions have the form that deSolve takes."""

import re
from collections.abc import Iterable, Mapping, Sequence

from symbolic_eco.model.model import Model
from symbolic_eco.write.export.bodies import Body, wrapped
from symbolic_eco.write.export.expressions import ARITHMETIC
from symbolic_eco.write.export.snippets import Support

_INDENT = "  "
_SAME = "sqrt exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh sign floor ceiling gamma log1p"
_KEYWORDS = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA T F"
_TYPED_NA = "NA_integer_ NA_real_ NA_character_ NA_complex_"
_RESERVED = frozenset(f"{_KEYWORDS} {_TYPED_NA} model_states model_parameters model_defaults".split())
_MAY_WARN = re.compile(r"\b(sqrt|log|l?gamma|a?sin|a?cos|tan|acosh|atanh)\(|%%")

SPELLING = {
    **ARITHMETIC,
    **{name: f"{name}({{}})" for name in _SAME.split()},
    **{"erf": ".erf({})", "erfc": ".erfc({})", "loggamma": "lgamma({})", "Abs": "abs({})"},
    **{"atan2": "atan2({}, {})", "Mod": "`%%`({}, {})", "power": "{}^{}", "square": "{}^2"},
    **{"Min": "pmin({}, {})", "Max": "pmax({}, {})", "where": ".where({}, {}, {})"},
    **{"upper_lambert": ".each_lambert_w({}, 0)", "lower_lambert": ".each_lambert_w({}, -1)"},
    **{"roots": ".each_polynomial({})", "pick": "{}[[{row} + 1]]", "_close_in": ".close_in({}, {}, {}, {}, {})"},
    **{"pi": "base::pi", "e": "exp(1)", "nan": "NaN", "inf": "Inf", "True": "TRUE", "False": "FALSE"},
    # For translated functions.
    **{"define": ".{name} <- function({names}) {{", "declare": "", "assign": "{} <- {}", "return": "return({})"},
    **{"for": "for ({0} in .up_to({1}, {2}))", "choose": "(if ({}) {} else {})"},
    **{"test": "isTRUE({})", "element": "{}[{} + 1]", "comment": "# {}"},
}
_SUPPORT = Support("r", SPELLING)


def is_reserved(name: str) -> bool:
    """A number may share a function's name: R looks past it for the function."""
    return name in _RESERVED


def is_reserved_for_function(name: str) -> bool:
    """A function must not hide one that the exported code calls."""
    texts = [*SPELLING.values(), *_SUPPORT.sources.values(), "suppressWarnings(environment(matrix("]
    return is_reserved(name) or any(re.search(rf"(?<![\w.]){name}\(", text) for text in texts)


def source(header: list[str], bodies: Sequence[Body], model: Model | None, defaults: Mapping[str, float]) -> str:
    functions = [_function(body, defaults) for body in bodies]
    parts = ["\n".join(f"# {line}".rstrip() for line in header)]
    if model is not None:
        names = bodies[0].routine.parameters
        known = [name for name in names if name in defaults]
        values = ", ".join(repr(defaults[name]) for name in known)
        lines = _vector("model_states", map(str, model.states)) + _vector("model_parameters", names)
        lines += wrapped("model_defaults <- c(", values, ")", "", bracket=False)
        parts.append("\n".join(lines + (_vector("names(model_defaults)", known) if known else [])))
    return "\n\n".join([*parts, *_SUPPORT.needed_by(functions), *functions]) + "\n"


def _vector(target: str, names: Iterable[str]) -> list[str]:
    """Names as strings, in which all but letters, digits and the plainest signs are escapes."""

    def escaped(name: str) -> str:
        return re.sub(r"[^\w{}.]", lambda found: f"\\U{{{ord(found[0]) or 32:x}}}", name, flags=re.ASCII)

    return wrapped(f"{target} <- c(", ", ".join(f'"{escaped(name)}"' for name in names), ")", "", bracket=False)


def _function(body: Body, defaults: Mapping[str, float]) -> str:
    own, pairs = body.own, list(zip(body.routine.parameters, body.parameters, strict=True))
    if body.routine.role == "value":
        arguments = [f"{new} = {defaults[old]!r}" if old in defaults else new for old, new in pairs]
        lines = [f"{_INDENT}.as_doubles(environment())"] if arguments else []
    else:
        arguments = [own["t"], own["y"], f"{own['parms']} = NULL"]
        checked = f".parameters({own['parms']}, model_parameters, model_defaults, {own['y']}, model_states)"
        lines = [f"{_INDENT}{own['parms']} <- {checked}"]
        used = body.routine.names_used
        lines += [f"{_INDENT}{new} <- {own['parms']}[[{at + 1}]]" for at, (old, new) in enumerate(pairs) if old in used]
        lines += [f"{_INDENT}{name} <- {own['y']}[[{at + 1}]]" for at, name in body.states]
    for name, text, _ in body.assignments:
        lines += wrapped(f"{name} <- ", text, "", _INDENT)
    lines += _result(body)
    opening, closing = ("suppressWarnings({", "})") if _MAY_WARN.search("\n".join(lines)) else ("{", "}")
    signature = wrapped(f"{body.identifier} <- function(", ", ".join(arguments), f") {opening}", "", bracket=False)
    return "\n".join([*(f"# {line}" for line in body.remarks), *signature, *lines, closing])


def _result(body: Body) -> list[str]:
    quantity = body.routine.quantity
    results = [f".holds({text})" for text in body.results] if quantity.is_condition else body.results
    if not quantity.shape:
        return wrapped("", results[0], "", _INDENT)
    sizes = ", ".join(map(str, quantity.shape))
    start, end = {
        "rhs": ("list(c(", "))"),
        "jacobian": ("matrix(c(", f"), {sizes}, byrow = TRUE)"),
        "value": (".entries(list(", f"), c({sizes})){' == 1' * quantity.is_condition}"),
    }[body.routine.role]
    rows = (wrapped("", text, "," * (at < len(results)), _INDENT * 3) for at, text in enumerate(results, start=1))
    return [_INDENT + start, *(line[2:] for row in rows for line in row), _INDENT + end]
