"""The methods paragraph. Each sentence is chosen by what was computed, so that it can go into a paper as it is."""

from collections.abc import Iterable, Iterator

from pmit_core.analysis.question import RoleNames
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.summary.fitted import FittedAnalysis
from pmit_core.learners.base import Learner
from pmit_core.learners.catalogue import pooled_beside
from pmit_core.phrases import counted
from pmit_core.report import bands, handling, screen
from pmit_core.report.aligning import alignment_sentences
from pmit_core.report.handling import MOST_IN_A_PARAGRAPH, in_full, response_views
from pmit_core.report.two_tests import pmit_decides
from pmit_core.report.wording import POOLED, RULES, bounded_effects, pattern_phrase
from pmit_core.storage.saved import SavedAnalysis

_REFERENCES = (
    "Cai, L., Guo, X. and Zhong, W. (2025). Test and measure for partial mean dependence based on machine learning "
    "methods. Journal of the American Statistical Association. arXiv:2212.12874.",
    "Shah, R. D. and Peters, J. (2020). The hardness of conditional independence testing and the generalised "
    "covariance measure. Annals of Statistics, 48(3), 1514–1538.",
)
_SENSITIVITY = (
    "Cinelli, C. and Hazlett, C. (2020). Making sense of sensitivity: extending omitted variable bias. Journal of the "
    "Royal Statistical Society, Series B, 82(1), 39–67."
)
_TWO_WAY = (
    "Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with multiway clustering. Journal of "
    "Business and Economic Statistics, 29(2), 238–249."
)
_SPLIT_FORMULA = (
    "Dai, B., Shen, X. and Pan, W. (2022). Significance tests of feature relevance for a black-box learner. IEEE "
    "Transactions on Neural Networks and Learning Systems. arXiv:2103.04985."
)


def references(analysis: Analysis) -> tuple[str, ...]:
    cited = [*_REFERENCES, _SENSITIVITY] if any(result.sensitivity for result in analysis.results) else [*_REFERENCES]
    cited += [_TWO_WAY] if len(analysis.data.clusters) == 2 else []
    cited += [_SPLIT_FORMULA] if analysis.settings.xi == "formula" else []
    return tuple(sorted(cited))


def methods_paragraph(analysis: Analysis) -> str:
    if isinstance(analysis, SavedAnalysis):
        return analysis.methods
    # One view for each response. What holds for all of them is said once.
    views = response_views(analysis)
    sentences = [_opening(list(views.values()))]
    for texts in zip(*map(_sections, views.values()), strict=True):
        for text in filter(None, dict.fromkeys(texts)):
            names = [name for name, own in zip(views, texts, strict=True) if own == text]
            sentences.append(text if len(names) == len(views) else f"For {', '.join(names)}: {text}")
    return " ".join(sentences)


def _opening(views: list[Analysis]) -> str:
    first, software = views[0], f"using the pMIT software, version {views[0].versions['pMIT']}."
    if len(views) == 1:
        rows = f"in {first.rows_used:,} observations"
        return f"We tested whether {first.about.subject} depends on {_asked(first)}, {rows}, {software}"
    subjects: dict[str, list[str]] = {}  # a column that was derived from one response controls for the others alone
    for one in views:
        subjects.setdefault(_asked(one), []).append(f"{one.about.subject} ({one.rows_used:,} observations)")
    questions = [
        f"For {'each of ' * (len(some) > 1)}{', '.join(some)}, we tested whether it depends on {asked}"
        for asked, some in subjects.items()
    ]
    return f"{'. '.join(questions)}, {software} No response was a control for another."


def _sections(analysis: Analysis) -> list[str]:
    """Each is empty where it does not apply."""
    assert isinstance(analysis, FittedAnalysis)
    learner, about = analysis.fitted_learner, analysis.about
    if pmit_decides(analysis):
        tests = _pmit(analysis, learner, "Conclusions rest on"), _pooled(analysis, learner, "We also report")
    else:
        tests = _pooled(analysis, learner, "Conclusions rest on"), _pmit(analysis, learner, "We also report")
    return [
        alignment_sentences(analysis),
        handling.steps_sentences(analysis),
        handling.rows_sentence(analysis),
        " ".join(handling.imputation_sentences(analysis)),
        f"{about.method[0].upper()}{about.method[1:]}." if about.extends_paper else "",
        " ".join(handling.design_sentences(analysis)),
        bands.description(analysis),
        f"Conditional means were estimated by {learner.description}.",
        _splitting(analysis),
        *map(" ".join, tests),
        _effect_sizes(analysis),
        screen.method_sentence(analysis),
        *_other_effects(analysis),
        " ".join(handling.dependence_sentences(analysis)),
        _multiplicity(analysis),
    ]


def correction(analysis: Analysis) -> str | None:
    """For a reopened paragraph, which stays as it was written, where that named the wrong test."""
    earlier = analysis.results[0].test.earlier
    if not (earlier and earlier.pattern_rows):
        return None
    return (
        f"Version {analysis.versions['pMIT']} wrote this paragraph, and called its test pMIT. It was a score test, "
        "not Cai, Guo and Zhong's. For a paragraph to publish, run the analysis again."
    )


def long_lists(analysis: Analysis) -> dict[str, tuple[str, ...]]:
    """Those that the paragraph leaves to the appendix, by their titles."""
    views = response_views(analysis)
    found: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for response, view in views.items():
        roles, imputation = view.data.roles or RoleNames(), view.data.imputation
        lists = {"Tested variables": () if analysis.is_screen else roles.tested, "Controls": roles.given}
        lists |= {"Imputed variables": imputation.columns} if imputation else {}
        for title, names in lists.items():
            if len(names) > MOST_IN_A_PARAGRAPH:
                found.setdefault((title, names), []).append(response)
    titled = {
        title if len(responses) == len(views) else f"{title} for {', '.join(responses)}": names
        for (title, names), responses in found.items()
    }
    if analysis.question.groups and "Tested variables" in titled:
        del titled["Tested variables"]
        return {f"The group {group.name}": group.columns for group in analysis.question.groups} | titled
    return titled


def _asked(analysis: Analysis) -> str:
    if analysis.question.is_of_bands:
        return bands.asked(analysis)
    roles = analysis.data.roles or RoleNames()
    tested, given = in_full(roles.tested, "variable"), in_full(roles.given, "control")
    if len(analysis.numbers) == 1:
        together = " (tested together)" if len(roles.tested) > 1 else ""
        return f"{tested}{together}, " + (f"controlling for {given}" if given else "with no controls")
    if analysis.question.regions:
        names = ", ".join(f"“{result.name}”" for result in analysis.results)
        tested = f"{len(analysis.results)} regions" if analysis.is_map else f"the regions {names}"
        return f"each of {tested}, controlling for {given}"
    groups = analysis.question.groups
    if analysis.is_screen:
        tested = counted(len(analysis.numbers), "variable")
    elif len(roles.tested) > MOST_IN_A_PARAGRAPH:
        tested = f"the {counted(len(groups), 'group')} listed in the appendix" if groups else tested
    elif groups:
        tested = "; ".join(f"{group.name} ({in_full(group.columns, 'variable')})" for group in groups)
    else:
        tested = in_full([analysis.wordings[at].tested for at in analysis.numbers], "variable")
    if analysis.question.separately:
        return f"each of {tested} on its own, " + (f"controlling for {given}" if given else "with no controls")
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
        "those residuals by robust score statistics, with a correction for the search."
    )
    if weighted := sum(bool(test.variance_power) for test in tests):
        yield (
            f"{'Because' if weighted == len(tests) else 'Where'} the variance of the response changed with its fitted "
            "mean, the scores were weighted as in a generalised linear model; the hypothesis remained that of the mean."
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


def _other_effects(analysis: Analysis) -> list[str]:
    results, about = [analysis.results[at] for at in analysis.numbers], analysis.about
    sentences = {
        f"Differences in the {about.noun} are doubly robust estimates from a partially linear model, fitted with the "
        "software's default learner, with robust intervals.": any(one.contrasts for one in results),
        "Risk ratios compare the chances that this model gives, averaged over the controls.": any(
            contrast.risk_ratio for one in results for contrast in one.contrasts
        ),
        f"{about.ratio}s come from a separate model, by {_in_a_sentence(about.classical)}.": any(
            one.model_ratios for one in results
        ),
        f"The differences were also estimated within each group of {analysis.question.by}, and compared by Cochran's "
        "Q test with robust variances.": any(one.by for one in results),
        "Sensitivity to an unmeasured confounder is the robustness value of Cinelli and Hazlett (2020).": any(
            one.sensitivity for one in analysis.results
        ),
    }
    return [sentence if applies else "" for sentence, applies in sentences.items()]


def _multiplicity(analysis: Analysis) -> str:
    if (count := len(analysis.results)) == 1:
        return ""
    return (
        f"The p-values on which conclusions rest were adjusted for {count:,} tests by Holm's method, at level "
        f"{analysis.settings.alpha:g}."
    )


def _in_a_sentence(name: str) -> str:
    return name if name.startswith(("Cox", "Poisson")) else name.lower()


def _either(values: Iterable[float]) -> str:
    return " or ".join(f"{value:.3g}" for value in sorted(set(values)))
