import pytest
import sympy as sp

import symbolic_eco as se
from symbolic_eco.algebra.sums.fixed_size import unrolled
from symbolic_eco.errors import ModelError
from symbolic_eco.proof.sums.prover import prove_indexed

n, L, M, i, j, k, l, m = sp.symbols("n L M i j k l m", integer=True, positive=True)
x, y, a = (sp.IndexedBase(name, real=True) for name in "xya")
p, g, c, v, b = (sp.IndexedBase(name, positive=True) for name in "pgcvb")
S, E = (sp.IndexedBase(name, integer=True, nonnegative=True) for name in "SE")
w = sp.Symbol("w", positive=True)
delta = sp.KroneckerDelta


def total(summand, *indices):
    return sp.Sum(summand, *((index, 1, n) for index in indices or [i]))


def shared(one, other):
    return sp.Sum(c[one, l] * v[l] * c[other, l], (l, 1, L)) + w * sp.Sum(b[one, m] * b[other, m], (m, 1, M))


rho = shared(j, k) / sp.sqrt(shared(j, j) * shared(k, k))
split = [sp.Eq(S[i] + E[i], 1)]

TRUE = {
    "linearity": (sp.Eq(total(w * x[i] + y[i] + 1), w * total(x[j], j) + total(y[k], k) + n), []),
    "order of summation": (sp.Eq(total(a[i, j] * x[i], i, j), total(x[j] * total(a[j, i]), j)), []),
    "product": (sp.Eq(total(x[i]) ** 2, total(x[i] * x[j], i, j)), []),
    "one left out": (sp.Eq(total((1 - delta(i, j)) * x[i]), total(x[i]) - x[j]), []),
    "last term": (sp.Eq(sp.Sum(x[i], (i, 1, n + 1)), total(x[i]) + x[n + 1]), []),
    "first term": (sp.Eq(sp.Sum(x[i], (i, 2, n)) + x[1], total(x[i])), []),
    "partial fractions": (sp.Eq(total(g[i] / (g[i] - 1)), n + total(1 / (g[i] - 1))), []),
    "two denominators": (sp.Eq(total(1 / (p[i] * (p[i] + w))) * w, total(1 / p[i]) - total(1 / (p[i] + w))), []),
    "shares": (sp.Eq(total(p[i] / total(p[j], j)), 1), []),
    "nested quotient": (sp.Eq(total(total(c[i, j] / total(c[i, k], k), j)), n), []),
    "root": (sp.Eq(sp.sqrt(total(w * p[i]) * total(g[i])), sp.sqrt(w * total(p[j], j)) * sp.sqrt(total(g[i]))), []),
    "two deltas": (sp.Eq(total(delta(i, j) * delta(i, k) * x[i]), delta(j, k) * x[k]), []),
    "different members": (sp.Eq(total(delta(i, j) * delta(i, k)), 0), [sp.Ne(j, k)]),
    "classes": (sp.Eq(total(S[i] * x[i]) + total(E[i] * x[i] * (1 - S[i])), total(x[i])), split),
    "symmetric matrix": (sp.Eq(total(a[i, j] * x[i], i, j), total(a[i, j] * x[j], i, j)), [sp.Eq(a[i, j], a[j, i])]),
    "family assumption": (total((g[i] - 1) * x[i] ** 2) + total(x[i]) ** 2 >= 0, [g[j] > 1]),
    "Cauchy-Schwarz": (total(x[i] * y[i]) ** 2 <= total(x[i] ** 2) * total(y[i] ** 2), []),
    "variance": (total(x[i]) ** 2 / n <= total(x[i] ** 2), []),
    "harmonic mean": (total(p[i]) * total(1 / p[i]) >= n**2, []),
    "Simpson's index": (total(p[i] ** 2) >= 1 / n, [sp.Eq(total(p[i]), 1)]),
    "square of a total": (total(p[i]) ** 2 >= total(p[i] ** 2), []),
    "part and whole": (p[j] <= total(p[i]), []),
    "Gram form": (sp.Sum(total(v[l] * c[i, l] * c[j, l] * x[i] * x[j], i, j), (l, 1, L)) >= 0, []),
    "overlap": (sp.And(rho - 1 / w > -1 / w, rho <= 1), []),
}

FALSE = {
    "square of a sum": (sp.Eq(total(x[i]) ** 2, total(x[i] ** 2)), [], {n: 2}),
    "transpose": (sp.Eq(total(a[i, j] * x[i], i, j), total(a[i, j] * x[j], i, j)), [], {n: 2}),
    "indices may be equal": (sp.Eq(total(delta(i, j) * delta(i, k)), 0), [], {n: 1}),
    "two members may be one": (p[j] + p[k] <= total(p[i]), [], {n: 1}),
    "no assumption": (total((g[i] - 1) * x[i] ** 2) >= 0, [], {n: 1}),
    "strict Cauchy-Schwarz": (rho < 1, [], {L: 1, M: 1}),
    "signed weights": (total(a[i] * x[i]) ** 2 <= total(a[i]) * total(a[i] * x[i] ** 2), [], {n: 2}),
    "only at a larger size": (total(x[i]) ** 2 <= 4 * total(x[i] ** 2), [], {n: 5}),
    "two members compared": (sp.Eq(x[j], x[k]), [x[j] >= x[k]], {}),
    "a class may be empty": (total(S[i] * p[i]) > 0, split, {n: 1}),
    "the last member is outside": (sp.Eq(sp.Sum(delta(i, j) * x[i], (i, 1, n - 1)), x[j]), [], {}),
    "the first member is outside": (sp.Sum(p[i], (i, 2, n)) >= p[j], [], {n: 1}),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_proved(name):
    claim, given = TRUE[name]
    assert claim is not sp.true
    assert prove_indexed(claim, given, timeout=120).status == "proved"


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_are_refuted_at_their_smallest_size(name):
    claim, given, sizes = FALSE[name]
    verdict = prove_indexed(claim, given, timeout=120)
    assert verdict.status == "refuted"
    assert sizes.items() <= verdict.counterexample.items()
    assert all(f"{size} = {value}" in verdict.reason for size, value in sizes.items())
    assert unrolled(claim, verdict.counterexample, verdict.counterexample) is sp.false


def test_a_claim_beyond_the_methods_is_supported_with_its_sizes():
    telescope = sp.Eq(total(x[i + 1] - x[i]), x[n + 1] - x[1])
    verdict = prove_indexed(telescope, timeout=120)
    assert verdict.status == "supported"
    assert "sizes 1 to 3 of n" in verdict.reason


def test_an_infinite_sum_is_not_rearranged():
    series = sp.Sum(x[i], (i, 1, sp.oo))
    assert prove_indexed(sp.Eq(sp.Sum(x[i] + 1, (i, 1, sp.oo)), series, evaluate=False)).status == "undecided"


def test_contradictory_assumptions_prove_nothing():
    with pytest.raises(ModelError, match="contradictory"):
        prove_indexed(total(x[i]) > 7, [x[j] > 1, x[k] < 1])


def test_assumptions_that_part_two_members_are_about_those_two():
    assert prove_indexed(x[j] > x[k], [x[j] > 1, x[k] < 1]).status == "proved"
    assert prove_indexed(x[j] + x[k] > 2, [x[j] > 1, x[k] < 1]).status == "refuted"


def test_a_term_that_is_left_out_may_be_undefined():
    forces = total((1 - delta(i, j)) / (x[i] - x[j]))
    assert prove_indexed(sp.Eq(forces, 0)).status == "refuted"
    assert prove_indexed(sp.Eq(total(forces, j), 0)).status in ("proved", "supported")


def test_a_total_that_recurs_under_another_index_is_one_unknown():
    size, p, q = sp.symbols("n p q", integer=True, positive=True)
    u, v = sp.IndexedBase("u", real=True), sp.IndexedBase("v", real=True)
    premise = sp.Sum(u[p] * v[p], (p, 1, size)) > 1
    verdict = se.verify(sp.Implies(premise, sp.Sum(u[q] * v[q], (q, 1, size)) > 0))
    assert verdict.status == "proved" and "whatever the values of the sums" in verdict.reason
    for other in sp.Sum(u[q] * v[p], (q, 1, size)), sp.Sum(u[q] * v[q], (q, 1, size - 1)):
        assert se.verify(sp.Implies(premise, other > 0)).status == "refuted"
