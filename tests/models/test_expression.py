import math

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from romkit import InputError
from romkit.models.expression import parse

VALUES = {"a": 1.5, "b": -0.75, "λ": 3.0}
FUNCTIONS = {"sin": math.sin, "tanh": math.tanh, "abs": abs, "min": min, "max": max}


def longer(part):
    return st.one_of(
        st.tuples(part, st.sampled_from(["+", "-", "*", "/", "**", " - "]), part).map("".join),
        part.map("({})".format),
        part.map("-{}".format),
        st.builds("{}({})".format, st.sampled_from(["sin", "tanh", "abs"]), part),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part),
    )


formulas = st.recursive(st.sampled_from([*VALUES, "2.", ".5", "3e0", "1.25"]), longer, max_leaves=8)


@settings(max_examples=150)
@given(formulas)
@example("-a**2")
@example("2.**-a**2*3")
@example("a/b/λ-a-b")
def test_a_formula_has_the_value_that_python_gives_it(text):
    try:
        expected = eval(text, FUNCTIONS | VALUES)
    except (ArithmeticError, TypeError):
        assume(False)
    with np.errstate(all="ignore"):
        try:
            value = parse(text, VALUES, "it")(VALUES)
        except InputError:
            value = math.nan
    # Python goes on with complex powers of negative numbers, and abs makes them real again.
    assume(isinstance(expected, float) and not ("abs" in text and math.isnan(value)))
    assert value == pytest.approx(expected, rel=1e-9, abs=1e-12)


@settings(max_examples=200)
@given(st.text(max_size=12) | st.text("ab()+-*/^<=,.e019 minsqrt_", max_size=16))
def test_any_text_gives_a_formula_or_an_input_error(text):
    try:
        expression = parse(text, VALUES, "it")
    except InputError:
        return
    with np.errstate(all="ignore"):
        assert isinstance(expression(VALUES), float)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3", 8),
        ("−a", -1.5),
        ("010", 10),
        ("(a < 2) + (a >= 2) + (b <= b) + (b > a)", 2),
        ("mod(-1, λ)", 2),
        ("log10(1e3) + log(exp(2)) + floor(b) + cos(pi) + sqrt(4) + tan(0)", 5),
    ],
)
def test_signs_and_functions_mean_what_they_usually_do(text, expected):
    assert parse(text, VALUES, "it")(VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9", "not finite"),
        ("1/0", "not finite"),
        ("1e999", "too large"),
        ("5 mm", "units"),
        ("1,5", "comma"),
        ("(a", "brackets"),
        ("min(a)", "arguments"),
        ("", "missing"),
        ("0 < a < 2", "chain"),
        ("sine(a)", "Did you mean sin"),
        ("open(a)", "not a function"),
        ("a.real", "operator"),
        ("q", "not known"),
        pytest.param("(" * 500 + "1" + ")" * 500, "deeper", id="brackets"),
        pytest.param("-" * 5000 + "1", "deeper", id="signs"),
        pytest.param("1+" * 6000 + "1", "longer", id="length"),
        (True, "not a number"),
    ],
)
def test_a_bad_formula_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, VALUES, "it")
