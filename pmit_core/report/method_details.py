"""The details of the methods, for the appendix. Each sentence is chosen by what was computed."""

from collections.abc import Iterable, Iterator

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.summary.fitted import FittedAnalysis
from pmit_core.learners.base import Learner
from pmit_core.learners.catalogue import pooled_beside
from pmit_core.phrases import capitalised, counted
from pmit_core.report import bands, handling, screen
from pmit_core.report.aligning import alignment_sentences
from pmit_core.report.two_tests import pmit_decides
from pmit_core.report.wording import POOLED, RULES, pattern_phrase

_SOURCES = {
    "XGBoost": "Chen and Guestrin, 2016",
    "ResNet-18": "He et al., 2016",
    "distance-correlation screening": "Li, Zhong and Zhu, 2012",
    RULES["cauchy"]: "Liu and Xie, 2020",
    RULES["quantile"]: "Meinshausen, Meier and Bühlmann, 2009",
    RULES["rank"]: "Guo and Shah, 2025",
}


def _data(analysis: Analysis) -> Iterator[str]:
    yield alignment_sentences(analysis)
    yield handling.steps_sentences(analysis)
    yield handling.rows_sentence(analysis) if analysis.question.more_responses else ""
    yield " ".join(handling.imputation_sentences(analysis))
    yield f"{capitalised(analysis.about.method)}." if analysis.about.extends_paper else ""
    yield bands.description(analysis)
    yield " ".join(handling.dependence_sentences(analysis))


def _tests(analysis: Analysis) -> Iterator[str]:
    assert isinstance(analysis, FittedAnalysis)
    learner = analysis.fitted_learner
    yield f"Conditional means were estimated by {_cited(learner.description)}."
    yield _splitting(analysis)
    if pmit_decides(analysis):
        tests = _pmit(analysis, learner, "The deciding test was"), _pooled(analysis, learner, "We also report")
    else:
        tests = _pooled(analysis, learner, "The deciding test was"), _pmit(analysis, learner, "We also report")
    yield from map(" ".join, tests)
    yield screen.method_sentence(analysis)


def _effects(analysis: Analysis) -> Iterator[str]:
    results, about = [analysis.results[at] for at in analysis.numbers], analysis.about
    yield _effect_sizes(analysis)
    if any(one.contrasts for one in results):
        yield "The partially linear model was fitted with the software's default learner, and has robust intervals."
    if any(contrast.risk_ratio for one in results for contrast in one.contrasts):
        yield "Risk ratios compare the chances that this model gives, averaged over the controls."
    if any(one.model_ratios for one in results):
        model = about.classical if about.classical.startswith(("Cox", "Poisson")) else about.classical.lower()
        yield f"{about.ratio}s come from a separate model, by {model}."
    if any(one.added_value for one in results):
        yield (
            "The gain in prediction compares the cross-validated predictions of models without and with the tested "
            "variables. Its interval allows for the sampling of the observations, and not for refitting the models."
        )
    if any(one.sensitivity for one in analysis.results) and not analysis.question.randomised:
        yield "Sensitivity to an unmeasured confounder is the robustness value of Cinelli and Hazlett (2020)."


PARAGRAPHS = _data, _tests, _effects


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
        + ("." if other is learner else f", for which conditional means were estimated by {_cited(other.description)}.")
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
        f"{opening} the partial mean independence test (pMIT) of Cai, Guo and Zhong (2025), {enhancement}, on "
        f"{_cited(splits)}."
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
        f"exactly where that test rejects at the same level. The upper limits hold for {_bounded_effects(analysis)}."
    )


def _bounded_effects(analysis: Analysis) -> str:
    """The functions of W for which the pGMC's upper limit holds."""
    profiles = [profile for result in analysis.results for profile in result.profiles]
    shapes = "a line and a bend in every tested number, and for any step or interaction that stood out"
    if analysis.question.is_of_bands:
        shapes = shapes.replace("tested number", "component of the band")
    elif analysis.question.regions:
        shapes = "effects along straight lines in the region's features"
    elif profiles and all(profile.levels for profile in profiles):
        return "any differences between the levels, and for any interaction that stood out"
    return f"{shapes} (if these are too many for the rows, only for an effect that is spread evenly over them)"


def _cited(phrase: str) -> str:
    """With the sources of the methods that it names."""
    sources = [source for method, source in _SOURCES.items() if method in phrase]
    return f"{phrase} ({'; '.join(sources)})" if sources else phrase


def _either(values: Iterable[float]) -> str:
    return " or ".join(f"{value:.3g}" for value in sorted(set(values)))
