"""A person's limbs as pairs of directions: the ways to lift them, and the angles that give them."""

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.monocular.scene import intersect, unit
from estimators.video.footage import Footage
from estimators.video.subject import Subject
from kinefit.arrays import Array
from kinefit.kinematics.batched import matrices

_STRAIGHT = 0.15  # rad of bend under which a limb's plane says little of its twist


class Limbs:
    """The four limbs of some poses.

    Attributes:
        points: (frames, limbs, 3, 3) their joints.
        directions: (frames, limbs, 2, 3) of their links, in the world.
        lengths: (limbs, 2).
    """

    def __init__(self, subject: Subject, states: Array) -> None:
        self._subject, self._states = subject, states
        model, limbs = subject.model, subject.limbs
        frames = [name for limb in limbs for name in (limb.trunk, model.joint(limb.ball).parent)]
        poses, keypoints, _ = subject.animator.evaluate(states, [str(name) for name in frames])
        axes = matrices(poses[..., 3:])
        self._trunks, self._sockets = axes[:, ::2], axes[:, 1::2]
        self.points = keypoints[:, subject.places]
        links = np.diff(self.points, axis=2)
        self.lengths, self.directions = np.linalg.norm(links[0], axis=-1), unit(links)

    def branches(self, footage: Footage) -> Array:
        """(frames, limbs, 4, 2, 3) directions that meet the rays to each limb's joints.

        Bit i of a branch is set where link i points away from the camera. A link that two cameras
        see has one direction, and one that none sees keeps its own.
        """
        centres = np.array([camera.centre for camera in footage.cameras])
        rays = np.stack([c.rays(footage.points[:, i]) for i, c in enumerate(footage.cameras)], 1)
        placed, found = footage.triangulated(), np.empty((*self.points.shape[:2], 4, 2, 3))
        for limb, places in enumerate(self._subject.places):
            start = self.points[:, None, limb, 0]
            for i, place in enumerate(places[1:]):
                camera, length = footage.seen[:, :, place].argmax(axis=1), self.lengths[limb, i]
                ray = rays[np.arange(len(rays)), camera, place][:, None]
                centre = centres[camera, None]
                links = np.hstack(
                    [e + centre - start for e in intersect(ray, start - centre, length)]
                )
                start = np.hstack([start, start])
                links = np.where(
                    np.isnan(placed[:, None, place]), links, placed[:, None, place] - start
                )
                links = unit(np.where(np.isnan(links), self.directions[:, None, limb, i], links))
                found[:, limb, :, i], start = np.tile(links, (1, 2 - i, 1)), start + length * links
        return found

    def posture_costs(self, branches: Array) -> Array:
        """(frames, pairs, left branch, right branch) the prior's cost of `branches`."""
        own = branches @ self._trunks[:, :, None]
        left, right = np.broadcast_arrays(own[:, ::2, :, None], own[:, 1::2, None])
        postures = np.concatenate([left, right], axis=-2)
        mixtures = enumerate(self._subject.postures)
        return np.stack([mixture.cost(postures[:, i]) for i, mixture in mixtures], axis=1)

    def most_usual(self, footage: Footage) -> Array:
        """The states with each pair of limbs on the branches that the prior likes best."""
        branches = self.branches(footage)
        best = self.posture_costs(branches).reshape(len(branches), 2, -1).argmin(axis=2)
        chosen = np.stack([best // 4, best % 4], axis=2).reshape(-1, 4, 1, 1, 1)
        return self.aimed(np.take_along_axis(branches, chosen, axis=2)[:, :, 0])

    def aimed(self, directions: Array) -> Array:
        """The states with their limbs along (frames, limbs, 2, 3) directions of the world."""
        subject, states = self._subject, self._states.copy()
        for i, limb in enumerate(subject.limbs):
            upper, lower = (directions[:, i] @ self._sockets[:, i]).swapaxes(0, 1)
            hinge = np.array(subject.model.joint(limb.hinge).axis)
            # At rest a limb hangs along -z. Untwisted, its hinge swings with it the shortest way.
            swing = np.cross([0.0, 0.0, -1.0], upper)
            usual = hinge + np.cross(swing, hinge)
            usual += np.cross(swing, np.cross(swing, hinge)) / (1 + 1e-9 - upper[:, 2:])
            bend = np.cross(upper, lower)
            backward = (np.sum(bend * usual, axis=1) < 0) & (np.sum(upper * lower, axis=1) > 0.9)
            across = np.where(backward[:, None], 0.0, bend) + _STRAIGHT * usual
            y = unit(np.cross(upper, np.cross(across, upper) + 1e-9)) * hinge[1]
            axes = np.stack([np.cross(upper, y), y, -upper], axis=2)
            states[:, subject.columns(limb.ball)] = Rotation.from_matrix(axes).as_rotvec()
            angle = np.arctan2(np.sum(bend * y, axis=1) * hinge[1], np.sum(upper * lower, axis=1))
            (column,) = subject.columns(limb.hinge)
            states[:, column] = np.clip(angle, *subject.limits[column])
        return states
