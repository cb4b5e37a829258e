"""The tests' p-values as tables of text, for the manuscript."""

from collections.abc import Sequence

import pandas as pd

from pmit_core.analysis.question import hypotheses_noun
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.pgmc import EffectResult
from pmit_core.report import two_tests, wording
from pmit_core.report.effect_tables import TextTable, level_text
from pmit_core.report.tables import CORRECTED, DIFFERENCE, by_evidence, cell_text, overview_table
from pmit_core.report.usual_model import spline_name


def of_one(analysis: Analysis) -> TextTable:
    result = analysis.results[0]
    tests = [test for test in two_tests.named_tests(analysis, 0) if test.pvalue is not None]
    rows = [(test.label, test.pvalue) for test in tests]
    if result.regression_pvalue is not None:
        rows.append((analysis.about.classical, result.regression_pvalue))
    if (model := result.usual_model) and model.splines:
        rows.append((spline_name(analysis, model.splines), model.pvalue))
    texts = [(name, wording.pvalue_figure(pvalue or 0.0)) for name, pvalue in (*rows, *result.second_opinions.items())]
    caption = (
        f"Effect size: {wording.effect_size(analysis, 0)[0]}, with its {level_text(analysis)} interval, "
        f"{_size(result.effect)}."
    )
    return TextTable(f"Tests of {analysis.wordings[0].tested}", pd.DataFrame(texts, columns=["Test", "p"]), caption)


def of_several(analysis: Analysis, numbers: Sequence[int], with_all_pvalues: bool = False) -> TextTable:
    """The main text has the corrected p-value of the test that decides, and the appendix has all the others."""
    table = overview_table(analysis, with_all_pvalues).set_axis(by_evidence(analysis)).loc[list(numbers)]
    if not with_all_pvalues:
        texts = [_size(analysis.results[number].effect) for number in numbers]
        table.insert(list(table).index(CORRECTED), f"pGMC ({level_text(analysis)} interval)", texts)
    table = table.drop(columns=[DIFFERENCE, "pGMC", "Low", "High", "Warnings"], errors="ignore")
    title = f"Tests of the {len(numbers):,} {hypotheses_noun(analysis.question)}"
    title = "Tests of the bands" if analysis.question.is_of_bands else title
    if len(numbers) < len(analysis.results):
        title = f"The {len(numbers):,} clearest of {len(analysis.results):,} tests"
    elif len(numbers) == len(analysis.by_response):
        title, table = f"Tests of {analysis.wordings[0].tested}, for each response", table.drop(columns="Tested")
    elif analysis.by_response:
        title = f"The {len(numbers):,} tests"
    for name in table.select_dtypes("float"):
        table[name] = [cell_text(name, value) for value in table[name]]
    evidence, table = table.pop("Evidence"), table.astype(str)
    if with_all_pvalues:
        caption = f"{two_tests.which_decides(analysis)} BH is Benjamini and Hochberg's correction."
        return TextTable("All p-values", table, f"{caption.strip()} Only the columns that name a correction have one.")
    caption = (
        f"Evidence means that p is at most {analysis.settings.alpha:g} after Holm's correction. The pGMC is the share "
        "of the remaining variance that is explained, and its intervals are not corrected."
    )
    return TextTable(title, table.assign(Evidence=evidence), caption)


def _size(effect: EffectResult) -> str:
    return "{} ({} to {})".format(*map(wording.share_figure, (effect.estimate, effect.low, effect.high)))
