"""Functions of one point that have no closed form. They run as Python, compile under Numba, and go into exported code.

So they keep to the small part of Python that ``write/export/translation.py`` turns into C and R.
"""

import math

ROUNDING = 2.0**-52
MAX_STEPS = 2200  # halving alone crosses the whole range of doubles in fewer
TINY = 2.0**-1022


def lambert_w(x: float, branch: int) -> float:
    """The real w with w exp(w) = x: at least -1 on branch 0, at most -1 on branch -1. NaN where there is none."""
    if not x >= -1 / math.e or (branch != 0 and x > 0):
        return math.nan
    if x == 0 or x == math.inf:
        return x if branch == 0 else -math.inf
    if x < -0.25:
        p = math.sqrt(max(2 * (math.e * x + 1), 0.0)) * (1 if branch == 0 else -1)
        w = -1 + p * (1 + p * (-1.0 / 3 + p * (11.0 / 72 - p * 43 / 540)))
        if abs(p) < 1e-3:
            return w
    elif branch == 0:
        w = math.log1p(x) * (0.8 if x > 1 else 1.0)
    else:
        w = math.log(-x) - math.log(-math.log(-x))
    for _ in range(12):
        # Newton's method on w + log(w) = log(x), which cannot overflow.
        logarithm = math.log(x / w) if abs(w) < 100 else math.log(abs(x)) - math.log(abs(w))
        step = w * (logarithm - w) / (1 + w)
        w = w + step
        if abs(step) <= 4 * ROUNDING * abs(w):
            return w
    return w


def close_in(work: list[float], degree: int, low: float, high: float, rising: float) -> float:
    """A monic polynomial's root by Newton's method, with a bisection whenever it would leave the bracket."""
    x = 0.0 if low < 0 and high > 0 else 0.5 * (low + high)
    for _ in range(MAX_STEPS):
        value, slope = 1.0, 0.0
        for at in range(1, degree + 1):
            slope, value = slope * x + value, value * x + work[at]
        if value * rising > 0:
            high = x
        else:
            low = x
        newton = x - value / slope if slope != 0 else math.nan
        following = newton if low < newton and newton < high else 0.5 * (low + high)
        if abs(newton - x) <= ROUNDING * abs(x) or following <= low or following >= high:
            return x
        x = following
    return math.nan


def real_roots(work: list[float], length: int) -> list[float]:
    """The distinct real roots of a polynomial. Its coefficients, highest power first, fill the first quarter of work.

    The last quarter gets the count of roots, then the roots in rising order, then NaN. A polynomial is monotone
    between the roots of its derivative, so each derivative's roots bracket those of the one before. A turning point at
    which the value is lost in rounding counts as one multiple root.
    """
    given, turns, found = length, 2 * length, 3 * length
    first, count = length, 0
    for at in range(length):
        work[given + at], work[found + at] = work[at], math.nan
        if first == length and work[at] != 0:
            first = at
    for at in range(length):
        if first == length or not abs(work[at]) < math.inf:
            return work
    for degree in range(1, length - first):
        bound = 0.0
        for at in range(1, degree + 1):
            work[at] = work[given + first + at] / work[given + first]
            for higher in range(degree + 1, length - first):
                work[at] = work[at] * (higher - at) / higher
            bound = max(bound, 4 * abs(work[at]) ** (1.0 / at) + TINY)
        for at in range(count):
            work[turns + at], work[found + at + 1] = work[found + at + 1], math.nan
        last, count = count, 0
        low, before = -bound, (-1.0) ** degree
        for turn in range(last + 1):
            high, side = bound, 1.0
            if turn < last:
                high, value, size = work[turns + turn], 1.0, 1.0
                for at in range(1, degree + 1):
                    value, size = value * high + work[at], size * abs(high) + abs(work[at])
                side = 0.0 if abs(value) <= ROUNDING * degree * size else 1.0 if value > 0 else -1.0
            if before != 0 and side != before:
                count = count + 1
                work[found + count] = high if side == 0 else close_in(work, degree, low, high, side)
            low, before = high, side
    work[found] = count
    return work
