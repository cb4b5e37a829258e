"""What is pointed out before a run, and the remedies that settle it."""

import numpy as np
import pandas as pd
import pytest

from pmit_core import Group, InputError, Question, Settings
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.roles import mended
from pmit_core.data.tables import table_from_frame

MADE = {
    "square": lambda x: x**2,
    "rounded logarithm": lambda x: np.log(x + 9).round(2),
    "copy": lambda x: x,
    "cut": lambda x: 1.0 * (x > 0.4),
    "named bands": lambda x: pd.cut(x, [-9, -1, 0, 1, 9], labels=list("dacb")).astype(str),
}


def plan(frame, question):
    return make_plan(table_from_frame(frame), question, Settings())


def codes(made):
    return [notice.code for notice in made.notices]


@pytest.mark.parametrize("tested", ["dose", "made"])
@pytest.mark.parametrize("kind", MADE)
def test_a_function_of_w_or_the_reverse_is_named_and_each_remedy_settles_it(frame, kind, tested):
    frame, question = frame.assign(made=MADE[kind](frame["dose"])), Question("growth", tested)
    [notice] = plan(frame, question).notices
    assert '"made" can be worked out from "dose"' in notice.message
    together, without = (plan(frame, mended(question, one, table_from_frame(frame))) for one in notice.remedies)
    assert (together.roles.tested, without.roles.given) == (("dose", "made"), ("age", "noise", "site"))
    assert codes(together) == codes(without) == []
    assert [variable.name for variable in together.hypotheses[0].tested_variables] == ["dose"]


def test_what_is_constant_within_a_control_category_is_named(frame):
    altitude = frame["site"].map({"north": 30.0, "south": 900.0, "west": 120.0})
    assert codes(plan(frame.assign(altitude=altitude), Question("growth", "altitude"))) == ["function_of_control"]


def test_strong_correlation_rare_values_and_a_sorted_file_are_no_functions(frame):
    frame = frame.assign(
        near=frame["dose"] + 0.1 * frame["noise"],
        rare=1.0 * (frame["dose"] == frame["dose"].max()),
        arm=frame.index % 2,
    )
    made = plan(frame.sort_values(["arm", "age"]), Question("growth", each=True))
    assert (len(made.hypotheses), codes(made)) == (7, [])


def test_each_one_groups_them(frame):
    made = plan(frame.assign(square=frame["dose"] ** 2, high=frame["dose"] > 0), Question("growth", each=True))
    assert [one.name for one in made.wordings] == ["age", "dose, square, high", "noise", "site"]
    assert codes(made) == []


def test_twins_in_two_groups_can_be_brought_into_one(frame):
    frame = frame.assign(square=frame["dose"] ** 2)
    question = Question("growth", groups=[Group("a", ("dose", "age")), Group("b", ("square",))])
    [notice] = plan(frame, question).notices
    assert mended(question, notice.remedies[0], table_from_frame(frame)).groups == (
        Group("a", ("age", "dose", "square")),
    )


def test_a_cut_of_the_response_is_named_only_as_a_control(frame):
    frame = frame.assign(small=1.0 * (frame["growth"] < -0.5))
    assert codes(plan(frame, Question("growth", "dose"))) == ["cut_of_response"]
    assert codes(plan(frame, Question("growth", "small"))) == []
    assert codes(plan(frame, Question("growth", "dose", without="small"))) == []


def test_a_numbered_subject_is_a_category(frame):
    made = plan(frame.assign(Subject=308 + 3 * (frame.index // 10)), Question("growth", "dose", "Subject"))
    assert made.hypotheses[0].control_variables[0].levels[:2] == ("308", "311")
    assert (len(made.hypotheses[0].controls), codes(made)) == (15, [])


def test_ten_clusters_are_enough(frame):
    assert codes(plan(frame.assign(cage=frame.index % 10), Question("growth", "dose", clusters="cage"))) == [
        "small_sample"
    ]


BROKEN = {
    "a copy of Y": (lambda f: f.assign(extra=np.exp(f["growth"])), {}),
    "stray text": (lambda f: f.assign(extra=f["noise"].astype(str).mask(f.index == 2, "n.d.")), {}),
    "an infinity": (lambda f: f.assign(extra=f["age"].mask(f.index == 2, np.inf)), {}),
    "empty": (lambda f: f.assign(extra=np.nan), {"given": ("age", "extra")}),
    "W and Z": (lambda f: f, {"given": ("age", "dose")}),
    "Y and Z": (lambda f: f, {"given": ("age", "growth")}),
    "few clusters": (lambda f: f, {"clusters": "site"}),
}


@pytest.mark.parametrize("name", BROKEN)
def test_an_error_about_a_column_comes_with_a_remedy_that_works(frame, name):
    frame, question = BROKEN[name][0](frame), Question("growth", "dose", **BROKEN[name][1])
    with pytest.raises(InputError) as raised:
        plan(frame, question)
    made = plan(frame, mended(question, raised.value.remedies[0], table_from_frame(frame)))
    assert made.roles.tested == ("dose",)
    assert made.roles.given == (("age",) if question.given else ("age", "noise", "site"))
