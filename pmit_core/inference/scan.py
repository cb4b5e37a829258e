"""The evidence, from training rows alone, that W predicts the residuals of Y on Z.

pMIT's statistic measures how large ĝ is, not whether it is right, so a ĝ fitted to noise is a false alarm. The
scan searches families of patterns with score tests, pays for the search by Bonferroni's rule, and confirms the
winner after taking out whatever a flexible fit on Z can reproduce of it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import log

import numpy as np
from scipy.special import fdtrc

from pmit_core.arrays import Floats, Indices
from pmit_core.inference.sample import pose, solve
from pmit_core.inference.scores import ScoreTests
from pmit_core.learners.base import Learner
from pmit_core.learners.curves import DISTINCT_SHAPES, SHAPES, expand, limit_reach, quantile_knots
from pmit_core.learners.ridge import Kernel, gaussian_kernel, kernel_features, principal_scores

AFFORDABLE_CONTROLS = 0.7
"""The most controls, as a share of the rows, that can all be projected out."""
_LANDMARKS = 200
_PAIRED_COLUMNS = 300
_BLOCK_CELLS = 400_000
# Out-of-fold predictions count every pair of rows twice, which can double a score's variance.
_CROSS_FIT_OVERDISPERSION = 2.0


@dataclass(frozen=True)
class Lead:
    """A family's best pattern, on the training rows and then the test rows."""

    family: str
    weight: float
    """The family's share of the search's error rate, before the shares are scaled to add up to 1."""
    values: Floats
    pvalue: float
    retest: Callable[[Floats], float]
    """The p-value once the pattern's training values are replaced by these."""
    source: Floats
    """The part of W that the pattern leans on, on the training rows."""


class Scan:
    """`z` and `w` hold the training rows and then the test rows."""

    def __init__(self, z: Floats, w: Floats, residuals: Floats, clusters: Indices | None) -> None:
        self.rows = len(residuals)
        self.z, self.w = z, limit_reach(w, w[: self.rows])
        controls = self._linked_controls()
        self.projects_all = controls is z
        self.tests = ScoreTests(residuals, controls, clusters)

    def patterns(self, linear_only: bool = False) -> list[Lead]:
        """The best pattern of each family that applies to a W and a Z of this width."""
        tests, width = self.tests, self.w.shape[1]
        rest = tests.beyond_controls(self.w)
        leads = [self._best_of("line", 0.25, iter([(self.w, rest)]), width)]
        if width > 1:
            dense = rest if width <= _LANDMARKS else self._features(_inner_products(rest))
            leads.append(self._joint("many lines", 0.15, dense))
        if linear_only:
            return leads
        seen = self.w[: self.rows]
        bendable = bool(np.any((seen > seen.min(axis=0)) & (seen < seen.max(axis=0))))  # two values make no curve
        if bendable:
            leads.append(self._best_of("curve", 0.2, self._curves(), width * DISTINCT_SHAPES))
        rest = np.clip(rest / np.maximum(rest[: self.rows].std(axis=0), 1e-6), -4, 4)
        z = np.clip(self.z, -4, 4)
        if width + z.shape[1] > 1:
            leads.append(self._best_product(rest, z))
        among_w, among_z = _inner_products(rest), _inner_products(z)
        if width > 2:
            squares = self._features(lambda a, b: among_w(a, b) ** 2, width * (width + 1))
            leads.append(self._joint("many products", 0.1, squares))
        if z.shape[1] > 1:
            crosses = self._features(lambda a, b: among_w(a, b) * among_z(a, b), min(2 * width * z.shape[1], 128))
            leads.append(self._joint("many products with Z", 0.05, crosses))
        if width <= 12 and (bendable or width > 1):
            leads.append(self._joint("local", 0.07, self._features(gaussian_kernel(self.w, 2.0), 30 * width)))
        return leads

    def learned(self, predictions: Floats) -> Lead:
        """A learner's out-of-fold predictions as a pattern. Only a positive slope counts."""

        def retest(values: Floats) -> float:
            helps = values[: self.rows] @ self.tests.residuals > 0
            return self.tests.single(values, _CROSS_FIT_OVERDISPERSION) / 2 if helps else 1.0

        values = self.tests.beyond_controls(predictions)
        return Lead("learner", 0.25, values, retest(values), retest, predictions[: self.rows])

    def strongest(self, leads: list[Lead], learner: Learner, seed: int, worth_confirming: float) -> Lead:
        """The best lead, with a p-value that allows for the whole search."""
        total = sum(lead.weight for lead in leads)
        best = replace(leads[0], pvalue=1.0)
        for lead in sorted(leads, key=lambda lead: lead.pvalue / lead.weight)[:3]:
            pvalue = lead.pvalue * total / lead.weight
            if pvalue >= best.pvalue:
                break
            if pvalue < worth_confirming and self.z.shape[1]:
                pvalue = lead.retest(self._beyond_z(lead.values, learner, seed)) * total / lead.weight
            if pvalue < best.pvalue:
                best = replace(lead, pvalue=pvalue)
            if best.pvalue < 1e-8:
                break
        return best

    def _beyond_z(self, values: Floats, learner: Learner, seed: int) -> Floats:
        seen = values[: self.rows].astype(np.float64)
        regression = pose(
            self.z[: self.rows], seen, seed=seed, clusters=self.tests.clusters, training_predictions="out_of_fold"
        )
        return self.tests.beyond_controls(seen - solve(learner, [regression])[0].training)

    def _linked_controls(self) -> Floats:
        """The controls to project out. Each costs a degree of freedom, so many are taken only if W depends on them."""
        z, w, room = self.z, self.w[: self.rows, :: 1 + self.w.shape[1] // 256], self.rows // 8
        if z.shape[1] <= self.rows // 12:
            return z
        scores, spectrum = principal_scores(z, self.rows)
        components = (scores * np.sqrt(self.rows / spectrum)).astype(np.float32)
        candidates = np.hstack([z, components[:, -room:]])
        ties = np.abs(candidates[: self.rows].T @ w).max(axis=1) / self.rows
        chance = np.sqrt(2 * log(candidates.shape[1] * w.shape[1] + 1) / self.rows)
        closest = np.argsort(-ties, kind="stable")[:room]
        linked = candidates[:, closest[ties[closest] > chance]]
        affordable = len(spectrum) <= AFFORDABLE_CONTROLS * self.rows
        return z if affordable and _depends_on_more(w, linked[: self.rows], components[: self.rows]) else linked

    def _curves(self) -> Iterator[tuple[Floats, Floats]]:
        for block in np.array_split(self.w, min(self.w.shape[1], 1 + self.w.size * 20 // _BLOCK_CELLS), axis=1):
            curves = expand(block, quantile_knots(block[: self.rows]), SHAPES[1:]).T
            yield curves, self.tests.beyond_controls(curves)

    def _best_of(self, family: str, weight: float, blocks: Iterator[tuple[Floats, Floats]], searched: float) -> Lead:
        """The best single feature. Each block gives features as they are, and beyond the controls."""
        finalists = []
        for raw, rest in blocks:
            scores = self.tests.squared_scores(rest)
            finalists += [(scores[at], raw[:, at].copy(), rest[:, at].copy()) for at in np.argsort(-scores)[:2]]
            finalists = sorted(finalists, key=lambda finalist: -finalist[0])[:2]

        def retest(values: Floats) -> float:
            return searched * self.tests.single(values)

        leads = [Lead(family, weight, rest, retest(rest), retest, raw[: self.rows]) for _, raw, rest in finalists]
        return min(leads, key=lambda lead: lead.pvalue)

    def _best_product(self, w: Floats, z: Floats) -> Lead:
        """The best product of a column of W with another column of W or Z."""
        rows, residuals = self.rows, self.tests.residuals.astype(np.float32)
        searched = w.shape[1] * ((w.shape[1] - 1) / 2 + z.shape[1])
        kept = _most_tied_to_spread(w, residuals)
        w, partners = w[:, kept], np.hstack([w[:, kept], z[:, _most_tied_to_spread(z, residuals)]])
        variances = (w[:rows] ** 2 * (residuals**2 + residuals.var())[:, None]).T @ partners[:rows] ** 2
        scores = np.triu(((w[:rows] * residuals[:, None]).T @ partners[:rows]) ** 2 / (variances + 1e-20), 1)
        first, second = np.unravel_index(np.argsort(-scores, axis=None)[: min(5, int(searched))], scores.shape)
        products = self.tests.beyond_controls(w[:, first] * partners[:, second])
        sources = np.where(second < w.shape[1], products, self.w[:, kept[first]])
        return self._best_of("product", 0.18, iter([(sources, products)]), searched)

    def _features(self, kernel: Kernel, enough: int = _LANDMARKS) -> Floats:
        features = kernel_features(kernel, self.rows, min(enough, _LANDMARKS))
        return self.tests.beyond_controls(features)

    def _joint(self, family: str, weight: float, features: Floats) -> Lead:
        joint = self.tests.joint(features / np.float32(np.linalg.norm(features[: self.rows]) + 1e-20))
        source = joint.direction[: self.rows]
        score = source @ self.tests.residuals

        def retest(values: Floats) -> float:
            return joint.pvalue(min(float(values @ self.tests.residuals / score), 1.0)) if score > 0 else 1.0

        return Lead(family, weight, joint.direction, joint.pvalue(), retest, source)


def _depends_on_more(w: Floats, some: Floats, components: Floats) -> bool:
    """An F-test, for each column of W, of all the controls (as orthogonal components) against some of them."""
    rows, count = components.shape
    scores, spectrum = principal_scores(np.column_stack([np.ones(rows), some]), rows)
    by_some = ((scores.T @ w) ** 2 / spectrum[:, None]).sum(axis=0)
    by_all = ((components.T @ w) ** 2).sum(axis=0) / rows
    extra, left = max(count + 1 - len(spectrum), 1), rows - count - 1
    ratios = np.maximum(by_all - by_some, 0) / extra / np.maximum((rows - by_all) / left, 1e-6)
    return bool(fdtrc(extra, left, ratios.max()) < 0.05 / w.shape[1])


def _inner_products(x: Floats) -> Kernel:
    return lambda some, others: x[some] @ x[others].T / np.float32(x.shape[1])


def _most_tied_to_spread(x: Floats, residuals: Floats) -> Indices:
    """Where pairs are too many: a column in an interaction makes the residuals larger at its extremes."""
    if x.shape[1] <= _PAIRED_COLUMNS:
        return np.arange(x.shape[1])
    ties = (residuals**2 - np.mean(residuals**2)) @ x[: len(residuals)] ** 2
    return np.argsort(-ties, kind="stable")[:_PAIRED_COLUMNS]
