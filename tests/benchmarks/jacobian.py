"""The Jacobian of a food web with saturating responses, beside SymPy's ``Matrix.jacobian``."""

import random
from pathlib import Path

import sympy as sp
from sympy.core.cache import clear_cache
from timing import best_time, show

import symbolic_eco as se

WEB_12 = Path(__file__).resolve().parents[3] / "shared" / "models" / "web-12.eco"


def web(count, producers=40, diet=4):
    draw = random.Random(0)
    B = sp.symbols(f"B0:{count}", nonnegative=True)
    r, K, h, e, m = sp.symbols("r K h e m", positive=True)
    growth = [r * (1 - B[i] / K) if i < producers else -m for i in range(count)]
    for i in range(producers, count):
        prey = draw.sample(range(i), diet)
        saturation = 1 + h * sum(B[j] for j in prey)
        for j in prey:
            attack = sp.Rational(draw.randint(20, 99), 100) / saturation
            growth[i] += e * attack * B[j]
            growth[j] -= attack * B[i]
    return se.Model({state: state * rate for state, rate in zip(B, growth, strict=True)})


def main():
    cases = {"A web of 200 states": web(200)} | ({"web-12.eco": se.load(WEB_12)} if WEB_12.exists() else {})
    for name, model in cases.items():
        rates = sp.Matrix(list(model.rates.values()))
        ours = best_time(lambda model=model: se.jacobian(model, timeout=None), 2, clear_cache)
        theirs = best_time(lambda model=model, rates=rates: rates.jacobian(model.states), 2, clear_cache)
        show(f"{name}: {ours:.2f} s; SymPy's time over ours", f"{theirs / ours:.1f}", ">= 2", theirs / ours >= 2)


if __name__ == "__main__":
    main()
