"""What summary.json and the terminal say about a fit."""

from collections.abc import Iterator
from dataclasses import asdict
from math import radians
from typing import Any

from estimators.quality.checks import checks, verdict_checks
from estimators.quality.evidence import Z95, Quality, runs
from estimators.quality.joints import JointGrade, joint_grades
from estimators.quality.precision import LOOSE_BONE
from estimators.quality.repairs import unplaced
from estimators.quality.verdict import answer, findings, precision
from estimators.quality.warnings import warnings
from estimators.quality.words import counted
from kinefit.estimate import Bone
from kinefit.kinematics.vertical import up_of

_FIGURES = {
    "markers": "Marker RMS",
    "images": "Reprojection",
    "sensors": "Sensors miss",
    "repairs": "Repaired",
    "samples": "Sees",
    "skeleton": "Skeleton",
}


def account(quality: Quality) -> Iterator[str]:
    """The terminal's lines on one trial."""
    recording, found, verdict = quality.recording, findings(quality), answer(quality)
    lines = [("Verdict", f"{verdict.title}." if found else f"{verdict.title}. {verdict.advice}")]
    lines += [("Wrong" if own.grade == "poor" else "In doubt", str(own)) for own in found]
    lines += [("Precision", "{}. {}".format(*precision(quality)[1:]))]
    lines += [(_FIGURES[c.name], c.figure) for c in verdict_checks(quality) if c.name in _FIGURES]
    if recording.ignored:
        lines += [("Ignored", f"{len(recording.ignored)} of the labels (summary.json says why)")]
    lines += [("Warning", warning) for warning in warnings(quality)]
    frames = counted(recording.frames, "frame")
    yield f"{recording.source}: {frames}, method {quality.estimate.method}"
    yield from (f"  {title:<14}{text}" for title, text in lines)


def describe(quality: Quality) -> dict[str, Any]:
    """The summary of one trial. Frames count from 0, and a run includes both of its ends."""
    estimate, recording = quality.estimate, quality.recording
    return {
        "source": recording.source,
        "frames": recording.frames,
        "first_frame": recording.first_frame,
        "rate": recording.rate,
        "source_units": recording.units,
        "method": estimate.method,
        "settings": estimate.settings,
        "marker_rms_m": estimate.marker_rms,
        "marker_rms_kept_m": quality.kept_rms,
        "repairs": quality.repairs,
        "verdict": answer(quality).grade,
        "precision": precision(quality).grade,
        "findings": [asdict(finding) for finding in findings(quality)],
        "checks": {check.name: check.grade for check in checks(quality)},
        "warnings": warnings(quality),
        "segments": [
            {"name": s.name, "parent": s.parent, "markers": s.markers, "joint": s.joint}
            for s in estimate.segments
        ],
        "up": up_of(estimate),
        "mount": quality.mount,
        "joints": [_joint(joint) for joint in joint_grades(quality)],
        "error_budget_std": estimate.error_budget(),
        "bones": [_bone(bone) for bone in estimate.bones],
        "residuals": {
            label: {"rms_m": fit.rms, "max_m": fit.largest, "samples": fit.seen}
            for label, fit in quality.markers.items()
        },
        "rejected": {label: runs(mask) for label, mask in estimate.rejected.items()},
        "unplaced": {label: runs(mask) for label, mask in unplaced(quality).items()},
        "swapped": estimate.diagnostics.get("swapped", []),
        "doubts": estimate.diagnostics.get("doubts", []),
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
