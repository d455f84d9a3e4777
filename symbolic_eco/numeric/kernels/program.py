"""A straight-line program of elementary operations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby
from typing import Any, NamedTuple

NUMBER, TRUTH, BITS, ROOTS = "float64", "bool", "uint8", "roots"


class Step(NamedTuple):
    """One operation on the values of earlier steps.

    ``detail`` is the position of an input, the value of a constant, or the row to pick. ``axes`` has a bit set for
    each axis of the grid that the value changes along. ``source`` is the SymPy symbol or exact number, if any, that
    an input or a constant stands for.
    """

    operation: str
    operands: tuple[int, ...] = ()
    detail: Any = None
    kind: str = NUMBER
    axes: int = 0
    source: Any = None


@dataclass(frozen=True)
class Program:
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    def __hash__(self) -> int:
        return hash((len(self.steps), self.outputs))  # quick, for the look-up in every call

    @property
    def output_kinds(self) -> list[str]:
        return [self.steps[at].kind for at in self.outputs]

    @cached_property
    def last_uses(self) -> list[list[int]]:
        return last_uses([step.operands for step in self.steps], self.outputs)


def last_uses(operands: Sequence[Iterable[int]], outputs: Iterable[int]) -> list[list[int]]:
    """For each step, the values that nothing after it needs. Outputs are needed to the end."""
    last = {operand: at for at, read in enumerate(operands) for operand in read}
    finished: list[list[int]] = [[] for _ in operands]
    for value in sorted(last.keys() - outputs):
        finished[last[value]].append(value)
    return finished


class Builder:
    """Adds steps to a program, none twice. A value is the number of the step that computes it."""

    def __init__(self, steps: Iterable[Step]) -> None:
        self.steps = list(steps)
        self._places = {(s.operation, s.operands, repr(s.detail), s.source): at for at, s in enumerate(self.steps)}

    def step(self, operation: str, *operands: int, detail: Any = None, kind: str = NUMBER, source: Any = None) -> int:
        if operation in ("add", "multiply", "and", "or"):
            operands = tuple(sorted(operands))
        key = operation, operands, repr(detail), source
        if key not in self._places:
            axes = 0
            for operand in operands:
                axes |= self.steps[operand].axes
            self._places[key] = len(self.steps)
            self.steps.append(Step(operation, operands, detail, kind, axes, source))
        return self._places[key]

    def constant(self, value: float | bool, source: Any = None) -> int:
        return self.step("constant", detail=value, kind=TRUTH if isinstance(value, bool) else NUMBER, source=source)

    def where(self, condition: int, chosen: int, otherwise: int) -> int:
        if self.steps[condition].operation == "constant":
            return chosen if self.steps[condition].detail else otherwise
        if chosen == otherwise:
            return chosen
        return self.step("where", condition, chosen, otherwise, kind=self.steps[chosen].kind)

    def joined(self, operation: str, values: Iterable[int]) -> int:
        """The "and" or the "or" of any number of truths."""
        neutral, decisive = self.constant(operation == "and"), self.constant(operation != "and")
        open_ = [value for value in dict.fromkeys(values) if value != neutral]
        if decisive in open_:
            return decisive
        return self.chain(operation, open_, TRUTH) if open_ else neutral

    def chain(self, operation: str, values: Iterable[int], kind: str = NUMBER) -> int:
        """Values that change along the same axes are combined first, so that their part can be hoisted."""

        def combine(left: int, right: int) -> int:
            return self.step(operation, left, right, kind=kind)

        groups = groupby(sorted(values, key=self.reach), key=self.reach)
        return reduce(combine, [reduce(combine, group) for _, group in groups])

    def reach(self, value: int) -> tuple[int, int]:
        return self.steps[value].axes.bit_count(), self.steps[value].axes


def extract(steps: Sequence[Step], outputs: Iterable[int]) -> Program:
    """The program of just the steps that these outputs need."""
    outputs = tuple(outputs)
    needed = set(outputs)
    for at in reversed(range(len(steps))):
        if at in needed:
            needed.update(steps[at].operands)
    place = {old: new for new, old in enumerate(sorted(needed))}
    kept = (steps[old]._replace(operands=tuple(place[operand] for operand in steps[old].operands)) for old in place)
    return Program(tuple(kept), tuple(place[old] for old in outputs))


def hoist(program: Program, is_early: Callable[[int], bool]) -> tuple[Program, Program]:
    """Split off the steps whose axes pass ``is_early``. The first program's outputs are the second's inputs."""
    steps = list(program.steps)
    early = [step.operation in ("input", "constant") or is_early(step.axes) for step in steps]
    read_late = {operand for at, step in enumerate(steps) if not early[at] for operand in step.operands}
    handed = [at for at in sorted({*read_late, *program.outputs}) if early[at] and steps[at].operation != "constant"]
    first = extract(steps, handed)
    for position, at in enumerate(handed):
        steps[at] = Step("input", (), position, steps[at].kind, steps[at].axes)
    return first, extract(steps, program.outputs)
