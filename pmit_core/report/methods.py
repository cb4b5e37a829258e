"""The methods paragraph. Each sentence is chosen by what was computed, so that it can go into a paper as it is."""

from collections.abc import Iterable, Iterator

from pmit_core.analysis.finished import Analysis
from pmit_core.data.phrases import counted, listed
from pmit_core.learners.base import Learner
from pmit_core.learners.catalogue import pooled_beside
from pmit_core.report import handling
from pmit_core.report.two_tests import pmit_decides
from pmit_core.report.wording import MOST_NAMED, POOLED, RULES, bounded_effects, pattern_phrase
from pmit_core.storage.saved import SavedAnalysis

REFERENCES = (
    "Cai, L., Guo, X. and Zhong, W. (2025). Test and measure for partial mean dependence based on machine learning "
    "methods. Journal of the American Statistical Association. arXiv:2212.12874.",
    "Shah, R. D. and Peters, J. (2020). The hardness of conditional independence testing and the generalised "
    "covariance measure. Annals of Statistics, 48(3), 1514–1538.",
)


def methods_paragraph(analysis: Analysis) -> str:
    if isinstance(analysis, SavedAnalysis):
        return analysis.methods
    learner, about = analysis.fitted_learner, analysis.about
    assert learner is not None
    sentences = [
        f"We tested whether {about.subject} depends on {_asked(analysis)}, in {analysis.rows_used:,} observations, "
        f"using the pMIT software, version {analysis.versions['pMIT']}."
    ]
    sentences += [*filter(None, [handling.rows_sentence(analysis)]), *handling.imputation_sentences(analysis)]
    if about.extends_paper:
        sentences.append(f"{about.method[0].upper()}{about.method[1:]}.")
    sentences += [f"Conditional means were estimated by {learner.description}.", _splitting(analysis)]
    if pmit_decides(analysis):
        sentences += [*_pmit(analysis, learner, "Conclusions rest on"), *_pooled(analysis, learner, "We also report")]
    else:
        sentences += [*_pooled(analysis, learner, "Conclusions rest on"), *_pmit(analysis, learner, "We also report")]
    return " ".join([*sentences, _effect_sizes(analysis), *_further(analysis)])


def correction(analysis: Analysis) -> str | None:
    """For a reopened paragraph, which stays as it was written, where that named the wrong test."""
    earlier = analysis.results[0].test.earlier
    if not (earlier and earlier.pattern_rows):
        return None
    return (
        f"Version {analysis.versions['pMIT']} wrote this paragraph, and called its test pMIT. It was a score test, "
        "not Cai, Guo and Zhong's. For a paragraph to publish, run the analysis again."
    )


def _asked(analysis: Analysis) -> str:
    tested, given = (listed(names, MOST_NAMED) for names in (analysis.roles.tested, analysis.roles.given))
    if len(analysis.results) == 1:
        together = " (tested together)" if len(analysis.roles.tested) > 1 else ""
        return f"{tested}{together}, " + (f"controlling for {given}" if given else "with no controls")
    if analysis.question.regions:
        tested = f"{len(analysis.results)} regions" if analysis.is_map else tested
        return f"each of {tested}, controlling for {given}"
    if groups := analysis.question.groups:
        tested = "; ".join(f"{group.name} ({listed(group.columns, MOST_NAMED)})" for group in groups)
    else:
        tested = listed([wording.tested for wording in analysis.wordings], MOST_NAMED)
    return f"each of {tested}, controlling for the others" + (f" and for {given}" if given else "")


def _splitting(analysis: Analysis) -> str:
    settings, how = analysis.settings, ""
    if settings.xi == "formula":
        how = ", from the formula of Dai, Shen and Pan (2022)"
    elif settings.xi == "adaptive":
        test = f"the {POOLED}" if analysis.about.extends_paper else "pMIT on one split, with τ = 1,"
        how = (
            f", the smallest candidate at which {test} rejected at most {100 * settings.alpha:g}% of "
            f"{settings.permutations} permutations of the tested variables"
        )
        if any(one.code == "xi_search_failed" for result in analysis.results for one in result.warnings):
            how += ", or the largest where none did"
    shares = _either(result.test.xi for result in analysis.results)
    units = "Blocks of time" if analysis.data.time and analysis.data.time.blocks else "Rows"
    return f"{units} were split at random (seed {settings.seed}) with a training share of {shares}{how}."


def _pooled(analysis: Analysis, learner: Learner, opening: str) -> Iterator[str]:
    tests = [result.test.pooled for result in analysis.results if result.test.pooled]
    kinds = dict.fromkeys(row.pattern for test in tests for row in test.rows)
    other = pooled_beside(learner) if analysis.settings.protocol == "paper" else learner
    yield (
        f"{opening} the software's {POOLED}, a relative of the generalised covariance measure (Shah and Peters, 2020)"
        + ("." if other is learner else f", for which conditional means were estimated by {other.description}.")
    )
    yield (
        f"In it, every row was held out once in each of {_either(test.rounds for test in tests)} rounds of splits, and "
        "its held-out residuals were averaged. Patterns in the tested variables "
        f"({'; '.join(map(pattern_phrase, kinds))}) were adjusted for any controls and tested against "
        "those residuals by robust score statistics, with a weighted Šidák correction for the search."
    )


def _pmit(analysis: Analysis, learner: Learner, opening: str) -> Iterator[str]:
    settings = analysis.settings
    if analysis.about.extends_paper:
        yield "The partial mean independence test (pMIT) is for one unweighted mean, and was not computed."
        return
    enhancement = f"with power enhancement (τ = {settings.tau:g})" if settings.tau else "without power enhancement"
    splits = counted(settings.splits, "split")
    if settings.pmit_rule == "rank":
        splits += f", calibrated by {RULES['rank']}"
    elif settings.splits > 1:
        splits += f" combined by {RULES[settings.pmit_rule]}"
    yield (
        f"{opening} the partial mean independence test (pMIT) of Cai, Guo and Zhong (2025), {enhancement}, on {splits}."
    )
    yield from _published(analysis, learner) if settings.protocol == "paper" else _repaired(analysis, learner)


def _published(analysis: Analysis, learner: Learner) -> Iterator[str]:
    stopping = ", in which early stopping monitors the test rows" if learner.traits.stops_early else ""
    yield f"It followed the published procedure{stopping}, on a standardised response."


def _repaired(analysis: Analysis, learner: Learner) -> Iterator[str]:
    fit = "the best of the score test's patterns" if learner.traits.within_search else "the same learner"
    if learner.traits.additive_start:
        fit += " without the additive start"
    yield (
        f"In each split, ĝ was fitted to the training rows' cross-validated residuals, by {fit}, and the statistic was "
        "computed on the test rows and referred to χ² on one degree of freedom."
    )
    divided = ", and also divides the enhancement" if analysis.settings.tau else ""
    yield (
        "Three finite-sample repairs depart from the published test: ĝ was shrunk or set to zero unless a score test "
        "on the training rows supported it; the squared mean difference between ĝ and the test residuals was "
        "multiplied by the square of the training share; and the residual variance came from all held-out "
        f"rows (for that difference, from the test rows where theirs was larger){divided}."
    )


def _effect_sizes(analysis: Analysis) -> str:
    opening = "Effect sizes are partial generalized measures of correlation (pGMC; Cai, Guo and Zhong, 2025), estimated"
    intervals = f"{100 * analysis.settings.confidence_level:g}% confidence intervals"
    if analysis.settings.protocol == "paper":
        return (
            f"{opening} from the cross-fitted errors of models with and without the tested variables, with that "
            f"paper's {intervals}."
        )
    return (
        f"{opening} not by that paper's cross-fitting, but as the adjusted partial R² of the held-out residuals on the "
        f"best of nested sets of functions of the tested variables, or from the {POOLED}'s p-value where that showed "
        f"more. Their {intervals} invert a noncentral F with a correction for unequal variances, and exclude zero "
        f"exactly where that test rejects at the same level. The upper limits hold for {bounded_effects(analysis)}."
    )


def _further(analysis: Analysis) -> Iterator[str]:
    if any(result.contrasts for result in analysis.results):
        yield (
            f"Differences in the {analysis.about.noun} are doubly robust estimates from a partially linear model, "
            "fitted with the software's default learner, with robust intervals."
        )
    yield from handling.dependence_sentences(analysis)
    if (count := len(analysis.results)) > 1:
        yield (
            f"The p-values on which conclusions rest were adjusted for {count} tests by Holm's method, at level "
            f"{analysis.settings.alpha:g}."
        )


def _either(values: Iterable[float]) -> str:
    return " or ".join(f"{value:.3g}" for value in sorted(set(values)))
