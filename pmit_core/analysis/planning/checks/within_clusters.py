"""What straight lines can tell of a table's clusters before the run: whether they were all named, and in which role."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from pmit_core.analysis.planning.checks.combinations import is_of_means
from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.planning.encoding.grouping import FEWEST_CLUSTERS, is_matched
from pmit_core.analysis.question import Question, as_clusters, comparing_within, leaving_out
from pmit_core.arrays import Floats, Indices, is_nested, standardise, unit_means
from pmit_core.data.tables import Table
from pmit_core.data.tables.identifiers import integers_are_labels
from pmit_core.errors import InputError
from pmit_core.inference.dependence import Clusters, Crossed
from pmit_core.inference.design import Design
from pmit_core.inference.distributions import t_pvalue
from pmit_core.inference.score.curves import bendable_columns, rank_polynomials
from pmit_core.inference.score.t_statistic import ScoreTests
from pmit_core.notices import Notice
from pmit_core.phrases import listed_in_quotes

_LITTLE_WITHIN = 0.1
"""This matches the share below which W is called hard to tell from the controls."""
_DEGREE = 5
_HARMFUL_INFLATION = 1.25
"""A variance that is too small by this factor turns a level of 5% into 8%."""
_CLEAR_PVALUE, _POSSIBLE_PVALUE, _HINTING_PVALUE = 0.02, 0.1, 0.3
"""Within and across differ at the first. The second is enough where there may be a finding across the clusters, and
the third where that finding is also absent within them."""
_MOST_TESTED, _MOST_CONTROLS, _MOST_CURVED, _MOST_CANDIDATES = 8, 100, 10, 200
"""These keep the checks quick, since they run after every change to a question."""


def about_variation_within(encoded: Encoded, hypotheses: Sequence[Design], response: str) -> Iterator[Notice]:
    """Refuses a response or a W of which the fixed effects leave nothing."""
    sample, dependence = encoded.sample, encoded.sample.dependence
    if not dependence.fixed_effects:
        return
    levels = " and ".join(encoded.fixed_effects)
    if not dependence.fixed_effects.remove(standardise(sample.y, dependence.rows)).any():
        raise InputError(
            f'"{response}" never varies within the same {levels}, so there is nothing to explain there. Choose a '
            "response that does, or ask the question of a table with one row for each."
        )
    squares = dependence.fixed_effects.remove(standardise(sample.x, dependence.rows)) ** 2
    shares = {one.name: float(squares[:, one.tested].mean(axis=0).max()) for one in hypotheses}
    if constant := [name for name, share in shares.items() if not share]:
        names = [variable.name for one in hypotheses if one.name in constant for variable in one.tested_variables]
        raise InputError(
            f"{listed_in_quotes(constant)} never varies within the same {levels}, so its effect cannot be told from "
            "whatever else differs between them. Test a column that does vary there. A comparison across them is "
            "possible too, but answers another question."
        ).mended_by(leaving_out(*names))
    changing = {
        one.name: np.count_nonzero(dependence.sums(squares[:, one.tested].sum(axis=1)) > 1e-9) for one in hypotheses
    }
    if few := [name for name, count in changing.items() if count < FEWEST_CLUSTERS and encoded.clusters]:
        yield Notice("little_within", "few", columns=few, levels=levels, count=max(changing[name] for name in few))
    elif little := [name for name, share in shares.items() if share < _LITTLE_WITHIN]:
        yield Notice("little_within", columns=little, levels=levels, share=max(shares[name] for name in little))


def about_comparing_across(question: Question, encoded: Encoded, design: Design) -> Iterator[Notice]:
    """For each cluster column that is no control: would comparing within its clusters give another answer?"""
    dependence = encoded.sample.dependence
    if not isinstance(dependence, Clusters) or not is_of_means(question):
        return
    sets = (dependence.units, dependence.crossing) if isinstance(dependence, Crossed) else (dependence.units,)
    for name, codes in zip(encoded.clusters, sets, strict=False):
        if name in encoded.fixed_effects:
            continue
        y, w, z = _columns(design)
        codes = np.unique(codes, return_inverse=True)[1]
        means = unit_means(w, codes)[codes]
        varies = np.mean((w - means) ** 2, axis=0) > 1e-6
        if varies.any() and is_matched(encoded.sample.y, codes):
            yield Notice("looks_matched", remedies=[comparing_within(name)], column=name)
        elif varies.any() and _differs_within(design, y, w[:, varies], np.hstack([z, w[:, ~varies]]), codes, len(sets)):
            yield Notice("within_differs", remedies=[comparing_within(name)], column=name)


def _differs_within(design: Design, y: Floats, w: Floats, z: Floats, codes: Indices, sets: int) -> bool:
    """Mundlak's (1978) test: do the clusters' means of W add to W itself? It is made for so many `sets`."""

    def pvalues(features: Floats, controls: Floats) -> Floats:
        tests = ScoreTests.of(y, controls, design.sample.dependence, design.sample.weights)
        return np.array([t_pvalue(tests.t_statistic(one), tests.df) for one in tests.project(features).T]) * w.shape[1]

    w_means, z_means = (unit_means(part, codes)[codes] for part in (w, z))
    differ = sets * pvalues(w_means, np.hstack([z, w]))
    across, within = pvalues(w, z), pvalues(w - w_means, np.hstack([z - z_means, w_means]))
    at_stake = np.where(within > _POSSIBLE_PVALUE, _HINTING_PVALUE, _POSSIBLE_PVALUE)
    return bool(np.any(differ < np.where(across < _POSSIBLE_PVALUE, at_stake, _CLEAR_PVALUE)))


def about_unnamed_clusters(table: Table, question: Question, encoded: Encoded, design: Design) -> Iterator[Notice]:
    """A column of labels in whose groups both Y's errors and W are alike, so that the variance is too small."""
    dependence = encoded.sample.dependence
    if len(question.cluster_columns) == 2 or question.time is not None:
        return
    if not (candidates := dict(_labels(table, question, encoded))):
        return
    y, w, z = _columns(design)
    tests = ScoreTests.of(y, z, dependence, design.sample.weights)
    for name, codes in candidates.items():
        if dependence.clusters is None:
            named = Clusters(dependence.rows, codes, dependence.fixed_effects)
        else:
            named = Crossed(dependence.rows, dependence.clusters, dependence.fixed_effects, crossing=codes)
        own = tests.project(w).T.astype(np.float64)
        if dependence.clusters is None and is_matched(encoded.sample.y, codes):
            yield Notice("looks_matched", remedies=[comparing_within(name)], column=name)
            return
        if any(_is_too_small(tests, replace(tests, dependence=named), one, codes) for one in own if one.any()):
            yield Notice("unnamed_clusters", remedies=[as_clusters(name, bool(question.clusters))], column=name)
            return


def _is_too_small(tests: ScoreTests, named: ScoreTests, feature: Floats, codes: Indices) -> bool:
    """Whether naming the clusters would clearly raise the variance of this feature's score."""
    errors = tests.residuals - feature * (feature @ tests.residuals) / (feature @ feature)
    if named.score_variance(feature, errors) < _HARMFUL_INFLATION * tests.score_variance(feature, errors):
        return False
    # With few groups that can be chance, so their mean errors, or their own slopes, must differ too.
    for terms in (errors, feature * errors):
        means, count = unit_means(terms, codes)[codes], codes.max() + 1
        ratio = np.var(means) / (count - 1) / (np.var(terms - means) / (len(terms) - count) + 1e-300)
        if fdtrc(count - 1, len(terms) - count, ratio) < _CLEAR_PVALUE:
            return True
    return False


def _labels(table: Table, question: Question, encoded: Encoded) -> Iterator[tuple[str, Indices]]:
    """The columns that could name clusters, with each row's code. One that has a column for each level cannot."""
    dependence, taken = encoded.sample.dependence, question.named.difference(question.given or (), question.without)
    names = [name for name, kind in table.kinds.items() if kind != "date" and name not in (*taken, *encoded.clusters)]
    for name in sorted(names, key=lambda name: table.kinds[name] == "number")[:_MOST_CANDIDATES]:
        values = table.frame[name].to_numpy()[encoded.rows]
        if (name in encoded.variables and encoded.variables[name].levels) or (
            table.kinds[name] == "number" and not integers_are_labels(name, values)
        ):
            continue
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        is_covered = dependence.clusters is not None and is_nested(codes, dependence.units)
        is_covered = is_covered or any(is_nested(levels, codes) for levels in dependence.fixed_effects.categories)
        if FEWEST_CLUSTERS <= codes.max() + 1 <= 0.75 * len(codes) and not is_covered:
            yield name, codes


def _columns(design: Design) -> tuple[Floats, Floats, Floats]:
    """Y, and the first columns of W and Z. Z has curves too, since an effect that bends would distort both answers."""
    sample, rows = design.sample, len(design.sample.y)
    controls = design.controls[: min(_MOST_CONTROLS, rows // 4)]
    w, z = (standardise(sample.x[:, columns], rows) for columns in (design.tested[:_MOST_TESTED], controls))
    numbers = z[:, bendable_columns(z)][:, : min(_MOST_CURVED, rows // 50)]
    curves = rank_polynomials(numbers)[..., :_DEGREE].reshape(rows, -1)
    return standardise(sample.y, rows).astype(np.float64), w, np.hstack([z, curves])
