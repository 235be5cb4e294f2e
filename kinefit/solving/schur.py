"""Poses eliminated from the normal equations of frames that share constants.

The Hessian is an arrow: a block H for each pose, joined by C to the block D of the constants. What
is left for the constants is the Schur complement D - sum C' H^-1 C.

A coordinate meets only those above and below it in the tree, and parents come first. So H = L' L
has no fill if it is factored from the last coordinate to the first (Featherstone, 2005). Solving
with L then costs only the depth of each coordinate. Any other order is right too, but slower.
"""

import math
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.solving.factors import Normal

_SMALLEST_PIVOT = 1e-14  # relative to the diagonal; anything below is rounding error


class Arrow(NamedTuple):
    """The normal equations of poses and constants. Further axes may stand before each array."""

    pose_hessian: Array  # (frames, coordinates, coordinates) H; its lower triangle is enough
    coupling: Array  # (frames, coordinates, constants) C
    pose_gradient: Array  # (frames, coordinates)
    hessian: Array  # (constants, constants) D
    gradient: Array  # (constants,)

    @classmethod
    def of(cls, normal: Normal, count: int) -> "Arrow":
        """For states that hold `count` coordinates, and then the constants."""
        hessian, gradient, pose, rest = *normal[1::-1], slice(count), slice(count, None)
        shared = hessian[..., rest, rest].sum(axis=-3), gradient[..., rest].sum(axis=-2)
        return cls(hessian[..., pose, pose], hessian[..., pose, rest], gradient[..., pose], *shared)


class Schur:
    """The equations of the constants alone, with the way back to the poses.

    Attributes:
        information, gradient: of the constants, when every pose follows them.
    """

    def __init__(self, arrow: Arrow, diagonal: Array | float = 0.0) -> None:
        """`diagonal` is added to that of each H, as a prior or as damping."""
        count, self._frames = arrow.coupling.shape[-2], arrow.coupling.shape[:-2]
        factor = np.array(arrow.pose_hessian, order="C")
        np.einsum("...ii->...i", factor)[:] += diagonal
        right = np.concatenate([arrow.coupling, arrow.pose_gradient[..., None]], axis=-1)
        self._factor = factor.reshape(-1, count, count)
        self._right = np.ascontiguousarray(right).reshape(-1, *right.shape[-2:])
        _eliminate(self._factor, self._right, np.empty(count))
        rows = self._right.reshape(*self._frames[:-1], -1, right.shape[-1])
        taken = rows.swapaxes(-1, -2) @ rows
        self.information = arrow.hessian - taken[..., :-1, :-1]
        self.gradient = arrow.gradient - taken[..., :-1, -1]

    def pose_steps(self, change: Array) -> Array:
        """(frames, coordinates) the Gauss-Newton steps that go with a change of the constants."""
        weights = np.concatenate([change, np.ones((*change.shape[:-1], 1))], axis=-1)
        right = self._right.reshape(*self._frames, *self._right.shape[1:])
        return self._back(right @ weights[..., None, :, None])[..., 0]

    def response(self) -> Array:
        """(frames, coordinates, constants) -H^-1 C: how the best poses follow the constants."""
        return self._back(self._right[..., :-1])

    def _back(self, right: Array) -> Array:
        solved = np.negative(right, order="C").reshape(*self._factor.shape[:2], right.shape[-1])
        _substitute(self._factor, solved)
        return solved.reshape(*self._frames, *solved.shape[1:])


@kernel
def _eliminate(hessians: Array, rights: Array, floor: Array) -> None:
    """In place: each H becomes L, where H = L' L, and each right side Y becomes L'^-1 Y."""
    for k in range(len(hessians)):
        for i in range(len(floor)):
            floor[i] = _SMALLEST_PIVOT * hessians[k, i, i]
        for i in range(len(floor) - 1, -1, -1):
            own, side = hessians[k, i], rights[k, i]
            own[i] = math.sqrt(max(own[i], floor[i]))
            scale = 1.0 / own[i]
            for j in range(i):
                own[j] *= scale
            for j in range(len(side)):
                side[j] *= scale
            for above in range(i):
                weight = own[above]
                if weight != 0.0:
                    target, other = hessians[k, above], rights[k, above]
                    for j in range(above + 1):
                        target[j] -= weight * own[j]
                    for j in range(len(side)):
                        other[j] -= weight * side[j]


@kernel
def _substitute(factors: Array, rights: Array) -> None:
    """In place: each right side Y becomes L^-1 Y."""
    for k in range(len(factors)):
        for i in range(factors.shape[1]):
            own, side = factors[k, i], rights[k, i]
            for above in range(i):
                weight = own[above]
                if weight != 0.0:
                    other = rights[k, above]
                    for j in range(len(side)):
                        side[j] -= weight * other[j]
            for j in range(len(side)):
                side[j] /= own[i]
