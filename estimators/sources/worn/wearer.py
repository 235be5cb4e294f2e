"""A model with worn sensors on it, and the errors that those sensors cannot show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.sources.subject import Subject, with_findings
from estimators.sources.worn.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import listed
from kinefit.estimate import Estimate
from kinefit.finding import Finding
from kinefit.kinematics.animate import joints_between
from kinefit.model import Model
from kinefit.uncertainty import Z95, ErrorSource


@dataclass(frozen=True)
class Wearer(Subject):
    """A model with the sensors on it, and the trials to track, in one world with z up.

    Attributes:
        drifts: for each trial, its times and segment -> (frames,) radians of drift taken out.
    """

    drifts: Sequence[tuple[Array, Mapping[str, Array]]] = ()

    def annotate(self, estimate: Estimate, **more: Any) -> Estimate:
        """The estimate with the warnings, the `assignments`, and the errors that no sensor shows:
        those of the standing posture, of the heading, and of the model's proportions."""
        model, crosstalk = self.model, dict[str, Array]()
        for joint in (joint for joint in model.joints if joint.role == "varying"):
            if not model.places_root[model.coordinates.index(joint.coordinates[0])]:
                largest = np.abs([estimate.angles[name] for name in joint.coordinates]).max(axis=0)
                crosstalk |= dict.fromkeys(joint.coordinates, TUNING.crosstalk * largest)
        root, share = (
            next(iter(estimate.poses.values())),
            np.hypot(TUNING.posture, TUNING.proportion),
        )
        reach = {
            name: share * np.linalg.norm(at - root[:, :3], axis=1, keepdims=True)
            for name, at in estimate.joints.items()
        }
        zeros = dict.fromkeys(estimate.angles_std, TUNING.posture)
        estimate = estimate.with_errors(
            ErrorSource("standing posture", "zero", angles=zeros, joints=reach),
            ErrorSource("heading", "zero", angles=crosstalk),
        ).replace(bones=(), model=_with_doubted_mounts(estimate.model or model))
        for times, drift in self.drifts:
            if drift and np.array_equal(times, estimate.times):
                estimate = _with_drift(estimate, model, drift)
        return super().annotate(estimate, **more)


def _with_drift(estimate: Estimate, model: Model, drift: Mapping[str, Array]) -> Estimate:
    """What was taken for drift may have been motion, so the intervals reach that far."""
    errors: dict[str, Array] = {}
    for segment in (s for s in model.segments if s.parent):
        apart = np.abs(drift.get(segment.name, 0.0) - drift.get(segment.parent or "", 0.0))
        names = [x for joint in joints_between(model, segment) for x in joint.coordinates]
        errors |= {name: apart / Z95 for name in names if name in estimate.angles and np.any(apart)}
    turns = [f"{name} ({np.degrees(np.abs(own).max()):.0f}°)" for name, own in drift.items()]
    cause = (
        f"The headings of the sensors on {listed(turns)} drift steadily from the root's. "
        "That was taken out, but part of it may be motion."
    )
    remedy = "Keep the sensors away from steel, and record short trials after a fresh static one."
    source = ErrorSource("drift of heading", "noise", angles=errors, memory=np.inf)
    estimate = estimate.with_errors(source)
    # The ordinary interval of a zero is about four standard errors wide. Less drift is no fault.
    if max(np.abs(own).max() for own in drift.values()) < 4 * TUNING.posture:
        return estimate.replace(warnings=(*estimate.warnings, cause))
    return with_findings(estimate, [Finding("sensors", "fair", cause, remedy, tuple(errors))])


def _with_doubted_mounts(model: Model) -> Model:
    """The model to save: a later trial that is tracked with it inherits the posture's error."""
    mounts, each = {sensor.joint for sensor in model.sensors}, TUNING.posture / np.sqrt(2)
    doubted = [
        replace(j, role="constant", std=each) if j.name in mounts else j for j in model.joints
    ]
    return model.replace(joints=doubted).with_covariance(each**2 * np.eye(3 * len(mounts)))
