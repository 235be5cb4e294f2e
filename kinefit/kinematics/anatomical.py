"""How the parts of a person turn on each other, in terms that every model of one shares."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.anatomy import Part, bodies_by_part
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import frame_poses, joints_between, pose_rotations
from kinefit.kinematics.batched import product

SHOULDER_ANGLES = ("shoulder_plane", "shoulder_elevation", "shoulder_axial")

_FROM_Y_UP = Rotation.from_rotvec([np.pi / 2, 0.0, 0.0])  # OpenSim's bodies have z to the right
_MIRROR = np.array([1.0, -1.0, 1.0, -1.0])  # of a quaternion wxyz, in the sagittal plane


class Turn(NamedTuple):
    """A swing of a segment's long axis and a twist about it, each (frames,) radians.

    For a limb that hangs down, they are positive forwards, towards the midline, and inwards.
    Unlike Cardan angles, they are singular only where the swing is half a turn.
    """

    flexion: Array
    adduction: Array
    twist: Array


class Anatomy:
    """The segments of a fit of the human model or an OpenSim one, by the part that each is.

    Attributes:
        segments: part -> the segment's name. It is empty for any other model.
    """

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, model = estimate, estimate.model
        is_body = model is not None and (model.name == "human" or model.opensim is not None)
        self.segments = bodies_by_part(estimate.poses if is_body else ())

    def rotation(self, parent: Part, child: Part) -> Array | None:
        """(frames, 4) quaternions wxyz of one part on another, from where every coordinate is zero.

        The axes are x forward, y left and z up, and a left limb is mirrored to be a right one.
        It is None if the model lacks either part.
        """
        if not {parent, child} <= self.segments.keys():
            return None
        upper, lower = (self._from_zero(self.segments[part]) for part in (parent, child))
        quaternions = product(upper * [1, -1, -1, -1], lower)
        quaternions *= np.where(quaternions[:, :1] < 0, -1.0, 1.0)
        return quaternions * _MIRROR if child.side == "l" else quaternions

    def turn(self, parent: Part, child: Part) -> Turn | None:
        """The same, as a swing and a twist."""
        if (quaternions := self.rotation(parent, child)) is None:
            return None
        w, x, y, z = quaternions.T
        swing = 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))
        plane = np.arctan2(y, x) + np.arctan2(z, w)  # of the axis that it swings about
        return Turn(-swing * np.sin(plane), swing * np.cos(plane), 2 * np.arctan2(z, w))

    def coordinates(self, parent: Part, child: Part) -> list[str]:
        """The angles that lie between two parts, from the parent outwards."""
        model, found = self._estimate.model, list[str]()
        assert model is not None
        segments, name = {s.name: s for s in model.segments}, self.segments[child]
        while name != self.segments[parent] and (above := segments[name].parent):
            joints = [j for j in joints_between(model, segments[name])[::-1] if j.kind in "HR"]
            found[:0] = [c for j in joints if j.role == "varying" for c in j.coordinates]
            name = above
        return found

    def _from_zero(self, segment: str) -> Array:
        return product(self._estimate.poses[segment][:, 3:], self._zeros[segment][None])

    @cached_property
    def _zeros(self) -> dict[str, Array]:
        """Segment -> the quaternion of the anatomical axes in its own frame."""
        model = self._estimate.model
        assert model is not None
        frames = {body.name: body.frame for body in model.bodies}
        names = list(self.segments.values())
        zero = np.zeros((1, len(model.coordinates)))
        turns = pose_rotations(frame_poses(model, zero, [frames[name] for name in names])[0])
        first = turns[names.index(min(names, key=list(frames).index))]
        axes = first * _FROM_Y_UP.inv() if model.opensim else first
        return dict(zip(names, (turns.inv() * axes).as_quat(scalar_first=True), strict=True))


def angle_between(first: Array, second: Array) -> Array:
    """(frames,) radians between two rotations, given as (frames, 4) unit quaternions."""
    return 2 * np.arccos(np.minimum(np.abs(np.einsum("ki,ki->k", first, second)), 1.0))


def with_shoulder_angles(estimate: Estimate) -> Estimate:
    """The estimate with each upper arm against the thorax among its angles (Wu et al. 2005).

    These are the Y-X-Y angles of the International Society of Biomechanics: `shoulder_plane_r`
    is 0 for abduction and a quarter turn for forward flexion, `shoulder_elevation_r` is the arm's
    angle from hanging, and `shoulder_axial_r` is positive inwards. Elevation is positive, as is
    usual, though the recommendation's axis makes it negative. The left arm's are mirrored.

    Their standard errors come from the arm's own angles, taken to be alike in every direction of
    swing. Those of the plane and the axial rotation grow as the arm nears hanging or overhead.
    """
    anatomy, angles, errors = Anatomy(estimate), dict[str, Array](), dict[str, Array]()
    for side in "lr":
        parts = Part("trunk"), Part("arm", side)
        turn, names = anatomy.turn(*parts), [f"{name}_{side}" for name in SHOULDER_ANGLES]
        own = [] if turn is None else anatomy.coordinates(*parts)[-3:]
        if turn is None or len(own) < 3 or estimate.angles.keys() & names:
            continue
        elevation = np.hypot(turn.flexion, turn.adduction)
        plane = np.arctan2(turn.flexion, -turn.adduction)
        axial = (turn.twist - plane + np.pi) % (2 * np.pi) - np.pi
        angles |= dict(zip(names, (plane, elevation, axial), strict=True))
        if set(own) <= estimate.angles_std.keys():
            first, middle, last = (estimate.angles_std[name] for name in own)
            # Gimbal lock widens the outer Cardan angles' errors by this, but not the rotation's.
            lock = np.abs(np.cos(estimate.angles[own[1]]))
            swing = np.maximum(middle, first * lock)
            around = swing / np.maximum(np.sin(elevation), swing / np.pi)
            widths = around, swing, np.hypot(around, np.maximum(last * lock, swing))
            errors |= dict(zip(names, widths, strict=True))
    return estimate.replace(
        angles={**estimate.angles, **angles}, angles_std={**estimate.angles_std, **errors}
    )
