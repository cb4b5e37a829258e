import numpy as np
import pandas as pd
import pytest

from pmit_core.data.tables import ReadOptions, read_table, table_from_frame
from pmit_core.errors import InputError

N = 60
COUNTER = np.arange(1, N + 1)
SHUFFLED = np.random.default_rng(0).permutation(N) * 7 + 3
SUBJECTS = np.repeat(np.arange(1, 21), 3)


@pytest.mark.parametrize(
    ("name", "values", "kind", "is_repeated"),
    [
        ("year", COUNTER + 1950, "number", False),
        ("dose", COUNTER, "number", False),
        ("dose", SUBJECTS, "number", False),
        ("platelets", SHUFFLED, "number", False),
        ("platelets", np.sort(SHUFFLED), "number", False),
        ("lipid", SHUFFLED, "number", False),
        ("tube ID", SHUFFLED / 10, "number", False),
        ("patient", COUNTER % 2, "number", False),
        ("peak", [np.inf, *SHUFFLED[1:]], "number", False),
        ("entry", COUNTER, "identifier", False),
        ("X", COUNTER, "identifier", False),
        ("PatientID", SHUFFLED, "identifier", False),
        ("label", [f"S{i}" for i in COUNTER], "identifier", False),
        ("subject", SUBJECTS[::-1] * 13, "identifier", True),
        ("mouse_id", COUNTER % 4, "identifier", True),
        ("unit", SUBJECTS, "identifier", True),
        ("who", [f"P{i:02}" for i in SUBJECTS], "identifier", True),
        ("subject", ["maths", "art"] * 30, "category", False),
        ("treatment", ["None", "drug"] * 30, "category", False),
        ("band", ["<18", "18-65", ">65"] * 20, "category", False),
        ("lead", ["<0.01", *SHUFFLED[1:]], "mixed", False),
        ("lead", ["absent"] * 45 + list(SHUFFLED[:15]), "mixed", False),
        ("mass", [f"{value} kg" for value in SHUFFLED], "mixed", False),
        ("remark", [f"seen on ward {i} today" for i in COUNTER], "text", False),
        ("visit", ["2024-01-31", "2024-02-01"] * 30, "date", False),
        ("visit", ["31 Jan 2024", "1/2/24 10:30"] * 30, "date", False),
        ("visit_date", SHUFFLED + 45000, "date", False),
        ("site", ["Lima"] * N, "constant", False),
        ("batch", [3] * N, "constant", False),
        ("blank", [None] * N, "constant", False),
    ],
)
def test_kind_is_the_same_in_a_frame_and_a_file(name, values, kind, is_repeated):
    frame = pd.DataFrame({"y": np.sin(COUNTER), name: values})
    tables = table_from_frame(frame), read_table(frame.to_csv(index=False).encode())
    for table in tables:
        assert table.kinds == {"y": "number", name: kind}
        assert (name in table.usable()) == (kind in ("number", "category"))
        assert table.repeated_identifiers() == [name] * is_repeated
        assert any(f'"{name}"' in note for note in table.notes) == (name not in table.usable())
    assert tables[0].fingerprint == tables[1].fingerprint


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        (["male", "Male ", "male", "female", "NA"], ["female", "male"]),
        (["AA", "Aa", "aa", "Aa"], ["AA", "Aa", "aa"]),
        (["Na", "K", "NA", "Na"], ["K", "Na"]),
        (["+", "-", "+", "-"], ["+", "-"]),
        (["TRUE", "False", "true"], ["false", "true"]),
    ],
)
def test_levels(values, levels):
    assert table_from_frame(pd.DataFrame({"g": values})).frame["g"].cat.categories.tolist() == levels


@pytest.mark.parametrize("count", [20, 2000])
def test_identifiers_are_trimmed_and_may_be_missing(count):
    labels = [f"S{number}" for number in range(count)]
    column = table_from_frame(pd.DataFrame({"tag": [*labels, " S1 ", "Na", "n/a", "-", None]})).frame["tag"]
    assert column.fillna("gone").tolist() == [*labels, "S1", "Na", "gone", "gone", "gone"]


def test_frame_dtypes_and_names():
    frame = pd.DataFrame(
        {
            0: [True, False, True],
            1: pd.array([4, None, 2], dtype="Int64"),
            2: pd.Categorical([3, 1, 3]),
            3: pd.to_datetime(["2024-01-31", None, "2024-02-01"]),
            4: [0.1, "2.5", None],
            5: pd.to_timedelta([1, 3, 2], unit="min"),
            6: pd.array([True, None, False], dtype="boolean"),
        }
    ).set_axis([7, 8, 9])
    table = table_from_frame(frame.set_axis([0, "n", "n", ("a", "b"), "o", "t", "b"], axis=1))
    expected = {
        "0": pd.Categorical(["true", "false", "true"]),
        "n": [4, np.nan, 2],
        "n (2)": pd.Categorical(["3", "1", "3"]),
        "a b": ["2024-01-31", None, "2024-02-01"],
        "o": [0.1, 2.5, np.nan],
        "t": [60.0, 180.0, 120.0],
        "b": pd.Categorical(["true", None, "false"]),
    }
    pd.testing.assert_frame_equal(table.frame, pd.DataFrame(expected))
    assert (table.kinds["a b"], table.format) == ("date", "data frame")


def test_frame_keeps_its_rows_and_is_copied():
    frame = pd.DataFrame({"a": [1.5, np.nan, 2.5]})
    table = table_from_frame(frame)
    frame.iloc[0, 0] = 9
    np.testing.assert_array_equal(table.frame["a"], [1.5, np.nan, 2.5])


def test_empty_frame_is_refused():
    with pytest.raises(InputError, match="empty"):
        table_from_frame(pd.DataFrame({"a": []}))


def test_long_identifiers_keep_every_digit():
    ids = [2**60 + 1, 2**60 + 2, 2**60 + 3]
    frame = pd.DataFrame({"id": ids, "y": [0.5, 1.5, 1]})
    for table in table_from_frame(frame), read_table(frame.to_csv(index=False).encode()):
        assert table.frame["id"].tolist() == list(map(str, ids))


def test_chosen_types():
    chosen = {"id": "number", "arm": "category", "cage": "identifier"}
    table = read_table(b"id,arm,cage\n1,2,a\n2,1.0,b\n3,2,a\n", ReadOptions(column_types=chosen))
    assert table.kinds == chosen
    assert table.frame["arm"].tolist() == ["2", "1", "2"]
    assert table.repeated_identifiers() == ["cage"]


def test_missing_code_is_pointed_out_but_kept():
    table = read_table(b"age\n31\n-999\n45\n")
    assert table.frame["age"].tolist() == [31, -999, 45]
    assert "-999" in table.notes[0]


def test_doubtful_spelling_of_missing_is_pointed_out():
    table = read_table(b"gene,y\nwild,1\nnull,5\nhet,2\nwild,2\n")
    assert table.frame["gene"].isna().tolist() == [False, True, False, False]
    assert '"null" counted as missing' in table.notes[0]


def test_overview(clean):
    assert clean.overview().to_dict("list") == {
        "Column": ["city", "weight", "income", "group"],
        "Type": ["category", "number", "number", "category"],
        "Label": ["", "", "", ""],
        "Unit": ["", "", "", ""],
        "Missing": [0, 1, 0, 1],
        "Distinct": [3, 6, 7, 2],
    }


@pytest.mark.parametrize(("old", "new"), [("61.5", "61.50000000000001"), ("weight", "mass"), ("Málaga", "Malaga")])
def test_fingerprint_notices_a_change(old, new, clean, clean_text):
    assert read_table(clean_text.replace(old, new, 1).encode()).fingerprint != clean.fingerprint
