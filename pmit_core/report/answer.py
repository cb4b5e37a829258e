"""What stands under a verdict: the size of the effect in the user's units, and what a reader must know of it."""

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.analysis.records.contrasts import Contrast
from pmit_core.data.tables.captions import Caption
from pmit_core.phrases import capitalised, joined
from pmit_core.report.covered import covered_sentence
from pmit_core.report.effect_tables import level_text, ratio_text, signed, value_text
from pmit_core.report.usual_model import second_opinion
from pmit_core.report.wording import pvalue_text, share_text


def headline(analysis: Analysis, number: int) -> list[str]:
    """The sentences that follow the verdict. A difference between groups comes first, as it qualifies the average."""
    by = analysis.results[number].by
    differs = by is not None and by.pvalue_holm is not None and by.pvalue_holm <= analysis.settings.alpha
    return list(filter(None, [_differs(analysis, number) if differs else None, quotable(analysis, number)]))


def quotable(analysis: Analysis, number: int) -> str | None:
    """The clearest difference as a sentence. The tables have the rest."""
    if analysis.question.is_of_images:
        return covered_sentence(analysis, number)
    result, about = analysis.results[number], analysis.about
    if about.is_matched:
        return _as_finding(result, _odds_ratio(analysis, result))
    if not (contrast := max(_determined(result), key=_clarity, default=None)):
        return None
    estimate, low, high = signed(contrast, about)
    size = Caption("", "percentage points" if about.chances else about.unit).amount(estimate.lstrip("+−"))
    more, less = ("longer", "shorter") if about.span and about.unit else ("higher", "lower")
    variable = analysis.caption(contrast.variable)
    upper, lower = (variable.amount(value_text(value)) for value in (contrast.upper, contrast.lower))
    places = f"where {variable.label} is {upper} than where it is {lower}"
    if contrast.quartiles:
        places = f"at the upper quartile of {variable.label} ({upper}) than at the lower ({lower})"
    given = ", with the controls held fixed" if analysis.wordings[number].given else ""
    if contrast.within_group and len({profile.variable for profile in result.profiles}) > 1:
        given = ", with the other variables held fixed"
    return _as_finding(
        result,
        f"{about.measures[contrast.measure].phrase} is {size} {more if contrast.estimate > 0 else less} "
        f"{places}{given} ({level_text(analysis)} interval for the difference, {low} to {high}).",
    )


def _as_finding(result: Result, sentence: str | None) -> str | None:
    return sentence and (capitalised(sentence) if result.significant else f"As an estimate, not a finding: {sentence}")


def _odds_ratio(analysis: Analysis, result: Result) -> str | None:
    """For matched sets, which give no difference."""
    if len(result.model_ratios) != 1:
        return None
    [ratio] = result.model_ratios
    variable, (estimate, _, limits) = analysis.caption(ratio.variable), ratio_text(ratio).partition(" (")
    change = f"per {variable.one_unit} of {variable.label}"
    if ratio.upper:
        change = f"where {variable.label} is {ratio.upper} rather than {ratio.lower}"
    return f"within matched sets, the odds ratio is {estimate} {change} ({level_text(analysis)} interval {limits}."


def paragraphs(analysis: Analysis, number: int) -> list[str]:
    """What follows the tables."""
    differs = _differs(analysis, number)
    return list(
        filter(
            None,
            [
                differs if differs not in headline(analysis, number) else None,
                " ".join(remarks(analysis, number)),
                added_value(analysis, number),
                second_opinion(analysis, number),
                robustness(analysis, number),
            ],
        )
    )


def _differs(analysis: Analysis, number: int) -> str | None:
    if not (found := analysis.results[number].by):
        return None
    by = analysis.caption(str(analysis.question.by)).label
    if found.pvalue is None or found.pvalue_holm is None:
        return f"Fewer than two groups of {by} have an estimate, so they cannot be compared."
    figures = pvalue_text(found.pvalue_holm)
    if len(analysis.results) > 1:
        figures += f" after allowing for the other comparisons by {by}"
    if found.pvalue_holm <= analysis.settings.alpha:
        return (
            f"There is evidence that the effect differs by {by} ({figures}), so the overall difference is an average."
        )
    is_mixed = len({one.low <= 0 <= one.high for group in found.groups for one in group.contrasts}) > 1
    but = " An interval that excludes zero in only some groups does not show that they differ." if is_mixed else ""
    return f"There is no evidence that the effect differs by {by} ({figures}).{but}"


def added_value(analysis: Analysis, number: int) -> str | None:
    result = analysis.results[number]
    if not (gain := result.added_value):
        return None
    without, with_w = (f"{value:z.3f}".replace("-", "−") for value in (gain.without, gain.with_w))
    low, high = (f"{value:+z.3f}".replace("-", "−").replace("+0.000", "0.000") for value in (gain.low, gain.high))
    tested, measure = analysis.wordings[number].tested, gain.measure.replace("Within", "within")
    text = (
        f"In cross-validation, the {measure} is {without} without {tested} and {with_w} with it "
        f"({level_text(analysis)} interval for the gain, {low} to {high})."
    )
    if result.significant and gain.low <= 0:
        text += " An effect can be real and yet improve the prediction of single cases too little to be sure of."
    elif not result.significant and gain.low > 0:
        text += " This interval is approximate, and does not overrule the test."
    return text


def robustness(analysis: Analysis, number: int) -> str | None:
    result = analysis.results[number]
    if analysis.question.randomised or not (found := result.sensitivity):
        return None
    variable = analysis.caption(result.contrasts[0].variable).label
    text = (
        f"A confounder that was not measured could explain this difference away if it accounted for "
        f"{share_text(found.to_zero)} of the remaining variation in both {variable} and the response."
    )
    if found.to_doubt:
        text += f" With {share_text(found.to_doubt)}, the interval would reach zero."
    if found.control:
        text += (
            f" For comparison, the strongest measured "
            f"confounder, "
            f"{analysis.caption(found.control).label}, "
            f"accounts for "
            f"{share_text(found.control_with_w)} of that in {variable} and {share_text(found.control_with_y)} of that "
            "in the response."
        )
    return text


def _determined(result: Result) -> list[Contrast]:
    return [one for one in result.contrasts if one.determined]


def _clarity(contrast: Contrast) -> float:
    return abs(contrast.estimate) / max(contrast.high - contrast.low, 1e-300)


def remarks(analysis: Analysis, number: int) -> list[str]:
    """What a reader of the contrasts must also know."""
    result, found = analysis.results[number], []
    contrasts = _determined(result)
    if len(contrasts) > 1:
        found.append(f"The difference that is quoted is the clearest of {len(contrasts)}.")
    if analysis.about.is_matched:
        found.append("The matching fixed how many are cases, so these data can give no risk and no risk ratio.")
    if result.rows_used:
        found.append(f"This column has a value in {result.rows_used:,} of the rows, and was tested on those.")
    if result.is_screened:
        found.append("Only the clearest columns of a screen are analysed in full, so this one has no curve.")
    if unknown := list(dict.fromkeys(one.variable for one in result.contrasts if not one.determined)):
        which = "some differences" if any(one.variable in unknown for one in contrasts) else "a difference"
        found.append(
            f"These data cannot give {which} for {joined([analysis.caption(name).label for name in unknown])}, because "
            "too few rows differ in that way alone."
        )
    for variable in dict.fromkeys(one.variable for one in contrasts if result.significant):
        found += _about_the_shape(analysis, result, variable)
    excludes_zero = any(not one.low <= 0 <= one.high for one in contrasts)
    if contrasts and not contrasts[0].within_group:
        found.append("These are the strongest of many columns, each on its own, so their sizes are likely too large.")
    elif excludes_zero and not result.significant:
        others = (
            "the other tests" if result.test.pvalue <= analysis.settings.alpha else "the other shapes that it tried"
        )
        found.append(f"An interval excludes zero, but it is for one comparison. The verdict also allows for {others}.")
    elif contrasts and result.significant and not excludes_zero:
        is_weighted = result.test.pooled and result.test.pooled.variance_power
        why = "also gives more weight to rows that vary less" if is_weighted else "uses the whole shape of the effect"
        found.append(f"The interval of a single difference can include zero beside a finding, since the test {why}.")
    return found


def _about_the_shape(analysis: Analysis, result: Result, variable: str) -> list[str]:
    own, label = [one for one in result.profiles if one.variable == variable], analysis.caption(variable).label
    found = []
    if any(profile.bends for profile in own):
        found.append(f"The effect of {label} is not a straight line, so one difference does not describe all of it.")
    if partners := list(dict.fromkeys(profile.depends_on for profile in own if profile.depends_on)):
        # The test's plot names its own best interaction, and this sentence must not name another.
        pair = result.test.pooled.interaction if result.test.pooled else ()
        named = [analysis.caption(name).label for name in partners if variable not in pair or name in pair]
        found.append(f"The effect of {label} depends on {joined(named) or 'other variables'}, so it is an average.")
    return found
