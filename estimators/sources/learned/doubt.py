"""Carry doubt on the learned structure into an estimate's intervals and diagnostics."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimators.sources.learned.learning import Learned
from estimators.sources.learned.tuning import TUNING
from kinefit.estimate import Estimate
from kinefit.uncertainty import ErrorSource


def with_structure(estimate: Estimate, learned: Learned, joints: Mapping[int, str]) -> Estimate:
    """Widen each joint's errors by what the rival skeletons say. `joints` names them by number."""
    sure = learned.confidence
    centres = {name: sure.centre_variance[joint] for joint, name in joints.items()}
    angles = {
        name + axis: sure.angle_variance[joint]
        for joint, name in joints.items()
        for axis in ("", "_x", "_y", "_z", "_1", "_2")
        if not axis or name + axis not in joints.values()
    }
    bones = tuple(
        replace(
            bone,
            std=float(np.sqrt(bone.std**2 + centres.get(bone.start, 0) + centres.get(bone.end, 0))),
        )
        if bone.std is not None
        else bone
        for bone in estimate.bones
    )
    structure = {
        "keypoints": learned.keypoints,
        "joint_confidence": {name: float(sure.joint[j]) for j, name in joints.items()},
        "parent_confidence": {name: float(sure.parent[j]) for j, name in joints.items()},
        "doubtful_joints": [
            name for j, name in joints.items() if sure.joint[j] < TUNING.sure_joint
        ],
        "doubtful_parents": [
            name for j, name in joints.items() if sure.parent[j] < TUNING.sure_parent
        ],
        "twins": [[joints[j], joints[k]] for j, k in learned.twins],
    }
    rivals = ErrorSource(
        "rival skeletons",
        "zero",
        angles={name: angles[name] ** 0.5 for name in estimate.angles_std if name in angles},
        joints={name: variance**0.5 for name, variance in centres.items()},
    )
    diagnostics = {**estimate.diagnostics, "structure": structure}
    return estimate.with_errors(rivals).replace(bones=bones, diagnostics=diagnostics)
