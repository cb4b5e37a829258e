"""Each hypothesis's result, with the corrections for their number."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pmit_core.analysis.evidence.record import Evidence
from pmit_core.analysis.records.analysis import Result
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.records.tests import TestResult
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary import contrasts
from pmit_core.analysis.summary.pgmc import added_value, prediction_errors, summarise_effect
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.analysis.summary.warnings import beside_result
from pmit_core.inference.multiplicity import benjamini_hochberg, holm


def summarise_all(
    evidence: Sequence[Evidence], settings: Settings, responses: Sequence[str], data: Mapping[str, DataSummary]
) -> list[Result]:
    """`responses` names the response of each hypothesis, and `data` has a summary for each response."""
    tests = [_test(found, settings, data[response]) for found, response in zip(evidence, responses, strict=True)]
    pvalues, results = [test.pvalue for test in tests], []
    labels = {name: {column: one.label for column, one in summary.captions.items()} for name, summary in data.items()}
    for found, response, test, by_holm, by_bh in zip(
        evidence, responses, tests, holm(pvalues), benjamini_hochberg(pvalues), strict=True
    ):
        effect, about = summarise_effect(found, settings, test.pvalue <= settings.alpha), data[response].about
        assert about is not None
        of_the_data = (beside_result(one, float(by_holm), settings.alpha) for one in data[response].notices)
        notices = *of_the_data, *test.warnings, *effect.warnings
        result = Result(
            found.name,
            test,
            effect,
            pvalue_holm=float(by_holm),
            pvalue_bh=float(by_bh),
            significant=bool(by_holm <= settings.alpha),
            warnings=tuple(notice.with_facts(labels=labels[response]) for notice in notices),
            second_opinions=found.second_opinions,
            profiles=(),
            response=response,
            prediction_errors=prediction_errors(found, about),
            added_value=added_value(found.gain, settings.confidence_level),
            rows_used=found.rows_used,
            is_screened=found.is_screened,
            correlation=found.correlation,
        )
        results.append(contrasts.with_contrasts(result, found.contrasts, settings.confidence_level, about))
    return _with_groups_adjusted(results)


def _test(found: Evidence, settings: Settings, data: DataSummary) -> TestResult:
    assert data.row_numbers is not None
    test = summarise_test(found, settings, data.row_numbers, "data row" if data.mean_image is None else "image")
    if data.spectrum:  # Neighbouring bands nearly determine one another as a rule, so the report says that once.
        return replace(test, warnings=tuple(one for one in test.warnings if one.code != "inseparable"))
    return test


def _with_groups_adjusted(results: list[Result]) -> list[Result]:
    compared = {at: one.by for at, one in enumerate(results) if one.by and one.by.pvalue is not None}
    adjusted = holm([by.pvalue or 0.0 for by in compared.values()]) if compared else ()
    for (at, by), pvalue in zip(compared.items(), adjusted, strict=True):
        results[at] = replace(results[at], by=replace(by, pvalue_holm=float(pvalue)))
    return results
