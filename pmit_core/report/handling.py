"""In words, which rows were used, and what was done about gaps and time."""

from collections.abc import Iterator, Sequence

from pmit_core.analysis.question import ROW_ORDER
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.data import RowLoss
from pmit_core.data.tables.steps import Describe, Keep
from pmit_core.phrases import counted, joined, listed

MOST_IN_A_PARAGRAPH = 20
"""A longer list of names goes to the appendix."""


def response_views(analysis: Analysis) -> dict[str, Analysis]:
    """The analysis with each response in front."""
    last = {result.response or analysis.question.response: at for at, result in enumerate(analysis.results)}
    return {name: analysis.focused(at) for name, at in last.items()}


def in_full(names: Sequence[str], noun: str) -> str:
    """Every name, or else where every name is."""
    if len(names) > MOST_IN_A_PARAGRAPH:
        return f"the {counted(len(names), noun)} listed in the appendix"
    return joined(names, MOST_IN_A_PARAGRAPH)


def labels(analysis: Analysis, names: Sequence[str]) -> list[str]:
    return [analysis.caption(name).label for name in names]


def steps_sentences(analysis: Analysis) -> str:
    """What the steps did to the columns."""
    steps = zip(analysis.data.steps, analysis.data.step_notes, strict=True)
    return " ".join(dict.fromkeys(note for step, note in steps if not isinstance(step, Keep | Describe)))


def rows_sentence(analysis: Analysis) -> str:
    """The rows at each stage."""
    data, losses, sentences = analysis.data, analysis.data.losses, []
    stacking = next((at for at, loss in enumerate(losses) if not loss.dropped), len(losses))
    if before := losses[:stacking]:
        when = " before stacking" if data.stacked_rows else ""
        sentences.append(_excluded(f"{data.rows:,} observations{when}", before))
    if after := losses[stacking + 1 :]:
        sentences.append(_excluded(f"the {data.stacked_rows:,} stacked observations", after))
    return " ".join(sentences)


def _excluded(of: str, losses: Sequence[RowLoss]) -> str:
    stages = "; then ".join(f"{loss.dropped:,} {loss.reason}, leaving {loss.left:,}" for loss in losses)
    return f"Of {of}, we excluded {stages}."


def imputation_sentences(analysis: Analysis) -> Iterator[str]:
    if not (done := analysis.data.imputation):
        return
    compatible = ", followed by resampling to make the draws compatible with flexible regressions of the response"
    yield (
        f"{counted(done.values, 'missing value')} in {counted(done.rows, 'observation')} "
        f"({in_full(labels(analysis, done.columns), 'variable')}) were multiply imputed {done.copies} times, "
        f"assuming that they are "
        "missing at random, by chained linear regressions that included the response, with predictive mean "
        f"matching{compatible if done.is_flexible else ''}."
    )
    yield (
        "Every analysis was repeated on each imputation. Differences were pooled by Rubin's rules, and test statistics "
        "and the pGMC by those rules applied to their normal scores and F statistics."
    )


def design_sentences(analysis: Analysis) -> Iterator[str]:
    question = analysis.question
    if question.exposure:
        count, exposure = labels(analysis, [question.response, question.exposure])
        yield f"The rate was {count} divided by {exposure}, which was also each observation's weight."
    if levels := labels(analysis, analysis.data.fixed_effects):
        yield f"Observations were compared only within the same {' and the same '.join(levels)} (fixed effects)."
    if any(result.rows_used for result in analysis.results):
        yield "A tested variable with missing values was tested on the observations in which it was seen."


def dependence_sentences(analysis: Analysis) -> Iterator[str]:
    question, time = analysis.question, analysis.data.time
    but = "" if analysis.about.extends_paper else ", except the one that scales ĝ in pMIT"
    if time:
        order = "the order of the rows" if question.time == ROW_ORDER else question.time
        yield f"Time was given by {order}, and the controls for it were {listed(time.controls, len(time.controls))}."
        if "trend" in time.controls:
            yield "The trend was a parabola and slow cosines in time."
    if time and time.blocks:
        yield (
            f"To allow for serial dependence, rows were kept together in {time.blocks:,} blocks of consecutive times, "
            f"and variances are cluster-robust by block{but}. A score's variance was at least that of Bartlett's "
            "formula. The blocks' length and the trend's flexibility were chosen from the residual autocorrelations "
            "of the response and the tested variables."
        )
    elif time and time.is_series:
        yield (
            "The residual autocorrelations were too small to call for blocks of time, but a score's variance was at "
            "least that of Bartlett's formula."
        )
    elif len(clusters := analysis.data.clusters) == 2:
        yield (
            f"Rows sharing a value of {clusters[0]} were kept together, and variances are cluster-robust by both "
            f"{clusters[0]} and {clusters[1]} (Cameron, Gelbach and Miller, 2011){but}. The degrees of freedom are "
            "those of the smaller set."
        )
    elif clusters:
        yield f"Rows sharing a value of {clusters[0]} were kept together, and variances are cluster-robust{but}."
