"""From hypotheses to held-out predictions: which tasks a run needs, and in what order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from pmit_core.analysis.fits import Description, Fits, Hypothesis, TestFits, describe, tested_aspects
from pmit_core.analysis.settings import Settings
from pmit_core.analysis.workload import Stage
from pmit_core.arrays import Floats, Indices
from pmit_core.errors import InputError
from pmit_core.inference import paper, reruns, rounds, split_ratio
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.inference.effect import EffectFits
from pmit_core.inference.evidence import weigh_evidence
from pmit_core.inference.sample import Method
from pmit_core.inference.statistic import Outcome, SplitFit, decompose
from pmit_core.learners.catalogue import default_beside
from pmit_core.responses.base import Kind
from pmit_core.responses.mean import Mean
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task


def of_kind(hypotheses: Sequence[Hypothesis], kind: Kind, method: Method, runner: Runner) -> list[Hypothesis]:
    """The hypotheses, with the aspects that this kind of response tests in Y's place."""
    if isinstance(kind, Mean):  # they go on sharing one sample
        return list(hypotheses)
    learner = method.learner
    tasks = [Task(tested_aspects, one.sample, (one.roles, learner, kind), learner.traits.runtime) for one in hypotheses]
    found = zip(hypotheses, runner.run(Stage.ASPECTS, tasks), strict=True)
    return [replace(one, sample=aspects.put_in(one.sample), kind=kind) for one, aspects in found]


class Fitter:
    """Each stage submits the tasks of all hypotheses together, so that equal fits are shared and cores stay busy."""

    def __init__(self, method: Method, settings: Settings, runner: Runner) -> None:
        self.method, self.settings, self.runner = method, settings, runner
        self._runtime = method.learner.traits.runtime
        self._unshuffled: dict[tuple[Hypothesis, float, int], Floats] = {}

    def fit(self, hypotheses: Sequence[Hypothesis]) -> list[Fits]:
        tests = self.tests(hypotheses)
        effects = self._effects(hypotheses, tests)
        plans = [
            [self._task(describe, one, one.kind, one.variables, one.controls)] * bool(one.variables)
            for one in hypotheses
        ]
        described = [found[0] if found else Description() for found in self._each(Stage.SHAPES, plans)]
        plans = [[self._task(COMPARATORS[name], one) for name in self.settings.comparators] for one in hypotheses]
        opinions = self._each(Stage.OPINIONS, plans)
        return [
            Fits(one.name, test, fits, description, {name: p for part in parts for name, p in part.items()})
            for one, test, fits, description, parts in zip(hypotheses, tests, effects, described, opinions, strict=True)
        ]

    def tests(self, hypotheses: Sequence[Hypothesis]) -> list[TestFits]:
        cases = [(hypothesis, self.choose_xi(hypothesis)) for hypothesis in hypotheses]
        tests = self._paper_tests(cases) if self.method.protocol == "paper" else self._calibrated_tests(cases)
        subsamples = self._each(Stage.SUBSAMPLES, [self._subsample_tasks(one, test.xi) for one, test in cases])
        return [replace(test, subsamples=tuple(found)) for test, found in zip(tests, subsamples, strict=True)]

    def effect_alone(self, hypothesis: Hypothesis) -> tuple[EffectFits, TestFits | None]:
        """With the test, under the protocol whose pGMC rests on it."""
        tests = self.tests([hypothesis]) if self.method.protocol == "calibrated" else []
        return self._effects([hypothesis], tests)[0], next(iter(tests), None)

    def _effects(self, hypotheses: Sequence[Hypothesis], tests: Sequence[TestFits]) -> list[EffectFits]:
        """Under `calibrated`, ĥ is the test's own and m̂ uses the same splits."""
        if self.method.protocol == "paper":
            return self._paper_effects(hypotheses)
        cases, learner = list(zip(hypotheses, tests, strict=True)), self.method.learner

        def full_errors(fitter: Fitter, stage: Stage, wanted: bool) -> list[Floats | None]:
            plans = [
                fitter._round_tasks(one, test.xi, *_full_model(one)) if wanted and test.promising else []
                for one, test in cases
            ]
            fits = zip(hypotheses, self._predictions(stage, hypotheses, plans), strict=True)
            return [None if fit is None else one.sample.targets[:, None] - fit for one, fit in fits]

        default = Fitter(replace(self.method, learner=default_beside(learner)), self.settings, self.runner)
        own = full_errors(self, Stage.EFFECT, True)
        others = full_errors(default, Stage.DEFAULT, default.method.learner.name != learner.name)
        effects = []
        for (one, test), full, other in zip(cases, own, others, strict=True):
            assert test.errors is not None and test.evidence is not None
            effects.append(EffectFits.of(one.sample, test.xi, test.evidence, test.errors, full, other))
        return effects

    def _paper_effects(self, hypotheses: Sequence[Hypothesis]) -> list[EffectFits]:
        def task(one: Hypothesis, columns: Indices, tested: int) -> Task:
            return Task(paper.predict_halves, one.sample, (columns, tested, self.method), self._runtime)

        plans = [[task(one, one.roles.controls, 0), task(one, *_full_model(one))] for one in hypotheses]
        effects = []
        for one, (controls, full) in zip(hypotheses, self._each(Stage.EFFECT, plans), strict=True):
            y = one.sample.y
            _refuse_if_nothing_is_left(one, y - controls)
            effects.append(EffectFits(y, y - controls, y - full, one.sample.clusters))
        return effects

    def shuffled_tests(self, hypothesis: Hypothesis, xi: float, repeats: int) -> list[Outcome]:
        return self._shuffle(Stage.SHUFFLES, hypothesis, xi, self.settings.splits, range(repeats))

    def choose_xi(self, hypothesis: Hypothesis) -> TestFits:
        settings, count = self.settings, hypothesis.sample.unit_count
        if settings.xi != "adaptive":
            return TestFits(settings.first_xi(count))

        def shuffle(xi: float, numbers: range) -> list[Outcome]:
            return self._shuffle(Stage.XI, hypothesis, xi, 1, numbers)

        trials = split_ratio.search_xi(shuffle, count, settings.permutations, settings.tau, settings.alpha)
        return TestFits(trials[-1].xi, trials)

    def _calibrated_tests(self, cases: list[tuple[Hypothesis, TestFits]]) -> list[TestFits]:
        splits = self.settings.splits
        errors = self._control_errors(Stage.SPLITS, [(one, test.xi, splits) for one, test in cases])
        plans = [
            self._round_tasks(one, test.xi, one.roles.both, len(one.roles.tested), residuals=own.mean(axis=1))
            if not self.method.learner.traits.within_search
            else []
            for (one, test), own in zip(cases, errors, strict=True)
        ]
        signals = self._predictions(Stage.SIGNAL, [one for one, _ in cases], plans)
        learned = [None if fit is None else fit.mean(axis=1) for fit in signals]
        tasks = [
            self._task(weigh_evidence, one, test.xi, splits, own, signal)
            for (one, test), own, signal in zip(cases, errors, learned, strict=True)
        ]
        found = self.runner.run(Stage.SEARCH, tasks)

        outliers = [reruns.outlying_rows(evidence) for evidence in found]
        plans = [
            [self._task(reruns.retest_without, one, test.xi, splits, rows)] if len(rows) else []
            for (one, test), rows in zip(cases, outliers, strict=True)
        ]
        retests = self._each(Stage.OUTLIERS, plans)
        return [
            replace(
                test,
                splits=evidence.splits,
                errors=own,
                evidence=evidence,
                without_outliers=(rows, again[0]) if again else None,
            )
            for (_, test), own, evidence, rows, again in zip(cases, errors, found, outliers, retests, strict=True)
        ]

    def _paper_tests(self, cases: list[tuple[Hypothesis, TestFits]]) -> list[TestFits]:
        parts = _batches(range(self.settings.splits), self.method.learner.traits.batch)
        plans = [[self._task(paper.fit_splits, one, test.xi, part) for part in parts] for one, test in cases]
        fitted = self._each(Stage.SPLITS, plans, self._show_early)
        tests = [replace(test, splits=tuple(_flat(fits))) for (_, test), fits in zip(cases, fitted, strict=True)]
        for (one, _), test in zip(cases, tests, strict=True):
            _refuse_if_nothing_is_left(one, test.splits[0].residuals)
        return tests

    def _control_errors(self, stage: Stage, cases: list[tuple[Hypothesis, float, int]]) -> list[Floats]:
        """ĥ's errors for each hypothesis, ξ and number of splits."""
        plans = [self._round_tasks(one, xi, one.roles.controls, 0, splits) for one, xi, splits in cases]
        hypotheses = [one for one, _, _ in cases]
        errors: list[Floats] = []
        for one, fit in zip(hypotheses, self._predictions(stage, hypotheses, plans), strict=True):
            assert fit is not None
            errors.append(one.sample.targets[:, None] - fit)
            _refuse_if_nothing_is_left(one, errors[-1])
        return errors

    def _round_tasks(
        self,
        hypothesis: Hypothesis,
        xi: float,
        columns: Indices,
        tested: int,
        splits: int | None = None,
        residuals: Floats | None = None,
    ) -> list[Task]:
        learner = self.method.learner
        count = rounds.round_count(learner, xi, splits or self.settings.splits)
        parts = _batches(range(count), rounds.rounds_at_once(learner))
        sample = hypothesis.sample
        return [
            Task(rounds.predict_rounds, sample, (columns, tested, target, self.method, xi, part, aspect), self._runtime)
            for aspect, target in enumerate([None] * len(sample.targets) if residuals is None else residuals)
            for part in parts
        ]

    def _predictions(
        self, stage: Stage, hypotheses: Sequence[Hypothesis], plans: list[list[Task]]
    ) -> list[Floats | None]:
        """By aspect and round."""
        return [
            np.vstack(parts).reshape(len(one.sample.targets), -1, len(one.sample.y)) if parts else None
            for one, parts in zip(hypotheses, self._each(stage, plans), strict=True)
        ]

    def _shuffle(self, stage: Stage, hypothesis: Hypothesis, xi: float, splits: int, numbers: range) -> list[Outcome]:
        errors = None
        if self.method.protocol == "calibrated":
            if (case := (hypothesis, xi, splits)) not in self._unshuffled:
                [self._unshuffled[case]] = self._control_errors(Stage.UNSHUFFLED, [case])
            errors = self._unshuffled[case]
        parts = _batches(numbers, reruns.shuffles_at_once(self.method.learner, self.method.protocol))
        tasks = [self._task(reruns.shuffled_tests, hypothesis, xi, splits, errors, part) for part in parts]
        return list(_flat(self.runner.run(stage, tasks)))

    def _subsample_tasks(self, hypothesis: Hypothesis, xi: float) -> list[Task]:
        if self.settings.combine != "rank":
            return []
        splits, (_, count) = self.settings.splits, reruns.subsample_plan(hypothesis.sample.unit_count)
        return [self._task(reruns.subsample_test, hypothesis, xi, splits, n) for n in range(count)]

    def _task(self, function: Callable[..., Any], hypothesis: Hypothesis, *arguments: Any) -> Task:
        return Task(function, hypothesis.sample, (hypothesis.roles, self.method, *arguments), self._runtime)

    def _each(
        self, stage: Stage, plans: list[list[Task]], on_result: Callable[[Task, Any], None] | None = None
    ) -> list[list[Any]]:
        results = iter(self.runner.run(stage, list(_flat(plans)), on_result))
        return [list(islice(results, len(plan))) for plan in plans]

    def _show_early(self, _: Task, fits: list[SplitFit]) -> None:
        self.runner.progress.early_pvalues += [decompose(fit).pvalue(self.settings.tau) for fit in fits]


def _full_model(hypothesis: Hypothesis) -> tuple[Indices, int]:
    """m̂'s columns, and how many of the last are W. A table's are in its own order, so that hypotheses share the fit."""
    roles = hypothesis.roles
    return (np.sort(roles.both), 0) if hypothesis.variables else (roles.both, len(roles.tested))


def _refuse_if_nothing_is_left(hypothesis: Hypothesis, control_errors: np.ndarray) -> None:
    """For exact relations that only a fit reveals, such as a product of controls. What is left would be rounding."""
    y = hypothesis.sample.targets
    share = 0.9 if len(np.unique(y)) > y.size / 4 else 1.0  # a rare class is predicted exactly in most rows
    if np.quantile(np.abs(control_errors), share) < 1e-5 * y.std():
        raise InputError(
            f'The response is fully determined by the controls, so nothing is left for "{hypothesis.name}" to explain. '
            "Take out the columns that the response was calculated from."
        )


def _batches(numbers: range, size: int) -> list[tuple[int, ...]]:
    return [tuple(numbers[start : start + size]) for start in range(0, len(numbers), size)]


def _flat(groups: Sequence[Sequence[Any]]) -> Iterator[Any]:
    return (item for group in groups for item in group)
