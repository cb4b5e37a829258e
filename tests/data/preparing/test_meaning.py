"""Formulas go by what numbers, ratings and dates mean, however they are stored."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from pmit_core import InputError, ReadOptions, Recipe, read_table
from pmit_core.data.tables import table_from_frame
from pmit_core.data.tables.fingerprint import fingerprint

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
PAINS = ["none", "a twinge", "an ache", "stabbing", "unbearable"]


def derived(data, formula, recipe=None):
    column = (recipe or Recipe()).derive("new", formula).apply(data).frame["new"]
    return [None if pd.isna(cell) else cell for cell in column]


def kept(data, condition):
    return (Recipe().keep(condition).apply(data).row_numbers - 1).tolist()


def as_csv(frame, options=None):
    return read_table(frame.to_csv(index=False).encode(), options)


def as_stata(frame):
    frame.to_stata(content := io.BytesIO(), write_index=False)
    return read_table(content.getvalue())


STORES = {
    "text": as_csv,
    "frame": lambda frame: table_from_frame(frame.astype(np.float32)),
    "widened": lambda frame: table_from_frame(frame.astype(np.float32).astype(np.float64)),
    "Parquet": lambda frame: read_table(frame.astype(np.float32).to_parquet()),
    "Stata": lambda frame: as_stata(frame.astype(np.float32)),
}


@pytest.mark.parametrize("store", STORES)
def test_decimals_agree_with_whole_tenths(store):
    before = np.random.default_rng(0).integers(10, 2000, 200)
    fall = np.arange(200) % 7
    table = STORES[store](pd.DataFrame({"a": before / 10, "b": (before - fall) / 10}))
    for condition, expected in {
        "a - b >= 0.3": fall >= 3,
        "a - b > 0.3": fall > 3,
        "a == b + 0.3": fall == 3,
        "a - b in (0.1, 0.3)": (fall == 1) | (fall == 3),
        "bands(a - b, 0.3) == 'under 0.3'": fall < 3,
        "if(a > 0, b - a, 0) <= -0.3": fall >= 3,
        "max(a - b, 0.1) / 3 == 0.1": fall == 3,
        f"a == {before[0] / 10}": before == before[0],
    }.items():
        assert kept(table, condition) == np.flatnonzero(expected).tolist(), condition
    assert derived(table, "a - b") == (fall / 10).tolist()
    assert derived(table, "floor(10 * (a - b))") == fall.tolist()
    assert derived(table, "round((a - b) / 2, 1)") == ((fall + 1) // 2 / 10).tolist()
    assert len(set(derived(table, "a / 3 - b / 3"))) == 7
    assert derived(table, "log(a - b - 0.3)").count(None) == np.sum(fall <= 3)


@pytest.mark.parametrize(
    ("low", "high"),
    [(1e-20, 2e-20), (1e-300, 2e-300), (2.0**52 - 2, 2.0**52 - 1), (1, 1.00000000000001), (1.7e9, 1.7e9 + 1e-3)],
)
def test_close_numbers_stay_apart(low, high):
    frame = pd.DataFrame({"a": [low, high], "b": [low, low]})
    assert kept(frame, "a > b") == kept(frame, "a - b != 0") == [1]
    assert derived(frame, "a * 1") == derived(frame, "mean(a, a)") == [low, high]


def test_another_programs_rounding_is_forgiven():
    changes = [8.5 - 8.2, 120.5 - 120.2, float(np.float32(0.3)), 0.3000001]
    assert kept(pd.DataFrame({"change": changes}), "change == 0.3") == [0, 1, 2]


def test_single_precision_keeps_its_fingerprint_and_its_codes():
    stored = np.float32([8.4, 99.9, 0.1])
    content = pd.DataFrame({"a": stored}).to_parquet()
    assert read_table(content).fingerprint == fingerprint([("a", stored.astype(np.float64))])
    assert read_table(content, ReadOptions(missing_codes={"a": ("99.9",)})).frame["a"].count() == 2
    exact = [100000.125, 123456792, 0.5]
    assert table_from_frame(pd.DataFrame({"a": exact})).frame["a"].tolist() == exact


def test_ratings_in_words_are_scored():
    table = as_csv(pd.DataFrame({"q1": [*AGREEMENT, "Don't know"], "q2": [*AGREEMENT[::-1], "agree"]}))
    assert derived(table, "mean(q1, 6 - q2)") == [1, 2, 3, 4, 5, None]
    assert derived(table, "sum(q1, q2)") == [6, 6, 6, 6, 6, None]
    assert derived(table, "mean_of_at_least(1, q1, q2)") == [3, 3, 3, 3, 3, 4]
    assert kept(table, "q1 >= 4") == kept(table, "q1 > q2") == [3, 4]
    assert derived(table, "if(q1 > 3, q1, q2) + 0") == [5, 4, 3, 4, 5, None]
    [done] = Recipe().derive("s", "q1 + q2").apply(table).done
    assert (done.undefined, '"q1", "q2" were scored: "Strongly disagree" as 1' in done.note) == (0, True)


@pytest.mark.parametrize(
    ("answers", "beside", "scores"),
    [
        ("Neutral, Agree, Strongly agree", "x, y", [3, 4, 5]),
        ("Disagree, Agree, Strongly agree", "x, y", [2, 3, 4]),
        ("Disagree, Agree, Strongly agree", "Neutral, Agree, Strongly agree", [2, 4, 5]),
        ("Disagree, Neutral, Agree", "Neutral, Agree, Strongly agree", [2, 3, 4]),
        ("Neutral, Agree, Strongly agree", "Neutral, Somewhat agree, Agree, Strongly agree", [3, 4, 5]),
        ("Never, Sometimes, Often, Always", "x, y", [1, 3, 4, 5]),
        ("Never, Sometimes, Often", "x, y", [1, 2, 3]),
        ("Agree", "Neutral, Agree, Strongly agree", [4]),
        ("1 - nie, 2 - selten, 4 - oft", "x, y", [1, 2, 4]),
        ("0 - Never, 1 - Rarely, 3 - Often", "x, y", [0, 1, 3]),
    ],
)
def test_a_point_that_nobody_chose_still_counts(answers, beside, scores):
    frame = pd.DataFrame({"q": np.resize(answers.split(", "), 12), "other": np.resize(beside.split(", "), 12)})
    expected = np.resize(scores, 12).tolist()
    assert derived(frame, "q + 0") == expected
    assert as_csv(frame, ReadOptions(column_types={"q": "number"})).frame["q"].tolist() == expected
    assert derived(frame, "q + 0", Recipe().keep(f"q == '{frame['q'][0]}'"))[0] == scores[0]


def test_a_stray_answer_or_a_code_does_not_spoil_a_rating():
    frame = pd.DataFrame({"q": [*AGREEMENT, "-99", "Agre"] * 2, "y": 1.5})
    assert derived(frame, "q + 0", Recipe().recode("q", {"Agre": "Agree"}))[:7] == [1, 2, 3, 4, 5, None, 4]
    numbers = as_csv(frame[:6], ReadOptions(column_types={"q": "number"})).frame["q"]
    np.testing.assert_array_equal(numbers, [1, 2, 3, 4, 5, np.nan])


def test_labels_are_scored_by_their_codes(tmp_path):
    frame = pd.DataFrame({"p1": [1, 3, 4, 8], "p2": [0, 2, 4, 1], "q": [1, 2, 5, 4]})
    pains = {**dict(enumerate(PAINS)), 8: "Don't know"}
    labels = {"p1": pains, "p2": pains, "q": dict(enumerate(AGREEMENT[::-1], 1))}
    measures = {"p1": "ordinal", "p2": "ordinal", "q": "nominal"}
    pyreadstat.write_sav(frame, tmp_path / "a", variable_value_labels=labels, variable_measure=measures)
    table = read_table(tmp_path / "a")
    assert derived(table, "p1 + p2 + 10 * q") == [11, 25, 58, None]
    assert kept(table, "p1 > 'an ache'") == [1, 2]
    assert derived(table, "p + 0", Recipe().stack({"p": ["p1", "p2"]})) == [1, 0, 3, 2, 4, 4, None, 1]
    assert derived(table, "p1 + 0", Recipe().recode("p1", {"stabbing": "sharp"})) == [1, 3, 4, None]
    numbers = read_table(tmp_path / "a", ReadOptions(column_types={"p1": "number"})).frame["p1"]
    np.testing.assert_array_equal(numbers, [1, 3, 4, np.nan])


def test_a_declared_order_is_scored_and_an_alphabetical_one_is_not(tmp_path):
    frame = pd.DataFrame({"p": pd.Categorical(PAINS[1:], PAINS, ordered=True)})
    assert derived(frame, "p + 0") == derived(read_table(frame.to_parquet()), "p + 0") == [2, 3, 4, 5]
    rdata.write_rds(tmp_path / "a.rds", pd.DataFrame({"q": pd.Categorical(AGREEMENT)}))
    assert derived(read_table(tmp_path / "a.rds"), "q + 0") == [1, 2, 3, 4, 5]


def test_other_words_are_scored_once_they_are_in_order_or_named_as_numbers():
    frame = pd.DataFrame({"p": [*PAINS[1:], "refused"] * 2})
    with pytest.raises(InputError, match="put them in order"):
        derived(frame, "p + 0")
    assert derived(frame, "p + 0", Recipe().order("p", PAINS)) == [2, 3, 4, 5, None] * 2
    numbers = dict(zip(frame["p"], [0, 1, 2, 10, 0], strict=False))
    assert derived(frame, "p + 0", Recipe().recode("p", numbers)) == [0, 1, 2, 10, 0] * 2


@pytest.mark.parametrize("store", [as_csv, table_from_frame, lambda frame: read_table(frame.to_parquet())])
def test_the_calendar_is_local_and_differences_are_between_instants(store):
    start = pd.to_datetime(["2020-01-01 00:00", "2020-03-29 00:30"]).tz_localize("Europe/Berlin")
    end = start + pd.Timedelta(hours=6)  # the second passes the change to summer time
    frame = pd.DataFrame({"a": start, "b": end, "far": end.tz_convert("America/Denver"), "day": start.date})
    table = store(frame)
    assert derived(table, "100 * year(a) + month(a)") == [202001, 202003]
    assert derived(table, "month(max(a, far))") == [12, 3]
    assert derived(table, "24 * (b - a)") == derived(table, "24 * (far - a)") == [6, 6]
    assert kept(table, "b == far and a == day and far < day and a >= '2020-01-01'") == [0, 1]
    assert derived(table, "24 * (later - a) + month(later)", Recipe().derive("later", "a + 1")) == [25, 27]
    assert derived(table, "24 * (t - a)", Recipe().stack({"t": ["b", "far"]})) == [6] * 4


def test_a_date_beside_a_time_is_a_whole_day():
    entry = ["2020-06-04 09:30", "2020-06-04 23:10"]
    frame = pd.DataFrame({"entry": entry, "end": ["2020-06-04", "2020-06-07"], "opened": "2020-06-01"})
    assert derived(frame, "end - entry") == derived(frame, "max(end, entry) - entry") == [0, 3]
    assert (kept(frame, "end >= entry"), kept(frame, "end == entry")) == ([0, 1], [0])
    assert derived(frame, "entry - opened") == [3, 3]
