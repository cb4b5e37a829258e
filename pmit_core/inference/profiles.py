"""Partial dependence: how the predicted mean moves with W's leading columns, all else as observed."""

from dataclasses import dataclass

import numpy as np

from pmit_core.arrays import Floats, random_stream, standardise
from pmit_core.inference.sample import Method, Roles, Sample, pose, solve
from pmit_core.learners.screening import distance_correlations

_SHOWN = 3
_GRID = 15
_BACKGROUND_CELLS = 200_000


@dataclass(frozen=True)
class Variable:
    """A table column's place in a sample: one column for a number, one a level for a category."""

    name: str
    columns: tuple[int, ...]
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Profile:
    variable: str
    levels: tuple[str, ...]
    """Empty for a number, whose grid is `values`."""
    values: np.ndarray
    means: np.ndarray


def leading_variables(sample: Sample, variables: tuple[Variable, ...], control_errors: Floats) -> list[Variable]:
    """Those with the highest distance correlation with what Z leaves unexplained."""
    if len(variables) == 1:
        return list(variables)
    columns = [column for variable in variables for column in variable.columns]
    scores = dict(
        zip(
            columns,
            distance_correlations(standardise(sample.x[:, columns], len(sample.y)), control_errors),
            strict=True,
        )
    )
    return sorted(variables, key=lambda variable: -max(scores[column] for column in variable.columns))[:_SHOWN]


def fit_profiles(
    sample: Sample, roles: Roles, method: Method, variables: tuple[Variable, ...], control_errors: np.ndarray
) -> list[Profile]:
    count = int(np.clip(_BACKGROUND_CELLS // sample.x.shape[1], 10, 300))
    background = sample.x[random_stream(method.seed, 60).permutation(len(sample.y))[:count]]
    leading = leading_variables(sample, variables, control_errors)
    grids = [_grid(sample, variable) for variable in leading]
    blocks = [sample.x]
    for variable, grid in zip(leading, grids, strict=True):
        for point in grid:
            blocks.append(background.copy())
            blocks[-1][:, variable.columns] = point
    x = standardise(np.vstack(blocks)[:, roles.both], len(sample.y))
    [fit] = solve(method.learner, [pose(x, sample.y, seed=method.seed, clusters=sample.clusters)])
    means = np.split(fit.new.reshape(-1, len(background)).mean(axis=1), np.cumsum([len(grid) for grid in grids])[:-1])
    return [
        Profile(variable.name, variable.levels, grid[:, 0], mean)
        for variable, grid, mean in zip(leading, grids, means, strict=True)
    ]


def _grid(sample: Sample, variable: Variable) -> Floats:
    if variable.levels:
        return np.eye(len(variable.levels))[:, -len(variable.columns) :]
    quantiles = np.nanquantile(sample.x[:, variable.columns[0]], np.linspace(0.02, 0.98, _GRID), method="nearest")
    return np.unique(quantiles)[:, None]
