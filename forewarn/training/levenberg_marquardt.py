"""Levenberg-Marquardt with geodesic acceleration, as a torch optimiser."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor

_LEAST_DAMPING = 1e-15
_GREATEST_DAMPING = 1e10
# The curvature of the residuals is measured this far along the step.
_PROBE = 0.1
# A larger second-order term, relative to the step, means that the step is too long to trust.
_GREATEST_ACCELERATION = 0.75


class LevenbergMarquardt(torch.optim.Optimizer):
    """Minimises a sum of squared residuals. Each step lowers it, or sets `converged`.

    The Gauss-Newton step is bent along the curvature of the residuals (geodesic acceleration,
    after Transtrum and Sethna), which follows the narrow valleys of a network's loss in
    fewer steps.
    """

    def __init__(self, parameters: Iterable[Tensor], damping: float = 1.0) -> None:
        super().__init__(parameters, {"damping": damping})
        if len(self.param_groups) != 1:
            raise ValueError("Levenberg-Marquardt moves all its parameters as one group.")

    @property
    def converged(self) -> bool:
        return self.param_groups[0]["damping"] > _GREATEST_DAMPING

    @torch.no_grad()
    def step(self, closure: Callable[[], Tensor], jacobian: Callable[[], Tensor]) -> Tensor:
        """Take one step, and return the sum of squares after it.

        `closure` gives the vector of residuals at the current parameters. `jacobian` gives its
        derivatives, with a column for each element of the flattened parameters.
        """
        group = self.param_groups[0]
        start = torch.cat([parameter.reshape(-1) for parameter in group["params"]])
        residuals, derivatives = closure(), jacobian()
        loss = residuals @ residuals
        system = _NormalEquations(derivatives)
        while not self.converged:
            if system.factorise(group["damping"]):
                velocity = system.solve(residuals)
                self._move_to(start + _PROBE * velocity)
                bend = 2 / _PROBE * ((closure() - residuals) / _PROBE - derivatives @ velocity)
                acceleration = system.solve(bend)
                if acceleration.norm() <= _GREATEST_ACCELERATION * velocity.norm():
                    self._move_to(start + velocity + acceleration / 2)
                    trial = closure()
                    if trial @ trial < loss:
                        group["damping"] = max(group["damping"] / 3, _LEAST_DAMPING)
                        return trial @ trial
            group["damping"] *= 4
        self._move_to(start)
        return loss

    def _move_to(self, point: Tensor) -> None:
        parameters = self.param_groups[0]["params"]
        parts = point.split([parameter.numel() for parameter in parameters])
        for parameter, part in zip(parameters, parts, strict=True):
            parameter.copy_(part.view_as(parameter))


class _NormalEquations:
    """Solves (JᵀJ + damping I) step = −Jᵀ residuals, through the smaller of JᵀJ and JJᵀ."""

    def __init__(self, jacobian: Tensor) -> None:
        self.jacobian = jacobian
        self.wide = jacobian.shape[0] < jacobian.shape[1]
        self.gram = jacobian @ jacobian.T if self.wide else jacobian.T @ jacobian

    def factorise(self, damping: float) -> bool:
        """False where rounding leaves the damped matrix without a Cholesky factor."""
        damped = self.gram.clone()
        damped.diagonal().add_(damping)
        self.factor, failure = torch.linalg.cholesky_ex(damped)
        return not failure

    def solve(self, residuals: Tensor) -> Tensor:
        if self.wide:
            return -(self.jacobian.T @ self._divide(residuals))
        return -self._divide(self.jacobian.T @ residuals)

    def _divide(self, vector: Tensor) -> Tensor:
        half = torch.linalg.solve_triangular(self.factor, vector[:, None], upper=False)
        return torch.linalg.solve_triangular(self.factor.T, half, upper=True)[:, 0]
