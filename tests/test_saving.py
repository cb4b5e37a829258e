import json
from dataclasses import replace
from pathlib import Path

import pytest

from pmit_core import InputError, Settings, history
from pmit_core.report.document import html_report
from pmit_core.report.tables import as_json
from pmit_core.saving import FORMAT_VERSION, reopen, save

FIXTURES = Path(__file__).parent / "fixtures"


def test_round_trip(hostile_analysis):
    runs = history.record(hostile_analysis)
    saved = reopen(save(hostile_analysis, runs))
    assert as_json(saved.analysis) == as_json(hostile_analysis)
    assert (saved.analysis.question, saved.analysis.settings) == (hostile_analysis.question, hostile_analysis.settings)
    assert list(saved.runs) == runs


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("kind", ["table", "images"])
def test_every_released_format_opens_with_its_results(version, kind):
    saved = reopen((FIXTURES / f"{kind}-format-{version}.pmit").read_bytes())
    expected = json.loads((FIXTURES / f"{kind}-format-{version}.json").read_text())
    for result, then in zip(saved.analysis.results, expected["results"], strict=True):
        assert (result.name, result.second_opinions) == (then["name"], then["second_opinions"])
        assert result.test.pvalue == pytest.approx(then["pvalue"], rel=1e-9)
        assert result.effect.high == pytest.approx(then["pgmc"]["high"], rel=1e-9)
    assert saved.runs[0].when in html_report(saved.analysis, saved.runs)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: b"a,b\n1,2", "not a saved pMIT analysis"),
        (lambda content: content[:-9], "damaged"),
        (lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:], "damaged"),
        (lambda content: content[:4] + b"\x00\x63" + content[6:], "newer pMIT"),
    ],
)
def test_bad_files(hostile_analysis, spoil, message):
    with pytest.raises(InputError, match=message):
        reopen(spoil(save(hostile_analysis, [])))


def test_history_lists_each_distinct_run_on_the_same_data(hostile_analysis, cache_folder):
    history.record(hostile_analysis)
    with next(cache_folder.glob("runs/*")).open("ab") as file:
        file.write(b'\n{"when": "cut o')
    history.record(hostile_analysis)
    runs = history.record(hostile_analysis.read_like(Settings(tau=2)))
    assert [run.settings for run in runs] == ["splits = 3", "splits = 3, tau = 2.0"]
    elsewhere = replace(hostile_analysis, data=replace(hostile_analysis.data, fingerprint="../other"))
    assert len(history.record(elsewhere)) == 1
