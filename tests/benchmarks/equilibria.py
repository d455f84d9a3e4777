"""All equilibria with every parameter a symbol, beside SymPy's own solvers; and the time to import."""

import subprocess
import sys

import sympy as sp
from peers import linsolve_per_set, symbolic_lotka_volterra
from sympy.core.cache import clear_cache
from timing import best_time, peak_megabytes, show

import symbolic_eco as se
from symbolic_eco.algebra.budget import Budget

PATIENCE = 20  # seconds given to sympy.solve


def read_out(model):
    """On a copy of the model, so that nothing is remembered from the run before."""
    found = se.equilibria(model.replace())
    assert found.complete
    return [[equilibrium[state] for state in model.states] for equilibrium in found]


def start_up(statement):
    return best_time(lambda: subprocess.run([sys.executable, "-c", statement], check=True), repeats=7)


def main():
    four = symbolic_lotka_volterra(4)
    cases = [
        ("Lotka-Volterra, 4 species", four, 15),
        ("Lotka-Volterra, 5 species", symbolic_lotka_volterra(5), 2),
        ("Chesson-Kuang, 2 + 2 + 2 states", se.load("chesson-kuang"), 2),
    ]
    ours = [best_time(lambda model=model: read_out(model), 5, clear_cache) for _, model, _ in cases]
    memory = peak_megabytes()
    loop = best_time(lambda: linsolve_per_set(four), 3, clear_cache)
    show("linsolve per set of species, 4 species", f"{loop:.3f} s")
    for (name, _, target), seconds in zip(cases, ours, strict=True):
        show(
            f"{name}: {seconds:.3f} s; that loop over ours",
            f"{loop / seconds:.1f}",
            f">= {target}",
            loop / seconds >= target,
        )
    show("peak memory after all three", f"{memory:.0f} MB", "< 500", memory < 500)

    def solve():
        return sp.solve(list(four.rates.values()), four.states)

    seconds = best_time(lambda: Budget(PATIENCE).attempt(solve, None), 1)
    show("sympy.solve, 4 species", f"over {PATIENCE} s" if seconds >= PATIENCE else f"{seconds:.1f} s")

    sympy_alone = start_up("import sympy")
    ratio = start_up("import symbolic_eco") / sympy_alone
    show("import symbolic_eco over import sympy", f"{ratio:.2f}", "<= 1.5", ratio <= 1.5)
    ratio = start_up("from symbolic_eco import Model, equilibria, niche, stability") / sympy_alone
    show("the same, with Model and the analyses loaded", f"{ratio:.2f}")


if __name__ == "__main__":
    main()
