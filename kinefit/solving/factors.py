"""The terms of a cost, and the normal equations of their sum.

Arrays begin with an axis of frames. Further axes may stand before it, for problems that are solved
side by side, unless a factor links frames.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, Protocol

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.solving.banded import derivative, roughness
from kinefit.solving.losses import Loss, gaussian

LIMIT_STD = 0.04  # radians past a joint's limit that cost as much as one standard deviation


@dataclass
class Factor:
    """Residuals that should be small.

    Attributes:
        residual: (frames, samples, size). The loss judges each sample as a whole.
        jacobian: gives their derivatives, (frames, samples, size, states), when they are needed.
            None if sample i is state i less a constant. Factors that are given the same function
            share one product of matrices.
        precision: (frames, samples), one over the variance; 0 for a missing sample.
        share: (frames,) what each frame is worth, as a factor on its cost.
        stencil: (frames - width + 1, width) weights, as from `banded.differences`. With them it
            is the residual's rate of change that should be small, and `precision` has their rows.
    """

    residual: Array
    jacobian: Callable[[], Array] | None
    precision: Array | float = 1.0
    loss: Loss = gaussian
    share: Array | float = 1.0
    stencil: Array | None = None

    @cached_property
    def _judged(self) -> tuple[Array, Array, Array]:
        errors = self.residual if self.stencil is None else derivative(self.stencil, self.residual)
        return errors, *self.loss(self.precision * np.einsum("...a,...a->...", errors, errors))

    def cost(self) -> Array:
        """(frames,). A term that links frames counts for the last of them."""
        cost = self.share * self._judged[1].sum(axis=-1)
        return cost if self.stencil is None else np.pad(cost, (len(self.residual) - len(cost), 0))

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient by the residual, and (lags, frames, samples) weights between frames."""
        errors, _, weight = self._judged
        weight = weight * self.precision * np.asarray(self.share)[..., None]
        if self.stencil is None:
            return weight[..., None] * errors, weight[None]
        pull, force = np.zeros(self.residual.shape), weight[..., None] * errors
        for i, column in enumerate(self.stencil.T):
            pull[i : i + len(force)] += column[:, None, None] * force
        return pull, roughness(self.stencil, weight, len(pull))


class Density(Protocol):
    """A distribution of (frames, size) values."""

    def cost(self, values: Array, /) -> Array:
        """(frames,) minus the log density."""

    def derivatives(self, values: Array, /) -> tuple[Array, Array]:
        """The cost's gradient, and a positive semi-definite stand-in for its Hessian."""


class Prior(NamedTuple):
    """A factor that is no sum of squares: values, their (frames, size, states) Jacobian, and the
    density that they should have."""

    values: Array
    jacobian: Callable[[], Array]
    density: Density
    share: Array | float = 1.0

    def cost(self) -> Array:
        return self.share * self.density.cost(self.values)


Factors = Sequence[Factor | Prior]


def limit_factor(
    poses: Array,
    low: Array,
    high: Array,
    share: Array | float = 1.0,
    jacobian: Callable[[], Array] | None = None,
) -> Factor:
    """The cost of (frames, coordinates) beyond their limits."""
    excess = poses - np.clip(poses, low, high)
    return Factor(excess[..., None], jacobian, (excess != 0) / LIMIT_STD**2, share=share)


def total_cost(factors: Factors) -> Array:
    """(frames,) the sum of the factors' costs."""
    return np.sum([factor.cost() for factor in factors], axis=0)


class Normal(NamedTuple):
    """The exact gradient, and the Hessian of iteratively reweighted least squares.

    `links` and `diagonal_links` join each frame with the one that is so many frames later.
    """

    gradient: Array  # (frames, states)
    hessian: Array  # (frames, states, states)
    links: dict[int, Array]  # (frames - lag, states, states)
    diagonal_links: dict[int, Array]  # (frames - lag, states)


def linearise(factors: Factors, states: int) -> Normal:
    """The normal equations of the factors' sum, for this many states in a frame."""
    frames = factors[0].cost().shape
    normal = Normal(np.zeros((*frames, states)), np.zeros((*frames, states, states)), {}, {})
    groups: dict[Callable[[], Array] | None, list[Factor]] = {}
    for factor in factors:
        if isinstance(factor, Factor):
            groups.setdefault(factor.jacobian, []).append(factor)
        else:
            (gradient, hessian), slopes = (
                factor.density.derivatives(factor.values),
                factor.jacobian(),
            )
            share = np.asarray(factor.share)[..., None]
            normal.gradient[:] += ((share * gradient)[..., None, :] @ slopes)[..., 0, :]
            normal.hessian[:] += slopes.swapaxes(-1, -2) @ (share[..., None] * hessian @ slopes)
    for jacobian, own in groups.items():
        pulls, bands = zip(*(factor.derivatives() for factor in own), strict=True)
        if jacobian is None:
            for pull, band in zip(pulls, bands, strict=True):
                _add_diagonal(normal, pull[..., 0], band)
        else:
            lags = range(max(map(len, bands)))
            weights = [reduce(np.add, [x[lag] for x in bands if lag < len(x)]) for lag in lags]
            _add_sparse(normal, jacobian(), reduce(np.add, pulls), weights)
    return normal


def _add_diagonal(normal: Normal, pull: Array, weights: Array) -> None:
    normal.gradient[..., : pull.shape[-1]] += pull
    np.einsum("...ii->...i", normal.hessian)[..., : pull.shape[-1]] += weights[0]
    for lag, weight in enumerate(weights[1:], 1):
        normal.diagonal_links[lag] = normal.diagonal_links.get(lag, 0.0) + weight[:-lag]


def _add_sparse(normal: Normal, jacobian: Array, pull: Array, weights: Sequence[Array]) -> None:
    states, count = jacobian.shape[-1], math.prod(pull.shape[:-2])
    rows = np.ascontiguousarray(jacobian).reshape(count, *pull.shape[-2:], states)
    normal.gradient[:] += np.einsum("...sa,...sai->...i", pull, jacobian)
    for lag, weight in enumerate(weights):
        total = normal.hessian.reshape(count, states, states)
        if lag:
            total = normal.links.setdefault(lag, np.zeros_like(total[lag:]))
        _add_products(rows, np.ascontiguousarray(weight).reshape(rows.shape[:2]), rows[lag:], total)


@kernel
def _add_products(left: Array, weight: Array, right: Array, total: Array) -> None:
    """total += left' weight right, over the few states that move each row."""
    for k in range(len(total)):
        for s in range(left.shape[1]):
            for a in range(left.shape[2] if weight[k, s] else 0):
                for i in range(left.shape[3]):
                    factor = weight[k, s] * left[k, s, a, i]
                    if factor != 0.0:
                        for j in range(left.shape[3]):
                            total[k, i, j] += factor * right[k, s, a, j]
