import json
import subprocess
import sys

import numpy as np
import pytest

from pmit_core import open_analysis, pmit
from pmit_core.cli import main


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
