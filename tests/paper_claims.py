"""True claims of the kinds that papers make. ``python tests/paper_claims.py`` prints the share that is proved."""

import sympy as sp
from sympy import Eq, Limit, Ne, O, Product, Sum, exp, log, oo, sqrt

import symbolic_eco as se

a, b, c, d, h, m, r, s, t, x, y, z, K, N, R, eps = sp.symbols("a b c d h m r s t x y z K N R epsilon", positive=True)
u, v = sp.symbols("u v", real=True)
i, n = sp.symbols("i n", integer=True, positive=True)
p, q, w, X, Y = (sp.IndexedBase(name, positive=True)[i] for name in "pqwXY")
U = sp.IndexedBase("U", real=True)[i]


def total(term):
    return Sum(term, (i, 1, n))


def volterra(ratio):
    return ratio - 1 - log(ratio)


def hill(density):
    return density**h / (K**h + density**h)


P, Q, W = (Eq(total(each), 1) for each in (p, q, w))
LOGISTIC = K / (1 + (K / N - 1) * exp(-r * t))

# Each is a function that gives the claim and then its assumptions.
FIRST = {
    "weighted AM-GM": lambda: (x**s * y ** (1 - s) <= s * x + (1 - s) * y, s < 1),
    "three weights": lambda: (x**a * y**b * z**c <= a * x + b * y + c * z, Eq(a + b + c, 1)),
    "Young": lambda: (x * y <= x**a / a + y**b / b, Eq(1 / a + 1 / b, 1)),
    "Jensen for exp": lambda: (exp(s * u + (1 - s) * v) <= s * exp(u) + (1 - s) * exp(v), s < 1),
    "strict Jensen for log": lambda: (s * log(x) + (1 - s) * log(y) < log(s * x + (1 - s) * y), s < 1, Ne(x, y)),
    "Jensen for a power": lambda: ((s * x + (1 - s) * y) ** h <= s * x**h + (1 - s) * y**h, s < 1, h > 1),
    "five-term AM-GM": lambda: (a / b + b / c + c / d + d / x + x / a >= 5,),
    "Volterra, three terms": lambda: (3 - x - y / x - 1 / y <= 0,),
    "Volterra, four terms": lambda: (4 - 1 / x - x * z / y - y / a - a / z <= 0,),
    "Volterra with logs": lambda: (2 - 1 / x - x * y / z - log(z) + log(y) <= 0,),
    "Volterra's function": lambda: (N - K - K * log(N / K) > 0, Ne(N, K)),
    "Bernoulli": lambda: ((1 + u) ** h >= 1 + h * u, u > -1, h >= 1),
    "two-class entropy": lambda: (-s * log(s) - (1 - s) * log(1 - s) <= log(2), s < 1),
    "three-class entropy": lambda: (-a * log(a) - b * log(b) - c * log(c) <= log(3), Eq(a + b + c, 1)),
    "two-class divergence": lambda: (a * log(a / b) + (1 - a) * log((1 - a) / (1 - b)) >= 0, a < 1, b < 1),
    "Shannon at most log n": lambda: (-total(p * log(p)) <= log(n), P),
    "Shannon not negative": lambda: (-total(p * log(p)) >= 0, P),
    "Gibbs": lambda: (total(p * log(p / q)) >= 0, P, Q),
    "Shannon above Simpson": lambda: (-total(p * log(p)) >= -log(total(p**2)), P),
    "log-sum": lambda: (total(X * log(X / Y)) >= total(X) * log(total(X) / total(Y)),),
    "mean log growth": lambda: (total(log(X)) / n <= log(total(X) / n),),
    "n-term AM-GM": lambda: (Product(X, (i, 1, n)) ** (1 / n) <= total(X) / n,),
    "n weights": lambda: (Product(X**w, (i, 1, n)) <= total(w * X), W),
    "mean of exp": lambda: (total(w * exp(U)) >= exp(total(w * U)), W),
    "nonlinear averaging": lambda: (total(w * X / (K + X)) <= total(w * X) / (K + total(w * X)), W),
    "power mean": lambda: (total(X**h) / n >= (total(X) / n) ** h, h > 1),
    "harmonic mean": lambda: (n / total(1 / X) <= total(X) / n,),
    "a sum of Volterra terms": lambda: (total(w * (X - Y - Y * log(X / Y))) >= 0,),
    "Hill rises": lambda: (hill(x) < hill(y), x < y),
    "Ivlev per head falls": lambda: ((1 - exp(-a * x)) / x > (1 - exp(-a * y)) / y, x < y),
    "log per head falls": lambda: (log(1 + x) / x > log(1 + y) / y, x < y),
    "species-area is subadditive": lambda: ((x + y) ** z < x**z + y**z, z < 1),
    "theta-logistic pulls back": lambda: ((N - K) * (1 - (N / K) ** h) <= 0,),
    "logarithmic mean": lambda: ((y - x) / (log(y) - log(x)) < (x + y) / 2, x < y),
    "Ivlev below its tangent": lambda: (exp(-a * x) - exp(-a * y) <= a * exp(-a * x) * (y - x),),
    "diminishing returns": lambda: ((y + d) ** z - y**z < (x + d) ** z - x**z, x < y, z < 1),
    "one root of a quadratic": lambda: (se.unique_root(a * x**2 + u * x - c, x),),
    "one root of a cubic": lambda: (se.unique_root(x**3 + a * x**2 - b * x - c, x),),
    "one root by slope": lambda: (se.unique_root(x**3 - a * x**2 + a**2 * x - c, x),),
    "chemostat": lambda: (se.unique_root(d * (s - R) - a * R * N / (K + R), R, 0, s),),
    "final size": lambda: (se.unique_root(Eq(z, 1 - exp(-R * z)), z), R > 1),
    "Euler-Lotka": lambda: (se.unique_root(a * exp(-u) + b * exp(-2 * u) + c * exp(-3 * u) - 1, u, -oo, oo),),
    "delayed growth": lambda: (se.unique_root(b * exp(-r * t) - d - r, r), b > d),
    "Mackey-Glass": lambda: (se.unique_root(b * N / (1 + N**h) - d * N, N), b > d),
    "Holling saturates": lambda: (Eq(Limit(a * N / (1 + a * h * N), N, oo), 1 / h),),
    "Hill saturates": lambda: (Eq(Limit(hill(N), N, oo), 1),),
    "logistic growth ends at K": lambda: (Eq(Limit(LOGISTIC, t, oo), K),),
    "compound growth": lambda: (Eq(Limit((1 + r / n) ** n, n, oo), exp(r)),),
    "Gompertz from theta": lambda: (Eq(Limit((1 - (N / K) ** h) / h, h, 0), log(K / N)),),
    "Poisson from May": lambda: (Eq(Limit((1 + a * N / K) ** -K, K, oo), exp(-a * N)),),
    "x log x": lambda: (Eq(Limit(x * log(x), x, 0), 0),),
    "Ricker dies away": lambda: (Eq(Limit(N * exp(r * (1 - N / K)), N, oo), 0),),
    "growth without bound": lambda: (Eq(Limit(N * exp((b - d) * t), t, oo), oo), b > d),
    "Holling to second order": lambda: (Eq(a * N / (1 + a * h * N), a * N - a**2 * h * N**2 + O(N**3)),),
    "fixation": lambda: (Eq((1 - exp(-2 * s)) / (1 - exp(-4 * N * s)), 1 / (2 * N) + (1 - 1 / (2 * N)) * s + O(s**2)),),
    "slow eigenvalue": lambda: (Eq((sqrt(a**2 + 4 * eps * b) - a) / 2, eps * b / a + O(eps**2)),),
    "large K": lambda: (Eq(K / (K + a), 1 - a / K + O(K**-2, (K, oo))),),
    "log growth": lambda: (se.approximately(log(1 + eps * u), eps * u - eps**2 * u**2 / 2, eps),),
    "mutation balance": lambda: (se.approximately((sqrt(m**2 + 4 * m * s) - m) / (2 * s), sqrt(m / s), m),),
    "as text": lambda: ("1 - exp(-a*T) = a*T + O(T^2)",),
}

# Written after the prover was built, and not built against.
FRESH = {
    "Hoelder for two": lambda: (a**s * b ** (1 - s) + c**s * d ** (1 - s) <= (a + c) ** s * (b + d) ** (1 - s), s < 1),
    "bet hedging": lambda: ((1 + a) ** s * (1 - b) ** (1 - s) <= 1 + s * a - (1 - s) * b, s < 1, b < 1),
    "SEIR's Volterra terms": lambda: (a * (2 - x - 1 / x) + b * (3 - 1 / x - x * z / y - y / z) <= 0,),
    "saturated incidence": lambda: (3 - 1 / x - x * h / y - y / z + log(h) - log(z) <= 0,),
    "weights that are rates": lambda: ((a + b) * log((a * x + b * y) / (a + b)) >= a * log(x) + b * log(y),),
    "x log x is convex": lambda: ((x + y) * log((x + y) / 2) <= x * log(x) + y * log(y),),
    "escape in patches": lambda: (total(exp(-a * X)) / n >= exp(-a * total(X) / n),),
    "entropy of counts": lambda: (-total(X / total(X) * log(X / total(X))) <= log(n),),
    "cross-entropy": lambda: (-total(p * log(q)) >= -total(p * log(p)), P, Q),
    "several small reserves": lambda: (total(X**z) >= total(X) ** z, z < 1),
    "Ivlev averaged": lambda: (total(w * (1 - exp(-a * X))) <= 1 - exp(-a * total(w * X)), W),
    "harmonic below geometric": lambda: (1 / total(w / X) <= exp(total(w * log(X))), W),
    "Hassell's survival falls": lambda: ((1 + a * x) ** -b > (1 + a * y) ** -b, x < y),
    "Ricker rises below its hump": lambda: (x * exp(-a * x) < y * exp(-a * y), x < y, a * y <= 1),
    "Gompertz pulls back": lambda: ((x - y) * (log(K / x) - log(K / y)) <= 0,),
    "aggregation helps the host": lambda: ((1 + a / x) ** -x > (1 + a / y) ** -y, x < y),
    "SIS with saturated incidence": lambda: (se.unique_root(b * (N - x) / (1 + a * x) - d, x, 0, N), b * N > d),
    "Nicholson's blowflies": lambda: (se.unique_root(b * N * exp(-a * N) - d * N, N), b > d),
    "theta-logistic with harvest": lambda: (se.unique_root(r * (1 - (N / K) ** h) - m - a * N, N), r > m),
    "Leslie's root": lambda: (se.unique_root(x**4 - a * x**3 - b * x**2 - c * x - d, x),),
    "Rogers's random predator": lambda: (se.unique_root(Eq(x, N * (1 - exp(a * (h * x - t)))), x, 0, N),),
    "marginal value": lambda: (se.unique_root(a * exp(-a * t) * (t + d) - (1 - exp(-a * t)), t),),
    "Beverton-Holt in time": lambda: (Eq(Limit(K * N * R**t / (K + N * (R**t - 1)), t, oo), K), R > 1),
    "neutral fixation": lambda: (Eq(Limit((1 - exp(-2 * u * x)) / (1 - exp(-2 * u * N)), u, 0, "+-"), x / N),),
    "Liebig from a mean": lambda: (Eq(Limit((x**-h + y**-h) ** (-1 / h), h, oo), x), x < y),
    "Gompertz's curve": lambda: (Eq(Limit(K * exp(-b * exp(-r * t)), t, oo), K),),
    "Lande's growth rate": lambda: (Eq((log(r + eps) + log(r - eps)) / 2, log(r) - eps**2 / (2 * r**2) + O(eps**4)),),
    "a short delay": lambda: (se.approximately(sp.LambertW(r * eps) / eps, r - r**2 * eps, eps),),
    "fast migration": lambda: (se.approximately(u - m + sqrt(m**2 + v**2), u + v**2 / (2 * m), m, large=True),),
    "as LaTeX": lambda: (r"h \ll 1 \implies \frac{a N}{1 + a h N} \approx a N (1 - a h N)",),
}


def verdict_on(name):
    claim, *given = (FIRST | FRESH)[name]()
    return se.verify(claim, given, timeout=60)


if __name__ == "__main__":
    for claims in (FIRST, FRESH):
        missed = {name: status for name in claims if (status := verdict_on(name).status) != "proved"}
        print(f"{len(claims) - len(missed)} of {len(claims)} proved", missed)
