import numpy as np
import pytest
import torch

from forewarn.training import dense
from forewarn.training.dense import DenseRegression, Examples, fit_dense, random_network
from forewarn.training.levenberg_marquardt import LevenbergMarquardt


def examples(rows, seed, noise=0.0):
    generator = np.random.default_rng(seed)
    inputs = generator.uniform(-1, 1, (rows, 2))
    return Examples(inputs, inputs[:, :1] * inputs[:, 1:] + generator.normal(0, noise, (rows, 1)))


def start(layers=(2, 6, 1), activation="tanh"):
    return random_network(layers, activation, np.random.default_rng(0))


def test_the_optimiser_solves_rosenbrock_and_never_goes_uphill():
    point = torch.tensor([-1.2, 1.0], dtype=torch.float64)
    optimiser = LevenbergMarquardt([point])
    losses = [
        float(
            optimiser.step(
                lambda: torch.stack([10 * (point[1] - point[0] ** 2), 1 - point[0]]),
                lambda: torch.tensor([[-20 * point[0], 10], [-1, 0]], dtype=torch.float64),
            )
        )
        for _ in range(40)
    ]
    assert point.tolist() == pytest.approx([1, 1], abs=1e-9)
    assert losses == sorted(losses, reverse=True)


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_the_jacobian_equals_autograd(activation):
    generator = np.random.default_rng(1)
    data = Examples(*(generator.normal(size=(5, width)) for width in (3, 2, 2)))
    module = DenseRegression(start((3, 4, 3, 2), activation), data, data, 1, 1)
    rows = [
        torch.autograd.grad(residual, module.matrices, retain_graph=True)
        for residual in module.residuals(module.training_set)
    ]
    expected = torch.stack([torch.cat([part.flatten() for part in row]) for row in rows])
    torch.testing.assert_close(module.jacobian(), expected)


def test_levenberg_marquardt_learns_a_product():
    fit = fit_dense(start(), examples(200, 1), examples(50, 2), iterations=60)
    test = examples(200, 3)
    assert fit.optimiser == "levenberg-marquardt"
    assert np.abs(fit.network(test.inputs) - test.targets).max() < 1e-3


def test_adam_takes_over_where_the_jacobian_would_not_fit(monkeypatch):
    monkeypatch.setattr(dense, "_LARGEST_JACOBIAN", 100)
    fit = fit_dense(start(), examples(200, 1), examples(50, 2), iterations=20)
    test = examples(200, 3)
    assert fit.optimiser == "adam"
    assert np.abs(fit.network(test.inputs) - test.targets).mean() < 0.03


def test_early_stopping_keeps_the_best_weights():
    validation = examples(30, 2, noise=0.3)
    fit = fit_dense(start((2, 20, 1)), examples(30, 1, noise=0.3), validation, patience=5)
    assert len(fit.validation_loss) == fit.validation_loss.argmin() + 6
    kept = ((fit.network(validation.inputs) - validation.targets) ** 2).mean()
    assert kept == pytest.approx(fit.validation_loss.min())
