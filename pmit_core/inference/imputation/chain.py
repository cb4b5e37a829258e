"""One proper imputation of a sample: every value is a draw, from models whose parameters are drawn too.

Chained linear regressions that see Y and W give a start. They would lose what Y or W holds of a control along a curve,
and W would be credited with it. So the draws are then made compatible with flexible regressions of W on Z and of Y on
both (Bartlett, Seaman, White and Carpenter 2015; Ibrahim, Lipsitz and Chen 1999).
"""

from dataclasses import dataclass, replace

import numpy as np

from pmit_core.arrays import Floats, Indices, random_stream, standardise, unit_means, unit_sums, units
from pmit_core.inference.design import Sample
from pmit_core.inference.imputation.models import FlexibleModel, draw_slopes

IMPUTATIONS = 7
"""Each costs a run. Rubin's degrees of freedom allow for their number, so more would only add a little power."""
_LINEAR_SWEEPS = 3
"""The linear sweeps only give a start, for which a few are enough."""
_RARELY_MISSING = 0.03
"""Where a wide table lacks a smaller share of its cells, a second sweep changes too little to be worth its time."""
_FLEXIBLE_SWEEPS = 6
"""Each flexible sweep moves the draws only part of the way from their linear start, so there are more of them."""
_CANDIDATES = 20
"""Each missing value is resampled from this many linear draws, which is enough to reach a curve's far side."""
_DONORS = 5
"""This is the usual smallest pool of donors in predictive mean matching."""
_MOST_PREDICTORS = 20
"""A linear model uses only the most correlated columns, so that it stays stable in a wide table."""
_MOST_FLEXIBLE_COLUMNS = 60
"""A flexible model has several terms for each column, and takes too long for more columns than this."""
_MOST_MODELLED = 3
"""Each column of W costs a flexible model in each sweep, so the columns of a wider W are only predictors."""
_FEW_VALUES = 10
"""A variable with no more distinct values is a code or a count, and is imputed only with values that were observed."""


def impute(
    sample: Sample, variables: tuple[tuple[int, ...], ...], tested: Indices, response: Floats, seed: int, number: int
) -> Floats:
    """The values for x's missing cells, row by row. `variables` has each one's columns, and `response` describes Y."""
    chain = _Chain(sample, variables, tested, response, random_stream(seed, 40, number))
    for _ in range(_LINEAR_SWEEPS if is_flexible(sample) or chain.is_missing.mean() > _RARELY_MISSING else 1):
        chain.linear_sweep()
    if is_flexible(sample):
        for _ in range(_FLEXIBLE_SWEEPS):
            chain.flexible_sweep()
    return chain.values()


def is_flexible(sample: Sample) -> bool:
    return sample.x.shape[1] <= _MOST_FLEXIBLE_COLUMNS


def completed(sample: Sample, values: Floats) -> Sample:
    x, is_missing = sample.x.copy(), np.isnan(sample.x)
    x[is_missing] = values
    return replace(sample, x=x, imputed=is_missing)


@dataclass(frozen=True, eq=False)
class _Incomplete:
    columns: Indices
    missing: np.ndarray
    takes_seen_values: bool
    clusters: Indices | None
    """These are given if the variable has one value in each cluster. It is then imputed for whole clusters."""


class _Chain:
    """`table` holds x, standardised, then the response, and then what the design says of each row."""

    def __init__(
        self,
        sample: Sample,
        variables: tuple[tuple[int, ...], ...],
        tested: Indices,
        response: Floats,
        rng: np.random.Generator,
    ) -> None:
        self.x, self.is_missing, self.rng = sample.x, np.isnan(sample.x), rng
        (rows, width), weights = self.x.shape, sample.weights
        design = [] if weights is None else [np.log(weights)[:, None]]
        observed = np.hstack([self.x, response])
        # What the other rows of a level hold stands for its fixed effect (Resche-Rigon and White 2018).
        levels = [_means_of_others(observed, codes) for codes in sample.dependence.fixed_effects.categories]
        self.table = standardise(np.hstack([observed, *levels, *design]), rows).astype(np.float64)
        self.fixed_effects = sample.dependence.fixed_effects.weighted_by(None)
        self.of_levels = observed.shape[1] + np.arange(observed.shape[1] * len(levels))
        self.clusters = None if sample.dependence.clusters is None else sample.dependence.units
        self.of_response = width + np.arange(response.shape[1])
        self.modelled = np.concatenate([tested[: _MOST_MODELLED * (len(tested) <= _MOST_MODELLED)], self.of_response])
        self.always_used = np.concatenate([self.modelled + at * observed.shape[1] for at in range(1 + len(levels))])
        self.incomplete = [self._incomplete(np.array(own)) for own in variables if self.is_missing[:, own[0]].any()]
        self.predictors = {one: self._best_predictors(one) for one in self.incomplete}

    def _incomplete(self, columns: Indices) -> _Incomplete:
        missing, first = self.is_missing[:, columns[0]], self.table[:, columns[0]]
        clusters = self.clusters
        if clusters is not None:
            cells = np.unique(np.column_stack([clusters, self.table[:, columns]])[~missing], axis=0)
            clusters = clusters if len(cells) == len(np.unique(cells[:, 0])) < np.sum(~missing) else None
        return _Incomplete(columns, missing, len(np.unique(first[~missing])) <= _FEW_VALUES, clusters)

    def _best_predictors(self, variable: _Incomplete) -> Indices:
        """Always Y, W if it is narrow, and as many of the most correlated columns as the rows allow."""
        correlations = np.abs(self.table[:, variable.columns].T @ self.table).max(axis=0)
        correlations[self.always_used] = np.inf
        correlations[variable.columns] = -1
        room = min(len(self.always_used) + min(np.sum(~variable.missing) // 3, _MOST_PREDICTORS), len(correlations))
        near = np.flatnonzero(correlations >= np.partition(correlations, -room)[-room])
        closest = near[np.argsort(-correlations[near], kind="stable")[:room]]
        return closest[correlations[closest] >= 0]

    def linear_sweep(self) -> None:
        for one in self.incomplete:
            self.table[np.ix_(one.missing, one.columns)] = self._draws(one, self.predictors[one], 1)[:, 0]

    def flexible_sweep(self) -> None:
        """Each missing cell keeps its value or takes a candidate, by the likelihood of its row's W and Y."""
        # These models have the fixed effects themselves, beside which the other rows' means would give a row away.
        everything, models = np.setdiff1d(np.arange(self.table.shape[1]), self.of_levels), []
        for at, column in enumerate(self.modelled):
            inputs = np.setdiff1d(everything, self.modelled[at:])
            models.append(FlexibleModel.draw(self.table, inputs, column, self.fixed_effects, self.rng))
        for one in self.incomplete:
            later = [model for model in models if np.isin(one.columns, model.inputs).all()]
            predictors = np.setdiff1d(self.predictors[one], [model.column for model in later])
            rows = self.table[one.missing]
            candidates = np.hstack([rows[:, None, one.columns], self._draws(one, predictors, _CANDIDATES)])
            fits = [model.log_likelihoods(self.table, one.missing, one.columns, candidates) for model in later]
            fit = np.sum(fits, axis=0)
            gumbel = self.rng.gumbel(size=fit.shape)
            if one.clusters is not None:  # A cluster's rows are dependent, so they count as one.
                codes = units(len(rows), one.clusters[one.missing])[0]
                fit, gumbel = unit_means(fit, codes)[codes], gumbel[codes]
            chosen = candidates[np.arange(len(rows)), np.argmax(fit + gumbel, axis=1)]
            self.table[np.ix_(one.missing, one.columns)] = chosen

    def _draws(self, variable: _Incomplete, predictors: Indices, count: int) -> Floats:
        """For each missing value, so many draws of the variable's columns."""
        x, values, missing = self.table[:, predictors], self.table[:, variable.columns], variable.missing
        if self.clusters is None:
            return _matched(x, values, missing, variable.takes_seen_values, count, self.rng)
        seen, codes = unit_sums(1.0 * ~missing, self.clusters)[:, None], self.clusters
        totals = unit_sums(values * ~missing[:, None], codes)
        if variable.clusters is None:
            others = (totals[codes] - values * ~missing[:, None]) / np.maximum(seen[codes] - ~missing[:, None], 1)
            return _matched(np.hstack([x, others]), values, missing, variable.takes_seen_values, count, self.rng)
        means, unknown = unit_means(x, codes), seen[:, 0] == 0
        values = totals / np.maximum(seen, 1)
        draws = np.repeat(values[:, None], count, axis=1)
        draws[unknown] = _matched(means, values, unknown, variable.takes_seen_values, count, self.rng)
        return draws[codes[missing]]

    def values(self) -> Floats:
        """The imputed values, in x's own units. A donor's value comes back exactly."""
        x = np.zeros(self.x.shape)
        for one in self.incomplete:
            for column in one.columns:
                seen, scaled = self.x[~one.missing, column], self.table[:, column]
                drawn = seen.mean() + (scaled[one.missing] - scaled[~one.missing].mean()) * (
                    seen.std() / scaled[~one.missing].std()
                )
                if one.takes_seen_values:
                    levels = np.unique(seen)
                    drawn = levels[np.abs(drawn[:, None] - levels).argmin(axis=1)]
                x[one.missing, column] = drawn
        return x[self.is_missing]


def _means_of_others(values: Floats, codes: Indices) -> Floats:
    """For each row, the mean of what was seen in the other rows of its level, or NaN where nothing was."""
    seen, known = 1.0 * ~np.isnan(values), np.nan_to_num(values)
    totals, counts = (unit_sums(part, codes)[codes] - part for part in (known, seen))
    return totals / np.where(counts > 0, counts, np.nan)


def _matched(
    x: Floats, values: Floats, missing: np.ndarray, takes_seen: bool, count: int, rng: np.random.Generator
) -> Floats:
    """Predictive mean matching (Little 1988): a seen row with a like prediction gives its value, or its residual."""
    x = np.column_stack([np.ones(len(x)), x])
    seen = values[~missing]
    best, drawn = draw_slopes(x[~missing], seen, rng)
    fitted, wanted = x[~missing] @ best, x[missing] @ drawn
    if values.shape[1] > 1:  # A category's level is drawn with the fitted chances, kept above zero.
        low, high = seen.min(axis=0), seen.max(axis=0)
        chances = np.maximum((wanted - low) / (high - low), 1e-3)
        gumbel = rng.gumbel(size=(len(wanted), count, values.shape[1]))
        return np.where(np.eye(len(low), dtype=bool), high, low)[np.argmax(np.log(chances)[:, None] + gumbel, axis=2)]
    order = np.lexsort([rng.random(len(seen)), fitted[:, 0]])
    reach = min(max(_DONORS, round(len(seen) ** 0.5)) * (1 if takes_seen else 3), len(seen))
    first = np.searchsorted(fitted[order, 0], wanted[:, 0])
    places = rng.integers(first, np.searchsorted(fitted[order, 0], wanted[:, 0], "right"), endpoint=True)
    starts = np.clip(places - reach // 2, 0, len(seen) - reach)
    donors = order[starts[:, None] + rng.integers(reach, size=(len(wanted), count))]
    if takes_seen:
        return seen[donors]
    return wanted[:, None] + (seen - fitted)[donors] * np.sqrt(len(seen) / max(len(seen) - x.shape[1], 1))
