"""A lowered program as source text, given a language's spellings. Steps that are used once join into formulas."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symbolic_eco.numeric.kernels.operations import OPERATIONS
from symbolic_eco.numeric.kernels.program import ROOTS, Program, Step
from symbolic_eco.write.export.identifiers import Scope

Spelling = Mapping[str, str]  # a template for each operation and each named constant

ARITHMETIC = {
    name: OPERATIONS[name].source
    for name in ("add", "subtract", "multiply", "divide", "negative", "less", "less_equal", "equal", "and", "or")
}
EITHER, BOTH, TEST, SUM, PRODUCT, POWER, ATOM = range(7)
# How tightly each operator binds, and how tightly its first and last operands must to go without brackets.
_BINDINGS = {
    "or": (EITHER, ATOM, ATOM),
    "and": (BOTH, ATOM, ATOM),
    **dict.fromkeys(["less", "less_equal", "equal"], (TEST, SUM, SUM)),
    **dict.fromkeys(["add", "subtract", "negative"], (SUM, SUM, PRODUCT)),
    **dict.fromkeys(["multiply", "divide"], (PRODUCT, PRODUCT, POWER)),
    **dict.fromkeys(["power", "square"], (POWER, ATOM, ATOM)),
}
_SMALLEST_SHARED = 5  # symbols and operators: a name for less would be harder to read than the thing itself
_LARGEST, _DEEPEST = 200, 16  # parsers recurse once for each operator in a row, and R stops at 50 levels of brackets


class Text(NamedTuple):
    text: str
    binding: int = ATOM
    size: int = 1
    depth: int = 0


class Assignment(NamedTuple):
    name: str
    text: str
    step: Step


def written(
    program: Program, inputs: Sequence[str], labels: Sequence[str], spelling: Spelling, scope: Scope
) -> tuple[list[Assignment], list[str]]:
    """Assignments, and then the outputs. The first outputs are assigned to ``labels``, which later steps may read."""
    uses = Counter([*program.outputs, *(at for step in program.steps for at in step.operands)])
    texts: list[Text] = []
    assignments: list[Assignment] = []

    def assign(name: str, at: int) -> None:
        assignments.append(Assignment(name, texts[at].text, program.steps[at]))
        texts[at] = Text(name) if program.steps[at].operands else texts[at]

    count = 0
    for place, output in enumerate(program.outputs):
        for at in range(len(texts), output + 1):
            step = program.steps[at]
            texts.append(text := _text(step, program, texts, inputs, spelling))
            is_shared = uses[at] > 1 and text.size >= _SMALLEST_SHARED
            is_wanted = is_shared or text.size > _LARGEST or text.depth > _DEEPEST or step.kind == ROOTS
            if is_wanted and not (at == output and place < len(labels)):
                assign(scope.claim(f"z{(count := count + 1)}"), at)
        if place < len(labels):
            assign(labels[place], output)
    return assignments, [texts[at].text for at in program.outputs[len(labels) :]]


def _text(step: Step, program: Program, texts: list[Text], inputs: Sequence[str], spelling: Spelling) -> Text:
    operation, parts = step.operation, [texts[at] for at in step.operands]
    if operation == "input":
        return Text(inputs[step.detail])
    if operation == "constant":
        return _constant(step, spelling)
    if operation == "roots":
        return Text(spelling[operation].format(", ".join(part.text for part in parts)))
    if operation == "pick":
        length = len(program.steps[step.operands[0]].operands)
        return Text(spelling[operation].format(parts[0].text, row=step.detail, place=3 * length + step.detail))
    template = spelling[operation]
    size, depth = 1 + sum(part.size for part in parts), max(part.depth for part in parts)
    if template.endswith(")"):
        return Text(template.format(*(part.text for part in parts)), ATOM, max(size, _SMALLEST_SHARED), depth + 1)
    binding, first, last = _BINDINGS[operation]
    if operation in ("add", "multiply") and parts[0].binding != binding:
        is_scale = operation == "multiply" and program.steps[step.operands[1]].operation == "constant"
        parts = parts[::-1] if parts[1].binding == binding or is_scale else parts
    elif binding == TEST and program.steps[step.operands[0]].operation == "constant":
        template, parts = template.replace("<", ">"), parts[::-1]
    needs = [first, last][-len(parts) :]
    bare = [part.binding >= need or part.binding == binding <= BOTH for part, need in zip(parts, needs, strict=True)]
    shown = (part.text if is_bare else f"({part.text})" for part, is_bare in zip(parts, bare, strict=True))
    return Text(template.format(*shown), binding, size, depth + (not all(bare)))


def _constant(step: Step, spelling: Spelling) -> Text:
    value, source = step.detail, step.source
    if isinstance(source, sp.Rational) and 1 < source.q < 1000 and abs(source.p) < 1000 and 10**6 % source.q:
        return Text(f"{source.p}.0 / {source.q}.0", PRODUCT if value > 0 else SUM)
    name = {math.pi: "pi", math.e: "e"}.get(value, repr(value).lstrip("-"))
    return Text("-" * (value < 0) + spelling.get(name, name), SUM if value < 0 else ATOM)
