"""The template as arrays, to be posed and scaled in hundreds of ways at once."""

import re
from typing import NamedTuple

import numpy as np

from estimators.sources.template import anatomy
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator, frame_poses, joints_between
from kinefit.kinematics.batched import matrices
from kinefit.model import Model
from kinefit.parts import Joint

_EXCHANGE = str.maketrans("LRlr", "RLrl")
_SIDED = 14  # segments with a side


class Placed(NamedTuple):
    """The segments of several hypotheses, each in several frames."""

    axes: Array  # (hypotheses, frames, segments, 3, 3)
    origin: Array  # (hypotheses, frames, segments, 3)
    stretch: Array  # (hypotheses, segments, 3), over the template's size
    hinges: Array  # (hypotheses, frames, 3 + angles, 3) the root's three axes, then each angle's
    growth: Array  # (hypotheses, frames, segments, 3, scales) the origin's derivative


def sideless(name: str) -> str:
    """A segment's or an angle's name without its side."""
    return re.sub(r"_[lr]$", "", name)


def stem(landmark: str) -> str:
    """A landmark's name without its side."""
    return re.sub(r"^[LR]", "", landmark)


def _other_side(name: str) -> str:
    return re.sub(r"^[LR]|(?<=_)[lr]$", lambda side: side[0].translate(_EXCHANGE), name)


def is_human(model: Model) -> bool:
    """Whether a template has the human model's segments and angles, whatever its markers."""
    bodies = {sideless(body.name) for body in model.bodies}
    angles = {sideless(name) for name in model.coordinates[6:]}
    sided = sum(name != sideless(name) for name in (body.name for body in model.bodies))
    return bodies == set(anatomy.SKIN) and angles == set(anatomy.RANGES) and sided == _SIDED


class Figure:
    """A human template in which every angle is a hinge, and every segment has a skin.

    A marker's site is a landmark, a segment's skin, or nowhere; sites are numbered in that order.
    """

    def __init__(self, model: Model) -> None:
        self.segments = [body.name for body in model.bodies]
        self.parent = [self.segments.index(s.parent) if s.parent else -1 for s in model.segments]
        zero = np.zeros((1, len(model.coordinates)))
        origin = frame_poses(model, zero, [body.frame for body in model.bodies])[0, :, :3]
        self.offset = origin - origin[np.maximum(self.parent, 0)]
        self._add_hinges(model)
        self._add_skin()
        self._add_landmarks(model, origin)
        self.sites = [*self.landmarks, *self.segments, None]
        self.bearer = np.array([*self.on, *range(len(self.segments) + 1)])  # each site's segment
        twins = [_other_side(name or "") for name in self.sites]
        self.twin = np.array(
            [self.sites.index(x) if x in self.sites else i for i, x in enumerate(twins)]
        )
        self.middles = np.vstack([self.mean, (self.low + self.high) / 2, np.zeros(3)])  # of sites
        self.at_rest = np.vstack([origin, np.zeros(3)])[self.bearer] + self.middles
        stretched = [
            [[(sideless(name), axis) == own for own in anatomy.PROPORTIONS] for axis in "xyz"]
            for name in self.segments
        ]
        self.scaling = np.insert(np.array(stretched, dtype=float), 0, 1.0, axis=2)

    def place(self, turn: Array, shift: Array, angles: Array, scales: Array) -> Placed:
        """The segments for a root's matrix and place, hinge angles, and logarithms of scales."""
        frames = self._animator.evaluate(angles.reshape(-1, len(self.angles)), self.angles)[0]
        turned = turn[:, :, None] @ matrices(frames[..., 3:]).reshape(*angles.shape, 3, 3)
        hinges = np.einsum("bfaij,aj->bfai", turned, self._axis)
        axes = np.concatenate([turn[:, :, None], turned[:, :, self._last]], axis=2)
        stretch = np.exp(np.einsum("sag,bg->bsa", self.scaling, scales))
        above = np.maximum(self.parent, 0)
        bones = axes[:, :, above] * (stretch[:, above] * self.offset)[:, None, :, None]
        origin = shift[:, :, None] + self.lineage @ bones.sum(axis=-1)
        growth = self.lineage @ (bones @ self.scaling[above]).reshape(*origin.shape[:3], -1)
        hinges = np.concatenate([np.broadcast_to(np.eye(3), turn.shape), hinges], axis=2)
        return Placed(axes, origin, stretch, hinges, growth.reshape(*origin.shape, -1))

    def nearest_skin(self, local: Array, segment: Array) -> tuple[Array, Array]:
        """For points in segments' frames: their height above the skin, and its outward normal."""
        low, high, radius = self.low[segment], self.high[segment], self.radius[segment]
        core = np.clip(local, low, high)
        along = (core[..., 2] - low[..., 2]) / (high[..., 2] - low[..., 2])
        outward = local - core
        distance = np.sqrt(np.einsum("...i,...i->...", outward, outward)) + 1e-9
        height = distance - radius[..., 0] - along * (radius[..., 1] - radius[..., 0])
        return height, outward / distance[..., None]

    def _add_hinges(self, model: Model) -> None:
        hinges: list[Joint] = []
        last: list[str | None] = [None]
        owners, count = [0, 0, 0], len(self.segments)
        self.lineage = np.eye(count)  # [a, b]: whether b is a, or above it
        for s, (segment, above) in enumerate(zip(model.segments, self.parent, strict=True)):
            if above < 0:
                continue
            self.lineage[s] += self.lineage[above]
            frame = last[above]
            for joint in (j for j in joints_between(model, segment)[::-1] if j.role == "varying"):
                axes = joint.sequence.split() if joint.is_ball else [joint.axis]
                for name, axis in zip(joint.coordinates, axes, strict=True):
                    hinges.append(Joint(name, "H", frame, axis=axis))
                    owners.append(s)
                    frame = name
            last.append(frame)
        self.angles, self.owner = [hinge.name for hinge in hinges], np.array(owners)
        self.ranges = np.radians([anatomy.RANGES[sideless(name)] for name in self.angles]).T
        self._axis = np.array([hinge.axis for hinge in hinges])
        self._last = [self.angles.index(str(name)) for name in last[1:]]
        self._animator = Animator(Model(hinges))

    def _add_skin(self) -> None:
        skins = [anatomy.SKIN[sideless(name)] for name in self.segments]
        mirror = np.array([[1, -1 if name.endswith("_r") else 1, 1] for name in self.segments])
        corners = np.array([[skin.low, skin.high] for skin in skins]) * mirror[:, None] / 1000
        self.low, self.high = corners.min(axis=1), corners.max(axis=1)
        self.radius = np.array([skin.radius for skin in skins]) / 1000
        self.skin_std = np.array([skin.std for skin in skins]) / 1000
        sides, radius = self.high - self.low, self.radius.mean(axis=1)
        faces = 2 * (sides * np.roll(sides, 1, axis=1)).sum(axis=1)
        self.area = faces + 2 * np.pi * radius * (sides.sum(axis=1) + 2 * radius)
        usual = np.array([skin.markers for skin in skins])
        ends = np.array([sideless(name) in anatomy.ENDS for name in self.segments])
        self.density = np.array([usual, np.where(ends, usual, TUNING.rare)])  # markers, keypoints
        limbs = [
            skin.limb + name[-2:] * (skin.limb in ("arm", "leg"))
            for skin, name in zip(skins, self.segments, strict=True)
        ]
        self.limbs = list(dict.fromkeys(limbs))
        self.limb = np.array([self.limbs.index(limb) for limb in limbs])
        steps = self.lineage @ (1 - self.lineage.T)
        steps += steps.T  # joints between two segments
        girdle = np.array([sideless(name) in ("thorax", "upper_arm") for name in self.segments])
        self.apart = steps > 1 + np.outer(girdle, girdle)

    def _add_landmarks(self, model: Model, origin: Array) -> None:
        bearer = {m: s for s, segment in enumerate(model.segments) for m in segment.markers}
        markers = [sensor for sensor in model.sensors if sensor.kind == "position"]
        mounts = [model.joint(marker.joint) for marker in markers]
        spread = np.array([np.full(3, j.std) * (j.role == "constant") for j in mounts])
        sure = np.flatnonzero(spread.mean(axis=1) <= TUNING.cluster_std)
        self.landmarks, self.std = [markers[i].name for i in sure], spread[sure]
        self.clusters = {m: self.segments[s] for m, s in bearer.items() if m not in self.landmarks}
        self.on = np.array([bearer[name] for name in self.landmarks])
        zero = np.zeros((1, len(model.coordinates)))
        self.mean = frame_poses(model, zero, [markers[i].joint for i in sure])[0, :, :3]
        self.mean -= origin[self.on]
        tables = (anatomy.MARKED, anatomy.DETECTED)
        self.chance = np.array([[t.get(stem(x), 0.0) for x in self.landmarks] for t in tables])
