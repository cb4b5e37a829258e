"""The public functions: the test and the effect size on arrays, whole analyses, and their files."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from pmit_core.analysis.evidence.record import TESTS_ONLY, Wanted
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.planning.arrays import plan_arrays
from pmit_core.analysis.planning.columns import ColumnPlan
from pmit_core.analysis.question import Question
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.records.pgmc import EffectResult
from pmit_core.analysis.records.tests import TestResult
from pmit_core.analysis.running import carry_out, evidence_by_batch
from pmit_core.analysis.settings import Rule, Settings, Xi
from pmit_core.analysis.summary.pgmc import summarise_effect
from pmit_core.analysis.summary.tests import summarise_test
from pmit_core.analysis.summary.warnings import about_fallbacks
from pmit_core.data.images import ImageSet
from pmit_core.data.tables import Table, table_from_frame
from pmit_core.errors import InputError
from pmit_core.inference.fits.method import Protocol
from pmit_core.learners.base import Learner
from pmit_core.learners.estimator import Estimator
from pmit_core.report.methods import methods_paragraph
from pmit_core.report.progress import showing
from pmit_core.runtime.runner import Runner
from pmit_core.storage import run_list
from pmit_core.storage.files import check_output, read_file, write_file
from pmit_core.storage.saved import SavedAnalysis, check_belongs, pack, unpack


def pmit(
    y: Any,
    w: Any,
    z: Any = None,
    *,
    learner: Any = "auto",
    xi: Xi = "auto",
    splits: int = 10,
    tau: float = 1.0,
    combine: Rule = "pooled",
    protocol: Protocol = "calibrated",
    clusters: Any = None,
    seed: int = 0,
    n_jobs: int = -1,
    alpha: float = 0.05,
    screening: Literal["auto", "on", "off"] = "auto",
    missing: Literal["auto", "drop", "fill"] = "auto",
    permutations: int = 200,
    scheduler: str | None = None,
    target: float | Literal["mean", "spread", "distribution"] = "mean",
    event: Any = None,
    horizon: float | None = None,
    weights: Any = None,
    time: Any = None,
    progress: bool = False,
) -> TestResult:
    """Test whether W tells anything about the mean of Y beyond Z.

    The null hypothesis is E(Y | Z, W) = E(Y | Z), or without `z`, E(Y | W) = E(Y). One call runs two tests of it: Cai,
    Guo and Zhong's pMIT, and a pooled score test, which has more power and by default gives `pvalue`.

    Parameters
    ----------
    y : array_like, shape (n,)
        The response: numbers, or up to 20 classes as text or a Categorical, which may be ordered.
    w : array_like, shape (n,) or (n, p)
        The columns to test together. Text columns are categories.
    z : array_like, shape (n,) or (n, q), optional
        The controls. The rows of `y`, `w`, `z` and `clusters` are matched by position, with
        a warning if their indexes differ. Sparse matrices are made dense.
    learner : {"auto", "linear", "xgboost", "dnn"}, XGBoost, Network or a scikit-learn regressor
        What estimates the conditional means. A regressor is cloned, seeded, and given standardised columns.
        A Pipeline that picks columns by name gets a DataFrame, in which those that a fit may not use are constant.
    xi : float or {"auto", "formula", "adaptive"}
        The share of the rows that trains. "auto" is 0.8, or under the paper's protocol "formula".
    splits : int
        The number of pMIT's random splits. The pooled test rounds it up to whole rounds that hold out every row.
    tau : float
        The weight of pMIT's power enhancement. Above 1, false alarms can exceed the level.
    combine : {"pooled", "cauchy", "quantile", "rank"}
        With "pooled" the pooled test decides, and pMIT's splits are combined by Cauchy's rule. With another rule pMIT
        decides, by that rule, wherever it applies.
    protocol : {"calibrated", "paper"}
        "calibrated" is pMIT with repairs for finite samples. "paper" is the published procedure on a standardised Y,
        which can reject too often; pMIT then always decides.
    clusters : array_like, shape (n,), optional
        Each row's subject, site or litter, where one has several rows.
    seed : int
        The same seed gives the same result.
    n_jobs : int
        The number of worker processes, or -1 for every core. The result does not depend on it.
    alpha : float
        The level for the warnings, the critical values and an adaptive `xi`.
    screening : {"auto", "on", "off"}
        Whether each fit keeps only the columns with the highest distance correlation; by default, on very wide data.
    missing : {"auto", "drop", "fill"}
        "drop" uses complete rows, and "fill" multiple imputation. "auto" imputes only where fewer than 20 rows, or a
        tenth of them, are complete.
    permutations : int
        The shuffles for each candidate of an adaptive `xi`.
    scheduler : str, optional
        The address of a Dask cluster to run on. The data is sent there.
    target : {"mean", "spread", "distribution"} or float
        What to test of a numeric `y`. A number between 0 and 1 is that quantile.
    event : array_like, shape (n,), optional
        True, or 1, where the event happened. `y` is then a time, the other rows are censored, and survival is tested.
    horizon : float, optional
        With `event`: the time after which events are ignored.
    weights : array_like, shape (n,), optional
        Sampling weights, for a mean or for classes. The test is then about the weighted population.
    time : array_like, shape (n,), optional
        Each row's date, year or number, where the rows follow one another in time. Trend and seasons join the
        controls, and blocks of time are the independent units. With `clusters` too, the rows are a panel.
    progress : bool
        Whether a run of more than five seconds shows its current step and the time left on standard error.

    Returns
    -------
    TestResult
        With the attributes:

        pvalue : float
            That of the test which decides.
        pvalue_pooled : float
        pvalue_pmit : float or None
            None where pMIT does not apply: for anything but one unweighted mean.
        pvalue_without_enhancement : float
            pMIT's with τ = 0. Where pMIT does not apply, nothing is enhanced and it equals `pvalue`.
        xi : float
            The share that was used.
        warnings : tuple
            Each has a stable `code` and a `message`.
        notes : tuple of str
            How the data were taken, such as which level counts as 1.
        splits : DataFrame
            A row for each of pMIT's splits, and none where it does not apply.
        patterns : DataFrame
            A row for each kind of pattern that was searched. The smallest p-value is the pooled test's.

    Raises
    ------
    InputError
        For data or settings that cannot be used. It is a ValueError.
    RunError
        If the workers or the cluster fail.

    See Also
    --------
    pgmc : How much W tells.
    analyse : Both, for files, many hypotheses and images.

    References
    ----------
    Cai, L., Guo, X. and Zhong, W. Test and Measure for Partial Mean Dependence Based on Machine Learning Methods.
    Shah, R. D. and Peters, J. The Hardness of Conditional Independence Testing and the Generalised Covariance Measure.

    Examples
    --------
    Y depends on the square of W, which a correlation would miss:

    >>> import numpy as np
    >>> from pmit_core import pmit
    >>> z, w, unrelated, error = np.random.default_rng(1).standard_normal((4, 300))
    >>> y = z + w**2 + error
    >>> test = pmit(y, w, z)
    >>> test.pvalue_pooled < 0.001, test.pvalue_pmit < 0.001
    (True, True)
    >>> pmit(y, unrelated, z).pvalue < 0.05
    False

    Here W changes the spread and not the mean:

    >>> y = z + np.exp(w / 2) * error
    >>> [pmit(y, w, z, target=target).pvalue < 0.001 for target in ("mean", "spread")]
    [False, True]
    """
    settings = Settings(
        xi=xi,
        splits=splits,
        tau=tau,
        combine=combine,
        protocol=protocol,
        alpha=alpha,
        screening=screening,
        missing=missing,
        permutations=permutations,
        seed=seed,
    )
    columns = {"clusters": clusters, "event": event, "weights": weights, "time": time}
    plan = _plan(y, w, z, columns, learner, settings, target=target, horizon=horizon)
    with Runner(n_jobs, scheduler) as runner, showing(runner.progress, progress):
        [[found]] = evidence_by_batch(plan, TESTS_ONLY, runner)
    result = summarise_test(found, settings, plan.row_numbers)
    warnings = (*plan.notices, *about_fallbacks(runner.fallbacks), *result.warnings)
    return replace(result, warnings=warnings, notes=tuple(plan.notes))


def pgmc(
    y: Any,
    w: Any,
    z: Any = None,
    *,
    learner: Any = "auto",
    confidence_level: float = 0.95,
    protocol: Protocol = "calibrated",
    clusters: Any = None,
    seed: int = 0,
    n_jobs: int = -1,
    screening: Literal["auto", "on", "off"] = "auto",
    missing: Literal["auto", "drop", "fill"] = "auto",
    scheduler: str | None = None,
    target: float | Literal["mean", "spread", "distribution"] = "mean",
    event: Any = None,
    horizon: float | None = None,
    weights: Any = None,
    time: Any = None,
    progress: bool = False,
) -> EffectResult:
    """Estimate the share of the variance in Y, beyond Z, that W explains.

    The pGMC is r² = 1 − E(Y − E(Y | Z, W))² / E(Y − E(Y | Z))². Without `z` it is the GMC. The upper limit
    holds for a line and a bend in every column of W, and for any step or interaction that stands out.

    Parameters
    ----------
    y, w, z, learner, protocol, clusters, seed, n_jobs, screening, missing, scheduler, target, event, horizon, weights
        As in `pmit`. The variance is that of what is tested in Y's place, such as the indicators of classes.
    time, progress
        As in `pmit`.
    confidence_level : float
        The interval lies above zero exactly where the pooled test rejects at 1 − `confidence_level`. Under the
        paper's protocol it is valid only where r² > 0.

    Returns
    -------
    EffectResult
        With the attributes:

        estimate, low, high : float
            Held within [0, 1].
        raw_estimate, raw_low, raw_high, standard_error : float
            As computed.
        paper : object
            The paper's cross-fitted estimate with your learner, with its own `estimate`, `low` and `high`.
        warnings, notes : tuple
            As in `pmit`. Except under the paper's protocol, the pooled test's own are among them.

    Examples
    --------
    Given Z, W and the error have the same variance, so r² = 0.5:

    >>> import numpy as np
    >>> from pmit_core import pgmc
    >>> z, w, error = np.random.default_rng(1).standard_normal((3, 1000))
    >>> effect = pgmc(z + w + error, w, z)
    >>> round(effect.estimate, 1), effect.low < 0.5 < effect.high
    (0.5, True)
    """
    settings = Settings(
        protocol=protocol, confidence_level=confidence_level, screening=screening, missing=missing, seed=seed
    )
    columns = {"clusters": clusters, "event": event, "weights": weights, "time": time}
    plan = _plan(y, w, z, columns, learner, settings, target=target, horizon=horizon)
    with Runner(n_jobs, scheduler) as runner, showing(runner.progress, progress):
        [[found]] = evidence_by_batch(plan, Wanted(pmit=False, contrasts=False, cross_fit_below=inf), runner)
    result = summarise_effect(found, settings, rejected=None)
    matching = replace(settings, alpha=1 - settings.confidence_level)
    about_test = summarise_test(found, matching, plan.row_numbers).warnings if protocol == "calibrated" else ()
    warnings = (*plan.notices, *about_fallbacks(runner.fallbacks), *about_test, *result.warnings)
    return replace(result, warnings=warnings, notes=tuple(plan.notes))


def analyse(
    data: Table | ImageSet | pd.DataFrame,
    question: Question,
    settings: Settings | None = None,
    *,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Analysis:
    """Test and measure every hypothesis of a question, as the app does.

    Parameters
    ----------
    data : DataFrame, or what `read_table`, `read_images` or `load_example` returns
    question : Question
    settings : Settings, optional
    n_jobs, scheduler, progress
        As in `pmit`.

    Returns
    -------
    Analysis
        Its `data` has `notes` on how the table was read and taken, and the rows dropped at each stage as `losses`.
        Its `results` has an entry for each hypothesis, with the attributes:

        name, response : str
        test, effect
            As `pmit` and `pgmc` return them.
        pvalue_holm, pvalue_bh : float
            Adjusted for all of the hypotheses, by Holm's and by Benjamini and Hochberg's method.
        significant : bool
            Whether `pvalue_holm` is at most α.
        contrasts : tuple
            Differences in the mean, in the units of Y, each with `label`, `estimate`, `low` and `high`: between a
            number's quartiles, or between each level and the first. Empty for images. For other kinds of response they
            are in each class's chance, in mean survival, in quantiles or in the spread. Their `unadjusted`, `per_unit`
            and `risk_ratio` have an `estimate`, `low` and `high` too, or are None where they do not apply.
        regression_pvalue : float or None
            That of the design's usual model with straight lines, where it can be fitted.
        model_ratios : tuple
            That model's odds, rate or hazard ratios, each with `variable`, `estimate`, `low` and `high`.
        usual_model : object or None
            Its `name`, `pvalue` and W's coefficients as `terms`, with a spline where a curve was found.
        by : object or None
            The `pvalue` for whether the effect differs, and the `groups`, each with `label` and `contrasts`.
        warnings : tuple
        second_opinions : dict
            The comparators' p-values.

    Examples
    --------
    >>> from pmit_core import Question, analyse, load_example
    >>> question = Question("progression", tested=("age", "bmi"), each=True)
    >>> analysis = analyse(load_example("diabetes"), question)
    >>> [(result.name, result.significant) for result in analysis.results]
    [('age', False), ('bmi', True)]
    """
    data = table_from_frame(data) if isinstance(data, pd.DataFrame) else data
    if not isinstance(data, Table | ImageSet):
        raise InputError(
            f"data must be a DataFrame, or come from read_table or read_images; got {type(data).__name__}."
        )
    plan = make_plan(data, question, settings or Settings())
    with Runner(n_jobs, scheduler) as runner, showing(runner.progress, progress):
        return carry_out(data, plan, runner)


def save_analysis(analysis: Analysis, path: str | Path, *, data_files: Sequence[str | Path] = ()) -> None:
    """Write a .pmit file, which `open_analysis` and the app's Data page open.

    It holds the results, summaries for their plots and the list of runs on the data, but no row's response, predictor
    or prediction. An analysis that was opened from a file of pMIT 0.1 or 0.2 keeps each row's response and errors.

    Parameters
    ----------
    analysis : Analysis
        From `analyse` or `open_analysis`.
    path : str or Path
        A file that exists is replaced, unless it is a file of data. A write that fails changes nothing.
    data_files : sequence of str or Path, optional
        The file that was analysed, and any sheet of labels, to include whole. The app then opens it with its data.

    Examples
    --------
    >>> from pmit_core import Question, analyse, load_example, open_analysis, save_analysis
    >>> analysis = analyse(load_example("diabetes"), Question("progression", "bmi"))
    >>> save_analysis(analysis, "bmi.pmit")
    >>> open_analysis("bmi.pmit").results == analysis.results
    True
    """
    paths = [data_files] if isinstance(data_files, str | Path) else list(data_files)
    check_output(path, [*paths, *filter(None, [analysis.data.label_sheet])], analysis.data.name)
    runs = run_list.record(analysis, analysis.runs if isinstance(analysis, SavedAnalysis) else ())
    files = [(Path(one).name, read_file(one)) for one in paths]
    if files:
        check_belongs(files, analysis)
    write_file(path, pack(analysis, methods_paragraph(analysis), runs, files))


def open_analysis(path: str | Path) -> SavedAnalysis:
    """Open a .pmit file of this or an earlier version, with the numbers that it was saved with. Nothing is refitted.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    SavedAnalysis
        As from `analyse`, with `question`, `settings` and `results`, and the methods paragraph as `methods`.
        If it was saved with its data, `files` has each file's name and content.

    Raises
    ------
    InputError
        If the file is missing, damaged, or from a later version.

    Examples
    --------
    >>> from pmit_core import Question, analyse, load_example, open_analysis, save_analysis
    >>> save_analysis(analyse(load_example("diabetes"), Question("progression", "bmi")), "bmi.pmit")
    >>> open_analysis("bmi.pmit").question.tested
    ('bmi',)
    """
    return unpack(read_file(path))


def _plan(y: Any, w: Any, z: Any, columns: dict[str, Any], learner: Any, settings: Settings, **kind: Any) -> ColumnPlan:
    if isinstance(learner, str):
        settings, learner = replace(settings, learner=learner), None
    elif not isinstance(learner, Learner | None):
        learner = Estimator(learner)
    return plan_arrays(y, w, z, columns, settings, learner, **kind)
