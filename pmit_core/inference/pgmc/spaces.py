"""Nested spaces of functions of W, and how much of ĥ's residuals each explains by least squares.

All hold the terms that forward selection finds. The next adds a line in every column of W, the next a bend in every
column, and the last the pooled test's curves. Computed features get only lines. The pattern that won that test stands
beside them, as a space of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from pmit_core.arrays import Floats, standardise
from pmit_core.inference.design import Design, Sample
from pmit_core.inference.fits.method import Method
from pmit_core.inference.least_squares import orthonormal, residualise, weighted
from pmit_core.inference.score.curves import DEGREES, bendable_columns, rank_polynomials
from pmit_core.inference.score.search import Search
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.inference.score.variance import MeanVariance
from pmit_core.learners.components import principal_scores
from pmit_core.learners.forward import Term
from pmit_core.learners.penalties import penalty
from pmit_core.learners.terms import chosen_terms

_MOST_CELLS = 5_000_000
"""The space of curves is left out above this many cells, to bound the memory."""
_MOST_DF_SHARE = 0.5
"""A space may take this share of the degrees of freedom. The rest are needed to measure the noise."""
_LEAST_LEARNED = 0.02
"""An ĥ with less than this share of the residuals' variance mostly varies with the folds. Each row's value then mirrors
its own Y, which it was fitted without, so no feature may be made from it."""


@dataclass(frozen=True)
class Space:
    """Where its signal-to-noise ratio is λ, `f` has the noncentral F law with noncentrality λ·`effective_n`."""

    kind: str
    f: float
    dimensions: float
    df: float
    effective_n: float
    captured: float = 1.0
    """Where only leading principal components fit: the share that they show of an effect spread over all columns."""

    @property
    def signal_to_noise(self) -> float:
        """As observed, with no allowance for chance."""
        return self.f * self.dimensions / self.effective_n

    @property
    def adjusted_r2(self) -> float:
        return share((self.f - 1) * self.dimensions / self.effective_n)


def share(signal_to_noise: float) -> float:
    return float(signal_to_noise / (1 + signal_to_noise))


def fit_spaces(design: Design, method: Method, residuals: Floats, pattern: Floats) -> tuple[Space, ...]:
    """`residuals` are ĥ's, a row for each outcome column. `pattern` is the pooled test's."""
    sample, search, with_curves = design.sample, Search(design, method), not design.of_features
    tests, spreads = search.controls, _spreads(sample, residuals)
    variance = MeanVariance.of(design, residuals)
    variances = weighted(variance.variances**0.5, tests.weights) ** 2 if variance else np.ones(len(sample.y))
    residuals = standardise(residuals.T, len(sample.y)) * residuals.std(axis=1) / residuals.std()
    of_z, of_w = _terms(search, residuals, sample) if with_curves else (residuals[:, :0],) * 2
    controls = _joined(tests.basis, tests.project(of_z))
    residuals, found = residualise(controls, tests.project(residuals)), _joined(controls, tests.project(of_w))
    rows = sample.dependence.rows_left(found.shape[1])
    most_columns, found = max(int(_MOST_DF_SHARE * min(rows, tests.df)), 1), found[:, controls.shape[1] :]

    bases = {"terms": (found, 1.0)}
    for kind, features, count in _features(search.w, spreads, most_columns, with_curves):
        leading, captured = _leading(residualise(np.hstack([controls, found]), tests.project(features)), count, rows)
        bases[kind] = np.hstack([found, leading]), captured
    bases["pattern"] = tests.project(standardise(pattern[:, None], len(pattern))), 1.0

    # ĥ already holds what Z predicts of W's leading component and of its effect, so those parts join the controls.
    lines, _ = bases["lines" if with_curves else "leading lines"]
    whole = bases["bends"][0] if with_curves else lines
    fits = whole @ (whole.T @ residuals)
    for direction in (*lines.T[-1:], fits[:, np.argmax(fits.var(axis=0))]):
        if (through_z := replace(search.fits, rounds=1).reproduce(direction)) @ direction > 0:
            controls = _joined(controls, through_z[:, None])
    free = ((kind, orthonormal(residualise(controls, basis)), captured) for kind, (basis, captured) in bases.items())
    residuals = residualise(controls, residuals)
    return tuple(
        _space(kind, basis, part, controls, residuals, tests, variances) for kind, basis, part in free if basis.size
    )


def line_spaces(
    design: Design, method: Method, residuals: Floats, pattern: Floats
) -> tuple[tuple[Space, ...], float | None]:
    """For a screen: only the spaces of W's lines and of the pattern, which need no flexible fit.

    Where W is one column and there is one outcome, it also gives their partial correlation.
    """
    search = Search(design, method)
    tests, equal = search.controls, np.ones(len(pattern))
    errors, lines = tests.project(residuals.T / (residuals.std() + 1e-300)), tests.project(search.w)
    features = {"lines": lines, "pattern": tests.project(pattern[:, None] / (pattern.std() + 1e-300))}
    bases = {kind: orthonormal(columns) for kind, columns in features.items()}
    spaces = tuple(_space(kind, own, 1.0, tests.basis, errors, tests, equal) for kind, own in bases.items() if own.size)
    lengths = float(np.linalg.norm(errors) * np.linalg.norm(lines))
    return spaces, float(errors[:, 0] @ lines[:, 0]) / lengths if errors.size == lines.size == len(
        equal
    ) and lengths else None


def _spreads(sample: Sample, residuals: Floats) -> Floats:
    """The fitted size of each row's residuals as a column, if it clearly follows ĥ, and otherwise no column.

    The effect of W on a chance or a cost is about proportional to that size.
    """
    fitted = (sample.targets - residuals + (0 if sample.offsets is None else sample.offsets)).T
    means = sample.dependence.fixed_effects.remove(fitted)  # A level's mean holds the row's own Y.
    if means.var(axis=0).sum() < _LEAST_LEARNED * residuals.var(axis=1).sum():
        return means[:, :0]
    scaled = standardise(means, len(means))
    basis = orthonormal(standardise(np.hstack([scaled, scaled**2]), len(means)))
    slopes = basis.T @ standardise(np.linalg.norm(residuals, axis=0), len(means))
    return (basis @ slopes)[:, None] if chdtrc(len(slopes), slopes @ slopes) < 1 / len(means) else basis[:, :0]


def _terms(search: Search, residuals: Floats, sample: Sample) -> tuple[Floats, Floats]:
    """The lines, curves, steps and products that stand out: those of Z alone, and those with W."""
    x, empty = np.hstack([search.z, search.w]), [residuals[:, :0]]
    terms = [term for one in residuals.T for term in _certain_terms(x, standardise(one, len(x)), sample)]
    of_z = [term.values for term in terms if max(term.columns) < search.z.shape[1]]
    of_w = [term.values for term in terms if max(term.columns) >= search.z.shape[1]]
    return np.column_stack(empty + of_z), np.column_stack(empty + of_w)


def _certain_terms(x: Floats, y: Floats, sample: Sample) -> list[Term]:
    """The terms of forward selection that are clearly more than chance.

    Selection inflates a term that only just entered, so its robust t² must exceed its own penalty by that of a line.
    A term that fits a few outliers is no effect, so its t² after the guard against few rows must exceed a line's too.
    """
    dependence = sample.dependence
    terms, margin = chosen_terms(x, y, dependence.clusters, dependence.fixed_effects), penalty("line", x.shape[1])
    if dependence.is_large:  # Unequal variances let dozens in, and weighing each against all others would take long.
        offered, terms = terms, []
        for term in offered:
            if _surplus(term, terms, y, sample) >= margin:
                terms.append(term)
    while terms:
        surplus = [_surplus(term, terms[:at] + terms[at + 1 :], y, sample) for at, term in enumerate(terms)]
        if min(surplus) >= margin:
            break
        del terms[int(np.argmin(surplus))]
    return terms


def _surplus(term: Term, others: list[Term], y: Floats, sample: Sample) -> float:
    """The smaller of its robust t² less its penalty, and its guarded t², given the other terms."""
    values = np.reshape([other.values for other in others], (len(others), len(y))).T
    tests = ScoreTests.of(y, values, sample.dependence, sample.weights)
    own = tests.project(term.values).astype(np.float64) + 1e-100
    score = float(own @ tests.residuals)
    wald = score**2 / tests.score_variance(own, tests.residuals - own * score / (own @ own))
    return min(wald - term.penalty, tests.t_statistic(own) ** 2)


def _features(w: Floats, spreads: Floats, most_columns: int, with_curves: bool) -> Iterator[tuple[str, Floats, int]]:
    """Each space's own columns, and how many principal components of them to keep."""
    if w.shape[1] > len(w) or not with_curves:
        yield "leading lines", w, min(round(len(w) ** 0.5), most_columns)
    yield "lines" if with_curves else "all lines", w, most_columns
    if not with_curves:
        return
    numbers = w[:, bendable_columns(w)]

    def bend(values: Floats) -> Floats:
        return standardise(values - numbers * np.mean(values * numbers, axis=0), len(w))

    # A hyperbola is within 4% of both a V and a parabola, in variance.
    bends = [w, bend(np.hypot(numbers - np.median(numbers, axis=0), 1))]
    bends += [standardise(w * one[:, None], len(w)) for one in spreads.T]
    yield "bends", np.hstack(bends), most_columns
    if numbers.size * DEGREES[-1] <= _MOST_CELLS:
        curves = [bend(standardise(one, len(w))) for one in np.moveaxis(rank_polynomials(numbers), 2, 0)[1:]]
        yield "curves", np.hstack(bends + curves), most_columns


def _leading(features: Floats, count: int, rows: int) -> tuple[Floats, float]:
    """Orthonormal principal components, and by how much more than noise an evenly spread effect falls on them."""
    scores, spectrum = principal_scores(features, len(features))
    scores, spectrum, total = scores[:, -count:], spectrum[-count:], np.sum(features**2)
    left_out = (total - spectrum.sum()) / (total + 1e-300)
    return scores / np.sqrt(spectrum), float(1 - left_out / (1 - len(spectrum) / rows))


def _joined(basis: Floats, features: Floats) -> Floats:
    return np.hstack([basis, orthonormal(residualise(basis, features))])


def _space(
    kind: str, basis: Floats, captured: float, controls: Floats, residuals: Floats, tests: ScoreTests, variances: Floats
) -> Space:
    """The F statistic, with Rao and Scott's (1981) corrections for unequal variances, clusters and weights.

    `variances` are the rows' own as far as they follow ĥ, on any scale.
    """
    fitted, dependence = basis @ (basis.T @ residuals), tests.dependence
    errors, count = residuals - fitted, basis.shape[1]
    rows = dependence.rows_left(controls.shape[1])
    explained, left = (dependence.sums(np.sum(part**2, axis=1)) + 1e-30 for part in (fitted, errors))
    variance = left.sum() / (rows - count)

    def corrected_scores(one: Floats) -> Floats:
        sums = dependence.sums(basis * one[:, None])
        along = np.sum(basis * sums[dependence.units], axis=1)
        return sums / np.sqrt(1 - dependence.leverages(np.hstack([controls, basis]), along))[:, None]

    scores = np.hstack([corrected_scores(one) for one in errors.T])
    own = np.sum(scores**2, axis=1)
    # What an irrelevant space would explain is taken as the largest of three forms: robust, classical, and inflated for
    # dependent units. The classical one knows which rows could have had large errors, even if they had none.
    inflations = np.array([dependence.inflations(one, basis).sum() for one in residuals.T])
    classical = variance * np.sum(variances @ basis**2) / variances.mean()
    by_chance = max(own.sum(), classical, np.mean(errors**2, axis=0) @ inflations)
    dimensions = own.sum() ** 2 / max(np.sum((scores.T @ scores) ** 2) - own @ own, 1e-300)
    dimensions = float(np.clip(dimensions, 1, scores.shape[1]))

    # The variances of the signal and of the noise are themselves uncertain, the more so with long tails. This is the
    # jackknife's variance of the logarithm of their ratio.
    signal = max(1 - by_chance / explained.sum(), 0)
    without_signal, without_noise = (np.log1p(-0.999 * part / part.sum()) for part in (explained, left))
    tails = max(np.sum((without_signal - without_noise) ** 2) - 2 / rows, 2 / rows)
    df = min(1 / (1 / (rows - count) + signal**2 * tails / 2), max(tests.df + 1 - count, 2))
    effective_n = (left.sum() + by_chance) * dimensions / by_chance
    return Space(kind, float(explained.sum() / by_chance), dimensions, float(df), float(effective_n), captured)
