from decimal import Context

import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

from symbolic_eco.show.printing import as_text
from symbolic_eco.show.printing.rounding import rounded


@settings(max_examples=200)
@example(201, 2500, 4)
@given(st.integers(2, 10**4), st.integers(1, 10**4), st.sampled_from([4, 6]))
def test_the_last_digit_is_right(top, bottom, digits):
    root = sp.sqrt(sp.Rational(top, bottom))
    if not root.is_Rational:
        precise = Context(prec=40)
        expected = Context(prec=digits).plus(precise.sqrt(precise.divide(top, bottom)))
        assert float(as_text(rounded(root, digits))) == float(expected)


def test_a_number_past_any_float_is_printed():
    assert as_text(rounded(sp.exp(sp.Integer(10) ** 30))).endswith("e434294481903251827651128918916")


def test_a_simple_fraction_stays_exact_in_a_condition():
    assert as_text(rounded(sp.Symbol("h") > sp.Rational(1, 3))) == "h > 1/3"
