"""Whether a few species of an indexed model, the rest being absent, obey the same model at a smaller size."""

import itertools

import sympy as sp

from symbolic_eco.algebra.sums.fixed_size import plain_member, values_of
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import axes, family_name, sizes
from symbolic_eco.model.model import Model


def require_independent_of_absent(model: Model, size: sp.Symbol) -> None:
    """Raises unless each two of three members obey the model for two."""
    bare = model.replace(values={}, assume=())
    counts = dict.fromkeys(sizes(model), sp.S.One)
    two, three = (bare.expand({**counts, size: count}) for count in (2, 3))
    for kept in itertools.combinations((1, 2, 3), 2):
        renamed = _renumbering(model, {**counts, size: sp.Integer(3)}, size, kept)
        for state, rate in three.rates.items():
            if (own := state.xreplace(renamed)) != 0 and sp.expand(rate.xreplace(renamed) - two.rates[own]) != 0:
                raise AnalysisError(
                    f"In this model two species alone depend on {size}, on their places in the list, or on parameters "
                    f"of absent species, so they do not obey the model with {size} = 2. Write such a term as a "
                    "parameter of its own and give its value, or expand the model at its full size and use niche or "
                    "outcomes."
                )


def _renumbering(
    model: Model, counts: dict[sp.Symbol, sp.Integer], size: sp.Symbol, kept: tuple[int, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """The members that are kept become the first and second. The other has no density, and unknown parameters."""
    states = set(map(family_name, model.states))
    renamed = {}
    for family, spans in axes(model).items():
        for place in itertools.product(*(values_of(span, counts) for span in spans)):
            moved = [
                at if last != size else kept.index(at) + 1 if at in kept else 0
                for at, (_, last) in zip(place, spans, strict=True)
            ]
            old, new = (plain_member(family, *map(sp.Integer, subscripts)) for subscripts in (place, moved))
            renamed[old] = sp.S.Zero if 0 in moved and family.name in states else new
    return renamed
