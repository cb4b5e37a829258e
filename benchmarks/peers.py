"""The tools that a scientist would use in our place. Each test returns its p-value for W."""

import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.linalg import orth
from scipy.special import ncfdtr, ncfdtrinc, ndtr
from scipy.stats import f

from benchmarks.planted import Case, least_squares, scaled
from pmit_core.arrays import Floats


def regression(case: Case, robust: bool = True) -> float:
    """Least squares: Wald's F-test of W's columns, with HC3 errors or the classical ones."""
    own, both = orth(case.w - least_squares(case.z, case.w), 1e-7), np.hstack([case.z, case.w])
    leverages = 1 / len(both) + np.sum(orth(scaled(both), 1e-9) ** 2, axis=1)
    errors, df = case.y - least_squares(both, case.y), len(both) - round(leverages.sum())
    variances = (errors / np.maximum(1 - leverages, 1e-6)) ** 2 if robust else errors @ errors / df
    score = own.T @ case.y
    return float(f.sf(score @ np.linalg.solve((own.T * variances) @ own, score) / len(score), len(score), df))


def spline(case: Case, robust: bool = True) -> float:
    """A natural spline with knots at the quartiles, and so 4 degrees of freedom. A category stays as it is."""
    knots = np.unique(np.quantile(case.w, [0, 0.25, 0.5, 0.75, 1]))
    basis = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(case.w[:, 0])
    return regression(Case(case.y, basis, case.z) if case.w.shape[1] == 1 else case, robust)


def mgcv(case: Case) -> float:
    """An additive model with a smooth term for every column. It needs `Rscript` on the path, and R's mgcv."""
    process = _r_session()
    assert process.stdin and process.stdout
    print(len(case.y), *np.column_stack([case.y, case.w, case.z]).ravel("F"), file=process.stdin, flush=True)
    return float(process.stdout.readline())


@cache
def _r_session() -> subprocess.Popen[str]:
    command = ["Rscript", str(Path(__file__).with_name("mgcv.R"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def boosted_gcm(y: Floats, w: Floats, z: Floats, seed: int) -> float:
    """The generalised covariance measure on five folds, with 100 boosted trees of depth 3. W is one column."""
    from sklearn.model_selection import KFold, cross_val_predict
    from xgboost import XGBRegressor

    trees, folds = XGBRegressor(max_depth=3, learning_rate=0.1, n_jobs=1), KFold(5, shuffle=True, random_state=seed)

    def residuals(values: Floats) -> Floats:
        return values - cross_val_predict(trees, z, values, cv=folds)

    products = residuals(y) * residuals(w.ravel())
    return float(2 * ndtr(-abs(products.sum()) / np.linalg.norm(products - products.mean())))


def newey_west(frame: pd.DataFrame) -> float:
    """Least squares of y on the other columns, a line in time and any calendar months, on the usual lags."""
    import statsmodels.api as sm

    x = frame.drop(columns=["y", "date"]).assign(line=np.arange(len(frame)), constant=1.0)
    if frame["date"].dtype.kind == "M":
        x = x.join(pd.get_dummies(frame["date"].dt.month, drop_first=True, dtype=float))
    lags = int(4 * (len(frame) / 100) ** (2 / 9))
    return float(sm.OLS(frame["y"], x).fit(cov_type="HAC", cov_kwds={"maxlags": lags}, use_t=True).pvalues["w"])


def partial_r2_interval(case: Case) -> tuple[float, float]:
    """From the noncentral F of W's lines, given the controls and an out-of-fold kernel fit of Y on them."""
    from sklearn.kernel_ridge import KernelRidge
    from sklearn.model_selection import KFold, cross_val_predict

    z, y = scaled(case.z), case.y - case.y.mean()
    model, folds = (
        KernelRidge(alpha=0.5, kernel="rbf", gamma=0.5 / max(z.shape[1], 1)),
        KFold(5, shuffle=True, random_state=0),
    )
    controls = np.column_stack([z, cross_val_predict(model, z, y, cv=folds) if z.size else np.zeros(len(y))])
    rows, count = len(y) - 1 - np.linalg.matrix_rank(controls), case.w.shape[1]
    without, left = (np.sum((y - least_squares(x, y)) ** 2) for x in (controls, np.hstack([controls, case.w])))
    ratio, df = (without / left - 1) * (rows - count) / count, rows - count
    low, high = (
        ncfdtrinc(count, df, chance, ratio) if ncfdtr(count, df, 0, ratio) > chance else 0.0
        for chance in (0.975, 0.025)
    )
    return low / (rows + low), high / (rows + high)
