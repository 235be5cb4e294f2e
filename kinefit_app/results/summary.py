"""What summary.json says about a fit."""

from math import radians
from typing import Any

from estimators.quality.checks import LOOSE_BONE, checks
from estimators.quality.evidence import Z95, Quality, runs
from estimators.quality.findings import findings
from estimators.quality.joints import JointGrade, joint_grades
from estimators.quality.repairs import unplaced
from estimators.quality.verdict import answer
from kinefit.estimate import Bone


def describe(quality: Quality) -> dict[str, Any]:
    """The summary of one trial. Frames count from 0, and a run includes both of its ends."""
    estimate, recording = quality.estimate, quality.recording
    found = checks(quality)
    return {
        "source": recording.source,
        "frames": recording.frames,
        "rate": recording.rate,
        "source_units": recording.units,
        "method": estimate.method,
        "settings": estimate.settings,
        "marker_rms_m": estimate.marker_rms,
        "marker_rms_kept_m": quality.kept_rms,
        "repairs": quality.repairs,
        "verdict": answer(quality, found).grade,
        "checks": {check.name: check.grade for check in found},
        "warnings": findings(quality),
        "segments": [
            {"name": s.name, "parent": s.parent, "markers": s.markers, "joint": s.joint}
            for s in estimate.segments
        ],
        "mount": quality.mount,
        "joints": [_joint(joint) for joint in joint_grades(quality)],
        "bones": [_bone(bone) for bone in estimate.bones],
        "residuals": {
            label: {"rms_m": fit.rms, "max_m": fit.largest, "samples": fit.seen}
            for label, fit in quality.markers.items()
        },
        "rejected": {label: runs(mask) for label, mask in estimate.rejected.items()},
        "unplaced": {label: runs(mask) for label, mask in unplaced(quality).items()},
        "swapped": estimate.diagnostics.get("swapped", []),
        "restarts": estimate.diagnostics.get("restarts", []),
        "structure": estimate.diagnostics.get("structure"),
        "assignments": estimate.diagnostics.get("assignments", []),
        "unmodelled": quality.unmodelled,
        "ignored": recording.ignored,
    }


def _joint(joint: JointGrade) -> dict[str, Any]:
    angles = {
        a.name: {"half95_rad": radians(a.half), "range_rad": radians(a.motion), "usable": a.usable}
        for a in joint.angles
    }
    found = {"name": joint.name, "grade": joint.grade, "centre_half95_m": joint.centre}
    return found | {"angles": angles, "remedy": joint.remedy}


def _bone(bone: Bone) -> dict[str, Any]:
    half = None if bone.std is None else Z95 * bone.std
    return {
        "segment": bone.segment,
        "start": bone.start,
        "end": bone.end,
        "length_m": bone.length,
        "std_m": bone.std,
        "usable": None if half is None else bool(half <= LOOSE_BONE * bone.length),
        "interval95_m": None if half is None else [max(bone.length - half, 0), bone.length + half],
    }
