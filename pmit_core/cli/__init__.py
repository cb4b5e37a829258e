"""The `pmit` command."""

import argparse
import io
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from pmit_core.cli.bands import with_bands
from pmit_core.cli.preparing import add_preparing_flags, levels_of, prepared
from pmit_core.cli.reading import add_reading_flags, read_data
from pmit_core.cli.remedies import error_message, leaving_out_flag, notice_message
from pmit_core.cli.values import Names, column_and_value, given_fields, named_list
from pmit_core.errors import InputError, RunError
from pmit_core.version import __version__

if TYPE_CHECKING:
    from pmit_core.analysis.question import Question
    from pmit_core.analysis.records.analysis import Analysis
    from pmit_core.data.tables import Table
    from pmit_core.storage.run_list import Run

_SHIELD = "\0"
"""In front of a value that starts with a dash, which argparse would take for a flag. No real argument can hold it."""
_LIKE_A_FLAG, _NEGATIVE_NUMBER = re.compile(r"--[a-z][\w-]*(=.*)?", re.DOTALL), re.compile(r"-\d*\.?\d+")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = message.replace(_SHIELD, "").replace(ascii(_SHIELD).strip("'"), "")
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["app"]:
        return _start_app(arguments[1:])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy console cannot show α or every column name
    try:
        _run(_parsed(arguments))
        sys.stdout.flush()
    except InputError as error:
        print(f"pmit: {error_message(error)}", file=sys.stderr)
        return 2
    except RunError as error:
        print(f"pmit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`. Python's own last flush must find somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _start_app(flags: list[str]) -> int:
    package = Path(__file__).parent.parent
    app = next(path for path in (package / "_app" / "app.py", package.parent / "app.py") if path.exists())
    command = [sys.executable, "-m", "streamlit", "run", str(app), *flags]
    if os.name == "posix":  # become the server, so that a signal to this process stops it
        os.execv(sys.executable, command)
    return subprocess.call(command)


def _parsed(arguments: list[str]) -> argparse.Namespace:
    from pmit_core.learners.catalogue import IMAGE_LEARNERS, TABLE_LEARNERS

    parser = _Parser(prog="pmit", description="Does W tell me anything about the mean of Y beyond Z, and how much?")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("app", help="start the app; Streamlit's flags pass through")
    doubt = "Names and levels are typed as the table has them. Where that fits in two ways, put them between backticks."
    run = commands.add_parser("run", help="analyse a table or a set of images", epilog=doubt, allow_abbrev=False)
    run.register("type", None, lambda text: text.removeprefix(_SHIELD))
    run.add_argument("file", nargs="?", metavar="FILE", help="a table, or images as a ZIP, an .npz or a folder")

    columns: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
    add = run.add_argument_group("the question").add_argument
    add("--response", required=True, **columns, help="Y; several are corrected for their number")
    add("--test", **columns, help="W; every other usable column if left out. COL may be a range, FIRST:LAST")
    add("--given", **columns, help="Z; every other usable column if left out")
    add("--without", **columns, help='columns that "every other usable column" leaves out')
    add("--overall", action="store_true", help="no Z")
    add("--each", action="store_true", help="test each column of W given Z and the rest of W")
    add("--separately", action="store_true", help="test each column of W on its own, given Z alone")
    add("--group", action="append", metavar="NAME=COL,COL", help="a named group to test, in place of --test")
    add("--region", action="append", metavar="NAME=TOP:BOTTOM,LEFT:RIGHT", help="an image region to test")
    add("--face", action="store_true", help="test the eyes, brow, nose, mouth, cheeks and a corner")
    add("--scan", action="store_true", help="map images by overlapping windows, or --test by overlapping bands")
    add("--band", action="append", metavar="FIRST:LAST", help="a band of --test, given its other columns")
    add("--mirror", action="store_true", help="with --scan: test each window together with its mirror image")
    add(
        "--cluster",
        action="append",
        metavar="COL",
        help="rows that share its value are related; twice for crossed sets",
    )
    add(
        "--within",
        action="append",
        metavar="COL",
        help="compare rows only within its clusters: a cluster and a control",
    )
    add("--time", metavar="COL", help='the rows follow one another in time: their dates or numbers, or "row order"')
    add("--by", metavar="COL", help="estimate the effect in each of its groups, and test whether they differ")
    add("--randomised", action="store_true", help="W was assigned at random, so say nothing of confounders")
    add("--target", type=_number_or_word, default="mean", help="mean, spread, distribution, or a quantile such as 0.9")
    add("--event", metavar="COL[=VALUE]", help="Y is a time, which ended in the event where COL has this value")
    add("--start", metavar="COL", help="Y is a date: analyse the days from this one to it")
    add("--horizon", type=float, metavar="TIME", help="with --event: test and average survival up to this time")
    add("--exposure", metavar="COL", help="Y is a count: test its rate per unit of this time or number at risk")
    add("--weights", metavar="COL", help="sampling weights")

    add = run.add_argument_group("the method").add_argument
    add("--learner", help=f"{', '.join(TABLE_LEARNERS)}; for images {', '.join(IMAGE_LEARNERS)}")
    add("--xi", type=_number_or_word, help="the training share, formula or adaptive; 0.8, or for the paper formula")
    add("--splits", type=int, help="pMIT's; default 10")
    add("--tau", type=float, help="the weight of pMIT's power enhancement; default 1")
    add("--alpha", type=float, help="default 0.05")
    add("--confidence-level", type=float, help="default 0.95")
    add("--combine", help="pooled (default): the pooled score test decides; cauchy, quantile or rank: pMIT does")
    add("--protocol", help="calibrated or paper")
    add("--screening", help="auto, on or off")
    add("--missing", help="drop: complete rows; fill: multiple imputation; auto (default): drop, if enough are left")
    add("--comparators", nargs="+", metavar="NAME", help="second opinions: PCM, vim, DSP")
    add("--seed", type=int, help="default 0")
    add("--jobs", type=int, default=-1, help="worker processes; every core by default")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    add_reading_flags(run)
    add_preparing_flags(run)

    add = run.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the results as JSON")
    add("--quiet", action="store_true", help="do not show a long run's progress on standard error")
    add("--report", metavar="FILE", help="write the report: for Word if it ends in .docx, or else HTML")
    add("--save", metavar="FILE.pmit", help="write an analysis that the app can reopen")
    add("--with-data", action="store_true", help="with --save: include FILE, whole")
    takes_values = {flag: action.nargs != 0 for action in run._actions for flag in action.option_strings}
    return parser.parse_args(
        ["run", *_shielded(arguments[1:], takes_values)] if arguments[:1] == ["run"] else arguments
    )


def _shielded(arguments: list[str], takes_values: dict[str, bool]) -> Iterator[str]:
    """A name or a level may start with a dash. Only what looks like a misspelt flag is left for argparse to refuse."""
    for at, text in enumerate(arguments):
        is_due = at > 0 and takes_values.get(arguments[at - 1], False)
        is_flag = text.partition("=")[0] in takes_values or (_LIKE_A_FLAG.fullmatch(text) and not is_due)
        ends_flags = text == "--" and at == len(arguments) - 2 and os.path.exists(arguments[-1])  # noqa: PTH110
        is_plain = is_flag or ends_flags or not text.startswith("-") or _NEGATIVE_NUMBER.fullmatch(text)
        yield text if is_plain else _SHIELD + text


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _run(options: argparse.Namespace) -> None:
    from pmit_core.analysis.planning import make_plan
    from pmit_core.analysis.planning.roles import mended, respelled
    from pmit_core.analysis.question import comparing_within
    from pmit_core.analysis.running import carry_out
    from pmit_core.analysis.settings import Settings
    from pmit_core.data.images import ImageSet, face_regions, scan_regions
    from pmit_core.report.progress import showing
    from pmit_core.report.tables import as_json
    from pmit_core.report.text import as_text
    from pmit_core.runtime.runner import Runner
    from pmit_core.storage import run_list

    if options.file is None and len(options.response) > 1:  # as in `--response y data.csv`
        options.file = options.response.pop()
    if options.file is None:
        raise InputError("the following arguments are required: FILE. See `pmit run --help`.")
    if options.with_data and (not options.save or Path(options.file).is_dir()):
        raise InputError("--with-data goes with --save, and includes a file. Put a folder of images in a ZIP first.")
    _check_outputs(options)
    settings, question = Settings(**given_fields(options, Settings)), _question(options)
    data = prepared(read_data(options), options)
    table = data.labels if isinstance(data, ImageSet) else data
    question = respelled(_as_the_table_spells(question, table, options.group or []), table.kinds)
    if isinstance(data, ImageSet):
        size = data.original_size
        added = face_regions(size) * options.face + scan_regions(size, options.mirror) * options.scan
        question = replace(question, regions=question.regions + added)
    elif data.subject and question.clusters is None and data.subject not in question.named:
        question = replace(question, clusters=data.subject)
    question = with_bands(question, data, options)
    try:
        for name in map(Names(table.kinds).spelled, options.within or ()):
            question = mended(question, comparing_within(name), table)
        plan = make_plan(data, question, settings)
    except InputError as error:
        raise InputError(error_message(error) + leaving_out_flag(error, question.named)) from error
    with Runner(options.jobs, options.scheduler) as runner, showing(runner.progress, not options.quiet):
        analysis = carry_out(data, plan, runner, options.labels)
    runs = run_list.record(analysis)
    try:
        _write_outputs(options, analysis, runs)
    finally:  # a full disk must not cost the result too
        print(json.dumps(as_json(analysis, notice_message)) if options.json else as_text(analysis, notice_message))


def _check_outputs(options: argparse.Namespace) -> None:
    from pmit_core.storage.files import are_one_file, check_output

    outputs = [path for path in (options.report, options.save) if path is not None]
    for path in outputs:
        check_output(path, filter(None, [options.file, options.labels]))
    if len(outputs) == 2 and are_one_file(*outputs):
        raise InputError(f"--report and --save both name {options.save}. Give each its own file.")


def _write_outputs(options: argparse.Namespace, analysis: "Analysis", runs: Sequence["Run"]) -> None:
    """Each is tried, even if the other fails."""
    from pmit_core.api import save_analysis
    from pmit_core.storage.files import write_file

    failures = []
    for flag in ("save", "report"):
        if not (path := getattr(options, flag)):
            continue
        try:
            if flag == "save":
                files = [name for name in (options.file, options.labels) if name] if options.with_data else []
                save_analysis(analysis, path, data_files=files)
            else:
                from pmit_core.report.document import report_named

                write_file(path, report_named(path, analysis, runs))
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError(" ".join(failures))


def _question(options: argparse.Namespace) -> "Question":
    """As it was typed. Its groups, and the event's value, need the table."""
    from pmit_core.analysis.question import Question
    from pmit_core.data.images import parse_region

    if options.overall and options.given:
        raise InputError("--overall means no controls, so it cannot go with --given. Leave one out.")
    if options.group and (options.test or options.each):
        raise InputError("--group takes the place of --test and --each. Leave those out.")
    if options.mirror and not options.scan:
        raise InputError("--mirror is a way to scan. Add --scan, or leave it out.")
    regions = tuple(parse_region(text) for text in options.region or [])
    given = () if options.overall else options.given
    clusters = *(options.cluster or ()), *(options.within or ())
    roles = options.response, options.test, given, options.each, (), regions, clusters, options.without or ()
    names = "target", "event", "horizon", "weights", "time", "start", "by", "exposure", "separately", "randomised"
    others = {name: getattr(options, name) for name in names}
    return Question(*roles, **others)


def _as_the_table_spells(question: "Question", table: "Table", groups: list[str]) -> "Question":
    from pmit_core.analysis.question import SINGLE_ROLES, Group

    columns = Names(table.kinds, are_columns=True)
    if (event := question.event) and not columns.find(event) and "=" in event:
        event, value = column_and_value(event, "--event", "COL or COL=VALUE", columns, partial(levels_of, table))
        question = replace(question, event=event, event_value=value)
    changes: dict[str, Any] = {"clusters": tuple(map(columns.spelled, question.cluster_columns))}
    for role in ("response", "by", *SINGLE_ROLES):
        changes[role] = (name := getattr(question, role)) and columns.spelled(name)
    for role in ("more_responses", "tested", "given", "without"):
        changes[role] = (names := getattr(question, role)) and tuple(map(columns.spelled, names))
    named = tuple(Group(*named_list(text, "--group", "NAME=COL,COL", columns)) for text in groups)
    return replace(question, groups=named, **changes)
