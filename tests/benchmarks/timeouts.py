"""How long hard calls go on after their timeout, and after Ctrl-C."""

import _thread
import threading
import time
from contextlib import suppress

from peers import symbolic_lotka_volterra
from timing import show

import symbolic_eco as se

SECONDS = 0.5
WEB = """
dR/dt = R*(r*(1 - R/K) - a*N/(1 + h*R + w*N) - b*P/(1 + g*R^2))
dN/dt = N*(e*a*R/(1 + h*R + w*N) - m - q*N - c*P/(1 + k*N))
dP/dt = P*(f*b*R/(1 + g*R^2) + u*c*N/(1 + k*N) - d - s*P)
"""


def calls():
    web, seven = se.Model.parse(WEB), symbolic_lotka_volterra(7)
    fixed = web.subs({p: 1 + at / 7 for at, p in enumerate(web.parameters) if p.name != "K"})
    families, lines = se.load("chesson-kuang-indexed"), se.load("chesson-kuang")
    return {
        "equilibria, saturating web": lambda t: se.equilibria(web.replace(), timeout=t),
        "stability, 7 species": lambda t: se.stability(seven, se.equilibrium(seven, timeout=t), timeout=t).condition,
        "thresholds in symbols": lambda t: se.thresholds(web.replace(), "K", timeout=t),
        "thresholds in numbers": lambda t: se.thresholds(fixed.replace(), "K", timeout=t),
        "verify, degree 960": lambda t: se.verify("x^960 + y^960 + z^960 >= 3*(x*y*z)^320", timeout=t),
        "niche, any size": lambda t: se.niche(families.replace(), "N[j]", "N[k]", timeout=t),
        "find_lyapunov": lambda t: se.find_lyapunov(lines.replace(), timeout=t),
        "simulate": lambda t: se.simulate(se.Model.parse("dN/dt = N*(2 + sin(t) - N)"), [1], 1e9, timeout=t),
        "report": lambda t: se.report(web.replace(), timeout=t),
    }


def overrun(call, by_ctrl_c):
    timer = threading.Timer(SECONDS, _thread.interrupt_main if by_ctrl_c else tuple)
    started = time.perf_counter()
    with suppress(se.OutOfTime, KeyboardInterrupt):
        timer.start()
        try:
            call(None if by_ctrl_c else SECONDS)
        finally:
            timer.cancel()
    return max(time.perf_counter() - started - SECONDS, 0)


def main():
    for name, call in calls().items():
        late = [overrun(call, by_ctrl_c) for by_ctrl_c in (False, False, True)][1:]  # the first run loads modules
        show(f"{name}: after a timeout, after Ctrl-C", f"{late[0]:.2f}, {late[1]:.2f} s", "<= 1 s", max(late) <= 1)


if __name__ == "__main__":
    main()
