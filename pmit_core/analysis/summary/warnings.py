"""When a result calls for a warning. `pmit_core.notices` has the words."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

import numpy as np
from scipy.special import bdtrc

from pmit_core.analysis.records.pgmc import Predictions
from pmit_core.arrays import Indices
from pmit_core.inference.distributions import critical_value
from pmit_core.inference.pgmc.cross_fitted import CrossFitted
from pmit_core.inference.pgmc.interval import Interval
from pmit_core.inference.pmit.statistic import PAPERS_TAU, Pmit, Split
from pmit_core.inference.score.proxy import Overlap
from pmit_core.notices import Notice

_MILD_INFLATION, _SAFETY = 3.0, 2.0
"""Series that wander have a larger factor, which is also underestimated. A finding must survive twice a mild one."""


def about_fallbacks(sentences: Iterable[str]) -> tuple[Notice, ...]:
    return tuple(Notice.verbatim("fallback", sentence) for sentence in sorted(sentences))


def beside_result(notice: Notice, pvalue: float, alpha: float) -> Notice:
    """A warning from before the run, or a note in its place if what it warns of is too mild to explain the finding."""
    inflation = notice.facts.get("inflation", inf) if notice.code == "serial_dependence" else inf
    if inflation <= _MILD_INFLATION and critical_value(pvalue) > _SAFETY * inflation * critical_value(alpha):
        return Notice("neighbours_alike", factor=inflation**0.5)
    return notice


def about_pmit(pmit: Pmit | None, rejected: bool, tau: float, alpha: float) -> Iterator[Notice]:
    """Where pMIT was asked to decide."""
    if pmit is None:
        yield Notice("pmit_not_applicable")
        return
    if rejected and tau > PAPERS_TAU and pmit.pvalue(PAPERS_TAU) > alpha:
        yield Notice("large_tau", tau=tau)
    yield from about_splits(pmit.splits, rejected, tau, alpha)


def is_split_noise(noises: Sequence[float], statistics: Sequence[float], alpha: float) -> bool:
    """Whether a rejection by pMIT would owe next to nothing to ĝ."""
    strongest = int(np.argmax(statistics))
    from_g = np.mean(statistics) - np.mean(noises)
    return bool(from_g < 0.25 * critical_value(alpha) and noises[strongest] > 0.7 * statistics[strongest])


def about_splits(parts: Sequence[Split], rejected: bool, tau: float, alpha: float) -> Iterator[Notice]:
    if rejected and is_split_noise([one.noise for one in parts], [one.statistic(tau) for one in parts], alpha):
        yield Notice("split_noise")
        return
    below = sum(part.pvalue(tau) <= alpha for part in parts)
    if len(parts) >= 5 and ((rejected and below <= 0.3 * len(parts)) or (not rejected and below >= 0.5 * len(parts))):
        yield Notice("splits_disagree", rejecting=below, splits=len(parts))


def about_overlap(overlap: Overlap, rejected: bool, culprits: Sequence[str]) -> Iterator[Notice]:
    if overlap.inseparable and (not rejected or overlap.suspicious):
        share = min(1 - overlap.own_share, 0.99)
        # Beside fixed effects, the culprits are mostly those of the periods, which must not be left out.
        case = "unnamed" if not culprits else "within" if overlap.is_within_levels else ""
        yield Notice("inseparable", case, share=share, columns=list(dict.fromkeys(culprits)))
    if rejected and overlap.suspicious:
        yield Notice("proxy", "" if overlap.likeness is None else "same_predictions")


def about_models(predictions: Predictions, fitted: CrossFitted) -> Iterator[Notice]:
    assert predictions.full_errors is not None
    if np.mean(predictions.full_errors**2) >= predictions.response.var():
        yield Notice("no_fit")
    elif fitted.estimate < min(-0.02, -2 * fitted.standard_error):
        yield Notice("worse_with_w")


def about_rows(row_numbers: Indices, unit: str, pvalue: float, pvalue_without: float, alpha: float) -> Iterator[Notice]:
    if (pvalue <= alpha) != (pvalue_without <= alpha):
        yield Notice(
            "few_rows",
            "several" if len(row_numbers) > 1 else "one",
            unit=unit,
            numbers=", ".join(map(str, row_numbers)),
            pvalue=f"{pvalue_without:.2g}" if pvalue_without >= 1e-4 else "0.0001 or less",
            or_transform="" if unit == "image" else ", or transform the column",
        )


def about_papers_interval(interval: Interval, rejected: bool | None) -> Iterator[Notice]:
    """`rejected` is None where no test was run."""
    if rejected is False or interval.low <= 0:
        yield Notice("interval_invalid", "not_rejected" if rejected is False else "reaches_zero")
    if rejected or (rejected is None and interval.low > 0):
        yield Notice("interval_undercovers")


def is_within_level(alarms: int, count: int, alpha: float) -> bool:
    """Whether they are few enough to be chance, by a binomial test."""
    return alarms == 0 or bool(bdtrc(alarms - 1, count, alpha) > 0.025)


def judge_shuffles(pvalues: Sequence[float], alpha: float) -> tuple[bool, str]:
    """Whether the rejections on shuffled data are within the level, and that in words."""
    alarms, count = sum(pvalue <= alpha for pvalue in pvalues), len(pvalues)
    rate = f"False alarms: {alarms} of {count} shuffled copies ({alarms / count:.1%})"
    if is_within_level(alarms, count, alpha):
        return True, f"{rate}, which is in keeping with α = {alpha:g}."
    return False, f"{rate}, more than α = {alpha:g} allows. Use the default settings or a larger ξ, and check again."
