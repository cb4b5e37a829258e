"""Our tests beside the usual tool, on its own ground: `python -m benchmarks.power` prints Markdown tables.

It needs the `benchmarks` extra. Finished replications are kept in benchmarks/results, so a stopped run resumes.
`benchmarks.mgcv` runs mgcv on the same curves.
"""

import warnings

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from benchmarks import planted, power_designs, studies
from benchmarks.planted import Case
from benchmarks.studies import ALPHA, Outcomes, stream
from pmit_core.analysis.evidence.calibrated import evidence
from pmit_core.analysis.evidence.record import TESTS_ONLY
from pmit_core.arrays import Floats
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.pmit.statistic import PAPERS_TAU
from pmit_core.inference.score.pooled import PooledTest
from pmit_core.learners.auto import Auto
from pmit_core.responses.mean import Mean
from pmit_core.runtime.runner import NestedRunner

CURVES = ("no effect", "a line", *power_designs.SHAPES)
_SKEWED = ("log-normal costs", "gamma costs", "counts", "overdispersed counts", "chances")
_NULL = ", no effect"
_FAR_TAIL = {
    f"{name}, ξ = {xi}": (xi, count) for name, count in {"one W": 1, "eight W": 8}.items() for xi in (0.5, 0.8)
}


def _tests(case: Case, seed: int, xi: float = 0.8) -> tuple[PooledTest, float]:
    """The pooled test, and pMIT's p-value."""
    method = Method(Auto(), seed=seed, xi=xi)
    found = evidence(Design.of(case.y, case.w, case.z), Mean(), method, TESTS_ONLY, NestedRunner())
    assert found.pmit
    return found.pooled, found.pmit.pvalue(PAPERS_TAU)


def _ours(case: Case, seed: int) -> Outcomes:
    pooled, pmit = _tests(case, seed)
    unwarned = pooled.pvalue <= ALPHA and not pooled.overlap.suspicious
    return {"Pooled": float(pooled.pvalue <= ALPHA), "With no warning": float(unwarned), "pMIT": float(pmit <= ALPHA)}


def curves(design: str, seed: int, number: int) -> Outcomes:
    """The spline is natural, with 4 degrees of freedom and knots at the quartiles. Both peers have the classical F."""
    import statsmodels.api as sm

    case = power_designs.curve(design, stream(design, seed, number))
    knots = np.unique(np.quantile(case.w, [0, 0.25, 0.5, 0.75, 1]))
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(case.w[:, 0])
    controls, found = sm.OLS(case.y, sm.add_constant(case.z)).fit(), _ours(case, number)
    for name, columns in {"Least squares": sm.add_constant(case.w), "Spline": spline}.items():
        found[name] = float(sm.OLS(case.y, np.hstack([case.z, columns])).fit().compare_f_test(controls)[1] <= ALPHA)
    return found


def skewed(design: str, seed: int, number: int) -> Outcomes:
    """The peer is the model that made the data. Overdispersed counts get Poisson's with robust errors."""
    import statsmodels.api as sm

    response = design.removesuffix(_NULL)
    case = power_designs.skewed(response, response == design, stream(design, seed, number))
    x = sm.add_constant(np.hstack([case.z[:, :5], case.w]))
    with warnings.catch_warnings(action="ignore"):
        if response == "log-normal costs":
            fit = sm.OLS(np.log(case.y), x).fit()
        elif response == "gamma costs":
            fit = sm.GLM(case.y, x, sm.families.Gamma(sm.families.links.Log())).fit()
        elif response == "chances":
            fit = sm.GLM(case.y, x, sm.families.Binomial()).fit()
        else:
            model = sm.GLM(case.y, x, sm.families.Poisson(), exposure=case.z[:, 5])
            fit = model.fit(cov_type="nonrobust" if response == "counts" else "HC0")
    return _ours(case, number) | {"The right model": float(fit.pvalues[-1] <= ALPHA)}


def large(design: str, seed: int, number: int) -> Outcomes:
    """The peer is the generalised covariance measure on five folds, with 100 boosted trees of depth 3."""
    from sklearn.model_selection import KFold, cross_val_predict
    from xgboost import XGBRegressor

    names = list(planted.LARGE_TABLES)
    case = power_designs.large(names[number % len(names)], design == "a line", stream(design, seed, number))
    trees, folds = XGBRegressor(max_depth=3, learning_rate=0.1, n_jobs=1), KFold(5, shuffle=True, random_state=number)

    def residuals(values: Floats) -> Floats:
        return values - cross_val_predict(trees, case.z, values, cv=folds)

    products = residuals(case.y) * residuals(case.w[:, 0])
    pvalue = 2 * ndtr(-abs(products.sum()) / np.linalg.norm(products - products.mean()))
    return _ours(case, number) | {"Boosted GCM": float(pvalue <= ALPHA)}


def far_tail(design: str, seed: int, number: int) -> Outcomes:
    """True nulls on 200 rows of independent normal columns, with one control. The rates are in 1,000."""
    rng, (xi, columns) = stream(design, seed, number), _FAR_TAIL[design]
    y, z, w = np.split(rng.standard_normal((200, 2 + columns)), [1, 2], axis=1)
    pooled, pmit = _tests(Case(y[:, 0], w, z), number, xi)
    pvalues = {"Pooled": pooled.pvalue, "pMIT": pmit}
    return {
        f"{name} at {alpha}": 1000.0 * (pvalues[name] <= alpha) for name in pvalues for alpha in (0.05, 0.01, 0.001)
    }


def main() -> None:
    sections = {
        "curves": (curves, CURVES),
        "skewed": (skewed, [name + null for null in ("", _NULL) for name in _SKEWED]),
        "large": (large, ["a line", "no effect"]),
        "far-tail": (far_tail, list(_FAR_TAIL)),
    }
    studies.run(__doc__, sections)  # type: ignore[arg-type]


if __name__ == "__main__":
    from benchmarks import power  # by name, so that each worker imports the tasks once and keeps its tables

    power.main()
