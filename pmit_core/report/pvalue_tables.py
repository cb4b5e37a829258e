"""The tests' p-values as tables of text, for the manuscript."""

from collections.abc import Sequence

import pandas as pd

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.pgmc import EffectResult
from pmit_core.report import two_tests, wording
from pmit_core.report.effect_tables import TextTable, level_text
from pmit_core.report.tables import DIFFERENCE, by_evidence, cell_text, overview_table


def of_one(analysis: Analysis) -> TextTable:
    result = analysis.results[0]
    rows = [(test.label, test.basis, test.pvalue) for test in two_tests.named_tests(analysis, 0)]
    if result.regression_pvalue is not None:
        rows.append((analysis.about.classical, "Second opinion", result.regression_pvalue))
    if (model := result.usual_model) and model.splines:
        rows.append((model.name, "Second opinion", model.pvalue))
    rows += [(name, "Second opinion", pvalue) for name, pvalue in result.second_opinions.items()]
    texts = [(name, basis, "–" if pvalue is None else wording.pvalue_figure(pvalue)) for name, basis, pvalue in rows]
    name = wording.effect_size(analysis, 0)[0]
    caption = f"Effect size: {name}, with its {level_text(analysis)} interval, {_size(result.effect)}."
    return TextTable(
        f"Tests of {analysis.wordings[0].tested}", pd.DataFrame(texts, columns=["Test", "Basis", "p"]), caption
    )


def of_several(analysis: Analysis, numbers: Sequence[int]) -> TextTable:
    table = overview_table(analysis).set_axis(by_evidence(analysis)).loc[list(numbers)]
    texts = [_size(analysis.results[number].effect) for number in numbers]
    table.insert(list(table).index("Evidence"), f"pGMC ({level_text(analysis)} interval)", texts)
    table = table.drop(columns=[DIFFERENCE, "pGMC", "Low", "High", "Warnings"], errors="ignore")
    title = f"Tests of the {len(numbers):,} {'regions' if analysis.question.is_of_images else 'hypotheses'}"
    if len(numbers) < len(analysis.results):
        title = f"The {len(numbers):,} clearest of {len(analysis.results):,} tests"
    elif len(numbers) == len(analysis.by_response):
        title, table = f"Tests of {analysis.wordings[0].tested}, for each response", table.drop(columns="Tested")
    for name in table.select_dtypes("number"):
        table[name] = [cell_text(name, value) for value in table[name]]
    table["Evidence"] = table.pop("Evidence")
    caption = (
        f"{two_tests.which_decides(analysis)} Evidence means that it is at most {analysis.settings.alpha:g} after "
        "Holm's correction. BH is Benjamini and Hochberg's correction; the other p-values and the intervals are not "
        "corrected. The pGMC is the share explained of what the controls leave unexplained."
    )
    return TextTable(title, table, caption.strip())


def _size(effect: EffectResult) -> str:
    """A share above zero never reads as zero."""
    shares = effect.estimate, effect.low, effect.high
    return "{} ({} to {})".format(*("< 0.001" if 0 < share < 0.0005 else f"{share:.3f}" for share in shares))
