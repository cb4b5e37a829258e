from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, Recipe, Settings, analyse, open_analysis, read_table, save_analysis
from pmit_core.analysis.summary.pgmc import grouped_fit
from pmit_core.cli import main
from pmit_core.report.panels import detail_panels
from pmit_core.storage.saved import contents, pack, unpack

ROWS = 400


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("trial") / "trial.csv"
    treated, age, noise = rng.integers(2, size=ROWS), *rng.standard_normal((2, ROWS))
    columns = {"days": 100 * np.exp(treated + 0.3 * age + 0.4 * noise), "died": 1 * (rng.random(ROWS) < 0.8)}
    pd.DataFrame({**columns, "treated": treated, "age": age}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def survival(trial):
    return analyse(read_table(trial), Question("days", "treated", event="died"), n_jobs=1)


def longest(stored):
    """The most values in any list or array."""
    if isinstance(stored, dict):
        return max(map(longest, stored.values()), default=0)
    if isinstance(stored, list):
        return max([len(stored), *map(longest, stored)])
    return len(stored) // 8 if isinstance(stored, bytes) else 0


def test_nothing_in_the_file_is_long_enough_to_hold_rows(trial, survival):
    table = Recipe().keep("age > -1").apply(read_table(trial))
    several = analyse(table, Question(["days", "age"], "treated", ()), Settings(splits=2), n_jobs=1)
    for analysis in (several, survival):
        content = pack(analysis, "", [])
        assert longest(msgspec.msgpack.decode(content[10:])) <= ROWS / 10
        assert unpack(content).rows_used == analysis.rows_used
        assert "no row's response, predictor" in contents(analysis)
    assert "fit" in [panel.key for panel in detail_panels(unpack(pack(several, "", [])), 0)]


def test_saved_curves_are_exact_at_their_points_which_lie_ten_events_apart(trial, survival):
    frame, saved = pd.read_csv(trial), unpack(pack(survival, "", []))
    events = np.sort(frame.loc[frame["died"] == 1, "days"])
    for exact, thinned in zip(survival.results[0].survival_curves, saved.results[0].survival_curves, strict=True):
        assert np.diff(np.searchsorted(events, thinned.times * (1 + 1e-12))).min() >= 10
        assert thinned.survival.tolist() == [exact.survival[exact.times <= time][-1] for time in thinned.times]
        assert thinned.survival[-1] == exact.survival[-1]
    assert any("only the marked points" in panel.caption for panel in detail_panels(saved, 0))


def test_groups_of_predictions():
    response = np.arange(20.0)
    fit = grouped_fit(response, np.where(response < 10, -20.0, 3.0))  # the lowest rows are predicted highest
    assert [part.tolist() for part in vars(fit).values()] == [[11.5, 24.5], [14.5, 4.5], [3, 20]]


def test_with_its_data_the_file_holds_it_whole_and_exact_curves(trial, survival, tmp_path):
    save_analysis(survival, tmp_path / "a.pmit", data_files=[trial])
    saved = open_analysis(tmp_path / "a.pmit")
    assert saved.files == (("trial.csv", trial.read_bytes()),)
    assert np.array_equal(saved.results[0].survival_curves[0].times, survival.results[0].survival_curves[0].times)
    save_analysis(saved, tmp_path / "a.pmit")
    assert open_analysis(tmp_path / "a.pmit").files == ()
    pd.read_csv(trial)[1:].to_csv(tmp_path / "other.csv", index=False)
    with pytest.raises(InputError, match="does not hold the data that were analysed"):
        save_analysis(survival, tmp_path / "a.pmit", data_files=[tmp_path / "other.csv"])


def test_the_command_includes_the_data_by_choice(trial, tmp_path, capsys):
    command = ["run", str(trial), "--response", "age", "--test", "died", "--jobs", "1", "--with-data"]
    assert main(command) == 2
    assert "goes with --save" in capsys.readouterr().err
    assert main([*command, "--save", str(tmp_path / "a.pmit")]) == 0
    assert open_analysis(tmp_path / "a.pmit").files[0][1] == trial.read_bytes()


def test_an_older_file_says_that_it_holds_rows():
    assert "holds each row's response" in contents(
        open_analysis(Path(__file__).parent / "fixtures/table-format-2.pmit")
    )
