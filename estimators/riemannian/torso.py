"""What the roots say of the body that carries the limbs. It uses their places, not their names."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.horn import align
from estimators.monocular.scene import Scene, unit
from kinefit.arrays import Array


class Torso(NamedTuple):
    """The body through the roots.

    Attributes:
        rotation: (frames, 3, 3); None unless the roots span a plane.
        outward: root -> (frames, 3) its direction from the nearest other root with a limb.
        twins: root -> the one across the body, where each is the other's nearest.
    """

    rotation: Array | None
    outward: Mapping[str, Array]
    twins: Mapping[str, str]

    def bending_prior(self, root: str, odds: Mapping[str, float]) -> float:
        """What the other limbs say of the way that one bends about its outward line.

        Twins are mirror images. Of two pairs, one bends against the other, as elbows do to knees.
        """
        if root not in self.twins:
            return 0.0
        signs = {self.twins[root]: -1.0}
        for other in self.twins.keys() - {root, *signs} if len(self.twins) == 4 else ():
            cosine = np.mean(np.sum(self.outward[root] * self.outward[other], axis=1))
            signs[other] = -np.sign(cosine)
        return sum(signs[name] * odds[name] for name in sorted(signs))


def find_torso(scene: Scene) -> Torso:
    limbs = Counter(link.parent for link in scene.links if link.parent in scene.roots)
    points = {name: scene.roots[name].smooth for name in limbs}
    nearest = {}
    for name, here in points.items():
        apart = {other: np.linalg.norm(here - p, axis=1).mean() for other, p in points.items()}
        if others := [other for other in apart if apart[other] > 0]:
            nearest[name] = min(others, key=apart.__getitem__)
    return Torso(
        _rotation(scene),
        {name: unit(points[name] - points[other]) for name, other in nearest.items()},
        {a: b for a, b in nearest.items() if nearest[b] == a and limbs[a] == limbs[b] == 1},
    )


def _rotation(scene: Scene) -> Array | None:
    if len(scene.roots) < 3:
        return None
    points = np.stack([root.smooth for root in scene.roots.values()], axis=1)
    shape = points[len(points) // 2]
    extents = np.linalg.svd(shape - shape.mean(axis=0), compute_uv=False)
    turns = align(shape, points).quaternion if extents[1] > 0.15 * extents[0] else np.nan
    if not np.isfinite(turns).all():
        return None
    return Rotation.from_quat(turns, scalar_first=True).as_matrix()
