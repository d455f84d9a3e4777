"""Read the axes of a sweep from what the user passes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symbolic_eco.errors import ModelError, unknown_name
from symbolic_eco.model.names import name_of
from symbolic_eco.numeric.arguments import Signature, as_numbers

TIE = "="


@dataclass(frozen=True)
class Axis:
    """Values that one parameter takes, or several together."""

    names: tuple[str, ...]
    values: np.ndarray

    @property
    def label(self) -> str:
        return TIE.join(self.names)


def read_axes(given: Iterable[tuple[Any, Any]], signature: Signature) -> tuple[list[Axis], dict[str, float]]:
    """The axes in the order given, and the parameters that are held at one number."""
    axes: list[Axis] = []
    fixed: dict[str, float] = {}
    every: list[str] = []
    for key, value in given:
        names = tuple(signature.names(key if isinstance(key, tuple) else [key]))
        every += names
        values = as_numbers(TIE.join(names), value)
        if not names or values.ndim > 1 or not values.size:
            raise ModelError(
                f"{TIE.join(names) or 'An axis with no name'} has shape {values.shape}. Give each axis a name and a "
                "flat list of at least one value: the sweep forms the grid itself."
            )
        if not np.isfinite(values).all():
            raise ModelError(f"The values of {TIE.join(names)} must be finite numbers.")
        if values.ndim:
            axes.append(Axis(names, values.copy()))
        else:
            fixed.update(dict.fromkeys(names, float(values)))
    signature.names(every)  # refuses a name that two axes share
    if not axes:
        raise ModelError("A sweep needs at least one axis, as in sweep(result, K=numpy.linspace(1, 10, 100)).")
    return axes, fixed


def find_axis(axes: Mapping[str, Any], key: Any) -> str:
    """The label of the axis that is named by its label, or by any parameter that it drives."""
    name = TIE.join(map(name_of, key if isinstance(key, tuple) else [key]))
    found = [name] if name in axes else [label for label in axes if name in label.split(TIE)]
    if not found:
        raise unknown_name(name, axes, "an axis of the sweep")
    return found[0]


def find_axes(axes: Mapping[str, Any], keys: Any) -> list[str]:
    """The labels of one or several axes, in the sweep's order. True stands for all of them."""
    if isinstance(keys, bool) or keys is None:
        return list(axes) if keys else []
    is_several = isinstance(keys, Iterable) and not isinstance(keys, str)
    chosen = {find_axis(axes, key) for key in (keys if is_several else [keys])}
    return [label for label in axes if label in chosen]
