"""The pages show what was measured, and say so where the method has changed since."""

from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks import __main__ as command
from benchmarks import measuring, peers, rendering
from benchmarks.planted import Case
from benchmarks.rows import Row

PAGE = "Before\n<!-- table: coins -->\n<!-- end -->\nAfter\n"


@pytest.mark.parametrize("path", rendering.PAGES, ids=lambda path: path.name)
def test_the_pages_show_the_summaries(path):
    page = path.read_text("utf-8")
    assert page == rendering.render(page, rendering.load(), rendering.stamp()), "Run `python -m benchmarks --pages`."


def test_every_table_has_a_place():
    page = rendering.PAGES[0].read_text("utf-8")
    assert [name for name in {*command.NAMES, *rendering.load()} if f"<!-- table: {name} -->" not in page] == []


def test_a_table_of_an_earlier_method_says_so():
    summaries = {"coins": {"stamp": "then", "lines": [["", "Heads"], ["Fair", "0.5"]]}}
    fresh = rendering.render(PAGE, summaries, "then")
    stale = rendering.render(fresh, summaries, "now")
    assert "| Fair | 0.5 |" in fresh
    assert stale.replace(f"\n\n{rendering.STALE.format('coins')}", "") == fresh != stale


@pytest.fixture
def tossed(monkeypatch, tmp_path):
    """The command with one table of coins, in this process and in a folder of its own. Lists the tosses made."""
    numbers = []

    def toss(rng, number):
        numbers.append(number)
        return {"Heads": float(rng.random() < 0.5)}

    (tmp_path / "page.md").write_text(PAGE, "utf-8")
    monkeypatch.setattr(measuring, "get_reusable_executor", lambda *_, **__: SimpleNamespace(map=map))
    monkeypatch.setattr(command, "TABLES", {"coins": lambda _: [Row("Fair", toss, 8)]})
    monkeypatch.setattr(command, "NAMES", ["coins"])
    monkeypatch.setattr(command, "RESULTS", tmp_path)
    monkeypatch.setattr(rendering, "SUMMARIES", tmp_path / "summaries.json")
    monkeypatch.setattr(rendering, "PAGES", [tmp_path / "page.md"])
    return numbers


def test_a_killed_run_resumes_to_the_same_page(tossed, tmp_path):
    command.main([])
    whole, [results] = (tmp_path / "page.md").read_text("utf-8"), tmp_path.rglob("*.jsonl")
    lines = results.read_bytes()
    results.write_bytes(lines[:-20])
    command.main([])
    assert (tossed, results.read_bytes()) == ([*range(8), 6, 7], lines)
    assert (tmp_path / "page.md").read_text("utf-8") == whole != PAGE


@pytest.mark.parametrize("trial", [["--seed", "1"], ["--replications", "3"], ["--tuning"]])
def test_a_trial_prints_and_writes_no_page(tossed, tmp_path, capsys, trial):
    command.main(trial)
    assert "| Fair |" in capsys.readouterr().out
    assert ((tmp_path / "page.md").read_text("utf-8"), rendering.load()) == (PAGE, {})


@pytest.mark.parametrize("errors", ["HC3", "nonrobust"])
def test_the_usual_regression_is_that_of_statsmodels(errors):
    x = np.random.default_rng(0).lognormal(size=(60, 6))
    fit = sm.OLS(x[:, 0], sm.add_constant(x[:, 1:])).fit(cov_type=errors)
    found = peers.regression(Case(x[:, 0], x[:, 4:], x[:, 1:4]), robust=errors == "HC3")
    assert found == pytest.approx(fit.f_test(np.eye(6)[4:]).pvalue)
