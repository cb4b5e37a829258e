import pandas as pd
import pytest

from pmit_core import InputError, ReadOptions, Recipe, read_table
from pmit_core.data.preparing.columns import order_of
from pmit_core.data.preparing.stacking import stem_and_endings
from pmit_core.data.tables.dates import days_of

FILE = (
    b"sex,age,arm,pain,bp_1,bp_2,kg_1,kg_2,seen\n"
    b"f,30,1,mild,120,121,60,61,01/02/2020\n"
    b"m,45,2,severe,130,,80,82,25/02/2020\n"
    b"f,,10,moderate,110,112,55,54,03/04/2020\n"
    b"f,52,2,none,0,142,70,71,05/03/2020\n"
    b"m,61,1,mild,150,149,90,88,06/03/2020\n"
)


@pytest.fixture
def table():
    return read_table(FILE)


def levels(table, name):
    return table.frame[name].cat.categories.tolist()


def test_keeping_rows_counts_the_unknown_and_leaves_the_table_alone(table):
    kept = Recipe().keep("age >= 40").keep("sex == 'm'").apply(table)
    assert [(done.rows_before, done.rows, done.unknown) for done in kept.done] == [(5, 3, 1), (3, 2, 0)]
    assert (kept.row_numbers.tolist(), kept.kinds["sex"], levels(kept, "pain")) == (
        [2, 5],
        "constant",
        ["mild", "severe"],
    )
    Recipe().recode("arm", {1: "a"}).reference("sex", "m").derive("x", "age").apply(table)
    pd.testing.assert_frame_equal(table.frame, read_table(FILE).frame)
    assert (kept.as_read, kept.fingerprint, table.kinds) == (table, table.fingerprint, read_table(FILE).kinds)


def test_a_dropped_row_still_settles_the_order_of_dates(table):
    kept = Recipe().keep("sex == 'f'").keep("seen >= '2020-03-01'").apply(table)
    assert days_of(kept, "seen").tolist() == days_of(table, "seen")[[2, 3]].tolist()


def test_derived_columns_get_their_kinds_and_undefined_values_are_said(table):
    recipe = (
        Recipe().derive("l", "log(bp_1)").derive("old", "age > 40").derive("due", "seen + 7").derive("z", "0 * age")
    )
    made = recipe.apply(table)
    assert [made.kinds[name] for name in ("l", "old", "due", "z")] == ["number", "category", "date", "constant"]
    assert (len(made.frame), made.frame["l"].count(), made.frame["due"][0]) == (5, 4, "2020-02-08")
    assert "In 1 row that is undefined" in made.done[0].note


def test_bands_are_ordered_whatever_their_reference(table):
    made = Recipe().derive("band", "bands(age, 9, 40, 60)").reference("band", "60 or more").apply(table)
    assert levels(made, "band")[0] == "60 or more"
    assert order_of(made, "band") == ["9 to under 40", "40 to under 60", "60 or more"]


def test_codes_are_named_and_merged_in_their_order(table):
    made = Recipe().recode("arm", {1: "usual", 2.0: "new", "10": "new"}).apply(table)
    assert made.frame["arm"].tolist() == ["usual", "new", "new", "new", "usual"]
    assert (levels(made, "arm"), made.kinds["arm"], order_of(made, "arm")) == (["usual", "new"], "category", [])


def test_a_scale_keeps_its_order_unless_distant_levels_merge(table):
    renamed = Recipe().recode("pain", {"none": "z", "mild": "z", "moderate": "b", "severe": "m"}).apply(table)
    assert order_of(renamed, "pain") == ["z", "b", "m"]
    torn = Recipe().recode("pain", {"none": "extreme", "severe": "extreme"}).apply(table)
    assert (order_of(torn, "pain"), "order was dropped" in torn.done[0].note) == ([], True)


def test_codes_that_are_a_category_compare_as_numbers():
    table = read_table(FILE, ReadOptions(column_types={"arm": "category"}))
    assert Recipe().keep("arm == 1 or arm > 9").apply(table).row_numbers.tolist() == [1, 3, 5]
    with pytest.raises(InputError, match='"arm" is never "3"'):
        Recipe().keep("arm != 3").apply(table)


def test_stacking_agrees_with_pandas(table):
    long = Recipe().keep("age > 0").stack({"bp": ["bp_1", "bp_2"], "kg": ["kg_1", "kg_2"]}, "visit").apply(table)
    wide = table.frame.assign(subject=range(1, 6)).dropna(subset="age")
    expected = pd.wide_to_long(wide, ["bp", "kg"], "subject", "visit", sep="_").sort_index().reset_index()
    numbers = ["subject", "visit", "age", "bp", "kg"]
    pd.testing.assert_frame_equal(long.frame[numbers].astype(float), expected[numbers].astype(float))
    assert (long.subject, long.repeated_identifiers()) == ("subject", ["subject"])
    assert long.row_numbers.tolist() == [1, 1, 2, 2, 4, 4, 5, 5]


def test_stacking_takes_an_identifier_levels_and_dates():
    table = read_table(
        b"id,a1,a2,d1,d2\nP1,no,yes,2020-01-01,2020-02-01\nP2,yes,,2020-01-05,\nP3,no,no,2020-01-09,2020-03-01\n"
    )
    long = Recipe().stack({"a": ["a1", "a2"], "d": ["d1", "d2"]}).apply(table)
    assert (long.subject, long.kinds["d"], days_of(long, "d")[1]) == ("id", "date", 18293)
    assert long.frame["a"].cat.codes.tolist() == [0, 1, 1, -1, 0, 0]


def test_occasions_are_named_by_what_differs():
    assert stem_and_endings(["week10", "week12"]) == ("week", ["10", "12"])
    assert stem_and_endings(["pre", "post"]) == ("", ["pre", "post"])
    assert stem_and_endings(["bp", "bp_2"]) == ("bp", ["bp", "bp_2"])


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (Recipe().keep("age > 99"), "No row meets"),
        (Recipe().keep("age"), "not a condition"),
        (Recipe().keep(" "), "is empty"),
        (Recipe().derive("age", "age + 1"), "is taken"),
        (Recipe().derive(" ", "age + 1"), "a name"),
        (Recipe().derive("x", "log(-age)"), "no value in any row"),
        (Recipe().recode("pain", {"mlid": "a"}), 'Did you mean "mild"'),
        (Recipe().recode("pain", {"mild": ""}), "is empty"),
        (Recipe().reference("pian", "mild"), 'Did you mean "pain"'),
        (Recipe().reference("seen", "x"), "holds dates"),
        (Recipe().stack({"bp": ["bp_1"]}), "at least two"),
        (Recipe().stack({"bp": ["bp_1", "bp_1"]}), "listed twice"),
        (Recipe().stack({"bp": ["bp_1", "sex"]}), "cannot be one measure"),
        (Recipe().stack({"occasion": ["bp_1", "bp_2"]}), "one name"),
        (Recipe().stack({"bp": ["bp_1", "bp_2"], "kg": ["kg_2", "kg_1"]}), "another order"),
        (Recipe().stack({"bp": ["bp_1", "bp_2"], "kg": ["kg_1", "kg_2", "age"]}), "different numbers"),
        (Recipe().stack({"bp": ["bp_1", "bp_2"]}).stack({"kg": ["kg_1", "kg_2"]}, "t"), "stacked already"),
        (Recipe(Recipe().keep("age > 0").steps * 201), "at most 200"),
        (Recipe(("age > 0",)), "not a step"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_step_that_does_not_fit_is_refused(table, recipe, message):
    with pytest.raises(InputError, match=message):
        recipe.apply(table)


def test_wrong_arguments_are_refused(table):
    for wrong in (
        lambda: Recipe().keep(table.frame["age"] > 1),
        lambda: Recipe().recode("arm", ["a"]),
        lambda: Recipe().recode("arm", {1: None}),
        lambda: Recipe().stack({"bp": "bp_1"}),
        lambda: Recipe().apply("file.csv"),
    ):
        with pytest.raises(InputError):
            wrong()
