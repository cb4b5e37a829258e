"""Each hypothesis's result, with the corrections for their number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from pmit_core.analysis.fits import Description, Fits
from pmit_core.analysis.records.analysis import Result
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.summary import contrasts as effects
from pmit_core.analysis.summary.pgmc import prediction_errors, summarise_effect
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.arrays import Indices
from pmit_core.inference import combine
from pmit_core.notices import Notice
from pmit_core.responses.base import About


@dataclass(frozen=True)
class Context:
    """What a hypothesis's result takes over from the data on its response."""

    row_numbers: Indices
    notices: tuple[Notice, ...]
    about: About
    response: str = ""
    expected: tuple[str, ...] = ()
    """The codes of warnings that such a question always calls for, and that would so tell nothing."""

    @classmethod
    def of(cls, data: DataSummary, response: str) -> "Context":
        assert data.row_numbers is not None and data.about is not None
        return cls(data.row_numbers, data.notices, data.about, response, ("inseparable",) if data.spectrum else ())


def summarise_all(all_fits: Sequence[Fits], settings: Settings, contexts: Sequence[Context]) -> list[Result]:
    """`contexts` has one for each of the fits."""
    pairs = list(zip(all_fits, contexts, strict=True))
    tests = [summarise_test(fits.test, settings, context.row_numbers) for fits, context in pairs]
    pvalues = [test.pvalue for test in tests]
    results = []
    for (fits, context), test, holm, bh in zip(
        pairs, tests, combine.holm(pvalues), combine.benjamini_hochberg(pvalues), strict=True
    ):
        size = summarise_effect(fits.effect, settings, test.pvalue <= settings.alpha)
        test = replace(test, warnings=tuple(one for one in test.warnings if one.code not in context.expected))
        warnings = (*context.notices, *test.warnings, *size.warnings)
        adjusted = float(holm), float(bh), bool(holm <= settings.alpha)
        result = Result(fits.name, test, size, *adjusted, warnings, fits.second_opinions, (), response=context.response)
        result = replace(result, prediction_errors=prediction_errors(fits.effect, context.about))
        results.append(_described(result, fits.description, settings.confidence_level, context.about))
    return _with_groups_adjusted(results)


def _with_groups_adjusted(results: list[Result]) -> list[Result]:
    compared = {at: one.by for at, one in enumerate(results) if one.by and one.by.pvalue is not None}
    adjusted = combine.holm([by.pvalue or 0.0 for by in compared.values()]) if compared else ()
    for (at, by), pvalue in zip(compared.items(), adjusted, strict=True):
        results[at] = replace(results[at], by=replace(by, pvalue_holm=float(pvalue)))
    return results


def _described(result: Result, description: Description, level: float, about: About) -> Result:
    # A spline was chosen at 5% with no allowance for the search, so without evidence its bends are likely chance.
    shapes = [one if result.significant else one.straight or one for one in description.shapes]
    named, subgroups = len({one.variable for one in shapes}) > 1, description.subgroups
    found = (effects.contrasts(one, one.differences, one.freedom, level, named, about) for one in shapes)
    is_single_finding = result.significant and len(shapes) == 1 and about.averages
    return replace(
        result,
        profiles=tuple(effects.profile(shape, level) for shape in shapes),
        contrasts=tuple(chain.from_iterable(found)),
        regression_pvalue=description.classical.pvalue,
        model_ratios=tuple(effects.model_ratios(description.classical.coefficients, level)),
        survival_curves=description.curves,
        sensitivity=effects.robustness(shapes[0], level) if is_single_finding else None,
        by=effects.by_groups(subgroups, shapes, level, named, about) if subgroups else None,
    )
