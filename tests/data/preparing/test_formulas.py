import contextlib
import math
import operator
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pmit_core import InputError, Recipe, read_table
from pmit_core.data.preparing import writing
from pmit_core.data.preparing.formulas import evaluate
from pmit_core.data.preparing.syntax import as_level, as_name, parse
from pmit_core.data.tables import table_from_frame

TABLE = read_table(
    b"age,weight (kg),bdi.pre,sex,pain,smokes,seen,level\n"
    b"30,60.5,0,female,mild,true,2020-01-31 15:00,1.5\n"
    b"40,,2,male,severe,false,2020-02-01,<0.1\n"
    b",80,-1,female,moderate,,2021-06-15,2.5\n"
    b"65,72,8,,mild,true,,3.5\n"
)
_ = None


def values(formula, table=TABLE):
    value = evaluate(table, formula)[0]
    return [_ if cell != cell else value.levels[int(cell)] if value.levels else cell for cell in value.cells.tolist()]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * bdi.pre ^ 2", [1, 9, 3, 129]),
        ("-bdi.pre ** 2", [0, -4, -1, -64]),
        ("2 ^ 3 ^ 2 - bdi.pre - 1", [511, 509, 512, 503]),
        ("2 ^ -1 * bdi.pre", [0, 1, -0.5, 4]),
        ("`weight (kg)` × 2", [121, _, 160, 144]),
        ("sqrt(2 * bdi.pre)", [0, 2, _, 4]),
        ("AGE ^ 0", [1, 1, _, 1]),
        ("30 < age <= 65", [0, 1, _, 1]),
        ("sex = “female” AND age >= 40", [0, 0, _, _]),
        ("'female' == sex | age >= 40", [1, 1, 1, 1]),
        ("not sex == 'male'", [1, 0, 1, _]),
        ("sex != 'male'", [1, 0, 1, _]),
        ("pain not in ['mild', 'severe']", [0, 0, 1, 0]),
        ("age in (30, 65)", [1, 0, _, 1]),
        ("pain >= 'moderate'", [0, 1, 1, 0]),
        ("'moderate' > pain", [1, 0, 0, 1]),
        ("smokes == true", [1, 0, _, 1]),
        ("smokes + (age > 35)", [1, 1, _, 2]),
        ("missing(age) or missing(sex)", [0, 0, 1, 1]),
        ("seen <= '2020-01-31'", [1, 0, 0, _]),
        ("seen < '2020-01-31 14:00'", [0, 0, 0, _]),
        ("seen - '2020-01-31'", [0.625, 1, 501, _]),
        ("100 * year(seen) + month(seen + 1)", [202002, 202002, 202106, _]),
        ("mean(age, bdi.pre)", [15, 21, _, 36.5]),
        ("mean_of_at_least(1, age, bdi.pre)", [15, 21, -1, 36.5]),
        ("round(`weight (kg)`) + round(-0.125, 2)", [60.87, _, 79.87, 71.87]),
        ("bands(age, 40, 65)", ["under 40", "40 to under 65", _, "65 or more"]),
        ("if(age < 40, 'young', sex)", ["young", "male", _, _]),
    ],
)
def test_values_worked_out_by_hand(formula, expected):
    assert values(formula) == expected


@pytest.mark.parametrize(
    ("formula", "undefined"),
    [
        ("log(bdi.pre)", 2),
        ("age / bdi.pre + 1", 1),
        ("exp(age * 20)", 2),
        ("if(bdi.pre > 0, log(bdi.pre), age)", 0),
        ("log(bdi.pre) > 0 or sex == 'female'", 0),
        ("mean_of_at_least(1, log(bdi.pre), age)", 1),
    ],
)
def test_undefined_values_are_told_from_missing_ones(formula, undefined):
    assert np.sum(evaluate(TABLE, formula)[0].undefined) == undefined


@pytest.mark.parametrize(
    ("formula", "place", "hint"),
    [
        ("log(aeg) + 1", "aeg", 'Did you mean "age"'),
        ("lgo(age)", "lgo", "The functions are|Did you mean log"),
        ("sex == 'Femal'", "'Femal'", 'Did you mean "female"'),
        ("sex in ('male', 'woman')", "'woman'", 'It holds "female", "male"'),
        ("sex == female", "female", "write 'female'"),
        ("\"sex\" == 'female'", '"sex"', "backticks"),
        ("age == 'old'", "'old'", "holds numbers such as 30"),
        ("sex == 1", "sex", "holds levels"),
        ("sex > 'female'", "sex", "no order"),
        ("weight * 2", "weight", r"write `weight \(kg\)`"),
        ("age != NA", "NA", r"missing\(column\)"),
        ("log(age", "(", "never closed"),
        ("age + 1)", ")", "closes none"),
        ("sex == 'male", "'", "never closed"),
        ("age > 1,5", ",", "decimal"),
        ("age +", "", "missing here"),
        ("age and smokes", "age", "not a condition"),
        ("seen > 2020", "2020", "not a date"),
        ("seen > '2020-02-30'", "'2020-02-30'", "not a date"),
        ("age - mean(age)", "mean(age)", "q1, q2"),
        ("bands(age, 60, 40)", "40", "must rise"),
        ("1 + 1", "1 + 1", "no column"),
        ("__import__('os')", "__import__", "no function"),
        ("age.__class__", "age.__class__", "no column"),
        ("age if smokes else 0", "if", "is missing before"),
        ("age; 1", ";", "no meaning"),
    ],
)
def test_a_mistake_is_pointed_at(formula, place, hint):
    with pytest.raises(InputError, match=hint) as error:
        evaluate(TABLE, formula)
    start = int(re.search(r"See character (\d+)", str(error.value))[1]) - 1
    assert f"»{place}«" in str(error.value)
    assert formula[start:].startswith(place)


def test_a_mixed_column_offers_the_readers_cures():
    with pytest.raises(InputError, match="cannot be read as one") as error:
        evaluate(TABLE, "log(level)")
    assert error.value.remedies


@pytest.mark.parametrize(
    "formula",
    ["(" * 4000 + "age", "-" * 4000 + "age", "age" + "+1" * 4000, "age" + "^1" * 4000, "abs(" * 2000, "age" * 4000],
    ids=range(6),
)
def test_length_and_depth_are_limited(formula):
    with pytest.raises(InputError, match=r"operations deep|longer than"):
        evaluate(TABLE, formula)


def test_nested_chains_cannot_double_the_work():
    with pytest.raises(InputError, match="between two comparisons"):
        parse("0 < (" * 30 + "age" + ") < 1" * 30)


def test_formulas_from_menus():
    assert writing.among("home town", ["it's", "b"], negated=True) == "`home town` not in ('it''s', 'b')"
    assert writing.bands("age", "60; 18.5, 40") == "bands(age, 18.5, 40, 60)"
    with pytest.raises(InputError, match="point for decimals"):
        writing.bands("age", "18,5 25")


@given(st.text(min_size=1), st.text())
@settings(max_examples=200)
def test_any_name_and_level_can_be_written(name, level):
    tree = parse(f"{as_name(name)} == {as_level(level)}")
    assert [(part.kind, part.word) for part in tree.parts] == [("column", name), ("text", level)]


ATOMS = "age sex seen pain smokes 'mild' 'true' '2020-01-01' 1 0 1e308 true"
FORMS = (
    "({} + {});({} - {});({} ^ {});({} < {});({} == {});({} or {});({} in ({}));(not {});(-{});if({}, {}, {});"
    "bands({}, {});min({}, {});round({}, {});year({});missing({});mean_of_at_least({}, {}, {});log({})"
)
MIXTURES = st.recursive(
    st.sampled_from(ATOMS.split()),
    lambda some: st.builds(str.format, st.sampled_from(FORMS.split(";")), some, some, some),
    max_leaves=9,
)


@given(MIXTURES | st.text("age1.+-*^<=!(),`' "))
@settings(max_examples=500)
def test_any_mixture_of_kinds_gives_a_table_or_a_message(formula):
    for recipe in (Recipe().keep(formula), Recipe().derive("new", formula)):
        with contextlib.suppress(InputError):
            assert len(recipe.apply(TABLE).frame) <= 4


# The reference takes one row at a time, in exact fractions and with None for missing. A drawn formula is its text and
# that function.
ROWS = [{"a": a, "b c": b} for a in (_, -2.0, 0.0, 0.1, 0.3, 3.0) for b in (_, -1.0, 0.0, 0.2, 3.0)]
GRID = table_from_frame(pd.DataFrame(ROWS))
SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}
OF_ONE = {"abs": abs, "floor": math.floor, "-": operator.neg}
OF_TWO = {"min": min, "max": max, "sum": operator.add, "mean": lambda a, b: (a + b) / 2}


def strictly(function, *parts):
    def of(row):
        cells = [part[1](row) for part in parts]
        with contextlib.suppress(ValueError, ZeroDivisionError):
            return _ if _ in cells else Fraction(function(*(Fraction(str(cell)) for cell in cells)))

    return of


def between(table, sides):
    def drawn(sign, a, b):
        return f"({a[0]} {sign} {b[0]})", strictly(table[sign], a, b)

    return st.builds(drawn, st.sampled_from(list(table)), sides, sides)


def calling(table, *arguments):
    def drawn(name, *parts):
        return f"{name}({', '.join(part[0] for part in parts)})", strictly(table[name], *parts)

    return st.builds(drawn, st.sampled_from(list(table)), *arguments)


def kleene(word, a, b):
    """With unknown halfway between false and true, "and" is the lesser and "or" the greater."""

    def of(row):
        answer = (min if word == "and" else max)(0.5 if (cell := side[1](row)) is _ else cell for side in (a, b))
        return _ if answer == 0.5 else answer

    return f"({a[0]} {word} {b[0]})", of


def choice(condition, a, b):
    return f"if({condition[0]}, {a[0]}, {b[0]})", lambda row: {1: a[1](row), 0: b[1](row), _: _}[condition[1](row)]


LEAVES = st.sampled_from(
    [("a", lambda row: row["a"]), ("`b c`", lambda row: row["b c"]), ("0", lambda row: 0.0), ("3", lambda row: 3.0)]
)
NUMBERS = st.recursive(
    LEAVES, lambda some: between(SIGNS, some) | calling(OF_ONE, some) | calling(OF_TWO, some, some), max_leaves=6
)
CONDITIONS = st.recursive(
    between(TESTS, NUMBERS),
    lambda some: (
        st.builds(kleene, st.sampled_from(["and", "or"]), some, some)
        | some.map(lambda one: (f"(not {one[0]})", strictly(operator.not_, one)))
    ),
    max_leaves=4,
)


@given(NUMBERS | CONDITIONS | st.builds(choice, CONDITIONS, NUMBERS, NUMBERS))
@settings(max_examples=300)
def test_formulas_agree_with_a_literal_reference(drawn):
    formula, reference = drawn
    found = np.array(values(f"{formula} + missing(a) * 0", GRID), dtype=float)
    # Only a fraction with endless decimals may be off, in its last digits. Any truth or floor must be the same.
    np.testing.assert_allclose(found, np.array([reference(row) for row in ROWS], dtype=float), rtol=1e-13)


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.integers(-9, 9).filter(bool)), max_size=8))
def test_precedence_is_that_of_school_arithmetic(terms):
    products = [3.0]
    for sign, number in terms:
        if sign in "*/":
            products[-1] = SIGNS[sign](products[-1], number)
        else:
            products.append(number if sign == "+" else -number)
    formula = "a " + " ".join(f"{sign} {number}" for sign, number in terms)
    assert values(formula, GRID)[-1] == pytest.approx(sum(products))
