"""What a model is made of, for the files that `Model` itself is built from."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.model.domain import Domain
from symbolic_eco.model.names import Name
from symbolic_eco.show.display import Displayable
from symbolic_eco.show.document import Notation


class ModelParts(Displayable):
    """`Model` describes each of these."""

    name: str
    states: tuple[Any, ...]
    parameters: tuple[Any, ...]
    time: sp.Symbol | None
    discrete: bool
    rates: Mapping[Any, sp.Expr]
    written: Mapping[Any, sp.Expr]
    typed: Mapping[Any, sp.Expr]
    definitions: Mapping[Any, sp.Expr]
    indices: Mapping[Any, Any]
    assumptions: tuple[Boolean, ...]
    domain: Domain
    holds_if: Boolean
    values: Mapping[Any, Any]
    fixed: Mapping[Any, Any]
    cache: dict[Any, Any]  # analyses keep finished work here
    _notation: Notation

    @property
    def notation(self) -> Notation:
        return self._notation

    @property
    def is_indexed(self) -> bool:
        return bool(self.indices)

    @abstractmethod
    def __getitem__(self, name: Name) -> Any: ...

    @abstractmethod
    def __contains__(self, name: Name) -> bool: ...
