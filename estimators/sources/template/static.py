"""Joint centres and segment axes from a standing trial, as a gait laboratory sets them.

The hip is Harrington's regression (2007), the knee lies midway between the epicondyles, the ankle
midway between the malleoli, and the foot is flat. Where a landmark is missing, the fit stands.
A knee alignment device gives the line through the epicondyles.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.template.knee_device import KneeDevice
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import animate, pose_rotations
from kinefit.language import describe_model
from kinefit.model import Model

_SIDES = {"l": 1.0, "r": -1.0}


class Standing:
    """A fitted human model in the static trial's pose, whose frames move onto the landmarks.

    Args:
        pose: (coordinates,) of the model in that trial.
        points: label -> (3,) for each marker that it shows.
        landmarks: the template's name -> (3,), for those of them that are on a landmark.
    """

    def __init__(
        self, model: Model, pose: Array, points: Mapping[str, Array], landmarks: Mapping[str, Array]
    ) -> None:
        posed = animate(model, np.zeros(1), pose[None])
        assert posed.predicted is not None
        self.model, self.landmarks = model, dict(landmarks)
        self.axes = {name: pose_rotations(own[0]).as_matrix() for name, own in posed.poses.items()}
        self.origin = {name: own[0, :3] for name, own in posed.poses.items()}
        self.points = {k: v[0] for k, v in posed.predicted.channels("position").items()} | {
            **points
        }
        self.measured = set(points)
        self.joints: dict[str, dict[str, Any]] = {name: {} for name in self.axes}
        self.lacking: list[str] = []
        self.framed: set[str] = set()  # the segments whose axes the landmarks have set

    def calibrated(
        self, lengths: Mapping[str, float], ball_knee: bool, devices: Mapping[str, KneeDevice]
    ) -> dict[str, Any]:
        """The model's description, with its constants measured again in the anatomical frames."""
        legs = [side for side in _SIDES if f"thigh_{side}" in self.axes]
        if "pelvis" in self.axes:
            self._pelvis(legs)
        for side in (side for side in legs if f"shank_{side}" in self.axes):
            self._leg(side, lengths, ball_knee, devices.get(side))
        fitted = self.model.replace(correlation=()) if self.framed else self.model
        description = describe_model(fitted)
        for body in description["bodies"]:
            name, joint = body["name"], body["joint"]
            if "parent" in body:
                at = joint.get("at") if isinstance(joint.get("at"), dict) else {}
                joint["at"] = at | {"value": self._local(body["parent"], self.origin[name])}
                joint |= self.joints[name]
            for label, marker in body.get("markers", {}).items():
                marker["value"] = self._local(name, self.points[label])
                if label in self.measured and name in self.framed:
                    marker["std"] = TUNING.static_std[name != "pelvis"]
        return description

    def _local(self, segment: str, point: Array) -> Array:
        return (point - self.origin[segment]) @ self.axes[segment]

    def _pair(self, first: str, second: str) -> tuple[Array, Array] | None:
        """The middle of two landmarks, and the vector from the second to the first."""
        if missing := [name for name in (first, second) if name not in self.landmarks]:
            self.lacking += missing
            return None
        a, b = self.landmarks[first], self.landmarks[second]
        return (a + b) / 2, a - b

    def _pelvis(self, legs: list[str]) -> None:
        spines = "SACR" not in self.landmarks or {"LPSI", "RPSI"} <= set(self.landmarks)
        front, back = (
            self._pair("LASI", "RASI"),
            self._pair(*("LPSI", "RPSI") if spines else ("SACR",) * 2),
        )
        if front is None or back is None:
            return
        (middle, across), forward = front, front[0] - back[0]
        axes = self.axes["pelvis"] = _frame(np.cross(forward, across), across)
        self.framed.add("pelvis")
        width, depth = np.linalg.norm([across, forward], axis=1)
        self.origin["pelvis"] = middle - axes @ [0.24 * depth + 0.0099, 0, 0.30 * width + 0.0109]
        for side in legs:
            outward = _SIDES[side] * (0.33 * width + 0.0073)
            self.origin[f"thigh_{side}"] = self.origin["pelvis"] + outward * axes[:, 1]

    def _leg(
        self, side: str, lengths: Mapping[str, float], ball_knee: bool, device: KneeDevice | None
    ) -> None:
        thigh, shank, foot = (f"{name}_{side}" for name in ("thigh", "shank", "foot"))
        axes, origin, own = self.axes, self.origin, side.upper()
        bending = axes[thigh][:, 1]  # the axis that the knee was seen to turn about
        if device and (lateral := self.landmarks.get(f"{own}KNE")) is not None:
            width = 2 * (origin[shank] - lateral) @ device.inward  # which only the fit knows
            self.landmarks.setdefault(f"{own}KNM", lateral + width * device.inward)
        knee = self._pair(f"{own}KNE", f"{own}KNM")
        origin[shank], across = (
            (knee[0], _SIDES[side] * knee[1]) if knee else (origin[shank], bending)
        )
        axes[thigh] = _frame(origin[thigh] - origin[shank], across)
        self.framed |= {thigh, shank, foot} if knee or "pelvis" in self.framed else set()
        if thigh in lengths:
            origin[thigh] = origin[shank] + lengths[thigh] * axes[thigh][:, 2]
        ankle = self._pair(f"{own}ANK", f"{own}ANM")
        lower = ankle[0] if ankle else origin.get(foot, origin[shank] - axes[shank][:, 2])
        tibia = _frame(origin[shank] - lower, _SIDES[side] * ankle[1] if ankle else across)
        axes[shank] = tibia
        if not ball_knee:
            axis, (forward, _, up) = bending @ axes[thigh], tibia[:, 2] @ axes[thigh]
            bent = Rotation.from_rotvec(axis * np.arctan2(forward, up) / axis[1]).as_matrix()
            axes[shank], self.joints[shank] = axes[thigh] @ bent, {"axis": axis}
        if foot not in axes:
            return
        origin[foot] = origin[shank] - lengths[shank] * tibia[:, 2] if shank in lengths else lower
        self.joints[foot] = {"turn": Rotation.from_matrix(axes[shank].T @ tibia).as_rotvec()}
        leg = origin[thigh] - lower
        up = np.sign(leg) * (np.arange(3) == np.argmax(np.abs(leg)))
        sole = self._pair(f"{own}TOE", f"{own}HEE")
        if min(up @ tibia[:, 2], up @ axes[thigh][:, 2]) > np.cos(TUNING.upright):
            axes[foot] = _frame(up, np.cross(up, sole[1] if sole else axes[foot][:, 0]))


def _frame(up: Array, left: Array) -> Array:
    """Columns forward, left and up; `up` is kept exactly."""
    forward = np.cross(left, up)
    axes = np.stack([forward, np.cross(up, forward), up], axis=-1)
    return axes / np.linalg.norm(axes, axis=0)
