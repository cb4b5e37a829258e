"""The usual model's second opinion, in words that cannot contradict the verdict."""

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.report.cautions import undermining
from pmit_core.report.wording import interaction_labels, pattern_phrase, pvalue_text
from pmit_core.responses.mean import CONDITIONAL


def second_opinion(analysis: Analysis, number: int) -> str | None:
    result, alpha = analysis.results[number], analysis.settings.alpha
    if result.regression_pvalue is None:
        return None
    name, pvalue, straight = analysis.about.classical, result.regression_pvalue, ""
    if (model := result.usual_model) and model.splines:
        name, pvalue = spline_name(analysis, model.splines), model.pvalue
        straight = f" With straight lines alone it gives {pvalue_text(result.regression_pvalue)}."
    if errors := robust_errors(analysis):
        name += f", using {errors}," if " with " in name else f" with {errors}"
    opinion = f"{name} gives {pvalue_text(pvalue)}"
    if len(analysis.results) > 1 and pvalue <= alpha and not result.significant:
        return (
            f"{opinion} for this one test. That does not allow for the {len(analysis.results):,} tests that were made."
        )
    if (pvalue <= alpha) == result.significant:
        return f"{opinion}, which agrees.{straight}"
    return f"{opinion}, which disagrees. {_why_they_differ(analysis, result, bool(straight))}{straight}"


def spline_name(analysis: Analysis, splines: tuple[str, ...]) -> str:
    name, labels = analysis.about.classical, " and ".join(analysis.caption(name).label for name in splines)
    return f"{name} {'and' if ' with ' in name else 'with'} a spline in {labels}"


def robust_errors(analysis: Analysis) -> str:
    time, clusters = analysis.data.time, analysis.data.clusters or analysis.question.cluster_columns
    if analysis.about.classical == CONDITIONAL:
        return ""
    if time and time.blocks:
        return "errors that are robust by block of time"
    if clusters and not (time and time.is_series):
        return "two-way cluster-robust errors" if len(clusters) == 2 else "cluster-robust errors"
    return "robust errors" if analysis.question.exposure else ""


def _why_they_differ(analysis: Analysis, result: Result, has_spline: bool) -> str:
    inseparable = [one for one in result.warnings if one.code == "inseparable"]
    if doubts := undermining(result) or inseparable:
        return f"Our own result is in doubt (see “{doubts[0].topic.title}”), so regression may well be right."
    if has_spline:
        return "The two tests look for different curves, and ours allows for having tried several."
    if not result.significant:
        equal = not (robust_errors(analysis) or analysis.data.effective_rows or analysis.about.ratio)
        assumption = " and proportional hazards" if analysis.question.event else " and equal variances" * equal
        return (
            f"Regression assumes straight lines{assumption}. Where those hold, it can find an effect that our test "
            "misses; where a control's effect is curved, it can credit that to the tested variable."
        )
    rows = result.test.pooled.rows if result.test.pooled else ()
    best = min(rows, key=lambda row: row.pvalue, default=None)
    if best and best.pattern not in ("line", "many lines") and best.pvalue <= analysis.settings.alpha:
        pattern = pattern_phrase(best.pattern, interaction_labels(analysis, result))
        return f"Regression sees only straight lines, and the clearest pattern here is {pattern}."
    if result.test.pooled and result.test.pooled.variance_power and not analysis.about.ratio:
        return "Regression counts all rows alike. Our test gives more weight to those where the response varies less."
    return (
        "Regression fits only straight lines, so curves in the controls can hide an effect from it. But ours may also "
        "be a false alarm, so the finding is tentative."
    )
