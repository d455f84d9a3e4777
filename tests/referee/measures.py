"""Checks of the results that no report holds. Each yields None for a statement that holds, or the evidence."""

import itertools

import numpy as np
import sympy as sp
from referee.evidence import compared
from scipy.optimize import root

from symbolic_eco.referee.attraction import orbit, scattered
from symbolic_eco.referee.equilibria import check_equilibrium, feasible_points, resting_point
from symbolic_eco.referee.formulas import Formulas, Unclear, mp


def number(formula):
    return float(Formulas([formula], ()).precisely({})[0])


def held_absent(result):
    if hasattr(result, "absent"):
        return set(result.absent)
    lists = (note.removeprefix("Held absent: ").partition(".")[0] for note in result.notes if "Held absent: " in note)
    return {name for names in lists for name in names.split(", ")}


def anywhere(seen, count=3):
    """Points of the domain with every state present."""
    return scattered(seen.system, np.full(seen.system.size, 0.7), count)


def eigenvalues(seen, result):
    point = resting_point(seen.system, result.equilibrium, {})
    matrix = seen.system.slopes(point)[: seen.system.size] + seen.model.discrete * np.eye(seen.system.size)
    if len(result.eigenvalues) == len(matrix) and np.isfinite(matrix).all():
        said = [complex(value.evalf(12)) for value in result.eigenvalues]
        yield compared("The characteristic polynomial", np.poly(said), np.poly(matrix), 1e-5)


def niche(seen, result):
    if result.valid_if is sp.true:
        found = seen.overlap_and_ratio(result.species, held_absent(result))
        yield compared("(rho, fitness ratio)", [number(result.rho), number(result.fitness_ratio)], found)


def carroll(seen, result):
    if result.valid_if is sp.true:
        shares = [1 - rare / alone for alone, rare in seen.rates_when_rare(result.species, held_absent(result))]
        yield compared("The sensitivities", list(map(number, result.sensitivity.values())), shares)
        found = 1 - np.sqrt(np.prod(shares)), np.sqrt(max(shares) / min(shares))
        yield compared("(ND, RFD)", [number(result.niche_difference), number(result.fitness_difference)], found)


def spaak_de_laender(seen, result):
    if result.valid_if is not sp.true:
        return
    pair, absent, conversion = result.species, held_absent(result), number(result.conversion)
    differences = [number(result.niche_difference[name]) for name in pair]
    yield compared("|1 - N| of the second", abs(1 - differences[1]), abs(1 - differences[0]), 1e-5)
    for at, (alone, rare) in enumerate(seen.rates_when_rare(pair, absent)):
        name, other = pair[at], pair[1 - at]
        converted = seen.held(name, conversion ** (1 - 2 * at) * float(seen.home(other, {name, *absent})[other]))
        crowded = seen.rate(name, converted.home(name, {other, *absent}))
        said = differences[at], number(result.fitness_difference[name])
        yield compared(f"(N, F) of {name}", said, [(rare - crowded) / (alone - crowded), crowded / alone], 1e-5)


def saavedra(seen, result):
    r, A = (np.array([[number(entry) for entry in row] for row in m.tolist()]) for m in (result.growth, result.matrix))
    everyone = set(seen.states) - held_absent(result)
    together = [point for point in seen.points if seen.present(point) == everyone]
    for point in together[:1]:
        yield compared("r", r[:, 0], A @ [float(point[name]) for name in result.species])
        yield None if result.feasible is sp.true else f"{seen.system.shown(point)} is said not to be feasible."
    unit = A / np.linalg.norm(A, axis=0)
    if abs(np.linalg.det(unit)) > 1e-6:
        centre, directions = unit.sum(axis=1), np.random.default_rng(0).normal(size=(len(A), 200_000))
        angle = np.degrees(np.arccos(min(1, centre @ r[:, 0] / np.linalg.norm(centre) / np.linalg.norm(r))))
        yield compared("theta + 1", number(result.theta) + 1, angle + 1, 1e-5)
        share = (np.linalg.solve(A, directions) > 0).all(axis=0).mean() * 2 ** len(A)
        yield compared("omega + 1", number(result.omega) + 1, share + 1, 0.02)


def reduce(seen, reduced):
    kept = list(map(str, reduced.states))
    gone = [name for name in seen.states if name not in kept]
    formulas = Formulas([reduced.holds_if, *(reduced.resolve(reduced[n]) for n in gone), *reduced.rates.values()], kept)
    for row in anywhere(seen, 8):
        point = seen.system.named(row)
        holds, *numbers = formulas.precisely(point)
        if holds:
            point |= dict(zip(gone, numbers, strict=False))
            full = dict(zip(seen.states, map(float, seen.system.steps.precisely(point)), strict=True))
            if seen.system.totals:  # a state that the total fixes need not rest
                yield compared("The totals", 0, list(map(float, seen.system.rest.precisely(point)[len(full) :])))
                yield compared("The reduced rates", list(map(float, numbers[len(gone) :])), [full[n] for n in kept])
                return
            resting = [float(point[name]) * seen.model.discrete for name in gone]
            yield compared(
                "The reduced rates", [*resting, *map(float, numbers[len(gone) :])], [full[n] for n in gone + kept]
            )
            return


def invasion_graph(seen, graph):
    species = set(graph.species)
    for point in seen.points if graph.complete else ():
        community = seen.present(point) & species
        if community not in graph.communities:
            yield f"The community at {seen.system.shown(point)} is missing."
        elif [seen.present(other) for other in seen.points].count(seen.present(point)) == 1:
            said = graph.invasion_rates[graph.communities.index(community)]
            for at, name in enumerate(graph.species):
                if name not in community and np.isfinite(said[at]):
                    yield compared(
                        f"The rate of {name} at {seen.system.shown(point)}", said[at], seen.rate(name, point)
                    )
    if graph.permanent.status == "proved":
        traps = [point for point in seen.stable() if not species <= seen.present(point)]
        yield f"It is said to be permanent, but {seen.system.shown(traps[0])} is stable." if traps else None


def assemble(seen, assembly):
    missing = {name for step in assembly.steps for name in step.arrivals}
    if assembly.start.after is None or len(missing) > 1 or not assembly.steps:
        return
    for step, absent in ((assembly.start, missing), (assembly.steps[0], ())):
        stable = [seen.system.row(point) for point in seen.stable(absent)]
        if step.status == "none":
            yield f"No equilibrium is said to be stable, but {stable[0]} is." if stable else None
        elif step.status in ("settled", "repelled"):
            yield from check_equilibrium(seen.trials, step.after, {})
            point = resting_point(seen.system, step.after, {})
            growth = seen.growth(point, set(seen.states) - set(absent))
            yield f"The outcome {seen.system.shown(point)} is unstable." if growth > 0 else None
            if step is not assembly.start or not seen.system.has_inflow.any():
                for row in stable if step.status == "settled" else ():
                    yield compared("The only stable equilibrium", seen.system.row(point), row)


def indirect_effects(seen, result):
    """Each species' per capita growth is pressed a little, and the equilibrium is found again."""
    yield from check_equilibrium(seen.trials, result.equilibrium, {})
    row = seen.system.row(resting_point(seen.system, result.equilibrium, {}))
    places = [seen.states.index(name) for name in result.species]
    if seen.system.totals or seen.system.real.any():
        raise Unclear("a press would leave the domain")

    def pressed(press):
        def growth(densities):
            moved = row.copy()
            moved[places] = densities
            return np.array(seen.system.rest.at(moved.tolist()))[places] / densities + press

        return root(growth, row[places], tol=1e-14).x

    found = np.array([(pressed(press) - pressed(-press)) / 2e-6 for press in 1e-6 * np.eye(len(places))]).T
    scale = np.abs(found).max()
    said = np.array(list(map(number, result.matrix))).reshape(found.shape)
    yield compared("The net effects, scaled and plus 1,", said / scale + 1, found / scale + 1, 1e-3)
    for (i, a), (j, b) in itertools.product(enumerate(result.species), repeat=2):
        if result.sign(a, b) is not None and abs(found[i, j]) > 1e-3 * scale:
            yield compared(f"The sign of the effect of {b} on {a}", result.sign(a, b), np.sign(found[i, j]))


def find_lyapunov(seen, result):
    if result.function is None or result.derivative is None:
        return
    system, height = seen.system, seen.system.formulas([result.function])
    if len(points := anywhere(seen)):
        (levels, slopes), changes = height.with_slopes(points, system.size), system.rest.on(points)[:, : system.size]
        found = (height.on(points + changes) - levels)[:, 0] if system.discrete else (slopes[:, 0] * changes).sum(1)
        yield compared("The change of V", system.formulas([result.derivative]).on(points)[:, 0], found)
    if result.globally_stable and result.valid_if is sp.true:
        for start in anywhere(seen, 2):
            if (path := orbit(seen.system, start, 5, rtol=1e-9)) is not None and np.isfinite(
                levels := height.on(path)
            ).all():
                rises = np.diff(levels[:, 0]).max() > 1e-6 * (1 + np.abs(levels).max())
                yield f"V rises along the orbit from {start}." if rises else None


check_lyapunov = find_lyapunov


def change_variables(seen, changed):
    """The last state x has become share = x/(1 + x)."""
    names = list(map(str, changed.states))
    for row in anywhere(seen, 1):
        x, rates = row[-1], seen.system.steps.at(row.tolist())
        found = rates[-1] / (1 + rates[-1]) if seen.model.discrete else rates[-1] / (1 + x) ** 2
        said = Formulas([changed.rates[changed["share"]]], names).precisely(
            {**seen.system.named(row), "share": mp.mpf(x / (1 + x))}
        )
        yield compared("The rate of the share", float(said[0]), found)


def solve_for(trials, condition, solved):
    for values in trials.draws[:8]:
        before, after = trials.system.evaluate(values, condition, solved)
        if None not in (before, after) and values is not trials.draws[0]:  # the defaults may lie on the edge
            yield None if before == after else f"{condition} and {solved} differ at {values}."


def lambdify(trials, equilibrium, function):
    for values in trials.draws[1:4]:
        for point in feasible_points(trials.system, equilibrium, values):
            said = function(**{name: float(value) for name, value in values.items()})
            names = [*trials.system.states, "feasible"]
            yield compared("The compiled densities", [said[n] for n in names], [float(point.get(n, 1)) for n in names])


def conserved(seen, totals):
    points = np.exp(np.random.default_rng(0).normal(size=(12, seen.system.size)))
    changes = seen.system.rest.on(points)[:, : seen.system.size]
    for total in totals:
        formula = seen.system.formulas([total])
        if seen.model.discrete:
            yield compared(f"{total} after a step", formula.on(points), formula.on(points + changes))
        else:
            slopes = formula.with_slopes(points, seen.system.size)[1][:, 0]
            yield compared(f"The change of {total}", 0, (slopes * changes).sum(axis=1))
    if np.isfinite(changes).all() and changes.all():
        count = seen.system.size - np.linalg.matrix_rank(changes, 1e-11 * np.abs(changes).max())
        yield None if len(totals) >= count else f"{count} sums never change, but {len(totals)} are listed."


def simulate(seen, run):
    path = orbit(seen.system, run.values[0], run.t[-1], rtol=1e-9)
    if path is not None and run.success and path.min() > 1e-6:
        yield compared("The end of the run", run.values[-1], path[-1], 1e-4)
