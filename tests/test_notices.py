import ast
import re
from pathlib import Path
from string import Formatter

import pytest

from pmit_core.cli.remedies import error_message, notice_message
from pmit_core.errors import InputError, Remedy
from pmit_core.notices import TOPICS, Notice
from pmit_core.notices.topic import Weight

ROOT = Path(__file__).parents[1]
SOURCES = {
    path: ast.parse(path.read_text("utf-8")) for one in ("pmit_core", "pages") for path in (ROOT / one).rglob("*.py")
}


def texts(tree):
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def test_only_the_command_names_its_flags():
    flags = {text for path, tree in SOURCES.items() if path.parent.name == "cli" for text in texts(tree)}
    flags = {flag for flag in flags if re.fullmatch("--[a-z-]+", flag)}
    assert {"--time", "--missing-code"} <= flags
    for path, tree in SOURCES.items():
        if path.parent.name != "cli":
            assert flags.isdisjoint(re.findall("--[a-z-]+", " ".join(texts(tree)))), path


def cases(node):
    return cases(node.body) + cases(node.orelse) if isinstance(node, ast.IfExp) else [node.value]


def test_every_notice_that_the_code_makes_has_a_wording_for_its_facts():
    calls = [node for tree in SOURCES.values() for node in ast.walk(tree) if isinstance(node, ast.Call)]
    made = [call for call in calls if ast.unparse(call.func) == "Notice"]
    assert len(made) > 50
    for call in made:
        code, *case = call.args
        topic, facts = TOPICS[code.value], {keyword.arg for keyword in call.keywords}
        # Where a variable chooses the wording, any of them may be meant.
        if case and isinstance(case[0], ast.Name):
            continue
        for wording in (topic.wordings[name] for name in (cases(case[0]) if case else [""])):
            needed = {name.partition("[")[0] for _, name, _, _ in Formatter().parse(wording) if name}
            assert wording and (None in facts or needed <= facts), ast.unparse(call)


def test_the_guide_explains_every_code():
    guide = (ROOT / "docs" / "guide.md").read_text("utf-8")
    for code, topic in TOPICS.items():
        assert topic.weight is Weight.ERROR or f"`{code}`" in guide


def test_a_users_text_is_never_read_as_a_format():
    name = "{column.__class__} {0:>9}"
    assert Notice("repeated_measures", column=name).message.startswith(f'"{name}" looks like')


def test_each_reader_gets_the_remedy_in_their_own_terms():
    remedy = Remedy("Read them as categories", reading={"column_types": {"my site": "category"}})
    notice = Notice("may_be_codes", remedies=[remedy], columns=["my site"])
    assert notice.message == f"{notice.finding} You can read them as categories."
    flagged = f"{notice.finding} You can read them as categories (--type 'my site=category')."
    assert notice_message(notice) == error_message(notice.error()) == flagged


@pytest.mark.parametrize(
    ("remedy", "ending"),
    [
        (Remedy("Use id as the cluster column", clusters="id"), "To use id as the cluster column, add --cluster id."),
        (
            Remedy("Analyse it", survival=("days", "died", "1")),
            "To analyse it, run with --response days --event died=1.",
        ),
        (Remedy("Test them together", test=("a", "b")), "choose it as the cluster column."),
    ],
)
def test_the_command_names_the_flag_that_changes_the_question(remedy, ending):
    assert notice_message(Notice("repeated_measures", remedies=[remedy], column="id")).endswith(ending)


def test_the_command_names_the_flag_that_mends_an_error():
    remedies = Remedy("Use the mean", reading={"align": "mean"}), Remedy("Do not align", reading={"align": False})
    assert error_message(InputError("No faces.").mended_by(*remedies)) == "No faces. Add --align-by mean."


def test_a_code_from_a_later_version_is_shown_as_a_warning():
    topic = Notice.verbatim("new_trouble", "Take care.").topic
    assert (topic.title, topic.weight) == ("New trouble", Weight.WARNING)
