"""Effort counted in steps of work, so that what is tried does not depend on the machine or its load.

The operations that everything else is built from call ``spend``. A step is about a microsecond's work on a
laptop, but only the count matters.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

MILLION = 1_000_000


@dataclass(eq=False)
class _Allowance:
    left: int


class _Spent(BaseException):
    """Not an ``Exception``, so that no broad handler takes it."""

    def __init__(self, allowance: _Allowance) -> None:
        self.allowance = allowance


class _Open(threading.local):
    allowances: tuple[_Allowance, ...] = ()


_open = _Open()


def spend(steps: int) -> None:
    """Count work that is about to be done, and end the outermost ``within`` that cannot afford it."""
    for allowance in _open.allowances:
        if steps > allowance.left:
            raise _Spent(allowance)
    for allowance in _open.allowances:
        allowance.left -= steps


def within(steps: float, work: Callable[[], T], otherwise: U) -> T | U:
    """Return ``work()``, or ``otherwise`` if it takes more than this many steps."""
    outer, allowance = _open.allowances, _Allowance(int(steps))
    try:
        _open.allowances = (*outer, allowance)
        return work()
    except _Spent as spent:
        if spent.allowance is not allowance:
            raise
        return otherwise
    finally:
        _open.allowances = outer
