"""Robust losses.

A loss takes squared errors, in standard deviations. It returns their costs, and the weights under
which plain least squares pulls just as hard.
"""

from collections.abc import Callable

import numpy as np

from kinefit.arrays import Array

Loss = Callable[[Array], tuple[Array, Array]]


def gaussian(squares: Array) -> tuple[Array, Array]:
    """Plain least squares."""
    return squares / 2, np.ones(squares.shape)


def student(tails: float, size: int) -> Loss:
    """Student's distribution with `tails` degrees of freedom, in `size` dimensions."""
    return lambda squares: (
        (tails + size) / 2 * np.log1p(squares / tails),
        (tails + size) / (tails + squares),
    )


def cauchy(scale: float) -> Loss:
    """Least squares for small errors. The weight halves at `scale` standard deviations."""
    return student(scale**2, 0)


def huber(scale: float) -> Loss:
    """Least squares up to `scale` standard deviations, and a constant pull beyond."""

    def loss(squares: Array) -> tuple[Array, Array]:
        weight = scale / np.maximum(np.sqrt(squares), scale)
        return weight * squares * (1 - weight / 2), weight

    return loss
