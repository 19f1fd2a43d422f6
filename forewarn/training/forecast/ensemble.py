"""Training the forecaster's networks under Lightning: one for each fold, side by side."""

import hashlib
import math
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor
from torch.nn import functional

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.forecast.integer_network import LARGEST_SIGNAL, IntegerNetwork
from forewarn.models.forecast.network import LARGEST_LOG_SCALE
from forewarn.models.forecast.reach import KNEE
from forewarn.outputs import whole_file
from forewarn.progress import log, progress_bar
from forewarn.training.forecast.settings import ForecasterSettings
from forewarn.training.trainer import quiet_fit

_BATCH = 256
_TARGETS_IN_A_BATCH = 2**17  # rows × sides, which bounds a step's cost in a wide plant
_STEPS_IN_AN_EPOCH = (8, 64)
_CROSSING_WEIGHT = 10.0  # of the crossing's log loss, beside the reach's likelihood
# Student's t with 4 degrees of freedom, scaled to match the logistic but for its far tails.
_FREEDOM, _SQUARED_SCALE = 4, 2.2
_MOST_DIRECT_WEIGHTS = 2**17  # from inputs straight to outputs; beyond it there are none
_PATIENCE = 10  # epochs
_ROWS_TO_VALIDATE, _TARGETS_TO_VALIDATE = 4096, 2**19  # in each fold


@dataclass(frozen=True, eq=False)
class Lessons:
    """Rows come first. Reaches and limits are in units from the baseline, one for each side."""

    inputs: Floats
    reach: Floats  # NaN where unknown
    limit: Floats
    deviation: Floats  # (1, sides): one deviation of the tag, in those units
    weight: Floats
    fold: Ints
    learnable: Bools  # (folds, rows)


@dataclass(frozen=True)
class Schedule:
    settings: ForecasterSettings
    seed: int
    device: str
    on_epoch: Callable[[int, Mapping[str, float]], None] | None
    checkpoints: Path | None


def train_ensemble(
    lessons: Lessons, schedule: Schedule, start: IntegerNetwork | None
) -> IntegerNetwork:
    """The members at the epoch of least loss on the folds that each was not shown."""
    module = _Ensemble(lessons, schedule.settings, schedule.seed, start)
    file = (
        schedule.checkpoints
        and schedule.checkpoints / f"forecaster-{_fingerprint(module, lessons)}.pt"
    )
    if file and file.exists():
        module.resume(file)
    with progress_bar("Training the forecaster", schedule.settings.epochs, "epochs") as bar:
        bar.update(module.epoch)

        def after_epoch(metrics: Mapping[str, float]) -> None:
            if file:
                module.save(file)
            bar.update()
            if schedule.on_epoch:
                schedule.on_epoch(module.epoch - 1, metrics)

        module.after_epoch = after_epoch
        if not module.finished:
            quiet_fit(module, range(module.epoch * module.steps, module.all_steps), schedule.device)
    return module.network()


class _Ensemble(LightningModule):
    """Each step's randomness comes from the seed and the step's number, so resuming is exact."""

    def __init__(
        self,
        lessons: Lessons,
        settings: ForecasterSettings,
        seed: int,
        start: IntegerNetwork | None,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.settings, self.seed = settings, seed
        known = ~np.isnan(lessons.reach)
        for name, array in (
            ("inputs", lessons.inputs),
            ("reach", np.nan_to_num(lessons.reach)),
            ("limit", lessons.limit),
            ("deviation", lessons.deviation),
            ("weight", known * lessons.weight[:, None]),
        ):
            self.register_buffer(name, _tensor(array), persistent=False)
        self.pools = [np.flatnonzero(rows) for rows in lessons.learnable]
        held_out = [np.flatnonzero(lessons.fold == fold) for fold in range(len(self.pools))]
        self.batch = min(_BATCH, max(_TARGETS_IN_A_BATCH // known.shape[1], 16))
        count = min(
            _ROWS_TO_VALIDATE, _TARGETS_TO_VALIDATE // known.shape[1], max(map(len, held_out))
        )
        self.held_out = np.array([rows[np.arange(count) * len(rows) // count] for rows in held_out])
        self.steps = int(np.clip(len(self.pools[0]) // _BATCH, *_STEPS_IN_AN_EPOCH))
        self.all_steps = self.steps * settings.epochs
        sizes = (lessons.inputs.shape[1], settings.width, settings.width, 2 * known.shape[1])
        weights, biases = _first_layers(len(self.pools), sizes, seed, start)
        self.weights = torch.nn.ParameterList(map(_tensor, weights))
        self.biases = torch.nn.ParameterList(map(_tensor, biases))
        sides = known.shape[1] if sizes[0] * known.shape[1] <= _MOST_DIRECT_WEIGHTS else 0
        self.direct = torch.nn.Parameter(torch.zeros(len(self.pools), sizes[0], sides))
        self.losses: list[float] = []  # on held-out rows: at the start, then after each epoch
        self.best = self._copy()
        self.optimiser_state: dict[str, Any] | None = None
        self.after_epoch: Callable[[Mapping[str, float]], None]
        self.training_loss = 0.0

    @property
    def epoch(self) -> int:
        return max(len(self.losses) - 1, 0)

    @property
    def finished(self) -> bool:
        """Early where the networks only memorise: they keep doing worse than the baseline."""
        futile = self.epoch >= _PATIENCE and min(self.losses[-_PATIENCE:]) > self.losses[0]
        return futile or self.epoch == self.settings.epochs

    def configure_optimizers(self) -> torch.optim.Optimizer:
        groups = [
            {"params": [*self.weights, self.direct], "weight_decay": self.settings.weight_decay},
            {"params": list(self.biases), "weight_decay": 0.0},
        ]
        self.optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.99), fused=True)
        if self.optimiser_state:
            self.optimiser.load_state_dict(self.optimiser_state)
        return self.optimiser

    def on_train_start(self) -> None:
        if not self.losses:
            self._validate()  # The baseline alone stands, unless training improves on it.

    def training_step(self, step: int) -> None:
        generator = np.random.default_rng([self.seed, step])
        rows = np.array([generator.choice(pool, self.batch) for pool in self.pools])
        progress = (step + 0.5) / self.all_steps
        for group in self.optimiser.param_groups:
            group["lr"] = self.settings.learning_rate * min(10 * progress, (1 - progress) / 0.9)
        self.optimiser.zero_grad()
        loss = self._loss(rows, generator)
        self.manual_backward(loss)
        self.optimizers().step()
        self.training_loss += loss.item() / self.steps
        if (step + 1) % self.steps == 0:
            metrics = {"training_loss": self.training_loss, "validation_loss": self._validate()}
            self.training_loss, self.trainer.should_stop = 0.0, self.finished
            self.after_epoch(metrics)

    def network(self) -> IntegerNetwork:
        arrays = [np.ascontiguousarray(tensor.numpy().swapaxes(1, 2)) for tensor in self.best]
        return IntegerNetwork.nearest(
            arrays[: len(self.weights)], arrays[len(self.weights) : -1], arrays[-1]
        )

    def save(self, file: Path) -> None:
        state = {
            "parameters": self.state_dict(),
            "optimiser": self.optimiser.state_dict(),
            "losses": self.losses,
            "best": self.best,
        }
        with whole_file(file) as draft, draft.open("wb") as stream:
            torch.save(state, stream)

    def resume(self, file: Path) -> None:
        try:
            state = torch.load(file, map_location="cpu", weights_only=True)
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
            log.warning("%s is damaged, so the forecaster's training starts afresh.", file)
            return
        self.load_state_dict(state["parameters"])
        self.optimiser_state = state["optimiser"]
        self.losses, self.best = state["losses"], state["best"]
        log.info("Resuming the forecaster's training after epoch %d.", self.epoch)

    def _loss(self, rows: Ints, generator: np.random.Generator | None) -> Tensor:
        """On (members, rows). A generator brings the noise that only training has."""
        index = torch.as_tensor(rows, device=self.device)
        inputs, reach, limit, weight = (
            functional.embedding(index, table)
            for table in (self.inputs, self.reach, self.limit, self.weight)
        )
        if generator:
            # Limits that wander teach from near misses too, which are commoner than crossings.
            shift = _tensor(generator.standard_normal((*rows.shape, 1))).to(self.device)
            limit = limit + shift * self.deviation
        location, log_scale = self._predict(inputs, generator)
        precision = torch.exp(-log_scale)
        squared = ((_compress(reach) - location) * precision).square() / _SQUARED_SCALE
        likelihood = log_scale + (_FREEDOM + 1) / 2 * torch.log1p(squared / _FREEDOM)
        wrong_way = (_compress(limit) - location) * precision * (2 * (reach > limit) - 1)
        return ((likelihood + _CROSSING_WEIGHT * functional.softplus(wrong_way)) * weight).mean()

    def _predict(
        self, inputs: Tensor, generator: np.random.Generator | None
    ) -> tuple[Tensor, Tensor]:
        signal = inputs = self._dropout(inputs, generator)
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            if layer:
                signal = self._dropout(functional.hardtanh(signal, 0, LARGEST_SIGNAL), generator)
            signal = torch.baddbmm(bias, signal, weight)
        location, log_scale = signal.chunk(2, dim=-1)
        if self.direct.numel():
            location = torch.baddbmm(location, inputs, self.direct)
        return location, log_scale.clamp(-LARGEST_LOG_SCALE, LARGEST_LOG_SCALE)

    def _dropout(self, signal: Tensor, generator: np.random.Generator | None) -> Tensor:
        if generator is None:
            return signal
        kept = generator.random(tuple(signal.shape[1:]), np.float32) >= self.settings.dropout
        return signal * (_tensor(kept).to(self.device) / (1 - self.settings.dropout))

    @torch.no_grad()
    def _validate(self) -> float:
        loss = self._loss(self.held_out, None).item()
        if loss < min(self.losses, default=math.inf):
            self.best = self._copy()
        self.losses.append(loss)
        return loss

    def _copy(self) -> list[Tensor]:
        return [
            tensor.detach().cpu().clone() for tensor in (*self.weights, *self.biases, self.direct)
        ]


def _compress(surprise: Tensor) -> Tensor:
    return KNEE * torch.asinh(surprise / KNEE)


def _first_layers(
    members: int, sizes: tuple[int, ...], seed: int, start: IntegerNetwork | None
) -> tuple[list[Floats], list[Floats]]:
    """The output layer starts at zero, which is the baseline's forecast."""
    generator = np.random.default_rng(seed)
    weights: list[Floats] = [
        generator.normal(0, (2 * size) ** -0.5, (members, size, units))
        for size, units in pairwise(sizes)
    ]
    biases: list[Floats] = [np.zeros((members, 1, units)) for units in sizes[1:]]
    weights[-1] *= 0
    if start:
        weights[:-1] = [weight.swapaxes(1, 2) for weight in start.weights[:-1]]
        biases[:-1] = [bias.swapaxes(1, 2) for bias in start.biases[:-1]]
    return weights, biases


def _fingerprint(module: _Ensemble, lessons: Lessons) -> str:
    """A checkpoint serves only the run that it came from."""
    digest = hashlib.sha256(repr((module.settings, module.seed)).encode())
    arrays = [getattr(lessons, field.name) for field in fields(lessons)]
    for array in (*arrays, *(tensor.numpy() for tensor in module.best)):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]


def _tensor(array: Floats | Bools) -> Tensor:
    return torch.from_numpy(np.array(array, np.float32, order="C"))
