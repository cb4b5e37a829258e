"""The usual ways to do the same work, for the benchmarks to be measured against."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np

from pmit_core.analysis.evidence.resampling import shuffled_pmit
from pmit_core.arrays import Floats, random_stream
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.inference.pmit.split_ratio import CANDIDATES
from pmit_core.learners.base import Problem
from pmit_core.learners.boosting import XGBoost
from pmit_core.learners.network import Network


@dataclass(frozen=True)
class RegressorLoop(XGBoost):
    """One `XGBRegressor` after another, with the same settings and stopping rows."""

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from xgboost import XGBRegressor

        predictions = []
        for problem in problems:
            x, y, watched_x, watched_y = problem.for_early_stopping()
            model = XGBRegressor(
                n_estimators=self.rounds, early_stopping_rounds=self.patience, **self.parameters(problem)
            )
            predictions.append(model.fit(x, y, eval_set=[(watched_x, watched_y)], verbose=False).predict(problem.x_new))
        return predictions


@dataclass(frozen=True)
class SequentialLoop(Network):
    """One `nn.Sequential` after another, from the same weights and on the same batches, so for the same epochs."""

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        return [self._train(problem) for problem in problems]

    def _train(self, problem: Problem) -> Floats:
        import torch
        from torch import nn

        from pmit_core.learners.batched_networks import initial_weights

        x, y, watched_x, watched_y = map(torch.from_numpy, problem.for_early_stopping())
        sizes, rng = [x.shape[1], *[self.width] * self.layers, 1], random_stream(problem.seed, 3)
        weights, modules = torch.from_numpy(initial_weights(sizes, rng)), []
        for inputs, outputs in pairwise(sizes):
            block, weights = weights[: (inputs + 1) * outputs].view(-1, outputs), weights[(inputs + 1) * outputs :]
            layer = nn.Linear(inputs, outputs)
            layer.weight.data, layer.bias.data = block[:-1].T.clone(), block[-1].clone()
            modules += [layer, nn.ReLU()]
        model = nn.Sequential(*modules[:-1], nn.Flatten(0))
        optimiser = torch.optim.Adam(model.parameters(), self.learning_rate)
        best, best_error, best_epoch = deepcopy(model.state_dict()), float(torch.mean(watched_y**2)), 0
        patience, least_gain = self.stopping_rule(problem)
        for epoch in range(1, self.epochs + 1):
            order = np.resize(rng.permutation(len(y)), ceil(len(y) / self.batch_size) * self.batch_size)
            for batch in torch.from_numpy(order).split(self.batch_size):
                optimiser.zero_grad()
                nn.functional.mse_loss(model(x[batch]), y[batch]).backward()
                optimiser.step()
            with torch.no_grad():
                error = float(nn.functional.mse_loss(model(watched_x), watched_y))
            if error < best_error * (1 - least_gain):
                best, best_error, best_epoch = deepcopy(model.state_dict()), error, epoch
            elif epoch - best_epoch >= patience:
                break
        model.load_state_dict(best)
        return model(torch.from_numpy(problem.x_new)).detach().numpy()


def algorithm_two(design: Design, method: Method, permutations: int = 200, alpha: float = 0.05) -> float:
    """The adaptive ξ as the paper writes it: every shuffle of every candidate, one after another."""
    for xi in CANDIDATES:
        shuffles = (shuffled_pmit(design, replace(method, xi=xi, splits=1), (n,)) for n in range(permutations))
        if np.mean([pmit.pvalue(1) <= alpha for [pmit] in shuffles]) <= alpha:
            break
    return xi


def pcm_forests(y: Floats, w: Floats, z: Floats) -> None:
    """The fits of a six-split PCM: 12 default random forests on X and 18 on Z, each on half of the rows."""
    from sklearn.ensemble import RandomForestRegressor

    rng, x = np.random.default_rng(0), np.hstack([z, w])
    for columns in [x] * 12 + [z] * 18:
        half, other = np.array_split(rng.permutation(len(y)), 2)
        RandomForestRegressor().fit(columns[half], y[half]).predict(columns[other])
