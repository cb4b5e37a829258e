"""The methods, as a few short paragraphs about what decided. They can go into a paper as they are."""

from collections.abc import Callable, Iterator

from pmit_core.analysis.question import RoleNames
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.phrases import capitalised, counted, joined
from pmit_core.report import bands, handling, method_details
from pmit_core.report.handling import MOST_IN_A_PARAGRAPH, in_full, labels, response_views
from pmit_core.report.two_tests import pmit_decides
from pmit_core.report.wording import POOLED
from pmit_core.storage.saved import SavedAnalysis

DETAILS = "Further details of the methods"
_JASA = "Journal of the American Statistical Association"
# Each by the words that call for it in a paragraph, also in one that an earlier version saved.
_REFERENCES = {
    "BlazeFace": "Bazarevsky, V., Kartynnik, Y., Vakunov, A., Raveendran, K. and Grundmann, M. (2019). BlazeFace: "
    "sub-millisecond neural face detection on mobile GPUs. arXiv:1907.05047.",
    "Cai, Guo and Zhong": "Cai, L., Guo, X. and Zhong, W. (2025). Test and measure for partial mean dependence based "
    f"on machine learning methods. {_JASA}. arXiv:2212.12874.",
    "Cameron, Gelbach and Miller": "Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with "
    "multiway clustering. Journal of Business and Economic Statistics, 29(2), 238–249.",
    "Chen and Guestrin": "Chen, T. and Guestrin, C. (2016). XGBoost: a scalable tree boosting system. Proceedings of "
    "the 22nd ACM SIGKDD International Conference on Knowledge Discovery and Data Mining, 785–794.",
    "Cinelli and Hazlett": "Cinelli, C. and Hazlett, C. (2020). Making sense of sensitivity: extending omitted "
    "variable bias. Journal of the Royal Statistical Society, Series B, 82(1), 39–67.",
    "Dai, Shen and Pan": "Dai, B., Shen, X. and Pan, W. (2022). Significance tests of feature relevance for a "
    "black-box learner. IEEE Transactions on Neural Networks and Learning Systems. arXiv:2103.04985.",
    "Guo and Shah": "Guo, F. R. and Shah, R. D. (2025). Rank-transformed subsampling: inference for multiple data "
    "splitting and exchangeable p-values. Journal of the Royal Statistical Society, Series B. arXiv:2301.02739.",
    "He et al.": "He, K., Zhang, X., Ren, S. and Sun, J. (2016). Deep residual learning for image recognition. "
    "Proceedings of the IEEE Conference on Computer Vision and Pattern Recognition, 770–778.",
    "FairFace": "Kärkkäinen, K. and Joo, J. (2021). FairFace: face attribute dataset for balanced race, gender, and "
    "age for bias measurement and mitigation. Proceedings of the IEEE/CVF Winter Conference on Applications of "
    "Computer Vision, 1548–1558.",
    "Li, Zhong and Zhu": "Li, R., Zhong, W. and Zhu, L. (2012). Feature screening via distance correlation learning. "
    f"{_JASA}, 107(499), 1129–1139.",
    "Liu and Xie": "Liu, Y. and Xie, J. (2020). Cauchy combination test: a powerful test with analytic p-value "
    f"calculation under arbitrary dependency structures. {_JASA}, 115(529), 393–402.",
    "Meinshausen, Meier and Bühlmann": "Meinshausen, N., Meier, L. and Bühlmann, P. (2009). P-values for "
    f"high-dimensional regression. {_JASA}, 104(488), 1671–1681.",
    "Shah and Peters": "Shah, R. D. and Peters, J. (2020). The hardness of conditional independence testing and the "
    "generalised covariance measure. Annals of Statistics, 48(3), 1514–1538.",
}


def references(analysis: Analysis) -> tuple[str, ...]:
    """The works that the methods cite."""
    return works_cited(methods_paragraph(analysis))


def works_cited(text: str) -> tuple[str, ...]:
    return tuple(reference for words, reference in _REFERENCES.items() if words in text)


def methods_paragraph(analysis: Analysis) -> str:
    """The whole text, as it is saved: the main paragraphs, a heading and the details, with blank lines between."""
    if isinstance(analysis, SavedAnalysis):
        return analysis.methods
    views = response_views(analysis)
    main = [_for_all(views, sentences) for sentences in (_data, _test, _effects)]
    details = [_for_all(views, sentences) for sentences in method_details.PARAGRAPHS]
    return "\n\n".join(
        filter(None, [f"{_opening(list(views.values()))} {main[0]}".strip(), *main[1:], DETAILS, *details])
    )


def main_and_details(analysis: Analysis) -> tuple[list[str], list[str]]:
    """The paragraphs for the methods section, and those for the appendix. Older versions saved only one."""
    main, _, details = methods_paragraph(analysis).partition(f"\n\n{DETAILS}\n\n")
    return main.split("\n\n"), details.split("\n\n") if details else []


def _for_all(views: dict[str, Analysis], sentences: Callable[[Analysis], Iterator[str]]) -> str:
    """One paragraph for all the responses. What holds for each of them is said once."""
    responses: dict[str, list[str]] = {}
    for response, view in views.items():
        for text in filter(None, sentences(view)):
            responses.setdefault(text, []).append(view.caption(response).label)
    return " ".join(
        text if len(own) >= len(views) else f"For {', '.join(own)}: {text}" for text, own in responses.items()
    )


def _opening(views: list[Analysis]) -> str:
    first, software = views[0], f"the pMIT software, version {views[0].versions['pMIT']}."
    if len(views) == 1:
        rows = f"in {first.rows_used:,} observations"
        return f"We tested whether {first.about.subject} depends on {_asked(first)}, {rows}, using {software}"
    subjects: dict[str, list[str]] = {}  # a column that was derived from one response controls for the others alone
    for one in views:
        subjects.setdefault(_asked(one), []).append(f"{one.about.subject} ({one.rows_used:,} observations)")
    questions = [
        f"We tested whether {'each of these' if some[1:] else 'this'} depends on {asked}: {joined(some, len(some))}."
        for asked, some in subjects.items()
    ]
    return f"{' '.join(questions)} No response was a control for another. We used {software}"


def _data(analysis: Analysis) -> Iterator[str]:
    question, data = analysis.question, analysis.data
    yield "The tested variable was assigned at random." * question.randomised
    yield "" if question.more_responses else handling.rows_sentence(analysis)
    if data.imputation:
        yield f"Missing values were multiply imputed {data.imputation.copies} times."
    elif question.more_responses and data.losses:
        yield "Observations that lacked a value were excluded, as the appendix lists."
    if question.event and data.characteristics:
        statuses = (
            level for one in data.characteristics.variables if one.name == question.event for level in one.levels
        )
        events = [level.removesuffix(" (event)") for level in statuses if level.endswith(" (event)")]
        yield (
            f"The event was {analysis.caption(question.event).label} = {joined(events)}, and other times were censored."
        )
    yield f"Observations were weighted by {analysis.caption(question.weights).label}." if question.weights else ""
    yield from handling.design_sentences(analysis)
    if data.time and data.time.is_series:
        yield "Trends, seasons and serial dependence were allowed for."
    elif data.clusters:
        yield f"Standard errors allow for clustering by {joined(labels(analysis, data.clusters))}."


def _test(analysis: Analysis) -> Iterator[str]:
    settings, count = analysis.settings, len(analysis.results)
    if pmit_decides(analysis):
        repairs = "as published" if settings.protocol == "paper" else "with three finite-sample repairs"
        yield (
            f"Conclusions rest on the partial mean independence test (pMIT; Cai, Guo and Zhong, 2025), {repairs}. It "
            "learns what the tested variables add on some observations, and tests that on the others."
        )
    else:
        shapes = "" if analysis.question.is_of_images or settings.learner == "linear" else ", curves and interactions"
        yield (
            f"Conclusions rest on the software's {POOLED}, a relative of the generalised covariance measure (Shah and "
            "Peters, 2020). The response is predicted from any controls by cross-validated machine learning, and what "
            f"is left is tested for linear effects{shapes}, with a correction for that search."
        )
    if count > 1:
        yield f"P-values were adjusted for {count:,} tests by Holm's method, at level {settings.alpha:g}."
    else:
        yield f"The significance level was {settings.alpha:g}."


def _effects(analysis: Analysis) -> Iterator[str]:
    results, about = [analysis.results[at] for at in analysis.numbers], analysis.about
    if any(one.contrasts for one in results):
        restricted = "restricted " * bool(about.span)
        yield (
            f"Differences in {'' if about.span else 'the '}{restricted}{about.noun} come from a doubly robust "
            f"partially linear model."
        )
    if any(one.by for one in results):
        by = analysis.caption(str(analysis.question.by)).label
        yield f"They were also estimated in each group of {by}, and compared by Cochran's Q test."
    if any(one.usual_model for one in results):
        yield f"{capitalised(about.classical)} is reported for comparison."
    yield (
        "The share of the remaining variance that is explained is the partial generalized measure of correlation "
        f"(pGMC; Cai, Guo and Zhong, 2025). All intervals are {100 * analysis.settings.confidence_level:g}% confidence "
        "intervals, and the appendix has further details."
    )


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
                found.setdefault((title, tuple(labels(view, names))), []).append(response)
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
    tested, given = (
        in_full(labels(analysis, roles.tested), "variable"),
        in_full(labels(analysis, roles.given), "control"),
    )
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
        tested = "; ".join(f"{group.name} ({in_full(labels(analysis, group.columns), 'variable')})" for group in groups)
    else:
        tested = in_full([analysis.wordings[at].tested for at in analysis.numbers], "variable")
    if analysis.question.separately:
        return f"each of {tested} on its own, " + (f"controlling for {given}" if given else "with no controls")
    return f"each of {tested}, controlling for the others" + (f" and for {given}" if given else "")
