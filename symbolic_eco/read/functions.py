"""The functions that a formula may call."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_eco.errors import ModelError
from symbolic_eco.read.growth import guarded_exp, guarded_mod, guarded_power


def _choose(*parts: Any) -> sp.Expr:
    pairs = list(zip(parts[1::2], parts[::2], strict=False)) + [(parts[-1], True)] * (len(parts) % 2)
    chosen = sp.Piecewise(*pairs)
    if chosen is sp.nan or (isinstance(chosen, sp.Piecewise) and chosen.args[-1].cond is not sp.true):
        raise ModelError("These cases may leave a gap. End with the value that holds otherwise.")
    return chosen


_ONE = range(1, 2)

# Each name with its function, and the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], range]] = {
    "exp": (guarded_exp, _ONE),
    "log": (sp.log, _ONE),
    "log10": (lambda x: sp.log(x, 10), _ONE),
    "log2": (lambda x: sp.log(x, 2), _ONE),
    "sqrt": (sp.sqrt, _ONE),
    "pow": (guarded_power, range(2, 3)),
    "abs": (sp.Abs, _ONE),
    "sign": (sp.sign, _ONE),
    "floor": (sp.floor, _ONE),
    "ceil": (sp.ceiling, _ONE),
    "mod": (guarded_mod, range(2, 3)),
    "min": (sp.Min, range(2, 1000)),
    "max": (sp.Max, range(2, 1000)),
    "sin": (sp.sin, _ONE),
    "cos": (sp.cos, _ONE),
    "tan": (sp.tan, _ONE),
    "atan": (sp.atan, _ONE),
    "sinh": (sp.sinh, _ONE),
    "cosh": (sp.cosh, _ONE),
    "tanh": (sp.tanh, _ONE),
    "lambertw": (sp.LambertW, range(1, 3)),
    "kronecker": (sp.KroneckerDelta, range(2, 3)),
    "ifelse": (_choose, range(3, 1000)),
}
ANGLE_FUNCTIONS = ("sin", "cos", "tan")
# These words are functions only where the author has no other use for them: a floor may be a parameter.
UNRESERVED = {"mod": "mod", "floor": "floor", "ceil": "ceil", "ceiling": "ceil"}
_OTHER_SPELLINGS = {"ln": "log", "arctan": "atan", "sgn": "sign", "kroneckerdelta": "kronecker", "sum": "sum"}


def function_named(spelling: str) -> str | None:
    """The function that a word names, as ``exp`` or ``Exp``. ``Sin`` and ``Ln`` are likelier a user's own names."""
    word = spelling.lower()
    if spelling in ("Sin", "Ln") or word in UNRESERVED or (spelling.isupper() and len(word) < 3):
        return None
    return word if word in FUNCTIONS else _OTHER_SPELLINGS.get(word)
