"""A Python module that needs NumPy alone."""

import builtins
import keyword
from collections.abc import Mapping, Sequence

from symbolic_eco.model.model import Model
from symbolic_eco.write.export.bodies import Body, wrapped
from symbolic_eco.write.export.expressions import ARITHMETIC
from symbolic_eco.write.export.snippets import Support

_INDENT = "    "
_SAME = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "floor")

SPELLING = {
    **ARITHMETIC,
    **{name: f"np.{name}({{}})" for name in _SAME},
    **{f"a{name}": f"np.arc{name}({{}})" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: f"_special(math.{name}, {{}})" for name in ("erf", "erfc", "gamma")},
    **{"loggamma": "_special(math.lgamma, {})", "Abs": "np.abs({})", "ceiling": "np.ceil({})"},
    **{"atan2": "np.arctan2({}, {})", "Mod": "np.mod({}, {})", "power": "{}**{}", "square": "{}**2"},
    **{"Min": "np.minimum({}, {})", "Max": "np.maximum({}, {})", "where": "np.where({}, {}, {})"},
    **{"upper_lambert": "_special(_lambert_w, {}, 0)", "lower_lambert": "_special(_lambert_w, {}, -1)"},
    **{"roots": "_each_polynomial({})", "pick": "{}[{row}]"},
    **{"pi": "np.pi", "e": "np.e", "nan": "np.nan", "inf": "np.inf"},
}
_SUPPORT = Support("python")


def is_reserved(name: str) -> bool:
    return keyword.iskeyword(name) or name in ("np", "math")


def is_reserved_for_function(name: str) -> bool:
    """Supporting functions call built-ins, which a function of the module would hide."""
    return is_reserved(name) or name == "functools" or hasattr(builtins, name)


def source(header: list[str], bodies: Sequence[Body], model: Model | None, defaults: Mapping[str, float]) -> str:
    functions = [_function(body, defaults) for body in bodies]
    support = _SUPPORT.needed_by(functions)
    modules = ["functools", *["math"] * any(text.startswith(("def _special", "def _each")) for text in support)]
    top = [*(f"# {line}".rstrip() for line in header), "", *(f"import {name}" for name in modules), ""]
    top.append("import numpy as np")
    if model is not None:
        names = bodies[0].routine.parameters
        top += ["", f"STATES = {tuple(map(str, model.states))!a}", f"PARAMETERS = {names!a}"]
        top.append(f"DEFAULTS = { {name: defaults[name] for name in names if name in defaults}!a}")
    return "\n\n\n".join(["\n".join(top), *support, *functions]) + "\n"


def _function(body: Body, defaults: Mapping[str, float]) -> str:
    arguments = body.parameters
    for at, name in reversed(list(enumerate(body.routine.parameters))):
        if name not in defaults:
            break  # Python allows defaults only at the end
        arguments[at] += f"={defaults[name]!r}"
    if body.routine.role != "value":
        arguments = [body.own["t"], body.own["y"], *arguments]
    lines = [*(f"# {line}" for line in body.remarks), "@_elementwise"]
    lines += wrapped(f"def {body.identifier}(", ", ".join(arguments), "):", "", bracket=False)
    lines += [f"{_INDENT}{name} = {body.own['y']}[{at}]" for at, name in body.states]
    for name, text, _ in body.assignments:
        lines += wrapped(f"{name} = ", text, "", _INDENT)
    shape = body.routine.quantity.shape
    if body.routine.role == "rhs":
        rows = [line for text in body.results for line in wrapped("", text, ",", _INDENT * 2)]
        lines += [f"{_INDENT}return _rows(", *rows, f"{_INDENT})"]
    else:
        lines += _nested(body.results, shape, "return ", "", _INDENT)
    return "\n".join(lines)


def _nested(entries: Sequence[str], shape: Sequence[int], start: str, end: str, indent: str) -> list[str]:
    if not shape:
        return wrapped(start, entries[0], end, indent)
    if len(shape) == 1 and len(row := wrapped(start, f"[{', '.join(entries)}]", end, indent)) == 1:
        return row
    size = len(entries) // max(shape[0], 1)
    parts = (entries[at * size : (at + 1) * size] for at in range(shape[0]))
    rows = (_nested(part, shape[1:], "", ",", indent + _INDENT) for part in parts)
    return [f"{indent}{start}[", *(line for row in rows for line in row), f"{indent}]{end}"]
