"""The characteristic polynomial of a matrix in its smallest pieces, and their roots."""

from collections.abc import Sequence

import sympy as sp
from flint import acb_mat, arb, ctx, fmpq, fmpq_poly
from sympy.utilities.iterables import strongly_connected_components

from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.exact import midpoint
from symbolic_eco.algebra.hurwitz import Position, characteristic_polynomial
from symbolic_eco.algebra.polynomials import Ring, TooLarge, coefficients_in, factors_of
from symbolic_eco.algebra.roots import RealRoot
from symbolic_eco.algebra.signs import positive, shortest, size, tidy
from symbolic_eco.algebra.symbols import polynomial_in
from symbolic_eco.algebra.zeros import has_closed_form

Coefficients = tuple[sp.Expr, ...]

_LARGEST_TO_FACTOR = 2500
_BITS = 192
_MOST_ROWS = 25  # a call into FLINT cannot be interrupted


def diagonal_blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The groups of rows that all affect each other. The eigenvalues of the matrix are those of these blocks."""
    places = range(matrix.rows)
    links = [(i, j) for i in places for j in places if i != j and matrix[i, j] != 0]
    return sorted(sorted(block) for block in strongly_connected_components((list(places), links)))


def characteristic_factors(matrix: sp.Matrix) -> list[Coefficients]:
    """Monic polynomials, from the highest power down, whose product is the characteristic polynomial."""
    blocks = [matrix.extract(block, block) for block in diagonal_blocks(matrix)]
    polynomials = [[sp.S.One, -b[0, 0]] if b.rows == 1 else characteristic_polynomial(b) for b in blocks]
    return [factor for polynomial in polynomials for factor in _split(polynomial)]


def outermost_eigenvalues(matrix: sp.Matrix, discrete: bool) -> Position | None:
    """For a matrix of numbers, by ball arithmetic: "inside" or "outside". No ball shows a tie: that is None."""
    if matrix.rows > _MOST_ROWS:
        return None
    point = Point({})
    with ctx.workprec(_BITS):
        try:
            entries = [[point.number(entry) for entry in row] for row in matrix.tolist()]
            eigenvalues = acb_mat(entries).eig(multiple=True) if entries else []
        except (NoValue, ValueError):  # FLINT could not tell the eigenvalues apart
            return None
        excesses = [abs(value) - 1 if discrete else value.real for value in eigenvalues]
    return "outside" if any(e > 0 for e in excesses) else "inside" if all(e < 0 for e in excesses) else None


def _split(coefficients: Sequence[sp.Expr]) -> list[Coefficients]:
    if len(coefficients) == 2 or _are_rounded(coefficients) or size(sp.Tuple(*coefficients)) > _LARGEST_TO_FACTOR:
        return [tuple(coefficients)]
    x = sp.Dummy()
    polynomial = polynomial_in(x, coefficients)
    try:
        ring = Ring([polynomial], [x])
        numerator = ring.reduced(*ring.fraction(polynomial))[0]
        factors = [f for f, count in factors_of(numerator)[1] for _ in range(count) if f.degrees()[0] > 0]
    except TooLarge:
        return [tuple(coefficients)]
    if len(factors) == 1:
        return [tuple(map(shortest, coefficients))]
    split = [[ring.expression(c) for c in reversed(coefficients_in(factor, 0))] for factor in factors]
    return [tuple(tidy(c / factor[0]) for c in factor) for factor in split]


def _are_rounded(coefficients: Sequence[sp.Expr]) -> bool:
    """Whether they are numbers with no closed form, which a reader sees only as decimals."""
    return all(c.is_number for c in coefficients) and not has_closed_form(sp.Tuple(*coefficients))


def _near(number: sp.Expr) -> sp.Rational:
    ball = arb(Point({}).number(number))
    return sp.S.Zero if ball.contains(0) else midpoint(ball)


def roots_of(coefficients: Coefficients) -> list[sp.Expr]:
    """Formulas up to degree two, floating-point numbers above, and nothing if the coefficients then hold symbols."""
    if len(coefficients) == 2:
        return [-coefficients[1] if _are_rounded(coefficients) else shortest(-coefficients[1])]
    if len(coefficients) == 3 and not _are_rounded(coefficients):
        _, b, c = coefficients
        spread = sp.sqrt(shortest(b**2 - 4 * c))
        return [(-b + spread) / 2, (-b - spread) / 2]
    if not all(c.is_number for c in coefficients):
        return []
    rationals = [c if c.is_Rational else _near(c) for c in reversed(coefficients)]
    found = fmpq_poly([fmpq(c.p, c.q) for c in rationals]).complex_roots()
    points = [complex(root.mid()) for root, multiplicity in found for _ in range(multiplicity)]
    return [sp.Float(z.real) + sp.I * sp.Float(z.imag) for z in sorted(points, key=lambda z: (-z.real, -z.imag))]


def largest_root(factors: Sequence[Coefficients]) -> sp.Expr:
    """The largest real one. Where no flow between stages is negative that is the dominant eigenvalue (Perron)."""
    return sp.Max(*(root for root in map(_largest_real_root, factors) if root is not None))


def _largest_real_root(coefficients: Coefficients) -> sp.Expr | None:
    if len(coefficients) == 2:
        return shortest(-coefficients[1])
    if len(coefficients) == 3:
        discriminant = shortest(coefficients[1] ** 2 - 4 * coefficients[2])
        return None if positive(-discriminant) is sp.true else (sp.sqrt(discriminant) - coefficients[1]) / 2
    if all(c == 0 for c in coefficients[1:-1]) and (-coefficients[-1]).is_nonnegative:  # one loop of stages
        return (-coefficients[-1]) ** sp.Rational(1, len(coefficients) - 1)
    root = -RealRoot(0, *(c * (-1) ** at for at, c in enumerate(coefficients)))
    return None if root.is_number and not root.evalf().is_Number else root
