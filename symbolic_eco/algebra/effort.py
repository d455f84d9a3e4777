"""Effort counted in steps of work, so that what is tried does not depend on the machine or its load.

The operations that everything else is built from call ``spend``. A step is about a microsecond's work on a
laptop, but only the count matters. It must not depend on the clock, on the order of a set, or on earlier calls.
"""

import math
import threading
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from symbolic_eco.errors import OutOfTime

P = ParamSpec("P")
T = TypeVar("T")
U = TypeVar("U")

MILLION = 1_000_000


class TooLarge(OutOfTime):
    """An expression has grown past what one uninterruptible operation may take on."""

    def __init__(self) -> None:
        super().__init__("The expressions grow too large. Give some parameters values.")


class _Spent(BaseException):
    """Not an ``Exception``, so that no broad handler takes it."""


class _Meter(threading.local):
    spent: float = 0
    limit: float = math.inf


_meter = _Meter()


def spend(steps: int) -> None:
    """Count work that is about to be done, and end the first ``within`` to run out."""
    _meter.spent = spent = _meter.spent + steps
    if spent > _meter.limit:
        _meter.spent = _meter.limit  # so that one large charge comes to the same as many small ones
        raise _Spent


def steps_spent() -> int:
    """All that this thread has counted so far."""
    return int(_meter.spent)


def steps_left() -> float:
    """For work that counts afterwards, and so must be told when to stop."""
    return _meter.limit - _meter.spent


def within(steps: float, work: Callable[[], T], otherwise: U) -> T | U:
    """Return ``work()``, or ``otherwise`` if it takes more than this many steps or grows too large."""
    outer, own = _meter.limit, _meter.spent + (steps if math.isinf(steps) else int(steps))
    try:
        _meter.limit = min(outer, own)
        return work()
    except _Spent:
        if outer <= own:
            raise
        return otherwise
    except TooLarge:
        return otherwise
    finally:
        _meter.limit = outer


def uncounted(work: Callable[[], T]) -> T:
    """For bounded work whose result an object keeps: the first to ask must pay no more than the next."""
    spent, limit = _meter.spent, _meter.limit
    try:
        _meter.limit = math.inf
        return work()
    finally:
        _meter.spent, _meter.limit = spent, limit


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """A cache that charges for a remembered answer what it first cost, so that earlier calls change no count."""

    @lru_cache(maxsize=4096)
    def entry(*arguments: Hashable, **options: Hashable) -> dict[None, tuple[T, int]]:
        return {}

    @wraps(function)
    def cached(*arguments: P.args, **options: P.kwargs) -> T:
        return kept(entry(*arguments, **options), None, lambda: function(*arguments, **options))  # type: ignore[arg-type]

    return cached


def kept(cache: dict[Any, Any], key: Hashable, work: Callable[[], T]) -> T:
    """``work()``, done once for this key. Each use is charged alike, so that earlier calls change no later answer."""
    if key in cache:
        spend(cache[key][1])
    else:
        before = steps_spent()
        cache[key] = work(), steps_spent() - before
    return cache[key][0]
