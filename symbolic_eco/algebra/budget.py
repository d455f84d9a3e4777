"""The user's ``timeout=``, which is the only clock. It holds on every platform and in every thread.

Signals work only in the main thread of a Unix process, and SymPy never checks a clock. So a watching thread raises
an exception inside the working thread, much as Ctrl-C does. That cannot stop one long call into C: callers of FLINT
bound the size of each call, and Z3 works in a thread of its own. Optional steps are capped by ``effort``.
"""

import ctypes
import gc
import math
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from types import FrameType
from typing import TypeVar

from symbolic_eco.errors import ModelError, OutOfTime

T = TypeVar("T")

DEFAULT_TIMEOUT = 30.0
_RETRY_SECONDS = 0.05  # a finaliser may swallow the exception, so it is raised until the work ends
_PROGRESS_AFTER_SECONDS = 2.0
_DELICATE_FILES = (__file__, threading.__file__, weakref.__file__, weakref.WeakSet.add.__code__.co_filename)


class _Expired(BaseException):
    """Not an ``Exception``, so that no broad handler inside SymPy takes it."""


class _Alarm:
    """Interrupts the thread that made it, from ``deadline`` on, for as long as that is inside ``guard``.

    Being on the stack is what arms it, so no Ctrl-C can leave it armed.
    """

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self._worker = threading.get_ident()
        self._ringing = threading.Lock()
        self._unfinished = threading.Lock()
        self._unfinished.acquire()

    def guard(self, work: Callable[[], T]) -> T:
        try:
            threading.Thread(target=self._watch, name="symbolic_eco budget", daemon=True).start()
            return work()
        finally:
            with self._ringing:
                self._unfinished.release()

    def _watch(self) -> None:
        pause = min(max(self.deadline - time.monotonic(), 0.0), threading.TIMEOUT_MAX)
        while not self._unfinished.acquire(timeout=pause):
            with self._ringing:
                frames = list(_callers(sys._current_frames().get(self._worker)))
                alarms = list(map(_alarm_of, frames))
                if self not in alarms or not self._unfinished.locked():
                    return
                if _can_interrupt(frames[: alarms.index(self) + 1]):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._worker), ctypes.py_object(_Expired))
                del frames
            pause = _RETRY_SECONDS


def _callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


def _alarm_of(frame: FrameType) -> _Alarm | None:
    return frame.f_locals.get("self") if frame.f_code is _Alarm.guard.__code__ else None


def _outer_deadline() -> float:
    alarm = next(filter(None, map(_alarm_of, _callers(sys._getframe(1)))), None)
    return alarm.deadline if alarm else math.inf


def _can_interrupt(frames: list[FrameType]) -> bool:
    """An interrupted import leaves half a module; an interrupted finaliser or ctypes conversion misreports it."""
    collectors = [getattr(callback, "__code__", None) for callback in gc.callbacks]
    return frames[0].f_code.co_filename not in _DELICATE_FILES and not any(
        code in collectors or "importlib._bootstrap" in code.co_filename or code.co_name in ("__del__", "from_param")
        for code in (frame.f_code for frame in frames)
    )


class Budget:
    """``seconds`` from now, and never more than is left to the ``run`` that this one is made in. None is no limit."""

    def __init__(self, seconds: float | None = DEFAULT_TIMEOUT) -> None:
        if seconds is not None and (isinstance(seconds, str) or not seconds >= 0):
            raise ModelError(f"timeout must be a number of seconds, 0 or more, or None for no limit; got {seconds!r}.")
        self.seconds = math.inf if seconds is None else float(seconds)
        self.deadline = min(time.monotonic() + self.seconds, _outer_deadline())

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def run(self, work: Callable[[], T], what: str = "The calculation") -> T:
        """Return ``work()``, or raise ``OutOfTime`` when the budget ends first.

        Whatever is returned or raised after that is thrown away, since a library may have swallowed the interruption.
        When an outer ``run`` ends, only that one hears of it: no inner step can go on to a different answer.
        """
        outer = _outer_deadline()
        if self.deadline >= outer:
            return work()
        try:
            if not self.expired:
                answer = _Alarm(self.deadline).guard(work)
                if not self.expired:
                    return answer
        except _Expired:
            pass
        except Exception:
            if not self.expired:
                raise
        if time.monotonic() >= outer:
            raise _Expired
        raise OutOfTime(f"{what} did not finish in the time allowed. Pass a larger timeout=, or fix some parameters.")

    def attempt(self, work: Callable[[], T], otherwise: T) -> T:
        """Return ``work()``, or ``otherwise`` when the budget ends first."""
        try:
            return self.run(work)
        except OutOfTime:
            return otherwise


def progress(items: Iterable[T], what: str, total: int | None = None) -> Iterator[T]:
    """Yield ``items``, with a progress bar on a terminal or in a notebook once the work has proved long."""
    started = time.monotonic()
    remaining = iter(items)
    for done, item in enumerate(remaining, start=1):
        yield item
        if time.monotonic() - started > _PROGRESS_AFTER_SECONDS:
            from tqdm import tqdm

            hidden = False if "ipykernel" in sys.modules else None  # None: hidden unless stderr is a terminal
            yield from tqdm(remaining, desc=what, total=total, initial=done, leave=False, disable=hidden)
