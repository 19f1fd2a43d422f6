"""Least-squares fitting of a dense network under Lightning, with early stopping."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from forewarn.arrays import Bools, Floats
from forewarn.models.dense import Activation, DenseNetwork
from forewarn.training.levenberg_marquardt import LevenbergMarquardt
from forewarn.training.trainer import quiet_fit

Optimiser: TypeAlias = Literal["levenberg-marquardt", "adam"]

# A Jacobian of 256 MB, and normal equations that factorise in a fraction of a second.
_LARGEST_JACOBIAN = 2**25
_LARGEST_SYSTEM = 3000
_ADAM_RATE = 0.01
_ADAM_BATCH = 256
_ADAM_BATCHES = 50  # in each iteration


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: Floats  # (rows, inputs), scaled to about unit variance
    targets: Floats  # (rows, outputs)
    weights: Floats | None = None  # (rows, outputs): each error is multiplied by its weight

    @property
    def error_weights(self) -> Floats:
        return np.ones_like(self.targets) if self.weights is None else self.weights

    def __getitem__(self, rows: Bools) -> "Examples":
        return Examples(self.inputs[rows], self.targets[rows], self.error_weights[rows])


@dataclass(frozen=True, eq=False)
class DenseFit:
    network: DenseNetwork  # at the iteration of least validation loss
    optimiser: Optimiser
    training_loss: Floats  # the mean squared error at the start, then after each iteration
    validation_loss: Floats


def random_network(
    layers: Sequence[int], activation: Activation, generator: np.random.Generator
) -> DenseNetwork:
    """A starting point whose hidden units are unsaturated on standardised inputs."""
    weights = [generator.normal(0, size**-0.5, (size, units)) for size, units in pairwise(layers)]
    biases = [generator.normal(0, 0.5, units) for units in layers[1:]]
    return DenseNetwork(tuple(weights), tuple(biases), activation)


def fit_dense(
    start: DenseNetwork,
    training: Examples,
    validation: Examples,
    *,
    iterations: int = 1000,
    patience: int = 10,
    device: str = "cpu",
) -> DenseFit:
    """Fit until `patience` iterations in a row fail to improve on the best validation loss.

    The optimiser is Levenberg-Marquardt, or Adam where the Jacobian would be too large.
    """
    module = DenseRegression(start, training, validation, iterations, patience)
    quiet_fit(module, range(iterations), device)
    return module.result()


class DenseRegression(LightningModule):
    """One training step is one iteration of the optimiser, and one look at the validation set."""

    def __init__(
        self,
        start: DenseNetwork,
        training: Examples,
        validation: Examples,
        iterations: int,
        patience: int,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.activation = start.activation
        self.iterations, self.patience = iterations, patience
        self.training_set, self.validation_set = _Tensors(training), _Tensors(validation)
        # Each layer's biases are the last row of its matrix.
        self.matrices = tuple(
            torch.nn.Parameter(torch.tensor(np.vstack(layer), dtype=torch.float64))
            for layer in zip(start.weights, start.biases, strict=True)
        )
        self.registered = torch.nn.ParameterList(self.matrices)
        rows, columns = training.targets.size, sum(matrix.numel() for matrix in self.matrices)
        fits = rows * columns <= _LARGEST_JACOBIAN and min(rows, columns) <= _LARGEST_SYSTEM
        self.method: Optimiser = "levenberg-marquardt" if fits else "adam"
        self.batch_order = torch.Generator().manual_seed(0)
        self.history: list[tuple[float, float]] = []
        self.best_iteration = 0
        self.best: list[Tensor] = []

    def configure_optimizers(self) -> torch.optim.Optimizer:
        if self.method == "adam":
            return torch.optim.Adam(self.matrices, _ADAM_RATE)
        return LevenbergMarquardt(self.matrices)

    def on_train_start(self) -> None:
        self._record()

    def training_step(self, iteration: int) -> None:
        optimiser = self.optimizers()
        if self.method == "adam":
            self._adam_steps(optimiser, iteration)
        else:
            optimiser.step(lambda: self.residuals(self.training_set), jacobian=self.jacobian)
            self.trainer.should_stop = optimiser.optimizer.converged
        self._record()
        if len(self.history) - 1 - self.best_iteration >= self.patience:
            self.trainer.should_stop = True

    def result(self) -> DenseFit:
        matrices = [matrix.cpu().numpy() for matrix in self.best]
        weights, biases = tuple(m[:-1] for m in matrices), tuple(m[-1] for m in matrices)
        training_loss, validation_loss = np.array(self.history).T
        network = DenseNetwork(weights, biases, self.activation)
        return DenseFit(network, self.method, training_loss, validation_loss)

    def residuals(self, examples: "_Tensors", rows: Tensor | slice = slice(None)) -> Tensor:
        outputs = self._signals(examples.inputs[rows])[-1]
        return ((outputs - examples.targets[rows]) * examples.weights[rows]).reshape(-1)

    def jacobian(self) -> Tensor:
        """Of the training residuals. Back-propagating all rows at once is faster than autograd."""
        signals = self._signals(self.training_set.inputs)
        slopes = torch.diag_embed(self.training_set.weights)  # (rows, outputs, units)
        blocks = []
        for layer in reversed(range(len(self.matrices))):
            signal = signals[layer]
            blocks += [slopes, (signal[:, None, :, None] * slopes[:, :, None, :]).flatten(2)]
            if layer:
                gain = 1 - signal**2 if self.activation == "tanh" else signal * (1 - signal)
                slopes = (slopes @ self.matrices[layer][:-1].T) * gain[:, None, :]
        return torch.cat(blocks[::-1], dim=2).flatten(0, 1)

    def _signals(self, inputs: Tensor) -> list[Tensor]:
        signals = [inputs]
        for matrix in self.matrices:
            total = torch.addmm(matrix[-1], signals[-1], matrix[:-1])
            if matrix is not self.matrices[-1]:
                total = total.tanh() if self.activation == "tanh" else total.sigmoid()
            signals.append(total)
        return signals

    def _adam_steps(self, optimiser: torch.optim.Optimizer, iteration: int) -> None:
        cosine = (1 + math.cos(math.pi * iteration / self.iterations)) / 2
        optimiser.param_groups[0]["lr"] = _ADAM_RATE * cosine
        shape = (_ADAM_BATCHES, _ADAM_BATCH)
        batches = torch.randint(len(self.training_set.inputs), shape, generator=self.batch_order)
        for rows in batches.to(self.device):
            optimiser.zero_grad()
            self.manual_backward(self.residuals(self.training_set, rows).square().mean())
            optimiser.step()

    @torch.no_grad()
    def _record(self) -> None:
        training = float(self.residuals(self.training_set).square().mean())
        validation = float(self.residuals(self.validation_set).square().mean())
        if not self.history or validation < self.history[self.best_iteration][1]:
            self.best_iteration = len(self.history)
            self.best = [matrix.detach().clone() for matrix in self.matrices]
        self.history.append((training, validation))


class _Tensors(torch.nn.Module):
    """Examples as buffers, which Lightning moves to the device."""

    def __init__(self, examples: Examples) -> None:
        super().__init__()
        weights = examples.error_weights
        arrays = {"inputs": examples.inputs, "targets": examples.targets, "weights": weights}
        for name, array in arrays.items():
            self.register_buffer(name, torch.tensor(array, dtype=torch.float64))
