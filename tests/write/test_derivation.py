import json
import subprocess

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from support import need_tool

import symbolic_eco as se

a, b = sp.symbols("a b", positive=True)


@pytest.fixture
def ledger():
    d = se.Derivation("Means & <more>", given=[a > b])
    d.section("Inequalities")
    mean = d.define("mu", (a + b) / 2, note="The arithmetic mean.")
    d.claim("eq_1", mean > sp.sqrt(a * b))
    d.claim("eq. 2 as printed", mean > a, expected="refuted", note="100% a misprint")
    d.claim("eq. 3", mean > 1, given=b > 1)
    return d


def test_each_claim_has_its_verdict_and_the_one_expected(ledger):
    assert [(entry.status, entry.as_expected) for entry in ledger] == [
        ("proved", True),
        ("refuted", True),
        ("proved", True),
    ]
    assert "all as expected" in str(ledger)
    ledger.claim("eq. 4", a > 1)
    assert [entry.label for entry in ledger.unexpected] == ["eq. 4"]
    assert "1 not as expected" in str(ledger) and "Counterexample" in str(ledger)


@pytest.mark.parametrize(
    ("found", "reference", "status"),
    [
        ([1.0, 2.0], [1, 2 + 1e-12], "supported"),
        ([1.0, 2.0], [1, 2.001], "refuted"),
        (sp.sqrt(2), 2**0.5, "supported"),
        (np.arange(5) < 9, True, "supported"),
        ([sp.true, sp.false], True, "refuted"),
        ([1.0, np.nan], [1, 2], "undecided"),
        ([], [], "undecided"),
    ],
)
def test_numbers_never_prove(ledger, found, reference, status):
    verdict = ledger.numerical("table 1", found, reference, samples="a grid")
    assert verdict.status == status and "a grid" in verdict.reason


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda d: d.claim("eq_1", a > b), "taken"),
        (lambda d: d.claim(a > b, "eq. 9"), "label comes first"),
        (lambda d: d.claim("new", a > b, expected="proven"), "proved"),
        (lambda d: d.record("new", True), "takes a Verdict"),
        (lambda d: d.numerical("new", [1, 2], [1, 2, 3], samples="some"), "shape"),
        (lambda d: d.numerical("new", [0.5], samples="some"), "truth values"),
        (lambda d: d.figure(Figure(), "drawn already"), "function"),
    ],
)
def test_misuse_is_explained(ledger, misuse, message):
    with pytest.raises(se.ModelError, match=message):
        misuse(ledger)


def test_an_identity_keeps_its_sides(ledger):
    assert ledger.equal("same", a + b, b + a).claim.args == (a + b, a + b)
    assert ledger.equal("floats", 0.1 * a + 0.2 * a, 0.3 * a)
    assert not ledger.equal("matrices", sp.Matrix([a, b]), sp.Matrix([b, a]), expected="refuted")


def test_equal_takes_conditions_lists_and_text(ledger):
    assert "identical" in ledger.equal("alike", a > 2 * b, a > 2 * b).reason
    assert "2*b" in str(ledger["alike"])
    assert ledger.equal("condition", (a > 1) & (a > b), "a^2 > 1")
    assert not ledger.equal("other condition", a > 1, b > 1)
    assert ledger.equal("lists", [a * (a + b), b], ["a^2 + a*b", b])
    assert not ledger.equal("other lists", [a, b], [a, "a"])


def test_a_figure_is_drawn_only_for_a_document(ledger, tmp_path):
    drawn = []

    def draw():
        drawn.append(Figure().subplots())
        return drawn[-1]

    ledger.figure(draw, "An empty frame")
    str(ledger)
    ledger.save(tmp_path / "d.txt")
    assert "as printed" in json.dumps(json.loads(ledger.save(tmp_path / "d.json").read_text(encoding="utf-8")))
    assert not drawn
    page = ledger.save(tmp_path / "d.html").read_text(encoding="utf-8")
    assert len(drawn) == 1 and "An empty frame" in page and "<more>" not in page


def test_pdf(ledger, tmp_path):
    need_tool("pdflatex")
    command = [need_tool("pdftotext"), ledger.save(tmp_path / "d.pdf"), "-"]
    text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert "100% a misprint" in text and "Counterexample" in text


def test_the_document_says_what_each_claim_assumed(tmp_path):
    x = sp.Symbol("x", positive=True)
    ledger = se.Derivation("Squares")
    ledger.claim("smaller", x**2 < x, given=[x < 1])
    assert "Assumed: x < 1." in ledger.save(tmp_path / "squares.txt").read_text("utf-8")


def test_a_python_truth_is_recorded_and_not_proved():
    x, ledger = sp.Symbol("x"), se.Derivation("truths")
    assert ledger.claim("alone", len("ab") == 2)
    ledger.claim("in a list", [x**2 + 1 > x, True])
    ledger.equal("two of them", True, True)
    ledger.record("from verify", se.verify(True))
    assert [entry.status for entry in ledger] == ["supported"] * 4
    assert ledger.unexpected == ()
    assert ledger.equal("a condition that always holds", x**2 + 1 > x, True).status == "proved"
    assert ledger.claim("false", False).status == "undecided"
