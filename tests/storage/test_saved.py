import json
import re
import zlib
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest

from pmit_core import InputError, Settings, open_analysis, save_analysis
from pmit_core.report import wording
from pmit_core.report.document import html_report
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.panels import detail_panels
from pmit_core.report.script import python_script
from pmit_core.report.tables import as_excel, as_json
from pmit_core.storage import run_list
from pmit_core.storage.layout import VERSION, File
from pmit_core.storage.saved import pack, unpack

FIXTURES = Path(__file__).parent / "fixtures"


def save(analysis, runs):
    return pack(analysis, methods_paragraph(analysis), runs, getattr(analysis, "files", ()))


def shown(analysis):
    """What a user saw. Each fixture's JSON file is this, written by the version that saved it."""
    report = as_json(analysis) | {"methods": methods_paragraph(analysis)}
    for added in ("rows_read", "rows_dropped", "notes"):  # to the JSON, after these files were written
        del report[added]
    for number, result in enumerate(report["results"]):
        if (result["contrasts"], result["regression_pvalue"]) == ([], None):  # as in files from before they were added
            del result["contrasts"], result["regression_pvalue"]
        if regions := analysis.question.regions:
            assert result.pop("box") == list(regions[number].bounds())
        result["verdict"] = wording.verdict(analysis, number)
        result["meaning"] = wording.effect_meaning(analysis, number)
        result["splits"] = analysis.results[number].test.splits.to_dict("list")
        result["plots"] = {
            panel.key: [total(trace[axis]) for trace in panel.figure.data for axis in "xy"]
            for panel in detail_panels(analysis, number)
        }
    return report


def in_essence(report):
    """The report with each sentence cut down to its verdict and its figures, as the wording may improve."""
    results = []
    for result in report["results"]:
        verdict, meaning = result["verdict"], result["meaning"] or ""
        gist = {
            "verdict": (verdict.partition(" that ")[0], re.findall(r"p [=<] [\d.]+\d", verdict)[-1]),
            "meaning": [
                round(float(share), 1) for share in re.findall(r"([\d.]+)%", meaning.replace("under 0.1", "0"))
            ],
        }
        results.append(result | gist)
    return report | {"results": results}


def total(values):
    return " ".join(values) if len(values) and isinstance(values[0], str) else float(np.sum(values))


def near(value):
    if isinstance(value, dict):
        return {key: near(part) for key, part in value.items()}
    if isinstance(value, list):
        return [near(part) for part in value]
    return pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value


def layout(kind):
    """A type's names, order and defaults, all the way down."""
    if hasattr(kind, "fields"):
        return {field.encode_name + "?" * (not field.required): layout(field.type) for field in kind.fields}
    parts = [part for name in ("item_type", "key_type", "value_type") if (part := getattr(kind, name, None))]
    parts += [*getattr(kind, "item_types", ()), *getattr(kind, "types", ())]
    name = type(kind).__name__.removesuffix("Type")
    return [name, *map(layout, parts)] if parts else " ".join([name, *sorted(getattr(kind, "values", ()))])


def test_the_schema_is_the_released_one():
    assert layout(msgspec.inspect.type_info(File)) == json.loads((FIXTURES / "schema.json").read_text("utf-8"))


def test_round_trip(hostile_analysis):
    runs = run_list.record(hostile_analysis)
    saved = unpack(save(hostile_analysis, runs))
    assert shown(saved) == shown(hostile_analysis)
    assert saved.results == hostile_analysis.results
    assert (saved.question, saved.settings) == (hostile_analysis.question, hostile_analysis.settings)
    assert list(saved.runs) == runs


def test_opening_reads_the_results_and_computes_none(hostile_analysis):
    content = save(hostile_analysis, [])
    file = msgspec.msgpack.decode(content[10:])
    file["analysis"]["results"][0]["test"]["pvalue"] = 0.123
    body = msgspec.msgpack.encode(file)
    analysis = unpack(content[:6] + zlib.crc32(body).to_bytes(4, "big") + body)
    assert analysis.read_like(Settings(alpha=0.2, combine="quantile")).results[0].test.pvalue == 0.123


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.pmit")), ids=lambda path: path.stem)
def test_every_released_format_opens_with_its_numbers_methods_and_plots(path):
    saved, expected = unpack(path.read_bytes()), json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert in_essence(shown(saved)) == near(in_essence(expected))
    assert shown(unpack(save(saved, saved.runs))) == shown(saved)
    assert saved.runs[0].when in html_report(saved, saved.runs)
    assert run_list.record(saved, saved.runs) == list(saved.runs)
    assert as_excel(saved).startswith(b"PK")


def test_saving_a_reopened_file_keeps_its_runs(tmp_path):
    first = open_analysis(FIXTURES / "table-format-1.pmit")
    save_analysis(first, tmp_path / "again.pmit")
    again = open_analysis(str(tmp_path / "again.pmit"))
    assert first.runs
    assert (again.runs, again.methods, again.results) == (first.runs, first.methods, first.results)


def test_paths_that_cannot_be_used(hostile_analysis, tmp_path):
    with pytest.raises(InputError, match="Could not read"):
        open_analysis(tmp_path / "absent.pmit")
    with pytest.raises(InputError, match="Could not write"):
        save_analysis(hostile_analysis, tmp_path / "absent" / "a.pmit")


def test_every_version_has_fixtures_and_an_old_script_names_its_version():
    assert {path.read_bytes()[5] for path in FIXTURES.glob("*.pmit")} == set(range(1, VERSION + 1))
    assert "'0.1.0'" in python_script(unpack((FIXTURES / "table-format-1.pmit").read_bytes()))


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
        unpack(spoil(save(hostile_analysis, [])))


def test_history_lists_each_distinct_run_on_the_same_data(hostile_analysis, cache_folder):
    run_list.record(hostile_analysis)
    with next(cache_folder.glob("runs/*")).open("ab") as file:
        file.write(b'\n{"when": "cut o')
    run_list.record(hostile_analysis)
    runs = run_list.record(hostile_analysis.read_like(Settings(tau=2)))
    assert [run.settings for run in runs] == ["splits = 3", "splits = 3, tau = 2.0"]
    elsewhere = replace(hostile_analysis, data=replace(hostile_analysis.data, fingerprint="../other"))
    assert len(run_list.record(elsewhere)) == 1


@pytest.mark.parametrize(
    ("name", "pooled", "pmit"),
    [("table-format-2", True, False), ("paper-format-2", False, True), ("table-format-1", False, True)],
)
def test_an_older_analysis_has_its_one_test_under_its_true_name(name, pooled, pmit):
    analysis = open_analysis(FIXTURES / f"{name}.pmit")
    test = analysis.results[0].test
    assert ("It was a score test" in html_report(analysis, [])) == pooled
    assert (test.pvalue_pooled, test.pvalue_pmit) == (test.pvalue if pooled else None, test.pvalue if pmit else None)


def test_a_file_of_version_two_that_lacks_a_part_is_called_damaged():
    body = msgspec.msgpack.encode({"analysis": {"results": [{"test": {}}]}})
    with pytest.raises(InputError, match="damaged"):
        unpack(b"pMIT\x00\x02" + zlib.crc32(body).to_bytes(4, "big") + body)
