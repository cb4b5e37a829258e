import numpy as np
import pytest

from pmit_core import Group, InputError, Question, Settings, analyse, load_example
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.roles import matching
from pmit_core.analysis.running import carry_out
from pmit_core.data.tables import table_from_frame
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.examples import EXAMPLES


def plan(frame, *arguments, **keywords):
    return make_plan(table_from_frame(frame), Question("growth", *arguments, **keywords), Settings())


def test_all_the_others_skips_identifiers_and_constants_with_a_note(frame):
    made = plan(frame.assign(subject_id=[f"s{n // 5}" for n in range(150)], lab=1.0), "dose")
    assert made.wordings[0].given == "age, noise and site"
    assert "subject_id, lab" in made.notes[0]
    assert [notice.code for notice in made.notices] == ["repeated_measures"]


def test_a_repeated_code_can_be_named_as_a_control_but_a_unique_one_cannot(frame):
    frame = frame.assign(clinic_id=[f"c{n % 40}" for n in range(150)], sample_id=[f"s{n}" for n in range(150)])
    made = plan(frame, "dose", "clinic_id")
    assert (made.encoded.sample.dependence.fixed_effects.count, made.notices) == (40, [])
    with pytest.raises(InputError, match='"sample_id" holds identifiers'):
        plan(frame, "dose", "sample_id")


def test_all_the_others_refuses_a_number_column_with_stray_text(frame):
    with pytest.raises(InputError, match=r"n\.d\."):
        plan(frame.assign(age=frame["age"].astype(str).mask(frame.index == 2, "n.d.")), "dose")


def test_all_levels_of_a_category_are_tested_together(frame):
    [hypothesis] = plan(frame, "site").hypotheses
    assert hypothesis.tested_variables[0].levels == ("north", "south", "west")
    assert np.array_equal(
        hypothesis.sample.x[:, hypothesis.tested].argmax(axis=1), frame["site"].factorize(sort=True)[0]
    )


def test_each_group_is_given_z_and_the_other_groups(frame):
    made = plan(frame, given="age", groups=[Group("drug", ("dose",)), Group("rest", ("noise", "site"))])
    assert [(one.name, one.given) for one in made.wordings] == [
        ("drug", "age, noise and site"),
        ("rest", "age and dose"),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("dos",), 'Did you mean "dose"'),
        (("dose", "dose"), '"dose" is both'),
        (("growth",), '"growth" is both'),
        ((), "Choose the columns"),
    ],
)
def test_bad_roles(frame, arguments, message):
    with pytest.raises(InputError, match=message):
        plan(frame, *arguments)


def test_patterns():
    assert matching(["Gene1", "gene[2]", "age", "page"], "gene*, ?ge") == ["Gene1", "gene[2]", "age"]
    assert matching(["gene2", "gene[2]"], "gene[2]") == ["gene[2]"]


def test_many_hypotheses_equal_separate_runs_with_fewer_fits(frame):
    table, settings = table_from_frame(frame), Settings(splits=2)

    def run(question):
        runner = Runner(1)
        return carry_out(table, make_plan(table, question, settings), runner).results, runner.progress.computed

    together, shared = run(Question("growth", each=True))
    separate = [run(Question("growth", name)) for name in ("age", "dose", "noise", "site")]
    assert [(one.test, one.effect) for one in together] == [(one.test, one.effect) for [one], _ in separate]
    assert shared <= sum(count for _, count in separate) - 1  # the model on X serves both findings
    assert [one.significant for one in together] == [True, True, False, False]


@pytest.mark.parametrize("name", [name for name, example in EXAMPLES.items() if example.tested])
def test_every_example_has_an_effect_to_find(name):
    table, example = load_example(name), EXAMPLES[name]
    question = Question(example.response, matching(table.kinds, example.tested))
    assert analyse(table, question, Settings(splits=2)).results[0].test.pvalue < 0.01
