"""Linear constraints on positive unknowns, solved in exact fractions."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq, fmpq_mat

Constraints = Sequence[Sequence[Any]]


def solve_inequalities(size: int, equal: Constraints = (), at_least: Constraints = ()) -> list[Any] | None:
    """Positive numbers that meet every constraint, or None if none do. A constraint ends with its right-hand side.

    Writing x = (1 + u)/(1 + s) with u, s >= 0 leaves no strict inequality. The dual simplex method then finds such a
    point, and cannot loop because it always takes the variable of least index (Bland's rule).
    """
    rows = [[*row[:-1], -row[-1]] for row in (*at_least, *equal, *([-c for c in row] for row in equal))]
    if not rows:
        return [fmpq(1)] * size
    # Each row gives a basic variable, at first a constraint's slack, in terms of the others and then a constant.
    tableau, last = fmpq_mat([[*row, sum(row)] for row in rows]), size + 1
    others, basic = list(range(last)), list(range(last, last + len(rows)))
    while negative := [i for i in range(len(rows)) if tableau[i, last] < 0]:
        i = min(negative, key=basic.__getitem__)
        if not (raising := [j for j in range(last) if tableau[i, j] > 0]):
            return None
        j = min(raising, key=others.__getitem__)
        column = fmpq_mat([[tableau[k, j] + int(k == i)] for k in range(len(rows))])
        tableau -= column * fmpq_mat([[tableau[i, k] - int(k == j) for k in range(last + 1)]]) / tableau[i, j]
        basic[i], others[j] = others[j], basic[i]
    values = [1 + (tableau[basic.index(at), last] if at in basic else fmpq(0)) for at in range(last)]
    return [value / values[-1] for value in values[:-1]]
