"""Write a program as the source of a fused loop.

The grid is walked in runs along its last axis. Each row of ``layout`` is an output and then an input: column 0 has its
address, and the other columns its steps in bytes along the other axes.
"""

from collections.abc import Iterable

from symbolic_eco.numeric.kernels.point_source import statements
from symbolic_eco.numeric.kernels.program import Program

_RUN = 2048
_MIN_LOGIC_STEPS = 8
_INPUTS = -1  # the group, for alias analysis, that all inputs share
_LOOP = """\
def loop(layout, shape, start, stop):
    width = shape[len(shape) - 1]
    addresses = np.empty(len(layout), np.int64)
{once}
    while start < stop:
        row, first = start // width, start % width
        last = min(width, first + stop - start, first + {run})
        start += last - first
        for array in range(len(layout)):
            addresses[array] = layout[array, 0]
        for axis in range(len(shape) - 2, -1, -1):
            row, index = row // shape[axis], row % shape[axis]
            for array in range(len(layout)):
                addresses[array] += index * layout[array, axis + 1]
{each_run}
    return scratch[0]  # Numba frees an array after its last use by name
"""


def loop_source(program: Program, last_axis: int) -> str:
    steps, count = program.steps, len(program.outputs)
    logic = _final_logic(program)
    inputs = {at: step for at, step in enumerate(steps) if step.operation == "input"}
    computed = [at for at in range(len(steps)) if at not in inputs]
    passed = sorted({operand for at in logic for operand in steps[at].operands} - logic - set(inputs))
    once = [f"w{at} = np.empty({4 * len(steps[at].operands)})" for at in computed if steps[at].operation == "roots"]
    once += [f"scratch = np.zeros({len(passed) * _RUN + 1}, np.uint8)", "held = np.int64(scratch.ctypes.data)"]
    each_run = [
        f"a{array} = addresses[{array}]" for array in [*range(count), *(count + s.detail for s in inputs.values())]
    ]
    # A load that goes unused in one of the two passes is dropped by the compiler.
    loads: list[str] = []
    for at, step in inputs.items():
        runs = step.axes >> last_axis & 1
        line = f"v{at} = load_{step.kind}({_INPUTS}, a{count + step.detail}, {'point' if runs else 0})"
        (loads if runs else each_run).append(line)
    slots = {at: f"{count + slot}, held, {slot * _RUN} + point - first" for slot, at in enumerate(passed)}
    arithmetic = _pass(program, [at for at in computed if at not in logic], set(range(len(steps))) - logic)
    each_run += _over_points([*loads, *arithmetic, *(f"store_bool({slot}, v{at})" for at, slot in slots.items())])
    if logic:
        fetches = [f"v{at} = load_bool({slot})" for at, slot in slots.items()]
        each_run += _over_points([*loads, *fetches, *_pass(program, sorted(logic), logic)])
    return _LOOP.format(once="\n".join(_indent(once, 1)), run=_RUN, each_run="\n".join(_indent(each_run, 2)))


def _final_logic(program: Program) -> set[int]:
    """The logic that no arithmetic waits for. In a pass of its own it takes 32 points at a time instead of 4."""
    logic: set[int] = set()
    needed_early: set[int] = set()
    for at, step in reversed(list(enumerate(program.steps))):
        if step.operation in ("and", "or", "pack") and at not in needed_early:
            logic.add(at)
        else:
            needed_early.update(step.operands)
    return logic if len(logic) >= _MIN_LOGIC_STEPS else set()


def _pass(program: Program, computed: Iterable[int], stored: set[int]) -> list[str]:
    lines = [line for at in computed for line in statements(program, at)]
    for place, at in enumerate(program.outputs):
        if at in stored:
            lines.append(f"store_{program.steps[at].kind}({place}, a{place}, point, v{at})")
    return lines


def _over_points(lines: list[str]) -> list[str]:
    return ["for point in range(first, last):", *_indent(lines or ["pass"], 1)]


def _indent(lines: list[str], depth: int) -> list[str]:
    return ["    " * depth + line for line in lines]
