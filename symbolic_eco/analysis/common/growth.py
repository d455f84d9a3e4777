"""Growth factors of a map as growth rates."""

import sympy as sp

from symbolic_eco.model.model import Model


def has_exponential_factor(factor: sp.Expr) -> bool:
    return any(isinstance(part, sp.exp) for part in sp.Mul.make_args(factor))


def log_of(factor: sp.Expr) -> sp.Expr:
    """The log of a growth factor, with exponentials undone."""
    parts = sp.Mul.make_args(factor)
    rest = sp.Mul(*(part for part in parts if not isinstance(part, sp.exp)))
    return sp.Add(*(part.exp for part in parts if isinstance(part, sp.exp))) + sp.log(rest)


def net_growth(model: Model, per_capita: sp.Expr) -> sp.Expr:
    """What has the sign of the growth rate. In a map: the log of an exponential factor, and any other less one."""
    if not model.discrete:
        return per_capita
    return log_of(per_capita) if has_exponential_factor(per_capita) else per_capita - 1
