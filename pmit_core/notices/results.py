"""The notices that only a run reveals: about the tests, the pGMC and the settings."""

from pmit_core.notices.topic import Topic, Weight

_INSEPARABLE = (
    "The controls predict {share:.0%} or more of the variance in what was tested, so these data cannot separate its "
    "effect from theirs. The result is about the small part that is left. The closest controls are "
)
_TEST_TOGETHER = ". |Test it together with those, or leave them out."
_PAPERS_INTERVAL = "The paper's interval for the pGMC is valid only if W has some effect, and "
_ROUGH_SIZE = ". |Read the estimate as a rough size, and do not quote the interval as exact."
_CHECK_ROWS = "p = {pvalue}. |Check for errors there. If there are none, report both results{or_transform}."

TOPICS = {
    "proxy": Topic(
        "May stand in for the controls",
        Weight.UNDERMINING,
        "What was tested can partly be predicted from the controls, in a way that is hard to learn. It may then look "
        "informative only because it makes up for what the model of the controls missed. |Add the transformations or "
        "products of the controls that you expect to matter, and see whether the effect stays.",
        same_predictions="This region and the rest of the image give nearly the same predictions, so it may only "
        "show more clearly what also shows elsewhere. |Enlarge the region to take in its counterpart, such as the "
        "other eye, or add images, and see whether the effect stays.",
    ),
    "inseparable": Topic(
        "Hard to tell from the controls",
        Weight.WARNING,
        _INSEPARABLE + "{columns:listed in quotes}" + _TEST_TOGETHER,
        within=_INSEPARABLE + "{columns:listed in quotes}. |Data in which it also changes by itself would tell more.",
        unnamed=_INSEPARABLE + "those that resemble it" + _TEST_TOGETHER,
    ),
    "neighbours_alike": Topic(
        "Neighbouring rows are alike",
        Weight.NOTE,
        "Rows that are close together in the table are somewhat alike, so the intervals may be too narrow by a factor "
        "of about {factor:.1f}. The finding is strong enough to stand all the same.",
    ),
    "few_rows": Topic(
        "Hangs on a few observations",
        Weight.UNDERMINING,
        one="The verdict hangs on {unit} {numbers}, which lies far from the rest: without it, " + _CHECK_ROWS,
        several="The verdict hangs on {unit}s {numbers}, which lie far from the rest: without them, " + _CHECK_ROWS,
    ),
    "fallback": Topic("A substitute was used", Weight.NOTE),
    "pmit_not_applicable": Topic(
        "pMIT does not apply",
        Weight.NOTE,
        "pMIT is a test of one unweighted mean, so it was not computed here. The pooled score test decided.",
    ),
    "large_tau": Topic(
        "Large enhancement",
        Weight.UNDERMINING,
        "pMIT rejects at τ = {tau:g}, but not at the paper's τ = 1 by Cauchy's rule. False alarms rise with τ, and "
        "above 1 they can exceed α. |Report the result at τ = 1.",
    ),
    "split_noise": Topic(
        "Luck of the splits",
        Weight.UNDERMINING,
        "This rejection rests on the luck of the splits, since next to no effect was learned. That happens now and "
        "then when there is none. |Do not report it as evidence; more rows are the cure.",
    ),
    "splits_disagree": Topic(
        "The splits disagree",
        Weight.WARNING,
        "The splits disagree: {rejecting} of {splits} reject on their own, so another seed could change the verdict. "
        "|Use 50 splits, and report the result as borderline.",
    ),
    "xi_search_failed": Topic(
        "No ξ kept the level",
        Weight.WARNING,
        "At the ξ that the search ended on, the false-alarm rate on shuffled data exceeds α, so the p-value may be too "
        "small. |Check the test on your data before you report it.",
    ),
    "paper_protocol": Topic(
        "The paper's protocol",
        Weight.UNDERMINING,
        "Under the paper's protocol pMIT can reject a true null more often than α: with its default ξ, up to about "
        "twice as often, and far more with a smaller ξ. |Use it to compare with the paper, and the calibrated protocol "
        "for a p-value to report.",
    ),
    "no_fit": Topic(
        "Little is predictable",
        Weight.NOTE,
        "On held-out rows the model predicts Y no better than its mean does. Either there is little to find or the "
        "learner cannot find it from these rows. |Try fewer columns, more rows or another learner.",
    ),
    "worse_with_w": Topic(
        "W confuses the learner",
        Weight.WARNING,
        "The model with W predicts held-out rows worse than the model on Z alone, so W's columns confuse the learner "
        "and a small effect could be missed. |Test fewer columns at a time, or try another learner.",
    ),
    "interval_invalid": Topic(
        "Rough interval",
        Weight.NOTE,
        not_rejected=_PAPERS_INTERVAL + "the test did not reject" + _ROUGH_SIZE,
        reaches_zero=_PAPERS_INTERVAL + "it reaches zero" + _ROUGH_SIZE,
    ),
    "interval_undercovers": Topic(
        "Effect size may be too low",
        Weight.WARNING,
        "The paper's interval assumes that both models have learned nearly all there is. Where they have not, as "
        "among many columns without screening, it lies below the true pGMC. |For an effect size to report, use the "
        "calibrated protocol.",
    ),
    # Only analyses that pMIT 0.1 saved have this one.
    "interval_unsettled": Topic("Rough interval", Weight.NOTE),
}
