"""Results about two competitors: niche overlap and fitness, and the outcomes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.analysis.common.phrases import TAKEN_TO_SETTLE, when, with_number
from symbolic_eco.errors import unknown_name
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import name_of
from symbolic_eco.model.result import Mathematics, Result
from symbolic_eco.show.document import Block, Equations, Paragraph, Steps, Table


class AboutPair(Result):
    """A result with a ``model``, its two ``species``, and ``notes``."""

    model: Model
    species: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def members(self) -> tuple[sp.Indexed, ...]:
        return tuple(state for state in map(self.model.state, self.species) if isinstance(state, sp.Indexed))

    @property
    def subjects(self) -> tuple[str, ...]:
        return self.species

    @property
    def residents_settle(self) -> bool:
        """False if it was not shown where each species settles alone. The conditions then hold only if they do."""
        return TAKEN_TO_SETTLE not in self.notes

    def closing(self, *remarks: str, subject: str = "These formulas hold") -> list[Block]:
        """The last paragraphs: what the result rests on, and then these remarks and the notes."""
        holds = [] if self.valid_if is sp.true else [Paragraph(*when(subject, self.valid_if))]
        return [*holds, *map(Paragraph, (*remarks, *self.notes))]


class ByName(Mapping[Any, sp.Expr]):
    """A mapping whose keys are species, or pairs of them, given by name or by symbol."""

    def __init__(self, keys: Iterable[Any], values: Iterable[sp.Expr]) -> None:
        self._entries = dict(zip(keys, values, strict=True))

    def __getitem__(self, key: Any) -> sp.Expr:
        name = tuple(map(name_of, key)) if isinstance(key, tuple) else name_of(key)
        if name not in self._entries:
            raise unknown_name(str(name), map(str, self._entries), "among the species of this result")
        return self._entries[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries)


@dataclass(frozen=True, repr=False, eq=False)
class Niche(AboutPair):
    """Chesson's measures for two species whose zero-growth isoclines are straight.

    With per capita growth r_i (1 - sum_j alpha_ij N_j) and b_ij = r_i alpha_ij, each species invades the other
    exactly when rho < kappa_1/kappa_2 < 1/rho.

    Attributes
    ----------
    rho
        Niche overlap, sqrt(b_12 b_21 / (b_11 b_22)).
    kappa, convention
        Fitness. "symmetric" is Chesson and Kuang's r_i/s_i, where b_12 = b_21; "general" is r_i/sqrt(b_ii b_ij).
    fitness_ratio
        kappa of the first species over kappa of the second.
    alpha
        ``alpha[i, j]`` is the effect of j on i.
    sensitivity, growth
        s_i = sqrt(b_ii), and r_i.
    coexistence
        The condition for mutual invasion, where ``valid_if`` holds.
    valid_if
        Each species grows alone and limits itself, neither helps the other, and each alone settles on its equilibrium
        with every eliminated state present. A note says if the last was not checked.
    absent, through
        The states held at zero, and those whose feedback alone is counted.
    """

    model: Model
    species: tuple[str, ...]
    rho: sp.Expr
    fitness_ratio: sp.Expr
    kappa: ByName
    alpha: ByName
    sensitivity: ByName
    growth: ByName
    coexistence: Boolean
    valid_if: Boolean
    convention: Literal["symmetric", "general"]
    notes: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    through: tuple[str, ...] | None = None

    @property
    def s(self) -> ByName:
        """``sensitivity``, under Chesson and Kuang's letter."""
        return self.sensitivity

    @property
    def is_neutral(self) -> bool:
        """Whether the two isoclines coincide, so that both invasion rates are zero."""
        return bool(self.rho == 1 and self.fitness_ratio == 1)

    def _subscripts(self) -> dict[str, str]:
        """1 and 2, or the indices themselves for members of a family."""
        indices = [name.partition("[")[2].rstrip("]") for name in self.species]
        return dict(zip(self.species, indices if all(indices) and len(set(indices)) == 2 else "12", strict=True))

    def quantities(self) -> dict[str, Mathematics]:
        at = self._subscripts()
        return {
            "rho": self.rho,
            "fitness_ratio": self.fitness_ratio,
            **{f"kappa_{at[name]}": value for name, value in self.kappa.items()},
            **{f"alpha_{at[i]}{at[j]}": value for (i, j), value in self.alpha.items()},
            "coexistence": self.coexistence,
        }

    def describe(self) -> list[Block]:
        at = self._subscripts()
        first, second = self.species
        kappa = {name: sp.Symbol(f"kappa_{at[name]}") for name in self.species}
        rows = [(sp.Symbol("rho"), self.rho), (kappa[first] / kappa[second], self.fitness_ratio)]
        rows += [(kappa[name], self.kappa[name]) for name in self.species]
        rows += [(sp.Symbol(f"alpha_{at[i]}{at[j]}"), value) for (i, j), value in self.alpha.items()]
        k, r, s, own, other, alpha = sp.symbols("kappa_i r_i s_i b_ii b_ij alpha_ij")
        if self.convention == "symmetric":
            rows += [(sp.Symbol(f"s_{at[name]}"), self.sensitivity[name]) for name in self.species]
            fitness = Paragraph("Feedback is symmetric, so fitness is Chesson and Kuang's: ", Steps(k, r / s), ".")
        else:
            general, effect = Steps(k, r / sp.sqrt(own * other)), Steps(other, r * alpha)
            fitness = Paragraph("Feedback is not symmetric, so fitness is ", general, ", with ", effect, ".")
        they = "They" if self.residents_settle else "If each settles alone, they"
        if self.through is not None:
            they = "By this feedback alone, they"
        blocks: list[Block] = [
            Paragraph(f"Niche overlap and fitness of {first} ({at[first]}) and {second} ({at[second]}):"),
            Equations([(name, with_number(value)) for name, value in rows]),
            fitness,
        ]
        if self.valid_if is not sp.false and self.is_neutral:
            blocks.append(Paragraph("Their isoclines coincide: both invasion rates are zero, which decides nothing."))
        elif self.valid_if is not sp.false:
            blocks.append(Paragraph(*when(f"{they} coexist", self.coexistence)))
        return blocks + self.closing()


@dataclass(frozen=True, repr=False, eq=False)
class Outcomes(AboutPair, Mapping[str, Boolean]):
    """Each outcome with its condition. No two hold at once; on a boundary between them, none does.

    For species N1 and N2 the keys are "N1 wins", "N2 wins", "coexistence" and "priority effect", and "neither
    persists" where that can happen. ``absent`` names the states that were held at zero.
    """

    model: Model
    species: tuple[str, ...]
    conditions: Mapping[str, Boolean]
    valid_if: Boolean = sp.true
    notes: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()

    @property
    def outcome(self) -> str | None:
        """The outcome that is certain for this model, if one is."""
        certain = [name for name, condition in self.conditions.items() if condition is sp.true]
        return certain[0] if certain and self.valid_if is sp.true and self.residents_settle else None

    def __getitem__(self, name: str) -> Boolean:
        if name not in self.conditions:
            raise unknown_name(name, self.conditions, "an outcome")
        return self.conditions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.conditions)

    def __len__(self) -> int:
        return len(self.conditions)

    def quantities(self) -> dict[str, Mathematics]:
        return dict(self.conditions)

    def in_words(self) -> str:
        """The certain outcome, with a winner's number beside its name."""
        numbered = {f"{name} wins": f"species {at} wins ({name} wins)" for at, name in enumerate(self.species, start=1)}
        return numbered.get(str(self.outcome), str(self.outcome))

    def describe(self) -> list[Block]:
        possible = [(name, condition) for name, condition in self.items() if condition is not sp.false]
        blocks: list[Block]
        if self.outcome is not None:
            blocks = [Paragraph(f"Outcome: {self.in_words()}.")]
        elif possible:
            always = "always" if self.valid_if is sp.true else "throughout the range given below"
            always = always if self.residents_settle else "if the residents settle"
            rows = [(name, always if condition is sp.true else condition) for name, condition in possible]
            blocks = [Table(("Outcome", "Condition"), rows)]
        else:
            blocks = [Paragraph("An invasion rate is exactly zero, so invasion does not decide the outcome.")]
        return blocks + self.closing(subject="These conditions hold")
