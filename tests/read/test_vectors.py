"""Models written with vectors and matrices, against the same products in NumPy."""

import numpy as np
import pytest
import sympy as sp

import symbolic_eco as se

RANDOM = np.random.default_rng(0)
x, r, A, B = (RANDOM.uniform(0.5, 2, shape) for shape in (3, 3, (3, 3), (3, 3)))
n = sp.Symbol("n", integer=True, positive=True)
X, R, MA = sp.MatrixSymbol("x", n, 1), sp.MatrixSymbol("r", n, 1), sp.MatrixSymbol("A", n, n)


def rate(model):
    function, values = se.lambdify(model), {"x": x, "r": r, "A": A, "B": B, "a": 0.3}
    return function({name: values[name] for name in function.parameters})["x[i]"]


def text(right):
    vectors, matrices = (", ".join(name for name in names if name in right) for names in ("xr", "AB"))
    return se.Model.parse(f"vector {vectors}\nmatrix {matrices}\ndx/dt = {right}")


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("x*(r - A*x)", x * (r - A @ x)),
        ("diag(x)*(r - A^T*x)", x * (r - A.T @ x)),
        ("x ∘ A*x/r", x * (A @ x) / r),
        ("x*(A*x - x^T*A*x)", x * (A @ x - x @ A @ x)),
        ("A*B^T*x - (A*B)^T*x", A @ B.T @ x - (A @ B).T @ x),
        ("A*diag(r)*B*x - (A∘B)*x", A @ np.diag(r) @ B @ x - (A * B) @ x),
        ("(identity + a*A)*x - diag(A^T*ones)*x", x + 0.3 * A @ x - A.sum(0) * x),
        ("x(1 - A(x*r)) + exp(-r)*sum(x^2)", x * (1 - A @ (x * r)) + np.exp(-r) * (x @ x)),
        ("(r*x^T + A)*x", (np.outer(r, x) + A) @ x),
        ("diag(r)*diag(x)*A*x/2", r * x * (A @ x) / 2),
    ],
)
def test_text(right, expected):
    np.testing.assert_allclose(rate(text(right)), expected)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (r"\dot{\mathbf{x}} = \mathrm{diag}(\mathbf{x})(\mathbf{r} - A\mathbf{x})", x * (r - A @ x)),
        (r"\frac{d\bm{x}}{dt} = \bm{x} \circ (\bm{r} + \bm{A}^\top \bm{x})", x * (r + A.T @ x)),
        (r"\vec{x}_{t+1} = \vec{x}_t \odot \exp(\vec{r} - A^{\mathsf{T}} \vec{x}_t)", x * np.exp(r - A.T @ x)),
        (
            r"\dot{\mathbf x} = \mathbf x \circ (\mathbf{1} - (\mathbf{I} + a\mathbf{B})\mathbf x)",
            x * (1 - x - 0.3 * B @ x),
        ),
        (r"\mathbf{x}(t+1) = \mathbf{A}\mathbf{B}\mathbf{x}(t)", A @ B @ x),
        ("% eco: matrix A\n" + r"\mathbf{x}(t+1) = A B \mathbf{x}(t)", A @ B @ x),
        (r"\dot{\mathbf{x}} = \mathbf{x} \circ (A\mathbf{x} - \mathbf{x}^T A \mathbf{x})", x * (A @ x - x @ A @ x)),
        (r"\dot{\mathbf{x}} = \mathbf{r} - a \mathbf{A} \cdot \mathbf{x}", r - 0.3 * A @ x),
    ],
)
def test_latex(source, expected):
    np.testing.assert_allclose(rate(se.Model.from_latex(source)), expected)


def test_sympy():
    np.testing.assert_allclose(rate(se.Model({X: sp.DiagMatrix(X) * (R - MA * X)})), x * (r - A @ x))
    step = sp.HadamardProduct(X, (R - MA.T * MA * MA * X / 9).applyfunc(sp.exp))
    np.testing.assert_allclose(rate(se.Model({X: step}, discrete=True)), x * np.exp(r - A.T @ A @ A @ x / 9))
    u, v = sp.symbols("u v")
    states = sp.ImmutableMatrix([u, v])
    assert list(se.Model({states: sp.Matrix([[1, 2], [3, 4]]) * states}).rates.values()) == [u + 2 * v, 3 * u + 4 * v]
    for wrong in (MA.I * X, MA, sp.Trace(MA) * X):
        with pytest.raises(se.ModelError):
            se.Model({X: wrong})


def test_sizes_definitions_and_values():
    model = se.Model.parse(
        "vector N, m, R[L], K; matrix C; dN/dt = N*(g - m); g = C*R; dR/dt = R*(K - R - C^T*N);"
        "C = [[1, 2, 3], [4, 5, 6]]"
    )
    found = se.lambdify(model)(N=[1, 2], m=1, R=[1, 1, 2], K=20)
    assert [value.tolist() for value in found.values()] == [[8, 40], [10, 7, 6]]
    assert model.expand().states[-1].name == "R_3"


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("x*A*x", "brackets"),
        ("A*r*x", "brackets"),
        ("A + x", "do not go together"),
        ("(1 + A)*x", "identity"),
        ("A^-1*x", "power"),
        ("exp(A)*x", "function"),
        ("x/A", "divided"),
        ("A*x^T", "cannot multiply"),
        ("diag(A)*x", "takes a vector"),
    ],
)
def test_unclear_text_is_refused(right, message):
    with pytest.raises(se.ParseError, match=message):
        text(right)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (r"\dot{\mathbf{x}} = D(\mathbf{x})(\mathbf{r} + A\mathbf{x})", "matrix or a number"),
        (r"\dot{\mathbf{x}} = \mathbf{x} \cdot \mathbf{r}", "inner product"),
        (r"\dot{\mathbf{x}} = r \mathbf{x} - \mathbf{r}", "bold in one place"),
        (r"\dot{\mathbf{x}} = \mathbf{x} \circ (\mathbf{r} - A \mathbf{x} + A^{-1} \mathbf{x})", "power"),
        (r"\mathbf{x}(t+1) = A B \mathbf{x}(t)", "matrix or a number"),
        (r"\dot{\mathbf{x}} = \mathbf{x} \circ (\mathbf{r} - \boldsymbol{\alpha}\mathbf{x})", "matrix or a vector"),
        (r"\dot{x} = f \circ x", "for vectors"),
    ],
)
def test_unclear_latex_is_refused(source, message):
    with pytest.raises(se.ParseError, match=message):
        se.Model.from_latex(source)
