"""Timing and reporting for the benchmarks. Each figure is a ratio against a peer in the same run."""

import sys
import time

import psutil


def best_time(work, repeats=3, before=lambda: None):
    """The shortest of several runs, in seconds. ``before`` runs outside the clock, to empty a cache for one."""
    times = []
    for _ in range(repeats):
        before()
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_megabytes():
    memory = psutil.Process().memory_info()
    if hasattr(memory, "peak_wset"):
        return memory.peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def show(what, figure, target="", met=None):
    """Print one line of results."""
    mark = {None: "", True: "met", False: "MISSED"}[met if met is None else bool(met)]
    print(f"{what:<72} {figure:>14}  {target:<16} {mark}".rstrip(), flush=True)
