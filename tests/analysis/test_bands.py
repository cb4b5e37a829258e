import json

import numpy as np
import pandas as pd
import pytest

from pmit_core import Group, InputError, Question, Region, Settings, analyse, band_regions, open_analysis, read_table
from pmit_core.analysis.bands import scan_bands, span
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import completed_samples
from pmit_core.cli import main
from pmit_core.data.tables import table_from_frame
from pmit_core.report import bands, wording
from pmit_core.report.band_figures import band_results
from pmit_core.report.document import html_report
from pmit_core.report.script import python_script
from pmit_core.runtime.runner import Runner

ALL = "x_01:x_48"


@pytest.fixture(scope="module")
def spectra():
    """Eight narrow peaks on a large baseline. Fat goes with the one in x_16 to x_21, which x_18's end cuts."""
    rng, channels = np.random.default_rng(0), np.arange(48)
    x = rng.standard_normal((150, 8)) @ np.exp(-((channels - (6 * np.arange(8)[:, None] - 0.5)) ** 2) / 2)
    x += 100 * rng.standard_normal((150, 1)) + 0.02 * rng.standard_normal(x.shape)
    fat = x[:, 17] - x[:, 15] + 0.5 * rng.standard_normal(150)
    frame = pd.DataFrame(x, columns=[f"x_{at:02}" for at in channels + 1])
    return frame.assign(fat=fat, age=rng.standard_normal(150)).round(6)


def asked(frame, *ranges, channels=ALL, response="fat", **more):
    return Question(response, channels, regions=band_regions(frame, channels, ranges or None), **more)


def plan(frame, question, **settings):
    return make_plan(table_from_frame(frame), question, Settings(**settings))


def hypotheses(made):
    return [design for [design] in made.designs(range(len(made.wordings)), [made.encoded.sample], Runner(1))]


def unexplained(hypothesis, columns, values):
    """The share of their spread that least squares on these columns leaves."""
    x = np.column_stack([np.ones(len(values)), hypothesis.sample.x[:, columns]]).astype(float)
    return np.std(values - x @ np.linalg.lstsq(x, values, rcond=None)[0], axis=0) / np.std(values, axis=0)


def test_the_command_finds_a_peak_that_an_edge_cuts_and_every_export_has_it(spectra, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PMIT_CACHE", str(tmp_path))
    spectra.to_csv("fat.csv", index=False)
    flags = ["run", "fat.csv", "--response", "fat", "--test", ALL, "--scan", "--splits", "2", "--jobs", "1"]
    assert main([*flags, "--json", "--save", "fat.pmit"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    found = [one["columns"] for one in results if one["pvalue_holm"] < 0.05]
    assert found[0] == ["x_16", "x_21"]
    assert found[-1] == ["x_01", "x_48"]
    assert all(first <= "x_18" and last >= "x_19" for first, last in found)
    assert sum(bool(one["warnings"]) for one in results) <= 2

    saved = open_analysis("fat.pmit")
    assert wording.overall_verdict(saved).endswith("it shows most in x_16 to x_21.")
    assert "25 bands (6 to 24 channels wide) of the 48 channels from x_01 to x_48" in saved.methods
    assert "controlling for age" in saved.methods
    figure = band_results(saved)
    assert figure.data[0].y == pytest.approx(spectra.iloc[:, :48].mean())
    assert [(shape.x0, shape.x1) for shape in figure.layout.shapes] == [(15, 21)]
    assert bands.MEANING in html_report(saved, ())

    script = python_script(saved).replace("question, settings)", "question, settings, n_jobs=1)")
    exec(script, scope := {})
    assert [one.test.pvalue for one in scope["analysis"].results] == [one["pvalue"] for one in results]
    capsys.readouterr()
    assert main(flags) == 0
    assert capsys.readouterr().out.count(bands.MEANING) == 1


@pytest.mark.parametrize("count", [8, 9, 17, 100, 1001])
def test_whatever_is_a_sixteenth_wide_lies_whole_in_a_narrow_band(count):
    spans = [span(band) for band in scan_bands([str(at) for at in range(count)])]
    narrow, width = [(a, b) for a, b in spans if b - a <= count / 8 + 1], max(count // 16, 1)
    assert len(set(spans)) == len(spans)
    assert all(any(a <= start and start + width <= b for a, b in narrow) for start in range(count - width + 1))


@pytest.mark.parametrize("channels", [ALL, "x_11:x_30"])
def test_z_holds_all_of_the_other_channels_and_nothing_of_the_band(spectra, channels):
    noise = spectra.copy()
    noise.iloc[:, :48] = np.random.default_rng(1).standard_normal((150, 48)).cumsum(axis=1)
    band, _ = hypotheses(plan(noise, asked(noise, "x_15:x_22", channels=channels)))
    inside, outside = noise.iloc[:, 14:22].to_numpy(), noise.drop(columns=[*noise.columns[14:22], "fat"]).to_numpy()
    assert (len(band.tested), len(band.controls)) == (8, 41)
    assert unexplained(band, band.predictors, inside).max() < 1e-5
    assert unexplained(band, band.controls, inside).min() > 0.01
    assert unexplained(band, band.controls, outside).max() < 1e-5


def test_with_few_rows_the_components_with_most_variance_are_kept_and_that_is_said(spectra):
    few = spectra[:60]
    made = plan(few, asked(few, given=()))
    whole = hypotheses(made)[-1]
    assert whole.sample.x.shape[1] == made.spectrum.most_components == 36
    assert "36 components" in made.notes[0]
    assert unexplained(whole, whole.tested, (few["x_18"] - few["x_16"]).to_numpy()) < 0.05


def test_the_model_on_the_other_channels_sees_a_faint_curved_effect(spectra):
    depth = spectra["x_18"] - spectra["x_16"]
    frame = spectra.assign(fat=depth**2 + 0.1 * spectra["age"]).drop(columns="age")
    [far] = analyse(frame, Question("fat", ALL, regions=[Region("far", box=(0, 1, 36, 42))]), n_jobs=1).results
    assert far.effect.r2_controls > 0.9  # on the raw channels it is below a half
    assert far.test.pvalue > 0.05


def test_what_the_other_channels_determine_cannot_stand_in_for_a_curve_in_them(spectra):
    band, _ = hypotheses(plan(spectra, asked(spectra, "x_37:x_42")))
    baseline, w = spectra["x_04"].to_numpy(), band.sample.x[:, band.tested]
    assert np.corrcoef(baseline**2, spectra["x_40"] ** 2)[0, 1] > 0.99
    assert np.abs(np.corrcoef(baseline**2, (w**2).T)[0, 1:]).max() < 0.3


def test_channels_that_are_exact_copies_neither_block_nor_warn_and_are_found_only_together(spectra):
    rng = np.random.default_rng(2)
    amounts, frame = rng.standard_normal((150, 2)), spectra.copy()
    frame.iloc[:, :48] = amounts @ np.array([np.ones(48), np.arange(48) / 48])
    frame = frame.assign(fat=amounts[:, 0] + rng.standard_normal(150), x_01=0.0, x_02=0.0, x_03=0.0)
    analysis = analyse(frame, asked(frame, "x_01:x_03", "x_10:x_20"), Settings(splits=2), n_jobs=1)
    assert [one.significant for one in analysis.results] == [False, False, True]
    assert {warning.code for one in analysis.results for warning in one.warnings} == {"constant_column"}
    assert "but not where" in wording.overall_verdict(analysis)


def test_a_control_that_is_made_from_a_channel_is_still_warned_of(spectra):
    frame = spectra.assign(age=spectra["x_05"] ** 3)
    [notice] = plan(frame, asked(frame)).notices
    assert (notice.code, [one.label for one in notice.remedies]) == ("function_of_control", ["Leave out age"])


def test_a_record_that_was_entered_twice_is_one_cluster(spectra):
    frame = pd.concat([spectra, spectra[:5], spectra[5:9].assign(fat=0.0)], ignore_index=True)
    clusters = hypotheses(plan(frame, asked(frame)))[0].sample.dependence.clusters
    assert clusters.tolist() == [*range(150), *range(5), *range(150, 154)]


def test_imputed_copies_share_their_axes(spectra):
    frame = spectra.iloc[:, [*range(12, 24), 48]].copy()
    frame.iloc[:10, 3] = np.nan
    made = plan(frame, asked(frame, "x_16:x_21", channels="x_13:x_24"), missing="fill")
    [copies] = made.designs(range(1), completed_samples(made, Runner(1)), Runner(1))
    first, second = (one.sample.x for one in copies[:2])
    assert (first != second).any()
    assert np.corrcoef(first[10:].ravel(), second[10:].ravel())[0, 1] > 0.99
    assert copies[0].sample.imputed.sum() == 10


def test_several_responses_each_have_the_bands(spectra):
    analysis = analyse(spectra, asked(spectra, "x_16:x_21", response=["age", "fat"]), Settings(splits=2), n_jobs=1)
    assert [one.significant for one in analysis.results] == [False, False, True, True]
    assert (bands.ends(analysis, 2), bands.supported(analysis.focused(2))) == (["x_16", "x_21"], [2])


def test_ranges_serve_every_role(spectra):
    groups = [Group("a", "x_01:x_03"), Group("b", ("x_07", "x_10:x_11"))]
    made = plan(spectra, Question("fat:age", given="x_20:x_24", groups=groups, without="x_21:x_22"))
    assert made.question.responses == ("fat", "age")
    assert made.parts[0].roles.tested == ("x_01", "x_02", "x_03", "x_07", "x_10", "x_11")
    assert made.parts[0].roles.given == ("x_20", "x_23", "x_24")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scan", "Name those with --test"),
        ("--test x_01:x_04 --scan", "at least 8"),
        ("--test x_48:x_01 --scan", "backwards"),
        ("--test x_1 --scan", 'no column "x_1"'),
        ("--test x_01:x_20 --band x_15:x_30", "not within the channels"),
        (f"--test {ALL} --scan --each", "Bands take the place"),
        (f"--test {ALL} --scan --mirror", "for images"),
        (f"--test {ALL} --scan --by site", "no single difference"),
        (f"--test {ALL} site --scan", '"site" is not read as one'),
    ],
)
def test_the_command_refuses_what_is_no_scan(spectra, tmp_path, capsys, flags, message):
    spectra[:40].assign(site=["north", "south"] * 20).to_csv(path := tmp_path / "fat.csv", index=False)
    assert main(["run", str(path), "--response", "fat", *flags.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("box", [(0, 2, 0, 4), (0, 1, 40, 49), (0, 1, 4, 4)])
def test_a_region_that_is_no_band_is_refused(spectra, box):
    with pytest.raises(InputError, match="no band of the 48 columns"):
        plan(spectra, Question("fat", ALL, regions=[Region("eyes", box=box)]))


def test_wavelengths_in_a_files_header_are_names(spectra, tmp_path):
    frame = spectra.rename(columns={name: 850 + at / 2 for at, name in enumerate(spectra.columns[:48])})
    frame.to_csv(path := tmp_path / "fat.csv", index=False)
    for data in (read_table(path), table_from_frame(frame)):
        made = make_plan(data, asked(data, "857.5:860", channels="850:873.5"), Settings())
        assert [span(band) for band in made.question.regions] == [(15, 21), (0, 48)]


def test_channels_that_are_tested_as_plain_columns_against_their_neighbours_are_warned_of(spectra):
    def is_warned(frame, question):
        return "raw_channels" in [notice.code for notice in plan(frame, question).notices]

    assert is_warned(spectra, Question("fat", "x_10:x_20"))
    assert is_warned(spectra, Question("fat", groups=[Group("a", ("x_01:x_24",)), Group("b", ("x_25:x_48",))]))
    for question in (asked(spectra), Question("fat", ALL), Question("fat", "age"), Question("fat", "x_10:x_20", ())):
        assert not is_warned(spectra, question)
    weeks = np.random.default_rng(0).standard_normal((150, 12)).cumsum(axis=1)
    assert not is_warned(pd.DataFrame(weeks).add_prefix("week ").assign(fat=spectra["fat"]), Question("fat", "week 6"))
