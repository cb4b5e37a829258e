import errno
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, Question, analyse, open_analysis, pmit, read_table, save_analysis
from pmit_core.cli import main
from pmit_core.cli.remedies import error_message
from pmit_core.errors import Remedy
from tests.data.images.builders import flat


@pytest.fixture
def csv(frame, tmp_path):
    frame.to_csv(tmp_path / "growth.csv", index=False)
    return str(tmp_path / "growth.csv")


def run(capsys, *arguments):
    assert main(["run", *arguments, "--splits", "3", "--jobs", "1", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_has_the_numbers_of_the_python_function(csv, frame):
    command = [
        sys.executable,
        "-m",
        "pmit_core",
        "run",
        csv,
        "--response",
        "growth",
        "--test",
        "dose",
        "--seed",
        "4",
        "--json",
        "--quiet",
    ]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    output = json.loads(finished.stdout)
    [result] = output["results"]
    assert (output["rows_used"], result["name"], result["warnings"], finished.stderr) == (150, "dose", [], "")
    assert result["pvalue"] == pmit(frame["growth"], frame["dose"], frame[["age", "noise", "site"]], seed=4).pvalue
    assert result["pgmc"]["low"] < result["pgmc"]["estimate"] < result["pgmc"]["high"]


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("--given AGE Site", ["dose, noise"]),
        ("--overall --without AGE site", ["dose, noise"]),
        ("--overall", ["age, dose, noise, site"]),
        ("--each --test dose noise", ["dose", "noise"]),
        ("--group a=dose,noise --group b=site", ["a", "b"]),
    ],
)
def test_ways_to_ask(csv, capsys, flags, names):
    assert [result["name"] for result in run(capsys, csv, "--response", "growth", *flags.split())["results"]] == names


def test_an_untidy_file_gives_the_same_output(csv, frame, tmp_path, capsys):
    untidy = tmp_path / "untidy.csv"
    untidy.write_text("Growth study\n\n" + frame.to_csv(index=False, sep=";", decimal=","), encoding="utf-16")
    clean, other = (run(capsys, path, "--response", "growth", "--test", "dose") for path in (csv, str(untidy)))
    skipped = 'Skipped 1 row above the table, starting with "Growth study".'
    assert (clean["notes"], other) == ([], clean | {"notes": [skipped]})


def test_regions(tmp_path, capsys):
    rng = np.random.default_rng(0)
    pixels, level = rng.integers(0, 100, (80, 24, 24), dtype=np.uint8), rng.integers(0, 100, 80, dtype=np.uint8)
    pixels[:, :8, 12:] += level[:, None, None]
    np.savez(tmp_path / "spots.npz", images=pixels, level=level)
    flags = ["--response", "level", "--region", "spot=0:8,12:24", "--region", "dull=12:24,0:8", "--learner", "pixels"]
    spot, dull = run(capsys, str(tmp_path / "spots.npz"), *flags)["results"]
    assert spot["pvalue"] < 0.001 < dull["pvalue"]
    windows = run(capsys, str(tmp_path / "spots.npz"), "--response", "level", "--scan", "--learner", "pixels")[
        "results"
    ]
    found = [window["box"] for window in windows if window["pvalue_holm"] < 0.05]
    assert (len(windows), [0, 12, 12, 24] in found) == (30, True)
    assert all(top < 8 and left == 12 for top, _, left, _ in found)  # each holds most of the spot


def test_an_error_names_the_flag_that_mends_it(frame, tmp_path, capsys):
    frame.assign(**{"in cm": frame["growth"] * 10}).to_csv(path := tmp_path / "twice.csv", index=False)
    assert main(["run", str(path), "--response", "growth", "--test", "dose"]) == 2
    assert capsys.readouterr().err.endswith("--without 'in cm'\n")


def test_declaring_missing_value_codes(frame, tmp_path, capsys):
    frame.loc[:5, "age"], frame.loc[6:9, "age"] = -99, -98
    frame.to_csv(path := str(tmp_path / "coded.csv"), index=False)
    flags = [path, "--response", "growth", "--test", "dose"]
    assert run(capsys, *flags)["results"][0]["warnings"][0]["code"] == "missing_code"
    assert run(capsys, *flags, "--missing-code", "age=-99", "--missing-code", "age=-98")["rows_used"] == 140


def test_text_report_and_saved_analysis(csv, tmp_path, capsys):
    outputs = ["--report", str(tmp_path / "r.html"), "--save", str(tmp_path / "a.pmit")]
    assert main(["run", csv, "--response", "growth", "--test", "noise", "--jobs", "1", *outputs]) == 0
    verdict = "There is no evidence that noise tells us something about the mean of growth"
    assert verdict in capsys.readouterr().out
    assert verdict in (tmp_path / "r.html").read_text("utf-8")
    assert open_analysis(tmp_path / "a.pmit").question.tested == ("noise",)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--response height --test dose", 'no column "height"'),
        ("--test dose", "--response"),
        ("--response growth --overall --given age", "cannot go with --given"),
        ("--response growth --test dose --xi most", "xi must"),
        ("--response growth --region eyes", "Write a region"),
    ],
)
def test_bad_input_is_one_line_and_status_two(csv, capsys, flags, message):
    assert main(["run", csv, *flags.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


class Planned(Exception):
    pass


@pytest.fixture
def planned(monkeypatch, capsys):
    """Runs the command until it would plan, and gives the table and the question, or else the refusal."""

    def stop(data, question, _):
        raise Planned(data, question)

    def command(*arguments):
        try:
            assert main(["run", *map(str, arguments)]) == 2
        except Planned as stopped:
            return stopped.args
        return capsys.readouterr().err

    monkeypatch.setattr("pmit_core.analysis.planning.make_plan", stop)
    return command


def on_disk(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("growth.csv --save growth.csv", "overwrite the data in growth.csv"),
        ("growth.csv --report faces/../growth.csv", "overwrite the data"),
        ("growth.csv --save link.pmit", "overwrite the data"),
        ("link.pmit --report growth.csv", "overwrite the data"),
        ("growth.csv --save twin.pmit", "overwrite the data"),
        ("growth.csv --save=~/growth.csv", "overwrite the data"),
        ("growth.csv --save sheet.CSV", "overwrite a file of data"),
        ("faces --labels sheet.CSV --save sheet.CSV", "overwrite the data in sheet.CSV"),
        ("faces --report faces/1.png", "overwrite the data in faces"),
        ("faces --save picture.pmit", "overwrite the data in faces"),
        ("faces --report faces/new.csv", "change the images' folder"),
        ("faces --report faces/README", "change the images' folder"),
        ("growth.csv --save out --report ./out", "both name"),
        ("growth.csv --save out --report OUT", "both name"),
        ("growth.csv --report nowhere/r.html", "there is no folder"),
        ("growth.csv --report growth.csv/r.html", "there is no folder"),
        ("growth.csv --save faces", "names a folder"),
        ("growth.csv --save new/", "names a folder"),
        ("growth.csv --save locked.pmit", "read-only"),
        (f"growth.csv --save {'x' * 300}", "too long"),
    ],
    ids=lambda text: text[:45],
)
def test_an_output_is_checked_before_anything_is_computed(csv, tmp_path, monkeypatch, planned, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("faces").mkdir()
    for name in ("faces/1.png", "faces/README", "sheet.CSV", "locked.pmit"):
        Path(name).write_bytes(flat(1))
    Path("locked.pmit").chmod(0o444)
    Path("link.pmit").symlink_to("growth.csv")
    Path("twin.pmit").hardlink_to("growth.csv")
    Path("picture.pmit").hardlink_to("faces/1.png")
    before = on_disk(tmp_path)
    assert message in planned(*flags.split(), "--response", "growth")
    assert on_disk(tmp_path) == before


def test_a_folder_that_takes_no_files_is_found_first(csv, tmp_path, monkeypatch, planned):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "touch", refuse)
    assert "Read-only file system" in planned(csv, "--response", "growth", "--save", tmp_path / "a.pmit")


def test_a_write_that_fails_leaves_no_file_and_the_result_is_printed(csv, tmp_path, monkeypatch, capsys):
    def disk_full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "old.html").write_text("An earlier report")
    before, outputs = on_disk(tmp_path), ["--report", str(tmp_path / "old.html"), "--save", str(tmp_path / "new.pmit")]
    monkeypatch.setattr(os, "fsync", disk_full)
    assert main(["run", csv, "--response", "growth", "--test", "dose", "--splits", "1", "--json", *outputs]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["rows_used"] == 150
    assert all(words in printed.err for words in ("old.html: No space left", "new.pmit: No space left"))
    assert on_disk(tmp_path) == before


def test_saving_from_python_replaces_an_analysis_and_never_data(csv, tmp_path):
    unusual = Path(csv).rename(tmp_path / "growth.2024")
    (tmp_path / "other.xlsx").write_bytes(b"PK")
    (tmp_path / "twin.pmit").hardlink_to(unusual)
    analysis, before = analyse(read_table(unusual), Question("growth", "dose", ())), on_disk(tmp_path)
    for path, files in ((unusual, ()), (tmp_path / "other.xlsx", ()), (tmp_path / "twin.pmit", [unusual])):
        with pytest.raises(InputError, match="would overwrite"):
            save_analysis(analysis, path, data_files=files)
    assert on_disk(tmp_path) == before
    for _ in range(2):
        save_analysis(analysis, tmp_path / "analysis.dat")
    assert open_analysis(tmp_path / "analysis.dat").results == analysis.results


ODD = ["under 25,000", ">=50", "a=b, c=d", "12:30", 'the "best"', "it's", "`x`", "-x", "--x", "+/-"]


@pytest.mark.parametrize("odd", ODD)
def test_any_name_and_any_level(frame, tmp_path, planned, odd):
    column, (first, second) = f"{odd} ({odd})", (f"{odd} {number}" for number in (1, 2))
    levels = {column: np.resize([odd, "other", "third"], 150), "t": frame["age"] + 9}
    table = frame.rename(columns={"dose": odd, "age": first, "noise": second}).assign(**levels)
    table.loc[3, odd] = -99
    table.to_csv(path := tmp_path / "odd.csv", index=False)

    def command(*flags):
        return planned(path, "--response", "growth", *flags)

    data, question = command("--recode", column, f"{odd}!={odd},other", "--test", odd, "--given", first, second)
    assert data.frame[column].value_counts().to_dict() == {f"{odd}!": 100, "third": 50}
    assert (question.tested, question.given) == ((odd,), (first, second))
    data, question = command("--reference", f"{column}={odd}", "--group", f"g={first},{odd}")
    assert (data.steps[0].level, question.groups[0].columns) == (odd, (first, odd))
    data, question = command("--order", column, "third", f'"{odd}"' if odd == "--x" else odd, "other", "--by", column)
    assert (list(data.frame[column].cat.categories), question.by) == (["third", odd, "other"], column)
    _, question = command("--event", f"{column}={odd}", "--cluster", odd)
    assert (question.event, question.event_value, question.clusters) == (column, odd, odd)
    data, _ = command("--stack", f"m={first},{second}", "--label", f"{column}=a=b")
    assert (data.steps[0].measures, data.column_labels[column]) == ({"m": (first, second)}, "a=b")
    flags = "--missing-code", f"{column}={odd}", "--missing-code", f"{odd}=-99", "--carry", f"{first}={column}"
    data, _ = command(*flags, "--type", f"{second}=identifier")
    assert data.options.missing_codes == {column: (odd,), odd: ("-99",)}
    assert (data.options.carry, data.kinds[second]) == ({first: column}, "identifier")


@pytest.fixture
def awkward(tmp_path):
    rng = np.random.default_rng(0)
    channels = {f"{1800 - 4 * at},5": rng.random(60) for at in range(4)}
    others = {
        "y": rng.random(60),
        "--": rng.random(60),
        "drugs": ["a", "b", "a,b"] * 20,
        "pay": ["x", ">=x", "low"] * 20,
    }
    pd.DataFrame(channels | others).to_csv(path := tmp_path / "awkward.csv", index=False)
    return path, "--response", "y"


def test_ranges_and_lists_of_names_with_commas(awkward, planned):
    _, question = planned(*awkward, "--group", "a=1800,5,1788,5", "--group", "`b=c`=1796,5:1792,5,pay")
    assert [(group.name, group.columns) for group in question.groups] == [
        ("a", ("1800,5", "1788,5")),
        ("b=c", ("1796,5", "1792,5", "pay")),
    ]
    assert planned(*awkward, "--type", "`1800,5`=identifier")[0].kinds["1800,5"] == "identifier"
    assert 'Did you mean "drugs"' in planned(*awkward, "--stack", "m=1800,5,drogs")


@pytest.mark.parametrize(
    ("column", "text", "outcomes"),
    [
        ("drugs", "any=a,b", [{"any", "a,b"}, {"a", "b", "any"}]),
        ("pay", "high=>=x", [{"x", "high", "low"}, {"high=>", ">=x", "low"}]),
    ],
)
def test_what_fits_in_two_ways_is_refused_and_each_cure_works(awkward, planned, column, text, outcomes):
    message = planned(*awkward, "--recode", column, text)
    assert "more than one way" in message
    first, _, second = shlex.split(message.partition("write either ")[2].removesuffix(".\n"))
    assert [set(planned(*awkward, "--recode", column, cure)[0].frame[column]) for cure in (first, second)] == outcomes


def test_new_names_and_their_levels(awkward, planned):
    flags = "--recode", "y>=0.5", "up, high=true", "--derive", "y>=0.5=y >= 0.5", "--derive", "`a=b`=2 * `1800,5`"
    data, _ = planned(*awkward, *flags)
    assert (data.frame["y>=0.5"] == "up, high").equals(data.frame["y"] >= 0.5)
    assert data.frame["a=b"].tolist() == pytest.approx(2 * data.frame["1800,5"])


def test_an_order_serves_a_formula_that_uses_it(awkward, planned):
    data, _ = planned(*awkward, "--where", "pay > 'low'", "--order", "pay", "x", "low", ">=x")
    assert set(data.frame["pay"]) == {">=x"}


def test_a_dash_starts_a_value_unless_it_looks_like_a_flag(awkward, planned):
    path, *response = awkward
    assert "unrecognized arguments: --tset" in planned(*awkward, "--test", "pay", "--tset", "drugs")
    assert "invalid int value: '-x'" in planned(*awkward, "--seed", "-x")
    assert planned(*response, "--test", "--", "pay", "--", path)[1].tested == ("--", "pay")


def test_the_subject_of_a_stack(frame, tmp_path, planned):
    frame.rename(columns={"age": "x1", "dose": "x2"}).to_csv(path := tmp_path / "wide.csv", index=False)
    for typed, subject, count in (("SITE", "site", 3), ("", "subject", 150)):
        data, question = planned(path, "--response", "x", "--stack", "x=x1,x2", "--subject", typed)
        assert (question.clusters, data.frame[subject].nunique()) == (subject, count)
    assert "Add --stack" in planned(path, "--response", "x1", "--subject", "site")


def test_the_latest_year(csv, planned):
    assert planned(csv, "--response", "growth", "--latest-year", "2005")[0].options.latest_year == 2005
    error = InputError("Which century?").mended_by(Remedy("The last", reading={"latest_year": 1999}))
    assert error_message(error) == "Which century? Add --latest-year 1999."
