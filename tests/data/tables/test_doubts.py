"""Columns that can be read in two ways: the run stops or warns, and each cure that it names works."""

import argparse
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, ReadOptions, Recipe, Settings, analyse, read_table
from pmit_core.analysis.planning.checks.reading import check_reading
from pmit_core.cli.reading import add_reading_flags, read_data
from pmit_core.cli.remedies import error_message, notice_message
from pmit_core.data.tables import table_from_frame
from pmit_core.data.tables.checks import check_table
from pmit_core.data.tables.rating_scales import scale_of
from pmit_core.report.script import python_script
from pmit_core.storage.saved import pack, unpack

N = 90
RNG = np.random.default_rng(5)
BASE = pd.DataFrame({"y": RNG.integers(20, 90, N), "w": RNG.integers(100, 900, N)})
MASS = RNG.uniform(1, 9, N).round(2)
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def csv(separator=",", **columns):
    return BASE.assign(**columns).to_csv(index=False, sep=separator).encode()


def concerns(table, response="y", predictors=("w", "x")):
    return list(check_reading(table, Question(response, "w"), [name for name in predictors if name != response]))


@pytest.fixture
def cured(tmp_path):
    """The table after a complaint's first cure, which must be the same by its button and by its flags."""

    def cure(content, complaint):
        remedies = complaint.remedies
        message = (error_message if isinstance(complaint, InputError) else notice_message)(complaint)
        table = read_table(content, ReadOptions(**dict(remedies[0].reading)))
        hash(remedies)  # the app keys its buttons so
        (tmp_path / "a.csv").write_bytes(content)
        add_reading_flags(parser := argparse.ArgumentParser())
        parser.set_defaults(file=str(tmp_path / "a.csv"), region=None, scan=None, face=None, test=["w"])
        flags = shlex.split(re.search(r"\((--.*?)\)(?:, or|\.$)", message)[1])
        assert read_data(parser.parse_args(flags)).options == table.options
        return table

    return cure


@pytest.fixture
def after_stop(cured):
    def cure(content, match):
        with pytest.raises(InputError, match=match) as caught:
            concerns(read_table(content))
        table = cured(content, caught.value)
        assert concerns(table) == []
        return table.frame["x"]

    return cure


@pytest.mark.parametrize("form", ["{} kg", "{}kg", "{} mmol/L", "{} °C", "CHF {}"])
def test_a_unit_is_dropped_on_request(after_stop, form):
    cells = [form.format(value) for value in MASS]
    found = after_stop(csv(x=["n.d.", MASS[1], *cells[2:]]), "holds numbers")
    np.testing.assert_array_equal(found, [np.nan, *MASS[1:]])


def test_a_unit_after_a_decimal_comma(after_stop):
    assert after_stop(csv(";", x=[f"{value} Kg".replace(".", ",") for value in MASS]), "unit").tolist() == [*MASS]


@pytest.mark.parametrize("other", ["900 g", "2 lb", "1200"])
def test_different_units_are_never_merged(other):
    content = csv(x=[other, *(f"{value} kg" for value in MASS[1:])])
    with pytest.raises(InputError, match="Convert them to one unit"):
        concerns(read_table(content))
    with pytest.raises(InputError, match="Convert them to one unit"):
        read_table(content, ReadOptions(column_types={"x": "number"}))


def test_different_currencies_stop_a_run(after_stop):
    after_stop(csv(x=[f"{'$€'[at % 2]}{value}" for at, value in enumerate(MASS)]), 'different units: "\\$", "€"')


def test_percentages_beside_shares_stop_a_run(after_stop):
    after_stop(csv(x=["12%", "0.3", "45%"] * 30), "shares such as 0.3")


def test_words_cannot_be_made_numbers():
    with pytest.raises(InputError, match='none of its cells is one: it holds "east"'):
        read_table(csv(x=["east", "west"] * 45), ReadOptions(column_types={"x": "number"}))
    with pytest.raises(InputError, match="it is empty"):
        read_table(csv(x=None), ReadOptions(column_types={"x": "number"}))


@pytest.mark.parametrize("separator", ",;")
def test_two_choices_are_not_taken_for_a_decimal(after_stop, separator):
    found = after_stop(csv(separator, x=["1,2", "3", "2,4", "3,1", "1,4", "4"] * 15), "two choices")
    assert (found.dtype, found.nunique()) == ("category", 6)


@pytest.mark.parametrize(
    "cells", [["1;2", "3", "2"], ["1,2,4", "3", "1,2"], ["1, 2", "3", "10, 12"], ["1|2", "2", "1"]]
)
def test_lists_of_choices_are_a_category(cells):
    table = read_table(csv(x=cells * 30, z=MASS))
    assert (table.frame["x"].tolist(), table.kinds["x"], concerns(table)) == (cells * 30, "category", [])


@pytest.mark.parametrize("cells", [["1,3", "1,7", "2", "2,3", "2,7", "3,7"], ["1,5", "2", "2,5", "3,5", "4", "4,5"]])
def test_grades_and_half_steps_are_numbers(cells):
    assert concerns(read_table(csv(";", x=cells * 15))) == []


@pytest.mark.parametrize("tick", [1, "X", "Yes", "✓"])
def test_a_tick_or_a_blank(after_stop, tick):
    content = csv(x=[tick, None, None] * 30)
    assert after_stop(content, "not ticked").tolist() == [1, 0, 0] * 30
    [skipped] = concerns(read_table(content), predictors=["w"])
    assert skipped.code == "misread"
    assert list(check_reading(read_table(content), Question("y", "w", given=()), ["w"])) == []


def test_the_two_header_rows_of_a_survey():
    rows = "".join(f"{700 + n * 3},{20 + n},{'Tea' * (n % 2)},{'Milk' * (n % 3 > 0)}\n" for n in range(20))
    table = read_table(f"Respondent,Age,Drinks?,\n,Open-Ended Response,Tea,Milk\n{rows}".encode())
    assert (list(table.kinds), table.kinds["Age"], len(table.frame)) == (
        ["Respondent", "Age", "Tea", "Milk"],
        "number",
        20,
    )


@pytest.mark.parametrize("units", [",-,€", ",mg/dL,", ",Punkte,-", "-,,0 to 10", ",Response,Response"])
def test_a_row_of_units(units):
    rows = "".join(f"R{n},{n % 7}.5,{n % 5}\n" for n in range(20))
    assert (
        read_table(f"key,a,b\n{units}\n{rows}".encode()).fingerprint
        == read_table(f"key,a,b\n{rows}".encode()).fingerprint
    )


@pytest.mark.parametrize("values", [np.arange(30) * 7 % 31 + 20.0, np.array(["f", "m", "m"] * 10)])
@pytest.mark.parametrize("layout", ["first", "last", "shuffled", "no record"])
def test_a_value_given_once_is_carried(cured, layout, values):
    records = np.repeat(np.arange(30), [2, 3, 4] * 10)
    whole = pd.DataFrame({"record_id": records, "x": values[records]})
    if layout != "no record":
        whole["x"] = whole["x"].mask(records == 7)  # which must not take the value above
    once = whole.assign(x=whole["x"].mask(whole["record_id"].duplicated("last" if layout == "last" else "first")))
    rows = RNG.permutation(N) if layout == "shuffled" else np.arange(N)
    content = csv(**{name: once[name].to_numpy()[rows] for name in once.columns[int(layout == "no record") :]})
    [concern] = concerns(read_table(content))
    assert concern.code == "given_once"
    table = cured(content, concern)
    assert table.frame["x"].astype(object).fillna("").tolist() == whole["x"].astype(object).fillna("")[rows].tolist()
    assert concerns(table) == concerns(read_table(content, ReadOptions(**dict(concern.remedies[1].reading)))) == []


@pytest.mark.parametrize("share", [0.3, 0.5, 0.7, 0.9])
def test_gaps_at_random_are_not_taken_for_blocks(share):
    gaps = np.random.default_rng(0).random((N, 300)) < share
    frame = pd.DataFrame(np.where(gaps, np.nan, MASS[:, None])).assign(subject=np.arange(N) // 3)
    assert [doubt for doubt in check_table(table_from_frame(frame)) if doubt.code == "given_once"] == []


@pytest.mark.parametrize("others", [[], ["Don't know"], ["-99", "Prefer not to say"], ["9 - Don’t know / Refused"]])
@pytest.mark.parametrize(
    "scale",
    [
        AGREEMENT,
        [f"{at} - {words}" for at, words in enumerate(AGREEMENT, 1)],
        [f"{words} ({at})" for at, words in enumerate(AGREEMENT, -2)],
        ["1 = gar nicht", "2", "3", "9", "10 = völlig"],
    ],
)
def test_a_rating_keeps_its_order(scale, others):
    table = read_table(csv(x=np.resize([*others, *scale], N)))
    assert scale_of(table.frame["x"].cat.categories.tolist(), {}) == scale
    assert [concern.code for concern in concerns(table, "x")] == ["read_as"] * bool(others)
    assert concerns(table) == []


def test_a_stray_answer_is_named_and_numbered_answers_give_their_numbers(cured):
    content = csv(x=[*AGREEMENT, "Agre"] * 15)
    [concern] = concerns(read_table(content), "x")
    assert 'but for "Agre"' in concern.message
    assert cured(content, concern).frame["x"].nunique() == 5
    content = csv(x=["1 - nie", "2 - selten", "3 - oft", "8 - weiß nicht", "2 - selten"] * 18)
    [concern] = concerns(read_table(content), "x")
    found = cured(content, concern).frame["x"]
    np.testing.assert_array_equal(found, [1, 2, 3, np.nan, 2] * 18)


def test_codes_under_a_categorys_name_are_pointed_out(cured):
    content = csv(x=np.arange(N) % 3, Study_Site=np.arange(N) % 4 * 10)
    [concern] = concerns(read_table(content), predictors=["w", "x", "Study_Site"])
    assert concern.code == "may_be_codes"
    kinds = cured(content, concern).kinds
    assert (kinds["x"], kinds["Study_Site"]) == ("number", "category")


def test_codes_that_a_step_has_named_are_no_longer_in_doubt():
    table = read_table(csv(Study_Site=np.arange(N) % 3 * 10))
    named = Recipe().recode("Study_Site", {"0": "east", "10": "west", "20": "north"}).apply(table)
    assert [[notice.code for notice in check_table(one)] for one in (table, named)] == [["may_be_codes"], []]


def test_a_suspected_missing_code_has_a_cure(cured):
    content = csv(x=[-99, -99, *MASS[2:]])
    [concern] = concerns(read_table(content))
    assert cured(content, concern).frame["x"].count() == N - 2


def test_the_options_survive_a_saved_analysis_and_its_script():
    options = ReadOptions(date_order="mdy", hidden_rows="skip", keep_totals=True, blanks={"x": "zero"}, carry={"w": ""})
    table = read_table(csv(x=[1, None] * 45), options)
    analysis = unpack(pack(analyse(table, Question("y", "w"), Settings(splits=2), n_jobs=1), "", ()))
    assert analysis.data.read_options == table.options
    assert repr(table.options) in python_script(analysis)


def test_a_data_frame_is_offered_no_flags():
    [concern] = concerns(table_from_frame(BASE.assign(x=[-99, -99, *MASS[2:]])))
    assert (concern.remedies, "--" in concern.message) == ((), False)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"hidden_rows": "drop"}, "skip or use"),
        ({"date_order": "myd"}, "dmy or mdy or ymd"),
        ({"blanks": {"x": "no"}}, "zero or missing"),
        ({"blanks": {"x": "zero"}}, "one kind of tick"),
        ({"carry": {"x": "nobody"}}, "no such column"),
    ],
)
def test_bad_options_are_refused(options, match):
    with pytest.raises(InputError, match=match):
        read_table(csv(x=["a", "b", None] * 30), ReadOptions(**options))
