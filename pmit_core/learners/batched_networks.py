"""Many small networks trained as one batched model, each with its own data and its own early stopping.

A small network's step is nearly all overhead, so a stack of them costs little more than one. The gradients
are written out, and all weights live in one matrix (a row a network), so that Adam is a single call.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
import torch
from torch import Tensor

from pmit_core.arrays import Floats, random_stream
from pmit_core.learners.base import Problem
from pmit_core.learners.torch_threads import one_thread

Layers = list[tuple[Tensor, Tensor]]
_MOST_CELLS = 40_000_000


@dataclass(frozen=True)
class Training:
    hidden: tuple[int, ...]
    learning_rate: float
    batch_size: int
    epochs: int
    stopping_rule: Callable[[Problem], tuple[int, float]]
    """A problem's patience, and the share by which an epoch must lower its watched error."""


@one_thread()
def train_together(settings: Training, problems: Sequence[Problem]) -> list[Floats]:
    """Each problem's predictions at x_new, from the epoch with the least error on its watched rows."""
    if not problems:
        return []
    together = max(1, _MOST_CELLS // max(problem.x.size for problem in problems))
    with torch.inference_mode():
        return [
            prediction
            for start in range(0, len(problems), together)
            for prediction in _train(settings, problems[start : start + together])
        ]


def initial_weights(sizes: list[int], rng: np.random.Generator) -> Floats:
    """Each layer's weights and then its biases, drawn as torch's `Linear` draws them.

    The last layer starts at zero, so a network that learns nothing predicts the mean.
    """
    parts = [rng.uniform(-1, 1, (inputs + 1) * outputs) / np.sqrt(inputs) for inputs, outputs in pairwise(sizes)]
    return np.concatenate([*parts[:-1], 0 * parts[-1]]).astype(np.float32)


def _train(settings: Training, problems: Sequence[Problem]) -> list[Floats]:
    parts = list(zip(*(problem.for_early_stopping() for problem in problems), strict=True))
    x, y, watched_x, watched_y = (_stack(part) for part in parts)
    counts = np.array([len(part) for part in parts[1]])
    watched = _stack([np.ones(len(part)) for part in parts[3]])
    sizes = [x.shape[2], *settings.hidden, 1]
    streams = [random_stream(problem.seed, 3) for problem in problems]
    weights = torch.from_numpy(np.stack([initial_weights(sizes, rng) for rng in streams]))
    momentum, scale = torch.zeros_like(weights), torch.zeros_like(weights)
    best, best_error = weights.clone(), (watched_y**2).sum(1).numpy()
    best_epoch, alive, step = np.zeros(len(problems), dtype=int), np.arange(len(problems)), 0
    steps = ceil(counts.max() / settings.batch_size)
    patience, least_gain = np.array([settings.stopping_rule(problem) for problem in problems], dtype=np.float32).T

    for epoch in range(1, settings.epochs + 1):
        gradient = torch.empty_like(weights)
        layers, gradients = _layers(weights, sizes), _layers(gradient, sizes)
        # Shorter data sets wrap around, so that every network takes the same number of full steps.
        orders = [np.resize(streams[i].permutation(counts[i]), steps * settings.batch_size) for i in alive]
        rows = torch.from_numpy(np.stack(orders) + alive[:, None] * x.shape[1])
        shuffled_x, shuffled_y = x.flatten(0, 1)[rows], y.flatten()[rows].unsqueeze(2)
        for batch in zip(*(part.split(settings.batch_size, 1) for part in (shuffled_x, shuffled_y)), strict=True):
            _backpropagate(layers, gradients, *batch)
            step += 1
            _adam(weights, gradient, momentum, scale, step, settings.learning_rate)

        misses = (_activations(layers, watched_x[alive])[-1].squeeze(2) - watched_y[alive]) * watched[alive]
        error = (misses**2).sum(1).numpy()
        better = error < best_error[alive] * (1 - least_gain[alive])
        best[alive[better]] = weights[torch.from_numpy(better)]
        best_error[alive[better]], best_epoch[alive[better]] = error[better], epoch
        going = epoch - best_epoch[alive] < patience[alive]
        if not going.any():
            break
        if not going.all():
            alive = alive[going]
            weights, momentum, scale = (state[torch.from_numpy(going)] for state in (weights, momentum, scale))

    outputs = _activations(_layers(best, sizes), _stack([problem.x_new for problem in problems]))[-1]
    return [output[: len(problem.x_new), 0].numpy() for output, problem in zip(outputs, problems, strict=True)]


def _stack(arrays: Sequence[Floats]) -> Tensor:
    """Arrays of differing shapes, padded with zeros into one tensor."""
    stacked = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)), dtype=np.float32)
    for slot, array in zip(stacked, arrays, strict=True):
        slot[tuple(map(slice, array.shape))] = array
    return torch.from_numpy(stacked)


def _layers(flat: Tensor, sizes: list[int]) -> Layers:
    """Views of each layer's weights and biases."""
    shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(sizes)]
    blocks = flat.split([inputs * outputs for inputs, outputs in shapes], dim=1)
    matrices = [block.unflatten(1, shape) for block, shape in zip(blocks, shapes, strict=True)]
    return [(matrix[:, :-1], matrix[:, -1:]) for matrix in matrices]


def _activations(layers: Layers, x: Tensor) -> list[Tensor]:
    activations = [x]
    for depth, (weight, bias) in enumerate(layers, start=1):
        output = torch.bmm(activations[-1], weight).add_(bias)
        activations.append(output if depth == len(layers) else output.relu_())
    return activations


def _backpropagate(layers: Layers, gradients: Layers, x: Tensor, y: Tensor) -> None:
    """Write the gradient of each network's mean squared error into `gradients`."""
    *inputs, output = _activations(layers, x)
    error = output.sub_(y).mul_(2 / y.shape[1])
    for depth in reversed(range(len(layers))):
        gradients[depth][0].copy_(torch.bmm(inputs[depth].mT, error))
        gradients[depth][1].copy_(error.sum(1, keepdim=True))
        if depth:
            error = torch.bmm(error, layers[depth][0].mT).mul_(inputs[depth].sign_())


def _adam(weights: Tensor, gradient: Tensor, momentum: Tensor, scale: Tensor, step: int, rate: float) -> None:
    momentum.lerp_(gradient, 0.1)
    scale.mul_(0.999).addcmul_(gradient, gradient, value=0.001)
    correction = (1 - 0.999**step) ** 0.5
    # The floor keeps dead units from sinking into denormal numbers, which are very slow.
    denominator = torch.sqrt(scale.clamp_min_(1e-30), out=gradient).add_(1e-8 * correction)
    weights.addcdiv_(momentum, denominator, value=-rate * correction / (1 - 0.9**step))
