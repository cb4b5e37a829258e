import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, ReadOptions, Recipe, read_table
from pmit_core.data.preparing.columns import order_of
from pmit_core.data.preparing.occasions import stem_and_endings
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
    ordered = Recipe().order("arm", [2, 10, 1])
    assert ordered.keep("arm > '10'").apply(table).row_numbers.tolist() == [1, 5]
    assert ordered.keep("2 * arm == 20").apply(table).row_numbers.tolist() == [3]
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


@pytest.mark.parametrize(
    ("columns", "stem", "endings"),
    [
        ("week10 week12", "week", "10 12"),
        ("pre post", "", "pre post"),
        ("bp bp_2", "bp", "bp bp_2"),
        ("bdi.2m bdi.4m", "bdi", "2m 4m"),
        ("pre_pain post_pain", "pain", "pre post"),
        ("prePain postPain", "Pain", "pre post"),
        ("bp_1_sys BP_2_sys", "bp_sys", "1 2"),
        ("day-7 day0 day14", "day", "-7 0 14"),
        ("day-14 day-7", "day", "-14 -7"),
        ("day-1 day-2", "day", "1 2"),
        ("y_-2 y_-1", "y", "-2 -1"),
        ("c0.25 c0.5", "c", "0.25 0.5"),
        ("h0.5 h1.5", "h", "0.5 1.5"),
        ("c_1.5 c_1.75", "c", "1.5 1.75"),
        ("bp(1) bp(2)", "bp", "1 2"),
        ("q1.1 q1.2", "q1", "1 2"),
    ],
)
def test_occasions_are_named_by_what_differs(columns, stem, endings):
    assert stem_and_endings(columns.split()) == (stem, endings.split())


def wide(*names):
    """Each column holds its own place, plus a tenth in the second row."""
    return pd.DataFrame({name: [place, place + 0.1] for place, name in enumerate(names)})


@pytest.mark.parametrize(
    ("first", "second", "places"),
    [
        ("pre_pain post_pain", "post_stress pre_stress", [1, 0]),
        ("pain_post pain_pre", "Pre.stress Post.stress", [1, 0]),
        ("pain_pre pain_post", "stress_after stress_before", [1, 0]),
        ("painpre painpost", "stresspost stresspre", [1, 0]),
        ("a_1_left a_2_left a_10_left", "b_10 b_01 b_02", [1, 2, 0]),
        ("a_base a_w4 a_w8", "b_w8 b_w4 b_w0", [2, 1, 0]),
        ("a1 a2", "b_post b_pre", [1, 0]),
        ("bp bp_2", "kg_2 kg", [1, 0]),
        ("a_left a_right", "b_R b_L", [1, 0]),
        ("a_week-1 a_week-2", "b_week-2 b_week-1", [1, 0]),
        ("ant bee", "dog cat", [0, 1]),
    ],
)
def test_measures_pair_by_occasion(first, second, places):
    long = Recipe().stack({"x": first.split(), "z": second.split()}).apply(wide(*second.split(), *first.split()))
    assert long.frame["z"].tolist()[: len(places)] == places


@pytest.mark.parametrize("second", ["b_1 b_2", "b_0 b_3"])
def test_measures_of_other_occasions_are_refused(second):
    with pytest.raises(InputError, match="other occasions"):
        Recipe().stack({"a": ["a_0", "a_1"], "b": second.split()}).apply(wide("a_0", "a_1", *second.split()))


@pytest.mark.parametrize("names", ["day-7 day0 day3 day14", "y_-1wk y_0wk y_0.5wk y_12wk"])
def test_occasions_compare_as_numbers(names):
    long = Recipe().stack({"y": names.split()}).keep("occasion > 0").apply(wide(*names.split()))
    assert long.frame["y"].tolist() == [2, 3, 2.1, 3.1]


def test_stacked_levels_are_those_of_one_long_column():
    frame = pd.DataFrame({"s1": ["yes", "yes", "no", "no"], "s2": ["Yes", "No.", "ex", "Yes"]})
    long = Recipe().stack({"s": ["s1", "s2"]}).apply(frame)
    expected = read_table(pd.DataFrame({"s": frame.to_numpy().ravel(), "y": 1.5}).to_csv(index=False).encode())
    pd.testing.assert_series_equal(long.frame["s"], expected.frame["s"])
    assert Recipe().keep("s1 == s2").apply(frame).row_numbers.tolist() == [1]
    genes = pd.DataFrame({"g1": ["AA", "Aa"] * 2, "g2": ["aa", "Aa"] * 2})
    assert levels(Recipe().stack({"g": ["g1", "g2"]}).apply(genes), "g") == ["AA", "Aa", "aa"]


def test_a_scale_survives_a_wave_that_lacks_a_level():
    def stacked(*waves):
        frame = pd.DataFrame({f"p{at}": pd.Categorical(list(one), list(one), True) for at, one in enumerate(waves)})
        return Recipe().stack({"p": list(frame)}).apply(frame)

    assert order_of(stacked("zmb", "mbk"), "p") == list("zmbk")
    torn = stacked("zmb", "bmz")
    assert (order_of(torn, "p"), "do not make one scale" in torn.done[0].note) == ([], True)


ROWS = np.arange(60)


@pytest.mark.parametrize(
    ("columns", "chosen", "subject", "count"),
    [
        ({"site": ROWS // 20, "id": ROWS % 20}, None, "subject", 60),
        ({"centre": ROWS // 30, "id": ROWS % 15, "eye": ROWS // 15 % 2}, None, "subject", 30),
        ({"site_id": ROWS // 5, "patient_id": ROWS}, None, "patient_id", 60),
        ({"doctor_id": ROWS // 5, "PatientID": ROWS}, None, "PatientID", 60),
        ({"site": np.repeat([1, 2, 3], [54, 3, 3]), "id": [*range(54), 0, 1, 2, 0, 1, 2]}, None, "subject", 60),
        ({"site": ROWS // 20, "id": ROWS % 20, "age": 30 + ROWS % 20 * 2}, None, "id", 20),
        ({"study_id": ROWS // 2}, None, "study_id", 30),
        ({"site_id": ROWS // 5}, None, "subject", 60),
        ({"record_id": ROWS, "patient_id": ROWS // 2, "site": ROWS // 20}, None, "patient_id", 30),
        ({"site_id": ROWS // 5, "patient_id": ROWS}, "SITE_ID", "site_id", 12),
        ({"id": ROWS % 20}, "", "subject", 60),
    ],
)
def test_the_subject_is_a_person_unless_another_is_chosen(columns, chosen, subject, count):
    frame = pd.DataFrame({**columns, "y1": np.sin(ROWS), "y2": np.cos(ROWS)})
    long = Recipe().stack({"y": ["y1", "y2"]}, subject=chosen).apply(frame)
    assert (long.subject, long.frame[subject].nunique()) == (subject, count)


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
        (Recipe().stack({"bp": ["bp_1", "bp_2"], "kg": ["kg_1", "kg_2"]}, subject="age"), "empty in data row 3"),
        (Recipe().stack({"bp": ["bp_1", "bp_2"]}, subject="bp_1"), "is stacked"),
        (Recipe().order("pain", ["none", "mlid", "moderate", "severe"]), 'Did you mean "mild"'),
        (Recipe().order("pain", ["none", "mild"]), "each level"),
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
