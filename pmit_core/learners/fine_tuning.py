"""Training all of ResNet-18. Importing this module loads torch."""

from collections.abc import Callable

import numpy as np
import torch
from torch import nn

from pmit_core.arrays import Floats, random_stream
from pmit_core.learners.base import Problem
from pmit_core.learners.resnet import device, normalise, pretrained
from pmit_core.learners.torch_threads import one_thread
from pmit_core.learners.weights import Weights

_BATCH = 50
_HIDDEN = 50


@one_thread()
def fine_tune(
    problem: Problem, images: Callable[[np.ndarray], np.ndarray], weights: Weights, epochs: int, patience: int
) -> Floats:
    """The predictions at x_new from the epoch with the least error on the watched rows. `images` reshapes rows of x."""
    x, y, watched_x, watched_y = problem.for_early_stopping()
    rng, where = random_stream(problem.seed, 4), device()
    body, head = pretrained(weights), _head(rng)
    # Batch normalisation keeps its pretrained statistics: on a few batches, new ones lag and the error jumps about.
    model = nn.Sequential(body, head).to(where).eval()
    # The paper's rate, 0.003, would wipe out what the body has learned.
    optimiser = torch.optim.Adam([{"params": body.parameters(), "lr": 3e-5}, {"params": head.parameters(), "lr": 1e-3}])

    def outputs(rows: np.ndarray) -> torch.Tensor:
        return model(normalise(images(rows)).to(where))[:, 0]

    @torch.no_grad()
    def predict(rows: np.ndarray) -> Floats:
        batches = [outputs(rows[start : start + _BATCH]).cpu().numpy() for start in range(0, len(rows), _BATCH)]
        return np.concatenate([np.zeros(0), *batches])

    best: Floats = np.zeros(len(problem.x_new))
    best_error, best_epoch = np.mean(watched_y**2), 0
    for epoch in range(1, epochs + 1):
        for batch in np.array_split(rng.permutation(len(y)), max(1, round(len(y) / _BATCH))):
            optimiser.zero_grad()
            nn.functional.mse_loss(outputs(x[batch]), torch.from_numpy(y[batch]).to(where)).backward()
            optimiser.step()
        if (error := np.mean((predict(watched_x) - watched_y) ** 2)) < best_error:
            best, best_error, best_epoch = predict(problem.x_new), error, epoch
        elif epoch - best_epoch >= patience:
            break
    return best


def _head(rng: np.random.Generator) -> nn.Module:
    head = nn.Sequential(nn.Linear(512, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, 1))
    for parameter in head.parameters():  # drawn from our own stream: torch's is shared by the whole process
        parameter.data = torch.from_numpy(rng.uniform(-0.04, 0.04, parameter.shape).astype(np.float32))
    return head
