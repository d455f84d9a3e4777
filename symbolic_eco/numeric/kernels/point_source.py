"""Write a program as Python source for one point. Values are named by number, so no user's text gets in."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symbolic_eco.numeric.kernels import point_functions
from symbolic_eco.numeric.kernels.blocks import run_whole
from symbolic_eco.numeric.kernels.operations import OPERATIONS
from symbolic_eco.numeric.kernels.program import Program


def statements(program: Program, at: int) -> list[str]:
    """The lines that set ``v<at>``. A step that finds roots expects its workspace in ``w<at>``."""
    step = program.steps[at]
    operands = [f"v{operand}" for operand in step.operands]
    if step.operation == "roots":
        lines = [f"w{at}[{place}] = {name}" for place, name in enumerate(operands)]
        return [*lines, f"real_roots(w{at}, {len(operands)})"]
    if step.operation == "constant":
        value = repr(step.detail).replace("inf", "math.inf").replace("nan", "math.nan")
    elif step.operation == "pick":
        value = f"w{step.operands[0]}[{3 * len(program.steps[step.operands[0]].operands) + step.detail}]"
    elif step.operation == "pack":
        value = " | ".join(f"({name} << {bit})" for bit, name in enumerate(operands))
    else:
        value = OPERATIONS[step.operation].source.format(*operands)
    return [f"v{at} = {value}"]


def point_function(program: Program) -> Callable[[Sequence[float]], list[Any]]:
    """A function from Python floats to the outputs, with the same NaN and infinities as the array back ends."""
    lines = []
    for at, step in enumerate(program.steps):
        if step.operation == "roots":
            lines.append(f"w{at} = [0.0] * {4 * len(step.operands)}")
        lines += [f"v{at} = inputs[{step.detail}]"] if step.operation == "input" else statements(program, at)
    lines.append(f"return [{', '.join(f'v{at}' for at in program.outputs)}]")
    body = "".join(f"        {line}\n" for line in lines)
    # Python raises where IEEE arithmetic gives NaN or infinity, even in a branch that is not used.
    fallback = "    except (ArithmeticError, ValueError):\n        return ieee(inputs)"
    source = f"def point(inputs):\n    try:\n{body}{fallback}"

    def ieee(inputs: Sequence[float]) -> list[Any]:
        return [np.asarray(value).item() for value in run_whole(program, inputs)]

    # NumPy's own floor would hand back a NumPy float, which warns instead of raising.
    rounding = type("Rounding", (), {"floor": lambda x: float(np.floor(x)), "ceil": lambda x: float(np.ceil(x))})
    namespace = {**vars(point_functions), "math": math, "np": rounding, "ieee": ieee}
    exec(compile(source, "<compiled for one point>", "exec"), namespace)
    return namespace["point"]
