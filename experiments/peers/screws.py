"""The Gauss-Newton step of the plain loops, from a library's screw for each coordinate.

One product gives the whole Jacobian, which is quicker than asking the library marker by marker.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dposv

from experiments.peers.links import Link
from kinefit.arrays import Array

_DAMPING = 1e-8


class Stepper:
    """For the links' markers, with six coordinates at the root and three at each other link."""

    def __init__(self, links: Sequence[Link]) -> None:
        count = 3 + 3 * len(links)
        above: dict[str | None, Array] = {None: np.arange(count) < 3}
        for i, link in enumerate(links):
            above[link.name] = above[link.parent] | (np.arange(count) // 3 == i + 1)
        moves = [above[link.name] for link in links for _ in link.markers]
        self._moves = np.repeat(moves, 3, axis=0).astype(float)
        self._levers = np.tile(np.eye(3, 6, 3), (len(moves), 1, 1))  # a twist's effect on a point
        self._cross = np.cross(np.eye(3)[None], np.eye(3)[:, None]).swapaxes(1, 2).reshape(3, 9)
        self._damping = _DAMPING * np.eye(count)

    def __call__(self, screws: Array, points: Array, misses: Array) -> Array:
        """`screws` is (6, coordinates), angular part first, about the origin of `points`."""
        self._levers[:, :, :3] = (points @ self._cross).reshape(-1, 3, 3)
        jacobian = self._levers.reshape(-1, 6) @ screws
        jacobian *= self._moves
        return dposv(jacobian.T @ jacobian + self._damping, misses.ravel() @ jacobian)[1]
