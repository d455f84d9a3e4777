import io
import os
import pickle
from contextlib import redirect_stdout

import numpy as np
import pytest
import sympy as sp

import symbolic_eco as se
from symbolic_eco.files import replacing, write_whole

N, P, r, K, f, s = sp.symbols("N P r K f s", positive=True)


def logistic(**options):
    return se.Model({N: f * N}, definitions={f: r * (1 - N / K)}, **options)


def test_names_and_symbols_both_work():
    m = logistic(values={"K": 64.2})
    assert m.states == (N,)
    assert set(m.parameters) == {r, K}
    assert m["K"] is m[K]
    assert m.values == {K: sp.Rational(321, 5)}
    assert m.per_capita("N") == m.per_capita(N) == r * (1 - N / K)


@pytest.mark.parametrize("value", [0.1, np.float64(0.1), np.float32(0.1), "1/10", "1e-1", sp.Float(0.1)])
def test_decimals_are_exact(value):
    assert logistic().subs({"r": value, "K": 1}).rates[N].subs(N, 2) == sp.Rational(-1, 5)


def test_subs_gives_a_new_model_and_remembers_what_it_fixed():
    m = logistic(values={K: 10})
    fixed = m.subs(m.values)
    assert (set(m.parameters), fixed.parameters) == ({r, K}, (r,))
    assert fixed.resolve(sp.Symbol("K") * f) == 10 * r * (1 - N / 10)
    assert isinstance(fixed, se.Model)


def test_a_model_can_be_pickled():
    m = logistic(values={K: 10}, assume=[r < 2])
    assert pickle.loads(pickle.dumps(m)) == m != logistic()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: se.Model({N: N * (K - N / sp.Symbol("K"))}), "named K"),
        (lambda: se.Model({N: "r*N"}), "Model.parse"),
        (lambda: se.Model({}), "dictionary"),
        (lambda: se.Model({N: sp.I * N}), "not real"),
        (lambda: se.Model({N: sp.Function("g")(sp.Symbol("t"))}), "no formula"),
        (lambda: se.Model({N: f}, definitions={f: s, s: f + 1}), "circle"),
        (lambda: se.Model({N: r * N}, assume=[r < 0]), "never hold"),
        (lambda: logistic().subs({"k": 1}), "Did you mean 'K'"),
        (lambda: logistic().subs({"N": 1}), "is a state"),
        (lambda: logistic().subs({"K": -1}), "K is positive"),
        (lambda: logistic().subs({"K": 0}), "divides by zero"),
        (lambda: logistic().subs({"K": float("nan")}), "finite"),
        (lambda: logistic().subs({"K": "__import__('os')"}), "not a number"),
        (lambda: logistic(assume=[r < K]).subs({"r": 2, "K": 1}), "break the assumption"),
        (lambda: se.Model({N: N * (r**s - N)}).subs({"r": 9, "s": 9**9}), "limit"),
        (lambda: se.Model({state: -state for state in sp.symbols("x:201")}), "limit is 200"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(se.ModelError, match=message):
        make()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = write_whole(tmp_path / "out.txt", "old")
    with pytest.raises(RuntimeError), replacing(path) as scratch:
        scratch.write_text("half", encoding="utf-8")
        raise RuntimeError
    assert [(p.name, p.read_text("utf-8")) for p in tmp_path.iterdir()] == [("out.txt", "old")]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_only_an_ordinary_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    for name, message in [("pipe", "not an ordinary file"), ("loop", "not an ordinary file"), (".", "a folder")]:
        with pytest.raises(se.FileError, match=message):
            write_whole(tmp_path / name, "new")
    assert (tmp_path / "pipe").is_fifo()


def test_a_read_only_file_is_kept(tmp_path, monkeypatch):
    path = write_whole(tmp_path / "out.txt", "old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # an administrator may write to any file
    with pytest.raises(se.FileError, match="read-only"):
        write_whole(path, "new")
    assert path.read_text("utf-8") == "old"


@pytest.mark.parametrize(
    ("name", "more"),
    [
        *[(name, 0) for name in ("equilibria", "jacobian", "saavedra")],
        *[(name, 1) for name in ("equilibrium", "stability", "thresholds", "invasion_rate", "reduce", "assemble")],
        *[(name, 1) for name in ("change_variables", "indirect_effects", "find_lyapunov")],
        *[(name, 2) for name in ("niche", "outcomes", "carroll", "spaak_de_laender", "check_lyapunov")],
    ],
)
def test_a_name_in_place_of_a_model_is_explained(name, more):
    with pytest.raises(se.ModelError, match=f"{name} takes a Model first"):
        getattr(se, name)("gotelli", *["N1"] * more)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: se.equilibrium(m, 1), "names of states"),
        (lambda m: se.assemble(m.subs({r: 1, K: 1}), 1), "names of states"),
        (lambda m: m.expand(2), "by name"),
        (lambda m: m.replace(values=[1, 2]), "dictionary"),
        (lambda m: se.macros(m, 1), "name of a file"),
        (lambda m: se.positive_definite(m), "list of rows"),
        (lambda m: se.Derivation("A").define("x", "r + K"), "read_claim"),
        (lambda m: se.load("alpha.csv"), "a table, not a model"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_explained(call, message):
    with pytest.raises(se.ModelError, match=message):
        call(logistic())


def test_a_pickled_model_keeps_its_terms_in_the_order_typed():
    model = se.Model.parse("dN/dt = r*N*(K - N)/K - N*exp(-b*N)")
    assert "r*N*(K - N)/K" in str(model)
    assert str(pickle.loads(pickle.dumps(model))) == str(model)


@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "α"), ("cp1252", "alpha"), ("ascii", "alpha")])
def test_printing_suits_the_encoding_of_the_output(encoding, shown):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)) as output:
        print(se.Model.parse("dN/dt = α*N").replace(name="Érica ≈ 草"))
    assert f"{shown}*N" in output.buffer.getvalue().decode(encoding)
