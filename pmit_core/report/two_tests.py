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
    pooled = Named(POOLED.capitalize(), test.pooled.pvalue, not by_pmit, "It uses all rows at once")
    if analysis.results[number].is_screened:
        return [pooled]
    if test.pmit is None:
        return [pooled, Named("pMIT", None, False, "It tests only one unweighted mean")]
    combined = [RULES[settings.pmit_rule]] if settings.splits > 1 or settings.pmit_rule == "rank" else []
    basis = " · ".join([counted(settings.splits, "split"), f"τ = {settings.tau:g}", *combined])
    return [pooled, Named("pMIT", test.pmit.pvalue, by_pmit, basis)]


def in_a_line(analysis: Analysis, number: int) -> str:
    return "Before the correction for several tests: " * (len(analysis.results) > 1) + " ".join(
        f"{one.label}: {'does not apply' if one.pvalue is None else pvalue_text(one.pvalue)}."
        for one in named_tests(analysis, number)
    )


def remark(analysis: Analysis, number: int) -> str | None:
    """Where the two tests disagree at α, why. Among several tests, only a finding needs that said."""
    test, settings = analysis.results[number].test, analysis.settings
    if len(analysis.results) > 1 and not analysis.results[number].significant:
        return None
    if not (test.pooled and test.pmit) or (test.pooled.pvalue <= settings.alpha) == (
        test.pmit.pvalue <= settings.alpha
    ):
        return None
    if test.pmit.pvalue <= settings.alpha:
        return f"pMIT finds evidence and the {POOLED} does not, {_why_only_pmit(test.pmit, analysis)}."
    return (
        f"The {POOLED} finds evidence and pMIT does not. That is common for a modest effect, because pMIT learns it "
        f"from {test.pmit.rows[0].training_rows:,} rows and then tests it on only "
        f"{test.pmit.rows[0].test_rows:,} at a time."
    )


def _why_only_pmit(pmit: PmitResult, analysis: Analysis) -> str:
    settings = analysis.settings
    noises, statistics = [row.split_noise for row in pmit.rows], [row.statistic for row in pmit.rows]
    if is_split_noise(noises, statistics, settings.alpha):
        return "but only through the luck of how the rows were split, so its p-value is no evidence"
    if settings.protocol == "paper":
        return "because the published procedure also counts what its model fits by chance"
    count, below = len(pmit.rows), sum(row.pvalue <= settings.alpha for row in pmit.rows)
    return (
        f"because pMIT follows its strongest splits ({below} of {count} find evidence alone), and "
        "all rows together do not bear them out, so the evidence is weak"
    )
