"""From hypotheses to held-out predictions: which tasks a run needs, and in what order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from pmit_core.errors import InputError
from pmit_core.inference import effect, split_ratio
from pmit_core.inference.comparators import COMPARATORS
from pmit_core.inference.profiles import Profile, Variable, fit_profiles
from pmit_core.inference.proxy import ProxyCheck, check_proxy
from pmit_core.inference.sample import Roles, Sample
from pmit_core.inference.split_ratio import XiTrial
from pmit_core.inference.splits import Method, SplitFit, fit_splits
from pmit_core.inference.statistic import Parts, decompose
from pmit_core.runtime.costs import Costs
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import Task
from pmit_core.settings import Settings

_WORTH_EXPLAINING = 1.0
"""Follow-up fits are made where some split's learned part exceeds this, so they are there at any τ and α."""


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str
    sample: Sample
    roles: Roles
    variables: tuple[Variable, ...] = ()
    """W's columns by name, where it has names."""


@dataclass(frozen=True)
class TestFits:
    __test__ = False  # not a pytest class

    xi: float
    splits: tuple[SplitFit, ...]
    xi_trials: tuple[XiTrial, ...] = ()
    subsamples: tuple[tuple[Parts, ...], ...] = ()
    proxy: ProxyCheck | None = None

    @property
    def learned_something(self) -> bool:
        return any(decompose(split).learned > _WORTH_EXPLAINING / 2 for split in self.splits)


@dataclass(frozen=True)
class EffectFits:
    response: np.ndarray
    control_errors: np.ndarray
    """η = Y − ĥ(Z), cross-fitted."""
    full_errors: np.ndarray
    """ε = Y − m̂(X), cross-fitted."""
    clusters: np.ndarray | None
    estimate_from_half: float | None = None
    """The pGMC when each model has half of the rows."""


@dataclass(frozen=True)
class Fits:
    """Everything fitted for one hypothesis. All statistics and plots derive from it."""

    name: str
    test: TestFits
    effect: EffectFits
    profiles: tuple[Profile, ...] = ()
    second_opinions: dict[str, float] = field(default_factory=dict)


class Fitter:
    """Each stage submits the tasks of all hypotheses together, so that equal fits are shared and cores stay busy."""

    def __init__(self, method: Method, settings: Settings, runner: Runner) -> None:
        self.method, self.settings, self.runner = method, settings, runner

    def fit(self, hypotheses: Sequence[Hypothesis]) -> list[Fits]:
        tests = self.tests(hypotheses)
        effects = self.effects(hypotheses, [test.learned_something for test in tests])
        profiles = self._each(
            "Tracing how the mean changes",
            [
                [self._task(fit_profiles, one, self._costs(one).fit, one.variables, fits.control_errors)]
                if one.variables and test.learned_something
                else []
                for one, test, fits in zip(hypotheses, tests, effects, strict=True)
            ],
        )
        names = self.settings.comparators
        opinions = self._each(
            "Second opinions",
            [
                [self._task(COMPARATORS[name], one, self._costs(one).comparator(name)) for name in names]
                for one in hypotheses
            ],
        )
        return [
            Fits(one.name, test, fits, tuple(_flat(shapes)), {name: p for part in parts for name, p in part.items()})
            for one, test, fits, shapes, parts in zip(hypotheses, tests, effects, profiles, opinions, strict=True)
        ]

    def tests(self, hypotheses: Sequence[Hypothesis], check_proxies: bool = True) -> list[TestFits]:
        for hypothesis in hypotheses:
            check_sizes(hypothesis.sample.unit_count, hypothesis.sample.clusters is not None, self.settings)
        tests = [self.choose_xi(hypothesis) for hypothesis in hypotheses]
        numbers = range(self.settings.splits)
        plans = [
            self._split_tasks(fit_splits, one, test.xi, numbers) for one, test in zip(hypotheses, tests, strict=True)
        ]
        fitted = self._each("Fitting the splits", plans, self._show_early)
        tests = [replace(test, splits=tuple(_flat(parts))) for test, parts in zip(tests, fitted, strict=True)]
        for one, test in zip(hypotheses, tests, strict=True):
            _refuse_if_nothing_is_left(one, test.splits[0].residuals)

        plans = [
            [self._task(check_proxy, one, self._costs(one).proxy)]
            if check_proxies and len(one.roles.controls) and test.learned_something
            else []
            for one, test in zip(hypotheses, tests, strict=True)
        ]
        checks = self._each("Checking whether W stands in for Z", plans)
        plans = [self._subsample_tasks(one, test.xi) for one, test in zip(hypotheses, tests, strict=True)]
        subsamples = self._each("Testing subsamples", plans)
        return [
            replace(test, proxy=next(iter(check), None), subsamples=tuple(map(tuple, parts)))
            for test, check, parts in zip(tests, checks, subsamples, strict=True)
        ]

    def effects(self, hypotheses: Sequence[Hypothesis], check_halves: Sequence[bool]) -> list[EffectFits]:
        folds = effect.FOLDS[self.method.protocol]
        errors = self._cross_fit(hypotheses, folds)
        checked = [one for one, wanted in zip(hypotheses, check_halves, strict=True) if wanted and folds > 2]
        halves = {
            one: effect.influences(*pair)[0] for one, pair in zip(checked, self._cross_fit(checked, 2), strict=True)
        }
        return [
            EffectFits(one.sample.y, *pair, one.sample.clusters, halves.get(one))
            for one, pair in zip(hypotheses, errors, strict=True)
        ]

    def shuffled_tests(self, hypothesis: Hypothesis, xi: float, repeats: int) -> list[list[Parts]]:
        splits = self.settings.splits
        seconds = splits * self._costs(hypothesis).null_split
        tasks = [self._task(split_ratio.shuffled_test, hypothesis, seconds, xi, splits, n) for n in range(repeats)]
        return self.runner.run("Testing shuffled copies", tasks)

    def choose_xi(self, hypothesis: Hypothesis) -> TestFits:
        settings, count = self.settings, hypothesis.sample.unit_count
        if settings.xi != "adaptive":
            return TestFits(fixed_xi(settings, count), ())

        def shuffle(xi: float, numbers: range) -> list[Parts]:
            tasks = self._split_tasks(split_ratio.shuffled_splits, hypothesis, xi, numbers)
            return list(_flat(self.runner.run(f"Trying ξ = {xi:.2f} on shuffled data", tasks)))

        trials = split_ratio.search_xi(shuffle, count, settings.permutations, settings.tau, settings.alpha)
        return TestFits(trials[-1].xi, (), trials)

    def _split_tasks(
        self, function: Callable[..., Any], hypothesis: Hypothesis, xi: float, numbers: range
    ) -> list[Task]:
        costs, batch = self._costs(hypothesis), self.method.learner.batch
        seconds = costs.split if function is fit_splits else costs.null_split
        if function is not fit_splits and batch > 1:
            batch = 10  # there are plenty of shuffles to go round the workers
        return [self._task(function, hypothesis, seconds * len(part), xi, part) for part in _batches(numbers, batch)]

    def _subsample_tasks(self, hypothesis: Hypothesis, xi: float) -> list[Task]:
        if self.settings.combine != "rank":
            return []
        splits, (_, count) = self.settings.splits, split_ratio.subsample_plan(hypothesis.sample.unit_count)
        seconds = splits * self._costs(hypothesis).subsample_split
        return [self._task(split_ratio.subsample_test, hypothesis, seconds, xi, splits, n) for n in range(count)]

    def _cross_fit(self, hypotheses: Sequence[Hypothesis], folds: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """η and ε of each hypothesis. The model on X has its columns in table order, so that hypotheses share it."""
        method, plans = self.method, []
        for one in hypotheses:
            tested = 0 if one.variables else len(one.roles.tested)
            for columns, trailing in ((one.roles.controls, 0), (np.sort(one.roles.both), tested)):
                seconds = self._costs(one).fit_on(len(columns), 1 - 1 / folds)
                plans.append(
                    [
                        Task(
                            effect.predict_folds,
                            one.sample,
                            (columns, trailing, method, folds, part),
                            method.learner.runtime,
                            seconds * len(part),
                        )
                        for part in _batches(range(folds), 2 * method.learner.batch)
                    ]
                )
        fitted, pairs = iter(self._each("Estimating the pGMC", plans)), []
        for one in hypotheses:
            by_fold = np.argsort(effect.assign_folds(one.sample, method, folds), kind="stable")
            errors = np.tile(one.sample.y, (2, 1))
            for row in errors:
                row[by_fold] -= np.concatenate(list(_flat(next(fitted))))
            _refuse_if_nothing_is_left(one, errors[0])
            pairs.append((errors[0], errors[1]))
        return pairs

    def _task(self, function: Callable[..., Any], hypothesis: Hypothesis, seconds: float, *arguments: Any) -> Task:
        arguments = (hypothesis.roles, self.method, *arguments)
        return Task(function, hypothesis.sample, arguments, self.method.learner.runtime, seconds)

    def _costs(self, hypothesis: Hypothesis) -> Costs:
        return Costs(
            self.method, len(hypothesis.sample.y), len(hypothesis.roles.controls), len(hypothesis.roles.tested)
        )

    def _each(
        self, stage: str, plans: list[list[Task]], on_result: Callable[[Task, Any], None] | None = None
    ) -> list[list[Any]]:
        results = iter(self.runner.run(stage, list(_flat(plans)), on_result))
        return [list(islice(results, len(plan))) for plan in plans]

    def _show_early(self, _: Task, fits: list[SplitFit]) -> None:
        self.runner.progress.early_pvalues += [decompose(fit).pvalue(self.settings.tau) for fit in fits]


def fixed_xi(settings: Settings, count: int) -> float:
    """ξ where no search is needed; for an adaptive ξ, its first candidate."""
    if settings.xi == "formula":
        return split_ratio.formula_xi(count)
    return split_ratio.CANDIDATES[0] if settings.xi == "adaptive" else settings.xi


def check_sizes(count: int, clustered: bool, settings: Settings) -> None:
    """Refuse a ξ, or a combination rule, that leaves too little to train or to test on."""
    unit, xi = "clusters" if clustered else "rows", fixed_xi(settings, count)
    least_training, least_test = split_ratio.FEWEST_TRAINING_UNITS, split_ratio.FEWEST_TEST_UNITS
    if not split_ratio.is_feasible(xi, count):
        raise InputError(
            f"xi = {xi:g} leaves {round(xi * count)} training and {count - round(xi * count)} test {unit}; at least "
            f"{least_training} and {least_test} are needed. Choose xi between {least_training / count + 0.005:.2f} "
            f"and {1 - least_test / count - 0.005:.2f}."
        )
    if settings.combine == "rank" and not split_ratio.is_feasible(xi, size := split_ratio.subsample_plan(count)[0]):
        raise InputError(
            f"The rank rule tests subsamples of {size} {unit}, too few to split at xi = {xi:g}. "
            "Choose the Cauchy or the quantile rule."
        )


def _refuse_if_nothing_is_left(hypothesis: Hypothesis, control_errors: np.ndarray) -> None:
    """For exact relations that only a fit reveals, such as a product of controls. What is left would be rounding."""
    y = hypothesis.sample.y
    if np.quantile(np.abs(control_errors), 0.9) < 1e-5 * y.std() and len(np.unique(y)) > len(y) / 4:
        raise InputError(
            f'The response is fully determined by the controls, so nothing is left for "{hypothesis.name}" to explain. '
            "Take out the columns that the response was calculated from."
        )


def _batches(numbers: range, size: int) -> list[tuple[int, ...]]:
    return [tuple(numbers[start : start + size]) for start in range(0, len(numbers), size)]


def _flat(groups: Sequence[Sequence[Any]]) -> Iterator[Any]:
    return (item for group in groups for item in group)
