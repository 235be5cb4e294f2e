"""Our reimplementation of Park and Sheikh (2011), from Leonardos et al.'s account of it.

Each frame leaves a link two directions. The method takes the sequence of them that a few cosines
represent best. The original searches by branch and bound; this one turns over whole stretches of
frames for as long as that helps.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.fft import idct

from estimators.monocular.lifter import Lifted, Lifter
from estimators.monocular.scene import Scene, intersect, unit
from kinefit.arrays import Array
from kinefit.errors import InputError

_WINDOW = 600  # frames that are solved together


@dataclass
class TrajectoryBasis(Lifter):
    """Lifts one link after another. It uses no initial pose and gives no standard errors.

    Attributes:
        rig: the camera and the links, as from `kinefit.rig.load_rig`.
        cutoff: the frequency, in Hz, of the fastest cosine.
    """

    _: KW_ONLY
    cutoff: float = 2.0

    def _lift(self, scene: Scene) -> tuple[Scene, Lifted]:
        self._require_positive("cutoff")
        joints = {name: root.position for name, root in scene.roots.items()}
        frames = np.arange(len(scene.times))
        windows = np.array_split(frames, -(-len(frames) // _WINDOW))
        for parent, child, length in scene.links:
            start = joints[parent]
            near, far = (unit(p - start) for p in intersect(_rays(scene, child), start, length))
            parts = [self._fit(near[own], far[own], scene.period) for own in windows]
            joints[child] = start + length * unit(np.concatenate(parts))
        return scene, Lifted(joints)

    def _fit(self, near: Array, far: Array, period: float) -> Array:
        frames = len(near)
        count = min(frames, 1 + round(2 * self.cutoff * frames * period))
        basis = idct(np.eye(frames, count), axis=0, norm="ortho")
        return basis @ (basis.T @ choose_directions(basis, near, far))


def choose_directions(basis: Array, near: Array, far: Array) -> Array:
    """(frames, 3) one of the two unit vectors in each frame, nearest to the span of `basis`."""
    found = [_descend(basis, near, far), _descend(basis, far, near)]
    return max(found, key=lambda directions: np.sum((basis.T @ directions) ** 2))


def _descend(basis: Array, taken: Array, other: Array) -> Array:
    """Swap the best stretch of frames until none raises the energy within the basis."""
    taken, other = taken.copy(), other.copy()
    while True:
        changes = (basis[:, :, None] * (other - taken)[:, None]).reshape(len(basis), -1)
        sums = np.insert(np.cumsum(changes, axis=0), 0, 0.0, axis=0)
        along, squares = 2 * sums @ (basis.T @ taken).ravel(), np.sum(sums**2, axis=1)
        gain = np.triu((squares + along) + (squares - along)[:, None] - 2 * sums @ sums.T, 1)
        if not gain.max() > 1e-7:
            return taken
        own = slice(*np.unravel_index(np.argmax(gain), gain.shape))
        taken[own], other[own] = other[own].copy(), taken[own].copy()


def _rays(scene: Scene, joint: str) -> Array:
    """The rays to a joint, straight through its gaps."""
    seen = scene.weight[joint] > 0
    if not seen.any():
        raise InputError(f"{joint!r} is never seen; take its link out of the rig")
    columns = [np.interp(scene.times, scene.times[seen], c[seen]) for c in scene.seen[joint].T]
    return scene.rays(np.column_stack(columns))
