"""Data + question + settings → analysis: the one path that the app, the command line and scripts all take."""

import platform
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from pmit_core.data.images import ImageOptions, ImageSet
from pmit_core.data.question import Question
from pmit_core.data.tables import ReadOptions, Table
from pmit_core.fits import Fits
from pmit_core.fitting import Fitter
from pmit_core.inference.diagnostics import Notice
from pmit_core.planning import Plan, Wording, make_plan
from pmit_core.results import Result, summarise_all
from pmit_core.runtime.runner import Runner
from pmit_core.runtime.tasks import library_versions
from pmit_core.settings import Settings
from pmit_core.version import __version__


@dataclass(frozen=True)
class DataSummary:
    """What an analysis remembers of its data: enough to describe it, to know it again, and to read it the same way."""

    name: str
    fingerprint: str
    rows: int
    columns: int
    row_numbers: np.ndarray
    """The data rows that were used, counted from 1."""
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]
    read_options: ReadOptions | None = None
    image_options: ImageOptions | None = None
    mean_image: np.ndarray | None = None
    image_size: tuple[int, int] | None = None
    label_sheet: str | None = None
    """The file that labels the images, where it came separately."""


@dataclass(frozen=True)
class Analysis:
    """A finished run. `results` has one entry for each hypothesis."""

    data: DataSummary
    question: Question
    settings: Settings
    learner: str
    wordings: tuple[Wording, ...]
    results: list[Result]
    finished: str
    versions: dict[str, str]
    fits: tuple[Fits, ...] = field(default=(), repr=False)
    """Empty in a reopened analysis, whose results stay as they were reported."""
    methods: str | None = None
    """A reopened analysis's methods paragraph, as it was reported."""

    @property
    def rows_used(self) -> int:
        return len(self.data.row_numbers)

    def read_like(self, settings: Settings) -> "Analysis":
        """The same fits, read with another τ, α, combination rule or confidence level."""
        if not self.fits:
            return self
        wanted = self.settings.read_like(settings)
        if settings.combine == "rank" and self.fits[0].test.subsamples:
            wanted = replace(wanted, combine="rank")
        if wanted == self.settings:
            return self
        results = summarise_all(self.fits, wanted, self.data.row_numbers, self.data.notices)
        return replace(self, settings=wanted, results=results)


def analyse(
    data: Table | ImageSet,
    question: Question,
    settings: Settings | None = None,
    *,
    n_jobs: int = -1,
    scheduler: str | None = None,
) -> Analysis:
    """Test and measure every hypothesis of a question. `scheduler` is the address of a Dask cluster."""
    plan = make_plan(data, question, settings or Settings())
    with Runner(n_jobs, scheduler) as runner:
        return carry_out(data, plan, runner)


def carry_out(data: Table | ImageSet, plan: Plan, runner: Runner, label_sheet: str | None = None) -> Analysis:
    runner.progress.planned = plan.nominal_seconds()
    fits = [fit for method, batch in plan.batches(runner) for fit in Fitter(method, plan.settings, runner).fit(batch)]
    summary, learner = replace(_summarise_data(data, plan), label_sheet=label_sheet), plan.method.learner.name
    return Analysis(
        summary,
        plan.question,
        plan.settings,
        learner,
        tuple(plan.wordings),
        summarise_all(fits, plan.settings, summary.row_numbers, summary.notices),
        datetime.now(UTC).isoformat(timespec="seconds"),
        {"pMIT": __version__, "Python": platform.python_version(), **library_versions()},
        tuple(fits),
    )


def shuffled_pvalues(plan: Plan, number: int, xi: float, repeats: int, runner: Runner) -> list[float]:
    """The test of one hypothesis, repeated with W shuffled. The rank rule would cost too much: Cauchy's stands in."""
    settings, (method, hypothesis) = plan.settings, plan.hypothesis(number, runner)
    rule = "cauchy" if settings.rule == "rank" else settings.rule
    tests = Fitter(method, settings, runner).shuffled_tests(hypothesis, xi, repeats)
    return [outcome.pvalue(settings.tau, rule) for outcome in tests]


def _summarise_data(data: Table | ImageSet, plan: Plan) -> DataSummary:
    table = data.labels if isinstance(data, ImageSet) else data
    notes, notices = (*data.notes, *plan.notes), tuple(plan.notices)
    rows, columns = table.frame.shape
    summary = DataSummary(data.name, data.fingerprint, rows, columns, plan.row_numbers, notes, notices)
    if isinstance(data, Table):
        return replace(summary, read_options=data.options)
    notes += (data.credit,) * bool(data.credit)
    return replace(
        summary, notes=notes, image_options=data.options, mean_image=data.mean_image(), image_size=data.original_size
    )
