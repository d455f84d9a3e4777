import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.errors import ModelError, OutOfTime


def forever():
    while True:
        try:
            sum(range(100))
        except Exception:  # as SymPy has in places
            continue


def test_endless_work_is_stopped_with_a_timeout_error():
    with pytest.raises(TimeoutError, match="timeout="):
        Budget(0.05).run(forever)


def test_endless_work_is_stopped_outside_the_main_thread():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda name: Budget(0.05).attempt(forever, name), "ab")) == ["a", "b"]


def test_an_inner_budget_cannot_outlast_the_outer():
    with pytest.raises(OutOfTime):
        Budget(0.05).run(lambda: Budget(1000).run(forever))


def test_outer_work_goes_on_after_an_inner_budget_ends():
    assert Budget(60).run(lambda: Budget(0.02).attempt(forever, 1) + 1) == 2


def test_no_interruption_arrives_after_the_work_has_ended():
    def brief():
        return sum(range(20_000)) > 0

    results = [Budget(0.0004).attempt(brief, True) and brief() for _ in range(200)]
    assert results == [True] * 200


def test_ctrl_c_passes_through():
    def interrupted():
        threading.Timer(0.02, _thread.interrupt_main).start()
        forever()

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("Ctrl-C reaches the main thread only")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl-C
    try:
        with pytest.raises(KeyboardInterrupt):
            Budget(60).run(interrupted)
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("seconds", [-1, float("nan"), "10"])
def test_a_bad_timeout_is_refused(seconds):
    with pytest.raises(ModelError, match="timeout"):
        Budget(seconds)
