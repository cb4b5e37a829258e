"""The pooled score test and pMIT side by side: their names, their p-values, and why they differ."""

from dataclasses import dataclass

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.tests import PmitResult
from pmit_core.analysis.summary.warnings import is_split_noise
from pmit_core.phrases import counted
from pmit_core.report.wording import POOLED, RULES, pvalue_text


@dataclass(frozen=True)
class Named:
    name: str
    pvalue: float | None
    """None where the test does not apply."""
    decides: bool
    basis: str
    """What it was computed from."""

    @property
    def label(self) -> str:
        return f"{self.name} (decides)" if self.decides else self.name


def pmit_decides(analysis: Analysis) -> bool:
    return analysis.settings.rule != "pooled" and not analysis.about.extends_paper


def which_decides(analysis: Analysis) -> str:
    """For a table whose "p" is that of the test which decides."""
    if analysis.results[0].test.earlier:
        return ""
    return "p is pMIT's." if pmit_decides(analysis) else f"p is the {POOLED}'s."


def named_tests(analysis: Analysis, number: int) -> list[Named]:
    test, settings, by_pmit = analysis.results[number].test, analysis.settings, pmit_decides(analysis)
    if test.pooled is None:
        name = {test.pvalue_pooled: POOLED.capitalize(), test.pvalue_pmit: "pMIT"}.get(
            test.pvalue, "Score test by split"
        )
        return [Named(name, test.pvalue, False, f"As version {analysis.versions['pMIT']} reported it")]
    rounds = f"All rows · {test.pooled.splits} splits in {test.pooled.rounds} rounds"
    pooled = Named(POOLED.capitalize(), test.pooled.pvalue, not by_pmit, rounds)
    if analysis.results[number].is_screened:
        return [pooled]
    if test.pmit is None:
        return [pooled, Named("pMIT", None, False, "It tests only one unweighted mean")]
    combined = [RULES[settings.pmit_rule]] if settings.splits > 1 or settings.pmit_rule == "rank" else []
    basis = " · ".join([counted(settings.splits, "split"), f"τ = {settings.tau:g}", *combined])
    return [pooled, Named("pMIT", test.pmit.pvalue, by_pmit, basis)]


def in_a_line(analysis: Analysis, number: int) -> str:
    return " ".join(
        f"{one.label}: {'does not apply' if one.pvalue is None else pvalue_text(one.pvalue)}."
        for one in named_tests(analysis, number)
    )


def remark(analysis: Analysis, number: int) -> str | None:
    """Where the two tests disagree at α, why."""
    test, settings = analysis.results[number].test, analysis.settings
    if not (test.pooled and test.pmit) or (test.pooled.pvalue <= settings.alpha) == (
        test.pmit.pvalue <= settings.alpha
    ):
        return None
    if test.pmit.pvalue <= settings.alpha:
        return f"pMIT rejects and the {POOLED} does not, {_why_only_pmit(test.pmit, analysis)}."
    return f"The {POOLED} rejects and pMIT does not, {_why_only_pooled(test.pmit)}."


def _why_only_pooled(pmit: PmitResult) -> str:
    count, first = len(pmit.rows), pmit.rows[0]
    if (cut := sum(row.g_kept < 1 for row in pmit.rows)) > count / 2:
        return (
            f"because pMIT must find the effect in {first.training_rows:,} training rows alone, and in {cut} of "
            f"{counted(count, 'split')} they were not clear enough to keep ĝ whole"
        )
    return (
        f"because pMIT counts what ĝ found on only {counted(first.test_rows, 'test row')} at a time, which is too "
        f"little here, while the {POOLED} counts all {first.training_rows + first.test_rows:,}"
    )


def _why_only_pmit(pmit: PmitResult, analysis: Analysis) -> str:
    settings = analysis.settings
    noises, statistics = [row.split_noise for row in pmit.rows], [row.statistic for row in pmit.rows]
    if is_split_noise(noises, statistics, settings.alpha):
        return "because of the luck of its splits: ĝ found next to nothing, so pMIT's p-value is no evidence"
    if settings.protocol == "paper":
        return "because the published statistic counts all that ĝ fits, by chance or of the controls too, as evidence"
    count, below = len(pmit.rows), sum(row.pvalue <= settings.alpha for row in pmit.rows)
    return (
        f"because pMIT follows its strongest splits ({below} of {count} reject alone, at τ = {settings.tau:g}), and "
        "all rows together do not bear them out, so the evidence is weak"
    )
