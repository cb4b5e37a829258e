"""Our learners as plain loops, to which the tests hold the fast paths."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from pmit_core.arrays import Floats, random_stream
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
